"""Averages of the derivative matrix A^(-1) (β I + θ W), with A = I - rho W."""

from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.jacobian import SpatialFilter


@dataclass(frozen=True, eq=False)
class ImpactWeights:
    """Rows are the direct, indirect and total impact; columns are what β and θ contribute. `slopes` are in rho."""

    values: FloatArray
    slopes: FloatArray

    @classmethod
    def without_feedback(cls, matrix: Sparse | None) -> "ImpactWeights":
        mean_row_sum = 0 if matrix is None else matrix.data.sum() / matrix.shape[0]
        return cls(_with_indirect([1, 0], [1, mean_row_sum]), np.zeros((3, 2)))

    @classmethod
    def of(cls, lag: SpatialFilter) -> "ImpactWeights":
        # A^(-1) = I + rho G, and dG/drho = G².
        n, rho = lag.matrix.shape[0], lag.rho
        spread = lag.multiplier(np.ones((n, 1)))
        means = [(lag.trace / n, lag.trace_of_square / n), (float(spread.mean()), float(lag.multiplier(spread).mean()))]
        values = [[1 + rho * mean, mean] for mean, _ in means]
        slopes = [[mean + rho * square, square] for mean, square in means]
        return cls(_with_indirect(*values), _with_indirect(*slopes))


def _with_indirect(direct: list[float], total: list[float]) -> FloatArray:
    return np.array([direct, np.subtract(total, direct), total])
