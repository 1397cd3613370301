"""Comparing two fits: likelihood ratio, F and Hausman."""

import math
from dataclasses import replace

import numpy as np

from spreplicate.diagnostics.inputs import single_equation
from spreplicate.errors import EstimationError, OptionError, check_choice, warn
from spreplicate.numerics.linear import quadratic_form
from spreplicate.numerics.omega import demean
from spreplicate.numerics.sizes import is_off, size_of_lr
from spreplicate.resampling.likelihood_ratio import simulated_pvalue
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult, size_note
from spreplicate.results.likelihood import LikelihoodFit
from spreplicate.results.nesting import is_nested
from spreplicate.results.system import SystemFit

_LR = "Likelihood ratio"
# Two searches that end at the same point differ in log-likelihood by at most this share.
ROUNDING = 1e-8
# Hausman's test is unharmed by variances that are too low if their gap is this many times the shortfall.
HARMLESS_SPREAD = 8


def _check_same_sample(first: Estimates, second: Estimates) -> None:
    if not (isinstance(first, Estimates) and isinstance(second, Estimates)):
        raise OptionError("Two fits are needed for a comparison.")
    if not np.array_equal(first.sorted_responses(), second.sorted_responses()):
        raise EstimationError("The two fits have different responses or samples, so they cannot be compared.")


def likelihood_ratio(first: Estimates, second: Estimates) -> TestResult:
    """The ratio as any program prints it, whether or not it means anything."""
    _check_same_sample(first, second)
    small, large = sorted((first, second), key=lambda fit: fit.n_params)
    if math.isnan(small.llf + large.llf):
        raise OptionError("A likelihood ratio needs two fits by maximum likelihood or least squares.")
    if small.transformation != large.transformation:
        raise OptionError(
            "Lee and Yu's likelihood is that of transformed data. Compare fits with the same effects and lee_yu."
        )
    statistic, df = 2 * (large.llf - small.llf), large.n_params - small.n_params
    return TestResult.chi2(_LR, statistic, df) if df else TestResult(_LR, statistic, 0, math.nan)


def lr_test(first: Estimates, second: Estimates, *, draws: int | None = None, seed: int | None = 0) -> TestResult:
    """Twice the gain in log-likelihood from the fit with fewer parameters to the one with more.

    With `draws`, the p-value comes from that many samples of the smaller fit.
    """
    small, large = sorted((first, second), key=lambda fit: (getattr(fit, "n_params", 0), getattr(fit, "llf", 0)))
    test = likelihood_ratio(small, large)
    if not test.df or not is_nested(small, large):
        reason = f"The {small.estimator} and {large.estimator} fits are not nested, so the ratio is not χ²."
        return _without_pvalue(test, f"{reason} Compare their AIC instead.")
    if test.statistic < -ROUNDING * (1 + abs(large.llf)):
        return _without_pvalue(test, "The larger fit has the lower likelihood, so it is not at its maximum.")
    test = replace(test, statistic=max(test.statistic, 0.0))
    if draws is not None:
        pvalue = simulated_pvalue(small, large, test.statistic, draws, seed)
        return replace(test, pvalue=pvalue, notes=(f"The p-value is from {draws} samples of the smaller fit.",))
    return test.noting(*_lr_cautions(small, large))


def _without_pvalue(test: TestResult, reason: str) -> TestResult:
    statistic = test.statistic if test.statistic >= 0 else math.nan
    return replace(test, statistic=statistic, pvalue=math.nan, notes=(warn(reason),))


def _lr_cautions(small: Estimates, large: Estimates) -> list[str]:
    remedy = "draws=999 gives a p-value that holds its size."
    if isinstance(large, SystemFit):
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


def f_test(fit: Estimates, restricted: Estimates | None = None, *, df: str = "residual") -> TestResult:
    """Compare sums of squared residuals with a smaller fit or, without one, with a model that has no regressors.

    It is exact for least squares and only a guide for a spatial fit. `df="yasin2020"` takes that book's denominator for
    spatial fits: n less the number of regressors, counting neither the intercept nor the spatial parameter.
    """
    check_choice("df", df, ("residual", "yasin2020"))
    large = single_equation(fit, "f_test")
    if restricted is None:
        y, centred = demean(large.design.y, large.effects), large.design.has_intercept
        baseline, tested = float(np.sum((y - centred * y.mean()) ** 2)), len(large.terms) - centred
    else:
        _check_same_sample(large, restricted)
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
    sse = large.statistics["sse"]
    return TestResult.f("F", (baseline - sse) / tested / (sse / left), (tested, left), tuple(notes))


def hausman(fixed: Estimates, random: Estimates, *, include_rho: bool = False) -> TestResult:
    """Fixed against random effects, on the slopes that both fits have. Elhorst's form includes rho; splm's does not."""
    _check_same_sample(fixed, random)
    by_effects = {single_equation(fit, "hausman").effects: fit for fit in (fixed, random)}
    if set(by_effects) != {"unit", "random"}:
        raise OptionError('hausman compares a fit with effects="unit" and one with effects="random".')
    fixed, random = by_effects["unit"], by_effects["random"]
    shared = [
        term for term in fixed.terms if term in random.terms and term != "lambda" and (include_rho or term != "rho")
    ]
    if not shared:
        raise OptionError("The two fits have no slope in common.")
    gap = (fixed.params[shared] - random.params[shared]).to_numpy()
    within, efficient = (fit.cov_params().loc[shared, shared].to_numpy() for fit in (fixed, random))
    test = TestResult.chi2("Hausman", abs(quadratic_form(gap, within - efficient)), len(shared))
    scale = fixed.bse[shared].to_numpy()
    least_spread = np.linalg.eigvalsh((within - efficient) / np.outer(scale, scale)).min()
    if not least_spread > 0:
        note = "The difference of the covariances is not positive definite, so the Hausman statistic is unreliable."
        test = test.noting(warn(f"{note} Its absolute value is given."))
    periods = len(fixed.design.y)
    if isinstance(fixed, LikelihoodFit) and not fixed.transformation and least_spread < HARMLESS_SPREAD / periods:
        test = test.noting(
            f"With T = {periods} the fixed-effects variances are {1 / periods:.0%} too low, which is much of their "
            "gap to the random-effects ones. That costs the test its size and its power. Refit with lee_yu=True."
        )
    return test
