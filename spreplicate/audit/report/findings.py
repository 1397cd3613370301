"""Grouping the numbers that differ by cause. Each stands under one finding only."""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

from spreplicate.audit.compute.terms import usual_name
from spreplicate.audit.compute.variant import Kind, Variant
from spreplicate.audit.export.comparison import RCheck
from spreplicate.audit.inputs.study import Statement
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.report.in_r import with_column, with_standing
from spreplicate.audit.report.results import Finding
from spreplicate.audit.report.words import by_importance, counted, in_words, joined, label, shown
from spreplicate.document.core import Table
from spreplicate.errors import listing

EXAMPLES, MOST_UNEXPLAINED = 5, 15
# A bound narrower than this share of the value only covers the last digits of a long number.
NOTICEABLE_BOUND = 1e-3
_UNEXPLAINED = (
    "Nothing that was tried gives these. That is a statement about arithmetic, not about how they came to be printed."
)
_CONTRADICTION = (
    "The numbers in each row below cannot all stand as printed. The print does not show which is at fault, so none of "
    "them is accused."
)


def _examples(results: Sequence[ClaimResult], limit: int, in_r: RCheck | None) -> Table:
    """Two printings of one number take one row, unless they differ."""
    firsts: dict[tuple[str, bool | str], ClaimResult] = {}
    for result in by_importance(results):
        firsts.setdefault((result.label, result.verdict == "mismatch" and result.claim.printed), result)
    chosen = list(firsts.values())[:limit]
    rows = [
        [label(r), r.claim.printed, shown(r.recomputed, r) or "none", shown(r.as_run, r), r.claim.where] for r in chosen
    ]
    return with_column(Table(["Number", "Printed", "Stated method", "As run", "Where"], rows, "lrrrl"), chosen, in_r)


def turn(result: ClaimResult) -> str:
    """How a number differs under the stated method, as a clause."""
    name = f"{in_words(result.claim)} in {result.claim.model}"
    if result.recomputed is None:
        return f"{name} has no counterpart"
    is_spatial = result.claim.quantity == "coef" and usual_name(result.claim.term) in ("rho", "lambda")
    if is_spatial and result.verdict == "explained":
        return f"{name} turns from {result.claim.readings[0].value:+.3f} to {result.recomputed:+.3f}"
    return f"{name} is {result.recomputed:.4g}, not {result.claim.printed}"


def _decides(cause: Variant, result: ClaimResult) -> bool:
    """Whether the number changes a conclusion, and would not without this cause."""
    return result.changes_conclusion and (not result.decisive or any(own.key == cause.key for own in result.decisive))


def _by_cause(results: Sequence[ClaimResult]) -> dict[str, list[ClaimResult]]:
    """A number with several causes goes under the rarest, which says most about it."""
    explained = [result for result in results if result.verdict == "explained"]
    reach = Counter(cause.key for result in explained for cause in result.causes if cause.is_finding)
    groups: dict[str, list[ClaimResult]] = {key: [] for key in reach}
    for result in explained:
        ranks = {own.key: (reach[own.key], not _decides(own, result)) for own in result.causes if own.is_finding}
        if ranks:
            groups[min(ranks, key=ranks.__getitem__)].append(result)
    return groups


def _text(cause: Variant, members: Sequence[ClaimResult], places: Sequence[str], equals: Sequence[str]) -> str:
    sentences = [cause.explanation]
    if cause.kind is Kind.FAULT:
        sentences.append("The fault is the program's: the author only ran it.")
    elif places:
        sentences.append(f"The text states the method in {joined(places)}.")
    if turned := [result for result in by_importance(members) if _decides(cause, result)]:
        sentences.append(f"With the stated method, {turn(turned[0])}.")
    spans = [(r.bound[1] - r.bound[0], abs(r.as_run or 0)) for r in members if r.bound is not None]
    if near := sum(width > NOTICEABLE_BOUND * size > 1e-12 for width, size in spans):
        sentences.append(f"{near} of its numbers {'agrees' if near == 1 else 'agree'} only within a computed bound.")
    if equals:
        sentences.append(f"These fit equally well: {'; '.join(equals)}.")
    return " ".join(filter(None, sentences))


def _contradictions(results: Sequence[ClaimResult]) -> Finding:
    """One row for each set of numbers that cannot all be right."""
    sets = defaultdict(list)
    for result in results:
        sets[result.claim.model, result.note].append(result.claim)
    rows = []
    for (model, _), claims in sets.items():
        numbers = dict.fromkeys(f"{in_words(claim).removeprefix('the ')} {claim.printed}" for claim in claims)
        rows.append([model.replace("_", " "), "; ".join(numbers), claims[0].where])
    table = Table(["Model", "Numbers", "Where"], rows, "lll")
    return Finding("contradiction", "Printed numbers contradict each other", _CONTRADICTION, table, len(results))


def findings(
    results: Sequence[ClaimResult],
    statements: Mapping[str, Statement],
    equals: Mapping[str, Sequence[str]],
    in_r: RCheck | None,
) -> list[Finding]:
    """The worst first: by conclusions changed, then by numbers accounted for."""
    causes = {cause.key: cause for result in reversed(results) for cause in result.causes if cause.is_finding}
    groups, found = _by_cause(results), []
    for key, members in groups.items():
        cause = causes[key]
        needing = [result for result in results if key in (own.key for own in result.causes)]
        stated = (statements[r.claim.model].places for r in needing if r.claim.model in statements)
        places = list(dict.fromkeys(own[name] for own in stated for name in cause.changes if name in own))
        text = _text(cause, members, places, equals.get(key, ()))
        if elsewhere := len(needing) - len(members):
            text = f"{text} It is also a cause of {counted(elsewhere, 'number')} counted under another finding.".strip()
        table = _examples(members, EXAMPLES, in_r) if members else None
        finding = Finding(key, cause.title, text, table, len(members), sum(_decides(cause, r) for r in members))
        found.append(with_standing(finding, members, in_r))
    if left := [result for result in results if result.verdict == "mismatch"]:
        table, turned = _examples(left, MOST_UNEXPLAINED, in_r), sum(result.changes_conclusion for result in left)
        near = dict.fromkeys(r.claim.printed for r in left if r.note.startswith("It differs in one digit"))
        text = f"{_UNEXPLAINED} A single digit differs in {listing(near)}." if near else _UNEXPLAINED
        finding = Finding("mismatch", "Numbers that remain unexplained", text, table, len(left), turned)
        found.append(with_standing(finding, left, in_r))
    if contradicted := [result for result in results if result.is_contradicted]:
        found.append(_contradictions(contradicted))
    return sorted(found, key=lambda finding: (-finding.conclusions, -finding.numbers))
