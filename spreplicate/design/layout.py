"""Which row of the caller's table belongs to which unit and period."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray, FloatArray, IntArray
from spreplicate.design.matching import by_id, by_position
from spreplicate.errors import DataError, check_choice, listing, warn
from spreplicate.tables.columns import Columns
from spreplicate.tables.periods import first_gap, period_codes
from spreplicate.weights.core import Weights


@dataclass(frozen=True, eq=False)
class Layout:
    """`rows[t, i]` is the position in the caller's table of unit i, in the weights' order, in period t."""

    rows: IntArray
    index: "pd.Index[Any]"
    units: "pd.Index[Any]"
    periods: "pd.Index[Any] | None"
    id: str | None
    time: str | None
    matching: str
    notes: tuple[str, ...]

    def to_caller(self, values: FloatArray, name: str | None = None) -> "pd.Series[float]":
        """A (periods, units) array as a Series in the caller's row order."""
        order = np.argsort(self.rows, axis=None)
        return pd.Series(values.ravel()[order], index=self.index[self.rows.ravel()[order]], name=name)

    def gap_notes(self) -> tuple[str, ...]:
        """For whatever takes each period to follow the one before: a warning if they are not evenly spaced."""
        if self.periods is None or (gap := first_gap(self.periods)) is None:
            return ()
        before, after = self.periods[gap : gap + 2].astype(str)
        note = (
            f'The periods in "{self.time}" are not evenly spaced: {before} is followed by {after}. '
            "A lag is the period before in the table."
        )
        return (note if note in self.notes else warn(note),)

    def describe(self, cells: BoolArray) -> str:
        """Name the marked (period, unit) cells for a message."""
        period, unit = np.nonzero(cells)
        if self.id is None:
            return f"rows {listing(np.sort(self.rows[cells]) + 1)}"
        return f"{self.id} {_cell_names(self.units, self.periods, unit, period)}"


def placed(
    table: Columns, weights: Weights | None, id: str | None, time: str | None, missing: str, least_periods: int = 2
) -> Layout:
    """Every row in its cell. A cell without a row holds -1."""
    if len(table) == 0:
        raise DataError(f"{table.source} has no rows.")
    notes: list[str] = []
    period, periods = _period_codes(table, id, time, notes)
    if periods is not None and len(periods) < least_periods:
        raise DataError(f'{table.source}: column "{time}" has one period only. Leave out time= for a cross-section.')
    if id is None:
        unit, units, matching = by_position(table, weights, period, time, notes)
    else:
        unit, units, matching = by_id(table, weights, _labels(table, id, time is not None, notes), missing, notes)
    # A cross-section that is matched by position is in its cells already.
    rows = unit[None] if id is None and time is None else _fill_cells(table, unit, period, units, periods, id)
    return Layout(rows, table.table.index, units, periods, id, time, matching, tuple(notes))


def arrange(
    table: Columns,
    weights: Weights | None,
    used: Sequence[str],
    id: str | None,
    time: str | None,
    missing: str = "refuse",
    least_periods: int = 2,
) -> tuple[Layout, BoolArray]:
    """Lay the table out by period and unit. Also returns which of the weights' units are kept."""
    check_choice("missing", missing, ("refuse", "drop"))
    gaps = {name: table.gaps(name) for name in used}
    whole = placed(table, weights, id, time, missing, least_periods)
    rows, units, periods, matching, notes = whole.rows, whole.units, whole.periods, whole.matching, list(whole.notes)
    absent = rows < 0
    if absent.any() and missing == "refuse":
        raise DataError(_absence_message(table, weights, absent, units, periods))
    incomplete = absent.copy()
    for name, gap in gaps.items():
        if gap.any() and missing == "refuse" and gap[rows].any():
            marks = table.missing_marks(name)
            hint = f' (a file\'s "{marks[0]}" counts as missing; rename a category of that name)' if marks else ""
            raise DataError(
                f'{table.source}: column "{name}" is missing for {whole.describe(gap[rows])}{hint}. '
                'Fill it in, or pass missing="drop" (--missing drop) to leave those units out.'
            )
        if gap.any():
            incomplete |= gap[rows]
    empty: BoolArray = np.asarray(incomplete.all(axis=1))
    if periods is not None and empty.any() and np.sum(~empty) >= least_periods:
        # A lag in time leaves whole periods empty. Dropping those keeps every unit.
        notes.append(warn(f"No unit has complete data in {time} {listing(periods[empty])}, so that was dropped."))
        rows, incomplete, periods = rows[~empty], incomplete[~empty], periods[~empty]
    keep = np.asarray(~incomplete.any(axis=0))
    if not keep.any():
        lacking = listing(name for name, gap in gaps.items() if gap.any())
        every = " in every period" if periods is not None else ""
        raise DataError(f"{table.source}: no unit has complete data{every}." + f" See {lacking}." * bool(lacking))
    if not keep.all():
        restyled = "; the weights were standardised again" if weights is not None else ""
        notes.append(warn(f"{(~keep).sum()} units with missing data were dropped ({listing(units[~keep])}){restyled}."))
        rows, units = rows[:, keep], units[keep]
    return Layout(rows, table.table.index, units, periods, id, time, matching, tuple(notes)), keep


def _labels(table: Columns, name: str, is_panel: bool, notes: list[str]) -> "pd.Series[Any]":
    labels = table[name]
    blank = np.asarray(pd.isna(labels.array))
    if not blank.any():
        return labels
    # Only blocks of equal length can be a label typed once for its block.
    block_lengths = np.diff(np.append(np.flatnonzero(~blank), len(blank)))
    if is_panel and not blank[0] and np.ptp(block_lengths) == 0:
        notes.append(f'Column "{name}" is given on the first row of each block only, and was filled downwards.')
        return labels.ffill()
    raise DataError(
        f'{table.source}: column "{name}" is blank in rows {listing(np.flatnonzero(blank) + 1)}. Fill it in.'
    )


def _period_codes(
    table: Columns, id: str | None, time: str | None, notes: list[str]
) -> "tuple[IntArray, pd.Index[Any] | None]":
    if time is None:
        return np.zeros(len(table), dtype=np.intp), None
    if time == id:
        raise DataError(f'id and time are both "{time}". Name the column of units and the column of periods.')
    codes, periods, doubt = period_codes(_labels(table, time, True, notes), time)
    notes += [doubt] if doubt else []
    return codes, periods


def _cell_names(units: "pd.Index[Any]", periods: "pd.Index[Any] | None", unit: IntArray, period: IntArray) -> str:
    if periods is None:
        return listing(units[unit])
    return listing(f"{label} in {when}" for label, when in zip(units[unit], periods[period], strict=True))


def _fill_cells(
    table: Columns,
    unit: IntArray,
    period: IntArray,
    units: "pd.Index[Any]",
    periods: "pd.Index[Any] | None",
    id: str | None,
) -> IntArray:
    shape = (int(period.max()) + 1, len(units))
    if shape[0] * shape[1] > 20 * len(table) + 1_000_000:
        raise DataError(f"{table.source}: most units lack most periods. Check the columns given as id and time.")
    rows = np.full(shape, -1, dtype=np.intp)
    placed = np.flatnonzero(unit >= 0)  # The others are of no unit of the weights.
    period, unit = period[placed], unit[placed]
    rows[period, unit] = placed
    doubled = np.flatnonzero(rows[period, unit] != placed)
    if doubled.size:
        _, first = np.unique(period[doubled] * len(units) + unit[doubled], return_index=True)
        remedy = "Keep one row for each." + (" For a panel, pass time= (--time)." if periods is None else "")
        names = _cell_names(units, periods, unit[doubled[first]], period[doubled[first]])
        raise DataError(f'{table.source}: column "{id}" has duplicate rows for {names}. {remedy}')
    return rows


def _absence_message(
    table: Columns,
    weights: Weights | None,
    absent: BoolArray,
    units: "pd.Index[Any]",
    periods: "pd.Index[Any] | None",
) -> str:
    period, unit = np.nonzero(absent)
    needs = (
        f", which {weights.source} lists" if weights is not None and periods is None else "; a panel must be balanced"
    )
    return (
        f"{table.source} has no row for {_cell_names(units, periods, unit, period)}{needs}. "
        'Add the missing rows, or pass missing="drop" (--missing drop) to leave those units out'
        + (', or "unbalanced" to keep them.' if periods is not None else ".")
    )
