"""What statsmodels really printed."""

import pytest

from tests.audit.programs.samples import Sample, check_both_ways

SAMPLES = [
    Sample("statsmodels-0.15_ols", "ols"),
    Sample("statsmodels-0.15_ols_hc3", "ols", stated={"vcov": "HC3"}),
]


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES, ids=str)
def test_right_output_passes_and_an_altered_number_is_caught(tmp_path, sample):
    check_both_ways(sample, tmp_path, "statsmodels")
