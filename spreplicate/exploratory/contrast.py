"""Geary's C and Getis and Ord's G."""

from typing import Any, Unpack

import numpy as np

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.diagnostics.inputs import Variable, VariableOptions, check_enough_linked
from spreplicate.diagnostics.permutation import from_draws, from_moments, permuted
from spreplicate.errors import DataError, check_choice
from spreplicate.numerics.mantel import Sums, cross_product_moments
from spreplicate.reference.decorators import public
from spreplicate.results.hypothesis import ALTERNATIVES, TestResult
from spreplicate.weights.core import Weights


@public
def geary(
    values: Any,
    w: Weights | None = None,
    *,
    method: str = "randomisation",
    alternative: str = "greater",
    reps: int = 999,
    seed: int | None = 0,
    **rows: Unpack[VariableOptions],
) -> TestResult:
    """Geary's C: the squared differences between neighbours, over those between all units. Below 1 they are alike.

    Parameters
    ----------
    values : array or Series or Fit
        A variable, or the fit of a cross-section for its residuals.
    method : {"randomisation", "normality", "permutation"}
        The null distribution.

    Returns
    -------
    TestResult
        `statistic` is C. It also has `expectation`, `variance` and `z`, which is positive for positive dependence.

    Notes
    -----
    In R: ``spdep::geary.test`` and ``geary.mc``.

    References
    ----------
    Cliff and Ord (1981), Spatial Processes.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> test = sp.geary(data["CRIME"], w, ids=data["POLYID"])
    >>> round(test.statistic, 4), round(test.z, 2)
    (0.5405, 4.74)
    """
    check_choice("method", method, ("randomisation", "normality", "permutation"))
    check_choice("alternative", alternative, ALTERNATIVES)
    variable = Variable.of(values, w, **rows)
    weights, z = variable.weights, variable.values - variable.values.mean()
    matrix, linked = weights.sparse, check_enough_linked(weights)
    margins: FloatArray = matrix.sum(axis=0) + matrix.sum(axis=1)
    scale = (linked - 1) / (2 * weights.s0 * (z @ z))

    def statistic(orders: IntArray) -> FloatArray:
        dealt = z[orders]
        return np.asarray(scale * (margins @ dealt**2 - 2 * np.sum(dealt * (matrix @ dealt), axis=0)))

    name, observed = f"Geary's C under {method}", float(statistic(np.arange(weights.n)[:, None])[0])
    if method == "permutation":
        draws = permuted(statistic, weights.n, reps, seed)
        return variable.noting(from_draws(name, observed, draws, alternative, variable.layout, -1))
    moments = (1.0, _geary_variance(z, weights, linked, method))
    return variable.noting(from_moments(name, observed, moments, alternative, variable.layout, -1))


def _geary_variance(z: FloatArray, weights: Weights, linked: int, method: str) -> float:
    """Cliff and Ord's. With islands, spdep counts all units in some places and the linked ones in the rest."""
    n, m, (s0, s1, s2) = weights.n, float(linked), Sums.of(weights.sparse)
    if method == "normality":
        return ((2 * s1 + s2) * (m - 1) - 4 * s0**2) / (2 * (n + 1) * s0**2)
    kurtosis = m * float(np.sum(z**4) / np.sum(z**2) ** 2)
    of_s1 = (m - 1) * (m**2 - 3 * n + 3 - (m - 1) * kurtosis)
    of_s2 = (m - 1) * (m**2 + 3 * n - 6 - (m**2 - n + 2) * kurtosis) / 4
    of_s0 = m**2 - 3 - (m - 1) ** 2 * kurtosis
    return (of_s1 * s1 - of_s2 * s2 + of_s0 * s0**2) / (n * (m - 2) * (m - 3) * s0**2)


@public
def getis_ord(
    values: Any,
    w: Weights,
    *,
    method: str = "randomisation",
    alternative: str = "greater",
    reps: int = 999,
    seed: int | None = 0,
    **rows: Unpack[VariableOptions],
) -> TestResult:
    """Getis and Ord's G: whether the high values lie together. It is meant for binary weights, and leaves out islands.

    Parameters
    ----------
    values : array or Series
        A variable that has no negative value.
    method : {"randomisation", "permutation"}
        The null distribution.

    Returns
    -------
    TestResult
        `statistic` is G. It also has `expectation`, `variance` and `z`.

    Notes
    -----
    In R: ``spdep::globalG.test``.

    References
    ----------
    Getis and Ord (1992), Geographical Analysis 24.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(sp.getis_ord(data["CRIME"], w.with_style("B"), ids=data["POLYID"]).z, 2)
    4.64
    """
    check_choice("method", method, ("randomisation", "permutation"))
    check_choice("alternative", alternative, ALTERNATIVES)
    variable = Variable.of(values, w, **rows)
    n, linked = check_enough_linked(variable.weights), variable.weights.cardinalities > 0
    x, matrix = variable.values[linked], variable.weights.sparse[linked][:, linked]
    if variable.values.min() < 0 or np.count_nonzero(x) < 2:
        raise DataError("Getis and Ord's G needs values that are not negative, and two that are positive. Use moran.")
    x = x / x.mean()
    products = Sums.of_products(x, x)

    def statistic(orders: IntArray) -> FloatArray:
        return np.asarray(np.sum(x[orders] * (matrix @ x[orders]), axis=0) / products.s0)

    name, observed = f"Getis-Ord G under {method}", float(statistic(np.arange(n)[:, None])[0])
    if method == "permutation":
        return from_draws(name, observed, permuted(statistic, n, reps, seed), alternative, variable.layout)
    mean, variance = cross_product_moments(Sums.of(matrix), products, n)
    return from_moments(name, observed, (mean / products.s0, variance / products.s0**2), alternative, variable.layout)
