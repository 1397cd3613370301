"""Tables with a column for each model, as esttab, outreg, stargazer, texreg and modelsummary print or authors type."""

import re

from spreplicate.audit.read.blocks import WITH_IMPACTS, Block, Log
from spreplicate.audit.read.grid import MAX_MODELS, GridRow, body, cells_of, columns_of, place_rows
from spreplicate.audit.read.journal_cells import Marked, Table, statistic_of
from spreplicate.audit.read.stars import notes_after
from spreplicate.audit.read.titles import Head, head_of
from spreplicate.audit.read.vocabulary import IMPACTS, STATISTICS, TERMS, estimator_named, impact_named, key

_WITH_PARAMETER = {
    "rho": ("sar", "sdm", "sac", "s2sls", "gs2sls"),
    "lambda": ("sem", "sdem", "sac", "gs2sls", "gm_error"),
}
# A caption of numbers that are laid out like estimates, and are not
_OTHER_NUMBERS = re.compile(r"p.?val|nilai.p\b|valor.p\b|standard? err|bias|\bR?MSE\b|monte carlo|descri|deskri", re.I)


def read(log: Log, at: int) -> int:
    if at < log.tried_until:
        return 0
    first = cells_of(log.lines[at])
    if not first.label or first.remark or all(cell.is_whole for cell in first.numbers):
        return 0
    if any(first.line.is_taken(cell) for cell in first.numbers):
        return 0
    rows, end = body(log, at)
    log.tried_until = end
    columns = columns_of(rows) if rows else None
    count = len(columns) if columns else max((len(row.items) for row in rows), default=0)
    if not 0 < count <= MAX_MODELS:
        return 0
    head = head_of(log, at, count, columns)
    for row in rows:
        row.section = row.section or head.section or impact_named(log.caption) or ""
    if head.is_at_odds or not _is_about_models(rows, head, count, log.caption):
        return 0
    place_rows(rows, columns, count)
    _group(rows, head, count)
    if any(_holds_pvalues(rows, column) for column in range(count)):
        return 0
    table = Table(rows, head, log.caption, notes_after(log, end))
    log.close()
    _add_models(log, table, head, count // len(head.parts))
    log.caption = ""
    return end - at


def _is_about_models(rows: list[GridRow], head: Head, count: int, caption: str) -> bool:
    """Tables of data, of means and of correlations have the same shape."""
    has_parameter = any(TERMS.get(row.label) and key(row.label) != "c" for row in rows)
    has_impacts = any(
        (impact_named(row.section) or IMPACTS.get(row.label)) in ("direct", "indirect") for row in rows
    ) or bool(head.kinds)
    has_fit = any(STATISTICS.get(row.label) not in (None, "n") for row in rows)
    has_stars = any(item.marks for row in rows for item in row.items)
    names_estimators = count > 1 and any(map(head.estimator, range(count // head.width)))
    if sum(row.has_extras for row in rows) > 1 or len(head.parts) > 1:
        is_titled = bool(head.titles) and (has_stars or bool(estimator_named(caption)))
        return names_estimators or has_parameter or has_impacts or has_fit or is_titled
    # Without brackets, only titles can show that the columns are models, and not an estimate and its error.
    if _OTHER_NUMBERS.search(caption) and not has_stars:
        return False
    if names_estimators or head.kinds:
        return True
    if count == 1:
        return has_stars and has_parameter
    are_starred = any(sum(bool(item.marks) for item in row.items) > 1 for row in rows) and bool(head.titles)
    return (head.is_numbered or are_starred) and (has_parameter or has_fit or has_impacts)


def _holds_pvalues(rows: list[GridRow], column: int) -> bool:
    """Whether a column that was taken for estimates has bounds such as "<2e-16", and nothing but probabilities."""
    cells = [row.placed[column].cell for row in rows if column in row.placed and not statistic_of(row)]
    bounds = [cell for cell in cells if cell.text.startswith("<")]
    return len(bounds) > 1 and all(0 <= cell.value <= 1 for cell in cells if cell.text and cell not in bounds)


def _group(rows: list[GridRow], head: Head, count: int) -> None:
    """Leaves each row with one item for each estimate, and places ρ and λ in a table that has lost its blanks."""
    width = len(head.parts)
    estimators = [head.estimator(model) for model in range(count // head.width)]
    for row in rows:
        wanted = _WITH_PARAMETER.get(TERMS.get(row.label) or "", ())
        holders = [model for model, name in enumerate(estimators) if name in wanted]
        if not row.placed and not head.kinds and all(estimators) and len(row.items) == width * len(holders):
            places = [model * width + part for model in holders for part in range(width)]
            row.placed = dict(zip(places, row.items, strict=True))
        if head.width > 1 and statistic_of(row) and len(row.items) == len(estimators):
            row.placed = {model * head.width // width: item for model, item in enumerate(row.items)}
        elif width > 1:
            _join_parts(row, head.parts, count)


def _join_parts(row: GridRow, parts: list[str], count: int) -> None:
    by_column, row.placed = row.placed, {}
    for start in range(0, count, len(parts)):
        own = {name: by_column[column] for column, name in enumerate(parts, start) if column in by_column}
        if estimate := own.pop("coef", None):
            estimate.extras += [(name, item.cell) for name, item in own.items()]
            row.placed[start // len(parts)] = estimate


def _add_models(log: Log, table: Table, head: Head, columns: int) -> None:
    kinds = head.kinds or [""]
    count = columns // len(kinds)
    for model, name in enumerate(head.names(count)):
        rows = [row for column, kind in enumerate(kinds, model * len(kinds)) for row in table.column(column, kind)]
        rows = _once_each(rows)
        estimator = head.estimator(model) or (estimator_named(log.caption) if count == 1 else None)
        if rows:
            block = _block(log, rows, name if count > 1 or head.is_worded else "", estimator)
            block.response = block.response or head.response(model, count) or table.response or None
            block.is_a_column = block.is_a_column or count > 1
            for readings, marks in (row for row in rows if row[1] is not None):
                table.legend.claim(block, *readings[0], marks or "")


def _once_each(rows: list[Marked]) -> list[Marked]:
    """outreg repeats a model's measures of fit under each of its equations."""
    kept: dict[tuple[str, str, str], Marked] = {}
    for readings, marks in rows:
        quantity, term, cell = readings[0]
        kept.setdefault((quantity, term, cell.text), (readings, marks))
        cell.line.skip(cell.start, cell.end)
    return list(kept.values())


def _block(log: Log, rows: list[Marked], name: str, estimator: str | None) -> Block:
    readings = [reading for own, _ in rows for reading in own]
    has_terms = any(quantity == "coef" and not TERMS.get(term) for quantity, term, _ in readings)
    if name:
        return log.attach_named(readings, name, estimator, is_new=has_terms)
    if not has_terms:
        return log.attach(readings, (estimator,) if estimator else WITH_IMPACTS)
    block = log.open()
    for reading in readings:
        block.add(*reading)
    return block
