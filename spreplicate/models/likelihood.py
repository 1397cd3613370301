"""From a design and a specification to a maximum-likelihood fit.

The search (numerics/likelihood.py) finds the spatial parameters and θ. Everything else follows from them in closed
form: β by generalised least squares, the effects, and the covariance. After Ord (1975), Anselin (1988) and, for panels,
Elhorst (2003) and Lee and Yu (2010).
"""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray, FloatArray
from spreplicate.design.core import Design
from spreplicate.errors import EstimationError, OptionError, check_choice, warn
from spreplicate.models.checks import FIXED_EFFECTS, check_held, check_identified, with_effects
from spreplicate.models.reliability import Reliability
from spreplicate.models.search_notes import approximation_notes, boundary_note
from spreplicate.numerics.impacts import ImpactWeights
from spreplicate.numerics.information import Covariance, expected_covariance, observed_covariance
from spreplicate.numerics.jacobian import SpatialFilter, filter_at
from spreplicate.numerics.likelihood import LEAST_LOG_THETA, Likelihood
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.objective import Peak
from spreplicate.numerics.omega import absorbed_count
from spreplicate.numerics.traces import Multiplier, Probing, exact_traces, multipliers_of
from spreplicate.numerics.whitening import fixed_part, random_part
from spreplicate.registry import ESTIMATORS
from spreplicate.results.fit import goodness_of_fit
from spreplicate.results.likelihood import LikelihoodFit, Specification, likelihood_of

SE_METHODS = {
    "information": "from the information matrix",
    "observed": "from the observed Hessian",
    "profile": "from the curvature of the profile likelihood; β's are those of GLS, widened by any uncertainty in rho",
    "conditional": "from the curvature of the profile likelihood; β's treat rho as known (splm's convention)",
}
# models/likelihood_errors.py computes these.
ROBUST_KINDS = ("HC0", "HC1", "cluster", "driscoll_kraay")
ERROR_FORMS = {
    "baltagi": "outside the spatial process (Baltagi)",
    "kkp": "inside the spatial process (Kapoor-Kelejian-Prucha)",
}


def fit_likelihood(design: Design, spec: Specification) -> LikelihoodFit:
    return fit_likelihood_in_full(design, spec)[0]


def fit_likelihood_in_full(design: Design, spec: Specification) -> tuple[LikelihoodFit, "Maximum", FloatArray]:
    """Also what follows from the peak, and the covariance with ln θ's row."""
    design = with_effects(design, spec.effects)
    _check_options(design, spec)
    held = _on_search_scale(design, spec, spec.fixed)
    check_identified(design, spec.effects, lag=spec.lag, extra=spec.error)

    likelihood = likelihood_of(design, spec)
    peak, *lower_peaks = likelihood.maximise(held | _on_search_scale(design, spec, spec.stopped_at))
    notes, free = _peak_notes(likelihood, peak, held)
    maximum = Maximum(design, spec, likelihood, peak)
    uncertainty = _uncertainty(maximum, free)

    other_peaks = tuple(_describe_peak(likelihood, other) for other in lower_peaks)
    notes += _method_notes(spec, other_peaks) + approximation_notes(likelihood.jacobians, uncertainty.probing)
    # θ is the search's last parameter. It is reported among the statistics, not the terms.
    terms = [*design.names, *likelihood.names[: len(likelihood.jacobians)]]
    spatial = slice(len(design.names), len(terms))
    cautions = Reliability(design, spec, maximum.filters, uncertainty.covariance[spatial, spatial]).cautions()
    estimated = len(maximum.beta) + len(peak.point) - len(held) + 1
    fit = LikelihoodFit(
        estimator=spec.estimator,
        title=f"{ESTIMATORS[spec.estimator].title}, maximum likelihood",
        design=design,
        specification=spec,
        effects=spec.effects,
        terms=pd.Index(terms),
        values=np.concatenate([maximum.beta, peak.point])[: len(terms)],
        covariance=uncertainty.covariance[: len(terms), : len(terms)],
        se_method=SE_METHODS[spec.covariance_kind] + (", after Lee and Yu's transformation" if spec.lee_yu else ""),
        llf=peak.value,
        n_params=estimated + absorbed_count(spec.effects, *design.y.shape),
        statistics=_statistics(maximum, uncertainty),
        notes=(*notes, *cautions),
        cautions=cautions,
        other_peaks=other_peaks,
        probing_error=uncertainty.probing.error,
        logdets=peak.logdets,
        disturbances=maximum.remainder - maximum.fixed_effects,
        innovations=likelihood.disturbances.filter(maximum.remainder - maximum.effects, maximum.lam),
        effect_values=maximum.effects,
        known_impact_weights=ImpactWeights.of(maximum.lag) if maximum.lag else None,
    )
    return fit, maximum, uncertainty.covariance


@dataclass(eq=False)
class Maximum:
    """What follows from the peak. Arrays are (periods, units)."""

    design: Design
    spec: Specification
    likelihood: Likelihood
    peak: Peak

    def __post_init__(self) -> None:
        self.rho, self.lam, self.theta = map(float, self.likelihood.unpack(self.peak.point))
        self.beta, self.beta_drift, self.inverse_gram = self.likelihood.coefficients(self.peak.point)
        self.sse = float(self.likelihood.parts(self.peak.point[None])[0, 0])
        self.sigma2 = self.sse / self.likelihood.n
        self.trend = self.design.x @ self.beta

    @cached_property
    def lag(self) -> SpatialFilter | None:
        return filter_at(self.likelihood.lag, self.rho, self.peak.logdets[0]) if self.likelihood.lag else None

    @cached_property
    def error(self) -> SpatialFilter | None:
        return filter_at(self.likelihood.error, self.lam, self.peak.logdets[-1]) if self.likelihood.error else None

    @property
    def filters(self) -> dict[str, SpatialFilter]:
        return {name: base for name, base in (("rho", self.lag), ("lambda", self.error)) if base is not None}

    @cached_property
    def remainder(self) -> FloatArray:
        """y - rho Wy - Xβ."""
        y = self.design.y
        # With `demean_first` the likelihood has lagged the demeaned y.
        lagged = spatial_lag(self.design.w.sparse, y) if self.spec.demean_first else self.likelihood.lagged_y
        return y - self.trend - self.rho * lagged

    @cached_property
    def fixed_effects(self) -> FloatArray:
        return fixed_part(self.remainder, replace(self.likelihood.disturbances, effects=self.spec.effects), self.lam)

    @cached_property
    def effects(self) -> FloatArray:
        """The fixed effects, or the predicted random ones."""
        if self.spec.effects == "random":
            return random_part(self.remainder, self.likelihood.disturbances, self.lam, self.theta)
        return self.fixed_effects

    @cached_property
    def reduced_form(self) -> FloatArray:
        if self.lag is None:
            return self.trend
        needs_multiplier = self.spec.covariance_kind == "information"
        return self.lag.solve_panel(self.trend) if needs_multiplier else self.lag.solve_panel_once(self.trend)

    def expected_lag(self) -> FloatArray | None:
        """E[Wy]. Unit effects drop out of it once it is demeaned, but time effects spread unevenly and stay."""
        if self.lag is None:
            return None
        if self.spec.demean_first:
            mean = self.lag.solve_panel(self.likelihood.x @ self.beta)
        elif self.spec.effects in ("time", "twoway"):
            mean = self.lag.solve_panel(self.trend + self.fixed_effects)
        else:
            mean = self.reduced_form
        return spatial_lag(self.lag.matrix, mean)


class _Uncertainty(NamedTuple):
    # Of β and the search's parameters
    covariance: FloatArray
    probing: Probing
    # Only the observed Hessian gives σ² a variance.
    sigma2_variance: float | None = None


def _uncertainty(maximum: Maximum, free: BoolArray) -> _Uncertainty:
    likelihood, peak, spec = maximum.likelihood, maximum.peak, maximum.spec
    parts = Covariance(maximum.sigma2 * maximum.inverse_gram, free)
    if spec.covariance_kind == "information":
        multipliers, lagged_mean = multipliers_of(maximum.lag, maximum.error), maximum.expected_lag()
        return _Uncertainty(
            *expected_covariance(
                likelihood, peak.point, maximum.sigma2, parts, multipliers, lagged_mean, exact=spec.exact_traces
            )
        )
    curvature, probing = _curvature(maximum)
    if spec.covariance_kind == "observed":
        covariance, sigma2_variance = observed_covariance(likelihood, peak.point, curvature, parts)
        return _Uncertainty(covariance, probing, sigma2_variance)
    drift = maximum.beta_drift if spec.covariance_kind == "profile" else np.zeros_like(maximum.beta)
    return _Uncertainty(parts.assemble(curvature, drift), probing)


def _curvature(maximum: Maximum) -> tuple[FloatArray, Probing]:
    """Minus the Hessian of the profile likelihood. Each log-determinant adds T tr(G²) to its diagonal."""
    curvature = -maximum.peak.hessian
    if not maximum.spec.exact_traces:
        return curvature, Probing(0, maximum.peak.curvature_error)
    for i, base in enumerate(maximum.filters.values()):
        if not base.jacobian.is_exact:
            exact = exact_traces([Multiplier(base)]).products[0, 0]
            curvature[i, i] += maximum.likelihood.periods * (exact - base.trace_of_square)
    return curvature, Probing()


def _statistics(maximum: Maximum, uncertainty: _Uncertainty) -> dict[str, float]:
    y, effects = maximum.design.y, maximum.spec.effects
    statistics = {"sigma2": maximum.sigma2, **goodness_of_fit(y, maximum.sse, maximum.reduced_form, effects)}
    if uncertainty.sigma2_variance is not None:
        statistics["sigma2_se"] = _error(uncertainty.sigma2_variance)
    if effects == "random":
        theta, periods, log_theta_error = maximum.theta, len(y), _error(uncertainty.covariance[-1, -1])
        phi = (theta**-2 - 1) / periods
        statistics |= {
            "theta": theta,
            "theta_se": theta * log_theta_error,
            "phi": phi,
            "phi_se": 2 * log_theta_error / (periods * theta**2),
            "sigma2_mu": phi * maximum.sigma2,
            "sigma2_eps": maximum.sigma2,
        }
    return statistics


def _error(variance: float) -> float:
    return float(np.sqrt(variance)) if variance > 0 else np.nan


def _check_options(design: Design, spec: Specification) -> None:
    check_choice("vcov", spec.covariance_kind, (*SE_METHODS, *ROBUST_KINDS))
    check_choice("error_form", spec.error_form, ERROR_FORMS)
    if spec.baltagi and spec.covariance_kind == "information":
        raise OptionError('vcov="information" is not offered for Baltagi\'s form. Use "profile", or error_form="kkp".')
    if spec.demean_first and (spec.lee_yu or spec.effects not in ("time", "twoway")):
        raise OptionError('demean_first applies to effects="time" or "twoway", without lee_yu.')
    if spec.lee_yu and spec.effects not in FIXED_EFFECTS:
        raise OptionError('lee_yu applies to fixed effects: effects="unit", "time" or "twoway".')
    if spec.lee_yu and spec.effects != "unit" and not design.is_row_standardised:
        raise OptionError("With time effects, lee_yu needs row-standardised weights and no islands.")


def _on_search_scale(design: Design, spec: Specification, given: Mapping[str, float]) -> dict[str, float]:
    offered = {"rho": spec.lag, "lambda": spec.error, "theta": spec.effects == "random"}
    held = {}
    for name, value in given.items():
        check_choice("A held parameter", name, [key for key, has in offered.items() if has])
        if name != "theta":
            held[name] = check_held(name, value, design.w if name == "rho" else design.m)
        elif isinstance(value, int | float) and 0 < value <= 1:
            held["log_theta"] = float(np.log(value))
        else:
            raise OptionError(f"theta cannot be held at {value!r}: it lies above 0 and is at most 1.")
    return held


def _peak_notes(likelihood: Likelihood, peak: Peak, held: Mapping[str, float]) -> tuple[list[str], BoolArray]:
    """Also which parameters are free: one that is held, or θ on its bound, has no variance."""
    notes = [f"{name.removeprefix('log_')} was held at a given value, and has no standard error." for name in held]
    free = np.array([name not in held for name in likelihood.names], dtype=bool)
    for i, (jacobian, logdet) in enumerate(zip(likelihood.jacobians, peak.logdets, strict=True)):
        if free[i]:
            notes += boundary_note(likelihood.names[i], float(peak.point[i]), jacobian, logdet)
    if "log_theta" in likelihood.names and free[-1]:
        if peak.point[-1] <= LEAST_LOG_THETA + 1:
            raise EstimationError("The response does not vary within units, beyond what the regressors explain.")
        if peak.point[-1] >= 0:
            free[-1] = False
            notes.append(warn("The likelihood is highest at the boundary σ²_μ = 0, so this is the pooled fit."))
    return notes, free


def _describe_peak(likelihood: Likelihood, peak: Peak) -> dict[str, float]:
    values = dict(zip(("rho", "lambda", "log_theta"), map(float, likelihood.unpack(peak.point)), strict=True))
    return {"llf": peak.value, **{name.removeprefix("log_"): values[name] for name in likelihood.names}}


def _method_notes(spec: Specification, other_peaks: tuple[Mapping[str, float], ...]) -> list[str]:
    places = (", ".join(f"{name} = {value:.6g}" for name, value in peak.items()) for peak in other_peaks)
    notes = [f"The likelihood has a lower peak too: {place}." for place in places]
    notes += [f"{name} was given, not searched for, and is reported as an estimate." for name in spec.stopped_at]
    if spec.demean_first:
        notes.append(
            "The data were demeaned before they were lagged, as in splm, so this is not "
            "quite the maximum with period dummies."
        )
    if spec.error and spec.effects == "random":
        notes.append(f"The random effects lie {ERROR_FORMS[spec.error_form]}.")
    return notes
