"""What sphet really printed."""

import pytest

from tests.audit.programs.samples import Sample, check_both_ways

SAMPLES = [
    Sample("sphet-2.0_error", "gm_error"),
    Sample("sphet-2.0_sarar", "gs2sls", faults=("sphet_wald_of_sum",)),
    Sample("sphet-2.0_gstslshet", "gs2sls", stated={"moments": "heteroskedastic"}),
    Sample("sphet-2.1-1_error_het", "gm_error", "java", {"moments": "heteroskedastic"}),
]


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES, ids=str)
def test_right_output_passes_and_an_altered_number_is_caught(tmp_path, sample):
    check_both_ways(sample, tmp_path, "sphet")
