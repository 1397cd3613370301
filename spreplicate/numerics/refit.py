"""Maximum likelihood for many responses that share X and W.

Each function takes (periods, units, samples) responses. It returns estimates and standard errors, both as (samples,
parameters), with β first. The errors are from the profile likelihood's curvature, which needs no traces.
"""

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.linear import orthonormal_basis, qr_triangles, spatial_lag, stacked
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.omega import demean
from spreplicate.numerics.search import best_lag, maximise_each


def _dots(left: FloatArray, right: FloatArray) -> FloatArray:
    return np.asarray(np.einsum("nb,nb->b", left, right))


def _split(
    y: FloatArray, matrix: Sparse, effects: str, basis: FloatArray
) -> tuple[FloatArray, FloatArray, FloatArray, FloatArray, FloatArray]:
    """The coordinates of y and Wy in the basis, and the triangular factor (a, b; 0, c) of what is left of [Wy, y]."""
    own, lagged = (stacked(demean(values, effects)) for values in (y, spatial_lag(matrix, y)))
    own_inside, lagged_inside = basis.T @ own, basis.T @ lagged
    own, lagged = own - basis @ own_inside, lagged - basis @ lagged_inside
    length = np.sqrt(_dots(lagged, lagged))
    along = _dots(lagged, own) / length
    return own_inside, lagged_inside, length, along, np.sqrt(np.maximum(_dots(own, own) - along**2, 0))


def refit_lag(
    y: FloatArray, x: FloatArray, matrix: Sparse, logdet: LogDet, effects: str, size: tuple[int, int]
) -> tuple[FloatArray, FloatArray]:
    """`size` is the likelihood's count of periods and of units."""
    periods, units = size
    basis, triangle = np.linalg.qr(stacked(demean(x, effects)))
    own, lagged, length, along, across = _split(y, matrix, effects, basis)
    centre, floor = along / length, (across / length) ** 2
    rho = best_lag(centre, floor, logdet, units)
    spread = (rho - centre) ** 2 + floor
    rho_variance = 1 / (periods * (units * (2 * floor - spread) / spread**2 - logdet(rho, 2)))
    inverse = np.linalg.inv(triangle)
    gls = np.sum(inverse**2, axis=1)[:, None] * length**2 * spread / (periods * units)
    variances = np.vstack([gls + (inverse @ lagged) ** 2 * rho_variance, rho_variance])
    return np.vstack([inverse @ (own - rho * lagged), rho]).T, np.sqrt(variances).T


def refit_error(
    y: FloatArray, x: FloatArray, matrix: Sparse, logdet: LogDet, effects: str, size: tuple[int, int]
) -> tuple[FloatArray, FloatArray]:
    """With time effects, W must have constant row sums, so that filtering leaves the dummies' span alone."""
    (periods, units), k, samples = size, x.shape[2], y.shape[2]
    plain, lagged = (stacked(demean(values, effects)) for values in (x, spatial_lag(matrix, x)))
    basis = orthonormal_basis(np.hstack([plain, lagged]))
    own_inside, lagged_inside, length, along, across = _split(y, matrix, effects, basis)
    # A few rows for each sample with the cross-products of [X, y], and of [WX, Wy]
    rows = np.zeros((2, samples, basis.shape[1] + 2, k + 1))
    rows[0, :, :-2, :k], rows[1, :, :-2, :k] = basis.T @ plain, basis.T @ lagged
    rows[0, :, :, k] = np.vstack([own_inside, along, across]).T
    rows[1, :, :-1, k] = np.vstack([lagged_inside, length]).T

    def factors(lam: FloatArray) -> FloatArray:
        return qr_triangles(rows[0] - lam[..., None, None] * rows[1])

    def height(lam: FloatArray) -> FloatArray:
        return -units * np.log(np.abs(factors(lam)[:, k, k]))

    step = 1e-4 * logdet.scale

    def slopes(lam: FloatArray) -> tuple[FloatArray, FloatArray]:
        behind, here, ahead = height(lam - step), height(lam), height(lam + step)
        return logdet(lam, 1) + (ahead - behind) / (2 * step), logdet(lam, 2) + (ahead + behind - 2 * here) / step**2

    grid = logdet.grid(32)
    lam = maximise_each(
        slopes, np.column_stack([height(np.asarray(value)) for value in grid]) + logdet(grid), grid, logdet, 1e-9
    )
    final = factors(lam)
    inverse = np.linalg.inv(final[:, :k, :k])
    gls = np.sum(inverse**2, axis=2) * final[:, k:, k] ** 2 / (periods * units)
    estimates = np.column_stack([np.einsum("bij,bj->bi", inverse, final[:, :k, k]), lam])
    return estimates, np.sqrt(np.column_stack([gls, -1 / (periods * slopes(lam)[1])]))
