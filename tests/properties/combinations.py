"""Drawing an estimator's options at random, and collecting everything that its fit reports.

The estimators come from the registry, and their options from their signatures. A switch is flipped, a choice takes the
values that its docstring lists, and any other option needs an entry in SAMPLES.
"""

import inspect
import re
import warnings
from dataclasses import dataclass, field, replace
from functools import cache

import numpy as np
import pandas as pd

import spreplicate as sp
from spreplicate.models.by_name import defaults_of, options_of
from spreplicate.registry import ESTIMATORS

UNITS_OF_A_PANEL, PERIODS, UNITS = 24, 6, 60
MOST_OPTIONS = 5
# Stands for a second weights matrix, which depends on the number of units
OTHER_WEIGHTS = "other weights"
# The options that say which rows are which. Every draw sets them itself.
LAYOUT = ("id", "time")

SAMPLES = {
    "regimes": ["side", "era"],
    "durbin": [True, False, ["x"]],
    "m": [OTHER_WEIGHTS],
    "case_weights": ["size"],
    "cluster": ["area"],
    "max_lag": [2],
    "hac_coordinates": [["east", "north"]],
    "hac_neighbours": [9],
    "hac_cutoff": [0.2],
    "endog": ["x"],
    "instruments": ["q"],
    "spatial_instruments": [["WX"], ["WX", "W2X", "W3X"]],
    "lambda_start": [0.03],
    "lambda_limit": [0.01],
    "fixed": [{"rho": 0.1}, {"lambda": 0.1}, {"alpha": -0.1}, {"theta": 0.6}, {("y", "rho"): 0.1}],
    "stopped_at": [{"rho": 0.05}, {"lambda": 0.05}, {"alpha": -0.05}],
    "series_terms": [3],
    "time_lags": ["tau", "eta"],
    "c": [2.5],
    "rho": ["robust", 0.1],
    "max_iter": [500],
    "equal": ["z", "rho", ["x", "z"]],
    "restrictions": [[({("y", "x"): 1, ("v", "x"): 1}, 0.0)], [({("y", "z"): 1, ("v", "z"): 2}, 0.0)]],
}
# What an option needs beside it. Without these, a draw would hardly ever reach it.
_HAC = {"vcov": "hac", "hac_coordinates": ["east", "north"]}
COMPANIONS = {
    "cluster": {"vcov": "cluster"},
    "small_sample": {"vcov": "cluster", "cluster": "area"},
    "max_lag": {"vcov": "driscoll_kraay"},
    **dict.fromkeys(("hac_coordinates", "hac_kernel", "hac_neighbours", "hac_cutoff"), _HAC),
    "endog": {"instruments": "q"},
    "lee_yu": {"effects": "unit"},
    "count_effects": {"effects": "unit", "vcov": "HC1"},
    "demean_first": {"effects": "twoway"},
    "components": {"effects": "random"},
    **{name: {"moments": "homoskedastic"} for name in ("zero_diagonal", "reweight", "covariance_at")},
}


def values_of(estimator, option):
    """The values to try, other than the default."""
    listed = re.search(rf"^{option} : (\{{.*?\}})", inspect.getdoc(getattr(sp, estimator)), re.M)
    values = re.findall(r'"([^"]+)"', listed[1]) if listed else []
    if options_of(estimator)[option] in (bool, bool | None):
        values = [True, False]
    elif not listed or option == "rho":
        values = SAMPLES[option]
    return [value for value in values if value != defaults_of(estimator)[option]]


def drawn_options(estimator):
    return [option for option in options_of(estimator) if option not in LAYOUT]


@cache
def _points(units):
    return np.random.default_rng(units).uniform(size=(units, 2))


@cache
def weights(units, style, neighbours=4, has_island=False):
    distances = np.linalg.norm(_points(units)[:, None] - _points(units), axis=2)
    links = np.zeros((units, units))
    np.put_along_axis(links, distances.argsort(axis=1)[:, 1 : neighbours + 1], 1, axis=1)
    links = np.maximum(links, links.T)
    if has_island:
        links[0] = links[:, 0] = 0
    return sp.Weights.from_matrix(links, ids=list(range(1, units + 1)), style=style)


@cache
def _sample(units, periods, seed):
    """Two responses with a lag, an error and effects. "side" parts the units in two, and "era" the periods."""
    rng, dense = np.random.default_rng(seed), weights(units, "W").to_dense()
    unit, period = np.tile(np.arange(units), periods), np.repeat(np.arange(periods), units)
    q, z = rng.normal(size=(2, periods, units)) + rng.normal(size=(2, 1, units))
    x, z = q + rng.normal(size=(periods, units)), z + 3
    columns = {"id": unit + 1, "t": 2001 + period, "x": x, "z": z, "q": q}
    for name in ("y", "v"):
        errors = np.linalg.solve(np.eye(units) - 0.3 * dense, rng.normal(size=(units, periods))).T
        effects = (periods > 1) * (rng.normal(size=units) + 0.5 * rng.normal(size=(periods, 1)))
        columns[name] = np.linalg.solve(np.eye(units) - 0.3 * dense, (2 + x - z + effects + errors).T).T
    is_late = period >= periods / 2 if periods > 1 else unit % 3 == 0
    columns |= {"side": np.where(unit % 2, "east", "west"), "era": np.where(is_late, "late", "early")}
    columns |= {"kind": rng.choice(["a", "B", "c"], units * periods), "area": unit // 2 % 12}
    columns |= {"size": rng.uniform(0.3, 4, units * periods)}
    columns |= {"east": _points(units)[unit, 0], "north": _points(units)[unit, 1]}
    return pd.DataFrame({name: np.ravel(values) for name, values in columns.items()})


@dataclass(frozen=True)
class Case:
    estimator: str
    seed: int
    is_panel: bool
    style: str
    terms: tuple = ("x", "z")
    options: dict = field(default_factory=dict)
    # The data lack a value, or a unit its neighbours, once the option for that has been drawn.
    has_gap: bool = False
    has_island: bool = False

    @property
    def units(self):
        return UNITS_OF_A_PANEL if self.is_panel else UNITS

    @property
    def table(self):
        table = _sample(self.units, PERIODS if self.is_panel else 1, self.seed).copy()
        if self.has_gap:
            table.loc[len(table) - 5, "x"] = np.nan
        return table

    def with_options(self, **options):
        has_gap, has_island = self.has_gap or "missing" in options, self.has_island or "islands" in options
        terms = (*self.terms, "kind") if "levels" in options and "kind" not in self.terms else self.terms
        return replace(self, options=self.options | options, terms=terms, has_gap=has_gap, has_island=has_island)

    def without(self, *names):
        return replace(self, options={name: value for name, value in self.options.items() if name not in names})

    def fit(self, table=None):
        formula = f"y ~ {' + '.join(self.terms)}"
        if ESTIMATORS[self.estimator].is_system and not self.is_panel:
            formula = [formula, f"v{formula[1:]}"]
        options = {"id": "id", **({"time": "t"} if self.is_panel else {}), **self.options}
        if options.get("m") == OTHER_WEIGHTS:
            options["m"] = weights(self.units, self.style, 2)
        table = self.table if table is None else table
        w = weights(self.units, self.style, 4, self.has_island)
        return getattr(sp, self.estimator)(formula, table, w, **options)


@dataclass(frozen=True)
class Outcome:
    """A fit and all that was said of it, or else a refusal. Any other exception fails the test."""

    fit: object
    said: str


def outcome_of(case, table=None):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("error")
        warnings.simplefilter("always", sp.SpreplicateWarning)
        try:
            fit = case.fit(table)
        except sp.SpreplicateError as refusal:
            return Outcome(None, str(refusal))
    return Outcome(fit, "\n".join([*fit.all_notes, *(str(warning.message) for warning in caught)]))


def draw(estimator, seed):
    """A case that the estimator accepts, and the refusals that were met while its options were added."""
    rng = np.random.default_rng([seed, *estimator.encode()])

    def one_of(values):
        return values[rng.integers(len(values))]

    offered = drawn_options(estimator)
    is_panel = "time" in options_of(estimator) and rng.random() < 0.6
    further = one_of([(), (), ("kind",), ("lag(x)",) if is_panel else ("I(x^2)",)])
    case = Case(estimator, seed, is_panel, one_of(["W", "W", "C", "B"]), ("x", "z", *further))
    plainer = (case, replace(case, style="C"), replace(case, is_panel=True), replace(case, terms=("x", "z")))
    case = next(plain for plain in plainer if outcome_of(plain).fit is not None)
    # Each option comes first in turn, so that enough seeds reach them all. Most faults have been among the effects.
    wanted = [offered[seed % len(offered)], *map(str, rng.permutation(offered)[: rng.integers(MOST_OPTIONS)])]
    wanted += [option for option in ("effects", "spatial", "regimes") if option in offered and rng.random() < 0.5]
    refusals = []
    for option in dict.fromkeys(wanted):
        companions = {name: value for name, value in COMPANIONS.get(option, {}).items() if name in offered}
        values = values_of(estimator, option)
        for position in rng.permutation(len(values))[:3] if option not in case.options else ():
            fuller = case.with_options(**(companions | case.options | {option: values[position]}))
            outcome = outcome_of(fuller)
            if outcome.fit is not None:
                case = fuller
                break
            refusals.append(outcome.said)
    return case, refusals


def _quietly(call):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        warnings.simplefilter("ignore", sp.SpreplicateWarning)
        try:
            return call()
        except sp.SpreplicateError:
            return None


# Tests of a fit that its summary does not print
_FURTHER_TESTS = (sp.joint_wald, sp.chow, sp.breusch_pagan, sp.jarque_bera, sp.sargan, sp.first_stage, sp.lm_tests)


def tests_of(fit):
    tests = dict(fit.tests)
    for function in _FURTHER_TESTS:
        found = _quietly(lambda function=function: function(fit))
        found = {"": found} if isinstance(found, sp.TestResult) else found or {}
        tests |= {f"{function.__name__} {name}": test for name, test in found.items()}
    return tests


def unit_free_results(fit):
    """What no change of units may alter, by name. Terms go by position, since a system's may be named for periods."""
    results = {"nobs": fit.nobs}
    for position, (term, value, ratio) in enumerate(zip(fit.terms, fit.params, fit.tvalues, strict=True)):
        name = term[-1] if isinstance(term, tuple) else term
        results[f"ratio {position} {name}"] = ratio
        if name in ("rho", "lambda", "alpha", "psi", "tau", "eta"):
            results[f"value {position} {name}"] = value
    results |= {name: value for name, value in fit.statistics.items() if re.match(r"(adj_)?r2|corr2|theta|phi", name)}
    results |= {f"test {position}": test.statistic for position, test in enumerate(tests_of(fit).values())}
    impacts = _quietly(fit.impacts)
    for column in ("direct", "total") if impacts is not None and "total_se" in impacts else ():
        ratios = impacts[column] / impacts[f"{column}_se"]
        results |= {f"{column} {position}": ratio for position, ratio in enumerate(ratios)}
    return pd.Series(results, dtype=float)
