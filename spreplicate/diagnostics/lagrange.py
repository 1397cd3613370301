"""Lagrange multiplier tests of spatial dependence."""

from dataclasses import replace

import numpy as np

from spreplicate.arrays import FloatArray, sparse
from spreplicate.diagnostics.inputs import is_weighted_least_squares, least_squares, weights_for
from spreplicate.diagnostics.lm_names import lm_result
from spreplicate.diagnostics.system import system_lm_tests
from spreplicate.errors import OptionError, check_choice
from spreplicate.numerics.dependence import ResidualSpace
from spreplicate.numerics.sizes import is_off
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import TestResult, size_note
from spreplicate.results.likelihood import LikelihoodFit, has_residual_test, residual_test
from spreplicate.results.profiled import WeightedFit
from spreplicate.results.system import SystemFit
from spreplicate.weights.core import Weights


@public
def lm_tests(
    fit: Estimates,
    w: Weights | None = None,
    *,
    projection: str = "pooled",
    at: str = "two_step",
    corrected: bool = False,
) -> dict[str, TestResult]:
    """The Lagrange multiplier tests for a spatial lag and a spatial error.

    Where the plain tests miss their size in the design at hand, as they do after fixed effects, each says so in a
    note.

    Parameters
    ----------
    fit : Fit or SystemFit
        An `ols` or `slx` fit, pooled, with fixed effects or with case weights, or a `sur` fit without spatial terms.
    w : Weights or None
        Other weights than the fit's own.
    at : {"two_step", "ml"}
        The estimates at which a system is tested: spsur's, with Σ from the least-squares residuals over N - 1, or
        those of maximum likelihood.
    corrected : bool
        Centre and scale each score by its exact moments, given the regressors and the effects. These tests hold
        their size under any weights and effects.

    Returns
    -------
    dict of TestResult
        Under "lm_lag", "lm_error", "robust_lm_lag", "robust_lm_error" and "sarma".

    Notes
    -----
    In R: ``spdep::lm.RStests``, ``splm::slmtest`` and ``spsur::lmtestspsur``.

    References
    ----------
    Anselin, Bera, Florax and Yoon (1996), Regional Science and Urban Economics 26. Baltagi and Yang (2013), The
    Econometrics Journal 16.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.lm_tests(fit)["lm_lag"].statistic, 3)
    8.898
    """
    check_choice("projection", projection, ("pooled", "period"))
    check_choice("at", at, ("two_step", "ml"))
    if isinstance(fit, SystemFit):
        if w is not None:
            raise OptionError("A system is tested with its own weights. Pass them to sur.")
        if corrected:
            raise OptionError("corrected=True is for a single equation. Test each equation's ols fit.")
        return system_lm_tests(fit, at)
    if is_weighted_least_squares(fit):
        return _after_case_weights(fit, weights_for(fit, w), projection, corrected)
    fit = least_squares(fit, "lm_tests")
    space = ResidualSpace(fit.design.x, weights_for(fit, w).sparse, fit.effects, projection == "period")
    tests = _tests(space, fit.design.y[..., None], corrected, "corrected=True holds the size, as does bootstrap_test.")
    return {key: test.noting(*fit.classical_cautions) for key, test in tests.items()}


def _after_case_weights(fit: WeightedFit, w: Weights, projection: str, corrected: bool) -> dict[str, TestResult]:
    """With R the roots of the weights, Ry is a plain regression on RX, whose spatial lag is RWR⁻¹."""
    roots = fit.root_weights / fit.root_weights.mean()
    if not np.allclose(roots, roots[0], rtol=1e-10, atol=0):
        raise OptionError("lm_tests needs case weights that are the same in every period. moran takes any.")
    matrix = sparse.csr_array(sparse.diags_array(roots[0]) @ w.sparse @ sparse.diags_array(1 / roots[0]))
    space = ResidualSpace(roots[..., None] * fit.design.x, matrix, by_period=projection == "period")
    tests = _tests(space, (roots * fit.design.y)[..., None], corrected, "corrected=True holds the size.")
    note = "These are the score tests under the case weights. spdep's do not allow for such weights, and differ."
    return {key: test.noting(note, *fit.classical_cautions) for key, test in tests.items()}


def _tests(space: ResidualSpace, y: FloatArray, corrected: bool, remedy: str) -> dict[str, TestResult]:
    statistics = space.lm_statistics(y, corrected=corrected)
    tests = {key: lm_result(key, float(values[0]), 1) for key, values in statistics.items()}
    if corrected:
        return {key: replace(test, name=f"{test.name}, corrected") for key, test in tests.items()}
    for key, size in space.lm_sizes(y).items():
        if is_off(size):
            tests[key] = tests[key].noting(size_note(tests[key].name, size, remedy))
    return tests


@public
def lm_residual_test(fit: Estimates) -> TestResult:
    """The test for error dependence that remains in the residuals of a lag model.

    Parameters
    ----------
    fit : Fit
        A `sar` or `sdm` fit without panel effects or held parameters.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: the last line of ``summary(lagsarlm(...))``.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(sp.lm_residual_test(sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")).pvalue, 3)
    0.619
    """
    if not (isinstance(fit, LikelihoodFit) and has_residual_test(fit)):
        raise OptionError("lm_residual_test takes a sar or sdm fit without panel effects or held parameters.")
    return residual_test(fit).noting(*fit.classical_cautions)
