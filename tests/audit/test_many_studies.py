import json
import sys

import joblib
import pytest

from spreplicate.audit import audit
from tests.audit.support import write_study


@pytest.fixture
def folder(tmp_path):
    for name, formula in (("a", "CRIME ~ INC"), ("b", "CRIME ~ ABSENT"), ("c", "CRIME ~ INC"), ("d", "CRIME ~ INC")):
        (tmp_path / name).mkdir()
        write_study(tmp_path / name, {("n", ""): "49"}, formula=formula)
    (tmp_path / "c/study.toml").write_text("not TOML")
    return tmp_path


def test_a_bad_study_does_not_stop_the_rest(folder):
    result = audit(folder, n_jobs=1)
    assert [study.name for study in result.studies] == ["a", "d"] and not result.passed
    assert [failure.name for failure in result.failures] == ["b", "c"] and "ABSENT" in result.failures[0].reason
    assert all(text.count("not audited") == 4 for text in (str(result), result.to_html()))


def test_the_command_writes_the_report_and_then_fails(folder, run):
    status, out, err = run("audit", folder, "--format", "json")
    assert status == 2 and "could not be audited" in err
    assert [len(json.loads(out)[key]) for key in ("studies", "failures")] == [2, 2]


@pytest.mark.slow
def test_a_folder_runs_on_dask(folder):
    from distributed import Client

    cluster = {"processes": False, "n_workers": 1, "threads_per_worker": 1, "dashboard_address": None}
    with Client(**cluster), joblib.parallel_config(backend="dask"):
        result = audit(folder)
    assert [study.counts["match"] for study in result.studies] == [1, 1]


@pytest.mark.parametrize("part", ["", "a"])
def test_progress_only_grows(folder, part):
    shares = []
    audit(folder / part, n_jobs=1, progress=lambda step, share: shares.append(share))
    assert len(shares) > 1 and shares == sorted(shares) and 0 < shares[-1] <= 1


def test_only_a_terminal_sees_progress(folder, run, monkeypatch):
    assert run("audit", folder / "a")[2] == ""
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    monkeypatch.setenv("TERM", "xterm")
    assert "Recomputing m" in run("audit", folder / "a")[2]
