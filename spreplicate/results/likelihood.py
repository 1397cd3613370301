"""The result of a single equation fitted by maximum likelihood, and the specification that it keeps."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.likelihood import Likelihood
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.omega import demean
from spreplicate.numerics.traces import Multiplier, Traces, with_traces
from spreplicate.registry import ESTIMATORS
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import INDISTINGUISHABLE, TestResult


@dataclass(frozen=True)
class Specification:
    estimator: str
    effects: str = "pooled"
    error_form: str = "baltagi"
    lee_yu: bool = False
    demean_first: bool = False
    vcov: str | None = None
    exact_traces: bool = False
    fixed: Mapping[str, float] = field(default_factory=dict)
    stopped_at: Mapping[str, float] = field(default_factory=dict)

    @property
    def lag(self) -> bool:
        return "rho" in ESTIMATORS[self.estimator].parameters

    @property
    def error(self) -> bool:
        return "lambda" in ESTIMATORS[self.estimator].parameters

    @property
    def baltagi(self) -> bool:
        return self.error and self.effects == "random" and self.error_form == "baltagi"

    @property
    def covariance_kind(self) -> str:
        return self.vcov or ("profile" if self.effects == "random" else "information")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodFit(Fit):
    specification: Specification
    # The log-likelihood and the parameters at each lower peak
    other_peaks: tuple[Mapping[str, float], ...] = ()
    # The relative error that probed traces and interpolated log-determinants may leave in the standard errors
    probing_error: float = 0.0
    # The log-determinants that the search ended with, which spare later tests its factorisations
    logdets: tuple[LogDet, ...] = ()

    @property
    def transformation(self) -> str | None:
        return self.effects if self.specification.lee_yu else None

    def _standard_tests(self) -> dict[str, TestResult]:
        if not (self.specification.lag or self.specification.error):
            return super()._standard_tests()
        tests = tests_of_spatial_terms(self)
        return {**tests, "lm_residual": residual_test(self)} if has_residual_test(self) else tests


def likelihood_of(design: Design, spec: Specification) -> Likelihood:
    lag = design.w.jacobian() if spec.lag else None
    error = None
    if spec.error:
        error = lag if lag and design.error_weights is None else design.m.jacobian()
    if spec.demean_first:
        effects = "unit" if spec.effects == "twoway" else "pooled"
        return Likelihood(demean(design.y, "time"), demean(design.x, "time"), lag, error, effects)
    return Likelihood(design.y, design.x, lag, error, spec.effects, baltagi=spec.baltagi, lee_yu=spec.lee_yu)


def tests_of_spatial_terms(fit: LikelihoodFit) -> dict[str, TestResult]:
    """The likelihood-ratio and Wald tests, which unlike the residuals' test need no further traces."""
    if fit.specification.fixed:
        return {}
    spatial = [term for term in ("rho", "lambda") if term in fit.terms]
    null = likelihood_of(fit.design, replace(fit.specification, estimator="ols")).maximise({})[0].value
    label = " = ".join([*spatial, "0"])
    ratio = TestResult.chi2(f"LR, {label}", 2 * (fit.llf - null), len(spatial), fit.cautions)
    tests = {"lr": replace(ratio, details={"null_llf": null})}
    if set(spatial) <= set(fit.estimated_terms):
        tests["wald"] = replace(fit.wald_test(spatial), name=f"Wald, {label}")
    return tests


def has_residual_test(fit: LikelihoodFit) -> bool:
    spec = fit.specification
    return spec.lag and not spec.error and spec.effects == "pooled" and not spec.fixed


def residual_test(fit: LikelihoodFit) -> TestResult:
    """The score test of lambda = 0 in a lag model (Anselin 1988). Estimating rho takes away some of its variance."""
    name, jacobian, periods = "LM residual autocorrelation", fit.design.w.jacobian(), len(fit.design.y)
    matrix, residuals = jacobian.matrix, fit.innovations
    score = float(np.sum(residuals.T * (matrix @ residuals.T))) / fit.sigma2
    at_rho, at_zero = filter_at(jacobian, fit.rho, next(iter(fit.logdets), None)), filter_at(jacobian, 0.0)
    own = periods * (at_zero.trace_of_square + float(matrix.data @ matrix.data))  # T tr(WW + W'W)

    def variance(traces: Traces) -> FloatArray:
        return np.array([[own - (periods * traces.both[0, 1]) ** 2 * fit.covariance[-1, -1]]])

    multipliers = [Multiplier(at_rho), Multiplier(at_zero)]
    spread = with_traces(multipliers, variance, exact=fit.specification.exact_traces)[0][0, 0]
    if spread <= 1e-9 * own:
        return TestResult.chi2(name, math.nan, 1, (INDISTINGUISHABLE,))
    return TestResult.chi2(name, score**2 / spread, 1)
