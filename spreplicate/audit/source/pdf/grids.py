"""The rows and cells of a ruled table."""

from bisect import bisect
from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import groupby, pairwise
from statistics import median

from spreplicate.audit.source.flow import Grid, GridCell
from spreplicate.audit.source.pdf.fragments import (
    Column,
    Fragment,
    columns_of,
    fragments_of,
    place,
    with_whole_numbers,
)
from spreplicate.audit.source.pdf.geometry import Rule
from spreplicate.audit.source.pdf.headings import heading_cells
from spreplicate.audit.source.pdf.regions import Region
from spreplicate.audit.source.pdf.rows import line_of
from spreplicate.audit.source.shapes import is_unfinished

# In sizes of the type: cells of one row may be this far off each other's line, and the lines of a cell this far apart.
OFFSET, LEADING = 0.85, 1.6
MOST_HEADING_LINES = 8
MOST_COLUMNS = 200

Band = list[Fragment]


def grid_of(regions: Sequence[Region]) -> Grid | None:
    """None if the rules only frame something, which is then sorted by its words' positions."""
    found, rules = fragments_of(regions)
    walls = sorted({round(rule.at - regions[0].left) for rule in regions[0].rules.vertical})
    bands = [list(band) for _, band in groupby(with_whole_numbers(found), lambda fragment: fragment.band)]
    is_typed = sum(bool(fragment.words[0].pitch) for fragment in found) > len(found) / 2
    is_a_chart = sum(any(map(str.isalnum, fragment.text)) for fragment in found) < len(found) / 4
    if (len(bands) < 2 and not walls) or (is_typed and len(walls) < 2) or is_a_chart or found[-1].line == 0:
        return None
    head, body = _head_and_body(bands)
    fragments = [fragment for band in body for fragment in band]
    lines = [list(line) for _, line in groupby(fragments, lambda fragment: fragment.line)]
    if max(map(len, lines)) > MOST_COLUMNS:
        return None
    columns = columns_of(_showing_columns(lines), head, walls)
    if len(columns) < 2:
        return None
    for fragment in (*head, *fragments):
        place(fragment, columns, walls)
    cells = heading_cells(head, columns, rules)
    depth = max((rows.stop for rows, _ in cells), default=0)
    cells += [(range(rows.start + depth, rows.stop + depth), cell) for rows, cell in _body_cells(body, columns, rules)]
    return Grid([_grid_cell(rows, cell) for rows, cell in cells])


def _showing_columns(lines: Sequence[list[Fragment]]) -> list[Fragment]:
    """What is alone on its line may be a title across the columns, unless it stands to the left of them all."""
    in_rows = [fragment for line in lines if len(line) > 1 for fragment in line]
    left = min((fragment.left for fragment in in_rows), default=1e9)
    return in_rows + [line[0] for line in lines if len(line) == 1 and line[0].right < left]


def _grid_cell(rows: range, fragments: Sequence[Fragment]) -> GridCell:
    first, last = min(own.first_column for own in fragments), max(own.last_column for own in fragments)
    ordered = sorted(fragments, key=lambda fragment: (fragment.line, fragment.left))
    lines = []
    for _, group in groupby(ordered, lambda fragment: fragment.line):
        parts = list(group)
        lines.append(line_of([word for part in parts for word in part.words], parts[0].page))
    return GridCell(rows.start, first, lines, len(rows), last - first + 1)


def _head_and_body(bands: list[Band]) -> tuple[list[Fragment], list[Band]]:
    """The head is the first band, with those under it that divide its titles, if there is no decimal number in them."""
    count = 0
    while count < len(bands) - 1 and not any(fragment.is_decimal for fragment in bands[count]):
        is_a_row = any(fragment.is_value and not fragment.is_bracketed for fragment in bands[count])
        is_finer = count == 0 or (_side_by_side(bands[count]) > 1 and _is_finer(bands[count], bands[:count]))
        if (count and is_a_row) or not is_finer or bands[count][-1].line >= MOST_HEADING_LINES:
            break
        count += 1
    return [fragment for band in bands[:count] for fragment in band], bands[count:]


def _side_by_side(band: Band) -> int:
    """How many cells it has at least, on whichever lines they stand."""
    count, right = 0, -1e9
    for fragment in sorted(band, key=lambda fragment: fragment.right):
        if fragment.left >= right:
            count, right = count + 1, fragment.right
    return count


def _is_finer(band: Band, above: Sequence[Band]) -> bool:
    """Whether it has more cells than the bands above it, or has no label as they have."""
    has_label = min(fragment.left for fragment in band) < min(fragment.right for upper in above for fragment in upper)
    return _side_by_side(band) > max(map(_side_by_side, above)) or not has_label


def _body_cells(
    bands: Sequence[Band], columns: Sequence[Column], rules: Sequence[Rule]
) -> Iterator[tuple[range, list[Fragment]]]:
    spanning = list(_spanning_cells([fragment for band in bands for fragment in band], columns, rules))
    taken = {fragment for cell, _, _ in spanning for fragment in cell}
    bands = [rest for band in bands if (rest := [fragment for fragment in band if fragment not in taken])]
    single = [_holds_one_row(band) for band in bands]
    is_ruled_by_row = len(bands) > 1 and sum(single) > 0.7 * len(bands)
    rows: list[Band] = []
    for band, is_single in zip(bands, single, strict=True):
        if rows and _ends_a_cut_row(band, rows[-1]):
            rows[-1] = rows[-1] + band
            continue
        rows += [band] if is_single and (is_ruled_by_row or band[0].walls) else _rows(band)
    for number, row in enumerate(rows):
        yield from ((range(number, number + 1), cell) for cell in _by_column(row))
    for cell, top, bottom in spanning:
        beside = [number for number, row in enumerate(rows) if top < row[0].middle < bottom]
        yield range(beside[0], beside[-1] + 1), cell


def _ends_a_cut_row(band: Band, row: Band) -> bool:
    """A page break may fall between the lines of a cell."""
    is_words = not any(fragment.is_value for fragment in band)
    return band[0].page != row[-1].page and is_words and (band[0].text[0].islower() or band[0].text[0] == "(")


def _by_column(row: Sequence[Fragment]) -> list[list[Fragment]]:
    cells: list[list[Fragment]] = []
    for fragment in sorted(row, key=lambda fragment: fragment.first_column):
        if cells and fragment.first_column <= max(other.last_column for other in cells[-1]):
            cells[-1].append(fragment)
        else:
            cells.append([fragment])
    return cells


def _spanning_cells(
    fragments: Sequence[Fragment], columns: Sequence[Column], rules: Sequence[Rule]
) -> Iterator[tuple[list[Fragment], float, float]]:
    """A lone cell spans the rows between its own rules, if others part those rows or it is midway down them."""
    levels = sorted(rule.at for rule in rules)
    values = sorted({fragment.middle for fragment in fragments if fragment.is_decimal and not fragment.is_bracketed})
    for position, column in enumerate(columns):
        edges = [-1e9, *sorted(rule.at for rule in rules if rule.covers(column.centre)), 1e9]
        own = [fragment for fragment in fragments if position in fragment.columns]
        for below, group in groupby(own, lambda fragment: bisect(edges, fragment.middle)):  # noqa: B023
            cell, top, bottom = list(group), edges[below - 1], edges[below]
            beside = values[bisect(values, top) : bisect(values, bottom)]
            if len(beside) <= len(cell) or any(len(fragment.columns) > 1 for fragment in cell):
                continue
            if any(second.middle - first.middle > LEADING * first.size for first, second in pairwise(cell)):
                continue
            is_parted = bisect(levels, beside[0]) < bisect(levels, beside[-1])
            offset = abs(cell[0].middle + cell[-1].middle - beside[0] - beside[-1]) / 2
            is_midway = position == 0 and offset < 0.5 * cell[0].size and beside[-1] - beside[0] > 1.1 * cell[0].size
            if (is_parted or is_midway) and sum(fragment.is_decimal for fragment in cell) <= 1:
                yield cell, top, bottom


def _holds_one_row(band: Band) -> bool:
    """Whether no column has two numbers, other than an estimate and what is in brackets below it."""
    columns = [fragment.first_column for fragment in band if fragment.is_value and not fragment.is_bracketed]
    lines = [list(line) for _, line in groupby(band, lambda fragment: fragment.line)]
    is_a_list = len(lines) > 2 and all(len(line) == len(lines[0]) > 1 and " " not in line[0].text for line in lines)
    # Such as "Controls  Yes  No", under numbers
    has_a_row_of_words = any(
        line[0].first_column == 0 and sum(_is_word_in(columns, fragment) for fragment in line[1:]) > 1 for line in lines
    )
    return len(columns) == len(set(columns)) and (bool(columns) or not is_a_list) and not has_a_row_of_words


def _is_word_in(columns: Sequence[int], fragment: Fragment) -> bool:
    return (
        fragment.first_column in columns
        and not fragment.is_value
        and not fragment.is_bracketed
        and fragment.text[0].isupper()
    )


def _rows(band: Band) -> list[list[Fragment]]:
    """Each line with numbers is a row. A line of words joins the nearest row if it is a part of that row's cells."""
    lines = [list(line) for _, line in groupby(band, lambda fragment: fragment.line)]
    has_values = any(fragment.is_value for fragment in band)
    rows: list[list[Fragment]] = []
    others = []
    for line in lines:
        if not (any(fragment.is_value for fragment in line) if has_values else line[0].first_column == 0):
            others.append(line)
        elif rows and _is_beside(line, rows[-1]):
            rows[-1] += line
        else:
            rows.append(list(line))
    heights = [row[0].middle for row in rows]
    pitch = median([second - first for first, second in pairwise(heights)] or [0.0])
    alone = []
    # The nearest lines first, so that a label of many lines grows outwards from its row.
    for line in sorted(others, key=lambda line: min((abs(line[0].middle - at) for at in heights), default=0)):
        below = bisect(heights, line[0].middle)
        owner = _owner(line, rows[below - 1] if below else None, rows[below] if below < len(rows) else None, pitch)
        if owner is None:
            alone.append(line)
        else:
            owner += line
    return sorted([*rows, *alone], key=lambda row: row[0].middle)


def _is_beside(line: Sequence[Fragment], row: Sequence[Fragment]) -> bool:
    is_free = not {column for own in line for column in own.columns} & {column for own in row for column in own.columns}
    return is_free and line[0].middle - row[0].middle < OFFSET * line[0].size


def _owner(line: Band, above: Band | None, below: Band | None, pitch: float) -> Band | None:
    """`pitch` is the usual distance between rows. Where cells are padded, the lines of one cell are nearer."""
    at, size = line[0].middle, line[0].size
    up = at - max(fragment.middle for fragment in above) if above else 1e9
    down = min(fragment.middle for fragment in below) - at if below else 1e9
    # A label midway between an estimate and its bracket belongs to the estimate.
    nearest, distance = (above, up) if up < down + 0.25 * size else (below, down)
    if nearest is None or distance > (LEADING + 0.5) * size:
        return None
    own: dict[int, list[Fragment]] = defaultdict(list)
    for fragment in nearest:
        own[fragment.first_column].append(fragment)
    if distance < OFFSET * size or (distance < LEADING * size and distance < 0.8 * pitch and len(line[0].columns) == 1):
        return nearest
    if nearest is above and line[0].first_column > 0 and all(own[fragment.first_column] for fragment in line):
        return None if any(fragment.text == "-" for fragment in line) else above
    label = own[line[0].first_column]
    if len(line) > 1:
        return None
    if below and down < LEADING * size and _lacks_its_label(below, line[0]):
        return below
    return above if nearest is above and label and _goes_on(label[-1].text, line[0].text) else None


def _lacks_its_label(row: Band, label: Fragment) -> bool:
    is_of_estimates = row[0].is_decimal and not row[0].is_bracketed
    return is_of_estimates and all(fragment.first_column > label.last_column for fragment in row)


def _goes_on(label: str, rest: str) -> bool:
    return is_unfinished(label) or (" " in label and (rest[0].islower() or rest[0] == "(") and not rest.endswith(":"))
