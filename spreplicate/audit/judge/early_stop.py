"""Recognising a program that stopped short of the maximum, by refitting where its print says that it stopped."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.optimiser import is_by_moments, searched_fit, searched_parameters
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Cell, Kind, Variant
from spreplicate.audit.judge.bounds import values_under
from spreplicate.audit.judge.evidence import Assessment, assess, searched_name
from spreplicate.audit.read.claims import Claim
from spreplicate.results.dynamic import DynamicFit
from spreplicate.results.fit import Fit
from spreplicate.results.robust import RobustFit

# One standard error from the maximum costs this much log-likelihood. Any further off is no early stop.
MOST_LOST = 0.5
# The points tried along each parameter's printed interval, by the number of parameters
GRID_POINTS = {1: 201, 2: 61, 3: 21, 4: 11}
SECANT_START, SECANT_STEPS = 1e-3, 3


def _printed_intervals(
    lab: Lab, recipe: Recipe, claims: Sequence[Claim], periods: int
) -> dict[str, tuple[float, float]]:
    """For each searched parameter that is printed, the values that give its longest printing."""
    outcome, found = lab.outcome(recipe), {}
    for claim in claims:
        if not (name := searched_name(outcome, claim)) or claim.readings[0].relation:
            continue
        ends = np.array(claim.readings[0].interval)
        if claim.quantity == "phi":
            ends = (1 + periods * np.maximum(ends, 0)) ** -0.5
        elif claim.quantity == "logit_theta":
            ends = special.expit(ends)
        found[np.ptp(ends), name] = (float(ends.min()), float(ends.max()))
    return {name: ends for (_, name), ends in sorted(found.items(), reverse=True)}


def _before_correction(lab: Lab, recipe: Recipe, start: float, corrected: float) -> float:
    """Where a dynamic panel's search stopped, if its bias correction then gave this rho. It is nearly linear."""

    def gap(rho: float) -> float:
        return (lab.outcome(recipe.but(stopped_at={"rho": rho})).get("coef", "rho") or np.nan) - corrected

    before, now = start, start + SECANT_START
    for _ in range(SECANT_STEPS):
        if not (change := gap(now) - gap(before)) or np.isnan(change):
            break
        before, now = now, now - gap(now) * (now - before) / change
    return now


def _best_point(at_centre: Assessment, slopes: FloatArray, to_maximum: FloatArray) -> FloatArray:
    """Where in the box of printed intervals most numbers agree, in half-widths from its centre.

    Across so small a box each number is linear in the parameters, with these (parameters, claims) slopes. Of equally
    good points, the one nearest the maximum is taken, since it assumes the least.
    """
    count = GRID_POINTS[len(slopes)]
    points = np.array(list(product(np.linspace(-1, 1, count), repeat=len(slopes))))
    agreeing = np.zeros(len(points))
    for item, slope in zip(at_centre.values(), slopes.T, strict=True):
        if item.value is not None and slope.any():
            (low, high), slack = item.printed.interval, np.abs(slope).sum() / (count - 1)
            values = item.value + points @ slope
            agreeing += (values + item.bound.above + slack >= low) & (values - item.bound.below - slack <= high)
    best = points[agreeing == agreeing.max()]
    return np.asarray(best[np.argmin(np.sum((best - to_maximum) ** 2, axis=1))])


def early_stop(lab: Lab, recipe: Recipe, claims: Sequence[Claim]) -> Variant | None:
    """The variant that holds the printed parameters at one point within their rounding, if there is any to hold."""
    fit = searched_fit(lab, recipe)
    if (
        fit is None
        or isinstance(fit, RobustFit)
        or recipe.is_random
        or recipe.model.stopped_at
        or recipe.setting("fixed")
    ):
        return None
    maximum = {name: value for name, (value, _) in searched_parameters(fit).items()}
    printed = _printed_intervals(lab, recipe, claims, len(fit.design.y))
    if isinstance(fit, DynamicFit) and "rho" in printed:
        low, high = sorted(_before_correction(lab, recipe, maximum["rho"], end) for end in printed["rho"])
        printed = {"rho": (low, high)}
    if not (names := [name for name in maximum if name in printed]):
        return None
    centre, half = np.array([[np.mean(printed[name]), np.ptp(printed[name]) / 2] for name in names]).T

    def held(point: FloatArray) -> dict[str, float]:
        return dict(zip(names, map(float, centre + half * point), strict=True))

    origin, cells = np.zeros(len(names)), [claim.cell for claim in claims]
    # Simulated impacts move as exact ones do.
    corners = [recipe.but(stopped_at=held(point), impacts="delta") for point in (origin, *np.eye(len(names)))]
    if searched_fit(lab, corners[0]) is None:
        return None
    values = values_under(lab, corners, cells)
    slopes = np.nan_to_num(values[1:] - values[0], posinf=0, neginf=0)
    at_centre = assess(lab, recipe.but(stopped_at=held(origin)), claims, with_bounds=False)
    point = held(_best_point(at_centre, slopes, (np.array([maximum[name] for name in names]) - centre) / half))
    if (stopped := searched_fit(lab, recipe.but(stopped_at=point))) is None:
        return None
    steps = dict(zip(cells, 2 * np.abs(slopes).sum(axis=0) / (GRID_POINTS[len(names)] - 1), strict=True))

    def noise(_: object, cell: Cell) -> tuple[float, float]:
        return steps.get(cell, 0), steps.get(cell, 0)

    return replace(_described(fit, stopped, point), changes={"stopped_at": point}, noise=noise)


def _described(fit: Fit, stopped: Fit, point: Mapping[str, float]) -> Variant:
    """An early stop or, if it lies too far from the optimum for that, a finding."""
    optimum = searched_parameters(fit)
    printed = " and ".join(f"{name} = {value:.6g}" for name, value in point.items())
    best = " and ".join(f"{name} = {optimum[name][0]:.6g}" for name in point)
    if is_by_moments(fit):
        errors = abs(point["lambda"] - optimum["lambda"][0]) / optimum["lambda"][1]
        text = f"The print follows at {printed}, about {errors:.2g} standard errors from the optimum at {best}."
        far = Variant(
            "not_the_minimum", "The program's search ended far from the minimum of the moments", text, kind=Kind.FAULT
        )
        lost = errors**2 / 2
    else:
        lost = max(fit.llf - stopped.llf, 0)
        text = (
            f"The print follows at {printed}. The maximum is at {best}, where the log-likelihood is {lost:.2g} higher."
        )
        ways = "It may have ended on a lower peak or at a limit, or have broken off."
        far = Variant(
            "not_the_maximum", "The program's search did not end at the maximum", f"{text} {ways}", kind=Kind.FAULT
        )
    near = Variant("early_stop", "a search that stopped near the optimum", text, kind=Kind.APPROXIMATION)
    return near if lost <= MOST_LOST else far
