"""Tables of fixed effects, from splm, plm and Elhorst's routines. They look like coefficients, but are not."""

import re

from spreplicate.audit.read.blocks import Found, Log
from spreplicate.audit.read.listings.rows import row_of
from spreplicate.audit.read.tables.head import parts_in
from spreplicate.audit.read.vocabulary import TERMS

# Each title, and how the term of a numbered row begins: a unit's or a period's effect, by position
_TITLES = {"Intercept:": "", "Spatial fixed effects:": "sfe ", "Time period fixed effects:": "tfe "}
_ELHORST = re.compile(r"Mean intercept,? .*fixed effects")
_PARTS = {"coef": "", "se": "_se", "t": "_t", "z": "_t", "p": "_p"}


def read(log: Log, at: int) -> int:
    words = log.words(at)
    is_levels = bool(re.match(r"summary\(fixef\([\w.]+\)\)", log.command)) and log.next_filled(log.command_end) == at
    if not (is_levels or words in _TITLES or _ELHORST.match(words)):
        return 0
    top = at if is_levels else log.next_filled(at + 1)
    parts = parts_in(log.words(top))[1] if top is not None else []
    if top is None or not parts or not set(parts) <= set(_PARTS):
        return 0
    readings: list[Found] = []
    end, count = top + 1, len(parts)
    while (position := log.next_filled(end, 2)) is not None:
        line = log.lines[position]
        cells = row_of(line).numbers[-count:]
        label = " ".join(line.text[: cells[0].start].split()) if len(cells) == count else ""
        if not label or re.search("[:=]", label):
            break
        line.skip(0, cells[0].start)
        for meaning, cell in zip(parts, cells, strict=True):
            if TERMS.get(label) == "Intercept" and not is_levels:
                readings.append((meaning, "Intercept", cell))
            else:
                term = _TITLES.get(words, "") + label if label.isdecimal() else label
                readings.append((("effect_level" if is_levels else "effect") + _PARTS[meaning], term, cell))
        end = position + 1
    if readings:
        log.attach(readings, (), log.subject)
    return end - at
