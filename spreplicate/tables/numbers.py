"""Reading columns of numbers written with either decimal mark."""

import math
import re
from collections.abc import Sequence

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import DataError, check_choice, warn
from spreplicate.tables.grid import Cell, Grid

# These mean a missing value among categories too. The words below could be a category's name.
MISSING_MARKS = ("NA", "#N/A", "N/A", ".", "..", "...", "…", "-", "--", "–", "—")
MISSING = frozenset({"", "n.a.", "n.a", "nan", "<na>", "null", "none", "#null!", *map(str.lower, MISSING_MARKS)})
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‒‐‑﹣－", "-"))
_SPACES = " '’\u00a0\u202f\u2009"


def _grammar(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.I | re.A)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}
_UNUSUAL_CHARACTER = re.compile(r"[^0-9.eE+\-]")
# Stars, daggers, raised digits, "a)", "[1]", and the letters for estimated, revised and provisional figures
_FOOTNOTE = re.compile(r"(?:[*†‡]{1,4}\)?|[¹²³⁴-⁹ᵃᵇᶜᵉʳˣ]{1,2}⁾?|(?<=\s)\d\)|\(?[a-z]\)|\[\w\]|[erp]|x{1,3})$")
_QUANTITY = re.compile(
    r"(?:(?P<before>Rp\.?|US\$|USD|IDR|[$€£])\s?)?(?P<number>[-+−]?\d[\d.,]*)\s?(?P<after>[%‰°]C?|[^\W\d][^\d]*[23]?)?",
)


def parse_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value under one decimal mark: NaN if it is marked missing, None if it is no number."""
    if not isinstance(cell, str):
        return cell
    if cell.lower() in MISSING:
        return math.nan
    text = cell.translate(MINUS_SIGNS)
    return float(text.translate(_TO_PYTHON[decimal])) if _GRAMMARS[decimal].fullmatch(text) else None


def is_missing(cell: Cell) -> bool:
    return isinstance(cell, str) and cell.lower() in MISSING


def without_mark(cell: Cell) -> Cell:
    """The cell without a footnote mark at its end."""
    if not isinstance(cell, str) or len(cell) > 40 or is_missing(cell):
        return cell
    return _FOOTNOTE.sub("", cell).rstrip() or cell


def is_number(cell: Cell) -> bool:
    return any((value := parse_number(cell, mark)) is not None and not math.isnan(value) for mark in ".,")


def _parse_column(cells: Sequence[Cell], decimal: str) -> FloatArray | None:
    text = "".join(map(str, cells))
    if not _UNUSUAL_CHARACTER.search(text) and (decimal == "." or "." not in text):
        try:
            return np.array(cells, dtype=float)
        except ValueError:
            pass  # A blank or a dash: take the cells one by one.
    values = []
    for cell in cells:
        if (value := parse_number(cell, decimal)) is None:
            return None
        values.append(value)
    return np.array(values)


def parse_columns(
    columns: Sequence[Sequence[Cell]], grid: Grid, decimal: str | None, names: Sequence[str] | None = None
) -> tuple[list[FloatArray | None], str | None]:
    """Each column as numbers, or None where it is text; and the decimal mark, if the file shows one.

    A column such as 1.234 reads both ways. It follows the file's other columns or, failing those, is refused. With
    `names` the columns are variables, which may have footnote marks or thousands of their own.
    """
    if names is not None:
        columns = [
            _unmarked(cells, f'{grid.name}, column "{name}"') for cells, name in zip(columns, names, strict=True)
        ]
    if decimal is not None:
        check_choice("decimal", decimal, _GRAMMARS)
        return [_parse_column(cells, decimal) for cells in columns], decimal
    readings = [{mark: _parse_column(cells, mark) for mark in ".,"} for cells in columns]
    shown = {mark for by in readings for mark, other in (".,", ",.") if by[mark] is not None and by[other] is None}
    parsed: list[FloatArray | None] = []
    for j, (cells, reading) in enumerate(zip(columns, readings, strict=True)):
        point, comma = reading["."], reading[","]
        if point is None or comma is None or np.array_equal(point, comma, equal_nan=True):
            chosen = comma if point is None else point
        else:
            row = int(np.flatnonzero(np.nan_to_num(point) != np.nan_to_num(comma))[0])
            if len(shown) == 1:
                chosen = reading[next(iter(shown))]
            elif grid.delimiter == "," and not shown and "." in str(cells[row]):
                chosen = point  # Programs that separate by commas write a decimal point.
            else:
                raise DataError(
                    f'{grid.place(row)}: "{cells[row]}" can be {point[row]:g} or {comma[row]:g}. '
                    'Name the decimal mark: decimal="." or decimal="," (--decimal).'
                )
        if names is not None and chosen is not None and may_be_thousands(chosen):
            other = comma if chosen is point else point
            chosen = _as_thousands(chosen, other, f'{grid.name}, column "{names[j]}"')
        parsed.append(chosen)
    return parsed, next(iter(shown)) if len(shown) == 1 else None


def _unmarked(cells: Sequence[Cell], place: str) -> Sequence[Cell]:
    """The cells without footnote marks, if that makes them numbers."""
    if not _UNUSUAL_CHARACTER.search("".join(cell for cell in cells if isinstance(cell, str)).replace(",", "")):
        return cells
    bare, marked = [], []
    for cell in cells:
        bare.append(without_mark(cell))
        if not is_number(bare[-1]) and not is_missing(bare[-1]):
            return cells
        if bare[-1] != cell:
            marked.append(cell)
    # Short whole numbers with a letter, such as 12a and 12b, are labels.
    if not marked or any(re.fullmatch(r"\d{1,4} ?[a-z]", str(cell)) for cell in marked):
        return cells
    warn(f'{place}: the footnote marks of {len(marked)} cells, as in "{marked[0]}", were left out.')
    return bare


def may_be_thousands(values: FloatArray) -> bool:
    """Whether whole hundreds stand among small numbers with three decimals, as 824 does beside 1.364."""
    if not np.any(values >= 100) or np.any((values < 1) | (values >= 1000)):
        return False
    whole, broken = values[values % 1 == 0], values[values % 1 > 0]
    if len(whole) < 2 or len(broken) < 2 or not np.array_equal(broken.round(3), broken):
        return False
    return bool(np.median(whole) > max(100, 10 * np.median(broken)) and np.any(broken.round(2) != broken))


def _as_thousands(values: FloatArray, other: FloatArray | None, place: str) -> FloatArray:
    """`other` is the reading with thousands, if every cell allows one."""
    whole, broken = values[values % 1 == 0], values[values % 1 > 0]
    mixture = f"{place} mixes numbers like {whole.max():g} with {broken[0]:.3f}"
    if other is None or other is values or np.array_equal(other, values, equal_nan=True) or broken.max() >= 100:
        warn(f"{mixture}. That was read as a decimal; if it means thousands, remove the separators.")
        return values
    warn(f"{mixture}, which was read as {1000 * broken[0]:.0f}. If it is no thousands separator, pass decimal=.")
    return other


def quantity_of(text: str) -> tuple[str, str] | None:
    """The number and the unit of a cell such as "6.5 th", "12%" or "Rp 1.200"."""
    found = _QUANTITY.fullmatch(text)
    if found is None or not is_number(found["number"]) or not (found["before"] or found["after"]):
        return None
    return found["number"], f"{found['before'] or ''} {found['after'] or ''}".strip().casefold()
