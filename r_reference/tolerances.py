"""The one table of tolerances, and the cases in which R is not the last word. docs/parity.md describes both.

It holds us to R in the parity tests, and R to its own stored values in the driver's check.
"""

from fnmatch import fnmatch
from typing import NamedTuple


class Tolerance(NamedTuple):
    size: float
    reason: str
    absolute: bool = False


EXACT = Tolerance(0, "counts and positions")
CLOSED_FORM = Tolerance(1e-9, "a closed form")
SEARCH = Tolerance(1e-6, "it follows from a search on each side; sharpen.R finishes R's")
SEARCH_ERRORS = Tolerance(1e-5, "tests and numerical derivatives at the end of a search")
UNSHARPENED = Tolerance(2e-5, "left alone, R's search ends where the function is flat to rounding")
SUBTRACTED = Tolerance(2e-8, "R subtracts nearly equal quadratic forms, and repeats only to 1e-9 under another BLAS")
PERMUTED = Tolerance(0.015, "two independent sets of 19,999 permutations: three standard errors", True)
PROBED = Tolerance(1e-3, "above 400 units some traces are probed, to this stated accuracy")
PROBED_SQUARE = Tolerance(2e-3, "the square of a ratio with a probed standard error")

# The first pattern that fits "suite:case:quantity:key" applies.
RULES = {
    "*:counts:*": EXACT,
    "*:links:*": EXACT,
    "*:influential:*": EXACT,
    "*:pvalues:*": CLOSED_FORM,
    **dict.fromkeys(("*:moran_permutation:*", "*:local_permutation:*", "*:rw_test:*"), PERMUTED),
    "*:lee_drawn_variance:*": Tolerance(0.04, "the variance of 19,999 draws is good to about 1.2%"),
    "*:lilliefors:pvalue": Tolerance(0.02, "above 0.1 R fits a polynomial where we simulate", True),
    "*:kolmogorov_smirnov:pvalue": Tolerance(5e-5, "R cuts the asymptotic series after one term below z = 1", True),
    "*:shapiro_wilk:*": Tolerance(1e-6, "both use Royston's approximation, with constants of different precision"),
    "*:lr_test:*": SEARCH,
    "sur_spsur:sur/*": Tolerance(2e-5, "spsur stops when the log-likelihood gains less than 1e-7"),
    **dict.fromkeys(("diagnostics:*lm_*", "diagnostics:*:sarma:*", "panel_tests:lm_tests/*"), SUBTRACTED),
    **dict.fromkeys(
        ("bootstrap*statistic=*lm_*", "instrumental:*:anselin_kelejian:*", "*:durbin_lm_tests/*"), SUBTRACTED
    ),
    "likelihood:ols/*": CLOSED_FORM,
    "likelihood:slx/*:impacts_se:*": Tolerance(1e-7, "R differentiates numerically"),
    "likelihood:slx/*": CLOSED_FORM,
    "likelihood:*/boston/*:bse:*": PROBED,
    "likelihood:*/boston/*:wald:*": PROBED_SQUARE,
    "likelihood:*/boston/*:lm_residual:*": PROBED_SQUARE,
    "*:llf:*": CLOSED_FORM,
    "likelihood:*:wald:*": SEARCH_ERRORS,
    "likelihood:*": SEARCH,
    "defaults:ols/*": CLOSED_FORM,
    "defaults:*": UNSHARPENED,
    "large:*": SEARCH,
    "inference:ols*": CLOSED_FORM,
    "inference:*:simulated_se:*": Tolerance(0.03, "medians of independent runs of 3,000 draws, each good to about 1%"),
    "inference:*": SEARCH,
    "prediction:*": SEARCH,
    "instrumental:s2sls/*": CLOSED_FORM,
    "instrumental:*": SEARCH,
    "heteroskedastic:*": SEARCH,
    "two_step:*": SEARCH,
    "robust:*": SEARCH,
    "panel_plain:*method=ml*": SEARCH,
    "panel_splm:*:curvature_se:*": SEARCH_ERRORS,
    "panel_splm:*": SEARCH,
    "lee_yu:*": SEARCH,
    "panel_tests:hausman/*": SEARCH_ERRORS,
    "panel_tests:*:clm_*": SEARCH,
    "panel_dense:*:curvature_se:*": SEARCH_ERRORS,
    "panel_dense:*": SEARCH,
    "bootstrap*:bootstrap/*": SEARCH,
    "case_weights:*:lm_tests:*": SUBTRACTED,
    "case_weights:*:nagelkerke:*": SEARCH,
    "sur_dense:*": SEARCH,
    "specification:sdm/*": SEARCH,
    **dict.fromkeys(("*:curvature_se:*", "*:dense_bse:*", "*:dense_bsjk_*"), SEARCH_ERRORS),
    **dict.fromkeys(("sandwiches:s*em/*", "regimes:s*", "processes:*", "unbalanced:s*", "dynamic:*"), SEARCH),
    **dict.fromkeys(("panel_moments:g*", "panel_serial:*"), SEARCH),
    "*": CLOSED_FORM,
}

# R stops on a lower peak. The test is then that we equal it at its estimates, and are higher at ours.
LOWER_PEAKS = (
    "likelihood:sac/java/island",
    "panel_splm:sar/avidati/binary/effects=random/*log_y",
    "sur_spsur:sur/java/row/spatial=both",
)


class Exclusion(NamedTuple):
    reason: str
    # Where the same quantity of the same model is compared: a suite, and what its case adds to the name
    suite: str
    suffix: str = ""


_LOWER_PEAK = "R stops on a lower peak"
_NOT_INFORMATION = "spsur's standard errors with lambda are not those of the information matrix"
# R's numbers that ours are not compared with
NOT_COMPARED = {
    f"{LOWER_PEAKS[0]}:*": Exclusion(_LOWER_PEAK, "likelihood", "/started"),
    f"{LOWER_PEAKS[1]}:*": Exclusion(_LOWER_PEAK, "panel_splm", "/started"),
    f"{LOWER_PEAKS[2]}:*": Exclusion(_LOWER_PEAK, "sur_dense"),
    "sur_spsur:*:llf:*": Exclusion("spsur evaluates the likelihood at a Σ divided by N - 1", "sur_dense"),
    "sur_spsur:*spatial=error:errors:*": Exclusion(_NOT_INFORMATION, "sur_dense"),
    "sur_spsur:*spatial=both:errors:*": Exclusion(_NOT_INFORMATION, "sur_dense"),
}
# No number of a package, but dense R's likelihood at spsur's estimates. It has a test of its own.
AT_ESTIMATES = "dense_llf_at_estimates"


def tolerance(address):
    return next(rule for pattern, rule in RULES.items() if fnmatch(address, pattern))


def is_compared(address):
    return f":{AT_ESTIMATES}:" not in address and not any(fnmatch(address, pattern) for pattern in NOT_COMPARED)


# An estimate near 0 is judged against its standard error.
ERRORS_OF = {"params": ("bse", "curvature_se"), "impacts": ("impacts_se",), "coefficients": ("errors",)}
# These hold many values of one kind, so each is judged against the largest.
VECTORS = (
    "resid",
    "predict_",
    "new_",
    "random_effects",
    "fixed_effects",
    "draws",
    "second_level",
    "refits",
    "spatialreg_impacts",
)
# A test statistic is judged against 1, and a p-value against 1e-6 since R computes small ones as 1 - cdf.
STATISTICS = ("wald", "lr", "lm_", "robust_lm_", "hausman")


def _floor(reference, quantity, key):
    if key == "pvalue":
        return 1e-6
    if quantity.startswith(VECTORS):
        return max(map(abs, reference[quantity].values()))
    errors = [reference.get(name, {}).get(key) for name in ERRORS_OF.get(quantity, ())]
    return max(
        [*filter(None, errors), 1 if quantity.startswith(STATISTICS) else 1e-9 if quantity != "params" else 1e-300]
    )


def gap_between(value, reference, quantity, key, allowed):
    """How far a value lies from R's, on the scale that the tolerance is meant for."""
    theirs = reference[quantity][key]
    return abs(value - theirs) / (1 if allowed.absolute else max(abs(theirs), _floor(reference, quantity, key)))
