"""The rows that a work may rightly have used: all of them, the complete ones, one group, one year, or another sheet."""

import math
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

import pandas as pd

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe, Sample
from spreplicate.audit.compute.regions import Regions
from spreplicate.audit.compute.rows import unit_labels
from spreplicate.audit.inputs.choice import Choice
from spreplicate.audit.inputs.id_columns import is_measured
from spreplicate.audit.inputs.joining import join
from spreplicate.audit.inputs.totals import totals_left_out, totals_of
from spreplicate.errors import SpreplicateError, listing
from spreplicate.tables.ids import id_text, id_texts
from spreplicate.tables.spellings import positions_however_spelt

_MOST_GROUPS, _MOST_GROUP_COLUMNS, _FEWEST_UNITS, _MOST_SHEETS, _MOST_GAPS = 60, 4, 8, 12, 3
_ONE_OF_TWO = math.log10(2)
# What a join finds for one sheet, and so says nothing of another
_OF_A_SHEET = ("id", "time", "subset", "number_repeats", "leave_out", "spellings", "map_id", "number_map_repeats")


def row_choices(lab: Lab, recipe: Recipe) -> list[Choice]:
    """The recipe's own rows come first, and then the others by their cost."""
    found = [Choice({}, "all rows", 0.0)]
    whole = (_without_totals, _with_unjoined, _unbalanced)
    for source in (*whole, _periods, _groups, _sheets, _without_islands, _without_gaps):
        try:
            found += source(lab, recipe)
        except SpreplicateError:  # Inputs that cannot be read offer no choice. The study's own check reports them.
            continue
    return sorted(found, key=lambda choice: choice.cost)


def _fewer_rows(sample: Sample) -> dict[str, Any]:
    """What the weights need in order to follow a subset of the units."""
    return {"regions": "with_rows", "islands": "allow"} if sample.weights else {}


def _without_totals(lab: Lab, recipe: Recipe) -> Iterator[Choice]:
    sample = recipe.sample
    # A row that has a region is no total.
    is_on_a_map = sample.weights and not Regions(lab, sample, sample.weights).is_of_rows
    for label in [] if is_on_a_map else totals_of(lab, sample):
        if label not in sample.leave_out:
            yield Choice({"leave_out": [*sample.leave_out, label]}, f"without the total row, {label}", _ONE_OF_TWO)


def _with_unjoined(lab: Lab, recipe: Recipe) -> Iterator[Choice]:
    """Least squares can use the rows that have no region."""
    sample = recipe.sample
    totals = totals_left_out(lab, sample)
    if unjoined := [label for label in sample.leave_out if label not in totals]:
        settings = {"leave_out": totals, "use_weights": False} if sample.weights else {"leave_out": totals}
        yield Choice(settings, f"with the rows that have no region ({listing(unjoined)})", _ONE_OF_TWO)


def _unbalanced(lab: Lab, recipe: Recipe) -> Iterator[Choice]:
    """plm and Stata keep the periods that a unit has, where a spatial program needs it dropped."""
    sample = recipe.sample
    if sample.id and sample.time and sample.missing == "drop":
        yield Choice({"missing": "unbalanced"}, "every complete row, as an unbalanced panel", _ONE_OF_TWO)


def _without_islands(lab: Lab, recipe: Recipe) -> Iterator[Choice]:
    sample = recipe.sample
    if not sample.weights or not sample.id or sample.build:
        return
    weights = lab.weights(recipe)
    if not 0 < len(weights.islands) < weights.n / 4:
        return
    table = lab.rows_as_spelt(sample)
    labels = unit_labels(table, sample.id, sample.time).dropna().drop_duplicates()
    respelt = [sample.spellings.get(text, text) for text in id_texts(labels)]
    positions = positions_however_spelt(pd.Index(respelt if sample.spellings else labels), weights.index)
    pairs = zip(id_texts(labels), positions, strict=True)
    if islands := [text for text, at in pairs if at >= 0 and not weights.cardinalities[at]]:
        settings = {"leave_out": [*sample.leave_out, *islands], **_fewer_rows(sample)}
        yield Choice(settings, f"without the units that have no neighbours ({listing(islands)})", _ONE_OF_TWO)


def _without_gaps(lab: Lab, recipe: Recipe) -> Iterator[Choice]:
    """An author may drop incomplete rows once and for all, whichever columns a model then uses."""
    sample = recipe.sample
    if not sample.id or sample.time:
        return
    table = lab.rows_as_spelt(sample)
    ids, gaps = pd.Series(id_texts(table[sample.id]), table.index), table.isna()
    lacking = {"a value": gaps.any(axis=1), **{str(name): gaps[name] for name in gaps if gaps[name].any()}}
    patterns: dict[tuple[str, ...], str] = {}
    for name, lacks in lacking.items():
        if 0 < lacks.sum() < len(table) / 2:
            patterns.setdefault(tuple(ids[lacks].unique()), name)
    # A column with few gaps is likelier to have been kept, and its rows dropped.
    likeliest = sorted(patterns, key=lambda left_out: (patterns[left_out] != "a value", len(left_out)))[:_MOST_GAPS]
    for left_out in likeliest:
        settings = {"leave_out": [*sample.leave_out, *left_out], **_fewer_rows(sample)}
        yield Choice(settings, f"without the rows that lack {patterns[left_out]}", math.log10(len(likeliest) + 1))


def _periods(lab: Lab, recipe: Recipe) -> Iterator[Choice]:
    sample = recipe.sample
    # Without its time, a panel is neither reshaped from columns of years nor numbered period by period.
    if not sample.time or sample.number_repeats or sample.time not in lab.whole_table(replace(sample, time=None)):
        return
    periods = sorted(lab.rows(sample)[sample.time].dropna().unique().tolist(), reverse=True)
    for period in periods[:_MOST_GROUPS]:
        settings = {"time": None, "subset": {**sample.subset, sample.time: _stored(period)}}
        yield Choice(settings, f"the rows where {sample.time} is {id_text(period)}", math.log10(len(periods) + 1))


def _groups(lab: Lab, recipe: Recipe) -> Iterator[Choice]:
    sample, table = recipe.sample, lab.rows(recipe.sample)
    if sample.weights and not sample.id and sample.weights != sample.data:
        return
    periods = table[sample.time].nunique() if sample.time else 1
    columns = [name for name in table.columns if name not in (sample.id, sample.time) and _is_grouping(table[name])]
    # Numbers that repeat are more often a regressor than a group.
    columns.sort(key=lambda name: (table[name].dtype.kind in "iuf", table[name].nunique()))
    for rank, name in enumerate(columns[:_MOST_GROUP_COLUMNS], 1):
        counts = table[name].value_counts(sort=False)
        groups = counts.index[counts >= _FEWEST_UNITS * periods].tolist()
        for group in groups:
            settings = {"subset": {**sample.subset, name: _stored(group)}, **_fewer_rows(sample)}
            yield Choice(settings, f"the rows where {name} is {id_text(group)}", math.log10(rank * (len(groups) + 1)))


def _is_grouping(values: "pd.Series[Any]") -> bool:
    if is_measured(values) or values.count() < len(values) / 2:
        return False
    is_whole = values.dtype.kind != "f" or not (values.dropna() % 1).any()
    return is_whole and 2 <= values.nunique() <= min(_MOST_GROUPS, len(values) / _FEWEST_UNITS)


def _stored(value: object) -> str | int:
    text = id_text(value)
    return int(text) if isinstance(value, int | float) and text.isdecimal() else text


def _sheets(lab: Lab, recipe: Recipe) -> Iterator[Choice]:
    """Each sheet is joined to the weights afresh."""
    sample = recipe.sample
    sheets = lab.whole_table(sample).attrs.get("other_sheets", ())[:_MOST_SHEETS]
    is_own_file = sample.weights is not None and not Regions(lab, sample, sample.weights).is_of_rows
    weights = lab.folder / str(sample.weights) if is_own_file else None
    resets = {name: getattr(Sample, name) for name in _OF_A_SHEET if getattr(sample, name)}
    for sheet in sheets:
        if weights is not None and sample.weights == sample.data and sheet == sample.weights_sheet:
            continue
        try:
            table = lab.whole_table(replace(sample, sheet=sheet, time=None, number_repeats=False))
        except SpreplicateError:
            continue
        found = join(table, weights, {"values": sample.values, "weights_sheet": sample.weights_sheet})
        settings = {**resets, "sheet": sheet, **found.settings}
        if weights is not None and not found.is_joined:
            settings["use_weights"] = False
        yield Choice(settings, f'the sheet "{sheet}"', math.log10(len(sheets) + 1))
