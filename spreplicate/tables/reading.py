"""Reading a table of data."""

import re
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import DataError, listing
from spreplicate.files import PathLike, existing_file
from spreplicate.reference.decorators import public
from spreplicate.tables.cells import Cell, Grid, cell_text, read_grid, table_body
from spreplicate.tables.maps import read_map
from spreplicate.tables.numbers import is_number, parse_columns

MAP_SUFFIXES = (".shp", ".zip", ".geojson", ".json", ".gpkg")
# A leading zero, or more digits than a float holds, marks a code.
_CODE = re.compile(r"^(?:0\d+|\d{16,})$", re.M)


@public
def read_table(
    path: PathLike,
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
) -> pd.DataFrame:
    """Read a table of data. The options are detected, and needed only where a message asks for one.

    Parameters
    ----------
    path : str or Path
        CSV, TSV, xlsx, xls, ods, dbf, Stata or SPSS data, or a map for its attributes.
    delimiter : str or None
        One character, or "tab".

    Returns
    -------
    DataFrame
        Codes such as 01001 stay text.

    Notes
    -----
    In R: ``read.csv``, ``readxl::read_excel`` and ``haven::read_dta``.

    Examples
    --------
    >>> from pathlib import Path
    >>> _ = Path("regions.csv").write_text("code;y\\n01;1,5\\n02;2,5\\n")
    >>> sp.read_table("regions.csv").to_dict("list")
    {'code': ['01', '02'], 'y': [1.5, 2.5]}
    """
    file = existing_file(path)
    if file.suffix.lower() in (".dbf", ".dta", ".sav", ".zsav"):
        table = _read_typed(file, encoding)
    elif file.suffix.lower() in MAP_SUFFIXES:
        features = read_map(file)
        table = pd.DataFrame(features.drop(columns=features.geometry.name))
    else:
        table = _from_grid(table_body(read_grid(file, encoding=encoding, delimiter=delimiter, sheet=sheet)), decimal)
    if table.empty:
        raise DataError(f"{file.name}: the table has no rows of data.")
    table.attrs["source"] = file.name
    return table


def _from_grid(grid: Grid, decimal: str | None) -> pd.DataFrame:
    head, *body = grid.rows
    if all(is_number(cell) for cell in head):
        raise DataError(
            f"{grid.name}, line {grid.lines[0]}: this row holds numbers. Add a row of column names above it."
        )
    names = [
        " ".join(cell_text(cell).split()) or (f"column{j + 1}" if j else "rownames") for j, cell in enumerate(head)
    ]
    if repeated := [name for name, count in Counter(names).items() if count > 1]:
        raise DataError(f"{grid.name}, line {grid.lines[0]}: column names are repeated: {listing(repeated)}.")
    if head in body:
        raise DataError(
            f"{grid.name}, line {grid.lines[body.index(head) + 1]}: the header is repeated. Delete this row."
        )
    columns = list(zip(*body, strict=True))
    if not columns:
        return pd.DataFrame()
    numbers = parse_columns(columns, grid.lines[1:], grid.name, grid.delimiter, decimal)
    return pd.DataFrame(
        {name: _typed(cells, values) for name, cells, values in zip(names, columns, numbers, strict=True)}
    )


def _typed(cells: Sequence[Cell], values: FloatArray | None) -> Any:
    if values is not None:
        whole = np.nan_to_num(values, nan=0, posinf=0.5, neginf=0.5) % 1 == 0
        if not whole.all() or not _CODE.search("\n".join(cell for cell in cells if isinstance(cell, str))):
            return values.astype(np.int64) if whole.all() and np.all(np.abs(values) < 2**53) else values
    return [cell_text(cell) or None for cell in cells]


def _read_typed(file: Path, encoding: str | None) -> pd.DataFrame:
    try:
        if file.suffix.lower() == ".dbf":
            from dbfread import DBF

            code_page = file.with_suffix(".cpg")
            declared = code_page.read_text().strip() if code_page.is_file() else None
            records = DBF(file, encoding=encoding or declared)
            if records.encoding == "ascii":  # The file names no code page.
                records = DBF(file, encoding="utf-8")
            return pd.DataFrame(iter(records))
        import pyreadstat

        reader = pyreadstat.read_dta if file.suffix.lower() == ".dta" else pyreadstat.read_sav
        return pd.DataFrame(reader(str(file), encoding=encoding)[0])
    except Exception as error:  # These readers raise whatever a damaged file happens to provoke.
        remedy = " Pass its encoding." if isinstance(error, UnicodeError) else ""
        raise DataError(f"{file.name}: cannot be read as a {file.suffix} file ({error}).{remedy}") from None
