"""Setting a recipe's numbers against the printed ones, and weighing what a variant adds."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from statistics import median

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Cell, Variant
from spreplicate.audit.judge.bounds import (
    EPSILON,
    Bound,
    central_values,
    quick_bound,
    simulation_bound,
    with_refits,
    within_limits,
)
from spreplicate.audit.judge.slips import PADDED, harmless_slip
from spreplicate.audit.read.claims import Claim
from spreplicate.audit.source.printed import Printed, nearest_reading
from spreplicate.errors import SpreplicateError
from spreplicate.results.hypothesis import two_sided

# A variant must give this share of the numbers that it changes.
JOINT_SHARE = 0.7
# With this many digits gained chance is out of the question, and half is enough: the rest may have a cause of its own.
OVERWHELMING = 10.0
# One very long number should not outweigh the rest of its table.
MOST_DIGITS = 6.0
# A table "holds" when this share of its digits agree. Only then may a slip or a bound excuse a lone number.
HOLDING_SHARE = 0.6

# No program's noise typically moves coefficients by this share of their size.
FAR = 0.1
# A bound is cautious: the noise itself may be smaller by this power of ten.
CAUTION = 1.5


@dataclass(frozen=True)
class Comparison:
    claim: Claim
    value: float | None
    bound: Bound = field(default_factory=Bound)
    # The value was taken from the print, so that it agrees proves nothing.
    is_given: bool = False

    @cached_property
    def printed(self) -> Printed:
        return nearest_reading(self.claim.readings, self.value)

    @cached_property
    def exact(self) -> bool:
        """A random method's median giving the digits is luck."""
        return self.value is not None and not self.bound.is_random and self.printed.agrees(self.value)

    @cached_property
    def within_bound(self) -> bool:
        if self.value is None:
            return False
        return self.exact or self.printed.agrees(self.value, self.bound.below, self.bound.above)

    @cached_property
    def habit(self) -> Variant | None:
        if self.value is None or self.within_bound or self.bound.is_random:
            return None
        return harmless_slip(self.printed, self.value, self.bound.below, self.bound.above)

    @property
    def fits(self) -> bool:
        return self.within_bound or self.habit is not None

    def digits(self, rival: float | None = None) -> float:
        """How unlikely a chance agreement is, as a power of ten.

        A rival value nearby means that any variant lands close.
        """
        if self.printed.relation or self.is_given:
            return 0.0
        size = abs(self.printed.value)
        if rival is not None:
            size = min(max(size, abs(rival)), 10 * abs(self.printed.value - rival))
        width = self.printed.unit * (10 if self.habit is PADDED else 1.5) + (0 if self.exact else self.bound.width)
        return min(MOST_DIGITS, math.log10(max(size, width) / width))

    @property
    def distance(self) -> float:
        """The gap as a share of the printed value, and at most 1."""
        if self.value is None:
            return 1.0
        if self.fits:
            return 0.0
        return min(1.0, abs(self.value - self.printed.value) / max(abs(self.printed.value), self.printed.unit))


Assessment = Mapping[Claim, Comparison]


def assess(lab: Lab, recipe: Recipe, claims: Sequence[Claim], *, with_bounds: bool) -> Assessment:
    """Whole bounds can cost hundreds of refits, so a search asks for them only where a variant is already near."""
    cells = list(dict.fromkeys(claim.cell for claim in claims))
    try:
        outcome = lab.outcome(recipe)
    except SpreplicateError:
        return {claim: Comparison(claim, None) for claim in claims}
    values = central_values(lab, recipe, cells) if with_bounds else {cell: outcome.get(*cell) for cell in cells}
    bounds = {cell: quick_bound(outcome, cell) for cell in cells if outcome.get(*cell) is not None}
    found = _compared(outcome, claims, values, bounds)
    if with_bounds and (recipe.is_random or not all(item.exact or item.value is None for item in found.values())):
        found = _compared(outcome, claims, values, with_refits(lab, recipe, bounds))
    return found


def assess_values(lab: Lab, recipe: Recipe, claims: Sequence[Claim]) -> Assessment:
    """For asking only what the values are, and whether they are exact. A program's noise takes long to measure."""
    try:
        outcome = lab.outcome(recipe)
    except SpreplicateError:
        return {claim: Comparison(claim, None) for claim in claims}
    values = {claim.cell: outcome.get(*claim.cell) for claim in claims}
    bounds = {cell: simulation_bound(outcome, cell) for cell, value in values.items() if value is not None}
    return _compared(outcome, claims, values, bounds)


def _quick(claims: Sequence[Claim], lab: Lab, recipe: Recipe) -> list[tuple[float | None, Bound, bool]]:
    found = assess(lab, recipe, claims, with_bounds=False)
    return [(found[claim].value, found[claim].bound, found[claim].is_given) for claim in claims]


def assess_each(lab: Lab, recipes: Sequence[Recipe], claims: Sequence[Claim]) -> list[Assessment]:
    """`assess` without whole bounds, for many recipes."""
    return [
        {claim: Comparison(claim, *own) for claim, own in zip(claims, row, strict=True)}
        for row in lab.each(partial(_quick, claims), recipes)
    ]


def _compared(
    outcome: Outcome, claims: Sequence[Claim], values: Mapping[Cell, float | None], bounds: Mapping[Cell, Bound]
) -> Assessment:
    found, stopped = {}, outcome.recipe.model.stopped_at
    for claim in claims:
        if (value := values[claim.cell]) is None or claim.cell not in bounds:
            found[claim] = Comparison(claim, None)
            continue
        is_given = bool(stopped) and searched_name(outcome, claim) in stopped
        # A number is judged by the narrower bound if that covers it.
        for bound in (bounds[claim.cell].typical, bounds[claim.cell]):
            found[claim] = Comparison(claim, value, within_limits(bound, claim.quantity, value), is_given)
            if not any(bounds[claim.cell].tails) or found[claim].within_bound:
                break
    ratios = {claim.cell: item for claim, item in found.items() if claim.quantity.endswith("_z") and item.fits}
    for claim, item in found.items():
        ratio = ratios.get((claim.quantity.removesuffix("_p") + "_z", claim.term))
        if claim.quantity.endswith("_p") and item.bound.is_random and ratio and _are_single(claims, claim, ratio.claim):
            found[claim] = _following_from(ratio, item, outcome)
    return found


def _are_single(claims: Sequence[Claim], *own: Claim) -> bool:
    """Whether these cells are printed once each. Two printings may be two simulations."""
    return sum(claim.cell in (one.cell for one in own) for claim in claims) == len(own)


def sizes_within(interval: tuple[float, float]) -> tuple[float, float]:
    """The least and the greatest absolute value in it."""
    low, high = interval
    return 0 if low < 0 < high else min(abs(low), abs(high)), max(abs(low), abs(high))


def _following_from(ratio: Comparison, item: Comparison, outcome: Outcome) -> Comparison:
    """A simulated p-value has a wide bound of its own, but it must follow from its printed z, by t or by the normal."""
    assert item.value is not None
    least, most = sizes_within(ratio.printed.interval)
    df = outcome.recipe.reporting.impact_df or round(outcome.get("df_resid") or outcome.fit.nobs)
    smallest, largest = float(two_sided(most, None)) - EPSILON, float(two_sided(least, df)) + EPSILON
    sources = (*item.bound.sources[:1], "its printed z")
    return replace(item, bound=Bound(item.value - max(smallest, 0), largest - item.value, sources, is_random=True))


def searched_name(outcome: Outcome, claim: Claim) -> str:
    """The nonlinear parameter that a claim prints, in any of its forms, or nothing."""
    if claim.quantity in ("theta", "phi", "logit_theta"):
        return "theta"
    if claim.quantity != "coef" or outcome.extra or outcome.get(*claim.cell) is None:
        return ""
    return str(name) if (name := outcome.term(claim.term)) in ("rho", "lambda", "psi", "alpha") else ""


def fitting_share(assessment: Assessment, *, of_computed: bool = True) -> float:
    """The share of the numbers that agree. Those with fewer than three digits count for less."""
    items = [item for item in assessment.values() if item.value is not None or not of_computed]
    weights = [(min(max(item.printed.significant, 0.1), 3), item.fits) for item in items]
    return sum(weight for weight, fits in weights if fits) / (sum(weight for weight, _ in weights) or 1)


def estimates_hold(assessment: Assessment) -> bool:
    """Whether the printed coefficients, if there are any, mostly agree."""
    estimates = {
        claim: item for claim, item in assessment.items() if claim.quantity == "coef" and item.value is not None
    }
    return not estimates or fitting_share(estimates) >= HOLDING_SHARE


def table_holds(assessment: Assessment) -> bool:
    """Whether the estimates mostly agree, and so do the numbers as a whole."""
    return estimates_hold(assessment) and fitting_share(assessment) >= HOLDING_SHARE


def estimates_gap(assessment: Assessment) -> float:
    """The typical relative gap of the printed coefficients."""
    gaps = [item.distance for claim, item in assessment.items() if claim.quantity == "coef" and item.value is not None]
    return median(gaps or [0.0])


def distance(assessment: Assessment, base: Assessment) -> float:
    """The typical relative gap, on the numbers that the base leaves open."""
    left = [item for claim, item in assessment.items() if not base[claim].fits]
    if _gives_every_estimate(assessment, lambda item: item.value is not None):
        left = [item for item in left if item.value is not None] or left
    return median([item.distance for item in left] or [0.0])


def _gives_every_estimate(assessment: Assessment, is_given: Callable[[Comparison], bool]) -> bool:
    """What we cannot compute from such estimates, as from a rho that no model can have, says nothing against them."""
    estimates = [item for claim, item in assessment.items() if claim.quantity == "coef"]
    return len(estimates) > 2 and all(map(is_given, estimates))


@dataclass(frozen=True)
class Evidence:
    """What a variant gains over the base and what it loses, in digits, counting each distinct number once."""

    gained: float
    lost: float
    # How many more numbers agree
    numbers: int
    # The share of the numbers that it changes which then agree
    share: float
    changes_any: bool

    @property
    def digits(self) -> float:
        return self.gained - self.lost

    @property
    def is_joint(self) -> bool:
        return self.share >= (0.5 if self.digits >= OVERWHELMING else JOINT_SHARE)

    @property
    def is_rival(self) -> bool:
        """A variant that breaks numbers which already agree had no chance of passing by luck."""
        return self.changes_any and self.lost < 3


def differ(first: float | None, second: float | None, tolerance: float = 1e-9) -> bool:
    if first is None or second is None:
        return first is not second
    return not math.isclose(first, second, rel_tol=tolerance)


def refuting_digits(variant: Assessment, base: Assessment) -> float:
    """The evidence against a variant's noise: digits that agree exactly, though that noise would have blurred them."""
    found: dict[Cell, float] = {}
    for claim, item in variant.items():
        old = base[claim]
        if item.exact and old.exact and item.printed.significant and item.bound.width > old.bound.width:
            blurred = math.log10(item.bound.width / max(old.bound.width, item.printed.unit))
            found[claim.cell] = max(0.0, min(blurred, item.digits()) - CAUTION)
    return sum(found.values())


def weigh(variant: Assessment, base: Assessment) -> Evidence:
    gains: dict[tuple[str, str, str], float] = {}
    losses: dict[tuple[str, str, str], float] = {}
    changed = {}
    gives_every_estimate = _gives_every_estimate(variant, lambda item: item.fits)
    for claim, item in variant.items():
        old, key = base[claim], (claim.model, *claim.cell)
        if gives_every_estimate and item.value is None and not old.fits:
            continue
        if not differ(item.value, old.value, 1e-7) and item.fits <= old.fits:
            continue
        changed[claim] = item
        if item.fits != old.fits:
            tally, winner, rival = (gains, item, old) if item.fits else (losses, old, item)
            tally[key] = max(tally.get(key, 0), winner.digits(rival.value))
    share = fitting_share(changed, of_computed=False)
    lost = sum(losses.values()) + refuting_digits(variant, base)
    return Evidence(sum(gains.values()), lost, len(gains) - len(losses), share, bool(changed))
