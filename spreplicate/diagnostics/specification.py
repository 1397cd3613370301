"""Tests of a model's form: the lagged regressors, the common factor, and least squares against the error model."""

from dataclasses import replace

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.inputs import least_squares, single_equation
from spreplicate.errors import OptionError
from spreplicate.numerics.dependence import trace_sum
from spreplicate.numerics.linear import aliased_columns, regress, spatial_lag, stacked
from spreplicate.numerics.wald import wald_form
from spreplicate.reference.decorators import public
from spreplicate.registry import ESTIMATORS
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.wald import wald_result


@public
def durbin_lm_tests(fit: Estimates) -> dict[str, TestResult]:
    """Score tests for the terms of a Durbin model, y = rho Wy + Xβ + WXθ + ε, from pooled least squares.

    The joint statistic splits in two ways: into the test of WX and the test of rho that allows for WX, or into the LM
    lag test and the test of WX that allows for rho.

    Parameters
    ----------
    fit : Fit
        A pooled `ols` fit.

    Returns
    -------
    dict of TestResult
        "lm_wx", "robust_lm_wx", "robust_lm_lag_durbin", "lm_durbin" for θ and rho together, and "lm_durbin_error"
        for θ and lambda together.

    Notes
    -----
    In R: ``spdep::SD.RStests``.

    References
    ----------
    Koley and Bera (2024), Spatial Economic Analysis 19.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.durbin_lm_tests(fit)["lm_wx"].statistic, 3)
    6.361
    """
    fit = least_squares(fit, "durbin_lm_tests")
    design, matrix = fit.design, fit.design.w.sparse
    if fit.effects != "pooled" or design.lagged or design.names == design.constants:
        raise OptionError("The tests of WX take a pooled ols fit with a regressor.")
    x, residuals = stacked(design.x), fit.innovations.ravel()
    # The terms are those that `sdm` would add.
    lagged = design if design.w.lags_the_constant and not design.regimes else design.without(*design.constants)
    wide = np.hstack([x, stacked(spatial_lag(matrix, lagged.x))])
    wide = np.delete(wide, aliased_columns(wide), axis=1)
    variance, added = float(np.mean(residuals**2)), wide.shape[1] - x.shape[1]
    of_wx = float(np.sum((residuals - regress(wide, residuals).residuals) ** 2)) / variance
    error_score = float(np.sum(fit.innovations * spatial_lag(matrix, fit.innovations))) / variance
    lagged_fit, traces = spatial_lag(matrix, design.x @ fit.beta).ravel(), len(design.y) * trace_sum(matrix)

    def of_rho(regressors: FloatArray) -> float:
        outside = regress(regressors, lagged_fit).residuals
        return float((error_score + outside @ residuals / variance) ** 2 / (traces + outside @ outside / variance))

    joint = of_wx + of_rho(wide)
    tests = {
        "lm_wx": TestResult.chi2("LM for WX", of_wx, added),
        "robust_lm_wx": TestResult.chi2("Robust LM for WX", joint - of_rho(x), added),
        "robust_lm_lag_durbin": TestResult.chi2("Robust LM lag, given WX", of_rho(wide), 1),
        "lm_durbin": TestResult.chi2("LM for WX and the lag", joint, added + 1),
        "lm_durbin_error": TestResult.chi2("LM for WX and the error", of_wx + error_score**2 / traces, added + 1),
    }
    return {key: test.noting(*fit.classical_cautions) for key, test in tests.items()}


@public
def joint_wald(fit: Estimates) -> dict[str, TestResult]:
    """Wald tests that whole groups of terms are zero.

    Returns
    -------
    dict of TestResult
        Those that the model has of "wald_slopes" (all but lambda and the intercept, or the regimes' constants),
        "wald_wx" (the lagged regressors, without which a Durbin model is a lag model) and "wald_spatial" (those, rho
        and lambda).

    Notes
    -----
    In R: ``car::linearHypothesis``. Stata prints the first and the last.

    References
    ----------
    Elhorst (2014), Spatial Econometrics: From Cross-Sectional Data to Spatial Panels.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sdm("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.joint_wald(fit)["wald_spatial"].df
    3
    """
    fit = single_equation(fit, "joint_wald", unbalanced=True)
    known = fit.estimated_terms
    no_slopes = [*fit.design.constants, "lambda"]
    if fit.family == "serial":
        no_slopes.append("psi")
    lagged = [f"lag.{name}" for name in fit.design.lagged]
    spatial = (*lagged, *ESTIMATORS[fit.estimator].parameters, "rho", "lambda")
    groups = {
        "wald_slopes": ("all slopes", [term for term in known if term not in no_slopes]),
        "wald_wx": ("lagged regressors", lagged),
        "wald_spatial": ("spatial terms", [term for term in known if term in spatial]),
    }
    return {key: replace(fit.wald_test(terms), name=f"Wald, {name}") for key, (name, terms) in groups.items() if terms}


@public
def common_factor(fit: Estimates) -> TestResult:
    """The Wald test of θ + rho β = 0, under which a Durbin model is an error model.

    Parameters
    ----------
    fit : Fit
        A fit with rho and lagged regressors.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``spatialreg::LR.Sarlm`` of the two fits, which is `lr_test` here.

    References
    ----------
    Burridge (1981), Environment and Planning A 13.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sdm("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.common_factor(fit).df
    2
    """
    fit = single_equation(fit, "common_factor", unbalanced=True)
    names = [name for name in fit.design.lagged if name != "Intercept"]
    if "rho" not in fit.terms or not names or fit.family == "dynamic":
        raise OptionError("The common-factor test takes a fit with rho and lagged regressors.")
    # The delta method tests the restriction's tangent at the estimates. A rho that was held does not vary.
    slopes = fit.params[names] if "rho" in fit.estimated_terms else pd.Series(0.0, index=names)
    tangents = [{f"lag.{name}": 1, name: fit.rho, "rho": slopes[name]} for name in names]
    return replace(fit.wald_test(tangents, (fit.rho * slopes).tolist()), name="Common factor")


@public
def spatial_hausman(fit: Estimates) -> TestResult:
    """The test that least squares and an error model estimate the same β, as they do if that model is right.

    Parameters
    ----------
    fit : Fit
        An error model of a cross-section.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``spatialreg::Hausman.test``, after a sparse method.

    References
    ----------
    Pace and LeSage (2008), Economics Letters 101.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sem("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> sp.spatial_hausman(fit).df
    3
    """
    fit = single_equation(fit, "spatial_hausman")
    if "lambda" not in fit.terms or "rho" in fit.terms or len(fit.design.y) > 1 or fit.family:
        raise OptionError("The spatial Hausman test takes an error model on a cross-section.")
    x, k, matrix = fit.design.x[0], len(fit.beta), fit.design.m.sparse
    plain = regress(x, fit.design.y[0])
    # Least squares errs by (X'X)^(-1) X' (I - lambda M)^(-1) ε.
    influence = fit.design.m.jacobian().solver(fit.lam)(x @ plain.inverse_gram, True)
    loose, efficient = fit.sigma2 * influence.T @ influence, fit.covariance[:k, :k]
    if fit.sandwich_options:  # The contrast holds only where GLS is efficient, so both sides must be classical.
        efficient = fit.sigma2 * regress(x - fit.lam * (matrix @ x), fit.design.y[0]).inverse_gram
    form = wald_form(plain.coefficients - fit.beta, loose - efficient, np.sqrt(np.diagonal(loose)))
    return wald_result("Spatial Hausman", form).noting(*fit.classical_cautions)
