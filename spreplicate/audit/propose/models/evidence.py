"""How far a document's numbers bear out a model's values: the odds against so many agreeing by chance, in digits."""

import math
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass

from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.propose.index import Match, NumberIndex, Placed
from spreplicate.audit.propose.policy import LONG_DIGITS, WHOLE_SHARE
from spreplicate.audit.source.document import Block

# Numbers that follow from each other are one piece of evidence. Each family is a name and a term.
Family = tuple[str, str]
_OF_THE_FIT = ("loglik", "aic", "bic", "sigma", "sigma2", "sse", "r2", "adj_r2", "f", "f_p", "lr", "lr_p")
_OF_THE_ERROR = ("se", "z", "p")
_OF_A_TERM = ("estimate", "error")


@dataclass(frozen=True)
class Hit:
    cell: Cell
    match: Match


def family_of(cell: Cell) -> Family:
    quantity, term = cell
    if quantity == "coef":
        return "estimate", term
    if quantity in _OF_THE_ERROR:
        return "error", term
    if quantity in _OF_THE_FIT:
        return "fit", ""
    return quantity.removesuffix("_p").removesuffix("_z").removesuffix("_variance"), term


class Agreement:
    """The numbers that agree with a model's values."""

    def __init__(self, values: Mapping[Cell, float], index: NumberIndex) -> None:
        self.hits = [Hit(cell, match) for cell, value in values.items() for match in index.find(value)]
        self._tries: dict[Family, int] = defaultdict(int)
        for cell in values:
            self._tries[family_of(cell)] += 1
        self._terms = {term for name, term in self._tries if name == "estimate"}
        self._blocks = max(1, len(index.block_sizes))

    def evidence(self, taken: Container[Placed] = ()) -> float:
        """That of the best block, or of the whole document. Numbers that another model has `taken` prove nothing."""
        hits = [hit for hit in self.hits if hit.match.placed not in taken]
        by_block: dict[Block, list[Hit]] = defaultdict(list)
        for hit in hits:
            by_block[hit.match.placed.block].append(hit)
        local = [self._weigh(group, in_block=True) for group in by_block.values() if len(group) > 2]
        return max(self._weigh(hits, in_block=False), max(local, default=0.0) - math.log10(self._blocks))

    def _weigh(self, hits: Sequence[Hit], *, in_block: bool) -> float:
        surprises = self._surprises(hits, in_block)
        shown = {term for (name, term), surprise in surprises.items() if name in _OF_A_TERM and surprise > 0}
        if len(shown) < WHOLE_SHARE * len(self._terms):
            surprises = self._surprises([hit for hit in hits if hit.match.digits >= LONG_DIGITS], in_block)
        # A table may print estimates without errors, and tests without either, so each kind is weighed by itself.
        total = 0.0
        for kind in (*_OF_A_TERM, ""):
            families = [family for family in self._tries if _kind(family) == kind]
            total += _beyond_chance([surprises[family] for family in families if family in surprises], len(families))
        return total

    def _surprises(self, hits: Sequence[Hit], in_block: bool) -> dict[Family, float]:
        """Each family's best number. A number serves one family only, however often it is printed."""

        def surprise(hit: Hit) -> float:
            alone = hit.match.surprise_in_block if in_block else hit.match.surprise
            return alone - math.log10(self._tries[family_of(hit.cell)])

        found: dict[Family, float] = {}
        used = set()
        for hit in sorted(hits, key=surprise, reverse=True):
            if family_of(hit.cell) not in found and hit.match.text not in used:
                found[family_of(hit.cell)] = surprise(hit)
                used.add(hit.match.text)
        return found


def _kind(family: Family) -> str:
    return family[0] if family[0] in _OF_A_TERM else ""


def _beyond_chance(surprises: Sequence[float], tried: int) -> float:
    """The sum of the best few, less the number of ways to pick that many of those that were tried."""
    best = total = 0.0
    for count, surprise in enumerate(sorted(surprises, reverse=True), 1):
        total += surprise
        best = max(best, total - math.log10(math.comb(tried, count)))
    return best
