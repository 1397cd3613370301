"""The matrix exponential e^(αW) as a power series in W over its largest row sum, whose powers then stay bounded."""

from functools import cached_property

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray, Sparse

# α times the largest row sum stays within this. The series then needs TERMS terms, and loses at most five digits.
REACH, TERMS = 12.0, 60
# Up to this many units the powers' traces are exact. Beyond, the first few are, and seeded probes give the rest.
EXACT_UNITS, EXACT_POWERS, PROBES = 2000, 4, 200
# The exact powers stop where a product would have more entries than this.
MOST_ENTRIES = 30_000_000
BLOCK_CELLS = 4_000_000


class Exponential:
    def __init__(self, matrix: Sparse) -> None:
        self.bound = float(matrix.sum(axis=1).max())
        self._scaled = matrix / self.bound

    def powers(self, values: FloatArray, terms: int = TERMS) -> FloatArray:
        """The scaled powers times a vector, as columns."""
        columns = [values]
        for _ in range(terms - 1):
            columns.append(np.asarray(self._scaled @ columns[-1]))
        return np.array(columns).T

    def series(self, alpha: FloatArray | float, terms: int = TERMS) -> FloatArray:
        """The coefficients of those powers in e^(αW), along a last axis."""
        orders = np.arange(terms)
        return np.asarray((np.asarray(alpha)[..., None] * self.bound) ** orders / special.factorial(orders))

    @property
    def is_exact(self) -> bool:
        return int(self._scaled.shape[0]) <= EXACT_UNITS

    @cached_property
    def means(self) -> FloatArray:
        """For each scaled power, from 0 to TERMS: its mean diagonal entry, and its mean row sum."""
        n = self._scaled.shape[0]
        return np.array([self._traces() / n, self.powers(np.ones(n), TERMS + 1).mean(axis=0)])

    def _traces(self) -> FloatArray:
        n, generator = self._scaled.shape[0], np.random.default_rng(0)
        count, size, traces = n if self.is_exact else PROBES, max(1, BLOCK_CELLS // n), np.zeros(TERMS + 1)
        for first in range(0, count, size):
            width = min(size, count - first)
            probes = np.eye(n, width, -first) if self.is_exact else generator.choice([-1.0, 1.0], (n, width))
            image = probes
            for order in range(TERMS + 1):
                traces[order] += np.vdot(probes, image) / (1 if self.is_exact else count)
                image = np.asarray(self._scaled @ image)
        traces[1] = 0
        # tr(AB) is the sum of A times the transpose of B, so two sparse powers give the traces up to twice their order.
        lower, degree = self._scaled, self._scaled.nnz / n
        for order in range(1, EXACT_POWERS + 1) if not self.is_exact else ():
            traces[2 * order] = lower.multiply(lower.T).sum()
            if lower.nnz * degree > MOST_ENTRIES:
                break
            higher = lower @ self._scaled
            traces[2 * order + 1], lower = lower.multiply(higher.T).sum(), higher
        return traces
