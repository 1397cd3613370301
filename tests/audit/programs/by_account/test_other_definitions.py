"""What GeoDa, spreg and EViews report beyond the stored samples, and how far their shortcuts reach."""

import numpy as np
import pytest
from scipy import stats

import spreplicate as sp
from spreplicate.audit.programs import eviews, geoda, sphet, spreg, spreg_panels
from tests.audit.programs.by_account.accounts import (
    BOSTON,
    CIGARETTES,
    COLUMBUS,
    arrays,
    least_squares,
    plain,
    reach,
    simulated,
    under,
    values,
)
from tests.support import close, quietly

pytestmark = quietly
T, N, K = 6, 46, 3
SLOPES = ["log_p", "log_pn", "log_y"]


def test_geodas_normal_tail_is_abramowitz_and_steguns():
    def polynomial_tail(z):
        t = 1 / (1 + 0.2316419 * z)
        return stats.norm.pdf(z) * np.polyval([1.330274429, -1.821255978, 1.781477937, -0.356563782, 0.31938153, 0], t)

    grid = np.linspace(0, 5, 501)
    most = np.abs(2 * polynomial_tail(grid) - 2 * stats.norm.sf(grid)).max()
    lag, linear = (under(geoda, "GeoDa", plain(COLUMBUS, name)) for name in ("sar", "ols"))
    for found in (reach(lag, "geoda_tails", "p", "INC"), reach(linear, "geoda_tails", "moran_p")):
        assert most <= min(found) and max(found) < 1.1 * most
    for name in ("f_p", "white_p", "lm_lag_p"):
        assert reach(linear, "geoda_tails", name) == pytest.approx([1e-5 * linear.value(name)] * 2, abs=0)
    assert reach(linear, "geoda_tails", "coef", "INC") == reach(linear, "geoda_tails", "t", "INC") == (0, 0)


def test_geodas_t_tail_is_in_single_precision():
    outcome = under(geoda, "GeoDa", plain(BOSTON, "ols"))
    t, p = values(outcome, "t p", "NOX")
    moved = 2 * stats.t.sf(np.sqrt(t**2 + 501 * 2.0**-23), 501)
    assert reach(outcome, "geoda_tails", "p", "NOX") == pytest.approx([1e-5 * p + 2 * (p - moved)] * 2)


@pytest.mark.parametrize(("units", "count"), [(499, 1), (500, 2)])
def test_geoda_approximates_from_500_units(tmp_path, units, count):
    inputs = simulated(tmp_path, sp.Weights.from_matrix(np.eye(units, k=1) + np.eye(units, k=-1)))
    assert [len(list(geoda.accounts(plain(inputs, name)))) for name in ("ols", "sar")] == [1, count]


@pytest.mark.parametrize(("estimator", "name"), [("sar", "rho"), ("sem", "lambda")])
def test_geodas_log_determinant_errs_slightly_up_to_097_and_markedly_near_099(estimator, name):
    outcome = under(geoda, "GeoDa", plain(BOSTON, estimator))
    for value, seen in ((0.5, 1.3e-5 * 506), (0.97, 1.3e-5 * 506), (0.99, 0.2)):
        below, above = reach(outcome.but(stopped_at={name: value}), "geoda_logdet", "loglik")
        assert below == pytest.approx(above) and seen < above < min(8 * seen, 0.3)


def test_geoda_counts_the_square_of_a_dummy_in_whites_test():
    base = plain(COLUMBUS, "ols", formula="CRIME ~ INC + HOVAL + I(1 * (X > 39))")
    outcome, statistic = under(geoda, "GeoDa", base), base.value("white")
    assert base.value("white_df") == 8
    close(values(outcome, "white white_df white_p"), [statistic, 9, stats.chi2.sf(statistic, 9)])


def test_breusch_and_pagans_name_may_stand_for_koenker_and_bassetts_test_on_squares():
    base = plain(COLUMBUS, "ols")
    y, x, _ = arrays(base)
    squares = least_squares(x, y)[1] ** 2
    expected = 49 * (1 - least_squares(x**2, squares)[1].var() / squares.var())
    close(under(geoda, "GeoDa", base, "studentised_on_squares").value("breusch_pagan"), expected)


def test_sphet_and_spreg_search_for_lambda_within_their_own_limits(tmp_path):
    base = plain(simulated(tmp_path, sp.grid_weights(7, 7), rho=0.99), "gm_error", formula="y ~ 0 + x1")
    assert under(sphet, "spreg, homoskedastic, from 2.1-1", base).fit.lam == 0.9
    assert 0.9 < under(spreg, "GM_Error_Hom", base).fit.lam <= 0.99
    for label, program, start in (("GM_Error", spreg, 0), ("spreg, homoskedastic, from 2.1-1", sphet, 0.2)):
        assert under(program, label, base).recipe.setting("lambda_start") == start


@pytest.mark.parametrize(("style", "seen"), [("W", 5e-5), ("B", 2e-4), ("minmax", 2e-4)])
def test_spregs_search_for_lambda_is_looser_without_row_standardisation(style, seen):
    outcome = under(spreg, "GM_Error", plain(COLUMBUS, "gm_error", style=style))
    assert seen <= outcome.recipe.reporting.optimiser_tolerance <= 2 * seen


@pytest.mark.parametrize(
    ("program", "label", "options"),
    [
        (spreg, "GM_Combo_Het, step1c, w_lags=2", {"moments": "heteroskedastic", "reweight": True}),
        (spreg, 'GM_Combo_Hom, A1="het", w_lags=2', {"moments": "homoskedastic", "zero_diagonal": True}),
        (sphet, "spreg, heteroskedastic, step1.c", {"moments": "heteroskedastic", "reweight": True}),
    ],
)
def test_a_commands_options_are_those_that_its_label_names(program, label, options):
    base = plain(COLUMBUS, "gs2sls")
    close(under(program, label, base).fit.params, base.but(**options).fit.params)


@pytest.mark.parametrize(("program", "label"), [(spreg, "GM_Lag, w_lags=2"), (sphet, "spreg")])
def test_python_and_sphet_do_not_lag_the_constant(program, label):
    fit = under(program, label, plain(COLUMBUS, "s2sls", style="B", durbin=True)).fit
    assert not [name for name in (*fit.terms, *fit.instruments) if name.endswith(".Intercept")]


@pytest.mark.parametrize(("program", "label"), [(spreg, "ML_Lag"), (spreg_panels, "spreg")])
def test_spregs_simple_impacts_split_the_geometric_total_at_the_coefficient(program, label):
    inputs, term = ({**COLUMBUS, "style": "B"}, "INC") if program is spreg else (CIGARETTES, "log_p")
    outcome = under(program, label, plain(inputs, "sar"))
    beta, rho = outcome.value("coef", term), outcome.fit.rho
    close(values(outcome, "direct indirect total", term), [beta, beta * rho / (1 - rho), beta / (1 - rho)])


def test_spregs_panel_fe_does_not_count_its_slopes_and_leaves_the_effects_in_the_residuals():
    base = plain(CIGARETTES, "ols", effects="unit")
    outcome, (y, x, _) = under(spreg_panels, "spreg", base), arrays(base)
    beta, residuals, inverse = least_squares(x - x.mean(axis=0), y - y.mean(axis=0))
    sigma2, sse = np.sum(residuals**2) / (N * T - N), np.sum((y - x @ beta) ** 2)
    close(values(outcome, "sigma2 sse sigma2_ml"), [sigma2, sse, sse / (N * T)])
    close(outcome.value("se", "log_p"), np.sqrt(sigma2 * inverse[0, 0]))
    assert values(outcome, "bsk_lm_mu_df bsk_lm_lambda_df bsk_clm_mu_df bsk_lm_joint_df") == [1, 1, 1, 2]


def test_spregs_search_may_leave_a_millionth_of_likelihood_for_each_observation():
    outcome = under(spreg_panels, "spreg", plain(CIGARETTES, "sem", effects="random"))
    for cell, error in ((("coef", "lambda"), ("se", "lambda")), (("theta", ""), ("theta_se", ""))):
        lost = np.divide(reach(outcome, "spreg_search", *cell), outcome.value(*error)) ** 2 / 2
        close(lost / (1e-6 * N * T), [1, 1])
    assert reach(outcome.but(stopped_at={"lambda": 0.2}), "spreg_search", "coef", "lambda") == (0, 0)


@pytest.mark.parametrize("style", ["B", "W"])
def test_spregs_old_error_model_depends_on_signs_only_where_the_weights_are_not_symmetric(style):
    base = plain(CIGARETTES, "sem", effects="random", style=style)
    outcome = under(spreg_panels, "spreg before 1.9", base, "spreg_panel_re_error")
    width = sum(reach(outcome, "spreg_panel_re_error", "coef", "log_p")) / base.value("se", "log_p")
    if style == "B":
        close(
            [*outcome.fit.params, outcome.value("loglik")], [*base.fit.params, base.fit.llf - 138 * np.log(276)], 1e-5
        )
    assert width < 1e-6 if style == "B" else 1e-3 < width < 10


@pytest.mark.parametrize("effects", ["pooled", "unit", "time", "twoway"])
def test_eviews_counts_the_fixed_effects_among_the_terms_that_f_tests(effects):
    base = plain(CIGARETTES, "ols", effects=effects)
    outcome, y = under(eviews, "EViews", base), arrays(base)[0]
    tested = K + {"pooled": 0, "unit": N - 1, "time": T - 1, "twoway": N + T - 2}[effects]
    sse, left = base.value("sse"), y.size - tested - 1
    f = (y.var() * y.size - sse) / tested / (sse / left)
    close(values(outcome, "f f_df f_df2 adj_r2"), [f, tested, left, 1 - sse / left / y.var(ddof=1)])


def test_eviews_has_an_f_test_from_one_slope_on_and_against_a_named_model():
    others = {"small": {"estimator": "ols", "formula": "CRIME ~ INC"}}
    base = plain(COLUMBUS, "ols", others)
    outcome = under(eviews, "EViews", base)
    close(values(outcome, "f f_df f_df2", "small"), [base.value("t", "HOVAL") ** 2, 1, 46])
    single = outcome.but(formula="CRIME ~ INC")
    close(single.value("f"), single.value("t", "INC") ** 2)
    assert "needs a term" in outcome.but(formula="CRIME ~ 1").refusal("f")
