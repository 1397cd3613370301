"""Checking the print against itself, where there are no data."""

import math
from collections import Counter
from collections.abc import Sequence
from itertools import product

import numpy as np
from scipy import special

from spreplicate.audit.judge.bounds import EPSILON
from spreplicate.audit.judge.evidence import sizes_within
from spreplicate.audit.judge.namesakes import with_unsigned_ratios
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.read.claims import Claim
from spreplicate.results.hypothesis import two_sided

Interval = tuple[float, float]
# Unless the degrees of freedom are printed, a p-value may come from any t distribution with at least these.
FEWEST_DF, MOST_CLUSTERS = 3, 5000
# This joins the reason that a number was not recomputed to what it agrees with.
CONSISTENT = " It is consistent with "
_MAY_BE_F = ("effects_test", "reset", "chow")


class PrintedTable:
    def __init__(self, claims: Sequence[Claim]) -> None:
        self._first: dict[tuple[str, str, str], Claim] = {}
        for claim in claims:
            if not claim.readings[0].relation:
                self._first.setdefault((claim.model, *claim.cell), claim)
        self._coefficients = Counter(model for model, quantity, _ in self._first if quantity == "coef")
        self._unsigned = with_unsigned_ratios(claims)
        self._df: dict[str, int] = {}

    def find(self, model: str, quantity: str, term: str = "") -> list[Interval]:
        """The interval of each reading of the first claim on that cell."""
        claim = self._first.get((model, quantity, term))
        return [reading.interval for reading in claim.readings] if claim else []

    def count(self, model: str, quantity: str, term: str = "") -> int | None:
        return next((round(low + 0.5) for low, _ in self.find(model, quantity, term)), None)

    def implied(self, claim: Claim) -> tuple[str, list[Interval]]:
        """What the claim should follow from, and the intervals that those other printed numbers allow."""
        model, (quantity, term) = claim.model, claim.cell
        if quantity in ("z", "t"):
            ratios = self._ratios(model, term)
            sizes = [sizes_within(ratio) for ratio in ratios if model in self._unsigned]
            return "the printed estimate over its standard error", [*ratios, *sizes]
        if quantity == "p":
            # A misprinted ratio is one mismatch, and not two.
            ratios = [*(self.find(model, "z", term) or self.find(model, "t", term)), *self._ratios(model, term)]
            df, sizes = self._degrees(model), [sizes_within(ratio) for ratio in ratios]
            tails = [(float(two_sided(most, None)), float(two_sided(least, df))) for least, most in sizes]
            # Least squares takes its p-values from t, even under a heading that says z.
            is_spatial = self.find(model, "coef", "rho") or self.find(model, "coef", "lambda")
            may_be_least_squares = self._coefficients[model] > 1 and not is_spatial
            if self.find(model, "z", term) and not may_be_least_squares:
                tails = [(float(two_sided(most, None)), float(two_sided(least, None))) for least, most in sizes]
            tails = [(max(low - 2 * EPSILON, 0), high + 2 * EPSILON) for low, high in tails]
            # The spatial parameter's p-value may be another test's.
            others = self.find(model, "lr_p") if term in ("rho", "lambda") else []
            return "the printed ratio, on one side or two", tails and [
                *tails,
                *((low / 2, high / 2) for low, high in tails),
                *others,
            ]
        if quantity == "aic":
            known = self.count(model, "n_params")
            least = self._coefficients[model]
            # Programs differ on counting σ² and lambda, and the table may leave out effects or other terms.
            counts = (
                [known]
                if known
                else sorted(range(max(least - 1, 1), least + 200), key=lambda count: abs(count - least - 1))
            )
            logliks = self.find(model, "loglik")
            return "the printed log-likelihood", [
                (2 * k - 2 * high, 2 * k - 2 * low) for k in counts for low, high in logliks
            ]
        if quantity == "lr" and term:
            pairs = product(self.find(model, "loglik"), self.find(term, "loglik"))
            gaps = [(2 * (own[0] - other[1]), 2 * (own[1] - other[0])) for own, other in pairs]
            return "the two printed log-likelihoods", [*gaps, *((-high, -low) for low, high in gaps)]
        statistic = quantity.removesuffix("_p")
        if statistic != quantity and statistic != "f" and (degrees := self.count(model, f"{statistic}_df", term)):
            chi2 = [
                (float(special.chdtrc(degrees, max(high, 0))), float(special.chdtrc(degrees, max(low, 0))))
                for low, high in self.find(model, statistic, term)
            ]
            if statistic in _MAY_BE_F or self.find(model, f"{statistic}_df2", term):
                known = self.count(model, f"{statistic}_df2", term)
                for ends in self.find(model, statistic, term):
                    of_f = special.fdtrc(degrees, [[known or FEWEST_DF], [known or 1e9]], np.maximum(ends, 0))
                    chi2.append((float(of_f.min()), float(of_f.max())))
            return "the printed statistic and its degrees of freedom", chi2
        return "", []

    def _degrees(self, model: str) -> int:
        """The fewest behind its p-values. Clustered errors have those of their clusters, whatever else is printed."""
        if model not in self._df:
            printed = self.count(model, "df_resid") or FEWEST_DF
            tried = np.array([printed, *range(FEWEST_DF, min(printed, MOST_CLUSTERS))])
            agreeing = np.zeros(len(tried))
            for term in (term for own, quantity, term in self._first if (own, quantity) == (model, "t")):
                for ratio, (low, high) in product(self.find(model, "t", term)[:1], self.find(model, "p", term)[:1]):
                    largest, smallest = (2 * special.stdtr(tried, -size) for size in sizes_within(ratio))
                    agreeing += (smallest <= high) & (largest >= low)
            # Any one p-value has some degrees of freedom that give it.
            self._df[model] = int(tried[agreeing.argmax()]) if agreeing.max() > agreeing[0] + 1 else printed
        return self._df[model]

    def _ratios(self, model: str, term: str) -> list[Interval]:
        found = []
        for estimate, (least, most) in product(self.find(model, "coef", term), self.find(model, "se", term)):
            corners = (
                [value / error for value in estimate for error in (least, most)] if least > 0 else [-math.inf, math.inf]
            )
            found.append((min(corners), max(corners)))
        return found


def is_consistent(claim: Claim, allowed: Sequence[Interval]) -> bool:
    return any(
        low <= reading.interval[1] and reading.interval[0] <= high
        for reading in claim.readings
        for low, high in allowed
    )


def judge_without_data(claim: Claim, table: PrintedTable, reason: str) -> ClaimResult:
    """Agreeing with other printed numbers is no pass, but contradicting them is a mismatch."""
    source, allowed = table.implied(claim)
    if not allowed:
        return ClaimResult(claim, "uncheckable", note=reason)
    if is_consistent(claim, allowed):
        return ClaimResult(claim, "uncheckable", note=f"{reason}{CONSISTENT}{source}.")
    low, high = allowed[0]
    note = f"It contradicts {source}, which gives {low:.5g} to {high:.5g}."
    return ClaimResult(claim, "mismatch", (low + high) / 2, note=note, bound=(low, high))
