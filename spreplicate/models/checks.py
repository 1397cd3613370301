"""Refusals that several estimators share."""

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.design.expressions import time_call
from spreplicate.errors import EstimationError, OptionError, check_choice, listing
from spreplicate.numerics.dummies import FilteredDummies, dummies_of
from spreplicate.numerics.linear import aliased_columns, spatial_lag, stacked
from spreplicate.numerics.omega import absorbed_count, demean
from spreplicate.weights.core import Weights

EFFECTS = ("pooled", "unit", "time", "twoway", "random")
FIXED_EFFECTS = ("unit", "time", "twoway")


def with_effects(design: Design, effects: str) -> Design:
    """Check the effects, and leave out the constants that fixed ones absorb."""
    check_choice("effects", effects, EFFECTS)
    if effects != "pooled" and design.layout.time is None:
        if any(map(time_call, design.formula.columns)):
            raise OptionError(f"The lags in time leave one period, a cross-section, which has no {effects} effects.")
        raise OptionError(f'effects="{effects}" needs a panel. Name the column of periods with time= (--time).')
    if effects not in FIXED_EFFECTS:
        return design
    if design.regimes is not None:
        return _without_absorbed_regimes(design, effects)
    return design.without("Intercept") if effects == "time" else design.without("Intercept", "lag.Intercept")


def _without_absorbed_regimes(design: Design, effects: str) -> Design:
    """The regimes' constants add up to 1, so the first always goes. The others stay unless the effects span them."""
    if design.absorbed_constants or not design.constants:
        return design
    base, *others = design.constants
    dummies = design.x[..., [design.names.index(name) for name in others]]
    if (cells := design.unbalanced) is None:
        swept = stacked(demean(dummies, effects))
    else:
        swept = FilteredDummies(dummies_of(cells.unit, cells.period, effects)).whiten(dummies[0])
    absorbed = [base, *(others[j] for j in aliased_columns(swept, np.linalg.norm(stacked(dummies), axis=0)))]
    design = design.without(*absorbed)
    if not design.constants:
        return design
    return design.noting(
        f"The {effects} effects absorb the constant of {listing(absorbed)}, so the other regimes' constants are "
        "differences from it."
    )


def check_identified(design: Design, effects: str = "pooled", *, lag: bool = False, extra: int = 0) -> None:
    """Refuse too few observations, aliased columns and a perfect fit. `extra` counts further parameters."""
    k, response = len(design.names), design.formula.response.text
    needed = k + lag + extra + absorbed_count(effects, *design.y.shape)
    if design.y.size <= needed:
        raise EstimationError(
            f"{design.y.size} observations are too few for {needed} parameters. Use fewer regressors."
        )
    columns = np.dstack([design.x, *([spatial_lag(design.w.sparse, design.y)] if lag else []), design.y])
    lengths = np.sqrt(np.einsum("tic,tic->c", columns, columns))
    aliased = aliased_columns(stacked(demean(columns, effects)), lengths)
    if regressors := [design.names[j] for j in aliased if j < k]:
        absorbed = f", or do not vary once the {effects} effects are removed" if effects in FIXED_EFFECTS else ""
        lags = any(name.startswith("lag.") for name in regressors)
        remedy = "Choose the lagged terms with durbin=[...] (--durbin)" if lags else "Remove them from the formula"
        raise EstimationError(
            f"These columns are aliased (collinear) with others{absorbed}: {listing(regressors)}. {remedy}."
        )
    if lag and k in aliased:
        raise EstimationError(
            f'The spatial lag of "{response}" is collinear with the regressors, so rho is not identified.'
        )
    if aliased:
        raise EstimationError(
            f'The model fits "{response}" perfectly, so there is no error to estimate. Check the regressors.'
        )


def check_held(name: str, value: object, weights: Weights) -> float:
    if not isinstance(value, int | float | np.floating) or not weights.admits(float(value)):
        lower, upper = weights.interval
        raise OptionError(f"{name} cannot be held at {value!r}: its admissible interval is ({lower:.4g}, {upper:.4g}).")
    return float(value)


def padded(covariance: FloatArray, size: int) -> FloatArray:
    """Extend a covariance with zeros, for trailing parameters that have no standard error."""
    return np.pad(covariance, (0, size - len(covariance)))
