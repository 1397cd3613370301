"""Giving what a table says to the models that it is of: earlier ones that it names or follows, or new ones."""

import re

from spreplicate.audit.read.blocks import LEAST_SQUARES, WITH_IMPACTS, Block, Found, Log
from spreplicate.audit.read.tables.columns import UNNAMED
from spreplicate.audit.read.tables.grid import Grid
from spreplicate.audit.read.tables.interpreter import Marked, Result
from spreplicate.audit.read.tables.stars import Legend
from spreplicate.audit.read.vocabulary import (
    IMPACTS,
    LEAST_SQUARES_TESTS,
    STATISTICS,
    TERMS,
    WORDS,
    estimator_named,
)

# Programs whose tables of tests and impacts are part of the model's own report
_WHOLE_REPORTS = ("geoda", "matlab")


def file_results(log: Log, results: list[Result], legend: Legend, grid: Grid, caption: str) -> bool:
    """Says whether anything was filed."""
    is_filed, are_side_by_side = False, len({id(result.model) for result in results}) > 1
    if len(results) == 1 and not results[0].model.parts & {"coef", UNNAMED}:
        results[0].model.name = ""  # A title above tests or further columns is no new model's name.
    if len(results) > 1 or any(result.model.name for result in results):
        log.close()
    for result in results:
        _drop_repeats(result)
        block = None if _lacks_estimates(result, grid) else _owner(log, result, len(results) == 1, caption)
        if block is None:
            continue
        is_filed = True
        block.response = block.response or result.response
        block.is_a_column |= are_side_by_side
        if result.estimator == "other":
            block.estimator = "other"
        for readings, marks in result.rows:
            for reading in readings:
                if block.seen.get(reading[:2]) is not reading[2]:
                    block.add(*reading)
            if marks is not None and (readings[0][0] in ("coef", *IMPACTS.meanings) or not readings[0][1]):
                legend.claim(block, *readings[0], marks)
    if is_filed and any(result.model.name for result in results):
        log.caption = ""
    return is_filed


def _drop_repeats(result: Result) -> None:
    """outreg repeats a model's measures of fit under each of its equations."""
    kept: dict[tuple[str, str, str], Marked] = {}
    for row in result.rows:
        quantity, term, cell = row.readings[0]
        if kept.setdefault((quantity, term, cell.text), row) is not row:
            cell.line.skip(cell.start, cell.end)
    result.rows = list(kept.values())


def _lacks_estimates(result: Result, grid: Grid) -> bool:
    """A typed table of the variables' ratios or p-values alone may be of any regression, such as Glejser's."""
    is_typed = bool(grid.head.stub) and not result.estimator
    return is_typed and all(quantity in ("se", "t", "z", "p") for quantity, _, _ in result.readings)


def _owner(log: Log, result: Result, is_alone: bool, caption: str) -> Block | None:
    readings, name = result.readings, result.model.name
    quantities = {quantity for quantity, _, _ in readings}
    has_slopes = any(quantity == "coef" and not TERMS.get(term) for quantity, term, _ in readings)
    in_caption = estimator_named(caption)
    estimator = result.estimator or (in_caption if is_alone or in_caption == "other" else None)
    is_no_model = not result.estimator and not log.named(name) and result.model.parts == {UNNAMED}
    if name and is_no_model and _are_tests(readings):
        return _owner_of_tested(log, result, caption)
    if name:
        return log.attach_named(readings, name, estimator, is_new=has_slopes)
    if "coef" in quantities and (has_slopes or UNNAMED not in result.model.parts):
        block = log.open() if not is_alone or UNNAMED in result.model.parts else _model_for(log, readings)
        if not block.dialect.name:
            block.estimator = estimator or block.estimator
        return block
    if estimator == "other" and not (log.current and log.current.estimator == "other"):
        return log.open()
    if not is_alone and result.estimator:
        return log.attach_named(readings, result.estimator.upper(), estimator)
    return _owner_of_additions(log, readings, estimator) if is_alone else None


def _are_tests(readings: list[Found]) -> bool:
    return all(not term and quantity.removesuffix("_p") not in STATISTICS.meanings for quantity, term, _ in readings)


def _model_for(log: Log, readings: list[Found]) -> Block:
    """A second table of slopes is another model's. splm prints its parameters in small tables of their own."""
    block, labels = log.current, [term for _, term, _ in readings if term]
    has_slopes = any(TERMS.get(label) not in ("rho", "lambda") for label in labels)
    if block is None or (block.has_slopes and (has_slopes or any(label in block.terms for label in labels))):
        return log.open()
    return log.model()


def _owner_of_tested(log: Log, result: Result, caption: str) -> Block | None:
    """The title is no model's. It may speak of residuals, or be the variable of a Moran's I."""
    readings, name = result.readings, result.model.name
    kinds = (named,) if (named := estimator_named(caption)) else ()
    if "residuals" in WORDS.mentioned(name):
        return log.attach(readings, kinds)
    if not all(quantity.startswith("moran") for quantity, _, _ in readings) or not re.fullmatch(r"[^\W\d][\w.]*", name):
        return None
    result.rows = [Marked([(quantity, name, cell) for quantity, _, cell in row.readings], None) for row in result.rows]
    return log.attach(result.readings)


def _owner_of_additions(log: Log, readings: list[Found], estimator: str | None) -> Block | None:
    """Impacts, tests, measures of fit and further columns belong to a model that was printed elsewhere."""
    quantities = {quantity for quantity, _, _ in readings}
    kinds = (estimator,) if estimator else ()
    current = log.current
    has_impacts = bool(quantities & set(IMPACTS.meanings))
    is_repeated = current is not None and any(current.contradicts(*reading) for reading in readings)
    # Such a report may give its impacts by several methods. A test that it repeats has other weights.
    if current and current.dialect.name in _WHOLE_REPORTS and (has_impacts or not is_repeated):
        return log.model()
    if has_impacts:
        return log.attach(readings, kinds or WITH_IMPACTS, log.subject)
    if quantities <= {"vif", "tolerance"} or quantities & LEAST_SQUARES_TESTS:
        return log.attach(readings, kinds if estimator == "other" else LEAST_SQUARES, log.subject)
    if not any(term for quantity, term, _ in readings if quantity != "coef"):
        is_its_own = current and not _are_tests(readings) and not is_repeated
        return log.model() if is_its_own else log.attach(readings, kinds, log.subject)
    # R wraps a wide table, and prints its last columns below the others. confint() adds two more.
    block = log.named(log.subject) if log.command.startswith("confint(") else current
    if block is None or any(
        term not in block.terms or (quantity, term) in block.seen for quantity, term, _ in readings
    ):
        return None
    return log.touch(block)
