"""Tests of whether residuals are normal."""

import math
from functools import lru_cache
from typing import Any

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.inputs import EXACT_BELOW, sample_of, tied_note
from spreplicate.errors import DataError, OptionError
from spreplicate.reference.decorators import public
from spreplicate.results.hypothesis import TestResult

# Stephens's fits to the p-value of Anderson and Darling's adjusted statistic: up to which value each holds, and the
# coefficients of a quadratic. The first two give ln(1 - p), and the others ln(p).
_ANDERSON_DARLING = (
    (0.2, (-13.436, 101.14, -223.73)),
    (0.34, (-8.318, 42.796, -59.938)),
    (0.6, (0.9177, -4.279, -1.38)),
    (math.inf, (1.2937, -5.709, 0.0186)),
)
# The last fit is not meant for larger values, and turns upwards in the end.
_LARGEST_FITTED = 10.0
# Below this size, Jarque and Bera's statistic is far from χ².
_JARQUE_BERA_HOLDS = 100


def _largest_gaps(samples: FloatArray) -> tuple[FloatArray, FloatArray]:
    """How far each row's empirical distribution rises above, and falls below, the fitted normal one."""
    n = samples.shape[-1]
    z = (samples - samples.mean(axis=-1, keepdims=True)) / samples.std(axis=-1, ddof=1, keepdims=True)
    gaps = np.arange(1, n + 1) / n - special.ndtr(np.sort(z, axis=-1))
    return gaps.max(axis=-1), (1 / n - gaps).max(axis=-1)


@public
def kolmogorov_smirnov(fit: Any) -> TestResult:
    """The distance from a normal distribution with the sample's mean and variance.

    Its p-value is too high, because those two were estimated. `lilliefors` allows for that.

    Parameters
    ----------
    fit : Fit or array
        A fit, for its residuals, or a vector of values.

    Returns
    -------
    TestResult
        It also has SPSS's `z`, `asymptotic_p`, `positive` and `negative`.

    Notes
    -----
    In R: ``ks.test(x, "pnorm", mean(x), sd(x))``.

    References
    ----------
    Massey (1951), Journal of the American Statistical Association 46.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.kolmogorov_smirnov(fit).statistic, 4)
    0.0777
    """
    from scipy.stats import kstwo

    values = sample_of(fit)
    above, below = map(float, _largest_gaps(values))
    distance, n = max(above, below), len(values)
    z = math.sqrt(n) * distance
    details = {"z": z, "asymptotic_p": float(special.kolmogorov(z)), "positive": above, "negative": -below}
    pvalue = float(kstwo.sf(distance, n)) if n < EXACT_BELOW else details["asymptotic_p"]
    note = "This p-value is too high, because the mean and variance were estimated. Lilliefors's test allows for that."
    return TestResult("Kolmogorov-Smirnov", distance, None, pvalue, details, (note,))


@lru_cache(maxsize=8)
def _null_distances(size: int) -> FloatArray:
    return np.maximum(*_largest_gaps(np.random.default_rng(0).standard_normal((20_000, size))))


@public
def lilliefors(fit: Any) -> TestResult:
    """The Kolmogorov-Smirnov test of normality, allowing for the estimated mean and variance.

    The p-value is Dallal and Wilkinson's approximation up to 0.1, where it holds, and a seeded simulation above.

    Parameters
    ----------
    fit : Fit or array
        A fit, for its residuals, or a vector of values.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``nortest::lillie.test``.

    References
    ----------
    Dallal and Wilkinson (1986), The American Statistician 40.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.lilliefors(fit).statistic, 4)
    0.0777
    """
    values = sample_of(fit)
    distance, size = max(map(float, _largest_gaps(values))), min(len(values), 100)
    scaled, shifted = distance * (len(values) / size) ** 0.49, size + 2.78019
    exponent = -7.01256 * scaled**2 * shifted + 2.99587 * scaled * math.sqrt(shifted) - 0.122119
    pvalue = math.exp(exponent + 0.974598 / math.sqrt(size) + 1.67997 / size)
    if pvalue > 0.1:
        pvalue = max(0.1, float(np.mean(_null_distances(size) >= scaled)))
    return TestResult("Lilliefors", distance, None, pvalue, notes=tied_note(fit))


@public
def jarque_bera(fit: Any) -> TestResult:
    """Jarque and Bera's test of normality, from the skewness and the kurtosis.

    Parameters
    ----------
    fit : Fit or array
        A fit, for its residuals, or a vector of values.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``tseries::jarque.bera.test``.

    References
    ----------
    Jarque and Bera (1987), International Statistical Review 55.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.jarque_bera(fit).statistic, 3)
    1.836
    """
    values = sample_of(fit)
    z = (values - values.mean()) / values.std()
    skewness, excess_kurtosis = np.mean(z**3), np.mean(z**4) - 3
    is_short = len(z) < _JARQUE_BERA_HOLDS
    notes = ("With so few values the Jarque-Bera test rejects too rarely. Use shapiro_wilk.",) * is_short
    statistic = len(z) * (skewness**2 / 6 + excess_kurtosis**2 / 24)
    return TestResult.chi2("Jarque-Bera", statistic, 2, (*notes, *tied_note(fit)))


@public
def shapiro_wilk(fit: Any) -> TestResult:
    """Shapiro and Wilk's test of normality, for up to 5,000 values.

    Parameters
    ----------
    fit : Fit or array
        A fit, for its residuals, or a vector of values.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``shapiro.test``.

    References
    ----------
    Shapiro and Wilk (1965), Biometrika 52.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.shapiro_wilk(fit).pvalue, 3)
    0.45
    """
    from scipy.stats import shapiro

    values = sample_of(fit)
    if len(values) > 5000:
        raise OptionError("The Shapiro-Wilk test holds up to 5,000 values. Use lilliefors.")
    result = shapiro(values / values.std())
    return TestResult("Shapiro-Wilk", float(result.statistic), None, float(result.pvalue), notes=tied_note(fit))


@public
def anderson_darling(fit: Any) -> TestResult:
    """Anderson and Darling's test of normality, which weighs the tails most.

    Parameters
    ----------
    fit : Fit or array
        A fit, for its residuals, or a vector of values.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``nortest::ad.test``.

    References
    ----------
    Stephens (1986), in D'Agostino and Stephens, Goodness-of-Fit Techniques.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.anderson_darling(fit).statistic, 3)
    0.323
    """
    values = sample_of(fit)
    if (n := len(values)) < 8:
        raise DataError("The Anderson-Darling test needs at least 8 values.")
    z = np.sort(values - values.mean()) / values.std(ddof=1)
    statistic = -n - float(np.mean((2 * np.arange(n) + 1) * (special.log_ndtr(z) + special.log_ndtr(-z[::-1]))))
    adjusted = min(statistic * (1 + 0.75 / n + 2.25 / n**2), _LARGEST_FITTED)
    limit, coefficients = next(piece for piece in _ANDERSON_DARLING if adjusted < piece[0])
    share = math.exp(np.polynomial.polynomial.polyval(adjusted, coefficients))
    return TestResult("Anderson-Darling", statistic, None, share if limit > 0.5 else 1 - share, notes=tied_note(fit))
