"""A second look at a model whose data may come from a rounded appendix, although nobody has said so."""

from dataclasses import replace

from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge.bounds import values_under
from spreplicate.audit.judge.evidence import estimates_hold
from spreplicate.audit.judge.search import Search

# Each bound for rounded data takes a hundred fits, so the second search is a short one.
BUDGET = 60
# A few redraws show how far rounding moves a number. Its whole bound reaches less than this many times as far.
REDRAWS, REACH = 3, 20


def may_be_rounded(search: Search) -> bool:
    """Whether rounding is only assumed, and moves any number that disagrees by as much as its last digit."""
    if "rounded" not in search.statement.assumed or search.recipe.is_noisy or not search.is_open:
        return False
    items = [item for item in search.best.assessment.values() if not item.fits and item.value is not None]
    recipe = search.recipe.varied(search.best.variants).but(impacts="delta")
    recipes = [recipe, *(recipe.but(rounded=True, redraw=seed) for seed in range(REDRAWS))]
    values = values_under(search.lab, recipes, [item.claim.cell for item in items])
    moved = abs(values[1:] - values[0]).max(axis=0)
    # Estimates that agree leave no cause to be found, and rounding must close the gap by itself.
    has_cause_open = not estimates_hold(search.best.assessment)
    gaps = [item.printed.unit if has_cause_open else abs(item.printed.value - (item.value or 0)) for item in items]
    return bool((REACH * moved >= gaps).any())


def with_rounding(study: Study, search: Search) -> Search:
    """The search with the bound for rounded data, if that gives more numbers."""
    short = replace(study, budget=min(study.budget, BUDGET))
    again = Search(short, search.lab, search.recipe.but(rounded=True), search.claims)
    again.run({variant.key for variant in search.best.stack}, only_shown=estimates_hold(search.best.assessment))
    return again if estimates_hold(again.best.assessment) and again.best.fitting > search.best.fitting else search
