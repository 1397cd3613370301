"""Baltagi, Song and Koh's (2003) tests for random effects and a spatial error."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray, sparse
from spreplicate.design.core import Design
from spreplicate.diagnostics.effects import few_units_caution
from spreplicate.diagnostics.inputs import single_equation
from spreplicate.errors import OptionError
from spreplicate.numerics.dependence import ResidualSpace, trace_sum
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.linear import orthonormal_basis, spatial_lag, stacked
from spreplicate.numerics.sizes import is_off
from spreplicate.numerics.traces import Multiplier, Traces, with_traces
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult, normal_pvalue, size_note
from spreplicate.results.likelihood import Specification, likelihood_of


@public
def bsk_tests(fit: Estimates) -> dict[str, TestResult]:
    """Baltagi, Song and Koh's tests for random effects and a spatial error in a panel.

    Parameters
    ----------
    fit : Fit
        A pooled `ols` or `slx` fit with `time`.

    Returns
    -------
    dict of TestResult
        "lm_mu" and "lm_lambda" each assume the other absent, "clm_mu" and "clm_lambda" allow for it, and
        "lm_joint" tests both. All but the last are standard normal.

    Notes
    -----
    In R: ``splm::bsktest``.

    References
    ----------
    Baltagi, Song and Koh (2003), Journal of Econometrics 117.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> panel = {"id": "state", "time": "year"}
    >>> tests = sp.bsk_tests(sp.ols("log_c ~ log_p + log_y", data, w, **panel))
    >>> round(tests["clm_lambda"].statistic, 2)
    4.74
    """
    fit = _pooled_panel(fit)
    design, (periods, units) = fit.design, fit.design.y.shape
    matrix, residuals = design.w.sparse, fit.innovations
    total = float(np.sum(residuals**2))
    mu = np.sqrt(units * periods / (2 * (periods - 1))) * (np.sum(residuals.sum(axis=0) ** 2) / total - 1)
    lam = units * np.sqrt(periods / trace_sum(matrix)) * np.sum(residuals * spatial_lag(matrix, residuals)) / total
    joint = float(max(mu, 0) ** 2 + max(lam, 0) ** 2)
    mixture = float(special.chdtrc(1, joint) / 2 + special.chdtrc(2, joint) / 4) if joint > 0 else 1.0

    of_mu = few_units_caution(design, 'effects_test after effects="unit" is exact.')
    size = ResidualSpace(design.x, matrix).lm_sizes(design.y[..., None])["lm_error"]
    of_lambda = (
        (size_note("a test of the error", size, "lm_tests with corrected=True holds it."),) if is_off(size) else ()
    )

    def normal(name: str, z: float, alternative: str) -> TestResult:
        notes = of_mu if alternative == "greater" else of_lambda
        return TestResult(name, float(z), None, normal_pvalue(float(z), alternative), notes=notes)

    return {
        "lm_mu": normal("BSK random effects", mu, "greater"),
        "lm_lambda": normal("BSK spatial error", lam, "two-sided"),
        "lm_joint": TestResult("BSK joint", joint, None, mixture, notes=(*of_mu, *of_lambda)),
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
