"""Quantities of exploratory statistics. Their term is a column, and after a colon a second one, or a row's name."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any, cast

import pandas as pd

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.columns import for_sample, placement, values_of
from spreplicate.audit.compute.quantities.tests import Test, in_period, readers_of
from spreplicate.errors import OptionError, check_choice
from spreplicate.exploratory.contrast import geary, getis_ord
from spreplicate.exploratory.joins import join_counts
from spreplicate.exploratory.local import local_geary, local_getis_ord, local_moran
from spreplicate.exploratory.pairs import lee, moran_bivariate, moran_rates
from spreplicate.exploratory.series import correlogram
from spreplicate.results.hypothesis import TestResult
from spreplicate.tables.columns import column
from spreplicate.tables.ids import locate

Reader = Callable[[Outcome, str], float]
_COLUMNS = {"": "statistic", "_expectation": "expectation", "_variance": "variance", "_z": "z", "_p": "pvalue"}
MOST_ORDERS = 50


def _halves(term: str, example: str) -> tuple[str, str]:
    first, colon, second = term.partition(":")
    if not colon:
        raise OptionError(f'The term has two parts, as in "{example}".')
    return first, second


def _of_columns(function: Callable[..., Any], names: Sequence[str], outcome: Outcome, **options: Any) -> Any:
    def compute() -> Any:
        table = outcome.lab.table(outcome.recipe)
        values = (
            column(table, name).to_numpy() if function is join_counts else values_of(outcome, name) for name in names
        )
        return function(*values, **options, **placement(outcome))

    return for_sample(outcome, (function, *names, *options.items()), compute)


def _geary(outcome: Outcome, term: str) -> TestResult:
    method, side = outcome.recipe.reporting.moran_method or "randomisation", outcome.recipe.reporting.alternative
    if not term:
        return geary(outcome.single, method=method, alternative=side)
    if outcome.recipe.is_panel:
        return in_period("geary", outcome, term)
    return cast("TestResult", _of_columns(geary, [term], outcome, method=method, alternative=side))


def _getis_ord(outcome: Outcome, term: str) -> TestResult:
    side = outcome.recipe.reporting.alternative
    return cast("TestResult", _of_columns(getis_ord, [term], outcome, alternative=side))


def of_pair(test: Callable[..., TestResult], outcome: Outcome, term: str, **options: Any) -> TestResult:
    side = outcome.recipe.reporting.alternative
    return cast("TestResult", _of_columns(test, _halves(term, "y:x"), outcome, alternative=side, **options))


def _statistic_of_pair(test: Callable[..., TestResult], outcome: Outcome, term: str) -> float:
    """The rest comes from permutations, which another program draws otherwise."""
    return of_pair(test, outcome, term, reps=9).statistic


def _join_count(part: str, outcome: Outcome, term: str) -> float:
    name, pair = _halves(term, "region:a:b")
    if part != "statistic" and outcome.lab.weights(outcome.recipe).islands:
        raise OptionError("With islands, programs count the units of a join count's moments in different ways.")
    table = _of_columns(join_counts, [name], outcome, alternative=outcome.recipe.reporting.alternative)
    by_key = {label.casefold(): label for label in table.index}
    by_key |= {":".join(key.split(":")[::-1]): label for key, label in by_key.items()}
    check_choice("The pair of categories", pair.casefold(), by_key)
    return float(table[part][by_key[pair.casefold()]])


def _correlogram(statistic: str, part: str, outcome: Outcome, term: str) -> float:
    name, order = _halves(term, "y:2")
    if not order.isdecimal() or not 1 <= int(order) <= MOST_ORDERS:
        raise OptionError(f'The order of neighbours is a number from 1 to {MOST_ORDERS}, not "{order}".')
    method = outcome.recipe.reporting.moran_method or "randomisation"
    table = _of_columns(correlogram, [name], outcome, orders=int(order), statistic=statistic, method=method)
    # spdep's table has Geary's deviate with the sign of C - 1.
    return float(table[part].iloc[-1]) * (-1 if (statistic, part) == ("geary", "z") else 1)


def _local(kind: str, part: str, outcome: Outcome, term: str) -> float:
    name, unit = _halves(term, "y:3301")
    reporting = outcome.recipe.reporting
    statistics: dict[str, tuple[Callable[..., Any], dict[str, Any]]] = {
        "local_moran": (local_moran, {"method": reporting.local_method, "divisor": reporting.local_divisor}),
        "local_geary": (local_geary, {"method": "conditional"}),
        "local_g": (local_getis_ord, {}),
        "local_g_star": (local_getis_ord, {"star": True}),
    }
    function, options = statistics[kind]
    table = _of_columns(function, [name], outcome, alternative=reporting.local_alternative, **options)
    if (row := locate(pd.Index([unit]), pd.Index(table["id"]))[0][0]) < 0:
        raise OptionError(f'The weights have no unit "{unit}".')
    return float(table[part].iloc[row])


_TESTS: dict[str, Test] = {"geary": _geary, "getis_ord": _getis_ord, "lee": partial(of_pair, lee)}
_TABLES: dict[str, Callable[[str, Outcome, str], float]] = {
    "join_count": _join_count,
    "correlogram": partial(_correlogram, "moran"),
    "correlogram_geary": partial(_correlogram, "geary"),
    **{kind: partial(_local, kind) for kind in ("local_moran", "local_g", "local_g_star")},
}
READERS: dict[str, Reader] = {
    **{quantity: read for name, test in _TESTS.items() for quantity, read in readers_of(name, test).items()},
    **{test.__name__: partial(_statistic_of_pair, test) for test in (moran_bivariate, moran_rates)},
    **{name + ending: partial(read, part) for name, read in _TABLES.items() for ending, part in _COLUMNS.items()},
    "local_geary": partial(_local, "local_geary", "statistic"),
}
# The statistics of this module, of which the other quantities are parts
STATISTICS = (*_TESTS, *_TABLES, "moran_bivariate", "moran_rates", "local_geary")
