"""A map's units: one area or point for each id, and its centre."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.errors import WeightsError, check_choice, listing, warn
from spreplicate.tables.columns import column
from spreplicate.tables.maps import geo_module, read_map

POLYGON, MULTIPOLYGON, COLLECTION = 3, 6, 7  # Shapely's type ids
CENTRES = ("centroid", "largest_part")


@dataclass(frozen=True)
class Shapes:
    name: str
    geometries: Any
    ids: Any
    is_in_degrees: bool
    notes: tuple[str, ...]

    def take(self, positions: IntArray) -> "Shapes":
        ids = np.arange(1, len(self.geometries) + 1) if self.ids is None else self.ids
        return replace(self, geometries=self.geometries[positions], ids=pd.Index(ids)[positions])


def read_shapes(source: Any, id: str | None) -> Shapes:
    features, shapely = read_map(source), geo_module("shapely")
    name, geometries, notes = features.attrs.get("source", "the map"), np.array(features.geometry, dtype=object), []
    for row in np.flatnonzero(shapely.get_type_id(geometries) == COLLECTION):
        # Repairing a polygon leaves its spikes as lines beside its area.
        parts = shapely.get_parts(shapely.get_parts(geometries[row]))
        if (areas := parts[shapely.get_type_id(parts) == POLYGON]).size:
            geometries[row] = shapely.multipolygons(areas)
    ids: Any = None if id is None else column(features, id)
    if ids is not None and not ids.is_unique and not ids.hasnans:
        codes, distinct = pd.factorize(ids)
        groups = [geometries[rows] for rows in pd.Series(codes).groupby(codes).indices.values()]
        repeated = listing(distinct[np.bincount(codes) > 1])
        if not np.isin(shapely.get_type_id(geometries), (POLYGON, MULTIPOLYGON)).all():
            raise WeightsError(
                f"{name} has several rows for {repeated}, which are not all polygons. Keep one for each."
            )
        # A buffer of no width keeps the areas alone.
        dissolved = [
            own[0] if len(own) == 1 else shapely.union_all(shapely.make_valid(own)).buffer(0) for own in groups
        ]
        geometries, ids = np.array(dissolved, dtype=object), distinct
        notes.append(warn(f"{name} has several rows for {repeated}. The shapes of each were dissolved into one."))
    return Shapes(name, geometries, ids, features.crs is not None and features.crs.is_geographic, tuple(notes))


def _largest_part(shapely: Any, shape: Any) -> Any:
    """Without its holes. Its centroid is the point that R's sp::coordinates gives."""
    if shapely.get_type_id(shape) not in (POLYGON, MULTIPOLYGON) or shape.is_empty:
        return shape
    filled = shapely.polygons(shapely.get_exterior_ring(shapely.get_parts(shape)))
    return filled[np.argmax(shapely.area(filled))]


def centres(shapes: Shapes, centre: str = "centroid") -> tuple[FloatArray, list[str]]:
    """The centroids, and a note on any shape that had to be joined across 180° first."""
    check_choice("centre", centre, CENTRES)
    shapely = geo_module("shapely")
    if centre == "largest_part":
        parts = [_largest_part(shapely, shape) for shape in shapes.geometries]
        shapes = replace(shapes, geometries=np.array(parts, dtype=object))
    points = shapely.centroid(shapes.geometries)
    west, _, east, _ = shapely.bounds(shapes.geometries).T
    cut = []
    for row in np.flatnonzero(east - west > 180) if shapes.is_in_degrees else ():
        joined = shapely.transform(shapes.geometries[row], lambda xy: xy + [360, 0] * (xy[:, :1] < 0))
        if np.ptp(shapely.get_coordinates(joined)[:, 0]) < 180:
            middle = joined.centroid
            points[row] = shapely.Point((middle.x + 180) % 360 - 180, middle.y)
            cut.append(row + 1 if shapes.ids is None else np.asarray(shapes.ids)[row])
    notes = [warn(f"{shapes.name}: {listing(cut)} is cut at 180°, and was joined to find its centre.")] if cut else []
    return np.column_stack([shapely.get_x(points), shapely.get_y(points)]), notes
