"""The root of an unbalanced panel's centred scores that is its estimate.

On a balanced panel the scores are the gradient of Lee and Yu's likelihood, whose saddles and lower peaks are roots too.
On any other they are nearly a gradient. So the search only climbs, accepts only a root around which the scores point
inwards, and ranks several roots by the integral of the scores between them, which is their difference in height.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.dummies import FilteredDummies
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.profile import Profile

MOST_STEPS = 60
# These are shares of a parameter's scale. Newton's method converges so fast that the error left is about the square of
# the last step. A climb that comes within SAME_ROOT of an earlier one's end would end there too.
SLOPE_STEP, LAST_STEP, LONGEST_STEP, SAME_ROOT = 3e-5, 1e-5, 0.25, 1e-2
# A climb that has gone this share of the way to an end of the interval finds no root.
AT_END = 0.9999
NODES = 16


@dataclass(frozen=True, eq=False)
class Summit:
    """Where a climb ended. `curvature` is minus the scores' symmetric slope, or None if that place is no root."""

    point: FloatArray
    curvature: FloatArray | None
    height: float = 0.0


@dataclass(frozen=True, eq=False)
class CentredScores:
    """The profile counts the observations that the dummies leave."""

    profile: Profile
    dummies: Sparse

    @cached_property
    def _ends(self) -> FloatArray:
        return np.array([(jacobian.end(-1), jacobian.end(+1)) for jacobian in self.profile.jacobians]).T

    def _absorbed(self, point: FloatArray) -> FloatArray:
        lag, error = self.profile.lag, self.profile.error
        filtered = FilteredDummies(self.dummies, error.matrix if error else None, float(point[-1]) if error else 0.0)
        return filtered.absorbed_traces(lag.matrix if lag else None, lag.solver(float(point[0])) if lag else None)

    def _at(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The scores, and their slopes but for those of the part that the dummies absorb."""
        filters = [filter_at(*pair) for pair in zip(self.profile.jacobians, point.tolist(), strict=True)]
        _, gradient, hessian = self.profile.smooth(point)
        scores = gradient + self._absorbed(point) - np.array([base.trace for base in filters])
        return scores, hessian - np.diag([base.trace_of_square for base in filters])

    def _with_slopes(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        scores, slopes = self._at(point)
        # Time effects absorb a pole of the multiplier. Its slope must cancel, so steps shrink towards an end.
        steps = np.diag(SLOPE_STEP * np.minimum(self.profile.scales, np.abs(self._ends - point).min(axis=0)))
        changes = [(self._absorbed(point + step) - self._absorbed(point - step)) / (2 * step.sum()) for step in steps]
        return scores, slopes + np.transpose(changes)

    def _is_inside(self, point: FloatArray) -> bool:
        lower, upper = AT_END * self._ends
        return bool(np.all((lower < point) & (point < upper)))

    def _climb(self, point: FloatArray, known: Sequence[Summit]) -> Summit | None:
        """None if it joins a known climb."""
        scales, longest, last = self.profile.scales, LONGEST_STEP, np.zeros(len(point))
        for _ in range(MOST_STEPS):
            if any(np.abs((point - summit.point) / scales).max() < SAME_ROOT for summit in known):
                return None
            if not self._is_inside(point):
                break
            scores, slopes = self._with_slopes(point)
            curvature = -(slopes + slopes.T) / 2
            bends, axes = np.linalg.eigh(curvature * np.outer(scales, scales))
            if bends[0] > 0:
                step = -np.linalg.solve(slopes, scores) / scales
                if np.abs(step).max() < LAST_STEP:
                    return Summit(point + step * scales, curvature)
            else:  # Newton's step would lead to a saddle. Where the scores bend upwards, follow them as far as allowed.
                along = (scores * scales) @ axes
                step = axes @ np.where(bends > 0, along / np.abs(bends), np.copysign(longest, along))
            if step @ last < 0:  # The last step overshot.
                longest /= 2
            last = step * min(1.0, longest / np.abs(step).max())
            # No step goes more than half way to an end of the interval.
            point = np.clip(point + last * scales, *(point + self._ends) / 2)
        return Summit(point, None)

    def _rise(self, start: FloatArray, end: FloatArray) -> float:
        nodes, weights = np.polynomial.legendre.leggauss(NODES)
        scores = [self._at(start + (node + 1) / 2 * (end - start))[0] for node in nodes]
        return float(weights @ scores @ (end - start) / 2)

    def summits(self) -> list[Summit]:
        """Highest first. The climbs start from each peak of the likelihood with dummies."""
        size, found = len(self.profile.jacobians), list[Summit]()
        uncentred = replace(self.profile, copies=self.profile.n / self.dummies.shape[0])
        starts = [peak.point for peak in uncentred.maximise(np.full(size, np.nan))]
        if size == 2:  # Only the regressors tell rho from lambda, so a second peak tends to mirror the first.
            starts.append(starts[0][::-1])
        for start in starts:
            if (summit := self._climb(np.clip(start, *0.99 * self._ends), found)) is not None:
                height = self._rise(found[0].point, summit.point) if found else 0.0
                found.append(replace(summit, height=height))
        return sorted(found, key=lambda summit: -summit.height)
