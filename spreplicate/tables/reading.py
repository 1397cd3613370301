"""Reading a table of data."""

import pandas as pd

from spreplicate.errors import DataError
from spreplicate.files import PathLike, existing_file
from spreplicate.reference.decorators import public
from spreplicate.tables.cells import read_grid
from spreplicate.tables.clean import clean_table
from spreplicate.tables.maps import MAP_SUFFIXES, read_map
from spreplicate.tables.sheets import SHEET_SUFFIXES
from spreplicate.tables.typed import TYPED_SUFFIXES, read_typed
from spreplicate.tables.untyped import table_of


@public
def read_table(
    path: PathLike,
    *,
    decimal: str | None = None,
    delimiter: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    keep_totals: bool = False,
) -> pd.DataFrame:
    """Read a table of data. The options are detected, and needed only where a message asks for one.

    Parameters
    ----------
    path : str or Path
        CSV, TSV, xlsx, xls, ods, dbf, Stata or SPSS data, or a map for its attributes.
    delimiter : str or None
        One character, or "tab".
    keep_totals : bool
        Keep the rows that are plainly totals. They are otherwise left out, with a warning.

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
    suffix = file.suffix.lower()
    if suffix in TYPED_SUFFIXES:
        table = read_typed(file, encoding)
    elif suffix in MAP_SUFFIXES:
        features = read_map(file)
        table = pd.DataFrame(features.drop(columns=features.geometry.name))
        if table.columns.empty:
            advice = " A shapefile keeps them in its .dbf, which must be beside it." * (suffix == ".shp")
            raise DataError(f"{file.name}: the map has shapes, but no columns of data.{advice}")
    elif suffix not in SHEET_SUFFIXES and not encoding and (clean := clean_table(file, delimiter, decimal)) is not None:
        table = clean
    else:
        table = table_of(read_grid(file, encoding=encoding, delimiter=delimiter, sheet=sheet), decimal, keep_totals)
    if table.empty:
        raise DataError(f"{file.name}: the table has no rows of data.")
    table.attrs["source"] = file.name
    return table
