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
_ROMAN = ("i", "ii", "iii", "iv", "v", "vi", "vii", "viii", "ix", "x", "xi", "xii")


def period_order(labels: Sequence[str], name: str) -> tuple[list[int], str | None]:
    """The positions of the labels from the earliest to the latest, and a warning if that is a guess.

    The labels come in the order in which the table first has them.
    """
    as_listed = list(range(len(labels)))
    texts = [label.strip() for label in labels]
    if readings := date_readings(texts):
        orders = [np.argsort(np.array(days, dtype=float), kind="stable").tolist() for days in readings]
        if orders[0] == orders[-1]:
            return orders[0], None
        order = as_listed if as_listed in orders else orders[0]
        reason = "can have the day or the month first"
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
    # Beside a month's name, the last number is the year even if it has two digits. As in R, 69 is 1969 and 68 is 2068.
    if month and numbers and max(numbers) < 100:
        numbers[-1] += 1900 if numbers[-1] >= 69 else 2000
    years = [number for number in numbers if number >= 1000]
    return tuple(words), (*years, *month, *(number for number in numbers if number < 1000))
