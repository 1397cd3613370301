"""The joins that authors make by accident, as variants of a recipe."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from itertools import product
from typing import Any

import pandas as pd

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.regions import Regions
from spreplicate.audit.compute.rows import rows_key, unit_labels
from spreplicate.audit.compute.variant import Variant, shown_setting
from spreplicate.audit.inputs.id_columns import IdColumn, columns_of_table, map_columns
from spreplicate.audit.inputs.lost_units import lost_units
from spreplicate.audit.inputs.totals import totals_left_out
from spreplicate.errors import SpreplicateError, listing
from spreplicate.tables.columns import column
from spreplicate.tables.ids import id_texts
from spreplicate.tables.spellings import positions_however_spelt

_MOST_SORT_COLUMNS = 3
_WRONG_NEIGHBOURS = "so regions got the neighbours of others"
# The order of the rows, or of the map, as settings and in words
_Order = tuple[dict[str, Any], str]


def accidental_joins(lab: Lab, recipe: Recipe) -> list[Variant]:
    """Each gives other numbers than the recipe's own join does. The commonest come first."""
    sample = recipe.sample
    if sample.data is None:
        return []
    try:
        links = Regions(lab, sample, sample.weights).key if sample.weights else None
        key = ("accidents", rows_key(sample), links, sample.match, sample.islands)
        found = lab.once("table", key, lambda: [*_by_position(lab, recipe), *lost_units(lab, recipe)])
        return [*found, *_with_totals(lab, recipe)]
    except SpreplicateError:  # The study's own check reports inputs that cannot be read.
        return []


def _by_position(lab: Lab, recipe: Recipe) -> Iterator[Variant]:
    sample = recipe.sample
    if not sample.weights:
        return
    sorters = _sorters(columns_of_table(lab.whole_table(sample), None, sample.time), sample.id)
    if (label := sample.id or next(iter(sorters), None)) is None:
        return
    balanced = _balanced(lab, recipe)
    seen = {_meeting(lab, recipe.but(**balanced), label), None}
    for (extent, remark), (order, cause) in product(_extents(lab, recipe), _orders(lab, recipe, sorters)):
        changes = {"match": "position", **order, **balanced, **extent}
        if (meeting := _meeting(lab, recipe.but(**changes), label)) not in seen:
            seen.add(meeting)
            yield _position_variant(changes, cause, remark, sample.id)


def _balanced(lab: Lab, recipe: Recipe) -> dict[str, Any]:
    """The settings that leave out a panel's units that lack a period, as its fit by id does."""
    sample = recipe.sample
    if not (sample.id and sample.time and sample.missing == "drop"):
        return {}
    table = lab.rows_as_spelt(sample)
    counts, periods = (
        Counter(id_texts(unit_labels(table, sample.id, sample.time))),
        column(table, sample.time).nunique(),
    )
    short = [unit for unit, count in counts.items() if count < periods]
    return {"leave_out": (*sample.leave_out, *short), "regions": "with_rows"} if short else {}


def _position_variant(changes: Mapping[str, Any], cause: str, remark: str, id: str | None) -> Variant:
    named = ("match", "sort_rows", "sort_regions", "collation", "keep_totals")
    key = "+".join(f"{name}={shown_setting(changes[name])}" for name in named if name in changes)
    if changes.get("regions") == "all":
        key += "+every_row_and_region" if changes.get("leave_out") == () else "+every_region"
    title = "The print follows when rows are matched to the weights by position, not by id"
    if sorted_by := changes.get("sort_rows"):
        title = f'The rows were sorted by "{sorted_by}" but the weights were not, {_WRONG_NEIGHBOURS}'
    elif sorted_by := changes.get("sort_regions"):
        title = f'The map was sorted by "{sorted_by}" but the rows were not, {_WRONG_NEIGHBOURS}'
    right = f'Joined by "{id}", each region has its own.' if id else "In the file's order, each region has its own."
    sentences = [
        cause,
        f"The first row was paired with the first region, and so on, {_WRONG_NEIGHBOURS}.",
        right,
        remark,
    ]
    return Variant(key, title, " ".join(filter(None, sentences)), changes)


def _extents(lab: Lab, recipe: Recipe) -> list[_Order]:
    """With and without the rows and the regions that have no partner."""
    sample = recipe.sample
    found: list[_Order] = [({}, "")]
    if sample.regions == "all":
        return found
    whole_map = {"regions": "all", "islands": "allow"}
    found.append((whole_map, "The regions that have no row took part too."))
    if sample.leave_out:
        remark = f"The rows that have no region ({listing(sample.leave_out)}) took part, as did every region."
        found.append(({**whole_map, "leave_out": ()}, remark))
    if lab.whole_table(sample).attrs.get("totals"):
        found.append(({**whole_map, "keep_totals": True}, "The row of totals took part, as did every region."))
    return found


def _orders(lab: Lab, recipe: Recipe, sorters: Sequence[str]) -> Iterator[_Order]:
    sample = recipe.sample
    yield {}, "The data's rows are in another order than the regions of the weights."
    collations: tuple[dict[str, Any], ...] = ({}, {"collation": "code"})
    for collation, name in product(collations, sorters):
        yield {"sort_rows": name, **collation}, "R's merge and plm, and Stata's sort and xtset, reorder the rows."
    regions = Regions(lab, sample, str(sample.weights))
    if regions.is_map and not regions.is_of_rows:
        for collation, name in product(collations, _sorters(map_columns(regions), regions.id)):
            yield {"sort_regions": name, **collation}, "R's merge reorders a map's regions."


def _sorters(columns: Sequence[IdColumn], id: str | None) -> list[str]:
    """The columns that an author may have sorted by: the id, and other names and codes."""
    others = [labels.name for labels in columns if labels.is_of_names or labels.is_called_an_id]
    return list(dict.fromkeys(filter(None, [id, *others])))[:_MOST_SORT_COLUMNS]


def _meeting(lab: Lab, recipe: Recipe, label: str) -> frozenset[tuple[str, str]] | None:
    """Each unit with the region that it meets, or None if rows and regions differ in number."""
    sample = recipe.sample
    try:
        labels = unit_labels(lab.rows(sample), label, sample.time)
        ids = Regions(lab, sample, str(sample.weights)).ids()
    except SpreplicateError:
        return None
    units, regions = list(dict.fromkeys(id_texts(labels))), id_texts(ids.to_series())
    if sample.id and sample.match == "id":
        positions = positions_however_spelt(pd.Index(labels.dropna().unique()), ids)
        return frozenset((unit, regions[at]) for unit, at in zip(filter(None, units), positions, strict=True))
    if len(units) != len(regions) or len(labels) % len(units):
        return None
    return frozenset(zip(units, regions, strict=True))


def _with_totals(lab: Lab, recipe: Recipe) -> Iterator[Variant]:
    """A total has no region, so only a model that needs no weights can have used it."""
    sample = recipe.sample
    if recipe.model.estimator not in ("ols", "describe"):
        return
    explanation = "That row sums or averages the others, so it is no observation of its own."
    no_weights = {"use_weights": False} if sample.weights else {}
    if totals := totals_left_out(lab, sample):
        changes = {"leave_out": tuple(label for label in sample.leave_out if label not in totals), **no_weights}
        title = f"The total row, {listing(totals)}, was counted as one more region"
        yield Variant("total_left_in", title, explanation, changes)
    if lab.whole_table(sample).attrs.get("totals"):
        title = "The table's row of totals was counted as one more region"
        yield Variant("keep_totals=true", title, explanation, {"keep_totals": True, **no_weights})
