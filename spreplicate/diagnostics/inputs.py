"""What the diagnostics accept: a fit, or the values of a variable."""

from dataclasses import dataclass
from typing import Any, TypedDict, TypeGuard

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design, build_design, in_order_of
from spreplicate.design.layout import Layout
from spreplicate.errors import DataError, EstimationError, OptionError
from spreplicate.numerics.omega import absorbed_count
from spreplicate.registry import is_linear
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.profiled import WeightedFit
from spreplicate.weights.core import Weights, as_weights

# R's dwtest and ks.test turn from exact to asymptotic p-values at this size.
EXACT_BELOW = 100
# Once effects have taken this share of the observations, the residuals are too unlike the errors to stand for them.
MOST_ABSORBED = 0.2
AS_A_VARIABLE = (
    "The residuals are treated as a variable. This ignores that they were fitted, so the p-value is a rough guide."
)


def single_equation(fit: object, test: str, *, unbalanced: bool = False) -> Fit:
    """`unbalanced` says that the test holds for an unbalanced panel too."""
    if not isinstance(fit, Fit):
        raise OptionError(f"{test} takes the fit of a single equation, not {type(fit).__name__}.")
    if fit.design.unbalanced is not None and not unbalanced:
        raise OptionError(f"{test} is not offered for an unbalanced panel.")
    return fit


def least_squares(fit: object, test: str) -> Fit:
    checked = single_equation(fit, test)
    if not checked.is_least_squares:
        raise OptionError(f"{test} takes an ols or slx fit, pooled or with fixed effects; this is {checked.title}.")
    return checked


def is_weighted_least_squares(fit: object) -> TypeGuard[WeightedFit]:
    return isinstance(fit, WeightedFit) and is_linear(fit.estimator)


def root_weights(fit: Fit) -> FloatArray:
    """The roots of the case weights, which are 1 for a fit without any. They scale the fit's `innovations`."""
    return fit.root_weights if isinstance(fit, WeightedFit) else np.ones(fit.design.y.shape)


def balanced_panel(fit: object, test: str, periods: int) -> Fit:
    checked = single_equation(fit, test)
    if len(checked.design.y) < periods:
        raise OptionError(f"{test} takes the fit of a panel with at least {periods} periods.")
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


class VariableOptions(TypedDict, total=False):
    """How a variable's values meet the weights."""

    ids: Any
    missing: str
    islands: str


def variable_design(values: Any, w: Weights | None, ids: Any, missing: str, islands: str, second: Any = None) -> Design:
    """A variable as the response of a model, aligned and validated like any other. A second is its last regressor."""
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
    if second is not None:
        is_elsewhere = (
            isinstance(values, pd.Series) and isinstance(second, pd.Series) and not second.index.equals(values.index)
        )
        if len(others := as_vector(second)) != len(table) or is_elsewhere:
            raise DataError("The two variables must have the same rows, in the same order.")
        table["second"] = others
    formula = "value ~ 1" if second is None else "value ~ second"
    return build_design(formula, table, w, id=None if ids is None else "id", missing=missing, islands=islands)


@dataclass(frozen=True, eq=False)
class Variable:
    """One cross-section's values, and those of any second variable, in the weights' order."""

    values: FloatArray
    second: FloatArray
    weights: Weights
    layout: Layout
    notes: tuple[str, ...] = ()

    @classmethod
    def of(
        cls,
        values: Any,
        w: Any,
        second: Any = None,
        *,
        ids: Any = None,
        missing: str = "refuse",
        islands: str = "refuse",
    ) -> "Variable":
        if not isinstance(values, Fit):
            design = variable_design(values, w, ids, missing, islands, second)
            return cls(design.y[0], design.x[0, :, -1], design.w, design.layout)
        if len(values.innovations) > 1 or second is not None:
            raise OptionError("This takes the residuals of a cross-section alone. For others, pass them as a variable.")
        return cls(values.innovations[0], np.zeros(0), weights_for(values, w), values.design.layout, (AS_A_VARIABLE,))

    def noting(self, test: TestResult) -> TestResult:
        return test.noting(*self.notes)


def check_enough_linked(weights: Weights) -> int:
    """The number of units with neighbours."""
    if (linked := weights.n - len(weights.islands)) < 4:
        raise EstimationError("This test needs at least 4 units with neighbours.")
    return linked


def sample_of(fit: Any) -> FloatArray:
    values = as_vector(fit.resid if isinstance(fit, Fit) else fit)
    if len(values) < 5 or not np.isfinite(values).all() or np.ptp(values) == 0:
        raise DataError("This test needs at least 5 finite values that are not all equal.")
    return values


def tied_note(fit: Any) -> tuple[str, ...]:
    """A caution for tests that take residuals for independent errors."""
    if not isinstance(fit, Fit) or fit.design.unbalanced is not None:
        return ()
    share = absorbed_count("unit" if fit.effects == "random" else fit.effects, *fit.design.y.shape) / fit.nobs
    if share < MOST_ABSORBED:
        return ()
    return (
        f"The effects take up to {share:.0%} of the observations, which ties the residuals together and blurs tests "
        'of their shape and spread. A bootstrap with scheme="wild" needs neither normality nor one variance.',
    )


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
