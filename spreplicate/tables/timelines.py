"""Periods as points on a line, to see whether they are evenly spaced.

Most labels can be counted in several ways: dates in days or in months, and 201912 as a number or as a month.
Each way gives a timeline, and the periods are even if they are so on any.
"""

import datetime
import re
from collections.abc import Sequence

import numpy as np

from spreplicate.arrays import FloatArray

# Steps that differ by less than this share are equal: years of 365 and 366 days, or months written as 2020.083.
SAME_STEP = 0.02
WEEKS = 53
# Into how many parts a year is commonly divided
_PARTS_OF_A_YEAR = (2, 3, 4, 6, 12, WEEKS)
_YEAR_AND_PART = re.compile(r"(1[89]\d\d|2[01]\d\d)\.?(\d\d?)")
_WHOLE_DATE = re.compile(r"(1[89]\d\d|2[01]\d\d)(\d\d)(\d\d)")


def is_even(timeline: FloatArray) -> bool:
    steps = np.diff(timeline)
    return len(steps) == 0 or bool(steps.min() > 0 and np.ptp(steps) <= SAME_STEP * steps.min())


def first_gap(timelines: Sequence[FloatArray]) -> int | None:
    """The position of the period after which the step is first not the shortest. None if any timeline is even."""
    if not timelines or any(map(is_even, timelines)):
        return None

    def odd_steps(timeline: FloatArray) -> list[int]:
        steps = np.diff(timeline)
        shortest = steps[steps > 0].min(initial=np.inf)
        return [i for i, step in enumerate(steps) if not shortest <= step <= (1 + SAME_STEP) * shortest]

    return min(map(odd_steps, timelines), key=len)[0]


def of_days(days: Sequence[float | None] | FloatArray) -> list[FloatArray]:
    """For days since 1970. Months and quarters differ in their days, and are counted in months."""
    counted = np.array(days, dtype=float)
    months = np.floor(counted).astype("int64").astype("datetime64[D]").astype("datetime64[M]").astype(float)
    return [counted, months]


def of_dates(dates: Sequence[Sequence[int]]) -> list[FloatArray]:
    """For years, months and days. There is none if any is no date."""
    try:
        return of_days(
            [(datetime.date(year, month, day) - datetime.date(1970, 1, 1)).days for year, month, day in dates]
        )
    except (ValueError, OverflowError):
        return []


def of_parts(years: Sequence[int], parts: Sequence[int], least_parts: int = 2) -> list[FloatArray]:
    """For years and their halves, quarters, months or weeks: the coarsest that has room for the parts."""
    count = next((count for count in _PARTS_OF_A_YEAR if count >= max(*parts, least_parts)), None)
    if count is None or min(parts) < 1:
        return []
    timelines: list[FloatArray] = [count * np.array(years, dtype=float) + parts]
    if count == WEEKS:
        # A year has 52 weeks, or as many as the ISO calendar gives it.
        mondays = [datetime.date.fromisocalendar(min(year, 9999), 1, 1).toordinal() for year in years]
        timelines = [52 * np.array(years, dtype=float) + parts, np.array(mondays) / 7 + parts]
    return timelines


def of_numbers(numbers: FloatArray) -> list[FloatArray]:
    """As they stand, or as codes such as 20194, 2019.4, 201912 and 20191231."""
    texts = [f"{number:.12g}" for number in numbers]
    if len(dates := _fields(_WHOLE_DATE, texts)) == len(texts):
        return [numbers, *of_dates(dates)]
    if len(codes := _fields(_YEAR_AND_PART, texts)) == len(texts):
        years, parts = zip(*codes, strict=True)
        return [numbers, *of_parts(years, parts, 4 if numbers.min() > 1e5 else 2)]
    return [numbers]


def _fields(pattern: re.Pattern[str], texts: Sequence[str]) -> list[list[int]]:
    return [[int(field) for field in found.groups()] for found in map(pattern.fullmatch, texts) if found]
