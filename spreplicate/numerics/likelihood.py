"""One concentrated likelihood for every single-equation model, cross-section or panel.

    ln L = -(n/2) (ln(2π SSE/n) + 1) + T ln|I - rho W| + T ln|I - lambda M| + N ln θ - ln|K| / 2

SSE is that of the whitened regression of y - rho W y on X. A model has those terms whose parameters it has.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.numerics.jacobian import Jacobian
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.objective import Objective, Peak
from spreplicate.numerics.search import Derivatives, best_lag, central_differences, local_maxima
from spreplicate.numerics.whitening import CompressedColumns, Disturbances

LEAST_LOG_THETA = -20.0
MOST_PEAKS = 4
# Differences step by these shares of a parameter's scale. SSE is exactly quadratic in rho, so a long step there avoids
# rounding at no cost.
RHO_STEP, OTHER_STEP = 0.05, 5e-5
# Points on each axis of the grid. One costs a factorisation in Baltagi's form, and next to nothing otherwise.
BALTAGI_GRID, PLANE_GRID, LINE_GRID = 10, 24, 64


class Likelihood:
    """Its parameters are `names`: those of rho, lambda and log_theta that the model has, in that order."""

    def __init__(
        self,
        y: FloatArray,
        x: FloatArray,
        lag: Jacobian | None,
        error: Jacobian | None,
        effects: str = "pooled",
        *,
        baltagi: bool = False,
        lee_yu: bool = False,
    ) -> None:
        self.y, self.x, self.lag, self.error = y, x, lag, error
        self.disturbances = Disturbances(error.matrix if error else None, effects, baltagi)
        self.lagged_y = np.zeros_like(y) if lag is None else spatial_lag(lag.matrix, y)
        present = {"rho": lag is not None, "lambda": error is not None, "log_theta": effects == "random"}
        self.names = [name for name, has in present.items() if has]
        self.jacobians = [jacobian for jacobian in (lag, error) if jacobian is not None]
        self.periods, self.units, self._removed_roots = self.transformed(y.shape, effects, lee_yu)
        self.n, self.drops_unit_root = self.periods * self.units, self.units < y.shape[1]
        responses = (y,) if lag is None else (self.lagged_y, y)
        self._compressed = CompressedColumns(np.dstack([x, *responses]), self.disturbances)

    @staticmethod
    def transformed(shape: tuple[int, ...], effects: str, lee_yu: bool) -> tuple[int, int, FloatArray]:
        """T, N and the roots that leave W. Lee and Yu's transformation takes a period, or a unit and the root 1."""
        by_unit, by_time = (lee_yu and effects in (kind, "twoway") for kind in ("unit", "time"))
        return shape[0] - by_unit, shape[1] - by_time, np.ones(int(by_time))

    @property
    def scales(self) -> list[float]:
        """For each parameter, a value that counts as large."""
        return [jacobian.survey().scale for jacobian in self.jacobians] + [1.0] * ("log_theta" in self.names)

    def unpack(self, points: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """rho, lambda and θ of a point or of rows of points. An absent parameter takes its neutral value."""
        named = dict(zip(self.names, points.T, strict=True))
        zero = np.zeros(points.shape[:-1])
        return named.get("rho", zero), named.get("lambda", zero), np.exp(named.get("log_theta", zero))

    def factor(self, point: FloatArray) -> FloatArray:
        """The triangular factor of the whitened [X, Wy, y]."""
        _, lam, theta = self.unpack(point[None])
        return np.asarray(self._compressed.factors(lam, theta)[0][0])

    def coefficients(self, point: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """β, its derivative in rho, and the inverse of the whitened X'X."""
        k, factor = self.x.shape[2], self.factor(point)
        inverse = np.linalg.inv(factor[:k, :k])
        slope = np.zeros(k) if self.lag is None else -inverse @ factor[:k, k]
        return inverse @ factor[:k, -1] + self.unpack(point)[0] * slope, slope, inverse @ inverse.T

    def _sse(self, factors: FloatArray, rho: FloatArray) -> FloatArray:
        explained = 0 if self.lag is None else (factors[:, -2, -1] - rho * factors[:, -2, -2]) ** 2
        return factors[:, -1, -1] ** 2 + explained

    def parts(self, points: FloatArray) -> FloatArray:
        """For each row of points: SSE, and the terms of the likelihood in θ."""
        rho, lam, theta = self.unpack(points)
        factors, penalty = self._compressed.factors(lam, theta)
        return np.column_stack([self._sse(factors, rho), self.units * np.log(theta) - penalty])

    def _gaussian(self, sse: FloatArray) -> FloatArray:
        return -self.n / 2 * (np.log(2 * np.pi * sse / self.n) + 1)

    def maximise(self, fixed: Mapping[str, float], *, sharpen: bool = True) -> list[Peak]:
        """Every peak that a grid over the whole parameter space reveals, highest first.

        Without `sharpen` they may rest on approximate log-determinants.
        """
        steps = np.array([RHO_STEP if name == "rho" else OTHER_STEP for name in self.names]) * self.scales

        def smooth(point: FloatArray) -> Derivatives:
            (sse, rest), (slope, rest_slope), (bend, rest_bend) = central_differences(self.parts, point, steps)
            slope, bend = slope / sse, bend / sse
            hessian = rest_bend - self.n / 2 * (bend - np.outer(slope, slope))
            return float(self._gaussian(sse) + rest), rest_slope - self.n / 2 * slope, hessian

        free = np.array([name not in fixed for name in self.names], dtype=bool)
        limits = [(LEAST_LOG_THETA, 0.0)] * ("log_theta" in self.names)
        weights = [self.periods] * len(self.jacobians)
        objective = Objective(smooth, self.jacobians, weights, free, limits, self._removed_roots)

        def explore(logdets: Sequence[LogDet]) -> list[Peak]:
            starts = self._starts(dict(zip(self.names, logdets, strict=False)), fixed)
            return [objective.climb(start, logdets) for start in starts]

        return objective.maximise(explore) if sharpen else objective.locate(explore)

    def _starts(self, logdets: Mapping[str, LogDet], fixed: Mapping[str, float]) -> list[FloatArray]:
        size = PLANE_GRID if {"lambda", "log_theta"} <= set(self.names) else LINE_GRID
        if self.disturbances.baltagi:
            size = BALTAGI_GRID
        axes: dict[str, FloatArray] = {"lambda": np.zeros(1), "log_theta": np.zeros(1)}
        if "lambda" in logdets:
            axes["lambda"] = logdets["lambda"].grid(size)
        if "log_theta" in self.names:
            axes["log_theta"] = -10 * np.linspace(0, 1, size) ** 1.5
        axes |= {name: np.array([value]) for name, value in fixed.items() if name in axes}
        lam, log_theta = (axis.ravel() for axis in np.meshgrid(*axes.values(), indexing="ij"))
        factors, penalty = self._compressed.factors(lam, np.exp(log_theta))
        rho: FloatArray = np.full(len(lam), fixed.get("rho", 0.0))
        if "rho" in logdets and "rho" not in fixed:
            centre, root_floor = factors[:, -2:, -1].T / factors[:, -2, -2]
            rho = best_lag(centre, root_floor**2, logdets["rho"], self.units, precision=1e-6)
        values = {"rho": rho, "lambda": lam, "log_theta": log_theta}
        heights = self._gaussian(self._sse(factors, rho)) + self.units * log_theta - penalty
        for name, logdet in logdets.items():
            heights += self.periods * logdet(values[name]) if name not in fixed else 0
        positions = local_maxima(heights.reshape(len(axes["lambda"]), -1), MOST_PEAKS)
        return [np.array([values[name][position] for name in self.names]) for position in positions]
