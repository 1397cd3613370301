"""Approximations of ln|I - rho W| over the whole admissible interval, good enough to find where a likelihood peaks.

The cheap one is the series -Σ rho^k tr(W^k) / k, with traces from random probes (Barry and Pace 1999). It converges
only while |rho| is below 1 over the spectral radius, so further down an upper bound continues it: if even that gives
no high peak, there is none. The dear one is a spline through exact factorisations, for when the series will not do.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Any

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.ends import NEARLY_ZERO
from spreplicate.numerics.logdet import END_MARGIN, Curve, LogDet, PowerSeries

SERIES_TERMS = 64
# Probe vectors times units. The series only has to land near the maximum; exact factorisations do the rest.
PROBE_BUDGET = 24_000
# The doubt covers this many standard deviations of the probes' noise, and this many terms that the series leaves out.
DEVIATIONS, TAIL_TERMS = 4, 1000
# Down to this share of -1 / radius, the terms left out are negligible.
SERIES_REACH = 0.9
# The upper bound is worked out at these multiples of -1 / radius, as far as any end can lie.
CEILING_NODES = np.geomspace(1.1, 1 / NEARLY_ZERO, 16)

# A scan starts from these positions on the logit scale of the interval, where the function is straight at both ends.
SCAN_START = np.array([-17.0, -12, -8, -6, -4, -3, -2, -1, 0, 1, 2, 3, 4, 6, 8, 12, 17])
# It halves every stretch whose midpoint it missed by more than this, plus this share of the value.
SCAN_ERROR, SCAN_SHARE = 0.02, 1e-3
MOST_SCAN_NODES = 200


def _probes(n: int) -> FloatArray:
    return np.random.default_rng(0).integers(0, 2, (n, -(-PROBE_BUDGET // n))) * 2.0 - 1


def _inner(left: FloatArray, right: FloatArray) -> float:
    """The mean over the probes, which are columns."""
    return float(np.einsum("ij,ij->", left, right) / left.shape[1])


def _power_traces(scaled: Sparse, is_symmetric: bool) -> tuple[FloatArray, FloatArray]:
    """tr(W^k) for k = 1, 2, ..., and a bound on the standard deviation of each. The first two are exact."""
    probes = current = _probes(scaled.shape[0])
    traces: list[float] = []
    squared_norms = []
    while len(traces) < SERIES_TERMS:
        previous, current = current, scaled @ current
        squared_norms.append(_inner(current, current))
        # For a symmetric matrix, each product gives two powers.
        traces += [_inner(previous, current), squared_norms[-1]] if is_symmetric else [_inner(probes, current)]
    # z'Az has a variance of at most 2 tr(A'A). A symmetric matrix's powers only shrink, so its last norm serves on.
    deviations = np.sqrt(2 * np.pad(squared_norms, (0, SERIES_TERMS - len(squared_norms)), "edge") / probes.shape[1])
    traces[:2] = 0, np.sum(scaled.data**2) if is_symmetric else scaled.multiply(scaled.T).sum()
    deviations[:2] = 0
    return np.array(traces), deviations


def series_logdet(matrix: Sparse, is_symmetric: bool, radius: float, scale: float) -> LogDet:
    """The series, with the root at the radius taken out of it so that it falls to -∞ at the upper end."""
    with np.errstate(over="ignore", invalid="ignore"):  # The caller judges a series by its doubt.
        traces, deviations = _power_traces(matrix * (1 / radius), is_symmetric)
    orders = np.arange(1, TAIL_TERMS + 1)
    series = PowerSeries(np.append(0, (1 - traces) / orders[:SERIES_TERMS]), scale=1 / radius)
    left_out = 1 + np.abs(traces[-2:]).max() + DEVIATIONS * deviations[-1]
    errors = np.append(DEVIATIONS * deviations, np.full(TAIL_TERMS - SERIES_TERMS, left_out))
    doubt = PowerSeries(np.append(0, errors / orders), scale=1 / radius)
    limit = (1 - END_MARGIN) / radius
    return LogDet(np.array([radius]), -limit, limit, scale, (series,), doubt=doubt)


@dataclass(frozen=True, eq=False)
class _Joined:
    junction: float
    below: Curve
    above: Curve

    def __call__(self, rho: FloatArray, order: int) -> Any:
        if np.all(rho >= self.junction):
            return self.above(rho, order)
        low, high = np.minimum(rho, self.junction), np.maximum(rho, self.junction)
        return np.where(rho < self.junction, self.below(low, order), self.above(high, order))


def continued_downwards(series: LogDet, matrix: Sparse, is_symmetric: bool, radius: float) -> LogDet:
    """The series, joined smoothly to an upper bound that covers the rest of the interval."""
    junction = -SERIES_REACH / radius
    value, slope = float(series(junction)), float(series(junction, 1))
    ceiling: Curve
    if is_symmetric:
        # With real eigenvalues the function is concave, so its tangent lies above it. The most negative eigenvalue
        # is at least as large as the strongest link.
        ceiling, lower = PowerSeries(np.array([value, slope, 0]), junction), -1 / matrix.data.max()
    else:
        from scipy.interpolate import CubicSpline

        nodes = -CEILING_NODES[::-1] / radius
        heights = _singular_value_bounds(matrix, nodes)
        ceiling = CubicSpline([*nodes, junction], [*heights, value], bc_type=("not-a-knot", (1, np.array(slope))))
        lower = nodes[0]
    joined = _Joined(junction, ceiling, series)
    return replace(series, roots=np.zeros(0), curves=(joined,), lower=min(lower, series.lower), reach=junction)


def _singular_value_bounds(matrix: Sparse, rhos: FloatArray) -> list[float]:
    """Upper bounds on ln|A| = tr ln(A'A) / 2, up to the probes' noise.

    The two-point Gauss rule for the eigenvalues of A'A overstates the mean of their logarithm, whose fourth derivative
    is negative (Bai, Fahey and Golub 1996). The rule needs only their first three moments.
    """
    n, transposed = matrix.shape[0], matrix.T
    probes = _probes(n)
    lagged, bounds = matrix @ probes, []
    for rho in rhos:
        once = probes - rho * lagged
        mean = _inner(once, once) / n
        centred = once - rho * (transposed @ once) - mean * probes
        again = centred - rho * (matrix @ centred)
        variance = _inner(centred, centred) / n
        third = _inner(again, again) / n - mean * variance
        skew = third / variance if variance > 0 else 0.0
        offsets, axes = np.linalg.eigh([[0, np.sqrt(variance)], [np.sqrt(variance), skew]])
        bounds.append(n / 2 * float(axes[0] ** 2 @ np.log(np.maximum(mean + offsets, END_MARGIN * mean))))
    return bounds


@dataclass(frozen=True, eq=False)
class _OnLogitScale:
    """A spline in u = logit((rho - lower) / (upper - lower)), as a function of rho."""

    spline: Curve
    lower: float
    upper: float

    def __call__(self, rho: FloatArray, order: int) -> Any:
        behind, ahead = rho - self.lower, self.upper - rho
        position, speed = np.log(behind / ahead), 1 / behind + 1 / ahead
        if order < 2:
            return self.spline(position, order) * speed**order
        return self.spline(position, 2) * speed**2 + self.spline(position, 1) * (ahead**-2 - behind**-2)


def scanned_logdet(exact: Callable[[float], float], lower: float, upper: float, scale: float) -> LogDet:
    """A spline through exact values, with more of them wherever complex eigenvalues make the function turn sharply."""
    from scipy.interpolate import CubicSpline

    def exact_at(position: float) -> float:
        return exact(lower + (upper - lower) * float(special.expit(position)))

    def through(values: dict[float, float]) -> Any:
        return CubicSpline(sorted(values), [values[position] for position in sorted(values)])

    known = {float(position): exact_at(position) for position in SCAN_START}
    doubtful, worst_miss = list(pairwise(SCAN_START)), 0.0
    while doubtful and len(known) + len(doubtful) <= MOST_SCAN_NODES:
        spline, stretches, doubtful = through(known), doubtful, []
        for start, end in stretches:
            middle = float(start + end) / 2
            known[middle] = exact_at(middle)
            miss = abs(known[middle] - float(spline(middle)))
            worst_miss = max(worst_miss, miss)
            if miss > SCAN_ERROR + SCAN_SHARE * abs(known[middle]):
                doubtful += [(start, middle), (middle, end)]
    curve, inside = _OnLogitScale(through(known), lower, upper), 1 - END_MARGIN
    doubt = PowerSeries(np.array([SCAN_ERROR + worst_miss]))
    return LogDet(np.zeros(0), inside * lower, inside * upper, scale, (curve,), doubt=doubt)
