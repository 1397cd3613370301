"""Adding a spatial error to two-stage least squares: lambda from moments, then the regression on filtered data."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import OptionError, check_choice
from spreplicate.models.checks import check_held, padded
from spreplicate.models.stages import LastInstruments, Stages, title_of
from spreplicate.numerics.gmm import TwoStepGmm
from spreplicate.numerics.moments import MomentEquations, MomentSearch
from spreplicate.results.instrumental import InstrumentalFit, MomentStage
from spreplicate.weights.core import Weights

MOMENTS = {
    "nonlinear": "Kelejian and Prucha's nonlinear moments",
    "linear": "the moment equations solved linearly",
    "homoskedastic": "two-step GMM",
    "heteroskedastic": "heteroskedasticity-robust GMM",
}
TWO_STEP = ("homoskedastic", "heteroskedastic")
# With a standard error of lambda beyond this share of its scale, the coefficients' intervals miss too often.
UNCERTAIN_LAMBDA = 0.1


@dataclass(frozen=True, kw_only=True)
class MomentStep:
    """The options of `gs2sls` and `gm_error` that concern lambda, checked."""

    moments: str
    fixed: Mapping[str, float]
    stopped_at: Mapping[str, float]
    instruments: LastInstruments
    zero_diagonal: bool
    reweight: bool
    covariance_at: str
    lambda_start: float | None
    lambda_limit: float | None
    variance_from: str = "gls"

    def __post_init__(self) -> None:
        check_choice("moments", self.moments, MOMENTS)
        check_choice("covariance_at", self.covariance_at, ("final", "initial", "mixed"))
        check_choice("variance_from", self.variance_from, ("ols", "gls"))
        for name in self.fixed:
            check_choice("A key of fixed", name, ["lambda"])
        for name, value in self.stopped_at.items():
            check_choice("A key of stopped_at", name, ["lambda", *["initial_lambda"] * (self.moments in TWO_STEP)])
            if not math.isfinite(value):
                raise OptionError(f"stopped_at needs a finite {name}, not {value}.")
        if self.fixed and self.stopped_at:
            raise OptionError("lambda is either fixed or stopped_at, not both.")
        if self.moments not in TWO_STEP and (self.zero_diagonal or self.reweight or self.covariance_at != "final"):
            raise OptionError(
                "zero_diagonal, reweight and covariance_at belong to two-step GMM. "
                'Set moments="homoskedastic" or "heteroskedastic".'
            )
        if self.lambda_limit is not None and not self.lambda_limit > 0:
            raise OptionError(f"lambda_limit must be positive, not {self.lambda_limit}.")
        if self.lambda_start is not None and not math.isfinite(self.lambda_start):
            raise OptionError(f"lambda_start must be a finite number, not {self.lambda_start}.")
        if self.moments == "linear" and (self.lambda_start, self.lambda_limit) != (None, None):
            raise OptionError('moments="linear" makes no search: leave out lambda_start and lambda_limit.')


class _Solution(NamedTuple):
    lam: float
    initial: float
    moment_sigma2: float
    last: InstrumentalFit
    covariance: FloatArray
    se_method: str


def with_error(stages: Stages, step: MomentStep) -> InstrumentalFit:
    if step.moments in TWO_STEP and (step.fixed or stages.variance.vcov != "classical"):
        raise OptionError(
            f'moments="{step.moments}" estimates lambda and has its own standard errors: leave out fixed and vcov.'
        )
    first, weights = stages.at(0.0), stages.design.m
    equations = MomentEquations.of(first.innovations[0], weights.sparse)
    search = MomentSearch(weights.admits, step.lambda_start, step.lambda_limit)
    if step.moments in TWO_STEP:
        solution = _two_step(stages, step, first, search)
    else:
        solution = _one_step(stages, step, first, search, equations)
    lam, initial, moment_sigma2, last, covariance, se_method = solution
    disturbances = stages.y - stages.regressors @ last.values
    innovations = stages.filtered(disturbances, lam)
    sse, total = float(innovations @ innovations), float(np.sum((stages.y - stages.y.mean()) ** 2))
    source = "was held at a given value" if step.fixed else f"is from {MOMENTS[step.moments]}"
    notes = [*last.notes, f"lambda {source}{'' if covariance[-1, -1] else ', and has no standard error'}."]
    if not step.fixed and abs(lam) == step.lambda_limit:
        notes.append("lambda stopped at lambda_limit, short of the minimum of the moments.")
    notes += [f"{name} was given, not searched for, and is reported as an estimate." for name in step.stopped_at]
    cautions = () if step.fixed else _cautions(weights)
    method = "held" if step.fixed else step.moments
    moment_stage = MomentStage(method, lam, moment_sigma2, equations.matrix, equations.vector, initial)
    fit = replace(
        last,
        estimator=stages.estimator,
        title=title_of(stages.estimator),
        design=stages.design,
        terms=pd.Index([*stages.names, "lambda"]),
        values=np.append(last.values, lam),
        covariance=covariance,
        se_method=se_method,
        n_params=last.n_params + (not step.fixed),
        statistics={"sigma2": last.sigma2, "sse": sse, "r2": 1 - sse / total},
        notes=(*notes, *cautions),
        cautions=(*last.cautions, *cautions),
        disturbances=disturbances[None],
        innovations=innovations[None],
        stages={"first": first, "moments": moment_stage, "filtered": _with_plain_constant(last)},
    )
    return stages.flagged(fit, "rho", "lambda")


def _cautions(weights: Weights) -> tuple[str, ...]:
    """At best, lambda's variance is 1 / tr(MM + M'M), which is at least 1 / (2 tr(M'M))."""
    matrix = weights.sparse
    least_error = 1 / math.sqrt(2 * float(matrix.data @ matrix.data))
    if least_error * weights.s0 / weights.n < UNCERTAIN_LAMBDA:
        return ()
    return (
        f"These weights determine lambda to about ±{2 * least_error:.2g} at best, but the filtered regression takes it "
        "as known, so the intervals may be too narrow. With errors of one variance, bootstrap a sem or sac fit.",
    )


def _one_step(
    stages: Stages, step: MomentStep, first: InstrumentalFit, search: MomentSearch, equations: MomentEquations
) -> _Solution:
    """Kelejian and Prucha's three conditions, on the first stage's residuals."""
    weights = stages.design.m
    if step.stopped_at:
        lam = step.stopped_at["lambda"]
        moment_sigma2 = equations.variance_at(lam)
    elif step.moments == "linear" and not step.fixed:
        lam, _, moment_sigma2 = map(float, equations.linear())
    else:
        lam = check_held("lambda", step.fixed["lambda"], weights) if step.fixed else equations.nonlinear(search)
        moment_sigma2 = equations.variance_at(lam)
    last, classical = stages.at(lam, step.instruments), stages.variance.vcov == "classical"
    if classical and step.variance_from == "ols":
        last = _with_variance_of(last, stages.filtered(first.innovations[0], lam))
    covariance = padded(last.covariance, len(stages.names) + 1)
    if classical and "rho" not in stages.names and step.moments == "nonlinear" and not step.fixed:
        covariance[-1, -1] = equations.lambda_variance(lam, last.sigma2, weights.sparse)
    return _Solution(lam, lam, moment_sigma2, last, covariance, last.se_method)


def _two_step(stages: Stages, step: MomentStep, first: InstrumentalFit, search: MomentSearch) -> _Solution:
    robust = step.moments == "heteroskedastic"
    gmm = TwoStepGmm(stages.regressors, stages.design.m.sparse, search, robust, robust or step.zero_diagonal)
    # Exogenous regressors that instrument themselves, filtered, make the regression feasible GLS.
    least_squares = step.instruments.filter_exogenous and not first.regression.endogenous
    initial = gmm.initial(first.innovations[0])
    if step.reweight:
        initial = gmm.reweighted(first.innovations[0], initial, None if least_squares else first.regression.instruments)
    initial = step.stopped_at.get("initial_lambda", initial)
    last = stages.at(initial, step.instruments)
    instruments = None if least_squares else last.regression.instruments
    residuals = stages.y - stages.regressors @ last.values
    lam = step.stopped_at.get("lambda", gmm.efficient(residuals, initial, instruments))
    regressors_at = lam if step.covariance_at == "final" else initial
    errors_at = initial if step.covariance_at == "initial" else lam
    covariance = gmm.covariance(residuals, lam, instruments, regressors_at, errors_at)
    return _Solution(lam, initial, math.nan, last, covariance, MOMENTS[step.moments])


def _with_variance_of(fit: InstrumentalFit, residuals: FloatArray) -> InstrumentalFit:
    """GMerrorsar takes σ² from the filtered OLS residuals, not from the GLS ones. Both are consistent."""
    ratio = float(residuals @ residuals) / fit.statistics["sse"]
    statistics = {**fit.statistics, "sigma2": ratio * fit.sigma2}
    return replace(
        fit,
        covariance=ratio * fit.covariance,
        statistics=statistics,
        se_method=f"{fit.se_method}, from the filtered OLS residuals",
    )


def _with_plain_constant(fit: InstrumentalFit) -> InstrumentalFit:
    """The filtered regression as one would run it: where the filtered intercept is constant, it is a column of ones."""
    design = fit.design
    if not design.has_intercept or not design.m.has_constant_row_sums:
        return fit
    scale = np.ones(len(fit.terms))
    scale[fit.position("Intercept")] = design.x[0, 0, design.names.index("Intercept")]
    design = replace(design, x=design.x / scale[: len(design.names)])
    return replace(fit, design=design, values=fit.values * scale, covariance=fit.covariance * np.outer(scale, scale))
