"""Spatial regimes: every regressor gets a coefficient of its own in each group of observations."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.design.expressions import Expression
from spreplicate.design.formula import Formula
from spreplicate.errors import FormulaError
from spreplicate.tables.columns import Columns

MOST_REGIMES = 50


@dataclass(frozen=True, eq=False)
class Regimes:
    column: str
    # Each regime as the names of its regressors begin, such as "island[Java]"
    labels: tuple[str, ...]
    # For each regressor of the formula, its names in the regimes
    split: dict[str, tuple[str, ...]]
    # The regime of each row of the table, as a position among the labels
    of_row: IntArray

    @property
    def constants(self) -> tuple[str, ...]:
        return self.split.get("Intercept", ())

    def dummies(self, rows: IntArray) -> dict[str, FloatArray]:
        """By label, 1 for those of the table's `rows` that are in the regime."""
        return {label: (self.of_row[rows] == position).astype(float) for position, label in enumerate(self.labels)}

    def shared_formula(self, formula: Formula) -> Formula:
        """The formula that every regime has, from the one that `by_regime` made."""
        factors = {name: factor for name, factor in formula.factors.items() if name != self.column}
        return replace(formula, factors=factors, terms=tuple(term[1:] for term in formula.terms))


def by_regime(formula: Formula, column: str, values: "pd.Series[Any]") -> Formula:
    """Each term times the regimes' dummies."""
    if column in formula.columns:
        raise FormulaError(f'"{column}" marks the regimes, so it cannot be in the formula too.')
    if "`" in column or not 2 <= values.nunique() <= MOST_REGIMES:
        raise FormulaError(f'regimes needs a column with 2 to {MOST_REGIMES} groups, and "{column}" is none.')
    factor = replace(Expression.parse(f"C(`{column}`)", is_column=False), text=column)
    terms = tuple((column, *term) for term in formula.terms)
    return replace(formula, factors={column: factor, **formula.factors}, terms=terms)


def regimes_of(formula: Formula, column: str, names: tuple[str, ...], table: Columns, rows: IntArray) -> Regimes:
    """From a formula that `by_regime` made, the names of its regressors and their lags, and the rows in use."""
    levels = (formula.levels or {})[column]
    labels = tuple(f"{column}[{level}]" for level in levels)
    split: dict[str, list[str]] = {}
    for name in names:
        lag, bare = ("", name) if any(name in coded for coded in formula.coding.values()) else ("lag.", name[4:])
        label = next(label for label in labels if bare.startswith(label))
        split.setdefault(lag + (bare.removeprefix(label).removeprefix(":") or "Intercept"), []).append(name)
    in_use = formula.factors[column].evaluate(table.take(rows.ravel()))
    of_row = np.full(len(table), -1)
    of_row[rows.ravel()] = pd.Categorical(np.asarray(in_use), categories=levels).codes
    return Regimes(column, labels, {name: tuple(parts) for name, parts in split.items()}, of_row)
