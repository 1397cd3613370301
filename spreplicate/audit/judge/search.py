"""Searching for the variants that account for a model's printed numbers."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

from spreplicate.audit.compute.edits import Recast
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.quantities.tests import BY_PURPOSE
from spreplicate.audit.compute.recipe import LEAST_SQUARES, Recipe, refits
from spreplicate.audit.compute.terms import usual_name
from spreplicate.audit.compute.variant import Kind, Variant
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge import prescreen
from spreplicate.audit.judge.accounts import Accountant, Combination, Explanation
from spreplicate.audit.judge.candidates import candidates
from spreplicate.audit.judge.evidence import (
    FAR,
    HOLDING_SHARE,
    JOINT_SHARE,
    OVERWHELMING,
    Assessment,
    Evidence,
    differ,
    distance,
    estimates_gap,
    fitting_share,
    table_holds,
    weigh,
)
from spreplicate.audit.judge.layouts import other_layout
from spreplicate.audit.judge.mislabels import mislabels
from spreplicate.audit.judge.screening import NEAR, Screened, Screening, Stage
from spreplicate.audit.read.claims import Claim
from spreplicate.numerics.method import DENSE_LIMIT

# Beyond the number of things tried, the odds against a chance agreement, as a power of ten
MARGIN = 2.0
# A variant that gains one number only needs this many digits of it, unless the study has already shown that variant.
LONE_DIGITS = 2.5
# Of the candidates that gain most, and of those that come nearest, this many each are looked at in full.
MOST_GAINING, NEAREST = 4, 2
MOST_FINDINGS = 3
# A declared variant must give this share of the numbers that it changes.
DECLARED_SHARE = 0.5
# What leaves the estimates as they are
_OF_ERRORS = {"vcov", "divisor", "lee_yu"}
_OF_THE_MODEL = {"estimator", "effects", "intercept"}
_OPEN = ("coef", "pseudo_r2", *BY_PURPOSE)


class Search:
    """One model's search. `best` is the explanation so far."""

    def __init__(self, study: Study, lab: Lab, recipe: Recipe, claims: Sequence[Claim]) -> None:
        self.lab, self.recipe, self.model, self.claims, self.budget = lab, recipe, recipe.name, claims, study.budget
        self.statement = study.statements[self.model]
        self.accountant = Accountant(lab, recipe, claims, self.statement.stated, self.statement.programs)
        self.best = self.accountant.settle(())
        self.screening = Screening(self.accountant, self.budget)
        self.equals: dict[str, list[Combination]] = {}
        self._last_screened: Screened = {}
        # How many slips were screened, and whether the digits are too few to prove one
        self.places_tried, self.has_too_few_digits = 0, False
        # The sets of variants beside which a slip has been looked for
        self.slips_tried_with: set[Combination] = set()
        # Variants that gave no digits, but that a slip beside them may have hidden
        self.near_misses: list[Variant] = []
        declared = [v for v in study.variants if not v.where and (not v.models or self.model in v.models)]
        automatic = candidates(lab, recipe, claims) if self.budget > 0 and not recipe.model.procedure else []
        self._own = [self.owned(variant) for variant in (*declared, *automatic)]
        self._of_programs: dict[str, Variant] = {}

    def owned(self, variant: Variant) -> Variant:
        """Only the study knows what its text states, and so whether a variant departs from it."""
        keys = variant.changes.keys()
        if variant.kind is Kind.DEPARTURE and keys and keys <= self.statement.assumed:
            return replace(variant, kind=Kind.UNSTATED)
        # Where the labels' columns are only assumed, another column or scale corrects the study, and not the author.
        is_of_columns = any(isinstance(edit, Recast) for edit in variant.changes.get("edits", ()))
        if is_of_columns and "formula" in self.statement.assumed and self.recipe.reporting.terms:
            return replace(variant, kind=Kind.UNSTATED)
        if not variant.is_finding and not variant.declared and keys & self.statement.stated:
            return replace(variant, kind=Kind.DEPARTURE)
        return variant

    @property
    def is_open(self) -> bool:
        """Whether any number disagrees. One that has no value may yet be another model's, or have another meaning."""
        items = self.best.assessment.values()
        return any(not item.fits and (item.value is not None or item.claim.quantity in _OPEN) for item in items)

    @property
    def left(self) -> list[Stage]:
        """The kinds of cause that were not tried for want of time, and that might still account for a number."""
        return [stage for stage in Stage if stage in self.screening.left and self.is_open]

    def singles(self) -> list[Variant]:
        """The variants that can be added to those accepted so far."""
        stack, maker = self.best.stack, self.best.maker
        if self.budget > 0:
            for other in self.accountant.makers(stack):
                # A fault's own digits point to its program. An option is no more likely than that program is.
                is_likely = self.accountant.is_known(other) or other.program in (maker.program, *self.best.programs)
                for variant in (*other.account.faults, *(other.account.options if is_likely else ())):
                    self._of_programs.setdefault(variant.key, self.owned(variant))
        taken, keys = {key for variant in stack for key in variant.changes}, {variant.key for variant in stack}
        found = {variant.key: variant for variant in (*self._own, *self._of_programs.values())}
        free = [v for v in found.values() if v.key not in keys and not taken & v.changes.keys()]
        if self._is_costly_and_right():
            return [v for v in free if v.declared or not refits(v) or v.changes.keys() <= _OF_ERRORS]
        if self._is_the_right_model():
            return [v for v in free if v.declared or not v.changes.keys() & _OF_THE_MODEL]
        return free

    def _is_the_right_model(self) -> bool:
        """Whether the estimates agree in so many digits that no other estimator, effects or intercept can give them."""
        estimates = {claim: item for claim, item in self.best.assessment.items() if claim.quantity == "coef"}
        if any(item.value is None for item in estimates.values()):
            return False
        # Two estimators of one model may differ in little but these.
        if any(usual_name(claim.term) in ("rho", "lambda") and not item.fits for claim, item in estimates.items()):
            return False
        digits = sum(item.digits() for item in estimates.values() if item.exact)
        return fitting_share(estimates) >= JOINT_SHARE and digits >= OVERWHELMING and table_holds(self.best.assessment)

    def _is_costly_and_right(self) -> bool:
        """Whether refits are slow, and the coefficients' digits already show that the fit is the right one."""
        if self.recipe.model.estimator in ("describe", *LEAST_SQUARES) or not self.recipe.sample.weights:
            return False
        estimates = {claim: item for claim, item in self.best.assessment.items() if claim.quantity == "coef"}
        shown = sum(item.digits() for item in estimates.values() if item.fits)
        is_right = fitting_share(estimates) >= JOINT_SHARE and shown >= 3 * MARGIN
        return is_right and self.lab.weights(self.recipe).n > DENSE_LIMIT

    def run(self, shown: set[str], *, only_shown: bool = False, deadline: float = math.inf) -> None:
        """`shown` are the keys of variants that other models of the study have borne out. They are tried first.

        So are the faults of a known program, which its own source bears out. The deadline spares all of those.
        """
        known = filter(self.accountant.is_known, self.accountant.makers(()))
        shown = shown | {fault.key for maker in known for fault in maker.account.faults}
        while self.is_open and sum(variant.is_finding for variant in self.best.stack) < MOST_FINDINGS:
            singles = self.singles()
            if self._accept_likely(singles, shown, deadline):
                continue
            if only_shown or not singles or not self._accept_any(singles, shown, deadline):
                break
        self._drop_needless()

    def _accept_likely(self, singles: Sequence[Variant], shown: set[str], deadline: float) -> bool:
        likely = [variant for variant in singles if variant.key in shown or variant.declared]
        if self._accept([(variant,) for variant in likely], shown):
            return True
        layout = self.layout_of(self.best.assessment)
        if layout and self._accept([layout], shown):
            return True
        return self._accept(_pairs(self._worth_pairing(likely)), shown, deadline)

    def _accept_any(self, singles: Sequence[Variant], shown: set[str], deadline: float) -> bool:
        # The program's own options and faults are few, and need no refit.
        account = self.best.maker.account
        own = {variant.key for variant in (*account.options, *account.faults)}
        if self._accept([(v,) for v in singles if v.key in own and not refits(v)], shown):
            return True
        if self._accept([(v,) for v in singles], shown, deadline):
            return True
        nearest = sorted(self._worth_pairing(singles), key=self._distance)
        near_misses = self._near_misses(nearest)
        if self._accept(_pairs(nearest), shown, deadline):
            return True
        self.near_misses = near_misses
        return False

    def _worth_pairing(self, variants: Sequence[Variant]) -> list[Variant]:
        """Where most digits already agree, the fit is the right one and only its reporting is in doubt."""
        if fitting_share(self.best.assessment) < JOINT_SHARE:
            return list(variants)
        return [variant for variant in variants if not refits(variant)]

    def layout_of(self, assessment: Assessment) -> Combination:
        """The variant, if any, by which these values stand in the table under other headings or in other rows."""
        if self.budget <= 0:
            return ()
        reporting = self.recipe.varied(self.best.variants).reporting
        are_labels_assumed = bool(reporting.terms and self.statement.assumed & {"terms", "formula"})
        layout = other_layout(assessment, reporting.read_as, are_labels_assumed=are_labels_assumed)
        return (layout,) if layout else ()

    def share(self, found: Combination) -> None:
        """Tries a slip that another model has located in the same data or weights, and any variant found with it."""
        options, keys = list(dict.fromkeys([found[-1:], found])), {variant.key for variant in found}
        if not self.is_open or self._accept(options, keys) or not self.best.stack:
            return
        # What was accepted so far may only have come near by chance.
        alone = self.accountant.settle(found)
        if _convinces(weigh(alone.assessment, self.best.assessment), alone, found, 1, keys):
            self.best = alone

    def relabel(self) -> None:
        """Tries other labels for the few numbers that are left."""
        while self.budget > 0 and self.is_open:
            earlier = self.recipe.varied(self.best.variants).reporting.read_as
            if not self._accept([(variant,) for variant in mislabels(self.best.assessment, earlier)], set()):
                break

    def _drop_needless(self) -> None:
        """A later variant, or the program that it revealed, can make an earlier one superfluous."""
        # A later redirection of labels includes the earlier ones, which are still needed to name their causes.
        for variant in (variant for variant in self.best.stack[:-1] if "read_as" not in variant.changes):
            without = self.accountant.settle(tuple(other for other in self.best.stack if other is not variant))
            if without.fitting >= self.best.fitting:
                self.best = without

    def _distance(self, variant: Variant) -> float:
        quick = self._last_screened.get((variant,))
        return 1.0 if quick is None else distance(quick, self.best.assessment)

    def _near_misses(self, variants: Sequence[Variant]) -> list[Variant]:
        """Those whose estimates are near the print, and hardly further from it than they are without them."""
        if prescreen.is_costly(self.lab, self.recipe):
            return []
        own = estimates_gap(self.best.assessment)
        gaps = {v: estimates_gap(self._last_screened[v,]) for v in variants if (v,) in self._last_screened}
        near = [v for v, gap in gaps.items() if gap < min(FAR, 1.25 * own) and differ(gap, own, 1e-4)]
        # Of variants that give the same estimates, the commonest stands for all.
        distinct = {round(gaps[v], 7): v for v in reversed(near)}
        return [distinct[gap] for gap in sorted(distinct)[:NEAREST]]

    def _screen(self, options: Sequence[Combination], deadline: float) -> Screened:
        """A variant that changes the fit is also tried with any layout that its own numbers show."""
        quick = self.screening.screen(self.best, options, deadline)
        if fitting_share(self.best.assessment) >= JOINT_SHARE:
            return quick
        refitted = [extra for extra in quick if len(extra) == 1 and refits(extra[0])]
        relaid = [(*extra, *layout) for extra in refitted if (layout := self.layout_of(quick[extra]))]
        return quick | self.screening.screen(self.best, relaid)

    def _accept(self, options: Sequence[Combination], shown: set[str], deadline: float = math.inf) -> bool:
        base = self.best.assessment
        quick = self._last_screened = self._screen(options, deadline)
        screened = {extra: weigh(result, base) for extra, result in quick.items()}
        rivals = max(1, sum(evidence.is_rival for evidence in screened.values()))
        passing = {}
        for extra in self._shortlist(quick, screened):
            found = self.accountant.settle((*self.best.stack, *extra))
            if _convinces(weigh(found.assessment, base), found, extra, rivals, shown):
                passing[extra] = found
        if not passing:
            return False
        # Of two that fit equally well, the one that blames nobody is taken.
        best = max(passing, key=lambda extra: (passing[extra].fitting, -sum(v.is_finding for v in extra)))
        self.best = passing[best]
        if equals := [extra for extra in passing if extra is not best and passing[extra].fitting == self.best.fitting]:
            self.equals[best[0].key] = equals
        return True

    def _shortlist(self, quick: Screened, screened: dict[Combination, Evidence]) -> list[Combination]:
        """The candidates that gain numbers, and those so near that a bound or a program might close the gap."""
        base = self.best.assessment
        gaining = [extra for extra, evidence in screened.items() if evidence.numbers > 0 and evidence.digits >= 0]
        gaining.sort(key=lambda extra: -round(screened[extra].digits, 3))
        is_noisy = self.recipe.is_noisy or self.recipe.varied(self.best.maker.conventions).has_inexact_logdet
        reach = distance(base, base) / 2 if is_noisy else min(NEAR, distance(base, base) / 2)
        near = [extra for extra, result in quick.items() if distance(result, base) < reach]
        # Variants that give the same numbers take one place between them, that of the commonest.
        distinct = {round(sum(item.distance for item in quick[extra].values()), 5): extra for extra in reversed(near)}
        chosen = {*gaining[:MOST_GAINING], *(distinct[total] for total in sorted(distinct)[:NEAREST])}
        return [extra for extra in quick if extra in chosen]


def _pairs(variants: Sequence[Variant]) -> list[Combination]:
    """Compatible pairs, those of the earliest variants first."""
    ranked = sorted(combinations(enumerate(variants), 2), key=lambda pair: pair[0][0] + pair[1][0])
    return [(first, second) for (_, first), (_, second) in ranked if not first.changes.keys() & second.changes.keys()]


def _convinces(evidence: Evidence, found: Explanation, extra: Combination, rivals: int, shown: set[str]) -> bool:
    # What the study declares was not picked from many, so it may leave more numbers that are simply miscopied.
    is_declared = all(variant.declared for variant in extra) and evidence.share >= DECLARED_SHARE
    if not (evidence.is_joint or is_declared) or evidence.numbers <= 0:
        return False
    if is_declared and not evidence.lost and all(variant.key in shown for variant in extra):
        return True
    if all(variant.key in shown or variant.documented_in for variant in extra) and evidence.digits > 0.5:
        return True
    if not any(variant.is_finding for variant in extra) and fitting_share(found.assessment) >= HOLDING_SHARE:
        # The burden of proof lies on an accusation. A usual way of reporting need only fit, and break nothing.
        if len(extra) == 1 and not refits(extra[0]):
            # A program's simulation has no digits to gain, but covers several numbers at once.
            is_noise = extra[0].kind is Kind.APPROXIMATION and evidence.numbers > 1
            return (evidence.gained > 0 or is_noise) and not evidence.lost
        return evidence.digits >= MARGIN / 2 + math.log10(rivals)
    needed = MARGIN + math.log10(rivals)
    return evidence.digits >= (needed if evidence.numbers > 1 else max(needed, LONE_DIGITS))
