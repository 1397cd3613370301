"""Confirming a slip by exact fits, and weighing it against all that was tried."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.edits import Value
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.judge.accounts import Combination, Explanation
from spreplicate.audit.judge.evidence import HOLDING_SHARE, JOINT_SHARE, Assessment, distance, fitting_share, weigh
from spreplicate.audit.judge.places.mistyping import mistypings
from spreplicate.audit.judge.places.proof import digits_by_subject
from spreplicate.audit.judge.places.screens import Screens, estimates_mostly_fit
from spreplicate.audit.judge.places.suspects import OPENING, Suspect, variant_of
from spreplicate.audit.judge.places.values import fitted_values
from spreplicate.audit.judge.search import MARGIN, Search
from spreplicate.errors import SpreplicateError
from spreplicate.numerics.dependence import LM_STATISTICS
from spreplicate.tables.columns import numeric_column

# There are about ten kinds of slip, and choosing one of them costs a digit.
OF_KINDS = 1.0
# And there are about thirty variants that change the estimates.
OF_VARIANTS = 1.5
# A slip must give this share of the numbers that it changes, and every estimate.
WHOLE_SHARE = 0.85
# Of the edits that come near without giving the digits, this many are looked at with bounds and other programs.
MOST_NEAR, NEAR_SHARE = 2, 0.05
MOST_LISTED = 6
# Weighing a slip tries every program on it, so only so many are weighed in all.
MOST_WEIGHED = 8
_OF_WEIGHTS = ("moran", "moran_z", "geary", "s1", "s2", "links", *LM_STATISTICS)


@dataclass(frozen=True)
class Placed:
    variant: Variant
    explanation: Explanation
    # The digits that it predicts, less those that the search could have matched by luck
    surplus: float


class Locator:
    """One model's search for a slip, on top of some of the variants that it has accepted."""

    def __init__(self, search: Search, stack: Combination) -> None:
        self.search, self.lab, self.stack = search, search.lab, stack
        # A variant that the search has not accepted must be proved together with the slip, and is itself a choice.
        self.is_paired = not set(stack) <= set(search.best.stack)
        makers = search.accountant.makers(stack)
        # A program that was guessed only with the help of an early stop may have been fitted to the slip.
        is_sure = not search.best.stop or search.accountant.is_known(search.best.maker)
        maker = search.best.maker if stack == search.best.stack and is_sure else makers[0]
        self.variants = (*maker.without_approximations().conventions, *stack)
        self.recipe = search.recipe.varied(self.variants)
        self.base = search.accountant.assess(self.variants, with_bounds=False)
        self.near_left, self.weighings_left = MOST_NEAR, MOST_WEIGHED

    def run(self) -> bool:
        """Whether a slip was located. If so, it is now the search's explanation."""
        possible = digits_by_subject(self.lab.outcome(self.recipe), self.base, None, self.base)
        if sum(digits > 0 for digits in possible) < 2 or sum(possible) < MARGIN + OF_KINDS:
            # Where the estimates agree, a stray number is no sign of a slip in the inputs.
            self.search.has_too_few_digits |= not (estimates_mostly_fit(self.base) or self.is_paired)
            return False
        screens = Screens(self.lab, self.recipe, self.base, self.search.budget)
        placed: list[Placed] = []
        for suspects in screens.rounds(in_depth=not self.is_paired):
            placed += self._confirmed(suspects)
            if any(own.surplus >= MARGIN for own in placed):
                break
        self.search.places_tried += screens.tried
        if not placed:
            return False
        most = max(own.explanation.fitting for own in placed)
        distinct = {own.variant.key: own for own in reversed(placed) if own.explanation.fitting == most}
        best, *rivals = sorted(distinct.values(), key=lambda own: -own.surplus)
        if best.surplus < MARGIN:
            self.search.has_too_few_digits = True
            return False
        # A fitted value can mimic a plainer slip, but is then far less likely.
        self.search.best = self._with_rivals(best, [own for own in rivals if own.surplus > best.surplus - MARGIN])
        return True

    def _with_rivals(self, best: Placed, rivals: Sequence[Placed]) -> Explanation:
        if not rivals:
            return best.explanation
        clauses = [own.variant.title.removeprefix(OPENING).removeprefix("The print follows ") for own in rivals]
        more = [f"in {len(clauses) - MOST_LISTED} more ways"] * (len(clauses) > MOST_LISTED)
        title = "; or ".join([best.variant.title, *clauses[:MOST_LISTED], *more])
        variant = replace(best.variant, title=title, explanation="The printed digits do not tell these apart.")
        return replace(best.explanation, stack=(*best.explanation.stack[:-1], variant))

    def _confirmed(self, suspects: Sequence[Suspect]) -> list[Placed]:
        trials = [trial for suspect in suspects if (trial := self._tried(suspect))]
        gap = distance(self.base, self.base)
        near = sorted(
            (own for own in trials if not _gives_estimates(own[2])), key=lambda own: distance(own[2], self.base)
        )
        chosen = [own for own in trials if _gives_estimates(own[2]) and weigh(own[2], self.base).share >= 0.5]
        if not chosen:
            chosen = [own for own in near[: min(1, self.near_left)] if distance(own[2], self.base) < NEAR_SHARE * gap]
            self.near_left -= len(chosen)
        chosen = sorted(chosen, key=lambda own: -fitting_share(own[2]))[: self.weighings_left]
        self.weighings_left -= len(chosen)
        return [placed for suspect, variant, _ in chosen if (placed := self._weighed(suspect, variant))]

    def _tried(self, suspect: Suspect) -> tuple[Suspect, Variant, Assessment] | None:
        options = [suspect]
        if values := [edit for edit in suspect.edits if isinstance(edit, Value)]:
            options = [replace(suspect, edits=own) for own in self._fitted(values)]
        trials = []
        for option in options:
            variant = self.search.owned(variant_of(option, self.lab, self.recipe))
            assessment = self.search.accountant.assess((*self.variants, *self._laid_out(variant)), with_bounds=False)
            trials.append((option, variant, assessment))
        return max(trials, key=lambda own: sum(item.fits for item in own[2].values()), default=None)

    def _laid_out(self, slip: Variant) -> Combination:
        """The slip, after any exchange of headings that shows only once the slip is allowed for."""
        assessment = self.search.accountant.assess((*self.variants, slip), with_bounds=False)
        return (*self.search.layout_of(assessment), slip)

    def _given(self, value: Value) -> float:
        return float(numeric_column(self.lab.table(self.recipe), value.column)[value.row])

    def _fitted(self, start: Sequence[Value]) -> list[tuple[Value, ...]]:
        def numbers_at(values: Sequence[Value]) -> FloatArray:
            with self.lab.scratch():
                outcome = self.lab.outcome(self.recipe.but(edits=(*self.recipe.sample.edits, *values)))
                return np.array([outcome.get(*claim.cell) for claim in self.base], dtype=float)

        items = [item for claim, item in self.base.items() if claim.quantity == "coef" and item.value is not None]
        gap = math.hypot(*((item.printed.value - (item.value or 0)) / item.printed.unit for item in items))
        try:
            return fitted_values(start, [self._given(own) for own in start], self.base, numbers_at, max(4, gap / 20))
        except (SpreplicateError, np.linalg.LinAlgError):
            return []

    def _weighed(self, suspect: Suspect, variant: Variant) -> Placed | None:
        found = self.search.accountant.settle((*self.stack, *self._laid_out(variant)))
        evidence = weigh(found.assessment, self.base)
        if (
            not _gives_estimates(found.assessment)
            or evidence.share < WHOLE_SHARE
            or any(own.is_finding for own in found.stop)
        ):
            return None
        if fitting_share(found.assessment) <= fitting_share(self.search.best.assessment):
            return None
        # What the program's conventions change is no merit of the slip's.
        plain = (*found.maker.without_approximations().conventions, *self.stack)
        before, after = (self.lab.outcome(self.search.recipe.varied(own)) for own in (plain, found.variants))
        digits = digits_by_subject(
            before, self.search.accountant.assess(plain, with_bounds=False), after, found.assessment
        )
        cost = suspect.cost + OF_KINDS + OF_VARIANTS * self.is_paired
        for value, matched in zip((edit for edit in suspect.edits if isinstance(edit, Value)), digits, strict=False):
            # A free value can match any one number. One of the few mistypings of the data's value cannot.
            slips = mistypings(self._given(value))
            cost += min(matched, math.log10(2 * len(slips))) if value.value in slips else matched
        return Placed(variant, found, sum(digits) - cost)


def _gives_estimates(assessment: Assessment) -> bool:
    return all(item.fits for claim, item in assessment.items() if claim.quantity == "coef" and item.value is not None)


def _bears_out_inputs(assessment: Assessment) -> bool:
    """Whether every estimate agrees, and most other numbers do. Least squares shows its weights only in its tests."""
    has_estimates = any(claim.quantity == "coef" and item.fits for claim, item in assessment.items())
    if not has_estimates or not _gives_estimates(assessment) or fitting_share(assessment) < JOINT_SHARE:
        return False
    tests = {claim: item for claim, item in assessment.items() if claim.quantity in _OF_WEIGHTS}
    return all(item.fits for item in tests.values()) or fitting_share(tests) >= HOLDING_SHARE


def locate(search: Search) -> bool:
    """Looks for a slip beside what the search has accepted and, if that was a departure, in its place.

    Failing that, it looks beside the variants that came nearest.
    """
    recipe = search.recipe
    if not search.is_open or not search.budget or recipe.model.procedure or recipe.is_noisy or recipe.model.stage:
        return False
    # Estimates that agree only at an early stop may have been moved there by a slip.
    if not search.best.stop and _bears_out_inputs(search.best.assessment):
        return False
    stack = tuple(variant for variant in search.best.stack if "edits" not in variant.changes)
    if stack != search.best.stack:
        return False
    blameless = tuple(variant for variant in stack if not variant.is_finding)
    paired = [(*stack, variant) for variant in search.near_misses if variant not in stack]
    for own in (own for own in dict.fromkeys((stack, blameless, *paired)) if own not in search.slips_tried_with):
        try:
            is_located = Locator(search, own).run()
        except SpreplicateError:  # The model cannot be fitted so.
            continue
        search.slips_tried_with.add(own)
        if is_located:
            return True
        if fitting_share(search.best.assessment) > 0.5:
            break
    return False
