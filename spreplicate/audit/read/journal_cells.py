"""What each cell of a journal's table is: a coefficient, an impact, a measure of fit or a test."""

import re

from spreplicate.audit.read import brackets
from spreplicate.audit.read.blocks import Found
from spreplicate.audit.read.diagnostics import moran_quantity
from spreplicate.audit.read.equations import Equations
from spreplicate.audit.read.grid import DEGREES, LAG_SECTION, GridRow, Item
from spreplicate.audit.read.page import Cell, Line
from spreplicate.audit.read.records import parameter_readings, term_readings
from spreplicate.audit.read.stars import Legend, has_loose_marks, legend_of
from spreplicate.audit.read.titles import EQUATIONS, Head
from spreplicate.audit.read.vocabulary import (
    IMPACTS,
    PARAMETERS,
    STATISTICS,
    TERMS,
    TESTS,
    Labels,
    impact_named,
    key,
)

# A row's readings, and the marks of the first of them. The marks are None where their absence claims nothing.
Marked = tuple[list[Found], str | None]

_FOOTER = Labels(
    {
        "lr": "lrteststatistic",
        "lr_p": "lrtestpvalue",
        "wald": "waldteststatistic",
        "wald_p": "waldtestpvalue",
        "units": "numberof(id|code|panel)s?",
    }
)
# With brackets under it, a row of one of these names is a regressor's.
_ALSO_VARIABLES = ("n", "f", "white", "bp", "ll", "dw", "lr", "jb", "sigma", "parameters")
# A section whose rows are of something that the audit does not compute
_FOREIGN_SECTION = re.compile(r"^SR_|short.run|marginal|first.stage", re.I)
_SHAPES = ("(", "[", "{")


def statistic_of(row: GridRow) -> str | None:
    """The measure of fit or the test that a row holds."""
    if row.has_extras and (PARAMETERS.get(row.label) or key(row.label) in _ALSO_VARIABLES):
        return None
    label = DEGREES.sub("", row.label)
    if key(label) == "waldtest" and "(df = 1)" in row.row.line.words:  # As stargazer prints spatialreg's
        return "wald"
    return _FOOTER.get(label) or STATISTICS.get(label) or TESTS.get(label)


class Table:
    def __init__(self, rows: list[GridRow], head: Head, caption: str, notes: list[Line]) -> None:
        self._rows = rows
        estimates = [row for row in rows if not statistic_of(row)]
        items = [item for row in estimates for item in row.items]
        labels, sections = (
            {row.label for row in rows},
            {key(name) for name in (*(r.section for r in rows), *head.kinds)},
        )
        legend = legend_of(notes + head.lines)
        # Stars that came adrift from their numbers would make every number look unmarked.
        is_sound = any(item.marks for item in items) and not any(map(has_loose_marks, _lines(rows, head)))
        self.legend = legend if is_sound else Legend({})
        self._meanings = _meanings(
            items, [caption, *(line.words for line in head.lines + notes)], self.legend, is_sound
        )
        self._is_unsigned = not any(cell.value < 0 for item in items for _, cell in item.extras)
        self._has_brackets = sum(row.has_extras for row in estimates) > len(estimates) / 4
        self._has_terms = (
            self._has_brackets
            or bool(head.kinds)
            or any(item.marks for item in items)
            or any(TERMS.get(row.label) or impact_named(row.section) or IMPACTS.get(row.label) for row in estimates)
        )
        self._is_xsmle = {"spatial", "variance"} <= sections or "sigma2_e" in labels
        self._is_xtreg = "sigma_u" in labels
        self._equations = None
        if "_cons" in labels or "main" in sections:
            is_by_column = any(key(kind) in EQUATIONS for kind in head.kinds)
            self._equations = Equations(
                "", [(head.kinds[0] if is_by_column else row.section, row.label) for row in rows]
            )
        self.response = self._equations.response if self._equations else ""

    def column(self, column: int, kind: str) -> list[Marked]:
        """`kind` is the column's own title, where it is one impact or one equation of a model."""
        found: dict[tuple[str, str], Marked] = {}
        # The section in which measures of fit began to follow the estimates
        footer = None
        for row in (row for row in self._rows if column in row.placed and row.placed[column].cell.text):
            item, marks = row.placed[column], None
            if statistic := statistic_of(row):
                footer = row.section if found else None
                readings = self._statistic(statistic, item)
                marks = item.marks if item.marks and (TESTS.get(statistic) or statistic == "wald") else None
            elif self._is_an_estimate(row, item, footer) and not _FOREIGN_SECTION.search(kind or row.section):
                readings, marks = self._estimate(item, kind or row.section, row.label), item.marks
            else:
                continue
            if readings and readings[0][:2] not in found:
                found[readings[0][:2]] = readings, marks
                row.row.skip_label()
        return list(found.values())

    def _is_an_estimate(self, row: GridRow, item: Item, footer: str | None) -> bool:
        """A row that we do not know is a term's only if it looks like the other terms' rows."""
        if item.cell.bracket or not self._has_terms or (self._is_xtreg and not row.has_extras):
            return False
        is_footer = footer is not None and not (row.section != footer and impact_named(row.section))
        return bool(TERMS.get(row.label) or PARAMETERS.get(row.label)) or not (
            is_footer or (self._has_brackets and not row.has_extras and not item.marks)
        )

    def _estimate(self, item: Item, section: str, label: str) -> list[Found]:
        extras = [(self._meanings.get(shape, shape), cell) for shape, cell in item.extras]
        if self._is_unsigned and item.cell.value < 0:  # A t-value without its sign is not the t-value.
            extras = [(meaning, cell) for meaning, cell in extras if meaning not in ("t", "z")]
        cells = (("coef", item.cell), *extras)
        if IMPACTS.get(label) and section and not impact_named(section):  # The three impacts under each variable
            return term_readings(section, cells, IMPACTS.get(label))
        is_parameter = TERMS.get(label) or PARAMETERS.get(label)
        if impact_named(section) and not is_parameter:
            return term_readings(label, cells, impact_named(section))
        parameter, term = self._equations.meaning(section, label) if self._equations else ("", label)
        if parameter:
            return parameter_readings(parameter, cells)
        if LAG_SECTION.match(section) and not is_parameter and not re.match(r"W|lag", term):
            term = f"lag.{term}"
        return term_readings(term, cells) if term else []

    def _statistic(self, statistic: str, item: Item) -> list[Found]:
        cell = item.cell
        if cell.bracket:
            return []
        pvalues = [own for shape, own in item.extras if self._meanings.get(shape, shape) == "p"]
        is_correlation = (statistic == "r2" and self._is_xsmle) or (statistic == "pseudo_r2" and self._equations)
        quantity = "corr2" if is_correlation else statistic
        readings = [(moran_quantity(cell, next(iter(pvalues), None)) if statistic == "moran" else quantity, "", cell)]
        if degrees := DEGREES.match(cell.line.text[cell.end :].lstrip(" ")):
            numbers = [number for number in cell.line.numbers if number.start >= cell.end][: 1 + bool(degrees[2])]
            names = ["df_resid"] if statistic == "sigma" else [f"{statistic}_df", f"{statistic}_df2"]
            readings += [(name, "", number) for name, number in zip(names, numbers, strict=False)]
        if TESTS.get(statistic) or statistic == "wald":
            readings += [(f"{statistic}_p", "", own) for own in pvalues]
        return readings


def _lines(rows: list[GridRow], head: Head) -> list[Line]:
    return [*head.lines[-1:], *(line for row in rows for line in (*row.nearby, row.row.line))]


def _meanings(items: list[Item], notes: list[str], legend: Legend, has_stars: bool) -> dict[str, str]:
    """What each shape of bracket holds. "" is a row below the estimates that has no brackets."""
    shapes = {shape for item in items for shape, _ in item.extras}
    meanings = brackets.stated(notes, shapes & set(_SHAPES))
    if any(re.search(r"\b(?:80|90|99) ?%\W{0,3}(?:conf|C\.?I|cred)|credib", note, re.I) for note in notes):
        meanings |= {"ci_low": "?", "ci_high": "?"}  # The audit computes 95% confidence intervals only.
    for shape in shapes & {"", *_SHAPES}:
        pairs: list[tuple[Cell, Cell]] = [
            (item.cell, cell) for item in items for own, cell in item.extras if own == shape
        ]
        is_stray = not shape and len(pairs) < len(items) / 2
        if shape not in meanings:
            meanings[shape] = (
                None if is_stray else brackets.inferred(pairs, legend if has_stars else None, notes)
            ) or "?"
    return meanings
