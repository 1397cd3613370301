"""R's plm, and the tests that splm runs on its fits."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.auxiliary import order_of, pooled_fit
from spreplicate.audit.compute.quantities.columns import panel_shape
from spreplicate.audit.compute.quantities.tests import TESTS, slopes_of, twin_effects, wald_of
from spreplicate.audit.compute.recipe import LEAST_SQUARES
from spreplicate.audit.programs import panels, robust_errors
from spreplicate.audit.programs.program import Account, Program, convention, fault
from spreplicate.diagnostics.auxiliary import as_series, lagged_residuals_test, without_effects
from spreplicate.diagnostics.bsk import bsk_tests, standardised_bsk_tests
from spreplicate.diagnostics.residuals import breusch_pagan, durbin_watson_pvalue
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.unbalanced import UnbalancedFit


def _residuals(fit: Fit) -> FloatArray:
    return fit.innovations if isinstance(fit, UnbalancedFit) else without_effects(fit, panels.remainder(fit))


def _total(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    y = fit.dummies.whiten(fit.design.y.T) if isinstance(fit, UnbalancedFit) else without_effects(fit, fit.design.y)
    return float(np.var(y) * y.size)


def _r2(outcome: Outcome, term: str) -> float:
    if outcome.single.effects == "pooled":
        return outcome.standard("r2")
    return 1 - outcome.own("sse") / outcome.own("ss_total")


def _adjusted_r2(outcome: Outcome, term: str) -> float:
    return 1 - (1 - outcome.own("r2")) * (outcome.fit.nobs - 1) / outcome.own("df_resid")


def _wald_f(outcome: Outcome, term: str) -> TestResult:
    """Every covariance of plm's counts as clustered: Driscoll and Kraay's by period, and White's by unit."""
    fit = outcome.single
    if term or not fit.sandwich_options:
        return TESTS["f"](outcome, term)
    periods, units = panel_shape(fit.design)
    by_period = fit.sandwich_options["vcov"] == "driscoll_kraay"
    by_period = by_period or fit.sandwich_options.get("cluster") == fit.design.layout.time
    slopes = slopes_of(outcome)
    df = (len(slopes), (periods if by_period else units) - 1)
    return TestResult.f("F", wald_of(outcome, slopes).statistic / len(slopes), df)


def _series(outcome: Outcome) -> tuple[FloatArray, FloatArray]:
    """The transformed regressors and residuals, with the units' series end to end in the order of their ids."""
    return outcome.once(_series, lambda: as_series(outcome.single, panels.sorted_units(outcome.single)))


def _durbin_watson_p(outcome: Outcome, term: str) -> float:
    return durbin_watson_pvalue(outcome.own("durbin_watson"), _series(outcome)[0])


def _breusch_godfrey(outcome: Outcome, term: str) -> TestResult:
    return lagged_residuals_test(*_series(outcome), order_of(outcome, term))


def _total_share_removed(outcome: Outcome, term: str) -> float:
    return outcome.own("theta") + outcome.own("theta_time") - (1 - outcome.standard("theta_total"))


def _theta(outcome: Outcome, term: str) -> float:
    return 1 - outcome.standard("theta_time" if outcome.family == "random_time" else "theta")


def _other_effects(outcome: Outcome, term: str) -> Outcome:
    """Where the periods are too few for random effects of their own, an author can only have used the units'."""
    twin = panels.twin(outcome, **twin_effects(outcome))
    return panels.other_effects(outcome, term) if term or twin.refusal("n") else twin


def _bsk(outcome: Outcome) -> dict[str, TestResult]:
    fit = pooled_fit(outcome)
    return outcome.lab.once("bsk", fit, lambda: bsk_tests(fit) | standardised_bsk_tests(fit))


def _doubled_tail(test: TestResult, statistic: float) -> TestResult:
    return replace(test, statistic=statistic, pvalue=float(2 * special.ndtr(-statistic)))


def _as_bsktest(name: str, outcome: Outcome, term: str) -> TestResult:
    test = _bsk(outcome)[name]
    if name == "lm_joint":
        return test
    return _doubled_tail(test, abs(test.statistic) if name.startswith("clm") else test.statistic)


def _misplaced_bracket(name: str, outcome: Outcome, term: str) -> TestResult:
    test = _bsk(outcome)[name]
    return _doubled_tail(test, test.statistic / (pooled_fit(outcome).nobs - len(pooled_fit(outcome).terms) + 2))


def absolute_hausman(first: Fit, second: Fit) -> TestResult:
    statistic, df = panels.hausman_contrast(first, second, spatial=False)
    return TestResult.chi2("Hausman", abs(statistic), df)


_BSK_NAMES = ("lm_mu", "lm_lambda", "lm_joint", "clm_mu", "clm_lambda", "slm_mu", "slm_lambda")
BSKTEST = convention(
    "bsktest",
    "bsktest prints the size of a conditional statistic, and twice the upper tail as a p-value",
    readers=panels.test_readers({f"bsk_{name}": partial(_as_bsktest, name) for name in _BSK_NAMES}),
)
MISPLACED_BRACKET = fault(
    "bsktest_bracket",
    "Up to version 1.3, splm's standardised BSK tests multiply the variance by n - k + 2 where they should divide",
    "The statistics come out n - k + 2 times too small, so they almost never reject.",
    readers=panels.test_readers({f"bsk_{name}": partial(_misplaced_bracket, name) for name in _BSK_NAMES[-2:]}),
)
_OF_SUMMARY = {**panels.residual_readers(_residuals), "ss_total": _total, "r2": _r2, "adj_r2": _adjusted_r2}
ON_TRANSFORMED = convention(
    "measures_on_transformed",
    "R², the sums of squares and the residuals are those of the demeaned data",
    readers={
        **_OF_SUMMARY,
        "durbin_watson": lambda outcome, term: panels.durbin_watson(
            _residuals(outcome.single)[:, panels.sorted_units(outcome.single)].T.ravel()
        ),
        "durbin_watson_p": _durbin_watson_p,
        **panels.test_readers({"breusch_godfrey": _breusch_godfrey}),
    },
)
ON_UNBALANCED = replace(ON_TRANSFORMED, key="measures_on_unbalanced", readers=_OF_SUMMARY)
SUPPLIED_VCOV = convention(
    "f_with_vcov",
    "F is the Wald test with the covariance given to summary, on a degree of freedom fewer than there are clusters",
    readers=panels.test_readers({"f": _wald_f}),
)
ON_POOLED = convention(
    "tests_on_pooled",
    "bptest runs on the pooled regression",
    readers=panels.test_readers(
        {
            "breusch_pagan": lambda outcome, term: breusch_pagan(
                pooled_fit(outcome), studentised=outcome.recipe.reporting.studentised
            ),
        }
    ),
)
SHARE_REMOVED = convention(
    "theta_as_share_removed",
    "θ is the share of each unit's mean that is taken out",
    readers={
        "theta": _theta,
        "theta_time": lambda outcome, term: 1 - outcome.standard("theta_time"),
        "theta_total": _total_share_removed,
    },
)
OLD_ADJUSTED_R2 = convention(
    "adjusted_by_share",
    "Adjusted R² is R² times the share of the degrees of freedom that is left, as in early versions of plm",
    readers={"adj_r2": lambda outcome, term: outcome.own("r2") * outcome.own("df_resid") / outcome.fit.nobs},
)
BY_T = convention("p_from=t", "Inference under random effects is by t, as in early versions of plm", p_from="t")
HAUSMAN = panels.hausman_variants(
    "hausman_on_slopes", "Hausman's test is on the slopes alone", _other_effects, absolute_hausman
)
ML_INFERENCE = (
    convention("variance_divisor=n", "The residual variance divides by n", variance_divisor="n"),
    convention("p_from=z", "Inference is by z", p_from="z"),
)
_OF_BALANCED = (
    ON_TRANSFORMED,
    ON_POOLED,
    BSKTEST,
    panels.LM_ON_TRANSFORMED,
    panels.PLAIN_EFFECTS,
    SHARE_REMOVED,
    HAUSMAN[0],
)


def accounts(outcome: Outcome) -> Iterator[Account]:
    recipe = outcome.recipe
    if not recipe.is_panel or recipe.model.estimator not in LEAST_SQUARES or recipe.setting("method") == "ml":
        return
    is_balanced = outcome.family != "unbalanced"
    own = (*(_OF_BALANCED if is_balanced else (ON_UNBALANCED,)), *robust_errors.of_demeaned_data(recipe))
    options, faults = (OLD_ADJUSTED_R2, BY_T), (MISPLACED_BRACKET,) if is_balanced else ()
    yield Account("plm", own, options, faults)
    if outcome.single.sandwich_options:
        yield Account("plm, summary with vcov", (*own, SUPPLIED_VCOV), options, faults)
    if recipe.model.effects == "pooled" and is_balanced:
        yield Account("spml", (*own, *ML_INFERENCE))


PROGRAM = Program(
    "splm",
    "R's splm and plm",
    (r"\bplm\(formula", r"[Bb]alanced Panel: n ?=", r"Baltagi, Song and Koh"),
    accounts,
    (BSKTEST, panels.PLAIN_EFFECTS),
    families=("random_time", "random_twoway", "unbalanced"),
)
