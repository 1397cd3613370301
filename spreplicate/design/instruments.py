"""The regressors and instruments of an instrumental-variable model."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Unpack

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design, Durbin, RowOptions, build_design, evaluate_rows
from spreplicate.design.formula import Formula
from spreplicate.design.time_lags import with_time_lags
from spreplicate.errors import OptionError, check_choice
from spreplicate.tables.wide import in_long_form
from spreplicate.weights.core import Weights

_SPATIAL_INSTRUMENT = re.compile(r"(?:[WM][2-9]?)+X")


class Lags:
    """Spatial lags of named columns. Each is worked out once, so W²X builds on WX."""

    def __init__(self, columns: dict[str, FloatArray]) -> None:
        self._columns = columns
        self._known: dict[tuple[str, tuple[Weights, ...]], FloatArray] = {}

    def of(self, name: str, *steps: Weights) -> FloatArray:
        """The product of the steps, times the column."""
        if not steps:
            return self._columns[name]
        if (name, steps) not in self._known:
            self._known[name, steps] = steps[0].sparse @ self.of(name, *steps[1:])
        return self._known[name, steps]


@dataclass(frozen=True, eq=False)
class InstrumentedDesign:
    """A design, the names of its endogenous regressors, and the caller's own instruments."""

    design: Design
    endogenous: tuple[str, ...]
    # Each is a (periods, units) array.
    own: dict[str, FloatArray]
    spatial: tuple[str, ...]
    lag_intercept: bool = False

    def exogenous(self, x: FloatArray) -> dict[str, FloatArray]:
        return {
            name: values for name, values in zip(self.design.names, x.T, strict=True) if name not in self.endogenous
        }

    def excluded_by_period(self) -> list[FloatArray]:
        """`excluded` for a panel, each as a (periods, units) array."""
        periods = [list(self.excluded(self.lags_of(x), period).values()) for period, x in enumerate(self.design.x)]
        return [np.array(column) for column in zip(*periods, strict=True)]

    def lags_of(self, x: FloatArray) -> Lags:
        """Of the columns of one period's x."""
        return Lags(dict(zip(self.design.names, x.T, strict=True)))

    def excluded(self, lags: Lags, period: int = 0) -> dict[str, FloatArray]:
        """The caller's instruments for one period, and each spatial lag of its exogenous columns."""
        design, found = self.design, {name: values[period] for name, values in self.own.items()}
        exogenous = [name for name in design.names if name not in self.endogenous]
        for kind in self.spatial:
            steps = [
                design.w if letter == "W" else design.m
                for letter, power in re.findall(r"([WM])(\d?)", kind)
                for _ in range(int(power or 1))
            ]
            lags_intercept = self.lag_intercept and any(step.lags_the_constant for step in steps)
            for name in exogenous:
                if name != "Intercept" or lags_intercept:
                    found[f"{kind[:-1]}.{name}"] = lags.of(name, *steps)
        return found


def _names(value: str | Sequence[str]) -> list[str]:
    return [value] if isinstance(value, str) else list(value)


def build_instrumented(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    m: Weights | None,
    durbin: Durbin,
    endog: str | Sequence[str],
    instruments: str | Sequence[str],
    spatial_instruments: str | Sequence[str],
    time: str | None = None,
    carried: Sequence[str] = (),
    **rows: Unpack[RowOptions],
) -> InstrumentedDesign:
    for kind in _names(spatial_instruments):
        if not _SPATIAL_INSTRUMENT.fullmatch(str(kind)):
            raise OptionError(
                f'spatial_instruments: "{kind}" is not of the form WX, W2X, MX or MWX. Columns go in instruments=.'
            )
    extra = Formula.parse(f"_response_ ~ {' + '.join(_names(instruments)) or 1}")
    design = build_design(
        formula,
        data,
        w,
        durbin=durbin,
        error_weights=m,
        also_used=extra.columns[1:],
        time=time,
        carried=carried,
        **rows,
    )
    for name in _names(endog):
        check_choice("endog", name, design.names)
    endogenous = tuple(
        name for name in design.names if name.removeprefix("lag.") in _names(endog) or name in _names(endog)
    )
    own = {}
    if instruments:
        names_in_use = (*design.formula.columns, *extra.columns)
        table = with_time_lags(in_long_form(data, time)[0], names_in_use, rows.get("id"), time)[0]
        _, values, names = evaluate_rows(extra, table, design.layout)
        own = {
            name: column for name, column in zip(names, np.moveaxis(values, 2, 0), strict=True) if name != "Intercept"
        }
    if clash := [name for name in own if name in endogenous or name == design.formula.response.text]:
        raise OptionError(f'"{clash[0]}" is endogenous, so it cannot be an instrument.')
    return InstrumentedDesign(design, endogenous, own, tuple(_names(spatial_instruments)))
