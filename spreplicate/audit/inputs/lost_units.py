"""The units that an exact join loses, because the data and the map spell them differently."""

from collections.abc import Callable, Iterator, Mapping
from itertools import product
from typing import Any

import pandas as pd

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe, Sample
from spreplicate.audit.compute.regions import Regions
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.inputs.id_columns import columns_of_table, id_column, map_columns
from spreplicate.errors import listing
from spreplicate.tables.columns import column
from spreplicate.tables.ids import id_texts
from spreplicate.tables.spellings import kind_and_words, positions_however_spelt

# An author would notice a join that lost more than this share of the units.
_MOST_LOST = 0.25
# An author may have mended all the spellings but one. That is tried where there are at most this many.
_MOST_TRIED_ALONE = 6
# What an author's join may have overlooked: nothing, case, or all but the name's letters
_RELAXATIONS: tuple[Callable[[str], str], ...] = (str, str.casefold, lambda text: "".join(kind_and_words(text)[1]))
# For each unit by its id, how the data spell it and how the map does
Spellings = Mapping[str, tuple[str, str]]


def lost_units(lab: Lab, recipe: Recipe) -> Iterator[Variant]:
    sample = recipe.sample
    if not sample.id or sample.match != "id":
        return
    seen: set[frozenset[str]] = {frozenset()}
    for spellings in _spellings(lab, sample):
        differing = [
            {unit: pair for unit, pair in spellings.items() if relaxed(pair[0]) != relaxed(pair[1])}
            for relaxed in _RELAXATIONS
        ]
        groups = [group for group in differing if len(group) <= _MOST_LOST * len(spellings)]
        few = next((group for group in groups if len(group) <= _MOST_TRIED_ALONE), {})
        for lost in (*groups, *({unit: pair} for unit, pair in few.items())):
            if frozenset(lost) not in seen:
                seen.add(frozenset(lost))
                yield _variant(sample, lost)


def _variant(sample: Sample, lost: Spellings) -> Variant:
    changes: dict[str, Any] = {"leave_out": (*sample.leave_out, *lost)}
    if sample.weights and sample.regions == "all":
        changes["regions"] = "with_rows"
    if sample.weights and sample.islands != "allow":
        changes["islands"] = "allow"
    names = listing(spelling for spelling, _ in lost.values())
    title = f"{names} {'was' if len(lost) == 1 else 'were'} lost when the data were joined to the map"
    pairs = listing(f'"{spelling}" for "{other}"' for spelling, other in lost.values())
    explanation = (
        f"The data and the map spell names differently: the data have {pairs}. A join by exact name drops such rows "
        "without a word, and every estimate then rests on fewer regions than the data have."
    )
    return Variant(f"lost_in_join={'+'.join(lost)}", title, explanation, changes)


def _spellings(lab: Lab, sample: Sample) -> Iterator[Spellings]:
    """For each pair of columns that an author may have joined by."""
    table = lab.rows_as_spelt(sample)
    if not (found := columns_of_table(table, sample.id, sample.time)):
        return
    units = found[0]
    respelt = [sample.spellings.get(unit, unit) for unit in units.ids]
    regions = Regions(lab, sample, sample.weights) if sample.weights else None
    if regions is None or regions.is_of_rows:
        yield {unit: (unit, other) for unit, other in zip(units.ids, respelt, strict=True)}
        return
    if regions.is_map:
        attributes, id = regions.attributes(), str(regions.id)
        names = [labels.name for labels in map_columns(regions) if labels.is_of_names]
    else:
        attributes, id, names = pd.DataFrame({"id": regions.ids()}), "id", ["id"]
    of_weights = id_column(id, column(attributes, id), None, numbered=False)
    partners = positions_however_spelt(pd.Index(respelt) if sample.spellings else units.index, of_weights.index)
    of_data = [labels.name for labels in columns_of_table(table, None, sample.time) if labels.is_of_names]
    for name, other in product(of_data, dict.fromkeys(names)):
        texts, others = id_texts(table[name]), id_texts(attributes[other])
        yield {
            unit: (texts[row], others[of_weights.first_rows[partner]])
            for unit, row, partner in zip(units.ids, units.first_rows, partners, strict=True)
            if partner >= 0
        }
