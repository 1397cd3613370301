"""The numerical shortcuts of LeSage's Matlab toolbox, on which Elhorst's routines are built too."""

import math
from collections.abc import Callable
from dataclasses import replace
from typing import Any

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.variant import Cell, Variant
from spreplicate.audit.programs import common
from spreplicate.audit.programs.panels import likelihood_fit, restated, spatial_terms
from spreplicate.audit.programs.program import approximation, convention
from spreplicate.numerics.jacobian import filter_at
from spreplicate.results.fit import Fit
from spreplicate.results.likelihood import LikelihoodFit
from spreplicate.weights.core import Weights

# The toolbox's defaults: the step of its table of log-determinants, and the probes of their Monte Carlo estimate
GRID, LOGDET_PROBES = 0.001, 30
# For the impacts: the draws, the terms of the power series, and the probes of its traces
DRAWS, POWERS, TRACE_PROBES = 1000, 101, 50
# Above this many units, a numerical Hessian replaces the information matrix.
MOST_ANALYTIC_UNITS = 500
# A bound covers this many standard deviations of an estimate from probes, whose spread is measured with this many.
DEVIATIONS, TRIAL_PROBES = 3.5, 400
# Forward differences are off in the first order of their step, which is up to 2% of a parameter.
FORWARD_DIFFERENCES = 0.04
# The stairs of a Monte Carlo table may be this much higher than those of the exact one.
SLOPE_MARGIN = 1.5
# A Hessian that is nearly singular can inflate a variance without limit. This much makes any bound vacuous.
MOST_INFLATION = 25.0


def _weights_of(fit: Fit, name: str) -> Weights:
    return fit.design.w if name == "rho" else fit.design.m


def _square_excess(weights: Weights) -> float:
    """tr(W'W) - tr(WW). The Monte Carlo estimate takes the first for the second, which holds for symmetric W."""
    matrix = weights.sparse
    return float(matrix.multiply(matrix).sum() - matrix.multiply(matrix.T).sum())


def searched(outcome: Outcome, **settings: Any) -> LikelihoodFit:
    """The fit where the toolbox's search is expected to end, with the likelihood that it is expected to report."""
    fit = likelihood_fit(outcome, **settings)
    if not outcome.recipe.reporting.logdet_probes:
        return fit
    names, held = spatial_terms(fit), {**fit.specification.fixed, **fit.specification.stopped_at}
    # The estimate adds -T rho² excess / 2 to the likelihood, whose top one Newton step then finds.
    bends = np.array([len(fit.design.y) * _square_excess(_weights_of(fit, name)) for name in names])
    if bends.any() and not held.keys() & set(names):
        spread = fit.cov_params().loc[names, names].to_numpy()
        top = np.linalg.solve(np.eye(len(names)) + spread * bends, fit.params[names].to_numpy())
        stop = {**fit.specification.stopped_at, **dict(zip(names, map(float, top), strict=True))}
        fit = likelihood_fit(outcome, **{**settings, "stopped_at": stop})
    return replace(fit, llf=fit.llf - float(bends @ fit.params[names].to_numpy() ** 2) / 2)


def _probed_traces(outcome: Outcome, cell: Cell) -> tuple[float, float]:
    """The direct impact is a power series in W, whose traces from the third power on are estimated by probes."""
    kind, _, part = cell[0].partition("_")
    if kind not in ("direct", "indirect") or part not in ("", "ci_low", "ci_high") or "rho" not in outcome.fit.terms:
        return 0, 0
    fit, name = outcome.single, outcome.regressor(cell[1])
    matrix, rho = fit.design.w.sparse, fit.rho

    def tails() -> Any:
        """For each probe z: z'W³(I - rho W)^(-1) z / n."""
        probes = np.random.default_rng(0).standard_normal((matrix.shape[0], TRIAL_PROBES))
        solved = fit.design.w.jacobian().solver(rho)(probes, False)
        return np.mean(probes * np.asarray(matrix @ (matrix @ (matrix @ solved))), axis=0)

    weight = rho**3 * fit.params[name] + rho**2 * fit.params.get(f"lag.{name}", 0.0)
    spread = outcome.lab.once("probed tails", fit, tails).std() / math.sqrt(TRACE_PROBES)
    return (reach := float(DEVIATIONS * abs(weight) * spread)), reach


def _inflations(fit: Fit, name: str, relative_step: float) -> list[float]:
    """The factors by which second differences of a table may change a spatial parameter's variance.

    The table is a staircase. Two neighbouring steps of the difference cross the same number of stairs, which hides the
    log-determinant's curvature, or numbers that differ by one, which adds a spurious curvature of either sign.
    """
    value, periods = float(fit.params[name]), len(fit.design.y)
    base, variance = filter_at(_weights_of(fit, name).jacobian(), value), float(fit.bse[name]) ** 2
    stair = SLOPE_MARGIN * periods * abs(base.trace) * GRID / (relative_step * max(abs(value), 0.01)) ** 2
    changes = (stair, -stair, -periods * base.trace_of_square)
    return [1 / max(abs(1 + variance * change), 1 / MOST_INFLATION) for change in changes]


def with_variance_inflated(outcome: Outcome, name: str, factor: float) -> Outcome:
    """The outcome had the likelihood been flatter in one parameter. What is correlated with it follows."""
    fit, recipe = outcome.single, outcome.recipe
    column = fit.covariance[:, (position := fit.position(name))]
    covariance = fit.covariance + (factor - 1) * np.outer(column, column) / column[position]
    readers_only = tuple(replace(variant, adjust=None) for variant in recipe.coded)
    plain = replace(recipe, coded=readers_only).but(impacts="delta")
    return Outcome(plain, outcome.lab, restated(fit, covariance=covariance))


def _staircase_noise(relative_step: float) -> Callable[[Outcome, Cell], tuple[float, float]]:
    def noise(outcome: Outcome, cell: Cell) -> tuple[float, float]:
        def others() -> list[list[Outcome]]:
            fit = outcome.single
            factors = {name: [1.0, *_inflations(fit, name, relative_step)] for name in spatial_terms(fit)}
            return [[with_variance_inflated(outcome, name, factor) for factor in own] for name, own in factors.items()]

        below = above = 0.0
        for same, *moved in outcome.once(others.__code__, others):
            if (centre := same.get(*cell)) is not None:
                gaps = [0.0, *(value - centre for other in moved if (value := other.get(*cell)) is not None)]
                below, above = below - min(gaps), above + max(gaps)
        return below, above

    return noise


def numerical_hessian(tolerance: float) -> tuple[Variant, ...]:
    """Forward differences, whose relative step is the cube root of a tolerance that differs between routines."""
    source = "finite differences of a tabulated log-determinant"
    return (
        common.OBSERVED_HESSIAN,
        approximation("staircase_hessian", source, noise=_staircase_noise(tolerance ** (1 / 3))),
        common.inexact_errors("forward_differences", "forward differences", FORWARD_DIFFERENCES),
    )


def is_large(outcome: Outcome) -> bool:
    return len(outcome.fit.design.layout.units) > MOST_ANALYTIC_UNITS


SERIES = convention(
    f"impact_powers={POWERS}",
    f"The impacts are a series of {POWERS} powers of W",
    unit_row_sums=True,
    impact_powers=POWERS,
)
TABLE = approximation(f"logdet_grid={GRID}", "a table of the log-determinant", logdet_grid=GRID)
MONTE_CARLO = approximation(
    f"logdet_probes={LOGDET_PROBES}", "a Monte Carlo log-determinant", logdet_probes=LOGDET_PROBES
)
PROBED_TRACES = approximation("probed_traces", f"traces from {TRACE_PROBES} probes", noise=_probed_traces)


def impacts(outcome: Outcome, *, admissible_only: bool = True) -> tuple[Variant, ...]:
    """Means of draws, whose p-values come from a t distribution with as many degrees of freedom as there are units."""
    if "rho" not in outcome.fit.terms:
        return ()
    units = outcome.fit.design.y.shape[1]
    by_t = convention(f"impact_df={units}", "The impacts' p-values come from t", impact_df=units)
    return (*common.simulated_impacts(means=True, draws=DRAWS, admissible_only=admissible_only), by_t, PROBED_TRACES)
