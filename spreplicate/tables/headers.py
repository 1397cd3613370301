"""One name for each column, from a header of one row or of several."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from spreplicate.errors import DataError, listing, warn
from spreplicate.tables.body import first_full_row, rectangular, used_columns, without_notes
from spreplicate.tables.grid import Cell, Grid, cell_text, filled
from spreplicate.tables.numbers import is_missing, is_number, without_mark

MOST_HEADER_ROWS = 5
# The rows that show what kind of cell a column holds
_ROWS_SEEN = 60
_YEAR = re.compile(r"((?:18|19|20)\d\d)(?:[.,]0)?")
_UNIT = re.compile(r"\(.*\)|\[.*\]|%")


@dataclass(frozen=True)
class Header:
    names: list[str]
    # Other names by which a formula finds a column: rownames for a first column whose heading stands higher up
    aliases: dict[str, str] = field(default_factory=dict)
    # The one heading over all the columns of values, where their names are years
    subject: str = ""


def split_header(whole: Grid) -> tuple[Header, Grid]:
    """The columns' names, and the rows of data."""
    first = first_full_row(whole)
    if first and len(filled(whole.rows[first - 1])) > 1 and any(map(_is_measurement, whole.rows[first])):
        first -= 1  # That row is data, so the sparse one above is its header.
    grid = rectangular(without_notes(whole.take(range(first, len(whole.rows)))))
    used = used_columns(grid)
    above = [[row[j] if j < len(row) else "" for j in used] for row in whole.rows[:first]]
    if len(used) < len(grid.rows[0]):
        grid = replace(grid, rows=[[row[j] for j in used] for row in grid.rows])

    levels, depth = [grid.rows[0]], 1
    while depth < min(MOST_HEADER_ROWS, len(grid.rows) - 2):
        row, below = grid.rows[depth], grid.rows[depth + 1 : depth + _ROWS_SEEN]
        if _numbers_the_columns(row, below):
            warn(f"{grid.place(depth)}: taken as the columns' numbers, and left out.")
        elif row != grid.rows[0] and _is_heading(row, below):
            warn(f"{grid.place(depth)}: taken as part of the header, not as a row of data.")
            levels.append(row)
        else:
            break
        depth += 1
    if all(is_number(cell) for row in levels for cell in row):
        raise DataError(f"{grid.place(0)}: this row holds numbers. Add a row of column names above it.")

    header = _named(levels, above[-MOST_HEADER_ROWS:])
    if repeated := [name for name, count in Counter(header.names).items() if count > 1]:
        raise DataError(f"{grid.place(0)}: column names are repeated: {listing(repeated)}.")
    if grid.rows[0] in grid.rows[depth:]:
        raise DataError(f"{grid.place(grid.rows.index(grid.rows[0], depth))}: the header is repeated. Delete this row.")
    return header, grid.take(range(depth, len(grid.rows)))


def _holds_numbers(cells: Sequence[Cell]) -> bool:
    given = [cell for cell in cells if not is_missing(cell)]
    return 2 * sum(is_number(without_mark(cell)) for cell in given) > len(given)


def _is_measurement(cell: Cell) -> bool:
    return re.fullmatch(r"-?\d{1,3}[.,]\d+", cell_text(cell)) is not None


def _is_year(cell: Cell) -> bool:
    return _YEAR.fullmatch(cell_text(without_mark(cell))) is not None


def _numbers_the_columns(row: list[Cell], below: list[list[Cell]]) -> bool:
    """(1), (2), (3), which a spreadsheet may have turned into -1, -2, -3; or a plain 1, 2, 3 that cannot be data."""
    texts = [cell_text(cell) for cell in filled(row)]
    forms = ("({})", "[{}]", "-{}", "{}")
    form = next((own for own in forms if texts == [own.format(j + 1) for j in range(len(texts))]), None)
    if form is None or len(texts) < 2 or form in forms[:2]:
        return form is not None and len(texts) > 1
    columns = [filled(cells) for cell, cells in zip(row, zip(*below, strict=True), strict=True) if cell != ""]
    if any(cells and not any(is_number(cell) or is_missing(cell) for cell in cells) for cells in columns):
        return True
    has_fractions = any(cells and all(re.search(r"[.,]\d*[1-9]", cell_text(c)) for c in cells) for cells in columns)
    return len(texts) > 3 and (has_fractions or cell_text(below[0][0]) == "1" != cell_text(below[1][0]))


def _is_heading(row: list[Cell], below: list[list[Cell]]) -> bool:
    """Whether a row has words or years wherever the columns hold other numbers."""
    words = years = 0
    for cell, cells in zip(row, zip(*below, strict=True), strict=True):
        if cell == "" or not _holds_numbers(cells):
            continue
        if _is_year(cell) and not any(map(_is_year, cells)):
            years += 1
        elif is_missing(cell) or is_number(without_mark(cell)):
            return False
        else:
            words += 1
    # One odd cell in a row that has its label is more likely a slip in the data.
    lacks_label = row[0] == "" and any(other[0] != "" for other in below[:MOST_HEADER_ROWS])
    return words + years >= (1 if lacks_label else 2)


def _texts(row: list[Cell]) -> list[str]:
    return [" ".join((cell_text(cell)[:4] if _is_year(cell) else cell_text(cell)).split()) for cell in row]


def _is_complete(names: list[str]) -> bool:
    return "" not in names and len(set(names)) == len(names)


def _named(levels: list[list[Cell]], above: list[list[Cell]]) -> Header:
    rows, upper = [_texts(row) for row in levels], [_texts(row) for row in above]
    plain = [name or (f"column{j + 1}" if j else "rownames") for j, name in enumerate(rows[0])]
    if _is_complete(rows[0]) and not all(map(_is_year, rows[0][1:])):
        return Header(plain)

    # Upper rows that head a later column belong to the header, and so does a first column's heading just above them.
    start = len(upper)
    while start and any(upper[start - 1][1:]):
        start -= 1
    stub = upper[start - 1][0] if start and (start < len(upper) or len(rows) > 1) else ""
    upper = upper[start:]
    if not upper and len(rows) == 1:
        return Header(plain)
    # A lone heading over all values tells no column from another.
    spanning = [row for row in upper if len(filled(row)) == 1 and not row[0] and len(row) > 2]
    spanning = [row for row in spanning if not any(rows[0][: row.index(str(filled(row)[0]))][1:])]
    subject = " ".join("".join(row) for row in spanning)
    stacks = _spread([row for row in upper if row not in spanning] + rows)
    stacks[0] = stacks[0] or [stub] * bool(stub)
    names = [name or fallback for name, fallback in zip(_shortest_names(stacks), plain, strict=True)]
    aliases = {old: new for old, new in zip(plain, names, strict=True) if old not in names and plain.count(old) == 1}
    # A heading over several columns names none of them.
    return Header(names, {old: new for old, new in aliases.items() if not new.startswith(f"{old}_")}, subject)


def _spread(rows: list[list[str]]) -> list[list[str]]:
    """Each column's headings from the top down. A merged heading stands in the first of its columns only."""
    stacks: list[list[str]] = [[] for _ in rows[0]]
    for level, row in enumerate(rows):
        heading, parents = "", [list(stack) for stack in stacks]
        for j, cell in enumerate(row):
            continues = j and parents[j] == parents[j - 1] and any(lower[j] for lower in rows[level + 1 :])
            # The first column's heading is that of the labels, and reaches no further.
            heading = cell or (heading if continues and (j > 1 or any(low[0] for low in rows[level + 1 :])) else "")
            if heading and heading not in stacks[j]:
                stacks[j].append(heading)
    return stacks


def _shortest_names(stacks: list[list[str]]) -> list[str]:
    """The lowest heading that is no year or unit. Where that is shared, the ones below it join in, and then all."""
    choices = []
    for stack in stacks:
        worded = [i for i, part in enumerate(stack) if not _is_year(part) and not _UNIT.fullmatch(part)] or [0]
        with_years = [part for part in stack[worded[-1] :] if not _UNIT.fullmatch(part)]
        choices.append(["_".join(parts) for parts in (stack[worded[-1] : worded[-1] + 1], with_years, stack)])
    counts = [Counter(names) for names in zip(*choices, strict=True)]
    return [
        next((name for name, count in zip(own, counts, strict=True) if count[name] == 1), own[-1]) for own in choices
    ]
