"""Lagrange multiplier tests of spatial dependence."""

import math
from dataclasses import replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.inputs import least_squares, weights_for
from spreplicate.errors import OptionError, check_choice
from spreplicate.numerics.dependence import ResidualSpace
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.sizes import is_off
from spreplicate.numerics.traces import Multiplier, Traces, with_traces
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import TestResult, size_note
from spreplicate.results.likelihood import LikelihoodFit
from spreplicate.results.system import SystemFit
from spreplicate.weights.core import Weights

LM_NAMES = {
    "lm_lag": "LM lag",
    "lm_error": "LM error",
    "robust_lm_lag": "Robust LM lag",
    "robust_lm_error": "Robust LM error",
    "sarma": "LM lag and error (SARMA)",
}
_UNDEFINED = "The regressors span the spatial lag of the fit, so lag and error dependence cannot be told apart."


def lm_tests(
    fit: Estimates,
    w: Weights | None = None,
    *,
    projection: str = "pooled",
    at: str = "two_step",
    corrected: bool = False,
) -> dict[str, TestResult]:
    """The LM tests of an ols or slx fit, or of a sur fit without spatial terms.

    On a panel, `projection="period"` projects W X β on the regressors period by period, as Elhorst's routines do.
    `corrected=True` centres and scales the scores by their exact moments, which fixed effects call for.
    A system is tested `at` spsur's "two_step" estimates (Σ from OLS residuals over N - 1), or at the "ml" ones.
    """
    check_choice("projection", projection, ("pooled", "period"))
    check_choice("at", at, ("two_step", "ml"))
    if isinstance(fit, SystemFit):
        from spreplicate.diagnostics.system import system_lm_tests

        if w is not None:
            raise OptionError("A system is tested with its own weights. Pass them to sur.")
        if corrected:
            raise OptionError("corrected=True is for a single equation. Test each equation's ols fit.")
        return system_lm_tests(fit, at)
    fit = least_squares(fit, "lm_tests")
    space = ResidualSpace(fit.design.x, weights_for(fit, w).sparse, fit.effects, projection == "period")
    y = fit.design.y[..., None]
    statistics = space.lm_statistics(y, corrected=corrected)
    tests = {key: lm_result(key, float(values[0]), 1) for key, values in statistics.items()}
    if corrected:
        return {key: replace(test, name=f"{test.name}, corrected") for key, test in tests.items()}
    remedy = "corrected=True holds the size, as does bootstrap_test."
    for key, size in space.lm_sizes(y).items():
        if is_off(size):
            tests[key] = tests[key].noting(size_note(tests[key].name, size, remedy))
    return tests


def lm_result(key: str, statistic: float, equations: int) -> TestResult:
    notes = (_UNDEFINED,) if math.isnan(statistic) else ()
    return TestResult.chi2(LM_NAMES[key], statistic, equations * (2 if key == "sarma" else 1), notes)


def lm_residual_test(fit: Estimates) -> TestResult:
    """Anselin's test for error dependence that remains in the residuals of a SAR or SDM fit."""
    is_lag_model = isinstance(fit, LikelihoodFit) and fit.estimator in ("sar", "sdm")
    if not isinstance(fit, LikelihoodFit) or not is_lag_model or fit.effects != "pooled" or fit.specification.fixed:
        raise OptionError("lm_residual_test takes a sar or sdm fit without panel effects or held parameters.")
    jacobian, periods = fit.design.w.jacobian(), len(fit.design.y)
    matrix, residuals = jacobian.matrix, fit.innovations
    score = float(np.sum(residuals.T * (matrix @ residuals.T))) / fit.sigma2
    filters = filter_at(jacobian, fit.rho, fit.logdets[0] if fit.logdets else None), filter_at(jacobian, 0.0)
    own = periods * (filters[1].trace_of_square + float(matrix.data @ matrix.data))  # T tr(WW + W'W)

    def variance(traces: Traces) -> FloatArray:
        return np.array([[own - (periods * traces.both[0, 1]) ** 2 * fit.covariance[-1, -1]]])

    multipliers = [Multiplier(base) for base in filters]
    spread = with_traces(multipliers, variance, exact=fit.specification.exact_traces)[0][0, 0]
    if spread <= 1e-9 * own:
        return TestResult.chi2("LM residual autocorrelation", math.nan, 1, (_UNDEFINED,))
    return TestResult.chi2("LM residual autocorrelation", score**2 / spread, 1)
