"""impacts() of spatialreg, splm and sphet: the estimates, and then a table for each statistic about them."""

import re

from spreplicate.audit.read.blocks import Found, Log
from spreplicate.audit.read.listings.rows import row_of
from spreplicate.audit.read.vocabulary import Labels

_TITLE = re.compile(r"Impact measures \(([\w ]+?)[,)]", re.I)
_KINDS = {
    "lag": ("sar", "s2sls", "gs2sls", "sac"),
    "mixed": ("sdm", "s2sls", "gs2sls"),
    "sac": ("sac", "gs2sls"),
    "sacmixed": ("sac",),
    "slx": ("slx",),
    "sdem": ("sdem",),
}
_PARTS = Labels({"_se": "(simulated)?standarderrors", "_z": "(simulated)?zvalues", "_p": "(simulated)?pvalues"})
_COMPONENTS = {"semat": "_se", "zmat": "_z", "pzmat": "_p"}
_COMPONENT = re.compile(rf"\b({'|'.join(_COMPONENTS)})\b")
_COLUMNS = ["Direct", "Indirect", "Total"]
# The rest of coda's summary of the draws
_NOTES = re.compile(
    r"Simulation results|Iterations = |Thinning interval|Number of chains|[12]\. (Empirical mean|Quantiles for)"
    r"|plus standard error|2\.5% 25% "
)


def read(log: Log, at: int) -> int:
    title = _TITLE.match(log.words(at))
    is_untitled = _PARTS.get(log.words(at)) and log.words(at + 1).split() == _COLUMNS
    # A part of the summary has no title but its name in the command.
    component = _COMPONENT.search(_line_above(log, at)) if log.words(at).split() == _COLUMNS else None
    if not (title or is_untitled or component):
        return 0
    readings: list[Found] = []
    follows_command = log.floor <= log.command_end
    # What the columns of the table being read hold. The mean and the quantiles of the draws are left unread.
    columns: list[str | None] = []
    part, kind, draws, end = _COMPONENTS[component[1]] if component else "", "", None, at + bool(title)
    while (position := log.next_filled(end)) is not None:
        line = log.lines[position]
        row, words = row_of(line), line.words
        if set(words.split()) <= set(_COLUMNS):
            columns = [word.lower() + part for word in words.split()]
        elif found := _PARTS.get(words):
            part, columns = found, []
        elif words.removesuffix(":") in _COLUMNS:
            kind, columns = words.removesuffix(":").lower(), []
        elif words.startswith("Mean SD Naive") and kind:
            columns = [None, f"{kind}_se", None, None]
        elif words.startswith("Sample size per chain") and line.numbers:
            draws = line.numbers[0]
            line.skip()
        elif _NOTES.match(words):
            columns = [None] * 5 if words.startswith("2.5%") else []
            line.skip()
        elif columns and len(row.cells) == len(columns) and row.label:
            term = row.label.removesuffix(" dy/dx")
            readings += [(name, term, cell) for name, cell in zip(columns, row.cells, strict=True) if name]
            row.skip_label()
        else:
            break
        end = position + 1
    log.close()
    if readings:
        block = log.attach(_once_each(readings), _KINDS.get(title[1].lower(), ()) if title else (), log.subject)
        asked = re.search(r"impacts\(.*\bR ?= ?(\d{1,9})\b", log.spelt_out(log.command) if follows_command else "")
        if count := draws.text[:9] if draws and draws.is_whole else asked and asked[1]:
            block.settings["impact_draws"] = int(count)
    return end - at


def _line_above(log: Log, at: int) -> str:
    return next(filter(None, (log.words(at - back) for back in range(1, 5))), "")


def _once_each(readings: list[Found]) -> list[Found]:
    """A term's second row under one heading is of something else, such as a power of W."""
    seen = set()
    kept = []
    for reading in readings:
        place = reading[0], reading[1]
        if place not in seen or reading[0].endswith("_se"):
            kept.append(reading)
        seen.add(place)
    return kept
