"""The less usual models: invariance, reduction to simpler ones, consistency, and what their results offer."""

import json
import pickle
import tracemalloc
from contextlib import suppress
from functools import cache

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from benchmarks import families
from benchmarks.measure import simulate
from spreplicate.diagnostics.by_name import TESTS
from tests.support import PANEL, SIMULATED, close, dense_limit, quietly, random_weights

pytestmark = quietly
W = random_weights(4, 40)
UNBALANCED = {"missing": "unbalanced", "islands": "allow", **PANEL}
HAC = {"vcov": "hac", "hac_coordinates": ["east", "north"]}
MODELS = {
    "car": ("car", {}),
    "sma": ("sma", {"durbin": ["x1"]}),
    "mess": ("mess", {}),
    "regimes": ("sdm", {"regimes": "half"}),
    "weighted ols": ("ols", {"case_weights": "size"}),
    "weighted sem": ("sem", {"case_weights": "size"}),
    "hac": ("s2sls", HAC),
    "robust sac": ("sac", {"vcov": "HC1"}),
    "clustered sem": ("sem", {"vcov": "cluster", "cluster": "group"}),
    "clustered random": ("sar", {"vcov": "cluster", "effects": "random", **PANEL}),
    "driscoll_kraay": ("sar", {"vcov": "driscoll_kraay", "effects": "twoway", **PANEL}),
    "panel 2sls": ("s2sls", {"effects": "random", **PANEL}),
    "panel gm": ("gm_error", {"effects": "random", "moments": "fullweights", **PANEL}),
    "panel gs2sls": ("gs2sls", {"effects": "unit", **PANEL}),
    "serial ols": ("ols", {"serial": True, **PANEL}),
    "serial sac": ("sac", {"serial": True, "effects": "random", **PANEL}),
    "dynamic": ("dynamic", {"effects": "twoway", "durbin": True, **PANEL}),
    "unbalanced ols": ("ols", {"effects": "unit", **UNBALANCED}),
    "unbalanced sdm": ("sdm", {"effects": "twoway", "lee_yu": True, **UNBALANCED}),
    "unbalanced sem": ("sem", {"effects": "unit", **UNBALANCED}),
}


def table_of(w, periods):
    data, place = simulate(w, 0.3, 0.2, periods, responses=2), np.tile(np.arange(w.n), periods)
    points = np.random.default_rng(1).uniform(size=(2, w.n))[:, place]
    return data.assign(half=place % 2, group=place % 9, size=1 + place % 4, east=points[0], north=points[1])


def fit_of(name, change=lambda data: data, w=W):
    estimator, options = MODELS[name]
    data = table_of(w, 6 if "time" in options else 1)
    data = data[data.index % 7 > 0] if "missing" in options else data
    weights = w.with_style("B") if estimator == "car" else w
    return getattr(sp, estimator)(SIMULATED, change(data), weights, **{"id": "unit"} | options)


plain_fit = cache(fit_of)


def same(first, second, tolerance=1e-6):
    assert list(first.terms) == list(second.terms)
    close(first.params, second.params, tolerance)
    close(first.bse, second.bse, 10 * tolerance)


@pytest.mark.parametrize("name", MODELS)
def test_the_rows_order_and_the_variables_scales_do_not_matter(name):
    fit = plain_fit(name)
    moved = fit_of(
        name, lambda data: data.sample(frac=1, random_state=1).assign(y=1e4 * data["y"], x1=data["x1"] / 1e3)
    )
    close(moved.tvalues, fit.tvalues, 1e-4)
    close(moved.resid.sort_index() / 1e4, fit.resid, 1e-4)


@pytest.mark.parametrize("name", MODELS)
def test_the_sparse_path_gives_the_dense_ones_numbers(name):
    with dense_limit(10):
        sparse = fit_of(name, w=random_weights(4, 40))
    close(sparse.params, plain_fit(name).params, 1e-5)
    close(sparse.bse, plain_fit(name).bse, 3e-3)


@pytest.mark.parametrize("name", MODELS)
def test_every_use_of_a_fit_works_or_is_refused(name):
    fit = plain_fit(name)
    assert fit.title in fit.summary() and json.loads(json.dumps(fit.to_dict()))["params"]
    same(pickle.loads(pickle.dumps(fit)), fit)
    close(fit.predict(), fit.fittedvalues)
    assert np.isfinite(fit.impacts()[["direct", "total_se"]]).all(axis=None)
    uses = [
        *TESTS.values(),
        *(lambda fit, kind=kind: fit.predict(kind=kind) for kind in ("trend", "reduced", "best")),
        lambda fit: fit.predict(table_of(W, len(fit.design.y)), W, id="unit"),
        lambda fit: fit.impacts(draws=50),
        lambda fit: fit.fixed_effects(),
        lambda fit: fit.random_effects,
        lambda fit: sp.bootstrap(fit, reps=3, progress=False),
        lambda fit: sp.bootstrap_test(fit, "lm_lag", reps=9, progress=False),
        lambda fit: sp.compare([fit, fit]),
        lambda fit: sp.lr_test(fit, plain_fit("serial ols")),
        lambda fit: sp.hausman(fit, plain_fit("panel 2sls")),
        *(sp.f_test, sp.effects_test, sp.anselin_kelejian, sp.geary, sp.local_moran),
        *(sp.plots.residuals, sp.plots.scatter, sp.plots.likelihood_profile),
    ]
    for use in uses:
        with suppress(sp.SpreplicateError):
            use(fit)


def test_without_their_own_parameter_the_processes_are_least_squares():
    data = table_of(W, 1)
    plain = sp.ols(SIMULATED, data)
    for estimator, name in ((sp.car, "lambda"), (sp.sma, "lambda"), (sp.mess, "alpha")):
        fit = estimator(SIMULATED, data, W.with_style("B"), fixed={name: 0.0})
        close([*fit.beta, fit.llf], [*plain.beta, plain.llf])


def test_equal_case_weights_and_single_clusters_change_nothing():
    data = table_of(W, 1).assign(size=3.0)
    for estimator in (sp.ols, sp.sem):
        same(estimator(SIMULATED, data, W, case_weights="size"), estimator(SIMULATED, data, W))
    for estimator in (sp.ols, sp.sar, sp.sac, sp.s2sls):
        same(estimator(SIMULATED, data, W, vcov="cluster", cluster="unit"), estimator(SIMULATED, data, W, vcov="HC0"))
    same(sp.s2sls(SIMULATED, data, W, **HAC, hac_cutoff=1e-9), sp.s2sls(SIMULATED, data, W, vcov="HC0"))


def test_driscoll_and_kraay_without_lags_cluster_by_period():
    data = table_of(W, 6)
    by_period = sp.ols(SIMULATED, data, **PANEL, vcov="cluster", cluster="period")
    same(sp.ols(SIMULATED, data, **PANEL, vcov="driscoll_kraay", max_lag=0), by_period)


def test_regimes_of_least_squares_are_separate_fits():
    data = table_of(W, 1)
    fit, halves = sp.ols(SIMULATED, data, regimes="half"), [sp.ols(SIMULATED, own) for _, own in data.groupby("half")]
    close(fit.params, np.transpose([own.beta for own in halves]).ravel())
    close(sp.chow(fit)["chow"].statistic, sp.f_test(fit, sp.ols(SIMULATED, data)).statistic)


def test_three_stages_with_the_same_instruments_and_no_restriction_keep_a_just_identified_equation():
    data = table_of(W, 1)
    system = sp.sur(["y ~ x1", "y2 ~ x1"], data, W, spatial="lag", method="3sls")
    alone = sp.sur(["y ~ x1"], data, W, spatial="lag", method="3sls")
    close(alone.params, sp.s2sls("y ~ x1", data, W).params)
    equal = sp.sur(["y ~ x1", "y2 ~ x1"], data, W, spatial="lag", method="3sls", equal="rho")
    assert np.ptp(equal.params.xs("rho", level="term")) < 1e-12 < np.ptp(system.params.xs("rho", level="term"))


@pytest.mark.parametrize("options", [{}, {"effects": "random"}, {"effects": "random", "error_form": "kkp"}], ids=str)
def test_serial_errors_without_correlation_are_the_usual_ones(options):
    data, shared = table_of(W, 6), {**PANEL, **options, "vcov": "profile"}
    held, plain = (
        sp.sac(SIMULATED, data, W, serial=True, fixed={"psi": 0.0}, **shared),
        sp.sac(SIMULATED, data, W, **shared),
    )
    close([*held.params.drop("psi"), held.llf], [*plain.params, plain.llf], 1e-6)


@pytest.mark.parametrize("estimator", [sp.sar, sp.sem, sp.sdm, sp.sac])
@pytest.mark.parametrize("effects", ["unit", "twoway"])
@pytest.mark.parametrize("lee_yu", [False, True])
def test_an_unbalanced_panel_without_gaps_is_the_balanced_one(estimator, effects, lee_yu):
    data, options = table_of(W, 6), {"effects": effects, "lee_yu": lee_yu, "vcov": "observed"}
    long, balanced = (estimator(SIMULATED, data, W, **options, **rows) for rows in (UNBALANCED, PANEL))
    same(long, balanced, 1e-5)
    close(long.sigma2, balanced.sigma2, 1e-5)
    close(long.impacts()["direct"], balanced.impacts()["direct"], 1e-5)


def test_a_gap_in_a_column_is_an_absent_row():
    data = table_of(W, 6)
    options, is_kept = {"effects": "unit", **UNBALANCED}, data.index % 5 > 0
    holed = sp.sar(SIMULATED, data.assign(x2=data["x2"].where(is_kept)), W, **options)
    same(holed, sp.sar(SIMULATED, data[is_kept], W, **options))
    assert holed.nobs == is_kept.sum() and holed.resid.index.equals(data.index[is_kept])


def test_an_uncorrected_dynamic_panel_is_a_lag_model_of_the_lagged_response():
    data = table_of(W, 6)
    fit = sp.dynamic(SIMULATED, data, W, **PANEL, bias_correction=False)
    static = sp.sar("y ~ lag(y) + x1 + x2", data, W, **PANEL, effects="unit", durbin=["lag(y)"])
    close(fit.params, static.params.iloc[[0, 3, 1, 2, 4]])
    close(fit.llf, static.llf)


def test_the_long_run_is_where_a_lasting_change_leads():
    fit = plain_fit("dynamic")
    assert fit.short_run is None and fit.in_the_long_run().short_run is fit
    own, dense, y = fit.params, W.to_dense(), np.zeros((W.n, W.n))
    for _ in range(200):
        pushed = (own["tau"] * np.eye(W.n) + own["eta"] * dense) @ y + own["x1"] * np.eye(W.n) + own["lag.x1"] * dense
        y = np.linalg.solve(np.eye(W.n) - own["rho"] * dense, pushed)
    lasting = fit.impacts(horizon="long").loc["x1"]
    close(lasting[["direct", "total"]], [np.trace(y) / W.n, y.sum() / W.n])
    precise = sp.dynamic(SIMULATED, families.dynamic_panel(30, np.random.default_rng(1)), families.UNITS, **PANEL)
    by_delta, drawn = (precise.impacts(horizon="long", draws=draws).loc["x1"] for draws in (None, 20_000))
    close(drawn[["direct_se", "total_se"]] / by_delta[["direct_se", "total_se"]], [1, 1], 0.04)


def test_an_explosive_panel_is_flagged_and_has_no_long_run():
    data = table_of(W, 12)
    growing = data.assign(y=data["y"] + 3 * 1.3 ** data["period"] * (1 + data["east"]))
    with pytest.warns(sp.SpreplicateWarning, match="not stable"):
        fit = sp.dynamic(SIMULATED, growing, W, **PANEL, bias_correction=False)
    assert not fit.is_stable and "Long-run" not in fit.summary()
    with pytest.raises(sp.EstimationError, match="no long run"):
        fit.impacts(horizon="long")


def test_lags_in_time_follow_the_periods_and_not_the_rows():
    data = table_of(W, 6)
    by_unit = data.groupby("unit")
    made = data.assign(a=by_unit["x1"].shift(2), b=by_unit["x2"].diff()).dropna()
    fit = sp.sar("y ~ lag(x1, 2) + diff(x2)", data.sample(frac=1, random_state=2), W, **PANEL, effects="unit")
    close(fit.params, sp.sar("y ~ a + b", made, W, **PANEL, effects="unit").params)


def test_a_moving_average_takes_its_peak_and_not_the_pole(columbus):
    fit = sp.sma("CRIME ~ INC + HOVAL", *columbus)
    assert fit.lam < 1 and any("without limit" in note for note in fit.notes)


# These visit every pair of units, in blocks as large as a dense matrix of the size tried, and so have a stated limit.
WITH_A_LIMIT = ("robust sac", "clustered", "unbalanced sdm")
BIASED = ("uncorrected", "T = 5", "Unbalanced SAR", "Unbalanced SEM", "Unbalanced SDM")


@pytest.mark.slow
@pytest.mark.parametrize("name", [name for name in families.ESTIMATES if not name.endswith(BIASED)])
def test_estimates_centre_on_the_truth_and_intervals_cover_it(name):
    bias, coverage, spread = families.bias_and_coverage(name, samples := 40)
    assert abs(bias) < spread * (0.25 + 3 / samples**0.5) and coverage >= 0.8


@pytest.mark.slow
def test_the_corrections_remove_a_bias_that_is_there():
    assert families.bias_and_coverage("Dynamic, T = 20, uncorrected", 20)[0] < -0.015
    assert (
        families.bias_and_coverage("Unbalanced SDM", 40)[0]
        < families.bias_and_coverage("Unbalanced SDM, lee_yu", 40)[0]
    )


@pytest.mark.slow
@pytest.mark.parametrize("name", families.TESTS)
def test_a_further_test_holds_its_size(name):
    assert 0.01 <= families.size(name, 200) <= 0.105


@pytest.mark.parametrize("name", [name for name in MODELS if not name.startswith((*WITH_A_LIMIT, "serial sac"))])
def test_nothing_is_dense_on_a_large_map(name):
    w = sp.grid_weights(50, 50, "rook")
    tracemalloc.start()
    fit_of(name, w=w)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 8 * w.n**2


@pytest.mark.parametrize(
    ("estimator", "options", "message"),
    [
        ("car", {}, "symmetric"),
        ("mess", {"series_terms": 1}, "series_terms"),
        ("sar", {"case_weights": "size"}, "offered for"),
        ("ols", {"case_weights": "x1"}, "positive"),
        ("ols", {"cluster": "group"}, 'vcov="cluster"'),
        ("ols", {"vcov": "cluster"}, "cluster="),
        ("ols", {"vcov": "hac"}, "coordinates"),
        ("ols", {"vcov": "driscoll_kraay"}, "panel"),
        ("ols", {"regimes": "x1"}, "regimes"),
        ("sem", {"serial": True}, "panel"),
        ("dynamic", {}, "panel"),
        ("sar", {"missing": "unbalanced"}, "time="),
        ("sar", {"effects": "random", **UNBALANCED}, "fixed effects"),
        ("s2sls", {"effects": "twoway", **PANEL}, "random"),
        ("gm_error", {"moments": "heteroskedastic", **PANEL}, "fullweights"),
        ("sem", {"vcov": "cluster", "effects": "random", **PANEL}, "kkp"),
    ],
    ids=str,
)
def test_bad_options_are_refused(estimator, options, message):
    with pytest.raises(sp.SpreplicateError, match=message):
        getattr(sp, estimator)(SIMULATED, table_of(W, 6 if "time" in options else 1), W, **options)


def test_the_command_line_fits_them_and_runs_further_tests(run, tmp_path):
    (data := table_of(W, 6)).to_csv(tmp_path / "data.csv")
    W.write(tmp_path / "w.gal")
    given = (SIMULATED, "--data", tmp_path / "data.csv", "--weights", tmp_path / "w.gal", "--id", "unit")
    given += ("--time", "period")
    status, out, _ = run("fit", "dynamic", *given, "--test", "pesaran_cd", "--test", "vif", "--format", "json")
    fit, content = sp.dynamic(SIMULATED, data, W, **PANEL), json.loads(out)
    assert status == 0
    close(pd.Series(content["params"]), fit.params)
    close(content["further_tests"]["pesaran_cd"]["statistic"], sp.pesaran_cd(fit).statistic)
    assert "clustered by unit" in run("fit", "sar", *given, "--effects", "unit", "--set", "vcov=cluster")[1]
    assert "Wooldridge" in run("diagnose", *given)[1]
    status, _, error = run("fit", "sar", *given, "--test", "whyte")
    assert status == 2 and '"white"' in error


def test_the_error_models_robust_errors_are_whites_on_the_filtered_data(columbus):
    data, w = columbus
    fit = sp.sem("CRIME ~ INC", data, w, id="POLYID", vcov="HC0")
    ordered = data.set_index(data["POLYID"].astype(str)).loc[list(map(str, w.ids)), ["CRIME", "INC"]].assign(one=1.0)
    filtered = ordered - fit.lam * (w.sparse @ ordered.to_numpy())
    white = sp.ols("CRIME ~ one + INC - 1", filtered, vcov="HC0")
    np.testing.assert_allclose(fit.bse.to_numpy()[:2], white.bse.to_numpy(), rtol=1e-8)
