"""Each family's parameter counts, residuals, effects and measures of fit, against their definitions."""

import numpy as np
import pytest
from scipy import linalg, optimize, stats

import spreplicate as sp
from benchmarks.measure import simulate
from tests.support import PANEL, SIMULATED, close, quietly, random_weights

pytestmark = quietly
N, T = 30, 5
W = random_weights(4, N)
DENSE, EYE = W.to_dense(), np.eye(N)
SECTION = simulate(W, 0.3, 0.3, responses=3).assign(size=1 + np.arange(N) % 4)
LONG = simulate(W, 0.3, 0.3, T)
HOLED = LONG[LONG.index % 7 > 0]
UNBALANCED = {"missing": "unbalanced", "islands": "allow", **PANEL}
FORMULAS = [SIMULATED, "y2 ~ x1", "y3 ~ x1"]


def fit_of(estimator, formula=SIMULATED, **options):
    data = HOLED if "missing" in options else LONG if "time" in options else SECTION
    return getattr(sp, estimator)(formula, data, W.with_style("B") if estimator == "car" else W, **options)


def parts(fit):
    """y, Xβ and y - rho Wy - Xβ, each as (periods, units)."""
    y, trend = fit.design.y, fit.design.x @ fit.beta
    return y, trend, y - fit.rho * y @ DENSE.T - trend


def squared_correlation(first, second):
    return np.corrcoef(np.ravel(first), np.ravel(second))[0, 1] ** 2


# The coefficients, any spatial or serial parameters, any effects, and the variances
COUNTS = [
    ("ols", {}, 3 + 1),
    ("ols", {"case_weights": "size"}, 3 + 1),
    ("ols", {**PANEL, "effects": "twoway"}, 2 + N + T - 1 + 1),
    ("ols", {**PANEL, "effects": "random"}, 3 + 2),
    ("ols", {**PANEL, "effects": "random", "components": "time"}, 3 + 2),
    ("ols", {**PANEL, "effects": "random", "components": "twoway"}, 3 + 3),
    ("ols", {**PANEL, "serial": True}, 3 + 1 + 1),
    ("ols", {**UNBALANCED, "effects": "unit"}, 2 + N + 1),
    ("ols_wy", {}, 3 + 1 + 1),
    ("sac", {}, 3 + 2 + 1),
    ("sac", {"fixed": {"rho": 0.1}}, 3 + 1 + 1),
    ("sac", {"stopped_at": {"rho": 0.1}}, 3 + 2 + 1),
    ("sar", {**PANEL, "effects": "random"}, 3 + 1 + 2),
    ("sar", {**PANEL, "effects": "time"}, 2 + 1 + T + 1),
    ("sar", {**PANEL, "effects": "random", "serial": True}, 3 + 2 + 2),
    ("sar", {**UNBALANCED, "effects": "twoway"}, 2 + 1 + N + T - 1 + 1),
    ("sem", {"case_weights": "size"}, 3 + 1 + 1),
    *((name, {}, 3 + 1 + 1) for name in ("car", "sma", "mess", "s2sls", "gm_error", "robust")),
    ("sma", {"fixed": {"lambda": 0.1}}, 3 + 1),
    ("gs2sls", {}, 3 + 2 + 1),
    ("gs2sls", {"fixed": {"lambda": 0.1}}, 3 + 1 + 1),
    ("robust", {"model": "slx"}, 5 + 1),
    ("s2sls", PANEL, 3 + 1 + 1),
    ("gs2sls", {**PANEL, "effects": "unit"}, 2 + 2 + N + 1),
    ("gm_error", {**PANEL, "effects": "random"}, 3 + 1 + 2),
    ("dynamic", PANEL, 2 + 3 + N + 1),
    ("sur", {"formula": FORMULAS}, 7 + 6),
    ("sur", {"formula": FORMULAS, "spatial": "lag", "equal": "x1"}, 7 + 3 - 2 + 6),
    ("sur", {"formula": FORMULAS, "spatial": "lag", "method": "3sls", "equal": "x1"}, 7 + 3 - 2 + 6),
]


@pytest.mark.parametrize(("estimator", "options", "count"), COUNTS, ids=str)
def test_the_criteria_count_every_estimated_parameter(estimator, options, count):
    fit = fit_of(estimator, **options)
    assert fit.n_params == count
    close(fit.aic, 2 * count - 2 * fit.llf)


@pytest.mark.parametrize(
    ("estimator", "options"),
    [("s2sls", {}), ("gs2sls", {}), ("gs2sls", {"moments": "homoskedastic"}), ("gm_error", {}), ("robust", {})],
    ids=str,
)
def test_without_a_likelihood_r2_is_that_of_the_filtered_residuals(estimator, options):
    fit = fit_of(estimator, **options)
    (y,), _, (u,) = parts(fit)
    residuals = u - fit.lam * DENSE @ u
    close([fit.resid_raw, fit.resid], [u, residuals])
    close([fit.statistics["sse"], fit.rsquared], [residuals @ residuals, 1 - np.mean(residuals**2) / y.var()])


@pytest.mark.parametrize("estimator", ["car", "sma", "mess"])
def test_each_process_has_its_own_residuals_and_likelihood(estimator):
    fit = fit_of(estimator)
    (y,), (trend,), (u,) = parts(fit)
    value, w = fit.params.iloc[-1], fit.design.w.to_dense()
    mean, spread, residuals = trend, np.linalg.inv(EYE - value * w), u - value * w @ u
    if estimator == "sma":
        spread, residuals = (EYE + value * w) @ (EYE + value * w).T, np.linalg.solve(EYE + value * w, u)
    if estimator == "mess":
        inverse = linalg.expm(-value * w)
        mean, spread, residuals = inverse @ trend, inverse @ inverse.T, np.linalg.solve(inverse, y) - trend
        close(fit.statistics["implied_rho"], 1 - np.exp(value))
    close([fit.resid, fit.resid_raw], [residuals, residuals if estimator == "mess" else u])
    close(fit.llf, stats.multivariate_normal.logpdf(y, mean, fit.sigma2 * spread))
    close(fit.statistics["corr2"], squared_correlation(y, mean))
    close(fit.tests["lr"].statistic, 2 * (fit.llf - fit_of("ols").llf))
    assert "lr" not in fit_of(estimator, fixed={fit.terms[-1]: 0.1}).tests


@pytest.mark.parametrize("formula", [SIMULATED, "y ~ 0 + x1 + x2"])
def test_weighted_least_squares_is_the_plain_fit_of_repeated_rows_but_for_its_degrees_of_freedom(formula):
    fit, repeated = (
        fit_of("ols", formula, case_weights="size"),
        sp.ols(formula, SECTION.loc[SECTION.index.repeat(SECTION["size"])].reset_index()),
    )
    left, r2, has_intercept = N - len(fit.terms), repeated.rsquared, "Intercept" in fit.terms
    close([*fit.params, fit.rsquared, fit.sigma2], [*repeated.params, r2, repeated.statistics["sse"] / left])
    close(fit.statistics["adj_r2"], 1 - (1 - r2) * (N - has_intercept) / left)
    close([fit.tests["f"].statistic, *fit.tests["f"].df, fit.df_resid], [r2 / 2 / ((1 - r2) / left), 2, left, left])
    u = parts(fit)[2][0]
    close([fit.resid_raw, fit.innovations[0]], [u, u * np.sqrt(SECTION["size"])])
    close(fit.llf, stats.norm.logpdf(u, scale=np.sqrt(fit.statistics["sse"] / N / SECTION["size"])).sum())


def test_case_weights_belong_to_an_error_models_innovations():
    fit = fit_of("sem", case_weights="size")
    u = parts(fit)[2][0]
    close([fit.resid_raw, fit.innovations[0]], [u, (u - fit.lam * DENSE @ u) * np.sqrt(SECTION["size"])])
    close(fit.tests["lr"].statistic, 2 * (fit.llf - fit_of("ols", case_weights="size").llf))
    held = fit_of("sem", case_weights="size", fixed={"lambda": 0.2})
    assert np.isnan(held.bse["lambda"]) and "lr" not in held.tests


@pytest.mark.parametrize("effects", ["pooled", "unit", "random"])
@pytest.mark.parametrize("estimator", ["s2sls", "gs2sls", "gm_error"])
def test_a_panel_by_instruments_splits_its_remainder_into_effects_and_noise(estimator, effects):
    fit = fit_of(estimator, **PANEL, effects=effects)
    y, _, remainder = parts(fit)
    share = {"pooled": 0, "unit": 1}.get(effects)
    if effects == "random":
        noise, between, total, theta = (
            fit.statistics[name] for name in ("sigma2_eps", "sigma2_mu", "sigma2_one", "theta")
        )
        close([total, theta**2], [noise + T * between, noise / total])
        share = T * between / total
    u = remainder - share * remainder.mean(axis=0)
    residuals = u - fit.lam * u @ DENSE.T
    close([fit.innovations, fit.disturbances], [residuals, remainder if effects == "random" else u])
    close(fit.rsquared, 1 - np.mean(residuals**2) / y.var())
    assert fit.bse.isna().tolist() == [term == "lambda" for term in fit.terms]
    assert any("has no standard error" in note for note in fit.notes) == (estimator != "s2sls")


def test_a_panels_divisor_may_count_the_effects():
    by_n, by_k, within = (fit_of("s2sls", **PANEL, effects="unit", divisor=own) for own in ("n", "n-k", "within"))
    close(by_k.bse / by_n.bse, np.full(3, np.sqrt(N * T / (N * T - 3))))
    close(within.bse / by_n.bse, np.full(3, np.sqrt(N * T / (N * T - N - 3))))
    assert "11% too small" in " ".join(by_k.cautions) and not within.cautions


@pytest.mark.parametrize("effects", ["pooled", "random"])
def test_serial_errors_have_the_dense_likelihood_and_its_best_predictions(effects):
    fit = fit_of("sac", **PANEL, serial=True, effects=effects)
    (y, trend, remainder), psi, phi = parts(fit), fit.params["psi"], fit.statistics.get("phi", 0)
    root = EYE - fit.lam * DENSE
    shared = phi * np.kron(np.ones((T, T)), EYE)
    omega = shared + np.kron(linalg.toeplitz(psi ** np.arange(T)) / (1 - psi**2), np.linalg.inv(root.T @ root))
    logdet = T * np.linalg.slogdet(EYE - fit.rho * DENSE)[1]
    close(fit.llf, logdet + stats.multivariate_normal.logpdf(remainder.ravel(), cov=fit.sigma2 * omega))
    noise = (remainder - (shared @ np.linalg.solve(omega, remainder.ravel())).reshape(T, N)) @ root.T
    close(fit.innovations, [np.sqrt(1 - psi**2) * noise[0], *(noise[1:] - psi * noise[:-1])])
    close(fit.statistics["corr2"], squared_correlation(y, np.linalg.solve(EYE - fit.rho * DENSE, trend.T).T))
    close(fit.tests["lr"].statistic, 2 * (fit.llf - fit_of("ols", **PANEL, serial=True, effects=effects).llf), 1e-5)
    if effects == "random":
        close(fit.statistics["sigma2_mu"], phi * fit.statistics["sigma2_eps"])
    assert any("random effects lie outside" in note for note in fit.notes) == (effects == "random")


@pytest.mark.parametrize("effects", ["unit", "twoway"])
@pytest.mark.parametrize("corrected", [False, True])
def test_a_dynamic_panels_residuals_and_effects_add_up_to_its_remainder(effects, corrected):
    fit = fit_of("dynamic", **PANEL, effects=effects, bias_correction=corrected)
    y, x1, x2 = (LONG[name].to_numpy().reshape(T, N) for name in ("y", "x1", "x2"))
    tau, eta, b1, b2, rho = fit.params[["tau", "eta", "x1", "x2", "rho"]]
    trend = tau * y[:-1] + eta * y[:-1] @ DENSE.T + b1 * x1[1:] + b2 * x2[1:]
    remainder = y[1:] - rho * y[1:] @ DENSE.T - trend
    residuals = remainder - remainder.mean(axis=0)
    if effects == "twoway":
        residuals -= residuals.mean(axis=1, keepdims=True)
    close([fit.innovations, fit.effect_values], [residuals, remainder - residuals])
    close(fit.rsquared, 1 - np.mean(residuals**2) / y[1:].var())
    roots = np.linalg.eigvals(np.linalg.solve(EYE - rho * DENSE, tau * EYE + eta * DENSE))
    assert fit.statistics["largest_root"] <= np.abs(roots).max() + 1e-9
    close(fit.uncorrected, fit_of("dynamic", **PANEL, effects=effects, bias_correction=False).params)
    assert ("bias-corrected" in fit.title) == corrected and fit.nobs == N * (T - 1)


@pytest.mark.parametrize(("effects", "dummies"), [("unit", "C(unit)"), ("twoway", "C(unit) + C(period)")])
def test_unbalanced_least_squares_is_the_regression_with_dummies(effects, dummies):
    fit, explicit = fit_of("ols", **UNBALANCED, effects=effects), sp.ols(f"{SIMULATED} + {dummies}", HOLED)
    close(fit.bse, explicit.bse[fit.terms])
    close(
        [fit.df_resid, fit.sigma2, fit.rsquared, fit.llf],
        [explicit.df_resid, explicit.sigma2, explicit.rsquared, explicit.llf],
    )
    close(
        fit.statistics["r2_within"], 1 - explicit.statistics["sse"] / sp.ols(f"y ~ {dummies}", HOLED).statistics["sse"]
    )
    close([fit.resid, fit.resid_raw], [explicit.resid] * 2)


@pytest.mark.parametrize("effects", ["unit", "time"])
def test_an_unbalanced_panel_without_gaps_has_the_balanced_ones_measures(effects):
    long, balanced = (sp.sac(SIMULATED, LONG, W, effects=effects, **rows) for rows in (UNBALANCED, PANEL))
    for name in ("sse", "r2", "corr2"):
        close(long.statistics[name], balanced.statistics[name], 1e-5)
    close([long.resid, long.resid_raw], [balanced.resid, balanced.resid_raw], 1e-4)
    close([long.tests["lr"].statistic, long.tests["lr"].df], [balanced.tests["lr"].statistic, 2], 1e-5)


def test_a_likelihoods_variance_components_and_their_errors_agree():
    fit = fit_of("sar", **PANEL, effects="random")
    own = fit.statistics
    close(own["theta"] ** 2, own["sigma2_eps"] / (own["sigma2_eps"] + T * own["sigma2_mu"]))
    close(own["phi_se"], own["theta_se"] * 2 / (T * own["theta"] ** 3))
    close(fit_of("sar", **PANEL, effects="random", fixed={"theta": 1}).params, fit_of("sar", **PANEL).params, 1e-6)
    assert np.isnan(fit_of("sar", **PANEL, effects="random", fixed={"theta": 0.5}).statistics["theta_se"])


@pytest.mark.parametrize(
    "options", [{"spatial": "both"}, {"spatial": "lag", "method": "3sls"}, {"method": "fgls"}], ids=str
)
def test_each_equation_of_a_system_has_its_own_residuals_and_measures(options):
    fit = fit_of("sur", FORMULAS[:2], **options)
    for g, (name, equation) in enumerate(fit.equations.items()):
        (y,), (trend,), (u,) = parts(equation)
        residuals = u - equation.lam * DENSE @ u
        close([equation.resid_raw, equation.resid], [u, residuals])
        close([equation.params, equation.bse], [fit.params[name], fit.bse[name]])
        close([equation.rsquared, equation.sigma2], [1 - np.mean(residuals**2) / y.var(), fit.sigma.iloc[g, g]])
        if "corr2" in equation.statistics:
            close(
                equation.statistics["corr2"], squared_correlation(y, np.linalg.solve(EYE - equation.rho * DENSE, trend))
            )


@pytest.mark.parametrize("options", [{"spatial": "lag", "divisor": "n-1"}, {"method": "fgls"}], ids=str)
def test_a_systems_likelihood_is_at_its_estimates_whatever_the_divisor(options):
    fit = fit_of("sur", FORMULAS[:2], **options)
    residuals = np.column_stack([equation.resid for equation in fit.equations.values()])
    logdets = sum(np.linalg.slogdet(EYE - equation.rho * DENSE)[1] for equation in fit.equations.values())
    close(fit.llf, logdets + stats.multivariate_normal.logpdf(residuals, cov=residuals.T @ residuals / N).sum())


@pytest.mark.parametrize("method", ["ml", "3sls"])
def test_a_system_obeys_a_restriction_with_a_value_and_says_so(method):
    options = {"spatial": "lag", "method": method}
    free = fit_of("sur", FORMULAS[:2], **options)
    rows = [({("y", "x1"): 2.0, ("y2", "x1"): -1.0}, 1.5), (("y", "x2"), 0.8)]
    tied = fit_of("sur", FORMULAS[:2], **options, restrictions=rows)
    close([2 * tied.params["y", "x1"] - tied.params["y2", "x1"], tied.params["y", "x2"]], [1.5, 0.8])
    assert "The estimates obey 2 restrictions." in tied.notes and not any("obey" in note for note in free.notes)
    if method == "3sls":
        matrix = np.array([[0, 2, 0, 0, 0, -1, 0], [0, 0, 1, 0, 0, 0, 0]])
        gain = free.covariance @ matrix.T @ np.linalg.inv(matrix @ free.covariance @ matrix.T)
        close(tied.params, free.params - gain @ (matrix @ free.params - [1.5, 0.8]))
        close(tied.covariance, free.covariance - gain @ matrix @ free.covariance)


def bisquare(ratios, c=4.685):
    return np.maximum(1 - (ratios / c) ** 2, 0) ** 2


@pytest.mark.parametrize("model", ["slx", "sar"])
def test_a_robust_fits_weighted_measures_leave_out_what_has_no_weight(model):
    data = SECTION.assign(y=SECTION["y"] + 40 * (SECTION.index == 7))
    fit = sp.robust(SIMULATED, data, W, model=model)
    (y,), _, (residuals,) = parts(fit)
    weights, k = bisquare(residuals / fit.statistics["scale"]), len(fit.beta)
    sse, total = weights @ residuals**2, weights @ (y - weights @ y / weights.sum()) ** 2
    assert weights[7] == 0 and fit.statistics["scale"] ** 2 == fit.sigma2
    close(fit.design.x[0].T @ (weights * residuals), np.zeros(k), 1e-5)
    expected = [sse / (np.count_nonzero(weights) - k), 1 - sse / total, 1 - sse / (N - k) / (total / (N - 1))]
    close([fit.statistics[name] for name in ("mse", "r2_weighted", "adj_r2_weighted")], expected)
    slopes = list(fit.terms[1:k])
    close(
        [fit.f_test.statistic, *fit.f_test.df], [fit.wald_test(slopes).statistic / (k - 1), k - 1, N - len(fit.terms)]
    )


def test_yasins_rules_stop_at_a_change_of_one_percent_and_test_the_weighted_squares():
    fit = sp.robust(SIMULATED, SECTION, W, rules="yasin2020")
    steps = np.array([iterate.coefficients for iterate in fit.iterates])
    is_still = (np.abs(np.diff(steps, axis=0)) <= 0.01 * np.abs(steps[1:])).all(axis=1)
    assert is_still.tolist() == [False] * (len(steps) - 2) + [True] and fit.statistics["iterations"] == len(steps) - 1
    close(fit.beta, steps[-2])
    r2, df = fit.statistics["r2_weighted"], N - len(fit.zero_weight_units) - 3
    close([fit.f_test.statistic, *fit.f_test.df], [r2 / 2 / ((1 - r2) / df), 2, df])
    assert sp.robust("y ~ 1", SECTION, W, rules="yasin2020").f_test is None
    assert sp.robust("y ~ x1", SECTION, W, rules="yasin2020").f_test.df[0] == 1


def test_without_outliers_to_resist_a_robust_fit_has_the_likelihoods_covariance():
    """Huber's variance divides by n - k. What rho's uncertainty adds to β's is the same."""
    plain = fit_of("sar", vcov="profile")
    full, conditional = (fit_of("robust", c=1e6, vcov=vcov) for vcov in ("full", "conditional"))
    close(full.params, plain.params, 1e-6)
    close(conditional.covariance[:3, :3], fit_of("sar", vcov="conditional").covariance[:3, :3] * N / (N - 3), 1e-5)
    drift = plain.covariance[-1] / plain.covariance[-1, -1]
    added = fit_of("sar").bse["rho"] ** 2 * np.outer(drift, drift)
    close(full.covariance - np.pad(conditional.covariance[:3, :3], (0, 1)), added, 1e-5)
    assert np.isnan(fit_of("robust", rho=0.2).bse["rho"])


@pytest.mark.parametrize("psi", ["bisquare", "huber"])
@pytest.mark.parametrize("kind", ["recording errors", "real shocks"])
def test_a_robust_rho_tells_recording_errors_from_shocks_that_spread(kind, psi):
    w = sp.grid_weights(10, 10)
    clean, shocks = simulate(w, 0.6), 30.0 * np.isin(np.arange(100), [12, 57, 84])
    spread = shocks if kind == "recording errors" else np.linalg.solve(np.eye(100) - 0.6 * w.to_dense(), shocks)
    fit = sp.robust(SIMULATED, clean.assign(y=clean["y"] + spread), w, rho="robust", psi=psi)
    assert f"with 3 outliers set aside. They were taken as {kind}" in fit.notes[0]
    # A shock that spreads shows the true rho. A recording error shows nothing, and leaves the clean data's estimate.
    assert abs(fit.rho - (0.6 if kind == "real shocks" else sp.sar(SIMULATED, clean, w).rho)) < 0.05
    assert "rho was estimated with 0 outliers set aside." in sp.robust(SIMULATED, clean, w, rho="robust", psi=psi).notes


def test_the_filtered_stage_is_the_regression_that_one_would_run():
    fit = fit_of("gm_error", variance_from="gls", divisor="n-k")
    columns = SECTION[["y", "x1", "x2"]]
    by_hand = sp.ols(SIMULATED, columns - fit.lam * DENSE @ columns.to_numpy())
    close([fit.stages["filtered"].params, fit.stages["filtered"].bse], [by_hand.params, by_hand.bse])
    close(fit.stages["first"].rsquared, fit_of("ols").rsquared)


def test_a_held_lambda_is_the_filter_and_the_linear_moments_solve_three_equations():
    for moments in ("nonlinear", "linear"):
        held = fit_of("gm_error", moments=moments, fixed={"lambda": 0.25})
        close(held.params, fit_of("sem", fixed={"lambda": 0.25}).params)
        assert "lambda was held at a given value, and has no standard error." in held.notes
    u = fit_of("ols").resid.to_numpy()

    def conditions(point):
        lam, square, sigma2 = point
        pairs = [(EYE, N), (DENSE.T @ DENSE, np.sum(DENSE**2)), ((DENSE + DENSE.T) / 2, 0)]
        lagged = DENSE @ u
        return [
            u @ a @ u - 2 * lam * u @ a @ lagged + square * lagged @ a @ lagged - sigma2 * trace for a, trace in pairs
        ]

    linear = fit_of("gm_error", moments="linear")
    close([linear.lam, linear.stages["moments"].sigma2], optimize.fsolve(conditions, [0, 0, 1])[[0, 2]], 1e-6)
    assert np.isnan(linear.bse["lambda"])


def test_least_squares_on_wy_says_that_it_is_biased_and_has_no_corr2():
    fit, by_hand = fit_of("ols_wy"), sp.ols("y ~ x1 + x2 + lagged", SECTION.assign(lagged=DENSE @ SECTION["y"]))
    close([fit.params, fit.bse], [by_hand.params, by_hand.bse])
    assert set(by_hand.statistics) - set(fit.statistics) == {"corr2"} and "biased at any sample size" in fit.cautions[0]


@pytest.mark.parametrize(("formula", "effects", "centred"), [("y ~ 0 + x1", "pooled", 0), ("y ~ 0 + x1", "unit", 1)])
def test_r2_is_uncentred_only_where_nothing_stands_for_a_constant(formula, effects, centred):
    fit, y = fit_of("ols", formula, **PANEL, effects=effects), LONG["y"]
    total = np.sum((y - centred * y.mean()) ** 2)
    close(
        [fit.rsquared, fit.statistics["adj_r2"]],
        [1 - fit.statistics["sse"] / total, 1 - fit.sigma2 / (total / (N * T - centred))],
    )
    assert any("uncentred" in note for note in fit.notes) == (not centred)
