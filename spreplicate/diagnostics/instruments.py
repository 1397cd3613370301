"""Tests after instrumental-variable fits."""

import math

import numpy as np

from spreplicate.errors import OptionError
from spreplicate.numerics.dependence import trace_sum
from spreplicate.numerics.linear import regress
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.instrumental import InstrumentalFit

# Staiger and Stock's rule of thumb
WEAK_BELOW = 10


def _instrumental(fit: Estimates, test: str) -> InstrumentalFit:
    if not isinstance(fit, InstrumentalFit) or "rho" not in fit.terms:
        raise OptionError(f"{test} takes an s2sls or gs2sls fit.")
    return fit


def first_stage(fit: Estimates) -> dict[str, TestResult]:
    """For each endogenous regressor (rho stands for Wy), the F test of the excluded instruments."""
    fit = _instrumental(fit, "first_stage")
    regression = fit.regression
    instruments, (n, k) = regression.instruments, regression.regressors.shape
    included = k - len(regression.endogenous)
    df = (instruments.shape[1] - included, n - instruments.shape[1])
    tests = {}
    for name, position in regression.endogenous.items():
        target = regression.regressors[:, position]
        without, with_all = (
            float(np.sum(regress(x, target).residuals ** 2)) for x in (instruments[:, :included], instruments)
        )
        statistic = (without - with_all) / df[0] / (with_all / df[1]) if with_all else math.inf
        label = "Wy" if name == "rho" else name
        notes = (f"The instruments for {label} are weak (F below {WEAK_BELOW}).",) if statistic < WEAK_BELOW else ()
        tests[name] = TestResult.f(f"First-stage F, {label}", statistic, df, notes)
    return tests


def sargan(fit: Estimates) -> TestResult:
    """The test of overidentifying restrictions. It assumes a constant variance."""
    regression = _instrumental(fit, "sargan").regression
    df, residuals = regression.instruments.shape[1] - regression.regressors.shape[1], regression.solution.residuals
    if df == 0:
        return TestResult(
            "Sargan overidentification", math.nan, 0, math.nan, notes=("The model is exactly identified.",)
        )
    unexplained = np.sum(regress(regression.instruments, residuals).residuals ** 2) / np.sum(residuals**2)
    return TestResult.chi2("Sargan overidentification", len(residuals) * float(1 - unexplained), df)


def anselin_kelejian(fit: Estimates) -> TestResult:
    """Moran's test for two-stage residuals (Anselin and Kelejian 1997). After gs2sls it tests the first stage's."""
    fit = _instrumental(fit, "anselin_kelejian")
    regression, matrix = fit.stages.get("first", fit).regression, fit.design.m.sparse
    residuals = regression.solution.residuals
    variance, lagged = float(np.mean(residuals**2)), matrix.T @ residuals
    loading = lagged @ regression.regressors
    spread = trace_sum(matrix) + 4 * loading @ regression.solution.inverse_gram @ loading / variance
    return TestResult.chi2("Anselin-Kelejian", float((lagged @ residuals / variance) ** 2 / spread), 1)
