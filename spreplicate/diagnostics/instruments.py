"""Tests after instrumental-variable fits."""

from spreplicate.errors import OptionError
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.instrumental import InstrumentalFit, anselin_kelejian_test, first_stage_tests, sargan_test


def _instrumental(fit: Estimates, test: str) -> InstrumentalFit:
    if not isinstance(fit, InstrumentalFit) or "rho" not in fit.terms:
        raise OptionError(f"{test} takes an s2sls or gs2sls fit.")
    return fit


@public
def first_stage(fit: Estimates) -> dict[str, TestResult]:
    """The strength of the instruments: an F test of the excluded ones, for each endogenous regressor.

    Parameters
    ----------
    fit : Fit
        An `s2sls` or `gs2sls` fit.

    Returns
    -------
    dict of TestResult
        By regressor, with "rho" for Wy. A note marks an F below 10.

    Notes
    -----
    In R: ``summary(AER::ivreg(...), diagnostics = TRUE)``.

    References
    ----------
    Staiger and Stock (1997), Econometrica 65.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.s2sls("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.first_stage(fit)["rho"].statistic, 2)
    20.98
    """
    tests = first_stage_tests(_instrumental(fit, "first_stage"))
    return {name: test.noting(*fit.classical_cautions) for name, test in tests.items()}


@public
def sargan(fit: Estimates) -> TestResult:
    """The test of overidentifying restrictions. It assumes errors of one variance.

    Parameters
    ----------
    fit : Fit
        An `s2sls` or `gs2sls` fit.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``summary(AER::ivreg(...), diagnostics = TRUE)``.

    References
    ----------
    Sargan (1958), Econometrica 26.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.s2sls("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.sargan(fit).pvalue, 3)
    0.447
    """
    return sargan_test(_instrumental(fit, "sargan")).noting(*fit.classical_cautions)


@public
def anselin_kelejian(fit: Estimates) -> TestResult:
    """Moran's test for the residuals of two-stage least squares. After `gs2sls` it tests the first stage's.

    Parameters
    ----------
    fit : Fit
        An `s2sls` or `gs2sls` fit.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``summary(spatialreg::stsls(...))`` in recent versions.

    References
    ----------
    Anselin and Kelejian (1997), International Regional Science Review 20.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.s2sls("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.anselin_kelejian(fit).pvalue, 3)
    0.896
    """
    return anselin_kelejian_test(_instrumental(fit, "anselin_kelejian")).noting(*fit.classical_cautions)
