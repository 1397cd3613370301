"""Tables with a row for each model, and a column for each measure of fit or coefficient."""

import re
from collections import Counter

from spreplicate.audit.read.blocks import Found, Log
from spreplicate.audit.read.headings import Column, Heading, heading_of
from spreplicate.audit.read.page import Line
from spreplicate.audit.read.records import Record, records
from spreplicate.audit.read.rows import place
from spreplicate.audit.read.stars import Legend, legend_of, notes_after
from spreplicate.audit.read.vocabulary import STATISTICS, TERMS, estimator_named, key

_ABOUT_MODELS = re.compile("model|metod|method")
# How the meaning of a column of coefficients begins. The term follows.
_TERM = "term:"
_CRITERIA = {"aic", "bic", "loglik"}


def read(log: Log, at: int) -> int:
    heading = _of_terms(log.lines[at]) or heading_of(log.lines[at])
    meanings = heading.meanings if heading else []
    known = [meaning for meaning in meanings if meaning != "?"]
    if heading is None or "coef" in meanings or len(set(known)) < len(known):
        return 0
    if not any(
        STATISTICS.get(meaning) or meaning in ("rho", "lambda") or meaning.startswith(_TERM) for meaning in known
    ):
        return 0
    found, end = records(log, at + 1, heading, meanings)
    found = [record for record in found if _is_in_its_columns(record)]
    is_named = any(estimator_named(record.label) or log.named(record.label) for record in found)
    is_plain = _ABOUT_MODELS.search(key(heading.stub)) or _CRITERIA & set(meanings)
    if not found or not (is_named or is_plain) or set(known) == {"n"}:
        return 0
    log.close()
    legend = legend_of(notes_after(log, end)) if any(record.marks for record in found) else Legend({})
    printed = [record.label for record in found if log.named(record.label)]
    counts = Counter(estimator_named(record.label) for record in found)
    for record in found:
        readings = _readings(record, heading)
        # Two rows of one estimator differ in some way that their labels do not tell.
        estimator = estimator_named(record.label)
        block = log.attach_named(
            readings,
            record.label,
            estimator,
            is_new=bool(estimator) and counts[estimator] > 1 and record.label not in printed,
        )
        for reading in (reading for reading in readings if reading[0] == "coef" and "p" not in meanings):
            legend.claim(block, *reading, reading[2].marks)
        record.row.skip_label()
    heading.line.skip()
    return end - at


def _is_in_its_columns(record: Record) -> bool:
    """A small whole number under "AIC" is a row's number or its degrees of freedom, from a column to the left."""
    is_shifted = any(name in _CRITERIA and cell.is_whole and abs(cell.value) < 20 for name, cell in record.cells)
    return not is_shifted and not all(cell.is_whole for _, cell in record.cells)


def _of_terms(line: Line) -> Heading | None:
    """A heading that names the models and then an intercept has a term in each column that is no measure of fit."""
    parts = list(re.finditer(r"\S+(?: \S+)*", line.text)) if _ABOUT_MODELS.match(key(line.words[:20])) else []
    if line.numbers or not any(TERMS.get(part[0]) == "Intercept" for part in parts[1:]):
        return None
    columns = [Column(STATISTICS.get(part[0]) or _TERM + part[0], place(line, *part.span())) for part in parts[1:]]
    return Heading(line, parts[0][0], tuple(columns))


def _readings(record: Record, heading: Heading) -> list[Found]:
    readings: list[Found] = []
    for meaning, cell in record.cells:
        if meaning in ("rho", "lambda") or meaning.startswith(_TERM):
            readings.append(("coef", meaning.removeprefix(_TERM), cell))
        elif meaning == "df" and not heading.stub and set(heading.meanings) <= {"df", "aic", "bic"}:  # R's AIC(a, b)
            readings.append(("n_params", "", cell))
        elif STATISTICS.get(meaning):
            readings.append((meaning, "", cell))
    return [reading for reading in readings if reading[2].text]
