"""Factorisations of matrices that share one pattern."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from spreplicate.arrays import FloatArray, Sparse, sparse
from spreplicate.numerics.structure import SymmetricForm, link_origins

# Solves a system for the columns of an array. The flag asks for the transposed system.
Solve: TypeAlias = Callable[[FloatArray, bool], FloatArray]


@dataclass(frozen=True)
class Factor:
    """`logdet` is deferred because reading the pivots copies the whole factor."""

    logdet: Callable[[], float]
    solve: Solve


class SymmetricPencil:
    """LDL' of c0 I + c1 A1 + c2 A2 + ..., with the ordering and the elimination tree worked out once.

    A factor is overwritten by the next one, unless `keep_latest` is called in between.
    """

    def __init__(self, matrices: Sequence[Sparse]) -> None:
        n = matrices[0].shape[0]
        parts = [sparse.eye_array(n, format="csr"), *map(_lower_triangle, matrices)]
        pattern = sum((abs(part) for part in parts[1:]), parts[0])
        self._values = np.zeros((len(parts), pattern.nnz))
        self._values[0, pattern.indptr[1:] - 1] = 1  # A row of a lower triangle ends on the diagonal.
        if len(matrices) == 1 and pattern.nnz == n + parts[1].nnz:
            self._values[1, self._values[0] == 0] = parts[1].data
        else:
            keys = _entry_keys(pattern)
            for values, part in zip(self._values[1:], parts[1:], strict=True):
                values[np.searchsorted(keys, _entry_keys(part))] = part.data
        # The rows of a lower triangle are the columns of the upper one.
        self._upper = sparse.csc_matrix((pattern.data, pattern.indices, pattern.indptr), shape=(n, n))
        self._solver: Any = None

    def keep_latest(self) -> None:
        self._solver = None

    def factor(self, coefficients: Sequence[float]) -> Factor:
        import qdldl

        self._upper.data[:] = np.einsum("i,ij->j", coefficients, self._values)
        if self._solver is None:
            self._solver = qdldl.Solver(self._upper, upper=True)
        else:
            self._solver.update(self._upper, upper=True)
        solver = self._solver

        def logdet() -> float:
            return float(np.log(np.abs(solver.factors()[1])).sum())

        def solve(values: FloatArray, transpose: bool = False) -> FloatArray:
            return np.array([solver.solve(column) for column in np.ascontiguousarray(values.T)]).T.reshape(values.shape)

        return Factor(logdet, solve)


class DensePencil:
    """The same for positive definite matrices whose factor would be full anyway."""

    def __init__(self, matrices: Sequence[FloatArray]) -> None:
        self._parts = np.array([np.eye(len(matrices[0])), *matrices])

    def factor(self, coefficients: Sequence[float]) -> Factor:
        from scipy.linalg import cho_factor, cho_solve

        # The transpose is the same matrix, laid out as LAPACK wants it.
        combined = np.einsum("p,pij->ij", coefficients, self._parts).T
        root = cho_factor(combined, lower=True, overwrite_a=True, check_finite=False)
        return Factor(
            lambda: 2 * float(np.log(np.diagonal(root[0])).sum()),
            lambda values, _: np.asarray(cho_solve(root, values, check_finite=False)),
        )


def _lower_triangle(matrix: Sparse) -> Sparse:
    """With each row's entries in order."""
    ordered = matrix if matrix.has_sorted_indices else matrix.sorted_indices()
    kept = (ordered.indices <= link_origins(ordered)) & (ordered.data != 0)
    starts = np.append(0, np.cumsum(kept))[ordered.indptr].astype(ordered.indices.dtype)
    return sparse.csr_array((ordered.data[kept], ordered.indices[kept], starts), shape=matrix.shape)


def _entry_keys(matrix: Any) -> Any:
    n = matrix.shape[0]
    return link_origins(matrix).astype(np.int64) * n + matrix.indices


def lu_factor(matrix: Any) -> Factor:
    from scipy.sparse.linalg import splu

    # Neighbour graphs are nearly symmetric in pattern, and the unit diagonal is a safe pivot almost always.
    options = {"SymmetricMode": True}
    factor: Any = splu(
        matrix.tocsc(), permc_spec="MMD_AT_PLUS_A", diag_pivot_thresh=0.01, relax=1, panel_size=4, options=options
    )
    return Factor(
        lambda: float(np.log(np.abs(factor.U.diagonal())).sum()),
        lambda values, transpose: factor.solve(np.asarray(values, dtype=float), "T" if transpose else "N"),
    )


class Factoriser:
    """Factors of I - rho W for one W: LDL' with one ordering where W has a symmetric form, and otherwise LU."""

    def __init__(self, matrix: Sparse, form: SymmetricForm | None) -> None:
        self._matrix, self._form = matrix, form
        self._pencil = None if form is None else SymmetricPencil([form.matrix])

    def keep_latest(self) -> None:
        """Save the latest factor from being overwritten by the next."""
        if self._pencil is not None:
            self._pencil.keep_latest()

    def at(self, rho: float) -> Factor:
        if self._pencil is None or self._form is None:
            return lu_factor(sparse.eye_array(self._matrix.shape[0], format="csr") - rho * self._matrix)
        factor, scale = self._pencil.factor([1, -rho]), self._form.scale[:, None]

        def solve(values: FloatArray, transpose: bool) -> FloatArray:
            inward = 1 / scale if transpose else scale
            return factor.solve(values * inward, False) / inward

        return Factor(factor.logdet, solve)
