"""Quantities of Glejser's test, of Breusch and Godfrey's, and of the score tests of a panel's effects."""

from collections.abc import Callable
from functools import partial

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.tests import Test, readers_of
from spreplicate.audit.compute.terms import match_term
from spreplicate.diagnostics.auxiliary import breusch_godfrey, glejser
from spreplicate.diagnostics.effects_lm import EFFECTS_LM_TESTS, effects_lm_tests
from spreplicate.errors import OptionError
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult


def pooled_fit(outcome: Outcome) -> Fit:
    """The pooled regression, on which some tests run whichever model they are printed beside."""
    estimator = "slx" if outcome.fit.design.lagged else "ols"
    return outcome.but(estimator=estimator, effects=None, components=None, method=None, vcov=None).single


def effects_lm_test(name: str, outcome: Outcome, term: str) -> TestResult:
    fit = pooled_fit(outcome)
    return outcome.lab.once("test", (effects_lm_tests, fit), lambda: effects_lm_tests(fit))[name]


def _glejser(outcome: Outcome, term: str) -> TestResult:
    """The F test or, for a term, its t test."""
    tests = outcome.once(glejser, lambda: glejser(outcome.single))
    if not term:
        return tests["glejser"]
    regressors = [key.removeprefix("glejser:") for key in tests if key != "glejser"]
    return tests[f"glejser:{match_term(outcome.recipe.reporting.terms.get(term, term), regressors)}"]


def order_of(outcome: Outcome, term: str) -> int:
    """The number of lags that a term states. Without one it is R's: 1, or a panel's number of periods."""
    if term and not term.isdecimal():
        raise OptionError(f'The term of the Breusch-Godfrey test is its number of lags, not "{term}".')
    return int(term) if term else len(outcome.single.design.y)


def _breusch_godfrey(outcome: Outcome, term: str) -> TestResult:
    return breusch_godfrey(outcome.single, order=order_of(outcome, term))


_TESTS: dict[str, Test] = {
    "glejser": _glejser,
    "breusch_godfrey": _breusch_godfrey,
    **{name: partial(effects_lm_test, name) for name in EFFECTS_LM_TESTS},
}
READERS: dict[str, Callable[[Outcome, str], float]] = {
    quantity: read for name, test in _TESTS.items() for quantity, read in readers_of(name, test).items()
}
