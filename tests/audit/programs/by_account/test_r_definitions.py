"""What R's packages report beyond the stored samples, and how far their shortcuts reach."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spreplicate as sp
from spreplicate.audit.programs import plm, sdpdmod, spatialreg, splm, spsur
from tests.audit.programs.by_account.accounts import (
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
from tests.support import close, quietly

pytestmark = quietly
T, N, K = 6, 46, 3
SLOPES = ["log_p", "log_pn", "log_y"]
HESSIAN = "spatialreg, numerical Hessian"


@pytest.mark.parametrize(
    ("scale", "quantity", "term", "half"),
    [
        (1, "sse", "", 0),
        (10, "sse", "", 5),
        (100, "sse", "", 500),
        (3, "sse", "", 0),
        (1000, "sigma", "", 5),
        (1000, "y_sd", "", 0),
        (1000, "resid_max", "", 5),
        (100, "sigma", "", 0),
        (10_000, "coef", "Intercept", 0),
    ],
)
def test_r_fills_a_large_number_up_with_zeros(scale, quantity, term, half):
    """The sum of squares is 6014.9 and σ 11.43. R shows 5 digits of the first and 4 of the second."""
    outcome = under(spatialreg, "lm and spdep", plain(COLUMBUS, "ols", formula=f"I({scale} * CRIME) ~ INC + HOVAL"))
    assert reach(outcome, "significant_digits", quantity, term) == (half, half)


def test_spatialregs_numerical_hessian_blurs_only_what_is_taken_from_it():
    lag, error = (under(spatialreg, HESSIAN, plain(COLUMBUS, name)) for name in ("sdm", "sdem"))
    blurred = [
        (lag, "se", "INC"),
        (lag, "wald", ""),
        (lag, "total_se", "INC"),
        (error, "z", "lambda"),
        (error, "wald", ""),
    ]
    for outcome, *cell in blurred:
        shares = np.divide(reach(outcome, "fdHess", *cell), abs(outcome.but(impacts="delta").value(*cell)))
        assert ((shares > 4.9e-4) & (shares < 0.1)).all(), cell
    for outcome, *cell in [
        *((lag, name, "INC") for name in ("coef", "total")),
        (lag, "loglik", ""),
        *((error, name, "INC") for name in ("se", "total_se")),
    ]:
        assert reach(outcome, "fdHess", *cell) == (0, 0), cell


def test_finite_differences_drown_in_rounding_as_an_estimate_nears_zero():
    """The step is a share of the estimate, so half the estimate has four times the error."""
    outcome = under(spatialreg, HESSIAN, plain(COLUMBUS, "sar"))

    def shares(rho):
        held = outcome.but(stopped_at={"rho": rho})
        return np.divide(reach(held, "fdHess", "se", "rho"), held.value("se", "rho"))

    assert 3.3 < shares(0.1)[1] / shares(0.2)[1] < 4.7
    below, above = shares(1e-6)
    assert below > 0.99 and above == pytest.approx(99)


@pytest.mark.parametrize(("estimator", "name"), [("sar", "rho"), ("sem", "lambda")])
def test_spatialreg_borders_a_concentrated_hessian_with_the_variances_row(estimator, name):
    base = plain(COLUMBUS, estimator)
    outcome, observed = under(spatialreg, f"{HESSIAN} with traces", base), base.but(vcov="observed").fit
    sigma2, trace = observed.sigma2, np.trace(multiplier(arrays(base)[2], observed.params[name]))
    bordered = np.pad(np.linalg.inv(observed.covariance), (0, 1))
    bordered[-1, -2:] = bordered[-2:, -1] = trace / sigma2, 49 / (2 * sigma2**2)
    if name == "rho":
        close(outcome.fit.covariance, np.linalg.inv(bordered)[:-1, :-1])
    else:
        close(outcome.fit.bse, [*base.fit.bse[:3], np.sqrt(np.linalg.inv(bordered[-2:, -2:])[0, 0])])


@pytest.mark.parametrize("estimator", ["sar", "sem", "sac"])
def test_the_chebyshev_log_determinant_is_pace_and_lesages_of_degree_five(estimator):
    outcome = under(spatialreg, "spatialreg", plain(COLUMBUS, estimator), "chebyshev_logdet")
    roots, angles = np.linalg.eigvals(arrays(outcome)[2]).real, np.pi * (np.arange(6) + 0.5) / 6
    gaps = []
    for value in (outcome.fit.rho, outcome.fit.lam):
        through_nodes = np.polyfit(np.cos(angles), np.log(1 - value * np.cos(angles)), 5)
        gaps.append(abs(np.sum(np.polyval(through_nodes, roots) - np.log(1 - value * roots))))
    assert reach(outcome, "chebyshev_logdet", "loglik") == pytest.approx([1.5 * sum(gaps)] * 2, rel=1e-4)


def test_impacts_by_traces_lie_between_30_powers_and_the_limit():
    base = plain(COLUMBUS, "sdm", stopped_at={"rho": 0.9})
    outcome, w = under(spatialreg, "spatialreg", base, "impacts_by_traces"), arrays(base)[2]
    for name in ("INC", "HOVAL"):
        beta, theta = base.fit.params[[name, f"lag.{name}"]]
        rest = base.value("total", name) * 0.9**30
        close(outcome.value("total", name), (beta + theta) * np.sum(0.9 ** np.arange(30)))
        close(reach(outcome, "impacts_by_traces", "total", name), [max(-rest, 0), max(rest, 0)])
        size = (abs(beta) * 0.9**3 + abs(theta) * 0.9**2) * np.linalg.norm(w @ w @ multiplier(w, 0.9))
        probed, cut = (
            reach(outcome, "impacts_by_traces", "direct", name),
            base.value("direct", name) - outcome.value("direct", name),
        )
        assert probed[1] - probed[0] == pytest.approx(cut)
        assert min(probed) == pytest.approx(4 * size * np.sqrt(2 / 16) / 49, rel=0.2)
    assert reach(outcome, "impacts_by_traces", "total_se", "INC") == (0, 0)


@pytest.mark.parametrize("studentised", [True, False])
def test_bptest_sarlm_regresses_on_the_filtered_constant_and_adds_no_other(studentised):
    outcome = under(spatialreg, "spatialreg", plain(COLUMBUS, "sem", style="B", studentised=studentised))
    (_, (x,), w), squares = arrays(outcome), outcome.fit.innovations[0] ** 2
    excess = squares - squares.mean()
    explained = np.sum((excess - least_squares(x - outcome.fit.lam * w @ x, excess)[1]) ** 2)
    scale = squares.var() if studentised else 2 * squares.mean() ** 2
    close(values(outcome, "breusch_pagan breusch_pagan_df"), [explained / scale, 2])


def test_a_ratio_against_a_named_model_is_left_as_the_author_asked():
    base = plain(COLUMBUS, "sac", {"lag": {"estimator": "sar"}}, durbin=True)
    ratio = 2 * (base.fit.llf - plain(COLUMBUS, "sar").fit.llf)
    close(values(under(spatialreg, "spatialreg", base), "lr lr_df", "lag"), [ratio, 3])


def test_lagmess_may_stop_where_a_step_gains_too_little():
    outcome = under(spatialreg, "lagmess", plain(COLUMBUS, "mess"))
    below, above = reach(outcome, "lagmess_search", "coef", "alpha")
    for step in (-below, above):
        lost = outcome.fit.llf - outcome.but(stopped_at={"alpha": outcome.value("coef", "alpha") + step}).fit.llf
        assert lost / abs(outcome.fit.llf) == pytest.approx(1.5e-8, rel=0.01)
    close(np.divide(reach(outcome, "optimHess", "se", "alpha"), 1e-4 * outcome.value("se", "alpha")), [1, 1])
    assert outcome.recipe.setting("series_terms") == 10


@pytest.mark.parametrize("effects", ["unit", "time", "twoway"])
def test_splms_fixed_effects_error_model_reports_the_function_that_it_maximises(effects):
    outcome = under(splm, "splm", plain(CIGARETTES, "sem", effects=effects))
    logdet = np.linalg.slogdet(np.eye(N) - outcome.fit.lam * arrays(outcome)[2])[1]
    close(outcome.value("loglik"), T * logdet - N * T / 2 * np.log(outcome.value("sse")))


def test_splms_residuals_keep_the_lag_without_fixed_effects():
    outcome = under(splm, "splm", plain(CIGARETTES, "sar"))
    y, x, _ = arrays(outcome)
    residuals = y - x @ outcome.fit.beta
    close(values(outcome, "resid_max r2"), [residuals.max(), 1 - np.mean(residuals**2) / y.var()])


def test_splm_draws_200_impacts_with_rho_apart_and_cuts_their_series():
    base = plain(CIGARETTES, "sar", effects="unit", stopped_at={"rho": 0.9})
    outcome = under(splm, "splm", base)
    close(outcome.fit.covariance[:K], np.pad(base.fit.covariance[:K, :K], ((0, 0), (0, 1))), 1e-12)
    total = base.value("coef", "log_p") * np.sum(0.9 ** np.arange(30))
    close(outcome.value("total", "log_p"), total)
    for name in ("direct", "indirect"):
        close(reach(outcome, "series_rest", name, "log_p"), [0.9**30 * abs(total)] * 2)
    assert reach(outcome, "series_rest", "total", "log_p") == (0, 0)
    for own in (outcome, under(splm, "spgm", plain(CIGARETTES, "s2sls", effects="unit", style="B"))):
        assert (own.recipe.reporting.impacts, own.recipe.reporting.impact_draws) == ("simulated", 200)
    close(own.value("total", "log_p"), own.value("coef", "log_p") / (1 - own.fit.rho))


@pytest.mark.parametrize("rho", [0.1, 2e-5 * 60, 1e-6])
def test_splms_errors_of_rho_are_noise_when_it_is_near_zero(rho):
    outcome = under(splm, "splm", plain(CIGARETTES, "sar", stopped_at={"rho": rho}))
    error = outcome.value("se", "rho")
    share = 0.01 + 8e-15 * N * T / (np.cbrt(np.finfo(float).eps) * rho / error) ** 2
    ends = np.array([1 + share, 1 - share]) ** -0.5 if share < 0.9 else np.array([0.01, 10])
    close(np.divide(reach(outcome, "fdhess_rounding", "se", "rho"), error), np.abs(ends - 1), 5e-3)
    assert reach(outcome, "fdhess_rounding", "se", "log_p") == (0, 0)
    assert min(reach(outcome, "fdhess_rounding", "indirect_se", "log_p")) > 0


@pytest.mark.parametrize("estimator", ["sem", "sac"])
def test_splms_two_way_correction_moves_the_estimates_by_next_to_nothing(estimator):
    base = plain(CIGARETTES, estimator, effects="twoway", lee_yu=True)
    found, before = under(splm, "splm", base, "splm_two_way_lee_yu").fit, base.but(lee_yu=None, demean_first=True).fit
    assert found.sigma2 / before.sigma2 == pytest.approx(T / (T - 1) if estimator == "sac" else T / (T + 1), rel=1e-3)
    step = (found.values - before.values)[K:].sum() / (base.fit.values - before.values)[K:].sum()
    assert 0.3 < step * N * T * (1 if estimator == "sac" else -1) < 3


@pytest.mark.parametrize("effects", ["unit", "random"])
def test_sphtest_is_on_the_slopes_with_rho_known_under_random_effects(effects):
    base = plain(CIGARETTES, "sar", effects=effects)
    fixed, random = base.but(effects="unit").fit, base.but(effects="random", vcov="conditional").fit
    gap, spread = (fixed.params - random.params)[SLOPES], (fixed.cov_params() - random.cov_params()).loc[SLOPES, SLOPES]
    close(values(under(splm, "splm", base), "hausman hausman_df"), [abs(gap @ np.linalg.solve(spread, gap)), K])


def test_plm_prints_the_shares_that_two_way_random_effects_remove():
    base = plain(CIGARETTES, "ols", effects="random", components="twoway", formula="log_c ~ log_p")
    of_units, of_periods, noise = values(base, "sigma2_mu sigma2_time sigma2_eps")
    unit, time, both = 1 - np.sqrt(noise / (noise + np.array([[T, 0], [0, N], [T, N]]) @ [of_units, of_periods]))
    assert time > 0
    close(values(under(plm, "plm", base), "theta theta_time theta_total"), [unit, time, unit + time - both])


def test_r_numbers_the_units_by_the_size_of_their_ids(tmp_path):
    w = sp.grid_weights(3, 4)
    base = plain(simulated(tmp_path, w.take(np.arange(12)[::-1]), 4), "sar", effects="unit")
    outcome = under(splm, "splm", base)
    for number in (1, 2, 10):
        assert outcome.value("effect", f"sfe {number}") == outcome.value("effect", str(number))


@pytest.mark.parametrize(
    ("settings", "smallest"),
    [
        ({"effects": "random", "stopped_at": {"rho": 0.3, "theta": 0.999999}}, ("phi_z", "")),
        ({"serial": True, "stopped_at": {"rho": 0.3, "psi": 1e-6}}, ("z", "psi")),
    ],
)
def test_any_of_splms_parameters_near_zero_spoils_the_error_of_rho(tmp_path, settings, smallest):
    inputs = simulated(tmp_path, sp.grid_weights(4, 5), 4, rho=0.3)
    data = pd.read_csv(inputs["data"])
    noise = np.random.default_rng(0).standard_normal(len(data))
    data.assign(y=data["x1"] + noise).to_csv(inputs["data"], index=False)
    outcome = under(splm, "splm", plain(inputs, "sar", **settings))
    assert abs(outcome.value(*smallest)) < 1e-3
    close(np.divide(reach(outcome, "fdhess_rounding", "se", "rho"), outcome.value("se", "rho")), [0.99, 9])


def test_plms_hausman_test_falls_back_on_the_units_effects_where_the_periods_are_too_few(tmp_path):
    for periods, components in ((3, None), (8, "twoway")):
        base = plain(simulated(tmp_path, sp.grid_weights(4, 5), periods, rho=0), "ols", effects="twoway")
        fixed, random, slopes = base.fit, base.but(effects="random", components=components).fit, ["x1", "x2"]
        gap = (fixed.params - random.params)[slopes]
        statistic = gap @ np.linalg.solve((fixed.cov_params() - random.cov_params()).loc[slopes, slopes], gap)
        close(under(plm, "plm", base).value("hausman"), abs(statistic))


def test_pdwtest_has_the_exact_null_distribution_of_the_series_laid_end_to_end(tmp_path):
    outcome = under(
        plm, "plm", plain(simulated(tmp_path, sp.grid_weights(2, 4), 3, rho=0), "ols", formula="x1 ~ x2 + period")
    )
    x = arrays(outcome)[1].swapaxes(0, 1).reshape(24, -1)
    draws = np.random.default_rng(0).standard_normal((100_000, 24)) @ (np.eye(24) - x @ np.linalg.pinv(x))
    share = np.mean(np.sum(np.diff(draws) ** 2, axis=1) / np.sum(draws**2, axis=1) < outcome.value("durbin_watson"))
    assert 0.02 < share < 0.98 and outcome.value("durbin_watson_p") == pytest.approx(share, abs=0.005)


def test_early_versions_of_plm_and_splm_have_their_own_adjustments():
    base = plain(CIGARETTES, "ols", effects="unit")
    now, early = under(plm, "plm", base), under(plm, "plm", base, "adjusted_by_share", "bsktest_bracket")
    close(early.value("adj_r2"), base.value("r2_within") * (N * T - N - K) / (N * T))
    for name in ("bsk_slm_mu", "bsk_slm_lambda"):
        close(early.value(name), now.value(name) / (N * T - (K + 1) + 2))
    assert early.value("bsk_clm_lambda") == now.value("bsk_clm_lambda")


def test_fixed_effects_go_by_their_labels_or_their_numbers():
    base = plain(CIGARETTES, "ols", effects="twoway")
    outcome, (y, x, _) = under(plm, "plm", base), arrays(base)
    remainder, states = y - x @ base.fit.beta, base.fit.design.layout.units
    expected = {
        **dict.fromkeys(("sfe 1", states[0]), remainder[:, 0]),
        **dict.fromkeys((f"sfe {N}", states[-1]), remainder[:, -1]),
        **dict.fromkeys(("tfe 1", "1968"), remainder[0]),
        **dict.fromkeys((f"tfe {T}", "1973"), remainder[-1]),
    }
    for term, cells in expected.items():
        close(values(outcome, "effect_level effect", term), [cells.mean(), cells.mean() - remainder.mean()])
        level, error, ratio, p = values(outcome, "effect_level effect_level_se effect_level_t effect_level_p", term)
        assert [ratio, p] == pytest.approx([level / error, 2 * stats.t.sf(abs(ratio), base.fit.df_resid)], abs=0)
    for effects, term in (("twoway", "sfe 0"), ("twoway", f"tfe {T + 1}"), ("unit", "tfe 1"), ("time", "sfe 1")):
        assert "no fixed effect" in outcome.but(effects=effects).refusal("effect", term)


def test_sdpdmods_errors_depend_on_its_basis_only_under_time_effects():
    one_way, two_way = (
        under(sdpdmod, "SDPDm", plain(CIGARETTES, "dynamic", effects=own)) for own in ("unit", "twoway")
    )
    assert reach(one_way, "sdpdmod_basis", "se", "rho") == (0, 0)
    below, above = np.divide(reach(two_way, "sdpdmod_basis", "se", "rho"), two_way.value("se", "rho"))
    assert 0 < below < 0.1 and (1 - below) * (1 + above) == pytest.approx(1)
    reporting = one_way.recipe.reporting
    assert (reporting.impacts, reporting.impact_draws, reporting.admissible_draws) == ("means", 200, False)


@pytest.mark.parametrize("spatial", [None, "lag", "error", "both"])
def test_spsur_stops_near_the_maximum_and_its_inner_search_blurs_the_sixth_decimal(spatial):
    formulas = ["CRIME ~ INC + X", "HOVAL ~ INC + Y"]
    base = plain({**COLUMBUS, "formula": None}, "sur", formulas=formulas, spatial=spatial, divisor="n-1")
    outcome = under(spsur, "spsur", base)
    assert (np.abs(outcome.fit.params - base.fit.params) < 0.2 * base.fit.bse).all()
    for name, equation in outcome.fit.equations.items():
        close(equation.statistics["corr2"], base.fit.equations[name].statistics["corr2"], 0.05)
        close(equation.sigma2, equation.innovations.var(ddof=1))
    assert outcome.value("r2", "2") == outcome.value("r2", "HOVAL") != outcome.value("r2", "1")
    if spatial:
        term = "CRIME:lambda" if spatial == "error" else "CRIME:rho"
        assert reach(outcome, "spsur_inner_search", "coef", term) == pytest.approx([5e-6, 5e-6], rel=1e-4)
