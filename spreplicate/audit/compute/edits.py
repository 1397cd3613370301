"""Ways in which the inputs of a run may have differed from a study's own, by a slip."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

import numpy as np
import pandas as pd

from spreplicate.arrays import sparse
from spreplicate.tables.columns import numeric_column
from spreplicate.weights.core import Weights
from spreplicate.weights.derived import higher_order


@dataclass(frozen=True)
class Value:
    """Rows are positions in the table."""

    row: int
    column: str
    value: float


@dataclass(frozen=True)
class Exchange:
    rows: tuple[int, int]
    column: str


@dataclass(frozen=True)
class Omission:
    """The rows become gaps, which missing = "drop" then leaves out."""

    rows: tuple[int, ...]


@dataclass(frozen=True)
class Recast:
    """A whole column. `by` is the factor of "scale", or the other column of "replace" and "swap"."""

    column: str
    how: Literal["scale", "log", "log10", "standardise", "replace", "swap"]
    by: float | str = 1.0


@dataclass(frozen=True)
class Link:
    """Units are positions in the weights. A weight of 0 takes the link away."""

    origin: int
    target: int
    weight: float
    both_ways: bool


@dataclass(frozen=True)
class SecondOrder:
    cumulative: bool


Edit: TypeAlias = Value | Exchange | Omission | Recast | Link | SecondOrder


def of_weights(edits: Sequence[Edit]) -> tuple[Link | SecondOrder, ...]:
    return tuple(edit for edit in edits if isinstance(edit, Link | SecondOrder))


def edited_table(table: pd.DataFrame, edits: Sequence[Edit], labels: Sequence[str | None]) -> pd.DataFrame:
    """`labels` are the columns that place a row, and stay as they are."""
    table = table.copy(deep=False)
    for edit in edits:
        if isinstance(edit, Omission):
            for name in (name for name in table if name not in labels and table[name].dtype.kind in "if"):
                table[name] = table[name].mask(np.isin(np.arange(len(table)), edit.rows))
        elif isinstance(edit, Recast):
            _recast(table, edit)
        elif isinstance(edit, Value | Exchange):
            values = numeric_column(table, edit.column).copy()
            if isinstance(edit, Value):
                values[edit.row] = edit.value
            else:
                values[list(edit.rows)] = values[list(edit.rows[::-1])]
            table[edit.column] = values
    return table


def _recast(table: pd.DataFrame, edit: Recast) -> None:
    values = numeric_column(table, edit.column)
    if isinstance(edit.by, str):
        table[edit.column] = numeric_column(table, edit.by)
        if edit.how == "swap":
            table[edit.by] = values
    elif edit.how == "scale":
        table[edit.column] = values * edit.by
    elif edit.how == "standardise":
        table[edit.column] = (values - np.nanmean(values)) / np.nanstd(values, ddof=1)
    else:
        with np.errstate(all="ignore"):  # The design refuses what is not finite.
            table[edit.column] = getattr(np, edit.how)(values)


def edited_weights(weights: Weights, edits: Sequence[Link | SecondOrder]) -> Weights:
    for edit in edits:
        if isinstance(edit, SecondOrder):
            weights = higher_order(weights, 2, cumulative=edit.cumulative)
            continue
        given = weights.with_style("raw").sparse
        ends = np.array([[edit.origin, edit.target], [edit.target, edit.origin]])[: 1 + edit.both_ways].T
        changed = sparse.csr_array(given + sparse.csr_array((edit.weight - given[*ends], tuple(ends)), given.shape))
        changed.eliminate_zeros()
        weights = replace(weights, _given=changed)
    return weights
