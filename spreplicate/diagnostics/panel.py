"""Tests for the effects of a panel."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray, sparse
from spreplicate.data.design import Design
from spreplicate.diagnostics.comparison import lr_test
from spreplicate.diagnostics.inputs import single_equation
from spreplicate.errors import OptionError, check_choice
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.models.linear import fit_linear
from spreplicate.numerics.dependence import trace_sum
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.linear import orthonormal_basis, spatial_lag, stacked
from spreplicate.numerics.omega import absorbed_count
from spreplicate.numerics.traces import Multiplier, Traces, with_traces
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult, normal_pvalue
from spreplicate.results.likelihood import LikelihoodFit, Specification, likelihood_of

# With more of its variance taken up than this, a 5% test of the effects is off by a third.
NOTABLE_OVERLAP = 0.1
_OVERLAP = (
    "Under these weights time effects are hard to tell from spatial dependence, so the p-value is unreliable. "
    "draws=999 gives one from a bootstrap, which holds its size."
)


def _with_intercept(design: Design) -> Design:
    if design.has_intercept:
        return design
    return replace(design, x=np.dstack([np.ones(design.y.shape), design.x]), names=("Intercept", *design.names))


def effects_test(
    fit: Estimates, *, method: str | None = None, draws: int | None = None, seed: int | None = 0
) -> TestResult:
    """The fit's effects against the pooled model.

    `method` is "f", the default after least squares or lee_yu, or "lr". With `draws`, the likelihood ratio's p-value
    comes from that many samples of the pooled fit.
    """
    fit = single_equation(fit, "effects_test")
    check_choice("method", method, (None, "f", "lr"))
    if fit.effects == "pooled" or not (fit.is_least_squares or isinstance(fit, LikelihoodFit)):
        raise OptionError('effects_test takes a fit with fixed effects, or with random effects by method="ml".')
    if method == "f" and (fit.effects == "random" or draws is not None):
        raise OptionError('method="f" is for fixed effects, and takes no draws.')
    by_f = method == "f" or (method is None and draws is None and (fit.is_least_squares or fit.transformation))
    pooled = _pooled_fit(fit)
    if by_f:
        return _f_for_effects(pooled, fit)
    if isinstance(fit, LikelihoodFit):
        # The ratio needs the likelihood of the data themselves, at its maximum.
        plain = replace(fit.specification, lee_yu=False, demean_first=False, stopped_at={}, fixed=_held_spatial(fit))
        fit = fit if plain == fit.specification else fit_likelihood(fit.design, plain)
    result = replace(lr_test(fit, pooled, draws=draws, seed=seed), name=f"LR for {fit.effects} effects")
    if draws is not None:
        return result
    if fit.effects == "random":
        note = "σ²_μ = 0 is on the boundary, so the p-value is that of an even mixture of χ²(0) and χ²(1)."
        return replace(result, pvalue=result.pvalue / 2 if result.statistic > 1e-9 else 1.0, notes=(note,))
    if _overlap_with_dependence(pooled, fit) > NOTABLE_OVERLAP:
        return result.noting(_OVERLAP)
    return result.noting('The F test of method="f" allows for the number of effects.') if result.notes else result


def _held_spatial(fit: LikelihoodFit) -> dict[str, float]:
    return {name: value for name, value in fit.specification.fixed.items() if name != "theta"}


def _pooled_fit(fit: Fit) -> Fit:
    design = fit.design if fit.effects == "random" else _with_intercept(fit.design)
    if not (isinstance(fit, LikelihoodFit) and {"rho", "lambda"} & set(fit.terms)):
        return fit_linear(fit.estimator, design)
    return fit_likelihood(design, Specification(fit.estimator, vcov="profile", fixed=_held_spatial(fit)))


def _f_for_effects(pooled: Fit, fit: Fit) -> TestResult:
    """The F test of the dummies, on data filtered by the pooled fit's rho and lambda, which the null makes right."""
    spec = Specification(pooled.estimator, fit.effects)
    at = np.array([pooled.params[name] for name in ("rho", "lambda") if name in pooled.terms])
    within = float(likelihood_of(fit.design, spec).parts(at[None])[0, 0])
    absorbed = absorbed_count(fit.effects, *fit.design.y.shape)
    tested = len(fit.design.names) + absorbed - len(pooled.design.names)
    left = fit.nobs - len(fit.terms) - absorbed
    statistic = (pooled.statistics["sse"] - within) / tested / (within / left)
    test = TestResult.f(f"F for {fit.effects} effects", statistic, (tested, left))
    return test.noting(_OVERLAP) if _overlap_with_dependence(pooled, fit) > NOTABLE_OVERLAP else test


def _overlap_with_dependence(pooled: Fit, fit: Fit) -> float:
    """The share of the test's variance that estimating rho or lambda takes up.

    A shock common to a period looks like dependence, and all the more so the more neighbours each unit has. The sum
    of squares of T period means has the variance 2T, and its covariance with the score is 2T times G's row sum.
    """
    if fit.effects not in ("time", "twoway"):
        return 0.0
    periods, shares = len(fit.design.y), [0.0]
    tested = absorbed_count(fit.effects, *fit.design.y.shape) - 1
    for name in {"rho", "lambda"} & set(pooled.terms):
        weights, i = pooled.design.w if name == "rho" else pooled.design.m, pooled.position(name)
        row_sum = weights.s0 / weights.n
        of_g = row_sum / max(1 - pooled.values[i] * row_sum, 1 / weights.n)
        shares.append(2 * ((periods - 1) * of_g) ** 2 * pooled.covariance[i, i] / tested)
    return float(max(shares))


def bsk_tests(fit: Estimates) -> dict[str, TestResult]:
    """Baltagi, Song and Koh's (2003) tests for random effects and spatial error, from a pooled ols or slx fit.

    The keys are lm_mu and lm_lambda (each assuming the other absent), lm_joint, and clm_mu and clm_lambda (each
    allowing for the other). Statistics are standard normal, but for the joint one.
    """
    fit = _pooled_panel(fit)
    design, (periods, units) = fit.design, fit.design.y.shape
    matrix, residuals = design.w.sparse, fit.innovations
    total = float(np.sum(residuals**2))
    mu = np.sqrt(units * periods / (2 * (periods - 1))) * (np.sum(residuals.sum(axis=0) ** 2) / total - 1)
    lam = units * np.sqrt(periods / trace_sum(matrix)) * np.sum(residuals * spatial_lag(matrix, residuals)) / total
    joint = float(max(mu, 0) ** 2 + max(lam, 0) ** 2)
    mixture = float(special.chdtrc(1, joint) / 2 + special.chdtrc(2, joint) / 4) if joint > 0 else 1.0

    def normal(name: str, z: float, alternative: str) -> TestResult:
        return TestResult(name, float(z), None, normal_pvalue(float(z), alternative))

    return {
        "lm_mu": normal("BSK random effects", mu, "greater"),
        "lm_lambda": normal("BSK spatial error", lam, "two-sided"),
        "lm_joint": TestResult("BSK joint", joint, None, mixture),
        "clm_mu": normal("BSK random effects, given spatial error", _effects_given_error(design), "greater"),
        "clm_lambda": normal("BSK spatial error, given random effects", _error_given_effects(design), "two-sided"),
    }


def _pooled_panel(fit: Estimates) -> Fit:
    fit = single_equation(fit, "bsk_tests")
    if not fit.is_least_squares or fit.effects != "pooled" or len(fit.design.y) < 2:
        raise OptionError("bsk_tests takes a pooled ols or slx fit with time=.")
    return fit


def standardised_bsk_tests(fit: Estimates) -> dict[str, TestResult]:
    """The marginal tests as ratios e'De / e'e, less their exact mean and over their standard deviation, as in splm.

    For slm_mu, D sums each unit's periods. For slm_lambda it is W, and the variance takes W for symmetric.
    """
    fit = _pooled_panel(fit)
    residuals, matrix, (periods, units) = fit.innovations, fit.design.w.sparse, fit.design.y.shape
    basis = orthonormal_basis(stacked(fit.design.x))
    left, by_period = fit.nobs - basis.shape[1], basis.reshape(periods, units, -1)

    def standardised(name: str, apply: Callable[[FloatArray], FloatArray], trace: float, square: float) -> TestResult:
        inner = basis.T @ stacked(apply(by_period))
        # The traces of D and of D² on the space of the residuals
        trace -= np.trace(inner)
        square += np.trace(inner @ inner) - 2 * np.sum(by_period * apply(apply(by_period)))
        variance = 2 * (left * square - trace**2) / (left**2 * (left + 2))
        z = float((np.sum(residuals * apply(residuals)) / np.sum(residuals**2) - trace / left) / np.sqrt(variance))
        return TestResult(name, z, None, normal_pvalue(z, "greater"))

    def unit_sums(values: FloatArray) -> FloatArray:
        return np.broadcast_to(values.sum(axis=0), values.shape)

    lag_traces = periods * matrix.diagonal().sum(), periods * matrix.multiply(matrix.T).sum()
    return {
        "slm_mu": standardised("BSK random effects, standardised", unit_sums, fit.nobs, fit.nobs * periods),
        "slm_lambda": standardised("BSK spatial error, standardised", partial(spatial_lag, matrix), *lag_traces),
    }


def _restricted(design: Design, spec: Specification) -> tuple[FloatArray, float, float, float]:
    """Disturbances, σ², lambda and θ at the maximum. A boundary is no cause for a warning in a score test."""
    likelihood = likelihood_of(design, spec)
    point = likelihood.maximise({})[0].point
    _, lam, theta = map(float, likelihood.unpack(point))
    sigma2 = float(likelihood.parts(point[None])[0, 0]) / likelihood.n
    return design.y - design.x @ likelihood.coefficients(point)[0], sigma2, lam, theta


def _error_given_effects(design: Design) -> float:
    residuals, sigma2, _, theta = _restricted(design, Specification("ols", effects="random"))
    weighted = residuals - (1 - theta**2) * residuals.mean(axis=0)  # σ² Ω^(-1) u
    score = np.sum(weighted * spatial_lag(design.w.sparse, weighted)) / sigma2
    return float(score / np.sqrt((len(residuals) - 1 + theta**4) * trace_sum(design.w.sparse)))


def _effects_given_error(design: Design) -> float:
    residuals, sigma2, lam, _ = _restricted(design, Specification("sem"))
    (periods, units), matrix = residuals.shape, design.w.sparse
    error = filter_at(design.w.jacobian(), lam)
    root = sparse.eye_array(units) - lam * matrix
    precision = root.T @ root
    own, with_lambda = precision.diagonal().sum(), 2 * matrix.multiply(root).sum()
    score = (np.sum((precision @ residuals.sum(axis=0)) ** 2) / sigma2 - periods * own) / 2

    def variance(traces: Traces) -> FloatArray:
        # The information on (σ²_μ / σ², ln σ², lambda), over T / 2
        information = [
            [periods * np.sum(precision.data**2), own, with_lambda],
            [own, units, 2 * traces.own[0]],
            [with_lambda, 2 * traces.own[0], 2 * traces.both[0, 0]],
        ]
        return np.linalg.inv(periods / 2 * np.array(information))[:1, :1]

    return float(score * np.sqrt(with_traces([Multiplier(error)], variance)[0][0, 0]))
