"""A stretch of a table under one heading, as rows of labels and values. Nothing here says what a number is."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace

from spreplicate.audit.read.blocks import Log
from spreplicate.audit.read.page import Line
from spreplicate.audit.read.tables.body import Row, rows_of
from spreplicate.audit.read.tables.head import Head, head_of, is_a_heading, labels_of
from spreplicate.audit.read.tables.outline import apply_outline, is_outlined
from spreplicate.audit.read.tables.stars import is_legend
from spreplicate.audit.read.tables.values import PrintedRow, printed_rows
from spreplicate.audit.read.vocabulary import TESTS, WORDS, begins_with, column_named, estimator_named, impact_named
from spreplicate.audit.source.document import Table

# No table of results has more columns than this, or more rows above its first numbers.
MAX_COLUMNS, MAX_HEAD = 60, 8
# A longer line within a table is the title of something else.
MAX_SECTION = 45
# The foot of one page and the head of the next take at most this many lines.
PAGE_BREAK = 14
_BEGINS_ANOTHER = re.compile(r"[>.] |Call|\w+\(|SUMMARY OF|```")


@dataclass
class Grid:
    table: Table
    head: Head
    rows: list[Row]
    width: int
    # Positions in the log: of the first heading, of the first row, and of the line after the last
    top: int
    start: int
    end: int
    is_transposed: bool = False


def grid_at(log: Log, at: int, in_order: bool = False) -> Grid | None:
    """The grid whose first row of numbers is on this line, with whatever goes on after a page break.

    With `in_order`, the program is known to leave no cell blank at will, so the numbers' positions are not needed.
    """
    grid = _one_part(log, at, in_order)
    while grid and (rest := _rest_of(log, grid, in_order)):
        section = grid.rows[-1].section
        grid.rows += [replace(row, section=row.section or section) for row in rest.rows]
        grid.end = rest.end
    return grid


def grid_under(log: Log, heading: int, in_order: bool = False) -> Grid | None:
    """The grid that a program's heading on this line begins."""
    below = range(heading + 1, min(heading + MAX_HEAD + PAGE_BREAK, len(log.lines)))
    grid = next(filter(None, (grid_at(log, position, in_order) for position in below)), None)
    return grid if grid and grid.top <= heading and grid.head.levels and not grid.head.is_at_odds else None


def _printed(log: Log, table: Table) -> tuple[list[PrintedRow], dict[int, int]]:
    """The table's rows, and the place of each among them by its first line."""
    if table not in log.tables:
        rows = printed_rows(log, table)
        log.tables[table] = rows, {row.start: position for position, row in enumerate(rows)}
    found: tuple[list[PrintedRow], dict[int, int]] = log.tables[table]
    return found


def _one_part(log: Log, at: int, in_order: bool) -> Grid | None:
    table = log.lines[at].block
    if not isinstance(table, Table):
        return None
    printed, places = _printed(log, table)
    first = places.get(at)
    if first is None or not printed[first].has_data:
        return None
    top = first
    while top > max(first - MAX_HEAD, 0) and not printed[top - 1].has_data and printed[top - 1].start >= log.floor:
        top -= 1
    above, body = printed[top:first], _body(log, printed, first)
    is_aligned = table.is_aligned and not in_order
    if in_order:
        body = _without_positions(body)
    labels, columns, words_after = _columns(body, above, is_aligned)
    if not 0 < len(columns) <= MAX_COLUMNS:
        return None
    rows, columns = rows_of(body, labels, columns, is_aligned, _has_own_heading_for_brackets(above))
    if not rows or not columns:
        return None
    head = head_of(above, columns, is_aligned, words_after)
    for row in rows:
        row.section = row.section or head.section.rstrip(": ")
    if is_outlined(log, rows):
        apply_outline(log, printed[top].start, rows)
    return Grid(table, head, rows, len(columns), printed[top].start, at, rows[-1].end)


def _body(log: Log, printed: Sequence[PrintedRow], first: int) -> list[PrintedRow]:
    """The rows as far as a note or another heading."""
    last = first
    for position in range(first + 1, len(printed)):
        row = printed[position]
        is_note = begins_with("note", row.text) or begins_with("table", row.text) or is_legend(log.lines[row.start])
        if is_note and len(row.values) < 2:
            break
        if row.has_data:
            last = position
        elif is_a_heading(row) or (len(row.cells) == 1 and len(row.text) > MAX_SECTION and not impact_named(row.text)):
            break
    return list(printed[first : last + 1])


def _without_positions(body: Sequence[PrintedRow]) -> list[PrintedRow]:
    """The rows with their cells numbered anew, so that the first number after each label is in the same column."""
    starts = []
    for row in body:
        are_words = [value is None for _, value in row.cells]
        after_words = (at for at in range(1, len(are_words)) if are_words[at - 1] and not are_words[at])
        starts.append(next(after_words, 0))
    renumbered = []
    for row, start in zip(body, starts, strict=True):
        numbered = enumerate(row.cells, max(starts) - start)
        cells = tuple((replace(cell, column=column, column_span=1), value) for column, (cell, value) in numbered)
        renumbered.append(replace(row, cells=cells))
    return renumbered


def _has_own_heading_for_brackets(above: Sequence[PrintedRow]) -> bool:
    lowest = [label for row in above[-1:] for label in labels_of(row)]
    parts = set(map(column_named, lowest))
    return (
        bool(parts & {"se", "t", "z", "p", "interval", "other_interval"})
        and len(set(lowest)) > 1
        and ("coef" in parts or len(above) == 1)
    )


def _columns(
    body: Sequence[PrintedRow], above: Sequence[PrintedRow], is_aligned: bool
) -> tuple[list[int], list[int], int]:
    """The columns of labels, those of numbers, and how many columns of words follow these."""
    numbers, decimals, words = Counter[int](), set[int](), dict[int, list[str]]()
    data = [row for row in body if row.has_data]
    for cell, value in (pair for row in data for pair in row.cells):
        if value is None:
            # Words below a column's numbers, such as a program's measures of fit, do not make it one of words.
            if cell.column in words or numbers[cell.column] < 2 or cell.column not in decimals:
                words.setdefault(cell.column, []).append(cell.text)
        elif value.parts:
            numbers[cell.column] += 1
            decimals |= set() if value.is_whole else {cell.column}
    of_words = sorted(column for column in words if len(words[column]) > numbers[column])
    columns = sorted(column for column in numbers if column not in of_words)
    first_decimal = min(decimals - set(of_words), default=columns[-1] if columns else 0)
    labels = [column for column in of_words if column < first_decimal]
    columns = [column for column in columns if column > max(labels, default=-1)]
    if len(columns) > 1 and _counts_the_rows(data, columns[0], above, bool(labels)):
        labels.append(columns.pop(0))
    # A second column of labels begins another table, set beside this one.
    own_labels = words.get(labels[-1], []) if labels else []
    for column in (column for column in of_words if columns and columns[0] < column < columns[-1]):
        is_remark = any(column_named(cell.text) for row in above for cell, _ in row.cells if cell.column == column)
        if len(set(words[column])) == len(words[column]) and words[column] != own_labels and not is_remark:
            columns = [own for own in columns if own < column]
    words_after = sum(column > columns[-1] for column in words) if columns else 0
    return labels, columns if is_aligned else _as_many_as_headed(columns, data, above), words_after


def _counts_the_rows(data: Sequence[PrintedRow], column: int, above: Sequence[PrintedRow], has_labels: bool) -> bool:
    """Whether a first column of whole numbers is a label, as years are, or ends one, as in "variable 1"."""
    values = [value for row in data for cell, value in row.cells if cell.column == column and value and value.parts]
    texts = [value.parts[0][1].text for value in values]
    if not all(value.is_whole for value in values) or len(set(texts)) < max(len(texts), 2):
        return False
    if any(column_named(label) == "df" for row in above for label in labels_of(row)):
        return False
    return not has_labels or texts == [str(count) for count in range(1, len(texts) + 1)]


def _as_many_as_headed(columns: list[int], data: Sequence[PrintedRow], above: Sequence[PrintedRow]) -> list[int]:
    """Without positions, a row with a surplus number must not add a column to the table."""
    parts = [column_named(label) for row in above[-1:] for label in labels_of(row)]
    count = sum(part not in (None, "remark", "parameter") for part in parts)
    counts = [len(row.values) for row in data]
    is_headed = "coef" in parts and counts.count(count) >= sum(own > count for own in counts) > 0
    return columns[:count] if is_headed else columns


def _rest_of(log: Log, grid: Grid, in_order: bool) -> Grid | None:
    """Where a table goes on, if only the margins of two pages and perhaps its own headings stand between."""
    for position in range(grid.end, min(grid.end + PAGE_BREAK, len(log.lines))):
        line = log.lines[position]
        if line.block is not log.lines[grid.end - 1].block and (rest := _one_part(log, position, in_order)):
            return rest if _continues(log, grid, rest) else None
        if not isinstance(line.block, Table) and not _is_a_margin(line, grid.table):
            break
        if line.block is log.lines[grid.end - 1].block and line.numbers:
            break
    return None


def _is_a_margin(line: Line, table: Table) -> bool:
    if begins_with("table", line.words):
        return "continued" in WORDS.mentioned(line.words) or bool(table.label and line.words.startswith(table.label))
    is_other = _BEGINS_ANOTHER.match(line.words) or line.words.endswith(":") or estimator_named(line.words)
    return all(number.is_whole for number in line.numbers) and not is_other


def _continues(log: Log, grid: Grid, rest: Grid) -> bool:
    labels = {(row.section, row.labels) for row in grid.rows}
    if rest.width != grid.width or any(
        (row.section or grid.rows[-1].section, row.labels) in labels for row in rest.rows
    ):
        return False
    if log.lines[rest.start].source.page == log.lines[grid.end - 1].source.page:
        is_full = len(rest.rows[0].values) == grid.width >= 4 and bool(rest.rows[0].label)
        return is_full and not rest.head.levels and not rest.head.is_at_odds and bool(grid.head.levels)
    return rest.head.levels in ([], grid.head.levels, grid.head.levels[-1:]) and not rest.head.is_at_odds


def transposed(grid: Grid) -> Grid:
    """The same numbers with the columns' labels on the rows. Rows that have lost their places are left out."""
    placed = [row for row in grid.rows if row.values]
    depth = max((len(row.labels) for row in placed), default=0)
    levels = [[row.section for row in placed]]
    levels += [[("", *row.labels)[-min(back, len(row.labels) + 1)] for row in placed] for back in range(depth, 0, -1)]
    rows = []
    for column in range(grid.width):
        values = {position: row.values[column] for position, row in enumerate(placed) if column in row.values}
        labels = tuple(level[column] for level in grid.head.levels if level[column])
        rows.append(Row(labels, "", {at: own for at, own in values.items() if own.width == 1}, end=grid.end))
    # The parts of a lone test may stand on either side of it.
    others = [row for row in rows if not column_named(row.label)]
    if len(others) == 1 and TESTS.get(others[0].label):
        rows.sort(key=lambda row: row is not others[0])
    head = Head([level for level in levels if any(level)], grid.head.stub)
    return replace(grid, head=head, rows=rows, width=len(placed), is_transposed=True)
