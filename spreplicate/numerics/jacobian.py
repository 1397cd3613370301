"""The algebra of I - rho W: its admissible interval, log-determinant and inverse.

Up to DENSE_LIMIT units, eigenvalues give everything. Beyond, a series locates the maximum of a likelihood, and a few
exact factorisations around it correct the series until its value, slope and curvature there can be trusted.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from spreplicate.arrays import FloatArray, Sparse, sparse
from spreplicate.numerics.factor import Factor, SymmetricPencil, lu_factor, symmetric_form
from spreplicate.numerics.linear import periods_first, units_first
from spreplicate.numerics.logdet import LogDet, PowerSeries, power_traces, series_logdet

DENSE_LIMIT = 400
# Searches stop this far, relatively, from a singular end of the interval.
END_MARGIN = 1e-7
# What the interpolated log-determinant may cost: an error in rho times W's spectral radius, and a relative one in
# tr(G²).
RHO_TOLERANCE, CURVATURE_TOLERANCE = 1e-7, 1e-4


@dataclass(frozen=True, eq=False)
class SpatialFilter:
    """A = I - rho W at one rho. G = W A^(-1). Vectors are the columns of a (units, columns) array."""

    matrix: Sparse
    rho: float
    solve: Callable[[FloatArray, bool], FloatArray]
    trace: float
    trace_of_square: float

    def apply(self, values: FloatArray, transpose: bool = False) -> FloatArray:
        return values - self.rho * ((self.matrix.T if transpose else self.matrix) @ values)

    def multiplier(self, values: FloatArray, transpose: bool = False) -> FloatArray:
        """G times the values."""
        product: FloatArray = (self.matrix.T if transpose else self.matrix) @ self.solve(values, transpose)
        return product

    def solve_panel(self, values: FloatArray) -> FloatArray:
        """I_T ⊗ A^(-1) times a (periods, units, ...) array."""
        return periods_first(self.solve(units_first(values), False), values)


class Jacobian(Protocol):
    matrix: Sparse
    is_exact: bool

    def end(self, side: int) -> float:
        """The lower (-1) or upper (+1) end of the admissible interval."""

    def survey(self) -> LogDet:
        """The log-determinant, well enough to find where a likelihood peaks."""

    def sharpen(self, logdet: LogDet, rho: float) -> LogDet | None:
        """A better log-determinant around rho, or None if this one is already accurate there."""

    def solver(self, rho: float) -> Callable[[FloatArray, bool], FloatArray]:
        """A function that solves (I - rho W) x = b, or the transposed system."""


def exact_logdet(jacobian: Jacobian, rho: float) -> LogDet:
    """The log-determinant, accurate around a rho that is given rather than searched for."""
    logdet = jacobian.survey()
    while (better := jacobian.sharpen(logdet, rho)) is not None:
        logdet = better
    return logdet


def filter_at(jacobian: Jacobian, rho: float, logdet: LogDet | None = None) -> SpatialFilter:
    if rho == 0:
        return SpatialFilter(
            jacobian.matrix,
            0.0,
            lambda values, _: values,
            0.0,
            float(jacobian.matrix.multiply(jacobian.matrix.T).sum()),
        )
    whole = replace(logdet or exact_logdet(jacobian, rho), removed_roots=np.zeros(0))
    return SpatialFilter(jacobian.matrix, rho, jacobian.solver(rho), -float(whole(rho, 1)), -float(whole(rho, 2)))


class DenseJacobian:
    is_exact = True

    def __init__(self, matrix: Sparse) -> None:
        self.matrix = matrix
        self._dense = matrix.toarray()

    @cached_property
    def _logdet(self) -> LogDet:
        similar = symmetric_form(self.matrix)
        roots = np.linalg.eigvals(self._dense) if similar is None else np.linalg.eigvalsh(similar[0].toarray())
        radius = self._dense.sum(axis=1).max() or 1.0
        # Only a real eigenvalue makes I - rho W singular. Rounding can split a repeated one into a complex pair.
        real = roots.real[np.abs(roots.imag) <= 1e-6 * radius]
        least, most = real.min(), real.max()
        if most < 1e-6 * radius:
            most = radius
        if least > -1e-6 * radius:
            least = -most
        return LogDet(roots, float(1 / least), float(1 / most))

    def end(self, side: int) -> float:
        return self._logdet.upper if side > 0 else self._logdet.lower

    def survey(self) -> LogDet:
        return replace(self._logdet, lower=self.end(-1) * (1 - END_MARGIN), upper=self.end(+1) * (1 - END_MARGIN))

    def sharpen(self, logdet: LogDet, rho: float) -> LogDet | None:
        return None

    def solver(self, rho: float) -> Callable[[FloatArray, bool], FloatArray]:
        inverse = np.linalg.inv(np.eye(len(self._dense)) - rho * self._dense)
        return lambda values, transpose: (inverse.T if transpose else inverse) @ values


class SparseJacobian:
    is_exact = False

    def __init__(self, matrix: Sparse) -> None:
        self.matrix = matrix
        self._similar = symmetric_form(matrix)
        self._exact: dict[float, float] = {}
        self._ends: dict[int, float] = {}

    @cached_property
    def _pencil(self) -> SymmetricPencil:
        assert self._similar is not None
        return SymmetricPencil([self._similar[0]])

    def _factor(self, rho: float, keep: bool = False) -> Factor:
        if self._similar is None:
            return lu_factor(sparse.eye_array(self.matrix.shape[0], format="csr") - rho * self.matrix)
        factor, scale = self._pencil.factor([1, -rho], keep), self._similar[1][:, None]

        def solve(values: FloatArray, transpose: bool) -> FloatArray:
            return (
                factor.solve(values / scale, False) * scale
                if transpose
                else factor.solve(values * scale, False) / scale
            )

        return Factor(factor.logdet, solve)

    def solver(self, rho: float) -> Callable[[FloatArray, bool], FloatArray]:
        return self._factor(rho, keep=True).solve

    @cached_property
    def _radius(self) -> float:
        """An upper bound on the spectral radius (Collatz and Wielandt), tightened by power iteration."""
        linked = np.diff(self.matrix.indptr) > 0
        vector = linked.astype(float)
        for _ in range(60):
            image = self.matrix @ vector
            ratios = image[linked] / vector[linked]
            if np.ptp(ratios) <= 1e-12 * ratios.max() and ratios.max() > 0:
                self._ends[+1] = float(1 / ratios.max())
                break
            vector = vector + image / (ratios.max() or 1)
        return float(ratios.max() or self.matrix.data.max())

    def end(self, side: int) -> float:
        start = side * 0.9 / self._radius
        if side not in self._ends:
            self._ends[side] = self._walk_to_end(start)
        return self._ends[side]

    def _walk_to_end(self, start: float) -> float:
        """G's dominant eigenvalue is 1 / (distance to the nearest singular rho), so stepping less than that is safe."""
        from scipy.sparse.linalg import LinearOperator, eigs

        n, rho = self.matrix.shape[0], start
        for _ in range(40):
            solve = self._factor(rho).solve

            def multiplier(vector: FloatArray, solve: Callable[[FloatArray, bool], FloatArray] = solve) -> FloatArray:
                return np.asarray(self.matrix @ solve(vector.reshape(n, 1), False))

            guess = np.random.default_rng(0).standard_normal(n)
            operator = LinearOperator((n, n), multiplier, dtype=float)
            gap = 1 / eigs(operator, k=1, v0=guess, tol=1e-3, return_eigenvectors=False)[0]
            if abs(gap) < 1e-6 * abs(rho):
                return float(rho + gap.real)
            rho += np.sign(start) * 0.9 * abs(gap)
            if abs(rho) > 1e6 * abs(start):
                break
        return start / 0.9  # No real eigenvalue on this side.

    @cached_property
    def _traces(self) -> FloatArray:
        matrix = self.matrix if self._similar is None else self._similar[0]
        return power_traces(matrix * (1 / self._radius), self._similar is not None)

    def survey(self) -> LogDet:
        reach = (1 - END_MARGIN) / self._radius
        return series_logdet(self._traces, self._radius, [self._radius], -reach, reach)

    def _approximation(self, rho: float) -> tuple[LogDet, float]:
        """The best series for this rho, and the least share of the curvature that it may have wrong."""
        radius = self._radius
        if rho * radius < -0.9:  # The series diverges beyond -1 / radius, so only its first terms are kept.
            lower = self.end(-1)
            return series_logdet(self._traces[:2], radius, [1 / lower], lower, 1 / radius), 1.0
        if rho * radius > 0.95:
            upper = self.end(+1)
            terms = len(self._traces) if upper * radius < 1.001 else 2
            return series_logdet(self._traces[:terms], radius, [1 / upper], -1 / radius, upper), 1.0
        return series_logdet(self._traces, radius, [radius], -1 / radius, 1 / radius), 0.02

    def sharpen(self, logdet: LogDet, rho: float) -> LogDet | None:
        base, doubt = self._approximation(rho)
        room = min(rho - base.lower, base.upper - rho)
        is_current = len(logdet.series) == 2 and np.array_equal(logdet.roots, base.roots)
        if is_current and np.array_equal(logdet.series[0].coefficients, base.series[0].coefficients):
            patch = logdet.series[1]
            if isinstance(patch, _Patch) and self._is_accurate(logdet, patch, rho, room, doubt):
                return None
        self._add_node(rho, room)
        while len(nodes := self._nodes_near(rho, room)) < (3 if doubt == 1 else 2):
            self._add_node(rho, room)
        gaps = np.array([self._exact[node] for node in nodes]) - base(nodes)
        scale = float(np.ptp(nodes))
        patch = _Patch(
            np.linalg.solve(np.vander((nodes - rho) / scale, increasing=True), gaps), rho, scale, tuple(nodes)
        )
        # The patch is not to be trusted far from its nodes.
        lower = max(base.lower * (1 - END_MARGIN), rho - min(0.7 * (rho - base.lower), 4 * room))
        upper = min(base.upper * (1 - END_MARGIN), rho + min(0.7 * (base.upper - rho), 4 * room))
        return replace(
            logdet, roots=base.roots, lower=min(lower, rho), upper=max(upper, rho), series=(*base.series, patch)
        )

    def _nodes_near(self, rho: float, room: float) -> FloatArray:
        nearest = sorted(self._exact, key=lambda node: abs(node - rho))[:4]
        return np.array([node for node in nearest if abs(node - rho) < 0.2 * room])

    def _add_node(self, rho: float, room: float) -> None:
        """Factorise at rho or just beside it: nodes too close together would turn rounding into curvature."""
        step = 1e-3 * room
        candidates = (rho + step * offset for offset in (0, 1, -1, 2, -2, 3, -3))
        node = next((new for new in candidates if all(abs(new - old) > 0.6 * step for old in self._exact)), None)
        if node is not None:
            self._exact[node] = self._factor(node).logdet()

    def _is_accurate(self, logdet: LogDet, patch: "_Patch", rho: float, room: float, doubt: float) -> bool:
        """Bound the interpolation error, given that each further derivative grows as 1 / (distance to the end)."""
        count = len(patch.nodes)
        if count < 3:
            return False
        point = np.asarray(rho)
        share = max(doubt, 2 * abs(float(patch(point, 2))) / max(abs(float(logdet(rho, 2))), 1e-300))
        # The coefficients of the polynomial that vanishes at the nodes, in powers of (x - rho) / room
        vanishing = np.abs(np.poly((np.array(patch.nodes) - rho) / room)[::-1]) * min(share, 1) / count
        near = max(abs(node - rho) for node in patch.nodes) < 0.2 * room
        return bool(
            near and vanishing[1] * room * self._radius < RHO_TOLERANCE and 2 * vanishing[2] < CURVATURE_TOLERANCE
        )


@dataclass(frozen=True, eq=False)
class _Patch(PowerSeries):
    """Interpolates the gap between a series and the exact log-determinant at the nodes."""

    nodes: tuple[float, ...] = ()
