"""How often a test at the 5% level really rejects a true null, worked out from a design's degrees of freedom."""

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.linear import spatial_lag, stacked, symmetric_inverse

LEVEL = 0.05
# A predicted size outside these earns a note. Predictions are rough, so the range is narrower than the 2.5% to 8% that
# benchmarks/calibration.py holds every result without a note to.
LEAST_SIZE, MOST_SIZE = 0.035, 0.068
_CRITICAL_Z = -float(special.ndtri(LEVEL / 2))


def is_off(size: float) -> bool:
    return bool(size < LEAST_SIZE or size > MOST_SIZE)


def size_of_z(shift: float, spread: float, df: float = np.inf) -> float:
    """Of a two-sided test whose ratio is shift + spread × t, with t on `df` degrees of freedom."""
    return float(sum(special.stdtr(df, (side * shift - _CRITICAL_Z) / spread) for side in (-1, 1)))


def size_of_two_squares(shift: float, spread: float, other_spread: float) -> float:
    """Of a χ²(2) test that adds the squares of two independent normal ratios, of which only the first is shifted."""
    others = other_spread * special.ndtri((np.arange(200) + 0.5) / 200)
    limits = np.sqrt(np.maximum(special.chdtri(2, LEVEL) - others**2, 0))
    return float(np.mean(special.ndtr((shift - limits) / spread) + special.ndtr((-shift - limits) / spread)))


def size_of_lr(observations: int, tested: int, left: int) -> float:
    """In a linear model the ratio is n ln(1 + q F / df), so this is exact there, and otherwise a good guide."""
    critical_f = np.expm1(special.chdtri(tested, LEVEL) / observations) * left / tested
    return float(special.fdtrc(tested, left, critical_f))


def is_small_sample(observations: int, parameters: int) -> bool:
    """Whether the degrees of freedom alone put a large-sample test of one parameter off its size."""
    return is_off(size_of_lr(observations, 1, max(observations - parameters, 1)))


def fitted_roots(x: FloatArray, matrix: Sparse) -> FloatArray:
    """W's eigenvalues within the span of the regressors, which fitting takes out of the residuals.

    The intercept's is 1 under row-standardised weights, and a regressor with no pattern in space has one near 0.
    """
    flat = stacked(x)
    within = symmetric_inverse(flat.T @ flat) @ (flat.T @ stacked(spatial_lag(matrix, x)))
    return np.asarray(np.linalg.eigvals(within).real)
