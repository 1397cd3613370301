"""The five LM tests as results, for one equation or several."""

import math

from spreplicate.results.hypothesis import INDISTINGUISHABLE, TestResult

LM_NAMES = {
    "lm_lag": "LM lag",
    "lm_error": "LM error",
    "robust_lm_lag": "Robust LM lag",
    "robust_lm_error": "Robust LM error",
    "sarma": "LM lag and error (SARMA)",
}


def lm_result(key: str, statistic: float, equations: int) -> TestResult:
    notes = (INDISTINGUISHABLE,) if math.isnan(statistic) else ()
    return TestResult.chi2(LM_NAMES[key], statistic, equations * (2 if key == "sarma" else 1), notes)
