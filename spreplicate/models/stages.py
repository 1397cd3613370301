"""Two-stage least squares on spatially filtered data: the regression that every instrumental estimator runs."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.instruments import InstrumentedDesign
from spreplicate.errors import EstimationError, check_choice, listing, warn
from spreplicate.models.checks import check_identified
from spreplicate.models.standard_errors import ErrorChoice
from spreplicate.numerics.instruments import TwoStage, two_stage
from spreplicate.numerics.linear import aliased_columns, column_lengths, side_by_side, triangular_factor
from spreplicate.registry import ESTIMATORS
from spreplicate.results.instrumental import InstrumentalFit, InstrumentedRegression

METHODS = {
    ("rho",): "two-stage least squares",
    ("rho", "lambda"): "generalised spatial two-stage least squares",
    ("lambda",): "generalised moments",
}


def title_of(estimator: str) -> str:
    return f"{ESTIMATORS[estimator].title}, {METHODS[ESTIMATORS[estimator].parameters]}"


@dataclass(frozen=True)
class Variance:
    errors: ErrorChoice
    divisor: str

    def __post_init__(self) -> None:
        check_choice("vcov", self.vcov, ("classical", "HC0", "HC1", "cluster", "hac"))
        check_choice("divisor", self.divisor, ("n-k", "n"))

    @property
    def vcov(self) -> str:
        return str(self.errors.vcov)


@dataclass(frozen=True)
class LastInstruments:
    """How the instruments of the filtered regression differ from those of the first. `gs2sls` describes each."""

    filter_exogenous: bool = False
    filter_instruments: bool = False
    lag_instruments: bool = False


AS_IN_FIRST_STAGE = LastInstruments()


class Stages:
    def __init__(self, estimator: str, model: InstrumentedDesign, variance: Variance) -> None:
        self.estimator, self.model, self.variance = estimator, model, variance
        self.design = design = model.design
        has_lag = "rho" in ESTIMATORS[estimator].parameters
        check_identified(design, lag=has_lag)
        self.y = design.y[0]
        self._lagged_y = [design.w.sparse @ self.y] if has_lag else []
        self.regressors = side_by_side(design.x[0], *self._lagged_y)
        # The same columns as the design's, but each in one piece
        self.x = self.regressors[:, : len(design.names)]
        self.names = [*design.names, *["rho"] * has_lag]
        self._lags = model.lags_of(self.x)
        self.excluded = model.excluded(self._lags)
        self._sandwich = variance.errors.sandwich(design) if variance.errors.is_robust else None

    def _uncertainty(self, solution: TwoStage) -> tuple[float, FloatArray, str, tuple[str, ...]]:
        """σ², the covariance, its description and any caution."""
        n, k, divisor = len(solution.residuals), len(solution.coefficients), self.variance.divisor
        sigma2 = float(solution.residuals @ solution.residuals) / (n - k * (divisor == "n-k"))
        if self._sandwich is None:
            return sigma2, sigma2 * solution.inverse_gram, f"classical, with the residual variance over {divisor}", ()
        sandwich, description, cautions = self._sandwich
        return (
            sigma2,
            sandwich.of_influence(solution.influence, solution.residuals),
            description,
            cautions,
        )

    def filtered(self, values: FloatArray, lam: float) -> FloatArray:
        return values - lam * (self.design.m.sparse @ values) if lam else values

    def _filtered_regressors(self, lam: float) -> FloatArray:
        """Where M is W, the instruments have brought most of the lags already."""
        if not lam:
            return self.regressors
        m = self.design.m
        of_x = [self._lags.of(name, m) for name in self.design.names]
        filtered = side_by_side(*of_x, *(m.sparse @ lagged for lagged in self._lagged_y))
        filtered *= -lam
        filtered += self.regressors
        return filtered

    def _candidates(self, filtered_x: FloatArray, last: LastInstruments) -> dict[str, FloatArray]:
        found = self.model.exogenous(filtered_x if last.filter_exogenous else self.x)
        found |= self.model.excluded(self.model.lags_of(filtered_x)) if last.filter_instruments else self.excluded
        if last.lag_instruments:
            found |= {f"M({name})": self.design.m.sparse @ column for name, column in found.items()}
        return found

    def at(self, lam: float, last: LastInstruments = AS_IN_FIRST_STAGE) -> InstrumentalFit:
        """Two-stage least squares on the data filtered by lambda, reported as a model without a spatial error."""
        y, regressors = self.filtered(self.y, lam), self._filtered_regressors(lam)
        x = regressors[:, : self.x.shape[1]]
        if lam and aliased_columns(x, column_lengths(self.x)):
            raise EstimationError(f"Filtering by lambda = {lam:.6g} removes a regressor altogether.")
        candidates = self._candidates(x, last)
        matrix = side_by_side(*candidates.values()) if candidates else np.zeros((len(y), 0))
        factor = triangular_factor(matrix)
        redundant = aliased_columns(factor)
        matrix, labels = np.delete(matrix, redundant, axis=1) if redundant else matrix, list(candidates)
        if matrix.shape[1] >= len(y):
            raise EstimationError(f"{len(y)} observations are too few for {len(labels)} instruments. Use fewer.")
        solution = two_stage(y, regressors, matrix, None if redundant else factor)
        sigma2, covariance, se_method, cautions = self._uncertainty(solution)
        used, sse = tuple(np.delete(labels, redundant).tolist()), float(solution.residuals @ solution.residuals)
        notes = [f"Instruments: {', '.join(used)}."] if "rho" in self.names else []
        notes += (
            [f"Redundant instruments were dropped: {listing((labels[j] for j in redundant), 30)}."] if redundant else []
        )
        endogenous = {name: j for j, name in enumerate(self.names) if name in (*self.model.endogenous, "rho")}
        fit = InstrumentalFit(
            estimator="s2sls",
            title=title_of("s2sls") if "rho" in self.names else "Linear model, least squares",
            design=replace(self.design, y=y[None], x=x[None]),
            terms=pd.Index(self.names),
            values=solution.coefficients,
            covariance=covariance,
            se_method=se_method,
            sandwich_options=self.variance.errors.options,
            n_params=len(self.names) + 1,
            statistics={"sigma2": sigma2, "sse": sse, "r2": 1 - sse / float(np.sum((y - y.mean()) ** 2))},
            notes=(*notes, *cautions),
            cautions=cautions,
            disturbances=solution.residuals[None],
            innovations=solution.residuals[None],
            instruments=used,
            regression=InstrumentedRegression(
                regressors=regressors, instruments=matrix, endogenous=endogenous, solution=solution
            ),
        )
        return fit if "lambda" in ESTIMATORS[self.estimator].parameters else self.flagged(fit, "rho")

    def flagged(self, fit: InstrumentalFit, *names: str) -> InstrumentalFit:
        notes = list(fit.notes)
        for name in (name for name in names if name in fit.terms):
            weights, value = self.design.w if name == "rho" else self.design.m, float(fit.values[fit.position(name)])
            if not weights.admits(value):
                lower, upper = weights.interval
                notes.append(
                    warn(f"{name} = {value:.4g} lies outside its admissible interval ({lower:.4g}, {upper:.4g}).")
                )
        return replace(fit, notes=tuple(notes))
