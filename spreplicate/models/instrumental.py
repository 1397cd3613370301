"""Spatial two-stage least squares, Kelejian and Prucha's GS2SLS, and the moments estimator of the error model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.data.design import Durbin, RowOptions
from spreplicate.data.instruments import InstrumentedDesign, build_instrumented
from spreplicate.errors import EstimationError, OptionError, check_choice, listing, warn
from spreplicate.models.checks import check_held, check_identified, padded
from spreplicate.numerics.instruments import TwoStage, two_stage
from spreplicate.numerics.linear import aliased_columns, side_by_side
from spreplicate.numerics.moments import MomentEquations, RobustMoments, minimise_moments
from spreplicate.results.instrumental import InstrumentalFit, InstrumentedRegression, MomentStage
from spreplicate.weights.core import Weights

DEFAULT_INSTRUMENTS = ("WX", "W2X")
MOMENTS = {
    "nonlinear": "Kelejian and Prucha's nonlinear moments",
    "linear": "the moment equations solved linearly",
    "heteroskedastic": "heteroskedasticity-robust GMM",
}
TITLES = {
    "s2sls": "Spatial lag model, two-stage least squares",
    "gs2sls": "Spatial lag and error model, generalised spatial two-stage least squares",
    "gm_error": "Spatial error model, generalised moments",
}


@dataclass(frozen=True)
class _Variance:
    vcov: str
    divisor: str

    def __post_init__(self) -> None:
        check_choice("vcov", self.vcov, ("classical", "HC0", "HC1"))
        check_choice("divisor", self.divisor, ("n-k", "n"))

    def of(self, solution: TwoStage) -> tuple[float, FloatArray, str]:
        n, k = len(solution.residuals), len(solution.coefficients)
        sigma2 = float(solution.residuals @ solution.residuals) / (n - k * (self.divisor == "n-k"))
        if self.vcov == "classical":
            return sigma2, sigma2 * solution.inverse_gram, f"classical, with the residual variance over {self.divisor}"
        inflation = n / (n - k) if self.vcov == "HC1" else 1
        return sigma2, inflation * solution.robust_covariance(), f"heteroskedasticity-robust ({self.vcov})"


def s2sls(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    durbin: Durbin = False,
    endog: str | Sequence[str] = (),
    instruments: str | Sequence[str] = (),
    spatial_instruments: str | Sequence[str] = DEFAULT_INSTRUMENTS,
    lag_intercept: bool = True,
    vcov: str = "classical",
    divisor: str = "n-k",
    **rows: Unpack[RowOptions],
) -> InstrumentalFit:
    """y = rho Wy + Xβ + ε by two-stage least squares.

    `endog` names further endogenous terms of the formula, `instruments` your own instruments (columns or expressions),
    and `spatial_instruments` the lags of the exogenous terms to use. `vcov` is "classical", "HC0" or "HC1".
    `lag_intercept` adds the lags of the constant, unless the weights are row-standardised. Its default is that of
    spatialreg, which differs between this estimator and `gs2sls`.
    """
    model = build_instrumented(formula, data, w, None, durbin, endog, instruments, spatial_instruments, **rows)
    return _Stages("s2sls", replace(model, lag_intercept=lag_intercept), _Variance(vcov, divisor)).at(0.0)


def gs2sls(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    m: Weights | None = None,
    durbin: Durbin = False,
    endog: str | Sequence[str] = (),
    instruments: str | Sequence[str] = (),
    spatial_instruments: str | Sequence[str] | None = None,
    lag_intercept: bool = False,
    moments: str = "nonlinear",
    filter_instruments: bool = False,
    fixed: Mapping[str, float] | None = None,
    vcov: str = "classical",
    divisor: str = "n-k",
    **rows: Unpack[RowOptions],
) -> InstrumentalFit:
    """y = rho Wy + Xβ + u, u = lambda Mu + ε, in three stages. The options of `s2sls` apply.

    `moments` is "nonlinear", "linear" or "heteroskedastic"; only the last gives lambda a standard error.
    `filter_instruments` lags the filtered regressors in the last stage. `fixed={"lambda": ...}` skips the moment step.
    """
    if spatial_instruments is None:
        separate = m is not None and m is not w and moments == "heteroskedastic"
        spatial_instruments = DEFAULT_INSTRUMENTS + (("MX", "MWX", "MW2X") if separate else ())
    model = build_instrumented(formula, data, w, m, durbin, endog, instruments, spatial_instruments, **rows)
    model = replace(model, lag_intercept=lag_intercept)
    return _Stages("gs2sls", model, _Variance(vcov, divisor), filter_instruments).with_error(moments, fixed or {})


def gm_error(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    durbin: Durbin = False,
    moments: str = "nonlinear",
    fixed: Mapping[str, float] | None = None,
    vcov: str = "classical",
    divisor: str = "n",
    **rows: Unpack[RowOptions],
) -> InstrumentalFit:
    """y = Xβ + u, u = lambda Wu + ε: lambda from moments of the OLS residuals, then feasible GLS."""
    # As in sphet, the robust form instruments the filtered regressors by X and WX.
    lags = ("WX",) if moments == "heteroskedastic" else ()
    model = build_instrumented(formula, data, w, None, durbin, (), (), lags, **rows)
    return _Stages("gm_error", model, _Variance(vcov, divisor)).with_error(moments, fixed or {})


class _Stages:
    def __init__(
        self, estimator: str, model: InstrumentedDesign, variance: _Variance, filter_instruments: bool = False
    ) -> None:
        self.estimator, self.model, self.variance, self.filter_instruments = (
            estimator,
            model,
            variance,
            filter_instruments,
        )
        self.design = design = model.design
        has_lag = estimator != "gm_error"
        check_identified(design, lag=has_lag)
        self.y, self.x = design.y[0], design.x[0]
        self.regressors = np.column_stack([self.x, design.w.sparse @ self.y]) if has_lag else self.x
        self.names = [*design.names, *["rho"] * has_lag]
        self.excluded = model.excluded(self.x)

    def _filtered(self, values: FloatArray, lam: float) -> FloatArray:
        return values - lam * (self.design.m.sparse @ values) if lam else values

    def at(self, lam: float, *, filter_exogenous: bool = True) -> InstrumentalFit:
        """Two-stage least squares on the data filtered by lambda, reported as a model without a spatial error."""
        y, regressors = self._filtered(self.y, lam), self._filtered(self.regressors, lam)
        x = regressors[:, : self.x.shape[1]]
        if lam and aliased_columns(x, np.linalg.norm(self.x, axis=0)):
            raise EstimationError(f"Filtering by lambda = {lam:.6g} removes a regressor altogether.")
        excluded = self.model.excluded(x) if self.filter_instruments else self.excluded
        candidates = self.model.exogenous(x if filter_exogenous else self.x) | excluded
        matrix = side_by_side(*candidates.values()) if candidates else np.zeros((len(y), 0))
        redundant = aliased_columns(matrix) if candidates else []
        matrix, labels = np.delete(matrix, redundant, axis=1) if redundant else matrix, list(candidates)
        if matrix.shape[1] >= len(y):
            raise EstimationError(f"{len(y)} observations are too few for {len(labels)} instruments. Use fewer.")
        solution = two_stage(y, regressors, matrix)
        sigma2, covariance, se_method = self.variance.of(solution)
        used, sse = tuple(np.delete(labels, redundant).tolist()), float(solution.residuals @ solution.residuals)
        notes = [f"Instruments: {', '.join(used)}."] if "rho" in self.names else []
        notes += (
            [f"Redundant instruments were dropped: {listing((labels[j] for j in redundant), 30)}."] if redundant else []
        )
        endogenous = {name: j for j, name in enumerate(self.names) if name in (*self.model.endogenous, "rho")}
        fit = InstrumentalFit(
            estimator="s2sls",
            title=TITLES["s2sls"] if "rho" in self.names else "Linear model, least squares",
            design=replace(self.design, y=y[None], x=x[None]),
            terms=pd.Index(self.names),
            values=solution.coefficients,
            covariance=covariance,
            se_method=se_method,
            n_params=len(self.names) + 1,
            statistics={"sigma2": sigma2, "sse": sse, "r2": 1 - sse / float(np.sum((y - y.mean()) ** 2))},
            notes=tuple(notes),
            disturbances=solution.residuals[None],
            innovations=solution.residuals[None],
            instruments=used,
            regression=InstrumentedRegression(
                regressors=regressors, instruments=matrix, endogenous=endogenous, solution=solution
            ),
        )
        return self._flagged(fit, "rho") if self.estimator == "s2sls" else fit

    def _flagged(self, fit: InstrumentalFit, *names: str) -> InstrumentalFit:
        notes = list(fit.notes)
        for name in (name for name in names if name in fit.terms):
            weights, value = self.design.w if name == "rho" else self.design.m, float(fit.values[fit.position(name)])
            if not weights.admits(value):
                lower, upper = weights.interval
                notes.append(
                    warn(f"{name} = {value:.4g} lies outside its admissible interval ({lower:.4g}, {upper:.4g}).")
                )
        return replace(fit, notes=tuple(notes))

    def with_error(self, method: str, fixed: Mapping[str, float]) -> InstrumentalFit:
        check_choice("moments", method, MOMENTS)
        for name in fixed:
            check_choice("A key of fixed", name, ["lambda"])
        if method == "heteroskedastic" and (fixed or self.variance.vcov != "classical"):
            raise OptionError(
                'moments="heteroskedastic" estimates lambda and has its own robust errors: leave out fixed and vcov.'
            )
        first, weights = self.at(0.0), self.design.m
        equations = MomentEquations.of(first.innovations[0], weights.sparse)
        if method == "heteroskedastic":
            lam, last, covariance = self._robust_gmm(first)
            se_method, sigma2 = "heteroskedasticity-robust GMM", math.nan
        else:
            if fixed:
                lam = check_held("lambda", fixed["lambda"], weights)
            else:
                lam = equations.nonlinear(weights.admits) if method == "nonlinear" else float(equations.linear()[0])
            last = self.at(lam)
            if self.estimator == "gm_error" and self.variance.vcov == "classical":
                last = _with_variance_of(last, self._filtered(first.innovations[0], lam))
            sigma2 = float(equations.linear()[2]) if method == "linear" and not fixed else equations.variance_at(lam)
            covariance, se_method = padded(last.covariance, len(self.names) + 1), last.se_method
            if (
                self.estimator == "gm_error"
                and method == "nonlinear"
                and not fixed
                and self.variance.vcov == "classical"
            ):
                covariance[-1, -1] = equations.lambda_variance(lam, last.sigma2, weights.sparse)
        disturbances = self.y - self.regressors @ last.values
        innovations = self._filtered(disturbances, lam)
        sse, source = (
            float(innovations @ innovations),
            "was held at a given value" if fixed else f"is from {MOMENTS[method]}",
        )
        moment_stage = MomentStage("held" if fixed else method, lam, sigma2, equations.matrix, equations.vector)
        fit = replace(
            last,
            estimator=self.estimator,
            title=TITLES[self.estimator],
            design=self.design,
            terms=pd.Index([*self.names, "lambda"]),
            values=np.append(last.values, lam),
            covariance=covariance,
            se_method=se_method,
            n_params=last.n_params + (not fixed),
            statistics={
                "sigma2": last.sigma2,
                "sse": sse,
                "r2": 1 - sse / float(np.sum((self.y - self.y.mean()) ** 2)),
            },
            notes=(*last.notes, f"lambda {source}{'' if covariance[-1, -1] else ', and has no standard error'}."),
            disturbances=disturbances[None],
            innovations=innovations[None],
            stages={"first": first, "moments": moment_stage, "filtered": _with_plain_constant(last)},
        )
        return self._flagged(fit, "rho", "lambda")

    def _robust_gmm(self, first: InstrumentalFit) -> tuple[float, InstrumentalFit, FloatArray]:
        """A first lambda from unweighted moments, GS2SLS with it, then lambda again from optimally weighted moments."""
        weights = self.design.m
        moments = RobustMoments(weights.sparse)
        initial = minimise_moments(moments.polynomials(first.innovations[0]), np.eye(2), weights.admits)
        last = self.at(initial, filter_exogenous=False)
        residuals, instruments = self.y - self.regressors @ last.values, last.regression.instruments

        def spread(lam: float) -> tuple[TwoStage, FloatArray, FloatArray]:
            innovations, regressors = self._filtered(residuals, lam), self._filtered(self.regressors, lam)
            stage = replace(two_stage(innovations, regressors, instruments), residuals=innovations)
            of_moments, with_coefficients = moments.covariance(innovations, regressors, stage)
            if np.linalg.cond(of_moments) > 1e14:
                raise EstimationError("Under these weights the two robust moment conditions coincide.")
            return stage, np.linalg.inv(of_moments), with_coefficients

        polynomials = moments.polynomials(residuals)
        lam = minimise_moments(polynomials, spread(initial)[1], weights.admits)
        stage, weighting, with_coefficients = spread(lam)
        slope = -polynomials @ [0, 1, 2 * lam]
        covariance = padded(stage.robust_covariance(), len(self.names) + 1)
        covariance[-1, -1] = 1 / (slope @ weighting @ slope)
        covariance[-1, :-1] = covariance[:-1, -1] = with_coefficients @ weighting @ slope * covariance[-1, -1]
        return lam, last, covariance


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
