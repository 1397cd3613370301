"""Moran's I, and the Moran scatterplot."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from spreplicate.arrays import FloatArray
from spreplicate.design.layout import Layout
from spreplicate.diagnostics.inputs import (
    AS_A_VARIABLE,
    is_weighted_least_squares,
    root_weights,
    variable_design,
    weights_for,
)
from spreplicate.diagnostics.permutation import from_draws, from_moments, permuted
from spreplicate.errors import EstimationError, OptionError, check_choice
from spreplicate.numerics.dependence import ResidualSpace
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.quadratic_ratio import exact_deviate, saddlepoint_deviate
from spreplicate.reference.decorators import public
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import ALTERNATIVES, TestResult, normal_pvalue
from spreplicate.weights.core import Weights

METHODS = ("randomisation", "normality", "permutation", "exact", "saddlepoint")
# The exact distribution takes every eigenvalue of a dense matrix with a row for each observation.
MOST_EXACT = 5000
_DEVIATES = {"exact": exact_deviate, "saddlepoint": saddlepoint_deviate}


@public
def moran(
    values: Any,
    w: Weights | None = None,
    *,
    method: str | None = None,
    alternative: str = "greater",
    ids: Any = None,
    reps: int = 999,
    seed: int | None = 0,
    missing: str = "refuse",
    islands: str = "refuse",
) -> TestResult:
    """Moran's I: whether neighbours have like values.

    Parameters
    ----------
    values : array or Series or Fit
        A variable, or a fit for its residuals. Those are scaled by the roots of any case weights.
    method : {"randomisation", "normality", "permutation", "exact", "saddlepoint"} or None
        The null distribution. None means the exact moments for least-squares residuals, and otherwise
        "randomisation". The last two give the whole distribution under normal errors, for up to 5,000 observations.
    reps : int
        The number of permutations.

    Returns
    -------
    TestResult
        `statistic` is I. It also has `expectation`, `variance` and `z`.

    Notes
    -----
    In R: ``spdep::moran.test``, ``moran.mc``, ``lm.morantest``, ``lm.morantest.exact`` and ``lm.morantest.sad``.

    References
    ----------
    Cliff and Ord (1981), Spatial Processes. Tiefelsdorf (2002), Geographical Analysis 34.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> test = sp.moran(data["CRIME"], w, ids=data["POLYID"])
    >>> round(test.statistic, 4), round(test.z, 2)
    (0.5002, 5.59)
    """
    check_choice("alternative", alternative, ALTERNATIVES)
    check_choice("method", method, (None, *METHODS))
    is_regression = isinstance(values, Fit) and (values.is_least_squares or is_weighted_least_squares(values))
    if is_regression and method not in ("randomisation", "permutation"):
        x = root_weights(values)[..., None] * values.design.x
        space = ResidualSpace(x, weights_for(values, w).sparse, values.effects)
        return _under_normal_errors(
            "Moran's I of residuals", space, values.innovations, method, alternative, values.design.layout
        ).noting(*values.classical_cautions)
    observed, weights, layout = _observations(values, w, ids, missing, islands)
    method, centred = method or "randomisation", observed - observed.mean()
    space, name = ResidualSpace(np.ones((*observed.shape, 1)), weights.sparse), f"Moran's I under {method}"
    statistic = float(space.moran(centred[..., None])[0])
    if method == "permutation":
        draws = permuted(
            lambda orders: space.moran(centred.ravel()[orders].reshape(*centred.shape, -1)), centred.size, reps, seed
        )
        result = from_draws(name, statistic, draws, alternative, layout)
    elif method in _DEVIATES:
        result = _under_normal_errors("Moran's I", space, centred, method, alternative, layout)
    else:
        result = from_moments(name, statistic, _moments(centred, weights, method), alternative, layout)
    return result.noting(AS_A_VARIABLE) if isinstance(values, Fit) else result


def _under_normal_errors(
    name: str, space: ResidualSpace, residuals: FloatArray, method: str | None, alternative: str, layout: Layout
) -> TestResult:
    statistic = float(space.moran(residuals[..., None])[0])
    test = from_moments(name, statistic, space.moran_moments(), alternative, layout)
    if method not in _DEVIATES:
        return test
    if residuals.size > MOST_EXACT:
        raise OptionError(
            f'method="{method}" needs a dense matrix, and is refused beyond {MOST_EXACT:,} observations. '
            "With so many, the default is accurate."
        )
    z = _DEVIATES[method](space.moran_roots(), statistic)
    return replace(
        test, name=f"{name}, {method}", pvalue=normal_pvalue(z, alternative), details={**test.details, "z": z}
    )


def _observations(
    values: Any, w: Weights | None, ids: Any, missing: str, islands: str
) -> tuple[FloatArray, Weights, Layout]:
    if isinstance(values, Fit):
        return values.innovations, weights_for(values, w), values.design.layout
    design = variable_design(values, w, ids, missing, islands)
    return design.y, design.w, design.layout


def _moments(centred: FloatArray, weights: Weights, method: str) -> tuple[float, float]:
    periods = len(centred)
    n = periods * (weights.n - len(weights.islands))
    if n < 4:
        raise EstimationError("Moran's test needs at least 4 units with neighbours.")
    s0, s1, s2 = periods * weights.s0, periods * weights.s1, periods * weights.s2
    if method == "normality":
        square = (n**2 * s1 - n * s2 + 3 * s0**2) / ((n**2 - 1) * s0**2)
    else:
        kurtosis = float(np.mean(centred**4) / np.mean(centred**2) ** 2)
        square = n * ((n**2 - 3 * n + 3) * s1 - n * s2 + 3 * s0**2) - kurtosis * (
            (n**2 - n) * s1 - 2 * n * s2 + 6 * s0**2
        )
        square /= (n - 1) * (n - 2) * (n - 3) * s0**2
    return -1 / (n - 1), square - 1 / (n - 1) ** 2


@public
def moran_scatter(
    values: Any, w: Weights | None = None, *, ids: Any = None, missing: str = "refuse", islands: str = "refuse"
) -> pd.DataFrame:
    """The points of the Moran scatterplot, in the caller's row order.

    Parameters
    ----------
    values : array or Series or Fit
        A variable, or a fit for its residuals.

    Returns
    -------
    DataFrame
        The values and their lags, plain and standardised. `quadrant` is HH, LL, HL or LH (the unit, then its
        neighbours), `outlier` marks the last two, and `influential` the points with undue influence on the line.

    Notes
    -----
    In R: ``spdep::moran.plot``.

    References
    ----------
    Anselin (1996), The Moran scatterplot as an ESDA tool.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> points = sp.moran_scatter(data["CRIME"], w, ids=data["POLYID"])
    >>> points["quadrant"].value_counts().to_dict()
    {'HH': 21, 'LL': 20, 'LH': 5, 'HL': 3}
    """
    observed, weights, layout = _observations(values, w, ids, missing, islands)
    if observed.size < 5:
        raise OptionError("A Moran scatterplot needs at least 5 values.")
    z = (observed - observed.mean()) / observed.std(ddof=1)
    lag_z, lag = spatial_lag(weights.sparse, z), spatial_lag(weights.sparse, observed)
    units = np.broadcast_to(np.arange(weights.n), z.shape)
    columns = {"id": units, "value": observed, "lag": lag, "z": z, "lag_z": lag_z}
    columns["influential"] = _influential(observed.ravel(), lag.ravel()).reshape(z.shape)
    table = pd.DataFrame({name: layout.to_caller(column) for name, column in columns.items()})
    linked = weights.cardinalities[table["id"].to_numpy()] > 0
    quadrant = np.strings.add(np.where(table["z"] > 0, "H", "L"), np.where(table["lag_z"] > 0, "H", "L"))
    return table.assign(
        id=weights.index[table["id"].to_numpy()],
        quadrant=np.where(linked, quadrant, "island"),
        outlier=table["z"] * table["lag_z"] < 0,
    )


def _influential(x: FloatArray, y: FloatArray) -> Any:
    """The usual cut-offs on leverage, DFBETAS, DFFITS, the covariance ratio and Cook's distance, for a simple line."""
    n, regressors = len(x), np.column_stack([np.ones(len(x)), x])
    pseudo_inverse = np.linalg.pinv(regressors)
    leverage = np.einsum("ij,ji->i", regressors, pseudo_inverse)
    residuals = y - regressors @ (pseudo_inverse @ y)
    with np.errstate(all="ignore"):  # A point with leverage 1 has no deleted residual; its leverage flags it.
        deleted, variance = residuals / (1 - leverage), residuals @ residuals / (n - 2)
        deviation = np.sqrt(((n - 2) * variance - residuals * deleted) / (n - 3))
        dfbetas = pseudo_inverse * deleted / deviation / np.linalg.norm(pseudo_inverse, axis=1, keepdims=True)
        return (
            (np.abs(dfbetas) > 1).any(axis=0)
            | (np.abs(deleted) * np.sqrt(leverage) / deviation > 3 * np.sqrt(2 / (n - 2)))
            | (np.abs(1 - (deviation**2 / variance) ** 2 / (1 - leverage)) > 6 / (n - 2))
            | (special.fdtr(2, n - 2, deleted**2 * leverage / (2 * variance)) > 0.5)
            | (leverage > 6 / n)
        )
