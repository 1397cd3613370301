"""What the programs for panels share: plain fixed effects, tests on transformed data, and comparisons of two fits."""

import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.optimiser import stopping_points
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.coefficients import effect_terms, error_scale, pvalue
from spreplicate.audit.compute.quantities.columns import SUMMARIES
from spreplicate.audit.compute.quantities.tests import readers_of, under_named_effects
from spreplicate.audit.compute.terms import match_term
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.programs.program import approximation, convention
from spreplicate.diagnostics.auxiliary import without_effects
from spreplicate.diagnostics.lm_names import lm_result
from spreplicate.errors import OptionError, SpreplicateError
from spreplicate.models.checks import FIXED_EFFECTS
from spreplicate.numerics.dependence import LM_STATISTICS, ResidualSpace
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.linear import quadratic_form, regress, stacked
from spreplicate.numerics.omega import demean
from spreplicate.numerics.within import pooled_information
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.likelihood import LikelihoodFit

Readers = dict[str, Callable[[Outcome, str], float]]
# A correction is undone by repeated subtraction. It moves little with the estimate, so few rounds reach this.
UNDOING_TOLERANCE, UNDOING_ROUNDS = 1e-9, 12
_NUMBERED_EFFECT = re.compile(r"([st])fe\s*(\d+)")


def remainder(fit: Fit) -> FloatArray:
    """y - rho Wy - Xβ, which still holds the effects."""
    regressors, positions = fit.regressors_with_lag()
    return fit.design.y - regressors @ fit.values[positions]


def spatial_terms(fit: Fit) -> list[str]:
    return [name for name in ("rho", "lambda") if name in fit.terms]


def is_random_lag(fit: Fit) -> bool:
    return fit.effects == "random" and spatial_terms(fit) == ["rho"]


def within_information(
    fit: Fit, sigma2: float, counts: tuple[int, int] | None = None, *, centred: bool = False
) -> FloatArray:
    """The information on the fit's terms and σ², as though its transformed data were a pooled sample."""
    design = fit.design
    lag = filter_at(design.w.jacobian(), fit.rho) if "rho" in fit.terms else None
    error = filter_at(design.m.jacobian(), fit.lam) if "lambda" in fit.terms else None
    return pooled_information(without_effects(fit, design.x), fit.beta, sigma2, lag, error, counts, centred=centred)


def restated(fit: Fit, *, covariance: FloatArray | None = None, **statistics: float) -> Fit:
    """The fit with other statistics, and perhaps another covariance, which may run on beyond the terms."""
    size = len(fit.terms)
    own = fit.covariance if covariance is None else covariance[:size, :size].copy()
    return replace(fit, covariance=own, statistics={**fit.statistics, **statistics})


def moved_to(fit: Fit, values: FloatArray) -> Fit:
    """A fit with fixed effects, at other values of its terms."""
    moved = replace(fit, values=values.copy(), known_impact_weights=None)
    return replace(moved, disturbances=demean(remainder(moved), fit.effects))


def likelihood_fit(outcome: Outcome, **settings: Any) -> LikelihoodFit:
    """The library's fit of the outcome's model under other settings, before any variant adjusts it."""
    fit = outcome.lab.fit(outcome.recipe.but(**settings))
    if not isinstance(fit, LikelihoodFit):
        raise OptionError("This applies to a single equation that is fitted by maximum likelihood.")
    return fit


def corrected_fit(outcome: Outcome, corrected: Callable[[Mapping[str, float] | None], Fit]) -> Fit:
    """A fit that a program corrects after its search. `corrected` makes it from the point where the search stopped.

    A recipe's `stopped_at` comes from the print, and so is the corrected point: the search's own is solved for.
    """
    printed = outcome.recipe.model.stopped_at
    stop, fit = dict(printed), corrected(printed or None)
    for _ in range(UNDOING_ROUNDS):
        gaps = {name: float(fit.params[name]) - value for name, value in printed.items()}
        if all(abs(gap) < UNDOING_TOLERANCE for gap in gaps.values()):
            break
        stop = {name: value - gaps[name] for name, value in stop.items()}
        fit = corrected(stop)
    return fit


def once_per_fit(
    build: Callable[[Outcome], Fit], applies: Callable[[Fit], bool] = lambda fit: True
) -> Callable[[Outcome, Any], Any]:
    """An adjustment of likelihood fits, worked out once for all the ways of reporting each.

    It also meets the other models with which a test or the search compares this one, hence `applies`.
    """

    def adjust(outcome: Outcome, fit: Any) -> Any:
        if not isinstance(fit, LikelihoodFit) or not applies(fit):
            return fit
        reporting = outcome.recipe.reporting
        key = (build, fit, reporting.logdet_probes, reporting.seed)
        return outcome.lab.once("adjusted", key, lambda: build(outcome))

    return adjust


def sorted_units(fit: Fit) -> list[int]:
    """The units' positions in the order in which R sorts their ids: numbers by size, and names whatever their case."""
    ids = [str(unit) for unit in fit.design.layout.units]
    keys: list[Any] = [int(id) for id in ids] if all(map(str.isdecimal, ids)) else [id.casefold() for id in ids]
    return sorted(range(len(ids)), key=keys.__getitem__)


def _cells_of_effect(fit: Fit, term: str, by_id: bool) -> tuple[slice, slice]:
    """The periods and units that an effect covers. Programs number them, "sfe 3" or "tfe 2", or give their labels.

    Units are numbered in the weights' order or, `by_id`, in that of their sorted ids.
    """
    layout, everything = fit.design.layout, slice(None)
    labels: dict[str, Sequence[Any]] = {
        "s": layout.units.tolist() if fit.effects != "time" else [],
        "t": layout.periods.tolist() if fit.effects != "unit" and layout.periods is not None else [],
    }
    if numbered := _NUMBERED_EFFECT.fullmatch(term):
        kind, position = numbered[1], int(numbered[2]) - 1
        if not 0 <= position < len(labels[kind]):
            raise OptionError(f'The model has no fixed effect "{term}".')
        position = sorted_units(fit)[position] if by_id and kind == "s" else position
    else:
        terms = effect_terms([*labels["s"], *labels["t"]])
        position = terms.index(str(match_term(term, terms)))
        kind, position = ("s", position) if position < len(labels["s"]) else ("t", position - len(labels["s"]))
    own = slice(position, position + 1)
    return (everything, own) if kind == "s" else (own, everything)


def effect_level(outcome: Outcome, term: str, *, inverted: bool, by_id: bool) -> tuple[float, float]:
    """The plain average of the remainder over an effect's cells, or over all for no term, with its standard error.

    The error takes the spatial parameters as known. Not `inverted`, it has X'X where the inverse belongs.
    """
    fit = outcome.single
    if fit.effects not in FIXED_EFFECTS:
        raise OptionError("The model has no fixed effects.")
    cells = _cells_of_effect(fit, term, by_id) if term else (slice(None), slice(None))
    x, values = fit.design.x, outcome.once("remainder", lambda: remainder(fit))[cells]

    def middle() -> FloatArray:
        within = stacked(demean(x, fit.effects))
        return regress(within, within[:, 0]).inverse_gram if inverted else within.T @ within

    means = x[cells].mean(axis=(0, 1))
    variance = fit.sigma2 * (1 / values.size + means @ outcome.once(("within gram", inverted), middle) @ means)
    return float(values.mean()), float(np.sqrt(variance)) * error_scale(outcome)


def effect_readers(*, inverted: bool = True, by_id: bool = False) -> Readers:
    level = partial(effect_level, inverted=inverted, by_id=by_id)

    def of_term(quantity: str, part: int, outcome: Outcome, term: str) -> float:
        is_mean_effect = outcome.term(term) == "Intercept" and "Intercept" not in outcome.fit.terms
        return level(outcome, "")[part] if is_mean_effect else outcome.standard(quantity, term)

    def level_ratio(outcome: Outcome, term: str) -> float:
        return outcome.own("effect_level", term) / outcome.own("effect_level_se", term)

    return {
        "coef": partial(of_term, "coef", 0),
        "se": partial(of_term, "se", 1),
        "effect": lambda outcome, term: level(outcome, term)[0] - level(outcome, "")[0],
        "effect_level": lambda outcome, term: level(outcome, term)[0],
        **dict.fromkeys(("effect_se", "effect_level_se"), lambda outcome, term: level(outcome, term)[1]),
        "effect_level_t": level_ratio,
        "effect_level_p": lambda outcome, term: pvalue(outcome, level_ratio(outcome, term)),
    }


def _lm_test(name: str, outcome: Outcome, term: str) -> TestResult:
    def statistics() -> dict[str, FloatArray]:
        fit, by_period = outcome.single, outcome.recipe.reporting.projection == "period"
        space = ResidualSpace(without_effects(fit, fit.design.x), fit.design.w.sparse, "pooled", by_period)
        return space.lm_statistics(without_effects(fit, fit.design.y)[..., None])

    return lm_result(name, float(outcome.once("transformed lm", statistics)[name][0]), 1)


def test_readers(tests: Mapping[str, Callable[[Outcome, str], TestResult]]) -> Readers:
    return {quantity: read for name, test in tests.items() for quantity, read in readers_of(name, test).items()}


def residual_readers(residuals: Callable[[Fit], FloatArray]) -> Readers:
    """The summary of a program's own kind of residuals."""

    def read(name: str, outcome: Outcome, term: str) -> float:
        return float(SUMMARIES[name](residuals(outcome.single).ravel()))

    return {f"resid_{name}": partial(read, name) for name in SUMMARIES}


def durbin_watson(residuals: FloatArray) -> float:
    return float(np.sum(np.diff(residuals) ** 2) / np.sum(residuals**2))


def twin(outcome: Outcome, **settings: Any) -> Outcome:
    """Another model by the same program, at its own maximum."""
    return outcome.but(stopped_at=None, loglik_shift=0.0, **settings)


def other_effects(outcome: Outcome, term: str, **settings: Any) -> Outcome:
    """What a Hausman test compares the model with: the one that the term names, or else its twin."""
    model = outcome.lab.related(term, outcome.recipe).recipe.model if term else None
    if model is None:
        is_random = outcome.recipe.model.effects == "random"
        return twin(outcome, effects="unit" if is_random else "random", components=None, lee_yu=None, **settings)
    own = {"effects": model.effects, "components": None, "lee_yu": None, "error_form": None, **model.options}
    return twin(outcome, estimator=model.estimator, formula=model.formula, **{**settings, **own})


def hausman_contrast(first: Fit, second: Fit, *, spatial: bool) -> tuple[float, int]:
    """d'(V_fixed - V_random)^(-1) d, which may be negative, and the length of d. `spatial` includes rho and lambda."""
    if (first.effects == "random") == (second.effects == "random"):
        raise OptionError("Hausman's test compares a fit with fixed effects and one with random effects.")
    fixed, random = (second, first) if first.effects == "random" else (first, second)
    shared = [term for term in fixed.terms if term in random.terms and (spatial or term not in spatial_terms(fixed))]
    gap = (fixed.params[shared] - random.params[shared]).to_numpy()
    spread = fixed.cov_params().loc[shared, shared] - random.cov_params().loc[shared, shared]
    return quadratic_form(gap, spread.to_numpy()), len(shared)


def hausman_noise(
    other: Callable[[Outcome, str], Outcome], test: Callable[[Fit, Fit], TestResult]
) -> Callable[[Outcome, Cell], tuple[float, float]]:
    """How far the statistic moves with the point where the other fit's search stopped."""

    def noise(outcome: Outcome, cell: Cell) -> tuple[float, float]:
        if cell[0] not in ("hausman", "hausman_p"):
            return 0, 0
        centre, below, above = outcome.value(*cell), 0.0, 0.0
        tested, term = under_named_effects(outcome, cell[1])
        for _, recipes in stopping_points(outcome.lab, other(tested, term).recipe):
            results = _attempts(lambda r: test(tested.single, outcome.lab.outcome(r).single), recipes)
            gaps = [0.0, *((r.statistic if cell[0] == "hausman" else r.pvalue) - centre for r in results)]
            below, above = below - min(gaps), above + max(gaps)
        return below, above

    return noise


def _attempts(test: Callable[[Any], TestResult], inputs: Iterable[Any]) -> list[TestResult]:
    results = []
    for given in inputs:
        try:
            results.append(test(given))
        except SpreplicateError:  # The point lies outside the admissible interval, where no search stops.
            continue
    return results


def hausman_variants(
    key: str, title: str, other: Callable[[Outcome, str], Outcome], test: Callable[[Fit, Fit], TestResult]
) -> tuple[Any, Any]:
    """A program's form of Hausman's test, and its noise."""

    def of_outcome(outcome: Outcome, term: str) -> TestResult:
        outcome, term = under_named_effects(outcome, term)
        return test(outcome.single, other(outcome, term).single)

    return (
        convention(key, title, readers=readers_of("hausman", of_outcome)),
        approximation(f"{key}_noise", "where the other fit's search stopped", noise=hausman_noise(other, test)),
    )


PLAIN_EFFECTS = convention(
    "plain_effects",
    "The fixed effects are plain averages, and their errors take rho and lambda as known",
    readers=effect_readers(),
)
SORTED_EFFECTS = replace(PLAIN_EFFECTS, readers=effect_readers(by_id=True))
LM_ON_TRANSFORMED = convention(
    "lm_on_transformed",
    "The LM tests treat the demeaned data as a pooled sample",
    readers=test_readers({name: partial(_lm_test, name) for name in LM_STATISTICS}),
)
