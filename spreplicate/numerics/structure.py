"""What the links of W say about its spectrum, before any eigenvalue is computed."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, Sparse, sparse

# Two numbers this close, relatively, are equal but for rounding.
ROUNDING = 1e-12
# Links are checked about this many at a time. They then fit in the cache, and a wrong scaling fails early.
LINKS_AT_ONCE = 30_000


@dataclass(frozen=True, eq=False)
class SymmetricForm:
    """`matrix` is diag(scale) W diag(1 / scale). It is symmetric, so W's eigenvalues are real."""

    matrix: Sparse
    scale: FloatArray


class Structure:
    """Only the links on a cycle bear on the eigenvalues and the determinant.

    Order the units by their strongly connected groups, and W is block triangular. The links between groups then lie
    off the diagonal blocks. They change no eigenvalue, but can make every numerical method misjudge them.
    """

    def __init__(self, matrix: Sparse) -> None:
        self.matrix = matrix
        self._traces: dict[tuple[float, ...], tuple[FloatArray, ...]] = {}

    def remembered(
        self, rhos: tuple[float, ...], traces: Callable[[], tuple[FloatArray, ...]]
    ) -> tuple[FloatArray, ...]:
        """Exact traces are a few numbers that take a solve for every unit, and refits often end at the same rho."""
        if rhos not in self._traces:
            self._traces[rhos] = traces()
        return tuple(part.copy() for part in self._traces[rhos])

    @cached_property
    def form(self) -> SymmetricForm | None:
        return symmetric_form(self.matrix)

    @cached_property
    def cyclic(self) -> Sparse:
        """W without the links that lie on no cycle, and without the units that this leaves with none."""
        return self.matrix if self.form is not None else _cyclic_part(self.matrix)

    @cached_property
    def cyclic_form(self) -> SymmetricForm | None:
        return self.form if self.cyclic is self.matrix else symmetric_form(self.cyclic)

    @cached_property
    def row_sums(self) -> FloatArray:
        return np.asarray(self.matrix @ np.ones(self.matrix.shape[0]))

    @cached_property
    def row_sum_root(self) -> float | None:
        """The eigenvalue of which the row sums are an eigenvector, if they are one, as after row standardisation."""
        sums, largest = self.row_sums, float(self.row_sums.max())
        is_root = np.all(np.abs(self.matrix @ sums - largest * sums) <= ROUNDING * largest**2)
        return largest if is_root else None

    def scale(self, radius: float) -> float:
        """A value of rho that makes dependence strong. Where few links lie on cycles, the radius says little."""
        return 1 / (max(radius, float(self.row_sums.mean())) or 1.0)


def link_origins(matrix: Sparse) -> IntArray:
    return np.repeat(np.arange(matrix.shape[0]), np.diff(matrix.indptr))


def _cyclic_part(matrix: Sparse) -> Sparse:
    from scipy.sparse.csgraph import connected_components

    group = connected_components(matrix.copy(), connection="strong")[1]
    origins = link_origins(matrix)
    on_cycle = group[origins] == group[matrix.indices]
    if on_cycle.all():
        return matrix
    has_cycle = np.bincount(group)[group] > 1
    position, size = np.cumsum(has_cycle) - 1, int(has_cycle.sum())
    links = position[origins[on_cycle]], position[matrix.indices[on_cycle]]
    return sparse.csr_array((matrix.data[on_cycle], links), shape=(size, size))


def symmetric_form(matrix: Sparse) -> SymmetricForm | None:
    """There is one whenever W is a symmetric matrix with rescaled rows, as row-standardised contiguity is.

    The rows' factors q must balance every link: q_i w_ij = q_j w_ji. The form's scale is their square root.
    """
    mirrored = matrix.T.tocsr()
    if not (np.array_equal(matrix.indptr, mirrored.indptr) and np.array_equal(matrix.indices, mirrored.indices)):
        return None
    counts = np.diff(matrix.indptr)

    def balances(factors: FloatArray) -> bool:
        step = max(1, len(counts) * LINKS_AT_ONCE // max(matrix.nnz, 1))
        for first in range(0, len(counts), step):
            last = min(first + step, len(counts))
            links = slice(matrix.indptr[first], matrix.indptr[last])
            outward = np.repeat(factors[first:last], counts[first:last]) * matrix.data[links]
            inward = factors.take(matrix.indices[links]) * mirrored.data[links]
            if np.any(np.abs(outward - inward) > ROUNDING * outward):
                return False
        return True

    as_given, as_standardised_binary = np.ones(len(counts)), np.maximum(counts, 1.0)
    factors: FloatArray | None = next(filter(balances, (as_given, as_standardised_binary)), None)
    if factors is None:
        factors = _factors_along_trees(matrix, mirrored)
        if not balances(factors):
            return None
    # The mirror is ours and has W's pattern, so it becomes the form.
    mirrored.data *= matrix.data
    np.sqrt(mirrored.data, out=mirrored.data)
    return SymmetricForm(mirrored, np.sqrt(factors))


def _factors_along_trees(matrix: Sparse, mirrored: Sparse) -> FloatArray:
    """Solve q_i w_ij = q_j w_ji along a spanning forest."""
    n = matrix.shape[0]
    if matrix.indptr[1] == n - 1:  # The first unit neighbours every other, so its links are such a tree.
        return np.append(1.0, matrix.data[: n - 1] / mirrored.data[: n - 1])
    from scipy.sparse.csgraph import connected_components, dijkstra

    graph = matrix.copy()
    roots = np.unique(connected_components(graph, connection="strong")[1], return_index=True)[1]
    parent = dijkstra(graph, indices=roots, min_only=True, unweighted=True, return_predecessors=True)[1]
    child = np.flatnonzero(parent >= 0)
    log_factor = np.zeros(n)
    log_factor[child] = np.log(graph[parent[child], child] / graph[child, parent[child]])
    parent[roots] = roots
    while not np.array_equal(parent, parent[parent]):  # Doubling sums each path in a logarithmic number of passes.
        log_factor, parent = log_factor + log_factor[parent], parent[parent]
    return np.exp(np.clip(log_factor, -300, 300))


def factor_work(matrix: Sparse) -> float:
    """Roughly the operations of a sparse factorisation, as a share of a full one's.

    After a Cuthill-McKee ordering, all fill lies between each row's first link and the diagonal.
    """
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    n = matrix.shape[0]
    both_ways = sparse.csr_array(matrix + matrix.T + sparse.eye_array(n))
    place = np.argsort(reverse_cuthill_mckee(both_ways, symmetric_mode=True))
    widths = place - np.minimum.reduceat(place[both_ways.indices], both_ways.indptr[:-1])
    return float(3 * np.sum(widths.astype(float) ** 2) / n**3)
