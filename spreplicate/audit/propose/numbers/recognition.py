"""Recognising numbers by their values, among all that the proven models give.

The odds that a number is a certain value, and does not merely look like it, are the product of four things: how
likely a document is to print that value at this place, how unlikely its digits are to agree by chance, whether the
numbers beside it agree with related values, and how much of its table is recognised at all.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from spreplicate.audit.propose.index import NumberIndex, Placed, digits_of
from spreplicate.audit.propose.numbers.context import mentioned_near
from spreplicate.audit.propose.numbers.known import Known
from spreplicate.audit.propose.numbers.meanings import Meaning, Recognised, stem_of
from spreplicate.audit.propose.policy import RECOGNITION_ODDS
from spreplicate.audit.source.document import Block, Table
from spreplicate.numerics.dependence import LM_STATISTICS

# Most documents print these. Any other quantity, and any other convention, is taken as this much less likely.
_COMMON = {
    "coef", "se", "z", "p", "vif", "r2", "adj_r2", "aic", "loglik", "f", "lr", "moran", "breusch_pagan", "shapiro_wilk",
    "durbin_watson", "direct", "indirect", "total", "min", "max", "mean", "median", "sd", *LM_STATISTICS,
}  # fmt: skip
RARE = 0.2
# A quantity is this many times as likely where the words around a number name it, and a model where its own stand near.
NAMED, NEARBY = 30.0, 8.0
# In lines
NEAR = 12
# A document's numbers spread over some three powers of ten, so this share of them lies in one unit of the logarithm.
DENSITY = 0.15
# The number beside a test's statistic is its p-value about this often, and so on for any related value.
RELATED = 0.2


class Agreeing(NamedTuple):
    """A value that agrees with a number, and the number's spelling that it agrees with."""

    meaning: Meaning
    prior: float
    text: str
    digits: float

    @property
    def rarity(self) -> float:
        """One in this many of a document's numbers would agree with the value by chance."""
        return float(10**self.digits / DENSITY)


def _kinds(meaning: Meaning) -> tuple[Hashable, Hashable]:
    """What it shares with related values: the quantity, or else the test or the coefficient of which it is a part."""
    stem = "coef" if meaning.quantity in ("se", "z", "p") else stem_of(meaning.quantity)
    return meaning.quantity, (meaning.model, stem, meaning.term)


def _is_named(quantity: str, mentions: frozenset[str]) -> bool:
    return stem_of(quantity) in mentions or ("p" in mentions and quantity.endswith("_p"))


class Recogniser:
    def __init__(self, models: Sequence[Known], index: NumberIndex) -> None:
        self._index, self._models = index, list(models)
        entries = [
            (value, Meaning(model, *cell), _prior(cell, position))
            for model in models
            for cell, values in model.values.items()
            for position, value in enumerate(values)
        ]
        self._entries = sorted(entries, key=lambda entry: entry[0])
        self._values = np.array([value for value, _, _ in self._entries])
        self._priors: dict[Known, dict[str, float]] = {model: defaultdict(float) for model in models}
        for _, meaning, prior in entries:
            self._priors[meaning.model][meaning.quantity] += prior
        self._kind_sizes = Counter(kind for _, meaning, _ in entries for kind in _kinds(meaning))
        self._totals: dict[frozenset[str], dict[Known, float]] = {}

    def _agreeing(self, placed: Placed) -> Iterator[Agreeing]:
        for text, reading in placed.spellings:
            if reading.significant >= (3 if placed.is_whole else 1):
                start, end = np.searchsorted(self._values, reading.interval)
                for _, meaning, prior in self._entries[start:end]:
                    yield Agreeing(meaning, prior, text, digits_of(reading))

    def recognise(self) -> dict[Placed, Recognised]:
        """Long numbers are recognised first. They show which model a passage is about, and so help the shorter ones."""
        agreeing = {placed: found for placed in self._index.placed if (found := list(self._agreeing(placed)))}
        mentions = {placed: frozenset(mentioned_near(placed)) for placed in agreeing}
        support = self._support(agreeing)
        recognised: dict[Placed, Recognised] = {}
        for _ in range(3):
            counts = Counter(placed.block for placed in recognised)
            nearby = _models_by_line(recognised)
            recognised = {}
            for placed, found in agreeing.items():
                near = nearby.get(placed.line.number, Counter())
                odds, best = self._likeliest(found, mentions[placed], near, support[placed])
                if odds * self._share(placed.block, counts) >= RECOGNITION_ODDS:
                    recognised[placed] = Recognised(best.meaning, best.text, "value")
        return recognised

    def _support(self, agreeing: Mapping[Placed, Sequence[Agreeing]]) -> dict[Placed, dict[Meaning, float]]:
        """The factor by which the best other number of the same row or line, agreeing with a related value, helps."""
        by_line: dict[object, list[Placed]] = defaultdict(list)
        for placed in agreeing:
            by_line[(placed.block, placed.cell.row) if placed.cell else placed.line].append(placed)
        support: dict[Placed, dict[Meaning, float]] = defaultdict(dict)
        for numbers in by_line.values():
            by_kind: dict[Hashable, list[Agreeing]] = defaultdict(list)
            for value in (value for placed in numbers for value in agreeing[placed]):
                for kind in _kinds(value.meaning):
                    by_kind[kind].append(value)
            for placed in numbers:
                for value in agreeing[placed]:
                    factors = [
                        RELATED * other.rarity / self._kind_sizes[kind] / len(placed.line.numbers)
                        for kind in _kinds(value.meaning)
                        for other in by_kind[kind]
                        if other.text != value.text and other.meaning != value.meaning
                    ]
                    # A short number must not be carried by a long one alone: its place in a grid can do that.
                    support[placed][value.meaning] = min(max([1.0, *factors]), 10**value.digits)
        return support

    def _share(self, block: Block, counts: Mapping[Block, int]) -> float:
        """A sentence has few numbers. In a table of thousands, some agree by chance."""
        size = self._index.block_sizes[block]
        return min(1.0, (counts.get(block, 0) + (1 if isinstance(block, Table) else 3)) / (size + 1))

    def _total(self, mentions: frozenset[str], nearby: Counter[Known]) -> float:
        """The sum of all the values' priors at a place."""
        if mentions not in self._totals:
            self._totals[mentions] = {
                model: sum(prior * (NAMED if _is_named(name, mentions) else 1.0) for name, prior in priors.items())
                for model, priors in self._priors.items()
            }
        return sum(total * (NEARBY if model in nearby else 1.0) for model, total in self._totals[mentions].items())

    def _likeliest(
        self,
        found: Sequence[Agreeing],
        mentions: frozenset[str],
        nearby: Counter[Known],
        support: Mapping[Meaning, float],
    ) -> tuple[float, Agreeing]:
        def weight(value: Agreeing) -> float:
            named = NAMED if _is_named(value.meaning.quantity, mentions) else 1.0
            near = NEARBY if value.meaning.model in nearby else 1.0
            return value.prior * named * near * value.rarity * support[value.meaning]

        def rank(value: Agreeing) -> tuple[float, int, int]:
            return weight(value), nearby[value.meaning.model], -self._models.index(value.meaning.model)

        best = max(found, key=rank)
        return weight(best) / self._total(mentions, nearby), best


def _prior(cell: tuple[str, str], position: int) -> float:
    """`position` is 0 for the library's own value. A term with a colon is one of many: a unit, a period or a pair."""
    prior = 1.0 if stem_of(cell[0]) in _COMMON else RARE
    return prior * (RARE if position else 1.0) * (RARE if ":" in cell[1] else 1.0)


def _models_by_line(recognised: Mapping[Placed, Recognised]) -> dict[int, Counter[Known]]:
    """For each line, how many numbers of each model stand near it."""
    counts = Counter((placed.line.number, found.meaning.model) for placed, found in recognised.items())
    nearby: dict[int, Counter[Known]] = defaultdict(Counter)
    for (line, model), count in counts.items():
        for other in range(line - NEAR, line + NEAR + 1):
            nearby[other][model] += count
    return nearby
