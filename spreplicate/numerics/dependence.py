"""Moran's I and the Lagrange multiplier statistics of least-squares residuals, for many responses at once."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.linear import aliased_columns, orthonormal_basis, spatial_lag, stacked
from spreplicate.numerics.omega import absorbed_count, demean
from spreplicate.numerics.sizes import size_of_two_squares, size_of_z

LM_STATISTICS = ("lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error", "sarma")


def trace_sum(matrix: Sparse) -> float:
    """tr(WW + W'W)."""
    return float(np.sum((matrix + matrix.T).data ** 2) / 2)


def column_dots(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("tib,tib->b", left, right))


class _Scores(NamedTuple):
    """The score for lambda, and what the score for rho adds to it, with their variances. The two are uncorrelated."""

    error: FloatArray
    error_variance: float
    extra: FloatArray
    extra_variance: FloatArray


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

    @cached_property
    def _residual_traces(self) -> tuple[float, float]:
        """tr(S) and tr(S²) within the residuals' space, for S = (W + W') / 2. The effects count as regressors."""
        symmetric: Sparse = (self.matrix + self.matrix.T).tocsr() * 0.5
        trace, square = 0.0, float(np.sum(symmetric.data**2))
        if self.effects in ("time", "twoway"):
            sums: FloatArray = symmetric.sum(axis=1)
            trace = -float(sums.mean())
            square += trace**2 - 2 * float(np.mean(sums**2))
        copies = self.periods - (self.effects in ("unit", "twoway"))
        lagged = stacked(demean(spatial_lag(symmetric, self.basis.reshape(self._x.shape)), self.effects))
        inner = self.basis.T @ lagged
        return (
            copies * trace - float(np.trace(inner)),
            copies * square - 2 * float(np.sum(lagged**2)) + float(np.sum(inner**2)),
        )

    def _ratio_moments(self, df: int) -> tuple[float, float]:
        """The exact mean and variance of e'We / e'e under normal errors (Cliff and Ord)."""
        trace, square = self._residual_traces
        return trace / df, (2 * square + trace**2) / (df * (df + 2)) - (trace / df) ** 2

    def moran_moments(self) -> tuple[float, float]:
        scale = self.linked / float(self.matrix.data.sum())
        mean, variance = self._ratio_moments(self.df - self.periods * (self.units - self.linked))
        return scale * mean, scale**2 * variance

    def moran_roots(self) -> FloatArray:
        """Under normal errors, I is distributed as the mean of these, weighted by independent χ²(1) variables."""
        n = self.periods * self.units
        projection = self.residuals(np.eye(n).reshape(self.periods, self.units, n))
        form = stacked(self.residuals(spatial_lag((self.matrix + self.matrix.T).tocsr() * 0.5, projection)))
        roots = np.linalg.eigvalsh(form)
        # The directions that were fitted give the zeros.
        return np.asarray(self.linked / self.matrix.data.sum() * roots[np.argsort(np.abs(roots))[n - self.df :]])

    @cached_property
    def _period_bases(self) -> list[FloatArray]:
        return [orthonormal_basis(np.delete(x, aliased_columns(x), axis=1)) for x in self._x]

    def _plain_scores(self, y: FloatArray) -> _Scores:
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
        return _Scores(
            column_dots(residuals, spatial_lag(self.matrix, residuals)) / variance,
            self._trace_sum,
            column_dots(residuals, lagged_fit) / variance,
            _length_outside(outside, lagged_fit) / variance,
        )

    def _corrected_scores(self, y: FloatArray) -> _Scores:
        """Centred and scaled by their exact moments within the residuals' space, after Baltagi and Yang (2013).

        That space is the one that Lee and Yu's transformation leaves, less the regressors. It needs no row
        standardisation, since the effects are lagged with the rest of the fit.
        """
        residuals, (mean, ratio_variance) = self.residuals(y), self._ratio_moments(self.df)
        variance = column_dots(residuals, residuals) / self.df
        lagged_fit = spatial_lag(self.matrix, y - residuals)
        outside = self.residuals(lagged_fit)
        return _Scores(
            column_dots(residuals, spatial_lag(self.matrix, residuals)) / variance - self.df * mean,
            # Where every unit neighbours every other alike, the ratio cannot vary.
            self.df**2 * ratio_variance if ratio_variance > 1e-12 * mean**2 else np.nan,
            column_dots(residuals, outside) / variance,
            _length_outside(outside, lagged_fit) / variance,
        )

    def lm_statistics(self, y: FloatArray, *, corrected: bool = False) -> dict[str, FloatArray]:
        """The robust forms are NaN where the regressors span W X β, so that lag and error cannot be told apart."""
        error, error_variance, extra, extra_variance = self._corrected_scores(y) if corrected else self._plain_scores(y)
        lag_variance = error_variance + extra_variance
        extra_variance = np.where(extra_variance > 0, extra_variance, np.nan)
        share = error_variance / lag_variance
        lm_error, robust_lag = error**2 / error_variance, extra**2 / extra_variance
        robust_error = (error - share * (error + extra)) ** 2 / (share * extra_variance)
        values = ((error + extra) ** 2 / lag_variance, lm_error, robust_lag, robust_error, robust_lag + lm_error)
        return dict(zip(LM_STATISTICS, values, strict=True))

    def lm_sizes(self, y: FloatArray) -> dict[str, float]:
        """How often each plain test rejects without any dependence: its ratio's true mean and spread decide."""
        plain, exact = self._plain_scores(y), self._corrected_scores(y)
        inflation, (mean, variance) = self.periods * self.units / self.df, self._ratio_moments(self.df)
        error_mean, error_variance = inflation * self.df * mean, (inflation * self.df) ** 2 * max(variance, 1e-300)
        extra_variance, assumed_extra = inflation**2 * float(exact.extra_variance[0]), float(plain.extra_variance[0])

        def ratio(of_error: float, of_extra: float) -> tuple[float, float]:
            assumed = of_error**2 * plain.error_variance + of_extra**2 * assumed_extra or np.nan
            actual = of_error**2 * error_variance + of_extra**2 * extra_variance or np.nan
            return of_error * error_mean / assumed**0.5, (actual / assumed) ** 0.5

        share = plain.error_variance / (plain.error_variance + assumed_extra)
        ratios = (ratio(1, 1), ratio(1, 0), ratio(0, 1), ratio(1 - share, -share))
        sizes = (*(size_of_z(*moments) for moments in ratios), size_of_two_squares(*ratio(1, 0), ratio(0, 1)[1]))
        return dict(zip(LM_STATISTICS, sizes, strict=True))


def _length_outside(outside: FloatArray, whole: FloatArray) -> FloatArray:
    """Its squared length, or 0 where that is only rounding."""
    length = column_dots(outside, outside)
    return np.where(length > 1e-20 * column_dots(whole, whole), length, 0.0)
