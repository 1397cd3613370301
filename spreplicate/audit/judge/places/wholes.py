"""Slips that touch a whole column, the formula, or the way in which the weights were made."""

from collections.abc import Iterator, Sequence
from itertools import combinations
from pathlib import Path

import numpy as np
import pandas as pd

from spreplicate.audit.compute.edits import Recast, SecondOrder
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Variant, setting
from spreplicate.audit.judge.places.suspects import OPENING
from spreplicate.tables.columns import numeric_column
from spreplicate.tables.maps import MAP_SUFFIXES

POWERS_OF_TEN = (1, -1, 2, -2, 3, -3, 6, -6, 9, -9)
MOST_OTHER_COLUMNS, MOST_NEIGHBOURS = 30, 12
_RECASTS = {"log": "in logarithms", "log10": "in logarithms to base 10", "standardise": "standardised"}
_ROUND_NUMBERS = (1, 1.5, 2, 2.5, 3, 4, 5, 6, 7, 7.5, 8, 9)


def _recast(recipe: Recipe, key: str, clause: str, *edits: Recast) -> Variant:
    return Variant(key, OPENING + clause, "", {"edits": (*recipe.sample.edits, *edits)})


def rescalings(recipe: Recipe, column: str, powers: Sequence[int]) -> Iterator[Variant]:
    for power in powers:
        clause = f"{column} is {'multiplied' if power > 0 else 'divided'} by {10 ** abs(power):,}"
        yield _recast(recipe, f"scale={column}:{power}", clause, Recast(column, "scale", 10.0**power))


def of_columns(table: pd.DataFrame, recipe: Recipe, used: Sequence[str], response: Sequence[str]) -> Iterator[Variant]:
    """`used` are the columns of numbers that the model takes, and `response` those of its left side."""
    regressors = [name for name in used if name not in response]
    groups = {name: [name] for name in used}
    groups |= {"every regressor": regressors, "every variable": list(used)} if len(regressors) > 1 else {}
    for label, names in groups.items():
        for how, words in _RECASTS.items():
            if how == "standardise" or all(np.nanmin(numeric_column(table, name)) > 0 for name in names):
                edits = (Recast(name, how) for name in names)  # type: ignore[arg-type]
                yield _recast(recipe, f"{how}={label}", f"{label} is {words}", *edits)
    for first, second in combinations(used, 2):
        clause = f"the columns {first} and {second} change places"
        yield _recast(recipe, f"swap={first}:{second}", clause, Recast(first, "swap", second))
    labels = (*used, recipe.sample.id, recipe.sample.time)
    others = [str(name) for name in table if name not in labels and table[name].dtype.kind in "if"]
    for other in others[:MOST_OTHER_COLUMNS]:
        for name in used:
            clause = f"the column {other} stands in for {name}"
            yield _recast(recipe, f"replace={name}:{other}", clause, Recast(name, "replace", other))
        if recipe.model.formula and "`" not in other:
            title = f"{OPENING}{other} is a regressor too, which the table does not show"
            yield Variant(f"regressor={other}", title, "", {"formula": f"{recipe.model.formula} + `{other}`"})


def of_other_weights(lab: Lab, recipe: Recipe) -> Iterator[Variant]:
    """Those that the same map or coordinates would give."""
    sample = recipe.sample
    if sample.weights is None:
        return
    if Path(sample.weights).suffix.lower() in MAP_SUFFIXES and not sample.build:
        for kind in (kind for kind in ("rook", "queen") if kind != (sample.contiguity or "queen")):
            yield setting("contiguity", kind, f"The print follows from {kind} contiguity")
    if sample.build == "knn":
        for k in (k for k in range(1, MOST_NEIGHBOURS + 1) if k != (sample.k or 4)):
            yield setting("k", k, f"The print follows from the {k} nearest neighbours")
        state = "one-sided" if sample.symmetric else "made mutual"
        yield setting("symmetric", not sample.symmetric, f"{OPENING}the nearest neighbours are {state}")
    if sample.build in ("inverse", "power"):
        for power in (0.5, 1.0, 1.5, 2.0, 3.0):
            changes = {"build": "power", "power": power}
            yield Variant(f"power={power:g}", f"The print follows from distance to the power -{power:g}", "", changes)
    for cutoff in _round_numbers_near(sample.cutoff) if sample.cutoff and np.isfinite(sample.cutoff) else ():
        yield setting("cutoff", cutoff, f"The print follows from a cut-off of {cutoff:g}")
    given = lab.weights(recipe.but(style="raw"))
    if np.ptp(given.sparse.data) == 0 and given.links < given.n**2 / 4:
        for cumulative, words in ((True, "the first and second order"), (False, "the second order alone")):
            changes = {"edits": (*sample.edits, SecondOrder(cumulative)), "islands": "allow"}
            yield Variant(
                f"order={'1+2' if cumulative else 2}", f"The print follows from neighbours of {words}", "", changes
            )


def _round_numbers_near(value: float) -> list[float]:
    decade = int(np.floor(np.log10(value)))
    numbers = (float(f"{own}e{power}") for power in range(decade - 1, decade + 2) for own in _ROUND_NUMBERS)
    return [own for own in numbers if value / 3 <= own <= 3 * value and own != value]
