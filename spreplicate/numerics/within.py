"""The information matrix of a spatial model on demeaned data, and Lee and Yu's (2010) analytic bias correction.

Both treat the demeaned data as a pooled sample, as other programs do. The parameters are (β, rho, lambda, σ²), with
only those spatial ones that the model has.
"""

from collections.abc import Sequence

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.numerics.jacobian import SpatialFilter
from spreplicate.numerics.linear import periods_first, spatial_lag, stacked, units_first
from spreplicate.numerics.traces import Multiplier, exact_traces, multipliers_of


def pooled_information(
    x: FloatArray,
    beta: FloatArray,
    sigma2: float,
    lag: SpatialFilter | None,
    error: SpatialFilter | None,
    counts: tuple[int, int] | None = None,
    *,
    centred: bool = False,
) -> FloatArray:
    """`counts` replace the periods and units of `x` in the terms of the variance, as after a transformation.

    `centred` takes each period's mean out of the filtered regressors and of rho's multiplier.
    """
    (periods, units), k = counts or x.shape[:2], len(beta)
    multipliers = multipliers_of(lag, error)
    means = np.dstack([x, *([spatial_lag(lag.matrix, lag.solve_panel(x @ beta))] if lag else [])])
    if error:
        means = periods_first(error.apply(units_first(means)), means)
    if centred:
        means = means - means.mean(axis=1, keepdims=True)
    size, spatial = k + len(multipliers) + 1, slice(k, -1)
    information = np.zeros((size, size))
    information[: means.shape[2], : means.shape[2]] = stacked(means).T @ stacked(means) / sigma2
    traces = exact_traces(multipliers).both
    information[spatial, spatial] += periods * (traces - centred * _along_ones(multipliers))
    information[spatial, -1] = information[-1, spatial] = [periods * item.base.trace / sigma2 for item in multipliers]
    information[-1, -1] = periods * units / (2 * sigma2**2)
    return information


def _along_ones(multipliers: Sequence[Multiplier]) -> FloatArray:
    """The part of tr(P_i P_j + P_i' P_j) that lies along the vector of ones, for the entries of rho alone."""
    units = multipliers[0].base.matrix.shape[0]
    ones = np.full((units, 1), units**-0.5)
    forward, backward = (np.hstack([apply(ones, flag) for apply in multipliers]) for flag in (False, True))
    along = np.zeros((len(multipliers), len(multipliers)))
    along[0] = along[:, 0] = backward[:, 0] @ (forward + backward)
    return along


def time_effects_score(slopes: int, spatial: FloatArray, sigma2: float) -> FloatArray:
    """What sweeping out one period's effect takes from the expected score, under row-standardised weights."""
    return np.concatenate([np.zeros(slopes), 1 / (1 - spatial), [1 / (2 * sigma2)]])
