"""A grid of cells, from any format, as a `Table`."""

import re
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import groupby

from spreplicate.audit.source.document import Cell, Line, Span, Table
from spreplicate.audit.source.flow import Grid, GridCell, Item, Verbatim, joined
from spreplicate.audit.source.limits import MOST_CELLS, check_limit

_NUMBER_FIRST = re.compile(r"[(\[<\s]*[-−–]?\s?[.,]?\d")
_BARE_NUMBER = re.compile(r"[<\s]*[-−–]?\s?[.,]?\d[\d.,eE+-]*[\s*%]*")
# Pasted output has at least this many lines in which blanks line numbers up.
_LEAST_ALIGNED_LINES = 3
_ALIGNED = re.compile(r"\S(?: {2,}|\t)[-(]?[\d.]")


def lines_of(cell: GridCell) -> list[Line]:
    return [line for line in _flattened(cell.content) if line.text.strip()]


def _flattened(items: Iterable[Item]) -> Iterator[Line]:
    for item in items:
        if isinstance(item, Grid):
            yield from (line for cell in item.cells for line in _flattened(cell.content))
        else:
            yield from item.lines if isinstance(item, Verbatim) else [item]


def compacted(grid: Grid) -> list[GridCell]:
    """The cells with text, in order, without the rows and columns that none of them needs."""
    cells = [cell for cell in grid.cells if lines_of(cell)]
    rows = _renumbered((cell.row, cell.row + cell.row_span) for cell in cells)
    columns = _renumbered((cell.column, cell.column + cell.column_span) for cell in cells)
    moved = []
    for cell in cells:
        row, column = rows[cell.row], columns[cell.column]
        row_span, column_span = rows[cell.row + cell.row_span] - row, columns[cell.column + cell.column_span] - column
        moved.append(GridCell(row, column, cell.content, row_span, column_span))
    return sorted(moved, key=lambda cell: (cell.row, cell.column))


def _renumbered(stretches: Iterable[tuple[int, int]]) -> dict[int, int]:
    """The least number for each edge that leaves every cell a width. Borders that were dragged apart become one."""
    starts: dict[int, set[int]] = defaultdict(set)
    edges = set()
    for start, end in stretches:
        starts[end].add(start)
        edges |= {start, end}
    numbers: dict[int, int] = {}
    number = 0
    for edge in sorted(edges):
        number = max([number, *(numbers[start] + 1 for start in starts[edge])])
        numbers[edge] = number
    return numbers


def is_frame(cells: Sequence[GridCell]) -> bool:
    """Whether the cells only hold things that stand on their own: pasted output, other tables, or a column of text."""
    return all(cell.column == 0 for cell in cells) or any(map(_holds_a_block, cells))


def _holds_a_block(cell: GridCell) -> bool:
    if any(isinstance(item, Grid) and _has_rows_and_columns(item) for item in cell.content):
        return True
    return sum(bool(_ALIGNED.search(line.text)) for line in lines_of(cell)) >= _LEAST_ALIGNED_LINES


def _has_rows_and_columns(grid: Grid) -> bool:
    return len({cell.row for cell in grid.cells}) > 1 and len({cell.column for cell in grid.cells}) > 1


def unstacked(cells: Sequence[GridCell]) -> list[GridCell]:
    """Authors type several rows into one, with a line for each in every cell. These become rows of their own."""
    rows = [list(row) for _, row in groupby(cells, lambda cell: cell.row)]
    depths = {row[0].row: _stacked_rows(row) for row in rows}
    scale = max(depths.values(), default=1)
    parted = []
    for cell in cells:
        lines, depth, top = lines_of(cell), depths[cell.row], cell.row * scale
        if depth > 1 and len(lines) == depth:
            parted += [cell._replace(row=top + i, content=[line], row_span=1) for i, line in enumerate(lines)]
        else:
            parted.append(cell._replace(row=top, row_span=cell.row_span * scale))
    return compacted(Grid(parted))


def _stacked_rows(row: Sequence[GridCell]) -> int:
    """How many rows this one holds: as many as it has labels, each with a number of its own."""
    columns = [lines_of(cell) for cell in row]
    depths = [len(lines) for lines in columns if all(_BARE_NUMBER.fullmatch(line.text) for line in lines)]
    depth = max(depths, default=1)
    has_labels = any(len(lines) == depth for lines in columns[:2])
    return depth if has_labels and all(len(lines) in (1, depth) for lines in columns) and min(depths or [1]) > 1 else 1


def table_of(cells: Sequence[GridCell], first_line: int | None) -> Table:
    """Without a first line, each row has the number that its first text came with."""
    lines: list[Line] = []
    made: list[Cell] = []
    width = max(cell.column + cell.column_span for cell in cells)
    for _, group in groupby(cells, lambda cell: cell.row):
        row = list(group)
        columns = [[_trimmed(line) for line in lines_of(cell)] for cell in row]
        depth = max((len(own) for own in columns if all(_NUMBER_FIRST.match(line.text) for line in own)), default=1)
        check_limit((len(lines) + depth) * width, MOST_CELLS, "cells in one table")
        parts: list[list[Span]] = [[] for _ in row]
        for level in range(depth):
            shown = [_at_level(column, level, depth) for column in columns]
            source_line = next((part.number for column in shown for part in column), 0)
            line, spans = _row_line(row, shown, width, source_line if first_line is None else first_line + len(lines))
            lines.append(line)
            for position, span in spans:
                parts[position].append(span)
        for cell, spans_of_cell in zip(row, parts, strict=True):
            made.append(Cell(cell.row, cell.column, tuple(spans_of_cell), cell.row_span, cell.column_span))
    return Table(tuple(lines), tuple(made))


def _trimmed(line: Line) -> Line:
    return line if line.words else replace(line, text=" ".join(line.text.split()))


def _at_level(lines: Sequence[Line], level: int, depth: int) -> Sequence[Line]:
    """Numbers below each other are shown on lines of their own. The lines of a wrapped label stay together."""
    if len(lines) == depth > 2 or all(_NUMBER_FIRST.match(line.text) for line in lines):
        return lines[level : level + 1]
    return lines if level == 0 else []


def _row_line(
    row: Sequence[GridCell], shown: Sequence[Sequence[Line]], width: int, number: int
) -> tuple[Line, list[tuple[int, Span]]]:
    """The line with a tab before each column, and each stretch of it with its cell's position in the row."""
    parts, separators, owners, column = [], [], [], 0
    for position, (cell, lines) in enumerate(zip(row, shown, strict=True)):
        for count, part in enumerate(lines):
            parts.append(part)
            separators.append(" " if count else "\t" * (cell.column - column))
            owners.append(position)
            column = cell.column
    line, starts = joined([*parts, Line("", 0)], [*separators, "\t" * (width - 1 - column)], number)
    spans = [Span(line, start, start + len(part.text)) for start, part in zip(starts, parts, strict=False)]
    return line, list(zip(owners, spans, strict=True))
