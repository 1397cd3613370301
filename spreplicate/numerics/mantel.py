"""Exact moments of a cross-product Σ a_ij b_ij, over i ≠ j, when the units of b are permuted (Mantel 1967).

Two pairs of units share both, one or neither of their members. Three sums of each matrix count those cases.
"""

from typing import NamedTuple

import numpy as np

from spreplicate.arrays import FloatArray, Sparse


class Sums(NamedTuple):
    """Cliff and Ord's constants of a matrix with no diagonal."""

    s0: float
    s1: float
    s2: float

    @classmethod
    def of(cls, matrix: Sparse) -> "Sums":
        both = matrix + matrix.T
        return cls(float(matrix.sum()), float(np.sum(both.data**2)) / 2, float(np.sum(both.sum(axis=1) ** 2)))

    @classmethod
    def of_products(cls, x: FloatArray, y: FloatArray) -> "Sums":
        """Of the matrix x_i y_j without its diagonal, which is never formed."""
        own = x * y
        s1 = (x @ x) * (y @ y) + own.sum() ** 2 - 2 * own @ own
        return cls(float(x.sum() * y.sum() - own.sum()), float(s1), float(np.sum(_margins(x, y) ** 2)))


def _margins(x: FloatArray, y: FloatArray) -> FloatArray:
    """Each unit's row sum plus its column sum, in x_i y_j without its diagonal."""
    return np.asarray(x * y.sum() + y * x.sum() - 2 * x * y)


def cross_product_moments(a: Sums, b: Sums, n: int) -> tuple[float, float]:
    pairs = n * (n - 1.0)
    both_shared = a.s1 * b.s1 / (2 * pairs)
    one_shared = (a.s2 - 2 * a.s1) * (b.s2 - 2 * b.s1) / (4 * pairs * (n - 2))
    none_shared = (a.s0**2 + a.s1 - a.s2) * (b.s0**2 + b.s1 - b.s2) / (pairs * (n - 2) * (n - 3))
    mean = a.s0 * b.s0 / pairs
    return mean, both_shared + one_shared + none_shared - mean**2


def bilinear_moments(symmetric: Sparse, x: FloatArray, y: FloatArray, *, as_spdep: bool = False) -> tuple[float, float]:
    """The mean and variance of x'Vy, diagonal and all, when the pairs (x_i, y_i) are permuted together.

    `as_spdep` takes x_i y_j for a symmetric matrix, which it is not unless x and y are proportional.
    """
    n, diagonal, own = len(x), symmetric.diagonal(), x * y
    rest = symmetric.copy()
    rest.setdiag(0)
    a, b = Sums.of(rest), Sums.of_products(x, y)
    if as_spdep:
        b = b._replace(s1=float(2 * ((x @ x) * (y @ y) - own @ own)))
    rest_mean, rest_variance = cross_product_moments(a, b, n)
    own_mean = float(diagonal.sum() * own.mean())
    own_variance = float(n**2 * diagonal.var() * own.var() / (n - 1))
    # The diagonal's unit is one of a pair's two, or neither.
    a_margins: FloatArray = 2 * rest.sum(axis=1)
    b_margins = _margins(x, y)
    within = (diagonal @ a_margins) * (own @ b_margins) / (2 * n * (n - 1))
    apart = (diagonal @ (a.s0 - a_margins)) * (own @ (b.s0 - b_margins)) / (n * (n - 1.0) * (n - 2))
    return own_mean + rest_mean, own_variance + rest_variance + 2 * float(within + apart - own_mean * rest_mean)
