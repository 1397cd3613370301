"""The diagnostics of a fit with case weights. The suite `case_weights` compares them with R's."""

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from tests.audit.programs.samples import Sample, assert_fair
from tests.support import CRIME, close, quietly

pytestmark = quietly


def diagnostics(fit):
    tests = [sp.moran(fit), sp.moran(fit, method="exact"), sp.breusch_pagan(fit), sp.white(fit)]
    tests += [sp.glejser(fit)["glejser"], *sp.lm_tests(fit).values(), *sp.lm_tests(fit, corrected=True).values()]
    numbers = [number for test in tests for number in (test.statistic, test.pvalue)]
    return [*numbers, *sp.vif(fit), *sp.pseudo_r2(fit), sp.condition_number(fit), sp.durbin_watson(fit).statistic]


@pytest.mark.parametrize("unit", [1e-9, 1e13])
def test_the_unit_of_the_weights_changes_no_diagnostic(columbus, unit):
    data, w = columbus
    plain, scaled = (sp.slx(CRIME, data.assign(size=data["X"] * by), w, case_weights="size") for by in (1, unit))
    close(diagnostics(scaled), diagnostics(plain))


def test_equal_weights_give_the_diagnostics_of_least_squares(columbus):
    data, w = columbus
    close(diagnostics(sp.ols(CRIME, data.assign(size=7), w, case_weights="size")), diagnostics(sp.ols(CRIME, data, w)))


def test_the_lm_error_test_has_the_slope_of_the_weighted_error_models_likelihood(columbus):
    data, w = columbus
    below, above = (sp.sem(CRIME, data, w, case_weights="X", fixed={"lambda": at}).llf for at in (-1e-4, 1e-4))
    roots = np.sqrt(data["X"].to_numpy())
    scaled = roots[:, None] * w.to_dense() / roots
    expected = ((above - below) / 2e-4) ** 2 / np.trace(scaled @ scaled + scaled.T @ scaled)
    close(sp.lm_tests(sp.ols(CRIME, data, w, case_weights="X"))["lm_error"].statistic, expected, 1e-6)


def test_whole_weights_give_the_vifs_of_repeated_rows_and_a_note_has_rs_test(columbus):
    data = columbus[0].assign(count=np.resize([1, 2, 3], 49))
    fit = sp.ols(CRIME, data, case_weights="count")
    in_r = sp.breusch_pagan(fit, as_frequencies=True).statistic
    assert f"{in_r:.5g}" in sp.breusch_pagan(fit).notes[0]
    repeated = sp.ols(CRIME, data.loc[data.index.repeat(data["count"])].reset_index())
    close(sp.vif(fit), sp.vif(repeated))
    with pytest.raises(sp.SpreplicateError, match="with case weights"):
        sp.breusch_pagan(repeated, as_frequencies=True)


def test_lm_tests_refuse_weights_that_change_over_time(columbus):
    data, w = columbus
    panel = pd.concat([data.assign(year=1), data.assign(year=2, X=data["Y"], CRIME=data["HOVAL"] + data["X"])])
    fit = sp.ols(CRIME, panel, w, id="POLYID", time="year", case_weights="X")
    with pytest.raises(sp.SpreplicateError, match="same in every period"):
        sp.lm_tests(fit)


def test_the_vifs_of_regimes_are_those_of_the_separate_fits(columbus):
    data = columbus[0].assign(east=columbus[0]["X"] > 39)
    apart = [sp.vif(sp.ols(CRIME, rows, case_weights="Y")) for _, rows in data.groupby("east")]
    close(sp.vif(sp.ols(CRIME, data, regimes="east", case_weights="Y")), np.transpose(apart).ravel())
    assert sp.vif(sp.ols("CRIME ~ 1", data)).empty


@pytest.mark.parametrize(("estimator", "faults"), [("ols", ["spdep_lm_case_weights"]), ("sem", [])])
def test_what_r_prints_after_case_weights_is_not_accused(tmp_path, estimator, faults):
    sample = Sample(f"spatialreg-1.2-6_{estimator}_weighted_tests", estimator, stated={"case_weights": "X"})
    study = sample.pasted(tmp_path)
    assert_fair(study, faults)
    matched = {result.claim.quantity for result in study.claims if result.verdict == "match"}
    assert {"moran_z", "breusch_pagan"} <= matched
