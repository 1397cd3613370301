"""One quick use of each dependency. CI also runs this file at the oldest versions that the project declares."""

import io
import json
import os
import subprocess
import sys
from contextlib import redirect_stdout

import pandas as pd
import pyreadstat
import pytest

import spreplicate as sp
from tests.support import CRIME, ROOT, SIMULATED, close, draw_from, quietly, random_weights

pytestmark = quietly


@pytest.mark.parametrize("kind", ["symmetric", "asymmetric"])
def test_a_sparse_fit_recovers_rho(kind):
    w = random_weights(1, 600, kind)
    fit = sp.sar(SIMULATED, draw_from(w, 1, 0.5), w)
    assert abs(fit.rho - 0.5) < 3 * fit.bse["rho"] and "sparse factorisations" in fit.summary()


def test_plots_and_a_bootstrap_with_a_progress_bar(columbus, tmp_path):
    fit = sp.sar(CRIME, *columbus)
    figures = sp.plots.scatter(fit), sp.plots.bootstrap_histograms(sp.bootstrap(fit, reps=19, seed=1, progress=True))
    assert [len(figure.axes) for figure in figures] == [2, 4]
    close(figures[0].axes[0].collections[0].get_offsets(), columbus[0][["INC", "CRIME"]])
    figures[0].savefig(tmp_path / "scatter.png")


def test_workbooks_and_stata_files(columbus, tmp_path):
    table = columbus[0][["CRIME", "INC"]]
    table.to_excel(tmp_path / "d.xlsx", index=False)
    pyreadstat.write_dta(pd.DataFrame(table), str(tmp_path / "d.dta"))
    for name in ("d.xlsx", "d.dta"):
        close(sp.read_table(tmp_path / name), table)


@pytest.mark.slow
def test_the_command_line_from_help_to_a_report(java_folder, run):
    assert run("--version") == (0, f"spreplicate {sp.__version__}\n", "")
    assert "ols_wy" in run("fit", "--help")[1]
    given = ("--data", "central_java.csv", "--weights", "queen.gal")
    assert (
        run("init", "s", *given, "--formula", "AHH ~ RLS + MSKN", "--pasted", ROOT / "docs/example/printed.txt")[0] == 0
    )
    assert f"spreplicate {sp.__version__}" in run("audit", "s", "--format", "html")[1]
    for command in (("fit", "sar", "AHH ~ RLS", *given), ("diagnose", "AHH ~ RLS", *given), ("audit", "s")):
        assert json.loads(run(*command, "--format", "json")[1])["version"] == sp.__version__
        assert run(*command)[1].endswith(f"spreplicate {sp.__version__}\n")
    brief, full = (run("audit", "s", "s", *flag)[1] for flag in ((), ("--full",)))
    assert "1. The print follows when" in brief and "--full" in brief and "As run" not in brief and "As run" in full


def test_output_survives_a_console_without_greek(columbus, java_folder):
    fit, narrow = sp.sar(CRIME, *columbus), io.TextIOWrapper(io.BytesIO(), encoding="cp1252", write_through=True)
    with redirect_stdout(narrow):
        print(fit.summary(), fit.impacts(), fit.conf_int(), fit.tests["lr"], sp.diagnose(CRIME, *columbus))
    assert "sigma² = 96.857" in narrow.buffer.getvalue().decode("cp1252") and "σ²" in fit.summary()
    command = [sys.executable, "-m", "spreplicate", "fit", "sar", "AHH ~ ρ", "--data", "central_java.csv"]
    done = subprocess.run(command, capture_output=True, env=os.environ | {"PYTHONIOENCODING": "cp1252"})
    assert done.returncode == 2 and '"ρ"' in done.stderr.decode()
