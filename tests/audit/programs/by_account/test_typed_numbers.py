"""R's numbers for the programs that cannot be run here, each under the one account that should give them."""

import pytest

from spreplicate.audit.judge.evidence import assess
from spreplicate.audit.programs import eviews, spss, stata
from spreplicate.audit.read.claims import Claim
from tests.audit.programs import test_eviews, test_spss, test_stata, typed
from tests.audit.programs.by_account.accounts import CIGARETTES, COLUMBUS, plain, under
from tests.support import quietly

pytestmark = quietly
# For each case, the account and any option that some of its numbers need
EVIEWS = {
    "White's errors": ("EViews, White's errors",),
    "fixed effects, older": ("EViews, older versions",),
    "White period": ("EViews", "white_period"),
    "White cross-section": ("EViews", "white_cross_section"),
    "random effects": ("EViews", "unweighted_statistics"),
    "variance components": ("EViews, variance components",),
}
SPSS = {"explore": ("SPSS, with Lilliefors's correction",)}
STATA = {"regress, robust": "regress, robust, HC1", "spregress, gs2sls": "spregress, gs2sls, homoskedastic"}


def not_given(outcome, numbers):
    claims = [Claim.of("main", *number.split(","), "", "") for number in numbers.split()]
    found = assess(outcome.lab, outcome.recipe, claims, with_bounds=False)
    return {(*claim.cell, claim.printed) for claim, item in found.items() if not item.within_bound}


def check(program, case, label, *options):
    inputs, model, numbers = case
    base = plain(COLUMBUS if inputs == typed.COLUMBUS else CIGARETTES, **model)
    as_it_is, with_options = (not_given(under(program, label, base, *own), numbers) for own in ((), options))
    assert not as_it_is & with_options and bool(as_it_is) == bool(options)


@pytest.mark.parametrize("name", test_eviews.CASES)
def test_the_numbers_of_eviews_follow(name):
    check(eviews, test_eviews.CASES[name], *EVIEWS.get(name, ["EViews"]))


@pytest.mark.parametrize("name", test_spss.CASES)
def test_the_numbers_of_spss_follow(name):
    check(spss, test_spss.CASES[name], *SPSS.get(name, ["SPSS"]))


@pytest.mark.parametrize("name", test_stata.CASES)
def test_the_numbers_of_stata_follow(name):
    sample, numbers = test_stata.CASES[name]
    outcome = under(stata, STATA.get(name, name), plain(COLUMBUS, sample.estimator, **sample.stated))
    assert not not_given(outcome, numbers)


def test_eviews_weighted_and_unweighted_statistics_are_kept_apart():
    base = plain(CIGARETTES, "ols", effects="random")
    assert not not_given(under(eviews, "EViews", base), "r2,,0.437429 sse,,0.492446 durbin_watson,,0.887441")
    unweighted = under(eviews, "EViews", base, "unweighted_statistics")
    assert not not_given(unweighted, "r2,,0.296904 sse,,9.957047 durbin_watson,,0.043890")
