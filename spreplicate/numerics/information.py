"""The covariance of maximum-likelihood estimates: that of (β, the nonlinear parameters), with σ² profiled out."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import BoolArray, FloatArray
from spreplicate.errors import EstimationError
from spreplicate.numerics.likelihood import Likelihood
from spreplicate.numerics.linear import regress, stacked, symmetric_inverse
from spreplicate.numerics.traces import Multiplier, Probing, Traces, with_traces

# A central difference with this relative step loses about 1e-10 to truncation and as much to rounding.
DRIFT_STEP = 1e-5


@dataclass(frozen=True)
class Covariance:
    """`free` marks the nonlinear parameters that vary; a held one, or one on its bound, has no variance."""

    gls: FloatArray
    free: BoolArray

    def assemble(self, information: FloatArray, drift: FloatArray) -> FloatArray:
        """Add the nonlinear parameters' uncertainty to that of GLS.

        `drift` is how β moves with them: a column for each, or a vector for the first alone, which is rho.
        """
        k, size, block = len(self.gls), len(self.free), np.ix_(self.free, self.free)
        nonlinear = np.zeros((size, size))
        try:
            nonlinear[block] = symmetric_inverse(information[block])
        except np.linalg.LinAlgError:
            raise EstimationError(
                "The information matrix is singular: the spatial parameters are not identified."
            ) from None
        loading = np.vstack([np.zeros((k, size)), np.eye(size)])
        columns = drift[:, None] if drift.ndim == 1 else drift
        loading[:k, : columns.shape[1]] = columns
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
    *,
    exact: bool = False,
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
    roots: FloatArray = np.zeros(spatial)
    if likelihood.drops_unit_root:
        # The multipliers then act only on the space orthogonal to ι.
        along = np.full((units + 1, 1), (units + 1) ** -0.5)
        images = np.hstack([multiplier(along, True) for multiplier in multipliers])
        roots = (along.T @ images)[0]
        constant[:spatial, :spatial] -= periods * (np.outer(roots, roots) + images.T @ images)

    def covariance(traces: Traces) -> FloatArray:
        information, own = constant.copy(), traces.own - roots
        information[:spatial, :spatial] += periods * traces.both
        with_variance = periods * own
        if size > spatial:  # ln θ
            information[-1, -1] = 2 * units
            information[-1, :-1] = information[:-1, -1] = -2 * own
            with_variance = np.append(with_variance, -units)
        return parts.assemble(information - 2 * np.outer(with_variance, with_variance) / likelihood.n, drift)

    return with_traces(multipliers, covariance, exact=exact)


def observed_covariance(
    likelihood: Likelihood, point: FloatArray, curvature: FloatArray, parts: Covariance
) -> tuple[FloatArray, float]:
    """Invert the observed Hessian of the full likelihood. Returns the covariance, and the variance of σ².

    β and σ² maximise the likelihood for given nonlinear parameters. So the inverse has, for those parameters, the
    inverse `curvature` of the profile likelihood, and β and σ² inherit that uncertainty through their derivatives.
    """

    def profiled(at: FloatArray) -> FloatArray:
        return np.append(likelihood.coefficients(at)[0], likelihood.parts(at[None])[0, 0] / likelihood.n)

    drift = np.zeros((len(parts.gls) + 1, len(point)))
    for j in np.flatnonzero(parts.free):
        step = DRIFT_STEP * likelihood.scales[j] * np.eye(len(point))[j]
        drift[:, j] = (profiled(point + step) - profiled(point - step)) / (2 * step[j])
    covariance = parts.assemble(curvature, drift[:-1])
    nonlinear = covariance[len(parts.gls) :, len(parts.gls) :]
    sigma2 = profiled(point)[-1]
    return covariance, float(2 * sigma2**2 / likelihood.n + drift[-1] @ nonlinear @ drift[-1])
