"""Comparing two fits: likelihood ratio, F and Hausman."""

import math

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.diagnostics.inputs import single_equation
from spreplicate.errors import EstimationError, OptionError, check_choice, warn
from spreplicate.models.checks import FIXED_EFFECTS
from spreplicate.numerics.linear import quadratic_form
from spreplicate.numerics.omega import demean
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.system import SystemFit

_CONTAINED_EFFECTS = {"twoway": ("pooled", "unit", "time")}


def _responses(fit: Estimates) -> FloatArray:
    designs = fit.designs if isinstance(fit, SystemFit) else (fit.design,)
    return np.sort(np.concatenate([design.y.ravel() for design in designs]))


def _check_same_sample(first: Estimates, second: Estimates) -> None:
    if not (isinstance(first, Estimates) and isinstance(second, Estimates)):
        raise OptionError("Two fits are needed for a comparison.")
    if not np.array_equal(_responses(first), _responses(second)):
        raise EstimationError("The two fits have different responses or samples, so they cannot be compared.")


def is_nested(small: Estimates, large: Estimates) -> bool:
    """Whether restrictions on `large` give `small`, judged by terms, effects and weights."""
    effects = [getattr(fit, "effects", "pooled") for fit in (small, large)]
    if effects[0] not in (effects[1], *_CONTAINED_EFFECTS.get(effects[1], ("pooled",))):
        return False
    needed = set(small.terms) - ({"Intercept", "lag.Intercept"} if effects[1] in FIXED_EFFECTS else set())
    names = {term[-1] if isinstance(term, tuple) else term for term in needed}
    uses = {"w": "rho" in names or any(name.startswith("lag.") for name in names), "m": "lambda" in names}
    for role in (role for role, used in uses.items() if used and small.design.weights and large.design.weights):
        ours, theirs = getattr(small.design, role), getattr(large.design, role)
        if ours is not theirs and (ours.sparse != theirs.sparse).nnz:
            return False
        if not np.array_equal(small.design.y, large.design.y):  # The rows met the weights differently.
            return False
    if "lambda" in needed and "lambda" not in large.terms:
        # The common-factor restriction turns a Durbin model into an error model.
        lags = {
            f"lag.{name}"
            for name in small.design.names
            if name != "Intercept" or not small.design.m.has_constant_row_sums
        }
        needed = needed - {"lambda"} | {"rho"} | lags
    return needed <= set(large.terms)


def lr_test(first: Estimates, second: Estimates) -> TestResult:
    """Twice the gain in log-likelihood from the fit with fewer parameters to the one with more."""
    _check_same_sample(first, second)
    small, large = sorted((first, second), key=lambda fit: fit.n_params)
    if math.isnan(small.llf + large.llf):
        raise OptionError("A likelihood ratio needs two fits by maximum likelihood or least squares.")
    if (
        len(
            {
                getattr(getattr(fit, "specification", None), "lee_yu", False) and fit.effects
                for fit in (small, large)
                if isinstance(fit, Fit)
            }
        )
        > 1
    ):
        raise OptionError(
            "Lee and Yu's likelihood is that of transformed data. Compare fits with the same effects and lee_yu."
        )
    statistic, df = 2 * (large.llf - small.llf), large.n_params - small.n_params
    if df and is_nested(small, large):
        return TestResult.chi2("Likelihood ratio", statistic, df)
    note = warn(
        f"The {small.estimator} and {large.estimator} fits are not nested, so the ratio is "
        "not χ². Compare their AIC instead."
    )
    return (
        TestResult.chi2("Likelihood ratio", statistic, df, (note,))
        if df
        else TestResult("Likelihood ratio", statistic, 0, math.nan, notes=(note,))
    )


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
    spread = (fixed.cov_params().loc[shared, shared] - random.cov_params().loc[shared, shared]).to_numpy()
    scale = fixed.bse[shared].to_numpy()
    notes = (
        ()
        if np.linalg.eigvalsh(spread / np.outer(scale, scale)).min() > 0
        else (
            warn(
                "The difference of the covariances is not positive definite, so the Hausman statistic is "
                "unreliable. Its absolute value is given."
            ),
        )
    )
    return TestResult.chi2("Hausman", abs(quadratic_form(gap, spread)), len(shared), notes)
