"""The sentences with which a study's report opens: which program, how much follows, and what changes."""

from collections.abc import Sequence

from spreplicate.audit.judge.verdict import PASSES
from spreplicate.audit.report.findings import turn
from spreplicate.audit.report.in_r import in_a_sentence
from spreplicate.audit.report.results import ModelAccount, StudyResult
from spreplicate.audit.report.words import by_importance, counted, joined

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
        if all(result.verdict == "uncheckable" for result in study.claims):
            return "So the audit says nothing about the conclusions."
        return f"No sign changes, and no significance at α = {study.alpha:g}."
    extent = f"A sign, or a significance at α = {study.alpha:g}, changes in {counted(len(turned), 'number')}"
    return f"{extent}: by the stated method, {turn(turned[0])}."


def opening(study: StudyResult) -> list[str]:
    if not study.claims:
        return [
            "The study has no printed numbers, so none is checked and no program is identified.",
            f"It has {counted(len(study.findings), 'finding')} about formulas.",
            "They say nothing about any estimate or conclusion.",
        ]
    program = _programs(study.accounts) if study.accounts else "No model is fitted, so no program is identified."
    unread = len(study.unread)
    missed = [f"{counted(unread, 'number')} in the pasted text {'was' if unread == 1 else 'were'} not read."] * (
        unread > 0
    )
    return [program, _extent(study), _conclusions(study), *missed, *([in_a_sentence(study.in_r)] if study.in_r else [])]
