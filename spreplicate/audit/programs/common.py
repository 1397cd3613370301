"""Conventions and kinds of noise that several programs share."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.columns import SUMMARIES
from spreplicate.audit.compute.quantities.measures import squared_correlation
from spreplicate.audit.compute.quantities.tests import TESTS, readers_of
from spreplicate.audit.compute.variant import Cell, Variant
from spreplicate.audit.programs.program import approximation, convention
from spreplicate.diagnostics.residuals import variance_test
from spreplicate.numerics.linear import stacked
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult


def spanned_by(
    shifts: Callable[[Outcome], Iterable[Mapping[str, Any]]],
) -> Callable[[Outcome, Cell], tuple[float, float]]:
    """Noise that reaches as far as a number moves under any of these changes of settings."""

    def noise(outcome: Outcome, cell: Cell) -> tuple[float, float]:
        centre = outcome.value(*cell)
        shifted = outcome.once(shifts, lambda: [outcome.but(**shift) for shift in shifts(outcome)])
        moved = [other.get(*cell) for other in shifted]
        gaps = [0.0, *(value - centre for value in moved if value is not None)]
        return -min(gaps), max(gaps)

    return noise


def inexact_errors(key: str, source: str, share: float) -> Variant:
    """Every standard error may be off by this share, and with it whatever is computed from one."""
    return approximation(key, source, noise=spanned_by(lambda _: [{"error_scale": 1 + s * share} for s in (-1, 1)]))


def inexact_likelihood(key: str, source: str, error: Callable[[Outcome], float]) -> Variant:
    """The log-likelihood may be off by this much, and with it AIC, BIC and the likelihood ratio."""
    return approximation(
        key, source, noise=spanned_by(lambda outcome: [{"loglik_shift": s * error(outcome)} for s in (-1, 1)])
    )


def simulated_impacts(*, means: bool, draws: int | None = None, admissible_only: bool = True) -> tuple[Variant, ...]:
    """Impacts whose errors come from draws. With `means`, the impacts themselves are the draws' means too.

    The number of draws is a convention of its own, so that a study can state another.
    """
    method = "means" if means else "simulated"
    simulation = approximation(
        f"impacts={method}", "simulated impacts", impacts=method, admissible_draws=admissible_only
    )
    if draws is None:
        return (simulation,)
    return simulation, approximation(f"impact_draws={draws}", f"{draws:,} draws by default", impact_draws=draws)


def squared_correlation_with_lag(outcome: Outcome, term: str) -> float:
    """Of y with rho Wy + Xβ."""
    fit = outcome.single
    return squared_correlation(fit.design.y, fit.design.y - fit.disturbances)


def _variance_on_squares(studentised: bool, outcome: Outcome, term: str) -> TestResult:
    fit = outcome.single
    return variance_test(fit, stacked(fit.design.x) ** 2, studentised=studentised)


def _unfiltered(name: str, outcome: Outcome, term: str) -> float:
    return float(SUMMARIES[name](outcome.single.disturbances.ravel()))


def _as_unfiltered(outcome: Outcome, fit: Fit) -> Fit:
    return outcome.lab.once("unfiltered", fit, lambda: replace(fit, innovations=fit.disturbances))


def _on_unfiltered(name: str, outcome: Outcome, term: str) -> TestResult:
    """A test that the author ran on the residuals which the program returns."""
    return TESTS[name](outcome.lab.outcome(outcome.recipe.varied([_UNFILTERED_FIT])), term)


_OF_RESIDUALS = ("moran", "shapiro_wilk", "ks", "lilliefors", "jarque_bera", "anderson_darling")
_UNFILTERED_FIT = convention("unfiltered_fit", "The residuals keep the spatial error process", adjust=_as_unfiltered)
AIC_WITHOUT_VARIANCE = convention(
    "aic_counts_variance=false", "AIC and BIC count neither σ² nor lambda", aic_counts_variance=False
)
VARIANCE_ON_SQUARES = convention(
    "variance_on_squares",
    "The Breusch-Pagan and Koenker-Bassett tests regress on the squared regressors",
    readers=readers_of("breusch_pagan", partial(_variance_on_squares, False))
    | readers_of("koenker_bassett", partial(_variance_on_squares, True)),
)
# An option beside it, since authors also call the Koenker-Bassett test by the other name
STUDENTISED_ON_SQUARES = convention(
    "studentised_on_squares",
    "The Breusch-Pagan test is Koenker and Bassett's studentised form, on the squared regressors",
    readers=readers_of("breusch_pagan", partial(_variance_on_squares, True)),
)
TWO_SIDED_MORAN = convention("alternative=two-sided", "Moran's test is two-sided", alternative="two-sided")
OBSERVED_HESSIAN = convention("vcov=observed", "Standard errors come from the observed Hessian", vcov="observed")
UNFILTERED_RESIDUALS = convention(
    "unfiltered_residuals",
    "The residuals keep the spatial error process",
    readers={f"resid_{name}": partial(_unfiltered, name) for name in SUMMARIES}
    | {key: read for name in _OF_RESIDUALS for key, read in readers_of(name, partial(_on_unfiltered, name)).items()},
)
CONSTANT_NOT_LAGGED = convention(
    "lag_constant=false", "The constant is not among the lagged regressors", lag_constant=False
)
SD_OVER_N = convention(
    "y_sd_over_n",
    "The response's standard deviation divides by n",
    readers={"y_sd": lambda outcome, term: float(np.std(outcome.single.design.y))},
)
