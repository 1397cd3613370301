"""The likelihood of a spatial lag model with some units set aside as outliers.

A recording error leaves the true y unknown, in the unit's own equation and in its neighbours'. A shock is real, and
leaves only the unit's own equation unknown. Either way the unknowns enter Ay - Xβ through some columns D, of A or of I,
and integrating them out gives ln|A| - ln|D'D| / 2 - ((n - m) / 2) ln SSE, with D among the regressors.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, sparse
from spreplicate.numerics.factor import lu_factor
from spreplicate.numerics.jacobian import Jacobian
from spreplicate.numerics.linear import regress
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.objective import Objective, Peak
from spreplicate.numerics.search import Derivatives, central_differences, local_maxima


@dataclass(frozen=True)
class TrimmedFit:
    rho: float
    variance: float
    llf: float
    # y with each recording error replaced by its expectation given the other units
    cleaned: FloatArray


def fit_trimmed(
    y: FloatArray, x: FloatArray, jacobian: Jacobian, outliers: IntArray, *, recording_errors: bool
) -> TrimmedFit:
    n, matrix = len(y), jacobian.matrix
    base = y.copy()
    if recording_errors:
        base[outliers] = np.median(y)  # Any value would do, but a gross one would cost digits.
    own, lagged = sparse.eye_array(n, format="csc")[:, outliers], matrix.tocsc()[:, outliers]

    def concentrate(rho: float) -> tuple[float, FloatArray]:
        columns, penalty = np.column_stack([x, base - rho * (matrix @ base)]), 0.0
        loadings = np.zeros((0, columns.shape[1]))
        if len(outliers):
            unknown = own - rho * recording_errors * lagged
            factor = lu_factor(unknown.T @ unknown)
            loadings, penalty = factor.solve(unknown.T @ columns, False), factor.logdet() / 2
            columns = columns - unknown @ loadings
        regression = regress(columns[:, :-1], columns[:, -1])
        value = -(n - len(outliers)) / 2 * np.log(np.sum(regression.residuals**2)) - penalty
        return float(value), loadings[:, -1] - loadings[:, :-1] @ regression.coefficients

    def heights(points: FloatArray) -> FloatArray:
        return np.array([[concentrate(rho)[0]] for rho in points[:, 0]])

    step = np.array([2e-5 * jacobian.survey().scale])

    def smooth(point: FloatArray) -> Derivatives:
        value, gradient, hessian = central_differences(heights, point, step)
        return float(value[0]), gradient[0], hessian[0]

    def explore(logdets: Sequence[LogDet]) -> list[Peak]:
        grid = logdets[0].grid(16)[:, None]
        starts = local_maxima(heights(grid) + logdets[0](grid), 2)
        return [objective.climb(grid[start], logdets) for start in starts]

    objective = Objective(smooth, [jacobian], [1], np.ones(1, dtype=bool))
    peak = objective.maximise(explore)[0]
    cleaned = base.copy()
    if recording_errors:
        cleaned[outliers] -= concentrate(float(peak.point[0]))[1]
    return TrimmedFit(float(peak.point[0]), float(-1 / peak.hessian[0, 0]), peak.value, cleaned)
