"""Comparing two fits: the likelihood ratio, and F."""

import math
from dataclasses import replace

import numpy as np

from spreplicate.diagnostics.inputs import single_equation
from spreplicate.diagnostics.nesting import is_nested
from spreplicate.diagnostics.simulated_ratio import simulated_pvalue
from spreplicate.errors import EstimationError, OptionError, check_choice, warn
from spreplicate.numerics.sizes import is_off, size_of_lr
from spreplicate.reference.decorators import public
from spreplicate.registry import is_linear
from spreplicate.results.equation import without_regressors
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult, size_note
from spreplicate.results.system import SystemFit

_LR = "Likelihood ratio"
# Two searches that end at the same point differ in log-likelihood by at most this share.
ROUNDING = 1e-8


def check_same_sample(first: Estimates, second: Estimates) -> None:
    if not (isinstance(first, Estimates) and isinstance(second, Estimates)):
        raise OptionError("Two fits are needed for a comparison.")
    if not np.array_equal(first.sorted_responses(), second.sorted_responses()):
        raise EstimationError("The two fits have different responses or samples, so they cannot be compared.")


def likelihood_ratio(first: Estimates, second: Estimates) -> TestResult:
    """The ratio as any program prints it, whether or not it means anything."""
    check_same_sample(first, second)
    small, large = sorted((first, second), key=lambda fit: fit.n_params)
    if math.isnan(small.llf + large.llf):
        raise OptionError("A likelihood ratio needs two fits by maximum likelihood or least squares.")
    if small.transformation != large.transformation:
        raise OptionError(
            "Lee and Yu's likelihood is that of transformed data. Compare fits with the same effects and lee_yu."
        )
    statistic, df = 2 * (large.llf - small.llf), large.n_params - small.n_params
    return TestResult.chi2(_LR, statistic, df) if df else TestResult(_LR, statistic, 0, math.nan)


@public
def lr_test(first: Estimates, second: Estimates, *, draws: int | None = None, seed: int | None = 0) -> TestResult:
    """The likelihood ratio of two nested fits.

    Nesting is decided from their regressors, effects, weights and held parameters. An error model counts as
    nested in the Durbin model that filtering makes of it. Fits that are not nested get a warning, and no p-value.

    Parameters
    ----------
    first : Fit or SystemFit
        One fit, by maximum likelihood or least squares.
    second : Fit or SystemFit
        The other. Their order does not matter.
    draws : int or None
        Take the p-value from this many samples of the smaller model, with normal errors. It then holds its size
        in any design.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``spatialreg::LR.Sarlm``.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> error, durbin = (fit("CRIME ~ INC + HOVAL", data, w, id="POLYID") for fit in (sp.sem, sp.sdm))
    >>> round(sp.lr_test(error, durbin).pvalue, 3)
    0.121
    """
    small, large = sorted((first, second), key=lambda fit: (getattr(fit, "n_params", 0), getattr(fit, "llf", 0)))
    test = likelihood_ratio(small, large)
    if not test.df or not is_nested(small, large):
        reason = f"The {small.estimator} and {large.estimator} fits are not nested, so the ratio is not χ²."
        return _without_pvalue(test, f"{reason} Compare their AIC instead.")
    if test.statistic < -ROUNDING * (1 + abs(large.llf)):
        return _without_pvalue(test, "The larger fit has the lower likelihood, so it is not at its maximum.")
    test = replace(test, statistic=max(test.statistic, 0.0)).noting(
        *large.classical_cautions, *small.classical_cautions
    )
    if draws is not None:
        pvalue = simulated_pvalue(small, large, test.statistic, draws, seed)
        return replace(test, pvalue=pvalue).noting(f"The p-value is from {draws} samples of the smaller fit.")
    return test.noting(*_lr_cautions(small, large))


def _without_pvalue(test: TestResult, reason: str) -> TestResult:
    statistic = test.statistic if test.statistic >= 0 else math.nan
    return replace(test, statistic=statistic, pvalue=math.nan, notes=(warn(reason),))


def _lr_cautions(small: Estimates, large: Estimates) -> list[str]:
    remedy = "draws=999 gives a p-value that holds its size."
    if isinstance(large, SystemFit) or (isinstance(large, Fit) and large.family):
        return list(large.cautions)
    assert isinstance(small, Fit) and isinstance(large, Fit)
    if large.effects == "random" and small.effects != "random":
        return [f"σ²_μ = 0 is on the boundary, so this p-value is too high. {remedy}"]
    left = large.nobs - large.n_params + 1
    counted = left + len(large.terms) if large.transformation else large.nobs
    if is_off(size := size_of_lr(counted, large.n_params - small.n_params, left)):
        return [size_note("the likelihood ratio", size, remedy)]
    if large.cautions and not large.is_least_squares:
        return [f"In this design the larger fit's estimates are biased, and the ratio may mislead with them. {remedy}"]
    return []


@public
def f_test(fit: Estimates, restricted: Estimates | None = None, *, df: str = "residual") -> TestResult:
    """The F test from two sums of squared residuals. It is exact for least squares, and a guide for a spatial fit.

    Parameters
    ----------
    restricted : Fit or None
        A smaller fit. None compares with a model that has no regressors.
    df : {"residual", "yasin2020"}
        "yasin2020" takes that book's denominator for spatial fits: n less the regressors, counting neither the
        intercept nor the spatial parameter.

    Returns
    -------
    TestResult

    Notes
    -----
    In R: ``anova`` of two ``lm`` fits.

    References
    ----------
    Greene (2012), Econometric Analysis, chapter 5.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(sp.f_test(fit, sp.ols("CRIME ~ INC", data)).statistic, 3)
    7.046
    """
    check_choice("df", df, ("residual", "yasin2020"))
    large = single_equation(fit, "f_test")
    if (large.family and not is_linear(large.estimator)) or large.family == "serial":
        raise OptionError(f"f_test is not offered for this model ({large.family}). Use lr_test, or joint_wald.")
    if restricted is None and large.family and "f" in large.tests:
        return large.tests["f"]
    if restricted is None:
        baseline, tested = without_regressors(large)
    else:
        check_same_sample(large, restricted)
        small, large = sorted((single_equation(restricted, "f_test"), large), key=lambda fit: fit.n_params)
        baseline, tested = small.statistics["sse"], large.n_params - small.n_params
        if not is_nested(small, large):
            raise EstimationError(
                f"The {small.estimator} and {large.estimator} fits are not nested, so F does not apply."
            )
    if tested < 1 or large.effects == "random" or math.isnan(large.llf):
        raise OptionError("f_test needs a term to test, in a least-squares or likelihood fit without random effects.")
    left, notes = large.nobs - large.n_params + 1, []
    if not large.is_least_squares:
        notes.append("For a spatial fit this ratio is not exactly F; prefer lr_test.")
        if df == "yasin2020":
            left = large.nobs - len(large.design.names) + large.design.has_intercept
    return TestResult.from_squares(baseline, large.statistics["sse"], (tested, left)).noting(
        *notes, *large.classical_cautions
    )
