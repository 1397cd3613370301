"""The bundled audits. The expected values are printed ones, or those of an independent recomputation in R."""

import shutil
from functools import cache

import pytest

from spreplicate.audit import audit, bundled_studies, load_study
from spreplicate.errors import SpreplicateError
from tests.support import STUDIES, needs_r

# These describe the files, or say what is known of the other settings.
NOT_OF_THE_METHOD = {"data", "id", "time", "rounded", "software", "assumed", "stated_in"}


@cache
def checked(name):
    """The audit on two cores, with R's values where R is installed. The tests that share it are in one xdist_group."""
    return audit(name, check_in_r=True, n_jobs=2)


def causes(study):
    return {finding.key for finding in study.findings if finding.numbers}


def unexplained(study):
    return {result.claim.printed for result in study.claims if result.verdict == "mismatch"}


def result(study, model, quantity, term=""):
    return next(item for item in study.claims if (item.claim.model, *item.claim.cell) == (model, quantity, term))


def verdicts(study, model, where=""):
    return {item.verdict for item in study.claims if item.claim.model == model and where in item.claim.where}


def finding(study, key):
    return next(item for item in (*study.findings, *study.remarks) if item.key == key)


def rows(study, key):
    return finding(study, key).table.rows


@pytest.mark.parametrize("name", bundled_studies())
def test_each_setting_of_the_method_is_assumed_or_has_its_place_in_the_text(name):
    study = load_study(name)
    for model, settings in study.models.items():
        needed = settings.keys() - NOT_OF_THE_METHOD - ({"estimator"} if settings["estimator"] == "describe" else set())
        # The search varies these too, so their defaults count.
        needed |= {"style", "match"}
        if "formula" in settings:
            needed |= {"intercept", "effects"} if "time" in settings else {"intercept"}
        statement = study.statements[model]
        assert needed - statement.assumed - statement.places.keys() == set(), model


def test_bundled_code_names_the_file_that_another_study_lacks(tmp_path):
    folder = shutil.copytree(STUDIES / "harviani2008", tmp_path / "copy")
    file = folder / "study.toml"
    file.write_text(
        file.read_text(encoding="utf-8").replace('checks = "harviani2008"', 'checks = "yasin2020"'), "utf-8"
    )
    with pytest.raises(SpreplicateError, match=r"central_java.csv: no such file"):
        audit(folder)


@pytest.mark.parametrize(
    ("name", "hint"), [("yasin2020", "position"), ("muhtasib2015", '"B"'), ("muhtasib2015", "X'X")]
)
def test_the_main_causes_are_not_hinted_at(name, hint):
    assert hint not in (STUDIES / name / "study.toml").read_text(encoding="utf-8")


@pytest.mark.slow
@pytest.mark.xdist_group("yasin2020")
def test_yasin2020():
    report = checked("yasin2020")
    study, first_screen = report.studies[0], " ".join(report.summary().split("\n")[:24])
    assert "by position" in first_screen and "from -0.543 to +0.464" in first_screen
    assert sum(not item.claim.model.startswith("robust") for item in study.claims) >= 500
    rho = result(study, "SAR", "coef", "rho")
    assert (rho.verdict, rho.changes_conclusion, rho.recomputed) == ("explained", True, pytest.approx(0.4637291))
    assert result(study, "OLS", "coef", "RLS").verdict == "match"
    assert unexplained(study) <= {"0.5752", "0,00696", "1,1924×10^-4", "-0,0003", "0,6667"}
    assert causes(study) >= {
        "match=position",
        "lagged_regressors",
        "lr_pvalue",
        "compared_with_sar",
        "expectation_for_z",
        "sign",
    }
    assert [row[1] for row in rows(study, "miscopied")] == ["0,00696", "0,6667", "1,1924×10^-4", "-0,0003"]
    weighted = [row[3:] for row in rows(study, "weighted_r2")]
    assert weighted == [["81.7%", "85.4%"], ["71.6%", "75.6%"], ["87.1%", "90.3%"]]


def test_harviani2008():
    study = audit("harviani2008").studies[0]
    stages = [item for item in study.claims if item.claim.model.startswith("stage")]
    assert len(stages) == 75 and [item.claim.printed for item in stages if item.verdict != "match"] == ["8.16E-08"]
    step = [result(study, "stage 2", *cell).recomputed for cell in (("coef", "lambda"), ("se", "lambda"), ("sargan",))]
    assert step == pytest.approx([0.06562374103, 0.30565073163, 0.00697925133], rel=1e-8)
    assert causes(study) == {"intercept_filtered_twice", "miscopied_digits"} and study.conclusions == 0
    assert [row[1:3] for row in rows(study, "moment_step")][1::2] == [["3.046", "no"], ["-0.016981", "yes"]]


@pytest.mark.slow
@pytest.mark.xdist_group("avidati2009")
def test_avidati2009():
    study = checked("avidati2009").studies[0]
    assert causes(study) == {"period_as_response", "pooled_ols", "z_for_p", "cut", "lag_left_out_of_effects"}
    assert "only ran it" in finding(study, "lag_left_out_of_effects").text and unexplained(study) == set()
    # Her spatial model is right as she states it, and so are both SPSS tables.
    right = [item for item in study.claims if item.claim.model == "spatial model" or "Table" in item.claim.where]
    assert len(right) == 32 and {item.verdict for item in right} == {"match", "close"}
    assert result(study, "spatial model", "coef", "rho").recomputed == pytest.approx(0.10577, abs=1e-5)
    assert result(study, "non-spatial model", "durbin_watson").as_run == pytest.approx(0.714269051)
    assert [row[1] for row in rows(study, "specifications")] == ["0.1058", "-0.0009", "0.5800", "0.1813"]
    assert result(study, "independence test", "durbin_watson", "residual").recomputed > 1.38


@pytest.mark.slow
@pytest.mark.xdist_group("muhtasib2015")
def test_muhtasib2015():
    study = checked("muhtasib2015").studies[0]
    assert causes(study) == {"style=B", "intercept=false", "gram_not_inverted", "mismatch"}
    assert "only ran it" in finding(study, "gram_not_inverted").text and "Lampiran 4" in finding(study, "style=B").text
    assert unexplained(study) == {"6,54", "4,78", "6,31%"}
    assert verdicts(study, "data as quoted", "Table 4.1") == {"match"}
    assert verdicts(study, "OLS") == verdicts(study, "LM tests") == {"match", "close"}
    assert verdicts(study, "bootstrap SAR") <= {"explained", "uncheckable"}
    means = [item for item in study.claims if (item.claim.where, item.claim.quantity) == ("Table 4.5", "boot_mean")]
    assert [item.verdict for item in means] == ["uncheckable"] * 3
    assert result(study, "bootstrap LM tests", "boot_p", "lm_error").verdict == "close"
    assert all(item.bound[0] >= 0 for item in study.claims if item.bound and item.claim.quantity.endswith("_p"))
    ours = [result(study, "Moran's test", "moran").recomputed, result(study, "LM tests", "lm_lag").recomputed]
    assert ours == pytest.approx([-0.1786, 1.5287], abs=1e-4)
    rho = result(study, "SAR", "coef", "rho")
    assert rho.recomputed == pytest.approx(0.2421, abs=1e-4) and not rho.changes_conclusion
    assert "ρ = 0.242 with p = 0.087" in finding(study, "as_stated").text


@pytest.mark.slow
@pytest.mark.xdist_group("ramdhani2015")
def test_ramdhani2015():
    study = checked("ramdhani2015").studies[0]
    assert not study.claims and "no data and no estimates" in study.about and len(study.findings) == 8
    printed, corrected = (float(cell[:-1]) for cell in rows(study, "lm_df")[0][1:])
    assert printed < 1.5 < 3 < corrected < 7
    assert 12 < float(rows(study, "scores")[1][1][:-1]) < 18
    assert {finding.key for finding in study.findings if "lone slip" in finding.text} == {"likelihood", "error_model"}
    assert [remark.key for remark in study.remarks] == ["lost_signs"]


@needs_r
@pytest.mark.parametrize(
    "name", [pytest.param(name, marks=pytest.mark.xdist_group(name)) for name in bundled_studies()]
)
def test_r_bears_out_an_audit_on_two_cores(name):
    study = checked(name).studies[0]
    check = study.in_r
    failures = [note for note in check.notes if note.startswith(("Not computed", "R stopped")) or "DIFFERS" in note]
    # Debian has no splm. Where it is installed, it stops on the lower of two peaks of Avidati's likelihood.
    assert all("lacks the package splm" in note or "lower peak" in note for note in failures)
    assert "differs" not in {finding.in_r for finding in study.findings}
    assert (check.agreeing > 10) == bool(study.claims)
    assert name != "yasin2020" or finding(study, "match=position").in_r == "confirmed"
