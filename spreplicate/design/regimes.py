"""Spatial regimes: every regressor gets a coefficient of its own in each group of units."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from spreplicate.design.expressions import Expression
from spreplicate.design.formula import Formula
from spreplicate.errors import FormulaError

MOST_REGIMES = 50


@dataclass(frozen=True)
class Regimes:
    column: str
    # For each regressor of the formula, its names in the regimes
    split: dict[str, tuple[str, ...]]

    @property
    def constants(self) -> tuple[str, ...]:
        return self.split.get("Intercept", ())


def by_regime(formula: Formula, column: str, values: "pd.Series[Any]") -> Formula:
    """Each term times the regimes' dummies."""
    if column in formula.columns:
        raise FormulaError(f'"{column}" marks the regimes, so it cannot be in the formula too.')
    if "`" in column or not 2 <= values.nunique() <= MOST_REGIMES:
        raise FormulaError(f'regimes needs a column with 2 to {MOST_REGIMES} groups, and "{column}" is none.')
    factor = replace(Expression.parse(f"C(`{column}`)", is_column=False), text=column)
    terms = tuple((column, *term) for term in formula.terms)
    return replace(formula, factors={column: factor, **formula.factors}, terms=terms)


def regimes_of(formula: Formula, column: str, names: tuple[str, ...]) -> Regimes:
    """From a formula that `by_regime` made, and the names of its regressors and their lags."""
    split: dict[str, list[str]] = {}
    for name in names:
        lag, bare = ("", name) if any(name in own for own in formula.coding.values()) else ("lag.", name[4:])
        prefix = next(own for level in (formula.levels or {})[column] if bare.startswith(own := f"{column}[{level}]"))
        split.setdefault(lag + (bare.removeprefix(prefix).removeprefix(":") or "Intercept"), []).append(name)
    return Regimes(column, {name: tuple(own) for name, own in split.items()})
