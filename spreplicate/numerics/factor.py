"""Sparse factorisations of matrices that share one pattern."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray, Sparse, sparse


@dataclass(frozen=True)
class Factor:
    """`logdet` is deferred because reading the pivots copies the whole factor. `solve` takes a transpose flag."""

    logdet: Callable[[], float]
    solve: Callable[[FloatArray, bool], FloatArray]


class SymmetricPencil:
    """LDL' of c0 I + c1 A1 + c2 A2 + ..., with the ordering and the elimination tree worked out once.

    A factor is overwritten by the next one, unless it is asked for with `keep`.
    """

    def __init__(self, matrices: Sequence[Sparse]) -> None:
        n = matrices[0].shape[0]
        parts = [sparse.eye_array(n, format="csr"), *(sparse.tril(matrix, format="csr") for matrix in matrices)]
        pattern = sum((abs(part) for part in parts[1:]), parts[0])
        pattern.sum_duplicates()
        keys = _entry_keys(pattern)
        self._values = np.zeros((len(parts), pattern.nnz))
        for values, part in zip(self._values, parts, strict=True):
            values[np.searchsorted(keys, _entry_keys(part))] = part.data
        # The rows of a lower triangle are the columns of the upper one.
        self._upper = sparse.csc_matrix((pattern.data, pattern.indices, pattern.indptr), shape=(n, n))
        self._solver: Any = None

    def factor(self, coefficients: Sequence[float], keep: bool = False) -> Factor:
        import qdldl

        self._upper.data[:] = np.einsum("i,ij->j", coefficients, self._values)
        solver = self._solver
        if solver is None:
            solver = qdldl.Solver(self._upper, upper=True)
        else:
            solver.update(self._upper, upper=True)
        self._solver = None if keep else solver

        def logdet() -> float:
            return float(np.log(np.abs(solver.factors()[1])).sum())

        def solve(values: FloatArray, transpose: bool = False) -> FloatArray:
            return np.array([solver.solve(column) for column in np.ascontiguousarray(values.T)]).T.reshape(values.shape)

        return Factor(logdet, solve)


def _entry_keys(matrix: Any) -> Any:
    n = matrix.shape[0]
    return np.repeat(np.arange(n, dtype=np.int64) * n, np.diff(matrix.indptr)) + matrix.indices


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


def symmetric_form(matrix: Sparse) -> tuple[Sparse, FloatArray] | None:
    """S and d such that S = diag(d) W diag(1/d) is symmetric, if there are any.

    There are whenever W is a symmetric matrix with rescaled rows, as row-standardised contiguity is.
    """
    mirrored = matrix.T.tocsr()
    if not (np.array_equal(matrix.indptr, mirrored.indptr) and np.array_equal(matrix.indices, mirrored.indices)):
        return None
    counts = np.diff(matrix.indptr)

    def balances(square: FloatArray) -> bool:
        here, there = np.repeat(square, counts) * matrix.data, square[matrix.indices] * mirrored.data
        return bool(np.all(np.abs(here - there) <= 1e-12 * here))

    easy = (np.ones(len(counts)), np.maximum(counts, 1.0))
    if (square := next(filter(balances, easy), None)) is None:
        square = _tree_scale(matrix)
        if not balances(square):
            return None
    values = np.sqrt(matrix.data * mirrored.data)
    return sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape), np.sqrt(square)


def _tree_scale(matrix: Sparse) -> FloatArray:
    """Solve q_i w_ij = q_j w_ji along a spanning forest."""
    from scipy.sparse.csgraph import connected_components, dijkstra

    graph = matrix.copy()
    roots = np.unique(connected_components(graph, directed=False)[1], return_index=True)[1]
    parent = dijkstra(graph, indices=roots, min_only=True, unweighted=True, return_predecessors=True)[1]
    child = np.flatnonzero(parent >= 0)
    log_scale = np.zeros(len(parent))
    log_scale[child] = np.log(graph[parent[child], child] / graph[child, parent[child]])
    parent[roots] = roots
    while not np.array_equal(parent, parent[parent]):  # Doubling sums each path in a logarithmic number of passes.
        log_scale, parent = log_scale + log_scale[parent], parent[parent]
    return np.exp(np.clip(log_scale, -300, 300))
