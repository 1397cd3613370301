"""How far a faithful computation may lie from ours: by a program's noise, or for reasons that the study states."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.optimiser import logdet_noise, stopping_points
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities import is_pvalue
from spreplicate.audit.compute.quantities.impacts import draws_of, impact_pvalue, repeated_results
from spreplicate.audit.compute.recipe import LIKELIHOOD, MOST_REPLICATES, Recipe
from spreplicate.audit.compute.variant import Cell
from spreplicate.errors import SpreplicateError

SEEDS = 100
# The variance of the seeds' median, as a share of one seed's
MEDIAN_VARIANCE = math.pi / (2 * SEEDS)
# The range of 100 draws misses a further one 2% of the time. Widened so, it misses a normal one about once in 1,500.
WIDENING = 1.4
# The central 80% of normal results, widened so, reach as far. Those of heavy-tailed ones reach far less.
CENTRAL_WIDENING = 3.0
# R and others take a p-value as 1 - cdf, which has this absolute error.
EPSILON = 2.3e-16
# How far the standard errors that splm takes from finite differences lie from the exact ones, in the parity tests
FINITE_DIFFERENCES = 0.02
# The error of our own finite differences in an observed Hessian, with a margin
OWN_DIFFERENCES = 1e-6
# Above 0.1 our simulated p-value differs from others' polynomials and tables. In the parity tests, by up to this.
LILLIEFORS_TAIL = 0.02
ARITHMETIC = "floating-point arithmetic"


@dataclass(frozen=True)
class Bound:
    below: float = 0.0
    above: float = 0.0
    sources: tuple[str, ...] = ()
    # The original drew random numbers, so its digits cannot be reproduced.
    is_random: bool = False
    # The part of each side that only a simulation's rare runs need, as when a draw of rho lands next to 1
    tails: tuple[float, float] = (0.0, 0.0)

    @property
    def typical(self) -> "Bound":
        return replace(self, below=self.below - self.tails[0], above=self.above - self.tails[1], tails=(0.0, 0.0))

    @property
    def width(self) -> float:
        return self.below + self.above

    def plus(self, below: float, above: float, source: str, *, is_random: bool = False) -> "Bound":
        if not (below > 0 or above > 0):
            return self
        sources = tuple(dict.fromkeys((*self.sources, source)))
        below, above = self.below + float(max(below, 0)), self.above + float(max(above, 0))
        return Bound(below, above, sources, self.is_random or is_random, self.tails)


def cell_values(cells: Sequence[Cell], lab: Lab, recipe: Recipe) -> list[float | None]:
    try:
        outcome = lab.outcome(recipe)
        return [outcome.get(*cell) for cell in cells]
    except SpreplicateError:
        return [None] * len(cells)


def values_under(lab: Lab, recipes: Sequence[Recipe], cells: Sequence[Cell]) -> FloatArray:
    """A row for each recipe, with NaN where it does not give a number."""
    rows = lab.once("values", (tuple(recipes), tuple(cells)), lambda: lab.each(partial(cell_values, cells), recipes))
    return np.array(rows, dtype=float).reshape(len(recipes), len(cells))


def _over_seeds(recipe: Recipe) -> list[Recipe]:
    reps = min(recipe.reporting.bootstrap_reps or 0, MOST_REPLICATES)
    return [recipe.but(seed=seed, bootstrap_reps=reps) for seed in range(SEEDS)]


def central_values(lab: Lab, recipe: Recipe, cells: Sequence[Cell]) -> dict[Cell, float | None]:
    """The recipe's values. For a bootstrap, their medians over seeds."""
    medians = np.median(values_under(lab, _over_seeds(recipe) if recipe.is_random else [recipe], cells), axis=0)
    return {cell: None if np.isnan(value) else float(value) for cell, value in zip(cells, medians, strict=True)}


def _reach(results: FloatArray, *, typical: bool) -> tuple[float, float]:
    """How far below and above their median the results of repeated runs go: all of them, or the typical ones."""
    ordered = np.sort(results)
    quantiles = ordered[np.rint(np.array([0.005, 0.1, 0.9, 0.995]) * (len(ordered) - 1)).astype(int)]
    offsets = np.abs(quantiles - ordered[len(ordered) // 2])
    whole, central = WIDENING * offsets[[0, 3]], CENTRAL_WIDENING * offsets[[1, 2]]
    # The outermost of a few hundred runs are themselves uncertain, so they may only widen the bound.
    below, above = central if typical else np.maximum(whole, central)
    return float(below), float(above)


def _simulation(outcome: Outcome, cell: Cell, *, typical: bool) -> tuple[float, float]:
    if not is_pvalue(cell[0]):
        results = repeated_results(outcome, cell)
        return (0, 0) if results is None else _reach(results, typical=typical)
    ratio_cell = (f"{cell[0].rpartition('_')[0]}_z", cell[1])
    if (ratios := repeated_results(outcome, ratio_cell)) is None:
        return 0, 0
    (below, above), ratio, centre = _reach(ratios, typical=typical), outcome.value(*ratio_cell), outcome.value(*cell)
    ends = [impact_pvalue(outcome, ratio - below), impact_pvalue(outcome, ratio + above)]
    highest = 1.0 if ratio - below < 0 < ratio + above else max(ends)
    return centre - min(ends), highest - centre


def _moved(outcome: Outcome, cell: Cell, others: Sequence[Outcome]) -> tuple[float, float]:
    centre = outcome.get(*cell)
    gaps = [value - centre for other in others if centre is not None and (value := other.get(*cell)) is not None]
    return -min(gaps, default=0), max(gaps, default=0)


def _own_error(outcome: Outcome) -> float:
    """The relative error that our own probes or differences may leave in the standard errors."""
    recipe = outcome.recipe
    if recipe.model.estimator == "describe" or outcome.extra:
        return 0.0
    try:
        probed: float = getattr(outcome.fit, "probing_error", 0.0)
    except SpreplicateError:  # Numbers of the data need no fit.
        return 0.0
    return max(probed, OWN_DIFFERENCES if recipe.setting("vcov") == "observed" else 0.0)


def _noise(noise: Callable[[Outcome, Cell], tuple[float, float]], outcome: Outcome, cell: Cell) -> tuple[float, float]:
    """A program's noise. It has none in a model for which it is not defined."""
    try:
        with np.errstate(all="ignore"):
            below, above = noise(outcome, cell)
    except (SpreplicateError, np.linalg.LinAlgError):
        return 0, 0
    return (0, 0) if math.isnan(below + above) else (below, above)


def simulation_bound(outcome: Outcome, cell: Cell) -> Bound:
    """How far another run of the original's simulation may fall. The outcome must give the cell."""
    if not any(reach := _simulation(outcome, cell, typical=False)):
        return Bound()
    typical = _simulation(outcome, cell, typical=True)
    bound = Bound(tails=(reach[0] - typical[0], reach[1] - typical[1]))
    known = "" if outcome.recipe.reporting.impact_draws else ", assumed"
    return bound.plus(*reach, f"the simulation of impacts ({draws_of(outcome):,} draws{known})", is_random=True)


def quick_bound(outcome: Outcome, cell: Cell) -> Bound:
    """The part of a bound that needs no further fit. The outcome must give the cell."""
    bound = simulation_bound(outcome, cell)
    for variant in outcome.recipe.coded:
        if variant.noise is not None:
            bound = bound.plus(*_noise(variant.noise, outcome, cell), variant.title)
    if outcome.recipe.has_inexact_logdet:
        noise = outcome.once("logdet", lambda: logdet_noise(outcome.lab, outcome.recipe))
        shifts = (0, -noise.height, noise.height)
        centre, *shifted = outcome.once(
            "shifted", lambda: [outcome.but(loglik_shift=s, impacts="delta") for s in shifts]
        )
        bound = bound.plus(*_moved(centre, cell, shifted), noise.source)
    if error := _own_error(outcome):
        scaled = outcome.once("own error", lambda: [outcome.but(error_scale=1 + side * error) for side in (-1, 1)])
        bound = bound.plus(*_moved(outcome, cell, scaled), "our own approximation of the standard errors")
    if cell[0] == "lilliefors_p" and outcome.value(*cell) > 0.1:
        bound = bound.plus(LILLIEFORS_TAIL, LILLIEFORS_TAIL, "the approximations to Lilliefors's distribution")
    if cell[0].endswith("stars") and outcome.recipe.reporting.p_from is None:
        either = [outcome.but(p_from=source) for source in ("z", "t")]
        bound = bound.plus(*_moved(outcome, cell, either), "the choice between t and z")
    return bound.plus(EPSILON, EPSILON, ARITHMETIC) if is_pvalue(cell[0]) else bound


def _disturbances(lab: Lab, recipe: Recipe) -> Iterator[tuple[str, list[Recipe], float]]:
    """For each source of error: recipes that the original may as well have followed, and a factor on their range."""
    if recipe.sample.rounded:
        redrawn = [recipe.but(redraw=seed) for seed in range(SEEDS)]
        yield f"rounding of the printed data ({SEEDS} redraws)", redrawn, WIDENING
    if not recipe.is_noisy:
        yield ARITHMETIC, [recipe.but(jitter=seed) for seed in range(3)], 3
    vcov = recipe.setting("vcov")
    if vcov in ("profile", "conditional") or (
        recipe.model.effects == "random" and vcov is None and recipe.model.estimator in LIKELIHOOD
    ):
        scaled = [recipe.but(curvature_scale=1 + side * FINITE_DIFFERENCES) for side in (-1, 1)]
        yield "the original's finite-difference Hessian", scaled, 1
    for source, stopped in stopping_points(lab, recipe):
        yield source, stopped, 1


def with_refits(lab: Lab, recipe: Recipe, quick: dict[Cell, Bound]) -> dict[Cell, Bound]:
    """The quick bounds, widened by what only further fits can show."""
    found, cells = dict(quick), list(quick)

    def add(source: str, offsets: FloatArray, *, is_random: bool = False) -> None:
        offsets = np.nan_to_num(offsets, posinf=0, neginf=0)
        for cell, below, above in zip(cells, -offsets.min(axis=0), offsets.max(axis=0), strict=True):
            found[cell] = found[cell].plus(float(below), float(above), source, is_random=is_random)

    if recipe.is_random:
        values = values_under(lab, _over_seeds(recipe), cells)
        # Monte Carlo error falls with the root of the replicates. That of our own median does not, and is added.
        share = min(1, MOST_REPLICATES / (recipe.reporting.bootstrap_reps or 1))
        narrowing = math.sqrt(min(1, share + MEDIAN_VARIANCE))
        offsets = WIDENING * narrowing * (values - np.median(values, axis=0))
        add(f"Monte Carlo error ({SEEDS} seeds)", offsets, is_random=True)
    # A disturbance moves simulated impacts as it moves exact ones, which cost far less.
    exact = recipe.but(impacts="delta")
    centre = values_under(lab, [exact], cells)[0]
    for source, recipes, widening in _disturbances(lab, exact):
        add(source, widening * (values_under(lab, recipes, cells) - centre))
    return found


def within_limits(bound: Bound, quantity: str, value: float) -> Bound:
    """A probability's bound ends at 0 and 1."""
    if not is_pvalue(quantity):
        return bound
    return replace(bound, below=min(bound.below, value), above=min(bound.above, max(1 - value, 0)))


def natural_scale(outcome: Outcome, cell: Cell) -> float:
    """A difference in this number that would matter to a reader, however near zero the number itself lies."""
    (quantity, term), ending = cell, cell[0].rpartition("_")[2]
    if is_pvalue(quantity):
        return 0.25
    if ending in ("z", "t") or quantity in ("loglik", "aic", "bic") or outcome.get(f"{quantity}_df", term):
        return 1.0
    if quantity.startswith("resid_") or quantity == "y_mean":
        return outcome.get("y_sd") or 0.0
    estimate = quantity.removesuffix("ci_low").removesuffix("ci_high").rstrip("_")
    errors = {"": "se", "coef": "se", "boot_mean": "boot_se", "boot_bias": "boot_se"}
    error = outcome.get(errors.get(estimate, f"{estimate}_se"), term)
    return error if error is not None and math.isfinite(error) else 0.0
