"""Screening the weights: one link added, lost or one-sided.

A link changes its origin's row w of W by κ(e - φw), where e marks its target and φ says that rows are standardised.
The determinant then changes by that of a 1 x 1 or 2 x 2 matrix.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.audit.compute.edits import Link
from spreplicate.audit.judge.equations import Equations
from spreplicate.audit.judge.places.screened import Screened
from spreplicate.numerics.misfit import Move
from spreplicate.weights.core import Weights

# Beyond these sizes one link moves too few digits to be found. Up to the last, any two units may have been linked.
MOST_UNITS, MOST_LINKS, MOST_FOR_FAR_LINKS = 2000, 50_000, 600
BLOCK_CELLS, STEP = 500_000, 1e-5


@dataclass(frozen=True)
class Kind:
    origins: IntArray
    targets: IntArray
    weight: float
    both_ways: bool

    def edit(self, i: int) -> Link:
        return Link(int(self.origins[i]), int(self.targets[i]), self.weight, self.both_ways)


def kinds_of_links(weights: Weights) -> Iterator[Kind]:
    """The likeliest first. Only weights that are all alike say what an added link would weigh."""
    if weights.n > MOST_UNITS or weights.links > MOST_LINKS:
        return
    given = weights.with_style("raw").sparse
    linked = given.toarray() > 0
    choices = [(linked, 0.0)]
    if np.ptp(given.data) == 0:
        absent, near = ~linked & ~np.eye(weights.n, dtype=bool), (given @ given).toarray() > 0
        choices += [(absent & near, float(given.data[0]))]
        choices += [(absent & ~near, float(given.data[0]))] * (weights.n <= MOST_FOR_FAR_LINKS)
    for both_ways in (True, False):
        for pairs, weight in choices:
            is_mutual = linked.T if not weight else ~linked.T
            origins, targets = np.nonzero(np.triu((pairs | pairs.T) & is_mutual & is_mutual.T) if both_ways else pairs)
            if len(origins):
                yield Kind(origins, targets, weight, both_ways)


class Links:
    def __init__(self, equations: Equations, weights: Weights) -> None:
        """`weights` are the study's. The fit's own must be the same units."""
        self.equations, self.products, self.weights = equations, equations.products, weights
        self.is_standardised = weights.style == "W"
        # The parameters whose matrix is this one
        own_error = equations.design.error_weights is None
        self.parameters: list[str] = [
            name for name in ("rho", "lambda") if name in equations.terms and (name == "rho" or own_error)
        ]

    @cached_property
    def _by_unit(self) -> tuple[FloatArray, FloatArray]:
        """C and WC, with units first."""
        columns = self.products.columns
        return columns.transpose(1, 0, 2), self.products.spread("W", columns).transpose(1, 0, 2)

    @cached_property
    def _given(self) -> FloatArray:
        return self.weights.with_style("raw").to_dense()

    def screened(self) -> Iterator[Screened]:
        size = max(1, BLOCK_CELLS // self.products.columns[:, 0].size)
        for kind in kinds_of_links(self.weights):
            ends = np.array([kind.origins, kind.targets])
            blocks = (ends[:, start : start + size] for start in range(0, ends.shape[1], size))
            with np.errstate(all="ignore"):
                changes = [self._changes([own, own[::-1]][: 1 + kind.both_ways], kind.weight) for own in blocks]
            yield Screened(np.vstack(changes), kind.edit, ends.shape[1])

    def _amounts(self, origins: IntArray, targets: IntArray, weight: float) -> tuple[FloatArray, FloatArray]:
        """κ and κφ. A unit that loses its only link has its row cleared."""
        change = weight - self._given[origins, targets]
        if not self.is_standardised:
            return change * self.weights.s0 / self._given.sum(), np.zeros(len(change))
        left = self._given.sum(axis=1)[origins] + change
        is_linked = left > 1e-12 * np.abs(change)
        amounts = np.where(is_linked, change / left, -1.0)
        return amounts, amounts * is_linked

    def _moves(self, sides: list[IntArray], amounts: list[tuple[FloatArray, FloatArray]]) -> list[Move]:
        products, sources, (columns, lagged) = self.products, self.equations.sources, self._by_unit
        of_lags = [
            gained[:, None, None] * columns[targets] - shared[:, None, None] * lagged[origins]
            for (origins, targets), (gained, shared) in zip(sides, amounts, strict=True)
        ]
        moves = []
        for side, ((origins, targets), (gained, shared)) in enumerate(zip(sides, amounts, strict=True)):
            change = of_lags[side]
            if sources.any():
                moves += products.moves(change @ sources, origins, None)
            if "lambda" not in self.parameters:
                continue
            if len(sides) == 2:  # The errors' filter takes in the other end's lagged columns, which have changed too.
                of_link = gained - shared * self.weights.sparse[origins, targets]
                change = change + of_link[:, None, None] * (of_lags[1 - side] @ sources)
            moves.append(Move("I", origins, products.as_e(change, -products.lam, 1)))
        return moves

    def _changes(self, sides: list[IntArray], weight: float) -> FloatArray:
        equations, products = self.equations, self.products
        amounts = [self._amounts(side[0], side[1], weight) for side in sides]
        moves = self._moves(sides, amounts)
        changes = (products.linear(moves) + products.quadratic(moves)) @ equations.of_products
        periods, n = len(equations.design.y), equations.design.y.size
        for name in (name for name in self.parameters if name in equations.searched):
            below, above = (self._logdet_change(*own, sides, amounts) for own in self._inverses[name])
            trace = -periods * (above - below) / (self._inverses[name][1][0] - self._inverses[name][0][0])
            of_trace = equations.of_scores[equations.terms.index(name)]
            changes[:, : len(of_trace)] -= equations.sse / n * trace[:, None] * of_trace
            changes[:, -1] += equations.of_level * periods * (above + below) / 2
        return np.asarray(changes)

    @cached_property
    def _inverses(self) -> dict[str, list[tuple[float, FloatArray, FloatArray]]]:
        """On either side of each printed parameter: its value, S = (I - rho W)⁻¹, and WS."""
        matrix, found = self.weights.sparse, {}
        step = STEP * self.weights.n / self.weights.s0
        for name in self.parameters:
            values = [self.equations.values[name] + side * step for side in (-1, 1)]
            inverses = [np.linalg.inv(np.eye(self.weights.n) - value * matrix.toarray()) for value in values]
            found[name] = [(value, own, np.asarray(matrix @ own)) for value, own in zip(values, inverses, strict=True)]
        return found

    @staticmethod
    def _logdet_change(
        value: float,
        inverse: FloatArray,
        lagged: FloatArray,
        sides: list[IntArray],
        amounts: list[tuple[FloatArray, FloatArray]],
    ) -> FloatArray:
        def entry(row: int, column: int) -> FloatArray:
            (origins, targets), (gained, shared), changed = sides[row], amounts[row], sides[column][0]
            product = gained * inverse[targets, changed] - shared * lagged[origins, changed]
            return np.asarray((row == column) - value * product)

        return np.log(entry(0, 0) if len(sides) == 1 else entry(0, 0) * entry(1, 1) - entry(0, 1) * entry(1, 0))
