"""An audit as a document. For each study: a few sentences, the findings, how the numbers were made, and the numbers."""

import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence

from spreplicate.audit.judge.verdict import VERDICTS, ClaimResult
from spreplicate.audit.report import in_r, unchecked
from spreplicate.audit.report.results import Failure, Finding, ModelAccount, StudyResult
from spreplicate.audit.report.words import counted, joined, label, shown
from spreplicate.document.core import Block, Document, Heading, Table
from spreplicate.version import SIGNATURE

MEANINGS = {
    "match": "the stated method gives the printed digits, under the program's conventions",
    "close": "the gap is within a computed bound",
    "explained": "a named departure or fault gives the number, and the stated method does not",
    "mismatch": "nothing tried gives it",
    "uncheckable": "something needed is not printed or not computed, or the bound would pass almost anything",
}
LEADING_FINDINGS = 3


def counts_table(studies: Sequence[StudyResult], failures: Sequence[Failure] = ()) -> Table:
    rows = [
        [study.name, str(len(study.claims)), *map(str, study.counts.values()), str(study.conclusions)]
        for study in studies
    ]
    rows += [[failure.name, "not audited", *[""] * (len(VERDICTS) + 1)] for failure in failures]
    return Table(["Study", "Numbers", *VERDICTS, "Change a conclusion"], rows)


def refusal(failure: Failure) -> str:
    return f"{failure.name} was not audited. {' '.join(failure.reason.split())}"


def extent(finding: Finding) -> str:
    if not finding.numbers:
        return ""
    verb = "changes" if finding.conclusions == 1 else "change"
    turned = f", of which {finding.conclusions} {verb} a sign or a significance" if finding.conclusions else ""
    return f"{counted(finding.numbers, 'number')}{turned}."


def remark(result: ClaimResult) -> str:
    cause = result.cause if result.cause != result.note else None
    return " ".join(filter(None, (cause and f"{cause}.", result.note)))


def claims_table(study: StudyResult) -> Table:
    def row(result: ClaimResult) -> list[str]:
        values = [result.claim.printed, shown(result.recomputed, result), shown(result.as_run, result)]
        verdict = result.verdict + " !" * result.changes_conclusion
        return [label(result), *values, verdict, result.claim.where, remark(result)]

    header = ["Number", "Printed", "Stated method", "As run", "Verdict", "Where", "Cause"]
    return in_r.with_column(Table(header, list(map(row, study.claims)), "lrrrlll"), study.claims, study.in_r)


def _shared(accounts: Sequence[ModelAccount], lines: Callable[[ModelAccount], Iterable[str]]) -> Iterator[str]:
    """Each line once, with the models that it holds for."""
    models = defaultdict(list)
    for account in accounts:
        for line in lines(account):
            models[line].append(account.model)
    return (f"{line} [{', '.join(names)}]." for line, names in models.items())


def how_made(study: StudyResult) -> list[str]:
    """What the right numbers rest on. None of it is held against the author."""

    def conventions(account: ModelAccount) -> list[str]:
        program = joined(account.names, "or") if account.names else "the program"
        return [f"Convention of {program}: {title}" for title in account.conventions]

    return [
        *_shared(study.accounts, conventions),
        *_shared(study.accounts, lambda account: [f"Not stated in the text: {line}" for line in account.implied]),
        *(f"Early stop [{account.model}]: {account.early_stop}" for account in study.accounts if account.early_stop),
    ]


def _searched(study: StudyResult) -> str:
    names = sorted({key.partition("=")[0] for record in study.searches for key in record.singles})
    singles = sum(len(record.singles) for record in study.searches)
    pairs = sum(record.pairs for record in study.searches)
    places = sum(record.places for record in study.searches)
    short = [record.model for record in study.searches if record.exhausted]
    budget = f"ran out for {', '.join(short)}" if short else "was enough"
    sentences = [
        f"Tried: {singles} single variants and {pairs} pairs, on {counted(len(study.searches), 'model')}, over "
        f"{', '.join(names) or 'nothing'}. The budget of {study.budget} fits for each model {budget}."
    ]
    if places:
        sentences.append(f"{places:,} single slips in the data and the weights were screened.")
    return " ".join(sentences)


def _left(study: StudyResult) -> Iterator[str]:
    models = defaultdict(list)
    for record in (record for record in study.searches if record.left):
        models["; ".join(record.left)].append(record.model)
    return (f"Left for want of time, in {joined(names)}: {kinds}." for kinds, names in models.items())


def other_remarks(study: StudyResult) -> list[str]:
    """What the findings leave unsaid: why numbers are close or uncheckable, and what was tried."""
    reasons = Counter(
        result.note for result in study.claims if result.verdict == "uncheckable" and not result.is_contradicted
    )
    # A bound's first source is its largest, as a rule.
    notes = (result.note for result in study.claims if result.verdict == "close")
    sources = Counter(
        re.split("[:;] ", note)[0].removeprefix("Within ") for note in notes if note.startswith("Within ")
    )
    return [
        *(f"Uncheckable ({count}): {reason}" for reason, count in reasons.items()),
        *(f"Close ({count}): within {source}." for source, count in sources.items()),
        *([_searched(study)] if study.searches else []),
        *_left(study),
        *(f"Note: {note}" for note in study.notes),
    ]


def _finding(title: str, finding: Finding) -> list[Block]:
    return list(filter(None, (Heading(title), " ".join(filter(None, (finding.text, extent(finding)))), finding.table)))


def _study(study: StudyResult, every_claim: bool) -> Iterator[Block]:
    yield Heading(f"{study.name}: {study.title}", 1)
    yield " ".join(study.summary)
    for position, finding in enumerate(study.findings, 1):
        yield from _finding(f"{position}. {finding.title}", finding)
    for other in study.remarks:
        yield from _finding(f"Remark: {other.title}", other)
    if lines := how_made(study):
        yield from (Heading("How the numbers were made"), "\n".join(lines))
    if study.in_r:
        yield from (Heading("Checked in R"), "\n".join(in_r.account(study.in_r)))
    if study.unread:
        yield Heading(unchecked.heading(study.unread))
        yield unchecked.in_full(study.unread) if every_claim else unchecked.in_brief(study.unread)
    if rest := list(filter(None, (study.about, "\n".join(other_remarks(study))))):
        yield Heading("Sources and search")
        yield from rest
    if every_claim and study.claims:
        yield from (Heading("Every number (! marks a changed conclusion)"), claims_table(study))


def _in_brief(study: StudyResult) -> Iterator[Block]:
    yield Heading(f"{study.name}: {study.title}", 1)
    yield " ".join(study.summary)
    leading = enumerate(study.findings[:LEADING_FINDINGS], 1)
    lines = [f"{position}. {finding.title}. {extent(finding)}".strip() for position, finding in leading]
    if (rest := len(study.findings) - LEADING_FINDINGS) > 0:
        lines.append(f"And {counted(rest, 'more finding')}.")
    if lines:
        yield "\n".join(lines)


def audit_document(
    studies: Sequence[StudyResult], every_claim: bool, brief: bool, failures: Sequence[Failure] = ()
) -> Document:
    blocks = [block for study in studies for block in (_in_brief(study) if brief else _study(study, every_claim))]
    legend = "\n".join(f"{verdict}: {meaning}." for verdict, meaning in MEANINGS.items())
    blocks += [Heading("Verdicts", 1), counts_table(studies, failures), *map(refusal, failures), legend]
    if brief:
        blocks.append(
            "For every finding with its numbers, audit one study or add --full. --all lists every number, and "
            "--output report.html writes the whole report as a page."
        )
    return Document([*blocks, SIGNATURE])
