"""What Elhorst's and LeSage's routines report beyond the stored samples, and how far their shortcuts reach."""

import numpy as np
import pytest
from scipy import optimize, stats

import spreplicate as sp
from spreplicate.audit.programs import elhorst, lesage, matlab, random_error
from tests.audit.programs.by_account.accounts import (
    BOSTON,
    CIGARETTES,
    COLUMBUS,
    arrays,
    least_squares,
    multiplier,
    plain,
    reach,
    simulated,
    under,
    values,
)
from tests.support import close, quietly, random_weights

pytestmark = quietly
T, N = 6, 46
SLOPES = ["log_p", "log_pn", "log_y"]
LAGS = [f"lag.{name}" for name in SLOPES]
CORRECTED, EXACT = "Elhorst, bias-corrected", "LeSage, exact log-determinant"


def by_elhorst(estimator, effects, *extras, label="Elhorst", **settings):
    return under(elhorst, label, plain(CIGARETTES, estimator, effects=effects, **settings), *extras)


def line(n):
    return sp.Weights.from_matrix(np.eye(n, k=1) + np.eye(n, k=-1))


@pytest.mark.parametrize("estimator", ["sar", "sem", "sac"])
def test_under_unit_effects_elhorsts_two_releases_are_the_plain_fit_and_lee_and_yus(estimator):
    for label, lee_yu in (("Elhorst", None), (CORRECTED, True)):
        outcome = by_elhorst(estimator, "unit", label=label)
        fit = plain(CIGARETTES, estimator, effects="unit", lee_yu=lee_yu).fit
        close([*outcome.fit.params, outcome.fit.sigma2], [*fit.params, fit.sigma2], 1e-6)
        if not lee_yu or estimator == "sem":
            close(outcome.fit.bse[:3], fit.bse[:3], 1e-6)


@pytest.mark.parametrize(
    ("effects", "label", "factor"),
    [("unit", CORRECTED, T / (T - 1)), ("time", CORRECTED, N / (N - 1)), ("twoway", f"{CORRECTED} for the units", 1.2)],
)
def test_elhorsts_one_way_correction_scales_the_variance_alone(effects, label, factor):
    before, after = (by_elhorst("sar", effects, label=own, vcov="observed") for own in ("Elhorst", label))
    close([*after.fit.params, after.fit.sigma2], [*before.fit.params, factor * before.fit.sigma2])
    close(after.fit.bse, np.sqrt(factor) * before.fit.bse)
    y, x, w = arrays(before)
    axes = {"unit": [0], "time": [1], "twoway": [0, 1]}[effects]
    for axis in axes:
        y, x = y - y.mean(axis=axis, keepdims=True), x - x.mean(axis=axis, keepdims=True)
    sigma2 = before.fit.sigma2 if effects == "twoway" else after.fit.sigma2
    normal = stats.norm.logpdf(y - after.fit.rho * y @ w.T - x @ after.fit.beta, scale=np.sqrt(sigma2)).sum()
    close(after.value("loglik"), normal + T * np.linalg.slogdet(np.eye(N) - after.fit.rho * w)[1])


def test_elhorsts_two_way_correction_of_an_error_model_comes_near_lee_and_yus_transformation():
    before, after = (by_elhorst("sem", "twoway", label=label).fit for label in ("Elhorst", CORRECTED))
    target = plain(CIGARETTES, "sem", effects="twoway", lee_yu=True).fit
    assert after.lam - before.lam == pytest.approx(target.lam - before.lam, rel=0.25)
    assert after.sigma2 == pytest.approx(target.sigma2, rel=0.01)
    close(after.bse[:3], before.bse[:3] * np.sqrt(after.sigma2 / before.sigma2))


def test_elhorst_tests_the_durbin_model_against_the_lag_and_the_error_model():
    outcome = by_elhorst("sdm", "unit")
    fit, lag, error = (plain(CIGARETTES, name, effects="unit").fit for name in ("sdm", "sar", "sem"))
    covariance, beta, theta = fit.covariance, fit.values[:3], fit.values[3:6]
    gradient, gaps = np.column_stack([fit.rho * np.eye(3), np.eye(3), beta]), theta + fit.rho * beta
    expected = {
        "lr_durbin": 2 * (fit.llf - lag.llf),
        "common_factor": 2 * (fit.llf - error.llf),
        "wald_durbin": theta @ np.linalg.solve(covariance[3:6, 3:6], theta),
        "wald_common_factor": gaps @ np.linalg.solve(gradient @ covariance @ gradient.T, gaps),
    }
    for name, statistic in expected.items():
        close(values(outcome, f"{name} {name}_df"), [statistic, 3], 1e-6)
    for other in ("sar", "sem"):
        assert "Durbin model" in by_elhorst(other, "unit").refusal("lr_durbin")


@pytest.mark.parametrize(
    ("effects", "term", "extras", "null", "df"),
    [
        ("unit", "", (), {}, N),
        ("time", "", (), {}, T),
        ("random", "", (), {}, 1),
        ("twoway", "unit", (), {"effects": "time"}, N),
        ("twoway", "time", (), {"effects": "unit"}, T),
        ("unit", "", ("effects_against_no_intercept",), {"intercept": False}, N),
        ("unit", "", ("effects_against_lag",), {"intercept": False, "estimator": "sar"}, N),
    ],
)
def test_elhorst_tests_effects_with_a_degree_of_freedom_for_each(effects, term, extras, null, df):
    outcome = by_elhorst("sem", effects, *extras)
    ratio = 2 * (outcome.value("loglik") - outcome.but(**{"effects": "pooled", **null}).value("loglik"))
    close(values(outcome, "effects_test effects_test_df", term), [ratio, df])
    assert "no effects" in outcome.but(effects="pooled").refusal("effects_test")


def test_a_ratios_bound_holds_the_errors_of_both_likelihoods():
    outcome = by_elhorst("sar", "unit")
    pooled = outcome.but(effects="pooled").fit
    stair = T * abs(np.trace(multiplier(arrays(outcome)[2], pooled.rho))) * 0.001
    for side in (-1, 1):
        moved = outcome.but(loglik_shift=side * 0.5).value("effects_test") - outcome.value("effects_test")
        close(moved, 2 * side * (0.5 + stair))


def test_elhorsts_hausman_test_has_rho_and_the_reversed_sign():
    fixed, random = (by_elhorst("sar", effects) for effects in ("unit", "random"))
    terms = [*SLOPES, "rho"]
    gap = (fixed.fit.params - random.fit.params)[terms]
    statistic = gap @ np.linalg.solve((random.fit.cov_params() - fixed.fit.cov_params()).loc[terms, terms], gap)
    for outcome in (fixed, random):
        close(values(outcome, "hausman hausman_df hausman_p"), [statistic, 4, stats.chi2.sf(abs(statistic), 4)])
    for name in ("hausman", "hausman_p"):
        shares = np.divide(reach(random, "signed_hausman_noise", name), abs(random.value(name)))
        assert (shares >= 0).all() and 0 < shares.sum() < 2
    assert (
        reach(random, "signed_hausman_noise", "hausman_df") == reach(random, "signed_hausman_noise", "loglik") == (0, 0)
    )


def test_elhorst_counts_wy_among_the_variables_and_the_regressors_among_the_effects():
    assert values(by_elhorst("sar", "twoway"), "n_regressors n_effects") == [4, 3 + N + T - 1]
    other = by_elhorst("sar", "twoway", "wy_not_counted", "units_not_counted")
    assert values(other, "n_regressors n_effects") == [3, 3 + T]


def test_elhorst_numbers_the_units_in_the_order_of_the_weights(tmp_path):
    backwards = sp.grid_weights(3, 4).take(np.arange(12)[::-1])
    outcome = under(elhorst, "Elhorst", plain(simulated(tmp_path, backwards, 4), "sar", effects="unit"))
    assert outcome.value("effect", "sfe 1") == outcome.value("effect", "12")


def test_elhorsts_script_undoes_the_divisor_with_one_coefficient_too_few():
    outcome = by_elhorst("ols", "pooled")
    y, x, _ = arrays(outcome)
    residuals = least_squares(x, y)[1]
    sigma2 = np.sum(residuals**2) / (y.size - 4) * (y.size - 3) / y.size
    close(outcome.value("loglik"), stats.norm.logpdf(residuals, scale=np.sqrt(sigma2)).sum(), 1e-10)


def test_elhorsts_search_for_theta_is_loose_unless_the_print_shows_where_it_ended():
    lag, error = (by_elhorst(name, "random") for name in ("sar", "sem"))
    close(reach(lag, "loose_theta", "theta"), [0.005, 0.005])
    below, above = reach(error, "loose_theta", "phi")
    root = np.sqrt(error.value("phi"))
    close(np.sqrt([root**2 - below, root**2 + above]) - root, [-0.005, 0.005], 1e-5)
    assert reach(lag.but(stopped_at={"theta": 0.1}), "loose_theta", "coef", "log_p") == (0, 0)


def test_elhorsts_error_model_may_take_its_coefficients_three_rows_of_the_table_away():
    outcome = by_elhorst("sem", "unit", stopped_at={"lambda": 0.2})
    close(reach(outcome, "earlier_lambda", "coef", "lambda"), [0.003, 0.003])
    assert reach(by_elhorst("sem", "unit"), "earlier_lambda", "coef", "log_p") == (0, 0)


def test_the_permuted_likelihood_reads_the_first_coefficient_as_rho(tmp_path):
    inputs = simulated(tmp_path, sp.grid_weights(5, 6), 4, rho=0.3) | {"formula": "I(y - 1.4) ~ x1 + x2"}
    outcome = under(elhorst, "Elhorst", plain(inputs, "sar", effects="random"), "permuted_loglik")
    (y, x, w), (rho, *beta), theta = arrays(outcome), outcome.fit.values, outcome.value("theta")
    assert 0 < rho < 0.99
    u = y - rho * y @ w.T - x @ beta
    normal = stats.norm.logpdf(u - (1 - theta) * u.mean(axis=0), scale=outcome.value("sigma")).sum()
    loglik = normal + 4 * np.linalg.slogdet(np.eye(30) - rho * w)[1] + 30 * np.log(theta)
    close([outcome.value("loglik"), outcome.but(loglik_shift=2.0).value("loglik")], [loglik, loglik + 2])
    stair = 4 * np.trace(multiplier(w, rho)) * 0.001
    close(
        [reach(outcome, "permuted_loglik", name) for name in ("loglik", "effects_test")], np.outer([1, 2], [stair] * 2)
    )
    assert reach(outcome, "permuted_loglik", "r2") == (0, 0)


def test_beyond_the_tables_end_the_permuted_likelihood_depends_on_a_pivot_that_is_rounding_error():
    outcome = by_elhorst("sar", "random", "permuted_loglik")
    close(reach(outcome, "permuted_loglik", "loglik"), [T * 4, T * 4])


def test_effects_predicted_without_the_lag_are_counted_twice_in_the_fitted_values():
    outcome = by_elhorst("sar", "random", "lag_left_out_of_effects")
    (y, x, w), fit = arrays(outcome), outcome.fit
    share = T * fit.statistics["phi"] / (1 + T * fit.statistics["phi"])
    mean = x @ fit.beta + share * (y - x @ fit.beta).mean(axis=0)
    close(fit.innovations, y - np.linalg.solve(np.eye(N) - fit.rho * w, mean.T).T)


@pytest.mark.parametrize("held", [{}, {"lambda": 0.02}, {"theta": 0.2}], ids=str)
def test_the_random_error_routine_is_right_for_symmetric_weights(held):
    fit = plain(CIGARETTES, "sem", effects="random", style="B", stopped_at=held).fit
    for spectrum in (random_error.spectrum_of(fit), random_error.symmetrised_spectrum(fit)):
        found = random_error.as_if_symmetric(fit, spectrum)
        close([*found.params, found.llf, *found.bse[:4]], [*fit.params, fit.llf, *fit.bse[:4]], 1e-5)
        close(found.disturbances, fit.disturbances, 1e-4)
        for name in ("sigma2", "sigma2_eps", "sigma2_mu", "phi", "theta", "r2"):
            assert found.statistics[name] == pytest.approx(fit.statistics[name], rel=1e-4)


@pytest.mark.parametrize(("kind", "is_arbitrary"), [("connected", False), ("one-way", True), ("two parts", True)])
def test_only_repeated_roots_let_the_random_error_routine_differ_between_machines(tmp_path, kind, is_arbitrary):
    part = random_weights(3, 10).with_style("B").to_dense()
    w = {
        "connected": random_weights(4, 20),
        "one-way": random_weights(4, 20, "asymmetric"),
        "two parts": sp.Weights.from_matrix(np.kron(np.eye(2), part)),
    }[kind]
    base = plain(
        simulated(tmp_path, w, 4, rho=0, lam=0.4), "sem", effects="random", stopped_at={"lambda": 0.4, "theta": 0.5}
    )
    outcome = under(elhorst, "Elhorst", base, "symmetry_assumed")
    below, above = reach(outcome, "symmetry_assumed", "coef", "x1")
    assert (below + above > 0) == is_arbitrary
    if is_arbitrary:
        others = np.array([outcome.but(seed=seed).value("coef", "x1") for seed in range(1, 13)])
        ends = outcome.value("coef", "x1") + np.array([-below, above])
        close(ends, others.mean() + np.array([-4, 4]) * others.std(), 1e-10)


@pytest.mark.parametrize("estimator", ["sar", "sem"])
def test_the_monte_carlo_log_determinant_has_the_trace_of_the_wrong_square(estimator):
    base = plain(COLUMBUS, estimator)
    outcome, name, w = under(lesage, "LeSage", base), base.fit.terms[-1], arrays(base)[2]

    def loss(value):
        return value**2 * np.trace(w.T @ w - w @ w) / 2 - base.but(stopped_at={name: value}).fit.llf

    top = optimize.minimize_scalar(loss, bounds=(0.3, 0.7), options={"xatol": 1e-4})
    exact = base.value("coef", name)
    assert outcome.value("coef", name) - exact == pytest.approx(top.x - exact, rel=0.3)
    assert outcome.fit.llf == pytest.approx(-top.fun, abs=1e-3)
    held = outcome.but(stopped_at={name: 0.3}).fit
    close([held.params[name], held.llf], [0.3, -loss(0.3)])


@pytest.mark.parametrize("estimator", ["sar", "sdm"])
def test_the_bound_of_probed_traces_is_that_of_50_probes(estimator):
    outcome = under(lesage, EXACT, plain(COLUMBUS, estimator))
    w, fit = arrays(outcome)[2], outcome.fit
    rest = (fit.rho * fit.params["INC"] + fit.params.get("lag.INC", 0)) * fit.rho**2 * w @ w @ multiplier(w, fit.rho)
    deviation = np.sqrt(np.sum((rest + rest.T) ** 2) / 2 / 50) / 49
    for name in ("direct", "indirect", "direct_ci_low"):
        assert reach(outcome, "probed_traces", name, "INC") == pytest.approx([3.5 * deviation] * 2, rel=0.1)
    for name in ("total", "direct_se", "coef"):
        assert reach(outcome, "probed_traces", name, "INC") == (0, 0)


def test_the_toolbox_draws_1000_impacts_and_refers_them_to_t_with_n_degrees_of_freedom():
    for outcome, is_admissible in (
        (under(lesage, EXACT, plain(COLUMBUS, "sar")), True),
        (by_elhorst("sar", "unit"), False),
    ):
        reporting, units = outcome.recipe.reporting, outcome.fit.design.w.n
        assert (reporting.impacts, reporting.impact_draws, reporting.impact_df) == ("means", 1000, units)
        assert (reporting.admissible_draws, reporting.logdet_grid) == (is_admissible, 0.001)
    assert under(lesage, "LeSage", plain(COLUMBUS, "sar")).recipe.reporting.logdet_probes == 30


def test_the_toolboxs_series_is_cut_after_the_hundredth_power():
    outcome = under(lesage, EXACT, plain(COLUMBUS, "sar", style="B", stopped_at={"rho": 0.1})).but(impacts="delta")
    close(outcome.value("total", "INC"), outcome.value("coef", "INC") / 0.9)
    near_one = outcome.but(style="W", stopped_at={"rho": 0.99})
    close(near_one.value("total", "INC"), near_one.value("coef", "INC") * np.sum(0.99 ** np.arange(101)))


def test_a_flatter_likelihood_in_rho_widens_what_is_correlated_with_it():
    base = plain(COLUMBUS, "sar")
    precision = np.linalg.inv(base.fit.covariance)
    precision[-1, -1] -= (1 - 1 / 3) / base.fit.covariance[-1, -1]
    close(matlab.with_variance_inflated(base, "rho", 3.0).fit.covariance, np.linalg.inv(precision))


@pytest.mark.parametrize(("units", "is_numerical"), [(500, False), (501, True)])
def test_the_toolbox_takes_a_numerical_hessian_above_500_units(tmp_path, units, is_numerical):
    base = plain(simulated(tmp_path, line(units)), "sdm")
    for program in (lesage, elhorst):
        assert {base.recipe.varied(own.conventions).setting("vcov") for own in program.accounts(base)} == {
            "observed" if is_numerical else None
        }
    anything = [variant for own in lesage.accounts(base) for variant in own.conventions if variant.key == "sdm_hessian"]
    assert len(anything) == is_numerical
    for variant in anything:
        assert min(min(variant.noise(base, (name, "x1"))) for name in ("t", "total", "total_se", "ci_low")) > 1e6
        assert variant.noise(base, ("coef", "x1")) == variant.noise(base, ("loglik", "")) == (0, 0)


@pytest.mark.parametrize(
    ("program", "label", "estimator", "tolerance"),
    [(lesage, EXACT, "sem", 1e-5), (lesage, EXACT, "sar", 1e-8), (elhorst, "Elhorst", "sar", 1e-5)],
)
def test_differences_of_a_staircase_gain_a_stair_or_lose_the_curvature(program, label, estimator, tolerance):
    outcome = under(program, label, plain(BOSTON, estimator))
    name = outcome.fit.terms[-1]
    value, error = values(outcome, "coef se", name)
    spread, step = multiplier(arrays(outcome)[2], value), value * np.cbrt(tolerance)
    stair = 1.5 * np.trace(spread) * 0.001 / step**2
    curvatures = error**-2 + np.array([0, stair, -stair, -np.trace(spread @ spread)])
    errors = np.minimum(np.abs(curvatures) ** -0.5, 5 * error)
    close(reach(outcome, "staircase_hessian", "se", name), [error - errors.min(), errors.max() - error], 1e-5)
    close(reach(outcome, "forward_differences", "se", name), [0.04 * error] * 2)
    assert reach(outcome, "staircase_hessian", "coef", name) == (0, 0)


def test_lesages_lm_lag_test_may_take_the_unbiased_variance_in_its_denominator():
    base = plain(COLUMBUS, "ols")
    (y,), (x,), w = arrays(base)
    residuals = least_squares(x, y)[1]
    outside, sse = least_squares(x, w @ (y - residuals))[1], residuals @ residuals
    expected = (residuals @ w @ y / (sse / 49)) ** 2 / (outside @ outside / (sse / 46) + np.trace(w @ w + w.T @ w))
    close(values(under(lesage, "LeSage", base, "unbiased_lm_lag"), "lm_lag lm_lag_df"), [expected, 1])


def test_lesages_walds_has_the_filter_where_its_inverse_belongs():
    outcome = under(lesage, EXACT, plain(COLUMBUS, "sem"), "walds_without_inverse")
    w, lam = arrays(outcome)[2], outcome.fit.lam
    product = w @ (np.eye(49) - lam * w)
    close(values(outcome, "wald wald_df"), [lam**2 * (np.trace(product) ** 2 + np.trace(product.T @ product)), 1])


def test_lratios_takes_the_exact_likelihood_at_the_monte_carlo_estimate():
    base = plain(COLUMBUS, "sem")
    outcome, null = under(lesage, "LeSage", base), plain(COLUMBUS, "ols").fit.llf
    close(outcome.value("lr"), 2 * (base.but(stopped_at={"lambda": outcome.fit.lam}).fit.llf - null))
    assert under(lesage, EXACT, plain(COLUMBUS, "sac")).value("lr_df") == 2
