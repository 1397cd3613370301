"""Wald statistics from singular, indefinite and badly scaled covariances, and tests that meet a fit's sandwich."""

from dataclasses import replace

import numpy as np
import pytest

import spreplicate as sp
from tests.support import PANEL, SIMULATED, draw_from, quietly, random_weights

pytestmark = quietly
W = random_weights(2, 36)
UNITS = [1e-13, 1.0, 1e13]
FLAT_KERNEL = {"vcov": "hac", "hac_coordinates": ["east", "north"], "hac_kernel": "rectangular", "hac_cutoff": 5.1}


def table(periods=1, unit=1.0):
    data, place = draw_from(W, 1, periods=periods, responses=2), np.tile(np.arange(W.n), periods)
    columns = {"third": place % 3, "half": place % 2, "east": place % 6, "north": place // 6, "wave": data["period"]}
    return data.assign(**columns, x2=unit * data["x2"])


def assert_untestable(test, words):
    assert np.isnan(test.statistic) and np.isnan(test.pvalue)
    assert "cannot be tested" in test.notes[0] and words in test.notes[0]


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("estimator", [sp.slx, sp.sdem])
def test_three_clusters_bear_two_restrictions_and_no_more(estimator, unit):
    fit = estimator(SIMULATED, table(unit=unit), W, vcov="cluster", cluster="third")
    assert_untestable(fit.wald_test(["x1", "x2", "lag.x1"]), "rank 2 of 3")
    assert_untestable(sp.joint_wald(fit)["wald_slopes"], "singular")
    values, covariance = fit.params[["x1", "lag.x1"]], fit.cov_params().loc[["x1", "lag.x1"], ["x1", "lag.x1"]]
    assert fit.wald_test(["x1", "lag.x1"]).statistic == pytest.approx(values @ np.linalg.solve(covariance, values))
    assert "singular" in " ".join(fit.to_dict()["notes"])


def test_chow_and_the_common_factor_share_the_refusal():
    clusters = {"vcov": "cluster", "cluster": "third"}
    assert_untestable(sp.chow(sp.ols(SIMULATED, table(), W, regimes="half", **clusters))["chow"], "singular")
    fit = sp.s2sls(SIMULATED, table(), W, durbin=True, vcov="cluster", cluster="half")
    assert_untestable(sp.common_factor(fit), "rank 1 of 2")


def test_one_combination_without_variance_is_not_tested():
    fit = sp.ols(SIMULATED, table(), vcov="cluster", cluster="half")
    covariance = fit.cov_params()
    unseen = {"x1": covariance.loc["x1", "x2"], "x2": -covariance.loc["x1", "x1"]}
    assert_untestable(fit.wald_test([unseen]), "rank 0 of 1")


@pytest.mark.parametrize("unit", UNITS)
def test_no_unit_changes_a_statistic(unit):
    plain, scaled = (sp.sdm(SIMULATED, table(unit=own), W) for own in (1.0, unit))
    right = plain.wald_test(["x1", "x2"]).statistic
    assert scaled.wald_test([{"x1": 1, "x2": 1}, {"x1": 1, "x2": -1}]).statistic == pytest.approx(right, rel=1e-6)
    mixed = [{"x1": 1, "x2": unit}, {"x1": 1, "x2": 2 * unit}]
    assert scaled.wald_test(mixed).statistic == pytest.approx(right, rel=1e-6)
    assert sp.common_factor(scaled).statistic == pytest.approx(sp.common_factor(plain).statistic, rel=1e-6)
    assert scaled.all_notes == plain.all_notes


def test_nearly_collinear_terms_are_still_tested():
    data = table().assign(year=lambda data: 2000 + data["east"])
    fit = sp.ols("y ~ year + I(year^2)", data)
    assert fit.wald_test(["year", "I(year ^ 2)"]).statistic / 2 == pytest.approx(fit.tests["f"].statistic, rel=1e-6)


def test_a_restriction_that_a_system_obeys_is_not_counted():
    fit = sp.sur([SIMULATED, "y2 ~ x1 + x2"], table(), W, spatial="lag", equal="x1")
    assert_untestable(fit.equality_test("x1"), "singular")
    both, one = fit.wald_test([("y", "x1"), ("y2", "x1")]), fit.wald_test([("y", "x1")])
    assert (both.statistic, both.df) == (pytest.approx(one.statistic), 1)
    assert "by construction" in both.notes[0]


@pytest.mark.parametrize("unit", [1.0, 1e13])
@pytest.mark.parametrize("method", ["ml", "3sls"])
def test_a_term_that_restrictions_determine_has_no_error(method, unit):
    first, second = ("y", "x1"), ("y2", "x1")
    rows = [({first: 1, second: 1}, 2), ({first: 1, second: -3}, 0), ({("y", "x2"): unit, ("y2", "Intercept"): 1}, 2)]
    fit = sp.sur([SIMULATED, "y2 ~ x1 + x2"], table(unit=unit), W, spatial="lag", method=method, restrictions=rows)
    assert fit.terms[fit.tvalues.isna()].tolist() == [first, second]
    assert np.isnan(fit.equations["y"].bse["x1"]) and "no standard error" in " ".join(fit.all_notes)


@pytest.mark.parametrize("unit", UNITS)
def test_a_negative_variance_is_named_everywhere(unit):
    fit = sp.slx(SIMULATED, table(unit=unit), W, **FLAT_KERNEL)
    negative = fit.terms[np.diagonal(fit.covariance) < 0].tolist()
    assert negative and fit.bse[negative].isna().all()
    assert_untestable(fit.wald_test(negative[:1]), "not positive")
    assert_untestable(sp.joint_wald(fit)["wald_slopes"], "not positive")
    by_delta, drawn = fit.impacts(), fit.impacts(draws=50)
    for notes in (fit.all_notes, fit.conf_int().attrs["notes"], by_delta.attrs["notes"], drawn.attrs["notes"]):
        assert "flat kernel" in " ".join(notes)
    assert "flat kernel" in " ".join(str(sp.compare([fit])).split())
    errors = ["direct_se", "indirect_se", "total_se"]
    assert by_delta[errors].isna().any(axis=None) and drawn[errors].isna().equals(by_delta[errors].isna())


def test_positive_variances_do_not_hide_an_indefinite_covariance():
    fit = replace(sp.ols(SIMULATED, table()), covariance=np.array([[1.0, 0, 0], [0, 1, 2], [0, 2, 1]]))
    assert_untestable(fit.wald_test(["x1", "x2"]), "not positive definite")
    assert "not positive definite" in str(fit.summary())


@pytest.mark.parametrize("unit", UNITS)
@pytest.mark.parametrize("estimator", [sp.ols, sp.sem])
def test_errors_that_are_rounding_are_withheld(estimator, unit):
    """Each period's residuals sum to 0, so Driscoll and Kraay's scores of the periods' dummies vanish."""
    data = table(4).assign(y=lambda data: unit * data["y"])
    fit = estimator("y ~ C(wave)", data, W, **PANEL, effects="unit", vcov="driscoll_kraay")
    dummies = list(fit.design.names)
    assert fit.pvalues[dummies].isna().all() and "rounding" in " ".join(fit.all_notes)
    assert_untestable(fit.wald_test(dummies), "not positive")
    assert fit.impacts(draws=20)["total_z"].isna().all()


@pytest.mark.parametrize("values", [[0, 0, 0], np.nan])
def test_values_that_do_not_suit_the_restrictions_are_refused(values):
    with pytest.raises(sp.OptionError, match="values"):
        sp.ols(SIMULATED, table()).wald_test(["x1", "x2"], values)


def test_the_spatial_hausman_test_leaves_out_a_constant_that_both_fits_share():
    """On a ring, least squares and GLS both pass through the means."""
    ring = sp.Weights.from_matrix(np.roll(np.eye(W.n), 1, axis=1) + np.roll(np.eye(W.n), -1, axis=1))
    test = sp.spatial_hausman(sp.sem(SIMULATED, draw_from(ring, 1, 0, 0.6), ring))
    assert test.df == 2 and 0 < test.statistic < 20
    assert_untestable(sp.spatial_hausman(sp.sem(SIMULATED, table(), W, fixed={"lambda": 0.0})), "singular")


def test_the_spatial_hausman_test_does_not_mix_two_kinds_of_covariance():
    plain, robust = (sp.spatial_hausman(sp.sem(SIMULATED, table(), W, vcov=vcov)) for vcov in (None, "HC1"))
    assert robust.statistic == pytest.approx(plain.statistic) and "HC1" in robust.notes[0]


def panel_fit(effects, estimator=sp.ols, **options):
    data = table(4)
    data["y"] += np.tile(2 * np.random.default_rng(0).normal(size=W.n), 4)
    return estimator(SIMULATED, data, W, **PANEL, effects=effects, **options)


@pytest.mark.parametrize("estimator", [sp.ols, sp.sar])
@pytest.mark.parametrize("cluster", [None, "east"])
def test_mundlaks_test_takes_the_clusters_of_either_fit(estimator, cluster):
    errors, data = {"vcov": "cluster", "cluster": cluster}, table(4)
    fixed, random = (panel_fit(effects, estimator, **errors) for effects in ("unit", "random"))
    means = data.groupby("unit")[["x1", "x2"]].transform("mean").add_prefix("mean_")
    data = data.join(means).assign(y=random.design.y.ravel())
    wider = estimator(f"{SIMULATED} + mean_x1 + mean_x2", data, W, **PANEL, effects="random", **errors)
    right = wider.wald_test(list(means)).statistic / 2 * (33 / 36 if estimator is sp.sar else 1)
    for pair in ((fixed, random), (fixed, panel_fit("random", estimator)), (panel_fit("unit", estimator), random)):
        test = sp.hausman(*pair, method="mundlak")
        assert (test.statistic, test.df) == (pytest.approx(right, rel=1e-6), (2, 5 if cluster else 33))


def test_hausman_says_when_a_sandwich_does_not_serve():
    fixed = panel_fit("unit", sp.sar, vcov="HC1")
    with pytest.warns(sp.SpreplicateWarning, match="are not used"):
        sp.hausman(fixed, panel_fit("random", sp.sar), method="mundlak")
    assert "not χ²" in " ".join(sp.hausman(fixed, panel_fit("random", sp.sar)).notes)


@pytest.mark.parametrize(
    ("estimator", "effects", "test"),
    [
        (sp.ols, "unit", sp.f_test),
        (sp.ols, "unit", sp.reset),
        (sp.ols, "unit", sp.moran),
        (sp.ols, "unit", lambda fit: sp.lm_tests(fit)["lm_lag"]),
        (sp.ols, "pooled", lambda fit: sp.durbin_lm_tests(fit)["lm_wx"]),
        (sp.sar, "pooled", sp.lm_residual_test),
        (sp.ols, "unit", sp.effects_test),
        (sp.sar, "random", sp.effects_test),
        (sp.ols, "unit", lambda fit: fit.tests["f"]),
        (sp.sar, "unit", lambda fit: fit.tests["lr"]),
        (sp.sar, "unit", lambda fit: sp.lr_test(fit, panel_fit("unit"))),
    ],
)
def test_a_test_that_cannot_use_the_sandwich_says_so(estimator, effects, test):
    assert 'vcov="cluster"' in " ".join(test(panel_fit(effects, estimator, vcov="cluster")).notes)
    assert "vcov" not in " ".join(test(panel_fit(effects, estimator)).notes)


@pytest.mark.parametrize("test", [sp.sargan, sp.anselin_kelejian, lambda fit: sp.first_stage(fit)["rho"]])
def test_the_tests_of_instruments_say_so_too(test):
    assert 'vcov="HC1"' in " ".join(test(sp.s2sls(SIMULATED, table(), W, vcov="HC1")).notes)


def test_the_effects_and_the_bootstrap_say_so_too():
    fit = panel_fit("unit", sp.sar, vcov="cluster")
    assert "one variance" in fit.fixed_effects().attrs["notes"][0]
    with pytest.warns(sp.SpreplicateWarning, match='vcov="cluster"'):
        sp.bootstrap(fit, reps=19, scheme="wild")


def test_a_robust_fit_of_least_squares_also_tests_its_slopes_robustly():
    fit = panel_fit("unit", vcov="cluster")
    assert fit.tests["wald"].statistic == fit.wald_test(["x1", "x2"]).statistic
    assert not fit.tests["wald"].notes
