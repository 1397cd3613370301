"""The sentences with which a study's report opens: which program, how much follows, and what changes."""

from collections import Counter
from collections.abc import Sequence

from spreplicate.audit.judge.consistency import CONSISTENT
from spreplicate.audit.judge.verdict import PASSES
from spreplicate.audit.report import unchecked
from spreplicate.audit.report.findings import turn
from spreplicate.audit.report.in_r import in_a_sentence
from spreplicate.audit.report.results import ModelAccount, StudyResult
from spreplicate.audit.report.words import by_importance, counted, joined
from spreplicate.errors import listing

# What is said of one number with each verdict, and of several
_OTHERS = {
    "explained": ("has a named cause", "have a named cause"),
    "mismatch": ("remains unexplained", "remain unexplained"),
    "uncheckable": ("cannot be checked", "cannot be checked"),
}


def _programs(accounts: Sequence[ModelAccount]) -> str:
    known = [account for account in accounts if account.source in ("study", "output")]
    found = [account for account in accounts if account.source == "numbers"]
    sentences = []
    if names := list(dict.fromkeys(name for account in known for name in account.names)):
        is_named = all(account.source == "study" for account in known)
        sentences.append(f"The {'study names' if is_named else 'pasted output is that of'} {joined(names)}")
    if found:
        inferred = ", and ".join(dict.fromkeys(joined(account.names, "or") for account in found))
        models = f" of {joined(account.model for account in found)}" if known else ""
        sentences.append(f"{'the' if known else 'The'} numbers{models} fit {inferred}")
    if not sentences:
        return "No program is named, and the numbers point to none, so R's conventions are used."
    return f"{', and '.join(sentences)}, whose conventions are allowed for."


def _extent(study: StudyResult) -> str:
    counts, total = study.counts, len(study.claims)
    right = sum(counts[verdict] for verdict in PASSES)
    if right == total and study.unread:
        subject = "The one number that was checked follows"
        if total > 1:
            subject = f"The {total:,} numbers that were checked follow"
        return f"{subject} from the data by the stated method."
    if right == total:
        subject = "The one number follows" if total == 1 else f"All {total:,} numbers follow"
        return f"{subject} from the data by the stated method."
    clauses = [
        f"{counts[verdict]:,} {texts[counts[verdict] > 1]}" for verdict, texts in _OTHERS.items() if counts[verdict]
    ]
    verb = "follows" if right == 1 else "follow"
    return f"Of {counted(total, 'number')}, {right:,} {verb} from the data by the stated method; {joined(clauses)}."


def _conclusions(study: StudyResult) -> str:
    turned = [result for result in by_importance(study.claims) if result.changes_conclusion]
    if not turned:
        level, scope = f"{100 * study.alpha:g}%", ""
        if study.unread or study.counts["uncheckable"]:
            scope = " among the numbers that were checked"
        return f"No conclusion changes{scope}: every sign and every test at the {level} level comes out the same."
    extent = f"A sign, or a significance at α = {study.alpha:g}, changes in {counted(len(turned), 'number')}"
    return f"{extent}: by the stated method, {turn(turned[0])}."


def _commonest_reason(study: StudyResult) -> list[str]:
    notes = [result.note for result in study.claims if result.verdict == "uncheckable" and not result.is_contradicted]
    reasons = Counter(note.partition(CONSISTENT)[0] for note in notes) or Counter(item.reason for item in study.unread)
    lead = "The commonest reason is this: " if len(reasons) > 1 else ""
    return [f"{lead}{reason.rstrip('.')}." for reason, _ in reasons.most_common(1)]


def _nothing_checked(study: StudyResult) -> list[str]:
    total = len(study.claims) + len(study.unread)
    numbers = "the one number" if total == 1 else f"any of the {total:,} numbers"
    return [
        f"We could not check {numbers}.",
        *_commonest_reason(study),
        "So the audit says nothing about the conclusions.",
    ]


def _without_numbers(study: StudyResult) -> list[str]:
    if not study.findings:
        return ["Nothing could be checked, because no table or listing of numbers was found."]
    return [
        "The study has no printed numbers, so none is checked and no program is identified.",
        f"It has {counted(len(study.findings), 'finding')} about formulas.",
        "They say nothing about any estimate or conclusion.",
    ]


def _cut_short(study: StudyResult) -> list[str]:
    if not (models := [record.model for record in study.searches if record.left]):
        return []
    return [f"The search for causes used its {study.time_budget:g} seconds, and is unfinished for {listing(models)}."]


def opening(study: StudyResult) -> list[str]:
    if not study.claims and not study.unread:
        return _without_numbers(study)
    contradicted = sum(result.is_contradicted for result in study.claims)
    if not study.checked and not contradicted:
        return [*_nothing_checked(study), *_cut_short(study)]
    if study.accounts:
        sentences = [_programs(study.accounts), _extent(study), _conclusions(study)]
    else:
        sentences = _against_itself(study)
    if contradicted:
        sentences.append(
            f"{contradicted:,} numbers contradict each other, and the print does not show which are wrong."
        )
    if study.unread:
        sentences.append(unchecked.in_a_sentence(study.unread))
    sentences += _cut_short(study)
    if study.in_r:
        sentences.append(in_a_sentence(study.in_r))
    return sentences


def _against_itself(study: StudyResult) -> list[str]:
    """Where no model is fitted, no number can be said to follow from the data, or not to."""
    if any(result.verdict in PASSES for result in study.claims):
        return ["No model is fitted, so no program is identified.", _extent(study), _conclusions(study)]
    sentences = ["No model is fitted, so the print is only checked against itself.", *_commonest_reason(study)]
    if study.checked:
        verb = "is" if study.checked == 1 else "are"
        sentences.append(
            f"Of {counted(len(study.claims), 'number')}, {study.checked:,} {verb} at odds with the others."
        )
    return sentences
