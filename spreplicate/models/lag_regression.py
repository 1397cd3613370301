"""The spatial lag model by least squares, with Wy as an ordinary regressor."""

from dataclasses import dataclass, fields, replace
from typing import Unpack

import numpy as np
import pandas as pd

from spreplicate.design.core import Design, Durbin, build_design
from spreplicate.errors import FormulaError, check_choice
from spreplicate.models.checks import with_effects
from spreplicate.models.linear import LinearOptions, fit_linear
from spreplicate.models.standard_errors import ErrorChoice
from spreplicate.numerics.linear import spatial_lag
from spreplicate.reference.decorators import public
from spreplicate.results.fit import Fit
from spreplicate.weights.core import Weights

LAG_NAME = "Wy"
_BIASED = (
    "Wy is correlated with the error, so these estimates are biased at any sample size. Prefer sar or s2sls. The "
    "log-likelihood lacks ln|I - rho W|, so neither it nor AIC can be compared with those of another model."
)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LagRegression(Fit):
    # The same fit as a linear model with the regressor "Wy", on which the least-squares diagnostics work
    regression: Fit

    @property
    def as_linear(self) -> Fit:
        return self.regression

    def restated(self, regression: Fit) -> "LagRegression":
        """With another fit of the same regression, such as one with other standard errors."""
        return _as_lag_model(regression, self.design)


def _as_lag_model(regression: Fit, design: Design) -> LagRegression:
    own = {
        "estimator": "ols_wy",
        "title": "Spatial lag model, least squares on Wy",
        "design": design,
        "terms": pd.Index([*design.names, "rho"]),
        # The regression's corr2 credits Wy, which that statistic of a lag model does not.
        "statistics": {name: value for name, value in regression.statistics.items() if name != "corr2"},
        "notes": (*regression.notes, _BIASED),
        "cautions": (*regression.cautions, _BIASED),
    }
    inherited = {field.name: getattr(regression, field.name) for field in fields(Fit)}
    return LagRegression(**{**inherited, **own}, regression=regression)


@public
def ols_wy(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    durbin: Durbin = False,
    effects: str = "pooled",
    vcov: str = "classical",
    count_effects: bool = True,
    **rows: Unpack[LinearOptions],
) -> LagRegression:
    """The spatial lag model by least squares, with Wy as an ordinary regressor: y = rho Wy + Xβ + ε.

    It is biased at any sample size, and is offered to reproduce work that used it. Prefer `sar` or `s2sls`.

    Parameters
    ----------
    vcov : {"classical", "HC0", "HC1", "HC2", "HC3", "cluster"}
        The standard errors: classical, White's in four forms, or clustered by a panel's unit with no small-sample
        factor.

    Returns
    -------
    Fit
        Its `regression` is the same fit as a linear model, for the least-squares tests.

    Notes
    -----
    In R: ``lm`` with ``spdep::lag.listw(listw, y)`` among the regressors.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(sp.ols_wy("CRIME ~ INC + HOVAL", data, w, id="POLYID").rho, 4)
    0.5488
    """
    check_choice("vcov", vcov, ("classical", "HC0", "HC1", "HC2", "HC3", "cluster"))
    design = with_effects(build_design(formula, data, w, durbin=durbin, **rows), effects)
    if LAG_NAME in design.names:
        raise FormulaError(f'ols_wy adds the lag of the response by itself. Remove "{LAG_NAME}" from the formula.')
    x = np.dstack([design.x, spatial_lag(design.w.sparse, design.y)])
    errors = ErrorChoice(vcov, count_effects=count_effects)
    regression = fit_linear(
        "ols", replace(design, x=x, names=(*design.names, LAG_NAME), lagged=()), effects, errors=errors
    )
    return _as_lag_model(regression, design)
