"""Panel errors that follow an AR(1) in time: u_t = μ + v_t, with B v_t = ψ B v_(t-1) + ε_t and B = I - lambda M.

Prais and Winsten's transform C makes the periods independent, and turns the effect μ into μ times Cι. Along that one
direction in time the errors are those of the usual random-effects model's unit means, and across it they are white.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.numerics.linear import stacked, triangular_factor
from spreplicate.numerics.whitening import Disturbances, random_part


def prais_winsten(values: FloatArray, psi: float) -> FloatArray:
    """For a (periods, ...) array."""
    return np.concatenate([np.sqrt(1 - psi**2) * values[:1], values[1:] - psi * values[:-1]])


def _effect_direction(periods: int, psi: float, phi: float) -> tuple[FloatArray, float, float]:
    """Cι with unit length, its length, and the θ that goes with that length."""
    along = prais_winsten(np.ones(periods), psi)
    length = float(np.linalg.norm(along))
    return along / length, length, (1 + length**2 * phi) ** -0.5


@dataclass(frozen=True, eq=False)
class SerialErrors:
    """φ is σ²_μ / σ²_ε."""

    disturbances: Disturbances

    def whiten(self, columns: FloatArray, lam: float, psi: float, phi: float) -> tuple[FloatArray, float]:
        """The triangular factor of the whitened columns, and the log-determinant's terms in ψ and φ."""
        periods, units, _ = columns.shape
        filtered = prais_winsten(self.disturbances.filter(columns, lam), psi)
        direction, _, theta = _effect_direction(periods, psi, phi)
        between = np.tensordot(direction, filtered, 1)
        within = stacked(filtered - direction[:, None, None] * between)
        rest = units * (np.log(1 - psi**2) / 2 + np.log(theta))
        if self.disturbances.baltagi:
            factor, (basis, triangle) = self.disturbances.between_factor(lam, theta), np.linalg.qr(between)
            between = np.linalg.cholesky(basis.T @ factor.solve(basis, False)).T @ triangle
            rest -= factor.logdet() / 2
        return triangular_factor(np.vstack([triangular_factor(within), theta * between])), float(rest)

    def effects(self, remainder: FloatArray, lam: float, psi: float, phi: float) -> FloatArray:
        """The best linear unbiased predictor of μ, repeated for each period."""
        direction, length, theta = _effect_direction(len(remainder), psi, phi)
        means = direction @ prais_winsten(remainder, psi) / length
        return np.tile(random_part(means[None], self.disturbances, lam, theta), (len(remainder), 1))


def score_statistic(residuals: FloatArray, matrix: FloatArray, at: Sequence[float], tested: int) -> float:
    """The score test of one of (lambda, ψ, φ) in Ω = σ² (φ ιι' ⊗ I + V(ψ) ⊗ S), with S = (B'B)^(-1).

    `at` holds their estimates under the null, and then σ²'s. The inverse of Ω and each of its derivatives is a sum of
    Kronecker products of a matrix in time and one in space, so every trace is a product of two small ones.
    """
    (lam, psi, phi, sigma2), (periods, units) = at, residuals.shape
    root, identity = prais_winsten(np.eye(periods), psi), np.eye(units)
    direction, length, _ = _effect_direction(periods, psi, phi)
    filter_ = identity - lam * matrix
    precision = filter_.T @ filter_
    spread, along = np.linalg.inv(precision), np.outer(root.T @ direction, root.T @ direction)
    inverse = [(along, np.linalg.inv(length**2 * phi * identity + spread)), (root.T @ root - along, precision)]
    gaps = np.abs(np.subtract.outer(np.arange(periods), np.arange(periods)))
    in_time, ones = psi**gaps / (1 - psi**2), np.ones((periods, periods))
    in_time_slope = (gaps * psi ** np.maximum(gaps - 1, 0) + 2 * psi * in_time) / (1 - psi**2)
    # The derivatives of Ω / σ² in lambda, ψ and φ, and in the scale of the part that is not μ
    changes = [
        (in_time, spread @ (matrix.T @ filter_ + filter_.T @ matrix) @ spread),
        (in_time_slope, spread),
        (ones, identity),
        (in_time, spread),
    ]
    scaled = [[(time @ own_time, space @ own_space) for time, space in inverse] for own_time, own_space in changes]

    def trace(first: Sequence[tuple[FloatArray, FloatArray]], second: Sequence[tuple[FloatArray, FloatArray]]) -> float:
        return float(sum(np.sum(a * c.T) * np.sum(b * d.T) for a, b in first for c, d in second))

    information = np.array([[trace(first, second) / 2 for first in scaled] for second in scaled])
    whitened = sum(time @ residuals @ space for time, space in inverse)
    own_time, own_space = changes[tested]
    expected = sum(np.trace(time) * np.trace(space) for time, space in scaled[tested])
    score = (np.sum(whitened * (own_time @ whitened @ own_space)) / sigma2 - expected) / 2
    return float(score**2 * np.linalg.inv(information)[tested, tested])
