"""A first look at a search's options: which it can afford, and their numbers without whole bounds."""

import math
import time
from collections.abc import Iterator, Sequence
from enum import StrEnum

from spreplicate.audit.compute.fitting import EXACT_TRACES_LIMIT
from spreplicate.audit.compute.recipe import LIKELIHOOD, Recipe, refits
from spreplicate.audit.judge import prescreen
from spreplicate.audit.judge.accounts import Accountant, Combination, Explanation, Maker
from spreplicate.audit.judge.evidence import Assessment, assess_each, estimates_gap, estimates_hold
from spreplicate.audit.read.claims import Claim
from spreplicate.numerics.method import DENSE_LIMIT

# A candidate further off than this, relatively, is beyond any program's noise.
NEAR = 0.02
MOST_COSTLY_PAIRS = 12
# Under a deadline, the clock is read after this many options.
BATCH = 8

Screened = dict[Combination, Assessment]


class Stage(StrEnum):
    """The kinds of cause that a search may leave for want of time."""

    METHODS = "other methods"
    PAIRS = "pairs of variants"
    SLIPS = "slips in the data and the weights"
    ROUNDING = "rounded data"


class Screening:
    """One model's. `tried` lists its options, and `exhausted` says that some were left for want of fits."""

    def __init__(self, accountant: Accountant, budget: int) -> None:
        self.accountant, self.lab, self.recipe, self.budget = accountant, accountant.lab, accountant.recipe, budget
        self.tried: dict[Combination, None] = {}
        self.exhausted, self._costly_pairs = False, 0
        self.left: set[Stage] = set()
        # The least typical gap that any option left between the printed estimates and its own
        self.nearest_gap = 1.0
        # Fits are counted as they are asked for, so that the count is the same whichever process makes them.
        self._fitted = {self.recipe.fitted}

    @property
    def fits(self) -> int:
        """Besides the stated one."""
        return len(self._fitted) - 1

    @property
    def has_slow_errors(self) -> bool:
        """Whether the exact traces behind the standard errors take far longer than the estimates do."""
        is_likelihood = self.recipe.model.estimator in LIKELIHOOD and not self.recipe.model.procedure
        return is_likelihood and DENSE_LIMIT < self.lab.weights(self.recipe).n <= EXACT_TRACES_LIMIT

    def screen(self, best: Explanation, options: Sequence[Combination], deadline: float = math.inf) -> Screened:
        """The numbers with each affordable option added to the best explanation, whose program is kept.

        After the deadline, only single variants that need no fit are affordable.
        """
        found: Screened = {}
        waiting, size = list(options), BATCH if deadline < math.inf else len(options)
        while waiting and time.process_time() < deadline:
            found |= self._screened(best, waiting[:size])
            del waiting[:size]
        for extra in waiting:
            if len(extra) > 1:
                self.left.add(Stage.PAIRS)
            elif refits(extra[0]):
                self.left.add(Stage.METHODS)
            else:
                found |= self._screened(best, [extra])
        gaps = (estimates_gap(own) for own in found.values() if any(item.value is not None for item in own.values()))
        self.nearest_gap = min(self.nearest_gap, min(gaps, default=1.0))
        return found

    def _screened(self, best: Explanation, options: Sequence[Combination]) -> Screened:
        base, claims, recipes = best.assessment, self.accountant.claims, dict(self._affordable(best, options))
        # Pairs are many, bootstraps and exact traces slow, and nearly all fail on the coefficients alone.
        is_off, reach = not estimates_hold(base), min(NEAR, estimates_gap(base) / 2)
        probed = {"exact_traces": False} if self.has_slow_errors else {}
        is_slow = self.recipe.is_random or (is_off and bool(probed))
        doubtful = {
            extra: recipe.but(**probed)
            for extra, recipe in recipes.items()
            if (is_slow and any(map(refits, extra))) or (len(extra) > 1 and is_off)
        }
        found: Screened = {}
        for extra, estimates in self._assessed(doubtful, [own for own in claims if own.quantity == "coef"]).items():
            if not estimates_hold(estimates) and estimates_gap(estimates) > reach:
                found[extra] = {**base, **estimates}
        found |= self._assessed({extra: recipe for extra, recipe in recipes.items() if extra not in found}, claims)
        return {extra: found[extra] for extra in recipes}

    def _assessed(self, recipes: dict[Combination, Recipe], claims: Sequence[Claim]) -> Screened:
        return dict(zip(recipes, assess_each(self.lab, list(recipes.values()), claims), strict=True))

    def _affordable(self, best: Explanation, options: Sequence[Combination]) -> Iterator[tuple[Combination, Recipe]]:
        for extra in options:
            if self.fits >= self.budget and any(refits(variant) and not variant.declared for variant in extra):
                self.exhausted = True
            elif len(extra) == 1 or not self._is_spared(best, extra):
                recipe = self.recipe.varied(self._with(best, extra))
                self._fitted.add(recipe.fitted)
                self.tried[extra] = None
                yield extra, recipe

    def _with(self, best: Explanation, extra: Combination) -> Combination:
        maker = self._maker_for(best, extra)
        if not any(map(refits, extra)):
            return (*maker.conventions, *best.stack, *best.stop, *extra)
        is_other_model = any(variant.changes.keys() & {"estimator", "effects"} for variant in extra)
        conventions = maker.without_approximations().conventions
        # A program that was only guessed, and that replaces the fit with its own, would hide what the variants do.
        is_hiding = not self.accountant.is_known(maker) and any(variant.adjust for variant in conventions)
        conventions = () if is_other_model or is_hiding else conventions
        return (*conventions, *best.stack, *extra)

    def _maker_for(self, best: Explanation, extra: Combination) -> Maker:
        """The best account so far, unless that may only have been taken for want of these very variants."""
        keys, changed = {variant.key for variant in extra}, {key for variant in extra for key in variant.changes}

        def has_the_fault(maker: Maker) -> bool:
            return any(fault.key in keys for fault in maker.account.faults)

        known = [maker for maker in self.accountant.makers(best.stack) if self.accountant.is_known(maker)]
        if not has_the_fault(best.maker) and (owner := next(filter(has_the_fault, known), None)):
            return owner
        # One program's option is another's default.
        is_its_default = any(changed & variant.changes.keys() for variant in best.maker.conventions)
        return known[0] if known and is_its_default and not self.accountant.is_known(best.maker) else best.maker

    def _is_spared(self, best: Explanation, pair: Combination) -> bool:
        """Where fits are slow, a pair gets one only if the slopes speak for it, or if it is among the nearest few."""
        is_declared = any(variant.declared for variant in pair)
        if estimates_hold(best.assessment) or not prescreen.is_costly(self.lab, self.recipe) or is_declared:
            return False
        so_far = self.recipe.varied(best.stack)
        estimates = self.lab.once("estimates", so_far, lambda: self.accountant.assess_estimates(best.stack))
        gap = prescreen.gap_under(self.lab, so_far, estimates, pair)
        if gap is not None:
            self.tried[pair] = None
            return gap > prescreen.FAR
        if not all(map(refits, pair)):
            return False
        if prescreen.lacks_a_parameter(self.lab, so_far, estimates, pair):
            return True
        self._costly_pairs += 1
        is_spared = self._costly_pairs > MOST_COSTLY_PAIRS
        self.exhausted |= is_spared
        return is_spared
