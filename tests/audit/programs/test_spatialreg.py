"""What spatialreg and spdep really printed."""

import pytest

from spreplicate.audit.read import read_printed_file
from tests.audit.programs.samples import FOLDER, Sample, assert_fair, check_both_ways

SAMPLES = [
    Sample("spatialreg-1.2-6_ols", "ols"),
    Sample("spatialreg-1.2-6_slx", "slx"),
    Sample("spatialreg-1.2-6_sdm", "sdm"),
    Sample("spatialreg-1.2-6_sem", "sem", faults=("spatialreg_hausman",)),
    Sample("spatialreg-1.2-6_gns", "sac", stated={"durbin": True}),
    Sample("spatialreg-1.2-6_gmerror", "gm_error", faults=("gmerrorsar_lambda_error",)),
    Sample("spatialreg-1.4-2_gstsls", "gs2sls", "java"),
    Sample("spatialreg-1.4-2_stsls_robust", "s2sls", "java", {"vcov": "HC0"}),
    Sample("spatialreg-1.4-2_sdm_binary", "sdm", stated={"style": "B"}, faults=("spatialreg_total_impacts",)),
    Sample("spatialreg-1.4-2_sdem_binary", "sdem", stated={"style": "B"}),
    Sample("spatialreg-1.4-2_sar_hessian", "sar", "java"),
    Sample("spatialreg-1.4-2_sdem_hessian", "sdem", "java"),
    Sample("spatialreg-1.4-2_sar_steps", "sar", "java"),
    Sample("spatialreg-1.4-2_gmerror_tests", "gm_error", "java", faults=("gmerrorsar_lambda_error",)),
    Sample("spatialreg-1.4-2_gstsls_scaled", "gs2sls", "java"),
]


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES, ids=str)
def test_right_output_passes_and_an_altered_number_is_caught(tmp_path, sample):
    check_both_ways(sample, tmp_path, "spatialreg")


@pytest.mark.slow
def test_ords_sign_is_the_programs_fault(tmp_path):
    assert_fair(Sample("spatialreg-1.4-2_sar_ord_sign", "sar", "java").pasted(tmp_path), ["spatialreg_ord_sign"])


@pytest.mark.slow
def test_an_option_that_is_another_programs_default_stays_with_the_named_program(tmp_path):
    sample = Sample("spatialreg-1.4-2_stsls_first_lags", "s2sls", "java", {"vcov": "HC0", "software": "spatialreg"})
    rows = [(r.claim.quantity, r.claim.term, r.claim.printed) for r in sample.pasted(tmp_path).claims]
    study = sample.typed(tmp_path, rows, budget=300)
    assert_fair(study, ())
    assert study.accounts[0].software == ["spatialreg"]


@pytest.mark.slow
def test_a_part_of_a_summary_is_known_by_its_command_and_the_steps_of_a_search_are_no_models(tmp_path):
    study = Sample("spatialreg-1.4-2_sar_steps", "sar", "java").pasted(tmp_path)
    quantities = [result.claim.quantity for result in study.claims]
    assert quantities.count("total_p") == 5 and "total" not in quantities
    assert [model.estimator for model in read_printed_file(FOLDER / "spatialreg-1.4-2_sar_steps.txt").models] == ["sar"]
