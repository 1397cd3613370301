"""Proposing formulas by trying every subset of the columns. It is the weakest source, and so the last.

One matrix of cross products gives the least-squares fit of every response on every subset. Their estimates, errors and
measures of fit are looked up in a coarse table of the document's numbers, and the few with most hits are proposed.
"""

import math
from collections.abc import Container, Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.audit.propose.index import NumberIndex, Placed
from spreplicate.audit.propose.models.variables import Variables

# The table has this many bins for each unit of a value's logarithm, from e^-30 to e^30.
BINS, REACH = 20_000, 30
# Subsets are fitted this many at a time, which keeps the arrays small.
BATCH = 2000
# Formulas with logged regressors are taken to be this many times as rare as others.
LOGGED = 3
# What each look-up gains by chance in a long document, in digits. Larger subsets must not win by their size.
CHANCE = 0.1
# A batch proposes at most this many formulas, each with this many digits more than its cost.
MOST_PROPOSED, LEAST_SURPLUS = 3, 3.0


class CoarseIndex:
    """For any array of values at once: the surprise of the best number that each agrees with, whatever its sign."""

    def __init__(self, index: NumberIndex, taken: Container[Placed]) -> None:
        self._surprises = np.zeros(2 * BINS * REACH + 1, dtype=np.float32)
        first, last = np.sort(self._bins(index.intervals), axis=0)
        for match, start, end in zip(index.matches, first, last, strict=True):
            if match.placed not in taken:
                covered = self._surprises[start : end + 1]
                np.maximum(covered, min(match.surprise, math.log10(BINS)), out=covered)
        self._surprises[[0, -1]] = 0

    @staticmethod
    def _bins(values: FloatArray) -> IntArray:
        with np.errstate(divide="ignore", invalid="ignore"):
            logarithms = np.fmin(np.fmax(np.log(np.abs(values)), -REACH), REACH)
        return np.asarray((logarithms + REACH) * BINS, dtype=np.intp)

    def __call__(self, values: FloatArray) -> FloatArray:
        return np.asarray(self._surprises[self._bins(values)] - CHANCE)


@dataclass(frozen=True)
class Sweep:
    """All the subsets of one size from some of the terms, for each of the responses."""

    variables: Variables
    terms: tuple[str, ...]
    responses: tuple[str, ...]
    size: int
    effects: str
    # The terms that every subset has besides. They count towards its size.
    fixed: tuple[str, ...] = ()

    @property
    def count(self) -> int:
        return math.comb(len(self.terms), self.size - len(self.fixed)) * len(self.responses)

    @property
    def effort(self) -> int:
        """Its count, as if larger where the regressors are logged, since most formulas take them as they are."""
        return self.count * (LOGGED if any(term.startswith("log(") for term in self.terms) else 1)

    def batches(self) -> Iterator[IntArray]:
        """Subsets as rows of positions among the variables. None has a column twice, as it is and logged."""
        fixed = tuple(self.variables.positions(self.fixed))
        free = combinations(self.variables.positions(self.terms), self.size - len(fixed))
        subsets = (fixed + subset for subset in free)
        while batch := list(islice(subsets, BATCH)):
            positions = np.array(batch, dtype=np.intp)
            columns = np.sort(self.variables.origins[positions], axis=1)
            if (distinct := (np.diff(columns, axis=1) > 0).all(axis=1)).any():
                yield positions[distinct]

    def formula(self, subset: Sequence[int], response: int) -> str:
        return f"{self.responses[response]} ~ {' + '.join(self.variables.terms[position] for position in subset)}"


def best_formulas(sweep: Sweep, subsets: IntArray, index: CoarseIndex, cost: float) -> list[str]:
    scores = _scores(sweep, subsets, index)
    best = np.argsort(-scores, axis=None)[:MOST_PROPOSED]
    pairs = zip(*np.unravel_index(best, scores.shape), strict=True)
    least = cost + LEAST_SURPLUS
    return [sweep.formula(subsets[row], response) for row, response in pairs if scores[row, response] >= least]


def _scores(sweep: Sweep, subsets: IntArray, index: CoarseIndex) -> FloatArray:
    """By subset and response."""
    variables, responses = sweep.variables, sweep.variables.positions(sweep.responses)
    fits = variables.products(sweep.effects).regress(subsets, responses)
    count, df = variables.count, variables.residual_df(sweep.effects, sweep.size)
    with np.errstate(all="ignore"):
        r2 = 1 - fits.sse / fits.total
        errors = fits.errors(df)
        loglik = -count / 2 * (np.log(2 * np.pi * fits.sse / count) + 1)
        scores = (index(fits.slopes) + np.maximum(index(errors), index(fits.slopes / errors))).sum(axis=1)
        scores += index(r2) + index(1 - (1 - r2) * (count - 1) / df) + index(r2 / sweep.size / (1 - r2) * df)
        scores += index(loglik) + index(2 * (sweep.size + 2) - 2 * loglik)
    return np.where(variables.holds_response(subsets, responses), -np.inf, scores)
