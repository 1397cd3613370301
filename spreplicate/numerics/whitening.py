"""The transform that turns a model's disturbances into independent ones, at full size and compressed.

With B = I - lambda M and θ² = σ²_ε / (T σ²_μ + σ²_ε), it filters by B and then sweeps out the effects.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.factor import DensePencil, Factor, SymmetricPencil
from spreplicate.numerics.linear import qr_triangles, spatial_lag, stacked, triangular_factor
from spreplicate.numerics.omega import quasi_demean

# With this share of M's cells linked, BB' and its factor are nearly full.
DENSE_SHARE = 0.03


@dataclass(frozen=True, eq=False)
class Disturbances:
    """`baltagi` leaves the random effects outside the spatial process; otherwise they pass through it (KKP)."""

    matrix: Sparse | None
    effects: str
    baltagi: bool = False

    @property
    def has_time_effects(self) -> bool:
        return self.effects in ("time", "twoway")

    def filter(self, values: FloatArray, lam: float) -> FloatArray:
        return values if self.matrix is None else values - lam * spatial_lag(self.matrix, values)

    def whiten(self, values: FloatArray, lam: float, theta: float = 1.0) -> FloatArray:
        """For a (periods, units, columns) array. Baltagi's form has no sparse square root, and is not covered."""
        values = self.filter(values, lam)
        if self.effects in ("unit", "twoway", "random"):
            values = quasi_demean(values, theta if self.effects == "random" else 0)
        if self.has_time_effects:
            # A period's dummy is filtered like any regressor. It stays constant only if M's row sums are.
            dummy = self.filter(np.ones((1, values.shape[1], 1)), lam)
            values = values - dummy * (dummy * values).sum(axis=1, keepdims=True) / np.sum(dummy**2)
        return values

    @cached_property
    def _pencil(self) -> SymmetricPencil | DensePencil:
        assert self.matrix is not None
        if self.matrix.nnz > DENSE_SHARE * self.matrix.shape[0] ** 2:
            dense = self.matrix.toarray()
            return DensePencil([dense + dense.T, dense @ dense.T])
        return SymmetricPencil([self.matrix + self.matrix.T, self.matrix @ self.matrix.T])

    def between_factor(self, lam: float, theta: float) -> Factor:
        """K = θ² I + (1 - θ²) B B'. In Baltagi's form the filtered unit means have covariance σ² K / (T θ²)."""
        share = 1 - theta**2
        return self._pencil.factor([1, -share * lam, share * lam**2])


class CompressedColumns:
    """A few rows with the cross-products of the whitened columns, for any lambda and θ, from one pass over the data."""

    def __init__(self, columns: FloatArray, disturbances: Disturbances) -> None:
        periods, units, self._width = columns.shape
        self._disturbances, matrix = disturbances, disturbances.matrix
        if matrix is not None:
            columns = np.concatenate([columns, spatial_lag(matrix, columns)], axis=2)
        if disturbances.effects in ("unit", "twoway", "random"):
            means = np.sqrt(periods) * columns.mean(axis=0)
            self._between = means if disturbances.baltagi else triangular_factor(means)
            columns = quasi_demean(columns, 0)
        if disturbances.has_time_effects:
            # The filtered dummy turns within the plane of ι and Mι, so the data's part in that plane is set aside.
            row_sums = np.zeros(units) if matrix is None else matrix.sum(axis=1)
            plane, self._dummy = np.linalg.qr(np.column_stack([np.ones(units), row_sums]))
            self._in_plane = plane.T @ columns
            columns = columns - plane @ self._in_plane
        self._within = triangular_factor(stacked(columns))

    def _filtered(self, rows: FloatArray, lam: FloatArray) -> FloatArray:
        plain, lagged = rows[..., : self._width], rows[..., self._width :]
        return plain - lam[:, None, None] * (lagged if lagged.size else 0)

    def factors(self, lam: FloatArray, theta: FloatArray) -> tuple[FloatArray, FloatArray]:
        """For each pair: the triangular factor of the whitened columns, and ln|K| / 2."""
        blocks, penalty = [self._filtered(self._within, lam)], np.zeros(len(lam))
        if self._disturbances.has_time_effects:
            dummy = self._dummy[:, 0] - lam[:, None] * self._dummy[:, 1]
            angle = np.arctan2(dummy[:, 1], dummy[:, 0])
            across = np.einsum("pi,tic->ptc", np.column_stack([-np.sin(angle), np.cos(angle)]), self._in_plane)
            blocks.append(self._filtered(across, lam))
        if self._disturbances.baltagi:
            rows, penalties = zip(*map(self._baltagi_rows, lam, theta), strict=True)
            blocks.append(np.array(rows))
            penalty = np.array(penalties)
        elif self._disturbances.effects == "random":
            blocks.append(theta[:, None, None] * self._filtered(self._between, lam))
        if len(blocks) == 1 and self._disturbances.matrix is None:  # Nothing has disturbed the triangle.
            return blocks[0], penalty
        return qr_triangles(np.concatenate(blocks, axis=1)), penalty

    def _baltagi_rows(self, lam: float, theta: float) -> tuple[FloatArray, float]:
        factor = self._disturbances.between_factor(lam, theta)
        # Working in an orthonormal basis keeps the regressors' conditioning out of the Cholesky step.
        basis, triangle = np.linalg.qr(self._filtered(self._between, np.array([lam]))[0])
        return theta * np.linalg.cholesky(basis.T @ factor.solve(basis, False)).T @ triangle, factor.logdet() / 2


def period_weights(matrix: Sparse | None, lam: float, units: int) -> tuple[FloatArray, float]:
    """The GLS weights that average one period's units into its effect, and that average's variance over σ²."""
    if matrix is None:
        return np.full(units, 1 / units), 1 / units
    dummy = 1 - lam * matrix.sum(axis=1)
    return (dummy - lam * (matrix.T @ dummy)) / (dummy @ dummy), float(1 / (dummy @ dummy))


def fixed_part(remainder: FloatArray, disturbances: Disturbances, lam: float) -> FloatArray:
    """The fixed effects within a (periods, units) array of y - rho Wy - Xβ."""
    part = np.zeros_like(remainder)
    if disturbances.effects in ("unit", "twoway"):
        part += remainder.mean(axis=0)
    if disturbances.has_time_effects:
        part += ((remainder - part) @ period_weights(disturbances.matrix, lam, remainder.shape[1])[0])[:, None]
    return part


def random_part(remainder: FloatArray, disturbances: Disturbances, lam: float, theta: float) -> FloatArray:
    """The best linear unbiased predictor of the random effects, repeated for each period."""
    means = remainder.mean(axis=0)
    if disturbances.baltagi and (matrix := disturbances.matrix) is not None:
        means = disturbances.between_factor(lam, theta).solve((means - lam * (matrix @ means))[:, None], False)[:, 0]
        means = means - lam * (matrix.T @ means)
    return np.tile((1 - theta**2) * means, (len(remainder), 1))
