"""Links typed in a table: a row for each pair of units, or a row for each unit with its neighbours."""

import re
import unicodedata
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache

import pandas as pd

from spreplicate.errors import WeightsError, listing, warn
from spreplicate.lexicon import key, meaning_of, phrases
from spreplicate.tables.body import without_notes
from spreplicate.tables.grid import Grid, cell_text, filled
from spreplicate.tables.numbers import is_missing, is_number, parse_columns
from spreplicate.tables.spellings import nearest_ids, positions_however_spelt
from spreplicate.weights.core import Weights
from spreplicate.weights.links import Links, weights_of

# Titles and headings take at most this many rows.
_MOST_HEADINGS = 5
# In a list of neighbours, at least this share of the names are those of other rows.
_LEAST_LIKENESS = 0.8


def read_pairs(grid: Grid, style: str, values: str | None, order: str, decimal: str | None) -> Weights | None:
    """An edge list, such as ArcGIS's id, NID and WEIGHT. None if the table is not one."""
    grid = without_notes(grid)
    if (named := _named_columns(grid)) is not None:
        return _of_named_columns(grid, named, style, values, order, decimal)
    width = len(filled(grid.rows[-1]))
    start = next(i for i, row in enumerate(grid.rows) if len(filled(row)) >= width)
    rows = [[cell_text(cell) for cell in filled(row)] for row in grid.rows[start:]]
    if not 2 <= width <= 4 or len(rows) < max(2, width - 1) or any(len(row) != width for row in rows[1:]):
        return None
    cells = {cell for row in rows[1:] for cell in row}
    has_head = not cells & set(rows[0]) and not any(map(is_number, rows[0]))
    head = rows.pop(0) if has_head else [""] * width
    above = [cell_text(cell) for cell in filled(grid.rows[start - 1])] if start and not has_head else []
    if len(above) == width - 1 > 1 and not any(map(is_number, above)):
        head = ["", *above]  # R leaves its row names without a heading.
    is_numbered = width == 4 or (width == 3 and any(head) and (not head[0] or _heading(head[0]) == "row_number"))
    origins, targets, *third = list(zip(*rows, strict=True))[is_numbered:]
    head = head[is_numbered:]
    # Most targets are origins too or, if each pair is listed once, at least some.
    if not set(targets) & set(origins) or any(re.search("[,;]", cell) for cell in set(targets) - set(origins)):
        return None
    if len(set(zip(origins, targets, strict=True))) < 0.9 * len(rows) or len(set(origins)) == len(rows) > 4:
        return None
    body = grid.take(range(start + has_head, len(grid.rows)))
    numbers = parse_columns(third, body, decimal)[0][0] if third else [1.0] * len(rows)
    if numbers is None:
        return None
    # ArcGIS's text file has the name of the ids alone on its first line.
    links = Links(grid.name, id_name=head[0] if head[1].upper() == "NID" else above[0] if len(above) == 1 else "")
    values = values or ("given" if third and _heading(head[-1]) == "weight" else None)
    return _of_pairs(links, zip(body.lines, origins, targets, numbers, strict=True), style, values, order, bool(third))


def _heading(text: str) -> str | None:
    return meaning_of("links", text)


def _named_columns(grid: Grid) -> list[int] | None:
    """Where the first row's headings say which columns hold the origin, the target and the value."""
    head = [_heading(cell_text(cell)) for cell in grid.rows[0]]
    found = [[j for j, name in enumerate(head) if name == part] for part in ("origin", "target", "weight", "distance")]
    origin, target, value = found[0], found[1], found[2] or found[3]
    is_plain = len(origin) == len(target) == len(value) == 1 and len(grid.rows) > 1
    return origin + target + value if is_plain else None


def _of_named_columns(
    grid: Grid, named: list[int], style: str, values: str | None, order: str, decimal: str | None
) -> Weights:
    head, body = grid.rows[0], grid.take(range(1, len(grid.rows)))
    rows = [[cell_text(row[j]) if j < len(row) else "" for j in named] for row in body.rows]
    for position, row in enumerate(rows):
        if "" in row or not is_number(row[2]):
            raise WeightsError(f"{body.place(position)}: expected two ids and a number that is not negative.")
    origins, targets, third = zip(*rows, strict=True)
    if (numbers := parse_columns([third], body, decimal)[0][0]) is None:
        raise WeightsError(f'{grid.name}: column "{head[named[2]]}" mixes decimal points and commas. Use one.')
    values = values or ("given" if _heading(cell_text(head[named[2]])) == "weight" else None)
    return _of_pairs(
        Links(grid.name), zip(body.lines, origins, targets, numbers, strict=True), style, values, order, True
    )


def _of_pairs(
    links: Links,
    rows: Iterable[tuple[int, str, str, float]],
    style: str,
    values: str | None,
    order: str,
    has_values: bool,
) -> Weights:
    spellings: dict[str, str] = {}
    merged: dict[str, str] = {}

    def unit(text: str) -> str:
        """Its first spelling, whatever the case and padding. Matlab writes the id 2 as 2.0000."""
        text = re.sub(r"^(\d+)\.0{3,}$", r"\1", text)
        first = spellings.setdefault(unicodedata.normalize("NFKC", text).casefold().strip(". "), text)
        if first != text:
            merged[text] = first
        return first

    for line, origin, target, number in rows:
        links.add(line, unit(origin), unit(target), float(number))
    notes = _returned(links)
    if merged:
        pairs = listing(f'"{text}" and "{first}"' for text, first in merged.items())
        notes.append(warn(f"{links.name}: these spellings were taken as one unit: {pairs}."))
    weights = weights_of(links, style, values, order, has_values)
    return replace(weights, notes=(*weights.notes, *notes))


def _returned(links: Links) -> list[str]:
    """A list in which no link is returned names each pair once."""
    if any((target, origin) in links.pairs for origin, target in links.pairs if origin != target):
        return []
    links.pairs |= {(target, origin): entry for (origin, target), entry in links.pairs.items()}
    return [warn(f"{links.name} lists each pair once, so links go both ways. For one-way links, use a GWT file.")]


def read_neighbours(grid: Grid, style: str, order: str) -> Weights | None:
    """Rows such as "1: 2, 7", in one cell or in several. None if the table is not such a list."""
    grid = without_notes(grid)
    rows = [_fields(grid, i) for i in range(len(grid.rows))]
    best: tuple[float, int, int, int] = (0.0, 0, 0, 0)
    # The neighbours follow a unit's number, its name and their count, of which the table may have any.
    for first in (1, 2, 3, 4):
        for own in range(min(first, 3)):
            best = max(best, _fit_of_layout(rows, own, first), key=lambda fit: fit[0])
    share, own, first, start = best
    if share < _LEAST_LIKENESS or len(rows) - start < 3:
        return None
    links = Links(grid.name, units=[row[own] for row in rows[start:]])
    if repeated := [unit for unit, count in Counter(links.units).items() if count > 1]:
        raise WeightsError(f"{grid.name}: this list of neighbours has several rows for {listing(repeated)}.")
    _refuse_lost_zeros(grid, links.units)
    named = _neighbours_by_row(rows[start:], first, links.units)
    spelt = _as_units([other for others in named for other in others], links.units)
    for line, unit, others in zip(grid.lines[start:], links.units, named, strict=True):
        for other in others:
            if other not in spelt:
                near = nearest_ids(other, links.units)
                hint = f' Did you mean "{near[0]}"?' if near else ""
                raise WeightsError(f'{grid.name}, line {line}: the neighbour "{other}" has no row in this list.{hint}')
            links.add(line, unit, spelt[other])
    return weights_of(links, style, None, order, has_values=False)


def _refuse_lost_zeros(grid: Grid, units: list[str]) -> None:
    """A spreadsheet stores "2,1" and "2,10" as the same number, so such a cell is unclear if both units exist."""
    known = set(units)
    for line, row in zip(grid.lines, grid.rows, strict=True):
        for text in (cell_text(cell) for cell in row if isinstance(cell, float)):
            first, _, second = text.partition(".")
            meant = [other for other in (second, f"{second}0", f"{second}00") if second and other in known]
            if text not in known and meant and meant != [second]:
                raise WeightsError(
                    f'{grid.name}, line {line}: the cell {text} is stored as a number, and may have been "{first},'
                    f'{meant[-1]}". Format the column as text and type it again, or give each neighbour a cell.'
                )


def _fields(grid: Grid, position: int) -> list[str]:
    cells = [cell_text(cell) for cell in grid.rows[position]]
    while cells[0] == "":
        cells.pop(0)
    unit, colon, others = cells[0].partition(":")
    return [unit.strip(), others.strip(), *cells[1:]] if colon else [cell for cell in cells if cell != ":"]


def _neighbours_by_row(rows: list[list[str]], first: int, units: list[str]) -> list[list[str]]:
    unit_keys = " ".join(map(key, units))
    return [_neighbours(row[first:], unit_keys) for row in rows]


def _neighbours(cells: list[str], unit_keys: str) -> list[str]:
    names = []
    for cell in cells:
        if re.fullmatch(r"[\d\s,;.]+", cell):
            # A spreadsheet turns "2,7" into the number 2.7.
            names += re.split(r"[\s,;]+|(?<!\d\d)\.|\.$", cell)
            continue
        for listed in re.split(rf"\s*[,;\n]\s*(?:(?:{_conjunctions()})\s+)?|\.$", cell):
            names += _split_at_conjunctions(listed, unit_keys)
    return [name for name in names if not is_missing(name) and meaning_of("links", name) != "no_neighbour"]


@cache
def _conjunctions() -> str:
    return "|".join(map(re.escape, [*phrases("words", "and"), "&"]))


def _split_at_conjunctions(text: str, unit_keys: str) -> list[str]:
    """A conjunction within a unit's own name, as in Castilla y León, separates nothing."""
    first, *rest = re.split(rf"(\s+(?:{_conjunctions()})\s+)", text)
    names = [first]
    for conjunction, name in zip(rest[::2], rest[1::2], strict=True):
        around = names[-1].rpartition(" ")[2] + conjunction + name.partition(" ")[0]
        if key(conjunction) and key(around) in unit_keys:
            names[-1] += conjunction + name
        else:
            names.append(name)
    return names


def _as_units(names: list[str], units: list[str]) -> dict[str, str]:
    """The unit that each name stands for, however it is spelt."""
    labels, index = pd.Index(list(dict.fromkeys(names))), pd.Index(list(dict.fromkeys(units)))
    positions = positions_however_spelt(labels, index)
    return {name: index[at] for name, at in zip(labels, positions, strict=True) if at >= 0}


def _fit_of_layout(rows: list[list[str]], own: int, first: int) -> tuple[float, int, int, int]:
    """With the unit in cell `own` and its neighbours from `first` on: how like a list it is, and where that starts."""
    units = [row[own] if own < len(row) else "" for row in rows]
    named = _neighbours_by_row(rows, first, units)
    spelt = _as_units([other for others in named for other in others], list(filter(None, units)))
    known = set(spelt.values())
    is_record = [
        unit in known or any(other in spelt for other in others) for unit, others in zip(units, named, strict=True)
    ]
    # Stata puts the number of units alone on the first line. Any other row that is like the rest is an island's.
    announces = len(filled(rows[0])) == 1 and rows[0][0] == str(len(rows) - 1)
    start = 1 if announces else next((i for i in range(len(rows)) if is_record[i] or _is_island(rows[i], first)), 0)
    pairs = [
        (unit, spelt.get(other)) for unit, others in zip(units[start:], named[start:], strict=True) for other in others
    ]
    if start > _MOST_HEADINGS or not pairs or "" in units[start:] or 2 * len(set(units)) < len(units):
        return 0.0, own, first, start
    if 3 * sum("," in unit for unit in units) > len(units):  # That column holds the lists.
        return 0.0, own, first, start
    distinct = {(unit, other) for unit, other in pairs if other not in (None, unit)}
    returned = sum((other, unit) in distinct for unit, other in distinct)
    # A column of counts looks like neighbours, but those are not returned. Leaving out real ones loses some too.
    counts_follow = first > 1 and all(
        row[first - 1 : first] == [str(len(others))] for row, others in zip(rows[start:], named[start:], strict=True)
    )
    skipped = {row[first - 1] for row in rows[start:] if first - 1 != own and first <= len(row)}
    skips_units = not counts_follow and len(skipped & set(units)) > len(skipped) / 2
    share = (len(distinct) + 0.1 * returned) / len(pairs) + 0.2 * counts_follow
    return 0.0 if skips_units else share, own, first, start


def _is_island(row: list[str], first: int) -> bool:
    return is_number(row[0]) and not _neighbours(row[first:], "")
