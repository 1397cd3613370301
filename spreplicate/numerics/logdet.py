"""ln|I - rho W| as a smooth function of rho."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreplicate.arrays import FloatArray, Sparse

SERIES_TERMS = 64
# Probe vectors times units. The series only has to land near the maximum; exact factorisations do the rest.
PROBE_BUDGET = 24_000


@dataclass(frozen=True, eq=False)
class PowerSeries:
    """Σ c_k ((rho - centre) / scale)^k."""

    coefficients: FloatArray
    centre: float = 0.0
    scale: float = 1.0

    def __call__(self, rho: FloatArray, order: int = 0) -> FloatArray:
        coefficients = self.coefficients
        for _ in range(order):
            coefficients = coefficients[1:] * np.arange(1, len(coefficients)) / self.scale
        powers = np.vander(np.ravel((rho - self.centre) / self.scale), len(coefficients), increasing=True)
        return (powers @ coefficients).reshape(np.shape(rho))


@dataclass(frozen=True, eq=False)
class LogDet:
    """Σ ln|1 - rho ω| over the roots ω, plus any series, for rho between `lower` and `upper`.

    With all of W's eigenvalues as roots it is exact. For a large W, series stand in for all but the extreme ones.
    """

    roots: NDArray[Any]
    lower: float
    upper: float
    series: tuple[PowerSeries, ...] = ()
    # Lee and Yu's transformation for time effects removes the eigenvalue 1.
    removed_roots: FloatArray = field(default_factory=lambda: np.zeros(0))

    def __call__(self, rho: Any, order: int = 0) -> FloatArray:
        """The function, or its first or second derivative: -tr(G) and -tr(G²), with G = W (I - rho W)^(-1)."""
        rho = np.asarray(rho, dtype=float)
        value = _root_sum(self.roots, rho, order)
        if self.removed_roots.size:
            value = value - _root_sum(self.removed_roots, rho, order)
        for series in self.series:
            value = value + series(rho, order)
        return value

    def grid(self, size: int) -> FloatArray:
        """About `size` points inside the interval, crowded towards its ends where the function is steep."""
        shares = (1 - np.cos(np.pi * (np.arange(size) + 0.5) / size)) / 2
        edge = np.array([1e-6, 2e-5])
        return self.lower + (self.upper - self.lower) * np.concatenate([edge, shares, 1 - edge[::-1]])


def _root_sum(roots: NDArray[Any], rho: FloatArray, order: int) -> FloatArray:
    factors = 1 - rho[..., None] * roots
    terms = np.log(np.abs(factors)) if order == 0 else -((roots / factors) ** order).real
    return np.asarray(terms.sum(axis=-1))


def power_traces(matrix: Sparse, is_symmetric: bool) -> FloatArray:
    """tr(W^k) for k = 1, 2, ...: exact up to the fourth power, and from seeded probes beyond."""
    n = matrix.shape[0]
    probes = np.random.default_rng(0).choice([-1.0, 1.0], (n, -(-PROBE_BUDGET // n)))
    traces, current = np.zeros(SERIES_TERMS), probes
    for k in range(SERIES_TERMS // 2 if is_symmetric else SERIES_TERMS):
        previous, current = current, matrix @ current
        if is_symmetric:  # Each product gives two powers.
            traces[2 * k : 2 * k + 2] = _inner(previous, current), _inner(current, current)
        else:
            traces[k] = _inner(probes, current)
    traces /= probes.shape[1]
    square = matrix @ matrix
    traces[:3] = 0, square.diagonal().sum(), square.multiply(matrix if is_symmetric else matrix.T).sum()
    traces[3] = np.sum(square.data**2) if is_symmetric else square.multiply(square.T).sum()
    return traces


def _inner(left: FloatArray, right: FloatArray) -> float:
    return float(np.einsum("ij,ij->", left, right))


def series_logdet(scaled_traces: FloatArray, radius: float, roots: list[float], lower: float, upper: float) -> LogDet:
    """The expansion -Σ rho^k tr(W^k) / k, with the known roots taken out of it. The traces are those of W / radius."""
    orders = np.arange(1, len(scaled_traces) + 1)
    remainder = scaled_traces - sum((root / radius) ** orders for root in roots)
    series = PowerSeries(np.concatenate([[0], -remainder / orders]), scale=1 / radius)
    return LogDet(np.array(roots), lower, upper, (series,))
