import pytest

from tests.audit.programs.panel_runs import audit_sample, check_both_ways, findings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "estimator", "effects"),
    [("spreg_ml_lagfe", "sar", "unit"), ("spreg_panel_fe_error", "sem", "unit"), ("spreg_panelre", "ols", "random")],
)
def test_right_output_passes_and_altered_numbers_do_not(tmp_path, name, estimator, effects):
    check_both_ways(tmp_path, name, [("loglik", "")], estimator=estimator, effects=effects)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "estimator", "faults"),
    [
        ("spreg_panel_re_lag", "sar", {"spreg_random_lag_errors", "spreg_loglik_without_theta"}),
        ("spreg_ml_errorre", "sem", {"spreg_ml_error_re"}),
    ],
)
def test_the_random_effects_estimators_have_faults(tmp_path, name, estimator, faults):
    assert findings(audit_sample(tmp_path, name, estimator=estimator, effects="random")) == faults
