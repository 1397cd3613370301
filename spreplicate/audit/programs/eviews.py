"""EViews: least squares, pooled or with effects, and two-stage least squares."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.coefficients import residual_df
from spreplicate.audit.compute.quantities.columns import SUMMARIES
from spreplicate.audit.compute.quantities.tests import readers_of
from spreplicate.audit.compute.recipe import LEAST_SQUARES
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.programs.program import Account, Program, convention
from spreplicate.audit.programs.spss import IN_ROW_ORDER
from spreplicate.diagnostics.auxiliary import without_effects
from spreplicate.diagnostics.hausman import hausman
from spreplicate.errors import OptionError
from spreplicate.models.checks import FIXED_EFFECTS
from spreplicate.numerics.linear import regress, stacked
from spreplicate.numerics.omega import demean
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult


def _per_observation(name: str, outcome: Outcome, term: str) -> float:
    return outcome.standard(name) / outcome.fit.nobs


def _weighted(fit: Fit, values: FloatArray) -> FloatArray:
    """The values as GLS transforms them, if the effects are random."""
    return without_effects(fit, values) if fit.effects == "random" else values


def _r2(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    return 1 - fit.statistics["sse"] / float(_weighted(fit, fit.design.y).var() * fit.nobs)


def _adjusted_r2(outcome: Outcome, term: str) -> float:
    return 1 - (1 - _r2(outcome, term)) * (outcome.fit.nobs - 1) / residual_df(outcome)


def _f(outcome: Outcome, term: str) -> TestResult:
    """From R², so it tests the fixed effects together with the slopes, whatever the covariance."""
    if term:
        df = (round(outcome.standard("f_df", term)), round(outcome.standard("f_df2", term)))
        return TestResult.f("F", outcome.standard("f", term), df)
    r2, left = _r2(outcome, term), residual_df(outcome)
    tested = outcome.fit.nobs - 1 - left
    if tested < 1:
        raise OptionError("The F test needs a term to test.")
    return TestResult.f("F", r2 / tested / ((1 - r2) / left), (tested, left))


def _weighted_response(name: str, outcome: Outcome, term: str) -> float:
    return float(SUMMARIES[name](_weighted(outcome.single, outcome.single.design.y).ravel()))


def _unweighted_sse(outcome: Outcome, term: str) -> float:
    return float(np.sum(outcome.single.disturbances**2))


def _durbin_watson(outcome: Outcome, term: str) -> float:
    """Differences within a unit remove its effect, so they are the same for weighted and unweighted residuals."""
    return float(np.sum(np.diff(outcome.single.innovations, axis=0) ** 2)) / outcome.own("sse")


def _scaled_durbin_watson(outcome: Outcome, term: str) -> float:
    """A mean square of the N(T - 1) differences, counted as one series would be, over that of the NT residuals."""
    periods, units = outcome.single.design.y.shape
    return float(_durbin_watson(outcome, term) * units * periods / (units * (periods - 1) + 1))


def _with_within_variance(fit: Fit) -> Fit:
    if fit.effects != "random" or not fit.se_method.startswith("classical"):
        return fit
    return replace(fit, covariance=fit.covariance * fit.statistics["sigma2_eps"] / fit.sigma2)


def _hausman(outcome: Outcome, term: str) -> TestResult:
    fixed, random = (outcome.lab.fit(outcome.recipe.but(effects=own, vcov=None)) for own in ("unit", "random"))
    assert isinstance(random, Fit)
    return hausman(fixed, _with_within_variance(random))


def _clustered_error(summed_axis: int, outcome: Outcome, term: str) -> float:
    """The scores are summed over a unit's periods (axis 0) or over a period's units (axis 1)."""
    fit, name = outcome.single, outcome.regressor(term)
    x, names = _weighted(fit, fit.design.x), list(fit.design.names)
    if fit.effects in FIXED_EFFECTS:  # The overall means are put back, so that the regression has a constant.
        x = np.dstack([demean(x, fit.effects) + x.mean(axis=(0, 1)), np.ones(x.shape[:2])])
        names.append("Intercept")
    residuals = _weighted(fit, fit.disturbances)
    inverse_gram = regress(stacked(x), residuals.ravel()).inverse_gram
    scores = np.sum((x @ inverse_gram[names.index(name)]) * residuals, axis=summed_axis)
    return float(np.sqrt(np.sum(scores**2) * fit.nobs / residual_df(outcome)))


def _j_statistic(outcome: Outcome, term: str) -> TestResult:
    statistic = outcome.standard("sargan") * residual_df(outcome) / outcome.fit.nobs
    return TestResult.chi2("J", statistic, round(outcome.standard("sargan_df")))


BY_T = convention("p_from=t", "The p-values come from the t distribution", p_from="t")
PER_OBSERVATION = convention(
    "criteria_per_observation",
    "The information criteria are divided by n, and do not count σ²",
    readers={name: partial(_per_observation, name) for name in ("aic", "bic", "hq")},
    aic_counts_variance=False,
)
FROM_CENTRED_R2 = convention(
    "from_centred_r2",
    "R² is always centred, and F follows from it, so it tests any fixed effects too",
    readers={"r2": _r2, "adj_r2": _adjusted_r2, **readers_of("f", _f)},
)
WEIGHTED = convention(
    "weighted_statistics",
    "The weighted statistics are those of the quasi-demeaned data",
    readers={**FROM_CENTRED_R2.readers, **{f"y_{name}": partial(_weighted_response, name) for name in ("mean", "sd")}},
)
UNWEIGHTED = convention(
    "unweighted_statistics",
    "The unweighted statistics leave the random effects in the residuals",
    readers={
        "sse": _unweighted_sse,
        "r2": lambda outcome, term: 1 - outcome.own("sse") / outcome.own("ss_total"),
        "y_mean": lambda outcome, term: outcome.standard("y_mean"),
    },
)
WITHIN_VARIANCE = convention(
    "within_variance",
    "Under random effects, standard errors and Hausman's test use the within regression's variance",
    readers=readers_of("hausman", _hausman),
    adjust=lambda outcome, fit: _with_within_variance(fit),
)
WITHIN_UNITS = convention(
    "durbin_watson_within", "The Durbin-Watson statistic stays within units", readers={"durbin_watson": _durbin_watson}
)
SCALED_WITHIN_UNITS = convention(
    "durbin_watson_scaled",
    "The Durbin-Watson statistic stays within units, and is scaled by NT / (N(T - 1) + 1)",
    readers={"durbin_watson": _scaled_durbin_watson},
)
CLUSTERED = (
    convention(
        "white_period", '"White period" errors are clustered by unit', readers={"se": partial(_clustered_error, 0)}
    ),
    convention(
        "white_cross_section",
        '"White cross-section" errors are clustered by period',
        readers={"se": partial(_clustered_error, 1)},
    ),
)
WHITE = convention("vcov=HC1", "The standard errors are White's (HC1)", vcov="HC1")
J_STATISTIC = convention(
    "j_statistic", "The J statistic is Sargan's with σ² over n - k", readers=readers_of("sargan", _j_statistic)
)

TWO_STAGE = Account("EViews", (BY_T, J_STATISTIC))
# "GLS (Variance Components)" in a pool of the early versions has no weighted statistics.
VARIANCE_COMPONENTS = Account("EViews, variance components", (BY_T, SCALED_WITHIN_UNITS))


def _panel_accounts(effects: str) -> Iterator[Account]:
    own: tuple[Variant, ...] = (PER_OBSERVATION, FROM_CENTRED_R2)
    options: tuple[Variant, ...] = (IN_ROW_ORDER,) if effects == "pooled" else ()
    if effects == "random":
        own, options = (BY_T, WEIGHTED), (UNWEIGHTED,)
    if effects in ("unit", "random"):
        own = (*own, WITHIN_VARIANCE)
    yield Account("EViews", (*own, WITHIN_UNITS), (*options, *CLUSTERED))
    yield Account("EViews, older versions", (*own, SCALED_WITHIN_UNITS), (*options, *CLUSTERED))
    if effects == "random":
        yield VARIANCE_COMPONENTS


def accounts(outcome: Outcome) -> Iterator[Account]:
    recipe, model = outcome.recipe, outcome.recipe.model
    if model.estimator == "s2sls" or (model.estimator == "gs2sls" and model.stage):
        yield TWO_STAGE
    elif model.estimator in LEAST_SQUARES and not recipe.is_panel:
        yield Account("EViews", (PER_OBSERVATION, FROM_CENTRED_R2))
        yield Account("EViews, White's errors", (PER_OBSERVATION, FROM_CENTRED_R2, WHITE))
    elif model.estimator in LEAST_SQUARES and recipe.setting("method") != "ml":
        yield from _panel_accounts(model.effects)


PROGRAM = Program(
    "eviews",
    "EViews",
    (r"^\s*Method: (Panel |Pooled )?(Least Squares|EGLS|Two-Stage Least Squares|GLS \(Variance)[^:]*$",),
    accounts,
)
