"""Prediction in sample, for new values of the regressors, and for new units."""

from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, Sparse, sparse
from spreplicate.design.core import Design, check_finite
from spreplicate.design.layout import arrange
from spreplicate.errors import DataError, EstimationError, OptionError, WeightsError, check_choice, listing
from spreplicate.numerics.factor import lu_factor
from spreplicate.numerics.linear import spatial_lag
from spreplicate.results.equation import Equation
from spreplicate.tables.columns import Columns, column, source_of
from spreplicate.tables.ids import locate
from spreplicate.weights.core import Weights, as_weights

KINDS = ("fitted", "trend", "reduced", "best")


def predict(
    fit: Equation, data: pd.DataFrame | None, w: Weights | None, kind: str | None, id: str | None
) -> "pd.Series[float]":
    kind = kind or ("fitted" if data is None else "reduced")
    check_choice("kind", kind, KINDS)
    design = fit.design
    if data is None:
        if w is not None:
            raise OptionError("Other weights need the data of their units too.")
        return fit.fittedvalues if kind == "fitted" else design.layout.to_caller(_in_sample(fit, kind), kind)
    if kind == "fitted":
        raise OptionError(
            'kind="fitted" uses each unit\'s observed y. With new data, choose "trend", "reduced" or "best".'
        )
    w = None if w is None else as_weights(w)
    weights, id = w or design.weights, id or design.layout.id
    if w is not None and design.weights is not None and w.style != design.w.style:
        raise WeightsError(
            f'The fit used weights of style "{design.w.style}", and these are "{w.style}". Use with_style.'
        )
    borrowed = {"trend": set(), "reduced": {"rho"}, "best": {"rho", "lambda"}}[kind] & set(fit.terms)
    if not design.lagged and not borrowed and fit.effects == "pooled":  # No row then depends on any other.
        return pd.Series(_new_regressors(design, data) @ fit.beta, index=data.index, name=kind)
    if design.layout.time is not None:
        return _for_panel(fit, data, weights, kind, id)
    assert weights is not None
    return _for_cross_section(fit, data, weights, kind, id)


def _filter(weights: Weights | None, value: float, n: int) -> Sparse:
    identity = sparse.eye_array(n, format="csr")
    if weights is None or value == 0:
        return identity
    if not weights.admits(value):
        raise EstimationError(
            f"{value:.4g} lies outside the admissible interval of {weights.source}, so there is no prediction."
        )
    return sparse.csr_array(identity - value * weights.sparse)


def _mean(fit: Equation, trend: FloatArray, weights: Weights | None, kind: str) -> FloatArray:
    if kind == "trend" or fit.rho == 0:
        return trend
    return lu_factor(_filter(weights, fit.rho, trend.shape[1])).solve(trend.T, False).T


def _precision(fit: Equation, weights: Weights | None, error_weights: Weights | None, n: int) -> Sparse:
    root = _filter(error_weights, fit.lam, n) @ _filter(weights, fit.rho, n)
    return sparse.csr_array(root.T @ root)


def _in_sample(fit: Equation, kind: str) -> FloatArray:
    design = fit.design
    mean = _mean(fit, design.x @ fit.beta + fit.effect_values, design.weights, kind)
    if kind != "best":
        return mean
    precision = _precision(fit, design.weights, design.error_weights or design.weights, mean.shape[1])
    return design.y - spatial_lag(precision, design.y - mean) / precision.diagonal()


def _new_regressors(design: Design, data: pd.DataFrame) -> FloatArray:
    used = [name for part in design.formula.factors.values() for name in part.columns]
    columns = Columns(data)
    layout, _ = arrange(columns, None, used, None, None)
    values, names = design.formula.regressors(columns)
    for name, regressor in zip(names, values.T, strict=True):
        check_finite(regressor[None], name, layout, source_of(data))
    return values[:, [names.index(name) for name in design.names[: len(design.names) - len(design.lagged)]]]


def _trend(fit: Equation, plain: FloatArray, weights: Weights | None) -> FloatArray:
    design = fit.design
    if design.lagged and weights is not None:
        # Time effects absorb the intercept, but not its lag.
        columns = {
            "Intercept": np.ones(plain.shape[:2]),
            **dict(zip(design.names, np.moveaxis(plain, 2, 0), strict=False)),
        }
        plain = np.dstack([plain, spatial_lag(weights.sparse, np.dstack([columns[name] for name in design.lagged]))])
    return plain @ fit.beta


def _positions(labels: Any, index: "pd.Index[Any]", complaint: str) -> Any:
    positions, _ = locate(labels, index)
    if (bad := (positions < 0) | pd.Index(positions).duplicated()).any():
        raise DataError(f"{complaint}: {listing(pd.Index(labels)[bad])}.")
    return positions


def _for_cross_section(
    fit: Equation, data: pd.DataFrame, weights: Weights, kind: str, id: str | None
) -> "pd.Series[float]":
    """Rows of `data` replace or join the sample's, since every unit's regressors reach every other unit."""
    design, new = fit.design, _new_regressors(fit.design, data)
    plain, observed = np.full((weights.n, new.shape[1]), np.nan), np.full(weights.n, np.nan)
    if id is None:
        if len(data) != weights.n:
            raise DataError(
                f"{source_of(data)} has {len(data)} rows for {weights.n} units. Pass id= to predict only some."
            )
        wanted = np.arange(weights.n)
    else:
        complaint = f"These ids are repeated, or are not in {weights.source} (pass w= with the old and the new units)"
        wanted = _positions(column(data, id), weights.index, complaint)
        old = locate(design.layout.units, weights.index)[0]
        plain[old[old >= 0]], observed[old[old >= 0]] = design.x[0, old >= 0, : new.shape[1]], design.y[0, old >= 0]
    plain[wanted], observed[wanted] = new, np.nan
    if (absent := np.isnan(plain).any(axis=1)).any():
        raise DataError(
            f"These units of {weights.source} are in neither the sample nor the data: {listing(weights.index[absent])}."
        )
    mean = _mean(fit, _trend(fit, plain[None], weights), weights, kind)[0]
    if kind == "best":
        if design.error_weights is not None:
            raise OptionError('kind="best" is not offered for new data when the errors have weights of their own.')
        precision = _precision(fit, weights, weights, weights.n)[wanted]
        mean[wanted] -= lu_factor(precision[:, wanted]).solve(precision @ np.nan_to_num(observed - mean), False)
    return pd.Series(mean[wanted], index=data.index, name=kind)


def _for_panel(
    fit: Equation, data: pd.DataFrame, weights: Weights | None, kind: str, id: str | None
) -> "pd.Series[float]":
    """Whole periods of the sample's units.

    Unit effects carry over; time effects exist only for the sample's periods.
    """
    if kind == "best":
        raise OptionError('For new periods of a panel, choose kind="trend" or "reduced".')
    sample = fit.design.layout
    layout, _ = arrange(Columns(data), weights, (), id, sample.time, least_periods=1)
    trend = _trend(fit, _new_regressors(fit.design, data)[layout.rows], weights)
    if fit.effects != "pooled":
        units = _positions(layout.units, sample.units, "The fit has no effect for these units")
        periods = np.zeros(len(layout.rows), dtype=int)
        if fit.has_time_effects and sample.periods is not None:
            periods = _positions(layout.periods, sample.periods, "The fit has no time effect for these periods")
        trend = trend + np.asarray(fit.effect_values)[np.ix_(periods, units)]
    return layout.to_caller(_mean(fit, trend, weights, kind), kind)
