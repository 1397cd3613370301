"""Instruments and moments on a panel: Kapoor, Kelejian and Prucha (2007), and Mutl and Pfaffermayr (2011).

Two-stage least squares within units, and for random effects between them too, gives residuals. Their moments give
lambda and the two variances. The last regression is on the data filtered by lambda and quasi-demeaned.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.instruments import InstrumentedDesign
from spreplicate.errors import EstimationError, OptionError, check_choice, warn
from spreplicate.models.checks import check_identified, with_effects
from spreplicate.models.stages import title_of
from spreplicate.models.standard_errors import ErrorChoice
from spreplicate.numerics.instruments import TwoStage, two_stage
from spreplicate.numerics.linear import aliased_columns, spatial_lag, stacked
from spreplicate.numerics.moments import MomentEquations, MomentSearch
from spreplicate.numerics.omega import quasi_demean
from spreplicate.numerics.panel_moments import PanelMoments
from spreplicate.numerics.whitening import Disturbances, fixed_part, random_part
from spreplicate.registry import ESTIMATORS
from spreplicate.results.fit import Fit

MOMENTS = ("nonlinear", "weights", "fullweights")
# Standard errors that are short by more than this share get a caution.
NOTABLE_SHORTFALL = 0.02


@dataclass(frozen=True)
class PanelOptions:
    effects: str
    errors: ErrorChoice
    divisor: str
    method: str = "ec2sls"
    moments: str = "nonlinear"
    lambda_start: float | None = None
    lambda_limit: float | None = None
    stopped_at: Mapping[str, float] | None = None


def _independent(columns: FloatArray, lengths: FloatArray | None = None) -> FloatArray:
    return np.delete(columns, aliased_columns(columns, lengths), axis=1)


class _Panel:
    """Arrays are (periods, units, columns). The instruments begin with the exogenous regressors."""

    def __init__(self, estimator: str, model: InstrumentedDesign, effects: str) -> None:
        self.parameters, self.effects = ESTIMATORS[estimator].parameters, effects
        self.design = design = with_effects(model.design, effects)
        check_identified(design, effects, lag="rho" in self.parameters)
        lagged_y = [spatial_lag(design.w.sparse, design.y)] * ("rho" in self.parameters)
        self.regressors, self.y = np.dstack([design.x, *lagged_y]), design.y[..., None]
        self.exogenous = [j for j, name in enumerate(design.names) if name not in model.endogenous]
        self.is_instrumented = len(self.exogenous) < self.regressors.shape[2]
        self.instruments = np.dstack([design.x[..., self.exogenous], *model.excluded_by_period()])

    def solve(self, y: FloatArray, regressors: FloatArray, instruments: FloatArray, *originals: FloatArray) -> TwoStage:
        """A column that the transformation has removed is left out, as the constant is within units.

        `originals` are the instruments before the transformation, where they are not just the panel's own.
        """
        lengths = np.linalg.norm(stacked(self.regressors), axis=0)
        columns = _independent(stacked(regressors), lengths)
        if not self.is_instrumented:
            return two_stage(y.ravel(), columns, columns)
        # What a transformation leaves of a constant is rounding, which is small against that column as it was.
        before = np.dstack(originals) if originals else self.instruments
        basis = _independent(stacked(instruments), np.linalg.norm(stacked(before), axis=0))
        if basis.shape[1] >= len(basis):
            raise EstimationError(f"{len(basis)} observations are too few for the instruments. Use fewer.")
        return two_stage(y.ravel(), columns, basis)

    def within(self) -> TwoStage:
        theta = 1.0 if self.effects == "pooled" else 0.0
        return self.solve(*(quasi_demean(own, theta) for own in (self.y, self.regressors, self.instruments)))

    def between(self) -> TwoStage:
        root = np.sqrt(len(self.y))
        return self.solve(*(root * own.mean(axis=0)[None] for own in (self.y, self.regressors, self.instruments)))

    def both_parts(self) -> FloatArray:
        """Baltagi's error-components instruments: the deviations from the units' means, and those means."""
        within = quasi_demean(self.instruments, 0)
        return np.dstack([self.instruments - within, within])


def fit_panel(estimator: str, model: InstrumentedDesign, options: PanelOptions) -> Fit:
    _check(options, estimator)
    panel = _Panel(estimator, model, options.effects)
    design, (periods, units), has_error = panel.design, panel.design.y.shape, "lambda" in panel.parameters
    lam, remainder_variance, total_variance = _components(panel, options)
    notes = []
    if options.effects == "random" and total_variance < remainder_variance:
        notes.append(warn("The estimate of σ²_μ is negative. As in splm it was kept; a pooled fit would do as well."))
    theta = {"pooled": 1.0, "unit": 0.0, "random": float(np.sqrt(remainder_variance / total_variance))}[options.effects]
    disturbances = Disturbances(design.m.sparse if has_error else None, options.effects)
    y, regressors = (quasi_demean(disturbances.filter(own, lam), theta) for own in (panel.y, panel.regressors))
    if options.effects != "random" or options.method == "g2sls":
        instruments, originals = quasi_demean(panel.instruments, theta), [panel.instruments]
    else:
        instruments, originals = panel.both_parts(), [panel.instruments, panel.instruments]
    instruments = np.dstack([regressors[..., panel.exogenous], instruments])
    last = panel.solve(y, regressors, instruments, panel.regressors[..., panel.exogenous], *originals)
    if len(last.coefficients) < regressors.shape[2]:
        raise EstimationError(f"Filtering by lambda = {lam:.6g} removes a regressor altogether.")

    sse, counted = float(last.residuals @ last.residuals), units * (periods - (options.effects == "unit"))
    covariance, se_method, cautions = _covariance(panel, options, last, remainder_variance, counted)
    remainder = design.y - panel.regressors @ last.coefficients
    is_random = options.effects == "random"
    effects = (
        random_part(remainder, disturbances, lam, theta) if is_random else fixed_part(remainder, disturbances, lam)
    )
    innovations = disturbances.filter(remainder - effects, lam)
    statistics = {
        "sigma2": remainder_variance,
        "sse": sse,
        "r2": 1 - float(np.sum(innovations**2) / (design.y.var() * design.y.size)),
    }
    if is_random:
        between = (total_variance - remainder_variance) / periods
        statistics |= {
            "theta": theta,
            "sigma2_eps": remainder_variance,
            "sigma2_mu": between,
            "sigma2_one": total_variance,
        }
    values = np.append(last.coefficients, [lam] * has_error)
    for name, value in zip(panel.parameters, values[len(design.names) :], strict=True):
        if not (design.w if name == "rho" else design.m).admits(float(value)):
            notes.append(warn(f"{name} = {value:.4g} lies outside its admissible interval."))
    notes += ["lambda is from Kapoor, Kelejian and Prucha's moments, and has no standard error."] * has_error
    return Fit(
        estimator=estimator,
        title=title_of(estimator),
        family="panel instruments",
        design=design,
        effects=options.effects,
        terms=pd.Index([*design.names, *panel.parameters]),
        values=values,
        covariance=np.pad(covariance, (0, int(has_error))),
        se_method=se_method,
        sandwich_options=options.errors.options,
        n_params=len(values) + 1 + is_random + units * (options.effects == "unit"),
        statistics=statistics,
        notes=(*notes, *cautions),
        cautions=cautions,
        disturbances=remainder if is_random else remainder - effects,
        innovations=innovations,
        effect_values=effects,
    )


def _check(options: PanelOptions, estimator: str) -> None:
    check_choice("For a panel, effects", options.effects, ("pooled", "unit", "random"))
    check_choice("For a panel, moments", options.moments, MOMENTS)
    check_choice("For a panel, vcov", options.errors.vcov, ("classical", "HC0", "HC1", "cluster", "driscoll_kraay"))
    for name in options.stopped_at or ():
        check_choice("For a panel, a key of stopped_at", name, ["lambda"])
    check_choice("method", options.method, ("ec2sls", "g2sls"))
    check_choice("divisor", options.divisor, ("n-k", "n", "within"))
    if options.moments != "nonlinear" and options.effects != "random":
        raise OptionError(
            f'moments="{options.moments}" weighs the moments within and between units of effects="random".'
        )


def _components(panel: _Panel, options: PanelOptions) -> tuple[float, float, float]:
    """lambda, σ²_ν and σ²_1."""
    (periods, units), is_random = panel.design.y.shape, options.effects == "random"
    copies = periods - (options.effects != "pooled")
    if is_random and not panel.is_instrumented:  # Least squares is then consistent, and serves for both parts.
        pooled = panel.solve(panel.y, panel.regressors, panel.instruments).residuals.reshape(periods, units)
        within, between = quasi_demean(pooled, 0), np.sqrt(periods) * pooled.mean(axis=0)
    else:
        first, second = panel.within(), panel.between() if is_random else None
        within, between = first.residuals.reshape(periods, units), second.residuals if second else np.zeros(0)
        if "lambda" not in panel.parameters:
            remainder = float(np.sum(within**2)) / (copies * units - len(first.coefficients))
            return (
                0.0,
                remainder,
                float(between @ between) / (units - len(second.coefficients)) if second else remainder,
            )
    weights = panel.design.m
    of_between = MomentEquations.of(between, weights.sparse) if is_random else None
    moments = PanelMoments(MomentEquations.of(within.T, weights.sparse, copies), of_between, copies, weights.sparse)
    search = MomentSearch(weights.admits, options.lambda_start, options.lambda_limit)
    stop = (options.stopped_at or {}).get("lambda")
    if options.moments == "nonlinear":
        return moments.initial(search) if stop is None else moments.at(stop)
    return moments.weighted(search, stop, in_full=options.moments == "fullweights")


def _covariance(
    panel: _Panel, options: PanelOptions, last: TwoStage, moment_variance: float, counted: int
) -> tuple[FloatArray, str, tuple[str, ...]]:
    """`counted` is the number of observations that fixed effects leave."""
    if options.errors.is_robust:
        sandwich, description, cautions = options.errors.sandwich(panel.design, options.effects)
        return sandwich.of_influence(last.influence, last.residuals, len(panel.y)), description, cautions
    if "lambda" in panel.parameters and (panel.is_instrumented or options.effects == "random"):
        return moment_variance * last.inverse_gram, "classical, with the variance from the moments", ()
    n, k = len(last.residuals), len(last.coefficients)
    divisor = {"n": n, "n-k": n - k, "within": counted - k}[options.divisor]
    shortfall = 1 - np.sqrt((counted - k) / divisor)
    note = (
        f"As in splm, the residual variance ignores the fixed effects, so the standard errors are {shortfall:.0%} too "
        'small. divisor="within" corrects this.'
    )
    cautions = (note,) * bool(options.effects == "unit" and shortfall > NOTABLE_SHORTFALL)
    variance = float(last.residuals @ last.residuals) / divisor
    return variance * last.inverse_gram, f"classical, with the residual variance over {divisor}", cautions
