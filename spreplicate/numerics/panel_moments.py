"""Kapoor, Kelejian and Prucha's (2007) moments of a panel's errors u = lambda Mu + μ + ν.

Kelejian and Prucha's three conditions hold twice: within units with the variance σ²_ν, and between them with
σ²_1 = σ²_ν + T σ²_μ.
"""

from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.errors import EstimationError
from spreplicate.numerics.moments import MomentEquations, MomentSearch


@dataclass(frozen=True, eq=False)
class PanelMoments:
    """`copies` is how many independent cross-sections the moments within units rest on."""

    within: MomentEquations
    between: MomentEquations | None
    copies: int
    matrix: Sparse

    def initial(self, search: MomentSearch) -> tuple[float, float, float]:
        """lambda and σ²_ν from the moments within units, unweighted, and σ²_1 from the first one between them."""
        return self.at(self.within.nonlinear(search))

    def at(self, lam: float) -> tuple[float, float, float]:
        remainder = self.within.variance_at(lam)
        if not remainder > 0:
            raise EstimationError("The moments give the errors no positive variance. Use maximum likelihood.")
        return lam, remainder, float(self.between.polynomials[0] @ [1, lam, lam**2]) if self.between else remainder

    def weighted(self, search: MomentSearch, stop: float | None, *, in_full: bool) -> tuple[float, float, float]:
        """From all six. Each three are weighted by their variance alone or, `in_full`, by their covariances too."""
        assert self.between is not None
        _, remainder, total = self.initial(search)
        shape = np.linalg.inv(self._covariance()) if in_full else np.eye(3)
        weighting = np.kron(np.diag([self.copies / remainder**2, 1 / total**2]), shape)
        polynomials = np.vstack([self.within.polynomials, self.between.polynomials])
        loadings = np.kron(np.eye(2), self.within.matrix[:, 2:])
        # The two variances enter linearly, so generalised least squares takes them out.
        to_variances = np.linalg.solve(loadings.T @ weighting @ loadings, loadings.T @ weighting)
        lam = search.minimum(polynomials, weighting - weighting @ loadings @ to_variances) if stop is None else stop
        remainder, total = to_variances @ polynomials @ [1, lam, lam**2]
        if not min(remainder, total) > 0:
            raise EstimationError('The weighted moments give a negative variance. Use moments="nonlinear".')
        return lam, float(remainder), float(total)

    def _covariance(self) -> FloatArray:
        """Of the three quadratic forms under normal errors, up to a factor."""
        square, both_ways, n = self.matrix.T @ self.matrix, self.matrix + self.matrix.T, self.matrix.shape[0]
        trace, mixed = square.diagonal().sum(), square.multiply(both_ways).sum()
        rows = [
            [2 * n, 2 * trace, 0],
            [2 * trace, 2 * np.sum(square.data**2), mixed],
            [0, mixed, np.sum(both_ways.data**2) / 2],
        ]
        return np.array(rows) / n
