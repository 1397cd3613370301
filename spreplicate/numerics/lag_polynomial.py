"""How a response depends on its own past: a(L) y = b(L) W y + Xβ + ε, where L is the lag in time.

For each eigenvalue ω of W this is an autoregression with the polynomial a(L) - ω b(L). The process is stable if the
companion matrix of each has all its roots inside the unit circle. It then settles at (a(1) I - b(1) W)^(-1) Xβ.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreplicate.arrays import FloatArray
from spreplicate.numerics.jacobian import Jacobian

# Up to this many units, stability is judged from all of W's eigenvalues, and beyond from a region that holds them.
ALL_ROOTS = 1000
POINTS_OF_REGION = 201


@dataclass(frozen=True, eq=False)
class LagPolynomial:
    """Rows are the powers of L. The left side is `response`(L) y, and term j is `own`[:, j] y + `spatial`[:, j] Wy."""

    response: FloatArray
    own: FloatArray
    spatial: FloatArray

    def at(self, values: FloatArray, eigenvalues: NDArray[Any]) -> NDArray[Any]:
        """The coefficients of a(L) - ω b(L), with a row for each ω. `values` starts with the terms' estimates."""
        estimates = values[: self.own.shape[1]]
        return np.asarray(self.response - self.own @ estimates - np.outer(eigenvalues, self.spatial @ estimates))

    def roots(self, values: FloatArray, eigenvalues: NDArray[Any]) -> NDArray[Any]:
        """Those of the companion matrix, with a row for each ω."""
        coefficients = self.at(values, eigenvalues)
        order = coefficients.shape[1] - 1
        steps = -coefficients[:, 1:] / coefficients[:, :1]
        if order < 2:
            return np.asarray(steps)
        companions = np.tile(np.eye(order, k=-1, dtype=steps.dtype), (len(steps), 1, 1))
        companions[:, 0] = steps
        return np.linalg.eigvals(companions)

    def largest_root(self, values: FloatArray, eigenvalues: NDArray[Any]) -> float:
        return float(np.abs(self.roots(values, eigenvalues)).max(initial=0))

    def sums(self, values: FloatArray) -> tuple[FloatArray, FloatArray]:
        """a(1) and b(1), for estimates along the last axis."""
        estimates = values[..., : self.own.shape[1]]
        return self.response.sum() - estimates @ self.own.sum(axis=0), estimates @ self.spatial.sum(axis=0)


def all_eigenvalues(jacobian: Jacobian) -> NDArray[Any]:
    form = jacobian.structure.form
    return np.linalg.eigvalsh(form.matrix.toarray()) if form else np.linalg.eigvals(jacobian.matrix.toarray())


def around_eigenvalues(jacobian: Jacobian) -> NDArray[Any]:
    """Points at which the largest root is no less than at W's eigenvalues: their interval, or the rim of their disc."""
    highest = 1 / jacobian.end(+1)
    if jacobian.structure.form:
        return np.linspace(1 / jacobian.end(-1), highest, POINTS_OF_REGION)
    return np.asarray(highest * np.exp(1j * np.linspace(0, np.pi, POINTS_OF_REGION)))
