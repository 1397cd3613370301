"""The distribution of Σ τ_i z_i² / Σ z_i² for independent normal z, as a normal deviate of an observed ratio.

The ratio exceeds r exactly when Q = Σ (τ_i - r) z_i² is positive, and Q has the cumulant function
K(s) = -Σ ln(1 - 2s (τ_i - r)) / 2.
"""

import math

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray

# The saddlepoint formula is 0 / 0 at the mean. Within this many standard deviations the exact deviate stands in.
NEAR_MEAN = 1e-3


def _saddlepoint(gaps: FloatArray) -> float:
    from scipy.optimize import brentq

    low, high = (1 - 1e-12) / (2 * gaps.min()), (1 - 1e-12) / (2 * gaps.max())
    return float(brentq(lambda s: np.sum(gaps / (1 - 2 * s * gaps)), low, high, xtol=1e-14, rtol=1e-14))


def _spread(gaps: FloatArray, s: float) -> float:
    """The root of K''(s)."""
    return math.sqrt(2 * np.sum((gaps / (1 - 2 * s * gaps)) ** 2))


def exact_deviate(roots: FloatArray, ratio: float) -> float:
    """By inverting the characteristic function through the saddlepoint, which keeps a tiny tail's digits."""
    from scipy.integrate import quad

    gaps = roots - ratio
    if not gaps.min() < 0 < gaps.max():
        return math.copysign(math.inf, -gaps.sum())
    s = _saddlepoint(gaps)
    # The integrand has a pole at 0, which the line must keep away from.
    s = math.copysign(max(abs(s), 0.5 / _spread(gaps, 0)), s)
    tilted, step = gaps / (1 - 2 * s * gaps), 1 / _spread(gaps, s)

    def integrand(t: float) -> float:
        return float((np.exp(-np.log(1 - 2j * t * step * tilted).sum() / 2) / (s + 1j * t * step)).real) * step

    integral = quad(integrand, 0, np.inf, epsabs=0, epsrel=1e-11, limit=400, full_output=1)[0]
    log_tail = -np.log1p(-2 * s * gaps).sum() / 2 + math.log(abs(integral) / math.pi)
    return -math.copysign(1, s) * float(special.ndtri_exp(log_tail))


def saddlepoint_deviate(roots: FloatArray, ratio: float) -> float:
    """Barndorff-Nielsen's approximation, as Tiefelsdorf (2002) applies it."""
    gaps = roots - ratio
    if not gaps.min() < 0 < gaps.max() or abs(gaps.sum()) < NEAR_MEAN * _spread(gaps, 0):
        return exact_deviate(roots, ratio)
    s = _saddlepoint(gaps)
    root = math.copysign(math.sqrt(np.log1p(-2 * s * gaps).sum()), s)
    return root + math.log(s * _spread(gaps, s) / root) / root
