"""What the labels of a grid's rows mean: which term, measure or test each row is of, and of which model."""

import re
from collections import Counter
from dataclasses import dataclass, field, replace
from itertools import groupby

from spreplicate.audit.read.tables.body import Row
from spreplicate.audit.read.tables.grid import Grid
from spreplicate.audit.read.tables.head import names_a_model
from spreplicate.audit.read.tables.values import Value
from spreplicate.audit.read.vocabulary import (
    IMPACTS,
    PARAMETERS,
    PURPOSES,
    SECTIONS,
    STATISTICS,
    TERMS,
    TESTS,
    Labels,
    column_named,
    estimator_named,
    impact_named,
    key,
)

# The parts that a row may hold of the row above it
_PARTS_BELOW = ("se", "t", "z", "p", "df", "expectation", "variance", "sd")
# How texreg and outreg label their last rows
_FOOTER = Labels({"wald": "waldteststatistic", "wald_p": "waldtestpvalue", "units": "numberof(id|code|panel)s?"})


@dataclass
class Subject:
    """A row, with the parts that the rows below it add."""

    row: Row
    label: str
    section: str
    # The measure of fit or the test that the label names. A short one may yet be a variable's name.
    statistic: str = ""
    test: str = ""
    # The part that the label says its numbers are, as in "LR test (p-value)"
    part: str = ""
    # Stars that stand on the label
    marks: str = ""


@dataclass
class Panel:
    """The rows of one model, where several are printed below each other."""

    estimator: str | None = None
    subjects: list[Subject] = field(default_factory=list)


def subjects_of(grid: Grid) -> list[Subject]:
    subjects: list[Subject] = []
    added = dict[int, Row]()
    is_open = False
    has_own_outer = len({row.labels[0] for row in grid.rows if row.labels}) == len(grid.rows)
    has_own_outer &= all(row.label != "_cons" for row in grid.rows)  # Stata's outer labels are its equations.
    # Where the errors have a column of their own, a row called "prob" is a variable's.
    has_errors = any(column_named(label) == "se" for level in grid.head.levels for label in level)
    for row in grid.rows:
        part = "" if has_errors else _part_of_above(row, grid.is_transposed)
        if part and is_open and _is_same_group(subjects[-1].row, row):
            added.setdefault(len(subjects) - 1, subjects[-1].row)
            subjects[-1].row = _with_part(subjects[-1].row, row, part)
        elif part or not re.search(r"\w", row.label):
            is_open = False
        else:
            subjects.append(_subject(row, has_own_outer))
            is_open = True
    # One row of p-values after several terms is rather of the whole model.
    slopes = [position for position, subject in enumerate(subjects) if _is_a_slope(subject)]
    if len(slopes) > 1 and added.keys() & set(slopes) == {slopes[-1]}:
        subjects[slopes[-1]].row = added[slopes[-1]]
    return subjects


def _is_a_slope(subject: Subject) -> bool:
    return not (subject.statistic or subject.test or TERMS.get(subject.label) in ("rho", "lambda"))


def _part_of_above(row: Row, is_transposed: bool) -> str:
    """A lone letter is a variable's name, unless it heads a column or its numbers are in brackets."""
    part = column_named(row.label) or ""
    is_bracketed = not any(value.bare for value in row.filled)
    is_plain = len(key(row.label)) > 2 or is_transposed or is_bracketed or len(row.labels) > 1 or "." in row.label
    if part in ("variance", "sd") and not is_transposed and "(" not in row.label:
        return ""
    return part if part in _PARTS_BELOW and is_plain else ""


def _is_same_group(above: Row, row: Row) -> bool:
    return above.section == row.section and row.labels[:-1] in ((), above.labels[:-1])


def _with_part(above: Row, row: Row, part: str) -> Row:
    def joined(value: Value, below: Value | None) -> Value:
        if below is None or len(below.parts) != 1 or not value.parts:
            return value
        return value.joined(replace(below, parts=((part, below.parts[0][1]),)))

    values = {column: joined(value, row.values.get(column)) for column, value in above.values.items()}
    loose = list(map(joined, above.loose, row.loose)) if len(above.loose) == len(row.loose) else above.loose
    return replace(above, values=values, loose=loose, end=row.end)


def _subject(row: Row, has_own_outer: bool) -> Subject:
    labels, section = list(row.labels), row.section
    if column_named(labels[-1]) in ("coef", "statistic") and (len(labels) > 1 or section):
        labels = labels[:-1] or [section]  # "Estimate" under a term's name, with "Std. Error" to follow
        section = "" if labels == [section] else section
    if len(labels) > 1:
        is_outer = names_a_model(labels[-2]) or IMPACTS.get(labels[-2]) or IMPACTS.get(labels[-1]) or not has_own_outer
        section, labels = (labels[-2], labels[-1:]) if is_outer else (section, [_best_name(labels)])
    marks = re.search(r"[*†]+$", labels[0])
    subject = Subject(row, labels[0].strip("*† "), section, marks=marks[0] if marks else "")
    _recognise(subject)
    return subject


def _best_name(labels: list[str]) -> str:
    """Of a symbol, a name and a description side by side, the one that most likely names the variable."""
    known = [label for label in labels if TERMS.get(label) or TESTS.get(label)]
    return (known or [label for label in labels if not re.fullmatch(r"(beta|b)\d+", key(label))] or labels)[0]


def _recognise(subject: Subject) -> None:
    label = re.sub(r"\(df ?=[^()]*\)", "", subject.label).strip()
    # Stata's spatdiag names the kind of dependence above its rows.
    side = re.fullmatch("spatial(lag|error)", key(subject.section))
    footer = _FOOTER.get(label) or ""
    if footer.startswith("wald") or key(subject.label) == "waldtestdf1":  # The latter is stargazer's.
        subject.test, subject.part = "wald", footer[5:]
    elif statistic := footer or STATISTICS.get(label):
        subject.statistic = statistic
    elif test := TESTS.get(label) or (TESTS.get(f"{label} {side[1]}") if side else None):
        subject.test = test
    else:
        subject.test, subject.part = _test_among_words(label)


def _test_among_words(label: str) -> tuple[str, str]:
    """A test may be named beside its purpose or its part: "Normality (Shapiro-Wilk)", "LR test: p-value"."""
    if purpose := PURPOSES.get(label):
        return purpose, ""
    words = label.split()
    for count in range(1, len(words)) if len(words) <= 8 else ():
        first, second = " ".join(words[:count]), " ".join(words[count:])
        for name, rest in ((first, second), (second, first)):
            test = TESTS.get(name)
            if test and PURPOSES.get(rest) and test != "f":
                return test, ""
            if test and column_named(rest) == "p":
                return test, "p"
    return "", ""


def panels_of(subjects: list[Subject]) -> list[Panel]:
    """A section that names an estimator begins another model, and so does a label that comes again."""
    sections = [list(run) for _, run in groupby(subjects, lambda subject: subject.section)]
    panels, seen = [Panel()], set[tuple[str, str]]()
    counts = Counter(label for section in sections for label in {subject.label for subject in section})
    for position, section in enumerate(sections):
        cells = [_cell_of(subject) for subject in section]
        if _is_another_model(section, counts, len(sections) == 1):
            if position and not panels[0].estimator and not sections[0][0].section and seen.isdisjoint(cells[:2]):
                break  # The names stand in the middle of their rows.
            panels.append(Panel(estimator_named(section[0].section)))
            seen = set()
        elif not seen.isdisjoint(cells):
            break  # The section may be of anything: lags, errors or another sample.
        for subject, cell in zip(section, cells, strict=True):
            if cell in seen:
                _drop_spatial_parameters(panels[-1].subjects)
                panels.append(Panel())
                seen = set()
            panels[-1].subjects.append(subject)
            seen.add(cell)
    return [panel for panel in panels if panel.subjects]


def _cell_of(subject: Subject) -> tuple[str, str]:
    """What a model has only once."""
    is_apart = IMPACTS.get(subject.label) or impact_named(subject.section) or SECTIONS.mentioned(subject.section)
    is_equation = subject.label == "_cons" or bool(re.fullmatch(r"W\S*", subject.section))
    return subject.section if is_apart or is_equation else "", (
        subject.test and subject.test + subject.part
    ) or subject.label


def _is_another_model(section: list[Subject], counts: Counter[str], is_only: bool) -> bool:
    """`counts` says in how many sections each label is."""
    title = section[0].section
    has_intercept = any(TERMS.get(subject.label) == "Intercept" for subject in section)
    if not (estimator_named(title) or names_a_model(title) or (has_intercept and re.match(r"Panel [A-Z]", title))):
        return False
    if SECTIONS.get(title) == "lags" or re.fullmatch("spatial(lag|error)", key(title)):
        return has_intercept
    labels = {subject.label for subject in section if not PARAMETERS.get(subject.label)}
    return has_intercept or is_only or any(counts[label] > 1 for label in labels)


def _drop_spatial_parameters(subjects: list[Subject]) -> None:
    """Where only a repeated label divides two models, a spatial parameter between them may be either's."""
    while subjects and TERMS.get(subjects[-1].label) in ("rho", "lambda"):
        subjects.pop()
