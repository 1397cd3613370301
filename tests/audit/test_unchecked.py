"""Every number is checked or listed with its reason, and an obstacle costs only what depends on it."""

import pytest

import spreplicate as sp
from spreplicate.audit import audit, load_study
from spreplicate.audit.inputs.unchecked import Unchecked, unchecked_text
from tests.audit.support import audited, table_of, write_study
from tests.support import CRIME, quietly

pytestmark = quietly
SKIPPED = [
    Unchecked("-1.23", "Table 7", 'a, "b" -1.23 2.34', "No model gives this table."),
    Unchecked("2.34", "Table 7", 'a, "b" -1.23 2.34', "No model gives this table."),
    *(Unchecked(f"{row}.50", "Appendix 1", f"row {row}", "These are the data.") for row in range(5000)),
]


def with_skipped(folder, rows, items=SKIPPED):
    (folder / "unchecked.csv").write_text(unchecked_text(items))
    return write_study(folder, rows, top="unchecked = 'unchecked.csv'\nnotes = ['48 rows were joined.']")


@pytest.mark.slow
def test_unchecked_numbers_are_counted_and_listed_and_fail_the_audit(tmp_path, columbus):
    report = audit(with_skipped(tmp_path, table_of(sp.sar(CRIME, *columbus, id="POLYID"))))
    study = report.studies[0]
    assert study.counts["match"] == 12 and not report.passed and "48 rows were joined." in study.notes
    assert not any("All 12" in sentence for sentence in study.summary)
    assert study.summary[-1] == "5,002 more numbers were not checked, in Table 7; Appendix 1."
    brief, full = str(report.summary()), str(report.summary(every_claim=True))
    assert "No model gives this table." in brief and "4999.50" not in brief
    assert "4999.50" in full and "4999.50" in report.to_html()
    assert report.to_dict()["studies"][0]["unread"][0] == vars(SKIPPED[0]) | {"file": "unchecked.csv", "line": 2}


@pytest.mark.parametrize(("items", "why"), [(SKIPPED[:2], "No model gives this table."), ([], "no table or listing")])
def test_a_study_without_claims_says_why_nothing_was_checked(tmp_path, items, why):
    report = audit(with_skipped(tmp_path, {}, items))
    assert why in " ".join(report.studies[0].summary) and not report.passed
    assert "No number could be checked." in report.to_html()


@pytest.mark.parametrize(
    ("text", "message"),
    [("printed,where\n1,a\n", "line 1: no column context"), ("printed,where,context,reason\n1,a\n", "line 2: a row")],
)
def test_a_broken_list_of_unchecked_numbers_is_refused(tmp_path, text, message):
    (with_skipped(tmp_path, {}) / "unchecked.csv").write_text(text)
    with pytest.raises(sp.StudyError, match=message):
        load_study(tmp_path)


def test_a_model_that_is_not_recomputed_gives_the_true_reason(tmp_path):
    rows = {("coef", "x"): "1.50"}
    study = audited(tmp_path, rows, model="use_data = false\nreason = 'It is a Poisson model.'")
    assert study.claims[0].note == "It is a Poisson model." and "It is a Poisson model." in study.summary
    assert "no data" not in audited(tmp_path, rows, model="use_data = false").claims[0].note.lower()
    (tmp_path / "study.toml").write_text("schema = 1\nclaims = 'claims.csv'\n[models.m]\n")
    assert "No data were given. Add the spreadsheet" in " ".join(audit(tmp_path).studies[0].summary)
    with pytest.raises(sp.StudyError, match="needs use_data = false"):
        audited(tmp_path, rows, model="reason = 'None.'")


@pytest.mark.parametrize(("weights", "why"), [("", "none were given"), ("[weights]\nfile = 'w.gal'", "not be joined")])
@pytest.mark.parametrize("estimator", ["sar", "slx", "gm_error"])
def test_missing_weights_cost_only_what_depends_on_them(tmp_path, columbus, weights, why, estimator):
    write_study(tmp_path, {**table_of(sp.ols(CRIME, columbus[0])), ("lm_lag", ""): "8.8980"})
    (tmp_path / "w.gal").write_text("2\na 1\nb\nb 1\na\n")
    with (tmp_path / "claims.csv").open("a") as claims:
        claims.write("spatial,coef,INC,-1.05\n")
    (tmp_path / "study.toml").write_text(
        f"schema = 1\nclaims = 'claims.csv'\n[data]\nfile = 'columbus.csv'\nid = 'POLYID'\n{weights}\n"
        f"[models.m]\nestimator = 'ols'\nformula = '{CRIME}'\n"
        f"[models.spatial]\nestimator = '{estimator}'\nformula = '{CRIME}'\n"
    )
    results = audit(tmp_path).studies[0].claims
    assert [result.verdict for result in results] == ["match"] * 9 + ["uncheckable"] * 2
    assert all(why in result.note for result in results[9:])


@pytest.mark.parametrize(("reason", "why"), [("", "sets aside"), ("reason = 'The map is of Java.'", "map is of Java")])
def test_weights_that_are_set_aside_are_not_said_to_be_absent(tmp_path, reason, why):
    rows = {("n", ""): "49", ("lm_lag", ""): "8.8980"}
    study = audited(tmp_path, rows, estimator="ols", model=f"use_weights = false\n{reason}")
    assert study.claims[0].verdict == "match" and why in study.claims[1].note
