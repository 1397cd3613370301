"""The columns of a table or a map that could name its units."""

import re
from collections.abc import Hashable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import IntArray
from spreplicate.audit.compute.regions import Regions
from spreplicate.audit.compute.rows import unit_labels
from spreplicate.audit.inputs.names import Name, names_of
from spreplicate.lexicon import folded, keys, pattern
from spreplicate.tables.ids import id_texts, numbered_repeats
from spreplicate.tables.spellings import code_of, label_texts

# Numbers that fill this share of the range from 1 upwards merely count the rows.
_DENSE = 0.8
# Names may repeat, as Bogor does, but in a column of names at least this share of the rows differ.
_LEAST_DISTINCT = 0.5


@dataclass(frozen=True, eq=False)
class IdColumn:
    """The units that a column names. `units` has each row's position among them, or -1 for a row with no label.

    `labels` are as the file has them. `ids` are the same as text, with their repeats numbered if `is_numbered`.
    """

    name: str
    labels: "pd.Index[Any]"
    ids: list[str]
    units: IntArray
    is_numbered: bool = False

    @cached_property
    def texts(self) -> list[str]:
        return label_texts(self.labels.tolist())

    @cached_property
    def names(self) -> list[Name]:
        return names_of(self.texts)

    @cached_property
    def codes(self) -> list[str]:
        """The digits of each label. Letters that begin them all, as in ID3301, are no part of the code."""
        openings = {re.split(r"\d", text)[0] for text in self.texts}
        prefix = openings.pop() if len(openings) == 1 else ""
        return [code_of(text.removeprefix(prefix)) for text in self.texts]

    @cached_property
    def keys(self) -> set[str]:
        """What two columns have in common if they name the same units, however they spell them."""
        return {*self.codes, *(name.letters for name in self.names)} - {""}

    @cached_property
    def first_rows(self) -> IntArray:
        units, rows = np.unique(self.units, return_index=True)
        return rows[units >= 0]

    @property
    def index(self) -> "pd.Index[Any]":
        """The ids as a fit meets them."""
        return pd.Index(self.ids) if self.is_numbered else self.labels

    @cached_property
    def is_counter(self) -> bool:
        """Any ranking holds the numbers 1 to n, so that two such columns agree says little."""
        if self.is_of_names or sum(not code for code in self.codes) > 1:  # The code 0 has no digits left.
            return False
        numbers = [int(code[:18] or 0) for code in self.codes]
        return min(numbers) <= 2 and len(numbers) >= _DENSE * max(numbers)

    @cached_property
    def is_of_names(self) -> bool:
        return sum(name.letters.isalpha() for name in self.names) > len(self.ids) / 2

    @property
    def is_called_an_id(self) -> bool:
        name = folded(self.name)
        has_the_word = re.search(pattern("data_columns", "id_word"), name) is not None
        has_the_letters = any(letters in name for letters in keys("data_columns", "id_letters"))
        return has_the_word or has_the_letters or name in keys("data_columns", "id_name")


def id_column(name: str, labels: "pd.Series[Any]", periods: "pd.Series[Any] | None", *, numbered: bool) -> IdColumn:
    texts = numbered_repeats(labels, periods) if numbered else id_texts(labels)
    units, ids = pd.factorize(pd.Series([text or None for text in texts], dtype=object))
    first_rows = np.unique(units, return_index=True)[1][int((units < 0).any()) :]
    is_numbered = numbered and texts != id_texts(labels)
    return IdColumn(name, pd.Index(labels.iloc[first_rows].fillna("")), ids.tolist(), units, is_numbered)


def is_measured(values: "pd.Series[Any]") -> bool:
    """Whether a column can label nothing. A code may look like 33.07, but has no more places than 33.070 has."""
    if values.dtype.kind in "bmM" or holds_lists(values):
        return True
    return values.dtype.kind == "f" and bool((values.dropna() != values.dropna().round(3)).any())


def holds_lists(values: "pd.Series[Any]") -> bool:
    """As a field of GeoJSON may."""
    return values.dtype == object and not all(isinstance(value, Hashable) for value in values)


def columns_of_table(table: pd.DataFrame, id: str | None, time: str | None) -> list[IdColumn]:
    """Those that tell the rows of one period apart, or nearly so. A given `id` is the only one."""
    periods = table[time].ffill() if time in table else None
    in_a_period = len(table) if periods is None else int(periods.value_counts().max())
    found = []
    for name in [id] if id else [name for name in table.columns if name != time and isinstance(name, str)]:
        labels = unit_labels(table, name, time)
        if not id and (is_measured(labels) or not _LEAST_DISTINCT <= labels.nunique() / in_a_period <= 2):
            continue
        cells = pd.DataFrame({"label": labels, "period": 0 if periods is None else periods}).dropna()
        has_repeats = bool(cells.duplicated().any())
        if has_repeats and not id and labels.dtype.kind in "iuf":
            continue
        column = id_column(name, labels, periods, numbered=has_repeats)
        if column.ids and (id or column.is_of_names or not has_repeats):
            found.append(column)
    return found


def columns_of_map(attributes: pd.DataFrame, id: str | None) -> list[IdColumn]:
    """Where a name repeats, its shapes are either the parts of one region or several regions. Both are offered."""
    found = []
    for name in [id] if id else [name for name in attributes.columns if not is_measured(attributes[name])]:
        labels = unit_labels(attributes, name, None)
        if holds_lists(labels) or labels.nunique() < 2:
            continue
        whole = id_column(str(name), labels, None, numbered=False)
        if len(whole.ids) == labels.count() or labels.nunique() < _LEAST_DISTINCT * labels.count():
            found.append(whole)
            continue
        apart = id_column(str(name), labels, None, numbered=True)
        found += [apart] if _are_told_apart(attributes, labels) else [whole, apart]
    return found


def map_columns(regions: Regions) -> list[IdColumn]:
    """Those of a study's map, found once."""
    key = ("id columns", regions.map_key)
    return regions.cache.once("weights", key, lambda: columns_of_map(regions.attributes(), None))


def _are_told_apart(attributes: pd.DataFrame, labels: "pd.Series[Any]") -> bool:
    """Whether shapes of one name differ in a column that is neither a measurement nor a count of the shapes."""
    for name in attributes.columns:
        values = attributes[name]
        if values.dtype.kind == "f" or is_measured(values):
            continue
        texts = pd.Series(id_texts(values), index=labels.index)
        if (texts.groupby(labels).nunique() > 1).any() and not id_column("", values, None, numbered=False).is_counter:
            return True
    return False
