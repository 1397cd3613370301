"""Estimating lambda from quadratic moments of ε = u - lambda M u."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray, Sparse, sparse
from spreplicate.errors import EstimationError


@dataclass(frozen=True)
class MomentSearch:
    """Which minimum of the moments' objective is the estimate.

    The objective is a quartic, which can have a spurious second minimum far outside the parameter space. The lowest
    admissible one is taken, or with `start` the one downhill from there. `limit` then confines it to ±limit.
    """

    admits: Callable[[float], bool]
    start: float | None = None
    limit: float | None = None

    def minimum(self, polynomials: FloatArray, weighting: FloatArray) -> float:
        """Each row of `polynomials` holds one moment's coefficients on (1, lambda, lambda²)."""
        gram = polynomials.T @ weighting @ polynomials
        objective = np.polynomial.Polynomial([np.trace(gram[::-1], offset) for offset in range(-2, 3)])
        roots = np.asarray(objective.deriv().roots(), dtype=complex)
        turning = sorted(float(root.real) for root in roots if abs(root.imag) < 1e-9 * (1 + abs(root)))
        minima = [root for root in turning if objective.deriv(2)(root) > 0]
        if not minima:
            raise EstimationError("The moment conditions do not determine lambda.")
        if self.start is None:
            minima.sort(key=lambda root: float(objective(root)))
            best = next(filter(self.admits, minima), minima[0])
        else:
            # Two minima have one maximum between them, and the start lies on one side of it.
            best = minima[-1] if len(minima) > 1 and self.start > turning[1] else minima[0]
        return best if self.limit is None else min(max(best, -self.limit), self.limit)


@dataclass(frozen=True)
class MomentEquations:
    """Kelejian and Prucha's three conditions: G (lambda, lambda², σ²)' = g."""

    matrix: FloatArray
    vector: FloatArray

    @classmethod
    def of(cls, residuals: FloatArray, weights: Sparse, copies: int = 1) -> "MomentEquations":
        """The residuals may have a column for each period, which amount to `copies` independent cross-sections."""
        n, once = len(residuals), weights @ residuals
        lags = [np.asarray(lag) for lag in (residuals, once, weights @ once)]
        dots = np.array([[np.vdot(left, right) for right in lags] for left in lags]) / (n * copies)
        matrix = [
            [2 * dots[0, 1], -dots[1, 1], 1],
            [2 * dots[1, 2], -dots[2, 2], weights.data @ weights.data / n],
            [dots[0, 2] + dots[1, 1], -dots[1, 2], 0],
        ]
        return cls(np.array(matrix), np.array([dots[0, 0], dots[1, 1], dots[0, 1]]))

    @property
    def polynomials(self) -> FloatArray:
        return np.column_stack([self.vector, -self.matrix[:, :2]])

    @property
    def _without_variance(self) -> FloatArray:
        loading = self.matrix[:, 2]
        return np.eye(3) - np.outer(loading, loading) / (loading @ loading)

    def nonlinear(self, search: MomentSearch) -> float:
        return search.minimum(self.polynomials, self._without_variance)

    def linear(self) -> FloatArray:
        """Solve for lambda, lambda² and σ² as if they were three free parameters."""
        try:
            return np.linalg.solve(self.matrix, self.vector)
        except np.linalg.LinAlgError:
            raise EstimationError('The linear moment equations are singular. Use moments="nonlinear".') from None

    def variance_at(self, lam: float) -> float:
        loading = self.matrix[:, 2]
        return float(loading @ self.polynomials @ [1, lam, lam**2] / (loading @ loading))

    def lambda_variance(self, lam: float, sigma2: float, weights: Sparse) -> float:
        """The sandwich variance of the nonlinear estimate, under normal errors and exogenous regressors."""
        n, slope = weights.shape[0], self._without_variance @ self.polynomials @ [0, 1, 2 * lam]
        form = slope[0] * sparse.eye_array(n) + slope[1] * (weights.T @ weights) + slope[2] * (weights + weights.T) / 2
        return float(2 * sigma2**2 * np.sum(form.tocsr().data ** 2) / (n * slope @ slope) ** 2)


class QuadraticMoments:
    """Two conditions E[ε'Aε] = 0, for A = M and for M'M less a diagonal. Sums are not divided by n.

    With `zero_diagonal` the whole diagonal goes, and the conditions hold under any heteroskedasticity (Kelejian and
    Prucha 2010). Otherwise only its mean t goes, which needs a constant variance, and the matrix is divided by 1 + t²
    (Drukker, Egger and Prucha 2013).
    """

    def __init__(self, weights: Sparse, zero_diagonal: bool = True) -> None:
        square = weights.T @ weights
        if zero_diagonal:
            first = square - sparse.diags_array(square.diagonal())
        else:
            mean = square.diagonal().mean()
            first = (square - mean * sparse.eye_array(square.shape[0])) / (1 + mean**2)
        self._weights = weights
        self._forms: list[Any] = [sparse.csr_array(first), (weights + weights.T) / 2]

    def polynomials(self, residuals: FloatArray) -> FloatArray:
        lagged = self._weights @ residuals
        images = [(form @ residuals, form @ lagged) for form in self._forms]
        return np.array([[residuals @ own, -2 * lagged @ own, lagged @ other] for own, other in images])

    def gradient(self, innovations: FloatArray, filtered_regressors: FloatArray) -> FloatArray:
        """The derivative of each moment (a column) with respect to the coefficients."""
        return np.column_stack([-2 * filtered_regressors.T @ (form @ innovations) for form in self._forms])

    def covariance(
        self, innovations: FloatArray, carried: FloatArray, heteroskedastic: bool
    ) -> tuple[FloatArray, FloatArray]:
        """The covariance of the moments ε'Aε + a'ε with one another, and with each element of ε.

        `carried` has a column a for each moment: the error that reaches it through the estimated coefficients.
        """
        squares = innovations**2
        variances = squares if heteroskedastic else np.full(len(squares), squares.mean())
        quadratic = np.array(
            [[2 * variances @ (one.multiply(other) @ variances) for one in self._forms] for other in self._forms]
        )
        with_innovations = variances[:, None] * carried
        of_moments = quadratic + carried.T @ with_innovations
        if heteroskedastic:
            return of_moments, with_innovations
        # A diagonal in A brings in the errors' skewness and kurtosis.
        diagonals = np.column_stack([form.diagonal() for form in self._forms])
        third, excess = np.mean(innovations**3), np.mean(squares**2) - 3 * squares.mean() ** 2
        mixed = third * carried.T @ diagonals
        return of_moments + excess * diagonals.T @ diagonals + mixed + mixed.T, with_innovations + third * diagonals
