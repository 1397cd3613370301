"""Moran's I and the Lagrange multiplier statistics of least-squares residuals, for many responses at once."""

from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.linear import aliased_columns, orthonormal_basis, spatial_lag, stacked
from spreplicate.numerics.omega import absorbed_count, demean

LM_STATISTICS = ("lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error", "sarma")


def trace_sum(matrix: Sparse) -> float:
    """tr(WW + W'W)."""
    return float(np.sum((matrix + matrix.T).data ** 2) / 2)


def column_dots(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("tib,tib->b", left, right))


class ResidualSpace:
    """What the statistics need of X and W. Responses are (periods, units, samples) arrays."""

    def __init__(self, x: FloatArray, matrix: Sparse, effects: str = "pooled", by_period: bool = False) -> None:
        self.matrix, self.effects, self.by_period = matrix, effects, by_period
        self.periods, self.units, k = x.shape
        self._x = demean(x, effects)
        self.basis = orthonormal_basis(stacked(self._x))
        self.df = self.periods * self.units - k - absorbed_count(effects, self.periods, self.units)
        # As in spdep, units without neighbours do not count in Moran's n.
        self.linked = int(np.count_nonzero(np.diff(matrix.indptr)))
        self._trace_sum = self.periods * trace_sum(matrix)

    def _off_regressors(self, values: FloatArray) -> FloatArray:
        flat = stacked(values)
        return (flat - self.basis @ (self.basis.T @ flat)).reshape(values.shape)

    def residuals(self, y: FloatArray) -> FloatArray:
        return self._off_regressors(demean(y, self.effects))

    def moran(self, residuals: FloatArray) -> FloatArray:
        ratio = column_dots(residuals, spatial_lag(self.matrix, residuals)) / column_dots(residuals, residuals)
        return self.linked / float(self.matrix.data.sum()) * ratio

    def moran_moments(self) -> tuple[float, float]:
        """The exact mean and variance under normal errors (Cliff and Ord), with the effects among the regressors."""
        symmetric: Sparse = (self.matrix + self.matrix.T).tocsr() * 0.5
        trace, square = 0.0, float(np.sum(symmetric.data**2))
        if self.effects in ("time", "twoway"):
            sums: FloatArray = symmetric.sum(axis=1)
            trace = -float(sums.mean())
            square += trace**2 - 2 * float(np.mean(sums**2))
        copies = self.periods - (self.effects in ("unit", "twoway"))
        lagged = stacked(demean(spatial_lag(symmetric, self.basis.reshape(self._x.shape)), self.effects))
        inner = self.basis.T @ lagged
        trace = copies * trace - float(np.trace(inner))
        square = copies * square - 2 * float(np.sum(lagged**2)) + float(np.sum(inner**2))
        scale, df = self.linked / float(self.matrix.data.sum()), self.df - self.periods * (self.units - self.linked)
        mean = scale * trace / df
        return mean, scale**2 * (2 * square + trace**2) / (df * (df + 2)) - mean**2

    @cached_property
    def _period_bases(self) -> list[FloatArray]:
        return [orthonormal_basis(np.delete(x, aliased_columns(x), axis=1)) for x in self._x]

    def lm_statistics(self, y: FloatArray) -> dict[str, FloatArray]:
        """The robust forms are NaN where the regressors span W X β, so that lag and error cannot be told apart."""
        y = demean(y, self.effects)
        residuals = self._off_regressors(y)
        variance = column_dots(residuals, residuals) / (self.periods * self.units)
        lagged_fit = spatial_lag(self.matrix, y - residuals)
        if self.by_period:
            outside = np.array(
                [part - q @ (q.T @ part) for part, q in zip(lagged_fit, self._period_bases, strict=True)]
            )
        else:
            outside = self._off_regressors(lagged_fit)
        error_score = column_dots(residuals, spatial_lag(self.matrix, residuals)) / variance
        difference = column_dots(residuals, lagged_fit) / variance
        lag_score, spread = error_score + difference, column_dots(outside, outside)
        information = spread / variance + self._trace_sum
        excess = np.where(spread > 1e-20 * column_dots(lagged_fit, lagged_fit), spread / variance, np.nan)
        share = self._trace_sum / information
        lm_error, robust_lag = error_score**2 / self._trace_sum, difference**2 / excess
        robust_error = (error_score - share * lag_score) ** 2 / (share * excess)
        values = (lag_score**2 / information, lm_error, robust_lag, robust_error, robust_lag + lm_error)
        return dict(zip(LM_STATISTICS, values, strict=True))
