"""Joining the rows of a table to the regions of a map or of a file of weights, as settings of a study."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.audit.inputs.coordinates import coordinates_in
from spreplicate.audit.inputs.id_choice import NOT_RECOGNISED, best_pairing, is_enough
from spreplicate.audit.inputs.id_columns import IdColumn, columns_of_map, columns_of_table, id_column
from spreplicate.audit.inputs.join_account import account_of
from spreplicate.audit.inputs.pairing import Pairing, pair, pair_by_coordinates
from spreplicate.audit.inputs.periods import time_column
from spreplicate.audit.inputs.totals import suspected_totals
from spreplicate.design.matching import with_named_islands
from spreplicate.errors import SpreplicateError, SpreplicateWarning
from spreplicate.tables.columns import Columns
from spreplicate.tables.ids import locate
from spreplicate.tables.maps import MAP_SUFFIXES, read_map
from spreplicate.tables.reading import read_table
from spreplicate.tables.spellings import positions_however_spelt
from spreplicate.weights.core import Weights
from spreplicate.weights.io import LINK_SUFFIXES, read_weights


@dataclass(frozen=True)
class Join:
    """`settings` are those that were found, and `account` says how. Without `is_joined`, the weights are of no use."""

    settings: dict[str, Any]
    account: list[str]
    is_joined: bool


def join(table: pd.DataFrame, weights: Path | None, given: Mapping[str, Any]) -> Join:
    """The settings in `given` stand. A join that fails is reported, not raised: least squares needs none."""
    given = {key: value for key, value in given.items() if value is not None}
    time = given.get("time") or time_column(table, given.get("id"))
    with warnings.catch_warnings():
        # Whatever there is to say of the files is said when the study reads them.
        warnings.simplefilter("ignore", SpreplicateWarning)
        try:
            found = _alone(table, given, time) if weights is None else _joined(table, weights, given, time)
        except SpreplicateError as error:
            found = Join({}, [f"The rows could not be joined to regions. {error}"], False)
    settings = {"time": time, "missing": "drop" if _has_gaps(table, time) else None, **found.settings}
    settings = {key: value for key, value in settings.items() if value and key not in given}
    return Join(settings, found.account, found.is_joined)


def _has_gaps(table: pd.DataFrame, time: str | None) -> bool:
    is_unbalanced = time in table and table[time].value_counts().nunique() > 1
    return is_unbalanced or bool(table.isna().any(axis=None))


def naming_column(table: pd.DataFrame, id: str | None, time: str | None) -> IdColumn | None:
    """The column that best names the rows where no weights decide: names, then codes, then a count."""
    columns = [
        column
        for column in columns_of_table(table, id, time)
        if id or column.is_called_an_id or column.labels.dtype.kind == "O" or _is_of_a_panel(column, time)
    ]
    complete = [column for column in columns if id or column.units.min() >= 0]
    return min(complete, key=lambda found: (found.is_numbered, not found.is_of_names, found.is_counter), default=None)


def _is_of_a_panel(column: IdColumn, time: str | None) -> bool:
    return time is not None and column.labels.dtype.kind in "iu" and len(column.ids) <= len(column.units) / 2


def _alone(table: pd.DataFrame, given: Mapping[str, Any], time: str | None) -> Join:
    if (units := naming_column(table, given.get("id"), time)) is None:
        return Join({}, [], False)
    account = [
        f'The row "{units.ids[unit]}" may be a total, since {evidence}. It was kept.'
        for unit, evidence in suspected_totals(table, units).items()
    ]
    return Join({"id": units.name, "number_repeats": units.is_numbered}, account, False)


def _joined(table: pd.DataFrame, path: Path, given: Mapping[str, Any], time: str | None) -> Join:
    of_data = columns_of_table(table, given.get("id"), time)
    if path.suffix.lower() in MAP_SUFFIXES:
        return _to_map(table, of_data, path, given, time)
    if (points := _table_of_points(path, given)) is not None:
        found = _best(table, of_data, columns_of_table(points, given.get("map_id"), None), None, "id" in given)
        if isinstance(found, str):
            return _unjoined(table, given, time, found, len(points))
        names = list(coordinates_in(points)[0].names)
        return _of_pairing(table, found, path, {**_own_regions(found), "build": "knn", "coordinates": names})
    weights = read_weights(
        path, values=given.get("values"), sheet=given.get("weights_sheet"), order=given.get("weights_order")
    )
    named = _named_in_header(of_data, weights)
    of_data = named or of_data
    found = _best(table, of_data, [_ids_of(weights, table, of_data)], None, bool(named) or "id" in given)
    if isinstance(found, str):
        return _unjoined(table, given, time, found, weights.n)
    has_spare_regions = len(found.free_regions) > 0
    may_have_islands = weights.islands or weights.n < found.count or has_spare_regions or _has_gaps(table, time)
    settings = {"regions": "with_rows" if has_spare_regions else None, "islands": "allow" if may_have_islands else None}
    return _of_pairing(table, found, path, settings)


def _to_map(
    table: pd.DataFrame, of_data: list[IdColumn], path: Path, given: Mapping[str, Any], time: str | None
) -> Join:
    features = read_map(path)
    of_map = columns_of_map(features.drop(columns=features.geometry.name), given.get("map_id"))
    found = _best(table, of_data, of_map, features, "id" in given and "map_id" in given)
    if isinstance(found, str):
        units = naming_column(table, given.get("id"), time)
        regions = next((column for column in of_map if len(column.ids) == len(features)), None)
        found = (units and regions and pair_by_coordinates(units, regions, table, features)) or found
    if isinstance(found, str):
        return _unjoined(table, given, time, found, len(features))
    return _of_pairing(table, found, path, _own_regions(found))


def _table_of_points(path: Path, given: Mapping[str, Any]) -> pd.DataFrame | None:
    """The file as a table, if it holds coordinates and not links."""
    if path.suffix.lower() in LINK_SUFFIXES:
        return None
    try:
        table = read_table(path, sheet=given.get("weights_sheet"))
    except SpreplicateError:
        return None
    return table if coordinates_in(table) else None


def _best(
    table: pd.DataFrame, of_data: list[IdColumn], of_weights: list[IdColumn], features: Any, is_stated: bool
) -> Pairing | str:
    """Columns that were stated need not look like ids."""

    def paired(units: IdColumn, regions: IdColumn) -> Pairing:
        wholes = set(suspected_totals(table, units)) if units.is_of_names else set()
        return pair(units, regions, table, features, wholes)

    found = best_pairing(of_data, of_weights, paired)
    if isinstance(found, str) and is_stated:
        stated = (paired(units, regions) for units in of_data for regions in of_weights if units.keys & regions.keys)
        return next(filter(is_enough, stated), found)
    return found


def _named_in_header(columns: list[IdColumn], weights: Weights) -> list[IdColumn]:
    """A file of links may name the column of its ids."""
    name, ids = weights.as_listed.id_name, weights.index
    named = [column for column in columns if column.name == name]
    named = named or [column for column in columns if column.name.lower() == name.lower()]
    return [column for column in named if np.sum(positions_however_spelt(column.index, ids) >= 0) > len(ids) / 2]


def _ids_of(weights: Weights, table: pd.DataFrame, of_data: list[IdColumn]) -> IdColumn:
    """A list of links has no line for an island, so those take their ids from the table."""
    if len(of_data) == 1:
        weights = with_named_islands(weights, Columns(table), of_data[0].name)
    return id_column(weights.as_listed.id_name, weights.index.to_series(), None, numbered=False)


def _unjoined(table: pd.DataFrame, given: Mapping[str, Any], time: str | None, reason: str, regions: int) -> Join:
    rows = len(table) if time not in table else int(table[time].ffill().value_counts().max())
    if rows == regions and "id" not in given:
        position = f"There are {rows} rows for as many regions, so they are taken to be in one order."
        return Join({"islands": "allow"}, [reason, position], True)
    if reason == NOT_RECOGNISED and "id" in given:
        reason = f"""Too few of the ids in "{given["id"]}" are among the weights' ids."""
    advice = f"The data have {rows} units and the weights {regions}. Give both a column with the same names or codes."
    alone = _alone(table, given, time)
    return Join(alone.settings, [reason, advice, *alone.account], False)


def _own_regions(pairing: Pairing) -> dict[str, Any]:
    """A map is always cut to the rows in use, so that a subset of them gets its own nearest neighbours."""
    regions = pairing.regions
    return {
        "map_id": regions.name,
        "number_map_repeats": regions.is_numbered,
        "regions": "with_rows",
        "islands": "allow",
    }


def _of_pairing(table: pd.DataFrame, pairing: Pairing, path: Path, of_weights: Mapping[str, Any]) -> Join:
    units = pairing.units
    leave_out = [units.ids[unit] for unit in pairing.free_units]
    totals = suspected_totals(table, units) if leave_out else {}
    if units.units.min() < 0:
        leave_out.append("")
    of_rows = {"id": units.name, "number_repeats": units.is_numbered, "leave_out": leave_out}
    settings = {**of_rows, "spellings": _spellings(pairing), **of_weights}
    return Join(settings, account_of(pairing, totals, path.name), True)


def _spellings(pairing: Pairing) -> dict[str, str]:
    """Those that a fit needs, in order to pair the rest as we did."""
    units, regions = pairing.units, pairing.regions
    matched = np.flatnonzero(pairing.partners >= 0)
    labels, partners = units.index[matched], pairing.partners[matched]
    in_use = regions.index[np.sort(partners)]
    # First only those that a fit would miss, then all that are spelt otherwise, and last every one
    unaided = (
        positions_however_spelt(labels, regions.index),
        locate(labels, regions.index)[0],
        np.full(len(labels), -1),
    )
    for found in unaided:
        needed = (found != partners) | np.isin(matched, list(pairing.grounds))
        spellings = {units.ids[i]: regions.ids[j] for i, j in zip(matched[needed], partners[needed], strict=True)}
        spellings = {label: other for label, other in spellings.items() if label != other}
        respelt = pd.Index([spellings.get(units.ids[i], units.ids[i]) for i in matched]) if spellings else labels
        on_whole_map = positions_however_spelt(respelt, regions.index)
        on_cut_map = np.append(np.sort(partners), -1)[positions_however_spelt(respelt, in_use)]
        if np.array_equal(on_whole_map, partners) and np.array_equal(on_cut_map, partners):
            break
    return spellings
