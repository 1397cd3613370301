"""The result of auditing one study or several."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from spreplicate.audit.report.page import audit_page
from spreplicate.audit.report.results import StudyResult
from spreplicate.audit.report.text import audit_document
from spreplicate.document.core import Document, jsonable
from spreplicate.version import STAMP


@dataclass(frozen=True, repr=False)
class Audit:
    """The result of `audit`. Print it, or call `summary`, `to_html` or `to_dict`.

    Attributes
    ----------
    passed : bool
        Whether every study has numbers, and every number is a match or close.
    studies : list
        For each study its `name`, its `counts` by verdict, its `findings`, and its `claims` with their verdicts.
    """

    studies: Sequence[StudyResult]

    @property
    def passed(self) -> bool:
        """Whether every study has numbers, and every number is a match or close."""
        return all(study.passed for study in self.studies)

    def to_dict(self) -> dict[str, Any]:
        return dict(jsonable({**STAMP, "studies": [study.to_dict() for study in self.studies]}))

    def summary(self, *, every_claim: bool = False) -> Document:
        return audit_document(self.studies, every_claim)

    def to_html(self) -> str:
        """One self-contained page."""
        return audit_page(self.studies)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().render("html")
