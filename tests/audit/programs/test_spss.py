"""SPSS cannot be run here. The numbers are R's, under SPSS's definitions; test_bundled.py has Avidati's real tables."""

import pytest

from spreplicate.audit.programs import recognised
from tests.audit.programs.typed import CIGARETTES, COLUMBUS, audit_typed, not_matching
from tests.support import CRIME, SMOKING

CASES = {
    "regression": (
        COLUMBUS,
        {"estimator": "ols", "formula": CRIME},
        """r,,.743 r2,,.552 adj_r2,,.533 sigma,,11.43497 durbin_watson,,1.627 ss_model,,7423.327 sse,,6014.893
        ss_total,,13438.219 df_total,,48 f,,28.386 f_p,,.000 coef,(Constant),68.619 se,HOVAL,.103 t,HOVAL,-2.654
        p,HOVAL,.011 std_coef,HOVAL,-.302 std_coef,INC,-.544""",
    ),
    "through the origin": (
        COLUMBUS,
        {"estimator": "ols", "formula": "CRIME ~ 0 + HOVAL + INC"},
        "r2,,.547 df_total,,49 ss_total,,73905.9",
    ),
    "a panel as one file": (CIGARETTES, {"estimator": "ols", "formula": SMOKING}, "n,,276 durbin_watson,,1.805"),
    "the nonparametric test": (
        COLUMBUS,
        {"estimator": "describe"},
        "ks,HOVAL,.166 ks_z,HOVAL,1.161 ks_z,CRIME,.571 ks_p,CRIME,.900 ks_p,HOVAL,.135",
    ),
    "explore": (
        COLUMBUS,
        {"estimator": "describe"},
        "ks,HOVAL,.166 ks_p,HOVAL,.002 ks_p,CRIME,.200 lilliefors_p,CRIME,.200 q1,HOVAL,24.650 q3,HOVAL,43.8165",
    ),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_right_numbers_match_and_an_altered_one_is_caught(tmp_path, case):
    inputs, model, numbers = CASES[case]
    assert not_matching(audit_typed(tmp_path, inputs, numbers, software="spss", **model)) == []
    rest, _, last = numbers.rpartition(",")
    wrong = f"{1.07 * float(last):.3f}"
    assert not_matching(audit_typed(tmp_path, inputs, f"{rest},{wrong}", software="spss", **model)) == [wrong]


def test_the_report_names_the_convention_that_a_number_needs(tmp_path):
    inputs, model, numbers = CASES["a panel as one file"]
    (account,) = audit_typed(tmp_path, inputs, numbers, software="spss", **model).accounts
    assert account.names == ["SPSS"] and "down the rows" in account.conventions[0]


@pytest.mark.parametrize(
    "line", ["Model\tUnstandardized Coefficients\tStandardized Coefficients", "Asymp. Sig. (2-tailed)\t\t.232"]
)
def test_its_output_is_recognised(line):
    assert recognised(line) == ("spss",)
