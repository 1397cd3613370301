"""Finding the table in a grid: below its titles, and above its notes."""

import re
from dataclasses import replace

from spreplicate.errors import DataError, warn
from spreplicate.lexicon import alternatives, folded
from spreplicate.tables.grid import Cell, Grid, cell_text, filled
from spreplicate.tables.numbers import is_number

# Notes are looked for among this many rows at the end.
_MOST_NOTES = 30


def table_body(grid: Grid) -> Grid:
    """The header and the rows below it, without titles, notes and empty columns."""
    first = first_full_row(grid)
    return without_empty_columns(rectangular(without_notes(grid.take(range(first, len(grid.rows))))))


def first_full_row(grid: Grid) -> int:
    """The rows above it are titles, or the sparse upper rows of a header."""
    widest = max(len(filled(row)) for row in grid.rows[:200])

    def is_caption(row: list[Cell]) -> bool:
        corner_left_blank = widest == 2 and len(row) > 1 and row[0] == ""
        return widest > 1 and len(filled(row)) <= max(1, widest // 2 - 1) and not corner_left_blank

    return next((i for i, row in enumerate(grid.rows) if not is_caption(row)), 0)


def without_notes(grid: Grid) -> Grid:
    if max(len(filled(row)) for row in grid.rows[:200]) < 2:
        return grid
    end = len(grid.rows)
    for position in range(end - 1, max(0, end - _MOST_NOTES), -1):
        row = grid.rows[position]
        is_stray = len(filled(row)) == 1 and row[0] == "" and grid.lines[position] > grid.lines[position - 1] + 1
        if any(map(is_number, row[1:])) and not is_stray:
            break
        is_last = position == end - 1
        if _opens_notes(grid, position) or (is_last and (is_stray or _is_sentence(row))):
            end = position
    if end == len(grid.rows):
        return grid
    warn(f"{grid.place(end)}{' and below' * (end < len(grid.rows) - 1)}: taken as a note to the table, and left out.")
    return grid.take(range(end))


def _opens_notes(grid: Grid, position: int) -> bool:
    text = folded(cell_text(filled(grid.rows[position])[0]))
    if re.match(rf"{alternatives('pieces', 'certain_note')}(?: data)?\s*(?:[:/]|$)|\*+\)?(?:\s|$)", text):
        return True
    # Any other word for a note may be a place, whose values are missing or whose neighbours follow a colon.
    if not re.match(rf"{alternatives('words', 'note')}\s*:", text):
        return False
    above = grid.rows[position - 1]
    return any(map(is_number, above[1:])) and not any(":" in cell_text(cell) for cell in above)


def _is_sentence(row: list[Cell]) -> bool:
    """A lone word could be an id whose values are missing; a note has several."""
    text, *others = map(cell_text, filled(row))
    return not others and (":" in text or text.startswith(("#", "*")) or len(text.split()) > 3)


def rectangular(grid: Grid) -> Grid:
    """Every row as long as the first. A row with more or fewer cells is refused."""
    head, *body = grid.rows
    if body and all(len(row) == len(head) + 1 for row in body) and any(row[-1] != "" for row in body):
        if grid.delimiter == "," and [row[0] for row in body] != [str(i + 1) for i in range(len(body))]:
            raise DataError(
                f"{grid.name}: every row has one cell more than the header. Name the first column, "
                "or quote the numbers that have a decimal comma."
            )
        head = ["", *head]  # R's write.table leaves the row names without a heading.
    width = len(head)
    while head[width - 1] == "" and any(len(row) < width for row in body):
        width -= 1
    for line, row in zip(grid.lines[1:], body, strict=True):
        if len(row) < width or (len(row) > width and filled(row[width:])):
            raise DataError(
                f"{grid.name}, line {line}: {len(row)} cells, where line {grid.lines[0]} has {width}. "
                "Look for a lost or a stray separator; text that contains one needs quotes."
            )
    return replace(grid, rows=[row if len(row) == width else row[:width] for row in (head, *body)])


def used_columns(grid: Grid) -> list[int]:
    return [j for j in range(len(grid.rows[0])) if any(row[j] != "" for row in grid.rows)]


def without_empty_columns(grid: Grid) -> Grid:
    used = used_columns(grid)
    return grid if len(used) == len(grid.rows[0]) else replace(grid, rows=[[row[j] for j in used] for row in grid.rows])
