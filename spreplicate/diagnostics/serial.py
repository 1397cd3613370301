"""Baltagi, Song, Jung and Koh's (2007) tests for random effects, serial correlation and a spatial error."""

import warnings

import numpy as np

from spreplicate.diagnostics.inputs import balanced_panel, least_squares
from spreplicate.errors import OptionError, SpreplicateWarning
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.models.serial import fit_serial
from spreplicate.numerics.dependence import trace_sum
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.serial import score_statistic
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.likelihood import Specification

# The conditional tests invert dense matrices with a row for each unit.
MOST_UNITS = 2000


@public
def bsjk_tests(fit: Estimates, *, conditional: bool = True) -> dict[str, TestResult]:
    """Score tests for random effects, serial correlation and a spatial error: together, and each given the rest.

    Parameters
    ----------
    fit : Fit
        A pooled `ols` or `slx` fit of a panel.
    conditional : bool
        Add the three conditional tests. Each fits a model, and they are refused beyond 2,000 units.

    Returns
    -------
    dict of TestResult
        "bsjk_joint", and then "bsjk_lambda", "bsjk_psi" and "bsjk_mu", which are the paper's C.1, C.2 and C.3.

    Notes
    -----
    In R: ``splm::bsjktest``, whose conditional tests take σ² from the unfiltered residuals and so differ.

    References
    ----------
    Baltagi, Song, Jung and Koh (2007), Journal of Econometrics 140.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> fit = sp.ols("log_c ~ log_p + log_y", data, w, id="state", time="year")
    >>> sp.bsjk_tests(fit, conditional=False)["bsjk_joint"].df
    3
    """
    fit = balanced_panel(least_squares(fit, "bsjk_tests"), "bsjk_tests", 3)
    if fit.effects != "pooled":
        raise OptionError("bsjk_tests takes a pooled ols or slx fit with time=.")
    gaps = fit.design.layout.gap_notes()
    tests = {"bsjk_joint": _joint(fit).noting(*gaps)}
    if not conditional:
        return tests
    if fit.design.w.n > MOST_UNITS:
        raise OptionError(f"The conditional tests are refused beyond {MOST_UNITS:,} units. Pass conditional=False.")
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", SpreplicateWarning)  # A restricted fit may well end at σ²_μ = 0.
        restricted = {
            ("bsjk_lambda", "spatial error"): fit_serial(fit.design, Specification("ols", "random")),
            ("bsjk_psi", "serial correlation"): fit_likelihood(fit.design, Specification("sem", "random")),
            ("bsjk_mu", "random effects"): fit_serial(fit.design, Specification("sem")),
        }
    for tested, ((key, name), null) in enumerate(restricted.items()):
        at = (null.lam, float(null.params.get("psi", 0.0)), null.statistics.get("phi", 0.0), null.sigma2)
        statistic = score_statistic(null.disturbances, fit.design.w.to_dense(), at, tested)
        tests[key] = TestResult.chi2(f"LM {name}, given the other two", statistic, 1).noting(*gaps)
    return tests


def _joint(fit: Fit) -> TestResult:
    residuals, matrix = fit.innovations, fit.design.w.sparse
    (periods, units), total = residuals.shape, float(np.sum(residuals**2))
    of_effects = float(np.sum(residuals.sum(axis=0) ** 2)) / total - 1
    of_time = float(np.sum(residuals[1:] * residuals[:-1])) / total
    of_space = float(np.sum(residuals * spatial_lag(matrix, residuals))) / total
    # The scores for the effects and for ψ are correlated. That for lambda is with neither.
    in_time = of_effects**2 - 4 * of_effects * of_time + 2 * periods * of_time**2
    statistic = units * periods**2 / (2 * (periods - 1) * (periods - 2)) * in_time
    statistic += units**2 * periods * of_space**2 / trace_sum(matrix)
    return TestResult.chi2("LM random effects, serial correlation and spatial error", statistic, 3)
