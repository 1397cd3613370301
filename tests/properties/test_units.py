"""No test, and no decision about rank, depends on a column's unit. Every public function of a fit is tried."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from tests.properties.combinations import Case

CASES = {
    "ols": Case("ols", 1, False, "W"),
    "sdm": Case("sdm", 1, False, "W"),
    "sem": Case("sem", 1, False, "B"),
    "s2sls": Case("s2sls", 1, False, "W", options={"endog": "x", "instruments": "q"}),
    "regimes": Case("ols", 1, False, "W", options={"regimes": "side", "vcov": "HC1"}),
    "pooled": Case("ols", 1, True, "W"),
    "within": Case("ols", 1, True, "W", options={"effects": "twoway"}),
    "random": Case("sar", 1, True, "W", options={"effects": "random"}),
    "sur": Case("sur", 1, False, "W"),
    "3sls": Case("sur", 1, False, "W", options={"method": "3sls", "spatial": "lag", "equal": ["x", "z"]}),
}
UNITS = [{"z": 1e13}, {"z": 1e13, "x": 1e-5}, {"y": 1e13, "v": 1e13}, {"y": 1e-8, "v": 1e-8, "q": 1e13}]


def functions_of(argument):
    functions = {name: getattr(sp, name) for name in sp.__all__ if inspect.isfunction(getattr(sp, name))}
    for name, function in functions.items():
        parameters = inspect.signature(function).parameters.values()
        if [option.name for option in parameters if option.default is option.empty] == [argument]:
            yield name


def numbers_in(result):
    if isinstance(result, sp.TestResult):
        return [result.statistic, result.pvalue]
    if isinstance(result, pd.DataFrame):
        return result.select_dtypes(["number", "bool"]).to_numpy(float).ravel().tolist()
    if hasattr(result, "items"):
        return [number for _, value in result.items() for number in numbers_in(value)]
    return [float(result)]


def answer(function, *arguments, **options):
    """The numbers, or None for a refusal."""
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", sp.SpreplicateWarning)
        try:
            return numbers_in(function(*arguments, **options))
        except sp.SpreplicateError:
            return None


def in_units(table, units):
    return table.assign(**{name: table[name] * unit for name, unit in units.items()})


def are_alike(first, second):
    if first is None or second is None:
        return first is second
    return len(first) == len(second) and np.allclose(first, second, rtol=1e-4, atol=1e-6, equal_nan=True)


@pytest.mark.filterwarnings("ignore::spreplicate.SpreplicateWarning")
@pytest.mark.parametrize("name", CASES)
def test_the_tests_of_a_fit(name):
    case = CASES[name]
    plain, *others = (case.fit(in_units(case.table, units)) for units in ({}, *UNITS))
    assert all(np.allclose(other.tvalues, plain.tvalues, rtol=1e-4) for other in others)
    answered, changed = 0, []
    for function in (getattr(sp, name) for name in functions_of("fit") if name != "bootstrap"):
        expected = answer(function, plain)
        answered += expected is not None
        for units, other in zip(UNITS, others, strict=True):
            if not are_alike(expected, found := answer(function, other)):
                changed.append((function.__name__, units, expected, found))
    assert not changed
    assert answered


@pytest.mark.filterwarnings("ignore::spreplicate.SpreplicateWarning")
@pytest.mark.parametrize("estimator", ["ols", "sar", "s2sls"])
@pytest.mark.parametrize("units", UNITS, ids=str)
def test_hausmans_test(estimator, units):
    case = Case(estimator, 1, True, "W")

    def hausman(table):
        return answer(sp.hausman, *(case.with_options(effects=kind).fit(table) for kind in ("unit", "random")))

    assert (expected := hausman(case.table)) is not None
    assert are_alike(expected, hausman(in_units(case.table, units)))
