"""What GeoDa really printed. Boston has enough units for its approximations."""

import pytest

from tests.audit.programs.samples import Sample, check_both_ways

SAMPLES = [
    Sample("geoda-1.22_ols", "ols"),
    Sample("geoda-1.22_sar", "sar"),
    Sample("geoda-1.22_sem", "sem"),
    Sample("geoda-1.22_ols_boston", "ols", "boston"),
    Sample("geoda-1.22_sem_boston", "sem", "boston"),
]


@pytest.mark.slow
@pytest.mark.parametrize("sample", SAMPLES, ids=str)
def test_right_output_passes_and_an_altered_number_is_caught(tmp_path, sample):
    check_both_ways(sample, tmp_path, "geoda")
