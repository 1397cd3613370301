"""Pairing the units of one column of the data with the regions of one column of the weights, one to one."""

from collections import defaultdict
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from spreplicate.arrays import BoolArray, FloatArray, IntArray
from spreplicate.audit.inputs.clues import FAR, NEAR, Clues, areas_of, points_on, stated_kinds
from spreplicate.audit.inputs.coordinates import coordinates_in
from spreplicate.audit.inputs.id_columns import IdColumn
from spreplicate.audit.inputs.names import CONTAINED, SAME, Name, lone_unmarked, may_be_one, resemblances
from spreplicate.tables.maps import geo_module
from spreplicate.tables.spellings import positions_however_spelt

# The score of a pair that only its place speaks for
_BY_PLACE = 0.5
# A region far from all that have rows needs a name at least this alike, on a map that has many to spare.
_CLOSELY = 0.9
# Clues only choose among names that are equally alike. The surest clue comes first.
_OF_KIND, _OF_DISTANCE, _OF_REMOTENESS, _OF_ORDER, _OF_SPELLING = 4e-3, 1e-3, 1e-4, 1e-6, 1e-7
_TIE = 1e-9
# Beyond this many pairs of leftover names, the two columns are too unlike for resemblance to join them.
_MOST_COMPARED = 10_000_000
_LEAST_LOCATED = 0.95
RESEMBLANCE, NAMESAKES, PLACE = "resemblance", "namesakes", "place"


@dataclass(frozen=True, eq=False)
class Pairing:
    """`partners` has each unit's region, or -1. `grounds` says why, for the units whose ids do not settle it."""

    units: IdColumn
    regions: IdColumn
    partners: IntArray
    grounds: dict[int, str]

    @property
    def count(self) -> int:
        return int(np.count_nonzero(self.partners >= 0))

    @property
    def shapes_of_rows(self) -> IntArray:
        """For each row of the data, the first row of the map that its region has, or -1."""
        return np.append(np.append(self.regions.first_rows, -1)[self.partners], -1)[self.units.units]

    @property
    def free_units(self) -> IntArray:
        return np.flatnonzero(self.partners < 0)

    @cached_property
    def free_regions(self) -> IntArray:
        return np.setdiff1d(np.arange(len(self.regions.ids)), self.partners)


def pair(units: IdColumn, regions: IdColumn, table: pd.DataFrame, features: Any, wholes: set[int]) -> Pairing:
    """`features` is the map, if there is one. `wholes` are the units that seem to be totals, and need an equal name."""
    if not (units.is_of_names and regions.is_of_names):
        return Pairing(units, regions, _by_code(units, regions), {})
    names, others = _names_with_kinds(units, regions, table, features)
    certain = Pairing(units, regions, _certain(units, regions, names, others), {})
    free, vacant = certain.free_units, certain.free_regions
    if not 0 < len(free) * len(vacant) <= _MOST_COMPARED or not certain.count:
        return certain
    clues = Clues(table, features, units, regions, certain.partners)
    scores = _scores(certain, [names[i] for i in free], [others[j] for j in vacant], clues)
    is_whole = np.isin(free, list(wholes))
    scores[is_whole] = np.where(scores[is_whole] == SAME, SAME, 0)
    nudged = np.where(scores > 0, scores + _nudges(certain, names, others, clues, scores), 0)
    partners, grounds = certain.partners.copy(), {}
    for i, j in _assigned(nudged):
        partners[free[i]] = vacant[j]
        if units.texts[free[i]] != regions.texts[vacant[j]] or units.is_numbered or regions.is_numbered:
            grounds[int(free[i])] = {SAME: NAMESAKES, _BY_PLACE: PLACE}.get(scores[i, j], RESEMBLANCE)
    return Pairing(units, regions, partners, grounds)


def pair_by_coordinates(units: IdColumn, regions: IdColumn, table: pd.DataFrame, features: Any) -> Pairing | None:
    """For a map that shares no name or code with the data. Nearly every unit must lie in a region of its own."""
    tree = geo_module("shapely").STRtree(np.array(features.geometry, dtype=object))
    for coordinates in coordinates_in(table):
        inside, shapes = tree.query(points_on(features, coordinates)[units.first_rows], predicate="intersects")
        places = regions.units[shapes]
        is_alone = ~pd.Index(inside).duplicated(keep=False) & ~pd.Index(places).duplicated(keep=False) & (places >= 0)
        if np.count_nonzero(is_alone) >= _LEAST_LOCATED * len(units.ids):
            partners = np.full(len(units.ids), -1)
            partners[inside[is_alone]] = places[is_alone]
            return Pairing(units, regions, partners, dict.fromkeys(inside[is_alone].tolist(), PLACE))
    return None


def _names_with_kinds(
    units: IdColumn, regions: IdColumn, table: pd.DataFrame, features: Any
) -> tuple[list[Name], list[Name]]:
    """A map lacks no regency whose town it has, and a small shape is a town whatever it is called."""
    names = _with_kinds(units.names, stated_kinds(table, units))
    others = _with_kinds(
        regions.names, [""] * len(regions.ids) if features is None else stated_kinds(features, regions)
    )
    unit, region = lone_unmarked(names, others), lone_unmarked(others, names)
    if unit is not None and features is None:
        names[unit] = replace(names[unit], kind="regency")
    if region is not None:
        areas = areas_of(features, regions)
        if areas[region] >= np.median(areas) / 2:
            others[region] = replace(others[region], kind="regency")
    return names, others


def _with_kinds(names: list[Name], kinds: list[str]) -> list[Name]:
    return [replace(name, kind=kind or name.kind) for name, kind in zip(names, kinds, strict=True)]


def _by_spelling(units: IdColumn, regions: IdColumn) -> IntArray:
    """As a fit would match them. Two ids that come to one region are both left over."""
    partners = positions_however_spelt(units.index, regions.index)
    partners[pd.Index(partners).duplicated(keep=False)] = -1
    return partners


def _by_code(units: IdColumn, regions: IdColumn) -> IntArray:
    partners = _by_spelling(units, regions)
    codes = pd.Index(regions.codes)
    if (partners < 0).all() and codes.is_unique and all(codes) and len(set(units.codes)) == len(units.codes):
        return codes.get_indexer(pd.Index(units.codes))
    return partners


def _certain(units: IdColumn, regions: IdColumn, names: list[Name], others: list[Name]) -> IntArray:
    """The pairs that a fit would make, unless either name has a namesake that could as well be meant."""
    partners = _by_spelling(units, regions)
    namesakes: tuple[dict[str, list[Name]], ...] = (defaultdict(list), defaultdict(list))
    for side, found in zip((names, others), namesakes, strict=True):
        for name in side:
            found[name.letters].append(name)
    for i in np.flatnonzero(partners >= 0):
        name, other = names[i], others[partners[i]]
        if units.codes[i] and units.codes[i] == regions.codes[partners[i]]:
            continue
        rivals = sum(may_be_one(rival, other) for rival in namesakes[0][name.letters])
        rivals += sum(may_be_one(name, rival) for rival in namesakes[1][other.letters])
        if not may_be_one(name, other) or rivals > 2:
            partners[i] = -1
    return partners


def _scores(certain: Pairing, names: list[Name], others: list[Name], clues: Clues) -> FloatArray:
    """How well each leftover unit goes with each leftover region."""
    free, vacant = certain.free_units, certain.free_regions
    scores, distances = resemblances(names, others), clues.distances(free, vacant)
    # A name that is part of several says too little.
    is_contained = scores == CONTAINED
    scores[is_contained & (is_contained.sum(axis=1, keepdims=True) > 1) & ~(distances == 0)] = 0
    for i, j in zip(*np.nonzero((scores == 0) & ((distances == 0) | _in_one_gap(certain))), strict=True):
        if may_be_one(names[i], others[j]) and not others[j].is_uninhabited:
            scores[i, j] = _BY_PLACE
    if len(vacant) > 2 * len(free):
        scores[(clues.remoteness(vacant) > FAR) & np.isnan(distances) & (scores < _CLOSELY)] = 0
    scores[((distances > FAR) & (scores < _CLOSELY)) | clues.in_other_groups(free, vacant)] = 0
    return scores


def _in_one_gap(certain: Pairing) -> BoolArray:
    """Whether a unit and a region stand alone between the same two others, in lists that are in one order."""
    free, vacant, partners = certain.free_units, certain.free_regions, certain.partners
    found = np.zeros((len(free), len(vacant)), dtype=bool)
    if np.any(np.diff(partners[partners >= 0]) < 0):
        return found
    for i, unit in enumerate(free):
        if 0 < unit < len(partners) - 1 and partners[unit - 1] >= 0 and partners[unit + 1] == partners[unit - 1] + 2:
            found[i] = vacant == partners[unit - 1] + 1
    return found


def _nudges(certain: Pairing, names: list[Name], others: list[Name], clues: Clues, scores: FloatArray) -> FloatArray:
    free, vacant = certain.free_units, certain.free_regions
    distances, remoteness = np.nan_to_num(clues.distances(free, vacant)), clues.remoteness(vacant)
    nudges = _OF_DISTANCE / (1 + distances) + _OF_REMOTENESS / np.maximum(remoteness, NEAR)
    texts, other_texts = np.array(certain.units.texts)[free], np.array(certain.regions.texts)[vacant]
    nudges += _OF_SPELLING * (texts[:, None] == other_texts)
    marks_towns, areas = any(name.kind == "town" for name in names), areas_of(clues.features, certain.regions)[vacant]
    for i, unit in enumerate(free):
        best = np.flatnonzero((scores[i] == scores[i].max()) & (scores[i] > _BY_PLACE) & (remoteness <= FAR))
        if (twins := _town_and_regency(best, [others[vacant[j]].kind for j in best], areas[best])) is None:
            continue
        town, regency = twins
        namesakes = [other for other, name in enumerate(names) if name == names[unit]]
        if len(namesakes) == 2:  # Official lists name the regencies first.
            nudges[i, regency if unit == namesakes[0] else town] += _OF_ORDER
        elif marks_towns:
            nudges[i, town if names[unit].kind == "town" else regency] += _OF_KIND
    return np.asarray(nudges)


def _town_and_regency(twins: IntArray, kinds: list[str], areas: FloatArray) -> tuple[int, int] | None:
    """Of two regions with one name. Where the map does not say, the town is the smaller."""
    if sorted(kinds) == ["regency", "town"]:
        return int(twins[kinds.index("town")]), int(twins[kinds.index("regency")])
    if kinds == ["", ""] and areas[0] != areas[1]:
        return int(twins[np.argmin(areas)]), int(twins[np.argmax(areas)])
    return None


def _assigned(scores: FloatArray) -> list[tuple[int, int]]:
    """The best assignment, without the pairs that another one as good would change.

    Cubes keep two weak pairs from outweighing a strong one.
    """
    gains = scores**3
    rows, columns = linear_sum_assignment(gains, maximize=True)
    pairs = []
    for i, j in zip(rows.tolist(), columns.tolist(), strict=True):
        exchanged = gains[i, columns] + gains[rows, j] - gains[rows, columns]
        rivals = [*exchanged[rows != i], *np.delete(gains[i], columns), *np.delete(gains[:, j], rows)]
        if gains[i, j] > 0 and max(rivals, default=0) < gains[i, j] - _TIE:
            pairs.append((i, j))
    return pairs
