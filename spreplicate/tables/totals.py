"""Rows that are no observations: totals, the row of a whole province, and the headings of sections."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import warn
from spreplicate.tables.grid import Cell, Grid, cell_text, filled

# A row's label stands in one of its first cells, after a number or a code.
LABEL_COLUMNS = 3
_SUM_WORD = r"(?:(?:grand |sub ?-?)?total|jumlah(?: total)?|sum)"
_WORD = rf"(?:{_SUM_WORD}|rata[- ]?rata|rata2|rerata|average|mean)"
_TOTAL = re.compile(rf"{_WORD}(?: (?:provinsi|nasional|keseluruhan)\b.*|\s*[/(]?\s*{_WORD}\)?)?\s*:?", re.I)
_SECTION = re.compile(r"(kabupaten|kota)(?:\s*/\s*(?:regency|regencies|municipality|city))?", re.I)
# Indonesia and its provinces, but for the three that share their name with a town
_PROVINCE = re.compile(
    r"(?:prov(?:insi|\.)? )?(?:(?:jawa|sumat[e]?ra|kalimantan|sulawesi|nusa tenggara|papua|maluku)"
    r"(?: (?:barat(?: daya)?|tengah|timur|utara|selatan|tenggara|pegunungan))?|aceh|riau|lampung|banten|bali"
    r"|kep(?:ulauan|\.) (?:riau|bangka belitung)|dki jakarta|d\.? ?i\.? yogyakarta|indonesia|nasional)",
    re.I,
)
# A sum is evidence if it has this many parts, and its rounding leaves it this exact.
_FEWEST_PARTS, _SUM_PRECISION = 5, 1e-3


def is_total(cell: Cell) -> bool:
    return isinstance(cell, str) and _TOTAL.fullmatch(cell) is not None


def marks_no_observation(labels: Iterable[Cell]) -> bool:
    return any(is_total(label) or _SECTION.fullmatch(cell_text(label)) for label in labels)


def without_labelled_totals(grid: Grid) -> Grid:
    found: set[int] = set()
    for j in range(min(LABEL_COLUMNS, len(grid.rows[0])) if len(grid.rows) > 1 else 0):
        labels = Counter(row[j] for row in grid.rows)
        totals = {label for label in labels if is_total(label)}
        # Among a few labels that all repeat, such as Male, Female and Total, it is a category.
        if len(labels) - len(totals) < _FEWEST_PARTS:
            totals = {label for label in totals if labels[label] == 1}
        rows = [i for i, row in enumerate(grid.rows) if row[j] in totals] if totals else []
        ends = {*range(len(totals)), *range(len(grid.rows) - len(totals), len(grid.rows))}
        if ends & set(rows) and len(rows) < len(grid.rows):
            found.update(rows)
    for position in sorted(found):
        warn(f"{grid.place(position)}: taken as a row of totals, and left out.")
    return grid.without(found)


def without_sections(grid: Grid) -> Grid:
    """BPS lists regencies and towns under a heading each. A name that both have takes its heading as a prefix."""
    sections = {
        i: (row.index(cells[0]), found[1].title())
        for i, row in enumerate(grid.rows)
        if row.count("") == len(row) - 1 > 0 and (found := _SECTION.fullmatch(cell_text((cells := filled(row))[0])))
    }
    if not sections:
        return grid
    rows, heading = [list(row) for row in grid.rows], ""
    names = Counter(cell for row in rows for cell in row[:LABEL_COLUMNS] if re.match(r"[^\W\d]", cell_text(cell)))
    for i, row in enumerate(rows):
        if i in sections:
            heading = sections[i][1]
            warn(f"{grid.place(i)}: taken as the heading of a section, and left out.")
        elif heading and len(sections) == 2:
            row[:LABEL_COLUMNS] = [f"{heading} {cell}" if names[cell] == 2 else cell for cell in row[:LABEL_COLUMNS]]
    return replace(grid, rows=rows).without(sections)


def whole_rows(table: pd.DataFrame) -> dict[int, tuple[bool, str]]:
    """The first or last row, if it seems to stand for all the others: whether that is plain, and the evidence."""
    found = {}
    for position in (0, len(table) - 1) if len(table) > _FEWEST_PARTS else ():
        numeric = (name for name in table.columns if table[name].dtype.kind in "if")
        if name := next((own for own in numeric if _is_sum(table[own].to_numpy(dtype=float), position)), None):
            found[position] = True, f'its "{name}" is the sum of the other rows'
            continue
        signs = [sign for name in table.columns[:LABEL_COLUMNS] for sign in _signs(table[name], position)]
        # Capitals or a missing number alone mean little.
        if any(is_telling for is_telling, _ in signs):
            found[position] = len(signs) > 1, " and ".join(reason for _, reason in signs)
    return found


def _is_sum(values: FloatArray, position: int) -> bool:
    whole = values[position]
    with np.errstate(all="ignore"):
        gap = abs(np.nansum(values) - 2 * whole)
    if not 0 < whole < np.inf or not gap <= _SUM_PRECISION * whole:
        return False
    parts = np.delete(values, position)
    if np.any(parts < 0) or np.count_nonzero(parts > 0) < _FEWEST_PARTS:
        return False
    places = next((digits for digits in range(9) if np.array_equal(values.round(digits), values, equal_nan=True)), 9)
    # Small counts add up to one of their number by chance.
    return bool(whole * 10**places >= 100 and gap <= max(np.sqrt(len(parts)) * 10.0**-places, 1e-9 * whole))


def _signs(cells: "pd.Series[Any]", position: int) -> list[tuple[bool, str]]:
    """How a row's code or name differs from those of its nearest rows, and whether that is telling by itself."""
    own, *others = (cells.iloc[:200] if position == 0 else cells.iloc[:-200:-1]).tolist()
    others = [cell_text(other if isinstance(other, str) else float(other)) for other in others if pd.notna(other)]
    if len(set(others)) < _FEWEST_PARTS:
        return []
    if pd.isna(own):
        return [(False, f'it has no "{cells.name}"')] if all(map(str.isdecimal, others)) else []
    text = cell_text(own if isinstance(own, str) else float(own))
    if all(re.fullmatch(r"\d{4}", other) and other[:2] == text[:2] for other in others):
        # A province's code ends in 00, and so does the first of a run of years.
        is_province = text[2:] in ("", "00") and text not in others and not "1900" <= text <= "2000"
        return [(True, f"{text} is the code of a province")] * is_province
    name = re.sub(r"^[\[(]?\d+[\]).]?\s+", "", text)
    provinces = sum(_PROVINCE.fullmatch(other) is not None for other in others) / len(others)
    is_country = name.casefold() in ("indonesia", "nasional")
    if not _PROVINCE.fullmatch(name) or text in others or (provinces > 0 and not is_country):
        return []
    signs = [(not is_country or provinces > 0.5, f'"{text}" names a larger region')]
    if is_country and provinces > 0.5:
        signs.append((True, "the others are its provinces"))
    elif name.casefold().startswith("prov") or (name.isupper() and not any(map(str.isupper, others))):
        signs.append((False, "it is set apart from the other names"))
    return signs
