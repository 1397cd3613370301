"""Statistics of two variables: bivariate Moran, Lee's L, and Moran's I of a rate."""

from typing import Any, Unpack

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, sparse
from spreplicate.diagnostics.inputs import Variable, VariableOptions, check_enough_linked
from spreplicate.diagnostics.permutation import from_draws, from_moments, permuted
from spreplicate.errors import DataError, check_choice
from spreplicate.numerics.mantel import bilinear_moments
from spreplicate.reference.decorators import public
from spreplicate.results.hypothesis import ALTERNATIVES, TestResult
from spreplicate.weights.core import Weights


def _unit_length(values: FloatArray) -> FloatArray:
    if np.ptp(values) == 0:
        raise DataError("A variable is constant, so it has no association with the other.")
    centred = values - values.mean()
    return np.asarray(centred / np.linalg.norm(centred))


@public
def moran_bivariate(
    x: Any,
    y: Any,
    w: Weights,
    *,
    method: str = "permutation",
    alternative: str = "greater",
    reps: int = 999,
    seed: int | None = 0,
    **rows: Unpack[VariableOptions],
) -> TestResult:
    """The bivariate Moran's I: the slope of the neighbours' standardised y on a unit's own standardised x.

    The null deals y out at random, which also breaks its correlation with x within units. `lee` keeps that.

    Parameters
    ----------
    x, y : array or Series
        The two variables, in the same order.
    method : {"permutation", "randomisation"}
        The null distribution: drawn, or normal with the exact moments.

    Returns
    -------
    TestResult
        It also has `expectation`, `variance` and `z`.

    Notes
    -----
    In R: ``spdep::moran_bv``, which bootstraps in place of permuting.

    References
    ----------
    Anselin, Syabri and Smirnov (2002), Visualizing multivariate spatial correlation with dynamically linked windows.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(sp.moran_bivariate(data["CRIME"], data["INC"], w, ids=data["POLYID"]).statistic, 4)
    -0.4286
    """
    check_choice("method", method, ("permutation", "randomisation"))
    check_choice("alternative", alternative, ALTERNATIVES)
    variable = Variable.of(x, w, y, **rows)
    loading, second = variable.weights.sparse.T @ _unit_length(variable.values), _unit_length(variable.second)
    name, observed, n = f"Bivariate Moran's I under {method}", float(loading @ second), len(second)
    if method == "permutation":
        draws = permuted(lambda orders: loading @ second[orders], n, reps, seed)
        return from_draws(name, observed, draws, alternative, variable.layout)
    return from_moments(name, observed, (0.0, n * loading.var() / (n - 1)), alternative, variable.layout)


@public
def lee(
    x: Any,
    y: Any,
    w: Weights,
    *,
    method: str = "randomisation",
    alternative: str = "greater",
    reps: int = 999,
    seed: int | None = 0,
    **rows: Unpack[VariableOptions],
) -> TestResult:
    """Lee's L: whether two variables have the same spatial pattern, beyond their correlation within units.

    Parameters
    ----------
    x, y : array or Series
        The two variables, in the same order.
    method : {"randomisation", "permutation", "lee.test"}
        The null distribution, under which each unit's two values move together: normal with the exact moments, or
        drawn. "lee.test" gives spdep's variance, which is too large unless x and y are perfectly correlated.

    Returns
    -------
    TestResult
        It also has `expectation`, `variance` and `z`.

    Notes
    -----
    In R: ``spdep::lee.test`` and ``lee.mc``.

    References
    ----------
    Lee (2001), Journal of Geographical Systems 3; and (2004), Environment and Planning A 36.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(sp.lee(data["CRIME"], data["INC"], w, ids=data["POLYID"]).statistic, 4)
    -0.4703
    """
    check_choice("method", method, ("randomisation", "permutation", "lee.test"))
    check_choice("alternative", alternative, ALTERNATIVES)
    variable = Variable.of(x, w, y, **rows)
    check_enough_linked(variable.weights)
    first, second, matrix = _unit_length(variable.values), _unit_length(variable.second), variable.weights.sparse
    n = len(first)
    scale = n / float(np.sum(matrix.sum(axis=1) ** 2))

    def statistic(orders: IntArray) -> FloatArray:
        return np.asarray(scale * np.sum((matrix @ first[orders]) * (matrix @ second[orders]), axis=0))

    name, observed = f"Lee's L under {method}", float(statistic(np.arange(n)[:, None])[0])
    if method == "permutation":
        return from_draws(name, observed, permuted(statistic, n, reps, seed), alternative, variable.layout)
    moments = bilinear_moments(
        sparse.csr_array(scale * (matrix.T @ matrix)), first, second, as_spdep=method == "lee.test"
    )
    return from_moments(name, observed, moments, alternative, variable.layout)


@public
def moran_rates(
    events: Any,
    population: Any,
    w: Weights,
    *,
    alternative: str = "greater",
    reps: int = 999,
    seed: int | None = 0,
    **rows: Unpack[VariableOptions],
) -> TestResult:
    """The empirical-Bayes Moran's I of a rate, in which each unit's rate is scaled by how uncertain it is.

    Parameters
    ----------
    events, population : array or Series
        The rate's numerator and denominator, in the same order.

    Returns
    -------
    TestResult
        The p-value is from permutations. It also has their `expectation`, `variance` and `z`.

    Notes
    -----
    In R: ``spdep::EBImoran.mc``.

    References
    ----------
    Assunção and Reis (1999), Statistics in Medicine 18.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(sp.moran_rates(data["CRIME"], 20 * data["HOVAL"], w, ids=data["POLYID"]).statistic, 2)
    0.46
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    variable = Variable.of(events, w, population, **rows)
    counts, sizes, matrix = variable.values, variable.second, variable.weights.sparse
    if counts.min() < 0 or sizes.min() <= 0:
        raise DataError("A rate needs events that are not negative, and a positive population in every unit.")
    rates, overall = counts / sizes, counts.sum() / sizes.sum()
    # The true rates' variance is the observed one less what Poisson noise adds.
    between = max(0.0, np.average((rates - overall) ** 2, weights=sizes) - overall / sizes.mean())
    z = _unit_length((rates - overall) / np.sqrt(between + overall / sizes))

    def statistic(orders: IntArray) -> FloatArray:
        return np.asarray(len(z) / variable.weights.s0 * np.sum(z[orders] * (matrix @ z[orders]), axis=0))

    observed, draws = float(statistic(np.arange(len(z))[:, None])[0]), permuted(statistic, len(z), reps, seed)
    return from_draws("Empirical-Bayes Moran's I under permutation", observed, draws, alternative, variable.layout)
