"""R's lm and errorsarlm with case weights. Most of the tests that follow them take the residuals unweighted."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import special

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.columns import SUMMARIES
from spreplicate.audit.compute.quantities.tests import TESTS, readers_of
from spreplicate.audit.programs.program import Account, convention, fault
from spreplicate.diagnostics import normality
from spreplicate.diagnostics.inputs import root_weights
from spreplicate.diagnostics.moran import moran
from spreplicate.diagnostics.residuals import breusch_pagan
from spreplicate.numerics.dependence import LM_STATISTICS, trace_sum
from spreplicate.numerics.linear import regress
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult

_OF_NORMALITY = {
    "shapiro_wilk": normality.shapiro_wilk,
    "jarque_bera": normality.jarque_bera,
    "anderson_darling": normality.anderson_darling,
    "lilliefors": normality.lilliefors,
    "ks": normality.kolmogorov_smirnov,
}


def _unweighted(outcome: Outcome) -> Fit:
    """The fit with what R's residuals() gives in the place of its own residuals."""
    fit = outcome.single
    return replace(fit, innovations=fit.innovations / root_weights(fit))


def _summary(name: str, outcome: Outcome, term: str) -> float:
    return float(SUMMARIES[name](_unweighted(outcome).innovations[0]))


def _of_unweighted(name: str, test: Callable[[Fit], TestResult], outcome: Outcome, term: str) -> TestResult:
    return TESTS[name](outcome, term) if term else test(_unweighted(outcome))


def _moran_test(outcome: Outcome, term: str) -> TestResult:
    reporting = outcome.recipe.reporting
    test = partial(moran, method=reporting.moran_method or "randomisation", alternative=reporting.alternative)
    return _of_unweighted("moran", test, outcome, term)


def _bptest(studentised: bool | None, outcome: Outcome, term: str) -> TestResult:
    """lmtest's after lm, and spatialreg's after errorsarlm. None takes the form that the recipe names."""
    studentised = outcome.recipe.reporting.studentised if studentised is None else studentised
    if "lambda" in outcome.fit.terms:
        return breusch_pagan(_unweighted(outcome), studentised=studentised)
    return breusch_pagan(outcome.single, studentised=studentised, as_frequencies=True)


def _lm_test(name: str, outcome: Outcome, term: str) -> TestResult:
    """The usual formulas on unweighted data, but with the weighted fit's (X'DX)⁻¹ where (X'X)⁻¹ belongs."""
    fit = _unweighted(outcome)
    x, residuals, matrix = fit.design.x[0], fit.innovations[0], fit.design.w.sparse
    variance, lagged_fit, traces = np.mean(residuals**2), matrix @ (x @ fit.beta), trace_sum(matrix)
    inverse_gram, loading = regress(root_weights(fit).T * x, residuals).inverse_gram, x.T @ lagged_fit
    error, extra = residuals @ (matrix @ residuals) / variance, residuals @ lagged_fit / variance
    extra_variance = (lagged_fit @ lagged_fit - loading @ inverse_gram @ loading) / variance
    lm_lag, lm_error = (error + extra) ** 2 / (traces + extra_variance), error**2 / traces
    robust_lag = extra**2 / extra_variance
    values = (lm_lag, lm_error, robust_lag, lm_error + robust_lag - lm_lag, lm_error + robust_lag)
    statistic, df = float(values[LM_STATISTICS.index(name)]), 2 if name == "sarma" else 1
    return TestResult(name, statistic, df, float(special.chdtrc(df, max(statistic, 0))))


UNWEIGHTED_RESIDUALS = convention(
    "unweighted_residuals",
    "The residuals are not scaled by the case weights",
    readers={f"resid_{name}": partial(_summary, name) for name in SUMMARIES},
)
UNWEIGHTED_VARIANCE = convention(
    "bptest_case_weights",
    "The Breusch-Pagan test is of the residuals' variance before they are scaled by the case weights",
    readers=readers_of("breusch_pagan", partial(_bptest, None)) | readers_of("koenker_bassett", partial(_bptest, True)),
)
UNWEIGHTED_NORMALITY = convention(
    "normality_of_unweighted",
    "Normality is tested on residuals that are not scaled by the case weights",
    readers={
        quantity: read
        for name, test in _OF_NORMALITY.items()
        for quantity, read in readers_of(name, partial(_of_unweighted, name, test)).items()
    },
)
UNWEIGHTED_MORAN = convention(
    "moran_of_unweighted",
    "Moran's I is of residuals that are not scaled by the case weights",
    readers=readers_of("moran", _moran_test),
)
LM_WITHOUT_WEIGHTS = fault(
    "spdep_lm_case_weights",
    "spdep's LM tests do not allow for case weights",
    "They take the unweighted residuals and regressors, beside the weighted fit's inverse of X'X. All but the plain "
    "error test then change with the unit of the weights, and can be negative.",
    readers={
        quantity: read for name in LM_STATISTICS for quantity, read in readers_of(name, partial(_lm_test, name)).items()
    },
)


def account(outcome: Outcome) -> Account:
    conventions, options = (UNWEIGHTED_RESIDUALS, UNWEIGHTED_VARIANCE), (UNWEIGHTED_NORMALITY, UNWEIGHTED_MORAN)
    if "lambda" in outcome.fit.terms:
        return Account("errorsarlm", conventions, options)
    return Account("lm", conventions, options, (LM_WITHOUT_WEIGHTS,))
