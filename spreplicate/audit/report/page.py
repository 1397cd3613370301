"""An audit as one self-contained HTML page."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass

from jinja2 import Environment, PackageLoader, StrictUndefined

from spreplicate.audit.report import text as report
from spreplicate.audit.report import unchecked
from spreplicate.audit.report.results import Contrast, Failure, StudyResult
from spreplicate.audit.report.words import label, shown
from spreplicate.document.core import number
from spreplicate.document.escape import plain


@dataclass(frozen=True)
class Mark:
    """An estimate and its 95% interval, as percentages of the plot's width."""

    value: str
    at: float
    low: float
    high: float


def _marks(contrast: Contrast) -> list[Mark]:
    """Coefficients differ in units, so each row has a scale of its own, with zero in the middle."""
    pairs = [(value, 1.96 * (error or 0)) for value, error in (contrast.stated, contrast.as_run)]
    scale = 47 / (max(abs(value) + margin for value, margin in pairs) or 1)
    return [
        Mark(number(value, 4), *(round(50 + scale * (value + side * margin), 2) for side in (0, -1, 1)))
        for value, margin in pairs
    ]


def _by_model(contrasts: Sequence[Contrast]) -> dict[str, list[tuple[str, list[Mark]]]]:
    """The spatial parameters of every model first, then each model's coefficients."""
    groups = defaultdict(list)
    for contrast in contrasts:
        if contrast.term in ("rho", "lambda"):
            groups["Spatial parameters"].append((f"{contrast.model}: {contrast.term}", _marks(contrast)))
    for contrast in contrasts:
        groups[f"Model {contrast.model}"].append((contrast.term, _marks(contrast)))
    return groups


def _without_controls(value: object) -> object:
    """A macro's result is markup already, made of values that have passed here."""
    return plain(value) if isinstance(value, str) and not hasattr(value, "__html__") else value


def audit_page(studies: Sequence[StudyResult], failures: Sequence[Failure] = ()) -> str:
    environment = Environment(
        loader=PackageLoader("spreplicate.audit.report", "."),
        autoescape=True,
        finalize=_without_controls,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    return environment.get_template("page.html").render(
        studies=studies,
        failures=failures,
        report=report,
        unchecked=unchecked,
        label=label,
        shown=shown,
        by_model=_by_model,
    )
