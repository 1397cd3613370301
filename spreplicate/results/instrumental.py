"""The result of an instrumental-variable or moments estimator."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.numerics.dependence import ResidualSpace, trace_sum
from spreplicate.numerics.instruments import TwoStage
from spreplicate.numerics.linear import regress
from spreplicate.numerics.sizes import LEAST_SIZE, is_small_sample
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult

# Staiger and Stock's rule of thumb
WEAK_BELOW = 10


@dataclass(frozen=True, eq=False)
class MomentStage:
    """The moment step. For Kelejian and Prucha's conditions, `matrix` (lambda, lambda², σ²)' = `vector`.

    `initial` is the lambda that filtered the last regression, which two-step GMM goes on to improve.
    """

    method: str
    lam: float
    sigma2: float
    matrix: FloatArray
    vector: FloatArray
    initial: float = math.nan


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InstrumentedRegression:
    """The last regression as it was run, which the tests of the instruments need."""

    regressors: FloatArray
    instruments: FloatArray
    endogenous: Mapping[str, int]
    solution: TwoStage


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class InstrumentalFit(Fit):
    """With a spatial error, `stages` has "first" (a fit), "moments" and "filtered" (the fit to the filtered data)."""

    instruments: tuple[str, ...]
    regression: InstrumentedRegression
    stages: Mapping[str, Any] = field(default_factory=dict)

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "instruments": list(self.instruments)}

    def _standard_tests(self) -> dict[str, TestResult]:
        tests = super()._standard_tests()
        if "rho" not in self.terms:
            return tests
        for name, test in first_stage_tests(self).items():
            tests["first_stage" if name == "rho" else f"first_stage:{name}"] = test
        return {**tests, "sargan": sargan_test(self), "anselin_kelejian": anselin_kelejian_test(self)}


def first_stage_tests(fit: InstrumentalFit) -> dict[str, TestResult]:
    """For each endogenous regressor (rho stands for Wy), the F test of the excluded instruments."""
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


def sargan_test(fit: InstrumentalFit) -> TestResult:
    """The test of overidentifying restrictions. It assumes a constant variance."""
    regression = fit.regression
    df, residuals = regression.instruments.shape[1] - regression.regressors.shape[1], regression.solution.residuals
    if df == 0:
        return TestResult(
            "Sargan overidentification", math.nan, 0, math.nan, notes=("The model is exactly identified.",)
        )
    unexplained = np.sum(regress(regression.instruments, residuals).residuals ** 2) / np.sum(residuals**2)
    return TestResult.chi2("Sargan overidentification", len(residuals) * float(1 - unexplained), df)


def anselin_kelejian_test(fit: InstrumentalFit) -> TestResult:
    """Moran's test for two-stage residuals (Anselin and Kelejian 1997). After gs2sls it tests the first stage's."""
    regression, matrix = fit.stages.get("first", fit).regression, fit.design.m.sparse
    residuals = regression.solution.residuals
    variance, lagged = float(np.mean(residuals**2)), matrix.T @ residuals
    loading = lagged @ regression.regressors
    spread = trace_sum(matrix) + 4 * loading @ regression.solution.inverse_gram @ loading / variance
    test = TestResult.chi2("Anselin-Kelejian", float((lagged @ residuals / variance) ** 2 / spread), 1)
    # The test ignores what fitting takes out of the residuals, as the plain LM test does.
    size = ResidualSpace(fit.design.x, matrix).lm_sizes(fit.design.y[..., None])["lm_error"]
    if size < LEAST_SIZE or is_small_sample(fit.nobs, len(fit.terms) + 1):
        return test.noting(
            "In this design the Anselin-Kelejian test rejects too rarely. Use lm_residual_test after sar."
        )
    return test
