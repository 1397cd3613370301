"""Quantities of the data and of the weights.

Their term is a column or what a formula could make of columns, such as log(x). A correlation has two, joined by a
colon. In a panel, a last part may name a period, as in "x:2020".
"""

import re
from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.design.core import Design
from spreplicate.design.expressions import Expression
from spreplicate.errors import DataError, OptionError
from spreplicate.results.hypothesis import two_sided
from spreplicate.tables.columns import Columns, column
from spreplicate.tables.ids import id_text

T = TypeVar("T")
_CALL = re.compile(r"[\w.]+\(.+\)")


def _standardised_moment(power: int, values: FloatArray) -> Any:
    return np.mean((values - values.mean()) ** power) / values.std() ** power


SUMMARIES: dict[str, Callable[[FloatArray], Any]] = {
    **{
        name: partial(np.quantile, q=share)
        for name, share in (("min", 0), ("q1", 0.25), ("median", 0.5), ("q3", 0.75), ("max", 1))
    },
    "mean": np.mean,
    "sd": partial(np.std, ddof=1),
    "count": len,
    "var": partial(np.var, ddof=1),
    "sum": np.sum,
    "range": np.ptp,
    "iqr": lambda values: np.ptp(np.quantile(values, [0.25, 0.75])),
    "mean_se": lambda values: np.std(values, ddof=1) / np.sqrt(len(values)),
    "skewness": partial(_standardised_moment, 3),
    "kurtosis": partial(_standardised_moment, 4),
}


def expression_of(table: pd.DataFrame, term: str) -> Expression:
    """A column of that very name comes before a call of a function."""
    is_named = term in table.columns or term in table.attrs.get("aliases", {})
    return Expression.parse(term, is_column=is_named or not _CALL.fullmatch(term))


def values_of(outcome: Outcome, term: str) -> FloatArray:
    """In the table's order, with NaN where a column has a gap."""
    table = Columns(outcome.lab.table(outcome.recipe))
    expression = expression_of(table.table, term)
    if expression.columns == (term,):
        return table.numbers(term)
    values, gaps = np.full(len(table), np.nan), np.zeros(len(table), dtype=bool)
    for name in expression.columns:
        gaps |= np.isnan(table.numbers(name))
    computed = expression.evaluate(table.take(np.flatnonzero(~gaps)))
    if isinstance(computed, pd.Categorical) or not np.isfinite(computed).all():
        raise DataError(f'{table.source}: "{term}" is not a finite number in every row.')
    values[~gaps] = computed
    return values


def _period_labels(outcome: Outcome) -> Any:
    """Each row's period, as a term names it."""
    times = column(outcome.lab.table(outcome.recipe), str(outcome.recipe.sample.time))
    return for_sample(outcome, "periods", lambda: np.array([id_text(time) for time in times]))


def periods_of(outcome: Outcome) -> list[str]:
    """A cross-section has none."""
    return sorted(set(_period_labels(outcome).tolist())) if outcome.recipe.is_panel else []


def _in_period(outcome: Outcome, term: str) -> tuple[str, Any]:
    """The term without any period at its end, and the rows that it is of."""
    rest, colon, period = term.rpartition(":")
    if colon and outcome.recipe.is_panel and (rows := _period_labels(outcome) == period).any():
        return rest, rows
    return term, slice(None)


def present_values(outcome: Outcome, term: str) -> FloatArray:
    """The values that a descriptive statistic is of."""
    name, rows = _in_period(outcome, term)
    values: FloatArray = values_of(outcome, name)[rows]
    if np.isnan(values).all():
        raise DataError(f'"{term}" has no values.')
    return values[~np.isnan(values)]


def placement(outcome: Outcome) -> dict[str, Any]:
    """How a cross-section's column meets the weights, as the options of a statistic."""
    recipe, lab = outcome.recipe, outcome.lab
    rows = lab.row_options(recipe)
    if rows.pop("time", None):
        raise OptionError("This statistic of a column is offered for cross-sections.")
    ids = column(lab.table(recipe), rows.pop("id")) if "id" in rows else None
    return {"w": lab.weights(recipe), "ids": ids, **rows}


def for_sample(outcome: Outcome, key: Hashable, compute: Callable[[], T]) -> T:
    """A statistic of columns, computed once for all the models and variants that share their rows and weights."""
    return outcome.lab.once("of columns", (outcome.recipe.sample, key), compute)


def _summary(name: str, outcome: Outcome, term: str) -> float:
    return float(SUMMARIES[name](for_sample(outcome, ("values", term), lambda: present_values(outcome, term))))


def _correlation(outcome: Outcome, term: str) -> tuple[float, int]:
    names, rows = _in_period(outcome, term)
    first, _, second = names.partition(":")
    pair = np.array([values_of(outcome, first)[rows], values_of(outcome, second)[rows]])
    pair = pair[:, ~np.isnan(pair).any(axis=0)]
    return float(np.corrcoef(pair)[0, 1]), pair.shape[1] - 2


def _correlation_p(outcome: Outcome, term: str) -> float:
    r, df = _correlation(outcome, term)
    return float(two_sided(r * np.sqrt(np.divide(df, 1 - r**2)), df))


def panel_shape(design: Design) -> tuple[int, int]:
    """The periods and the units, each of which an unbalanced panel has at least once."""
    cells = design.unbalanced
    return (len(design.y), design.y.shape[1]) if cells is None else (len(cells.periods), len(cells.units))


def _of_weights(name: str, outcome: Outcome, term: str) -> float:
    if name == "units" and outcome.recipe.is_panel and outcome.recipe.model.estimator != "describe":
        return panel_shape(outcome.fit.design)[1]
    weights = outcome.lab.weights(outcome.recipe)
    derived = {
        "units": weights.n,
        "cells": weights.n**2,
        "mean_links": weights.links / weights.n,
        "percent_links": 100 * weights.links / weights.n**2,
    }
    return float(derived[name] if name in derived else getattr(weights, name))


READERS: dict[str, Callable[[Outcome, str], float]] = {
    **{name: partial(_summary, name) for name in SUMMARIES},
    **{
        name: partial(_of_weights, name)
        for name in ("units", "cells", "links", "mean_links", "percent_links", "s0", "s1", "s2")
    },
    "corr": lambda outcome, term: _correlation(outcome, term)[0],
    "corr_p": _correlation_p,
}
