"""The choices and slips that many authors share, which the search tries unprompted."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

import numpy as np

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import INSTRUMENTAL, LEAST_SQUARES, LIKELIHOOD, Recipe
from spreplicate.audit.compute.regions import Regions
from spreplicate.audit.compute.variant import Kind, Variant, setting
from spreplicate.audit.inputs.accidents import accidental_joins
from spreplicate.audit.judge.namesakes import UNSIGNED, namesakes, with_unsigned_ratios
from spreplicate.audit.programs import robust_errors
from spreplicate.audit.read.claims import Claim
from spreplicate.design.formula import Formula
from spreplicate.models.by_name import options_of
from spreplicate.models.checks import EFFECTS, FIXED_EFFECTS
from spreplicate.models.panel_instruments import MOMENTS
from spreplicate.models.standard_errors import COUNTING_EFFECTS
from spreplicate.numerics.sandwich import KERNELS, SANDWICHES
from spreplicate.rcode.releases import SNAP_IN_DEGREES, SNAP_IN_METRES
from spreplicate.registry import ESTIMATORS, M_ESTIMATION, fitted_by, is_system
from spreplicate.tables.maps import MAP_SUFFIXES
from spreplicate.weights.links import ORDERS
from spreplicate.weights.points import METRIC_WORDS
from spreplicate.weights.styles import STYLES

# A choice that texts seldom state. It is a departure only in a study that does state it.
_open_choice = partial(setting, kind=Kind.UNSTATED)
_EFFECTS_IN_WORDS = {
    "pooled": "with no effects (pooled)",
    "unit": "with fixed effects of the units",
    "time": "with fixed effects of the periods",
    "twoway": "with fixed effects of both units and periods",
    "random": "with random effects",
}


def candidates(lab: Lab, recipe: Recipe, claims: Sequence[Claim]) -> list[Variant]:
    """Those that could change any of these claims, the commonest first."""
    quantities = {claim.quantity for claim in claims}
    found = [*accidental_joins(lab, recipe), *_of_weights(lab, recipe)]
    found += [*_of_reporting(recipe, quantities), *namesakes(recipe, quantities)]
    found += [UNSIGNED] * bool(with_unsigned_ratios(claims))
    if recipe.model.estimator != "describe":
        found += [*_of_model(recipe), *_of_options(recipe), *_of_demeaned_data(recipe)]
    if recipe.is_random and "coef" not in quantities:
        # Resampled numbers alone cannot show another estimator, and each would need a bootstrap of its own.
        found = [variant for variant in found if "estimator" not in variant.changes]
    return [variant for variant in found if recipe.is_changed_by(variant)]


def _of_weights(lab: Lab, recipe: Recipe) -> Iterator[Variant]:
    sample = recipe.sample
    if not sample.weights:
        return
    yield from _of_order(lab, recipe)
    if sample.build and sample.build != "economic":
        for metric, words in METRIC_WORDS.items():
            yield _open_choice("metric", metric, f"Distances are measured {words}")
    is_binary = np.all(lab.weights(recipe.but(style="raw")).sparse.data == 1)
    for style in ("B", "W", "raw", "spectral", "C", "S", "minmax", "U"):
        if not (style == "raw" and is_binary):
            title = f"The print follows from {STYLES[style]} weights (style {style}), not {STYLES[sample.style]} ones"
            reason = "A spatial coefficient's size and meaning depend on how the weights are scaled."
            yield setting("style", style, title, reason)
    if sample.style == "S" and lab.weights(recipe).islands:
        title = "Style S sums to the number of all units, islands too, as in spdep from 1.3-9"
        yield setting("counts_islands", True, title, kind=Kind.CONVENTION)
    if Path(sample.weights).suffix.lower() in MAP_SUFFIXES and not sample.build:
        is_in_degrees = Regions(lab, sample, sample.weights).shapes().is_in_degrees
        snap = SNAP_IN_DEGREES if is_in_degrees else SNAP_IN_METRES
        yield _open_choice("snap", snap, "Boundaries within 10 mm touch, as in spdep from 1.3-6")
    yield setting("transpose", True, "The print follows when the weights matrix is transposed")


def _of_order(lab: Lab, recipe: Recipe) -> Iterator[Variant]:
    """A file that numbers its units out of order means one thing to spdep, and another to GeoDa."""
    if not (taken := lab.weights(recipe).as_listed.order):
        return
    other = "file" if taken == "number" else "number"
    title = f"the weights' units are taken {ORDERS[other]}"
    if not recipe.sample.id or recipe.sample.match == "position":
        yield _open_choice("weights_order", other, title[0].upper() + title[1:])
    else:
        changes = {"match": "position", "weights_order": other}
        title = f"The print follows when rows are matched by position, not by id, and {title}"
        yield Variant(f"match=position+weights_order={other}", title, changes=changes)


def _of_model(recipe: Recipe) -> Iterator[Variant]:
    model = recipe.model
    if is_system(model.estimator):
        for spatial in ("lag", "error", "both"):
            yield setting("spatial", spatial, f'The print follows from a system with spatial = "{spatial}"')
        return
    has_intercept = () in Formula.parse(model.formula or "").terms if model.intercept is None else model.intercept
    yield setting(
        "intercept", not has_intercept, f"The print follows {'without' if has_intercept else 'with'} an intercept"
    )
    for effects in EFFECTS if recipe.is_panel else ():
        if effects != model.effects:
            yield setting("effects", effects, f"The print follows {_EFFECTS_IN_WORDS[effects]}")
    if not recipe.sample.weights or model.stage or model.estimator in fitted_by(M_ESTIMATION):
        return
    yield setting(
        "estimator",
        "ols_wy",
        "The print follows from least squares with Wy as an ordinary regressor",
        "Wy is correlated with the error, so these estimates are biased.",
    )
    for other, entry in ESTIMATORS.items():
        is_alternative = other not in ("ols_wy", "dynamic") and not entry.is_system and entry.method != M_ESTIMATION
        if is_alternative and ("time" in options_of(other) or not recipe.is_panel):
            yield setting("estimator", other, f"The print follows from the estimator {other}, not {model.estimator}")


def _of_options(recipe: Recipe) -> Iterator[Variant]:
    estimator, effects = recipe.model.estimator, recipe.model.effects
    if estimator in INSTRUMENTAL:
        for lags in (["WX"], ["WX", "W2X"], ["WX", "W2X", "W3X"]) if "rho" in ESTIMATORS[estimator].parameters else ():
            yield _open_choice("spatial_instruments", lags, f"The spatial instruments are {' and '.join(lags)}")
        for vcov in ("classical", "HC0", "HC1"):
            yield _open_choice("vcov", vcov, f"The standard errors are {vcov}")
    if estimator in LEAST_SQUARES:
        for vcov in ("classical", "HC1", "HC0", "HC2", "HC3", *["cluster", "driscoll_kraay"] * recipe.is_panel):
            yield _open_choice("vcov", vcov, f"The standard errors are {SANDWICHES.get(vcov, vcov)}")
    if estimator in LIKELIHOOD:
        sources = {
            "information": "come from the information matrix",
            "observed": "come from the observed Hessian",
            "profile": "come from the curvature of the profile likelihood",
            "conditional": "treat rho as known",
        }
        yield from (_open_choice("vcov", vcov, f"The standard errors {source}") for vcov, source in sources.items())
    has_wx = (estimator in ESTIMATORS and ESTIMATORS[estimator].durbin_form_of) or recipe.setting("durbin")
    if isinstance(recipe.setting("durbin"), tuple):  # A page break may have cut the last rows off.
        yield setting("durbin", True, "The print follows when every regressor is lagged")
    if has_wx and recipe.sample.style != "W":
        yield _open_choice("lag_constant", False, "The constant is not among the lagged regressors")
    of_random_effects = ("ec2sls", "g2sls") if estimator in INSTRUMENTAL else ("ml", "swar")
    others: dict[str, Sequence[object]] = {
        "lee_yu": (True, False) if effects in FIXED_EFFECTS else (),
        "demean_first": (True,) if effects in ("time", "twoway") else (),
        "error_form": ("kkp", "baltagi") if effects == "random" else (),
        "method": ("fgls", "ml") if is_system(estimator) else of_random_effects * (effects == "random"),
        "instruments": ("own", "all") if recipe.setting("method") == "3sls" else (),
        "bias_correction": (True, False),
        "small_sample": (True,) if recipe.setting("vcov") == "cluster" else (),
        "hac_kernel": tuple(KERNELS) if recipe.setting("vcov") == "hac" else (),
        "divisor": ("n-1",) if is_system(estimator) else ("n-k", "n", *["within"] * (effects == "unit")),
        "moments": MOMENTS if recipe.is_panel else ("nonlinear", "linear", "heteroskedastic"),
        "filter_instruments": (True, False),
        "lag_intercept": (True, False) if recipe.sample.style != "W" else (),
        "psi": ("bisquare", "huber"),
        "mad": ("median", "zero"),
        "rules": ("yasin2020", "converge"),
    }
    for key in (key for key in others if key in options_of(estimator)):
        yield from (_open_choice(key, value, f"The print follows with {key} = {value}") for value in others[key])


def _of_demeaned_data(recipe: Recipe) -> Iterator[Variant]:
    """White's errors as plm has them, in the form that the recipe names or in another."""
    estimator = recipe.model.estimator
    if recipe.model.effects not in FIXED_EFFECTS or "count_effects" not in options_of(estimator):
        return
    yield from robust_errors.of_demeaned_data(recipe)
    for vcov in COUNTING_EFFECTS:
        is_offered = estimator in LEAST_SQUARES or (estimator in INSTRUMENTAL and vcov == "HC1")
        if is_offered and vcov != recipe.setting("vcov"):
            named = _open_choice("vcov", vcov, f"The standard errors are {vcov} of the demeaned data")
            yield replace(named, key=f"{named.key}, demeaned", adjust=robust_errors.EFFECTS_NOT_COUNTED.adjust)


def _of_reporting(recipe: Recipe, quantities: set[str]) -> Iterator[Variant]:
    if recipe.model.estimator != "describe":
        yield _open_choice("swap_greek", True, "The lag's parameter is called lambda, and the error's rho")
        for divisor in ("n", "n-k"):
            yield _open_choice("variance_divisor", divisor, f"The residual variance is divided by {divisor}")
    if quantities & {"p", "effect_p", "ci_low", "ci_high", "direct_p", "indirect_p", "total_p"}:
        yield _open_choice("p_from", "t", "The p-values come from the t distribution, not the normal")
        yield _open_choice("p_from", "z", "The p-values come from the normal distribution, not t")
    if quantities & {"p", "stars"}:
        yield _open_choice(
            "p_from", "lr", "The spatial parameter's p-value is the likelihood-ratio test's, not the Wald test's"
        )
    if quantities & {"p", "effect_p"}:
        sides = 3 - recipe.reporting.sides
        yield setting("sides", sides, f"The p-values are {'one' if sides == 1 else 'two'}-sided")
    if quantities & {"aic", "bic"}:
        yield _open_choice("aic_counts_variance", False, "AIC and BIC count neither σ² nor lambda")
    yield from _of_local_statistics(quantities)
    if "reset" in quantities:
        for powers in ([2, 3, 4], [2]):
            yield _open_choice("reset_powers", powers, f"RESET takes the powers up to {powers[-1]}")
    if any(
        quantity.startswith(("moran", "geary", "getis_ord", "lee", "join_count", "correlogram"))
        for quantity in quantities
    ):
        for alternative in ("two-sided", "greater", "less"):
            yield _open_choice(
                "alternative", alternative, f'The test of dependence has the alternative "{alternative}"'
            )
        for method in ("normality", "randomisation"):
            yield _open_choice("moran_method", method, f"The test of dependence is under {method}")
    if recipe.is_panel and any("lm_" in quantity for quantity in quantities):
        yield _open_choice("projection", "period", "The LM tests project period by period, as Elhorst's routines do")
    if any(quantity.startswith("breusch_pagan") for quantity in quantities):
        yield _open_choice("studentised", False, "The Breusch-Pagan test is not studentised")


def _of_local_statistics(quantities: set[str]) -> Iterator[Variant]:
    if not any(quantity.startswith("local_") for quantity in quantities):
        return
    title = "Local Moran is (n - 1) / n of spdep's, as in GeoDa and esda"
    yield setting("local_divisor", "n-1", title, kind=Kind.CONVENTION)
    yield _open_choice("local_method", "randomisation", "The moments of local Moran deal out every value")
    for side in ("greater", "folded", "less"):
        yield _open_choice("local_alternative", side, f'The local p-values have the alternative "{side}"')
