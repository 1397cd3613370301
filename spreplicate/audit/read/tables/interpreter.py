"""The readings of a grid: each number under the meanings of its row and of its column together."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

from spreplicate.audit.read.blocks import Found
from spreplicate.audit.read.tables.columns import UNKNOWN, UNNAMED, Column, Model
from spreplicate.audit.read.tables.equations import XTREG_COMPONENTS, Equations
from spreplicate.audit.read.tables.quantities import parameter_readings, readings_of_test, term_readings
from spreplicate.audit.read.tables.subjects import Panel, Subject
from spreplicate.audit.read.tables.values import Parts
from spreplicate.audit.read.vocabulary import IMPACTS, PARAMETERS, SECTIONS, TERMS, WARNINGS, impact_named, key

# With an error or the like beside it, a row of one of these names is a regressor's.
_ALSO_VARIABLES = ("n", "f", "white", "bp", "ll", "dw", "lr", "jb", "sc", "sigma", "parameters")
_CRITERIA = ("aic", "bic", "loglik")


class Entry(NamedTuple):
    """What one model has in one row. The estimate itself is the part "coef"."""

    subject: Subject
    kind: str
    parts: Parts
    marks: str
    # Whether a placeholder such as NA stands for one of its parts
    has_placeholder: bool

    @property
    def has_companions(self) -> bool:
        return self.has_placeholder or any(part not in ("coef", "df", "df2") for part, _ in self.parts)


class Marked(NamedTuple):
    """A row's readings, and the marks of the first of them. The marks are None where their absence claims nothing."""

    readings: list[Found]
    marks: str | None


@dataclass
class Result:
    """What a table says of one model."""

    model: Model
    estimator: str | None
    rows: list[Marked] = field(default_factory=list)
    response: str | None = None

    @property
    def readings(self) -> list[Found]:
        return [reading for row in self.rows for reading in row.readings]


class Interpreter:
    """`brackets` gives the part that each shape of bracket holds. With `has_terms`, an unknown row may be a term."""

    def __init__(
        self, panel: Panel, models: list[Model], brackets: dict[str, str], has_terms: bool, equations: Equations | None
    ) -> None:
        self._panel, self._brackets, self._has_terms, self._equations = panel, brackets, has_terms, equations
        labels = {subject.label for subject in panel.subjects}
        kinds = [kind for model in models for kind in model.kinds if kind]
        sections = {key(name) for name in (*(subject.section for subject in panel.subjects), *kinds)}
        cells = [cell for subject in panel.subjects for value in subject.row.filled for _, cell in value.parts[1:]]
        self._is_unsigned = bool(cells) and not any(cell.value < 0 for cell in cells)
        # Stata's tables, as esttab and outreg lay them out
        self._is_xsmle = {"spatial", "variance"} <= sections or "sigma2_e" in labels
        lines = {value.parts[0][1].line for subject in panel.subjects for value in subject.row.filled}
        self._is_xtreg = "sigma_u" in labels or any("fraction of variance" in line.words for line in lines)
        self._has_impact_rows = any(IMPACTS.get(label) in ("direct", "indirect") for label in labels)

    def result(self, model: Model, response: str) -> Result:
        result = Result(model, model.estimator or self._panel.estimator)
        result.response = response or (self._equations.response if self._equations else "") or None
        for kind in model.kinds:
            entries = [entry for subject in self._panel.subjects if (entry := self._entry(subject, model, kind))]
            result.rows += self._rows(entries, model)
            signs = [entry.subject.label for entry in entries if not entry.has_companions]
            if not model.estimator and any("foreign" in WARNINGS.mentioned(label) for label in signs):
                result.estimator = "other"
        if "foreign" in model.parts:
            result.estimator = "other"
        return result

    def _entry(self, subject: Subject, model: Model, kind: str) -> Entry | None:
        parts, marks = Parts(), ""
        last = model.columns[-1].position
        for column in (column for column in model.columns if column.kind == kind):
            value = subject.row.values.get(column.position)
            is_measure = bool(subject.statistic or subject.test)
            if (
                value
                and value.parts
                and (value.width == 1 or (is_measure and column.position + value.width <= last + 1))
            ):
                parts += self._parts(column, value.parts, subject)
                marks = marks or value.marks
        values = [subject.row.values.get(column.position) for column in model.columns if column.kind == kind]
        has_placeholder = any(value and not value.parts for value in values)
        return Entry(subject, kind, parts, marks or subject.marks, has_placeholder) if parts else None

    def _parts(self, column: Column, printed: Parts, subject: Subject) -> Parts:
        (role, first), rest = printed[0], printed[1:]
        if column.part == "interval":
            return printed if role == "ci_low" else ()
        if column.part not in ("coef", UNNAMED, "statistic"):
            return ((column.part if role != "ci_low" else UNKNOWN, first),)
        if role:
            return ()
        own = column.brackets or (subject.part if rest else "")
        named = [(own if own and role == "(" else self._brackets.get(role, role), cell) for role, cell in rest]
        if self._is_unsigned and first.value < 0:  # A t-value without its sign is not the t-value.
            named = [(UNKNOWN if part in ("t", "z") else part, cell) for part, cell in named]
        return (subject.part if subject.part and not rest else "coef", first), *named

    def _rows(self, entries: list[Entry], model: Model) -> list[Marked]:
        rows: dict[tuple[str, str], Marked] = {}
        estimates = [entry for entry in entries if not _is_a_measure(entry, False)]
        usually_has_companions = sum(entry.has_companions for entry in estimates) > len(estimates) / 4
        # The section in which measures of fit began to follow the estimates
        footer = None
        for entry in entries:
            section = entry.kind or entry.subject.section
            if _is_a_measure(entry, footer is not None):
                footer = entry.subject.section if any(term for _, term in rows) else None
                row = Marked(self._measure(entry, model), entry.marks if entry.marks and entry.subject.test else None)
            elif self._is_a_term(entry, footer, usually_has_companions) and "uncomputed" not in SECTIONS.mentioned(
                section
            ):
                row = Marked(self._estimate(entry, section), entry.marks)
            else:
                continue
            if row.readings:
                rows.setdefault(row.readings[0][:2], row)
        return list(rows.values())

    def _is_a_term(self, entry: Entry, footer: str | None, usually_has_companions: bool) -> bool:
        """A row that we do not know is a term's only if it looks like the other terms' rows."""
        subject = entry.subject
        if self._is_xtreg and not entry.has_companions:
            return self._is_a_component(entry)
        if TERMS.get(subject.label) or PARAMETERS.get(subject.label):
            return self._has_terms or TERMS.get(subject.label) in ("rho", "lambda")
        is_footer = footer is not None and not (subject.section != footer and impact_named(subject.section))
        is_odd = usually_has_companions and not entry.has_companions and not entry.marks
        are_counts = all(cell.is_whole for _, cell in entry.parts) and not entry.has_companions
        is_foreign = not entry.has_companions and "foreign" in WARNINGS.mentioned(subject.label)
        return self._has_terms and not (is_footer or is_odd or are_counts or is_foreign)

    def _is_a_component(self, entry: Entry) -> bool:
        """Whether it is one of the rows in which xtreg gives the size of the effects, with no standard error."""
        return self._is_xtreg and not entry.has_companions and entry.subject.label in XTREG_COMPONENTS

    def _estimate(self, entry: Entry, section: str) -> list[Found]:
        label, parts = entry.subject.label, entry.parts
        if self._is_a_component(entry):
            return parameter_readings(XTREG_COMPONENTS[label], parts)
        if self._equations:
            label = self._equations.in_full(label)
        is_under_its_term = self._has_impact_rows and section and not impact_named(section)
        if IMPACTS.get(label) and is_under_its_term:
            return term_readings(section, parts, IMPACTS.get(label))
        is_parameter = TERMS.get(label) or PARAMETERS.get(label)
        if impact_named(section) and (not is_parameter or (entry.kind and TERMS.get(label) == "Intercept")):
            return term_readings(label, parts, impact_named(section))
        if IMPACTS.get(entry.kind) or IMPACTS.get(label) in ("direct", "indirect") or key(label) == "meanvif":
            return term_readings(label, parts) if is_parameter and len(entry.subject.row.filled) <= len(parts) else []
        parameter, term = self._equations.meaning(section, label) if self._equations else ("", label)
        if parameter:
            return parameter_readings(parameter, parts)
        if _is_of_lags(section) and not is_parameter and not re.match(r"W|lag", term):
            term = f"lag.{term}"
        return term_readings(term, parts) if term else []

    def _measure(self, entry: Entry, model: Model) -> list[Found]:
        subject, parts = entry.subject, entry.parts
        if subject.test == "lr" and model.estimator == "ols":
            return []  # Least squares is what the other models' ratios are against.
        if subject.test:
            is_among_estimates = "coef" in model.parts and model.parts & {"se", "t", "z"}
            if is_among_estimates and any(part in ("se", "t", "z") for part, _ in parts if part in model.parts):
                return []
            as_test = tuple(("statistic" if part == "coef" else part, cell) for part, cell in parts)
            if model.parts == {UNNAMED}:  # Brackets that hold the t-values of estimates hold no part of a test.
                as_test = tuple(
                    (part, cell) for part, cell in as_test if part not in self._brackets.values() or part == "p"
                )
            return readings_of_test(subject.test, as_test, key(subject.section) == "spatialerror")
        numbers = [(part, cell) for part, cell in parts if part in ("coef", *model.parts)]
        if len(numbers) != 1 or not model.parts & {"coef", UNNAMED, "statistic"}:
            return []
        statistic, cell = subject.statistic, numbers[0][1]
        if statistic in _CRITERIA and cell.is_whole and abs(cell.value) < 20:
            return []  # A row's number or its degrees of freedom, from a column to the left
        if (statistic == "r2" and self._is_xsmle) or (statistic == "pseudo_r2" and self._equations):
            statistic = "corr2"
        degrees = [("df_resid", "", own) for part, own in parts if part == "df" and statistic == "sigma"]
        return [(statistic, "", cell), *degrees]


def _is_a_measure(entry: Entry, is_in_footer: bool) -> bool:
    subject = entry.subject
    if not (subject.statistic or subject.test):
        return False
    if subject.statistic and {"se", "p"} <= {part for part, _ in entry.parts}:
        return False  # No measure of fit has both an error and a p-value.
    may_be_a_term = PARAMETERS.get(subject.label) or (key(subject.label) in _ALSO_VARIABLES and not is_in_footer)
    return not (may_be_a_term and any(part in ("se", "t", "z", "(", "[", UNKNOWN, "vif") for part, _ in entry.parts))


def _is_of_lags(section: str) -> bool:
    return any(mention.meaning == "lags" and mention.start == 0 for mention in SECTIONS.mentions(section))
