"""Maximising the likelihood of a system, under linear restrictions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError
from spreplicate.numerics.jacobian import Jacobian
from spreplicate.numerics.search import Derivatives, Objective, Peak
from spreplicate.numerics.system import SystemLikelihood


@dataclass(frozen=True, eq=False)
class Parametrisation:
    """The likelihood's point is `offset + basis @ z`. z starts with the spatial parameters, one for each Jacobian.

    A column of the basis with several ones is a parameter that equations share. `held` is NaN for a free one.
    """

    basis: FloatArray
    offset: FloatArray
    jacobians: Sequence[Jacobian]
    held: FloatArray


def maximise_system(
    likelihood: SystemLikelihood,
    space: Parametrisation,
    candidates: Sequence[Sequence[FloatArray]],
    emphasis: float = 1.0,
) -> Peak:
    """`candidates[g]` are starting values of (rho_g, lambda_g), the most promising first. `emphasis` scales the
    log-determinants, which is what another divisor of Σ amounts to.

    With both terms an equation can have two peaks, so the alternatives are tried one equation at a time.
    """
    size, count, basis = likelihood.size, len(space.jacobians), space.basis

    def smooth(z: FloatArray) -> Derivatives:
        value, gradient, hessian = likelihood.derivatives(space.offset + basis @ z)
        return value, basis.T @ gradient, basis.T @ hessian @ basis

    shares = basis[: 2 * size, :count].sum(axis=0)
    free = np.concatenate([np.isnan(space.held), np.ones(basis.shape[1] - count, dtype=bool)])
    objective = Objective(
        smooth, space.jacobians, (emphasis * shares).tolist(), free, [(-np.inf, np.inf)] * (len(free) - count)
    )
    surveys = [jacobian.survey() for jacobian in space.jacobians]

    def climb(spatial: FloatArray) -> Peak:
        z = np.zeros(len(free))
        z[:count] = np.where(free[:count], spatial.ravel() @ basis[: 2 * size, :count] / shares, space.held)
        z[count:] = likelihood.least_squares(space.offset + basis @ z, basis[:, count:])
        return objective.climb(z, surveys)

    try:
        best = climb(np.array([options[0] for options in candidates]).T)
        for _ in range(size):
            before = best
            for g, option in (
                (g, option) for g, options in enumerate(candidates) if len(options) > 1 for option in options
            ):
                spatial = (basis @ best.point)[: 2 * size].reshape(2, size)
                if np.abs(spatial[:, g] - option).max() > 0.1 * surveys[0].upper:
                    spatial[:, g] = option
                    if (trial := climb(spatial)).value > best.value + 1e-6:
                        best = trial
            if best is before:
                break
        return objective.sharpen(best)
    except np.linalg.LinAlgError:
        raise EstimationError("Σ became singular during the search: the likelihood is unbounded.") from None
