"""Least squares with White's standard errors, as programs report it."""

from dataclasses import replace

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.coefficients import residual_df
from spreplicate.audit.compute.quantities.tests import TESTS, readers_of, slopes_of, wald_of
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.programs.program import convention
from spreplicate.models.checks import FIXED_EFFECTS
from spreplicate.models.standard_errors import COUNTING_EFFECTS
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult


def _wald_f(outcome: Outcome, term: str) -> TestResult:
    if term:
        return TESTS["f"](outcome, term)
    slopes = slopes_of(outcome)
    return TestResult.f("F", wald_of(outcome, slopes).statistic / len(slopes), (len(slopes), residual_df(outcome)))


def _inflated(outcome: Outcome, fit: Fit) -> Fit:
    return replace(fit, covariance=fit.covariance * fit.nobs / (fit.nobs - len(fit.terms)))


def _of_demeaned_data(outcome: Outcome, fit: Fit) -> Fit:
    if fit.effects not in FIXED_EFFECTS or fit.sandwich_options.get("vcov") not in COUNTING_EFFECTS:
        return fit
    return replace(fit, covariance=outcome.lab.fit(outcome.recipe.but(count_effects=False)).covariance)


EFFECTS_NOT_COUNTED = convention(
    "effects_not_counted",
    "White's errors are those of the demeaned data, and do not count the fixed effects as regressors",
    adjust=_of_demeaned_data,
)
ROBUST_F = convention(
    "robust_f", "F is the Wald test of the slopes, with the robust covariance", readers=readers_of("f", _wald_f)
)
SMALL_SAMPLE = convention("white_small_sample", "White's covariance is multiplied by n / (n - k)", adjust=_inflated)


def of_demeaned_data(recipe: Recipe) -> tuple[Variant, ...]:
    """The convention of plm and of regressions on demeaned data, where the model's errors leave room for it."""
    is_open = recipe.setting("vcov") in COUNTING_EFFECTS and recipe.setting("count_effects") is None
    return (EFFECTS_NOT_COUNTED,) if is_open and recipe.model.effects in FIXED_EFFECTS else ()


def ways(outcome: Outcome, label: str, offered: tuple[str, ...]) -> dict[str, tuple[Variant, ...]]:
    """A program's robust forms that the model may have used, by label.

    A text that says only "White's errors" is written as HC0, and a program that has no such form gives its HC1.
    """
    named = outcome.recipe.setting("vcov")
    if named == "HC0" and named not in offered:
        return {label: (SMALL_SAMPLE,)}
    return {
        f"{label}, {vcov}": (convention(f"vcov={vcov}", f"The standard errors are White's ({vcov})", vcov=vcov),)
        for vcov in offered
        if named in (None, vcov)
    }
