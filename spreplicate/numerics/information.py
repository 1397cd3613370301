"""The covariance of maximum-likelihood estimates: that of (β, the nonlinear parameters), with σ² profiled out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import BoolArray, FloatArray
from spreplicate.errors import EstimationError
from spreplicate.numerics.likelihood import Likelihood
from spreplicate.numerics.linear import regress, stacked, symmetric_inverse
from spreplicate.numerics.traces import Multiplier, Probing, with_traces


@dataclass(frozen=True)
class Covariance:
    """`free` marks the nonlinear parameters that vary; a held one, or one on its bound, has no variance."""

    gls: FloatArray
    free: BoolArray

    def assemble(self, information: FloatArray, drift: FloatArray) -> FloatArray:
        """Add the nonlinear parameters' uncertainty to that of GLS. `drift` is how β moves with the first, rho."""
        k, size, block = len(self.gls), len(self.free), np.ix_(self.free, self.free)
        nonlinear = np.zeros((size, size))
        try:
            nonlinear[block] = symmetric_inverse(information[block])
        except np.linalg.LinAlgError:
            raise EstimationError(
                "The information matrix is singular: the spatial parameters are not identified."
            ) from None
        loading = np.vstack([np.zeros((k, size)), np.eye(size)])
        loading[:k, :1] = drift[:, None]
        covariance: FloatArray = loading @ nonlinear @ loading.T
        covariance[:k, :k] += self.gls
        return covariance


def expected_covariance(
    likelihood: Likelihood,
    point: FloatArray,
    sigma2: float,
    parts: Covariance,
    multipliers: Sequence[Multiplier],
    lagged_mean: FloatArray | None,
) -> tuple[FloatArray, Probing]:
    """Invert the information matrix. `lagged_mean` is E[Wy], for a model with rho."""
    _, lam, theta = map(float, likelihood.unpack(point))
    size, spatial, periods, units = len(point), len(multipliers), likelihood.periods, likelihood.units
    constant = np.zeros((size, size))
    drift: FloatArray = np.zeros(len(parts.gls))
    if lagged_mean is not None:
        whitened = stacked(likelihood.disturbances.whiten(np.dstack([likelihood.x, lagged_mean]), lam, theta))
        regression = regress(whitened[:, :-1], whitened[:, -1])
        constant[0, 0], drift = regression.residuals @ regression.residuals / sigma2, -regression.coefficients
    traces = np.array([multiplier.base.trace for multiplier in multipliers])
    if likelihood.drops_unit_root:
        # The multipliers then act only on the space orthogonal to ι.
        along = np.full((units + 1, 1), (units + 1) ** -0.5)
        images = np.hstack([multiplier(along, True) for multiplier in multipliers])
        roots = (along.T @ images)[0]
        traces = traces - roots
        constant[:spatial, :spatial] -= periods * (np.outer(roots, roots) + images.T @ images)
    with_variance = periods * traces
    if size > spatial:
        constant[-1, -1] = 2 * units
        constant[-1, :-1] = constant[:-1, -1] = -2 * traces
        with_variance = np.append(with_variance, -units)
    constant -= 2 * np.outer(with_variance, with_variance) / likelihood.n

    def covariance(products: FloatArray, cross_products: FloatArray) -> FloatArray:
        return parts.assemble(constant + np.pad(periods * (products + cross_products), (0, size - spatial)), drift)

    return with_traces(multipliers, covariance) if spatial else (parts.assemble(constant, drift), Probing())
