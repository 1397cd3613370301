"""lag() and diff() in a formula: a unit's value some periods earlier, and its change since then.

The parser leaves each such call as the name of a column, which is made here before the formula is evaluated.
"""

import numpy as np
import pandas as pd

from spreplicate.design.expressions import Expression, time_call
from spreplicate.design.layout import Layout, placed
from spreplicate.errors import DataError, FormulaError, listing, warn
from spreplicate.tables.columns import Columns


def uneven_periods(layout: Layout) -> list[str]:
    periods = layout.periods
    if periods is None or periods.dtype.kind not in "if" or np.ptp(np.diff(periods)) < 1e-9:
        return []
    return [warn(f'The periods in "{layout.time}" are not evenly spaced. A lag is the period before in the table.')]


def with_time_lags(
    table: pd.DataFrame, names: tuple[str, ...], id: str | None, time: str | None
) -> tuple[pd.DataFrame, list[str]]:
    """The table with a column for each such name, and without the first periods, which have no earlier ones."""
    wanted = [name for name in names if time_call(name) and name not in table.columns]
    if not wanted:
        return table, []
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
    if lost > len(rows) - 2:
        raise DataError(f"The lags in time take {lost} of the {len(rows)} periods, and a panel needs two more.")
    notes = [f"The lags in time leave out {time} {listing(layout.periods[:lost])}.", *uneven_periods(layout)]
    # Labels that were typed once for each block of rows may go with the periods that are left out.
    for label in (name for name in (id, time) if name in table.columns):
        table[label] = table[label].ffill()
    return table.iloc[np.sort(rows[lost:][rows[lost:] >= 0])], notes
