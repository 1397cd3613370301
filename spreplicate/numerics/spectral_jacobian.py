"""The algebra of I - rho W from W's eigenvalues (Ord 1975), which give the log-determinant exactly."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreplicate.arrays import FloatArray
from spreplicate.numerics.ends import interval_end, lowest_real_root
from spreplicate.numerics.factor import Factoriser
from spreplicate.numerics.jacobian import Inverse, dense_filter
from spreplicate.numerics.logdet import LogDet, search_limit
from spreplicate.numerics.structure import Structure

# A fit, its tests and its impacts all ask for G at the same rho and lambda.
KEPT_MULTIPLIERS = 2


class SpectralJacobian:
    """Without `is_dense`, W is large but few of its links lie on cycles, and solves use a sparse factor."""

    is_exact = True

    def __init__(self, structure: Structure, is_dense: bool = True) -> None:
        self.structure, self.matrix, self.is_dense = structure, structure.matrix, is_dense
        self._multipliers: tuple[tuple[float, FloatArray], ...] = ()

    @cached_property
    def _roots(self) -> NDArray[Any]:
        """Every eigenvalue but the zeros of the units on no cycle."""
        if (form := self.structure.cyclic_form) is not None:
            return np.linalg.eigvalsh(form.matrix.toarray())
        return np.linalg.eigvals(self.structure.cyclic.toarray())

    @cached_property
    def _radius(self) -> float:
        return float(self._roots.real.max(initial=0))

    def end(self, side: int) -> float:
        return interval_end(side, self._radius, lowest_real_root(self._roots, self._radius))

    @cached_property
    def _logdet(self) -> LogDet:
        scale = self.structure.scale(self._radius)
        return LogDet(self._roots, search_limit(self.end(-1), scale), search_limit(self.end(+1), scale), scale)

    def survey(self) -> LogDet:
        return self._logdet

    def scan(self) -> LogDet:
        return self._logdet

    def refine(self, rho: float) -> LogDet:
        return self._logdet

    @cached_property
    def _dense(self) -> FloatArray:
        return self.matrix.toarray()

    def _multiplier(self, rho: float) -> FloatArray:
        if rho == 0:
            return self._dense
        if (known := dict(self._multipliers).get(rho)) is not None:
            return known
        # Solving for G costs what an inverse does, and A^(-1) = I + rho G follows without any loss of digits.
        multiplier: FloatArray = np.linalg.solve(dense_filter(self.matrix, rho), self._dense)
        self._multipliers = (*self._multipliers, (rho, multiplier))[-KEPT_MULTIPLIERS:]
        return multiplier

    def solver(self, rho: float) -> Inverse:
        if not self.is_dense:
            return Inverse(Factoriser(self.matrix, self.structure.form).at(rho).solve)
        multiplier = self._multiplier(rho)

        def solve(values: FloatArray, transpose: bool) -> FloatArray:
            return values + rho * ((multiplier.T if transpose else multiplier) @ values)

        return Inverse(solve, multiplier)
