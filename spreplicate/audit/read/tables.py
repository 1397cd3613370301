"""Tables whose columns are quantities. This file reads those of coefficients and of impacts."""

import re
from dataclasses import replace

from spreplicate.audit.read import comparisons, diagnostics
from spreplicate.audit.read.blocks import WITH_IMPACTS, Block, Found, Log
from spreplicate.audit.read.headings import Heading, heading_of
from spreplicate.audit.read.records import OF_A_TERM, Record, records, term_readings
from spreplicate.audit.read.rows import row_of
from spreplicate.audit.read.stars import Legend, has_loose_marks, legend_of, notes_after
from spreplicate.audit.read.vocabulary import (
    IMPACTS,
    PARAMETERS,
    STATISTICS,
    TERMS,
    TESTS,
    estimator_named,
    impact_named,
    is_bare,
    key,
)

KINDS = ("direct", "indirect", "total")
_MODEL_FIRST = re.compile(r"((?:Modelo? )?[A-Z]{3,5}) (.+)")


def read(log: Log, at: int) -> int:
    if count := comparisons.read(log, at):
        return count
    heading = heading_of(log.lines[at])
    if heading is None:
        return 0
    meanings = heading.meanings
    if "coef" not in meanings and "beta" in meanings:
        meanings = ["coef" if meaning == "beta" else meaning for meaning in meanings]
    if any(kind in meanings for kind in KINDS) and not IMPACTS.get(heading.stub) and meanings[1:2] != ["coef"]:
        end = _impacts(log, at, heading, meanings)
    elif "coef" in meanings:
        end = _coefficients(log, at, heading, meanings)
    else:
        end = _more_columns(log, at, heading) or diagnostics.read(log, at, heading)
    if end <= at + 1:
        return 0
    heading.line.skip()
    return end - at


def _legend(log: Log, at: int, end: int, found: list[Record]) -> Legend:
    is_sound = any(record.marks for record in found) and not any(map(has_loose_marks, log.lines[at:end]))
    return legend_of(notes_after(log, end)) if is_sound else Legend({})


def _coefficients(log: Log, at: int, heading: Heading, meanings: list[str]) -> int:
    # The whole table is of an impact where that is named above its labels, above its heading, or in its caption.
    above = log.words(at - 1) or log.words(at - 2)
    kind = IMPACTS.get(heading.stub) or IMPACTS.get(above) or impact_named(log.caption)
    if meanings[0] in KINDS:
        kind, meanings, heading = meanings[0], meanings[1:], replace(heading, columns=heading.columns[1:])
    meanings = [{"statistic": "t", "beta": "std_coef"}.get(meaning, meaning) for meaning in meanings]
    known = [meaning for meaning in meanings if meaning != "?"]
    if len(set(known)) < len(known):
        return at
    found, end = records(log, at + 1, heading, meanings)
    if meanings == ["coef"] and any(cell.bracket for line in log.lines[at:end] for cell in row_of(line).cells):
        return at  # With brackets below or beside its estimates, this is a journal's table of one column.
    legend = _legend(log, at, end, found)
    rows = [(_impact_of(record, kind), record) for record in found]
    block = None
    for estimator, group in _by_model([record for impact, record in rows if not impact]):
        block = log.open() if block or estimator else _model_for(log, [record.label for record in group])
        block.estimator = estimator or block.estimator
        for record in group:
            _add(block, record, _row_readings(record, len(meanings)), legend)
    impacts = [(record, term_readings(impact[1], record.cells, impact[0])) for impact, record in rows if impact]
    cells = [reading[:2] for _, readings in impacts for reading in readings]
    if impacts and len(set(cells)) == len(cells):
        block = block or _owner_of_impacts(log, [reading for _, readings in impacts for reading in readings])
        for record, readings in impacts:
            _add(block, record, readings, legend)
    return end


def _impact_of(record: Record, kind: str | None) -> tuple[str, str] | None:
    """The impact that a row holds and its term, if it is no coefficient. Either may head the other."""
    if IMPACTS.get(record.label) and record.section and not impact_named(record.section):
        return IMPACTS.get(record.label) or "", record.section
    own = impact_named(record.section) or kind
    is_parameter = TERMS.get(record.label) or PARAMETERS.get(record.label) or STATISTICS.get(record.label)
    return (own, record.label) if own and not is_parameter else None


def _by_model(found: list[Record]) -> list[tuple[str | None, list[Record]]]:
    """One heading may serve several models, each named in a line or a column of its own, or not at all."""
    first = _MODEL_FIRST.fullmatch(found[0].label) if found else None
    is_named_first = bool(first and estimator_named(first[1]))
    groups: list[tuple[str | None, list[Record]]] = []
    section, labels = "", set[str]()
    for record in found:
        named = _MODEL_FIRST.fullmatch(record.label)
        estimator = estimator_named(named[1]) if named else None
        record = replace(record, label=named[2]) if named and estimator else record
        is_titled = record.section != section and bool(estimator_named(record.section)) and is_bare(record.section)
        if not groups or is_titled or (estimator and is_named_first) or record.label in labels:
            if groups and not is_titled and not (estimator and is_named_first):
                # Where only a repeated label divides them, a spatial parameter between two models may be either's.
                while groups[-1][1] and TERMS.get(groups[-1][1][-1].label) in ("rho", "lambda"):
                    groups[-1][1].pop()
                if record.section != section:
                    return groups  # The section may be of anything: lags, errors or another sample.
            groups.append((estimator_named(record.section) if is_titled else None, []))
            labels = set()
        groups[-1] = estimator or groups[-1][0], groups[-1][1]
        groups[-1][1].append(record)
        section = record.section
        labels.add(record.label)
    return groups


def _row_readings(record: Record, columns: int) -> list[Found]:
    """A measure of fit may be typed as a last row. With all its cells, a short label is rather a regressor's."""
    statistic = STATISTICS.get(record.label) or TESTS.get(record.label)
    if not statistic or PARAMETERS.get(record.label):
        return term_readings(record.label, record.cells)
    numbers = [(meaning, cell) for meaning, cell in record.cells if cell.text]
    if len(numbers) == columns > 1 and len(key(record.label)) <= 5:
        return term_readings(record.label, record.cells)
    if STATISTICS.get(record.label):
        return [(statistic, "", numbers[0][1])] if len(numbers) == 1 else []
    as_test = tuple(("statistic" if meaning == "coef" else meaning, cell) for meaning, cell in numbers)
    is_plain = len(key(record.label)) > 1 and [meaning for meaning, _ in as_test] in (["statistic"], ["statistic", "p"])
    return diagnostics.readings_of(replace(record, cells=as_test)) if is_plain else []


def _add(block: Block, record: Record, readings: list[Found], legend: Legend) -> None:
    for reading in readings:
        if block.seen.get(reading[:2]) is not reading[2]:
            block.add(*reading)
    record.row.skip_label()
    if readings and readings[0][0] in ("coef", *KINDS):
        legend.claim(block, *readings[0], record.marks)


def _model_for(log: Log, labels: list[str]) -> Block:
    """A second table of slopes is another model's. splm prints its parameters in small tables of their own."""
    block = log.current
    has_slopes = any(TERMS.get(label) not in ("rho", "lambda") and not PARAMETERS.get(label) for label in labels)
    if block is None or (block.has_slopes and (has_slopes or any(label in block.terms for label in labels))):
        return log.open()
    return log.model()


def _owner_of_impacts(log: Log, readings: list[Found]) -> Block:
    if log.current and log.current.dialect.name in ("geoda", "matlab"):  # These print impacts within the report.
        return log.model()
    estimator = estimator_named(log.caption)
    return log.attach(readings, (estimator,) if estimator else WITH_IMPACTS, log.subject)


def _impacts(log: Log, at: int, heading: Heading, meanings: list[str]) -> int:
    """Columns for the three impacts, each perhaps followed by its own error, ratio or p-value."""
    names, kind = [], ""
    for meaning in meanings:
        kind = meaning if meaning in KINDS else kind
        part = {"se": "_se", "t": "_z", "z": "_z", "p": "_p", kind: ""}.get(meaning)
        names.append(kind + part if kind and part is not None else "?")
    known = [name for name in names if name != "?"]
    # A line above such as "Standard errors" would say that these are not the impacts themselves.
    is_qualified = re.search(r"error|[tzp].?val|stat|\bs\.?[ed]\b|quantile", log.words(at - 1), re.I)
    if len(set(known)) < len(known) or not {"direct", "indirect"} & set(known) or is_qualified:
        return at
    found, end = records(log, at + 1, heading, names)
    has_brackets = any(cell.bracket for line in log.lines[at + 1 : end + 1] for cell in row_of(line).cells)
    found = found[: next((i for i, record in enumerate(found) if record.section != found[0].section), len(found))]
    found = [record for record in found if not all(cell.is_whole for _, cell in record.cells)]
    if not found or has_brackets or len({record.label for record in found}) < len(found):
        return at
    end = found[-1].position + 1
    parts = [
        (record, [(name, record.label, cell) for name, cell in record.cells if name.startswith(own)])
        for record in found
        for own in KINDS
    ]
    block = _owner_of_impacts(log, [reading for _, readings in parts for reading in readings])
    legend = _legend(log, at, end, found)
    for record, readings in parts:
        _add(block, replace(record, cells=tuple((name, cell) for name, _, cell in readings)), readings, legend)
    return end


def _more_columns(log: Log, at: int, heading: Heading) -> int:
    """R wraps a wide table, and prints its last columns below the others. confint() adds two more."""
    block = log.named(log.subject) if log.command.startswith("confint(") else log.current
    if block is None or heading.stub or not set(heading.meanings) <= set(OF_A_TERM):
        return 0
    found, end = records(log, at + 1, heading, heading.meanings)
    readings = [reading for record in found for reading in term_readings(record.label, record.cells)]
    if not readings or any(term not in block.terms or (quantity, term) in block.seen for quantity, term, _ in readings):
        return 0
    for reading in readings:
        log.touch(block).add(*reading)
    return end
