"""Wald statistics, g'V⁻¹g, from a covariance V that may be singular or indefinite.

Every decision is taken after dividing each estimate by its standard error, so no variable's unit matters.
"""

from typing import NamedTuple

import numpy as np
from scipy import linalg

from spreplicate.arrays import FloatArray

# On that scale, a variance below this is rounding: it has at most two right digits.
ROUNDING = 1e-13
# A gap shorter than this many standard errors is none.
NO_GAP = 1e-6


class WaldForm(NamedTuple):
    """`statistic` covers the `rank` directions that have a variance. It is NaN if the gap reaches into any other."""

    statistic: float
    rank: int
    size: int
    is_indefinite: bool


def _spectrum(covariance: FloatArray, errors: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The eigenvalues and eigenvectors in units of `errors`. Eigenvalues that are only rounding become 0."""
    variances, axes = np.linalg.eigh(covariance / np.outer(errors, errors))
    is_real = np.abs(variances) > ROUNDING * np.abs(variances).max(initial=1.0)
    return np.where(is_real, variances, 0.0), axes


def _errors_of(covariance: FloatArray) -> FloatArray:
    errors = np.sqrt(np.abs(np.diagonal(covariance)))
    return np.where(errors > 0, errors, 1.0)


def wald_form(gap: FloatArray, covariance: FloatArray, errors: FloatArray) -> WaldForm:
    """`errors` set the scale. Where the covariance is a difference, they are those of its larger part."""
    variances, axes = _spectrum(covariance, errors)
    along, varies = (gap / errors) @ axes, variances != 0
    statistic = float(np.sum(along[varies] ** 2 / variances[varies]))
    if not varies.any() or np.abs(along[~varies]).max(initial=0.0) > NO_GAP:
        statistic = np.nan
    return WaldForm(statistic, int(varies.sum()), len(gap), bool((variances < 0).any()))


def restriction_form(rows: FloatArray, targets: FloatArray, values: FloatArray, covariance: FloatArray) -> WaldForm:
    """The form of the hypothesis `rows @ values = targets`. Each value must have a positive variance.

    The rows are first made orthonormal, since one large standard error would make them all look alike.
    """
    errors = _errors_of(covariance)
    # With the largest errors first, the factorisation keeps the digits of the smallest.
    order = np.argsort(-errors * np.abs(rows).max(axis=0))
    errors, covariance = errors[order], covariance[np.ix_(order, order)]
    basis, triangle, pivots = linalg.qr((rows[:, order] * errors).T, mode="economic", pivoting=True)
    gap = (values[order] / errors) @ basis - linalg.solve_triangular(triangle, targets[pivots], trans="T")
    return wald_form(gap, basis.T @ (covariance / np.outer(errors, errors)) @ basis, np.ones(len(gap)))


def inertia(covariance: FloatArray) -> tuple[int, int]:
    """How many directions have a positive variance, and how many a negative one."""
    variances = _spectrum(covariance, _errors_of(covariance))[0]
    return int(np.sum(variances > 0)), int(np.sum(variances < 0))


def combination_errors(rows: FloatArray, covariance: FloatArray) -> FloatArray:
    """The standard error of each row's combination of the estimates: NaN if its variance is negative or rounding."""
    variances = np.einsum("ij,jk,ik->i", rows, covariance, rows)
    uncorrelated = rows**2 @ np.abs(np.diagonal(covariance))
    return np.sqrt(np.where(variances >= ROUNDING * uncorrelated, variances, np.nan))
