"""Finding the column that holds the weights' ids. Where columns number the units differently, none is chosen."""

import re
from collections.abc import Callable
from typing import Any

import pandas as pd

from spreplicate.errors import listing, warn
from spreplicate.tables.spellings import positions_however_spelt
from spreplicate.weights.core import Weights

_NAME_OF_AN_ID = re.compile(r"(?:^|[\W_]|poly|object|geo|f)id(?:$|[\W_])|[ck]od|fips|^no$", re.I)
# A study may leave out a few of its map's units, such as islands.
LEAST_SHARE = 0.8
# For each unit of the data, in the order of its rows, its position among the weights' units
Numbering = tuple[int, ...]


def _numberings(table: pd.DataFrame, ids: "pd.Index[Any]", time: str | None) -> dict[str, Numbering]:
    found = {}
    for name in (name for name in table.columns if name != time):
        labels = table[name].dropna().unique()
        if not LEAST_SHARE * len(ids) <= len(labels) <= len(ids):
            continue
        if (positions := positions_however_spelt(pd.Index(labels), ids)).min(initial=0) >= 0:
            found[str(name)] = tuple(positions.tolist())
    # A column that holds every id goes before one that holds most of them.
    return {name: order for name, order in found.items() if len(order) == len(ids)} or found


def id_column(table: pd.DataFrame, weights: Weights, time: str | None) -> str | None:
    """The column that the file's header names, or else the only one that can be meant. Otherwise a warning."""
    ids, named = weights.index, weights.as_listed.id_name
    if (weights.as_listed.unnamed or weights.as_listed.may_omit_islands) and named in table:
        return named
    found = _numberings(table, ids, time)
    for candidates in ([name for name in found if name == named], [n for n in found if n.lower() == named.lower()]):
        if len(candidates) == 1:
            return candidates[0]
    # Any ranking holds the numbers 1 to n, so with such ids a column must also be called like an id.
    are_counts = {str(unit) for unit in ids} in ({str(i + first) for i in range(len(ids))} for first in (0, 1))
    plausible = [name for name in found if not are_counts or _NAME_OF_AN_ID.search(name)]
    if plausible and len(set(found.values())) == 1:
        return next((name for name in plausible if _NAME_OF_AN_ID.search(name)), plausible[0])
    cause = "No column was recognised as holding the weights' ids"
    if len(set(found.values())) > 1:
        cause = f"The columns {listing(found)} could each hold the weights' ids, and they number the units differently"
    elif found:
        cause = (
            f"The column {listing(found, 1)} holds the same numbers as the weights' ids, but may be another numbering"
        )
    warn(f"{cause}. Set id in study.toml, or rows will go by position.")
    return None


def _is_measured(values: "pd.Series[Any]") -> bool:
    """A code may look like a decimal, as 33.07 does, but has no more places than 33.070 has."""
    return values.dtype.kind == "f" and bool((values.dropna() != values.dropna().round(3)).any())


def map_columns(
    table: pd.DataFrame, features: pd.DataFrame, id: str | None, map_id: str | None, time: str | None
) -> tuple[str | None, str | None]:
    """The columns of the data and of a map that hold the same ids. Those that were given stay."""
    table = table[[id]] if id in table else table
    distinct = [str(name) for name in features.columns if map_id in (None, name) and features[name].is_unique]

    def pairs_among(columns_for: Callable[[str], list[Any]]) -> dict[tuple[str, str], Numbering]:
        found = {own: _numberings(table[columns_for(own)], pd.Index(features[own]), time) for own in distinct}
        return {(name, own): order for own in distinct for name, order in found[own].items()}

    # Columns of one name are the same column, even where others hold the same numbers in another order.
    pairs = pairs_among(lambda own: [name for name in table if str(name).lower() == own.lower()])
    # Each comparison passes over all the units, and a map may have a hundred columns of measurements.
    labels = [name for name in table if not _is_measured(table[name])]
    pairs = pairs or pairs_among(lambda own: [] if _is_measured(features[own]) else labels)
    if len(set(pairs.values())) != 1:
        return id, map_id or id
    return min(pairs, key=lambda pair: (not _NAME_OF_AN_ID.search(pair[0]), table[pair[0]].dtype.kind == "f"))
