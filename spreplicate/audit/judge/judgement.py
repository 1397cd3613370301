"""Judging all the claims of a study."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge.bounds import central_values
from spreplicate.audit.judge.consistency import PrintedTable, judge_without_data
from spreplicate.audit.judge.evidence import (
    HOLDING_SHARE,
    Assessment,
    estimates_hold,
    fitting_share,
    table_holds,
)
from spreplicate.audit.judge.exceptions import of_one_place, of_second_printings
from spreplicate.audit.judge.identification import reason_for_doubt
from spreplicate.audit.judge.labels import guessed_terms, is_confirmed, with_base_levels
from spreplicate.audit.judge.ruling import Ruling
from spreplicate.audit.judge.schedule import Progress, Schedule
from spreplicate.audit.judge.search import Search
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.read.claims import Claim
from spreplicate.errors import SpreplicateError, listing

# The best of all the choices of columns gives fewer digits of the estimates than this by chance.
BEYOND_CHOICE = 8.0
# What a study may have only guessed of a model, in words
_INPUTS = {
    "terms": "which columns the table is of",
    "data": "that it is of these rows",
    "weights": "that it used these weights",
}
_CUT_SHORT = (
    "These numbers do not follow from the stated method, but the search for a cause ran out of time. Raise time_budget "
    "in the study, or take it out, to finish the search."
)


@dataclass(frozen=True)
class Judgement:
    results: Mapping[Claim, ClaimResult]
    rulings: Sequence[Ruling]
    # For each model, the labels that were recognised by their numbers, and their terms
    labels: Mapping[str, Mapping[str, str]]


def judge(study: Study, lab: Lab, unfitted: Mapping[str, str], progress: Progress) -> Judgement:
    """`unfitted` holds the models that the data do not determine, each with the reason."""
    results: dict[Claim, ClaimResult] = {}
    schedule, guesses, printed = Schedule(study, lab, progress), {}, PrintedTable(study.claims)
    searches = schedule.searches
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
    schedule.run()
    progress("Giving the verdicts", 1.0)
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
        elif ruling.search.left and not table_holds(ruling.search.best.assessment):
            accused = [claim for claim in ruling.search.claims if results[claim].verdict == "mismatch"]
            results |= {own: _in_doubt(results[own], _CUT_SHORT, printed) for own in accused if own.basis != "guess"}
        results |= _unidentified({claim: results[claim] for claim in ruling.search.claims}, ruling, printed)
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


def _unidentified(
    results: Mapping[Claim, ClaimResult], ruling: Ruling, printed: PrintedTable
) -> dict[Claim, ClaimResult]:
    """One model's mismatches that may be our own misreading of a document."""
    found = {}
    for claim, result in results.items():
        if result.verdict == "mismatch" and (doubt := reason_for_doubt(claim, results, ruling.search.recipe)):
            unchecked = ClaimResult(claim, "uncheckable", result.recomputed, note=doubt)
            # Only a labelled row of coefficients is sure to be one printing, which must not contradict itself.
            is_of_a_row = claim.basis == "label" and claim.quantity in ("se", "z", "t", "p")
            found[claim] = _in_doubt(result, doubt, printed) if is_of_a_row else unchecked
    return found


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
