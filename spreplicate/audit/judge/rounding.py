"""A second look at a model whose data may come from a rounded appendix, although nobody has said so."""

import math
from collections.abc import Mapping
from dataclasses import replace
from statistics import median

import numpy as np

from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge.bounds import values_under
from spreplicate.audit.judge.evidence import Comparison, estimates_gap, estimates_hold
from spreplicate.audit.judge.search import Search

# Each bound for rounded data takes a hundred fits, so the second search is a short one.
BUDGET = 60
# A few redraws show how far rounding moves a number. Its whole bound reaches less than this many times as far.
REDRAWS, REACH = 3, 20
# A gap that rounding did cause is seldom more than this many times as far.
LIKELY_REACH = 3
# This many digits that rounding would have blurred rule it out.
REFUTING_DIGITS = 3.0


def _moved(search: Search) -> dict[Comparison, float]:
    """How far a few redraws move each number, if rounding is only assumed and some number disagrees."""
    if "rounded" not in search.statement.assumed or search.recipe.is_noisy or not search.is_open:
        return {}
    items = [item for item in search.best.assessment.values() if item.value is not None]
    recipe = search.recipe.varied(search.best.variants).but(impacts="delta")
    recipes = [recipe, *(recipe.but(rounded=True, redraw=seed) for seed in range(REDRAWS))]
    values = values_under(search.lab, recipes, [item.claim.cell for item in items])
    return dict(zip(items, np.nan_to_num(abs(values[1:] - values[0]).max(axis=0)), strict=True))


def _gap(item: Comparison) -> float:
    return abs(item.printed.value - (item.value or 0))


def looks_rounded(search: Search) -> bool:
    """Whether the estimates disagree, and most of those that do by about as much as rounding moves them."""
    if estimates_hold(search.best.assessment):
        return False
    estimates = {item: move for item, move in _moved(search).items() if item.claim.quantity == "coef" and not item.fits}
    return bool(estimates) and median(move / _gap(item) for item, move in estimates.items()) >= 1 / LIKELY_REACH


def may_be_rounded(search: Search) -> bool:
    """Whether rounding moves the numbers enough to account for any that disagree."""
    if not (moved := _moved(search)):
        return False
    if estimates_hold(search.best.assessment):
        return _may_close_a_gap(moved)
    return _may_hide_a_cause(moved, min(search.screening.nearest_gap, estimates_gap(search.best.assessment)))


def _may_close_a_gap(moved: Mapping[Comparison, float]) -> bool:
    """Estimates that agree leave no cause to be found, and rounding must close a gap by itself."""
    estimates = [item for item in moved if item.claim.quantity == "coef" and item.exact]
    # Digits that agree though rounding would have blurred them show that these very data were used.
    if sum(math.log10(max(moved[item] / item.printed.unit, 1)) for item in estimates) >= REFUTING_DIGITS:
        return False
    return any(REACH * moved[item] >= _gap(item) for item in moved if not item.fits)


def _may_hide_a_cause(moved: Mapping[Comparison, float], nearest_gap: float) -> bool:
    """Rounding must reach the last digits, and some variant's estimates must have come within its reach."""
    if not any(REACH * moved[item] >= item.printed.unit for item in moved if not item.fits):
        return False
    estimates = [item for item in moved if item.claim.quantity == "coef"]
    shares = [moved[item] / max(abs(item.value or 0), item.printed.unit) for item in estimates]
    return REACH * median(shares) >= nearest_gap


def with_rounding(study: Study, search: Search) -> Search:
    """The search with the bound for rounded data, if that gives more numbers."""
    short = replace(study, budget=min(study.budget, BUDGET))
    again = Search(short, search.lab, search.recipe.but(rounded=True), search.claims)
    again.run({variant.key for variant in search.best.stack}, only_shown=estimates_hold(search.best.assessment))
    return again if estimates_hold(again.best.assessment) and again.best.fitting > search.best.fitting else search
