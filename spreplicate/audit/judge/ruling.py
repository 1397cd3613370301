"""From a finished search to a verdict on each claim."""

import re
from collections.abc import Mapping
from dataclasses import replace
from functools import cached_property
from statistics import median

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.recipe import LIKELIHOOD
from spreplicate.audit.compute.variant import Kind, Variant
from spreplicate.audit.judge.accounts import Combination
from spreplicate.audit.judge.bounds import ARITHMETIC, natural_scale
from spreplicate.audit.judge.conclusions import changes_sign, changes_significance
from spreplicate.audit.judge.evidence import HOLDING_SHARE, Assessment, Comparison, assess_values, differ, fitting_share
from spreplicate.audit.judge.search import Search
from spreplicate.audit.judge.slips import differs_in_one_digit, typing_slip
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.programs.uncomputed import rests_on_errors
from spreplicate.audit.read.claims import Claim
from spreplicate.errors import SpreplicateError
from spreplicate.numerics.sandwich import SANDWICHES

# Claims that have an account of their own: the variants in which it differs from their model's, and their numbers
Exceptions = Mapping[Claim, tuple[Combination, Comparison]]
# A number that only the stated method gives, in a table that follows another, must show this many digits of it.
OWN_DIGITS = 2.0
# Standard errors from other approximations to the Hessian typically lie this near ours, relatively.
OTHER_HESSIAN = 0.05
# The library's refusal speaks of its arguments. The study knows why there are no weights.
_NEEDS_WEIGHTS = re.compile(r"needs (spatial )?weights")


def _range(item: Comparison) -> tuple[float, float] | None:
    if item.exact or item.value is None or not item.bound.sources:
        return None
    return item.value - item.bound.below, item.value + item.bound.above


def _sources(item: Comparison) -> str:
    """Arithmetic is part of nearly every bound, so it is named only where it is the whole of one."""
    return "; ".join([source for source in item.bound.sources if source != ARITHMETIC] or [ARITHMETIC])


def _within(item: Comparison) -> str:
    if (span := _range(item)) is None:
        return ""
    return f"Within the bound from {_sources(item)}: {span[0]:.7g} to {span[1]:.7g}."


def stated_variants(search: Search) -> Combination:
    """The best explanation's variants that blame nobody: the stated method, as its program would have run it."""
    best = search.best
    stack = tuple(variant for variant in best.stack if not variant.is_finding)
    if len(stack) == len(best.stack):
        return (*best.maker.conventions, *stack)
    same = (maker for maker in search.accountant.makers(stack) if maker.program is best.maker.program)
    maker = min(same, key=lambda maker: maker.account.label != best.maker.account.label, default=None)
    # What the stated method gives must not rest on one program's shortcuts.
    return (*(maker.without_approximations().conventions if maker else ()), *stack)


class Ruling:
    def __init__(self, search: Search, exceptions: Exceptions, alpha: float) -> None:
        self.search, self.exceptions, self.alpha = search, exceptions, alpha
        self.variants, self.as_run = search.best.variants, search.best.assessment
        self.stated_variants = stated_variants(search)
        self.stated = search.accountant.assess(self.stated_variants, with_bounds=True)

    def _outcome(self, variants: Combination) -> Outcome:
        return self.search.lab.outcome(self.search.recipe.varied(variants))

    def _values(self, variants: Combination) -> Assessment:
        return assess_values(self.search.lab, self.search.recipe.varied(variants), self.search.claims)

    def _all_but(self, variant: Variant) -> Combination:
        if not variant.is_finding or variant not in self.search.best.stack:
            return tuple(other for other in self.variants if other is not variant)
        # The program's conventions for one estimator may not exist for another.
        rest = tuple(other for other in self.search.best.stack if other is not variant)
        is_other_model = variant.changes.keys() & {"estimator", "effects"}
        return (*(() if is_other_model else self.search.best.maker.conventions), *rest, *self.search.best.stop)

    @cached_property
    def _without(self) -> dict[Variant, Assessment]:
        return {v: self._values(self._all_but(v)) for v in self.variants}

    @cached_property
    def _blameless(self) -> Assessment:
        return self._values(tuple(v for v in self.variants if not v.is_finding))

    @cached_property
    def _with_all(self) -> Assessment:
        return self._values(self.variants)

    @cached_property
    def _errors_fail(self) -> bool:
        own = {claim: item for claim, item in self.as_run.items() if claim.quantity in ("se", "z", "t")}
        return fitting_share(own) < 1 - HOLDING_SHARE

    @cached_property
    def _unusual_errors(self) -> str:
        """The kind of standard errors that the output or the study names, if programs compute it in many ways."""
        recipe = self.search.recipe
        vcov, is_likelihood = recipe.setting("vcov"), recipe.model.estimator in LIKELIHOOD
        is_open = (
            vcov in ("hac", "driscoll_kraay") or recipe.setting("cluster") or (is_likelihood and vcov in SANDWICHES)
        )
        return self.search.statement.errors or (f'"{vcov}"' if is_open else "")

    @cached_property
    def _has_own_hessian(self) -> bool:
        """Whether an unknown program, whose search was inexact too, misses most standard errors by a little."""
        errors = [item for claim, item in self.as_run.items() if claim.quantity in ("se", "z", "t") and item.value]
        gaps = [item.distance for item in errors if not item.fits]
        is_general = len(gaps) > 1 and sum(item.exact for item in errors) <= len(errors) / 2
        is_unknown = bool(self.search.best.stop) and not self.search.accountant.known
        return is_unknown and is_general and median(gaps) < OTHER_HESSIAN

    def _beyond_accounts(self, claim: Claim) -> bool:
        """Whether a number of a less usual model may differ by the conventions of a program that we do not know."""
        accountant = self.search.accountant
        if rests_on_errors(claim.quantity) and self._has_own_hessian:
            return True
        if not self._outcome(self.variants).family or any(map(accountant.is_known, accountant.makers(()))):
            return False
        if accountant.known or not (claim.quantity == "coef" or rests_on_errors(claim.quantity)):
            return True
        return claim.quantity != "coef" and self._errors_fail

    def _causes(self, claim: Claim) -> Combination:
        """A finding is a cause of every number that it moves, and a convention only of those that need it."""
        found = []
        # A later redirection of labels includes the earlier ones, so leaving the first out would move nothing.
        redirecting = [own for own in self.variants if ":".join(claim.cell) in own.changes.get("read_as", ())]
        for variant, without in self._without.items():
            is_moved = variant in redirecting[:1] or differ(without[claim].value, self._with_all[claim].value)
            if is_moved and (variant.is_finding or not without[claim].exact):
                found.append(variant)
        if not any(cause.is_finding for cause in found) and differ(
            self._blameless[claim].value, self._with_all[claim].value
        ):
            # No finding is needed by itself, but one of them is.
            found += [variant for variant in self.variants if variant.is_finding]
        return tuple(found)

    def result(self, claim: Claim) -> ClaimResult:
        own, item, causes = self.stated[claim], self.as_run[claim], self._causes(claim)
        if claim in self.exceptions:
            extra, item = self.exceptions[claim]
            causes = (*(cause for cause in causes if cause.is_finding), *extra)
        if self._follows_as_stated(own, item, causes):
            result = self._right(own, tuple(c for c in causes if not c.is_finding and c in self.stated_variants))
        elif item.within_bound and not any(cause.is_finding for cause in causes):
            result = replace(self._right(item, causes), as_run=item.value if differ(item.value, own.value) else None)
        elif self._unusual_errors and self._errors_fail and rests_on_errors(claim.quantity):
            note = f"The output has {self._unusual_errors} standard errors, in a form that we do not compute."
            return ClaimResult(claim, "uncheckable", note=note)
        elif item.value is not None and not item.fits and self._beyond_accounts(claim):
            note = "It differs from ours, but we do not know how the program that printed it computes this model."
            return ClaimResult(claim, "uncheckable", own.value, note=note)
        elif item.value is None:
            return ClaimResult(claim, "uncheckable", own.value, note=self._refusal(claim))
        else:
            result = self._with_conclusion(self._differing(item if item.fits or not own.fits else own, causes), item)
        return replace(result, recomputed=own.value)

    def _follows_as_stated(self, own: Comparison, item: Comparison, causes: Combination) -> bool:
        """A table has one account. Where that is a departure, a bound around the stated method rescues nothing."""
        if not item.within_bound:
            is_departed = any(cause.is_finding for cause in causes)
            is_telling = own.digits() >= OWN_DIGITS or not own.printed.significant
            return own.within_bound and (is_telling or not is_departed)
        return own.exact

    def _refusal(self, claim: Claim) -> str:
        try:
            reason = self._outcome(self.variants).refusal(*claim.cell) or "It could not be computed for every seed."
        except SpreplicateError as error:
            reason = str(error)
        if self.search.statement.obstacle and _NEEDS_WEIGHTS.search(reason):
            return self.search.statement.obstacle
        return reason

    def _is_vacuous(self, item: Comparison) -> bool:
        """Whether the bound is wider than the number itself, and than any difference in it that would matter."""
        if (
            item.exact
            or item.value is None
            or item.bound.width <= max(abs(item.value), item.printed.unit * (not item.printed.relation))
        ):
            return False
        return item.bound.width > natural_scale(self._outcome(self.variants), item.claim.cell)

    def _unless_vacuous(self, item: Comparison, result: ClaimResult) -> ClaimResult:
        if not self._is_vacuous(item):
            return result
        note = f"The bound from {item.bound.sources[0]} is so wide that almost any value would pass."
        return ClaimResult(item.claim, "uncheckable", note=note, bound=_range(item))

    def _right(self, item: Comparison, causes: Combination) -> ClaimResult:
        stops = [cause.explanation for cause in causes if cause.kind is Kind.APPROXIMATION and cause.explanation]
        verdict = "match" if item.exact and not stops else "close"
        note = " ".join(filter(None, (_within(item), *stops)))
        return self._unless_vacuous(
            item, ClaimResult(item.claim, verdict, causes=causes, note=note, bound=_range(item))
        )

    def _differing(self, item: Comparison, causes: Combination) -> ClaimResult:
        claim, value = item.claim, item.value
        assert value is not None
        causes = causes if item is not self.stated[claim] else ()
        others = {other: own for other, own in self.as_run.items() if other is not claim}
        # Among numbers that mostly disagree, one that a slip or a habit of rounding would rescue is a coincidence.
        if item.within_bound or (item.fits and fitting_share(self.as_run) >= HOLDING_SHARE):
            causes = (*causes, *filter(None, [item.habit]))
            if not any(cause.is_finding for cause in causes):
                return self._right(item, causes)
            result = ClaimResult(
                claim, "explained", as_run=value, causes=causes, note=_within(item), bound=_range(item)
            )
            return self._unless_vacuous(item, result)
        slip = typing_slip(item.printed, value, item.bound.below, item.bound.above)
        if slip and sum(own.fits for own in others.values()) >= 2 and fitting_share(others) >= HOLDING_SHARE:
            return ClaimResult(claim, "explained", as_run=value, causes=(*causes, slip))
        note = f"It differs in one digit from {value:.7g}." if differs_in_one_digit(item.printed, value) else ""
        as_run = value if differ(value, self.stated[claim].value) else None
        return ClaimResult(claim, "mismatch", as_run=as_run, note=note, bound=_range(item))

    def _with_conclusion(self, result: ClaimResult, item: Comparison) -> ClaimResult:
        claim, siblings, as_run = result.claim, self.search.claims, self._outcome(self.variants)
        stated, value = self._outcome(self.stated_variants), self.stated[claim].value
        if result.verdict not in ("explained", "mismatch"):
            return result
        is_significance = changes_significance(
            claim, value, siblings, stated, as_run if item.fits else None, self.alpha
        )
        if not is_significance and not changes_sign(claim, value):
            return result
        findings, decisive = [cause for cause in result.causes if cause.is_finding], []
        for cause in findings:
            is_own = cause in self._without
            rest = self._outcome(self._all_but(cause)) if is_own else as_run
            value = (self._without[cause] if is_own else self.as_run)[claim].value
            if changes_sign(claim, value) or changes_significance(claim, value, siblings, rest, as_run, self.alpha):
                decisive.append(cause)
        return replace(
            result,
            changes_conclusion=True,
            changes_significance=is_significance,
            decisive=tuple(decisive or findings[:1]),
        )
