"""Taking columns from the caller's table, as numbers or as categories."""

import re
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray, FloatArray, IntArray
from spreplicate.errors import DataError, suggestion
from spreplicate.tables.dates import days_of
from spreplicate.tables.numbers import is_number


def source_of(table: pd.DataFrame) -> str:
    return str(table.attrs.get("source", "The table"))


def column(table: pd.DataFrame, name: str) -> "pd.Series[Any]":
    """A column or, failing one, the level of the index with that name."""
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"The data must be a pandas DataFrame, not {type(table).__name__}. Use read_table for a file.")
    if isinstance(name, str) and name in table.columns:
        found = table[name]
        if found.ndim > 1:
            raise DataError(f'{source_of(table)} has several columns named "{name}". Rename all but one.')
        return found
    if isinstance(name, str) and list(table.index.names).count(name) == 1:
        return pd.Series(table.index.get_level_values(name), index=table.index, name=name)
    names = [*table.columns, *filter(None, table.index.names)]
    raise DataError(f'{source_of(table)} has no column "{name}". {suggestion(name, names)}')


def numeric_column(table: pd.DataFrame, name: str) -> FloatArray:
    return Columns(table).numbers(name)


class Columns:
    """A table's columns by name. Each is looked up once, which on a small table is much of a fit's time."""

    def __init__(self, table: pd.DataFrame) -> None:
        if not isinstance(table, pd.DataFrame):
            column(table, "")
        self.table, self.source = table, source_of(table)
        self._found: dict[str, pd.Series[Any]] = {}
        # The columns of dates that were taken as numbers
        self.dates: list[str] = []

    def __len__(self) -> int:
        return len(self.table)

    def __getitem__(self, name: str) -> "pd.Series[Any]":
        if not isinstance(name, str) or name not in self._found:
            found = column(self.table, name)
            self._found[name] = found
        return self._found[name]

    def take(self, rows: IntArray) -> "Columns":
        return Columns(self.table.iloc[rows])

    def copy_of(self, names: tuple[str, ...]) -> "Columns":
        """These columns alone, safe from later changes to the table."""
        return Columns(pd.DataFrame({name: self[name].array for name in names}, copy=True))

    def written_na(self, name: str) -> BoolArray:
        """The cells that hold the text NA."""
        values = self[name]
        if pd.api.types.is_numeric_dtype(values) or isinstance(values.dtype, pd.CategoricalDtype):
            return np.zeros(len(values), dtype=bool)
        return np.asarray(values.isin(["NA"]))

    def gaps(self, name: str) -> BoolArray:
        """R writes a missing category as NA, so in a file that text is a gap. In a DataFrame it is a name."""
        gaps = np.asarray(pd.isna(self[name].array))
        return gaps | self.written_na(name) if "source" in self.table.attrs else gaps

    def numbers(self, name: str) -> FloatArray:
        values = self[name]
        if pd.api.types.is_numeric_dtype(values):
            return values.to_numpy(dtype=float, na_value=np.nan)
        if (days := days_of(values)) is not None:
            self.dates.append(name)
            return days
        stray = ((row, cell) for row, cell in enumerate(values, 1) if pd.notna(cell) and not is_number(str(cell)))
        example = next((f' (row {row} has "{cell}")' for row, cell in stray), "")
        raise DataError(
            f'{self.source}: column "{name}" is not numeric{example}. '
            f"Correct it or, if it holds categories, write C({name})."
        )

    def is_categorical(self, name: str) -> bool:
        """Text counts as categories, unless it is dates, or looks like numbers spoilt by a stray cell or a unit."""
        values = self[name]
        if isinstance(values.dtype, pd.CategoricalDtype):
            return True
        if pd.api.types.is_numeric_dtype(values) or days_of(values) is not None:
            return False
        texts = [re.sub(r"^(?:Rp\.?|[$€£])\s*|\s*%$|^\(|\)$", "", str(text)) for text in values.dropna().unique()]
        return 2 * sum(map(is_number, texts)) < len(texts)
