"""Quantities of tests. A test named x offers x, x_p, x_df and any details, such as moran_z."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any, TypeAlias

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.coefficients import error_scale, residual_df
from spreplicate.audit.compute.quantities.columns import for_sample, placement, values_of
from spreplicate.audit.compute.recipe import Model
from spreplicate.audit.compute.terms import match_term
from spreplicate.diagnostics import normality, residuals
from spreplicate.diagnostics.bsk import bsk_tests
from spreplicate.diagnostics.comparison import f_test, likelihood_ratio
from spreplicate.diagnostics.effects import effects_test
from spreplicate.diagnostics.hausman import hausman
from spreplicate.diagnostics.inputs import EXACT_BELOW
from spreplicate.diagnostics.lagrange import lm_tests
from spreplicate.diagnostics.moran import moran
from spreplicate.diagnostics.panel import pesaran_cd, wooldridge
from spreplicate.diagnostics.regimes import chow
from spreplicate.diagnostics.serial import bsjk_tests
from spreplicate.diagnostics.specification import common_factor, durbin_lm_tests, joint_wald, spatial_hausman
from spreplicate.errors import OptionError, check_choice
from spreplicate.exploratory.series import moran_by_period
from spreplicate.models.checks import FIXED_EFFECTS
from spreplicate.models.lag_regression import LagRegression
from spreplicate.numerics.dependence import LM_STATISTICS
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.likelihood import LikelihoodFit, tests_of_spatial_terms
from spreplicate.tables.ids import id_text

Test: TypeAlias = Callable[[Outcome, str], TestResult]
_MOMENTS = ("z", "expectation", "variance")
_DETAILS = {
    **dict.fromkeys(("moran", "geary", "getis_ord", "lee"), _MOMENTS),
    **dict.fromkeys(("moran_exact", "moran_saddlepoint"), ("z",)),
    "glejser": ("df2", "coef", "se"),
    "ks": ("z", "asymptotic_p", "positive", "negative"),
    **dict.fromkeys(("f", "effects_test", "reset", "wooldridge", "wooldridge_difference", "chow"), ("df2",)),
}


def _tested(outcome: Outcome) -> Estimates:
    return outcome.single if isinstance(outcome.fit, LagRegression) else outcome.fit


def _own_tests(name: str, outcome: Outcome) -> Mapping[str, TestResult]:
    """The fit's tests, or as many of them as include this one. On a large sample the rest are costly."""
    fit = _tested(outcome)
    if name in ("lr", "wald") and isinstance(fit, LikelihoodFit) and {"rho", "lambda"} & set(fit.terms):
        return outcome.lab.once("spatial tests", fit, lambda: tests_of_spatial_terms(fit))
    return fit.tests


def _standard(name: str, outcome: Outcome, term: str) -> TestResult:
    if name not in (tests := _own_tests(name, outcome)):
        raise OptionError(f'This model has no test "{name}".')
    return tests[name]


def _restated(test: TestResult, statistic: float) -> TestResult:
    """The same χ² test with another value of its statistic."""
    return TestResult.chi2(test.name, statistic, test.df) if isinstance(test.df, int) and test.df else test


def wald_of(outcome: Outcome, terms: Sequence[object]) -> TestResult:
    """The Wald test that these terms are zero, with the standard errors as the recipe scales them."""
    test = outcome.fit.wald_test(list(terms))
    return _restated(test, test.statistic / error_scale(outcome) ** 2)


def slopes_of(outcome: Outcome) -> list[str]:
    """Every coefficient but the constants and the error's parameter."""
    return [term for term in outcome.fit.terms if term not in (*outcome.fit.design.constants, "lambda")]


def _wald(outcome: Outcome, term: str) -> TestResult:
    test = _standard("wald", outcome, term)
    is_spatial = "lr" in _own_tests("lr", outcome)
    scale = error_scale(outcome) * (outcome.recipe.reporting.curvature_scale if is_spatial else 1)
    return _restated(test, test.statistic / scale**2)


def _lr(outcome: Outcome, term: str) -> TestResult:
    if term:
        test = likelihood_ratio(outcome.fit, outcome.lab.related(term, outcome.recipe).fit)
    else:
        test = _standard("lr", outcome, term)
    return _restated(test, test.statistic + 2 * outcome.recipe.reporting.loglik_shift)


def _f(outcome: Outcome, term: str) -> TestResult:
    fit = _tested(outcome)
    if term:
        return f_test(fit, outcome.lab.related(term, outcome.recipe).fit)
    if "f" in fit.tests or "lr" in fit.tests:
        return fit.tests.get("f") or f_test(fit)
    wald = _standard("wald", outcome, term)
    assert isinstance(wald.df, int)
    return TestResult.f("F", wald.statistic / wald.df, (wald.df, residual_df(outcome)))


def _moran(outcome: Outcome, term: str) -> TestResult:
    recipe = outcome.recipe
    alternative, method = recipe.reporting.alternative, recipe.reporting.moran_method
    if not term:
        return moran(outcome.single, alternative=alternative, method=method)
    if recipe.is_panel:
        return in_period("moran", outcome, term)

    def of_column() -> TestResult:
        return moran(values_of(outcome, term), method=method, alternative=alternative, **placement(outcome))

    return for_sample(outcome, (moran, term, method, alternative), of_column)


def in_period(statistic: str, outcome: Outcome, term: str) -> TestResult:
    """Moran's I or Geary's C of a panel's column."""
    recipe, lab, (name, _, period) = outcome.recipe, outcome.lab, term.rpartition(":")
    if not name:
        raise OptionError(f'In a panel, the dependence of a column is of one period, as in "{term}:2020".')
    options = {"method": recipe.reporting.moran_method or "randomisation", "alternative": recipe.reporting.alternative}

    def by_period() -> Any:
        data = lab.table(recipe).assign(_value_=values_of(outcome, name))
        rows = lab.row_options(recipe)
        return moran_by_period("_value_", data, lab.weights(recipe), statistic=statistic, **options, **rows)

    table = for_sample(outcome, ("by period", statistic, name, *options.values()), by_period)
    by_label = table.set_axis([id_text(label) for label in table.index]).to_dict("index")
    check_choice("The period", period, by_label)
    row = by_label[period]
    return TestResult(statistic, row["statistic"], None, row["pvalue"], {key: row[key] for key in _MOMENTS})


def _moran_in_full(method: str, outcome: Outcome, term: str) -> TestResult:
    fit, side = outcome.single, outcome.recipe.reporting.alternative
    return outcome.lab.once("test", (fit, method, side), lambda: moran(fit, method=method, alternative=side))


def _reset(outcome: Outcome, term: str) -> TestResult:
    return residuals.reset(outcome.single, powers=list(outcome.recipe.reporting.reset_powers))


def _chow(outcome: Outcome, term: str) -> TestResult:
    tests = outcome.once(chow, lambda: chow(outcome.single))
    regressors = [key.removeprefix("chow:") for key in tests if key != "chow"]
    return tests[f"chow:{match_term(term, regressors)}" if term else "chow"]


def _of_joint_wald(name: str, outcome: Outcome, term: str) -> TestResult:
    if name not in (tests := joint_wald(outcome.single)):
        raise OptionError(f'This model has no test "{name}".')
    return _restated(tests[name], tests[name].statistic / error_scale(outcome) ** 2)


def _of_sample(test: Callable[..., TestResult], outcome: Outcome, term: str) -> TestResult:
    return test(values_of(outcome, term)) if term else _of_fit(test, outcome, term)


def unscaled_ks(outcome: Outcome, term: str) -> TestResult:
    """What R's ks.test(x, "pnorm") gives when it is told no mean and no variance."""
    from scipy.stats import kstest

    values = values_of(outcome, term) if term else outcome.single.innovations.ravel()
    result = kstest(values, "norm", method="exact" if len(values) < EXACT_BELOW else "asymp")
    return TestResult("Kolmogorov-Smirnov", float(result.statistic), None, float(result.pvalue))


def _of_fit(test: Callable[[Estimates], TestResult], outcome: Outcome, term: str) -> TestResult:
    fit = outcome.single
    return outcome.lab.once("test", (test, fit), lambda: test(fit))


def _lm(name: str, outcome: Outcome, term: str) -> TestResult:
    projection = outcome.recipe.reporting.projection
    return outcome.once("lm", lambda: lm_tests(_tested(outcome), projection=projection))[name]


def _of_family(tests: Callable[[Estimates], dict[str, TestResult]], name: str, outcome: Outcome, _: str) -> TestResult:
    return outcome.once(tests, lambda: tests(outcome.single))[name]


def _breusch_pagan(outcome: Outcome, term: str) -> TestResult:
    return residuals.breusch_pagan(outcome.single, studentised=outcome.recipe.reporting.studentised)


def _bsjk_joint(outcome: Outcome, term: str) -> TestResult:
    """It is a test of the pooled model, whichever model it is printed under."""
    model = outcome.recipe.model
    pooled = replace(outcome.recipe, coded=(), model=Model("ols", model.formula, intercept=model.intercept))
    return bsjk_tests(outcome.lab.fit(pooled), conditional=False)["bsjk_joint"]


def _effects_test(outcome: Outcome, term: str) -> TestResult:
    fit = outcome.single
    return outcome.lab.once("effects", fit, lambda: effects_test(fit, method=None if fit.is_least_squares else "lr"))


def under_named_effects(outcome: Outcome, term: str) -> tuple[Outcome, str]:
    """A term such as "effects=unit" asks for the test of the same formula with those effects. Any other is kept."""
    key, _, effects = term.partition("=")
    if key != "effects" or effects not in FIXED_EFFECTS:
        return outcome, term
    return outcome.but(effects=effects, components=None, stopped_at=None), ""


def _hausman(outcome: Outcome, term: str) -> TestResult:
    outcome, term = under_named_effects(outcome, term)
    return hausman(outcome.fit, outcome.lab.related(term, outcome.recipe).fit if term else _other_effects(outcome))


def _other_effects(outcome: Outcome) -> Estimates:
    return outcome.lab.fit(replace(outcome.recipe, coded=()).but(**twin_effects(outcome), lee_yu=None))


def twin_effects(outcome: Outcome) -> dict[str, str | None]:
    """The settings that make a model's fixed effects random, or its random ones fixed."""
    effects = outcome.recipe.model.effects
    if effects == "random":
        return {"effects": outcome.recipe.setting("components") or "unit", "components": None}
    return {"effects": "random", "components": effects if effects in ("time", "twoway") else None}


# The p-values of tests that are named only by their purpose. The search tries the usual tests for each.
BY_PURPOSE = ("normality_p", "homoskedasticity_p", "independence_p")
_NORMALITY = (normality.lilliefors, normality.shapiro_wilk, normality.jarque_bera, normality.anderson_darling)
TESTS: dict[str, Test] = {
    "lr": _lr,
    "f": _f,
    "wald": _wald,
    "wald_slopes": lambda outcome, term: wald_of(outcome, slopes_of(outcome)),
    "moran": _moran,
    **{
        name: partial(_standard, name)
        for name in ("lm_residual", "first_stage", "sargan", "anselin_kelejian", "diagonal")
    },
    **{name: partial(_lm, name) for name in LM_STATISTICS},
    **{
        name: partial(_of_family, durbin_lm_tests, name)
        for name in ("lm_wx", "robust_lm_wx", "robust_lm_lag_durbin", "lm_durbin", "lm_durbin_error")
    },
    **{
        f"bsk_{name}": partial(_of_family, bsk_tests, name)
        for name in ("lm_mu", "lm_lambda", "lm_joint", "clm_mu", "clm_lambda")
    },
    **{test.__name__: partial(_of_sample, test) for test in (residuals.durbin_watson, *_NORMALITY)},
    "ks": partial(_of_sample, normality.kolmogorov_smirnov),
    "breusch_pagan": _breusch_pagan,
    "koenker_bassett": partial(_of_fit, residuals.breusch_pagan),
    **{test.__name__: partial(_of_fit, test) for test in (residuals.white, common_factor, spatial_hausman)},
    **{f"moran_{method}": partial(_moran_in_full, method) for method in ("exact", "saddlepoint")},
    **{name: partial(_of_joint_wald, name) for name in ("wald_wx", "wald_spatial")},
    **{test.__name__: partial(_of_fit, test) for test in (pesaran_cd, wooldridge)},
    "pesaran_cd_local": partial(_of_fit, partial(pesaran_cd, local=True)),
    "wooldridge_difference": partial(_of_fit, partial(wooldridge, method="difference")),
    "bsjk_joint": _bsjk_joint,
    "reset": _reset,
    "chow": _chow,
    "effects_test": _effects_test,
    "hausman": _hausman,
}


def _read(test: Test, part: str, outcome: Outcome, term: str) -> float:
    result = outcome.once((test, term), lambda: test(outcome, term))
    df, df2 = result.df if isinstance(result.df, tuple) else (result.df, None)
    value = {"": result.statistic, "p": result.pvalue, "df": df, "df2": df2, **result.details}.get(part)
    return math.nan if value is None else float(value)


def _unnamed(outcome: Outcome, term: str) -> float:
    raise OptionError("The print does not name this test, and none of the usual ones gives its p-value.")


def readers_of(name: str, test: Test) -> dict[str, Callable[[Outcome, str], float]]:
    """All the quantities of a test: its statistic, p-value, degrees of freedom and details."""
    parts = ("", "p", "df", *_DETAILS.get(name, ()))
    return {f"{name}_{part}".rstrip("_"): partial(_read, test, part) for part in parts}


READERS = {quantity: read for name, test in TESTS.items() for quantity, read in readers_of(name, test).items()}
READERS |= dict.fromkeys(BY_PURPOSE, _unnamed)
READERS["moran_sd"] = lambda outcome, term: math.sqrt(outcome.own("moran_variance", term))
