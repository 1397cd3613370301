"""The order of a panel's periods and the gaps between them, whether they are numbers, dates or text."""

import re
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.errors import listing, warn
from spreplicate.lexicon import folded, keys, meaning_of
from spreplicate.tables import timelines
from spreplicate.tables.dates import date_readings, days_of

_TOKEN = re.compile(r"[0-9]{1,18}|[^\W\d_]+")
_SHORT_DATE = re.compile(r"^(\d\d?(/)\d\d?\2)(\d\d)$")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")
_NUMBER = re.compile(r"[-+]?\d{1,18}(\.\d+)?")
# In 2020.2 and 2020.10 the decimals are months.
_YEAR_DOT_MONTH = re.compile(r"\d{4}\.(0?[1-9]|1[0-2])")
# The parts of a year that the letter in 2020Q1, 2020M1 or 2020W1 stands for
_PARTS_BY_LETTER = {"q": 4, "m": 12, "w": timelines.WEEKS}
_NO_YEAR, _NO_DATES = "do not show which of their numbers is the year", "are not dates"


class _Reading(NamedTuple):
    """One way to understand some labels: what each is sorted by, and where it lies in time if that can be told."""

    keys: Sequence[Any]
    timelines: list[FloatArray]

    @property
    def order(self) -> list[int]:
        return sorted(range(len(self.keys)), key=self.keys.__getitem__)

    @property
    def is_even(self) -> bool:
        return any(timelines.is_even(timeline[self.order]) for timeline in self.timelines)


def period_codes(given: "pd.Series[Any]", name: str) -> "tuple[IntArray, pd.Index[Any], str | None]":
    """Each row's period as a position among the periods, which are in the order of time, and any doubt about that."""
    if isinstance(given.dtype, np.dtype) and given.dtype.kind == "i":  # The usual years need only be sorted.
        years, positions = np.unique(given.to_numpy(), return_inverse=True)
        return positions, pd.Index(years, name=name), None
    is_categorical = isinstance(given.dtype, pd.CategoricalDtype)
    codes, found = pd.factorize(given, sort=is_categorical)
    labels = pd.Index(found.tolist(), name=name) if is_categorical else pd.Index(found, name=name)
    order, doubt = list(range(len(labels))), None
    # Categories keep their order if it is declared, or if their labels do not plainly give one.
    if not is_categorical or not (given.cat.ordered or (_is_text(labels) and _readings(_texts(labels))[1])):
        order, doubt = period_order(_texts(labels), name) if _is_text(labels) else (labels.argsort().tolist(), None)
    if labels.dtype.kind == "f" and np.all(labels.to_numpy() % 1 == 0):
        labels = labels.astype(int)
    return np.argsort(order)[codes], labels[order], doubt


def first_gap(periods: "pd.Index[Any]") -> int | None:
    """The position of the first period that the next does not follow in step, if the labels tell."""
    if _is_text(periods):
        found = [timeline for reading in _readings(_texts(periods))[0] for timeline in reading.timelines]
    elif (days := days_of(periods.to_series())) is not None:
        found = timelines.of_days(days)
    else:
        found = timelines.of_numbers(periods.to_numpy(dtype=float))
    return timelines.first_gap(found)


def period_order(labels: Sequence[str], name: str) -> tuple[list[int], str | None]:
    """The positions of the labels from the earliest to the latest, and a warning if that is a guess.

    The labels come in the order in which the table first has them.
    """
    as_listed = list(range(len(labels)))
    readings, reason = _readings([label.strip() for label in labels])
    if reason is None:
        return readings[0].order, None
    orders = [reading.order for reading in readings if reading.is_even] or [reading.order for reading in readings]
    if reason == _NO_DATES:
        order = sorted(as_listed, key=lambda i: labels[i])
        if order == as_listed:
            return order, None
    elif as_listed in orders or (reason == _NO_YEAR and not any(reading.is_even for reading in readings)):
        order = as_listed
    else:
        order = orders[0]
    shown = listing((labels[i] for i in order), 4)
    return order, warn(f'The periods in "{name}" {reason}, and were put in the order {shown}. 2020-12-31 is plain.')


def _is_text(labels: "pd.Index[Any]") -> bool:
    """So is a column that mixes text with numbers."""
    return labels.inferred_type in ("string", "bytes", "mixed", "mixed-integer", "interval")


def _texts(labels: "pd.Index[Any]") -> list[str]:
    return [str(label).strip() for label in labels]


def _readings(texts: list[str]) -> tuple[list[_Reading], str | None]:
    """The ways to read the labels, and why their order is in doubt, if it is."""
    months = _months_in(texts)
    # The century of a date such as 1/2/20 hardly bears on the order.
    dates = [_SHORT_DATE.sub(lambda found: f"{found[1]}{_with_century(int(found[3]))}", text) for text in texts]
    if readings := [_Reading(days, timelines.of_days(days)) for days in date_readings(dates)]:
        return readings, None if readings[0].order == readings[-1].order else "can have the day or the month first"
    if all(map(_NUMBER.fullmatch, texts)) and not all(map(_YEAR_DOT_MONTH.fullmatch, texts)):
        numbers = np.array(texts, dtype=float)
        if len(set(numbers)) == len(numbers):
            return [_Reading(numbers.tolist(), timelines.of_numbers(numbers))], None
    words, fields = zip(*(_parts(text, months) for text in texts), strict=True)
    is_regular = len(set(words)) == 1 and len(set(fields)) == len(fields)
    least_parts = _least_parts(texts, words[0], months)
    if any(_hides_its_year(text, months) for text in texts):
        readings = _with_short_years(fields, least_parts) if is_regular else []
        # Without a word, 30/1 may as well be a day and a month.
        return readings, "have years of two digits" if words[0] and len(readings) == 1 else _NO_YEAR
    return ([_Reading(fields, _timelines(fields, least_parts))], None) if is_regular else ([], _NO_DATES)


def _least_parts(texts: list[str], words: Sequence[str], months: dict[str, int]) -> int:
    """Into how many parts the labels show a year to be divided, even if only the first few of them occur."""
    if months:
        return 12
    if lettered := [_PARTS_BY_LETTER[word] for word in words if word in _PARTS_BY_LETTER]:
        return lettered[0]
    return 4 if any(re.search(r"(?<!\d)0\d(?!\d)", text) for text in texts) and not words else 2


def _with_short_years(fields: Sequence[tuple[int, ...]], least_parts: int) -> list[_Reading]:
    """Labels such as Q4 19 and 19Q4, with the year last and with the year first."""
    if any(len(numbers) != 2 or max(numbers) > 99 for numbers in fields):
        return []
    places = [at for at in (1, 0) if all(numbers[1 - at] <= max(least_parts, 12) for numbers in fields)]
    both = ([(_with_century(numbers[at]), numbers[1 - at]) for numbers in fields] for at in places)
    readings = [_Reading(dated, _timelines(dated, least_parts)) for dated in both]
    return [reading for reading in readings if reading.timelines]


def _timelines(fields: Sequence[tuple[int, ...]], least_parts: int) -> list[FloatArray]:
    """For each label's numbers, from the year down."""
    if len({len(numbers) for numbers in fields}) > 1 or not fields[0]:
        return []
    first, *others = zip(*fields, strict=True)
    if not others:
        return timelines.of_numbers(np.array(first, dtype=float))
    if len(others) > 1:
        return timelines.of_dates(fields) if len(others) == 2 else []
    # A span such as 2019/20 or 2010-2014 lies where it starts.
    is_span = len({(end - start) % 100 for start, end in fields}) == 1 or min(others[0]) >= 1000
    spans = [np.array(first, dtype=float)] if is_span else []
    return spans + timelines.of_parts(first, others[0], least_parts)


def _months_in(texts: Sequence[str]) -> dict[str, int]:
    """The number of each month that the labels name. The Portuguese "set" is none in "set 1" and "set 2"."""
    words = {token for text in texts for token in _TOKEN.findall(folded(text))}
    months = {word: int(number) for word in words if (number := meaning_of("months", word))}
    is_doubtful = len(months) == 1 and months.keys() <= keys("pieces", "everyday")
    return {} if is_doubtful else months


def _with_century(year: int) -> int:
    """As in R, 69 is 1969 and 68 is 2068."""
    return year + (1900 if year >= 69 else 2000)


def _hides_its_year(text: str, months: dict[str, int]) -> bool:
    """Whether a label has several small numbers, and neither a year before them nor a month's name to place them."""
    numbers = re.findall(r"[0-9]+", text)
    has_month = any(token in months for token in _TOKEN.findall(folded(text)))
    return sum(len(number) < 4 for number in numbers) > 1 and len(numbers[0]) < 4 and not has_month


def _parts(text: str, months: dict[str, int]) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """The words of a label such as "Q1 2020", "Maret 2020" or "wave 10", and its numbers from the year down."""
    words, numbers, month = [], [], []
    for token in _TOKEN.findall(folded(text)):
        if token.isdecimal():
            numbers.append(int(token))
        elif token in months:
            month.append(months[token])
        elif token in _ROMAN:
            numbers.append(_ROMAN.index(token) + 1)
        else:
            words.append(token)
    # Beside a month's name, the last number is the year even if it has two digits.
    if month and numbers and max(numbers) < 100:
        numbers[-1] = _with_century(numbers[-1])
    years = [number for number in numbers if number >= 1000]
    return tuple(words), (*years, *month, *(number for number in numbers if number < 1000))
