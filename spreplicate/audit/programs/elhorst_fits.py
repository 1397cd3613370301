"""The estimates and standard errors that Elhorst's routines report, from the point where their search stops."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.recipe import LIKELIHOOD
from spreplicate.audit.programs import matlab
from spreplicate.audit.programs.panels import (
    corrected_fit,
    moved_to,
    restated,
    spatial_terms,
    within_information,
)
from spreplicate.audit.programs.random_error import error_model
from spreplicate.numerics.linear import spatial_lag, symmetric_inverse
from spreplicate.numerics.omega import demean
from spreplicate.numerics.within import time_effects_score
from spreplicate.results.fit import Fit


def reported(outcome: Outcome, *, corrected: bool, for_units_only: bool = False) -> Fit:
    """With `corrected`, as after the corrections of Lee and Yu (2010), which later releases make by default.

    `for_units_only` leaves out the step for the periods of two-way effects, as in Halleck Vega and Elhorst (2015).
    """
    model = outcome.recipe.model
    if model.effects == "random" or model.estimator not in LIKELIHOOD:
        return _random(outcome)
    # The error model filters the demeaned data, where the lag model demeans Wy.
    demean_first = model.effects in ("time", "twoway") and model.estimator not in ("sar", "sdm")

    def searched(stop: Mapping[str, float] | None) -> Fit:
        return matlab.searched(outcome, lee_yu=None, demean_first=demean_first or None, stopped_at=stop)

    if corrected and model.effects == "twoway" and not for_units_only:
        return corrected_fit(outcome, lambda stop: _bias_corrected(searched(stop)))
    fit = searched(model.stopped_at or None)
    periods, units = fit.design.y.shape
    swept = {"unit": 1 / periods, "twoway": 1 / periods, "time": 1 / units}.get(fit.effects, 0) * corrected
    sigma2 = fit.sigma2 / (1 - swept)
    is_numerical = outcome.recipe.setting("vcov") == "observed"
    covariance = fit.covariance / (1 - swept) if is_numerical else symmetric_inverse(within_information(fit, sigma2))
    gap = _loglik_gap(fit, fit.sigma2 if fit.effects == "twoway" else sigma2)
    return restated(fit, covariance=covariance, sigma2=sigma2, loglik_gap=gap)


def _loglik_gap(fit: Fit, sigma2: float) -> float:
    """The reported likelihood is evaluated at this σ², with W applied to the demeaned y. How far is it from ours?"""
    design, sse = fit.design, fit.statistics["sse"]
    if "lambda" not in fit.terms:
        y = demean(design.y, fit.effects)
        residuals = y - fit.rho * spatial_lag(design.w.sparse, y) - demean(design.x, fit.effects) @ fit.beta
        sse = float(np.sum(residuals**2))
    return float(fit.nobs / 2 * (1 - np.log(sigma2 / fit.sigma2)) - sse / (2 * sigma2))


def _bias_corrected(fit: Fit) -> Fit:
    """One scoring step undoes the bias from the time effects, and T / (T - 1) that of σ² from the unit effects."""
    periods, k = len(fit.design.y), len(fit.beta)
    score = periods * time_effects_score(k, fit.values[k:], fit.sigma2)
    point = np.append(fit.values, fit.sigma2) + symmetric_inverse(within_information(fit, fit.sigma2)) @ score
    moved, sigma2 = moved_to(fit, point[:-1]), float(point[-1]) * periods / (periods - 1)
    information = within_information(moved, sigma2)
    if spatial_terms(fit) == ["lambda"]:  # The regressors stay filtered as they were before the correction.
        information[:k, :k] = within_information(fit, sigma2)[:k, :k]
    gap = _loglik_gap(fit, fit.sigma2)
    return restated(moved, covariance=symmetric_inverse(information), sigma2=sigma2, loglik_gap=gap)


def _random(outcome: Outcome) -> Fit:
    fit = matlab.searched(outcome)
    if outcome.recipe.setting("vcov") == "observed" or len(spatial_terms(fit)) != 1:
        return fit
    if "lambda" in fit.terms:
        return error_model(fit)
    covariance = symmetric_inverse(information_with_theta(fit))
    return restated(fit, covariance=covariance, theta_se=float(np.sqrt(covariance[-1, -1])))


def information_with_theta(fit: Fit) -> FloatArray:
    """The information matrix of Elhorst (2010) for the lag model with random effects, on (β, rho, σ², θ)."""
    (periods, units), theta, sigma2 = fit.design.y.shape, fit.statistics["theta"], fit.sigma2
    pooled = within_information(fit, sigma2)
    trace = pooled[-2, -1] * sigma2 / periods
    with_theta = np.concatenate([np.zeros(len(fit.beta)), [-trace, -units / sigma2]])
    return np.block([[pooled, with_theta[:, None]], [with_theta, units * (1 + theta**-2)]])


def as_pooled(outcome: Outcome, fit: Fit) -> Fit:
    """Least squares on demeaned data, by a routine that knows nothing of the effects."""
    if fit.df_resid is None or "r2_within" not in fit.statistics:
        return fit
    df, r2 = fit.nobs - len(fit.terms), fit.statistics["r2_within"]
    scale = fit.df_resid / df
    own = {"sigma2": fit.sigma2 * scale, "r2": r2, "adj_r2": 1 - (1 - r2) * (fit.nobs - 1) / df}
    return replace(restated(fit, covariance=fit.covariance * scale, **own), df_resid=df)
