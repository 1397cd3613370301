"""Captions and headings, which end one model's print and may name the next, and furniture common to all formats."""

import re

from spreplicate.audit.read.blocks import Log
from spreplicate.audit.read.page import Line
from spreplicate.audit.read.vocabulary import WARNINGS, WORDS, begins_with, estimator_named, is_bare
from spreplicate.lexicon import meaning_of

_CAPTION = re.compile(r"[#* ]*\w+(?: [A-Z]?[\d.]+|: )")
_FIRST_WORD = re.compile(r"[#* ]*(?:\d{1,2}[.)] )?(\w+)")
_FURNITURE = re.compile(
    r"Signif\. codes:.*|\b\d{1,2}/\d{1,2}/\d{2,4}\b|\b\d{4}-\d\d-\d\d\b|\b\d{1,2}:\d\d:\d\d\b"
    r"|\b\d{1,2} (?P<month>[^\W\d_]+) \d{4}\b|\b95 ?%(?= ?(?:conf|C\.?I))",
    re.I,
)
# A longer line is no heading.
MAX_HEADING = 80


def read(log: Log, at: int) -> int:
    line = log.lines[at]
    if line.words == "…":
        return 0
    for found in _FURNITURE.finditer(line.text) if line.numbers else ():
        if not found["month"] or meaning_of("months", found["month"]):
            line.skip(*found.span())
    if (caption := _CAPTION.match(line.words)) and begins_with("table", line.words):
        line.skip(0, line.numbers[0].end if line.numbers and not caption[0].endswith(": ") else 0)
    elif not _names_a_model(line) or (log.current and log.current.dialect.name and not log.current.terms):
        _note_foreign_measure(log, line)
        return 0
    log.close()
    log.caption, log.caption_at, log.subject = line.words, at, ""
    return 0


def _names_a_model(line: Line) -> bool:
    title = line.words
    if len(title) > MAX_HEADING or line.is_prose or not all(cell.is_whole for cell in line.numbers):
        return False
    if re.search(r"\S(?:\t+| {3,})\S", line.text):  # These are the titles of columns.
        return False
    estimator, first = estimator_named(title), _FIRST_WORD.match(title)
    if estimator == "other":
        return bool(WORDS.mentioned(title) & {"model", "results"}) or is_bare(title)
    return bool(estimator) and (is_bare(title) or bool(first and WORDS.get(first[1]) in ("model", "results")))


def _note_foreign_measure(log: Log, line: Line) -> None:
    """A deviance or a bandwidth among a model's numbers shows a method that we lack, where nothing else names one."""
    block = log.current
    if block is None or block.estimator or block.dialect.name not in ("", "r") or ("sigma2", "") in block.seen:
        return
    if line.numbers and not line.is_prose and "foreign" in WARNINGS.mentioned(line.words):
        block.estimator = "other"
