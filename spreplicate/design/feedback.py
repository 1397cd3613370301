"""Which terms of a model are earlier values of its own response."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

from spreplicate.design.core import Design
from spreplicate.design.series import LAG, ONE, quotient, reach, series_of
from spreplicate.numerics.lag_polynomial import LagPolynomial

# The dynamic panel's coefficients of y(t-1) and of Wy(t-1)
TIME_LAGS = ("tau", "eta")


@dataclass(frozen=True, eq=False)
class Feedback:
    """`regressors` hold the response's past. Those that are `nonlinear` in it are missing from the polynomial.

    Those that are `added` come from the estimator, and not from the formula. `level` names the variable that settles
    where that is not the response: y, in diff(y) ~ lag(y).
    """

    polynomial: LagPolynomial
    regressors: tuple[str, ...]
    nonlinear: tuple[str, ...]
    added: tuple[str, ...]
    level: str | None


def feedback_of(design: Design, terms: Sequence[str]) -> Feedback:
    """The polynomial has a column for each of the `terms`, which are the design's names and then others such as rho."""
    linear, nonlinear = _earlier_responses(design)
    variable, response = series_of(design.formula.response)
    in_response = {name: rest for name, lags in linear.items() if (rest := quotient(lags, response)) is not None}
    level = None if len(in_response) == len(linear) else variable
    if level is None:
        linear, response = in_response, ONE
    in_formula = {name for names in design.formula.coding.values() for name in names}
    added = [name for name in TIME_LAGS if name in design.names and name not in in_formula]
    spatial = {f"lag.{name}": lags for name, lags in linear.items() if name in design.lagged} | {"rho": response}
    own = dict(linear)
    for name in added:
        (own if name == "tau" else spatial)[name] = LAG * response
    powers = max(len(lags.coef) for lags in (*own.values(), *spatial.values()))

    def column(lags: Polynomial | None) -> list[float]:
        coefficients: list[float] = [] if lags is None else lags.coef.tolist()
        return coefficients + [0.0] * (powers - len(coefficients))

    matrices = (np.array([column(side.get(term)) for term in terms]).reshape(-1, powers).T for side in (own, spatial))
    polynomial = LagPolynomial(np.array(column(response)), *matrices)
    return Feedback(polynomial, (*added, *linear, *nonlinear), nonlinear, tuple(added), level)


def _earlier_responses(design: Design) -> tuple[dict[str, Polynomial], tuple[str, ...]]:
    """The regressors that are polynomials in the response's variable, and those that hold its past in another way."""
    formula, linear, nonlinear = design.formula, {}, []
    variable, columns = series_of(formula.response).variable, reach(formula.response)
    for term, names in formula.coding.items():
        factors = [formula.factors[name] for name in term]
        if not any(all(reach(factor).get(column) for column in columns) for factor in factors):
            continue
        series = series_of(factors[0])
        if len(factors) == 1 and series.variable == variable:
            linear[names[0]] = series.polynomial
        else:
            nonlinear += [name for name in names if name in design.names]
    return linear, tuple(nonlinear)
