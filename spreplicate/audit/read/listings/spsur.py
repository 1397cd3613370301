"""The summaries of spsur. A term of a system is "equation:term", and its equations are known by their numbers."""

import re

from spreplicate.audit.read.blocks import Block, Dialect, Log
from spreplicate.audit.read.listings.rows import row_of
from spreplicate.audit.read.statistics import Sentences
from spreplicate.audit.read.tables.reader import results_under

SPSUR = Dialect("spsur")
_TYPES = {"sim": None, "slx": None, "slm": "lag", "sdm": "lag", "sem": "error", "sdem": "error"}
_PROGRESS = re.compile(r"Initial point:|Iteration: \d|log_lik: |Time to (?:fit the model|compute covariances):")
_MATRIX = re.compile(r"(?:Variance-)?(Covariance|Correlation) Matrix of inter-equation residuals")
_SENTENCES = Sentences(
    {
        r"R-sq\. pooled: #": "r2",
        r"Breusch-Pagan: # p-value: \( #\)": "diagonal diagonal_p",
        r"LMM: # p-value: \( #\)": "lm_marginal lm_marginal_p",
    }
)


def read(log: Log, at: int) -> int:
    line = log.lines[at]
    if _PROGRESS.match(line.words):
        line.skip()
        return 1
    if kind := re.fullmatch(r"Spatial SUR model type: (\w+)", line.words):
        block = log.model() if log.current and not log.current.entries else log.open()
        is_likelihood = "3sls" not in block.call
        block.dialect, block.response = SPSUR, None
        block.estimator = "sur" if kind[1] in _TYPES and is_likelihood else "other"
        block.settings |= {"spatial": _TYPES[kind[1]]} if _TYPES.get(kind[1]) else {}
        block.settings |= {"durbin": True} if kind[1] in ("slx", "sdm", "sdem") else {}
        return 1
    if log.current is None or log.current.dialect is not SPSUR:
        return 0
    if equation := re.fullmatch(r"Equation (\d+)", line.words):
        line.skip()
        return _equation(log, at, equation[1]) - at
    if matrix := _MATRIX.match(line.words):
        return _matrix(log, at + 1, log.current, matrix[1].lower()) - at
    _SENTENCES.read(log, at)
    return int(bool(line.taken))


def _equation(log: Log, at: int, number: str) -> int:
    top = log.next_filled(at + 1)
    results, end = results_under(log, top) if top is not None else ([], at + 1)
    for quantity, label, cell in (reading for result in results for reading in result.readings):
        log.model().add(quantity, f"{number}:{label.removesuffix(f'_{number}')}", cell)
    for position in range(end, min(end + 5, len(log.lines))):
        line = log.lines[position]
        if line.words.startswith("Signif. codes"):
            line.skip()
        elif line.words.startswith("R-squared:") and len(line.numbers) == 1:
            log.model().add("r2", number, line.numbers[0])
            return position + 1
    return end


def _matrix(log: Log, at: int, block: Block, quantity: str) -> int:
    rows = []
    while (
        (position := log.next_filled(at, 2)) is not None
        and (row := row_of(log.lines[position])).cells
        and not row.label
    ):
        rows.append(row)
        at = position + 1
    if all(len(row.cells) == len(rows) for row in rows):
        for i, row in enumerate(rows, 1):
            for j, cell in enumerate(row.cells, 1):
                log.touch(block).add(quantity, f"{i}:{j}", cell)
    return at
