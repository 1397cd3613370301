"""Elhorst's Matlab routines for panels, and the demonstration scripts from which authors take their tests."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.measures import reduced_form
from spreplicate.audit.compute.recipe import LEAST_SQUARES, LIKELIHOOD
from spreplicate.audit.compute.variant import Cell, Variant
from spreplicate.audit.programs import common, elhorst_fits, elhorst_tests, matlab, panels, random_error
from spreplicate.audit.programs.program import Account, Program, approximation, convention, fault
from spreplicate.diagnostics.auxiliary import without_effects
from spreplicate.errors import OptionError
from spreplicate.models.checks import FIXED_EFFECTS
from spreplicate.numerics.jacobian import exact_logdet, filter_at
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.omega import absorbed_count, demean
from spreplicate.results.fit import Fit

# The tolerances of the numerical Hessian and of the search for θ
DIFFERENCES, THETA_TOLERANCE = 1e-5, 0.005
# sem_panel_FE takes β at the lambda of the round before the last, and can cycle between nearby rows of its table.
LAMBDA_CYCLE = 3 * matlab.GRID
# The table's last row is for a singular matrix. Its smallest pivot is rounding error: this, within a factor e^spread.
SINGULAR_PIVOT, SINGULAR_SPREAD = 2e-16, 4.0


def _loglik(outcome: Outcome, term: str) -> float:
    return outcome.standard("loglik") + outcome.fit.statistics.get("loglik_gap", 0.0)


def _r2(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    if fit.effects == "random":
        return outcome.standard("r2")
    return float(1 - np.mean(demean(panels.remainder(fit), fit.effects) ** 2) / fit.design.y.var())


def _corr2(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    y = demean(fit.design.y, fit.effects)
    predicted = reduced_form(replace(fit, design=replace(fit.design, x=demean(fit.design.x, fit.effects))))
    observed, predicted = y - y.mean(), predicted - y.mean()
    return float(np.sum(observed * predicted) ** 2 / (np.sum(observed**2) * np.sum(predicted**2)))


def _with_effects(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    return len(fit.beta) + absorbed_count(fit.effects, *fit.design.y.shape)


def _without_units(outcome: Outcome, term: str) -> float:
    return len(outcome.single.beta) + outcome.own("periods")


def _script_loglik(outcome: Outcome, term: str) -> float:
    """The script undoes the divisor of σ² with the number of slopes, which is one short beside an intercept."""
    fit = outcome.single
    scale = (fit.nobs - len(fit.terms) + fit.design.has_intercept) / (fit.nobs - len(fit.terms))
    return outcome.standard("loglik") - fit.nobs / 2 * (math.log(scale) + 1 / scale - 1)


def _loose_theta(outcome: Outcome) -> list[dict[str, Any]]:
    """The lag model's search is in θ, and the error model's in lambda and √φ."""
    fit, stopped = outcome.single, outcome.recipe.model.stopped_at
    if fit.effects != "random" or "theta" in stopped:
        return []
    steps, periods = np.array([-THETA_TOLERANCE, THETA_TOLERANCE]), len(fit.design.y)
    ends = fit.statistics["theta"] + steps
    if "lambda" in fit.terms:
        ends = (1 + periods * (math.sqrt(fit.statistics["phi"]) + steps) ** 2) ** -0.5
    return [{"stopped_at": {**stopped, "theta": float(end)}} for end in np.clip(ends, 1e-6, 1)]


def _earlier_lambda(outcome: Outcome) -> list[dict[str, Any]]:
    if "lambda" not in outcome.recipe.model.stopped_at or outcome.single.effects == "random":
        return []
    return [{"stopped_at": {"lambda": outcome.single.lam + side * LAMBDA_CYCLE}} for side in (-1, 1)]


def predicted_without_lag(outcome: Outcome, fit: Fit) -> Fit:
    """The random effects predicted from y - Xβ, and the residuals of the reduced form that includes them."""
    if not panels.is_random_lag(fit):
        return fit
    design, trend = fit.design, fit.design.x @ fit.beta
    effects = np.tile((1 - fit.statistics["theta"] ** 2) * (design.y - trend).mean(axis=0), (len(trend), 1))
    predicted = filter_at(design.w.jacobian(), fit.rho).solve_panel(trend + effects)
    return replace(fit, effect_values=effects, innovations=design.y - predicted)


def _permuted_loglik(outcome: Outcome, term: str) -> float:
    """(β, rho) stand where (rho, β) belong, so the first coefficient is taken for rho and each of the rest moves up."""
    fit = outcome.single
    if not panels.is_random_lag(fit):
        return _loglik(outcome, term)
    design = fit.design
    regressors = np.dstack([spatial_lag(design.w.sparse, design.y), design.x])
    sse = np.sum(without_effects(fit, design.y - regressors @ fit.values) ** 2)
    row = _table_row(fit)
    logdet = float(exact_logdet(design.w.jacobian(), row)(row))
    if fit.values[0] >= 1:
        logdet += math.log(SINGULAR_PIVOT / matlab.GRID)
    periods, units = design.y.shape
    gaussian = -fit.nobs / 2 * math.log(2 * math.pi * fit.sigma2) - sse / (2 * fit.sigma2)
    shift = outcome.recipe.reporting.loglik_shift
    return float(gaussian + periods * logdet + units * math.log(fit.statistics["theta"]) + shift)


def _table_row(fit: Fit) -> float:
    """Where the first coefficient is looked up in the table of log-determinants, short of its singular last row."""
    row = float(np.clip(fit.values[0], -1, 1 - matlab.GRID))
    if not fit.design.w.admits(row):
        raise OptionError("The routine looks the log-determinant up outside the admissible interval.")
    return row


def _permuted_noise(outcome: Outcome, cell: Cell) -> tuple[float, float]:
    fit = outcome.single
    if cell[0] not in ("loglik", "effects_test") or not panels.is_random_lag(fit):
        return 0, 0
    stair = abs(filter_at(fit.design.w.jacobian(), _table_row(fit)).trace) * matlab.GRID
    reach = len(fit.design.y) * (SINGULAR_SPREAD if fit.values[0] >= 1 else stair) * (1 if cell[0] == "loglik" else 2)
    return reach, reach


def _by_eigenvectors(outcome: Outcome) -> Fit:
    fit = panels.likelihood_fit(outcome)
    spectrum = random_error.seeded_spectrum(outcome, fit)
    return random_error.error_model(random_error.as_if_symmetric(fit, spectrum), spectrum)


CORRECTED = convention(
    "elhorst_corrected",
    "The estimates carry Lee and Yu's analytic corrections, with Elhorst's information matrix",
    adjust=panels.once_per_fit(partial(elhorst_fits.reported, corrected=True)),
)
CORRECTED_FOR_UNITS = convention(
    "elhorst_corrected_for_units",
    "Of two-way effects, only those of the units are corrected for, by T / (T - 1) on σ²",
    adjust=panels.once_per_fit(partial(elhorst_fits.reported, corrected=True, for_units_only=True)),
)
_LABELS = {CORRECTED: "Elhorst, bias-corrected", CORRECTED_FOR_UNITS: "Elhorst, bias-corrected for the units"}
UNCORRECTED = convention(
    "elhorst_information",
    "Standard errors come from Elhorst's information matrix of the demeaned data",
    adjust=panels.once_per_fit(partial(elhorst_fits.reported, corrected=False)),
)
MEASURES = (
    convention(
        "loglik_as_reported",
        "The log-likelihood is evaluated at the reported σ², with W applied to the demeaned data",
        readers={"loglik": _loglik},
    ),
    convention("unfiltered_r2", "R² credits the fixed effects, but not the error process", readers={"r2": _r2}),
    convention("corr2_about_y", "corr² centres the prediction on the mean of y", readers={"corr2": _corr2}),
    convention(
        "elhorst_counts",
        "Nvar counts Wy, and #FE the regressors too",
        readers={"n_regressors": lambda outcome, term: outcome.own("n_coefficients"), "n_effects": _with_effects},
    ),
)
WY_NOT_COUNTED = convention(
    "wy_not_counted",
    "The results structure's nvar does not count Wy",
    readers={"n_regressors": lambda outcome, term: outcome.standard("n_regressors")},
)
UNITS_NOT_COUNTED = convention(
    "units_not_counted", "Under two-way effects, #FE leaves out the units", readers={"n_effects": _without_units}
)
EFFECTS_IGNORED = convention(
    "effects_ignored",
    "Least squares runs on demeaned data, so its degrees of freedom and R² ignore the effects",
    adjust=elhorst_fits.as_pooled,
)
SCRIPT_MEASURES = convention(
    "elhorst_least_squares",
    "The log-likelihood and the Durbin-Watson statistic are those of the stacked periods",
    readers={
        "loglik": _script_loglik,
        "r2_with_effects": _r2,
        "durbin_watson": lambda outcome, term: panels.durbin_watson(outcome.single.innovations.ravel()),
    },
)
BY_PERIOD = convention("projection=period", "The LM tests project WXβ period by period", projection="period")
LOOSE_THETA = approximation("loose_theta", "a loose search for θ", noise=common.spanned_by(_loose_theta))
EARLIER_LAMBDA = approximation(
    "earlier_lambda", "coefficients from the round before the last", noise=common.spanned_by(_earlier_lambda)
)

GRAM_NOT_INVERTED = fault(
    "gram_not_inverted",
    "One release of Elhorst's routines has X'X where its inverse belongs, in the errors of the fixed effects",
    "The errors of the constant and of the effects come out far too large or too small. A later release mends it.",
    readers=panels.effect_readers(inverted=False),
)
LAG_LEFT_OUT = fault(
    "lag_left_out_of_effects",
    "Elhorst's sar_panel_RE leaves rho Wy out of the predicted random effects",
    "The effects absorb the mean of rho Wy, which the fitted values then count twice.",
    adjust=predicted_without_lag,
)
PERMUTED_LOGLIK = replace(
    fault(
        "permuted_loglik",
        "One release of Elhorst's sar_panel_RE evaluates the log-likelihood with its parameters out of order",
        "The estimates are right, but the log-likelihood is far too low, and so is any likelihood ratio from it.",
        readers={"loglik": _permuted_loglik},
    ),
    noise=_permuted_noise,
)
SYMMETRY_ASSUMED = replace(
    fault(
        "symmetry_assumed",
        "Elhorst's sem_panel_RE takes the weights for symmetric",
        "It takes their eigenvectors for orthogonal, so with row-standardised ones it maximises another likelihood.",
        adjust=panels.once_per_fit(_by_eigenvectors, random_error.applies),
    ),
    noise=random_error.repeated_roots_noise,
)


def _faults(fit: Fit) -> tuple[Variant, ...]:
    if fit.effects != "random":
        return (GRAM_NOT_INVERTED,) * (fit.effects in FIXED_EFFECTS) + elhorst_tests.FAULTS
    if "lambda" not in fit.terms:
        return PERMUTED_LOGLIK, LAG_LEFT_OUT
    return (SYMMETRY_ASSUMED,) * (not random_error.is_symmetric(fit)) + elhorst_tests.FAULTS


def _likelihood_accounts(outcome: Outcome) -> Iterator[Account]:
    fit = outcome.single
    shared = (
        *(*MEASURES, *elhorst_tests.CONVENTIONS, common.CONSTANT_NOT_LAGGED, matlab.TABLE),
        *matlab.impacts(outcome, admissible_only=False),
        *([panels.PLAIN_EFFECTS] if fit.effects in FIXED_EFFECTS else []),
        LOOSE_THETA if fit.effects == "random" else EARLIER_LAMBDA,
    )
    options = (
        matlab.SERIES,
        WY_NOT_COUNTED,
        *elhorst_tests.OPTIONS,
        *([UNITS_NOT_COUNTED] if fit.effects == "twoway" else []),
    )
    for_units = [CORRECTED_FOR_UNITS] * (fit.effects == "twoway")
    by_statement = {True: [CORRECTED, *for_units], False: [UNCORRECTED], None: [CORRECTED, UNCORRECTED, *for_units]}
    for estimates in by_statement[outcome.recipe.setting("lee_yu")] if outcome.recipe.is_panel else [UNCORRECTED]:
        # The two-way correction ends by taking the information matrix afresh, at any size.
        is_numerical = matlab.is_large(outcome) and not (estimates is CORRECTED and fit.effects == "twoway")
        own = (estimates, *shared, *(matlab.numerical_hessian(DIFFERENCES) if is_numerical else ()))
        label = _LABELS.get(estimates, "Elhorst")
        if random_error.applies(fit):  # This routine takes its log-determinant from the eigenvalues.
            yield Account(label, own, options, _faults(fit))
            continue
        # The coefficients may fit an exact table better by chance, and only the likelihood show the other.
        yield Account(label, own, (*options, matlab.MONTE_CARLO), _faults(fit))
        yield Account(f"{label}, Monte Carlo log-determinant", (*own, matlab.MONTE_CARLO), options, _faults(fit))


def accounts(outcome: Outcome) -> Iterator[Account]:
    recipe = outcome.recipe
    model = recipe.model
    if model.estimator in LEAST_SQUARES and recipe.is_panel and model.effects != "random":
        own = (EFFECTS_IGNORED, SCRIPT_MEASURES, panels.LM_ON_TRANSFORMED, elhorst_tests.EFFECTS_BY_LR)
        yield Account("Elhorst", (*own, common.CONSTANT_NOT_LAGGED), (BY_PERIOD,))
    # With random effects, the routines have a lag or Baltagi's error, but not both.
    has_routine = model.effects != "random" or (model.estimator != "sac" and recipe.setting("error_form") != "kkp")
    if model.estimator in LIKELIHOOD and has_routine:
        yield from _likelihood_accounts(outcome)


PROGRAM = Program(
    "elhorst",
    "Elhorst's Matlab routines",
    (r"corr-squared|Pooled model with spatial", r"LM test no spatial (lag|error)"),
    accounts,
    (*MEASURES, SCRIPT_MEASURES, elhorst_tests.AGAINST_DURBIN),
)
