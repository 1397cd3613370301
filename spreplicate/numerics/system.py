"""The likelihood and the information of seemingly unrelated regressions with spatial terms.

With E the N x M matrix of innovations B_g (A_g y_g - X_g β_g), and Σ concentrated out,

    ln L = -(N/2) (M ln 2π + ln|E'E / N| + M) + Σ_g ln|A_g| + Σ_g ln|B_g|.

Σ ⊗ I is never formed: every product with it is a weighting of M x M blocks.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, Sparse
from spreplicate.numerics.jacobian import SpatialFilter
from spreplicate.numerics.linear import symmetric_inverse, triangular_factor
from spreplicate.numerics.search import Derivatives
from spreplicate.numerics.traces import Multiplier, Traces, multipliers_of


def block_gram(columns: FloatArray, equation: IntArray, precision: FloatArray) -> FloatArray:
    """Z' (Σ^(-1) ⊗ I) Z for a block-diagonal Z, given as its blocks side by side and each column's equation."""
    return np.asarray(precision[np.ix_(equation, equation)] * (columns.T @ columns))


def block_score(columns: FloatArray, equation: IntArray, precision: FloatArray, residuals: FloatArray) -> FloatArray:
    """Z' (Σ^(-1) ⊗ I) vec(E)."""
    return np.asarray(np.einsum("np,np->p", columns, (residuals @ precision)[:, equation]))


def feasible_gls(x: FloatArray, equation: IntArray, y: FloatArray, sigma: FloatArray) -> tuple[FloatArray, FloatArray]:
    """β and its covariance for a given Σ."""
    precision = symmetric_inverse(sigma)
    inverse = symmetric_inverse(block_gram(x, equation, precision))
    return inverse @ block_score(x, equation, precision, y), inverse


def gaussian_loglik(sigma: FloatArray, units: int) -> float:
    return float(-units / 2 * (len(sigma) * (np.log(2 * np.pi) + 1) + np.linalg.slogdet(sigma)[1]))


class SystemLikelihood:
    """The smooth part of ln L, on columns compressed once. A point is (rho_1..M, lambda_1..M, all β)."""

    def __init__(self, y: FloatArray, x: FloatArray, equation: IntArray, w: Sparse | None, m: Sparse | None) -> None:
        self.units, self.size = y.shape
        columns = np.column_stack([y, np.zeros_like(y) if w is None else w @ y, x])
        factor = triangular_factor(np.column_stack([columns, np.zeros_like(columns) if m is None else m @ columns]))
        self._plain, self._lagged = np.hsplit(factor, 2)
        own = np.arange(self.size)
        self.equation = np.concatenate([own, own, equation])

    def least_squares(self, point: FloatArray, directions: FloatArray) -> FloatArray:
        """The step along directions in β that minimises the equations' sums of squares, each on its own scale."""
        size = self.size
        residuals, slopes = self._residuals(point)
        precision = np.diag(1 / np.sum(residuals**2, axis=0))
        moves, columns, owner = directions[2 * size :], slopes[:, 2 * size :], self.equation[2 * size :]
        gram = moves.T @ block_gram(columns, owner, precision) @ moves
        return symmetric_inverse(gram) @ moves.T @ block_score(columns, owner, precision, residuals)

    def _residuals(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The residuals, and minus their derivatives in each parameter."""
        size, equation = self.size, self.equation
        # Each equation's disturbance u_g as a combination of the columns [y, Wy, X]
        combination = np.zeros((len(point), size))
        combination[np.arange(len(point)), equation] = np.concatenate(
            [np.ones(size), -point[:size], -point[2 * size :]]
        )
        filtered = self._plain - point[size : 2 * size][equation] * self._lagged
        residuals = filtered @ combination
        return residuals, np.column_stack(
            [filtered[:, size : 2 * size], self._lagged @ combination, filtered[:, 2 * size :]]
        )

    def derivatives(self, point: FloatArray) -> Derivatives:
        size, equation = self.size, self.equation
        residuals, slopes = self._residuals(point)
        sigma = residuals.T @ residuals / self.units
        precision = np.linalg.inv(sigma)
        loadings = slopes.T @ residuals @ precision
        outside = slopes - residuals @ loadings.T / self.units
        crossed = loadings[:, equation]
        hessian = crossed * crossed.T / self.units - block_gram(outside, equation, precision)
        # The residuals are bilinear in lambda_g and that equation's other parameters.
        bends = block_score(self._lagged, equation, precision, residuals)
        others = np.r_[:size, 2 * size : len(point)]
        mixed = np.zeros_like(hessian)
        mixed[others, size + equation[others]] = bends[np.r_[size : 2 * size, 2 * size : len(point)]]
        return gaussian_loglik(sigma, self.units), np.diagonal(crossed).copy(), hessian - mixed - mixed.T


@dataclass(frozen=True, eq=False)
class EquationState:
    """One equation at its estimates. A filter is None where the parameter is left out of the score and information."""

    y: FloatArray
    x: FloatArray
    beta: FloatArray
    lag: SpatialFilter | None
    error: SpatialFilter | None

    def filtered(self, values: FloatArray) -> FloatArray:
        return values if self.error is None else self.error.apply(values)

    @property
    def disturbances(self) -> FloatArray:
        return (self.y if self.lag is None else self.lag.apply(self.y)) - self.x @ self.beta


class SystemInformation:
    """The score and the expected information, with Σ profiled out. Parameters go by equation: β, rho, lambda."""

    def __init__(self, states: Sequence[EquationState], sigma: FloatArray) -> None:
        self._sigma, self._precision, self._units = sigma, np.linalg.inv(sigma), len(states[0].y)
        self.multipliers: list[Multiplier] = []
        expected, observed, kinds = [], [], []
        equation: list[int] = []
        for g, state in enumerate(states):
            means = actual = [state.filtered(state.x)]
            kinds += ["beta"] * state.x.shape[1]
            if state.lag is not None:
                means = [*means, state.filtered(state.lag.multiplier(state.x @ state.beta[:, None]))]
                actual = [*actual, state.filtered(state.lag.matrix @ state.y)]
                kinds.append("rho")
            if state.error is not None:
                means, actual = [*means, np.zeros(self._units)], [*actual, state.error.matrix @ state.disturbances]
                kinds.append("lambda")
            expected += means
            observed += actual
            equation += [g] * (len(kinds) - len(equation))
            self.multipliers += multipliers_of(state.lag, state.error)
        self.kinds, self._equation = np.array(kinds), np.array(equation)
        self._spatial = np.flatnonzero(self.kinds != "beta")
        self._of_means = block_gram(np.column_stack(expected), self._equation, self._precision)
        residuals = np.column_stack([state.filtered(state.disturbances) for state in states])
        self.score = block_score(np.column_stack(observed), self._equation, self._precision, residuals)
        self.score[self._spatial] -= [multiplier.base.trace for multiplier in self.multipliers]

    def matrix(self, traces: Traces) -> FloatArray:
        """A multiplier's mean eigenvalue only rescales Σ, so the traces are centred."""
        owner, centre = self._equation[self._spatial], np.outer(traces.own, traces.own) / self._units
        within = (owner[:, None] == owner) * (traces.products - centre)
        across = (self._precision * self._sigma)[np.ix_(owner, owner)] * (traces.cross_products - centre)
        information = self._of_means.copy()
        information[np.ix_(self._spatial, self._spatial)] += within + across
        return information
