"""Score tests of random effects, from the residuals of the pooled regression."""

import math

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.inputs import balanced_panel, least_squares
from spreplicate.errors import OptionError
from spreplicate.reference.decorators import public
from spreplicate.results.estimates import Estimates
from spreplicate.results.hypothesis import TestResult, normal_pvalue

EFFECTS_LM_TESTS = (
    "lm_effects", "lm_effects_time", "lm_effects_twoway", "honda", "honda_time", "honda_twoway", "king_wu", "ghm",
)  # fmt: skip


@public
def effects_lm_tests(fit: Estimates) -> dict[str, TestResult]:
    """Whether a panel has effects of its units, of its periods, or of both.

    Parameters
    ----------
    fit : Fit
        A pooled `ols` or `slx` fit of a balanced panel.

    Returns
    -------
    dict of TestResult
        Breusch and Pagan's "lm_effects" and Honda's one-sided "honda" are of the units, and each also comes with
        "_time" and "_twoway". "king_wu" and Gouriéroux, Holly and Monfort's "ghm" are one-sided tests of both.

    Notes
    -----
    In R: ``plm::plmtest``.

    References
    ----------
    Baltagi (2005), Econometric Analysis of Panel Data, section 4.2.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> fit = sp.ols("log_c ~ log_p + log_y", data, id="state", time="year")
    >>> sp.effects_lm_tests(fit)["lm_effects_twoway"].df
    2
    """
    fit = balanced_panel(least_squares(fit, "effects_lm_tests"), "effects_lm_tests", 2)
    if fit.effects != "pooled":
        raise OptionError('effects_lm_tests takes the pooled fit of a panel. Refit with effects="pooled".')
    periods, units = fit.innovations.shape
    unit, time = _deviate(fit.innovations), _deviate(fit.innovations.T)
    weighted = (math.sqrt(periods - 1) * unit + math.sqrt(units - 1) * time) / math.sqrt(units + periods - 2)
    return {
        "lm_effects": TestResult.chi2("Breusch-Pagan, unit effects", unit**2, 1),
        "lm_effects_time": TestResult.chi2("Breusch-Pagan, time effects", time**2, 1),
        "lm_effects_twoway": TestResult.chi2("Breusch-Pagan, two-way effects", unit**2 + time**2, 2),
        "honda": _one_sided("Honda, unit effects", unit),
        "honda_time": _one_sided("Honda, time effects", time),
        "honda_twoway": _one_sided("Honda, two-way effects", (unit + time) / math.sqrt(2)),
        "king_wu": _one_sided("King-Wu, two-way effects", weighted),
        "ghm": _mixed_chi2(max(unit, 0) ** 2 + max(time, 0) ** 2),
    }


def _deviate(residuals: FloatArray) -> float:
    """The standardised score of the variance of an effect that each column shares."""
    excess = np.sum(residuals.sum(axis=0) ** 2) / np.sum(residuals**2) - 1
    return float(excess * math.sqrt(residuals.size / (2 * (len(residuals) - 1))))


def _one_sided(name: str, z: float) -> TestResult:
    return TestResult(name, z, None, normal_pvalue(z, "greater"))


def _mixed_chi2(statistic: float) -> TestResult:
    """Each score is positive half of the time, so the statistic is χ² on 0, 1 or 2 degrees of freedom, as 1 : 2 : 1."""
    pvalue = special.chdtrc(1, statistic) / 2 + special.chdtrc(2, statistic) / 4
    return TestResult("Gouriéroux-Holly-Monfort, two-way effects", statistic, None, float(pvalue))
