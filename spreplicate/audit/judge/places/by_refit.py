"""Screening by a fit for each edit, for small models that have no equations of the usual form."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.edits import Edit, Exchange, Value
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.judge.bounds import cell_values
from spreplicate.audit.judge.evidence import Assessment
from spreplicate.audit.judge.places.cells import Responses
from spreplicate.audit.judge.places.links import kinds_of_links
from spreplicate.audit.judge.places.screened import Screened
from spreplicate.tables.columns import numeric_column

# Other numbers follow from these, or cost more to compute.
_TELLING = ("coef", "moran", "geary", "lm_lag", "lm_error", "s1", "s2", "mean", "sd")


def _values(cells: Sequence[Cell], lab: Lab, recipe: Recipe) -> list[float | None]:
    with lab.scratch():
        return cell_values(cells, lab, recipe)


class ByRefit:
    """`fits` is how many it may still make. A kind of edit is tried whole, or not at all."""

    def __init__(self, lab: Lab, recipe: Recipe, base: Assessment, fits: int) -> None:
        self.lab, self.recipe, self.fits = lab, recipe, fits
        self.items = [
            item
            for claim, item in base.items()
            if claim.quantity in _TELLING and item.value and not item.printed.relation
        ]
        self.values = np.array([item.value for item in self.items], dtype=float)
        gaps = self.values - [item.printed.value for item in self.items]
        self.scales = np.maximum([item.printed.unit for item in self.items], 1e-3 * np.abs(gaps))
        self.constant = gaps / self.scales

    def limit(self) -> float:
        return max(6.0, float(np.linalg.norm(self.constant)) / 4)

    def _changes(self, edit: Callable[[int], Edit], count: int) -> FloatArray:
        self.fits -= count
        recipes = [self.recipe.but(edits=(*self.recipe.sample.edits, edit(i)), islands="allow") for i in range(count)]
        rows = self.lab.each(partial(_values, [item.claim.cell for item in self.items]), recipes)
        return np.asarray((np.array(rows, dtype=float) - self.values) / self.scales)

    def links(self) -> Iterator[Screened]:
        for kind in kinds_of_links(self.lab.weights(self.recipe)):
            if len(kind.origins) <= self.fits:
                yield Screened(self._changes(kind.edit, len(kind.origins)), kind.edit, len(kind.origins))

    def responses(self, columns: Sequence[str]) -> Iterator[Responses]:
        """A parabola through each cell's value, moved half a standard deviation either way."""
        table = self.lab.table(self.recipe)
        for name in columns if 2 * len(table) * len(columns) <= self.fits else ():
            given = numeric_column(table, name)
            step = min(np.nanstd(given), np.nanmin(given) if np.nanmin(given) > 0 else np.inf) / 2
            below, above = (
                self._changes(lambda i, name=name, moved=given + side * step: Value(i, name, moved[i]), len(given))  # type: ignore[misc]
                for side in (-1, 1)
            )
            parts = (np.nan_to_num(own) for own in ((above - below) / (2 * step), (above + below) / (2 * step**2)))
            yield Responses(name, np.arange(len(given)), given, False, *parts)

    def exchanges(self, columns: Sequence[str]) -> Iterator[Screened]:
        count = len(self.lab.table(self.recipe)) - 1
        for name in columns if count * len(columns) <= self.fits else ():

            def edit(i: int, name: str = name) -> Exchange:
                return Exchange((i, i + 1), name)

            yield Screened(self._changes(edit, count), edit, count * len(columns))
