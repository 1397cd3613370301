"""Names that mean more than one thing. A table that says "R²" or "Wald" seldom says which."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.measures import squared_correlation
from spreplicate.audit.compute.quantities.tests import readers_of, unscaled_ks
from spreplicate.audit.compute.recipe import LEAST_SQUARES, Recipe
from spreplicate.audit.compute.variant import Kind, Variant
from spreplicate.audit.programs.spatialreg import LEE_VARIANCE
from spreplicate.audit.read.claims import Claim
from spreplicate.diagnostics.inputs import least_squares
from spreplicate.diagnostics.panel import pesaran_cd
from spreplicate.numerics.linear import aliased_columns, regress, stacked
from spreplicate.results.hypothesis import TestResult

_FORMS_OF_R2 = {
    "r2": "1 - SSE/SST",
    "corr2": "the squared correlation of y with the reduced form",
    "nagelkerke": "Nagelkerke's",
}
_PANEL_FORMS_OF_R2 = {"r2_within": "that within units", "r2_overall": "the overall one, without the effects"}
# For each purpose: the tests that serve it, in words, and with their settings
_USUAL_TESTS: dict[str, list[tuple[str, str, Mapping[str, object]]]] = {
    "normality_p": [
        ("shapiro_wilk", "Shapiro and Wilk's", {}),
        ("anderson_darling", "Anderson and Darling's", {}),
        ("ks", "Kolmogorov and Smirnov's", {}),
        ("lilliefors", "Lilliefors's", {}),
        ("jarque_bera", "Jarque and Bera's", {}),
    ],
    "homoskedasticity_p": [
        ("breusch_pagan", "Breusch and Pagan's, studentised", {"studentised": True}),
        ("breusch_pagan", "Breusch and Pagan's, not studentised", {"studentised": False}),
        ("white", "White's", {}),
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


def _reset_on_regressors(outcome: Outcome, term: str) -> TestResult:
    fit = least_squares(outcome.single, "reset")
    x = stacked(fit.design.without("Intercept").x)
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    wide = np.hstack([stacked(fit.design.x), x**2, x**3])
    wide, residuals = np.delete(wide, aliased_columns(wide), axis=1), fit.innovations.ravel()
    df = (wide.shape[1] - len(fit.beta), fit.nobs - wide.shape[1])
    restricted, free = (float(own @ own) for own in (residuals, regress(wide, residuals).residuals))
    return TestResult.from_squares(restricted, free, df)


def _cd_unit_by_unit(is_local: bool, outcome: Outcome, term: str) -> TestResult:
    """What plm's pcdtest does with a formula."""
    fit = outcome.single
    x = np.dstack([np.ones_like(fit.design.y), fit.design.x]).transpose(1, 0, 2)
    y = fit.design.y.T[..., None]
    return pesaran_cd(replace(fit, innovations=(y - x @ np.linalg.pinv(x) @ y)[..., 0].T), local=is_local)


def _meaning(name: str, meant: str, title: str, endings: tuple[str, ...] = ("",)) -> Variant:
    readers = {name + ending: partial(_standard, meant + ending) for ending in endings}
    return Variant(f"{name}={meant}", title, kind=Kind.UNSTATED, readers=readers)


def _pvalue_of(test: str, settings: Mapping[str, object], outcome: Outcome, term: str) -> float:
    return outcome.but(**settings).own(f"{test}_p", term)


def _as_test(name: str, test: str, words: str, settings: Mapping[str, object]) -> Variant:
    key = f"{name}={':'.join(map(str, (test, *settings.values())))}"
    title = f"The test of {name.removesuffix('_p')} is {words}"
    return Variant(key, title, kind=Kind.UNSTATED, readers={name: partial(_pvalue_of, test, settings)})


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


def namesakes(recipe: Recipe, quantities: Collection[str]) -> Iterator[Variant]:
    """The other meanings of the quantities that are printed."""
    is_plain = recipe.model.estimator in LEAST_SQUARES and recipe.model.effects == "pooled"
    # After plain least squares, all the forms of R² are one.
    names = ("pseudo_r2",) if is_plain else ("r2", "corr2", "pseudo_r2")
    for name in (name for name in names if name in quantities):
        forms = _FORMS_OF_R2 | (_PANEL_FORMS_OF_R2 if recipe.is_panel else {})
        yield from (_meaning(name, form, f"R² is {words}") for form, words in forms.items() if form != name)
        title = "R² is the squared correlation of y with the fitted values"
        yield Variant(f"{name}=fitted", title, kind=Kind.UNSTATED, readers={name: _with_fitted})
    for name in (name for name in _USUAL_TESTS if name in quantities):
        yield from (_as_test(name, *usual) for usual in _USUAL_TESTS[name])
    if "wald" in quantities:
        yield _meaning("wald", "wald_slopes", "The Wald test is that of all slopes", ("", "_p", "_df"))
    for name in (name for name in ("sigma2", "sigma") if name in quantities):
        yield _meaning(name, f"{name}_ml", f"The printed {'σ²' if name == 'sigma2' else 'σ'} divides by n")
    if "lee_variance" in quantities or "lee_z" in quantities or "lee_p" in quantities:
        yield LEE_VARIANCE
    if "reset" in quantities:
        title = "RESET takes the squares and cubes of the regressors"
        yield Variant("reset=regressors", title, kind=Kind.UNSTATED, readers=readers_of("reset", _reset_on_regressors))
    for name in (name for name in ("pesaran_cd", "pesaran_cd_local") if name in quantities):
        title, test = (
            "The CD test is of a separate regression for each unit",
            partial(_cd_unit_by_unit, "local" in name),
        )
        yield Variant(f"{name}=by_unit", title, kind=Kind.UNSTATED, readers=readers_of(name, test))
    if "ks" in quantities:
        title = "The Kolmogorov-Smirnov test is against N(0, 1), so it rejects normal values of any other scale"
        yield Variant("ks_unscaled", title, kind=Kind.UNSTATED, readers=readers_of("ks", unscaled_ks))
