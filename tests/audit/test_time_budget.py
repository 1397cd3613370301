"""A search that runs out of time returns what it has, says what it left, and accuses nobody for it."""

import itertools
import time

import pytest

import spreplicate as sp
from spreplicate.audit import audit
from tests.audit.support import audited, not_right, table_of, write_study
from tests.support import CRIME, quietly

pytestmark = quietly


@pytest.fixture
def binary(columbus):
    """A table that follows from other weights than the stated ones."""
    return table_of(sp.sar(CRIME, columbus[0], columbus[1].with_style("B"), id="POLYID"))


@pytest.mark.slow
def test_a_search_that_is_cut_short_accuses_nobody_and_says_what_it_left(tmp_path, binary):
    report = audit(write_study(tmp_path, binary, top="time_budget = 0"))
    study = report.studies[0]
    assert study.counts["uncheckable"] == 12 and "ran out of time" in study.claims[0].note
    assert study.summary[-1] == "The search for causes used its 0 seconds, and is unfinished for m."
    left = report.to_dict()["studies"][0]["searches"][0]["left"]
    assert left == ["other methods", "pairs of variants", "slips in the data and the weights"]
    assert "Left for want of time, in m: other methods" in report.to_html()


@pytest.mark.slow
def test_a_budget_that_is_enough_changes_nothing(tmp_path, binary):
    limited, free = (audited(tmp_path, binary, top=top) for top in ("time_budget = 600", ""))
    assert limited.to_dict() | {"time_budget": None} == free.to_dict() and free.counts["explained"] == 12


@pytest.mark.slow
def test_the_cheap_pass_needs_no_time(tmp_path, columbus):
    """Stata's errors, one-sided p-values and one wrong number"""
    fit = sp.sar(CRIME, *columbus, id="POLYID", vcov="observed")
    halved = {("p", term): f"{p / 2:.4e}" for term, p in fit.pvalues.items()}
    study = audited(tmp_path, table_of(fit) | halved | {("se", "INC"): "0.71234"}, top="time_budget = 0")
    assert not_right(study) == dict.fromkeys(halved, "explained") | {("se", "INC"): "mismatch"}


@pytest.mark.slow
def test_a_hopeless_model_leaves_the_next_its_share(tmp_path, binary, monkeypatch):
    """The clock moves on by a second each time that it is read."""
    write_study(tmp_path, binary, top="time_budget = 60")
    with (tmp_path / "study.toml").open("a") as study, (tmp_path / "claims.csv").open("a") as claims:
        study.write(f"[models.hopeless]\nestimator = 'sar'\nformula = '{CRIME}'\n")
        claims.writelines(f"hopeless,coef,{term},{n}.2345\n" for n, (_, term) in enumerate([*binary] * 2))
    monkeypatch.setattr(time, "process_time", itertools.count().__next__)
    study = audit(tmp_path, n_jobs=1).studies[0]
    assert {(result.claim.model, result.verdict) for result in study.claims} == {
        ("m", "explained"),
        ("hopeless", "uncheckable"),
    }
    assert [record.model for record in study.searches if record.left] == ["hopeless"]


@pytest.mark.slow
def test_the_inputs_of_a_table_that_holds_are_not_searched(tmp_path, columbus):
    fit = sp.ols(CRIME, *columbus, id="POLYID")
    rows = table_of(fit) | {(name, ""): f"{test.statistic:.4f}" for name, test in sp.lm_tests(fit).items()}
    wrong = {("lm_lag", ""): "3.1415", ("se", "INC"): "0.71234"}
    study = audited(tmp_path, rows | wrong, estimator="ols")
    assert not_right(study) == dict.fromkeys(wrong, "mismatch") and study.searches[0].places == 0
    assert not any(key.startswith("estimator") for key in study.searches[0].singles)


def test_a_negative_budget_is_refused(tmp_path, binary):
    with pytest.raises(sp.StudyError, match="line 3: time_budget"):
        audited(tmp_path, binary, top="time_budget = -1")
