"""Taking columns from the caller's table, as numbers or as categories."""

import re
from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray, FloatArray, IntArray
from spreplicate.errors import DataError, listing, suggestion
from spreplicate.tables.dates import days_of
from spreplicate.tables.grid import Grid
from spreplicate.tables.numbers import MISSING_MARKS, is_missing, is_number, parse_columns, quantity_of

# Up to this many whole numbers with a unit, such as "3 stars", are categories.
MOST_GRADES = 10


def source_of(table: pd.DataFrame) -> str:
    return str(table.attrs.get("source", "The table"))


def check_table(table: object) -> None:
    if not isinstance(table, pd.DataFrame):
        raise DataError(f"The data must be a pandas DataFrame, not {type(table).__name__}. Use read_table for a file.")


def column(table: pd.DataFrame, name: str) -> "pd.Series[Any]":
    """A column or, failing one, the level of the index with that name."""
    check_table(table)
    if isinstance(name, str) and name in table.columns:
        found = table[name]
        if found.ndim > 1:
            raise DataError(f'{source_of(table)} has several columns named "{name}". Rename all but one.')
        return found
    if isinstance(name, str) and list(table.index.names).count(name) == 1:
        return pd.Series(table.index.get_level_values(name), index=table.index, name=name)
    if isinstance(name, str) and (meant := table.attrs.get("aliases", {}).get(name, "")) in table.columns:
        return column(table, meant)
    advice = suggestion(name, [*table.columns, *filter(None, table.index.names)])
    if years := [own for own in table.columns if re.fullmatch(rf"{re.escape(str(name))}\W?_?\d{{4}}", str(own))]:
        advice = f"Its headings have years: {listing(years, 3)}. Name one, or pass time= (--time) for a panel."
    elif sheets := table.attrs.get("other_sheets"):
        advice += f" Its other sheets are {listing(sheets)}; sheet= (--sheet) picks one."
    raise DataError(f'{source_of(table)} has no column "{name}". {advice}')


def numeric_column(table: pd.DataFrame, name: str) -> FloatArray:
    return Columns(table).numbers(name)


class Columns:
    """A table's columns by name. Each is looked up once, which on a small table is much of a fit's time."""

    def __init__(self, table: pd.DataFrame) -> None:
        check_table(table)
        self.table, self.source = table, source_of(table)
        self._found: dict[str, pd.Series[Any]] = {}
        # What there is to say of the columns that were taken as numbers
        self.remarks: list[str] = []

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
        copy = pd.DataFrame({name: self[name].array for name in names}, copy=True)
        copy.attrs = self.table.attrs
        return Columns(copy)

    def missing_marks(self, name: str) -> list[str]:
        """The texts in a column that stand for a missing value. That is so in a file; in a DataFrame they are names."""
        values = self[name]
        if (
            values.dtype.kind != "O"
            or isinstance(values.dtype, pd.CategoricalDtype)
            or "source" not in self.table.attrs
        ):
            return []
        written = set(values.dropna().unique())
        # Beside a plus, a dash is a minus.
        return [mark for mark in MISSING_MARKS if mark in written and not (mark == "-" and "+" in written)]

    def gaps(self, name: str) -> BoolArray:
        if isinstance(kind := self[name].dtype, np.dtype) and kind.kind in "fi":
            return np.asarray(np.isnan(self[name].to_numpy()))
        gaps = np.asarray(pd.isna(self[name].array))
        return gaps | np.asarray(self[name].isin(marks)) if (marks := self.missing_marks(name)) else gaps

    def numbers(self, name: str) -> FloatArray:
        values = self[name]
        if pd.api.types.is_numeric_dtype(values.dtype):
            if name in self.table.attrs.get("labelled", ()):
                self.remarks.append(
                    f'"{name}" holds codes with value labels, and was taken as a number. For categories, use C({name}).'
                )
            if isinstance(values.dtype, np.dtype):  # Only pandas's own types have gaps to look for.
                return values.to_numpy(dtype=float)
            return values.to_numpy(dtype=float, na_value=np.nan)
        if (days := days_of(values)) is not None:
            self.remarks.append(f'"{name}" holds dates, which count in days. For a dummy of each, use C({name}).')
            return days
        if (amounts := self._amounts(name)) is not None:
            return amounts
        stray = ((row, cell) for row, cell in enumerate(values, 1) if pd.notna(cell) and not is_number(str(cell)))
        example = next((f' (row {row} has "{cell}")' for row, cell in stray if not is_missing(str(cell))), "")
        raise DataError(
            f'{self.source}: column "{name}" is not numeric{example}. '
            f"Correct it or, if it holds categories, write C({name})."
        )

    def _amounts(self, name: str) -> FloatArray | None:
        """The numbers of a column whose every cell has the same unit."""
        codes, labels = pd.factorize(self[name])
        parts = [("", "") if is_missing(str(label)) else quantity_of(str(label)) for label in labels]
        units = {part[1] for part in parts if part and part[0]}
        if None in parts or len(units) != 1:
            return None
        # Each label's first line, if the header takes one
        lines = np.unique(codes, return_index=True)[1][-len(labels) :] + 2
        grid = Grid(f'{self.source}, column "{name}"', [], lines.tolist())
        (amounts,), _ = parse_columns([[part[0] for part in parts if part]], grid, self.table.attrs.get("decimal"))
        if amounts is None:
            return None
        self.remarks.append(f'"{name}" has a unit in every cell, as in "{labels[0]}", and was taken as a number.')
        return np.append(amounts, np.nan)[codes]

    def is_categorical(self, name: str) -> bool:
        """Text counts as categories, unless it is dates, or looks like numbers spoilt by a stray cell or a unit."""
        values = self[name]
        if isinstance(values.dtype, pd.CategoricalDtype):
            return True
        if pd.api.types.is_numeric_dtype(values) or days_of(values) is not None:
            return False
        texts = [str(text) for text in values.dropna().unique()]
        amounts = [part for text in texts if (part := quantity_of(text))]
        if len(amounts) <= MOST_GRADES and all(number.isdecimal() for number, _ in amounts):
            amounts = [(number, unit) for number, unit in amounts if re.match(r"[%$€£]|rp", unit)]
        # Labels such as 12A and 14B end in many different letters.
        commonest = max(Counter(unit for _, unit in amounts).values(), default=0)
        return 2 * (commonest + sum(is_number(text.strip("()")) for text in texts)) < len(texts)
