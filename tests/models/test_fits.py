import json
import pickle
import tracemalloc

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from benchmarks.measure import simulate
from tests.support import CRIME, PANEL, SIMULATED, SMOKING, STATES, close, draw_from, quietly


@quietly
def test_fitting_and_diagnosing_change_nothing(columbus):
    data, w = columbus
    copy, matrix, first = data.copy(), w.to_dense(), sp.sac(CRIME, data, w)
    sp.diagnose(CRIME, data, w), first.summary(), first.predict(kind="best")
    params = first.params
    params.iloc[0] = 0
    assert sp.sac(CRIME, data, w).to_dict() == first.to_dict() == pickle.loads(pickle.dumps(first)).to_dict()
    assert data.equals(copy) and np.array_equal(w.to_dense(), matrix)


@quietly
@pytest.mark.parametrize(
    "name", ["ols", "slx", "sar", "sdm", "sem", "sdem", "sac", "s2sls", "gs2sls", "gm_error", "robust", "sur"]
)
def test_every_result_has_the_public_interface(columbus, name):
    fit = getattr(sp, name)([CRIME, "NEIG ~ X"] if name == "sur" else CRIME, columbus[0], columbus[1].with_style("B"))
    for phrase in (f"n = {fit.nobs}", "style B (binary)", "by position", "Standard errors:"):
        assert phrase in fit.summary()
    assert json.loads(json.dumps(fit.to_dict(), allow_nan=False))["nobs"] == fit.nobs
    close(np.diagonal(fit.cov_params())[:3], fit.bse[:3] ** 2)
    close(fit.conf_int().mean(axis=1)[:3], fit.params[:3])
    close(fit.predict(), fit.fittedvalues)
    assert "total_p" in fit.impacts()


def test_raw_and_filtered_residuals_have_separate_names(columbus):
    fit = sp.sem(CRIME, *columbus)
    close(fit.resid, fit.resid_raw - fit.lam * (columbus[1].sparse @ fit.resid_raw.to_numpy()))
    assert sp.moran(fit.resid_raw, columbus[1]).pvalue < 0.01 < sp.moran(fit).pvalue


def test_a_boundary_is_reported():
    w = sp.grid_weights(8, 8)
    with pytest.warns(sp.SpreplicateWarning, match="rho.*boundary"):
        sp.sar("y ~ 0 + x1", (data := simulate(w)).assign(y=data["y"] + 1e5), w)
    panel = simulate(w, periods=4)
    with pytest.warns(sp.SpreplicateWarning, match="σ²_μ = 0"):
        fit = sp.sar(
            SIMULATED,
            panel := panel.assign(y=panel["y"] - panel.groupby("unit")["y"].transform("mean")),
            w,
            **PANEL,
            effects="random",
        )
    close(fit.params, sp.sar(SIMULATED, panel, w, **PANEL).params)
    assert fit.statistics["theta"] == 1 and np.isfinite(fit.bse).all()


def test_the_higher_of_two_peaks_is_found_and_the_other_named(cigarettes):
    fit = sp.sar(f"{SMOKING} - 1", cigarettes[0], cigarettes[1].with_style("B"), **STATES, effects="random")
    assert fit.llf > fit.other_peaks[0]["llf"] + 5 and "lower peak" in fit.summary()


def test_lee_yu_is_offered_where_it_matters(cigarettes):
    plain, corrected = (sp.sar(SMOKING, *cigarettes, **STATES, effects="unit", lee_yu=flag) for flag in (False, True))
    assert "T = 6" in plain.summary() and "T = 6" not in corrected.summary()
    close(corrected.sigma2, plain.sigma2 * 6 / 5)


@pytest.mark.parametrize("effects", ["unit", "time", "twoway"])
def test_fixed_effects_equal_dummies_with_their_standard_errors(cigarettes, effects):
    fit = sp.sem(SMOKING, *cigarettes, **STATES, effects=effects)
    dummies = {"unit": "C(state)", "time": "C(year)", "twoway": "C(state) + C(year)"}[effects]
    explicit = sp.sem(f"{SMOKING} + {dummies}", *cigarettes, **STATES)
    close(
        [fit.llf, fit.aic, *fit.params, *fit.bse],
        [explicit.llf, explicit.aic, *explicit.params[fit.terms], *explicit.bse[fit.terms]],
        1e-6,
    )
    means, table = explicit.design.x * ~explicit.terms[:-1].isin(fit.terms), fit.fixed_effects()
    for kind, axis in (("unit", 0), ("time", 1)):
        for column, error, rows in (
            (("level", "level_se", means.mean(axis)), ("effect", "se", means.mean(axis) - means.mean((0, 1))))
            if kind in table.index
            else ()
        ):
            close(table.loc[kind, column], rows @ explicit.beta, 1e-5)
            close(table.loc[kind, error], np.sqrt(np.diagonal(rows @ explicit.covariance[:-1, :-1] @ rows.T)), 1e-5)


@pytest.mark.parametrize("effects", ["unit", "random"])
def test_a_panel_predicts_a_new_period(cigarettes, effects):
    data, w = cigarettes
    fit, last = sp.sdm(SMOKING, data, w, **STATES, effects=effects), data[data["year"] == 1973].iloc[::-1]
    close(fit.predict(last.assign(year=1974)), fit.predict(kind="reduced")[last.index])


@quietly
def test_held_out_units_with_partial_durbin_terms_follow_the_definition(columbus):
    data, w = columbus
    new = data.iloc[[30, 2, 11, 19, 40]]
    fit = sp.sdm(CRIME, data.drop(new.index), w, id="POLYID", durbin=["INC"], missing="drop")
    lag = np.eye(49) - fit.rho * w.to_dense()
    mean = np.linalg.solve(
        lag, np.column_stack([np.ones(49), data["INC"], data["HOVAL"], w.sparse @ data["INC"].to_numpy()]) @ fit.beta
    )
    covariance, old = np.linalg.inv(lag.T @ lag), data.index.difference(new.index)
    best = mean[new.index] + covariance[np.ix_(new.index, old)] @ np.linalg.solve(
        covariance[np.ix_(old, old)], data["CRIME"][old] - mean[old]
    )
    close(fit.predict(new[["HOVAL", "INC", "POLYID"]], w), mean[new.index])
    close(fit.predict(new, w, kind="best"), best)


@pytest.mark.parametrize(
    ("side", "periods", "fit"),
    [
        (150, 1, lambda data, w: sp.sdm(SIMULATED, data, w)),
        (150, 1, lambda data, w: sp.gs2sls(SIMULATED, data, w, moments="heteroskedastic")),
        (100, 20, lambda data, w: sp.sar(SIMULATED, data, w, **PANEL, effects="unit")),
        (100, 20, lambda data, w: sp.sar(SIMULATED, data, w, **PANEL, effects="random")),
    ],
)
def test_large_problems_form_no_dense_matrix(side, periods, fit):
    w = sp.grid_weights(side, side, "rook")
    data = simulate(w, periods=periods)
    tracemalloc.start()
    result = fit(data, w)
    impacts, peak = result.impacts(), tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 200e6 and np.isfinite(result.bse).all() and np.isfinite(impacts).all(axis=None)
    assert abs(result.rho - 0.5) < 4 * result.bse["rho"]


def test_instruments_are_shown_pruned_and_checked(columbus):
    fit = sp.s2sls(CRIME, *columbus, durbin=True)
    assert "Redundant instruments were dropped: W.INC, W.HOVAL" in " ".join(fit.notes)
    by_n, by_df = (sp.s2sls(CRIME, *columbus, divisor=divisor) for divisor in ("n", "n-k"))
    close(by_n.bse, by_df.bse * np.sqrt(45 / 49))
    with pytest.raises(sp.EstimationError, match="not identified"):
        sp.s2sls("CRIME ~ 1", *columbus)
    stages = sp.gs2sls(CRIME, *columbus).stages
    close(stages["first"].params, by_df.params)
    assert stages["moments"].matrix.shape == (3, 3)


def test_an_inadmissible_rho_is_flagged_and_its_impacts_withheld():
    w = sp.grid_weights(7, 7)
    data = simulate(w, 0)
    with pytest.warns(sp.SpreplicateWarning, match="outside its admissible"):
        fit = sp.s2sls(SIMULATED, data.assign(y=np.linalg.solve(np.eye(49) - 1.4 * w.to_dense(), data["y"])), w)
    assert "withheld" in fit.summary()
    with pytest.raises(sp.EstimationError, match="withheld"):
        fit.impacts()


def test_robust_failures_are_explained(columbus):
    data, w = columbus
    with pytest.raises(sp.EstimationError, match="did not converge in 2"):
        sp.robust(CRIME, data, w, max_iter=2)
    with pytest.raises(sp.EstimationError, match="scale is zero"):
        sp.robust(CRIME, data.assign(CRIME=data["INC"] + 40 * (data.index < 4)), w, model="slx")


def test_a_singular_sigma_is_refused_with_its_cause(columbus):
    data, w = columbus
    with pytest.raises(sp.EstimationError, match=r"singular.*rest.*sum to one"):
        sp.sur(["CRIME ~ INC", "rest ~ HOVAL"], data.assign(rest=1 - data["CRIME"]), w, spatial="lag")
    small = sp.grid_weights(2, 3)
    with pytest.raises(sp.EstimationError, match="8 equations need more than 6 units"):
        sp.sur(SIMULATED, simulate(small, periods=8), small, **PANEL)


def test_a_long_table_gives_an_equation_for_each_period():
    w = sp.grid_weights(7, 7)
    long = draw_from(w, 1, periods=2).sample(frac=1, random_state=1)
    wide = long.pivot(index="unit", columns="period")
    wide.columns = [f"{name}_{period}" for name, period in wide.columns]
    options = {"spatial": "lag", "id": "unit"}
    fit = sp.sur(SIMULATED, long, w, time="period", durbin=True, **options)
    close(
        fit.params,
        sp.sur([f"y_{t} ~ x1_{t} + x2_{t}" for t in (0, 1)], wide.reset_index(), w, durbin=True, **options).params,
    )
    pd.testing.assert_series_equal(fit.fittedvalues + fit.resid, long["y"], check_names=False)


@pytest.mark.parametrize("term", ["x1", "rho"])
def test_wald_and_lr_agree_on_a_restriction_across_equations(term):
    w = sp.grid_weights(18, 18)
    data, formulas = draw_from(w, 2, responses=2), [SIMULATED, "y2 ~ x1 + x2"]
    free, tied = (sp.sur(formulas, data, w, spatial="lag", equal=equal) for equal in ((), term))
    close(tied.params["y", term], tied.params["y2", term])
    ratio, wald = sp.lr_test(free, tied), free.equality_test(term)
    assert ratio.df == wald.df == 1 and ratio.statistic == pytest.approx(wald.statistic, rel=0.1)
