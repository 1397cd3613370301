"""The sandwich covariance of a panel's maximum-likelihood estimates, with each unit as a cluster."""

from functools import cache

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.likelihood import Likelihood
from spreplicate.numerics.linear import stacked, symmetric_inverse

# Central differences step by this share of a standard error. The residuals are all but linear, so it can be long.
STEP = 1e-2


def clustered_covariance(likelihood: Likelihood, estimates: FloatArray, errors: FloatArray) -> FloatArray:
    """Of (β, the likelihood's nonlinear parameters, σ²), whose rough standard `errors` set the scale.

    Each unit takes an equal share of the log-determinants. Baltagi's form, which has no residuals by unit, is not
    covered.
    """
    k, units = likelihood.x.shape[2], likelihood.y.shape[1]
    steps = np.diag(STEP * errors)

    @cache
    def whitened(lam: float, theta: float) -> FloatArray:
        """[X, Wy, y]. Most steps leave lambda and θ alone, and so share these."""
        return likelihood.disturbances.whiten(np.dstack([likelihood.x, likelihood.lagged_y, likelihood.y]), lam, theta)

    def residuals(point: FloatArray) -> FloatArray:
        rho, lam, theta = map(float, likelihood.unpack(point[k:-1]))
        return np.reshape(stacked(whitened(lam, theta)) @ np.append(-point[:k], [-rho, 1]), likelihood.y.shape)

    def scores(point: FloatArray) -> FloatArray:
        """A row for each parameter and a column for each unit."""
        own, sigma2 = residuals(point), point[-1]
        slopes = np.array([(residuals(point + step) - residuals(point - step)) / (2 * step.sum()) for step in steps])
        rows = -np.einsum("pti,ti->pi", slopes, own) / sigma2
        for j, jacobian in enumerate(likelihood.jacobians):
            rows[k + j] -= likelihood.periods * filter_at(jacobian, float(point[k + j])).trace / units
        rows[-2] += "log_theta" in likelihood.names
        rows[-1] = (np.sum(own**2, axis=0) / sigma2 - likelihood.n / units) / (2 * sigma2)
        return np.asarray(rows)

    changes = [(scores(estimates + step) - scores(estimates - step)).sum(axis=1) / (2 * step.sum()) for step in steps]
    influence = symmetric_inverse(-(np.array(changes) + np.transpose(changes)) / 2) @ scores(estimates)
    return np.asarray(units / (units - 1) * influence @ influence.T)
