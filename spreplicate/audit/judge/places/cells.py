"""Screening the data: one value mistyped, or two neighbouring rows exchanged."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.audit.compute.edits import Exchange, Value
from spreplicate.audit.judge.equations import Equations
from spreplicate.audit.judge.places.screened import Screened
from spreplicate.audit.judge.places.suspects import Suspect
from spreplicate.design.core import Design, evaluate_rows
from spreplicate.errors import SpreplicateError
from spreplicate.numerics.misfit import Move, best_amounts
from spreplicate.tables.columns import Columns, numeric_column

STEP = 1e-7


def measured_columns(design: Design, table: pd.DataFrame) -> list[str]:
    """The formula's columns that hold numbers, and are not taken as categories."""
    formula = design.formula
    categories = {name for factor in formula.levels or () for name in formula.factors[factor].columns}
    return [name for name in formula.columns if name in table and name not in categories]


@dataclass(frozen=True)
class Responses:
    """How the equations move when a column's cell changes by a: by a linear + a² quadratic. Each row is a cell.

    Where the formula takes the column's logarithm, a is a change in that.
    """

    column: str
    rows: IntArray
    given: FloatArray
    is_logged: bool
    linear: FloatArray
    quadratic: FloatArray

    def value(self, cell: int, amount: float) -> Value:
        given = float(self.given[cell])
        moved = given * float(np.exp(np.clip(amount, -50, 50))) if self.is_logged else given + amount
        return Value(int(self.rows[cell]), self.column, float(moved))


class Cells:
    def __init__(self, equations: Equations, table: pd.DataFrame) -> None:
        self.equations, self.table, self.design = equations, table, equations.design
        self.rows = self.design.layout.rows.ravel()
        self.periods, self.units = np.divmod(np.arange(len(self.rows)), self.design.y.shape[1])
        self.columns = measured_columns(self.design, table)

    def _change_under(self, name: str, values: FloatArray) -> FloatArray:
        """How each observation's row of C changes when a column has these values, lags apart."""
        design, table = self.design, self.table.copy(deep=False)
        table[name] = values
        change = np.zeros(self.equations.products.columns.shape)
        _, x, names = evaluate_rows(design.formula, table, design.layout)
        for j, own in enumerate(design.names):
            if own in names:
                change[..., j] = x[..., names.index(own)] - design.x[..., j]
        change[..., -1] = design.formula.response_values(Columns(table))[design.layout.rows] - design.y
        return change.reshape(len(self.rows), 1, -1)

    def _moves(self, change: FloatArray, cells: IntArray) -> list[Move]:
        products, places = self.equations.products, (self.units[cells], self.periods[cells])
        lagged = change @ self.equations.sources
        return products.moves(change, *places) + (products.moves(lagged, *places, "W") if lagged.any() else [])

    def responses(self) -> Iterator[Responses]:
        products, cells = self.equations.products, np.arange(len(self.rows))
        for name in self.columns:
            values = numeric_column(self.table, name)
            steps, given = STEP * (np.abs(values) + 1e-3 * np.nanstd(values)), values[self.rows]
            try:
                slopes = self._change_under(name, values + steps) / steps[self.rows, None, None]
            except SpreplicateError:
                continue
            in_logarithms = slopes * given[:, None, None]
            is_logged = given.min() > 0 and np.ptp(in_logarithms, axis=0).max() < 1e-3 * np.abs(in_logarithms).max()
            slopes = in_logarithms if is_logged else slopes
            # Nearly every slope is exactly 1, and the difference only blurs that.
            moves = self._moves(np.where(np.abs(slopes - slopes.round()) < 1e-4, slopes.round(), slopes), cells)
            linear, quadratic = (
                own(moves) @ self.equations.of_products for own in (products.linear, products.quadratic)
            )
            yield Responses(name, self.rows, given, bool(is_logged), linear, quadratic)

    def exchanges(self) -> Iterator[Screened]:
        products, cell_of = self.equations.products, np.full(len(self.table), -1)
        cell_of[self.rows] = np.arange(len(self.rows))
        upper = np.flatnonzero((cell_of[:-1] >= 0) & (cell_of[1:] >= 0))
        for name in self.columns if len(upper) else ():
            values, moves = numeric_column(self.table, name), []
            try:
                for shift, cells in ((-1, cell_of[upper]), (1, cell_of[upper + 1])):
                    shifted = np.roll(values, shift)
                    moves += self._moves(
                        self._change_under(name, np.where(np.isnan(shifted), values, shifted))[cells], cells
                    )
            except SpreplicateError:
                continue

            def edit(i: int, name: str = name) -> Exchange:
                return Exchange((int(upper[i]), int(upper[i]) + 1), name)

            changes = (products.linear(moves) + products.quadratic(moves)) @ self.equations.of_products
            yield Screened(changes, edit, len(upper) * len(self.columns))


def likeliest_values(
    responses: list[Responses], constant: FloatArray, used: slice, limit: float, most: int
) -> Iterator[Suspect]:
    """`used` picks the equations to go by."""
    among = sum(len(own.rows) for own in responses)
    for own in responses:
        linear, quadratic = own.linear[:, used], own.quadratic[:, used]
        cells = _within_reach(constant[used], linear, quadratic, limit)
        amounts, misfits = best_amounts(constant[used], linear[cells], quadratic[cells])
        for i in np.argsort(misfits)[:most]:
            if misfits[i] <= limit:
                yield Suspect((own.value(int(cells[i]), float(amounts[i])),), among, float(misfits[i]))


def _within_reach(constant: FloatArray, linear: FloatArray, quadratic: FloatArray, limit: float) -> IntArray:
    """The cells whose two directions could close the gap, were they free of each other. That spares most cubics."""
    left, tiny = np.broadcast_to(constant, linear.shape), np.finfo(float).tiny
    first = linear / (np.linalg.norm(linear, axis=1, keepdims=True) + tiny)
    second = quadratic - first * np.sum(first * quadratic, axis=1, keepdims=True)
    for axis in (first, second / (np.linalg.norm(second, axis=1, keepdims=True) + tiny)):
        left = left - axis * np.sum(axis * left, axis=1, keepdims=True)
    return np.flatnonzero(np.linalg.norm(left, axis=1) <= limit)
