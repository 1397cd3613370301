"""Weights from the distances between points."""

from collections.abc import Hashable, Iterable
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.spatial import KDTree

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.errors import OptionError, WeightsError, check_choice, check_count, listing, warn
from spreplicate.reference.decorators import public
from spreplicate.weights.core import MAX_LINKS, Weights
from spreplicate.weights.ellipsoid import CHORD_SLACK, geodesic_distances, in_space

EARTH_RADIUS_KM = 6371.0088
METRIC_WORDS = {"planar": "on a plane", "great_circle": "on great circles", "ellipsoidal": "on the ellipsoid"}
# Distances that differ by less than this, relatively, are equal but for rounding.
TIE = 1e-9
Ids = Iterable[Hashable] | None


class _Space:
    """Points in the plane, on a sphere or on the ellipsoid. The tree measures chords, which are never longer than arcs.

    On a sphere, chords order pairs as arcs do. On the ellipsoid they do so within `slack`.
    """

    def __init__(self, coordinates: Any, metric: str) -> None:
        check_choice("metric", metric, METRIC_WORDS)
        try:
            points = np.asarray(coordinates, dtype=float)
        except (TypeError, ValueError):
            raise WeightsError("Coordinates must be numbers.") from None
        if points.ndim != 2 or points.shape[1] != 2 or len(points) < 2:
            raise WeightsError(
                f"Coordinates need two columns (x, y) and at least two rows; the shape is {points.shape}."
            )
        if not (finite := np.isfinite(points).all(axis=1)).all():
            raise WeightsError(f"Coordinates are missing in rows {listing(np.flatnonzero(~finite) + 1)}.")
        self.on_sphere, self.n = metric == "great_circle", len(points)
        self.on_ellipsoid, self.given = metric == "ellipsoidal", points
        self.slack = CHORD_SLACK if self.on_ellipsoid else TIE
        if metric != "planar" and not could_be_degrees(points):
            what = "Great circles" if self.on_sphere else "Ellipsoidal distances"
            raise WeightsError(f"{what} need longitude, then latitude, in degrees. These are out of range.")
        if self.on_ellipsoid:
            points = in_space(points)
        elif self.on_sphere:
            longitude, latitude = np.radians(points).T
            points = EARTH_RADIUS_KM * np.column_stack(
                [np.cos(latitude) * np.cos(longitude), np.cos(latitude) * np.sin(longitude), np.sin(latitude)]
            )
        self.points = points
        self.tree: Any = KDTree(points)

    def distances(self, origin: IntArray, target: IntArray) -> FloatArray:
        if self.on_ellipsoid:
            # Each pair is measured from its earlier point, so that both directions agree to the last bit.
            return geodesic_distances(self.given[np.minimum(origin, target)], self.given[np.maximum(origin, target)])
        chords: FloatArray = np.linalg.norm(self.points[origin] - self.points[target], axis=1)
        return (
            2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chords / (2 * EARTH_RADIUS_KM), 1)) if self.on_sphere else chords
        )

    def pairs(self, cutoff: float) -> tuple[IntArray, IntArray]:
        if not (isinstance(cutoff, int | float) and cutoff > 0):
            raise OptionError(f"The cut-off must be a positive distance, not {cutoff!r}.")
        reach = (
            2 * EARTH_RADIUS_KM * np.sin(min(cutoff / (2 * EARTH_RADIUS_KM), np.pi / 2)) if self.on_sphere else cutoff
        )
        sample = self.points[:: max(1, self.n // 200)]
        if (links := self.n * self.tree.query_ball_point(sample, reach, return_length=True).mean()) > MAX_LINKS:
            raise WeightsError(
                f"This cut-off gives about {links:,.0f} links, over the limit of {MAX_LINKS:,}. Lower it."
            )
        first, second = self.tree.query_pairs(reach * (1 + TIE), output_type="ndarray").T
        if self.on_ellipsoid and cutoff < np.inf:
            is_within = self.distances(first, second) <= cutoff * (1 + TIE)
            first, second = first[is_within], second[is_within]
        return np.concatenate([first, second]), np.concatenate([second, first])


@public
def knn_weights(
    coordinates: Any,
    k: int,
    *,
    ids: Ids = None,
    metric: str = "planar",
    ties: str = "first",
    symmetric: bool = False,
    style: str = "W",
) -> Weights:
    """Link each point to its k nearest. Coincident points are nearest of all.

    Parameters
    ----------
    k : int
        The number of neighbours.
    ties : {"first", "all"}
        A tie for the last place goes to the earlier row, with a warning, or keeps everyone in it.
    symmetric : bool
        Add the reverse of every link.

    Returns
    -------
    Weights

    Notes
    -----
    In R: ``spdep::knearneigh``.

    References
    ----------
    LeSage and Pace (2009), Introduction to Spatial Econometrics.

    Examples
    --------
    >>> points = [(0, 0), (1, 0), (3, 0)]
    >>> sp.knn_weights(points, 1).neighbours
    {1: [2], 2: [1], 3: [2]}
    """
    check_count("k", k)
    check_choice("ties", ties, ("first", "all"))
    space = _Space(coordinates, metric)
    if k >= space.n or k * space.n > MAX_LINKS:
        raise OptionError(f"k = {k} is too large for {space.n} points.")
    distances, nearest = space.tree.query(space.points, min(k + 2, space.n), workers=-1)
    close = distances[:, -1] <= distances[:, k] * (1 + space.slack) if k + 1 < space.n else np.zeros(space.n, bool)
    own = np.repeat(np.flatnonzero(~close), k + 1)
    found = nearest[~close, : k + 1].ravel()
    origin, target = [own[own != found]], [found[own != found]]
    tied = np.zeros(space.n, dtype=bool)
    for i in np.flatnonzero(close):
        rivals = np.setdiff1d(space.tree.query_ball_point(space.points[i], distances[i, k] * (1 + space.slack)), [i])
        apart = space.distances(np.full(len(rivals), i), rivals)
        last = np.sort(apart)[k - 1]
        rivals, apart = rivals[apart <= last * (1 + TIE)], apart[apart <= last * (1 + TIE)]
        tied[i] = len(rivals) > k
        target.append(rivals if ties == "all" else rivals[np.argsort(apart >= last * (1 - TIE), kind="stable")[:k]])
        origin.append(np.full(len(target[-1]), i))
    starts, ends = np.concatenate(origin), np.concatenate(target)
    if symmetric:
        starts, ends = np.concatenate([starts, ends]), np.concatenate([ends, starts])
    weights = Weights.from_links(
        starts, ends, None, space.n, ids, style, f"{k} nearest neighbours{', symmetrised' * symmetric}"
    )
    if ties == "all" or not tied.any():
        return weights
    note = (
        f"{tied.sum()} points have a tie for the last neighbour; it went to the earlier "
        'row. ties="all" keeps every one.'
    )
    return replace(weights, notes=(warn(note),))


@public
def distance_weights(
    coordinates: Any,
    cutoff: float,
    *,
    power: float = 0,
    offset: float = 0,
    ids: Ids = None,
    metric: str = "planar",
    least_distance: float | None = None,
    style: str = "W",
) -> Weights:
    """Link the points within a distance, with the weight d to the minus `power`.

    Parameters
    ----------
    cutoff : float
        The largest distance, in kilometres unless the metric is planar. Infinity links all pairs.
    power : float
        0 is a distance band, and 1 inverse distance.

    Returns
    -------
    Weights

    Notes
    -----
    In R: ``spdep::dnearneigh`` with ``nbdists``.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models.

    Examples
    --------
    >>> points = [(0, 0), (1, 0), (3, 0)]
    >>> sp.distance_weights(points, 2, power=1, style="raw").to_dense()[1].tolist()
    [1.0, 0.0, 0.5]
    """
    space = _Space(coordinates, metric)
    weights = _decaying(space, cutoff, power, offset, least_distance, ids, style)
    if power or metric != "planar" or not links_all_as_degrees(space.points, cutoff):
        return weights
    note = (
        f"A band of {cutoff:g} links all units. If the coordinates are degrees and the cut-off is in kilometres, pass "
        'metric="great_circle" (--metric).'
    )
    return replace(weights, notes=(warn(note),))


def least_band(points: FloatArray, metric: str) -> float:
    """The least cut-off that leaves no point without a neighbour."""
    space = _Space(points, metric)
    nearest = space.tree.query(space.points, min(4, space.n))[1][:, 1:]
    origin = np.repeat(np.arange(space.n), nearest.shape[1])
    return float(space.distances(origin, nearest.ravel()).reshape(nearest.shape).min(axis=1).max())


def could_be_degrees(points: FloatArray) -> bool:
    return bool(np.all(np.abs(points) <= (360, 90)))


def links_all_as_degrees(points: FloatArray, cutoff: float) -> bool:
    """Whether the points could be longitudes and latitudes, and the cut-off reaches nearly across all of them."""
    return could_be_degrees(points) and bool(np.ptp(points, axis=0).max() <= cutoff < np.inf)


@public
def economic_weights(
    values: Any,
    *,
    power: float = 1,
    offset: float = 0,
    ids: Ids = None,
    least_distance: float | None = None,
    style: str = "W",
) -> Weights:
    """Link all units, the more strongly the closer they are in a variable: d is the gap between their values.

    Parameters
    ----------
    values : array or Series
        One for each unit, such as its income per head.
    power : float
        The weight is d to the minus this.

    Returns
    -------
    Weights

    Notes
    -----
    In R: ``spdep::mat2listw`` of ``1 / dist(values)``.

    References
    ----------
    Case, Rosen and Hines (1993), Budget spillovers and fiscal policy interdependence.

    Examples
    --------
    >>> sp.economic_weights([10, 12, 16], style="raw").to_dense()[1].tolist()
    [0.5, 0.0, 0.25]
    """
    if np.ndim(values) != 1:
        raise WeightsError("Economic distance needs one value for each unit.")
    on_a_line = _Space([(value, 0) for value in values], "planar")
    weights = _decaying(on_a_line, np.inf, power, offset, least_distance, ids, style)
    return replace(weights, source=f"economic {weights.source.removesuffix(' within inf')}")


def _decaying(
    space: _Space, cutoff: float, power: float, offset: float, least_distance: float | None, ids: Ids, style: str
) -> Weights:
    if not 0 <= power < np.inf:
        raise OptionError(f"power must be 0 or more (the weight is d to the minus power), not {power!r}.")
    if not 0 <= offset < np.inf:
        raise OptionError(f"offset must be a distance of 0 or more, not {offset!r}.")
    origin, target = space.pairs(cutoff)
    if power == 0:
        return Weights.from_links(origin, target, None, space.n, ids, style, f"distance band {cutoff:g}")
    distances = np.maximum(space.distances(origin, target), least_distance or 0) + offset
    if (same := distances == 0).any():
        rows = listing(np.unique(origin[same]) + 1)
        raise WeightsError(
            f"The points in rows {rows} coincide, so their weight is infinite. Pass least_distance= (--least-distance)."
        )
    source = f"{f'(distance + {offset:g})' if offset else 'distance'}^-{power:g} within {cutoff:g}"
    with np.errstate(over="ignore"):  # Weights that are not finite are refused by row.
        return Weights.from_links(origin, target, distances**-power, space.n, ids, style, source)
