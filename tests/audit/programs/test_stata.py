"""Stata cannot be run here. The numbers are from dense R, written to Stata's definitions, on Columbus."""

import pytest

from tests.audit.programs.samples import Sample, assert_catches_an_altered_error, assert_fair

CASES = {
    "regress, robust": (
        Sample("", "ols"),
        """coef,INC,-1.597311 se,INC,.4609711 coef,HOVAL,-.2739315 se,HOVAL,.1625712 coef,_cons,68.61896
        se,_cons,4.233089 f,,45.47 aic,,380.7545""",
    ),
    "spregress, ml": (
        Sample("", "sar"),
        """coef,INC,-1.048728 se,INC,.3304298 coef,_cons,45.60325 se,_cons,7.951826 coef,rho,.4233254 se,rho,.1255855
        sigma2,,96.85718 sigma2_se,,19.77581 sigma2_ci_low,,64.91391 wald_slopes,,88.00 corr2,,0.5806""",
    ),
    "spreg ml": (
        Sample("", "sar"),
        """coef,INC,-1.048728 se,INC,.3304298 coef,rho,.4233254 se,rho,.1255855 sigma2_ci_low,,58.0973
        wald_slopes,,32.98""",
    ),
    "spatreg": (
        Sample("", "sar"),
        "coef,INC,-1.048728 se,INC,.3304298 coef,rho,.4233254 se,rho,.1255855 corr2,,0.647 lm_lag,,8.898",
    ),
    "spregress, gs2sls": (
        Sample("", "gs2sls", stated={"style": "spectral"}),
        """coef,INC,-1.173323 se,INC,.307918 coef,HOVAL,-.2460682 se,HOVAL,.0886852 coef,_cons,51.83289
        se,_cons,6.041042 coef,rho,.3231213 se,rho,.0857139 coef,lambda,.0663284 se,lambda,.4669031
        wald_slopes,,92.53""",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("command", CASES)
def test_right_numbers_pass_and_an_altered_one_is_caught(tmp_path, command):
    sample, numbers = CASES[command]
    rows = [tuple(number.split(",")) for number in numbers.split()]
    study = sample.typed(tmp_path, rows)
    assert_fair(study, ())
    assert "stata" in study.accounts[0].software
    assert_catches_an_altered_error(sample, tmp_path, rows)
