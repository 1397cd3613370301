"""Checking the print against itself. A number is accused only where the others single it out."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import combinations

from spreplicate.audit.inputs.study import NO_DATA
from spreplicate.audit.judge.layouts import exchanged_headings
from spreplicate.audit.judge.relations import Key, Relation, Relations, are_alike, key_of
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.read.claims import Claim

# This joins the reason that a number was not recomputed to what it agrees with.
CONSISTENT = " It is consistent with "
_COLUMNS = ("coef", "se", "z", "t", "p")
# These follow from log-likelihoods, which nothing else in a table could bear out.
_OF_LIKELIHOODS = ("aic", "lr")


class PrintedTable:
    """A study's claims. A model's contradictions are worked out when they are first asked for."""

    def __init__(self, claims: Sequence[Claim]) -> None:
        self.relations = Relations(claims)
        self._claims: dict[str, list[Claim]] = defaultdict(list)
        self._results: dict[str, dict[Claim, ClaimResult | None]] = {}
        for claim in claims:
            self._claims[claim.model].append(claim)

    def contradictions(self, model: str) -> dict[Claim, ClaimResult | None]:
        """The claims that take part in a contradiction. Those that it clears have no result."""
        if model not in self._results:
            self._results[model] = _contradictions(self._claims[model])
        return self._results[model]


def judge_without_data(claim: Claim, table: PrintedTable, reason: str = NO_DATA) -> ClaimResult:
    """Agreeing with other printed numbers is no pass. `reason` says why the claim is not recomputed."""
    relations, involved = table.relations.of(claim), table.contradictions(claim.model)
    holding = [relation for relation in relations if relation.holds]
    if relations and not holding and (claim not in involved or claim.quantity in _OF_LIKELIHOODS):
        return _accused(claim, relations[0])
    if result := involved.get(claim):
        return result
    if holding:
        return ClaimResult(claim, "uncheckable", note=f"{reason}{CONSISTENT}{holding[0].words}.")
    return ClaimResult(claim, "uncheckable", note=reason)


def _accused(claim: Claim, relation: Relation) -> ClaimResult:
    low, high = relation.allowed[0]
    note = f"It contradicts {relation.words}, by which it is {low:.5g} to {high:.5g}."
    return ClaimResult(claim, "mismatch", (low + high) / 2, note=note, bound=(low, high))


def _broken(claims: Sequence[Claim]) -> list[Relation]:
    """The relations that fail among the first printings of one model."""
    table = Relations(claims)
    firsts = (printings[0] for key, printings in table.printings.items() if key[1] not in _OF_LIKELIHOODS)
    return [relation for claim in firsts for relation in table.of(claim) if not relation.holds]


def _connected(relations: Sequence[Relation]) -> list[list[Relation]]:
    """The relations in groups that share no number."""
    groups: list[list[Relation]] = []
    for relation in relations:
        touching = [group for group in groups if any(relation.members & other.members for other in group)]
        groups = [group for group in groups if group not in touching]
        groups.append([*(other for group in touching for other in group), relation])
    return groups


def _contradictions(claims: Sequence[Claim]) -> dict[Claim, ClaimResult | None]:
    results: dict[Claim, ClaimResult | None] = {}
    broken = _broken(claims)
    if columns := _exchanged_columns(claims, broken):
        cause = exchanged_headings(*columns)
        for claim in (claim for claim in claims if claim.quantity in _COLUMNS):
            note = "The row agrees with itself only when these two columns change places."
            is_misplaced = claim.quantity in columns and _has_both(claims, claim.term, columns)
            results[claim] = ClaimResult(claim, "explained", causes=(cause,), note=note) if is_misplaced else None
        broken = [relation for relation in broken if relation.claim.quantity not in _COLUMNS]
    # Where most rows fail, whole columns came from different runs, and any of them may be the right one.
    rows = {claim.term for claim in claims if claim.quantity in ("z", "t", "p")}
    is_general = len(_broken_rows(broken)) > max(2, len(rows) / 2)
    for group in _connected(broken):
        members = set.union(*(relation.members for relation in group))
        results |= {claim: None for claim in claims if key_of(claim) in members}
        suspects = members if is_general and _broken_rows(group) else _suspects(claims, group)
        results |= {result.claim: result for result in _blamed(claims, group, suspects)}
    return results


def _has_both(claims: Sequence[Claim], term: str, columns: tuple[str, str]) -> bool:
    return set(columns) <= {claim.quantity for claim in claims if claim.term == term}


def _with_exchange(claims: Sequence[Claim], columns: tuple[str, str], terms: set[str]) -> list[Claim]:
    other = dict(zip(columns, columns[::-1], strict=True))
    whole = {term for term in terms if _has_both(claims, term, columns)}
    return [
        replace(claim, quantity=other.get(claim.quantity, claim.quantity)) if claim.term in whole else claim
        for claim in claims
    ]


def _broken_rows(broken: Sequence[Relation]) -> set[str]:
    return {relation.claim.term for relation in broken if relation.claim.quantity in _COLUMNS}


def _mending_exchanges(claims: Sequence[Claim], terms: set[str]) -> list[tuple[str, str]]:
    """The pairs of columns whose exchange leaves these rows without a contradiction."""
    printed = [name for name in _COLUMNS if any(claim.quantity == name for claim in claims)]
    return [
        columns
        for columns in combinations(printed, 2)
        if not terms & _broken_rows(_broken(_with_exchange(claims, columns, terms)))
    ]


def _exchanged_columns(claims: Sequence[Claim], broken: Sequence[Relation]) -> tuple[str, str] | None:
    """The one exchange of headings that mends a table in which most rows contradict themselves."""
    terms = {claim.term for claim in claims if claim.quantity in ("se", "z", "t")}
    if len(_broken_rows(broken)) < max(2, len(terms) / 2):
        return None
    exchanges = _mending_exchanges(claims, terms)
    return exchanges[0] if len(exchanges) == 1 else None


def _suspects(claims: Sequence[Claim], group: Sequence[Relation]) -> set[Key]:
    """The numbers that could each be the only one at fault or, if there is none, all that take part."""
    members = set.union(*(relation.members for relation in group))
    suspects = set.intersection(*(relation.members for relation in group)) or members
    model, quantity, term = key_of(group[0].claim)
    if quantity in _COLUMNS:
        row = [claim for claim in claims if claim.term in (term, "")]
        if quantity in ("z", "t") and len(group) == 1 and not any(claim.quantity == "p" for claim in row):
            return {(model, quantity, term)}  # With no p-value to consult, a ratio answers for its two parts.
        # An error and a ratio that changed places still give the estimate, and only the p-value seems off.
        suspects |= {(model, name, term) for columns in _mending_exchanges(row, {term}) for name in columns}
    return suspects


def _blamed(claims: Sequence[Claim], group: Sequence[Relation], suspects: set[Key]) -> Iterator[ClaimResult]:
    printings = {key: [claim for claim in claims if key_of(claim) == key] for key in suspects}
    # A later printing with other digits, as in a sentence, is not the number that fails.
    failing = [claim for claim in claims if key_of(claim) in suspects and are_alike(printings[key_of(claim)][0], claim)]
    if len(suspects) == 1 and (own := [relation for relation in group if key_of(relation.claim) in suspects]):
        yield from (_accused(claim, own[0]) for claim in failing)
    elif misprints := list(_misprints(claims, failing)):
        yield from misprints
    else:
        numbers = ", ".join(dict.fromkeys(claim.printed for claim in failing))
        note = f"The numbers {numbers} cannot all stand as printed, but the table does not show which is at fault."
        yield from (ClaimResult(claim, "uncheckable", note=note, is_contradicted=True) for claim in failing)


def _misprints(claims: Sequence[Claim], failing: Sequence[Claim]) -> Iterator[ClaimResult]:
    """Those that are printed otherwise elsewhere, in a form that agrees with the rest."""
    for claim in failing:
        rest = [other for other in claims if not (key_of(other) == key_of(claim) and other in failing)]
        again = next((other for other in rest if key_of(other) == key_of(claim)), None)
        if again and not any(key_of(claim) in relation.members for relation in _broken(rest)):
            note = f"It contradicts the numbers beside it, which agree with its other printing, {again.printed}."
            yield ClaimResult(claim, "mismatch", again.readings[0].value, note=note)
