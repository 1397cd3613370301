"""Joining the parts of a table that a page break cuts."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import groupby

from spreplicate.audit.source.document import Block, Cell, Table

# "Table 4.2 (continued)" and the like take at most this many lines.
MOST_LINES_BETWEEN = 3


def rejoined(blocks: Sequence[Block]) -> list[Block]:
    """A repeated heading is dropped. A repeated caption stays in the prose, after the whole table."""
    joined: list[Block] = []
    last, between = -1, 0
    for block in blocks:
        before = joined[last] if last >= 0 else None
        if not isinstance(block, Table):
            joined.append(block)
            between += sum(bool(line.text.strip()) for line in block.lines)
        elif isinstance(before, Table) and (whole := _continued(before, block, between)):
            joined[last], between = whole, 0
        else:
            joined.append(block)
            last, between = len(joined) - 1, 0
    return joined


def _rows(table: Table) -> list[list[Cell]]:
    return [list(row) for _, row in groupby(table.cells, lambda cell: cell.row)]


def _width(table: Table) -> int:
    return max(cell.column + cell.column_span for cell in table.cells)


def _has_decimals(row: Sequence[Cell]) -> bool:
    return any(not number.text.isdecimal() for cell in row for number in cell.numbers)


def _continued(first: Table, second: Table, lines_between: int) -> Table | None:
    end, start = first.lines[-1].page, second.lines[0].page
    if end is None or start != end + 1 or _width(first) != _width(second):
        return None
    has_same_label = bool(first.label) and first.label == second.label
    if lines_between > (MOST_LINES_BETWEEN if has_same_label else 0):
        return None
    above, below = _rows(first), _rows(second)
    repeated = 0
    while repeated < min(len(above), len(below) - 1) and _is_repeated(above[repeated], below[repeated]):
        repeated += 1
    rest = below[repeated:]
    if (not repeated and not _has_decimals(rest[0])) or (not lines_between and _repeats_labels(above[repeated:], rest)):
        return None
    shift = above[-1][0].row + 1 - rest[0][0].row
    cells = [replace(cell, row=cell.row + shift) for row in rest for cell in row]
    first_line = min(part.line.number for cell in cells for part in cell.parts)
    lines = [line for line in second.lines if line.number >= first_line]
    return replace(
        first,
        lines=(*first.lines, *lines),
        cells=(*first.cells, *cells),
        label=first.label or second.label,
        caption=first.caption or second.caption,
        is_aligned=first.is_aligned and second.is_aligned,
    )


def _is_repeated(heading: Sequence[Cell], row: Sequence[Cell]) -> bool:
    return not _has_decimals(row) and [cell.text for cell in heading] == [cell.text for cell in row]


def _repeats_labels(above: Sequence[Sequence[Cell]], below: Sequence[Sequence[Cell]]) -> bool:
    """Another model's table has the same headings, and begins with the same row."""
    return bool(above) and above[0][0].column == below[0][0].column == 0 and above[0][0].text == below[0][0].text
