"""lag() and diff() in a formula: a unit's value some periods earlier, and its change since then.

The parser leaves each such call as the name of a column, which is made here before the formula is evaluated.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from spreplicate.design.expressions import Expression, time_call
from spreplicate.design.layout import placed
from spreplicate.errors import DataError, FormulaError, listing
from spreplicate.tables.columns import Columns


class Lagged(NamedTuple):
    """`time` is None where one period is left, as of the changes between two censuses: that is a cross-section."""

    table: pd.DataFrame
    time: str | None
    notes: list[str]


def with_time_lags(table: pd.DataFrame, names: tuple[str, ...], id: str | None, time: str | None) -> Lagged:
    """The table with a column for each such name, and without the first periods, which have no earlier ones."""
    wanted = [name for name in names if time_call(name) and name not in table.columns]
    if not wanted:
        return Lagged(table, time, [])
    if time is None:
        raise FormulaError(
            f'"{wanted[0]}" is a lag in time, which needs a panel: pass time= (--time). For a spatial lag, use durbin=.'
        )
    layout = placed(Columns(table), None, id, time, "drop")
    assert layout.periods is not None
    rows, depths = layout.rows, dict[str, int]()
    table = table.copy()

    def add(name: str) -> int:
        """Returns how many periods the column reaches back."""
        if name in depths or name in table.columns or (call := time_call(name)) is None:
            return depths.get(name, 0)
        inner = Expression.parse(call.argument, is_column=False)
        depths[name] = call.periods + max(map(add, inner.columns), default=0)
        if isinstance(values := inner.evaluate(Columns(table)), pd.Categorical):
            raise FormulaError(f'"{name}" needs numbers. Make a dummy of each category first.')
        now, later, earlier = np.full(len(table), np.nan), rows[call.periods :], rows[: -call.periods]
        both = (later >= 0) & (earlier >= 0)
        now[later[both]] = values[earlier[both]]
        table[name] = now if call.function == "lag" else values - now
        return depths[name]

    lost = max(map(add, wanted))
    if lost >= len(rows):
        raise DataError(f"The lags in time reach back {lost} periods, and there are only {len(rows)}.")
    notes = [f"The lags in time leave out {time} {listing(layout.periods[:lost])}.", *layout.gap_notes()]
    is_panel = len(rows) - lost > 1
    if not is_panel:
        notes.append(f"That leaves {time} {layout.periods[-1]} alone, which is fitted as a cross-section.")
    # Labels that were typed once for each block of rows may go with the periods that are left out.
    for label in (name for name in (id, time) if name in table.columns):
        table[label] = table[label].ffill()
    return Lagged(table.iloc[np.sort(rows[lost:][rows[lost:] >= 0])], time if is_panel else None, notes)
