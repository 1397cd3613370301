"""A table's rows as they are printed, and the numbers in each cell by the brackets and signs around them."""

import re
from dataclasses import dataclass, replace
from itertools import groupby

from spreplicate.audit.read.blocks import Log
from spreplicate.audit.read.page import Cell
from spreplicate.audit.read.vocabulary import column_named
from spreplicate.audit.source import document
from spreplicate.audit.source.shapes import PLACEHOLDER

# Each number with its role: "" for a bare one, its opening bracket, or the part that the cell's own signs make it
Parts = tuple[tuple[str, Cell], ...]

_MARKS = re.compile(r"[*†‡]+\)?(?<=[*†‡])|(?<=[#)\]]) ?[+.]$")
_FOOTNOTE = re.compile(r"(?<=#)(?:[a-e]|\([a-e]\))")
# What a cell may be made of, with # for each number, and the roles of those numbers
_SHAPES = {
    r"\(df=#\)": ("df",),
    r"\(df=#[;,]#\)": ("df", "df2"),
    r"[(\[]#(?:[,;-]|to)#[)\]]|^#(?:[,;-]|to)#$": ("ci_low", "ci_high"),
    **{rf"\({name}=?#\)|{name}=?#": (name,) for name in "tzp"},
    r"\(#\)": ("(",),
    r"\[#\]": ("[",),
    r"\{#\}": ("{",),
    r"^#\)?": ("",),
}
_SHAPE = re.compile("|".join(f"({shape})" for shape in _SHAPES))


@dataclass(frozen=True)
class Value:
    """The numbers of one cell. A placeholder has none, and nor has a cell whose numbers are not plain."""

    parts: Parts
    marks: str = ""
    # How many columns of numbers it stands across
    width: int = 1

    @property
    def bare(self) -> Cell | None:
        return self.parts[0][1] if self.parts and not self.parts[0][0] else None

    @property
    def is_whole(self) -> bool:
        return len(self.parts) == 1 and self.parts[0][1].is_whole

    def joined(self, other: "Value") -> "Value":
        return replace(self, parts=self.parts + other.parts, marks=self.marks or other.marks)


@dataclass(frozen=True)
class PrintedRow:
    # Positions in the log: of its first line, and of the line after its last
    start: int
    end: int
    # Each cell with its value, which is None for words
    cells: tuple[tuple[document.Cell, Value | None], ...]

    @property
    def text(self) -> str:
        return " ".join(cell.text for cell, _ in self.cells)

    @property
    def values(self) -> list[Value]:
        return [value for _, value in self.cells if value and value.parts]

    @property
    def is_numbering(self) -> bool:
        """Whether it only numbers the columns: "(1) (2) (3)"."""
        if not all(value.is_whole for value in self.values) or not self.values:
            return False
        numbers = [int(value.parts[0][1].text[:9]) for value in self.values]
        are_bracketed = not any(value.bare for value in self.values)
        is_rising = numbers == list(range(numbers[0], numbers[0] + len(numbers)))
        return is_rising and numbers[0] < 20 and (are_bracketed or (numbers[0] == 1 and len(numbers) > 1))

    @property
    def has_data(self) -> bool:
        """A heading may hold numbers too: those of its columns, or the 2.5% of an interval."""
        values = [value for cell, value in self.cells if value and value.parts and not _is_a_limit(cell.text)]
        if not values or self.is_numbering:
            return False
        words = [cell.text for cell, value in self.cells[1:] if value is None]
        return not all(value.is_whole for value in values) or not {"coef", "se", "p"} & set(map(column_named, words))


def _is_a_limit(text: str) -> bool:
    return text.replace(" ", "") in ("2.5%", "97.5%")


def printed_rows(log: Log, table: document.Table) -> list[PrintedRow]:
    rows = []
    for _, group in groupby(table.cells, lambda cell: cell.row):
        cells: list[tuple[document.Cell, Value | None]] = []
        positions = []
        for cell in group:
            positions += [log.positions[part.line] for part in cell.parts]
            before = cells[-1][1] if cells else None
            if before and before.parts and re.fullmatch(r"[*†‡]+\)?", cell.text):  # Stars in a column of their own
                cells[-1] = cells[-1][0], replace(before, marks=cell.text.rstrip(")"))
            else:
                cells.append((cell, value_of(log, cell)))
        if positions:
            rows.append(PrintedRow(min(positions), max(positions) + 1, tuple(cells)))
    return rows


def value_of(log: Log, cell: document.Cell) -> Value | None:
    """None for a cell of words."""
    if not cell.numbers:
        return Value(()) if PLACEHOLDER.fullmatch(cell.text) else None
    last = cell.parts[-1]
    if last.line.text.count("|") == 1 and last.line.text[last.end :].lstrip().startswith("|"):
        return None  # Whatever stands before Stata's bar is a label, even a year.
    skeleton, numbers = "", []
    for part in cell.parts:
        line, at = log.lines[log.positions[part.line]], part.start
        for number in part.numbers:
            skeleton, at = f"{skeleton}{line.text[at : number.start]}#", number.end
            # A bound in a table is claimed without its space, as stored studies have it.
            numbers.append(Cell(line, number.start, number.end, number.text.replace("< ", "<")))
        skeleton += line.text[at : part.end]
    marks = _MARKS.search(skeleton.rstrip())
    skeleton = "".join(_MARKS.sub("", _FOOTNOTE.sub("", skeleton).rstrip()).split())
    if _SHAPE.sub("", skeleton):
        return None if re.search(r"[^\W\d]", skeleton) else Value(())
    shapes = list(_SHAPES.values())
    roles = [role for found in _SHAPE.finditer(skeleton) for role in shapes[(found.lastindex or 1) - 1]]
    if len(roles) != len(numbers) or len(set(roles)) < len(roles):
        return Value(())
    return Value(tuple(zip(roles, numbers, strict=True)), marks[0].strip() if marks else "")
