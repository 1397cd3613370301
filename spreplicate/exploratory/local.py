"""Local indicators of spatial association: Moran's, Geary's, and Getis and Ord's."""

from typing import Any, Unpack

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, Sparse, sparse
from spreplicate.errors import check_choice
from spreplicate.exploratory.local_inference import Inference, Local, LocalOptions
from spreplicate.numerics.conditional import row_sums_and_squares
from spreplicate.reference.decorators import public
from spreplicate.weights.core import Weights
from spreplicate.weights.styles import normalise

_METHODS = ("conditional", "permutation")


def _quadrants(z: FloatArray, matrix: Sparse) -> Any:
    return np.strings.add(np.where(z > 0, "H", "L"), np.where(matrix @ z > 0, "H", "L"))


@public
def local_moran(
    values: Any,
    w: Weights | None = None,
    *,
    method: str = "conditional",
    alternative: str = "two-sided",
    divisor: str = "n",
    **options: Unpack[LocalOptions],
) -> pd.DataFrame:
    """Each unit's share of Moran's I: its standardised value times that of its neighbours.

    Parameters
    ----------
    values : array or Series or Fit
        A variable, or the fit of a cross-section for its residuals.
    method : {"conditional", "randomisation", "permutation"}
        The null keeps a unit's own value and deals out the others: normal with the exact moments, or drawn. The
        normal p-values are too small for a skewed variable. "randomisation" deals out every value.
    alternative : {"two-sided", "greater", "less", "folded"}
        "folded" is the smaller tail, not doubled, as GeoDa and esda report it.
    divisor : {"n", "n-1"}
        The variance's divisor. "n" is spdep's. "n-1" is esda's and GeoDa's, whose values are (n - 1) / n of those.

    Returns
    -------
    DataFrame
        In the caller's row order: "id", "statistic", "expectation", "variance", "z", "pvalue", "adjusted_pvalue" and
        "cluster". That is HH, LL, HL or LH (the unit, then its neighbours), "not significant" or "island".

    Notes
    -----
    In R: ``spdep::localmoran`` and ``localmoran_perm(no_repeat_in_row = TRUE)``.

    References
    ----------
    Anselin (1995), Geographical Analysis 27. Sokal, Oden and Thomson (1998), Geographical Analysis 30.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> local = sp.local_moran(data["CRIME"], w, ids=data["POLYID"])
    >>> round(float(local["statistic"].mean()), 4)
    0.5002
    """
    check_choice("method", method, (*_METHODS, "randomisation"))
    check_choice("divisor", divisor, ("n", "n-1"))
    inference = Inference.of(values, w, method, alternative, options)
    x, matrix = inference.variable.values, inference.variable.weights.sparse
    z, n = (x - x.mean()) / x.std(), len(x)
    if method == "randomisation":
        kurtosis, (sums, squares) = np.mean(z**4), row_sums_and_squares(matrix)
        square = squares * (n - kurtosis) / (n - 1) + (sums**2 - squares) * (2 * kurtosis - n) / ((n - 1) * (n - 2))
        local = Local.normal(z * (matrix @ z), -sums / (n - 1), square - (sums / (n - 1)) ** 2)
    else:
        local = inference.conditional(matrix, z[:, None], z[:, None])
    return inference.table(local.rescaled(0, 1 if divisor == "n" else (n - 1) / n), _quadrants(z, matrix))


@public
def local_geary(
    values: Any,
    w: Weights | None = None,
    *,
    method: str = "permutation",
    alternative: str = "two-sided",
    **options: Unpack[LocalOptions],
) -> pd.DataFrame:
    """Each unit's share of Geary's C: its squared differences from its neighbours, in standard deviations.

    Parameters
    ----------
    values : array or Series or Fit
        A variable, or the fit of a cross-section for its residuals.
    method : {"permutation", "conditional"}
        The null keeps a unit's own value and deals out the others: drawn, or normal with the exact moments. Squared
        differences are skewed, so the normal p-values are rough.
    alternative : {"two-sided", "greater", "less", "folded"}
        "greater" means positive dependence, and so a small statistic. "folded" is the smaller tail, not doubled.

    Returns
    -------
    DataFrame
        As from `local_moran`; "z" is negative where neighbours are alike. A cluster is HH, LL, "other positive" or
        "negative".

    Notes
    -----
    In R: ``spdep::localC`` and ``localC_perm``.

    References
    ----------
    Anselin (2019), Geographical Analysis 51.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> local = sp.local_geary(data["CRIME"], w, ids=data["POLYID"])
    >>> round(float(local["statistic"].mean() / 2), 4)
    0.5405
    """
    check_choice("method", method, _METHODS)
    inference = Inference.of(values, w, method, alternative, options)
    x, matrix = inference.variable.values, inference.variable.weights.sparse
    z = (x - x.mean()) / x.std(ddof=1)
    # (z_i - z_j)² is z_i², which no draw changes, plus z_j² - 2 z_i z_j.
    local = inference.conditional(matrix, np.column_stack([z**2, z]), np.column_stack([np.ones(len(z)), -2 * z]))
    local = local.rescaled(z**2 * matrix.sum(axis=1), 1)._replace(upper=local.lower, lower=local.upper)
    quadrants = _quadrants(z, matrix)
    alike = np.where(np.isin(quadrants, ("HH", "LL")), quadrants, "other positive")
    return inference.table(local, np.where(local.statistic < local.mean, alike, "negative"))


@public
def local_getis_ord(
    values: Any,
    w: Weights | None = None,
    *,
    star: bool = False,
    method: str = "conditional",
    alternative: str = "two-sided",
    **options: Unpack[LocalOptions],
) -> pd.DataFrame:
    """Hot and cold spots: the share of a variable's total that lies around each unit.

    Parameters
    ----------
    values : array or Series or Fit
        A variable, or the fit of a cross-section for its residuals.
    star : bool
        G* counts the unit among its own neighbours, with the largest weight of its row before any scaling.
    method : {"conditional", "permutation"}
        Normal with the exact moments, or drawn with the unit's own value kept. The moments of G* deal that out too.
    alternative : {"two-sided", "greater", "less", "folded"}
        "greater" tests for hot spots. "folded" is the smaller tail, not doubled.

    Returns
    -------
    DataFrame
        As from `local_moran`. "z" is what spdep and ArcGIS print as G. A cluster is "hot" or "cold".

    Notes
    -----
    In R: ``spdep::localG`` and ``localG_perm(no_repeat_in_row = TRUE)``, after ``include.self`` for G*.

    References
    ----------
    Ord and Getis (1995), Geographical Analysis 27.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> local = sp.local_getis_ord(data["CRIME"], w, ids=data["POLYID"], star=True)
    >>> int((local["cluster"] == "hot").sum())
    7
    """
    check_choice("method", method, _METHODS)
    inference = Inference.of(values, w, method, alternative, options)
    x, weights = inference.variable.values, inference.variable.weights
    z, n, matrix, own = x - x.mean(), len(x), weights.sparse, np.zeros(len(x))
    if star:
        whole = _with_own_weights(weights)
        own = whole.diagonal()
        matrix = sparse.csr_array(whole - sparse.diags_array(own))
    sums = matrix.sum(axis=1) + own
    if star and method == "conditional":
        squares = matrix.multiply(matrix).sum(axis=1) + own**2
        local = Local.normal(matrix @ z + own * z, np.zeros(n), z.var() * (n * squares - sums**2) / (n - 1))
    else:
        local = inference.conditional(matrix, z[:, None], np.ones((n, 1))).rescaled(own * z, 1)
    totals = x.sum() - (0 if star else x) + np.zeros(n)
    is_share = (x.min() >= 0) & (totals > 0)
    notes = ("With negative values G is no share of a total, so only its z is given.",) * bool(x.min() < 0)
    shares = local.rescaled(sums * x.mean(), 1 / np.where(is_share, totals, np.nan))
    return inference.table(shares, np.where(local.statistic > local.mean, "hot", "cold"), local.z, notes)


def _with_own_weights(weights: Weights) -> Sparse:
    given = weights.with_style("raw").sparse
    largest = given.max(axis=1).toarray().ravel()
    return normalise(sparse.csr_array(given + sparse.diags_array(np.where(largest > 0, largest, 1.0))), weights.style)
