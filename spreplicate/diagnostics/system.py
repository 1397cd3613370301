"""Tests on seemingly unrelated regressions."""

import math
from dataclasses import replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.lm_names import lm_result
from spreplicate.errors import OptionError, check_choice
from spreplicate.models.system_fitting import fit_system
from spreplicate.models.system_problem import SystemSpecification
from spreplicate.numerics.dependence import ResidualSpace
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.linear import orthonormal_basis, symmetric_inverse
from spreplicate.numerics.sizes import is_off, is_small_sample
from spreplicate.numerics.system import EquationState, SystemInformation, feasible_gls
from spreplicate.numerics.traces import Traces, with_traces
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import INDISTINGUISHABLE, TestResult
from spreplicate.results.system import SystemFit, diagonal_test


def _system(fit: Estimates, test: str) -> SystemFit:
    if not isinstance(fit, SystemFit):
        raise OptionError(f"{test} takes a sur fit.")
    return fit


@public
def contemporaneous_correlation(fit: Estimates, *, residuals: str = "separate") -> TestResult:
    """Whether a system's errors are correlated across equations, so that fitting them together gains anything.

    Parameters
    ----------
    fit : SystemFit
        A `sur` fit.
    residuals : {"separate", "system"}
        Those of the equations fitted one by one, or those of the joint fit, as spsur takes.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: the last line of ``summary(spsur::spsurml(...))``.

    References
    ----------
    Breusch and Pagan (1980), Review of Economic Studies 47.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sur(["CRIME ~ INC", "HOVAL ~ INC + X"], data, w, id="POLYID")
    >>> round(sp.contemporaneous_correlation(fit).pvalue, 4)
    0.0111
    """
    fit = _system(fit, "contemporaneous_correlation")
    check_choice("residuals", residuals, ("separate", "system"))
    if len(fit.equations) < 2:
        raise OptionError("A correlation across equations needs at least two of them.")
    separate = fit.separate_residuals.T @ fit.separate_residuals
    return diagonal_test(separate if residuals == "separate" else fit.residual_covariance, fit.design.y.size)


def _refit(fit: SystemFit, spatial: str | None) -> SystemFit:
    if fit.spatial is not None or fit.restrictions:
        raise OptionError("The LM tests start from a sur fit with spatial=None and no restrictions.")
    if spatial is None and fit.method == "ml":
        return fit
    return fit_system(dict(zip(fit.equations, fit.designs, strict=True)), SystemSpecification(spatial, time=fit.time))


def _spatial_information(fit: SystemFit, two_step: bool = False) -> tuple[FloatArray, FloatArray]:
    """The score in (all rho, all lambda) of the model with both, and the information on them with β and Σ profiled
    out.
    """
    lag = fit.design.w.jacobian()
    error = lag if fit.design.error_weights is None else fit.design.m.jacobian()
    states = []
    for equation in fit.equations.values():
        basis = orthonormal_basis(x := equation.design.x[0])
        filters = filter_at(lag, equation.rho), filter_at(error, equation.lam)
        states.append(EquationState(equation.design.y[0], basis, basis.T @ x @ equation.beta, *filters))
    sigma = fit.residual_covariance
    if two_step:
        sigma = np.cov(fit.separate_residuals.T)
        x, y = np.hstack([state.x for state in states]), np.column_stack([state.y for state in states])
        owner = np.repeat(np.arange(len(states)), [state.x.shape[1] for state in states])
        beta = feasible_gls(x, owner, y, sigma)[0]
        states = [replace(state, beta=beta[owner == g]) for g, state in enumerate(states)]
    information = SystemInformation(states, sigma)
    slopes = np.flatnonzero(information.kinds == "beta")
    spatial = np.concatenate([np.flatnonzero(information.kinds == kind) for kind in ("rho", "lambda")])

    def profiled(traces: Traces) -> FloatArray:
        matrix = information.matrix(traces)
        crossed = matrix[np.ix_(spatial, slopes)]
        return np.asarray(
            matrix[np.ix_(spatial, spatial)] - crossed @ symmetric_inverse(matrix[np.ix_(slopes, slopes)]) @ crossed.T
        )

    return information.score[spatial], with_traces(information.multipliers, profiled)[0]


def _statistic(score: FloatArray, information: FloatArray, tested: slice, allowed_for: slice = slice(0)) -> float:
    """Bera and Yoon's form, which is the plain score test when nothing is allowed for."""
    own = information[tested, tested]
    loading = np.linalg.solve(information[allowed_for, allowed_for], information[allowed_for, tested]).T
    gap, spread = score[tested] - loading @ score[allowed_for], own - loading @ information[allowed_for, tested]
    scale = np.sqrt(np.diagonal(own))
    is_singular = np.linalg.eigvalsh(spread / np.outer(scale, scale)).min() < 1e-10
    return math.nan if is_singular else float(gap @ np.linalg.solve(spread, gap))


def _size_cautions(fit: SystemFit) -> tuple[str, ...]:
    """A system's tests are off wherever the plain tests of one of its equations are."""
    for design in fit.designs:
        sizes = ResidualSpace(design.x, design.w.sparse).lm_sizes(design.y[..., None])
        if any(map(is_off, sizes.values())) or is_small_sample(design.y.size, len(design.names) + 2):
            return (
                "In this design the system's LM tests miss their size, since they ignore what fitting takes out of the "
                "residuals. Test each equation's ols fit with corrected=True.",
            )
    return ()


def system_lm_tests(fit: SystemFit, at: str) -> dict[str, TestResult]:
    size = len(fit.equations)
    lag, error, parts = (
        slice(size),
        slice(size, None),
        _spatial_information(_refit(fit, None), at == "two_step" and size > 1),
    )
    blocks = {
        "lm_lag": (lag,),
        "lm_error": (error,),
        "robust_lm_lag": (lag, error),
        "robust_lm_error": (error, lag),
        "sarma": (slice(None),),
    }
    cautions = _size_cautions(fit)
    return {key: lm_result(key, _statistic(*parts, *block), size).noting(*cautions) for key, block in blocks.items()}


@public
def marginal_lm_tests(fit: Estimates) -> dict[str, TestResult]:
    """In a system, the test for lags once errors are fitted, and for errors once lags are.

    Parameters
    ----------
    fit : SystemFit
        A `sur` fit without spatial terms or restrictions.

    Returns
    -------
    dict of TestResult
        Under "marginal_lm_lag" and "marginal_lm_error".

    Notes
    -----
    In R: the ``LMM`` of ``spsur::spsurml``.

    References
    ----------
    Mur, López and Herrera (2010), Spatial Economic Analysis 5.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sur(["CRIME ~ INC", "HOVAL ~ INC + X"], data, w, id="POLYID")
    >>> round(sp.marginal_lm_tests(fit)["marginal_lm_error"].pvalue, 3)
    0.609
    """
    fit = _system(fit, "marginal_lm_tests")
    size = len(fit.equations)
    lag, error = slice(size), slice(size, None)
    given_error, given_lag = (_spatial_information(_refit(fit, spatial)) for spatial in ("error", "lag"))
    cautions = _size_cautions(fit)

    def result(name: str, statistic: float) -> TestResult:
        notes = (INDISTINGUISHABLE, *cautions) if math.isnan(statistic) else cautions
        return TestResult.chi2(name, statistic, size, notes)

    return {
        "marginal_lm_lag": result("LM lag, given the error", _statistic(*given_error, lag, error)),
        "marginal_lm_error": result("LM error, given the lag", _statistic(*given_lag, error, lag)),
    }
