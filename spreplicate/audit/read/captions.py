"""Captions and headings, which end one model's print and may name the next, and furniture common to all formats."""

import re

from spreplicate.audit.read.blocks import Log
from spreplicate.audit.read.page import Line
from spreplicate.audit.read.vocabulary import estimator_named, is_bare

_CAPTION = re.compile(r"[#* ]*(?:Tab(?:le|el|ela|la)|Quadro|Cuadro|Lampiran|Appendix|Anexo) [A-Z]?[\d.]+|Table: ", re.I)
_MODEL = re.compile(r"[#* ]*(?:\d{1,2}[.)] )?(?:Modelo?|Hasil|Estimasi|Output|Resultados?|Results?)\b", re.I)
_FURNITURE = re.compile(
    r"Signif\. codes:.*|\b\d{1,2}/\d{1,2}/\d{2,4}\b|\b\d{4}-\d\d-\d\d\b|\b\d{1,2}:\d\d:\d\d\b"
    r"|\b\d{1,2} (?:Jan|Feb|Mar|Apr|May|Jun|Jul|Aug|Sep|Oct|Nov|Dec)[a-z]* \d{4}\b|\b95 ?%(?= ?(?:conf|C\.?I))",
    re.I,
)


def read(log: Log, at: int) -> int:
    line = log.lines[at]
    if line.words == "…":
        return 0
    for found in _FURNITURE.finditer(line.text) if line.numbers else ():
        line.skip(*found.span())
    # In Portuguese "sem" is a common word.
    title = re.sub(r" (?:sem|car|mess) ", " ", line.words)
    if _CAPTION.match(line.words):
        line.skip(0, line.numbers[0].end if line.numbers and not line.words.startswith("Table:") else 0)
    elif not _names_a_model(line, title) or (log.current and log.current.dialect.name and not log.current.terms):
        return 0
    log.close()
    log.caption, log.caption_at, log.subject = title, at, ""
    return 0


def _names_a_model(line: Line, title: str) -> bool:
    is_heading = len(title) <= 80 and all(cell.is_whole for cell in line.numbers)
    is_heading &= not re.search(r"\S(?:\t+| {3,})\S", line.text)  # These are the titles of columns.
    return is_heading and bool(estimator_named(title)) and (is_bare(title) or bool(_MODEL.match(title)))
