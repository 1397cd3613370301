"""The other usual forms of descriptive statistics and tests, which programs print under the same names."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.columns import SUMMARIES, present_values
from spreplicate.diagnostics.inputs import least_squares
from spreplicate.diagnostics.moran import moran
from spreplicate.diagnostics.panel import pesaran_cd
from spreplicate.diagnostics.residuals import durbin_watson, variance_test
from spreplicate.errors import OptionError
from spreplicate.numerics.linear import aliased_columns, orthonormal_basis, pseudo_inverse, regress, stacked
from spreplicate.results.hypothesis import TestResult

Summary = Callable[[FloatArray], Any]


def _quartiles(method: Any) -> dict[str, Summary]:
    return {
        "q1": partial(np.quantile, q=0.25, method=method),
        "q3": partial(np.quantile, q=0.75, method=method),
        "iqr": lambda values: np.ptp(np.quantile(values, [0.25, 0.75], method=method)),
    }


def _adjusted_skewness(values: FloatArray) -> Any:
    n = len(values)
    return SUMMARIES["skewness"](values) * math.sqrt(n * (n - 1)) / (n - 2)


def _adjusted_kurtosis(values: FloatArray) -> Any:
    n = len(values)
    return ((n + 1) * (SUMMARIES["kurtosis"](values) - 3) + 6) * (n - 1) / ((n - 2) * (n - 3))


# By key: the form in words, and the statistics that it changes. Joanes and Gill (1998) compare those of the moments.
SUMMARY_FORMS: dict[str, tuple[str, dict[str, Summary]]] = {
    "spread=over_n": ("A column's variance divides by n", {"sd": np.std, "var": np.var}),
    "quartiles=n+1": ("The quartiles lie at (n + 1) p, as in SPSS and Minitab", _quartiles("weibull")),
    "quartiles=steps": ("The quartiles are not interpolated, as in Stata and SAS", _quartiles("averaged_inverted_cdf")),
    "moments=excess": (
        "Kurtosis is the excess over 3, as in SciPy",
        {"kurtosis": lambda values: SUMMARIES["kurtosis"](values) - 3},
    ),
    "moments=adjusted": (
        "Skewness and excess kurtosis are adjusted for the sample's size, as in SPSS, Excel and pandas",
        {"skewness": _adjusted_skewness, "kurtosis": _adjusted_kurtosis},
    ),
    "moments=sample_sd": (
        "Skewness and excess kurtosis divide by the sample's standard deviation, as in R's psych and e1071",
        {
            "skewness": lambda values: SUMMARIES["skewness"](values) * (1 - 1 / len(values)) ** 1.5,
            "kurtosis": lambda values: SUMMARIES["kurtosis"](values) * (1 - 1 / len(values)) ** 2 - 3,
        },
    ),
}


def of_column(summary: Summary, outcome: Outcome, term: str) -> float:
    return float(summary(present_values(outcome, term)))


def reset_on_regressors(outcome: Outcome, term: str) -> TestResult:
    fit = least_squares(outcome.single, "reset")
    x = stacked(fit.design.without("Intercept").x)
    x = (x - x.mean(axis=0)) / x.std(axis=0)
    wide = np.hstack([stacked(fit.design.x), x**2, x**3])
    wide, residuals = np.delete(wide, aliased_columns(wide), axis=1), fit.innovations.ravel()
    df = (wide.shape[1] - len(fit.beta), fit.nobs - wide.shape[1])
    restricted, free = (float(left @ left) for left in (residuals, regress(wide, residuals).residuals))
    return TestResult.from_squares(restricted, free, df)


def cd_unit_by_unit(is_local: bool, outcome: Outcome, term: str) -> TestResult:
    """What plm's pcdtest does with a formula."""
    fit = outcome.single
    x = np.dstack([np.ones_like(fit.design.y), fit.design.x]).transpose(1, 0, 2)
    y = fit.design.y.T[..., None]
    return pesaran_cd(replace(fit, innovations=(y - x @ pseudo_inverse(x) @ y)[..., 0].T), local=is_local)


def variance_on_fitted(powers: int, studentised: bool, outcome: Outcome, term: str) -> TestResult:
    """Whether the variance moves with the fitted values, up to this power."""
    fit = outcome.single
    fitted = (fit.design.y - fit.innovations).reshape(-1, 1)
    return variance_test(fit, (fitted - fitted.mean()) ** np.arange(1, powers + 1), studentised=studentised)


def white_without_products(outcome: Outcome, term: str) -> TestResult:
    fit = outcome.single
    x = stacked(fit.design.without("Intercept").x)
    x = x - x.mean(axis=0)
    return variance_test(fit, np.hstack([x, x**2]), studentised=True)


def durbin_watson_in_order(units: Sequence[int], outcome: Outcome) -> TestResult:
    """With a cross-section's rows in another order. `units` are positions in the weights."""
    fit = outcome.single
    layout = replace(fit.design.layout, rows=np.argsort(units)[None])
    return durbin_watson(replace(fit, design=replace(fit.design, layout=layout)))


def glejser_as_chi2(outcome: Outcome, term: str) -> TestResult:
    """The explained sum of squares over the variance of a normal error's size, which is (1 - 2 / π) σ²."""
    if term:
        raise OptionError("The χ² form of Glejser's test is of all the regressors together.")
    f, df, df2 = (outcome.standard(name) for name in ("glejser", "glejser_df", "glejser_df2"))
    sizes = np.abs(outcome.single.innovations)
    explained = sizes.var() * sizes.size * f * df / (f * df + df2)
    return TestResult.chi2("Glejser", explained / ((1 - 2 / math.pi) * np.mean(sizes**2)), round(df))


def moran_of_standardised(outcome: Outcome) -> TestResult:
    """Of R's rstandard: each residual over the root of 1 less its leverage. They are tested as a variable."""
    fit, reporting = least_squares(outcome.single, "Standardising the residuals"), outcome.recipe.reporting
    leverages = np.sum(orthonormal_basis(stacked(fit.design.x)) ** 2, axis=1).reshape(fit.innovations.shape)
    if fit.effects != "pooled" or leverages.max() > 1 - 1e-9:
        raise OptionError("Standardised residuals need a pooled fit in which no row has a leverage of 1.")
    standardised = replace(fit, family="standardised", innovations=fit.innovations / np.sqrt(1 - leverages))
    return moran(standardised, method=reporting.moran_method, alternative=reporting.alternative)
