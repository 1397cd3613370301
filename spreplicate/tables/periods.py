"""The order of periods that are written as text."""

import re
from collections.abc import Sequence

import numpy as np

from spreplicate.errors import listing, warn
from spreplicate.tables.dates import date_readings

# In English and in Indonesian
_MONTHS = (
    "jan(?:uar[iy])?",
    "[fp]eb(?:ruar[iy])?",
    "mar(?:ch|et)?",
    "apr(?:il)?",
    "may|mei",
    "jun[ei]?",
    "jul[iy]?",
    "aug(?:ust)?|agu(?:stus)?|ag[st]|agst",
    "sep(?:t|tember)?",
    "o[ck]t(?:ober)?",
    "no[pv](?:ember)?",
    "de[cs](?:ember)?",
)
_SHORT_DATE = re.compile(r"^(\d\d?(/)\d\d?\2)(\d\d)$")
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")


def period_order(labels: Sequence[str], name: str) -> tuple[list[int], str | None]:
    """The positions of the labels from the earliest to the latest, and a warning if that is a guess.

    The labels come in the order in which the table first has them.
    """
    as_listed = list(range(len(labels)))
    texts = [label.strip() for label in labels]
    # The century of a date such as 1/2/20 hardly bears on the order.
    dates = [_SHORT_DATE.sub(lambda found: f"{found[1]}{_with_century(int(found[3]))}", text) for text in texts]
    if readings := date_readings(dates):
        orders = [np.argsort(np.array(days, dtype=float), kind="stable").tolist() for days in readings]
        if orders[0] == orders[-1]:
            return orders[0], None
        order = as_listed if as_listed in orders else orders[0]
        reason = "can have the day or the month first"
    elif any(map(_hides_its_year, texts)):
        order, reason = as_listed, "do not show which of their numbers is the year"
    else:
        parts = [_parts(text) for text in texts]
        if len({words for words, _ in parts}) == 1 and len({numbers for _, numbers in parts}) == len(parts):
            return sorted(as_listed, key=lambda i: parts[i][1]), None
        order = sorted(as_listed, key=lambda i: labels[i])
        if order == as_listed:
            return order, None
        reason = "are not dates"
    shown = listing((labels[i] for i in order), 4)
    return order, warn(f'The periods in "{name}" {reason}, and were put in the order {shown}. 2020-12-31 is plain.')


def _with_century(year: int) -> int:
    """As in R, 69 is 1969 and 68 is 2068."""
    return year + (1900 if year >= 69 else 2000)


def _hides_its_year(text: str) -> bool:
    """Whether a label has several small numbers, and neither a year before them nor a month's name to place them."""
    numbers = re.findall(r"[0-9]+", text)
    has_month = any(re.fullmatch(form, word) for word in re.findall(r"[a-z]+", text.casefold()) for form in _MONTHS)
    return sum(len(number) < 4 for number in numbers) > 1 and len(numbers[0]) < 4 and not has_month


def _parts(text: str) -> tuple[tuple[str, ...], tuple[int, ...]]:
    """The words of a label such as "Q1 2020", "Maret 2020" or "wave 10", and its numbers from the year down."""
    words, numbers, month = [], [], []
    for token in re.findall(r"[0-9]{1,18}|[^\W\d_]+", text.casefold()):
        if token.isdecimal():
            numbers.append(int(token))
        elif named := [number for number, form in enumerate(_MONTHS, 1) if re.fullmatch(form, token)]:
            month += named
        elif token in _ROMAN:
            numbers.append(_ROMAN.index(token) + 1)
        else:
            words.append(token)
    # Beside a month's name, the last number is the year even if it has two digits.
    if month and numbers and max(numbers) < 100:
        numbers[-1] = _with_century(numbers[-1])
    years = [number for number in numbers if number >= 1000]
    return tuple(words), (*years, *month, *(number for number in numbers if number < 1000))
