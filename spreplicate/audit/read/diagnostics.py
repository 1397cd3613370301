"""Tables of tests and of collinearity."""

import math
import re

from spreplicate.audit.read.blocks import LEAST_SQUARES, Found, Log
from spreplicate.audit.read.headings import Heading
from spreplicate.audit.read.page import Cell
from spreplicate.audit.read.records import Record, records
from spreplicate.audit.read.rows import row_of
from spreplicate.audit.read.stars import Legend, legend_of, notes_after
from spreplicate.audit.read.vocabulary import (
    LEAST_SQUARES_TESTS,
    PURPOSES,
    TESTS,
    estimator_named,
    is_bare,
    key,
)

_OF_MORAN = {"z": "moran_z", "expectation": "moran_expectation", "variance": "moran_variance", "sd": "moran_sd"}
# A printed p-value is taken to be that of a deviate if it is this near, which allows for two printed decimals.
SAME_P = 0.01


def read(log: Log, at: int, heading: Heading) -> int:
    """The line after the table, or `at` where it is none of these."""
    meanings = heading.meanings
    known = [meaning for meaning in meanings if meaning != "?"]
    if len(set(known)) < len(known):
        return at
    found, end = records(log, at + 1, heading, meanings)
    tests = [meaning for meaning in known if TESTS.get(meaning) == meaning]
    if "vif" in meanings or "tolerance" in meanings:
        return end if _collinearity(log, found) else at
    if len(tests) == 1 and not any(map(_test_named, found)):
        return _one_test(log, at, heading, tests[0], found, end)
    readings = [reading for record in found for reading in readings_of(record)]
    cells = [reading[:2] for reading in readings]
    if not readings or len(set(cells)) < len(cells):
        return at
    # GeoDa's diagnostics are part of the model's own report, unless they repeat a test with other weights.
    if (
        log.current
        and log.current.dialect.name == "geoda"
        and not any(log.current.contradicts(*own) for own in readings)
    ):
        block = log.model()
        for reading in readings:
            block.add(*reading)
    else:
        is_of_least_squares = any(_test_named(record) in LEAST_SQUARES_TESTS for record in found)
        block = log.attach(readings, LEAST_SQUARES if is_of_least_squares else _kinds(log.caption), log.subject)
    legend = legend_of(notes_after(log, end)) if any(record.marks for record in found) else Legend({})
    for record in (record for record in found if record.marks):
        for reading in readings_of(record)[:1]:
            legend.claim(block, _test_named(record) or "", "", reading[2], record.marks)
    return end


def _kinds(title: str) -> tuple[str, ...]:
    estimator = estimator_named(title)
    return (estimator,) if estimator else ()


def _collinearity(log: Log, found: list[Record]) -> bool:
    found = [record for record in found if key(record.label) != "meanvif"]
    readings = [
        (name, record.label, cell) for record in found for name, cell in record.cells if name in ("vif", "tolerance")
    ]
    if readings:
        log.attach(readings, LEAST_SQUARES, log.subject)
    return bool(readings)


def _one_test(log: Log, at: int, heading: Heading, test: str, found: list[Record], end: int) -> int:
    """The heading names the test. Its rows are models, or the variables of Moran's I, or it has one with no label."""
    names = {test: test, "p": f"{test}_p", **(_OF_MORAN if test == "moran" else {"df": f"{test}_df"})}
    rows = [(record.label, record.cells) for record in found]
    if not found and (below := log.next_filled(at + 1)) is not None:
        row = row_of(log.lines[below])
        if not row.label and len(row.cells) == len(heading.columns):
            rows, end = [("", tuple(zip(heading.meanings, row.cells, strict=True)))], below + 1
    is_read = False
    for label, cells in rows if test not in ("f", "lr", "hausman") else ():
        label = "" if key(label) in ("value", "nilai", "valor", "statistic") else label
        readings = [(names[meaning], "", cell) for meaning, cell in cells if meaning in names]
        is_of_residuals = bool(re.search("resid|galat|sisaan|erro", f"{label or log.caption}", re.I))
        if estimator_named(label) and is_bare(label):
            log.attach_named(readings, label, estimator_named(label))
        elif is_of_residuals or (not label and test != "moran"):
            log.attach(readings, _kinds(label) or _kinds(log.caption))
        elif test == "moran" and re.fullmatch(r"[^\W\d][\w.]*", label):
            log.attach([(quantity, label, cell) for quantity, _, cell in readings])
        else:
            continue
        is_read = True
    return end if is_read else at


def _test_named(record: Record) -> str | None:
    """Stata's spatdiag names the kind of dependence above its rows."""
    side = re.fullmatch("spatial(lag|error)", key(record.section))
    named = TESTS.get(record.label) or (TESTS.get(record.label + side[1]) if side else None)
    return named or _by_purpose(record.label)


def _by_purpose(label: str) -> str | None:
    """ "Normalitas" alone is any test of normality, and in "Normalitas (Shapiro-Wilk)" the test is named."""
    words = label.split()
    for count in range(len(words), 0, -1):
        if purpose := PURPOSES.get(" ".join(words[:count])):
            return TESTS.get(" ".join(words[count:])) if count < len(words) else purpose
    return None


def moran_quantity(value: Cell, pvalue: Cell | None) -> str:
    """Authors print I, or its standard deviate, under one name. I stays within 1, and only the deviate gives the p."""
    two_sided = math.erfc(abs(value.value) / math.sqrt(2))
    gives_p = pvalue is not None and min(abs(two_sided - pvalue.value), abs(two_sided / 2 - pvalue.value)) < SAME_P
    return "moran_z" if abs(value.value) > 1 or gives_p else "moran"


def readings_of(record: Record) -> list[Found]:
    """The numbers of a row that names a test."""
    test = _test_named(record)
    if test is None:
        return []
    record.row.skip_label()
    names, cells = {"statistic": test, "chi2": test, "p": f"{test}_p"}, dict(record.cells)
    if PURPOSES.get(record.label):  # Only the p-values of such tests are alike.
        names = {"p": f"{test}_p"}
    elif test != "moran":
        names |= dict.fromkeys(("df", "parameter", "moran_or_df"), f"{test}_df")
    else:
        names |= {"moran_or_df": test, **_OF_MORAN}
        if "moran_or_df" in cells or key(record.section) == "spatialerror":
            names["statistic"] = "moran_z"
        elif "statistic" in cells and "z" not in cells:
            names["statistic"] = moran_quantity(cells["statistic"], cells.get("p"))
        if "df" in cells and cells["df"].text == "1":  # spatdiag fills this column even for a normal deviate.
            record.row.line.skip(cells["df"].start, cells["df"].end)
    return [(names[meaning], "", cell) for meaning, cell in record.cells if meaning in names]
