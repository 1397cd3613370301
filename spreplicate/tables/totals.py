"""Rows that are no observations: totals, the row of a whole province, and the headings of sections."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import warn
from spreplicate.lexicon import alternatives, folded, key, keys
from spreplicate.tables.grid import Cell, Grid, cell_text, filled

# A row's label stands in one of its first cells, after a number or a code.
LABEL_COLUMNS = 3
# A sum is evidence if it has this many parts, and its rounding leaves it this exact.
_FEWEST_PARTS, _SUM_PRECISION = 5, 1e-3
# A rounded mean lies this near the exact one, in standard deviations.
_MEAN_PRECISION = 0.01


@cache
def _total() -> re.Pattern[str]:
    word, after = alternatives("pieces", "certain_total"), alternatives("places", "after_total")
    return re.compile(rf"{word}(?: {after}\b.*|\s*[/(]?\s*{word}\)?)?\s*:?")


@cache
def _section() -> re.Pattern[str]:
    heading, translated = alternatives("places", "section"), alternatives("places", "section_translated")
    return re.compile(rf"{heading}(?:\s*/\s*{translated})?")


@cache
def _larger_region() -> re.Pattern[str]:
    kind = alternatives("region_kinds", "province")
    province, country = alternatives("places", "province"), alternatives("places", "country")
    return re.compile(rf"(?P<kind>{kind}\.? )?(?:{province}|{country})")


def is_total(cell: Cell) -> bool:
    """Whether the label alone shows a total."""
    return isinstance(cell, str) and _total().fullmatch(folded(cell)) is not None


def is_called_a_total(cell: object) -> bool:
    """Whether some language calls a total so. In another, it may be the name of a place."""
    return isinstance(cell, str) and (is_total(cell) or key(cell) in keys("places", "total"))


def _is_section(cell: Cell) -> bool:
    return isinstance(cell, str) and _section().fullmatch(folded(cell)) is not None


def marks_no_observation(labels: Iterable[Cell]) -> bool:
    # Folding a long column at once is much faster than folding each label.
    texts = folded("\0".join(label for label in labels if isinstance(label, str))).split("\0")
    total, section = _total(), _section()
    return any(total.fullmatch(text) or section.fullmatch(text) for text in texts)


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
        i: (row.index(cells[0]), cell_text(cells[0]).partition("/")[0].strip().title())
        for i, row in enumerate(grid.rows)
        if row.count("") == len(row) - 1 > 0 and _is_section((cells := filled(row))[0])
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
        elif label := _label_of_total(table, position):
            is_mean = _holds_means(table, position)
            found[position] = is_mean, f'it is called "{label}"' + (" and holds the others' means" if is_mean else "")
    return found


def _label_of_total(table: pd.DataFrame, position: int) -> str | None:
    """A label that repeats is a category, as Total is beside Male and Female."""
    for name in table.columns[:LABEL_COLUMNS]:
        label = table[name].iloc[position]
        if is_called_a_total(label) and (table[name] == label).sum() == 1:
            return str(label)
    return None


def _holds_means(table: pd.DataFrame, position: int) -> bool:
    """Whether most of the row's numbers are the means of their columns, more exactly than chance would have it."""
    columns = [table[name].to_numpy(dtype=float) for name in table.columns if table[name].dtype.kind in "if"]
    agree = [_is_mean(values, position) for values in columns if np.isfinite(values[position])]
    return sum(agree) > max(1, len(agree) / 2)


def _is_mean(values: FloatArray, position: int) -> bool:
    parts = np.delete(values, position)
    parts = parts[np.isfinite(parts)]
    if len(parts) < _FEWEST_PARTS:
        return False
    with np.errstate(all="ignore"):
        return bool(abs(parts.mean() - values[position]) < _MEAN_PRECISION * parts.std())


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
    provinces = sum(_larger_region().fullmatch(folded(other)) is not None for other in others) / len(others)
    is_country = key(name) in keys("places", "country")
    larger = _larger_region().fullmatch(folded(name))
    if not larger or text in others or (provinces > 0 and not is_country):
        return []
    signs = [(not is_country or provinces > 0.5, f'"{text}" names a larger region')]
    if is_country and provinces > 0.5:
        signs.append((True, "the others are its provinces"))
    elif larger["kind"] or (name.isupper() and not any(map(str.isupper, others))):
        signs.append((False, "it is set apart from the other names"))
    return signs
