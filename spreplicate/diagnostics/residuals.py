"""Checks of a fit's residuals and regressors: variance, form, collinearity and serial correlation."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.inputs import (
    EXACT_BELOW,
    is_weighted_least_squares,
    least_squares,
    root_weights,
    sample_of,
    single_equation,
    tied_note,
)
from spreplicate.errors import OptionError
from spreplicate.numerics.linear import aliased_columns, orthonormal_basis, regress, spatial_lag, stacked
from spreplicate.numerics.omega import demean
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult

MOST_POWER = 9


@public
def breusch_pagan(fit: Estimates, *, studentised: bool = True, as_frequencies: bool = False) -> TestResult:
    """Whether the errors' variance moves with the regressors, which are filtered as the residuals are.

    Parameters
    ----------
    studentised : bool
        Koenker's form, which needs no normal errors.
    as_frequencies : bool
        After least squares with case weights, take each weight for a count of rows, as ``bptest`` does. That tests
        the unweighted residuals, and changes with the weights' unit. The default asks whether any unequal variance
        is left once the residuals are weighted, as ``car::ncvTest`` does.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``lmtest::bptest`` and ``spatialreg::bptest.Sarlm``.

    References
    ----------
    Breusch and Pagan (1979), Econometrica 47. Koenker (1981), Journal of Econometrics 17.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.breusch_pagan(fit).pvalue, 4)
    0.0271
    """
    fit = single_equation(fit, "breusch_pagan")
    if as_frequencies:
        return _with_frequency_weights(fit, studentised)
    is_filtered = fit.lam and fit.family != "sma"
    x = fit.design.x - fit.lam * spatial_lag(fit.design.m.sparse, fit.design.x) if is_filtered else fit.design.x
    test = variance_test(fit, stacked(x), studentised=studentised)
    if not is_weighted_least_squares(fit):
        return test
    return test.noting(
        "This tests the residuals as the case weights scale them. R's bptest takes the weights for counts of rows, "
        f"and gives {_with_frequency_weights(fit, studentised).statistic:.5g}, as does as_frequencies=True."
    )


def _with_frequency_weights(fit: Fit, studentised: bool) -> TestResult:
    if not is_weighted_least_squares(fit):
        raise OptionError("as_frequencies takes an ols or slx fit with case weights.")
    roots = fit.root_weights.ravel()
    regressors = roots[:, None] * _beside_a_constant(stacked(fit.design.x))
    excess = (fit.innovations.ravel() / roots) ** 2 / np.mean(fit.innovations**2) - 1
    explained = float(np.sum((regressors @ regress(regressors, roots * excess).coefficients) ** 2))
    return _variance_result(explained, excess, regressors.shape[1] - 1, studentised)


def _beside_a_constant(columns: FloatArray) -> FloatArray:
    regressors = np.column_stack([np.ones(len(columns)), columns])
    regressors = np.delete(regressors, aliased_columns(regressors), axis=1)
    if regressors.shape[1] < 2:
        raise OptionError("The Breusch-Pagan test needs a regressor besides the intercept.")
    return regressors


def _variance_result(explained: float, excess: FloatArray, df: int, studentised: bool) -> TestResult:
    if studentised:
        return TestResult.chi2("Breusch-Pagan, studentised", explained / float(np.mean(excess**2)), df)
    return TestResult.chi2("Breusch-Pagan", explained / 2, df)


def variance_test(fit: Fit, columns: FloatArray, *, studentised: bool) -> TestResult:
    """Breusch and Pagan's test of whether the variance moves with these columns, which have a row per observation."""
    regressors, squares = _beside_a_constant(columns), fit.innovations.ravel() ** 2
    excess = squares / squares.mean() - 1
    explained = float(np.sum((excess - regress(regressors, excess).residuals) ** 2))
    return _variance_result(explained, excess, regressors.shape[1] - 1, studentised).noting(*tied_note(fit))


@public
def white(fit: Estimates) -> TestResult:
    """White's test of the errors' variance, against the regressors, their squares and their products.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``lmtest::bptest`` with those terms as its second formula.

    References
    ----------
    White (1980), Econometrica 48.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.white(fit).statistic, 3)
    19.946
    """
    fit = single_equation(fit, "white")
    x = stacked(fit.design.without("Intercept").x)
    x = x - x.mean(axis=0)  # This changes no span, and keeps the products from being nearly collinear.
    left, right = np.triu_indices(x.shape[1])
    columns = np.hstack([x, x[:, left] * x[:, right]])
    if columns.shape[1] >= fit.nobs - 1:
        raise OptionError("White's test needs more observations than the regressors have squares and products.")
    return replace(variance_test(fit, columns, studentised=True), name="White")


@public
def reset(fit: Estimates, *, powers: Sequence[int] = (2, 3)) -> TestResult:
    """Ramsey's RESET of the functional form: do powers of the fitted values add to the regressors?

    Parameters
    ----------
    fit : Fit
        An `ols` or `slx` fit, pooled or with fixed effects.
    powers : list of int
        The powers. Stata takes 2, 3 and 4.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``lmtest::resettest``.

    References
    ----------
    Ramsey (1969), Journal of the Royal Statistical Society B 31.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.reset(fit).df
    (2, 44)
    """
    fit = least_squares(fit, "reset")
    if not powers or any(not isinstance(power, int) or not 2 <= power <= MOST_POWER for power in powers):
        raise OptionError(f"powers must be whole numbers from 2 to {MOST_POWER}, not {powers!r}.")
    design, orders = fit.design, sorted(set(powers))
    fitted = design.x @ fit.beta
    # With a constant and all the lower powers, centring changes no span, and keeps the powers from being collinear.
    if (design.constants or fit.effects != "pooled") and orders == list(range(2, len(orders) + 2)):
        fitted = fitted - fitted.mean()
    scaled = fitted / (np.abs(fitted).max() or 1)
    wide = stacked(demean(np.dstack([design.x, *(scaled**power for power in orders)]), fit.effects))
    left = fit.nobs - fit.n_params + 1 - len(orders)
    if left < 1 or aliased_columns(wide):
        raise OptionError("RESET needs more observations, and fitted values that take more than a few values.")
    residuals = fit.innovations.ravel()
    free = float(np.sum(regress(wide, residuals).residuals ** 2))
    test = TestResult.from_squares(float(residuals @ residuals), free, (len(orders), left), "RESET")
    return test.noting(*fit.classical_cautions)


@public
def vif(fit: Estimates) -> "pd.Series[float]":
    """The variance inflation factor of each slope, net of the constants and any fixed effects, under any case weights.

    Returns
    -------
    Series
        By regressor.

    Notes
    -----
    In R: ``car::vif``.

    References
    ----------
    Belsley, Kuh and Welsch (1980), Regression Diagnostics.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.vif(fit).round(3).to_dict()
    {'INC': 1.333, 'HOVAL': 1.333}
    """
    fit = single_equation(fit, "vif")
    design, roots = fit.design.without(*fit.design.constants), root_weights(fit)[..., None]
    constants = [fit.design.x[..., fit.design.names.index(name)] for name in fit.design.constants]
    x = stacked(roots * demean(design.x, fit.effects))
    if constants:
        x = regress(stacked(roots * demean(np.dstack(constants), fit.effects)), x).residuals
    else:
        x = regress(stacked(roots), x).residuals
    if aliased_columns(x):
        raise OptionError("The regressors add up to a constant, so their variance inflation is infinite.")
    return pd.Series(
        np.diagonal(regress(x, np.zeros(len(x))).inverse_gram) * np.sum(x**2, axis=0), index=list(design.names)
    )


@public
def durbin_watson(fit: Any) -> TestResult:
    """Serial correlation along the caller's rows or, in a panel, over time within units.

    Parameters
    ----------
    fit : Fit or array
        A fit, for its residuals, or a vector of values.

    Returns
    -------
    TestResult
        The p-value, against positive correlation, exists for least squares on a cross-section.

    Notes
    -----
    In R: ``lmtest::dwtest``.

    References
    ----------
    Durbin and Watson (1950), Biometrika 37.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.durbin_watson(fit).statistic, 3)
    1.627
    """
    if isinstance(fit, Fit) and len(single_equation(fit, "durbin_watson").innovations) > 1:
        ratio = np.sum(np.diff(fit.innovations, axis=0) ** 2) / np.sum(fit.innovations**2)
        return TestResult(
            "Durbin-Watson within units", float(ratio), None, math.nan, notes=fit.design.layout.gap_notes()
        )
    residuals = sample_of(fit)
    statistic, pvalue = float(np.sum(np.diff(residuals) ** 2) / np.sum(residuals**2)), math.nan
    if isinstance(fit, Fit) and fit.is_least_squares:
        pvalue = durbin_watson_pvalue(statistic, fit.design.x[0, np.argsort(fit.design.layout.rows[0])])
    return TestResult("Durbin-Watson", statistic, None, pvalue, notes=("It depends on the order of the rows.",))


def durbin_watson_pvalue(statistic: float, x: FloatArray) -> float:
    n, k = x.shape
    if n < EXACT_BELOW:
        from scipy.integrate import quad

        steps = np.diff(np.linalg.qr(x, mode="complete")[0][:, k:], axis=0)
        weights = np.linalg.eigvalsh(steps.T @ steps) - statistic

        def imhof(u: float) -> float:
            return float(np.sin(np.arctan(weights * u).sum() / 2) / u * np.exp(-np.log1p((weights * u) ** 2).sum() / 4))

        return float(np.clip(0.5 - quad(imhof, 0, np.inf, epsabs=1e-12, limit=200, full_output=1)[0] / np.pi, 0, 1))
    steps = np.diff(orthonormal_basis(x), axis=0)
    bends = np.diff(np.pad(steps, ((1, 1), (0, 0))), axis=0)
    mean = (2 * (n - 1) - np.sum(steps**2)) / (n - k)
    square = 2 * (3 * n - 4) - 2 * np.sum(bends**2) + np.sum((steps.T @ steps) ** 2)
    return float(special.ndtr((statistic - mean) / np.sqrt(2 * (square - (n - k) * mean**2) / ((n - k) * (n - k + 2)))))
