"""The weights that a work may have used: from its file, from its map, or from the coordinates in its data."""

import math
from collections.abc import Iterator
from dataclasses import fields, replace
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray
from spreplicate.audit.compute.frozen import frozen
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe, Sample
from spreplicate.audit.compute.regions import Regions
from spreplicate.audit.compute.rows import unit_labels
from spreplicate.audit.inputs.choice import Choice
from spreplicate.audit.inputs.coordinates import coordinates_in
from spreplicate.audit.inputs.distance_choices import Points, distance_choices
from spreplicate.audit.inputs.hints import Hints, hints_in
from spreplicate.errors import SpreplicateError
from spreplicate.tables.ids import id_texts
from spreplicate.tables.maps import geo_module
from spreplicate.weights.building import Plan
from spreplicate.weights.shapes import MULTIPOLYGON, POLYGON
from spreplicate.weights.styles import STYLES

MOST_CHOICES = 80
# As in distance_choices, these costs only order the choices.
_OTHER_STYLE, _HINTED_STYLE = 1.0, 0.2
_BESIDE_A_MAP, _LARGEST_PART = 0.2, 0.3
# A choice sets these back, if the recipe has them and the choice does not.
_OF_BUILDING = ("build", "contiguity", *(field.name for field in fields(Plan)[1:]))
_MOST_PAIRS_OF_COLUMNS = 2


def weights_choices(lab: Lab, recipe: Recipe, text: str) -> list[Choice]:
    """The likeliest first. None is built here, so one may yet fail, as with a band that links nobody."""
    hints, sample = hints_in(text), recipe.sample
    regions = Regions(lab, sample, sample.weights) if sample.weights else None
    found: list[Choice] = []
    if regions is not None and not regions.is_map and not sample.build:
        found += _in_styles(Choice({}, f"the weights of {regions.path.name}", 0), hints, _has_values(lab, recipe))
    else:
        for kind in (*_of_map(regions, hints), *_of_another_table(regions, hints), *_of_columns(lab, sample, hints)):
            found += _in_styles(kind, hints, kind.settings.get("build") in ("inverse", "power"))
    ranked = sorted(found, key=lambda choice: round(choice.cost, 6))[:MOST_CHOICES]
    return [
        Choice(_with_resets(choice.settings, sample), choice.description, math.log10(rank))
        for rank, choice in enumerate(ranked, 1)
    ]


def _has_values(lab: Lab, recipe: Recipe) -> bool:
    try:
        return not np.all(lab.weights(recipe.but(style="raw")).sparse.data == 1)
    except SpreplicateError:
        return False


def _in_styles(kind: Choice, hints: Hints, has_values: bool) -> Iterator[Choice]:
    """Where every unit has as many neighbours, a style only rescales rho."""
    is_file = not kind.settings
    unscaled = "raw" if has_values else "B"
    costs = {"W": 0.0, unscaled: _HINTED_STYLE if "B" in hints.topics else _OTHER_STYLE}
    if has_values and is_file:
        costs["B"] = _OTHER_STYLE
    if kind.settings.get("build") != "knn":
        costs["spectral"] = _OTHER_STYLE + 0.1
    costs |= {style: _HINTED_STYLE for style in ("spectral", "minmax", "C", "S", "U") if style in hints.topics}
    for style, cost in costs.items():
        yield kind.combined(Choice({"style": style}, STYLES[style], cost))


def _with_resets(settings: dict[str, Any], sample: Sample) -> dict[str, Any]:
    defaults = {name: getattr(Sample, name) for name in _OF_BUILDING}
    return {name: value for name, value in defaults.items() if getattr(sample, name) != frozen(value)} | settings


def _of_map(regions: Regions | None, hints: Hints) -> list[Choice]:
    if regions is None or not regions.is_map:
        return []
    regions = replace(regions, sample=replace(regions.sample, build=None, coordinates=(), centre=None))
    try:
        shapes, shapely = regions.shapes(), geo_module("shapely")
        centroids = regions.centres()[0]
        has_areas = bool(np.isin(shapely.get_type_id(shapes.geometries), (POLYGON, MULTIPOLYGON)).any())
        of_parts = replace(regions, sample=replace(regions.sample, centre="largest_part")).centres()[0]
    except SpreplicateError:
        return []
    found = _contiguities(hints) if has_areas else []
    is_in_degrees = None if regions.features().crs is None else shapes.is_in_degrees
    places = [(Choice({}, "between the map's centroids" if has_areas else "between the map's points", 0), centroids)]
    if not np.allclose(of_parts, centroids, rtol=1e-9, atol=0):
        cost = 0 if "largest_part" in hints.topics else _LARGEST_PART
        places.append((Choice({"centre": "largest_part"}, "between the centres of the largest parts", cost), of_parts))
    for place, xy in places:
        if np.isfinite(xy).all():
            found += distance_choices(Points(place, xy, is_in_degrees), hints)
    return found


def _contiguities(hints: Hints) -> list[Choice]:
    named = hints.topics & {"queen", "rook"}
    costs = {"queen": 0.3 if named == {"rook"} else -0.1, "rook": 0.0 if "rook" in named else 0.4}
    if "bishop" in hints.topics:  # Textbooks list it, and hardly anyone uses it.
        costs["bishop"] = 1.2
    return [Choice({"contiguity": kind}, f"{kind} contiguity", cost) for kind, cost in costs.items()]


def _of_another_table(regions: Regions | None, hints: Hints) -> list[Choice]:
    if regions is None or regions.is_map or regions.is_of_rows:
        return []
    try:
        found = coordinates_in(regions.table())
    except SpreplicateError:
        return []
    if not found or not np.isfinite(found[0].points).all():
        return []
    place = Choice({"coordinates": list(found[0].names)}, f"between the points of {regions.path.name}", 0)
    return list(distance_choices(Points(place, found[0].points), hints))


def _of_columns(lab: Lab, sample: Sample, hints: Hints) -> Iterator[Choice]:
    try:
        table = lab.rows_as_spelt(sample)
    except SpreplicateError:
        return
    for rank, coordinates in enumerate(coordinates_in(table)[:_MOST_PAIRS_OF_COLUMNS]):
        settings: dict[str, Any] = {"weights": sample.data, "coordinates": list(coordinates.names)}
        is_known: BoolArray = np.asarray(np.isfinite(coordinates.points).all(axis=1))
        xy = coordinates.points[is_known]
        if sample.id:
            units = pd.Index(id_texts(unit_labels(table, sample.id, sample.time)))
            xy = xy[~units[is_known].duplicated()]
            if nowhere := units.difference(units[is_known]).tolist():
                settings["leave_out"] = [*sample.leave_out, *nowhere]
        elif not is_known.all():
            continue
        elif sample.time:
            xy = np.unique(xy, axis=0)
        if len(xy) < 3:
            continue
        cost = _BESIDE_A_MAP * (rank + bool(sample.weights and sample.weights != sample.data))
        place = Choice(settings, 'between the points in "{}" and "{}"'.format(*coordinates.names), cost)
        yield from distance_choices(Points(place, xy), hints)
