"""How many digits a located slip predicts. Most numbers of a table follow from a few, and must not count again."""

import math

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.columns import SUMMARIES
from spreplicate.audit.compute.quantities.exploratory import STATISTICS
from spreplicate.audit.judge.evidence import Assessment, Comparison

# Tests that share a score, and so are one piece of evidence
_TESTS = {
    "lm_error": ("moran", "lm_error", "robust_lm_error", "lm_residual"),
    "lm_lag": ("lm_lag", "robust_lm_lag"),
    "variance": ("breusch_pagan", "koenker_bassett", "white"),
    "shape": ("jarque_bera", "shapiro_wilk", "lilliefors", "ks", "anderson_darling"),
    "order": ("durbin_watson",),
}
_RATIOS = ("z", "t")


def _width(item: Comparison) -> float:
    return 1.5 * item.printed.unit + (0 if item.exact else item.bound.width)


def _digits(moved: float, width: float) -> float:
    return max(0.0, math.log10(max(abs(moved), 1e-300) / width))


def _subject(item: Comparison) -> tuple[str, str] | None:
    """What a number other than an estimate is evidence of."""
    quantity, term = item.claim.cell
    if test := next((name for name, own in _TESTS.items() if quantity.startswith(own)), None):
        return test, term
    if quantity in SUMMARIES or quantity.startswith(STATISTICS):
        return "column" if quantity in SUMMARIES else "pattern", term
    if quantity in ("s1", "s2"):
        return quantity, ""
    return ("spread", "") if quantity == "se" or (not term and not quantity.endswith(("_p", "stars"))) else None


def digits_by_subject(before: Outcome, base: Assessment, after: Outcome | None, found: Assessment) -> list[float]:
    """For each independent number: how many of its last digits the slip moved it by, and landed on the print.

    Without an outcome `after`, it is the most that any slip could show.
    """
    digits: dict[tuple[str, str], float] = {}
    redirected = (after or before).recipe.reporting.read_as
    for claim, item in found.items():
        old = base[claim]
        if ":".join(claim.cell) in redirected:  # It was moved by its label, and not by the slip.
            continue
        if old.value is None or item.printed.relation or item.is_given or item.bound.is_random:
            continue
        if after is not None and not item.fits:
            continue
        subject, moved, width = _subject(item), item.printed.value - old.value, _width(item)
        if claim.quantity == "coef" or claim.quantity in _RATIOS:
            subject = "estimate", str(before.term(claim.term))
        if claim.quantity in _RATIOS and after is not None:
            # A ratio moves with σ too. Only what it adds to the estimate's digits is new.
            values = [
                own.get(quantity, claim.term) for own, quantity in ((after, "coef"), (before, "coef"), (after, "se"))
            ]
            moved, width = (values[0] or 0) - (values[1] or 0), width * abs(values[2] or math.inf)
        if subject is not None and math.isfinite(width):
            digits[subject] = max(digits.get(subject, 0.0), _digits(moved, width))
    return sorted(digits.values(), reverse=True)
