"""Finding the one account of how a model's table was made: the program, its conventions, and where it stopped."""

import math
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import INSTRUMENTAL, Recipe
from spreplicate.audit.compute.variant import Kind, Variant
from spreplicate.audit.judge.early_stop import early_stop
from spreplicate.audit.judge.evidence import (
    FAR,
    HOLDING_SHARE,
    OVERWHELMING,
    Assessment,
    assess,
    differ,
    estimates_gap,
    estimates_hold,
    fitting_share,
    refuting_digits,
    searched_name,
    table_holds,
    weigh,
)
from spreplicate.audit.judge.prescreen import is_costly
from spreplicate.audit.programs import PROGRAMS
from spreplicate.audit.programs.program import Account, Program
from spreplicate.audit.read.claims import Claim
from spreplicate.errors import SpreplicateError
from spreplicate.results.impacts import KINDS

Combination = tuple[Variant, ...]
# What an agreeing number counts for besides its digits, so that short numbers and stars count too
BASE_SCORE = 0.7
SIMULATED_SCORE = 0.6
# A program that nothing else points to must fit better by this many digits.
UNPROMPTED_MARGIN = 1.0
# Whole bounds are computed for this many of the nearest accounts.
SHORTLIST = 3
# Without a noisy log-determinant or rounded data, a program's coefficients lie this near ours, relatively.
NEARLY_EXACT = 0.005
# A noisy account is simulated if it has this share of the best score on the other numbers.
PROMISING = 0.85
_LOGDET_KEYS = {"logdet_grid", "logdet_probes"}


@dataclass(frozen=True, eq=False)
class Maker:
    """A program's account, cut down to the conventions that may apply. Without a program, the library's defaults."""

    program: Program | None = None
    account: Account = Account("")  # noqa: RUF009
    conventions: Combination = ()

    @property
    def is_approximate(self) -> bool:
        return any(variant.kind is Kind.APPROXIMATION for variant in self.conventions)

    def without_approximations(self) -> "Maker":
        return replace(self, conventions=tuple(v for v in self.conventions if v.kind is not Kind.APPROXIMATION))


@dataclass(frozen=True, eq=False)
class Explanation:
    """How a table may have come about, and its numbers if so."""

    stack: Combination
    maker: Maker
    stop: Combination
    assessment: Assessment
    # The programs that account for the same numbers, the maker's among them
    programs: tuple[Program, ...] = ()

    @property
    def variants(self) -> Combination:
        return (*self.maker.conventions, *self.stack, *self.stop)

    @property
    def fitting(self) -> int:
        return sum(item.fits for item in self.assessment.values())


def _score(assessment: Assessment, *, near_counts: bool = False) -> float:
    """With `near_counts`, a number that a bound might yet cover gets half the digits that it has right."""
    total = 0.0
    for item in assessment.values():
        if item.fits:
            # Of two simulations that both cover a number, the one with more draws is no likelier.
            total += SIMULATED_SCORE if item.bound.is_random else BASE_SCORE + item.digits()
        elif near_counts and item.value is not None:
            total += min(item.digits(), max(0.0, -math.log10(max(item.distance, 1e-12)) - 1)) / 2
    return total


def _is_within_reach(assessment: Assessment) -> bool:
    return estimates_hold(assessment) or estimates_gap(assessment) < FAR


def _comes_nearer(quick: Assessment, best: Assessment) -> bool:
    """Whether it gives the digits of a number that the best does not, or halves the gap of one that disagrees."""
    gaps = ((item, best[claim]) for claim, item in quick.items() if not best[claim].exact)
    return any(item.fits or item.distance < old.distance / 2 for item, old in gaps)


def _same_values(first: Assessment, second: Assessment) -> bool:
    return all(not differ(item.value, second[c].value) and item.fits == second[c].fits for c, item in first.items())


@dataclass(frozen=True)
class Accountant:
    """`stated` are the settings that the text states, and `known` the programs that are named or recognised."""

    lab: Lab
    recipe: Recipe
    claims: Sequence[Claim]
    stated: Collection[str]
    known: Collection[str]
    _makers: dict[tuple[Combination, bool], list[Maker]] = field(default_factory=dict)
    _settled: dict[Combination, Explanation] = field(default_factory=dict)

    def assess(self, variants: Combination, *, with_bounds: bool) -> Assessment:
        return assess(self.lab, self.recipe.varied(variants), self.claims, with_bounds=with_bounds)

    def assess_estimates(self, variants: Combination) -> Assessment:
        estimates = [claim for claim in self.claims if claim.quantity == "coef"]
        return assess(self.lab, self.recipe.varied(variants), estimates, with_bounds=False)

    def is_known(self, maker: Maker) -> bool:
        return maker.program is not None and maker.program.key in self.known

    def makers(self, stack: Combination, *, has_stop: bool = False) -> list[Maker]:
        """Those of known programs first, then the library's defaults, then the rest."""
        if (stack, has_stop) not in self._makers:
            self._makers[stack, has_stop] = self._find_makers(stack, has_stop)
        return self._makers[stack, has_stop]

    def _find_makers(self, stack: Combination, has_stop: bool) -> list[Maker]:
        recipe = self.recipe.varied(stack)
        found = []
        for program, account in self.lab.once("accounts", recipe, lambda: list(self._accounts(recipe))):
            # An inexact log-determinant would excuse too much, unless there is a reason to think that there was one.
            barred = set() if has_stop or program.key in self.known else _LOGDET_KEYS
            free = [v for v in account.conventions if not v.changes.keys() & (barred | self._contradicted(v))]
            found.append(Maker(program, account, tuple(free)))
        return [*filter(self.is_known, found), Maker(), *(maker for maker in found if not self.is_known(maker))]

    def _accounts(self, recipe: Recipe) -> Iterator[tuple[Program, Account]]:
        family = "" if recipe.model.procedure else self.lab.outcome(recipe).family
        for program in (own for own in PROGRAMS if own.knows(family) and not recipe.model.procedure):
            try:
                yield from ((program, account) for account in program.accounts(self.lab.outcome(recipe)))
            except SpreplicateError:  # The model cannot be fitted, so no account of it could be checked.
                continue

    def _contradicted(self, variant: Variant) -> set[str]:
        stated = {key: value for key, value in variant.changes.items() if key in self.stated}
        return set(stated) if self.recipe.but(**stated) != self.recipe else set()

    def settle(self, stack: Combination) -> Explanation:
        """The best explanation that has these variants."""
        if stack not in self._settled:
            self._settled[stack] = self._settle(stack)
        return self._settled[stack]

    def _settle(self, stack: Combination) -> Explanation:
        best = self._choose(stack, ())
        if all(item.exact or item.value is None or item.bound.is_random for item in best.assessment.values()):
            return best
        is_rounding_assumed = self.recipe.sample.rounded and "rounded" not in self.stated
        if is_rounding_assumed and all(item.fits or item.value is None for item in best.assessment.values()):
            return best  # Narrower bounds around the printed parameters would take another hundred fits.
        stop = early_stop(self.lab, self.recipe.varied(best.variants), self.claims)
        if stop is None:
            return best
        stopped = self._choose(stack, (stop,))
        differing = set(stopped.maker.conventions) ^ set(best.maker.conventions)
        is_moments = self.recipe.model.estimator in INSTRUMENTAL
        if differing and (is_moments or any(v.adjust for v in stopped.maker.conventions)):
            # This program's estimates are not the library's, so how far its search fell short is measured afresh.
            own = self.recipe.varied((*stopped.maker.conventions, *stack))
            if (stop := early_stop(self.lab, own, self.claims)) is not None:
                stopped = self._choose(stack, (stop,))
        return stopped if self._bears_out(stopped, best) else best

    def _bears_out(self, stopped: Explanation, at_maximum: Explanation) -> bool:
        """Whether the other numbers show that the search ended at the printed parameters."""
        evidence, share = weigh(stopped.assessment, at_maximum.assessment), fitting_share(stopped.assessment)
        if share < HOLDING_SHARE or stopped.fitting < at_maximum.fitting:
            return False
        # Where the maximum gives every estimate, a point nearby that loses one is not where the search ended.
        estimates = [claim for claim, item in at_maximum.assessment.items() if claim.quantity == "coef" and item.value]
        gives_them = all(at_maximum.assessment[own].exact for own in estimates)
        if gives_them and not all(stopped.assessment[own].fits for own in estimates):
            return False
        if stopped.stop[0].is_finding:
            return evidence.digits >= OVERWHELMING
        outcome = self.lab.outcome(recipe := self.recipe.varied(at_maximum.variants))
        printed = [item for claim, item in at_maximum.assessment.items() if searched_name(outcome, claim)]
        if not all(item.fits for item in printed):
            return evidence.digits >= 3 or (evidence.digits > 0 and share >= 0.9)
        # The printed parameters were plausible already. Holding them replaces a wide bound by a narrow one.
        return evidence.numbers > 0 or (recipe.is_noisy and not all(item.exact for item in printed))

    def _choose(self, stack: Combination, stop: Combination) -> Explanation:
        makers = self.makers(stack, has_stop=bool(stop))
        # Other programs need no hearing if a known one gives every number.
        if own := [maker for maker in makers if self.is_known(maker)]:
            best = self._best_of(own, stack, stop)
            if all(item.within_bound for item in best.assessment.values()):
                return best
        return self._best_of(makers, stack, stop)

    def _explained(self, maker: Maker, stack: Combination, stop: Combination, *, with_bounds: bool) -> Explanation:
        variants = (*maker.conventions, *stack, *stop)
        assessment = self.assess(variants, with_bounds=with_bounds and self._is_worth_bounds(variants))
        # Around estimates that are wrong, a number that lands within a program's noise does so by chance.
        if with_bounds and maker.is_approximate and not estimates_hold(assessment):
            return self._explained(maker.without_approximations(), stack, stop, with_bounds=True)
        return Explanation(stack, maker, stop, assessment, (maker.program,) if maker.program else ())

    def _is_worth_bounds(self, variants: Combination) -> bool:
        """Whole bounds take refits. With no source of noise they are too narrow to mend estimates that are far off."""
        return self.recipe.varied(variants).is_noisy or _is_within_reach(self.assess_estimates(variants))

    def _best_of(self, makers: list[Maker], stack: Combination, stop: Combination) -> Explanation:
        """The first maker, or another that does better: by its conventions alone, and only then with its noise."""
        best = self._explained(makers[0], stack, stop, with_bounds=True)
        # A known program's simulation has no digits for another program to do better on.
        is_known = self.is_known(best.maker)
        if all(item.exact or (is_known and item.bound.is_random and item.fits) for item in best.assessment.values()):
            return best
        quick = [self._explained(m.without_approximations(), stack, stop, with_bounds=False) for m in makers]
        best = self._improved(best, quick)
        if not all(item.within_bound for item in best.assessment.values()):
            noisy = [self._explained(m, stack, stop, with_bounds=False) for m in self._promising(makers, stack, stop)]
            best, quick = self._improved(best, noisy), [*quick, *noisy]
        if best.maker.program is None or self.is_known(best.maker):
            return best
        own = self._explained(best.maker, stack, stop, with_bounds=False).assessment
        fitting = [claim for claim, item in own.items() if item.fits]
        equal = (found.maker.program for found in quick if all(found.assessment[claim].fits for claim in fitting))
        return replace(best, programs=tuple(dict.fromkeys(filter(None, (best.maker.program, *equal)))))

    def _improved(self, best: Explanation, quick: Sequence[Explanation]) -> Explanation:
        """Whole bounds are computed for the nearest of these, and the best is returned."""
        distinct: list[Explanation] = []
        for found in quick:
            if not any(_same_values(found.assessment, other.assessment) for other in distinct):
                distinct.append(found)
        ranked = sorted(distinct, key=lambda found: -_score(found.assessment, near_counts=True))
        # An exact program always looks nearer than a noisy one, and must not crowd out one that is known.
        nearest = [*ranked[:SHORTLIST], *[found for found in ranked if self.is_known(found.maker)][:SHORTLIST]]
        if is_costly(self.lab, self.recipe):  # Whole bounds take refits, and cannot mend estimates that are far off.
            nearest = [own for own in nearest if _is_within_reach(own.assessment)]
        if self.recipe.sample.rounded and table_holds(best.assessment):  # Each of these bounds takes a hundred fits.
            nearest = [own for own in nearest if _comes_nearer(own.assessment, best.assessment)]
        for found in (found for found in distinct if found in nearest):
            candidate = self._explained(found.maker, found.stack, found.stop, with_bounds=True)
            if self._is_better(candidate, best):
                best = candidate
        return best

    def _promising(self, makers: list[Maker], stack: Combination, stop: Combination) -> list[Maker]:
        """The noisy makers whose simulations are worth running: those that do about best on all but the impacts."""
        noisy = [maker for maker in makers if maker.is_approximate and self._may_hold(maker, stack, stop)]
        others = [claim for claim in self.claims if not claim.quantity.startswith(KINDS)]
        if len(others) == len(self.claims):
            return noisy
        recipes = [self.recipe.varied((*maker.conventions, *stack, *stop)) for maker in noisy]
        scores = [_score(assess(self.lab, recipe, others, with_bounds=False), near_counts=True) for recipe in recipes]
        kept = zip(noisy, scores, strict=True)
        return [maker for maker, score in kept if self.is_known(maker) or score >= PROMISING * max(scores)]

    def _may_hold(self, maker: Maker, stack: Combination, stop: Combination) -> bool:
        """Whether the coefficients come near enough for the maker's simulations to be worth running."""
        if is_costly(self.lab, self.recipe):  # In so large a sample the noise is slight, and slow to measure.
            plain = self.assess_estimates((*maker.without_approximations().conventions, *stack, *stop))
            if not _is_within_reach(plain):
                return False
        estimates = self.assess_estimates((*maker.conventions, *stack, *stop))
        is_exact = not self.recipe.varied(maker.conventions).is_noisy and not self.recipe.is_noisy
        return estimates_hold(estimates) or estimates_gap(estimates) < (NEARLY_EXACT if is_exact else FAR)

    def _is_better(self, candidate: Explanation, best: Explanation) -> bool:
        if candidate.fitting < best.fitting:  # Narrower bounds are worth nothing if they lose a number.
            return False
        gain = _score(candidate.assessment) - _score(best.assessment)
        gain -= refuting_digits(candidate.assessment, best.assessment)
        is_guess = best.maker.program is not None and not self.is_known(best.maker)
        if self.is_known(candidate.maker) or is_guess:
            return gain > 1e-9
        is_joint = weigh(candidate.assessment, best.assessment).share >= 0.5
        return gain >= UNPROMPTED_MARGIN and is_joint and fitting_share(candidate.assessment) >= 1 - HOLDING_SHARE
