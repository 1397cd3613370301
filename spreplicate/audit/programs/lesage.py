"""LeSage's Matlab toolbox: sar, sem, sdm, sac and their tests. Its least squares is the library's."""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.measures import reduced_form
from spreplicate.audit.compute.quantities.tests import TESTS, readers_of
from spreplicate.audit.compute.recipe import LEAST_SQUARES, LIKELIHOOD
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.programs import common, matlab
from spreplicate.audit.programs.panels import likelihood_fit, once_per_fit, spatial_terms
from spreplicate.audit.programs.program import Account, Program, approximation, convention, fault
from spreplicate.diagnostics.lagrange import lm_residual_test
from spreplicate.diagnostics.lm_names import lm_result
from spreplicate.errors import OptionError
from spreplicate.numerics.dependence import trace_sum
from spreplicate.numerics.linear import regress, spatial_lag, stacked
from spreplicate.results.hypothesis import TestResult

# The tolerances from which the routines' numerical Hessians take their steps
SEM_DIFFERENCES, OTHER_DIFFERENCES = 1e-5, 1e-8
# A bound this wide makes a number uncheckable.
ANYTHING = 1e9
_OF_ERRORS = ("se", "z", "t", "p", "stars", "low", "high")


def _loglik(outcome: Outcome, term: str) -> float:
    return outcome.standard("loglik") + outcome.fit.nobs / 2 * math.log(2)


def _reduced_form_r2(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    return float(1 - np.mean((fit.design.y - reduced_form(fit)) ** 2) / fit.design.y.var())


def _adjusted_r2(outcome: Outcome, term: str) -> float:
    fit = outcome.fit
    return 1 - (1 - outcome.own("r2")) * (fit.nobs - 1) / (fit.nobs - len(fit.design.names))


def _lm_lag(outcome: Outcome, term: str) -> TestResult:
    fit = outcome.single
    design, matrix = fit.design, fit.design.w.sparse
    score = np.sum(fit.innovations * spatial_lag(matrix, design.y)) / np.mean(fit.innovations**2)
    outside = regress(stacked(design.x), spatial_lag(matrix, design.y - fit.innovations).ravel()).residuals
    return lm_result("lm_lag", float(score**2 / (outside @ outside / fit.sigma2 + trace_sum(matrix))), 1)


def _exact_ratio(outcome: Outcome, term: str) -> TestResult:
    """lratios takes the exact log-determinant, at the lambda that sem found with its own."""
    if term or spatial_terms(outcome.single) != ["lambda"]:
        return TESTS["lr"](outcome, term)
    tests = likelihood_fit(outcome, stopped_at={"lambda": outcome.single.lam}).tests
    if "lr" not in tests:
        raise OptionError("A fit with a held parameter has no likelihood-ratio test.")
    return tests["lr"]


def _lm_on_reduced_form(outcome: Outcome, term: str) -> TestResult:
    fit = outcome.single
    return lm_residual_test(replace(fit, innovations=fit.design.y - reduced_form(fit)))


def _wald_without_inverse(outcome: Outcome, term: str) -> TestResult:
    """λ² over the variance of λ, but with W(I - λW) in place of W(I - λW)^(-1), and a trace squared."""
    fit = outcome.single
    if "lambda" not in fit.terms:
        raise OptionError("walds tests a spatial error model.")
    matrix = fit.design.m.sparse
    product = matrix - fit.lam * (matrix @ matrix)
    information = product.diagonal().sum() ** 2 + product.multiply(product).sum()
    return TestResult.chi2("Wald", fit.lam**2 * information, 1)


def _anything(outcome: Outcome, cell: Cell) -> tuple[float, float]:
    """A standard error, and whatever is simulated from one, may be anything."""
    is_lost = cell[0].rpartition("_")[2] in _OF_ERRORS or cell[0] in ("direct", "indirect", "total")
    return (ANYTHING, ANYTHING) if is_lost else (0, 0)


LOGLIK_WITHOUT_TWO = convention(
    "loglik_without_two", "The log-likelihood has π for 2π, and so is (n/2) ln 2 higher", readers={"loglik": _loglik}
)
REDUCED_FORM_R2 = convention(
    "reduced_form_r2", "R² is that of the residuals y - (I - rho W)^(-1) Xβ", readers={"r2": _reduced_form_r2}
)
ADJUSTED_FOR_SLOPES = convention(
    "adjusted_for_slopes", "Adjusted R² does not count rho or lambda", readers={"adj_r2": _adjusted_r2}
)
UNBIASED_LM_LAG = convention(
    "unbiased_lm_lag", "The variance in the LM lag test divides by n - k", readers=readers_of("lm_lag", _lm_lag)
)
EXACT_RATIO = convention(
    "lratios", "The LR test takes the exact log-determinant", readers=readers_of("lr", _exact_ratio)
)
MONTE_CARLO = replace(matlab.MONTE_CARLO, adjust=once_per_fit(matlab.searched))
SDM_HESSIAN = approximation(
    "sdm_hessian",
    "sdm's numerical Hessian, which one release takes at the parameters in another order",
    noise=_anything,
    logdet_grid=matlab.GRID,  # So that it is tried only where something points to the toolbox
)
LMSAR_RESIDUALS = fault(
    "lmsar_reduced_form",
    "LeSage's lmsar tests the residuals of the reduced form",
    "They hold the spatial lag of the errors, so the test rejects far too often when rho is not 0.",
    readers=readers_of("lm_residual", _lm_on_reduced_form),
)
WALDS_FORMULA = fault(
    "walds_without_inverse",
    "LeSage's walds has I - lambda W where its inverse belongs",
    "It also squares a trace where the trace of a square belongs, so it is not the Wald statistic.",
    readers=readers_of("wald", _wald_without_inverse),
)


def accounts(outcome: Outcome) -> Iterator[Account]:
    recipe = outcome.recipe
    estimator = recipe.model.estimator
    if recipe.is_panel:
        return
    if estimator in LEAST_SQUARES:
        yield Account("LeSage", (common.TWO_SIDED_MORAN,), options=(UNBIASED_LM_LAG,))
    if estimator not in LIKELIHOOD:
        return
    is_lag = estimator in ("sar", "sdm")
    shared = (
        *(LOGLIK_WITHOUT_TWO, ADJUSTED_FOR_SLOPES, common.CONSTANT_NOT_LAGGED, matlab.TABLE),
        *([REDUCED_FORM_R2] if is_lag else [EXACT_RATIO]),
        *matlab.impacts(outcome),
        matlab.SERIES,
    )
    if matlab.is_large(outcome):
        shared += matlab.numerical_hessian(SEM_DIFFERENCES if estimator in ("sem", "sdem") else OTHER_DIFFERENCES)
    faults = (LMSAR_RESIDUALS,) if is_lag else (WALDS_FORMULA,)
    yield Account("LeSage", (*shared, MONTE_CARLO), faults=faults)
    yield Account("LeSage, exact log-determinant", shared, faults=faults)
    if estimator == "sdm" and matlab.is_large(outcome):
        yield Account("LeSage", (*shared, MONTE_CARLO, SDM_HESSIAN))


PROGRAM = Program(
    "lesage",
    "LeSage's Matlab toolbox",
    (r"Rbar-squared", r"Asymptot t-stat", r"Marginal Probability"),
    accounts,
)
