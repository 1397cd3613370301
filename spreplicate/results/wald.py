"""The one way from a Wald form to a test, and the words for a covariance that is singular or indefinite."""

import math
from collections.abc import Sequence

from spreplicate.arrays import FloatArray
from spreplicate.errors import listing
from spreplicate.numerics.wald import WaldForm, inertia
from spreplicate.results.hypothesis import TestResult

IGNORES_SANDWICH = (
    'Only Wald tests use vcov="{}". Tests from sums of squares, likelihoods or scores still assume independent '
    "errors of one variance."
)
_FLAT_KERNEL = "A wide or flat kernel does this. Try a narrower one, or the triangular or Parzen kernel."
_MARKERS = "a term that marks one observation, cluster or period"


def wald_result(name: str, form: WaldForm, *, signed: bool = False) -> TestResult:
    """`signed` keeps the statistic of an indefinite covariance, as programs do for Hausman's contrast."""
    if form.is_indefinite and not signed:
        return untestable(name, form.size, "their covariance is not positive definite")
    if math.isnan(form.statistic):
        return untestable(name, form.size, f"their covariance is singular, with rank {form.rank} of {form.size}")
    test = TestResult.chi2(name, form.statistic, form.rank)
    if form.rank < form.size:
        return test.noting(
            f"The covariance is singular: the estimates obey {form.size - form.rank} of the {form.size} restrictions "
            "by construction, so only the rest are tested."
        )
    return test


def untestable(name: str, count: int, reason: str) -> TestResult:
    return TestResult.chi2(name, math.nan, count, (f"The restrictions cannot be tested: {reason}.",))


def covariance_cautions(covariance: FloatArray, vanished: Sequence[str], vcov: str | None) -> tuple[str, ...]:
    """`covariance` is that of the terms whose variance is not 0, and `vcov` the kind of sandwich, if it is one."""
    cautions = []
    if vanished:
        cautions.append(
            f"{listing(vanished)}: the robust variance is zero but for rounding, so there is no standard error. "
            f"The residuals sum to 0 under {_MARKERS}. Use another vcov for such terms."
        )
    positive, negative = inertia(covariance)
    if negative:
        cause = _FLAT_KERNEL if vcov == "hac" else "The estimates may not be at a peak, or are barely identified."
        cautions.append(
            "The covariance of the estimates is not positive definite. A negative variance gives no standard error "
            f"or test, the others are doubtful, and simulations leave the negative part out. {cause}"
        )
    elif vcov is not None and positive < len(covariance):
        cautions.append(
            f"The robust covariance is singular, with rank {positive} for {len(covariance)} terms, so no more "
            f"restrictions than that can be tested together. There are too few clusters or periods, or {_MARKERS}, "
            "whose standard error is then too small."
        )
    return tuple(cautions)
