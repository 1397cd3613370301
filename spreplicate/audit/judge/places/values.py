"""The value that a table implies for a mistyped cell, by exact fits."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from itertools import product

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.edits import Value
from spreplicate.audit.judge.evidence import Assessment
from spreplicate.audit.judge.places.mistyping import simplest_between

MOST_STEPS, STEP = 5, 1e-5
# The points tried along each value, by the number of values, and how many standard errors they span
GRID, REACH = {1: 801, 2: 81}, 5.0


def fitted_values(
    start: Sequence[Value],
    given: Sequence[float],
    base: Assessment,
    numbers_at: Callable[[Sequence[Value]], FloatArray],
    limit: float,
) -> list[tuple[Value, ...]]:
    """The simplest values that give most numbers, and the middle ones. None if the estimates stay beyond `limit`.

    `numbers_at` gives those of `base`, with NaN for any that it lacks. `given` are the data's own values.
    """
    items = list(base.values())
    centres, units = (np.array([getattr(item.printed, name) for item in items]) for name in ("value", "unit"))
    is_plain = np.array([not item.printed.relation and not item.bound.is_random for item in items])
    is_core = is_plain & np.array([item.claim.quantity == "coef" for item in items])
    used = is_core if is_core.sum() > len(start) else is_plain

    def at(point: Iterable[float]) -> tuple[Value, ...]:
        return tuple(replace(own, value=float(value)) for own, value in zip(start, point, strict=True))

    point = np.array([own.value for own in start])
    steps = STEP * np.maximum(np.abs(point - given), 1e-3 * np.abs(point))
    for _ in range(MOST_STEPS):
        numbers = numbers_at(at(point))
        slopes = np.array([(numbers_at(at(point + step)) - numbers) / step.sum() for step in np.diag(steps)]).T
        gaps, scaled = (centres - numbers) / units, slopes / units[:, None]
        is_known = np.isfinite(gaps) & np.isfinite(scaled).all(axis=1)
        used = used & is_known
        if used.sum() < len(start) or np.linalg.matrix_rank(scaled[used]) < len(start):
            return []
        for _ in range(2):  # The estimates find the place, and the numbers that agree with them sharpen it.
            covariance = np.linalg.inv(scaled[used].T @ scaled[used])
            move = covariance @ scaled[used].T @ gaps[used]
            left, doubt = gaps - scaled @ move, np.sqrt(np.einsum("ij,jk,ik->i", scaled, covariance, scaled))
            if np.linalg.norm(left[used & is_core]) > limit:
                return []
            used = used | (is_plain & is_known & (np.abs(left) < 2 + 2 * doubt))
        if np.abs(scaled[used] @ move).max() < 3 or np.abs(move / (point - given)).max() < 1e-3:
            break
        point = point + move
    offsets = np.array(list(product(np.linspace(-REACH, REACH, GRID[len(start)]), repeat=len(start))))
    moves = move + offsets @ np.linalg.cholesky(covariance).T
    low, high = np.array([item.printed.interval for item in items])[is_known].T
    predicted = numbers[is_known] + moves @ slopes[is_known].T
    agreeing = np.sum((low <= predicted) & (predicted <= high), axis=1)
    best = point + moves[agreeing == agreeing.max()]
    simplest = [simplest_between(own.min(), own.max(), value) for own, value in zip(best.T, given, strict=True)]
    return [at(simplest), at([float(f"{value:.10g}") for value in best.mean(axis=0)])]
