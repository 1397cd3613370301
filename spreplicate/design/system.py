"""The designs of a system of equations on the same units."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import TypeAlias, Unpack

import pandas as pd

from spreplicate.design.core import Design, Durbin, RowOptions, build_design, free_columns
from spreplicate.design.formula import Formula
from spreplicate.errors import FormulaError, check_choice
from spreplicate.weights.core import Weights

Formulas: TypeAlias = str | Sequence[str] | Mapping[str, str]


def build_system(
    formulas: Formulas,
    data: pd.DataFrame,
    w: Weights | None,
    m: Weights | None,
    time: str | None,
    durbin: Durbin | Mapping[str, Durbin],
    **rows: Unpack[RowOptions],
) -> dict[str, Design]:
    """A design for each formula, named by its response or its key; or, with `time`, one for each period."""
    named = _named(formulas)
    if time is not None:
        if len(named) != 1 or isinstance(durbin, Mapping):
            raise FormulaError(
                "With time=, give one formula and one choice of Durbin terms: each period becomes an equation."
            )
        panel = build_design(next(iter(named.values())), data, w, time=time, durbin=durbin, error_weights=m, **rows)
        if panel.layout.periods is None:
            raise FormulaError("The lags in time leave one period, and a system of periods needs two or more.")
        return {str(label): _period(panel, t) for t, label in enumerate(panel.layout.periods)}
    lags: Mapping[str, Durbin] = durbin if isinstance(durbin, Mapping) else dict.fromkeys(named, durbin)
    for name in lags:
        check_choice("A key of durbin", name, named)
    free = list(free_columns(data, rows.get("id"), None)) if isinstance(data, pd.DataFrame) else []
    used = [column for text in named.values() for column in Formula.parse(text, free).columns]
    designs = [
        build_design(text, data, w, durbin=lags.get(name, False), error_weights=m, also_used=used, **rows)
        for name, text in named.items()
    ]
    shared = designs[0]  # One Weights object for all, so that its algebra is done once.
    return {
        name: replace(design, weights=shared.weights, error_weights=shared.error_weights)
        for name, design in zip(named, designs, strict=True)
    }


def _named(formulas: Formulas) -> dict[str, str]:
    if isinstance(formulas, Mapping):
        named = {str(name): text for name, text in formulas.items()}
    else:
        texts = [formulas] if isinstance(formulas, str) else list(formulas)
        named = {Formula.parse(text).response.text: text for text in texts}
        if len(named) < len(texts):
            raise FormulaError("Two equations have the same response, which makes Σ singular. Give each its own.")
    if not named:
        raise FormulaError("A system needs at least one formula.")
    return named


def _period(panel: Design, t: int) -> Design:
    one = slice(t, t + 1)
    return replace(
        panel,
        y=panel.y[one],
        x=panel.x[one],
        layout=replace(panel.layout, rows=panel.layout.rows[one], periods=None, time=None),
    )
