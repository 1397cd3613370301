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
    inverse_gram: FloatArray
    # The regressors' projection on the instruments is basis @ coordinates.
    basis: FloatArray
    coordinates: FloatArray

    @property
    def influence(self) -> FloatArray:
        """Row i is what a unit disturbance at i adds to the coefficients."""
        return self.basis @ (self.coordinates @ self.inverse_gram)


def two_stage(y: FloatArray, regressors: FloatArray, instruments: FloatArray) -> TwoStage:
    """The instruments must have full rank."""
    basis = instruments @ np.linalg.inv(triangular_factor(instruments))
    inside, lengths = basis.T @ regressors, np.sqrt(np.einsum("nk,nk->k", regressors, regressors))
    if len(inside) < regressors.shape[1] or aliased_columns(inside, lengths):
        raise EstimationError(
            "The model is not identified: the instruments add too little to the exogenous regressors. "
            "Add a regressor that varies over space, or more instruments."
        )
    second = regress(inside, y @ basis)
    return TwoStage(second.coefficients, y - regressors @ second.coefficients, second.inverse_gram, basis, inside)
