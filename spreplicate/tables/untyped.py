"""Tables whose columns have no declared type: from a grid of cells to numbers and text."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import warn
from spreplicate.tables.grid import Cell, Grid, cell_text
from spreplicate.tables.headers import split_header
from spreplicate.tables.numbers import parse_columns
from spreplicate.tables.totals import whole_rows, without_labelled_totals, without_sections

# A leading zero, or more digits than a float holds, marks a code.
CODE = re.compile(r"^(?:0\d+|\d{16,})$", re.M)
_MONTH = re.compile(r"(?:19|20)\d\d[.,](?:[1-9]|1[0-2])")


def table_of(whole: Grid, decimal: str | None, keep_totals: bool = False) -> pd.DataFrame:
    header, grid = split_header(whole)
    if not grid.rows:
        return pd.DataFrame()
    body = without_sections(grid)
    grid = body if keep_totals else without_labelled_totals(body)
    table = _typed_table(header.names, grid, decimal)
    suspects = {} if keep_totals else whole_rows(table)
    for position, (is_plain, evidence) in suspects.items():
        if is_plain:
            warn(f"{grid.place(position)}: taken as a total and left out, since {evidence}.")
        else:
            warn(f"{grid.place(position)} may be a total, since {evidence}. It was kept; if it is one, delete it.")
    if totals := [position for position, (is_plain, _) in suspects.items() if is_plain]:
        table = _typed_table(header.names, grid.without(totals), decimal)
    about = {"aliases": header.aliases, "subject": header.subject, "other_sheets": whole.other_sheets}
    table.attrs.update({"totals": len(body.rows) - len(table)} if len(table) < len(body.rows) else {})
    table.attrs.update({key: value for key, value in about.items() if value})
    return table


def _typed_table(names: list[str], grid: Grid, decimal: str | None) -> pd.DataFrame:
    columns = list(zip(*grid.rows, strict=True))
    numbers, mark = parse_columns(columns, grid, decimal, names)
    table = pd.DataFrame(dict(zip(names, map(_typed, columns, numbers), strict=True)))
    if mark:
        table.attrs["decimal"] = mark
    return table


def _typed(cells: Sequence[Cell], values: FloatArray | None) -> Any:
    if values is not None and not _are_months(cells):
        whole = np.nan_to_num(values, nan=0, posinf=0.5, neginf=0.5) % 1 == 0
        if not whole.all() or not CODE.search("\n".join(cell for cell in cells if isinstance(cell, str))):
            is_exact = whole.all() and np.all(np.abs(values) < 2**53)
            return values.astype(np.int64) if is_exact else values
    return [cell_text(cell) or None for cell in cells]


def _are_months(cells: Sequence[Cell]) -> bool:
    """2020.1 to 2020.12, of which October would become January as a number."""
    if not all(isinstance(cell, str) and (not cell or _MONTH.fullmatch(cell)) for cell in cells):
        return False
    months = {str(cell)[5:] for cell in cells if cell}
    return "10" in months and any(len(month) == 1 for month in months)
