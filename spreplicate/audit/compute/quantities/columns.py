"""Quantities of the data and of the weights. Their term is a column, or two joined by a colon."""

from collections.abc import Callable, Hashable
from functools import partial
from typing import Any, TypeVar

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.errors import OptionError
from spreplicate.results.hypothesis import two_sided
from spreplicate.tables.columns import column, numeric_column

T = TypeVar("T")
SUMMARIES: dict[str, Callable[[FloatArray], Any]] = {
    **{
        name: partial(np.quantile, q=share)
        for name, share in (("min", 0), ("q1", 0.25), ("median", 0.5), ("q3", 0.75), ("max", 1))
    },
    "mean": np.mean,
    "sd": partial(np.std, ddof=1),
    "count": len,
}


def values_of(outcome: Outcome, name: str) -> FloatArray:
    return numeric_column(outcome.lab.table(outcome.recipe), name)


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
    values = values_of(outcome, term)
    return float(SUMMARIES[name](values[~np.isnan(values)]))


def _correlation(outcome: Outcome, term: str) -> tuple[float, int]:
    first, _, second = term.partition(":")
    pair = np.array([values_of(outcome, first), values_of(outcome, second)])
    pair = pair[:, ~np.isnan(pair).any(axis=0)]
    return float(np.corrcoef(pair)[0, 1]), pair.shape[1] - 2


def _correlation_p(outcome: Outcome, term: str) -> float:
    r, df = _correlation(outcome, term)
    return float(two_sided(r * np.sqrt(np.divide(df, 1 - r**2)), df))


def _of_weights(name: str, outcome: Outcome, term: str) -> float:
    if name == "units" and outcome.recipe.is_panel and outcome.recipe.model.estimator != "describe":
        return len(outcome.fit.design.layout.units)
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
