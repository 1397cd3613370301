"""SDPDmod's dynamic panels, and their impacts in the short and the long run."""

import re

from spreplicate.audit.read.blocks import Block, Dialect, Found, Log
from spreplicate.audit.read.listings.r_models import argument
from spreplicate.audit.read.listings.rows import row_of

_TITLE = re.compile(r"(sar|sdm) dynamic panel model with (\w+) fixed effects")
_EFFECTS = {"individual": "unit", "twoways": "twoway"}
_HORIZONS = {"Short-term": "", "Long-term": "_long"}


def _finish(block: Block) -> None:
    lags = {term: "eta" if term.startswith("W*") else "tau" for term in block.terms if term.endswith("(t-1)")}
    block.rename({term: f"lag.{term[2:]}" for term in block.terms if term.startswith("W*")} | lags)
    if len(lags) == 1:
        block.settings["time_lags"] = list(lags.values())
    # Without the transformation it estimates the periods' effects, and its correction is another.
    is_direct = argument(block.call, "LYtrans") in ("FALSE", "F")
    if is_direct or "tau" not in lags.values() or argument(block.call, "ind") not in (None, "NULL"):
        block.estimator = "other"


SDPDMOD = Dialect("sdpdmod", finish=_finish)


def read(log: Log, at: int) -> int:
    if title := _TITLE.fullmatch(log.words(at)):
        block = log.open(SDPDMOD, "dynamic" if title[2] in _EFFECTS else "other")
        block.settings |= {"effects": _EFFECTS[title[2]]} if title[2] in _EFFECTS else {}
        return 1
    return _impacts(log, at) if log.words(at) == "Impact estimates for spatial dynamic model" else 0


def _impacts(log: Log, at: int) -> int:
    readings: list[Found] = []
    horizon, kind, end = "", "", at + 1
    while (position := log.next_filled(end)) is not None:
        row, words = row_of(log.lines[position]).fitted(4), log.words(position)
        if words in _HORIZONS:
            horizon = _HORIZONS[words]
        elif words in ("Direct:", "Indirect:", "Total:"):
            kind = words[:-1].lower()
        elif kind and row.label and len(row.cells) == 4:
            endings = zip(("", "_se", "_z", "_p"), row.cells, strict=True)
            readings += [(kind + horizon + ending, row.label, cell) for ending, cell in endings]
            row.skip_label()
        elif not words.startswith("Estimate Std. Error"):
            break
        end = position + 1
    log.close()
    if readings:
        block = log.attach(readings, ("dynamic",), log.subject)
        if asked := re.search(r"NSIM ?= ?(\d{1,9})\b", log.spelt_out(log.command)):
            block.settings["impact_draws"] = int(asked[1])
    return end - at
