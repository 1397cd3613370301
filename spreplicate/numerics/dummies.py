"""Fixed effects of an unbalanced panel, as sparse dummies D that B = I - lambda M filters like any regressor."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, Sparse, sparse
from spreplicate.numerics.factor import Factor, lu_factor
from spreplicate.numerics.jacobian import Inverse

BLOCK_CELLS = 4_000_000


def dummies_of(unit: IntArray, period: IntArray, effects: str) -> Sparse:
    """The units' columns, and then the periods'. Beside the units', the first period has none."""

    def of(codes: IntArray) -> Sparse:
        return sparse.csr_array((np.ones(len(codes)), (np.arange(len(codes)), codes)))

    parts = {"unit": [of(unit)], "time": [of(period)], "twoway": [of(unit), of(period)[:, 1:]]}
    return sparse.csr_array(sparse.hstack(parts[effects]) if effects in parts else (len(unit), 0))


@dataclass(frozen=True, eq=False)
class FilteredDummies:
    """F = BD at one lambda. `matrix` is M, or None without a spatial error."""

    dummies: Sparse
    matrix: Sparse | None = None
    lam: float = 0.0

    def __getstate__(self) -> dict[str, object]:
        """A factorisation cannot be pickled, and is made again when it is needed."""
        return {name: value for name, value in vars(self).items() if not name.startswith("_")}

    def filter(self, values: FloatArray) -> FloatArray:
        return values if self.matrix is None else values - self.lam * (self.matrix @ values)

    @cached_property
    def _filtered(self) -> Sparse:
        return self.dummies if self.matrix is None else self.dummies - self.lam * (self.matrix @ self.dummies)

    @cached_property
    def _gram(self) -> Factor:
        return lu_factor(self._filtered.T @ self._filtered)

    def effects(self, columns: FloatArray) -> FloatArray:
        """The dummies' coefficients in the generalised regression of each column on them."""
        if not self.dummies.shape[1]:
            return np.zeros((0, columns.shape[1]))
        return self._gram.solve(self._filtered.T @ self.filter(columns), False)

    def whiten(self, columns: FloatArray) -> FloatArray:
        return self.filter(columns - self.dummies @ self.effects(columns))

    def _blocks(self) -> list[slice]:
        size = max(1, BLOCK_CELLS // self.dummies.shape[0])
        return [slice(first, first + size) for first in range(0, self.dummies.shape[1], size)]

    def absorbed_traces(self, lag: Sparse | None, solve: Inverse | None) -> FloatArray:
        """The parts of the multipliers' traces that lie in the span of F, for rho and for lambda.

        That of a multiplier P is tr((F'F)^(-1) F' P F), where P F is B G D for rho, and M D for lambda.
        """
        total = np.zeros(2)
        for block in self._blocks():
            own = self.dummies[:, block].toarray()
            if lag is not None and solve is not None:
                total[0] += np.trace(self.effects(lag @ solve(own, False))[block])
            if self.matrix is not None:
                total[1] += np.trace(self._gram.solve(np.asarray(self._filtered.T @ (self.matrix @ own)), False)[block])
        return total[[lag is not None, self.matrix is not None]]

    def noise(self) -> FloatArray:
        """The diagonal of (F'F)^(-1)."""
        identity = sparse.eye_array(self.dummies.shape[1], format="csc")
        blocks = (self._gram.solve(identity[:, block].toarray(), False)[block] for block in self._blocks())
        return np.concatenate([np.diagonal(block) for block in blocks])
