"""Robust and clustered standard errors of a maximum-likelihood fit."""

from dataclasses import replace

import numpy as np
from scipy.linalg import block_diag

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.errors import OptionError
from spreplicate.models.likelihood import ROBUST_KINDS, fit_likelihood_in_full
from spreplicate.models.standard_errors import ErrorChoice
from spreplicate.numerics.robust_scores import Scores
from spreplicate.numerics.sandwich import without_rounding
from spreplicate.numerics.traces import Multiplier, multipliers_of
from spreplicate.results.likelihood import LikelihoodFit, Specification

# The pairs of units take two sparse solves for each unit.
MOST_UNITS = 20_000
_BIASED = (
    "These errors allow for unequal variances, but the likelihood's rho and lambda are then biased if the variances "
    'go with the units\' places in W. s2sls, and GMM with moments="heteroskedastic", are not.'
)


def fit_with_sandwich(design: Design, spec: Specification, errors: ErrorChoice) -> LikelihoodFit:
    _check(design, spec, errors)
    fit, maximum, bread = fit_likelihood_in_full(design, replace(spec, vcov="observed"))
    sandwich, description, cautions = errors.sandwich(design, spec.effects, transformed=spec.lee_yu)
    if sandwich.clusters is not None and np.ptp(sandwich.clusters, axis=0).any():
        raise OptionError('A likelihood fit takes clusters of whole units. For periods, use vcov="driscoll_kraay".')
    likelihood, multipliers = maximum.likelihood, multipliers_of(maximum.lag, maximum.error)
    columns = likelihood.disturbances.whiten(
        np.dstack([likelihood.x, likelihood.lagged_y, likelihood.y]), maximum.lam, maximum.theta
    )
    x, lagged, y = columns[..., :-2], columns[..., -2], columns[..., -1]
    residuals = y - maximum.rho * lagged - x @ maximum.beta
    linear = [x]
    if spec.lag:
        linear.append(lagged - multipliers[0](residuals.T).T)
    if spec.error:
        has_periods = spec.lag and likelihood.disturbances.has_time_effects
        linear.append(_through_periods(multipliers[-1], residuals) if has_periods else np.zeros_like(y))
    if spec.effects == "random":  # ln θ scales the units' means.
        linear.append(-np.broadcast_to(residuals.mean(axis=0), y.shape))
    size, k = len(fit.terms), x.shape[2]
    if not spec.lag:
        # The Hessian's terms between β and the errors' parameters have mean 0, whatever the variances. Without that
        # noise, β's errors are White's on the filtered data.
        bread = block_diag(maximum.sigma2 * maximum.inverse_gram, bread[k:, k:])
    covariance = Scores(residuals, np.dstack(linear), multipliers, k).covariance(sandwich, bread / maximum.sigma2)
    if errors.vcov == "HC0":  # Lee and Yu's transformation leaves fewer observations than there are residuals.
        covariance = covariance * y.size / likelihood.n
    # What remains of the observed Hessian's statistics would be taken for robust.
    statistics = {name: value for name, value in fit.statistics.items() if not name.endswith("_se")}
    return replace(
        fit,
        # Refits for a test or a bootstrap use the specification, and need no sandwich.
        specification=replace(spec, vcov=None),
        covariance=without_rounding(covariance, np.diagonal(bread))[:size, :size],
        sandwich_options=errors.options,
        se_method=f"{description}, around the observed Hessian",
        statistics=statistics,
        notes=(*fit.notes, *cautions, *[_BIASED] * bool(multipliers)),
        cautions=(*fit.cautions, *cautions),
    )


def _through_periods(multiplier: Multiplier, residuals: FloatArray) -> FloatArray:
    """What estimating the time effects adds to lambda's score, as the Hessian of a fit with their dummies has it."""
    row_sums: FloatArray = multiplier.base.matrix.sum(axis=1)
    dummy = 1 - multiplier.base.rho * row_sums
    loadings = (dummy @ multiplier(residuals.T) + residuals @ row_sums) / (dummy @ dummy)
    return -np.outer(loadings, dummy)


def _check(design: Design, spec: Specification, errors: ErrorChoice) -> None:
    if errors.vcov not in ROBUST_KINDS:
        raise OptionError(f'vcov="{errors.vcov}" is not offered for maximum likelihood. Use "HC0", "HC1" or "cluster".')
    if spec.baltagi:
        raise OptionError('Baltagi\'s form has no residuals by unit, and so no robust errors. Use error_form="kkp".')
    if spec.effects == "random" and errors.vcov != "cluster":
        raise OptionError('Random effects tie the periods of a unit together, so they take only vcov="cluster".')
    if design.y.shape[1] > MOST_UNITS and errors.vcov != "driscoll_kraay" and (spec.lag or spec.error):
        raise OptionError(
            f"Robust errors of a likelihood fit visit every pair of units, and are refused beyond {MOST_UNITS:,}. "
            'Use s2sls with vcov="HC0", or GMM with moments="heteroskedastic".'
        )
