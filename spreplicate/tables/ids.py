"""Matching the ids of a table to those of the weights."""

import re
from collections import Counter
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import IntArray


def id_text(label: object) -> str:
    if isinstance(label, float | np.floating) and float(label).is_integer():
        return str(int(label))
    return str(label).strip()


def id_texts(labels: "pd.Series[Any]") -> list[str]:
    """Each label as text. A blank one is empty."""
    return ["" if is_blank else id_text(label) for label, is_blank in zip(labels.tolist(), labels.isna(), strict=True)]


def numbered_repeats(labels: "pd.Series[Any]", periods: "pd.Series[Any] | None" = None) -> list[str]:
    """The second Bogor becomes "Bogor (2)". In a panel, each period is counted apart."""
    texts = id_texts(labels)
    whens = [""] * len(texts) if periods is None else id_texts(periods.ffill())
    seen: Counter[tuple[str, str]] = Counter()
    numbered = []
    for text, when in zip(texts, whens, strict=True):
        seen[text, when] += 1
        numbered.append(text if seen[text, when] == 1 else f"{text} ({seen[text, when]})".strip())
    return numbered


def _loose(label: object) -> str:
    """What remains of an id after a spreadsheet or a weights file has handled it."""
    text = re.sub(r"[\s_]+", " ", id_text(label)).casefold()
    if number := re.fullmatch(r"0*(\d+)(?:\.(\d*?)0*)?", text):
        return f"{number[1]}.{number[2] or ''}"
    return text


def locate(labels: Any, ids: "pd.Index[Any]") -> tuple[IntArray, bool]:
    """The position of each label among the ids (-1 if absent), and whether spelling had to be relaxed.

    Spelling is relaxed (case, leading zeros, _ for a space) only where the ids stay distinct under it.
    """
    given = pd.Index(labels)
    # A weights file holds text, and a table most often whole numbers. That case needs no pass over the ids.
    is_in_digits = given.dtype.kind in "iu" and pd.api.types.is_string_dtype(ids)
    positions = ids.get_indexer(pd.Index(list(map(str, given.tolist()))) if is_in_digits else given)
    relaxed = False
    key: Callable[[object], str]
    for key in (id_text, _loose):
        absent = positions < 0
        if not absent.any():
            break
        keys = pd.Index([key(label) for label in ids.tolist()])
        if keys.is_unique:
            positions[absent] = keys.get_indexer(pd.Index([key(label) for label in given[absent].tolist()]))
            relaxed = key is _loose and bool((positions[absent] >= 0).any())
    return positions, relaxed


class Locator:
    """`locate` among one set of ids. It keeps its last answer, since fit after fit asks the same."""

    def __init__(self, ids: "pd.Index[Any]") -> None:
        self._ids = ids
        self._last: tuple[pd.Index[Any], IntArray, bool] | None = None

    def __call__(self, labels: "pd.Index[Any]") -> tuple[IntArray, bool]:
        last = self._last
        # Among objects, 1 equals 1.0 and True, which are spelt otherwise.
        if last is None or labels.dtype == object or labels.dtype != last[0].dtype or not labels.equals(last[0]):
            last = self._last = (labels, *locate(labels, self._ids))
        return last[1].copy(), last[2]
