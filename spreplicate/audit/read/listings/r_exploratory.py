"""spdep's tables: join counts, the correlogram, and local and bivariate Moran."""

import re

from spreplicate.audit.read.blocks import Found, Log
from spreplicate.audit.read.page import Cell

_ENDINGS = ("", "_expectation", "_variance", "_z", "_p")
_CORRELOGRAMS = {"method: Moran's I": "correlogram", "method: Geary's C": "correlogram_geary"}
BOOTSTRAP_LINES = 14


def read(log: Log, at: int) -> int:
    words = log.words(at)
    if words == "Joincount Expected Variance z-value" and (name := _column_given(log, r"joincount\.multi")):
        return 1 + _rows(log, at + 1, "join_count", name, r"(\S+:\S+|Jtot) ", 4)
    if re.fullmatch(r"Ii E\.Ii Var\.Ii Z\.Ii Pr\(z.*", words) and (name := _column_given(log, "localmoran")):
        log.lines[at].skip()
        return 1 + _rows(log, at + 1, "local_moran", name, r"(\S+) ", 5)
    if words == "DATA PERMUTATION":
        return _bivariate(log, at)
    title = re.fullmatch(r"Spatial correlogram for (?:[\w.]+\$)([\w.]+)", words)
    if title and (kind := _CORRELOGRAMS.get(log.words(at + 1))):
        log.lines[at].skip()
        return 3 + _rows(log, at + 3, kind, title[1], r"(\d+) \(\d+\) ", 5)
    return 0


def _bivariate(log: Log, at: int) -> int:
    """moran_bv prints as a bootstrap. Its bias and error depend on the draws."""
    pair = re.search(r"\bmoran_bv\([\w.]+\$([\w.]+), ?[\w.]+\$([\w.]+),", log.spelt_out(log.command))
    row = next((i for i in range(at, at + BOOTSTRAP_LINES) if log.words(i).startswith("t1* ")), None)
    if pair is None or row is None or len(cells := log.lines[row].numbers) < 3:
        return 0
    log.close()
    log.attach([("moran_bivariate", f"{pair[1]}:{pair[2]}", cells[-3])])
    return row + 1 - at


def _column_given(log: Log, function: str) -> str | None:
    """These tables do not name their variable, so only the command can. It must ask for nothing that we would miss."""
    found = re.search(rf"\b{function}\((?:\w+ ?= ?)?[\w.]+\$([\w.]+),([^()]*)\)", log.spelt_out(log.command))
    return found[1] if found and "p.adjust" not in found[2] else None


def _rows(log: Log, at: int, quantity: str, column: str, label: str, width: int) -> int:
    """Reads rows that begin with the label and end in `width` numbers, and returns how many there were."""
    readings: list[Found] = []
    end = at
    while (found := re.match(label, log.words(end))) and len(cells := _last_numbers(log, end, width)) == width:
        term = f"{column}:{found[1].replace('Jtot', 'unlike')}"
        readings += [(quantity + ending, term, cell) for ending, cell in zip(_ENDINGS, cells, strict=False)]
        log.lines[end].skip(0, cells[0].start)
        end += 1
    log.close()
    if readings:
        log.attach(readings)
    return end - at


def _last_numbers(log: Log, at: int, width: int) -> list[Cell]:
    line = log.lines[at]
    return [] if re.search(r"\b(NA|NaN)\b", line.words) else list(line.numbers[-width:])
