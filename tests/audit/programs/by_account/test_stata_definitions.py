"""What Stata's commands and xsmle report, by dense algebra under their definitions."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spreplicate as sp
from spreplicate.audit.programs import stata, stata_panels, xsmle
from tests.audit.programs.by_account.accounts import (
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
from tests.support import SMOKING, STATES, close, quietly

pytestmark = quietly
T, N, K = 6, 46, 3
SLOPES, Z = ["log_p", "log_pn", "log_y"], stats.norm.isf(0.025)


def within(columns):
    return columns - columns.mean(axis=0)


def wald(fit, terms):
    return fit.params[terms] @ np.linalg.solve(fit.cov_params().loc[terms, terms], fit.params[terms])


def test_xtreg_fe_reports_the_within_regression():
    base = plain(CIGARETTES, "ols", effects="unit")
    outcome, (y, x, _) = under(stata_panels, "xtreg, fe", base), arrays(base)
    beta, residuals, _ = least_squares(within(x), within(y))
    sse, total, effects = np.sum(residuals**2), np.sum(within(y) ** 2), (y - x @ beta).mean(axis=0)
    df, loglik = N * T - N - K, stats.norm.logpdf(residuals, scale=residuals.std()).sum()
    expected = {
        "r2": 1 - sse / total,
        "adj_r2": 1 - sse / df / (total / (N * T - 1)),
        "sigma_mu": effects.std(ddof=1),
        "sigma_eps": np.sqrt(sse / df),
        "effects_correlation": np.corrcoef(np.tile(effects, T), (x @ beta).ravel())[0, 1],
        "null_loglik": stats.norm.logpdf(within(y), scale=within(y).std()).sum(),
        "aic": 2 * (K + 1) - 2 * loglik,
    }
    assert {name: outcome.value(name) for name in expected} == pytest.approx(expected)


def test_xtreg_fe_clusters_a_regression_that_has_the_grand_means_put_back():
    base = plain(CIGARETTES, "ols", effects="unit")
    outcome, (y, x, _) = under(stata_panels, "xtreg, fe, clustered", base), arrays(base)
    columns = np.dstack([within(x) + x.mean(axis=(0, 1)), np.ones((T, N))])
    beta, residuals, inverse = least_squares(columns, within(y) + y.mean())
    scores = np.sum(columns * residuals[..., None], axis=0)
    covariance = N / (N - 1) * (N * T - 1) / (N * T - K - 1) * inverse @ scores.T @ scores @ inverse
    errors, f = np.sqrt(np.diag(covariance)), beta[:K] @ np.linalg.solve(covariance[:K, :K], beta[:K]) / K
    close([outcome.value("se", term) for term in (*SLOPES, "_cons")], errors)
    close(outcome.value("p", "log_pn"), 2 * stats.t.sf(abs(beta[1] / errors[1]), N - 1))
    close(values(outcome, "f f_df f_df2 n_params"), [f, K, N - 1, K])
    close(outcome.value("adj_r2"), 1 - np.sum(residuals**2) / (N * T - K - 1) / within(y).var(ddof=1))


def test_xtreg_re_clusters_the_quasi_demeaned_regression_and_prints_the_share_removed():
    base = plain(CIGARETTES, "ols", effects="random")
    outcome, (y, x, _) = under(stata_panels, "xtreg, re, clustered", base), arrays(base)
    share = 1 - np.sqrt(base.value("sigma2_eps") / (T * base.value("sigma2_mu") + base.value("sigma2_eps")))
    columns = x - share * x.mean(axis=0)
    beta, residuals, inverse = least_squares(columns, y - share * y.mean(axis=0))
    scores = np.sum(columns * residuals[..., None], axis=0) @ inverse
    errors = np.sqrt(N / (N - 1) * (N * T - 1) / (N * T - K - 1) * np.sum(scores**2, axis=0))
    close([outcome.value("se", term) for term in ("_cons", *SLOPES)], errors)
    close(values(outcome, "theta r2"), [share, np.corrcoef(y.ravel(), (x @ beta).ravel())[0, 1] ** 2])


@pytest.mark.parametrize("kept", [0.0, 1.0])
def test_xttest0_is_one_sided(tmp_path, kept):
    """With none of the units' means kept, their residuals are negatively correlated."""
    inputs = simulated(tmp_path, sp.grid_weights(5, 6), 4, rho=0)
    data = pd.read_csv(inputs["data"])
    means = (data["y"] - data["x1"] - data["x2"]).groupby(data["unit"]).transform("mean")
    data.assign(y=data["y"] - (1 - kept) * means).to_csv(inputs["data"], index=False)
    base = plain(inputs, "ols", effects="random")
    y, x, _ = arrays(base)
    residuals = least_squares(x, y)[1]
    z = np.sqrt(y.size / 6) * (np.sum(residuals.sum(axis=0) ** 2) / np.sum(residuals**2) - 1)
    assert (z > 0) == bool(kept)
    expected = [z**2, stats.chi2.sf(z**2, 1) / 2] if kept else [0, 1]
    close(values(under(stata_panels, "xtreg, re", base), "lm_effects lm_effects_p lm_effects_df"), [*expected, 1])


@pytest.mark.parametrize("effects", ["unit", "random"])
@pytest.mark.parametrize("estimator", ["slx", "sdm"])
def test_hausman_compares_the_main_equation_and_keeps_its_sign(estimator, effects):
    """Lags made by hand are regressors to xtreg. A spatial command puts them in an equation of their own."""
    labels = {"unit": "xtreg, fe", "random": "xtreg, re"} if estimator == "slx" else {effects: "spxtregress"}
    outcome = under(stata_panels, labels[effects], plain(CIGARETTES, estimator, effects=effects))
    fixed, random = (outcome.but(effects=own, lee_yu=None).fit for own in ("unit", "random"))
    if effects == "unit":
        fixed = outcome.fit
    terms = SLOPES + ([f"lag.{name}" for name in SLOPES] if estimator == "slx" else [])
    gap, spread = (fixed.params - random.params)[terms], (fixed.cov_params() - random.cov_params()).loc[terms, terms]
    close(values(outcome, "hausman hausman_df"), [gap @ np.linalg.solve(spread, gap), len(terms)], 1e-6)


def test_hausman_needs_one_fit_of_each_kind():
    base = plain(CIGARETTES, "ols", {"other": {"estimator": "ols", "effects": "unit"}}, effects="unit")
    assert "one with random effects" in under(stata_panels, "xtreg, fe", base).refusal("hausman", "other")


def test_spxtregress_takes_time_effects_as_dummies_that_are_not_lagged(cigarettes):
    outcome = under(stata_panels, "spxtregress", plain(CIGARETTES, "sdm", effects="twoway"))
    options = {"effects": "unit", "lee_yu": True, "vcov": "observed", "durbin": SLOPES}
    fit = sp.sar(f"{SMOKING} + C(year)", *cigarettes, **STATES, **options)
    close(values(outcome, "coef se", "rho"), [fit.rho, fit.bse["rho"]])
    close(values(outcome, "wald wald_df"), [wald(fit, [*(f"lag.{name}" for name in SLOPES), "rho"]), K + 1])
    assert outcome.value("n_params") == 2 * K + (T - 1) + 2


def by_unit(y, x, w, point):
    """The log-likelihood of each unit in the lag model with random effects, at (β, rho, ln σ_u, ln σ_e)."""
    *beta, rho, of_effects, of_errors = point
    u, omega = y - rho * y @ w.T - x @ beta, np.exp(2 * of_effects) + np.exp(2 * of_errors) * np.eye(T)
    normal = np.linalg.slogdet(2 * np.pi * omega)[1] + np.sum(u * np.linalg.solve(omega, u), axis=0)
    return T / N * np.linalg.slogdet(np.eye(N) - rho * w)[1] - normal / 2


def covariances(base):
    """The observed and the clustered covariance of (β, rho, ln σ_u, ln σ_e). Without a lag, rho is left out."""
    fit, data = base.fit, arrays(base)
    point = np.array([*fit.beta, fit.rho, *np.log([fit.statistics["sigma2_mu"], fit.sigma2]) / 2])
    steps = 1e-4 * np.delete(np.eye(len(point)), [] if fit.rho else [-3], axis=0)

    def scores(at):
        return np.array([by_unit(*data, at + step) - by_unit(*data, at - step) for step in steps]) / 2e-4

    observed = np.linalg.inv([(scores(point - step) - scores(point + step)).sum(axis=1) / 2e-4 for step in steps])
    return observed, N / (N - 1) * observed @ scores(point) @ scores(point).T @ observed


@pytest.mark.parametrize(
    ("label", "model"), [("spxtregress", {"estimator": "sar"}), ("xtreg, mle", {"estimator": "ols", "method": "ml"})]
)
def test_the_standard_deviations_have_intervals_on_the_log_scale(label, model):
    base = plain(CIGARETTES, effects="random", **model)
    outcome, errors = under(stata_panels, label, base), np.sqrt(np.diag(covariances(base)[0]))
    close(outcome.value("se", "log_p"), errors[1], 1e-4)
    for name, error in zip(("mu", "eps"), errors[-2:], strict=True):
        value = np.sqrt(base.value(f"sigma2_{name}"))
        found = [outcome.value(f"sigma_{name}{end}") for end in ("", "_se", "_ci_low", "_ci_high")]
        close(np.divide(found, value), [1, error, np.exp(-Z * error), np.exp(Z * error)], 2e-4)
    assert outcome.value("n_params") == len(errors)


@pytest.mark.parametrize("label", ["xsmle", "xsmle, clustered"])
def test_xsmle_gives_its_variance_parameters_symmetric_intervals(label):
    base = plain(CIGARETTES, "sar", effects="random")
    outcome, covariance = under(xsmle, label, base), covariances(base)[label != "xsmle"]
    close([outcome.value("se", term) for term in base.fit.terms] / np.sqrt(np.diag(covariance)[:5]), np.ones(5), 1e-3)
    phi, sigma2, theta = values(base, "phi sigma2 theta")
    of_log_phi = 2 * np.sqrt(covariance[-2, -2] + covariance[-1, -1] - 2 * covariance[-1, -2])
    expected = {
        "log_phi": (np.log(phi), of_log_phi),
        "sigma2": (sigma2, 2 * sigma2 * np.sqrt(covariance[-1, -1])),
        "logit_theta": (np.log(theta / (1 - theta)), of_log_phi * (1 + theta) / 2),
    }
    for name, (value, error) in expected.items():
        found = values(outcome, f"{name} {name}_se {name}_ci_low {name}_ci_high {name}_z")
        assert found == pytest.approx([value, error, value - Z * error, value + Z * error, value / error], rel=1e-3)
    assert outcome.value("log_phi_p") == pytest.approx(2 * stats.norm.sf(outcome.value("log_phi_z")), abs=0)


def test_xsmles_clustered_errors_may_have_any_of_statas_factors():
    outcome = under(xsmle, "xsmle, clustered", plain(CIGARETTES, "sar", effects="unit"))
    least, most = np.sqrt([(N - 1) / N, (N * T - 1) / (N * T - (K + 1) - 2)])
    close(np.divide(reach(outcome, "cluster_factor", "se", "rho"), outcome.value("se", "rho")), [1 - least, most - 1])
    baltagi = under(xsmle, "xsmle, clustered", plain(CIGARETTES, "sem", effects="random"))
    assert "not computed" in baltagi.refusal("se", "log_p")


@pytest.mark.parametrize(("lee_yu", "n"), [(None, N * T), (True, N * (T - 1))])
def test_xsmles_criteria_may_count_the_direct_and_indirect_impacts(lee_yu, n):
    base = plain(CIGARETTES, "sar", effects="unit", lee_yu=lee_yu)
    for extras, count in (((), K + 2), (("xsmle_counts_impacts",), 3 * K + 2)):
        expected = [n, n / N, 2 * count - 2 * base.fit.llf, np.log(n) * count - 2 * base.fit.llf]
        close(values(under(xsmle, "xsmle", base, *extras), "n periods aic bic"), expected)


def test_xsmle_corrects_the_variance_of_a_sac_model_and_correlates_the_reduced_form():
    base = plain(CIGARETTES, "sac", effects="unit")
    y, x, w = arrays(base)
    reduced = np.linalg.solve(np.eye(N) - base.fit.rho * w, (x @ base.fit.beta).T).T
    expected = [base.but(lee_yu=True).value("sigma2"), np.corrcoef(y.ravel(), reduced.ravel())[0, 1] ** 2]
    close(values(under(xsmle, "xsmle", base), "sigma2 r2"), expected, 1e-6)


@pytest.mark.parametrize("effects", ["time", "twoway"])
def test_xsmle_may_demean_before_or_after_it_lags(effects):
    base = plain(CIGARETTES, "sar", effects=effects)
    found = {base.lab.fit(base.recipe.varied(account.conventions)).rho for account in xsmle.accounts(base)}
    close(sorted(found), sorted([base.fit.rho, base.but(demean_first=True).fit.rho]))


def test_a_stata_search_may_end_where_the_scaled_gradient_is_below_its_tolerance():
    """At d standard errors from the maximum, g'H⁻¹g is d²."""
    outcome = under(stata_panels, "spxtregress", plain(CIGARETTES, "sac", effects="unit"))
    for term in ("rho", "lambda"):
        errors = np.divide(reach(outcome, "stopping_rule", "coef", term), outcome.value("se", term))
        close(errors**2 / 1e-5, [1, 1])
    for cell in (("coef", "log_p"), ("se", "rho"), ("ci_low", "rho")):
        assert reach(outcome, "stopping_rule", *cell) == (0, 0)
    assert reach(outcome.but(stopped_at={"rho": 0.1}), "stopping_rule", "coef", "rho") == (0, 0)
    shares = np.divide(reach(outcome, "numerical_derivatives", "se", "rho"), outcome.value("se", "rho"))
    assert ((shares > 2e-4) & (shares < 1e-3)).all()
    assert 0 < outcome.recipe.reporting.optimiser_tolerance < 2e-5


def test_spregress_without_a_spatial_parameter_is_a_normal_likelihood():
    base = plain(COLUMBUS, "slx")
    outcome, (y, x, _) = under(stata, "spregress", base), arrays(base)
    beta, residuals, inverse = least_squares(x, y)
    sigma2 = np.mean(residuals**2)
    error = np.sqrt(sigma2 * inverse[1, 1])
    close(values(outcome, "se p", "INC"), [error, 2 * stats.norm.sf(abs(beta[1]) / error)])
    close(values(outcome, "sigma2 sigma2_se"), [sigma2, np.sqrt(2 * sigma2**2 / 49)])
    close(values(outcome, "wald wald_df"), [beta[3:] @ np.linalg.solve(sigma2 * inverse[3:, 3:], beta[3:]), 2])
    assert 0 < min(reach(outcome, "stata_maximiser", "sigma2_se")) < 1e-5 * sigma2


def test_spreg_tests_the_slopes_alone_and_has_a_symmetric_interval_for_the_variance():
    outcome = under(stata, "spreg ml", plain(COLUMBUS, "sdm"))
    sigma2, error = values(outcome, "sigma2 sigma2_se")
    close(values(outcome, "sigma2_ci_low sigma2_ci_high"), [sigma2 - Z * error, sigma2 + Z * error])
    close(outcome.value("wald_slopes"), wald(outcome.fit, ["INC", "HOVAL", "lag.INC", "lag.HOVAL"]))


def test_spatdiag_scales_morans_i_but_not_its_moments():
    base = plain(COLUMBUS, "ols", style="B")
    right, wrong = (under(stata, "regress", base, *extras) for extras in ((), ("spatdiag_moran",)))
    statistic, mean, variance = values(base, "moran moran_expectation moran_variance")
    close(values(right, "moran moran_expectation moran_variance"), [statistic, mean, variance])
    scale = 49 / arrays(base)[2].sum()
    close(wrong.value("moran_z"), (statistic - mean / scale) / np.sqrt(variance / scale**2))
    for name in ("moran", "moran_z"):  # The formula is for residuals, and leaves a column's test alone.
        assert wrong.value(name, "CRIME") == base.value(name, "CRIME")


def test_regress_robust_gives_hc1_where_the_text_says_only_white():
    outcome, hc1 = (
        under(stata, "regress, robust", plain(COLUMBUS, "ols", vcov="HC0")),
        plain(COLUMBUS, "ols", vcov="HC1"),
    )
    close(outcome.fit.bse, hc1.fit.bse)
    close(values(outcome, "f f_df f_df2"), [wald(hc1.fit, ["INC", "HOVAL"]) / 2, 2, 46])


def test_spregress_gmm_has_the_options_that_its_manual_describes(columbus):
    outcome = under(stata, "spregress, gs2sls, homoskedastic", plain(COLUMBUS, "gs2sls", style="B"))
    options = {"zero_diagonal": True, "lag_instruments": True, "lag_intercept": True, "covariance_at": "initial"}
    data, w = columbus
    fit = sp.gs2sls(COLUMBUS["formula"], data, w.with_style("B"), moments="homoskedastic", divisor="n", **options)
    close([*outcome.fit.params, *outcome.fit.bse], [*fit.params, *fit.bse])
    assert 2e-4 < outcome.recipe.reporting.optimiser_tolerance < 1e-3
