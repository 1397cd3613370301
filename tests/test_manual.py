"""The examples in the manual run, and it lists what the audit offers."""

import re
import shlex
import shutil

import pytest

from spreplicate.audit import load_study
from spreplicate.audit.compute.quantities import QUANTITIES
from tests.support import ROOT, STUDIES, quietly

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def examples(page, languages="sh|python"):
    return re.findall(rf"```({languages})\n(.*?)```", page.read_text(encoding="utf-8"), re.S)


def case_of(page):
    runs_r = any("--check-in-r" in code for _, code in examples(page))
    return pytest.param(page, id=page.name, marks=[pytest.mark.slow] if runs_r else [])


@quietly
@pytest.mark.parametrize("page", [case_of(page) for page in PAGES if examples(page)])
def test_examples_run(page, tmp_path, monkeypatch, run):
    for folder in ("spreplicate/studies", "fixtures/inputs", "docs/example"):
        shutil.copytree(ROOT / folder, tmp_path / folder, ignore=shutil.ignore_patterns("*.py", "__pycache__"))
    monkeypatch.chdir(tmp_path)
    names = {}
    for language, code in examples(page):
        if language == "python":
            exec(code, names)
        for line in re.findall(r"(?m)^spreplicate (.*)", code.replace("\\\n", "")):
            status, out, error = run(*shlex.split(line))
            assert status == 0, error
            assert line != "audit thesis" or "1. The print follows when rows are matched to the weights" in out


def test_the_example_study_loads(tmp_path):
    folder = shutil.copytree(STUDIES / "yasin2020", tmp_path / "study")
    (folder / "study.toml").write_text("\n".join(code for _, code in examples(ROOT / "docs/study-format.md", "toml")))
    (folder / "claims.csv").write_text("model,quantity,term,printed,where\nmain,coef,rho,0.5,\n")
    assert [variant.key for variant in load_study(folder).variants] == ["logged"]


def test_every_quantity_is_documented():
    named = set(re.findall(r"`(\w+)`", (ROOT / "docs/study-format.md").read_text(encoding="utf-8")))
    others = {re.sub(r"_stars$", "_p", name) for name in QUANTITIES} - named
    assert {
        re.sub(r"^(y|resid)_|_(se|z|p|df2?|ci_low|ci_high|expectation|variance)$", "", name) for name in others
    } <= named


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\(([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []
