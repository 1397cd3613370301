"""Rows that seem to stand for all the others, such as the province among its regencies."""

import numpy as np
import pandas as pd
from pandas.api.types import infer_dtype

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Sample
from spreplicate.audit.compute.rows import rows_key
from spreplicate.audit.inputs.id_columns import IdColumn, columns_of_table
from spreplicate.tables.totals import is_called_a_total, whole_rows

_FEWEST_UNITS, _FEWEST_COLUMNS = 8, 3
# A weighted mean lies this near the plain one in a typical column, in standard deviations. Few regions do.
_NEAR_THE_MEAN = 0.4
_SUM_PRECISION = 1e-3


def suspected_totals(table: pd.DataFrame, units: IdColumn) -> dict[int, str]:
    """The units that may be totals, each with the evidence. Only a label shows one that is neither first nor last."""
    found = {unit: "it is called a total" for unit, text in enumerate(units.texts) if is_called_a_total(text)}
    plain = [infer_dtype(table[name]) in ("string", "integer", "floating") for name in table.columns]
    rows = table.loc[:, plain].iloc[units.first_rows].reset_index(drop=True)
    for unit, (_, evidence) in whole_rows(rows).items():
        found.setdefault(unit, evidence)
    numeric = [name for name in rows.columns if rows[name].dtype.kind in "if" and name != units.name]
    values = rows[numeric].to_numpy(dtype=float)
    if len(rows) >= _FEWEST_UNITS:
        for unit in {0, len(rows) - 1} & _most_central(values):
            found.setdefault(unit, "its values are sums or means of the other rows")
    return found


def _most_central(values: FloatArray) -> set[int]:
    """The row whose every value is a sum of the others or near their mean, if one is far more so than the rest."""
    values = values[:, np.isfinite(values).all(axis=0)]
    values = values[:, [len(np.unique(column)) > len(column) / 2 for column in values.T]]
    # A column that counts the rows puts the first and the last far from its mean.
    values = values[:, ~np.all(np.diff(values[1:-1], axis=0) > 0, axis=0)]
    if values.shape[1] < _FEWEST_COLUMNS:
        return set()
    gaps = np.abs(values - values.mean(axis=0)) / values.std(axis=0)
    gaps[np.abs(values.sum(axis=0) - 2 * values) <= _SUM_PRECISION * np.abs(values)] = 0
    typical = np.sqrt(np.mean(gaps**2, axis=1))
    best = int(np.argmin(typical))
    return {best} if typical[best] <= _NEAR_THE_MEAN else set()


def totals_of(lab: Lab, sample: Sample) -> dict[str, str]:
    """By id, the evidence that rows of a sample's file are totals."""

    def find() -> dict[str, str]:
        table = lab.whole_table(sample)
        return {
            units.ids[unit]: evidence
            for units in columns_of_table(table, sample.id, sample.time)
            for unit, evidence in suspected_totals(table, units).items()
        }

    return lab.once("table", ("totals", rows_key(sample)), find) if sample.id else {}


def totals_left_out(lab: Lab, sample: Sample) -> list[str]:
    return [label for label in sample.leave_out if label in totals_of(lab, sample)]
