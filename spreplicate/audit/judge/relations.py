"""What each printed number must be, given the other numbers of its table."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy import special

from spreplicate.audit.judge.bounds import EPSILON
from spreplicate.audit.judge.evidence import sizes_within
from spreplicate.audit.judge.namesakes import with_unsigned_ratios
from spreplicate.audit.read.claims import Claim
from spreplicate.results.hypothesis import two_sided

Interval = tuple[float, float]
# A model, a quantity and a term
Key = tuple[str, str, str]
# Unless the degrees of freedom are printed, a p-value may come from any t distribution with at least these.
FEWEST_DF, MOST_CLUSTERS = 3, 5000
# The root of a likelihood ratio lies within this factor of the Wald ratio of the same parameter.
LR_TO_WALD = 2.0
_MAY_BE_F = ("effects_test", "reset", "chow", "glejser")
_LM_DEGREES = {"lm_lag": 1, "lm_error": 1, "robust_lm_lag": 1, "robust_lm_error": 1, "sarma": 2}
# The statistics on one side of each identity have the same sum as those on the other.
_LM_IDENTITIES = (
    (("sarma",), ("lm_error", "robust_lm_lag")),
    (("sarma",), ("lm_lag", "robust_lm_error")),
    (("lm_error", "robust_lm_lag"), ("lm_lag", "robust_lm_error")),
)


def key_of(claim: Claim) -> Key:
    return claim.model, claim.quantity, claim.term


def overlaps(claim: Claim, allowed: Sequence[Interval]) -> bool:
    return any(
        low <= reading.interval[1] and reading.interval[0] <= high
        for reading in claim.readings
        for low, high in allowed
    )


def are_alike(first: Claim, second: Claim) -> bool:
    """Whether two printings can be of one value."""
    return overlaps(first, [reading.interval for reading in second.readings])


@dataclass(frozen=True)
class Relation:
    """The intervals that other printed numbers allow a claim. `words` name those `sources`."""

    claim: Claim
    words: str
    sources: tuple[Key, ...]
    allowed: Sequence[Interval]

    @property
    def holds(self) -> bool:
        return overlaps(self.claim, self.allowed)

    @property
    def members(self) -> set[Key]:
        return {key_of(self.claim), *self.sources}


class Relations:
    """Where a number is printed several times, the others are held against its first printing."""

    def __init__(self, claims: Sequence[Claim]) -> None:
        self.printings: dict[Key, list[Claim]] = defaultdict(list)
        self._first: dict[Key, Claim] = {}
        for claim in claims:
            self.printings[key_of(claim)].append(claim)
            if not claim.readings[0].relation:
                self._first.setdefault(key_of(claim), claim)
        self._coefficients = Counter(model for model, quantity, _ in self._first if quantity == "coef")
        self._systems = {model for model, quantity, term in self._first if quantity == "coef" and ":" in term}
        self._unsigned = with_unsigned_ratios(claims)
        self._df: dict[str, int] = {}

    def find(self, model: str, quantity: str, term: str = "") -> list[Interval]:
        """The interval of each reading of the first claim on that cell."""
        claim = self._first.get((model, quantity, term))
        return [reading.interval for reading in claim.readings] if claim else []

    def count(self, model: str, quantity: str, term: str = "") -> int | None:
        return next((round(low + 0.5) for low, _ in self.find(model, quantity, term)), None)

    def of(self, claim: Claim) -> list[Relation]:
        """Every way in which the claim follows from other printed numbers, the most direct first."""
        if claim.quantity in ("z", "t"):
            found = self._of_ratio(claim)
        elif claim.quantity == "se":
            found = self._of_error(claim)
        elif claim.quantity == "p":
            found = self._of_coefficient_p(claim)
        elif claim.quantity == "aic":
            found = self._of_aic(claim)
        elif claim.quantity == "lr" and claim.term:
            found = self._of_lr(claim)
        elif claim.quantity.endswith("_p") and claim.quantity != "f_p":
            found = self._of_test_p(claim)
        else:
            found = self._of_identities(claim, claim.quantity)
        return [relation for relation in found if relation.allowed]

    def _of_ratio(self, claim: Claim) -> Iterator[Relation]:
        model, _, term = key_of(claim)
        ratios = self._ratios(model, term)
        if model in self._unsigned:
            ratios += [sizes_within(ratio) for ratio in ratios]
        sources = (model, "coef", term), (model, "se", term)
        yield Relation(claim, "the printed estimate over its standard error", sources, ratios)

    def _of_error(self, claim: Claim) -> Iterator[Relation]:
        """With no ratio beside it, a negative error may be a ratio in brackets, which is no fault of the print."""
        for key in ((claim.model, ratio, claim.term) for ratio in ("z", "t")):
            if key in self._first and claim.readings[0].negative:
                yield Relation(claim, "the sign of a standard error", (key,), [(0, math.inf)])

    def _of_coefficient_p(self, claim: Claim) -> Iterator[Relation]:
        model, _, term = key_of(claim)
        name = "z" if self.find(model, "z", term) else "t"
        tails = self._tails(model, term, self.find(model, name, term))
        yield Relation(claim, "the printed ratio, on one side or two", ((model, name, term),), tails)
        sources = (model, "coef", term), (model, "se", term)
        tails = self._tails(model, term, self._ratios(model, term))
        yield Relation(claim, "the printed estimate over its standard error, on one side or two", sources, tails)

    def _tails(self, model: str, term: str, ratios: Sequence[Interval]) -> list[Interval]:
        """The p-values that these ratios may have."""
        # Least squares takes its p-values from t, even under a heading that says z.
        is_spatial = self.find(model, "coef", "rho") or self.find(model, "coef", "lambda")
        may_be_least_squares = self._coefficients[model] > 1 and not is_spatial
        df = None if self.find(model, "z", term) and not may_be_least_squares else self._degrees(model)
        tails = []
        for least, most in map(sizes_within, ratios):
            low, high = max(float(two_sided(most, None)) - 2 * EPSILON, 0), float(two_sided(least, df)) + 2 * EPSILON
            tails += [(low, high), (low / 2, high / 2)]
            if term in ("rho", "lambda"):  # A spatial parameter's p-value may be the likelihood-ratio test's.
                near = float(two_sided(most * LR_TO_WALD, None)), float(two_sided(least / LR_TO_WALD, None))
                tails += self.find(model, "lr_p") or [near]
        return tails

    def _of_aic(self, claim: Claim) -> Iterator[Relation]:
        least = self._coefficients[claim.model]
        # Programs differ on counting σ² and lambda, and the table may leave out effects or other terms.
        counts = sorted(range(max(least - 1, 1), least + 200), key=lambda count: abs(count - least - 1))
        if known := self.count(claim.model, "n_params"):
            counts = [known]
        logliks = self.find(claim.model, "loglik")
        allowed = [(2 * k - 2 * high, 2 * k - 2 * low) for k in counts for low, high in logliks]
        yield Relation(claim, "the printed log-likelihood", ((claim.model, "loglik", ""),), allowed)

    def _of_lr(self, claim: Claim) -> Iterator[Relation]:
        sources = (claim.model, "loglik", ""), (claim.term, "loglik", "")
        pairs = product(*(self.find(*source) for source in sources))
        gaps = [(2 * (own[0] - other[1]), 2 * (own[1] - other[0])) for own, other in pairs]
        gaps += [(-high, -low) for low, high in gaps]
        yield Relation(claim, "the two printed log-likelihoods", sources, gaps)

    def _of_test_p(self, claim: Claim) -> Iterator[Relation]:
        model, test, term = claim.model, claim.quantity.removesuffix("_p"), claim.term
        usual = None if term or model in self._systems else _LM_DEGREES.get(test)
        if not (degrees := self.count(model, f"{test}_df", term) or usual):
            return
        statistics = self.find(model, test, term)
        allowed = _chi2_tails(statistics, degrees)
        if test in _MAY_BE_F or self.find(model, f"{test}_df2", term):
            known = self.count(model, f"{test}_df2", term)
            for ends in statistics:
                of_f = special.fdtrc(degrees, [[known or FEWEST_DF], [known or 1e9]], np.maximum(ends, 0))
                allowed.append((float(of_f.min()), float(of_f.max())))
        yield Relation(claim, "the printed statistic and its degrees of freedom", ((model, test, term),), allowed)
        for identity in self._of_identities(claim, test):
            yield Relation(claim, identity.words, identity.sources, _chi2_tails(identity.allowed, degrees))

    def _of_identities(self, claim: Claim, test: str) -> Iterator[Relation]:
        """What the other LM statistics make this test's."""
        if test not in _LM_DEGREES or self._has_several_runs(claim.model, claim.term):
            return
        for own_side, other_side in (sides[::way] for sides in _LM_IDENTITIES for way in (1, -1)):
            if test not in own_side:
                continue
            signs = dict.fromkeys(other_side, 1) | {name: -1 for name in own_side if name != test}
            sources = tuple((claim.model, name, claim.term) for name in signs)
            sums = []
            for intervals in product(*(self.find(*source) for source in sources)):
                ends = np.sort(np.array(intervals) * np.array([*signs.values()])[:, None]).sum(axis=0)
                sums.append((float(ends[0]), float(ends[1])))
            yield Relation(claim, "the other LM statistics", sources, sums)

    def _has_several_runs(self, model: str, term: str) -> bool:
        """Whether the LM tests may have been run under several weights, which no identity joins."""
        printings = (self.printings.get((model, name, term), []) for name in _LM_DEGREES)
        return any(not are_alike(claims[0], claim) for claims in printings for claim in claims)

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
            corners = [-math.inf, math.inf]
            if least > 0:
                corners = [value / error for value in estimate for error in (least, most)]
            found.append((min(corners), max(corners)))
        return found


def _chi2_tails(statistics: Sequence[Interval], degrees: int) -> list[Interval]:
    """Programs take a p-value as 1 - cdf, which has an absolute error."""
    tails = [[special.chdtrc(degrees, max(end, 0)) for end in ends] for ends in statistics]
    return [(max(float(low) - 2 * EPSILON, 0), float(high) + 2 * EPSILON) for high, low in tails]
