"""Maximising the likelihood of a system, under linear restrictions."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError
from spreplicate.numerics.jacobian import Jacobian
from spreplicate.numerics.likelihood import MOST_PEAKS
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.objective import Objective, Peak, distinct_peaks
from spreplicate.numerics.search import Derivatives
from spreplicate.numerics.system import SystemLikelihood

# An alternative start is tried only if it lies this share of the scale away from the best peak so far.
OTHER_START = 0.1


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

    def climb(spatial: FloatArray, logdets: Sequence[LogDet]) -> Peak:
        z = np.zeros(len(free))
        z[:count] = np.where(free[:count], spatial.ravel() @ basis[: 2 * size, :count] / shares, space.held)
        z[count:] = likelihood.least_squares(space.offset + basis @ z, basis[:, count:])
        return objective.climb(z, logdets)

    alternatives = [(g, option) for g, options in enumerate(candidates) if len(options) > 1 for option in options]

    def explore(logdets: Sequence[LogDet]) -> list[Peak]:
        peaks = [climb(np.array([options[0] for options in candidates]).T, logdets)]
        for _ in range(size):
            before = peaks[0]
            for g, option in alternatives:
                spatial = (basis @ peaks[0].point)[: 2 * size].reshape(2, size)
                if np.abs(spatial[:, g] - option).max() > OTHER_START * logdets[0].scale:
                    spatial[:, g] = option
                    peaks = distinct_peaks([*peaks, climb(spatial, logdets)])
            if peaks[0].value < before.value + 1e-6:
                break
        return peaks[:MOST_PEAKS]

    try:
        return objective.maximise(explore)[0]
    except np.linalg.LinAlgError:
        raise EstimationError("Σ became singular during the search: the likelihood is unbounded.") from None
