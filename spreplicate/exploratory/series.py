"""A global statistic over orders of neighbours, or over the periods of a panel."""

from collections.abc import Callable, Mapping
from typing import Any, Unpack

import pandas as pd

from spreplicate.design.core import RowOptions, build_design
from spreplicate.diagnostics.inputs import Variable, VariableOptions
from spreplicate.diagnostics.moran import moran
from spreplicate.errors import EstimationError, OptionError, check_choice, check_count
from spreplicate.exploratory.contrast import geary
from spreplicate.reference.decorators import public
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.noted import noted
from spreplicate.tables.columns import column
from spreplicate.tables.wide import in_long_form
from spreplicate.weights.core import Weights
from spreplicate.weights.derived import higher_order

_STATISTICS: dict[str, Callable[..., TestResult]] = {"moran": moran, "geary": geary}
# Moran's variance needs this many units with neighbours.
FEWEST_LINKED = 4


def _table(tests: Mapping[Any, TestResult], name: str) -> pd.DataFrame:
    rows = [{"statistic": test.statistic, **test.details, "pvalue": test.pvalue} for test in tests.values()]
    return pd.DataFrame(rows, pd.Index(list(tests), name=name))


@public
def correlogram(
    values: Any,
    w: Weights | None = None,
    orders: int = 5,
    *,
    statistic: str = "moran",
    method: str = "randomisation",
    alternative: str = "two-sided",
    **rows: Unpack[VariableOptions],
) -> pd.DataFrame:
    """How dependence fades: a statistic among neighbours, among neighbours of neighbours, and so on.

    Parameters
    ----------
    values : array or Series or Fit
        A variable, or the fit of a cross-section for its residuals.
    orders : int
        The highest order of neighbours. Each order's links count alike, and are scaled in the style of `w`.
    statistic : {"moran", "geary"}
        The statistic.
    method : {"randomisation", "normality", "permutation"}
        The null distribution.

    Returns
    -------
    DataFrame
        By order: "statistic", "expectation", "variance", "z", "pvalue", and the "units" that have such neighbours.

    Notes
    -----
    In R: ``spdep::sp.correlogram``.

    References
    ----------
    Cliff and Ord (1981), Spatial Processes.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> sp.correlogram(data["CRIME"], w, 3, ids=data["POLYID"])["statistic"].round(2).tolist()
    [0.5, 0.14, -0.15]
    """
    check_choice("statistic", statistic, _STATISTICS)
    check_count("orders", orders)
    variable, tests, units = Variable.of(values, w, **rows), {}, []
    for order in range(1, orders + 1):
        weights = higher_order(variable.weights, order).with_style(variable.weights.style)
        if (linked := weights.n - len(weights.islands)) < FEWEST_LINKED:
            raise OptionError(f"Only {linked} units have neighbours of order {order}. Ask for fewer orders.")
        options = {"method": method, "alternative": alternative, "islands": "allow", "ids": weights.index}
        try:
            tests[order] = _STATISTICS[statistic](variable.values, weights, **options)
        except EstimationError as error:
            raise EstimationError(f"At order {order}: {error} Ask for fewer orders.") from None
        units.append(linked)
    return _table(tests, "order").assign(units=units)


@public
def moran_by_period(
    name: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    time: str,
    statistic: str = "moran",
    method: str = "randomisation",
    alternative: str = "greater",
    **rows: Unpack[RowOptions],
) -> pd.DataFrame:
    """Moran's I of one column of a panel, period by period.

    Parameters
    ----------
    name : str
        The column.
    time : str
        The column of periods.
    statistic : {"moran", "geary"}
        The statistic.
    method : {"randomisation", "normality", "permutation"}
        The null distribution.

    Returns
    -------
    DataFrame
        By period: "statistic", "expectation", "variance", "z" and "pvalue".

    Notes
    -----
    In R: ``spdep::moran.test`` on each period.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> len(sp.moran_by_period("log_c", data, w, id="state", time="year"))
    6
    """
    check_choice("statistic", statistic, _STATISTICS)
    table = in_long_form(data, time)[0]
    # The column goes by a name of ours, since its own may not be one that a formula can hold.
    design = build_design("_value_ ~ 1", table.assign(_value_=column(table, name)), w, time=time, **rows)
    assert design.layout.periods is not None
    options = {"method": method, "alternative": alternative, "islands": "allow", "ids": design.w.index}
    tests = [_STATISTICS[statistic](values, design.w, **options) for values in design.y]
    return noted(_table(dict(zip(design.layout.periods, tests, strict=True)), time), design.layout.notes)
