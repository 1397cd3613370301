"""What spreg really printed on cross-sections."""

import pytest

from tests.audit.programs.samples import Sample, check_both_ways

SAMPLES = [
    Sample("spreg-1.9.0_ols", "ols"),
    Sample("spreg-1.9.0_ols_white", "ols", stated={"vcov": "HC0"}),
    Sample("spreg-1.9.0_ml_sdm", "sdm"),
    Sample("spreg-1.9.0_ml_error_ord", "sem", faults=("spreg_ord_traces",)),
    Sample("spreg-1.9.0_gm_lag", "s2sls"),
    Sample("spreg-1.9.0_gm_error", "gm_error"),
    Sample("spreg-1.9.0_gm_error_binary", "gm_error", "java", {"style": "B"}),
    Sample("spreg-1.9.0_gm_error_hom", "gm_error"),
    Sample("spreg-1.9.0_gm_error_het", "gm_error", stated={"moments": "heteroskedastic"}),
    Sample("spreg-1.9.0_gm_combo", "gs2sls"),
    Sample("spreg-1.9.0_gm_combo_het", "gs2sls", stated={"moments": "heteroskedastic"}),
    Sample(
        "spreg-1.9.0_gm_combo_het_limited", "gs2sls", "carolina", {"moments": "heteroskedastic"}, ("spreg_limits_rho",)
    ),
]


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES, ids=str)
def test_right_output_passes_and_an_altered_number_is_caught(tmp_path, sample):
    check_both_ways(sample, tmp_path, "spreg")
