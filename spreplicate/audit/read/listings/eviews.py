"""EViews' output for least squares, pooled, with effects or in two stages."""

import re

from spreplicate.audit.read.blocks import Block, Dialect, Log
from spreplicate.audit.read.statistics import Sentences
from spreplicate.audit.read.vocabulary import Labels


def _finish(block: Block) -> None:
    block.rename({"C": "Intercept", **{term: term[:-1] for term in block.terms if term.endswith("?")}})
    if block.estimator == "s2sls" and not any(term.upper().startswith("W") for term in block.terms):
        block.estimator = "other"  # Two stages, but with no spatial lag


EVIEWS = Dialect("eviews", Labels({"f": "fstatistic", "sargan": "jstatistic", "sargan_p": "probjstatistic"}), _finish)
_METHODS = {
    r"(Panel |Pooled )?Least Squares": "ols",
    r"(Panel|Pooled) EGLS \(Cross-section random effects\)": "ols",
    r"Two-Stage Least Squares": "s2sls",
}
_FURNITURE = re.compile(r"Date: |Sample ?(\(adjusted\))?: |Convergence achieved|Instrument (specification|list):")
_SENTENCES = Sentences(
    {
        r"Included observations: @": "n",
        r"Periods included: @": "periods",
        r"Cross-sections included: @": "units",
        r"Total (?:panel|pool) \((?:un)?balanced\) observations: @": "n",
        r"Cross-section random #\s+#": "sigma_mu effects_share",
        r"Idiosyncratic random #\s+#": "sigma_eps noise_share",
    }
)
_EFFECTS = {"Cross-section fixed": "unit", "Period fixed": "time", "Fixed Effects (Cross)": "unit"}


def read(log: Log, at: int) -> int:
    line = log.lines[at]
    response = re.fullmatch(r"Dependent Variable: (\S+)", line.words)
    if response and (method := re.match("Method: (.*)", log.words(log.next_filled(at + 1) or at))):
        estimator = next((name for pattern, name in _METHODS.items() if re.fullmatch(pattern, method[1])), "other")
        # A test prints its auxiliary regression in the same form.
        is_auxiliary = response[1].startswith("RESID") or any("quation:" in log.words(at - i) for i in (1, 2))
        block = log.open(EVIEWS, "other" if is_auxiliary else estimator)
        block.response = response[1].removesuffix("?")
        block.settings |= {"effects": "random"} if "random effects" in method[1] else {}
        line.skip()
        return 1
    return _within(log, at, log.current) if log.current and log.current.dialect is EVIEWS else 0


def _within(log: Log, at: int, block: Block) -> int:
    line = log.lines[at]
    if _FURNITURE.match(line.words):
        line.skip()
        return 1
    if line.words == "Unweighted Statistics":  # The same labels as above it, with other meanings
        count = 1
        while (position := log.next_filled(at + count)) is not None and re.match(
            "R-sq|Sum sq|S.E|Adj|Durb", log.words(position)
        ):
            count = position + 1 - at
        log.close()
        return count
    for phrase, effects in _EFFECTS.items():
        if line.words.startswith(phrase):
            block.settings["effects"] = "twoway" if block.settings.get("effects", effects) != effects else effects
    if line.words.startswith("Included observations") and line.numbers and "Cross-sections" in log.words(at + 1):
        log.model().add("periods", "", line.numbers[0])  # In a pool, this counts the periods.
        return 1
    _SENTENCES.read(log, at)
    return 0
