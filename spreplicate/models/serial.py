"""Pooled and random-effects panels whose errors are serially correlated, after Baltagi, Song, Jung and Koh (2007)."""

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.errors import OptionError, check_choice
from spreplicate.models.checks import check_identified, with_effects
from spreplicate.models.likelihood import ERROR_FORMS
from spreplicate.models.profiling import null_likelihood, solve
from spreplicate.numerics.impacts import ImpactWeights
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.likelihood import LEAST_LOG_THETA
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.profile import Extra, Profile
from spreplicate.numerics.serial import SerialErrors, prais_winsten
from spreplicate.numerics.whitening import Disturbances
from spreplicate.registry import ESTIMATORS
from spreplicate.results.fit import goodness_of_fit
from spreplicate.results.likelihood import Specification
from spreplicate.results.profiled import ProfiledFit

_PSI = Extra(-0.9999, 0.9999, np.array([-0.6, -0.2, 0.2, 0.5, 0.75, 0.9, 0.97, 0.995]), scale=0.5, singular_at=1)
_LOG_THETA = Extra(LEAST_LOG_THETA, 0.0, np.array([0, -0.4, -1, -1.8, -2.8, -4, -5.5]))
LAMBDA_GRID = 6


def fit_serial(design: Design, spec: Specification) -> ProfiledFit:
    design, periods = with_effects(design, spec.effects), len(design.y)
    check_choice("error_form", spec.error_form, ERROR_FORMS)
    if spec.effects not in ("pooled", "random") or periods < 3 or spec.lee_yu or spec.demean_first:
        raise OptionError('serial=True takes a balanced panel of 3 or more periods, with effects="pooled" or "random".')
    design = design.noting(*design.layout.gap_notes())
    check_identified(design, lag=spec.lag, extra=spec.error + 1)
    is_random, spatial = spec.effects == "random", ESTIMATORS[spec.estimator].parameters
    names = [*spatial, "psi", *["log_theta"] * is_random]
    lag, error = design.w.jacobian() if spec.lag else None, design.m.jacobian() if spec.error else None
    errors = SerialErrors(Disturbances(error.matrix if error else None, spec.effects, spec.baltagi))
    lagged_y = spatial_lag(lag.matrix, design.y) if lag else np.zeros_like(design.y)
    columns = np.dstack([design.x, *[lagged_y] * spec.lag, design.y])

    def unpacked(others: tuple[float, ...]) -> tuple[float, float, float]:
        """lambda, ψ and φ. θ is that of the model without serial correlation, and only parametrises φ."""
        named = dict(zip(names[spec.lag :], others, strict=True))
        return named.get("lambda", 0.0), named["psi"], float(np.expm1(-2 * named.get("log_theta", 0.0))) / periods

    def whitening(others: tuple[float, ...]) -> tuple[FloatArray, float]:
        return errors.whiten(columns, *unpacked(others))

    profile = Profile(design.y.size, whitening, lag, error, periods, [_PSI, *[_LOG_THETA] * is_random], LAMBDA_GRID)
    solved = solve(profile, design, names, spec.vcov or "profile", spec.fixed, spec.stopped_at)
    lam, psi, phi = unpacked(tuple(solved.peak.point[spec.lag :]))
    trend, base = design.x @ solved.beta, lag and filter_at(lag, solved.value("rho"), solved.peak.logdets[0])
    remainder = design.y - solved.value("rho") * lagged_y - trend
    effects = errors.effects(remainder, lam, psi, phi)
    measures = goodness_of_fit(design.y, solved.sse, base.solve_panel(trend) if base else trend, spec.effects)
    statistics = {"sigma2": solved.sigma2, **measures}
    if is_random:
        phi_error = 2 * (phi + 1 / periods) * np.sqrt(solved.covariance[-1, -1] or np.nan)
        statistics |= {
            "phi": phi + 0.0,
            "phi_se": phi_error,
            "sigma2_mu": phi * solved.sigma2,
            "sigma2_eps": solved.sigma2,
        }
    tested = () if spec.fixed else spatial or ("psi",)
    return ProfiledFit(
        estimator=spec.estimator,
        title=f"{ESTIMATORS[spec.estimator].title} with AR(1) errors in time, maximum likelihood",
        family="serial",
        effects=spec.effects,
        **solved.estimates(design, hidden=is_random),
        n_params=solved.count,
        statistics=statistics,
        notes=(
            *solved.notes,
            *[f"The random effects lie {ERROR_FORMS[spec.error_form]}."] * (is_random and spec.error),
        ),
        disturbances=remainder,
        innovations=prais_winsten(errors.disturbances.filter(remainder - effects, lam), psi),
        effect_values=effects,
        known_impact_weights=ImpactWeights.of(base) if base else None,
        tested=tested,
        null_llf=null_likelihood(profile, names, tested) if tested else np.nan,
    )
