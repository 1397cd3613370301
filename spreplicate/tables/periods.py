"""The order of periods that are written as text."""

import re
from collections.abc import Sequence

import numpy as np

from spreplicate.errors import listing, warn
from spreplicate.lexicon import folded, keys, meaning_of
from spreplicate.tables.dates import date_readings

_TOKEN = re.compile(r"[0-9]{1,18}|[^\W\d_]+")
_SHORT_DATE = re.compile(r"^(\d\d?(/)\d\d?\2)(\d\d)$")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")


def period_order(labels: Sequence[str], name: str) -> tuple[list[int], str | None]:
    """The positions of the labels from the earliest to the latest, and a warning if that is a guess.

    The labels come in the order in which the table first has them.
    """
    as_listed = list(range(len(labels)))
    texts = [label.strip() for label in labels]
    months = _months_in(texts)
    # The century of a date such as 1/2/20 hardly bears on the order.
    dates = [_SHORT_DATE.sub(lambda found: f"{found[1]}{_with_century(int(found[3]))}", text) for text in texts]
    if readings := date_readings(dates):
        orders = [np.argsort(np.array(days, dtype=float), kind="stable").tolist() for days in readings]
        if orders[0] == orders[-1]:
            return orders[0], None
        order = as_listed if as_listed in orders else orders[0]
        reason = "can have the day or the month first"
    elif any(_hides_its_year(text, months) for text in texts):
        order, reason = as_listed, "do not show which of their numbers is the year"
    else:
        parts = [_parts(text, months) for text in texts]
        if len({words for words, _ in parts}) == 1 and len({numbers for _, numbers in parts}) == len(parts):
            return sorted(as_listed, key=lambda i: parts[i][1]), None
        order = sorted(as_listed, key=lambda i: labels[i])
        if order == as_listed:
            return order, None
        reason = "are not dates"
    shown = listing((labels[i] for i in order), 4)
    return order, warn(f'The periods in "{name}" {reason}, and were put in the order {shown}. 2020-12-31 is plain.')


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
