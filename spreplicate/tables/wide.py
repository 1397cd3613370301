"""Turning a panel with a column for each year into one with a row for each unit and year."""

import difflib
import re
from collections import defaultdict

import pandas as pd

from spreplicate.errors import DataError, listing, warn
from spreplicate.reference.decorators import public
from spreplicate.tables.columns import check_table, source_of

_YEAR = r"(?P<year>(?:18|19|20)\d\d)"
_FORMS = [
    re.compile(form)
    for form in (
        rf"(?P<name>)(?:X|YR)?{_YEAR}(?: \[YR\d{{4}}\])?",  # R adds the X, and the World Bank the rest.
        rf"(?P<name>.*?[^\s_.(-])[\s_.(-]+{_YEAR}\)?",
        rf"(?P<name>.*\D){_YEAR}",
        rf"{_YEAR}[\s_.-]+(?P<name>.+)",
    )
]
# The World Bank gives each indicator a row of its own.
_SERIES = (("Series Code", "Series Name"), ("Indicator Code", "Indicator Name"))


def _columns_by_year(table: pd.DataFrame) -> dict[str, dict[int, str]]:
    """For each variable that has several years, its columns."""
    found: dict[str, dict[int, str]] = defaultdict(dict)
    for own in table.columns:
        if parts := next(filter(None, (form.fullmatch(str(own)) for form in _FORMS)), None):
            if (year := int(parts["year"])) in found[parts["name"]]:
                raise DataError(f'{source_of(table)}: "{own}" and "{found[parts["name"]][year]}" are the same year.')
            found[parts["name"]][year] = own
    return {name: columns for name, columns in found.items() if len(columns) > 1}


@public
def long_panel(data: pd.DataFrame, time: str = "year") -> pd.DataFrame:
    """Reshape a panel that has a column for each year. An estimator does so itself if its `time` is no column.

    Parameters
    ----------
    data : DataFrame
        With columns such as ``gdp_2019``, ``gdp2019``, ``2019`` or ``2019 [YR2019]``.
    time : str
        The name of the new column of years.

    Returns
    -------
    DataFrame
        A row for each unit and year. The World Bank's indicators become columns, named by their codes. Columns that
        are bare years take the name of the heading above them, or else "value".

    Notes
    -----
    In R: ``reshape(direction = "long")``.

    Examples
    --------
    >>> import pandas as pd
    >>> wide = pd.DataFrame({"id": ["a", "b"], "y_2019": [1, 2], "y_2020": [3, 4]})
    >>> sp.long_panel(wide).to_dict("list")
    {'id': ['a', 'b', 'a', 'b'], 'year': [2019, 2019, 2020, 2020], 'y': [1, 2, 3, 4]}
    """
    check_table(data)
    variables = _columns_by_year(data)
    if not variables:
        raise DataError(f"{source_of(data)} has no columns for several years, such as y_2019 and y_2020.")
    variables = {name or data.attrs.get("subject", "value"): columns for name, columns in variables.items()}
    constant = data.drop(columns=[own for columns in variables.values() for own in columns.values()])
    if clash := [name for name in (time, *variables) if name in constant]:
        raise DataError(f'{source_of(data)} has a column "{clash[0]}" besides those for each year. Rename it.')
    years = sorted({year for columns in variables.values() for year in columns})
    blocks = [
        constant.assign(**{time: year}, **{name: data[own[year]] for name, own in variables.items() if year in own})
        for year in years
    ]
    long = pd.concat(blocks, ignore_index=data.index.names == [None])
    for labels in _SERIES:
        if (series := [name for name in labels if name in constant]) and len(variables) == 1:
            long = _series_as_columns(long, series, next(iter(variables)), source_of(data))
    long.attrs = dict(data.attrs)
    return long


def _series_as_columns(long: pd.DataFrame, series: list[str], value: str, source: str) -> pd.DataFrame:
    keys = [name for name in long.columns if name not in (*series, value)]
    if long.duplicated([*keys, series[0]]).any():
        raise DataError(f"{source}: a unit has several rows for one indicator. Keep one of each.")
    table = long[keys].drop_duplicates()
    for code, rows in long.groupby(series[0], sort=False):
        table = table.merge(rows[[*keys, value]].rename(columns={value: code}), how="left", on=keys)
    return table


def in_long_form(table: pd.DataFrame, time: str | None) -> tuple[pd.DataFrame, list[str]]:
    """The table as it is or, if it has years in its headings and no column like `time`, reshaped; and a note."""
    if not isinstance(time, str) or not isinstance(table, pd.DataFrame) or time in table.columns:
        return table, []
    names = [str(name).casefold() for name in (*table.columns, *table.index.names)]
    if difflib.get_close_matches(time.casefold(), names, cutoff=0.75) or not _columns_by_year(table):
        return table, []
    long = long_panel(table, time)
    made = listing(name for name in long.columns if name not in table and name != time)
    note = f'{source_of(table)} has a column for each year, and was reshaped to long form, with {made} by "{time}".'
    return long, [warn(note)]
