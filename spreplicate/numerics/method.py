"""Choosing between eigenvalues and sparse factorisations, by what each would cost."""

from functools import cached_property

from spreplicate.arrays import Sparse
from spreplicate.numerics.jacobian import Jacobian
from spreplicate.numerics.sparse_jacobian import Outline, SparseJacobian
from spreplicate.numerics.spectral_jacobian import SpectralJacobian
from spreplicate.numerics.structure import Structure, factor_work

# Up to this many units, eigenvalues take a few milliseconds whatever the links.
DENSE_LIMIT = 400
# With this share of its cells linked, a matrix's factor is full.
FILLED_SHARE = 0.25
# The estimate of the fill can be far too high, so it is heeded only while dense algebra takes seconds.
FILL_LIMIT = 5000
# Sparse factorisations and their probes cost more than eigenvalues beyond these shares of a full factorisation's work.
SYMMETRIC_BREAK_EVEN, GENERAL_BREAK_EVEN = 0.1, 0.5


class Algebra:
    """The source of Jacobians for one W. It keeps what they can share."""

    def __init__(self, matrix: Sparse) -> None:
        self._structure = Structure(matrix)

    @cached_property
    def _is_filled(self) -> bool:
        matrix, n = self._structure.matrix, self._structure.matrix.shape[0]
        if matrix.nnz > FILLED_SHARE * n**2:
            return True
        break_even = GENERAL_BREAK_EVEN if self._structure.form is None else SYMMETRIC_BREAK_EVEN
        return DENSE_LIMIT < n <= FILL_LIMIT and factor_work(matrix) > break_even

    @cached_property
    def _dense(self) -> SpectralJacobian:
        return SpectralJacobian(self._structure)

    @cached_property
    def _few_cycles(self) -> SpectralJacobian:
        return SpectralJacobian(self._structure, is_dense=False)

    @cached_property
    def _outline(self) -> Outline:
        return Outline(self._structure)

    def jacobian(self) -> Jacobian:
        if self._structure.matrix.shape[0] <= DENSE_LIMIT or self._is_filled:
            return self._dense
        if self._structure.cyclic.shape[0] <= DENSE_LIMIT or self._structure.cyclic.nnz == 0:
            return self._few_cycles
        return SparseJacobian(self._outline)
