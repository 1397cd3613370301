"""The parametric bootstrap of a likelihood ratio."""

from dataclasses import replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError, OptionError, check_count
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.omega import absorbed_count
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.likelihood import LikelihoodFit, Specification, likelihood_of


def _specification(fit: Fit) -> Specification:
    if isinstance(fit, LikelihoodFit) and not fit.specification.stopped_at:
        return fit.specification
    if fit.is_least_squares:
        return Specification("ols", fit.effects)
    raise OptionError("draws= takes single equations fitted by least squares or maximum likelihood.")


def _samples(fit: Fit, count: int, seed: int | None) -> FloatArray:
    """(periods, units, count) responses from the fitted model, with normal errors."""
    design, spec, generator = fit.design, _specification(fit), np.random.default_rng(seed)
    left = fit.nobs - len(fit.terms) - absorbed_count(fit.effects, *design.y.shape)
    errors = np.sqrt(fit.statistics["sse"] / left) * generator.standard_normal((*design.y.shape, count))
    mean = (design.x @ fit.beta)[..., None]
    if fit.effects == "random":
        effects = np.sqrt(fit.statistics["sigma2_mu"]) * generator.standard_normal(errors.shape[1:])
        mean, errors = (mean + effects, errors) if spec.baltagi else (mean, errors + effects)
    else:
        mean = mean + np.asarray(fit.effect_values)[..., None]
    y = mean + (filter_at(design.m.jacobian(), fit.lam).solve_panel(errors) if spec.error else errors)
    return filter_at(design.w.jacobian(), fit.rho).solve_panel(y) if spec.lag else y


def _highest(fit: Fit, y: FloatArray) -> float:
    spec = _specification(fit)
    held = {name: value for name, value in spec.fixed.items() if name != "theta"}
    held |= {"log_theta": float(np.log(spec.fixed["theta"]))} if "theta" in spec.fixed else {}
    return likelihood_of(replace(fit.design, y=y), spec).maximise(held)[0].value


def simulated_pvalue(small: Estimates, large: Estimates, statistic: float, draws: int, seed: int | None) -> float:
    """The share of samples from the smaller fit, the observed one among them, whose ratio is at least as large."""
    check_count("draws", draws, 19)
    if not (isinstance(small, Fit) and isinstance(large, Fit) and np.array_equal(small.design.y, large.design.y)):
        raise OptionError("draws= takes two single equations, both given the same weights, id and time.")
    ratios = []
    for y in np.moveaxis(_samples(small, draws, seed), 2, 0):
        try:
            ratios.append(2 * (_highest(large, y) - _highest(small, y)))
        except EstimationError:  # A sample on which a search fails counts against rejecting.
            ratios.append(np.inf)
    # Two fits that end on the same boundary differ by rounding alone.
    return (1 + int(np.sum(np.array(ratios) >= statistic - 1e-9))) / (1 + draws)
