import pytest

from tests.audit.programs.panel_runs import audit_numbers, audit_sample, check_both_ways, findings, rows_of
from tests.support import INPUTS


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "cells", "model"),
    [
        ("splm_sar_twoway", [("total", "log_p")], {"estimator": "sar", "effects": "twoway"}),
        ("splm_sem_unit", [("effect_se", "sfe 2")], {"estimator": "sem", "effects": "unit"}),
        ("splm_sem_random", [("phi_se", "")], {"estimator": "sem", "effects": "random", "error_form": "kkp"}),
        ("splm_lee_yu_time", [("se", "log_y")], {"estimator": "sar", "effects": "time", "lee_yu": True}),
        ("plm_pooling", [("bsk_slm_mu", "")], {"estimator": "ols"}),
        ("plm_twoway", [("robust_lm_lag", "")], {"estimator": "ols", "effects": "twoway"}),
        ("plm_random", [("theta", "")], {"estimator": "ols", "effects": "random"}),
    ],
)
def test_right_output_passes_and_altered_numbers_do_not(tmp_path, name, cells, model):
    check_both_ways(tmp_path, name, cells, **model)


@pytest.mark.slow
def test_two_way_lee_yu_is_laid_on_splm(tmp_path):
    study = audit_sample(tmp_path, "splm_lee_yu_twoway", estimator="sar", effects="twoway", lee_yu=True)
    assert findings(study) == {"splm_two_way_lee_yu"}


@pytest.mark.slow
def test_standardised_tests_that_are_too_small_are_laid_on_early_versions(tmp_path):
    rows = rows_of(audit_sample(tmp_path, "plm_pooling", estimator="ols"))
    shrunk = [
        (name, "", f"{float(printed) / (276 - 4 + 2):.4f}")
        for name, _, printed in rows
        if name.endswith(("slm_mu", "slm_lambda"))
    ]
    assert findings(audit_numbers(tmp_path, shrunk, estimator="ols", software="splm")) == {"bsktest_bracket"}


@pytest.mark.parametrize(
    ("effects", "numbers"),
    [
        (
            "unit",
            "coef rho 0.19166263, se rho 0.02617774, coef unemp -0.00472828, se unemp 0.00090997, sigma2  0.0011506",
        ),
        ("random", "coef rho 0.04256929, se rho 0.01501675, coef unemp -0.00643463, sigma2  1.146, sigma  1.0705"),
    ],
)
def test_what_an_earlier_spgm_printed_follows(tmp_path, effects, numbers):
    """From the worked examples to Arbia's primer in the public repository Raz316/A_Primer_for_Spatial_Econometrics."""
    inputs = f"""data = {{ file = "{(INPUTS / "produc.csv").as_posix()}", id = "state", time = "year" }}
        weights = {{ file = "{(INPUTS / "produc.gal").as_posix()}" }}\n"""
    model = {"estimator": "s2sls", "formula": "log(gsp) ~ log(pcap) + log(pc) + log(emp) + unemp", "effects": effects}
    rows = [row.split(" ") for row in numbers.split(", ")]
    study = audit_numbers(tmp_path, rows, inputs, software="splm", **model)
    assert study.counts["match"] == len(rows)
