"""Judging all the claims of a study."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import shown_setting
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge.bounds import central_values
from spreplicate.audit.judge.consistency import PrintedTable, judge_without_data
from spreplicate.audit.judge.evidence import (
    FAR,
    HOLDING_SHARE,
    Assessment,
    estimates_gap,
    estimates_hold,
    fitting_share,
)
from spreplicate.audit.judge.exceptions import of_one_place, of_second_printings
from spreplicate.audit.judge.labels import guessed_terms, is_confirmed, with_base_levels
from spreplicate.audit.judge.places.locating import locate
from spreplicate.audit.judge.rounding import may_be_rounded, with_rounding
from spreplicate.audit.judge.ruling import Ruling
from spreplicate.audit.judge.search import Search
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.read.claims import Claim
from spreplicate.errors import SpreplicateError, listing

# Above this many observations, a model's candidate fits are let go before the next model's search.
LARGE_SAMPLE = 2000
# The best of all the choices of columns gives fewer digits of the estimates than this by chance.
BEYOND_CHOICE = 8.0
# What a study may have only guessed of a model, in words
_INPUTS = {
    "terms": "which columns the table is of",
    "data": "that it is of these rows",
    "weights": "that it used these weights",
}
# It is told what is being done, and the share of the work that is behind it.
Progress = Callable[[str, float], None]


@dataclass(frozen=True)
class Judgement:
    results: Mapping[Claim, ClaimResult]
    rulings: Sequence[Ruling]
    # For each model, the labels that were recognised by their numbers, and their terms
    labels: Mapping[str, Mapping[str, str]]


def judge(study: Study, lab: Lab, unfitted: Mapping[str, str], progress: Progress) -> Judgement:
    """`unfitted` holds the models that the data do not determine, each with the reason."""
    results: dict[Claim, ClaimResult] = {}
    searches, guesses, printed = [], {}, PrintedTable(study.claims)
    for position, (name, recipe) in enumerate(study.recipes.items()):
        progress(f"Recomputing {name}", 0.2 * position / len(study.recipes))
        claims = study.claims_of(name)
        results |= _withheld(study, lab, recipe, claims)
        claims = [claim for claim in claims if claim not in results]
        if recipe.sample.data is None:
            results |= {claim: judge_without_data(claim, printed, study.statements[name].obstacle) for claim in claims}
        elif name in unfitted:
            results |= {claim: ClaimResult(claim, "uncheckable", note=unfitted[name]) for claim in claims}
        elif claims:
            recipe, guesses[name] = _labelled(lab, recipe, claims)
            searches.append(Search(study, lab, recipe, claims))
    # Where every other method takes long to try, estimates that are only a little off are first searched for a slip.
    for search in _by_size(own for own in searches if own.screening.has_slow_errors and _is_a_little_off(own)):
        progress(f"Looking for a slip in the inputs of {search.model}", 0.2)
        _locate_and_share(search, searches)
    _run(searches, lab, progress)
    _locate_slips(searches, progress)
    for position, search in enumerate(searches):
        if may_be_rounded(search):
            progress(f"Allowing for rounded data in {search.model}", 1.0)
            searches[position] = with_rounding(study, search)
    exceptions = {claim: own for search in searches for claim, own in of_second_printings(search).items()}
    for variant in (variant for variant in study.variants if variant.where):
        exceptions |= of_one_place(variant, searches)
    rulings = [Ruling(search, exceptions, study.alpha) for search in searches]
    confirmed = {
        pair
        for search in searches
        for pair in guesses[search.model].items()
        if is_confirmed(pair[0], search.best.assessment)
    }
    for ruling in rulings:
        doubtful = {label for label, term in guesses[ruling.search.model].items() if (label, term) not in confirmed}
        for claim in ruling.search.claims:
            results[claim] = _unlabelled(claim, lab, ruling) if claim.term in doubtful else ruling.result(claim)
        if doubt := _doubt(ruling.search):
            accused = [claim for claim in ruling.search.claims if results[claim].verdict in ("mismatch", "explained")]
            results |= {own: _in_doubt(results[own], doubt, printed) for own in accused}
    labels = {name: dict(pair for pair in own.items() if pair in confirmed) for name, own in guesses.items()}
    return Judgement(results, rulings, labels)


def _doubt(search: Search) -> str:
    """Why numbers that do not follow are no evidence: the table may be of other inputs than the study assumed."""
    assumed = [key for key in _INPUTS if key in search.statement.assumed]
    if not assumed or _bears_out_inputs(search.best.assessment, are_columns_chosen="terms" in assumed):
        return ""
    return (
        f"These numbers do not follow, but the study only assumes {', and '.join(_INPUTS[key] for key in assumed)}. If "
        f"the publication bears that out, take {listing(assumed)} out of assumed, and they are mismatches."
    )


def _bears_out_inputs(found: Assessment, *, are_columns_chosen: bool) -> bool:
    estimates = [item for claim, item in found.items() if claim.quantity == "coef"]
    if not are_columns_chosen:
        return (bool(estimates) and estimates_hold(found)) or fitting_share(found) >= HOLDING_SHARE
    # Columns that were chosen for being near the estimates must give far more than that.
    others = {claim: item for claim, item in found.items() if claim.quantity != "coef"}
    digits = sum(item.digits() for item in estimates if item.fits)
    is_plain = bool(estimates) and (all(item.fits for item in estimates) or digits >= BEYOND_CHOICE)
    return (is_plain and estimates_hold(found)) or fitting_share(others) >= HOLDING_SHARE


def _in_doubt(result: ClaimResult, doubt: str, printed: PrintedTable) -> ClaimResult:
    """Whatever its inputs were, a table must not contradict itself."""
    by_itself = judge_without_data(result.claim, printed, doubt)
    if by_itself.verdict != "uncheckable" or by_itself.is_contradicted:
        return by_itself
    return ClaimResult(result.claim, "uncheckable", result.recomputed, note=doubt)


def _withheld(study: Study, lab: Lab, recipe: Recipe, claims: Sequence[Claim]) -> dict[Claim, ClaimResult]:
    """The claims that rest on an input which the publication does not give."""
    found = {}
    for claim in claims:
        if gap := next((gap for gap in study.not_printed if gap.covers(claim)), None):
            value = central_values(lab, recipe, [claim.cell])[claim.cell] if recipe.sample.data else None
            found[claim] = ClaimResult(claim, "uncheckable", value, note=gap.reason)
    return found


def _labelled(lab: Lab, recipe: Recipe, claims: Sequence[Claim]) -> tuple[Recipe, dict[str, str]]:
    """The recipe with the print's own base levels and labels, and those labels that are only guesses so far."""
    if recipe.model.estimator == "describe" or recipe.model.procedure:
        return recipe, {}
    recipe = with_base_levels(lab, recipe, claims)
    guesses = guessed_terms(lab.outcome(recipe), claims)
    return recipe.but(terms={**guesses, **recipe.reporting.terms}), guesses


def _unlabelled(claim: Claim, lab: Lab, ruling: Ruling) -> ClaimResult:
    try:
        reason = lab.outcome(lab.recipes[ruling.search.model]).refusal(*claim.cell)
    except SpreplicateError as error:
        reason = str(error)
    advice = f'Name the term in the model, as in terms = {{ "{claim.term}" = "x1" }}.'
    return ClaimResult(claim, "uncheckable", note=f"{reason} {advice}".strip())


def _run(searches: Sequence[Search], lab: Lab, progress: Progress) -> None:
    """The models with most numbers go first: what they bear out is then tried first on the others."""
    shown: set[str] = set()
    for only_shown in (False, True):
        for position, search in enumerate(_by_size(searches)):
            if not only_shown:
                progress(f"Trying other methods for {search.model}", 0.2 + 0.5 * position / len(searches))
            in_output = {f"{key}={shown_setting(value)}" for key, value in search.statement.shown.items()}
            search.run(shown | in_output, only_shown=only_shown)
            shown |= {variant.key for variant in search.best.stack}
            if len(lab.table(search.recipe)) > LARGE_SAMPLE and search.screening.fits:
                lab.forget_fits()


def _by_size(searches: Iterable[Search]) -> list[Search]:
    return sorted(searches, key=lambda search: -len(search.claims))


def _is_a_little_off(search: Search) -> bool:
    return not estimates_hold(search.best.assessment) and estimates_gap(search.best.assessment) < FAR


def _locate_slips(searches: Sequence[Search], progress: Progress) -> None:
    for position, search in enumerate(_by_size(searches)):
        progress(f"Looking for a slip in the inputs of {search.model}", 0.7 + 0.3 * position / len(searches))
        _locate_and_share(search, searches)
    for search in searches:
        search.relabel()


def _locate_and_share(search: Search, searches: Sequence[Search]) -> None:
    """Models that share their data and weights share a slip in them."""
    before = search.best.stack
    if locate(search) and "formula" not in search.best.stack[-1].changes:
        for other in searches:
            if other is not search and _inputs(other) == _inputs(search):
                other.share(tuple(variant for variant in search.best.stack if variant not in before))


def _inputs(search: Search) -> tuple[object, ...]:
    sample = search.recipe.sample
    return sample.data, sample.sheet, sample.subset, sample.time, sample.weights, sample.weights_sheet
