"""Choosing the columns by which rows meet regions. Where columns number the units differently, none is chosen."""

from collections.abc import Callable, Sequence
from itertools import product

import numpy as np

from spreplicate.audit.inputs.id_columns import IdColumn
from spreplicate.audit.inputs.pairing import Pairing
from spreplicate.errors import listing

# Of the rows or of the regions, whichever are fewer, this share must have a partner.
LEAST_SHARE = 0.6
# A column that counts must cover this share of the regions: a study may leave out a few, such as islands.
_LEAST_COUNTED = 0.8
# So many pairs of columns are paired in full, those with most labels in common.
_MOST_PAIRED = 8
_FEWEST_PAIRS = 3
NOT_RECOGNISED = "No column was recognised as holding the weights' ids."


def best_pairing(
    of_data: Sequence[IdColumn], of_weights: Sequence[IdColumn], paired: Callable[[IdColumn, IdColumn], Pairing]
) -> Pairing | str:
    """The pairing that a person would choose, or a sentence on why there is none."""
    pairs = [(units, regions) for units, regions in product(of_data, of_weights) if _overlap(units, regions)]
    pairs.sort(key=lambda pair: (not _have_one_name(*pair), -_overlap(*pair), not pair[0].is_called_an_id))
    counting = [pair for pair in pairs if _is_counting(*pair)]
    naming = [pair for pair in pairs if not _is_counting(*pair)]
    named = [pairing for pair in naming[:_MOST_PAIRED] if is_enough(pairing := paired(*pair))]
    counted = [pairing for pair in counting[: 4 * _MOST_PAIRED] if _covers(pairing := paired(*pair))]
    if not named:
        return _among_counters(counted)
    best = max(named, key=lambda pairing: (pairing.count, _have_one_name(pairing.units, pairing.regions)))
    return _plainest([pairing for pairing in (*named, *counted) if _agrees(pairing, best)])


def is_enough(pairing: Pairing) -> bool:
    fewer = min(len(pairing.units.ids), len(pairing.regions.ids))
    return pairing.count >= max(_FEWEST_PAIRS, LEAST_SHARE * fewer)


def _overlap(units: IdColumn, regions: IdColumn) -> int:
    """The labels in common, or 0 if they are too few to build on."""
    common = len(units.keys & regions.keys)
    return common if common >= LEAST_SHARE / 2 * min(len(units.ids), len(regions.ids)) else 0


def _is_counting(units: IdColumn, regions: IdColumn) -> bool:
    return units.is_counter or regions.is_counter


def _have_one_name(units: IdColumn, regions: IdColumn) -> bool:
    return units.name.casefold() == regions.name.casefold()


def _covers(pairing: Pairing) -> bool:
    return not len(pairing.free_units) and pairing.count >= _LEAST_COUNTED * len(pairing.regions.ids)


def _agrees(pairing: Pairing, best: Pairing) -> bool:
    return bool(np.array_equal(pairing.shapes_of_rows, best.shapes_of_rows))


def _plainest(pairings: Sequence[Pairing]) -> Pairing:
    """Of pairings that come to the same, the one that needs least explaining."""

    def effort(pairing: Pairing) -> tuple[int, ...]:
        units, regions = pairing.units, pairing.regions
        repeats = units.is_numbered + regions.is_numbered
        is_decimal = units.labels.dtype.kind == "f"
        return repeats, len(pairing.grounds), not units.is_called_an_id, is_decimal, not _have_one_name(units, regions)

    return min(pairings, key=effort)


def _among_counters(found: list[Pairing]) -> Pairing | str:
    # A column that holds every id goes before one that holds most of them.
    found = [pairing for pairing in found if not len(pairing.free_regions)] or found
    # Columns of one name are the same column, even where others hold the same numbers in another order.
    namesakes = [pairing for pairing in found if _have_one_name(pairing.units, pairing.regions)]
    found = namesakes or found
    if not found:
        return NOT_RECOGNISED
    names = listing(dict.fromkeys(pairing.units.name for pairing in found))
    if not all(_agrees(pairing, found[0]) for pairing in found):
        return f"The columns {names} could each hold the weights' ids, and they number the units differently."
    if namesakes or any(pairing.units.is_called_an_id for pairing in found):
        return _plainest(found)
    return f"The column {found[0].units.name} holds the same numbers as the weights' ids, but may be another numbering."
