"""Recognising dates, whether typed as such or written as text."""

import datetime
import re
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import DataError

_YEAR_FIRST = re.compile(r"(\d{4})([-/.])(\d\d?)\2(\d\d?)(?:[ T](\d\d?):(\d\d)(?::(\d\d)(?:\.\d+)?)?)?")
_YEAR_LAST = re.compile(r"(\d\d?)([-/.])(\d\d?)\2(\d{4})")
_EPOCH = datetime.datetime(1970, 1, 1)
_DAY = datetime.timedelta(days=1)


def days_of(values: "pd.Series[Any]") -> FloatArray | None:
    """Dates as days since 1970, as in R, and durations as days. None if the column holds neither."""
    if pd.api.types.is_numeric_dtype(values) or isinstance(values.dtype, pd.CategoricalDtype):
        return None
    codes, distinct = pd.factorize(values)
    labels = distinct.tolist()
    days = [_typed_days(label) for label in labels]
    if None in days and (days := _written_days([str(label).strip() for label in labels], str(values.name))) == []:
        return None
    return np.array([*days, np.nan], dtype=float)[codes] if labels else None


def _typed_days(label: object) -> float | None:
    if isinstance(label, pd.Period):
        label = label.start_time
    if isinstance(label, datetime.timedelta):
        return label / _DAY
    if isinstance(label, datetime.datetime):
        return (label.replace(tzinfo=None) - _EPOCH) / _DAY
    return (label - _EPOCH.date()) / _DAY if isinstance(label, datetime.date) else None


def date_readings(texts: list[str]) -> list[list[float | None]]:
    """The days that the texts stand for, if all are whole dates: one reading, or the day-first and month-first ones."""
    readings = []
    if all(found := [_YEAR_FIRST.fullmatch(text) for text in texts]):
        readings = [_days([match.group(1, 3, 4, 5, 6, 7) for match in found if match])]
    elif all(found := [_YEAR_LAST.fullmatch(text) for text in texts]):
        readings = [_days([match.group(*order) for match in found if match]) for order in ((4, 3, 1), (4, 1, 3))]
    return [days for days in readings if days]


def _written_days(texts: list[str], name: str) -> list[float | None]:
    """Empty unless every text is a whole date."""
    readings = date_readings(texts)
    if readings and readings[0] != readings[-1]:
        raise DataError(
            f'The dates in "{name}", such as {texts[0]}, can have the day or the month first. '
            f"Write them as 2020-12-31 or, if they are categories, use C({name})."
        )
    return readings[0] if readings else []


def _days(fields: list[tuple[Any, ...]]) -> list[float | None]:
    try:
        return [_typed_days(datetime.datetime(*(int(part or 0) for part in parts))) for parts in fields]  # type: ignore[arg-type]
    except ValueError:
        return []
