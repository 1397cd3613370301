"""An option without effect is named in a warning and a note, and the numbers are those without it."""

import warnings

import pytest

import spreplicate as sp
from tests.properties.combinations import OTHER_WEIGHTS, Case


@pytest.mark.parametrize(
    ("estimator", "is_panel", "others", "option", "value"),
    [
        ("ols", True, {"effects": "unit"}, "method", "ml"),
        ("s2sls", True, {"effects": "unit"}, "method", "g2sls"),
        ("sem", True, {"effects": "unit"}, "error_form", "kkp"),
        ("sar", True, {"effects": "random"}, "error_form", "kkp"),
        ("sar", True, {"serial": True}, "exact_traces", True),
        ("gs2sls", True, {"effects": "random"}, "divisor", "n"),
        ("s2sls", True, {"vcov": "cluster"}, "divisor", "n"),
        ("gs2sls", True, {}, "lag_intercept", False),
        ("gs2sls", False, {"fixed": {"lambda": 0.1}}, "moments", "linear"),
        ("gs2sls", False, {"fixed": {"lambda": 0.1}}, "lambda_limit", 0.05),
        ("gm_error", True, {"effects": "random"}, "variance_from", "gls"),
        ("gm_error", False, {"vcov": "HC0"}, "variance_from", "gls"),
        ("gm_error", False, {"stopped_at": {"lambda": 0.1}}, "lambda_start", 0.05),
        ("gm_error", False, {}, "instruments", "q"),
        ("gm_error", True, {}, "filter_exogenous", False),
        ("robust", False, {"model": "slx"}, "rho", "robust"),
        ("robust", False, {"rho": 0.1}, "stopped_at", {"rho": 0.05}),
        ("sur", False, {"spatial": "lag"}, "instruments", "own"),
        ("sur", False, {"spatial": "lag"}, "m", OTHER_WEIGHTS),
        ("sur", False, {"method": "fgls"}, "exact_traces", True),
    ],
)
def test_an_idle_option_is_named(estimator, is_panel, others, option, value):
    case = Case(estimator, 1, is_panel, "C", options=others)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        plain, fit = case.fit(), case.with_options(**{option: value}).fit()
    said = [str(warning.message) for warning in caught if "has no effect" in str(warning.message)]
    assert len(said) == 1 and said[0].startswith(f"{option} has no effect: ")
    assert said[0] in fit.to_dict()["notes"]
    assert fit.params.to_numpy() == pytest.approx(plain.params.to_numpy(), rel=1e-9)
    assert fit.covariance == pytest.approx(plain.covariance, rel=1e-7)


def test_a_default_that_is_spelt_out_is_no_choice():
    fit = Case("sar", 1, False, "W", options={"error_form": "baltagi", "fixed": {}}).fit()
    assert not any("no effect" in note for note in fit.all_notes)


def test_robust_errors_with_effects_need_a_panel():
    with pytest.raises(sp.OptionError, match="needs a panel"):
        Case("sem", 1, False, "W", options={"vcov": "HC1", "effects": "unit", "lee_yu": True}).fit()
