"""Estimating lambda from quadratic moments of ε = u - lambda M u."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray, Sparse, sparse
from spreplicate.errors import EstimationError
from spreplicate.numerics.instruments import TwoStage


def minimise_moments(polynomials: FloatArray, weighting: FloatArray, admits: Callable[[float], bool]) -> float:
    """Each row holds a moment's coefficients on (1, lambda, lambda²), so the objective is a quartic, solved exactly.

    A quartic can have a spurious second minimum far outside the parameter space: the lowest admissible one is taken.
    """
    gram = polynomials.T @ weighting @ polynomials
    objective = np.polynomial.Polynomial([np.trace(gram[::-1], offset) for offset in range(-2, 3)])
    turning = np.asarray(objective.deriv().roots(), dtype=complex)
    minima = [
        float(root.real)
        for root in turning
        if abs(root.imag) < 1e-9 * (1 + abs(root)) and objective.deriv(2)(root.real) > 0
    ]
    if not minima:
        raise EstimationError("The moment conditions do not determine lambda.")
    minima.sort(key=lambda root: float(objective(root)))
    return next(filter(admits, minima), minima[0])


@dataclass(frozen=True)
class MomentEquations:
    """Kelejian and Prucha's three conditions: G (lambda, lambda², σ²)' = g."""

    matrix: FloatArray
    vector: FloatArray

    @classmethod
    def of(cls, residuals: FloatArray, weights: Sparse) -> "MomentEquations":
        n, once = len(residuals), weights @ residuals
        lags = np.array([residuals, once, weights @ once])
        dots = lags @ lags.T / n
        matrix = [
            [2 * dots[0, 1], -dots[1, 1], 1],
            [2 * dots[1, 2], -dots[2, 2], np.sum(weights.data**2) / n],
            [dots[0, 2] + dots[1, 1], -dots[1, 2], 0],
        ]
        return cls(np.array(matrix), np.array([dots[0, 0], dots[1, 1], dots[0, 1]]))

    @property
    def _polynomials(self) -> FloatArray:
        return np.column_stack([self.vector, -self.matrix[:, :2]])

    @property
    def _without_variance(self) -> FloatArray:
        loading = self.matrix[:, 2]
        return np.eye(3) - np.outer(loading, loading) / (loading @ loading)

    def nonlinear(self, admits: Callable[[float], bool]) -> float:
        return minimise_moments(self._polynomials, self._without_variance, admits)

    def linear(self) -> FloatArray:
        """Solve for lambda, lambda² and σ² as if they were three free parameters."""
        try:
            return np.linalg.solve(self.matrix, self.vector)
        except np.linalg.LinAlgError:
            raise EstimationError('The linear moment equations are singular. Use moments="nonlinear".') from None

    def variance_at(self, lam: float) -> float:
        loading = self.matrix[:, 2]
        return float(loading @ self._polynomials @ [1, lam, lam**2] / (loading @ loading))

    def lambda_variance(self, lam: float, sigma2: float, weights: Sparse) -> float:
        """The sandwich variance of the nonlinear estimate, under normal errors and exogenous regressors."""
        n, slope = weights.shape[0], self._without_variance @ self._polynomials @ [0, 1, 2 * lam]
        form = slope[0] * sparse.eye_array(n) + slope[1] * (weights.T @ weights) + slope[2] * (weights + weights.T) / 2
        return float(2 * sigma2**2 * np.sum(form.tocsr().data ** 2) / (n * slope @ slope) ** 2)


class RobustMoments:
    """The two conditions that hold under any heteroskedasticity: E[ε'Aε] = 0 for A = M'M - diag(M'M) and A = M.

    After Kelejian and Prucha (2010) and Arraiz, Drukker, Kelejian and Prucha (2010). Sums are not divided by n.
    """

    def __init__(self, weights: Sparse) -> None:
        square = weights.T @ weights
        self._weights = weights
        self._forms: list[Any] = [
            sparse.csr_array(square - sparse.diags_array(square.diagonal())),
            (weights + weights.T) / 2,
        ]

    def polynomials(self, residuals: FloatArray) -> FloatArray:
        lagged = self._weights @ residuals
        images = [(form @ residuals, form @ lagged) for form in self._forms]
        return np.array([[residuals @ own, -2 * lagged @ own, lagged @ other] for own, other in images])

    def covariance(
        self, innovations: FloatArray, filtered_regressors: FloatArray, stage: TwoStage
    ) -> tuple[FloatArray, FloatArray]:
        """The moments' covariance, allowing for the estimated coefficients; and their covariance with those."""
        variances, influence = innovations**2, stage.influence
        carried = np.column_stack(
            [influence @ (-2 * filtered_regressors.T @ (form @ innovations)) for form in self._forms]
        )
        direct = [
            [2 * variances @ (first.multiply(second) @ variances) for first in self._forms] for second in self._forms
        ]
        weighted = variances[:, None] * carried
        return np.array(direct) + carried.T @ weighted, influence.T @ weighted
