"""ln|I - rho W| as a smooth function of rho, with what is known of its accuracy."""

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from spreplicate.arrays import FloatArray

# A function of rho and of the order of the derivative that is wanted
Curve: TypeAlias = Callable[[Any, int], Any]

# Searches stop this far, relatively, from a singular end of the interval.
END_MARGIN = 1e-7
# Where an end is infinite, they stop at this many times the scale.
FARTHEST = 1e6
# A grid is fine up to this many times the scale. Beyond, its points lie in geometric steps.
GRID_CORE = 2.0


class Errors(NamedTuple):
    """Bounds on the errors of the first two derivatives. `is_final` means that no further work would lower them."""

    slope: float
    curvature: float
    is_final: bool


EXACT, UNKNOWN = Errors(0.0, 0.0, True), Errors(math.inf, math.inf, False)


@dataclass(frozen=True, eq=False)
class PowerSeries:
    """Σ c_k ((rho - centre) / scale)^k."""

    coefficients: FloatArray
    centre: float = 0.0
    scale: float = 1.0

    def __call__(self, rho: Any, order: int = 0) -> FloatArray:
        coefficients = self.coefficients
        for _ in range(order):
            coefficients = coefficients[1:] * np.arange(1, len(coefficients)) / self.scale
        powers = np.vander(np.ravel((rho - self.centre) / self.scale), len(coefficients), increasing=True)
        return (powers @ coefficients).reshape(np.shape(rho))


@dataclass(frozen=True, eq=False)
class LogDet:
    """Σ ln|1 - rho ω| over the roots ω, plus any curves, for rho between `lower` and `upper`.

    With all of W's eigenvalues as roots it is exact. For a large W, curves stand in for all but the extreme ones.
    """

    roots: NDArray[Any]
    lower: float
    upper: float
    # A value of rho that makes dependence strong. Steps and tolerances are shares of it.
    scale: float
    curves: tuple[Curve, ...] = ()
    # Lee and Yu's transformation for time effects removes the eigenvalue 1.
    removed_roots: FloatArray = field(default_factory=lambda: np.zeros(0))
    # An approximation over the whole interval bounds the error of its value, as a function of |rho|.
    doubt: Curve | None = None
    # Below this rho, such an approximation is only an upper bound.
    reach: float = -math.inf
    # An approximation around one rho bounds the errors of its derivatives.
    local_errors: Callable[[float], Errors] | None = None

    def __call__(self, rho: Any, order: int = 0) -> FloatArray:
        """The function, or its first or second derivative: -tr(G) and -tr(G²), with G = W (I - rho W)^(-1)."""
        rho = np.asarray(rho, dtype=float)
        value = _root_sum(self.roots, rho, order) if self.roots.size else np.zeros(rho.shape)
        if self.removed_roots.size:
            value = value - _root_sum(self.removed_roots, rho, order)
        for curve in self.curves:
            value = value + curve(rho, order)
        return value

    def value_error(self, rho: float) -> float:
        return float(self.doubt(abs(rho), 0)) if self.doubt else 0.0

    def errors(self, rho: float) -> Errors:
        if self.local_errors:
            return self.local_errors(rho)
        return UNKNOWN if self.curves else EXACT

    def grid(self, size: int) -> FloatArray:
        """About `size` points inside the interval, crowded towards its ends where the function is steep."""
        low, high = max(self.lower, -GRID_CORE * self.scale), min(self.upper, GRID_CORE * self.scale)
        shares = (1 - np.cos(np.pi * (np.arange(size) + 0.5) / size)) / 2
        edge = (self.upper - self.lower) * np.array([1e-6, 2e-5])
        below, above = _geometric(low, self.lower, size), _geometric(high, self.upper, size)
        return np.sort(
            np.concatenate([self.lower + edge, below, low + (high - low) * shares, above, self.upper - edge])
        )


def _geometric(start: float, end: float, size: int) -> FloatArray:
    """Points strictly between two of one sign: a sixteenth of `size` for each factor of e."""
    count = math.ceil(size / 16 * math.log(end / start))
    return np.asarray(start * (end / start) ** ((np.arange(count) + 0.5) / max(count, 1)))


def search_limit(end: float, scale: float) -> float:
    return end * (1 - END_MARGIN) if math.isfinite(end) else math.copysign(FARTHEST * scale, end)


def _root_sum(roots: NDArray[Any], rho: FloatArray, order: int) -> FloatArray:
    factors = 1 - rho[..., None] * roots
    terms = np.log(np.abs(factors)) if order == 0 else -((roots / factors) ** order).real
    return np.asarray(terms.sum(axis=-1))
