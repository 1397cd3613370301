"""Averages of the derivative matrix A^(-1) (β I + θ W) D, with A = I - rho W.

D is diagonal: how much a regressor changes in each unit when a variable does. It is I for the regressor itself.
"""

import math
from dataclasses import dataclass

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray, Sparse, sparse
from spreplicate.numerics.factor import lu_factor
from spreplicate.numerics.jacobian import Jacobian, SpatialFilter, filter_at

# Exact points lie this far apart on the logit scale of the admissible interval. A cubic spline then errs by under 1e-4.
NODE_SPACING = 0.2
FEWEST_NODES = 6
# No exact point lies nearer an end than this share of the interval, where I - rho W is close to singular.
NEAREST_END = 1e-4
# Differences of log-determinants step by at most this share of the way to a singular rho.
DIFFERENCE_STEP = 1e-3


@dataclass(frozen=True, eq=False)
class ImpactWeights:
    """Rows are the direct, indirect and total impact; columns are what β and θ contribute. `slopes` are in rho."""

    values: FloatArray
    slopes: FloatArray

    @classmethod
    def without_feedback(cls, matrix: Sparse | None, changes: FloatArray | None = None) -> "ImpactWeights":
        own = 1.0 if changes is None else float(changes.mean())
        lagged = 0.0
        if matrix is not None:
            lagged = float(np.sum(matrix.data * (1 if changes is None else changes[matrix.indices]))) / matrix.shape[0]
        return cls(_with_indirect([own, 0], [own, lagged]), np.zeros((3, 2)))

    @classmethod
    def of(cls, lag: SpatialFilter, changes: FloatArray | None = None) -> "ImpactWeights":
        """`changes` is the diagonal of D."""
        own, rho = 1.0 if changes is None else float(changes.mean()), lag.rho
        # A^(-1) = I + rho G, and dG/drho = G².
        means = [_diagonal_means(lag, changes), _row_sum_means(lag, changes)]
        values = [[own + rho * mean, mean] for mean, _ in means]
        slopes = [[mean + rho * square, square] for mean, square in means]
        return cls(_with_indirect(*values), _with_indirect(*slopes))


def _row_sum_means(lag: SpatialFilter, changes: FloatArray | None) -> tuple[float, float]:
    """The mean row sums of G D and of G² D."""
    structure = lag.jacobian.structure
    if changes is None and (root := structure.row_sum_root) is not None:
        mean = float(structure.row_sums.mean()) / (1 - lag.rho * root)
        return mean, mean * root / (1 - lag.rho * root)
    once = lag.multiplier(np.ones((len(structure.row_sums), 1)) if changes is None else changes[:, None])
    return float(once.mean()), float(lag.multiplier(once).mean())


def _diagonal_means(lag: SpatialFilter, changes: FloatArray | None) -> tuple[float, float]:
    """The means of the diagonals of G D and of G² D."""
    n = lag.matrix.shape[0]
    if changes is None:
        return lag.trace / n, lag.trace_of_square / n
    if lag.jacobian.is_dense and (dense := lag.solve.multiplier) is not None:
        return float(np.diagonal(dense) @ changes) / n, float(np.einsum("ij,ji->i", dense, dense) @ changes) / n
    if not (largest := np.abs(changes).max()) or lag.jacobian.structure.cyclic.nnz == 0:
        return 0.0, 0.0
    # Give each row its own rho. The derivative of the log-determinant in the i-th is then -G_ii.
    step = DIFFERENCE_STEP * min(lag.jacobian.survey().scale, 1 / math.sqrt(abs(lag.trace_of_square) or 1))

    def logdet(rhos: FloatArray) -> float:
        return lu_factor(sparse.eye_array(n) - sparse.diags_array(rhos) @ lag.matrix).logdet()

    def mean_at(rho: float) -> float:
        moves = step * changes / largest
        return float(largest * (logdet(rho - moves) - logdet(rho + moves)) / (2 * step * n))

    behind, ahead = mean_at(lag.rho - step), mean_at(lag.rho + step)
    return (behind + ahead) / 2, (ahead - behind) / (2 * step)


def impact_weights_along(jacobian: Jacobian, rhos: FloatArray, changes: FloatArray | None = None) -> FloatArray:
    """`ImpactWeights.values` for each of many values of rho, as a (len(rhos), 3, 2) array, from a few exact points.

    The two averages of G have a pole at each end of the interval. With the poles multiplied out they are smooth, and
    are interpolated. Beyond an end the smooth part is held constant, so only that end's pole is followed.
    """
    from scipy.interpolate import CubicSpline

    lower, upper = jacobian.end(-1), jacobian.end(+1)
    if math.isinf(upper):  # There is no pole, so any interval just around the draws serves.
        margin = (np.ptp(rhos) or jacobian.survey().scale) / 20
        lower, upper = rhos.min() - margin, rhos.max() + margin
    shares = np.clip((rhos - lower) / (upper - lower), NEAREST_END, 1 - NEAREST_END)
    positions = special.logit(shares)
    first, last = positions.min() - NODE_SPACING / 10, positions.max() + NODE_SPACING / 10
    nodes = np.linspace(first, last, max(FEWEST_NODES, int((last - first) / NODE_SPACING) + 2))
    smooth = []
    for rho in lower + (upper - lower) * special.expit(nodes):
        averages = ImpactWeights.of(filter_at(jacobian, float(rho)), changes).values[[0, 2], 1]
        smooth.append(averages * (rho - lower) * (upper - rho))
    of_theta = CubicSpline(nodes, smooth)(positions) / ((rhos - lower) * (upper - rhos))[:, None]
    own = 1.0 if changes is None else changes.mean()
    direct, total = np.stack([own + rhos[:, None] * of_theta, of_theta], axis=2).transpose(1, 0, 2)
    return np.stack([direct, total - direct, total], axis=1)


def with_unit_row_sums(values: FloatArray, rhos: FloatArray, units: int, powers: int | None) -> FloatArray:
    """A (len(rhos), 3, 2) array of weights, with the total taken as 1 + rho + rho² + ..., as if W's rows summed to 1.

    With `powers` the series stops after that many terms. The direct impact then loses its share of the rest.
    """
    rest = (rhos**powers / (1 - rhos) if powers else 0 * rhos)[:, None]
    direct = values[:, 0] - rest / units
    total = np.broadcast_to(1 / (1 - rhos[:, None]) - rest, direct.shape)
    return np.stack([direct, total - direct, total], axis=1)


def _with_indirect(direct: list[float], total: list[float]) -> FloatArray:
    return np.array([direct, np.subtract(total, direct), total])
