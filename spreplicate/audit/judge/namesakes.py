"""Names that mean more than one thing. A table that says "R²" or "Wald" seldom says which."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import partial

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities import forms
from spreplicate.audit.compute.quantities.measures import squared_correlation
from spreplicate.audit.compute.quantities.tests import TESTS, Test, readers_of, unscaled_ks
from spreplicate.audit.compute.recipe import LEAST_SQUARES, Recipe
from spreplicate.audit.compute.variant import Kind, Variant, setting
from spreplicate.audit.programs import panels
from spreplicate.audit.programs.plm import absolute_hausman
from spreplicate.audit.programs.spatialreg import LEE_VARIANCE
from spreplicate.audit.read.claims import Claim
from spreplicate.results.hypothesis import TestResult

_FORMS_OF_R2 = {
    "r2": "1 - SSE/SST",
    "corr2": "the squared correlation of y with the reduced form",
    "nagelkerke": "Nagelkerke's",
}
_PANEL_FORMS_OF_R2 = {"r2_within": "that within units", "r2_overall": "the overall one, without the effects"}
_UNSCALED_KS = "against N(0, 1), so it rejects normal values of any other scale"
# For each purpose: the tests that serve it, in words, and with their settings
_USUAL_TESTS: dict[str, list[tuple[str, str, Mapping[str, object]]]] = {
    "normality_p": [
        ("shapiro_wilk", "Shapiro and Wilk's", {}),
        ("anderson_darling", "Anderson and Darling's", {}),
        ("ks", "Kolmogorov and Smirnov's", {}),
        ("ks_unscaled", f"Kolmogorov and Smirnov's, {_UNSCALED_KS}", {}),
        ("lilliefors", "Lilliefors's", {}),
        ("jarque_bera", "Jarque and Bera's", {}),
    ],
    "homoskedasticity_p": [
        ("breusch_pagan", "Breusch and Pagan's, studentised", {"studentised": True}),
        ("breusch_pagan", "Breusch and Pagan's, not studentised", {"studentised": False}),
        ("white", "White's", {}),
        ("glejser", "Glejser's", {}),
    ],
    "independence_p": [
        ("durbin_watson", "Durbin and Watson's", {}),
        ("lm_residual", "the LM test of the residuals", {}),
        *(
            ("moran", f"Moran's{how}, {words}", {"moran_method": method, "alternative": side})
            for method, how in ((None, ""), ("randomisation", " under randomisation"))
            for side, words in (("greater", "one-sided"), ("two-sided", "two-sided"))
        ),
    ],
}


def _standard(quantity: str, outcome: Outcome, term: str) -> float:
    return outcome.standard(quantity, term)


def _with_fitted(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    return squared_correlation(fit.design.y, fit.design.y - fit.innovations)


def _moran_of_standardised(outcome: Outcome, term: str) -> TestResult:
    return TESTS["moran"](outcome, term) if term else forms.moran_of_standardised(outcome)


def _against_unit_effects(outcome: Outcome, term: str) -> TestResult:
    """A twin with the effects of the units alone, which is what plm fits unless it is told otherwise."""
    return absolute_hausman(outcome.single, panels.other_effects(outcome, term).single)


def _durbin_watson_after_join(by_id: bool, outcome: Outcome, term: str) -> TestResult:
    """Joining a table to a map leaves its rows in the map's order, or sorted by the key."""
    if term:
        return TESTS["durbin_watson"](outcome, term)
    fit = outcome.single
    return forms.durbin_watson_in_order(panels.sorted_units(fit) if by_id else range(fit.nobs), outcome)


def _other_form(name: str, key: str, title: str, test: Test) -> Variant:
    return Variant(key, title, kind=Kind.UNSTATED, readers=readers_of(name, test))


_FORMS_OF_TESTS = (
    _other_form(
        "reset", "reset=regressors", "RESET takes the squares and cubes of the regressors", forms.reset_on_regressors
    ),
    *(
        _other_form(
            name,
            f"{name}=by_unit",
            "The CD test is of a separate regression for each unit",
            partial(forms.cd_unit_by_unit, "local" in name),
        )
        for name in ("pesaran_cd", "pesaran_cd_local")
    ),
    _other_form("ks", "ks_unscaled", f"The Kolmogorov-Smirnov test is {_UNSCALED_KS}", unscaled_ks),
    _other_form(
        "white",
        "white=fitted",
        "White's test is on the fitted values and their squares",
        partial(forms.variance_on_fitted, 2, True),
    ),
    _other_form(
        "white", "white=squares", "White's test leaves out the regressors' products", forms.white_without_products
    ),
    _other_form(
        "breusch_pagan",
        "breusch_pagan=fitted",
        "The Breusch-Pagan test is on the fitted values, as in car's ncvTest",
        partial(forms.variance_on_fitted, 1, False),
    ),
    _other_form("glejser", "glejser=chi2", "Glejser's test is in its χ² form", forms.glejser_as_chi2),
)
_STANDARDISED_RESIDUALS = _other_form(
    "moran", "moran=standardised", "Moran's I is of the standardised residuals", _moran_of_standardised
)
_AGAINST_UNIT_EFFECTS = _other_form(
    "hausman",
    "hausman=against_unit",
    "The other fit of Hausman's test has effects of the units only",
    _against_unit_effects,
)
_OTHER_ROW_ORDERS = tuple(
    _other_form(
        "durbin_watson",
        f"durbin_watson={key}",
        f"The Durbin-Watson test takes the rows {words}",
        partial(_durbin_watson_after_join, key == "by_id"),
    )
    for key, words in (("by_map", "in the map's order"), ("by_id", "sorted by their ids"))
)
_FORMS_OF_SUMMARIES = tuple(
    Variant(
        key,
        title,
        kind=Kind.UNSTATED,
        readers={name: partial(forms.of_column, summary) for name, summary in summaries.items()},
    )
    for key, (title, summaries) in forms.SUMMARY_FORMS.items()
)


def _other_tail(alternative: str, outcome: Outcome, term: str) -> float:
    lower = outcome.standard("durbin_watson_p", term)
    return 1 - lower if alternative == "less" else 2 * min(lower, 1 - lower)


_FORMS_OF_MEASURES = (
    *(
        Variant(
            f"durbin_watson={alternative}",
            f"The Durbin-Watson test is {words}",
            kind=Kind.UNSTATED,
            readers={"durbin_watson_p": partial(_other_tail, alternative)},
        )
        for alternative, words in (("two-sided", "two-sided"), ("less", "against negative correlation"))
    ),
    Variant(
        "mape=share",
        "MAPE is a share, and not a percentage",
        kind=Kind.UNSTATED,
        readers={"mape": lambda outcome, term: outcome.standard("mape", term) / 100},
    ),
    Variant(
        "mse=over_n",
        "MSE divides by n",
        kind=Kind.UNSTATED,
        readers={"mse": lambda outcome, term: outcome.standard("rmse", term) ** 2},
    ),
    Variant(
        "rmse=over_df",
        "RMSE divides by the degrees of freedom",
        kind=Kind.UNSTATED,
        readers={"rmse": lambda outcome, term: outcome.standard("mse", term) ** 0.5},
    ),
)


def _stepwise_aic(outcome: Outcome, term: str) -> float:
    n = outcome.own("n")
    return n * float(np.log(outcome.own("sse") / n)) + 2 * outcome.own("n_regressors")


_STEPWISE_AIC = Variant(
    "aic=stepwise",
    "AIC is n ln(SSE/n) + 2k, without the likelihood's constant, as R's step prints it",
    kind=Kind.UNSTATED,
    readers={"aic": _stepwise_aic},
)


def _meaning(name: str, meant: str, title: str, endings: tuple[str, ...] = ("",)) -> Variant:
    readers = {name + ending: partial(_standard, meant + ending) for ending in endings}
    return Variant(f"{name}={meant}", title, kind=Kind.UNSTATED, readers=readers)


def _part_of(quantity: str, settings: Mapping[str, object], outcome: Outcome, term: str) -> float:
    if quantity.startswith("ks_unscaled"):
        test = unscaled_ks(outcome, term)
        return test.pvalue if quantity.endswith("_p") else test.statistic
    return outcome.but(**settings).own(quantity, term)


def _as_test(name: str, test: str, words: str, settings: Mapping[str, object]) -> Iterator[Variant]:
    """A row that is named only by a test's purpose may hold its p-value or its statistic."""
    key = f"{name}={':'.join(map(str, (test, *settings.values())))}"
    purpose = name.removesuffix("_p")
    readers = {name: partial(_part_of, f"{test}_p", settings)}
    yield Variant(key, f"The test of {purpose} is {words}", kind=Kind.UNSTATED, readers=readers)
    if "alternative" not in settings or settings == {"moran_method": None, "alternative": "greater"}:
        title = f"The number for {purpose} is a statistic and not a p-value, and the test is {words}"
        yield Variant(f"{key}:statistic", title, kind=Kind.UNSTATED, readers={name: partial(_part_of, test, settings)})


def _unsigned(outcome: Outcome, term: str) -> float:
    return abs(outcome.standard("z", term))


UNSIGNED = Variant(
    "z=unsigned", "The ratios are printed without their signs", kind=Kind.UNSTATED, readers={"z": _unsigned}
)


def with_unsigned_ratios(claims: Sequence[Claim]) -> set[str]:
    """The models in which no z or t is negative, if several of their estimates are. One alone may be a slip."""
    ratios = {(own.model, own.term): own.readings[0].value for own in claims if own.quantity in ("z", "t")}
    signed = {model for (model, _), value in ratios.items() if value < 0}
    negative = {(own.model, own.term) for own in claims if own.quantity == "coef" and own.readings[0].value < 0}
    models = [model for model, _ in negative & ratios.keys() if model not in signed]
    return set(models) if len(models) > 1 else set()


def _other_forms(recipe: Recipe) -> Iterator[Variant]:
    yield from (*_FORMS_OF_TESTS, *_FORMS_OF_MEASURES, *_FORMS_OF_SUMMARIES)
    if recipe.sample.id and not recipe.is_panel:
        yield from _OTHER_ROW_ORDERS
    if recipe.model.estimator in LEAST_SQUARES:
        effects = recipe.setting("components") or recipe.model.effects
        if effects == "pooled":
            yield from (_STANDARDISED_RESIDUALS, _STEPWISE_AIC)
        elif effects in ("time", "twoway"):
            yield _AGAINST_UNIT_EFFECTS


def namesakes(recipe: Recipe, quantities: Collection[str]) -> Iterator[Variant]:
    """The other meanings of the quantities that are printed."""
    is_plain = recipe.model.estimator in LEAST_SQUARES and recipe.model.effects == "pooled"
    # After plain least squares, all the forms of R² are one.
    names = ("pseudo_r2",) if is_plain else ("r2", "corr2", "pseudo_r2")
    for name in (name for name in names if name in quantities):
        meanings = _FORMS_OF_R2 | (_PANEL_FORMS_OF_R2 if recipe.is_panel else {})
        yield from (_meaning(name, form, f"R² is {words}") for form, words in meanings.items() if form != name)
        title = "R² is the squared correlation of y with the fitted values"
        yield Variant(f"{name}=fitted", title, kind=Kind.UNSTATED, readers={name: _with_fitted})
    for name in (name for name in _USUAL_TESTS if name in quantities):
        for usual in _USUAL_TESTS[name]:
            yield from _as_test(name, *usual)
    if "wald" in quantities:
        yield _meaning("wald", "wald_slopes", "The Wald test is that of all slopes", ("", "_p", "_df"))
    for name in (name for name in ("sigma2", "sigma") if name in quantities):
        yield _meaning(name, f"{name}_ml", f"The printed {'σ²' if name == 'sigma2' else 'σ'} divides by n")
    if "lee_variance" in quantities or "lee_z" in quantities or "lee_p" in quantities:
        yield LEE_VARIANCE
    yield from (variant for variant in _other_forms(recipe) if any(name in quantities for name in variant.readers))
    if recipe.model.estimator in LEAST_SQUARES and recipe.model.effects == "random":
        # Effects of the periods alone are not tried. They often vanish, and would then excuse a pooled fit.
        title = "The random effects are of both the units and the periods"
        yield setting("components", "twoway", title, kind=Kind.UNSTATED)
