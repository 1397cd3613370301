"""Quantities of impacts, exact or as a program's simulation gives them."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.coefficients import error_scale, interval_end, pvalue
from spreplicate.audit.compute.simulation import Pool, Rule
from spreplicate.audit.compute.variant import Cell
from spreplicate.errors import OptionError
from spreplicate.numerics.impacts import ImpactWeights, with_unit_row_sums
from spreplicate.results.dynamic import DynamicFit
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import two_sided
from spreplicate.results.impacts import KINDS
from spreplicate.results.system import SystemFit

# Where the number of draws is not known, the bound is that of this many, which few authors go below.
ASSUMED_DRAWS = 200
LONG = "_long"


def _table(outcome: Outcome) -> Any:
    fit = outcome.fit
    assert isinstance(fit, Fit | SystemFit)
    reporting = outcome.recipe.reporting
    if isinstance(fit, Fit) and reporting.unit_row_sums and fit.has_spillovers:
        return outcome.once("impacts", lambda: _with_unit_row_sums(fit, reporting.impact_powers))
    return outcome.once("impacts", partial(fit.impacts, by="term"))


def _with_unit_row_sums(fit: Fit, powers: int | None) -> Any:
    exact = fit.impact_weights
    values = with_unit_row_sums(exact.values[None], np.array([fit.rho]), fit.design.w.n, powers)[0]
    total = np.full(2, (1 - fit.rho) ** -2)
    slopes = np.array([exact.slopes[0], total - exact.slopes[0], total])
    return replace(fit, known_impact_weights=ImpactWeights(values, slopes)).impacts(by="term")


def _row(outcome: Outcome, term: str) -> int:
    labels = _table(outcome).index.tolist()
    if (name := outcome.term(term)) not in labels:
        raise OptionError(f'"{term}" has no impacts of its own.')
    return int(labels.index(name))


def draws_of(outcome: Outcome) -> int:
    return outcome.recipe.reporting.impact_draws or ASSUMED_DRAWS


def _runs(outcome: Outcome) -> dict[str, FloatArray]:
    if not isinstance(fit := outcome.fit, Fit):
        raise OptionError("Simulated impacts of a system are not computed.")
    reporting, draws = outcome.recipe.reporting, draws_of(outcome)
    rule = Rule(reporting.admissible_draws, reporting.unit_row_sums, reporting.impact_powers)
    # Fits that agree in five digits differ by far less than a run scatters, so they share their draws.
    rough = tuple(f"{value:.5g}" for value in (*fit.values, *np.diagonal(fit.covariance)))
    key = (fit.design.weights, tuple(fit.terms), rough, rule)
    pool = outcome.lab.once("pool", key, lambda: Pool.of(fit, rule))
    return outcome.lab.once("runs", (pool, draws), lambda: pool.runs(draws))


def _in_the_long_run(outcome: Outcome) -> Outcome:
    if not isinstance(fit := outcome.fit, DynamicFit):
        raise OptionError("Only a dynamic panel has a long run of its own. Name the impact without _long.")
    recipe = replace(outcome.recipe, coded=())  # The variants have adjusted the fit already.
    return outcome.once(LONG, lambda: Outcome(recipe, outcome.lab, fit.in_the_long_run()))


def _lasting(name: str, outcome: Outcome, term: str) -> float:
    return _in_the_long_run(outcome).own(name, term)


def repeated_results(outcome: Outcome, cell: Cell) -> FloatArray | None:
    """What each repeat of the original's simulation would print, or None for a number that is not simulated."""
    if LONG in cell[0] and cell[0].startswith(KINDS):
        return repeated_results(_in_the_long_run(outcome), (cell[0].replace(LONG, ""), cell[1]))
    (kind, _, part), method = cell[0].partition("_"), outcome.recipe.reporting.impacts
    if kind not in KINDS or method == "delta" or (method == "simulated" and not part):
        return None
    row, runs = _row(outcome, cell[1]), outcome.once("runs", lambda: _runs(outcome))
    if part not in runs:
        return None
    return np.asarray(runs[part][:, row, KINDS.index(kind)] * error_scale(outcome) ** {"se": 1, "z": -1}.get(part, 0))


def _impact(name: str, outcome: Outcome, term: str) -> float:
    if (results := repeated_results(outcome, (name, term))) is not None:
        return float(np.median(results))
    kind, _, part = name.partition("_")
    if part == "z":
        return outcome.own(kind, term) / outcome.own(f"{kind}_se", term)
    if part.startswith("ci_"):
        return interval_end(kind, f"{kind}_se", -1 if part == "ci_low" else +1, outcome, term)
    return float(_table(outcome)[name].iloc[_row(outcome, term)]) * (error_scale(outcome) if part else 1)


def impact_pvalue(outcome: Outcome, ratio: float) -> float:
    df = outcome.recipe.reporting.impact_df
    return pvalue(outcome, ratio) if df is None else float(two_sided(ratio, df))


def _pvalue(kind: str, outcome: Outcome, term: str) -> float:
    return impact_pvalue(outcome, outcome.own(f"{kind}_z", term))


_NAMES = [kind + ending for kind in KINDS for ending in ("", "_se", "_z", "_ci_low", "_ci_high")]
READERS: dict[str, Callable[[Outcome, str], float]] = {
    **{name: partial(_impact, name) for name in _NAMES},
    **{f"{kind}_p": partial(_pvalue, kind) for kind in KINDS},
}
READERS |= {
    name.replace(kind, kind + LONG): partial(_lasting, name)
    for name in READERS
    for kind in KINDS
    if name.startswith(kind)
}
