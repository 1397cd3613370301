import numpy as np
import pytest

import spreplicate as sp
from spreplicate.audit.programs.elhorst import predicted_without_lag
from tests.audit.programs.panel_runs import (
    FORMULA,
    STATES,
    audit_sample,
    check_both_ways,
    findings,
    with_verdict,
)
from tests.support import STUDIES


@pytest.mark.slow
def test_the_bias_correction_and_the_impacts_are_conventions(tmp_path):
    cells = [("t", "log_y"), ("direct", "log_p")]
    check_both_ways(tmp_path, "elhorst_sar_twoway", cells, estimator="sar", effects="twoway")


@pytest.mark.slow
def test_a_stated_correction_may_be_the_analytic_one(tmp_path):
    assert not findings(audit_sample(tmp_path, "elhorst_sar_twoway", estimator="sar", effects="twoway", lee_yu=True))


@pytest.mark.slow
def test_a_monte_carlo_log_determinant_is_noise(tmp_path):
    cells = [("effect", "tfe 1")]
    check_both_ways(tmp_path, "elhorst_sem_time_monte_carlo", cells, estimator="sem", effects="time")


@pytest.mark.slow
def test_least_squares_ignores_the_effects(tmp_path):
    check_both_ways(tmp_path, "elhorst_ols_twoway", [("lm_error", "")], estimator="ols", effects="twoway")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "estimator", "effects", "fault", "spared"),
    [
        ("elhorst_2010_sar_time", "sar", "time", "gram_not_inverted", ("t", "log_p")),
        ("elhorst_sar_random", "sar", "random", "permuted_loglik", ("theta_z", "")),
        ("elhorst_sem_random", "sem", "random", "symmetry_assumed", ("n", "")),
    ],
)
def test_a_fault_is_laid_on_the_routine(tmp_path, name, estimator, effects, fault, spared):
    study = audit_sample(tmp_path, name, estimator=estimator, effects=effects)
    assert findings(study) == {fault}
    assert spared in with_verdict(study, "match", "close")


def test_effects_predicted_without_the_lag_absorb_its_mean():
    data, w = sp.read_table(STUDIES / "avidati2009/cigarette.csv"), sp.read_weights(STATES)
    fit = sp.sar(FORMULA, data, w, id="state", time="year", effects="random")
    gap = predicted_without_lag(None, fit).random_effects - fit.random_effects
    lagged_means = w.sparse @ fit.design.y.mean(axis=0)
    np.testing.assert_allclose(gap, (1 - fit.statistics["theta"] ** 2) * fit.rho * lagged_means)
