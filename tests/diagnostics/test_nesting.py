"""Which fits a likelihood ratio may compare, and which likelihoods a comparison shows."""

import numpy as np
import pytest

import spreplicate as sp
from tests.support import PANEL, SIMULATED, close, draw_from, quietly, random_weights

pytestmark = quietly
W, OTHER = random_weights(1), random_weights(2)
DATA = draw_from(W, 1, 0.3, 0.3, periods=4, responses=2)
SHUFFLED = DATA.sample(frac=1, random_state=0)


def fit(estimator, formula=SIMULATED, data=DATA, w=W, **options):
    return getattr(sp, estimator)(formula, data, w, **PANEL, **options)


RANDOM, KKP = {"effects": "random"}, {"effects": "random", "error_form": "kkp"}
PAIRS = {
    "least squares in a lag": (True, lambda: (fit("ols"), fit("sar"))),
    "no weights, other rows": (True, lambda: (sp.ols(SIMULATED, SHUFFLED), fit("sar", effects="unit"))),
    "reordered weights": (True, lambda: (fit("sar", w=W.take(np.arange(30)[::-1])), fit("sdm"))),
    "a sum of regressors": (True, lambda: (fit("ols", "y ~ I(x1 + x2)"), fit("ols"))),
    "dummies in effects": (True, lambda: (fit("ols", "y ~ x1 + C(period)"), fit("ols", effects="twoway"))),
    "held in free": (True, lambda: (fit("sar", fixed={"rho": 0.2}), fit("sar"))),
    "held at 0": (True, lambda: (fit("ols"), fit("sac", fixed={"lambda": 0}))),
    "held alike": (True, lambda: (fit("sem", fixed={"lambda": 0.2}), fit("sac", fixed={"lambda": 0.2}))),
    "common factor": (True, lambda: (fit("sem", effects="twoway"), fit("sdm", effects="twoway"))),
    "common factor, kkp": (True, lambda: (fit("sem", **KKP), fit("sdm", **RANDOM))),
    "common factor, binary": (True, lambda: (fit("sem", w=W.with_style("B")), fit("sdm", w=W.with_style("B")))),
    "time in twoway": (True, lambda: (fit("sem", effects="time"), fit("sem", effects="twoway"))),
    "pooled in random": (True, lambda: (fit("sem"), fit("sem", **RANDOM))),
    "both after Lee and Yu": (True, lambda: [fit(name, effects="unit", lee_yu=True) for name in ("sar", "sac")]),
    "least squares on Wy": (True, lambda: (fit("ols"), fit("ols_wy"))),
    "held elsewhere": (False, lambda: (fit("ols"), fit("sac", fixed={"lambda": -0.9}))),
    "held differently": (False, lambda: (fit("sem", fixed={"lambda": 0.1}), fit("sac", fixed={"lambda": 0.2}))),
    "theta held": (False, lambda: (fit("ols"), fit("sar", **RANDOM, fixed={"theta": 0.5}))),
    "common factor, baltagi": (False, lambda: (fit("sem", **RANDOM), fit("sdm", **RANDOM))),
    "common factor, a lag short": (False, lambda: (fit("sem"), fit("sdm", durbin=["x1"]))),
    "common factor, binary with time effects": (
        False,
        lambda: [fit(name, w=W.with_style("B"), effects="time") for name in ("sem", "sdm")],
    ),
    "two error forms": (False, lambda: (fit("sem", **KKP), fit("sac", **RANDOM))),
    "other weights": (False, lambda: (fit("sar", w=OTHER), fit("sac"))),
    "other error weights": (False, lambda: (fit("sem"), fit("sac", m=OTHER))),
    "other values under one name": (False, lambda: (fit("ols", data=DATA.assign(x1=DATA["y2"])), fit("sar"))),
    "time in unit": (False, lambda: (fit("ols", effects="time"), fit("ols", effects="unit"))),
    "random in fixed": (False, lambda: (fit("sar", **RANDOM), fit("sar", effects="unit"))),
    "demeaned first": (False, lambda: (fit("sar"), fit("sar", effects="time", demean_first=True))),
    "Wy without its Jacobian": (False, lambda: (fit("ols_wy"), fit("sdm"))),
    "as many parameters": (False, lambda: (fit("sar"), fit("sem"))),
}


@pytest.mark.parametrize("pair", PAIRS)
def test_nesting_follows_the_specifications(pair):
    is_nested, fits = PAIRS[pair]
    small, large = fits()
    for test in (sp.lr_test(small, large), sp.lr_test(large, small)):
        assert np.isfinite(test.pvalue) == is_nested == (not any("not nested" in note for note in test.notes))
        assert not test.statistic < 0
    if is_nested:
        close([test.statistic, test.df], [2 * (large.llf - small.llf), large.n_params - small.n_params])


def test_a_larger_fit_short_of_its_maximum_gets_no_pvalue():
    test = sp.lr_test(fit("sar"), fit("sac", stopped_at={"lambda": -0.95}))
    assert np.isnan([test.statistic, test.pvalue]).all() and "not at its maximum" in test.notes[0]


@pytest.mark.parametrize(
    ("small", "large", "is_nested"),
    [
        ({"spatial": None}, {"equal": ["rho"]}, True),
        ({"equal": ["rho", "x1"]}, {"equal": ["rho"]}, True),
        ({"equal": ["x1", "x2"]}, {"equal": ["rho"]}, False),
        ({"spatial": None}, {"fixed": {("y", "rho"): 0.3}}, False),
        ({"fixed": {("y", "rho"): 0.3, ("y2", "rho"): 0.3}}, {"equal": ["rho"]}, True),
        ({"equal": ["rho"], "spatial": "lag"}, {"spatial": "error"}, False),
    ],
)
def test_a_system_is_nested_if_it_obeys_the_others_restrictions(small, large, is_nested):
    data = DATA[DATA["period"] == 0]
    fits = [sp.sur([SIMULATED, "y2 ~ x1 + x2"], data, W, **{"spatial": "lag", **own}) for own in (small, large)]
    assert ("not nested" not in " ".join(sp.lr_test(*fits).notes)) == is_nested


def test_compare_shows_only_likelihoods_that_can_be_compared():
    plain, transformed = fit("ols", effects="unit"), [fit(name, effects="unit", lee_yu=True) for name in ("sar", "sem")]
    mixed, alike = sp.compare([plain, *transformed]), sp.compare(transformed)
    assert f"{plain.aic:.2f}" in mixed and f"{transformed[0].aic:.2f}" not in mixed and "Lee and Yu" in mixed
    assert f"{transformed[0].aic:.2f}" in alike and "left out" not in alike
    assert f"{fit('ols_wy').aic:.2f}" not in sp.compare([fit("sar"), fit("ols_wy")])
    assert "different responses" in sp.compare([plain, fit("ols", "y2 ~ x1")])
