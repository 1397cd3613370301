"""What the diagnostics accept: a fit, or the values of a variable."""

from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design, build_design, in_order_of
from spreplicate.errors import DataError, OptionError
from spreplicate.results.fit import Fit
from spreplicate.weights.core import Weights, as_weights


def single_equation(fit: object, test: str) -> Fit:
    if not isinstance(fit, Fit):
        raise OptionError(f"{test} takes the fit of a single equation, not {type(fit).__name__}.")
    return fit


def least_squares(fit: object, test: str) -> Fit:
    checked = single_equation(fit, test)
    if not checked.is_least_squares:
        raise OptionError(f"{test} takes an ols or slx fit, pooled or with fixed effects; this is {checked.title}.")
    return checked


def weights_for(fit: Fit, w: Weights | None) -> Weights:
    """The fit's own weights, or others put in the order of its units."""
    design = fit.design
    if w is None:
        return design.w
    w = as_weights(w)
    if design.layout.id is not None:
        return w if w.index.equals(design.layout.units) else w.subset(design.layout.units)
    if design.weights is not None and set(w.ids) >= set(design.w.ids):
        return in_order_of(w, design.w) if w.n == design.w.n else w.subset(design.w.ids)
    if w.n != design.y.shape[1]:
        raise DataError(f"The fit has {design.y.shape[1]} units and {w.source} has {w.n}. Pass the weights to the fit.")
    return w


def variable_design(values: Any, w: Weights | None, ids: Any, missing: str, islands: str) -> Design:
    """A variable as the response of a model with an intercept alone, aligned and validated like any other."""
    if w is None:
        raise OptionError("A variable needs weights: pass them as the second argument.")
    if ids is None and isinstance(values, pd.Series):
        is_row_number = pd.api.types.is_integer_dtype(values.index) and values.index.name is None
        ids = None if is_row_number else values.index
    table = pd.DataFrame({"value": as_vector(values)}, index=values.index if isinstance(values, pd.Series) else None)
    if ids is not None:
        if len(ids) != len(table):
            raise DataError(f"{len(ids)} ids were given for {len(table)} values.")
        table["id"] = np.asarray(ids)
    return build_design("value ~ 1", table, w, id=None if ids is None else "id", missing=missing, islands=islands)


def as_vector(values: Any) -> FloatArray:
    try:
        vector = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise DataError(
            f"Expected the fit of a single equation or a vector of numbers, not {type(values).__name__}."
        ) from None
    if vector.ndim != 1:
        raise DataError(f"Expected a vector, but the shape is {vector.shape}.")
    return vector
