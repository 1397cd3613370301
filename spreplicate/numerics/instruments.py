"""Two-stage least squares."""

from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError
from spreplicate.numerics.linear import aliased_columns, regress, triangular_factor


@dataclass(frozen=True)
class TwoStage:
    coefficients: FloatArray
    residuals: FloatArray
    projected: FloatArray
    inverse_gram: FloatArray

    @property
    def influence(self) -> FloatArray:
        """Row i is what a unit disturbance at i adds to the coefficients."""
        return self.projected @ self.inverse_gram

    def robust_covariance(self) -> FloatArray:
        weighted = self.influence * self.residuals[:, None]
        return weighted.T @ weighted


def two_stage(y: FloatArray, regressors: FloatArray, instruments: FloatArray) -> TwoStage:
    """The instruments must have full rank."""
    count = instruments.shape[1]
    factor = triangular_factor(np.column_stack([instruments, regressors, y]))
    inside = factor[:count, count:]
    if count < regressors.shape[1] or aliased_columns(inside[:, :-1], np.linalg.norm(factor[:, count:-1], axis=0)):
        raise EstimationError(
            "The model is not identified: the instruments add too little to the exogenous regressors. "
            "Add a regressor that varies over space, or more instruments."
        )
    second = regress(inside[:, :-1], inside[:, -1])
    projected = instruments @ np.linalg.solve(factor[:count, :count], inside[:, :-1])
    return TwoStage(second.coefficients, y - regressors @ second.coefficients, projected, second.inverse_gram)
