"""Checks of a fit's residuals and regressors: variance, collinearity, serial correlation and normality."""

import math
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.inputs import as_vector, single_equation
from spreplicate.errors import DataError, OptionError
from spreplicate.numerics.linear import aliased_columns, orthonormal_basis, regress, spatial_lag, stacked
from spreplicate.numerics.omega import absorbed_count, demean
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult

# R's dwtest and ks.test turn from exact to asymptotic p-values at this size.
EXACT_BELOW = 100
# Once effects have taken this share of the observations, the residuals are too unlike the errors to stand for them.
MOST_ABSORBED = 0.2


def _tied(fit: Any) -> tuple[str, ...]:
    """A caution for tests that take residuals for independent errors."""
    if not isinstance(fit, Fit):
        return ()
    share = absorbed_count("unit" if fit.effects == "random" else fit.effects, *fit.design.y.shape) / fit.nobs
    if share < MOST_ABSORBED:
        return ()
    return (
        f"The effects take up to {share:.0%} of the observations, which ties the residuals together and blurs tests "
        'of their shape and spread. A bootstrap with scheme="wild" needs neither normality nor one variance.',
    )


@public
def breusch_pagan(fit: Estimates, *, studentised: bool = True) -> TestResult:
    """Whether the errors' variance moves with the regressors, which are filtered as the residuals are.

    Parameters
    ----------
    studentised : bool
        Koenker's form, which needs no normal errors.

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
    x = fit.design.x - fit.lam * spatial_lag(fit.design.m.sparse, fit.design.x) if fit.lam else fit.design.x
    return variance_test(fit, stacked(x), studentised=studentised)


def variance_test(fit: Fit, columns: FloatArray, *, studentised: bool) -> TestResult:
    """Breusch and Pagan's test of whether the variance moves with these columns, which have a row per observation."""
    regressors = np.column_stack([np.ones(fit.nobs), columns])
    regressors = np.delete(regressors, aliased_columns(regressors), axis=1)
    if regressors.shape[1] < 2:
        raise OptionError("The Breusch-Pagan test needs a regressor besides the intercept.")
    squares = fit.innovations.ravel() ** 2
    excess = squares / squares.mean() - 1
    explained = float(np.sum((excess - regress(regressors, excess).residuals) ** 2))
    name, scale = ("Breusch-Pagan, studentised", float(np.mean(excess**2))) if studentised else ("Breusch-Pagan", 2)
    return TestResult.chi2(name, explained / scale, regressors.shape[1] - 1, _tied(fit))


def white(fit: Estimates) -> TestResult:
    """The studentised test of the variance against the regressors, their squares and their products."""
    fit = single_equation(fit, "white")
    x = stacked(fit.design.without("Intercept").x)
    x = x - x.mean(axis=0)  # This changes no span, and keeps the products from being nearly collinear.
    left, right = np.triu_indices(x.shape[1])
    columns = np.hstack([x, x[:, left] * x[:, right]])
    if columns.shape[1] >= fit.nobs - 1:
        raise OptionError("White's test needs more observations than the regressors have squares and products.")
    return replace(variance_test(fit, columns, studentised=True), name="White")


def condition_number(fit: Estimates) -> float:
    """Of the regressors, each scaled to unit length, as Belsley, Kuh and Welsch define it."""
    x = stacked(single_equation(fit, "condition_number").design.x)
    return float(np.linalg.cond(x / np.linalg.norm(x, axis=0)))


@public
def vif(fit: Estimates) -> "pd.Series[float]":
    """The variance inflation factor of each regressor, net of a constant and any fixed effects.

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
    design = fit.design.without("Intercept")
    x = stacked(demean(design.x, fit.effects))
    x = x - x.mean(axis=0)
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
    if isinstance(fit, Fit) and len(fit.innovations) > 1:
        ratio = np.sum(np.diff(fit.innovations, axis=0) ** 2) / np.sum(fit.innovations**2)
        return TestResult("Durbin-Watson within units", float(ratio), None, math.nan)
    residuals = _sample(fit)
    statistic, pvalue = float(np.sum(np.diff(residuals) ** 2) / np.sum(residuals**2)), math.nan
    if isinstance(fit, Fit) and fit.is_least_squares:
        pvalue = _durbin_watson_pvalue(statistic, fit.design.x[0, np.argsort(fit.design.layout.rows[0])])
    return TestResult("Durbin-Watson", statistic, None, pvalue, notes=("It depends on the order of the rows.",))


def _durbin_watson_pvalue(statistic: float, x: FloatArray) -> float:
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


def _sample(fit: Any) -> FloatArray:
    values = as_vector(fit.resid if isinstance(fit, Fit) else fit)
    if len(values) < 5 or not np.isfinite(values).all() or np.ptp(values) == 0:
        raise DataError("This test needs at least 5 finite values that are not all equal.")
    return values


def _largest_gaps(samples: FloatArray) -> tuple[FloatArray, FloatArray]:
    """How far each row's empirical distribution rises above, and falls below, the fitted normal one."""
    n = samples.shape[-1]
    z = (samples - samples.mean(axis=-1, keepdims=True)) / samples.std(axis=-1, ddof=1, keepdims=True)
    gaps = np.arange(1, n + 1) / n - special.ndtr(np.sort(z, axis=-1))
    return gaps.max(axis=-1), (1 / n - gaps).max(axis=-1)


@public
def kolmogorov_smirnov(fit: Any) -> TestResult:
    """The distance from a normal distribution with the sample's mean and variance.

    Its p-value is too high, because those two were estimated. `lilliefors` allows for that.

    Parameters
    ----------
    fit : Fit or array
        A fit, for its residuals, or a vector of values.

    Returns
    -------
    TestResult
        It also has SPSS's `z`, `asymptotic_p`, `positive` and `negative`.

    Notes
    -----
    In R: ``ks.test(x, "pnorm", mean(x), sd(x))``.

    References
    ----------
    Massey (1951), Journal of the American Statistical Association 46.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.kolmogorov_smirnov(fit).statistic, 4)
    0.0777
    """
    from scipy.stats import kstwo

    values = _sample(fit)
    above, below = map(float, _largest_gaps(values))
    distance, n = max(above, below), len(values)
    z = math.sqrt(n) * distance
    details = {"z": z, "asymptotic_p": float(special.kolmogorov(z)), "positive": above, "negative": -below}
    pvalue = float(kstwo.sf(distance, n)) if n < EXACT_BELOW else details["asymptotic_p"]
    note = "This p-value is too high, because the mean and variance were estimated. Lilliefors's test allows for that."
    return TestResult("Kolmogorov-Smirnov", distance, None, pvalue, details, (note,))


@lru_cache(maxsize=8)
def _null_distances(size: int) -> FloatArray:
    return np.maximum(*_largest_gaps(np.random.default_rng(0).standard_normal((20_000, size))))


@public
def lilliefors(fit: Any) -> TestResult:
    """The Kolmogorov-Smirnov test of normality, allowing for the estimated mean and variance.

    The p-value is Dallal and Wilkinson's approximation up to 0.1, where it holds, and a seeded simulation above.

    Parameters
    ----------
    fit : Fit or array
        A fit, for its residuals, or a vector of values.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``nortest::lillie.test``.

    References
    ----------
    Dallal and Wilkinson (1986), The American Statistician 40.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.lilliefors(fit).statistic, 4)
    0.0777
    """
    values = _sample(fit)
    distance, size = max(map(float, _largest_gaps(values))), min(len(values), 100)
    scaled, shifted = distance * (len(values) / size) ** 0.49, size + 2.78019
    exponent = -7.01256 * scaled**2 * shifted + 2.99587 * scaled * math.sqrt(shifted) - 0.122119
    pvalue = math.exp(exponent + 0.974598 / math.sqrt(size) + 1.67997 / size)
    if pvalue > 0.1:
        pvalue = max(0.1, float(np.mean(_null_distances(size) >= scaled)))
    return TestResult("Lilliefors", distance, None, pvalue, notes=_tied(fit))


def jarque_bera(fit: Any) -> TestResult:
    values = _sample(fit)
    z = (values - values.mean()) / values.std()
    skewness, excess_kurtosis = np.mean(z**3), np.mean(z**4) - 3
    return TestResult.chi2("Jarque-Bera", len(z) * (skewness**2 / 6 + excess_kurtosis**2 / 24), 2)


@public
def shapiro_wilk(fit: Any) -> TestResult:
    """Shapiro and Wilk's test of normality, for up to 5,000 values.

    Parameters
    ----------
    fit : Fit or array
        A fit, for its residuals, or a vector of values.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``shapiro.test``.

    References
    ----------
    Shapiro and Wilk (1965), Biometrika 52.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.shapiro_wilk(fit).pvalue, 3)
    0.45
    """
    from scipy.stats import shapiro

    values = _sample(fit)
    if len(values) > 5000:
        raise OptionError("The Shapiro-Wilk test holds up to 5,000 values. Use lilliefors.")
    result = shapiro(values / values.std())
    return TestResult("Shapiro-Wilk", float(result.statistic), None, float(result.pvalue), notes=_tied(fit))
