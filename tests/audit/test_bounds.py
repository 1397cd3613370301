"""Bounds are honest both ways: a program's noise passes, but not a wrong number, nor a bound that passes anything."""

import numpy as np
import pytest

import spreplicate as sp
from benchmarks.measure import simulate
from benchmarks.textbook import Textbook
from tests.audit.support import audited, not_right, result_of, table_of, verdicts
from tests.support import CRIME, SIMULATED, quietly

pytestmark = quietly


def stopped_short(columbus, gap):
    best = sp.sar(CRIME, *columbus, id="POLYID")
    return best, sp.sar(CRIME, *columbus, id="POLYID", stopped_at={"rho": best.rho + gap})


@pytest.mark.slow
def test_an_early_stop_is_close_and_the_lost_likelihood_is_given(tmp_path, columbus):
    best, short = stopped_short(columbus, 0.0123456)
    study = audited(tmp_path, table_of(short) | {("coef", "rho"): f"{short.rho:.3f}"})
    assert set(verdicts(study).values()) == {"close"} and not study.findings
    assert f"{best.llf - short.llf:.2g} higher" in study.accounts[0].early_stop
    assert result_of(study, "coef", "rho").recomputed == pytest.approx(best.rho)


@pytest.mark.slow
def test_a_wrong_rho_is_not_excused_as_an_early_stop(tmp_path, columbus):
    best, short = stopped_short(columbus, 0.0123456)
    study = audited(tmp_path, table_of(best) | {("coef", "rho"): f"{short.rho:.5f}"})
    assert not_right(study) == {("coef", "rho"): "mismatch"}
    assert verdicts(audited(tmp_path, {("coef", "rho"): f"{short.rho:.5f}"})) == {("coef", "rho"): "mismatch"}


@pytest.mark.slow
def test_a_fit_far_from_the_maximum_is_a_finding(tmp_path, columbus):
    study = audited(tmp_path, table_of(stopped_short(columbus, 0.3)[1]))
    assert set(verdicts(study).values()) == {"explained"} and study.findings[0].key == "not_the_maximum"


def simulated(fit, draws, seed):
    impacts = fit.impacts(draws=draws, seed=seed)
    return {(name, term): f"{impacts.loc[term, name]:.5f}" for name in impacts.columns[:12] for term in impacts.index}


@pytest.mark.slow
@pytest.mark.parametrize("seed", [1, 2, 3])
def test_simulated_impacts_are_close_and_an_altered_one_is_caught(tmp_path, columbus, seed):
    fit = sp.sar(CRIME, *columbus, id="POLYID")
    rows = table_of(fit) | simulated(fit, 500, seed)
    study = audited(tmp_path, rows, model="impact_draws = 500")
    assert not not_right(study) and "500 draws" in result_of(study, "direct_se", "INC").note
    assert (verdicts(study)["direct", "INC"], verdicts(study)["direct_se", "INC"]) == ("match", "close")
    altered = {cell: f"{1.3 * float(rows[cell]):.5f}" for cell in [("direct_se", "INC"), ("indirect_p", "HOVAL")]}
    assert not_right(audited(tmp_path, rows | altered, model="impact_draws = 500")) == dict.fromkeys(
        altered, "mismatch"
    )


@pytest.mark.slow
def test_more_draws_narrow_the_bound(tmp_path, columbus):
    fit = sp.sar(CRIME, *columbus, id="POLYID")
    rows = table_of(fit) | simulated(fit, 10_000, 1)
    bounds = [
        result_of(audited(tmp_path, rows, model=f"impact_draws = {n}"), "direct_se", "INC").bound for n in (100, 10_000)
    ]
    assert np.ptp(bounds[0]) / np.ptp(bounds[1]) == pytest.approx(10, rel=0.3)


@pytest.mark.slow
def test_a_simulation_excuses_nothing_around_wrong_estimates(tmp_path, columbus):
    fit = sp.sar(CRIME, *columbus, id="POLYID")
    wrong = {cell: f"{1.07 * float(text):.5f}" for cell, text in table_of(fit).items()}
    study = audited(tmp_path, wrong | simulated(fit, 500, 1), top="software = 'spatialreg'")
    assert "close" not in verdicts(study).values()


@pytest.mark.slow
def test_a_bound_that_passes_almost_anything_is_no_evidence(tmp_path, columbus):
    fit = sp.ols(CRIME, *columbus, id="POLYID")
    rows = {("coef", "HOVAL"): f"{0.5 * fit.params['HOVAL']:.4f}"}
    found = {
        places: audited(tmp_path, rows, estimator="ols", model=f"rounded = {{ HOVAL = {places} }}")
        for places in (-2, 0)
    }
    assert [study.claims[0].verdict for study in found.values()] == ["uncheckable", "mismatch"]
    assert "almost any value" in found[-2].claims[0].note


@pytest.mark.slow
@pytest.mark.parametrize("observed", [False, True])
def test_exact_output_above_400_units_is_a_match(tmp_path, observed):
    w = sp.grid_weights(22, 22, "queen")
    data = simulate(w, 0, 0.8)
    data.to_csv(tmp_path / "d.csv", index=False)
    w.write(tmp_path / "w.gal")
    model = Textbook(data["y"].to_numpy(), data[["y", "x1", "x2"]].assign(y=1.0).to_numpy(), w.to_dense(), "error")
    errors = np.sqrt(np.diagonal(model.covariance(model.search(1e-9), observed=observed)))
    rows = {
        ("se", term): f"{error:.5g}" for term, error in zip(("Intercept", "x1", "x2", "lambda"), errors, strict=False)
    }
    study = audited(tmp_path, rows, estimator="sem", formula=SIMULATED, data="d.csv", weights="w.gal", id="unit")
    assert set(verdicts(study).values()) == {"match"}


@pytest.mark.slow
@pytest.mark.parametrize(("shift", "verdict"), [(3e-7, "close"), (3e-4, "mismatch")])
def test_statas_seventh_digit_may_differ_where_least_squares_is_exact(tmp_path, columbus, shift, verdict):
    sigma2 = sp.slx(CRIME, *columbus, id="POLYID").statistics["sse"] / 49
    rows = {("sigma2", ""): f"{sigma2:.7g}", ("sigma2_se", ""): f"{sigma2 * (2 / 49) ** 0.5 * (1 + shift):.9g}"}
    assert verdicts(audited(tmp_path, rows, estimator="slx", top="software = 'stata'"))["sigma2_se", ""] == verdict


@pytest.mark.slow
@pytest.mark.parametrize(("factor", "verdict"), [(1.015, "close"), (0.985, "close"), (1.05, "mismatch")])
def test_a_finite_difference_hessian_excuses_two_percent_and_no_more(tmp_path, columbus, factor, verdict):
    fit = sp.sem(CRIME, *columbus, id="POLYID", vcov="profile")
    rows = table_of(fit, columns=("coef", "se")) | {("se", "lambda"): f"{factor * fit.bse['lambda']:.5f}"}
    study = audited(tmp_path, rows, estimator="sem", top="software = 'statsmodels'", model="vcov = 'profile'")
    assert verdicts(study)["se", "lambda"] == verdict
