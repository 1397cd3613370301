"""What else shows which region a row is: its coordinates, its province, and the shapes' sizes."""

from collections import Counter, defaultdict
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray, FloatArray, IntArray
from spreplicate.audit.inputs.coordinates import Coordinates, coordinates_in
from spreplicate.audit.inputs.id_columns import IdColumn, is_measured
from spreplicate.tables.ids import id_texts
from spreplicate.tables.maps import geo_module
from spreplicate.tables.spellings import kind_named

# A clue is trusted if it holds for this share of the pairs that are certain.
_TRUSTED = 0.9
# A grouping rules pairs out, so it must hold for nearly all.
_CONSISTENT = 0.98
# Distances are in widths of a typical region. A point is near its region within the first, and far beyond the second.
NEAR, FAR = 1.0, 3.0
_MOST_SAMPLED = 200


@dataclass(frozen=True, eq=False)
class Clues:
    """`certain` has each unit's region, or -1. `features` is a map, or None for a file of weights."""

    table: pd.DataFrame
    features: Any
    units: IdColumn
    regions: IdColumn
    certain: IntArray

    @cached_property
    def _shapes(self) -> Any:
        return np.array(self.features.geometry, dtype=object)[self.regions.first_rows]

    @cached_property
    def _width(self) -> float:
        """For a map of points, their typical spacing."""
        shapely = geo_module("shapely")
        west, south, east, north = shapely.total_bounds(self._shapes)
        spacing = np.hypot(east - west, north - south) / np.sqrt(len(self._shapes))
        return float(np.nanmedian(np.sqrt(shapely.area(self._shapes))) or spacing or 1)

    @cached_property
    def _points(self) -> Any:
        """The units' own coordinates, if they put the certain ones on their regions."""
        shapely, known = geo_module("shapely"), np.flatnonzero(self.certain >= 0)[:_MOST_SAMPLED]
        for coordinates in coordinates_in(self.table) if len(known) else ():
            points = points_on(self.features, coordinates)[self.units.first_rows]
            with np.errstate(invalid="ignore"):
                apart = shapely.distance(points[known], self._shapes[self.certain[known]])
            if np.mean(apart <= NEAR * self._width) >= _TRUSTED:
                return points
        return None

    def distances(self, units: IntArray, regions: IntArray) -> FloatArray:
        """From each unit's coordinates to each region, which is 0 within it. NaN where that is unknown."""
        if self.features is None or self._points is None:
            return np.full((len(units), len(regions)), np.nan)
        shapely, points, shapes = geo_module("shapely"), self._points[units], self._shapes[regions]
        with np.errstate(invalid="ignore"):
            # A shape may have thousands of corners, so those that are far away are measured by their boxes.
            apart = shapely.distance(points[:, None], shapely.envelope(shapes)[None, :])
            near = np.nonzero(apart <= FAR * self._width)
            apart[near] = shapely.distance(points[near[0]], shapes[near[1]])
        return np.asarray(apart / self._width)

    def remoteness(self, regions: IntArray) -> FloatArray:
        """From each region to the nearest that certainly has a row. One province's rows lie together."""
        if self.features is None or not (self.certain >= 0).any():
            return np.zeros(len(regions))
        shapely = geo_module("shapely")
        outlines = shapely.envelope(self._shapes)
        apart = shapely.distance(outlines[regions, None], outlines[None, self.certain[self.certain >= 0]])
        return np.asarray(np.nan_to_num(apart, nan=np.inf).min(axis=1) / self._width)

    def in_other_groups(self, units: IntArray, regions: IntArray) -> BoolArray:
        """Whether a column such as the province, which both sides have, sets the two apart."""
        apart = np.zeros((len(units), len(regions)), dtype=bool)
        if self.features is None:
            return apart
        attributes = self.features.drop(columns=self.features.geometry.name)
        of_regions = _groupings(attributes, self.regions)
        for groups in _groupings(self.table, self.units):
            for others in of_regions:
                meant = self._correspondence(groups, others)
                expected = np.array([meant.get(group, "") for group in groups[units]], dtype=object)[:, None]
                apart |= (expected != "") & (others[regions] != "") & (expected != others[regions])
        return apart

    def _correspondence(self, groups: Any, others: Any) -> dict[str, str]:
        """For each group of the data, the map's, if the certain pairs show the two columns to be one grouping."""
        known = np.flatnonzero(self.certain >= 0)
        counts: dict[str, Counter[str]] = defaultdict(Counter)
        for group, other in zip(groups[known], others[self.certain[known]], strict=True):
            counts[group][other] += 1
        meant = {group: found.most_common(1)[0][0] for group, found in counts.items()}
        agreeing = sum(counts[group][other] for group, other in meant.items())
        is_one_grouping = agreeing >= _CONSISTENT * len(known) and len(set(meant.values())) == len(meant) > 1
        return meant if is_one_grouping else {}


def areas_of(features: Any, regions: IdColumn) -> FloatArray:
    """All 0 without a map of polygons."""
    if features is None:
        return np.zeros(len(regions.ids))
    return np.asarray(geo_module("shapely").area(np.array(features.geometry, dtype=object)[regions.first_rows]))


def points_on(features: Any, coordinates: Coordinates) -> Any:
    """Each row's point, in the map's coordinate system."""
    points = geo_module("shapely").points(coordinates.points)
    if coordinates.could_be_degrees and features.crs is not None and features.crs.is_projected:
        return np.array(geo_module("geopandas").GeoSeries(points, crs="EPSG:4326").to_crs(features.crs), dtype=object)
    return points


def _groupings(table: pd.DataFrame, column: IdColumn) -> list[Any]:
    """Each unit's value in the columns that put the units in a few groups. A heading is often typed once."""
    found = []
    for name in table.columns:
        values = table[name]
        if not is_measured(values) and values.dtype.kind != "f":
            texts = np.array(id_texts(values.ffill()), dtype=object)[column.first_rows]
            if 2 <= len(set(texts)) <= len(texts) / 3:
                found.append(texts)
    return found


def stated_kinds(table: pd.DataFrame, column: IdColumn) -> list[str]:
    """Each unit's kind, from a column that holds only words such as Kota and Kabupaten. Otherwise empty."""
    for name in table.columns:
        if table[name].dtype.kind == "O":
            kinds = [kind_named(text) for text in id_texts(table[name])]
            if len(set(kinds) - {""}) > 1 and sum(map(bool, kinds)) >= _TRUSTED * len(kinds):
                return [kinds[row] for row in column.first_rows]
    return [""] * len(column.ids)
