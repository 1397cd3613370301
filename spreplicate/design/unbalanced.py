"""An unbalanced panel as one long cross-section, whose weights join only the units of one period."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray, IntArray, sparse
from spreplicate.design.layout import Layout
from spreplicate.errors import DataError, warn
from spreplicate.weights.core import Weights


@dataclass(frozen=True, eq=False)
class Cells:
    """Each observation's unit and period, as positions among those that are observed at all."""

    unit: IntArray
    period: IntArray
    units: "pd.Index[Any]"
    periods: "pd.Index[Any]"


def flattened(layout: Layout, present: BoolArray) -> tuple[Layout, Cells]:
    """`present` marks the (period, unit) cells that have a complete row."""
    assert layout.periods is not None
    has_units, has_periods = np.asarray(present.any(axis=1)), np.asarray(present.any(axis=0))
    if has_units.sum() < 2:
        raise DataError("Fewer than two periods have any complete row. Leave out time= for a cross-section.")
    period, unit = np.nonzero(present[has_units][:, has_periods])
    cells = Cells(unit, period, layout.units[has_periods], layout.periods[has_units])
    labels = cells.units[unit].astype(str) + " in " + cells.periods[period].astype(str)
    notes = [f"The panel is unbalanced: it has {present.sum():,} of its {present.size:,} cells."] * (not present.all())
    if gaps := int(np.sum((layout.rows >= 0) & ~present)):
        notes.append(warn(f"{gaps} rows with missing data were dropped."))
    flat = replace(layout, rows=layout.rows[present][None], units=labels, periods=None, notes=(*layout.notes, *notes))
    return flat, cells


def by_period(weights: Weights, present: BoolArray, labels: "pd.Index[Any]") -> Weights:
    """A block for each period: the links among its own units.

    Style W standardises each block again. The others scale the weights once, among all the units that are ever there.
    Scaling each period apart would give one link, and so rho, another strength in each.
    """
    observed = np.flatnonzero(present.any(axis=0))
    matrix = weights.take(observed).sparse
    blocks = [matrix[units][:, units] for units in map(np.flatnonzero, present[:, observed]) if len(units)]
    style = weights.style if weights.style in ("W", "B") else "raw"
    source = f"{weights.source}, among each period's units"
    return replace(Weights.from_matrix(sparse.block_diag(blocks), labels, style, source=source), notes=weights.notes)
