"""Making an approximate log-determinant accurate around one rho, from exact values at a few nodes near it.

A polynomial interpolates the gap between the two. With m nodes its error at x is Π(x - node) times a Taylor
coefficient of the gap of order m, which bounds the errors of the slope and the curvature as well.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.logdet import UNKNOWN, Errors, LogDet, PowerSeries

# Distances are shares of the room, which is the distance to the nearest singular rho.
# Nodes any closer together would turn rounding into curvature.
NODE_STEP = 1e-3
# The node that completes a curvature may still lie this near another, to be at rho. Its factor then serves for solves.
CLOSEST_NODE = 5e-5
# Nodes any farther away say too little about the function here.
NODE_REACH = 0.2
# A curvature takes three nodes. Five at the least spacing leave only the rounding error.
FEWEST_NODES, MOST_NODES = 3, 5
_OFFSETS = (0, 1, -1, 2, -2, 3, -3)
# A search may follow a patch this many rooms, and this share of the way to an end.
FOLLOWED_ROOMS, FOLLOWED_SHARE = 4, 0.7


@dataclass(frozen=True, eq=False)
class Surroundings:
    """What is known around rho before any node: a first approximation, and how smooth its gap must be."""

    rho: float
    base: LogDet
    room: float
    # The links that lie on cycles
    matrix: Sparse
    # Complex eigenvalues can cancel in the curvature but not in higher derivatives, so this stands in for it.
    least_curvature: float = 0.0

    def free_node(self, exact: Mapping[float, float]) -> float | None:
        """rho itself, or the nearest place beside it that is not taken."""
        near = self.near_nodes(exact)
        if len(near) == FEWEST_NODES - 1 and np.abs(near - self.rho).min() > CLOSEST_NODE * self.room:
            return self.rho
        step = NODE_STEP * self.room
        places = (self.rho + step * offset for offset in _OFFSETS)
        return next((place for place in places if all(abs(place - node) > 0.6 * step for node in exact)), None)

    def near_nodes(self, exact: Mapping[float, float]) -> FloatArray:
        nearest = sorted(exact, key=lambda node: abs(node - self.rho))[:MOST_NODES]
        return np.array([node for node in nearest if abs(node - self.rho) < NODE_REACH * self.room])

    @property
    def nodes_to_start(self) -> int:
        """A series knows the curvature roughly, so with one the search can move on after correcting the slope."""
        return FEWEST_NODES - (self.base.doubt is not None)


@dataclass(frozen=True, eq=False)
class _Accuracy:
    nodes: FloatArray
    room: float
    # Bounds on the gap's Taylor coefficient of the order that the nodes cannot fit, and on each exact value's error
    roughness: float
    rounding: float

    def __call__(self, rho: float) -> Errors:
        offsets = (self.nodes - rho) / self.room
        count, farthest = len(offsets), float(np.abs(offsets).max())
        if count < FEWEST_NODES or farthest > NODE_REACH:
            return UNKNOWN
        value, slope, bend = np.abs(np.poly(offsets)[:-4:-1]) * self.roughness * self.room**count
        growth = count + 1  # The Taylor coefficient itself changes with rho, by at most this much over one room.
        truncation = np.array([slope + growth * value, bend + growth * slope + growth**2 * value])
        node_weights = np.linalg.inv(np.vander(offsets / farthest, increasing=True))[1:3]
        rounding = self.rounding * np.abs(node_weights).sum(axis=1) / [farthest, farthest**2]
        of_slope, of_curvature = (truncation + rounding) * [1 / self.room, 2 / self.room**2]
        is_final = count == MOST_NODES and farthest < (max(_OFFSETS) + 1) * NODE_STEP
        return Errors(float(of_slope), float(of_curvature), is_final)


def patched(around: Surroundings, exact: Mapping[float, float]) -> LogDet:
    rho, base, room = around.rho, around.base, around.room
    nodes = around.near_nodes(exact)
    count, width = len(nodes), float(np.ptp(nodes))
    gaps = np.array([exact[node] for node in nodes]) - base(nodes)
    patch = PowerSeries(np.linalg.solve(np.vander((nodes - rho) / width, increasing=True), gaps), rho, width)
    logdet = replace(base, curves=(*base.curves, patch), doubt=None)

    if base.doubt is not None:
        roughness = float(base.doubt(np.abs(nodes).max(), count)) / math.factorial(count)
    else:
        # Each eigenvalue's term has the Taylor coefficients 1 / (k d^k), at a distance d of at least the room.
        curvature = max(abs(float(logdet(rho, 2))), around.least_curvature)
        roughness = curvature / (count * ((1 - NODE_REACH) * room) ** (count - 2))
    # The pivots' errors add up at random, and rounding within a row acts like a slight change of rho.
    units, most_links = around.matrix.shape[0], np.diff(around.matrix.indptr).max()
    rounding = 4 * np.finfo(float).eps * (units**0.5 + abs(logdet(rho)) + most_links**0.5 * abs(rho * logdet(rho, 1)))

    def followed(limit: float) -> float:
        if abs(limit - rho) < room / 2:  # No singularity lies at this limit, so the search is free to reach it.
            return limit
        return rho + math.copysign(min(FOLLOWED_SHARE * abs(limit - rho), FOLLOWED_ROOMS * room), limit - rho)

    lower, upper = min(followed(base.lower), rho), max(followed(base.upper), rho)
    accuracy = _Accuracy(nodes, room, roughness, float(rounding))
    return replace(logdet, lower=lower, upper=upper, local_errors=accuracy)
