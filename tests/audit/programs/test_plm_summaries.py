"""plm's summaries with a covariance of the user's, and of a panel that lacks every eleventh row."""

import pytest

import spreplicate as sp
from spreplicate.audit import audit
from tests.audit.programs.panel_runs import SAMPLES, audit_sample, with_verdict


@pytest.mark.parametrize(("name", "vcov"), [("clustered", "cluster"), ("driscoll_kraay", "driscoll_kraay")])
def test_the_f_of_a_summary_with_a_robust_covariance(tmp_path, name, vcov):
    study = audit_sample(tmp_path, f"plm_summary_{name}", estimator="ols", effects="unit", vcov=vcov)
    assert {("f", ""), ("f_df2", ""), ("f_p", "")} <= with_verdict(study, "match")
    assert not with_verdict(study, "mismatch", "explained", "uncheckable")


def audited_document(folder, run, text):
    data = sp.load_example("cigarettes")[0]
    data[data.index % 11 != 10].to_csv(folder / "data.csv", index=False)
    (folder / "output.txt").write_text(text, encoding="utf-8")
    status, _, said = run("init", folder / "study", "--document", folder / "output.txt", "--data", folder / "data.csv")
    assert status == 0, said
    return audit(folder / "study").studies[0]


@pytest.mark.slow
@pytest.mark.parametrize("name", ["plm_unbalanced", "plm_unbalanced_clustered"])
def test_a_document_of_an_unbalanced_panel_is_audited_on_every_row(tmp_path, run, name):
    study = audited_document(tmp_path, run, (SAMPLES / f"{name}.txt").read_text(encoding="utf-8"))
    assert {("coef", "log_p"), ("units", ""), ("ss_total", ""), ("f", "")} <= with_verdict(study, "match")
    assert not with_verdict(study, "mismatch", "explained", "uncheckable")


@pytest.mark.slow
def test_a_slip_in_an_unbalanced_panel_is_caught(tmp_path, run):
    text = (SAMPLES / "plm_unbalanced.txt").read_text(encoding="utf-8").replace("0.296824", "0.269824")
    assert with_verdict(audited_document(tmp_path, run, text), "mismatch", "explained") == {("coef", "log_y")}
