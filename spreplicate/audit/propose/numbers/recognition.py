"""Recognising numbers by their values, among all that the proven models give.

The odds that a number is a certain value, and does not merely look like it, are the product of three things: how
likely a document is to print that value at this place, how unlikely its digits are to agree by chance, and how much
of the number's own table is recognised at all.
"""

from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence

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


class Recogniser:
    def __init__(self, models: Sequence[Known], index: NumberIndex) -> None:
        self._index = index
        entries = [
            (value, Meaning(model, *cell), _prior(cell, position))
            for model in models
            for cell, values in model.values.items()
            for position, value in enumerate(values)
        ]
        self._order = {model: position for position, model in enumerate(models)}
        self._entries = sorted(entries, key=lambda entry: entry[0])
        self._values = np.array([value for value, _, _ in self._entries])
        self._priors: dict[Known, Counter[str]] = defaultdict(Counter)
        for _, meaning, prior in entries:
            self._priors[meaning.model][stem_of(meaning.quantity)] += prior  # type: ignore[assignment]

    def agreeing(self, placed: Placed) -> list[tuple[Meaning, float, str, float]]:
        """Each value that agrees with the number: its meaning, its prior, and the number's spelling and digits."""
        found = []
        for text, reading in placed.spellings:
            if reading.significant and not (placed.is_whole and reading.significant < 3):
                start, end = np.searchsorted(self._values, reading.interval)
                found += [(meaning, prior, text, digits_of(reading)) for _, meaning, prior in self._entries[start:end]]
        return found

    def recognise(self) -> dict[Placed, Recognised]:
        """Long numbers are recognised first. They show which model a passage is about, and so help the shorter ones."""
        agreeing = {placed: found for placed in self._index.placed if (found := self.agreeing(placed))}
        mentions = {placed: mentioned_near(placed) for placed in agreeing}
        recognised: dict[Placed, Recognised] = {}
        for _ in range(3):
            counts = Counter(placed.block for placed in recognised)
            nearby = _models_by_line(recognised)
            recognised = {}
            for placed, found in agreeing.items():
                best = self._likeliest(found, mentions[placed], nearby.get(placed.line.number, Counter()))
                if best[0] * self._share(placed.block, counts) >= RECOGNITION_ODDS:
                    recognised[placed] = best[1]
        return recognised

    def _share(self, block: Block, counts: Mapping[Block, int]) -> float:
        """A sentence has few numbers. In a table of thousands, some agree by chance."""
        size = self._index.block_sizes[block]
        return min(1.0, (counts.get(block, 0) + (1 if isinstance(block, Table) else 3)) / (size + 1))

    def _likeliest(
        self, found: Sequence[tuple[Meaning, float, str, float]], mentions: set[str], nearby: Counter[Known]
    ) -> tuple[float, Recognised]:
        def of_model(model: Known) -> float:
            return NEARBY if model in nearby else 1.0

        total = sum(
            of_model(model) * (priors.total() + (NAMED - 1) * sum(priors[stem] for stem in mentions))
            for model, priors in self._priors.items()
        )

        def odds(entry: tuple[Meaning, float, str, float]) -> float:
            meaning, prior, _, digits = entry
            named = NAMED if stem_of(meaning.quantity) in mentions else 1.0
            return float(prior * named * of_model(meaning.model) / total * 10**digits / DENSITY)

        best = max(found, key=lambda entry: (odds(entry), nearby[entry[0].model], -self._order[entry[0].model]))
        return odds(best), Recognised(best[0], best[2], "value")


def _prior(cell: tuple[str, str], position: int) -> float:
    """`position` is 0 for the library's own value. A term with a colon is one of many: a unit, a period or a pair."""
    prior = 1.0 if stem_of(cell[0]) in _COMMON else RARE
    return prior * (RARE if position else 1.0) * (RARE if ":" in cell[1] else 1.0)


def _models_by_line(recognised: Mapping[Placed, Recognised]) -> dict[int, Counter[Known]]:
    nearby: dict[int, Counter[Known]] = defaultdict(Counter)
    for (line, model), count in Counter(
        (key.line.number, value.meaning.model) for key, value in recognised.items()
    ).items():
        for other in range(line - NEAR, line + NEAR + 1):
            nearby[other][model] += count
    return nearby
