"""Measures of a fit that are not tests: its pseudo-R² and its regressors' condition number."""

import math

import numpy as np
import pandas as pd

from spreplicate.diagnostics.inputs import root_weights, single_equation
from spreplicate.numerics.linear import stacked
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates


@public
def pseudo_r2(fit: Estimates) -> "pd.Series[float]":
    """The measures that programs print as R² or pseudo-R² for a spatial model. They can differ widely.

    Returns
    -------
    Series
        "r2" is 1 - SSE / SST, as in GeoDa. "fitted" is the squared correlation of y with y less its residual.
        "structural" is that with rho Wy + Xβ, spreg's pseudo-R². "reduced" is that with (I - rho W)⁻¹Xβ, which is
        Stata's, and spreg's spatial pseudo-R². "nagelkerke" compares the likelihood with that of a constant, as
        spatialreg does. One that the fit does not have is NaN. Case weights enter "r2" and the fit's
        likelihood, but not the correlations or, as in spatialreg, the constant's likelihood.

    Notes
    -----
    In R: ``summary(fit, Nagelkerke = TRUE)``.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models, chapter 14. Nagelkerke (1991), Biometrika 78.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(float(sp.pseudo_r2(fit)["nagelkerke"]), 3)
    0.631
    """
    fit = single_equation(fit, "pseudo_r2")
    y, roots = fit.design.y.ravel(), root_weights(fit)

    def squared_correlation(predicted: np.ndarray) -> float:
        return float(np.corrcoef(y, predicted.ravel())[0, 1] ** 2) if np.ptp(predicted) > 1e-12 * np.ptp(y) else 0.0

    reduced = fit.statistics.get("corr2", math.nan)
    if math.isnan(reduced) and (fit.has_spillovers or not fit.rho) and len(fit.design.y) == 1:
        # Predictions come in the caller's row order, and y is in the weights'.
        ranks = np.argsort(np.argsort(fit.design.layout.rows[0]))
        reduced = squared_correlation(fit.predict(kind="reduced").to_numpy()[ranks])
    of_constant = -len(y) / 2 * (math.log(2 * math.pi * y.var()) + 1)
    measures = {
        "r2": fit.rsquared,
        "fitted": squared_correlation(fit.design.y - fit.innovations / roots),
        "structural": squared_correlation(fit.design.y - fit.disturbances),
        "reduced": reduced,
        "nagelkerke": math.nan if fit.transformation else 1 - math.exp(2 * (of_constant - fit.llf) / len(y)),
    }
    return pd.Series(measures)


@public
def condition_number(fit: Estimates) -> float:
    """How nearly collinear the regressors are, each scaled to unit length. Above 30 is a common warning sign.

    Returns
    -------
    float

    Notes
    -----
    In R: ``kappa(x, exact = TRUE)`` of the scaled columns. GeoDa prints it as the multicollinearity condition number.

    References
    ----------
    Belsley, Kuh and Welsch (1980), Regression Diagnostics.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(sp.condition_number(sp.ols("CRIME ~ INC + HOVAL", data)), 3)
    6.542
    """
    fit = single_equation(fit, "condition_number")
    x = stacked(root_weights(fit)[..., None] * fit.design.x)
    return float(np.linalg.cond(x / np.linalg.norm(x, axis=0)))
