"""Weights described by a few settings, and built from a table's columns or from a map."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import DataError, OptionError, check_choice, listing, warn
from spreplicate.tables.columns import column, numeric_column, source_of
from spreplicate.tables.reading import read_table
from spreplicate.weights.core import Weights
from spreplicate.weights.points import distance_weights, economic_weights, knn_weights, links_all_as_degrees
from spreplicate.weights.shapes import Shapes, centres, read_shapes

KINDS = ("knn", "band", "inverse", "power", "economic")
_LONGITUDE = re.compile(r"lon|long|lng|longitude|bujur", re.I)
_LATITUDE = re.compile(r"lat|latitude|lintang", re.I)
_PLANAR = re.compile(r"x|x_?coord|easting", re.I), re.compile(r"y|y_?coord|northing", re.I)


@dataclass(frozen=True)
class Plan:
    """`coordinates` and `by` name columns. The rest are the builders' options."""

    kind: str
    coordinates: Sequence[str] = ()
    by: str | None = None
    k: int = 4
    ties: str = "first"
    symmetric: bool = False
    cutoff: float | None = None
    power: float | None = None
    offset: float = 0.0
    least_distance: float | None = None
    metric: str | None = None
    centre: str = "centroid"

    def __post_init__(self) -> None:
        check_choice("The kind of weights", self.kind, KINDS)
        if self.kind == "band" and self.cutoff is None:
            raise OptionError("band weights need a cutoff (--cutoff).")
        if self.kind == "economic" and self.by is None:
            raise OptionError("economic weights need the column to compare units by (--by).")
        if len(self.coordinates) not in (0, 2):
            raise OptionError("Name two columns of coordinates: x or longitude (--x), then y or latitude (--y).")


def from_map(plan: Plan, file: Path, id: str | None, style: str) -> Weights:
    if plan.kind == "economic":
        return from_table(plan, read_table(file), id, None, style)
    shapes = read_shapes(file, id)
    return from_centres(plan, shapes, *centres(shapes, plan.centre), style)


def from_centres(plan: Plan, shapes: Shapes, points: FloatArray, notes: Sequence[str], style: str) -> Weights:
    weights = _of_points(
        plan, points, shapes.ids, plan.metric or ("great_circle" if shapes.is_in_degrees else "planar"), style
    )
    return replace(weights, notes=(*shapes.notes, *notes, *weights.notes))


def from_table(plan: Plan, table: pd.DataFrame, id: str | None, time: str | None, style: str) -> Weights:
    if plan.by is not None and plan.kind == "economic":
        by_unit = _by_unit(table, [plan.by], id, time)
        means = by_unit.mean()[plan.by]
        options = {"power": 1 if plan.power is None else plan.power, "least_distance": plan.least_distance}
        return economic_weights(means.to_numpy(), ids=means.index, offset=plan.offset, style=style, **options)  # type: ignore[arg-type]
    names = list(plan.coordinates) or _coordinate_columns(table)
    by_unit = _by_unit(table, names, id, time)
    first = by_unit.first()
    if (moving := (by_unit.nunique() > 1).any(axis=1)).any():
        raise DataError(f"{source_of(table)}: {listing(first.index[moving])} has several places in {listing(names)}.")
    points, metric, notes = first.to_numpy(), plan.metric or "planar", []
    if plan.metric is None and _LONGITUDE.fullmatch(names[0]) and _LATITUDE.fullmatch(names[1]):
        if plan.kind == "band" and links_all_as_degrees(points, plan.cutoff or 0):
            metric = "great_circle"
            notes.append(f"A band of {plan.cutoff:g} degrees would link all units, so it was taken as kilometres.")
        else:
            notes.append('Distances are in degrees on a plane. metric="great_circle" (--metric) takes kilometres.')
    weights = _of_points(plan, points, first.index, metric, style)
    return replace(weights, notes=(*map(warn, notes), *weights.notes))


def _coordinate_columns(table: pd.DataFrame) -> list[str]:
    for patterns in ((_LONGITUDE, _LATITUDE), _PLANAR):
        found = [[str(name) for name in table if pattern.fullmatch(str(name))] for pattern in patterns]
        if all(len(names) == 1 for names in found):
            warn(f'The coordinates were taken from "{found[0][0]}" and "{found[1][0]}".')
            return [names[0] for names in found]
    raise OptionError(f"Name the columns of {source_of(table)} that hold the coordinates (--x and --y).")


def _by_unit(table: pd.DataFrame, names: list[str], id: str | None, time: str | None) -> Any:
    """The columns, grouped by unit in the table's order. Without ids, a unit is a position within its period."""
    if id is not None:
        units = column(table, id).ffill() if time else column(table, id)
        if units.hasnans or (time is None and not units.is_unique):
            odd = listing(units[units.duplicated() | units.isna()])
            raise DataError(f'{source_of(table)}: ids in "{id}" are repeated or blank: {odd}. A panel needs its time.')
    else:
        periods = pd.Series(np.zeros(len(table)) if time is None else column(table, time).ffill().to_numpy())
        units = periods.groupby(periods).cumcount() + 1
    values = pd.DataFrame({name: numeric_column(table, name) for name in names})
    return values.groupby(units.to_numpy(), sort=False)


def _of_points(plan: Plan, points: FloatArray, ids: Any, metric: str, style: str) -> Weights:
    if plan.kind == "knn":
        return knn_weights(
            points, plan.k, ids=ids, metric=metric, ties=plan.ties, symmetric=plan.symmetric, style=style
        )
    power = {"band": 0, "inverse": 1, "power": 2 if plan.power is None else plan.power}[plan.kind]
    if plan.power not in (None, power):
        warn(f"{plan.kind} weights have the power {power}. For {plan.power:g}, build the kind power.")
    return distance_weights(
        points,
        np.inf if plan.cutoff is None else plan.cutoff,
        power=power,
        offset=plan.offset,
        ids=ids,
        metric=metric,
        least_distance=plan.least_distance,
        style=style,
    )
