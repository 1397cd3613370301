"""SPSS's tables for a linear regression: Model Summary, ANOVA and Coefficients."""

import re

from spreplicate.audit.read.blocks import LEAST_SQUARES, Block, Dialect, Log
from spreplicate.audit.read.listings.rows import Row, row_of
from spreplicate.audit.read.page import Cell, Line
from spreplicate.audit.read.tables.reader import results_headed
from spreplicate.audit.read.vocabulary import TERMS, WORDS, Labels, key
from spreplicate.lexicon import Vocabulary, keys

SPSS = Dialect("spss")
_WORDS = Vocabulary("spss")
_RESPONSE = re.compile(r"[a-z][. ] ?([^:]+): (.+)")
_ANOVA = {
    "regress|regres": ("ss_model", "f_df", "ms_model", "f", "f_p"),
    "resid": ("sse", "df_resid", "mse"),
    "total": ("ss_total", "df_total"),
}
_OF_KS = Labels(
    {
        "n": "n",
        "resid_sd": "stddeviation",
        "ks": "(mostextremedifferences)?absolute|teststatistic",
        "ks_positive": "positive",
        "ks_negative": "negative",
        "ks_z": "kolmogorovsmirnovz",
        "ks_p": "asympsig2tailed",
    }
)
# A table's heading takes at most this many lines, even where each wrapped word has its own.
MAX_HEADING = 8


def read(log: Log, at: int) -> int:
    words = log.words(at)
    response = _RESPONSE.fullmatch(words)
    if log.current and log.current.dialect is SPSS and response and WORDS.get(response[1]) == "response":
        log.current.response = response[2]
        return 1
    if words == "One-Sample Kolmogorov-Smirnov Test":
        return _kolmogorov_smirnov(log, at)
    # A title may end in a footnote's letter.
    title = _WORDS.get(words) or _WORDS.get(words[:-1]) if len(words) < 30 else None
    if title not in ("summary", "anova", "coefficients") and not _has(key(words), "unstandardised"):
        return 0
    first = next((i for i in range(at + 1, at + MAX_HEADING) if i < len(log.lines) and _has_cells(log, i)), None)
    if first is None:
        return 0
    heading = key(" ".join(map(log.words, range(at, first))))
    rows, end = _rows(log, first)
    if title == "summary" and _has(heading, "r2", "pieces"):
        is_read = _summary(log, heading, rows)
    elif title == "anova" and _has(heading, "sum_of_squares"):
        is_read = _anova(log, rows)
    else:
        is_read = _has(heading, "unstandardised") and _coefficients(log, heading, first)
    for line in log.lines[at:first] if is_read else ():
        line.skip()
    return end - at if is_read else 0


def _has(heading: str, meaning: str, section: str = "spss") -> bool:
    """SPSS wraps its headings anywhere, so their words are looked for among the bare letters."""
    return any(phrase in heading for phrase in keys(section, meaning))


def _kolmogorov_smirnov(log: Log, at: int) -> int:
    """The test of the residuals. With Lilliefors' correction, its p-value is capped at 0.2, and is left unread."""
    top = log.next_filled(at + 1)
    if top is None or log.words(top) != "Unstandardized Residual":
        return 0
    readings, end = [], top + 1
    while (position := log.next_filled(end, 3)) is not None and len((row := row_of(log.lines[position])).numbers) == 1:
        end = position + 1
        if quantity := _OF_KS.get(row.label):
            readings.append((quantity, "", row.numbers[0]))
            row.skip_label()
    if not any(quantity == "ks_z" for quantity, _, _ in readings):
        readings = [reading for reading in readings if reading[0] != "ks_p"]
    log.close()
    log.attach(readings, LEAST_SQUARES)
    return end - at


def _has_cells(log: Log, at: int) -> bool:
    return len(row_of(log.lines[at]).numbers) > 1


def _rows(log: Log, at: int) -> tuple[list[Row], int]:
    rows = []
    while (position := log.next_filled(at, 3)) is not None and _has_cells(log, position):
        rows.append(row_of(log.lines[position]))
        at = position + 1
    return rows, at


def _step(line: Line) -> str:
    """The number of the model that begins on this line, in a stepwise run."""
    found = re.match(r"(\d{1,2}) ", line.words)
    return found[1] if found else ""


def _label(row: Row) -> str:
    return re.sub(r"^\d{1,2} ", "", row.label)


def _block(log: Log, step: str, quantity: str) -> Block:
    """The model of this step in the present run. A quantity that it already has shows that another run began."""
    run = []
    for block in reversed(log.recent):
        if block.dialect is not SPSS:
            break
        run.append(block)
        if block.call == "1":
            break
    block = next((own for own in run if own.call == step), Block())
    has_it = any(own == quantity for own, _ in block.seen) or (quantity != "coef" and bool(block.terms))
    if not block.call or has_it:
        block = log.open(SPSS, "ols")
        block.call = step
    log.current = block
    return log.touch(block)


def _add(block: Block, names: tuple[str, ...] | list[str], cells: list[Cell]) -> None:
    for name, cell in zip(names, cells, strict=True):
        if name != "?":
            block.add(name, "", cell)


def _summary(log: Log, heading: str, rows: list[Row]) -> bool:
    names = ["r", "r2", "adj_r2", "sigma"]
    names += ["?"] * 5 if _has(heading, "change") else []
    names += ["durbin_watson"] if "durbin" in heading else []
    fitting = [row for row in rows if len(row.numbers) == len(names) + 1 and _step(row.line)]
    for row in fitting:
        _add(_block(log, _step(row.line), "r2"), names, row.numbers[1:])
        row.line.skip(0, row.numbers[0].end)
    return bool(fitting)


def _anova(log: Log, rows: list[Row]) -> bool:
    block = None
    for row in rows:
        names = next((names for start, names in _ANOVA.items() if re.match(start, key(_label(row)))), ())
        if names[:1] == ("ss_model",):
            block = _block(log, _step(row.line) or "1", "ss_model")
        if block and len(row.numbers) == len(names):
            _add(block, names, row.numbers)
            row.skip_label()
    return block is not None


def _coefficients(log: Log, heading: str, first: int) -> bool:
    """The words of the heading say which columns were asked for. Their order is fixed."""
    headings = ["B", "Std. Error", "Beta", "t", "Sig."]
    if _has(heading, "interval"):
        headings += ["95% CI" if "95" in heading else "CI"] * 2
    if _has(heading, "correlations"):
        headings += ["Correlation"] * 3
    if _has(heading, "vif", "columns"):
        headings += ["Tolerance", "VIF"]
    results, _ = results_headed(log, first, headings)
    for result in results:
        block = _block(log, _step(result.readings[0][2].line) or "1", "coef")
        for quantity, term, cell in result.readings:
            block.add(quantity, "Intercept" if TERMS.get(term) == "Intercept" else term, cell)
    return bool(results)
