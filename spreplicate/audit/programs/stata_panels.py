"""Stata's commands for panels: xtreg, spxtregress and hausman."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.tests import slopes_of, wald_of
from spreplicate.audit.compute.recipe import LEAST_SQUARES, LIKELIHOOD
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.programs import common, panels, plm
from spreplicate.audit.programs.program import Account, Program, approximation, convention
from spreplicate.diagnostics.auxiliary import without_effects
from spreplicate.errors import OptionError
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.numerics.linear import quadratic_form, regress, stacked
from spreplicate.results.estimates import critical_value
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult, two_sided
from spreplicate.results.likelihood import LikelihoodFit

# Stata stops when the scaled gradient is below 1e-5, and differentiates numerically. In a public log of xsmle its
# estimates are within 2e-5 standard errors of the maximum, and its errors within 2e-4 of the exact ones.
SEARCH_TOLERANCE, NUMERICAL_DERIVATIVES = 5e-6, 5e-4
# That rule itself lets a search end this many standard errors away, which shows where the likelihood is flat.
STOPPING_RULE = math.sqrt(1e-5)
# The relative step in θ by which σ²'s dependence on it is measured
THETA_STEP = 1e-3


def _with_period_dummies(outcome: Outcome, fit: Any) -> Any:
    """Stata has no two-way effects: its users add i.year to a model with unit effects."""
    if getattr(fit, "effects", "") != "twoway":
        return fit
    recipe = outcome.recipe
    formula, lagged = f"{recipe.model.formula} + C(`{recipe.sample.time}`)", list(fit.design.lagged) or None
    return outcome.lab.fit(recipe.but(effects="unit", formula=formula, durbin=lagged))


def _with_observed_hessian(outcome: Outcome) -> Fit:
    """For the model without spatial terms, whose estimator does not offer it."""
    fit = panels.likelihood_fit(outcome)
    return fit_likelihood(fit.design, replace(fit.specification, vcov="observed"))


def _parameters(outcome: Outcome, term: str) -> float:
    """xtreg, fe counts a constant where a likelihood counts σ². Neither counts the fixed effects."""
    return len(outcome.fit.terms) + 1 + (outcome.single.effects == "random")


def _unit_effects(fit: Fit) -> FloatArray:
    return np.asarray(panels.remainder(fit).mean(axis=0))


def _effects_correlation(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    trend = fit.design.x @ fit.beta
    return float(np.corrcoef(np.broadcast_to(_unit_effects(fit), trend.shape).ravel(), trend.ravel())[0, 1])


def _null_loglik(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    return -fit.nobs / 2 * (math.log(2 * math.pi * without_effects(fit, fit.design.y).var()) + 1)


def _clustered(outcome: Outcome, fit: Any) -> Any:
    """The sandwich by unit, times G / (G - 1) and (n - 1) / (n - k). k counts a constant, but not the effects."""
    if not isinstance(fit, Fit) or fit.estimator not in LEAST_SQUARES:
        return fit
    design, units = fit.design, fit.design.y.shape[1]
    x, residuals = without_effects(fit, design.x), without_effects(fit, panels.remainder(fit))
    influence = np.einsum("tik,ti->ik", x, residuals) @ regress(stacked(x), residuals.ravel()).inverse_gram
    k = len(fit.terms) + (fit.effects == "unit")
    covariance = units / (units - 1) * (fit.nobs - 1) / (fit.nobs - k) * influence.T @ influence
    return replace(fit, covariance=covariance)


def _clustered_error(outcome: Outcome, term: str) -> float:
    """The constant of xtreg, fe is ȳ - x̄'β. The residuals sum to 0 in each cluster, so only β makes it vary."""
    fit = outcome.single
    if outcome.term(term) in fit.terms:
        return outcome.standard("se", term)
    regressors, positions = fit.regressors_with_lag()
    means = regressors.mean(axis=(0, 1))
    return math.sqrt(means @ fit.covariance[np.ix_(positions, positions)] @ means)


def _clustered_f(outcome: Outcome, term: str) -> TestResult:
    count = len(slopes := slopes_of(outcome))
    return TestResult.f("F", wald_of(outcome, slopes).statistic / count, (count, round(outcome.own("df_resid"))))


def _hausman(first: Fit, second: Fit) -> TestResult:
    """hausman compares the first equation only, which after a spatial command holds neither rho nor WX."""
    if (first.effects == "random") == (second.effects == "random"):
        raise OptionError("Hausman's test compares a fit with fixed effects and one with random effects.")
    fixed, random = (second, first) if first.effects == "random" else (first, second)
    lags = {f"lag.{name}" for name in fixed.design.lagged if fixed.estimator in LIKELIHOOD}
    shared = [name for name in fixed.design.names if name in random.terms and name not in lags]
    spread = fixed.cov_params().loc[shared, shared] - random.cov_params().loc[shared, shared]
    gap = fixed.params[shared] - random.params[shared]
    return TestResult.chi2("Hausman", quadratic_form(gap.to_numpy(), spread.to_numpy()), len(shared))


def _xttest0(outcome: Outcome, term: str) -> TestResult:
    """One-sided: 0 where the residuals of a unit are negatively correlated."""
    z = outcome.own("honda")
    return TestResult("LM", max(z, 0) ** 2, 1, float(two_sided(z, None)) / 2 if z > 0 else 1.0)


def _effects_error(outcome: Outcome, term: str) -> float:
    """ln σ²_μ = ln σ² + ln φ. σ²'s covariance with φ shows in how its estimate moves when θ is held elsewhere."""
    sigma2, phi, theta = (outcome.own(name) for name in ("sigma2", "phi", "theta"))
    fit = outcome.single
    if not isinstance(fit, LikelihoodFit):
        return math.nan
    held = [{"theta": min(theta * (1 + side * THETA_STEP), 1)} for side in (-1, 1)]
    ends = [fit_likelihood(fit.design, replace(fit.specification, stopped_at=stop)).statistics for stop in held]
    slope = np.diff(np.log([[end["sigma2"], end["phi"]] for end in ends]), axis=0)[0]
    of_phi, of_sigma2 = (outcome.own("phi_se") / phi) ** 2, (outcome.own("sigma2_se") / sigma2) ** 2
    return float(outcome.own("sigma_mu") * np.sqrt(of_sigma2 + of_phi * (1 + 2 * slope[0] / slope[1])) / 2)


def _deviation_end(name: str, side: int, outcome: Outcome, term: str) -> float:
    value = outcome.own(name)
    return value * math.exp(side * critical_value(0.05, None) * outcome.own(f"{name}_se") / value)


def _within_stopping_rule(outcome: Outcome, cell: Cell) -> tuple[float, float]:
    """For rho and lambda themselves. The other numbers are then judged at the point where the search ended."""
    if cell[0] != "coef" or outcome.term(cell[1]) not in ("rho", "lambda") or outcome.recipe.model.stopped_at:
        return 0, 0
    reach = STOPPING_RULE * (outcome.get("se", cell[1]) or 0)
    return reach, reach


def _spatial_wald(outcome: Outcome, term: str) -> TestResult:
    fit = outcome.single
    return wald_of(outcome, [*(f"lag.{name}" for name in fit.design.lagged), *panels.spatial_terms(fit)])


EFFECTS_NOT_COUNTED = convention(
    "effects_not_counted", "AIC and BIC do not count the fixed effects", readers={"n_params": _parameters}
)
PERIOD_DUMMIES = convention(
    "period_dummies", "The time effects are dummies among the regressors", adjust=_with_period_dummies
)
WITHIN = convention(
    "xtreg_fe",
    "R² is the within one, and σ_u the standard deviation of the estimated effects",
    readers={
        "r2": lambda outcome, term: outcome.own("r2_within"),
        "adj_r2": lambda outcome, term: 1 - (1 - outcome.own("r2")) * (outcome.fit.nobs - 1) / outcome.own("df_resid"),
        "sigma2_mu": lambda outcome, term: float(_unit_effects(outcome.single).var(ddof=1)),
        "sigma2_eps": lambda outcome, term: outcome.own("sigma2"),
        "effects_correlation": _effects_correlation,
        "null_loglik": _null_loglik,
    },
)
BETWEEN_AND_WITHIN = convention(
    "xtreg_re",
    "R² is the overall squared correlation, and xttest0 is one-sided",
    readers={
        "r2": lambda outcome, term: outcome.own("r2_overall"),
        **panels.test_readers({"lm_effects": _xttest0}),
    },
)
CLUSTERED = convention("clustered_by_unit", "Standard errors are clustered by unit", adjust=_clustered)
BY_CLUSTERS = convention(
    "cluster_df",
    "t and F have a degree of freedom fewer than there are clusters",
    readers={
        "df_resid": lambda outcome, term: outcome.fit.design.y.shape[1] - 1,
        "n_params": lambda outcome, term: len(outcome.fit.terms),
        "adj_r2": lambda outcome, term: (
            1 - (1 - outcome.own("r2")) * (outcome.fit.nobs - 1) / (outcome.fit.nobs - len(outcome.fit.terms) - 1)
        ),
        "se": _clustered_error,
        **panels.test_readers({"f": _clustered_f}),
    },
)
DEVIATIONS = convention(
    "standard_deviations",
    "σ_u and σ_e have delta-method errors, and intervals on the log scale",
    readers={
        "sigma_eps": lambda outcome, term: outcome.own("sigma"),
        "sigma_eps_se": lambda outcome, term: outcome.own("sigma2_se") / (2 * outcome.own("sigma")),
        "sigma_mu_se": _effects_error,
        **{
            f"{name}_ci_{end}": partial(_deviation_end, name, side)
            for name in ("sigma_eps", "sigma_mu")
            for end, side in (("low", -1), ("high", 1))
        },
    },
)
SPATIAL_MEASURES = convention(
    "spxtregress_measures",
    "The pseudo R² is the overall squared correlation, and the Wald test is joint over rho, lambda and WX",
    readers={
        **dict.fromkeys(("r2", "corr2"), lambda outcome, term: outcome.own("r2_overall")),
        **panels.test_readers({"wald": _spatial_wald}),
    },
)
LEE_YU = convention("lee_yu=true", "Fixed effects are removed by Lee and Yu's transformation", lee_yu=True)
HAUSMAN = panels.hausman_variants(
    "stata_hausman", "Hausman's test is on the main equation, and keeps its sign", panels.other_effects, _hausman
)
PLAIN_OBSERVED_HESSIAN = convention(
    "observed_hessian", common.OBSERVED_HESSIAN.title, adjust=panels.once_per_fit(_with_observed_hessian)
)
BY_LIKELIHOOD = (
    common.CONSTANT_NOT_LAGGED,
    EFFECTS_NOT_COUNTED,
    *HAUSMAN,
    approximation(f"optimiser_tolerance={SEARCH_TOLERANCE}", "Stata's search", optimiser_tolerance=SEARCH_TOLERANCE),
    approximation("stopping_rule", "Stata's stopping rule", noise=_within_stopping_rule),
    common.inexact_errors("numerical_derivatives", "Stata's numerical derivatives", NUMERICAL_DERIVATIVES),
)


def accounts(outcome: Outcome) -> Iterator[Account]:
    recipe = outcome.recipe
    estimator, effects = recipe.model.estimator, recipe.model.effects
    if effects not in ("unit", "twoway", "random"):
        return
    if estimator in LIKELIHOOD:
        fixed = (LEE_YU, PERIOD_DUMMIES) if effects != "random" else ()
        yield Account("spxtregress", (*fixed, common.OBSERVED_HESSIAN, *BY_LIKELIHOOD, DEVIATIONS, SPATIAL_MEASURES))
    elif recipe.setting("method") == "ml":
        yield Account("xtreg, mle", (PLAIN_OBSERVED_HESSIAN, *BY_LIKELIHOOD, DEVIATIONS))
    elif estimator in LEAST_SQUARES and effects == "random":
        own = (BETWEEN_AND_WITHIN, plm.SHARE_REMOVED, HAUSMAN[0])
        yield Account("xtreg, re", own)
        yield Account("xtreg, re, clustered", (*own, CLUSTERED))
    elif estimator in LEAST_SQUARES:
        within = (PERIOD_DUMMIES, EFFECTS_NOT_COUNTED, WITHIN, HAUSMAN[0])
        yield Account("xtreg, fe", within)
        yield Account("xtreg, fe, clustered", (*within, CLUSTERED, BY_CLUSTERS))


PROGRAM = Program(
    "stata",
    "Stata",
    (r"^(Fixed|Random)-effects (\(within\)|GLS|ML|spatial) regression", r"^\s*(\. )?(xtreg|spxtregress)\b"),
    accounts,
    (WITHIN, DEVIATIONS),
)
