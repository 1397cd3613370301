"""The concentrated likelihood of any regression whose errors a few parameters whiten.

    ln L = -(n/2) (ln(2π SSE/n) + 1) + c (ln|I - rho W| + ln|I - lambda M|) + whatever else the whitening adds

numerics/likelihood.py is the quicker special case for balanced data with autoregressive errors.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache
from itertools import product
from typing import NamedTuple

import numpy as np

from spreplicate.arrays import BoolArray, FloatArray
from spreplicate.numerics.information import DRIFT_STEP, Covariance
from spreplicate.numerics.jacobian import Jacobian
from spreplicate.numerics.likelihood import MOST_PEAKS, OTHER_STEP, RHO_STEP
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.objective import Objective, Peak
from spreplicate.numerics.search import Derivatives, best_lag, central_differences

# Given every parameter but rho: the triangular factor of the whitened [X, Wy, y], and the likelihood's other terms
Whitening = Callable[[tuple[float, ...]], tuple[FloatArray, float]]


class Extra(NamedTuple):
    """A parameter that has no log-determinant of its own."""

    lower: float
    upper: float
    grid: FloatArray
    scale: float = 1.0
    # Whether the likelihood grows without limit towards the ends, so that only a peak between them is an estimate
    has_poles: bool = False
    # The size at which the likelihood is singular. Differences take shorter steps near it.
    singular_at: float = np.inf

    def scale_at(self, value: float) -> float:
        return min(self.scale, 5 * (self.singular_at - abs(value)))


@dataclass(eq=False)
class Profile:
    """A point holds rho, lambda and then the extras, as far as the model has them. `copies` is c above."""

    n: int
    whitening: Whitening
    lag: Jacobian | None = None
    error: Jacobian | None = None
    copies: float = 1.0
    extras: Sequence[Extra] = ()
    grid_size: int = 16

    def __post_init__(self) -> None:
        self.jacobians = [jacobian for jacobian in (self.lag, self.error) if jacobian is not None]
        # Differences in rho ask for the same whitening many times.
        self._whitened = lru_cache(maxsize=256)(self.whitening)

    @cached_property
    def scales(self) -> FloatArray:
        return np.array([*(own.survey().scale for own in self.jacobians), *(extra.scale for extra in self.extras)])

    def _response(self, point: FloatArray) -> tuple[FloatArray, FloatArray, float]:
        """The factor of X, the column of y - rho Wy, and the other terms."""
        factor, rest = self._whitened(tuple(point[self.lag is not None :].tolist()))
        if self.lag is None:
            return factor[:-1, :-1], factor[:, -1], rest
        return factor[:-2, :-2], factor[:, -1] - point[0] * factor[:, -2], rest

    def parts(self, points: FloatArray) -> FloatArray:
        """For each row of points: SSE, and the other terms."""
        found = map(self._response, points)
        return np.array([(np.sum(response[len(x) :] ** 2), rest) for x, response, rest in found])

    def coefficients(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """β, and the inverse of the whitened X'X."""
        x, response, _ = self._response(point)
        inverse = np.linalg.inv(x)
        return inverse @ response[: len(x)], inverse @ inverse.T

    def _gaussian(self, sse: FloatArray) -> FloatArray:
        return -self.n / 2 * (np.log(2 * np.pi * sse / self.n) + 1)

    def smooth(self, point: FloatArray) -> Derivatives:
        """The likelihood without its log-determinants."""
        steps, first = OTHER_STEP * self.scales, len(self.jacobians)
        steps[first:] = [
            OTHER_STEP * own.scale_at(value) for own, value in zip(self.extras, point[first:], strict=True)
        ]
        steps[: self.lag is not None] *= RHO_STEP / OTHER_STEP
        (sse, rest), (slope, rest_slope), (bend, rest_bend) = central_differences(self.parts, point, steps)
        slope, bend = slope / sse, bend / sse
        hessian = rest_bend - self.n / 2 * (bend - np.outer(slope, slope))
        return float(self._gaussian(sse) + rest), rest_slope - self.n / 2 * slope, hessian

    def maximise(self, held: FloatArray) -> list[Peak]:
        """The peaks, highest first. `held` has a value for each parameter that is not searched for, and else NaN."""
        if not len(held):
            sse, rest = self.parts(held[None])[0]
            return [Peak(held, float(self._gaussian(sse) + rest), np.zeros((0, 0)), ())]
        limits, copies = [extra[:2] for extra in self.extras], [self.copies] * len(self.jacobians)
        objective = Objective(self.smooth, self.jacobians, copies, np.isnan(held), limits)
        return objective.maximise(lambda own: [objective.climb(start, own) for start in self._starts(own, held)])

    def _starts(self, logdets: Sequence[LogDet], held: FloatArray) -> list[FloatArray]:
        """The local maxima of a grid over every parameter but rho, which is at its best for each point."""
        from scipy.ndimage import maximum_filter

        first = int(self.lag is not None)
        grids = [*(logdet.grid(self.grid_size) for logdet in logdets[first:]), *(extra.grid for extra in self.extras)]
        axes = [grid if np.isnan(value) else [value] for grid, value in zip(grids, held[first:], strict=True)]
        points = np.array([[*held[:first], *others] for others in product(*axes)])
        if first and np.isnan(held[0]):
            corners = np.array([self._whitened(tuple(point[1:].tolist()))[0][-2:, -2:] for point in points])
            centre, root_floor = corners[:, :, 1].T / corners[:, 0, 0]
            points[:, 0] = best_lag(centre, root_floor**2, logdets[0], self.n / self.copies, precision=1e-6)
        sse, rest = self.parts(points).T
        searched = (logdet(points[:, i]) for i, logdet in enumerate(logdets) if np.isnan(held[i]))
        heights = self._gaussian(sse) + rest + self.copies * sum(searched)
        around = maximum_filter(heights.reshape([len(axis) for axis in axes] or [1]), 3, mode="nearest").ravel()
        peaks = np.flatnonzero(heights >= around)
        return list(points[peaks[np.argsort(-heights[peaks], kind="stable")][:MOST_PEAKS]])

    def covariance(self, point: FloatArray, curvature: FloatArray, free: BoolArray, drifting: int) -> FloatArray:
        """Of β and the point. β inherits the uncertainty of the point's first `drifting` parameters."""
        beta, inverse_gram = self.coefficients(point)
        drift = np.zeros((len(beta), len(point)))
        for j in np.flatnonzero(free[:drifting]):
            step = DRIFT_STEP * self.scales[j] * np.eye(len(point))[j]
            drift[:, j] = (self.coefficients(point + step)[0] - self.coefficients(point - step)[0]) / (2 * step[j])
        sigma2 = self.parts(point[None])[0, 0] / self.n
        return Covariance(sigma2 * inverse_gram, free).assemble(curvature, drift)
