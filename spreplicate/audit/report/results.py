"""What an audit found in one study."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from spreplicate.audit.export.comparison import RCheck
from spreplicate.audit.inputs.unchecked import Unchecked
from spreplicate.audit.judge.verdict import PASSES, VERDICTS, ClaimResult
from spreplicate.document.core import Table


@dataclass(frozen=True)
class Finding:
    """One cause, and the numbers that it accounts for. A finding about a formula or a conclusion has no numbers."""

    key: str
    title: str
    text: str
    table: Table | None = None
    numbers: int = 0
    conclusions: int = 0
    # "confirmed", "partly confirmed" or "differs", where R gave any of its numbers
    in_r: str | None = None

    def to_dict(self) -> dict[str, Any]:
        table = self.table and {"header": self.table.header, "rows": self.table.rows}
        own = ("key", "title", "text", "numbers", "conclusions", "in_r")
        return {name: getattr(self, name) for name in own} | {"table": table}


@dataclass(frozen=True)
class Remark(Finding):
    """What else would follow under another specification. It says nothing against the print."""


@dataclass(frozen=True)
class ModelAccount:
    """How one model's numbers were made. `source` is "study", "output" or "numbers", and empty without a program."""

    model: str
    software: Sequence[str]
    names: Sequence[str]
    source: str
    # Only those that some printed number needs
    conventions: Sequence[str]
    # What the text leaves open, and what the print implies for it
    implied: Sequence[str]
    early_stop: str


@dataclass(frozen=True)
class Failure:
    """A study, among many, that could not be audited."""

    name: str
    reason: str


@dataclass(frozen=True)
class SearchRecord:
    model: str
    singles: Sequence[str]
    pairs: int
    fits: int
    exhausted: bool
    accepted: Sequence[str]
    # How many slips in the data and the weights were screened
    places: int = 0
    # The kinds of cause that were left untried when the study's time ran out
    left: Sequence[str] = ()


@dataclass(frozen=True)
class Contrast:
    """A coefficient under the stated method and as it was run, each with its standard error where there is one."""

    model: str
    term: str
    stated: tuple[float, float | None]
    as_run: tuple[float, float | None]


@dataclass(frozen=True)
class StudyResult:
    name: str
    title: str
    about: str
    alpha: float
    budget: int
    claims: Sequence[ClaimResult]
    findings: Sequence[Finding]
    searches: Sequence[SearchRecord]
    contrasts: Sequence[Contrast]
    notes: Sequence[str]
    files: Sequence[Path]
    # The sentences with which the report opens
    summary: Sequence[str] = ()
    accounts: Sequence[ModelAccount] = ()
    remarks: Sequence[Remark] = ()
    unread: Sequence[Unchecked] = ()
    in_r: RCheck | None = None
    time_budget: float | None = None

    @property
    def counts(self) -> dict[str, int]:
        tally = Counter(result.verdict for result in self.claims)
        return {verdict: tally[verdict] for verdict in VERDICTS}

    @property
    def conclusions(self) -> int:
        return sum(result.changes_conclusion for result in self.claims)

    @property
    def checked(self) -> int:
        """How many numbers have a verdict for or against them."""
        return len(self.claims) - self.counts["uncheckable"]

    @property
    def passed(self) -> bool:
        """Whether there are numbers, none was left unchecked, and every one is a match or close."""
        return bool(self.claims) and not self.unread and all(result.verdict in PASSES for result in self.claims)

    def to_dict(self) -> dict[str, Any]:
        return {
            **{name: getattr(self, name) for name in ("name", "title", "about", "alpha", "counts", "notes")},
            "time_budget": self.time_budget,
            "summary": " ".join(self.summary),
            "accounts": [asdict(account) for account in self.accounts],
            "findings": [finding.to_dict() for finding in self.findings],
            "remarks": [remark.to_dict() for remark in self.remarks],
            "searches": [asdict(record) for record in self.searches],
            "claims": [own.to_dict() | {"in_r": self.in_r and self.in_r.of_claim(own.claim)} for own in self.claims],
            "in_r": self.in_r and self.in_r.to_dict(),
            "unread": [dict(vars(number)) for number in self.unread],
        }
