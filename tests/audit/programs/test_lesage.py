import pytest

from tests.audit.programs.panel_runs import audit_sample, check_both_ways, findings


@pytest.mark.slow
@pytest.mark.parametrize(
    ("estimator", "cells"),
    [("ols", [("moran_z", "")]), ("sar", [("r2", ""), ("direct", "INC")]), ("sem", [("t", "HOVAL")])],
)
def test_right_output_passes_and_altered_numbers_do_not(tmp_path, estimator, cells):
    check_both_ways(tmp_path, f"lesage_{estimator}", cells, estimator=estimator)


def test_lmsar_is_at_fault_for_its_residuals(tmp_path):
    assert findings(audit_sample(tmp_path, "lesage_lmsar", estimator="sar")) == {"lmsar_reduced_form"}
