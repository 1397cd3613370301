"""EViews cannot be run here. Harviani's two-stage numbers are its real output, and test_bundled.py has Avidati's pool.

The others are R's (lm, plm and sandwich), under EViews's definitions.
"""

import pytest

from spreplicate.audit.programs import recognised
from tests.audit.programs.typed import CIGARETTES, COLUMBUS, audit_typed, not_matching
from tests.support import CRIME, SMOKING

OLS = {"estimator": "ols", "formula": CRIME}
FIXED, RANDOM = ({"estimator": "ols", "formula": SMOKING, "effects": effects} for effects in ("unit", "random"))
TWO_STAGE = {"estimator": "s2sls", "formula": CRIME, "spatial_instruments": ["WX"]}
WITHIN = "coef,C,3.282564 coef,log_p,-0.597372 r2,,0.971629 f,,161.9624 aic,,-3.339305"
CASES = {
    "least squares": (
        COLUMBUS,
        OLS,
        """coef,C,68.61896 se,C,4.735486 p,HOVAL,0.0109 r2,,0.552404 adj_r2,,0.532943 sigma,,11.43497 loglik,,-187.3772
        f,,28.38563 y_sd,,16.73209 durbin_watson,,1.627239 bic,,7.886325 hq,,7.814444 aic,,7.770500""",
    ),
    "White's errors": (COLUMBUS, OLS, "f,,28.38563 aic,,7.770500 se,C,4.233089 se,HOVAL,0.162571 se,INC,0.460971"),
    "no constant": (COLUMBUS, {**OLS, "formula": "CRIME ~ 0 + HOVAL + INC"}, "n,,49 r2,,-1.490686"),
    "two stages": (COLUMBUS, TWO_STAGE, "coef,rho,0.453491 p,rho,0.0222 p,INC,0.0126 r2,,0.649031 f,,25.48041"),
    "the J statistic": (COLUMBUS, TWO_STAGE, "coef,rho,0.453491 sargan_p,,0.175442 sargan,,1.835814"),
    "fixed effects": (CIGARETTES, FIXED, f"{WITHIN} se,C,0.177055 hausman,,9.225742 durbin_watson,,1.073124"),
    "fixed effects, older": (CIGARETTES, FIXED, f"{WITHIN} durbin_watson,,1.282174"),
    "White period": (CIGARETTES, FIXED, f"{WITHIN} se,C,0.323968 se,log_p,0.097392 n,,276"),
    "White cross-section": (CIGARETTES, FIXED, f"{WITHIN} se,C,0.372606 se,log_p,0.057044 n,,276"),
    "random effects": (
        CIGARETTES,
        RANDOM,
        """coef,log_p,-0.611208 se,log_p,0.053538 se,log_pn,0.066839 p,log_pn,0.0150 r2,,0.437429 y_mean,,0.466091
        y_sd,,0.056419 sse,,0.492446 durbin_watson,,0.887441 r2,,0.296904 sse,,9.957047 durbin_watson,,0.043890
        hausman,,9.225742 f,,70.49820""",
    ),
    "variance components": (CIGARETTES, RANDOM, "coef,log_p,-0.611208 p,log_pn,0.0162 se,log_p,0.054148"),
}
# A model-made imitation of the layout
PASTED = """
Dependent Variable: CRIME
Method: Least Squares
Sample: 1 49
Included observations: 49

Variable            Coefficient   Std. Error   t-Statistic   Prob.

C                      68.61896     4.735486      14.49037   0.0000
HOVAL                 -0.273931     0.103199     -2.654409   0.0109
INC                   -1.597311     0.334131     -4.780496   0.0000

R-squared              0.552404     Mean dependent var       35.12882
Adjusted R-squared     0.532943     S.D. dependent var       16.73209
S.E. of regression     11.43497     Akaike info criterion    7.770500
Sum squared resid      6014.893     Schwarz criterion        7.886325
Log likelihood        -187.3772     Hannan-Quinn criter.     7.814444
F-statistic            28.38563     Durbin-Watson stat       1.627239
Prob(F-statistic)      0.000000
"""


@pytest.mark.slow
@pytest.mark.parametrize("case", CASES)
def test_right_numbers_match_and_an_altered_one_is_caught(tmp_path, case):
    inputs, model, numbers = CASES[case]
    assert not_matching(audit_typed(tmp_path, inputs, numbers, software="eviews", **model)) == []
    rest, _, last = numbers.rpartition(",")
    wrong = f"{1.3 * float(last):.6f}"
    assert not_matching(audit_typed(tmp_path, inputs, f"{rest},{wrong}", software="eviews", **model)) == [wrong]


@pytest.mark.slow
def test_it_is_found_from_its_criteria(tmp_path):
    inputs, model, numbers = CASES["least squares"]
    study = audit_typed(tmp_path, inputs, numbers, **model)
    assert not_matching(study) == [] and (study.accounts[0].names, study.accounts[0].source) == (["EViews"], "numbers")


def test_pasted_output_is_recognised_and_matches(tmp_path):
    (tmp_path / "output.txt").write_text(PASTED)
    study = audit_typed(tmp_path, COLUMBUS, "n,,49", output="output.txt", **OLS)
    assert len(study.claims) == 27 and not_matching(study) == []
    assert (study.accounts[0].names, study.accounts[0].source) == (["EViews"], "output")


def test_statsmodels_is_not_taken_for_it():
    assert "eviews" not in recognised(
        "Method:                 Least Squares   F-statistic:                     28.39\n"
    )
