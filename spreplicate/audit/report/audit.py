"""The result of auditing one study or several."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass
from typing import Any

from spreplicate.audit.report.page import audit_page
from spreplicate.audit.report.results import Failure, StudyResult
from spreplicate.audit.report.text import audit_document
from spreplicate.document.core import Document, jsonable
from spreplicate.reference.decorators import documented
from spreplicate.version import STAMP


@dataclass(frozen=True, repr=False)
class Audit:
    """The result of `audit`. Print it, or call `summary`, `to_html` or `to_dict`.

    Attributes
    ----------
    passed : bool
        Whether every study has numbers, none was left unchecked, and every one is a match or close.
    studies : list
        For each study its `name`, its `counts` by verdict, its `findings`, and its `claims` with their verdicts.
    failures : list
        The studies in a folder of many that could not be audited, each with its `name` and the `reason`.
    """

    studies: Sequence[StudyResult]
    failures: Sequence[Failure] = ()

    @property
    def passed(self) -> bool:
        """Whether every study has numbers, none was left unchecked, and every one is a match or close."""
        return not self.failures and all(study.passed for study in self.studies)

    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON."""
        studies, failures = [study.to_dict() for study in self.studies], [asdict(own) for own in self.failures]
        return dict(jsonable({**STAMP, "studies": studies, "failures": failures}))

    @documented
    def summary(self, *, every_claim: bool = False, brief: bool = False) -> Document:
        """The result as a report.

        Parameters
        ----------
        every_claim : bool
            List every number with its verdict.
        brief : bool
            Give only the counts, and each study's opening sentences and leading findings.

        Returns
        -------
        Document
            Text that also renders to other formats, with ``.render("markdown")``, "latex" or "html".
        """
        return audit_document(self.studies, every_claim, brief and not every_claim, self.failures)

    def to_html(self) -> str:
        """One self-contained page."""
        return audit_page(self.studies, self.failures)

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().render("html")
