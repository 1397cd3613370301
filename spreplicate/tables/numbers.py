"""Reading columns of numbers written with either decimal mark."""

import math
import re
from collections.abc import Sequence

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import DataError, check_choice
from spreplicate.tables.cells import Cell

MISSING = frozenset({"", "na", "n/a", "nan", "<na>", "null", "none", "#n/a", "#null!", ".", "-", "–", "—"})
MINUS_SIGNS = str.maketrans(dict.fromkeys("−–‒‐‑﹣－", "-"))
_SPACES = " '’\u00a0\u202f\u2009"


def _grammar(point: str, group: str) -> re.Pattern[str]:
    whole = rf"(?:[1-9]\d{{0,2}}(?:[{group}{_SPACES}]\d{{3}})+|\d+)"
    return re.compile(rf"[+-]?(?:(?:{whole}(?:[{point}]\d*)?|[{point}]\d+)(?:e[+-]?\d+)?|inf(?:inity)?)", re.I | re.A)


_GRAMMARS = {".": _grammar(".", ","), ",": _grammar(",", ".")}
_TO_PYTHON = {".": str.maketrans("", "", "," + _SPACES), ",": str.maketrans(",", ".", "." + _SPACES)}
_UNUSUAL_CHARACTER = re.compile(r"[^0-9.eE+\-]")


def parse_number(cell: Cell, decimal: str) -> float | None:
    """The cell's value under one decimal mark: NaN if it is marked missing, None if it is no number."""
    if not isinstance(cell, str):
        return cell
    if cell.lower() in MISSING:
        return math.nan
    text = cell.translate(MINUS_SIGNS)
    return float(text.translate(_TO_PYTHON[decimal])) if _GRAMMARS[decimal].fullmatch(text) else None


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
    columns: Sequence[Sequence[Cell]], lines: Sequence[int], source: str, delimiter: str | None, decimal: str | None
) -> list[FloatArray | None]:
    """Each column as numbers, or None where it is text.

    A column such as 1.234 reads both ways. It follows the file's other columns or, failing those, is refused.
    """
    if decimal is not None:
        check_choice("decimal", decimal, _GRAMMARS)
        return [_parse_column(cells, decimal) for cells in columns]
    readings = [{mark: _parse_column(cells, mark) for mark in ".,"} for cells in columns]
    shown = {mark for by in readings for mark, other in (".,", ",.") if by[mark] is not None and by[other] is None}
    parsed: list[FloatArray | None] = []
    for cells, reading in zip(columns, readings, strict=True):
        point, comma = reading["."], reading[","]
        if point is None or comma is None or np.array_equal(point, comma, equal_nan=True):
            parsed.append(comma if point is None else point)
            continue
        row = int(np.flatnonzero(np.nan_to_num(point) != np.nan_to_num(comma))[0])
        if len(shown) == 1:
            parsed.append(reading[next(iter(shown))])
        elif delimiter == "," and not shown and "." in str(cells[row]):
            parsed.append(point)  # Programs that separate by commas write a decimal point.
        else:
            raise DataError(
                f'{source}, line {lines[row]}: "{cells[row]}" can be {point[row]:g} or {comma[row]:g}. '
                'Name the decimal mark: decimal="." or decimal="," (--decimal).'
            )
    return parsed
