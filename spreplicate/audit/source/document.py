"""What every format is read into. Nothing here knows what a word means."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias

from spreplicate.audit.source.numbers import numerals
from spreplicate.audit.source.printed import Printed


class Box(NamedTuple):
    """In points, from the top left corner of the page."""

    left: float
    top: float
    right: float
    bottom: float


class Word(NamedTuple):
    """A stretch of a line's text, and where it is set on the page."""

    start: int
    end: int
    box: Box


@dataclass(frozen=True)
class Place:
    """Lines count from 1 through the whole document, and pages as a viewer counts them."""

    line: int
    page: int | None = None
    box: Box | None = None


@dataclass(frozen=True, eq=False)
class Number:
    """One printing of a number. Two printings of the same digits are two numbers."""

    # As a claim writes it, without its brackets and stars
    text: str
    # What the digits can mean, each with the interval that they allow
    readings: tuple[Printed, ...]
    place: Place
    # Within the text of its line
    start: int
    end: int
    # The stars after it, and the opening bracket if it stands alone in a pair of them
    marks: str = ""
    bracket: str = ""


@dataclass(frozen=True, eq=False)
class Line:
    """A line of the page or, in a format that sets no lines, a paragraph or a table's row."""

    text: str
    number: int
    page: int | None = None
    # Only a PDF file has these. Elsewhere, a character's position in the text is its position across the page.
    words: tuple[Word, ...] = ()

    @cached_property
    def numbers(self) -> tuple[Number, ...]:
        found = []
        for numeral in numerals(self.text):
            place = Place(self.number, self.page, self.box(numeral.start, numeral.end))
            found.append(
                Number(
                    numeral.text, numeral.readings, place, numeral.start, numeral.end, numeral.marks, numeral.bracket
                )
            )
        return tuple(found)

    def box(self, start: int, end: int) -> Box | None:
        """The box around the words that this stretch touches."""
        boxes = [word.box for word in self.words if word.start < end and start < word.end]
        if not boxes:
            return None
        lefts, tops, rights, bottoms = zip(*boxes, strict=True)
        return Box(min(lefts), min(tops), max(rights), max(bottoms))


@dataclass(frozen=True)
class Span:
    """A stretch of one line."""

    line: Line
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.line.text[self.start : self.end]

    @property
    def numbers(self) -> tuple[Number, ...]:
        return tuple(number for number in self.line.numbers if self.start <= number.start < self.end)


@dataclass(frozen=True, eq=False)
class Cell:
    """Rows and columns count from 0. A cell has one part for each of its lines, and a blank cell is left out."""

    row: int
    column: int
    parts: tuple[Span, ...]
    row_span: int = 1
    column_span: int = 1

    @cached_property
    def text(self) -> str:
        return " ".join(" ".join(part.text for part in self.parts).split())

    @cached_property
    def numbers(self) -> tuple[Number, ...]:
        return tuple(number for part in self.parts for number in part.numbers)


@dataclass(frozen=True, eq=False)
class Table:
    """The cells point into `lines`, which show the rows as text for the readers of programs' listings."""

    lines: tuple[Line, ...]
    # By row, and then by column
    cells: tuple[Cell, ...]
    # "Tabel 4.2", and the rest of its caption. The caption's own lines stay in the prose beside the table.
    label: str = ""
    caption: str = ""
    # False where blanks were squeezed out of the text, so that a short row's cells may be in the wrong columns
    is_aligned: bool = True


@dataclass(frozen=True, eq=False)
class Listing:
    """Lines that are neither a table nor running text, such as a program's output, a command or an equation."""

    lines: tuple[Line, ...]
    # Whether the format marks it as what the author typed for a program, and not as what the program printed
    is_code: bool = False


@dataclass(frozen=True, eq=False)
class Prose:
    """A paragraph, a heading, a caption or a note."""

    lines: tuple[Line, ...]


Block: TypeAlias = Table | Listing | Prose


@dataclass(frozen=True, eq=False)
class Document:
    name: str
    # In reading order. Each line is in one block only.
    blocks: tuple[Block, ...]
    # A sentence on each thing that could not be read, such as a font without characters or an absent file
    notes: tuple[str, ...] = ()

    @cached_property
    def lines(self) -> tuple[Line, ...]:
        return tuple(line for block in self.blocks for line in block.lines)

    def numbers(self) -> Iterator[tuple[Block, Line, Number]]:
        for block in self.blocks:
            for line in block.lines:
                for number in line.numbers:
                    yield block, line, number


def where(block: Block, place: Place) -> str:
    """A place as a reader would look for it: "page 12, Tabel 4.2"."""
    parts = [f"page {place.page}"] if place.page else []
    if isinstance(block, Table) and block.label:
        parts.append(block.label)
    return ", ".join(parts) or f"line {place.line} of the text"
