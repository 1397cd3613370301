"""Computing an exploratory statistic of a table's columns by its name, as the command line does."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import pandas as pd

from spreplicate.diagnostics.moran import moran
from spreplicate.errors import OptionError, check_choice, suggestion
from spreplicate.exploratory.contrast import geary, getis_ord
from spreplicate.exploratory.joins import join_counts
from spreplicate.exploratory.local import local_geary, local_getis_ord, local_moran
from spreplicate.exploratory.pairs import lee, moran_bivariate, moran_rates
from spreplicate.exploratory.series import correlogram, moran_by_period
from spreplicate.models.by_name import fits_type
from spreplicate.results.hypothesis import TestResult
from spreplicate.tables.columns import column, numeric_column
from spreplicate.weights.core import Weights

_OF_ONE = (moran, geary, getis_ord, join_counts, correlogram, local_moran, local_geary, local_getis_ord)
_OF_TWO = (lee, moran_bivariate, moran_rates)
_ALL: tuple[Callable[..., Any], ...] = (*_OF_ONE, *_OF_TWO)
STATISTICS = {function.__name__: function for function in _ALL}


def explore_by_name(
    name: str, columns: Sequence[str], table: pd.DataFrame, w: Weights, options: Mapping[str, Any]
) -> TestResult | pd.DataFrame:
    """`options` may hold `id` and `time`, beside those of the statistic."""
    check_choice("The statistic", name, STATISTICS)
    function, given = STATISTICS[name], dict(options)
    if len(columns) != (needed := 2 if function in _OF_TWO else 1):
        raise OptionError(f"{name} takes {'two columns' if needed == 2 else 'one column'}, not {len(columns)}.")
    if "time" in given:
        check_choice("With --time, the statistic", name, ("moran", "geary"))
        return moran_by_period(columns[0], table, w, **_checked(moran_by_period, given | {"statistic": name}))
    ids = column(table, given.pop("id")) if "id" in given else None
    read = column if function is join_counts else numeric_column
    values = [pd.Series(read(table, own), index=table.index) for own in columns]
    return function(*values, w, ids=ids, **_checked(function, given))  # type: ignore[no-any-return]


def _checked(function: Callable[..., Any], options: dict[str, Any]) -> dict[str, Any]:
    parameters = inspect.signature(function).parameters.values()
    offered = {own.name: own.annotation for own in parameters if own.kind is own.KEYWORD_ONLY or own.name == "orders"}
    offered.pop("ids", None)
    for key, value in options.items():
        if key not in offered:
            raise OptionError(f'{function.__name__} has no option "{key}". {suggestion(key, offered)}')
        if not fits_type(value, offered[key]):
            raise OptionError(f"The option {key} of {function.__name__} cannot be {value!r}.")
    return options
