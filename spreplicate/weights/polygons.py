"""Contiguity of the polygons of a map."""

from typing import Any

import numpy as np

from spreplicate.arrays import BoolArray, FloatArray, IntArray, Sparse, sparse
from spreplicate.errors import OptionError, WeightsError, check_choice, listing
from spreplicate.reference.decorators import public
from spreplicate.tables.columns import column
from spreplicate.tables.maps import geo_module, read_map
from spreplicate.weights.core import Weights
from spreplicate.weights.lattice import CONTIGUITIES

# spdep's default: the square root of the machine's precision, in the map's units
DEFAULT_SNAP = 2.0**-26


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
        The map's column of ids. None numbers the shapes from 1.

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
    snap = DEFAULT_SNAP if snap is None else snap
    if not 0 <= snap < np.inf:
        raise OptionError(f"snap must be a distance of 0 or more, not {snap!r}.")
    features, shapely = read_map(source), geo_module("shapely")
    name, shapes = features.attrs.get("source", "the map"), np.asarray(features.geometry)
    ids = None if id is None else column(features, id)
    if (bad := ~np.isin(shapely.get_type_id(shapes), (3, 6)) | shapely.is_empty(shapes)).any():
        raise WeightsError(
            f"{name}: rows {listing(np.flatnonzero(bad) + 1)} are not polygons. For points, "
            "use nearest neighbours or distances."
        )
    first, second = shapely.STRtree(shapes).query(shapes, predicate="dwithin", distance=snap)
    first, second = first[first < second], second[first < second]
    if kind != "queen":
        keep = _share_an_edge(shapely, shapes, first, second, snap) != (kind == "bishop")
        first, second = first[keep], second[keep]
    if kind in ("linear", "double_linear", "double_rook"):
        first, second = _by_direction(shapely.get_coordinates(shapely.centroid(shapes)), first, second, kind)
    links = np.concatenate([first, second]), np.concatenate([second, first])
    return Weights.from_links(*links, None, len(shapes), ids, style, f"{kind} contiguity of {name}")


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
