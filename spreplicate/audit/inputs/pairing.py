"""Pairing the units of one column of the data with the regions of one column of the weights, one to one."""

from collections import Counter, defaultdict
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy.optimize import linear_sum_assignment

from spreplicate.arrays import BoolArray, FloatArray, IntArray
from spreplicate.audit.inputs.clues import FAR, Clues, stated_kinds
from spreplicate.audit.inputs.id_columns import IdColumn
from spreplicate.audit.inputs.names import CONTAINED, SAME, Name, may_be_one, resemblances
from spreplicate.tables.spellings import positions_however_spelt

# The score of a pair that only its place speaks for
_BY_PLACE = 0.5
# Clues only choose among names that are equally alike. The surest clue comes first.
_OF_SIZE, _OF_DISTANCE, _OF_REMOTENESS, _OF_ORDER = 4e-3, 1e-3, 1e-4, 1e-6
_TIE = 1e-9
# Beyond this many pairs of leftover names, the two columns are too unlike for resemblance to join them.
_MOST_COMPARED = 2_000_000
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

    @property
    def free_regions(self) -> IntArray:
        return np.setdiff1d(np.arange(len(self.regions.ids)), self.partners)


def pair(units: IdColumn, regions: IdColumn, table: pd.DataFrame, features: Any, wholes: set[int]) -> Pairing:
    """`features` is the map, if there is one. `wholes` are the units that seem to be totals, and need an equal name."""
    if not (units.is_of_names and regions.is_of_names):
        return Pairing(units, regions, _by_spelling(units, regions), {})
    names = _with_kinds(units.names, stated_kinds(table, units))
    others = regions.names if features is None else _with_kinds(regions.names, stated_kinds(features, regions))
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
        grounds[int(free[i])] = {SAME: NAMESAKES, _BY_PLACE: PLACE}.get(scores[i, j], RESEMBLANCE)
    return Pairing(units, regions, partners, grounds)


def _with_kinds(names: list[Name], kinds: list[str]) -> list[Name]:
    return [replace(name, kind=kind or name.kind) for name, kind in zip(names, kinds, strict=True)]


def _by_spelling(units: IdColumn, regions: IdColumn) -> IntArray:
    """As a fit would match them. Two ids that come to one region are both left over."""
    partners = positions_however_spelt(units.index, regions.index)
    partners[pd.Index(partners).duplicated(keep=False)] = -1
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
        is_spelt_alike = units.texts[i] == regions.texts[partners[i]] and not (units.is_numbered or regions.is_numbered)
        if not may_be_one(name, other) or (rivals > 2 and not is_spelt_alike):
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
    is_remote = (distances > FAR) | (clues.remoteness(vacant) > FAR) & np.isnan(distances)
    scores[(is_remote & (scores < SAME)) | clues.in_other_groups(free, vacant)] = 0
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
    nudges = _OF_DISTANCE / (1 + distances) + _OF_REMOTENESS / (1 + remoteness)
    has_towns, areas = any(name.kind == "town" for name in names), clues.areas(vacant)
    counts = Counter(name.letters for name in names)
    for i, unit in enumerate(free):
        name = names[unit]
        best = np.flatnonzero((scores[i] == scores[i].max()) & (scores[i] > _BY_PLACE))
        if len(best) != 2:
            continue
        kinds = [others[vacant[j]].kind for j in best]
        if has_towns and not any(kinds) and areas[best[0]] != areas[best[1]] and remoteness[best].max() <= FAR:
            # A town is smaller than the regency around it.
            smaller, larger = best[np.argsort(areas[best])]
            nudges[i, smaller if name.kind == "town" else larger] += _OF_SIZE
        elif set(kinds) == {"town", "regency"} and (has_towns or counts[name.letters] == 2):
            # Official lists name the regencies first, and leave their kind unsaid.
            is_second = any(earlier.letters == name.letters for earlier in names[:unit])
            nudges[i, best[kinds.index("town" if is_second else "regency")]] += _OF_ORDER
    return np.asarray(nudges)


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
