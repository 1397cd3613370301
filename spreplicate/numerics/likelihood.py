"""One concentrated likelihood for every single-equation model, cross-section or panel.

    ln L = -(n/2) (ln(2π SSE/n) + 1) + T ln|I - rho W| + T ln|I - lambda M| + N ln θ - ln|K| / 2

SSE is that of the whitened regression of y - rho W y on X. A model has those terms whose parameters it has.
"""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.numerics.jacobian import Jacobian
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.search import (
    Derivatives,
    Objective,
    Peak,
    best_lag,
    central_differences,
    distinct_peaks,
    local_maxima,
)
from spreplicate.numerics.whitening import CompressedColumns, Disturbances

LEAST_LOG_THETA = -20.0
MOST_PEAKS = 4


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
        self.periods, self.units, self._surveys = self.transformed(y.shape, self.jacobians, effects, lee_yu)
        self.n, self.drops_unit_root = self.periods * self.units, self.units < y.shape[1]
        responses = (y,) if lag is None else (self.lagged_y, y)
        self._compressed = CompressedColumns(np.dstack([x, *responses]), self.disturbances)

    @staticmethod
    def transformed(
        shape: tuple[int, ...], jacobians: list[Jacobian], effects: str, lee_yu: bool
    ) -> tuple[int, int, list[LogDet]]:
        """T, N and the log-determinants.

        Lee and Yu's transformation leaves a period fewer, or a unit and the root 1.
        """
        by_unit, by_time = (lee_yu and effects in (kind, "twoway") for kind in ("unit", "time"))
        surveys = [replace(jacobian.survey(), removed_roots=np.ones(int(by_time))) for jacobian in jacobians]
        return shape[0] - by_unit, shape[1] - by_time, surveys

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
        """Every peak that a grid over the whole parameter space reveals, highest first."""
        logdets = self._surveys
        # SSE is exactly quadratic in rho, so a long step there avoids rounding at no cost.
        scales = [logdet.upper for logdet in logdets] + [1.0] * ("log_theta" in self.names)
        steps = np.array(
            [(0.05 if name == "rho" else 1e-4) * scale for name, scale in zip(self.names, scales, strict=True)]
        )

        def smooth(point: FloatArray) -> Derivatives:
            (sse, rest), (slope, rest_slope), (bend, rest_bend) = central_differences(self.parts, point, steps)
            slope, bend = slope / sse, bend / sse
            hessian = rest_bend - self.n / 2 * (bend - np.outer(slope, slope))
            return float(self._gaussian(sse) + rest), rest_slope - self.n / 2 * slope, hessian

        free = np.array([name not in fixed for name in self.names], dtype=bool)
        limits = [(LEAST_LOG_THETA, 0.0)] * ("log_theta" in self.names)
        objective = Objective(smooth, self.jacobians, [self.periods] * len(logdets), free, limits)
        peaks = objective.maximise(
            self._starts(dict(zip(self.names, logdets, strict=False)), fixed), logdets, sharpen=sharpen
        )
        if sharpen and not fixed and self.lag is self.error is not None and peaks[0].point[:2].min() < logdets[0].lower:
            # The series cannot see this far down, so the peak where rho and lambda trade places may have been missed.
            swapped = np.concatenate([peaks[0].point[1::-1], peaks[0].point[2:]])
            peaks = distinct_peaks(
                [*peaks, objective.sharpen(replace(peaks[0], point=swapped, logdets=tuple(logdets)))]
            )
        return peaks

    def _starts(self, logdets: Mapping[str, LogDet], fixed: Mapping[str, float]) -> list[FloatArray]:
        # Each point costs a sparse factorisation in Baltagi's form, and next to nothing otherwise.
        size = 10 if self.disturbances.baltagi else 24 if {"lambda", "log_theta"} <= set(self.names) else 64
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
