"""Newton's method and grids, for one function or for many at once."""

from collections.abc import Callable
from itertools import combinations, product
from typing import TypeAlias

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError
from spreplicate.numerics.logdet import LogDet

Derivatives: TypeAlias = tuple[float, FloatArray, FloatArray]


def newton(
    function: Callable[[FloatArray], Derivatives], start: FloatArray, lower: FloatArray, upper: FloatArray
) -> tuple[FloatArray, Derivatives]:
    """Newton's ascent within a box. It stops on the size of the step, since function values are flat at a maximum."""
    point, current = start, function(start)
    for _ in range(300):
        value, gradient, hessian = current
        moving = ~(((point <= lower) & (gradient <= 0)) | ((point >= upper) & (gradient >= 0)))
        if not moving.any():
            break
        block = -hessian[np.ix_(moving, moving)]
        scale = np.sqrt(np.maximum(np.abs(np.diagonal(block)), 1e-12))
        curvatures, axes = np.linalg.eigh(block / np.outer(scale, scale))
        step = np.zeros_like(point)
        step[moving] = axes @ (axes.T @ (gradient[moving] / scale) / np.maximum(np.abs(curvatures), 1e-9)) / scale
        gain = float(gradient @ step)
        if gain < 1e-17:
            break
        # Near the maximum the gain is lost in rounding, and the step is taken on trust.
        slack = 1e-12 * (1 + abs(value)) if gain < 1e-6 else 0
        step /= max(1.0, float(np.max(np.abs(step[moving]) / (upper - lower)[moving])) / 0.5)
        for _ in range(40):
            candidate = np.clip(point + step, lower, upper)
            trial = function(candidate)
            if trial[0] >= value - slack:
                break
            step /= 2
        else:
            break
        stalled = np.array_equal(candidate, point)
        point, current = candidate, trial
        if gain < 1e-11 or stalled:
            break
    else:
        raise EstimationError("The search for the maximum did not converge. The model may not be identified.")
    return point, current


def central_differences(
    function: Callable[[FloatArray], FloatArray], point: FloatArray, steps: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Value, gradient and Hessian of each output of a function that takes a batch of points as rows."""
    size = len(point)
    axes, pairs = np.diag(steps), list(combinations(range(size), 2))
    corners = [a * axes[i] + b * axes[j] for i, j in pairs for a, b in product((1, -1), repeat=2)]
    values = function(point + np.array([np.zeros(size), *axes, *-axes, *corners])).T
    centre, ahead, behind = values[:, :1], values[:, 1 : size + 1], values[:, size + 1 : 2 * size + 1]
    hessian = np.zeros((len(values), size, size))
    hessian[:, range(size), range(size)] = (ahead + behind - 2 * centre) / steps**2
    for pair, (i, j) in enumerate(pairs):
        twist = values[:, 2 * size + 1 + 4 * pair :][:, :4] @ [1, -1, -1, 1]
        hessian[:, i, j] = hessian[:, j, i] = twist / (4 * steps[i] * steps[j])
    return centre[:, 0], (ahead - behind) / (2 * steps), hessian


def local_maxima(surface: FloatArray, most: int) -> list[int]:
    """Flat positions of the highest points of a 2-d grid that no adjacent point exceeds."""
    rows, columns = surface.shape
    padded = np.full((rows + 2, columns + 2), -np.inf)
    padded[1:-1, 1:-1] = surface
    around = np.max([padded[i : i + rows, j : j + columns] for i, j in product(range(3), repeat=2)], axis=0)
    positions = np.flatnonzero(surface >= around)
    return [int(position) for position in positions[np.argsort(-surface.ravel()[positions], kind="stable")][:most]]


def maximise_each(
    slopes: Callable[[FloatArray], tuple[FloatArray, FloatArray]],
    heights: FloatArray,
    grid: FloatArray,
    logdet: LogDet,
    precision: float = 1e-11,
) -> FloatArray:
    """Maximise many functions of one variable at once, from their (functions, grid) heights.

    Newton's steps are kept inside a bracket that shrinks with the sign of the slope.
    """
    best = heights.argmax(axis=1)
    edges = np.concatenate([[logdet.lower], grid, [logdet.upper]])
    low, point, high = edges[best], grid[best], edges[best + 2]
    for _ in range(70):
        slope, curvature = slopes(point)
        low, high = np.where(slope > 0, point, low), np.where(slope > 0, high, point)
        proposal = point - slope / np.minimum(curvature, -1e-300)
        previous, point = point, np.where((low <= proposal) & (proposal <= high), proposal, (low + high) / 2)
        if np.max(np.abs(point - previous)) < precision * logdet.scale:
            break
    return np.asarray(point)


def best_lag(
    centre: FloatArray, floor: FloatArray, logdet: LogDet, units: float, precision: float = 1e-11
) -> FloatArray:
    """For each pair, the rho that maximises ln|I - rho W| - (units / 2) ln((rho - centre)² + floor)."""
    grid = logdet.grid(48)

    def slopes(rho: FloatArray) -> tuple[FloatArray, FloatArray]:
        gap = rho - centre
        spread = gap**2 + floor
        return logdet(rho, 1) - units * gap / spread, logdet(rho, 2) - units * (floor - gap**2) / spread**2

    heights = logdet(grid) - units / 2 * np.log((grid - centre[:, None]) ** 2 + floor[:, None])
    with np.errstate(over="ignore"):
        return maximise_each(slopes, heights, grid, logdet, precision)
