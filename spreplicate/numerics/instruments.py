"""Two-stage least squares."""

from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError
from spreplicate.numerics.linear import aliased_columns, column_lengths, regress, row_blocks, triangular_factor


@dataclass(frozen=True)
class TwoStage:
    coefficients: FloatArray
    residuals: FloatArray
    inverse_gram: FloatArray
    # instruments @ to_basis is orthonormal, and the regressors' projection on it has these coordinates.
    instruments: FloatArray
    to_basis: FloatArray
    coordinates: FloatArray

    @property
    def projected(self) -> FloatArray:
        """The regressors as the instruments predict them."""
        return self.instruments @ self.to_basis @ self.coordinates

    @property
    def influence(self) -> FloatArray:
        """Row i is what a unit disturbance at i adds to the coefficients."""
        return self.instruments @ self.to_basis @ (self.coordinates @ self.inverse_gram)


def two_stage(
    y: FloatArray, regressors: FloatArray, instruments: FloatArray, factor: FloatArray | None = None
) -> TwoStage:
    """The instruments must have full rank. `factor` is their triangular factor, if the caller has it."""
    to_basis = np.linalg.inv(triangular_factor(instruments) if factor is None else factor)
    inside, response = np.zeros((len(to_basis), regressors.shape[1])), np.zeros(len(to_basis))
    for rows in row_blocks(len(y)):
        basis = to_basis.T @ instruments[rows].T
        inside += basis @ regressors[rows]
        response += basis @ y[rows]
    if len(inside) < regressors.shape[1] or aliased_columns(inside, column_lengths(regressors)):
        raise EstimationError(
            "The model is not identified: the instruments add too little to the exogenous regressors. "
            "Add a regressor that varies over space, or more instruments."
        )
    second = regress(inside, response)
    residuals = y - regressors @ second.coefficients
    return TwoStage(second.coefficients, residuals, second.inverse_gram, instruments, to_basis, inside)
