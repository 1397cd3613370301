"""What a report says of the check in R."""

from collections.abc import Sequence
from dataclasses import replace

from spreplicate.audit.export.comparison import RCheck
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.report.results import Finding
from spreplicate.audit.report.words import counted, shown
from spreplicate.document.core import Table


def beside(result: ClaimResult, check: RCheck) -> str:
    """R's value by the stated method, and then as run."""
    sides = (check.stated.get(result.claim), check.as_run.get(result.claim))
    texts = [shown(own.value, result) + " (differs)" * (not own.agrees) if own else "" for own in sides]
    return f"{texts[0] or 'none'}; {texts[1]}" if texts[1] else texts[0]


def with_column(table: Table, results: Sequence[ClaimResult], check: RCheck | None) -> Table:
    """R's values go after ours, which are the third and fourth columns."""
    if check is None:
        return table
    rows = [[*row[:4], beside(result, check), *row[4:]] for row, result in zip(table.rows, results, strict=True)]
    return Table([*table.header[:4], "In R", *table.header[4:]], rows, f"{table.sides[:4]}r{table.sides[4:]}")


def with_standing(finding: Finding, members: Sequence[ClaimResult], check: RCheck | None) -> Finding:
    """A finding is confirmed by the numbers for which R gives each value that we set against the print."""
    if check is None or not members:
        return finding
    sides = [(check.stated.get(own.claim), check.as_run.get(own.claim), own.as_run is not None) for own in members]
    found = [side for stated, as_run, _ in sides for side in (stated, as_run) if side]
    whole = sum(bool(stated and (as_run or not is_needed)) for stated, as_run, is_needed in sides)
    share = f"{counted(len(members), 'number')}"
    if not found:
        standing, text = None, "R did not compute these numbers."
    elif not all(side.agrees for side in found):
        standing, text = "differs", "R does not give our values here, so do not rely on this finding."
    elif whole:
        standing, text = "confirmed", f"Confirmed in R, which gives our values for {whole:,} of its {share}."
    else:
        side = "by the stated method" if any(stated for stated, _, _ in sides) else "as run"
        standing, text = "partly confirmed", f"R confirms our values {side} only."
    return replace(finding, text=f"{finding.text} {text}".strip(), in_r=standing)


def in_a_sentence(check: RCheck) -> str:
    if not check.compared:
        return "No number could be checked in R."
    if check.agreeing == check.compared:
        return f"R gives our value for each of the {counted(check.compared, 'number')} that it computed."
    differing = f"{check.compared - check.agreeing:,} of the {check.compared:,}"
    return f'R differs from us in {differing} numbers that it computed: see "Checked in R".'


def account(check: RCheck) -> list[str]:
    versions = ", ".join(f"{name} {version}" for name, version in check.versions.items())
    return [f"Run with {versions}."] * bool(versions) + list(check.notes)
