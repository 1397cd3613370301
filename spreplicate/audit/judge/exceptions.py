"""Numbers that have an account apart from their model's: one table's, or a second printing's."""

from collections.abc import Iterator, Sequence

from spreplicate.audit.compute.recipe import refits
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.judge.accounts import Combination
from spreplicate.audit.judge.evidence import HOLDING_SHARE, Comparison, assess, fitting_share, weigh
from spreplicate.audit.judge.ruling import Exceptions
from spreplicate.audit.judge.search import MARGIN, Search
from spreplicate.audit.read.claims import Claim

# A second printing needs few digits, since only a handful of conventions can give it.
REPRINT_DIGITS = 1.0


def of_one_place(variant: Variant, searches: Sequence[Search]) -> Exceptions:
    """A variant confined to one table or passage. It is weighed on all its numbers, on top of each model's own."""
    base: dict[Claim, Comparison] = {}
    trial: dict[Claim, Comparison] = {}
    owned = {}
    for search in searches:
        claims, best = [claim for claim in search.claims if variant.where in claim.where], search.best
        is_meant = not variant.models or search.model in variant.models
        if claims and is_meant and fitting_share(best.assessment) >= HOLDING_SHARE:
            base |= {claim: best.assessment[claim] for claim in claims}
            trial |= assess(search.lab, search.recipe.varied((*best.variants, variant)), claims, with_bounds=True)
            owned[search.model] = search.owned(variant)
    evidence = weigh(trial, base)
    if not evidence.is_joint or evidence.digits < (0.5 if variant.documented_in else MARGIN):
        return {}
    return {claim: ((owned[claim.model],), item) for claim, item in trial.items() if item.fits and not base[claim].fits}


def _other_ways(search: Search) -> Iterator[tuple[Combination, Combination]]:
    """Other ways to report the same fit: all their variants, and those that set them apart."""
    best = search.best
    for maker in search.accountant.makers(best.stack):
        own = tuple(variant for variant in maker.conventions if variant not in best.maker.conventions)
        yield (*maker.conventions, *best.stack, *best.stop), own
    for variant in best.stack:
        if not variant.is_finding:
            yield tuple(other for other in best.variants if other is not variant), ()
    for variant in search.singles():
        if not variant.is_finding and (not refits(variant) or "vcov" in variant.changes):
            yield (*best.variants, variant), (variant,)


def _subject(claim: Claim) -> tuple[str, str]:
    """Each column's test of dependence is a run of its own, and may have its own null distribution."""
    return (claim.quantity, "") if claim.quantity.startswith(("moran_", "geary_")) else claim.cell


def of_second_printings(search: Search) -> Exceptions:
    """Where a model prints one quantity twice, the two may be two programs' or two forms of it, and both be right."""
    current = search.best.assessment
    printings: dict[tuple[str, str], set[str]] = {}
    for claim in search.claims:
        printings.setdefault(_subject(claim), set()).add(claim.printed)
    left = [claim for claim in search.claims if len(printings[_subject(claim)]) > 1 and not current[claim].fits]
    found: dict[Claim, tuple[Combination, Comparison]] = {}
    for variants, own in _other_ways(search) if left and fitting_share(current) >= 1 - HOLDING_SHARE else ():
        trial = assess(search.lab, search.recipe.varied(variants), left, with_bounds=False)
        gained = {claim: item for claim, item in trial.items() if item.within_bound and claim not in found}
        if sum(item.digits() for item in gained.values()) >= REPRINT_DIGITS:
            found |= {claim: (_needed(search, claim, variants, own), item) for claim, item in gained.items()}
    return found


def _needed(search: Search, claim: Claim, variants: Combination, own: Combination) -> Combination:
    def agrees_without(variant: Variant) -> bool:
        recipe = search.recipe.varied(other for other in variants if other is not variant)
        return assess(search.lab, recipe, [claim], with_bounds=False)[claim].within_bound

    return tuple(variant for variant in own if not agrees_without(variant))
