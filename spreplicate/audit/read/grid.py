"""The body of a table with a column for each model: its rows, and the column in which each estimate stands."""

import re
from dataclasses import dataclass, field, replace
from itertools import pairwise

from spreplicate.audit.read.blocks import Log
from spreplicate.audit.read.headings import heading_of
from spreplicate.audit.read.page import Cell, Line
from spreplicate.audit.read.rows import Row, overlap, place, row_of
from spreplicate.audit.read.stars import is_legend
from spreplicate.audit.read.titles import is_title_line
from spreplicate.audit.read.vocabulary import (
    IMPACTS,
    STATISTICS,
    TERMS,
    TESTS,
    estimator_named,
    impact_named,
    key,
)
from spreplicate.audit.source.numbers import NUMBER

Span = tuple[int, int]
# stargazer's degrees of freedom, after a statistic
DEGREES = re.compile(r"\(df ?= ?(\d+)(?:[;,\t] ?(\d+))?\)")
_ENDS_TABLE = re.compile(r"(?:Notes?|Notas?|Source|Sumber|Fonte|Fuente|Keterangan|Catatan|Tab(?:le|el|ela|la))\b|[>.] ")
LAG_SECTION = re.compile(r"W ?[*×]? ?X$|(?:spatial(?:ly)? )?lag(?:s|ged)\b", re.I)
# stargazer's "t = 2.1", and an interval
_SPELT_OUT = re.compile(rf"\(?([tzp]) ?(?:= ?|(?=<))({NUMBER})\)?|[(\[] *({NUMBER})(?:, |; ?|\t) *({NUMBER}) *[)\]]")
MAX_MODELS = 40


@dataclass
class Item:
    """An estimate, and the numbers that go with it. Each of these is known by its bracket or by its row's label."""

    cell: Cell
    extras: list[tuple[str, Cell]] = field(default_factory=list)

    @property
    def span(self) -> Span:
        return place(self.cell.line, self.cell.start, self.cell.end)

    @property
    def marks(self) -> str:
        return self.cell.marks or next((cell.marks for _, cell in self.extras if cell.marks), "")


@dataclass
class GridRow:
    row: Row
    label: str
    section: str
    items: list[Item]
    # By column, once the columns are known
    placed: dict[int, Item] = field(default_factory=dict)
    # The lines since the row before, and those of its brackets
    nearby: list[Line] = field(default_factory=list)

    @property
    def has_extras(self) -> bool:
        return any(item.extras for item in self.items)


def cells_of(line: Line) -> Row:
    return row_of(line, DEGREES.sub(lambda found: " " * len(found[0]), line.text) if "df" in line.text else None)


def body(log: Log, at: int) -> tuple[list[GridRow], int]:
    """The rows from `at` on, and the line after the last."""
    rows: list[GridRow] = []
    end, idle, section = at, 0, ""
    # How many rows the table had when this section began, where it then ended, and the labels of its estimates
    earlier, earlier_end, labels = 0, at, set[str]()
    while (position := log.next_filled(at, 5)) is not None and idle < 4:
        line, at = log.lines[position], position + 1
        row = cells_of(line)
        if rows and idle == 0 and (groups := _spelt_out(line)):
            _hang(rows[-1], groups)
            end = at
            continue
        if is_legend(line) or _ENDS_TABLE.match(line.words) or (rows and is_title_line(line)):
            break
        if not row.cells or row.remark:
            heading = heading_of(line)
            known = [meaning for meaning in heading.meanings if meaning != "?"] if heading else []
            if line.is_prose or len(known) > 1 or (heading and "coef" in known and len(heading.columns) > 1):
                break
            if not line.numbers and not re.search(r"\S(\t|  +)\S", line.text.rstrip("| ")):
                section, earlier, earlier_end = line.words.rstrip(":| "), len(rows), end
            idle += 1
            continue
        if len(row.label) > 70 or (
            re.search(r"=|: \S", DEGREES.sub("", row.label)) and not re.search("[Tt]est", row.label)
        ):
            break
        if not (rows and idle == 0 and _joins(rows[-1], row)) and re.search(r"[^\W\d]", row.label):
            if row.label in labels and earlier and _is_a_panel(section, row.label, rows):
                return rows[:earlier], earlier_end
            labels.add(row.label)
            rows.append(GridRow(row, row.label.rstrip(":"), section, _items(row), nearby=log.lines[end:position]))
        end, idle = at, 0
    return rows, end


def _is_a_panel(section: str, label: str, rows: list[GridRow]) -> bool:
    """Whether a section that repeats a label is about other models, and not the same models' lags or impacts."""
    is_stata = key(rows[0].section) in ("", "main") and " " not in section and not estimator_named(section)
    return not (is_stata or impact_named(section) or IMPACTS.get(label) or LAG_SECTION.match(section))


def _items(row: Row) -> list[Item]:
    estimates, rest = row.cells[: len(row.cells) // 2], row.cells[len(row.cells) // 2 :]
    if (
        len(estimates) == len(rest)
        and all(cell.bracket for cell in rest)
        and not any(cell.bracket for cell in estimates)
    ):
        return [Item(cell, [(own.bracket, own)]) for cell, own in zip(estimates, rest, strict=True)]
    items: list[Item] = []
    for cell in row.cells:
        if items and cell.line.text[items[-1].cell.end : cell.end] == " .":  # texreg's mark for 10%
            items[-1].cell = replace(items[-1].cell, marks=".")
        elif cell.bracket and items and not items[-1].cell.bracket:
            items[-1].extras.append((cell.bracket, cell))
        else:
            items.append(Item(cell))
    for item in items:  # Two brackets of one shape belong to different estimates, and we cannot tell which.
        item.extras = item.extras if len(dict(item.extras)) == len(item.extras) else []
    return items


def _joins(above: GridRow, row: Row) -> bool:
    """Gives a row of errors or the like to the estimates above it, and says whether it was such a row."""
    named = heading_of(Line.of(row.label)) if row.label else None
    meaning = named.meanings[0] if named and len(named.meanings) == 1 and not named.stub else ""
    meaning = meaning if meaning in ("se", "t", "z", "p") and (len(row.label) > 1 or row.numbers[0].bracket) else ""
    is_bracketed = all(cell.bracket for cell in row.numbers)
    if row.label and not meaning:
        # A label that is all in brackets is the rest of the one above, and its numbers are then no estimates.
        is_aside = re.fullmatch(r"\([^()]{4,}\)?", row.label) and not TERMS.get(row.label)
        if not (is_bracketed or is_aside) or above.has_extras or STATISTICS.get(row.label) or TESTS.get(row.label):
            return False
        above.label += f" {row.label}"  # A long label runs on beside the brackets.
    _hang(above, [[(meaning or cell.bracket, cell)] for cell in row.numbers])
    row.skip_label()
    return True


def _spelt_out(line: Line) -> list[list[tuple[str, Cell]]]:
    """The numbers of a line that has nothing but "t = ..." or intervals, in a group for each estimate."""
    if line.words == "…" or not line.numbers or _SPELT_OUT.sub("", line.text).strip():
        return []
    return [
        [(found[1], line.cell(found, 2))]
        if found[1]
        else [("ci_low", line.cell(found, 3)), ("ci_high", line.cell(found, 4))]
        for found in _SPELT_OUT.finditer(line.text)
    ]


def _hang(above: GridRow, groups: list[list[tuple[str, Cell]]]) -> None:
    """Gives each group to its estimate: in order where each has one, and otherwise to the one that it stands under."""
    estimates, line = [item for item in above.items if item.cell.text], groups[0][0][1].line
    for position, group in enumerate(groups):
        under = estimates[position : position + 1]
        if len(groups) != len(estimates):
            span = place(line, group[0][1].start, group[-1][1].end)
            under = [item for item in estimates if overlap(item.span, span) and re.search(r"\t|   ", line.text)]
        if len(under) == 1:
            under[0].extras += group
    above.nearby.append(line)


def columns_of(rows: list[GridRow]) -> list[Span] | None:
    """The stretches that the columns take up, if the table has kept its alignment."""
    widest = max(len(row.items) for row in rows)
    for chosen in (rows, [row for row in rows if len(row.items) == widest]):
        columns: list[Span] = []
        for start, end in sorted(item.span for row in chosen for item in row.items):
            if columns and start < columns[-1][1]:
                columns[-1] = columns[-1][0], max(end, columns[-1][1])
            else:
                columns.append((start, end))
        is_whole = len(columns) == widest or (len(columns) > widest and not any(map(_is_of_every_model, rows)))
        if is_whole and all(len(_under(row, columns)) == len(row.items) for row in chosen) and _is_padded(rows):
            return columns
    return None


def _is_of_every_model(row: GridRow) -> bool:
    return STATISTICS.get(row.label) == "n"


def _is_padded(rows: list[GridRow]) -> bool:
    """Whether anything was put in to align the cells. Text with its blanks squeezed out can line up by chance."""
    lines = [row.row.line.text for row in rows]
    if all("\t" in text for text in lines):
        return len({text.count("\t") for text in lines}) == 1 or any(re.search(r"\t *\t", text) for text in lines)
    gaps = {len(gap) for text in lines for gap in re.findall(r"(?<=\S) +(?=\S)", text)}
    return not any("\t" in text for text in lines) and max(gaps, default=0) >= 4 and len(gaps - {1}) > 1


def _under(row: GridRow, columns: list[Span]) -> dict[int, Item]:
    """The row's estimates by column, or nothing if any of them is not under exactly one."""
    found = [[i for i, column in enumerate(columns) if overlap(item.span, column)] for item in row.items]
    if any(len(own) != 1 for own in found) or any(first == second for first, second in pairwise(found)):
        return {}
    return {own[0]: item for own, item in zip(found, row.items, strict=True)}


def place_rows(rows: list[GridRow], columns: list[Span] | None, count: int) -> None:
    for row in rows:
        if len(row.items) == count:
            row.placed = dict(enumerate(row.items))
        elif columns:
            row.placed = _under(row, columns)
