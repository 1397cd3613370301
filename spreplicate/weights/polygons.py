"""Contiguity of the polygons of a map."""

from dataclasses import replace
from typing import Any

import numpy as np

from spreplicate.arrays import BoolArray, FloatArray, IntArray, Sparse, sparse
from spreplicate.errors import OptionError, WeightsError, check_choice, listing, warn
from spreplicate.reference.decorators import public
from spreplicate.tables.ids import id_text
from spreplicate.tables.maps import geo_module
from spreplicate.weights.core import Weights
from spreplicate.weights.lattice import CONTIGUITIES
from spreplicate.weights.shapes import MULTIPOLYGON, POLYGON, Shapes, centres, read_shapes

# spdep's default: the square root of the machine's precision, in the map's units
DEFAULT_SNAP = 2.0**-26
# A sliver is narrower than this share of a typical unit's width, and this many times as long as that.
SLIVER, SLIVER_LENGTH = 1e-3, 20


@public
def contiguity_weights(
    source: Any, kind: str = "queen", *, id: str | None = None, snap: float | None = None, style: str = "W"
) -> Weights:
    """Contiguity of a map's polygons. It needs the extra ``geo``.

    Parameters
    ----------
    source : str or Path or GeoDataFrame
        A shapefile (zipped or not), GeoJSON or GeoPackage, or the shapes themselves.
    kind : {"queen", "rook", "bishop", "linear", "double_linear", "double_rook"}
        Any contact; a shared stretch of boundary; contact at points only; or rook neighbours more east or west
        than north or south. The double kinds add those reached by a second step in the same compass direction.
    id : str or None
        The map's column of ids. Rows with one id are dissolved. None numbers the shapes from 1.

    Returns
    -------
    Weights

    Notes
    -----
    In R: ``spdep::poly2nb``.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models.

    Examples
    --------
    >>> import geopandas, shapely
    >>> strip = geopandas.GeoDataFrame(geometry=[shapely.box(x, 0, x + 1, 1) for x in range(3)])
    >>> sp.contiguity_weights(strip).neighbours
    {1: [2], 2: [1, 3], 3: [2]}
    """
    check_choice("kind", kind, CONTIGUITIES)
    return contiguity_of(read_shapes(source, id), kind, snap, style)


def contiguity_of(units: Shapes, kind: str, snap: float | None, style: str) -> Weights:
    check_choice("contiguity", kind, CONTIGUITIES)
    looks_for_gaps, snap = snap is None, DEFAULT_SNAP if snap is None else snap
    if not 0 <= snap < np.inf:
        raise OptionError(f"snap must be a distance of 0 or more, not {snap!r}.")
    shapely = geo_module("shapely")
    name, shapes = units.name, units.geometries
    if (bad := ~np.isin(shapely.get_type_id(shapes), (POLYGON, MULTIPOLYGON)) | shapely.is_empty(shapes)).any():
        raise WeightsError(
            f"{name}: rows {listing(np.flatnonzero(bad) + 1)} are not polygons. For points, "
            "use nearest neighbours or distances."
        )
    tree = shapely.STRtree(shapes)
    first, second = tree.query(shapes, predicate="dwithin", distance=snap)
    first, second = first[first < second], second[first < second]
    notes = [*units.notes, *_across_the_antimeridian(shapely, tree, units)]
    if looks_for_gaps:
        notes += _slivers(shapely, tree, units, first * len(shapes) + second)
    if kind != "queen":
        keep = _share_an_edge(shapely, shapes, first, second, snap) != (kind == "bishop")
        first, second = first[keep], second[keep]
    if kind in ("linear", "double_linear", "double_rook"):
        first, second = _by_direction(centres(units)[0], first, second, kind)
    links = np.concatenate([first, second]), np.concatenate([second, first])
    weights = Weights.from_links(*links, None, len(shapes), units.ids, style, f"{kind} contiguity of {name}")
    return replace(weights, notes=tuple(notes))


def _pairs(units: Shapes, first: IntArray, second: IntArray) -> str:
    ids = np.arange(1, len(units.geometries) + 1) if units.ids is None else np.asarray(units.ids)
    return listing(
        (f"{id_text(one)} and {id_text(other)}" for one, other in zip(ids[first], ids[second], strict=True)), 5
    )


def _slivers(shapely: Any, tree: Any, units: Shapes, touching: IntArray) -> list[str]:
    """A warning of shapes that run side by side without meeting. `touching` numbers a pair as first * n + second."""
    shapes = units.geometries
    reach = SLIVER * float(np.median(np.sqrt(shapely.area(shapes))))
    first, second = tree.query(shapely.box(*(shapely.bounds(shapes) + reach * np.array([-1, -1, 1, 1])).T))
    apart = (first < second) & ~np.isin(first * len(shapes) + second, touching)
    first, second = first[apart], second[apart]
    near = shapely.dwithin(shapes[first], shapes[second], reach)
    first, second = first[near], second[near]
    # Two corners that nearly meet are no sliver.
    alongside = shapely.intersection(
        shapely.boundary(shapes[first]), shapely.buffer(shapes[second], reach, quad_segs=1)
    )
    along = shapely.length(alongside) > SLIVER_LENGTH * reach
    if not along.any():
        return []
    gap = shapely.distance(shapes[first[along]], shapes[second[along]]).max()
    note = (
        f"{units.name}: a thin gap keeps {_pairs(units, first[along], second[along])} from being neighbours. "
        f"snap={2 * gap:.1g} (--snap) joins them."
    )
    return [warn(note)]


def _across_the_antimeridian(shapely: Any, tree: Any, units: Shapes) -> list[str]:
    shapes = units.geometries
    western = np.flatnonzero(shapely.bounds(shapes)[:, 0] <= -180 + DEFAULT_SNAP)
    if not units.is_in_degrees or not western.size:
        return []
    moved = shapely.transform(shapes[western], lambda points: points + np.array([360, 0]))
    among, second = tree.query(moved, predicate="dwithin", distance=DEFAULT_SNAP)
    first = western[among]
    lost = ~shapely.dwithin(shapes[first], shapes[second], DEFAULT_SNAP)
    note = (
        f"{units.name}: {_pairs(units, first[lost], second[lost])} meet across 180° and, as in spdep, were not linked."
    )
    return [warn(f"{note} customised_weights (--pairs) adds such links.")] if lost.any() else []


def _share_an_edge(shapely: Any, shapes: Any, first: IntArray, second: IntArray, snap: float) -> BoolArray:
    """Whether the two boundaries run together, within `snap`, for longer than a point contact can account for."""
    boundaries = shapely.boundary(shapes)
    shared = shapely.length(shapely.intersection(boundaries[first], boundaries[second])) > 2 * snap
    for pair in np.flatnonzero(~shared) if snap else ():
        one, other = boundaries[first[pair]], boundaries[second[pair]]
        moved = shapely.snap(one, other, snap)
        shared[pair] = shapely.length(shapely.intersection(moved, shapely.snap(other, moved, snap))) > 2 * snap
    # Carelessly drawn neighbours overlap in a sliver rather than meet.
    valid = shapely.make_valid(shapes)
    doubtful = np.flatnonzero(~shared)
    overlap = shapely.intersection(valid[first[doubtful]], valid[second[doubtful]])
    shared[doubtful] = (shapely.area(overlap) > 0) & (shapely.length(overlap) > 8 * snap)
    return np.asarray(shared)


def _by_direction(centres: FloatArray, first: IntArray, second: IntArray, kind: str) -> tuple[IntArray, IntArray]:
    offsets = centres[second] - centres[first]
    sideways = np.abs(offsets[:, 0]) > np.abs(offsets[:, 1])
    links: Sparse = sparse.csr_array((len(centres), len(centres)))
    for axis, along in enumerate([sideways, ~sideways][: 1 + (kind == "double_rook")]):
        forward = offsets[along, axis] > 0
        ends = np.where(forward, first[along], second[along]), np.where(forward, second[along], first[along])
        step = sparse.csr_array((np.ones(len(forward)), ends), shape=links.shape)
        links = links + step if kind == "linear" else links + step + step @ step
    pairs = links.tocoo()
    return pairs.row, pairs.col
