"""How far printed estimates are from solving their model's equations, and what a small edit of the inputs does to that.

With C = [X, Wy, y], u = y - rho Wy - Xβ and B = I - lambda M, the likelihood's scores are D'Qr - σ²τ. Here r = Bu,
D = [BX, BWy, Mu], Q sweeps out the effects, and τ holds the traces. Under the inputs that were really used the scores
are 0 at the printed estimates. They and r'Qr are the products E'Qr of E = [D, r], and an edit changes few rows of C, so
every edit is tried without a fit.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, Sparse, sparse

# Up to this many units, or beyond this share of filled cells, dense products are the quicker.
DENSE_UNITS, DENSE_SHARE = 600, 0.1


class Sweep(NamedTuple):
    """Q takes this share of each unit's mean off, and perhaps each period's mean."""

    of_units: float = 0.0
    of_periods: bool = False

    def __call__(self, values: FloatArray) -> FloatArray:
        values = values - self.of_units * values.mean(axis=0) if self.of_units else values
        return values - values.mean(axis=1, keepdims=True) if self.of_periods else values


class Move(NamedTuple):
    """For each edit, E gains the column `units` of the matrix named `basis`, times the rows of `change`.

    `change` is (edits, periods, columns of E). With `periods`, it is of that one period alone.
    """

    basis: str
    units: IntArray
    change: FloatArray
    periods: IntArray | None = None


@dataclass(eq=False)
class Products:
    """`weights` are those of C's columns in u. `lag` is W, and `error` is M if the model has lambda."""

    columns: FloatArray
    weights: FloatArray
    sweep: Sweep
    lag: Sparse | None = None
    error: Sparse | None = None
    lam: float = 0.0

    def __post_init__(self) -> None:
        self._bases: dict[str, Any] = {}
        self._crossed: dict[tuple[str, str], Any] = {}
        self._projected: dict[str, FloatArray] = {}

    def spread(self, name: str, values: FloatArray, *, transposed: bool = False) -> FloatArray:
        """A basis matrix times each period of a (periods, units, columns) array."""
        if name == "I" or (name == "B" and self.error is None):
            return values
        periods, units, width = values.shape
        matrix = self.basis(name).T if transposed else self.basis(name)
        product = matrix @ values.transpose(1, 0, 2).reshape(units, -1)
        return np.asarray(product.reshape(units, periods, width).transpose(1, 0, 2))

    def basis(self, name: str) -> Any:
        """I, W, M, B, or a product such as BW."""
        if name not in self._bases:
            n = self.columns.shape[1]
            given = [own for own in (self.lag, self.error) if own is not None]
            is_dense = bool(given) and (n <= DENSE_UNITS or max(own.nnz for own in given) > DENSE_SHARE * n**2)
            if len(name) == 2:
                made = self.basis(name[0]) @ self.basis(name[1])
            elif name == "B":
                made = self.basis("I") if self.error is None else self.basis("I") - self.lam * self.basis("M")
            else:
                made = {"I": sparse.eye_array(n, format="csr"), "W": self.lag, "M": self.error}[name]
                assert made is not None
                made = made.toarray() if is_dense else made
            self._bases[name] = made
        return self._bases[name]

    def as_e(self, of_columns: FloatArray, filtered: float, lagged: float) -> FloatArray:
        """Rows of E from rows of C, under a matrix that stands `filtered` times in B and `lagged` times in M."""
        u = (of_columns @ self.weights)[..., None]
        of_lambda = [lagged * u] * (self.error is not None)
        return np.concatenate([filtered * of_columns[..., :-1], *of_lambda, filtered * u], axis=-1)

    @cached_property
    def swept(self) -> FloatArray:
        """QE."""
        return self.sweep(self._whole)

    @cached_property
    def _whole(self) -> FloatArray:
        whole = self.as_e(self.spread("B", self.columns), 1, 0)
        return whole if self.error is None else whole + self.as_e(self.spread("M", self.columns), 0, 1)

    @cached_property
    def gram(self) -> FloatArray:
        """E'QE. Its last row is the products."""
        width = self._whole.shape[2]
        return np.asarray(self._whole.reshape(-1, width).T @ self.swept.reshape(-1, width))

    def moves(self, of_columns: FloatArray, units: IntArray, periods: IntArray | None, through: str = "") -> list[Move]:
        """Those of a change in rows of C. `through="W"` says that it reaches the unit's neighbours, as a lag does."""
        own = [Move("B" + through, units, self.as_e(of_columns, 1, 0), periods)]
        return own + [Move("M" + through, units, self.as_e(of_columns, 0, 1), periods)] * (self.error is not None)

    def linear(self, moves: Sequence[Move]) -> FloatArray:
        """The part of the change in the products that is linear in the moves, for each edit."""
        total: Any = 0.0
        for basis, units, change, periods in moves:
            if basis not in self._projected:
                self._projected[basis] = self.spread(basis, self.swept, transposed=True).transpose(1, 0, 2)
            met = self._projected[basis][units] if periods is None else self._projected[basis][units, periods, None]
            total = total + np.sum(change * met[..., -1:] + met * change[..., -1:], axis=1)
        return np.asarray(total)

    def quadratic(self, moves: Sequence[Move]) -> FloatArray:
        """The rest of that change."""
        total: Any = 0.0
        share = self.sweep.of_units / len(self.columns)
        for second in (move for move in moves if move.change[..., -1].any()):
            residuals = second.change[..., -1:]
            for first in moves:
                in_time = np.sum(first.change * residuals, axis=1)
                if first.periods is not None:
                    in_time *= (first.periods == second.periods)[:, None]
                in_time -= share * first.change.sum(axis=1) * residuals.sum(axis=1)
                total = total + in_time * self._in_space(first, second)[:, None]
        return np.asarray(total + np.zeros_like(moves[0].change[:, 0]))

    def _in_space(self, first: Move, second: Move) -> FloatArray:
        left, right, key = self.basis(first.basis), self.basis(second.basis), (first.basis, second.basis)
        if key not in self._crossed:
            crossed = self._crossed[key[::-1]].T if key[::-1] in self._crossed else left.T @ right
            self._crossed[key] = crossed if isinstance(crossed, np.ndarray) else sparse.csr_array(crossed)
        product = np.asarray(self._crossed[key][first.units, second.units])
        if not self.sweep.of_periods:
            return product
        return np.asarray(product - left.sum(axis=0)[first.units] * right.sum(axis=0)[second.units] / left.shape[0])


def best_amounts(constant: FloatArray, linear: FloatArray, quadratic: FloatArray) -> tuple[FloatArray, FloatArray]:
    """For each row, the amount a that makes constant + a linear + a² quadratic shortest, and that length."""

    def dot(first: FloatArray, second: FloatArray) -> FloatArray:
        return np.asarray(np.sum(first * second, axis=-1))

    # The squared length's derivative is a cubic. Its roots are the eigenvalues of its companion matrix.
    leading = 2 * dot(quadratic, quadratic)
    rest = [3 * dot(linear, quadratic), dot(linear, linear) + 2 * dot(constant, quadratic), dot(constant, linear)]
    companion = np.zeros((len(linear), 3, 3))
    companion[:, [1, 2], [0, 1]] = 1
    with np.errstate(all="ignore"):
        companion[:, 0] = np.nan_to_num(-np.array(rest).T / leading[:, None], posinf=0, neginf=0)
        of_line = np.nan_to_num(-rest[2] / dot(linear, linear), posinf=0, neginf=0)
        amounts = np.column_stack([np.linalg.eigvals(companion).real, of_line])
        left = [constant + own[:, None] * (linear + own[:, None] * quadratic) for own in amounts.T]
        lengths = np.nan_to_num(np.linalg.norm(left, axis=2).T, nan=np.inf)
    best = lengths.argmin(axis=1), np.arange(len(linear))
    return amounts.T[best], lengths.T[best]
