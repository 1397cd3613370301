"""The algebra of I - rho W: its admissible interval, log-determinant and inverse."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Protocol

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.numerics.factor import Solve
from spreplicate.numerics.linear import periods_first, units_first
from spreplicate.numerics.logdet import EXACT, Errors, LogDet
from spreplicate.numerics.structure import Structure

# What an interpolated log-determinant may cost: an error in rho as a share of its scale, and a relative one in tr(G²).
RHO_TOLERANCE, CURVATURE_TOLERANCE = 1e-7, 1e-4


@dataclass(frozen=True, eq=False)
class Inverse:
    """(I - rho W)^(-1) at one rho. Call it on the columns of an array, with a flag for the transposed system."""

    solve: Solve
    # G = W (I - rho W)^(-1) itself, where it is held as a dense matrix
    multiplier: FloatArray | None = None
    # A cheaper solve, where there is one, and a bound on its relative error
    rough: Solve | None = None
    rough_error: float = 0.0

    def __call__(self, values: FloatArray, transpose: bool) -> FloatArray:
        return self.solve(values, transpose)


class Jacobian(Protocol):
    structure: Structure
    matrix: Sparse
    # Whether the survey is the exact log-determinant, and whether the inverse holds G as a dense matrix
    is_exact: bool
    is_dense: bool

    def end(self, side: int) -> float:
        """The lower (-1) or upper (+1) end of the admissible interval. It is infinite for weights without a cycle."""

    def survey(self) -> LogDet:
        """The log-determinant over the whole interval, cheaply."""

    def scan(self) -> LogDet:
        """The same from exact values alone, for when the survey cannot be trusted."""

    def refine(self, rho: float) -> LogDet:
        """The log-determinant around rho, more accurate there with every call."""

    def solver(self, rho: float) -> Inverse: ...


def dense_filter(matrix: Sparse, rho: float) -> FloatArray:
    """I - rho W."""
    filtered: FloatArray = matrix.toarray()
    filtered *= -rho
    np.fill_diagonal(filtered, 1)
    return filtered


def is_accurate(jacobian: Jacobian, logdet: LogDet, rho: float) -> bool:
    """Whether tr(G) and tr(G²) are good enough for impacts and standard errors, or as good as they will get."""
    errors = logdet.errors(rho)
    if errors.is_final:
        return True
    units = jacobian.matrix.shape[0]
    # Eigenvalues can cancel in tr(G²), as on a ring. An information matrix adds tr(G'G), where they cannot.
    curvature = max(abs(float(logdet(rho, 2))), float(np.sum(jacobian.matrix.data**2)))
    slope_holds = errors.slope < RHO_TOLERANCE * max(units / logdet.scale, curvature * logdet.scale)
    return slope_holds and errors.curvature < CURVATURE_TOLERANCE * curvature


def exact_logdet(jacobian: Jacobian, rho: float) -> LogDet:
    """The log-determinant, accurate around a rho that is given rather than searched for."""
    logdet = jacobian.refine(rho)
    while not is_accurate(jacobian, logdet, rho):
        logdet = jacobian.refine(rho)
    return logdet


@dataclass(frozen=True, eq=False)
class SpatialFilter:
    """A = I - rho W at one rho. G = W A^(-1). Vectors are the columns of a (units, columns) array."""

    jacobian: Jacobian
    rho: float
    # tr(G) and tr(G²), and bounds on their errors
    trace: float
    trace_of_square: float
    errors: Errors = EXACT

    @property
    def matrix(self) -> Sparse:
        return self.jacobian.matrix

    @cached_property
    def solve(self) -> Inverse:
        return self.jacobian.solver(self.rho)

    def apply(self, values: FloatArray, transpose: bool = False) -> FloatArray:
        return values - self.rho * ((self.matrix.T if transpose else self.matrix) @ values)

    def multiplier(self, values: FloatArray, transpose: bool = False, *, roughly: bool = False) -> FloatArray:
        """G times the values."""
        if (dense := self.solve.multiplier) is not None:
            return (dense.T if transpose else dense) @ values
        solve = self.solve.rough if roughly and self.solve.rough else self.solve
        return np.asarray((self.matrix.T if transpose else self.matrix) @ solve(values, transpose))

    def solve_panel(self, values: FloatArray) -> FloatArray:
        """I_T ⊗ A^(-1) times a (periods, units, ...) array."""
        return periods_first(self.solve(units_first(values), False), values)

    def solve_panel_once(self, values: FloatArray) -> FloatArray:
        """The same for a caller that has no other use for a dense G, which costs four times as much as one solve."""
        if not self.jacobian.is_dense:
            return self.solve_panel(values)
        return periods_first(np.linalg.solve(dense_filter(self.matrix, self.rho), units_first(values)), values)


def filter_at(jacobian: Jacobian, rho: float, logdet: LogDet | None = None) -> SpatialFilter:
    """`logdet` saves work where a search has left one that is accurate at rho."""
    if rho == 0 and not jacobian.is_exact:
        return SpatialFilter(jacobian, 0.0, 0.0, float(jacobian.matrix.multiply(jacobian.matrix.T).sum()))
    if logdet is None or not is_accurate(jacobian, logdet, rho):
        logdet = exact_logdet(jacobian, rho)
    whole = replace(logdet, removed_roots=np.zeros(0))
    return SpatialFilter(jacobian, rho, -float(whole(rho, 1)) if rho else 0.0, -float(whole(rho, 2)), whole.errors(rho))
