import json
import subprocess
import sys

import pytest

import spreplicate as sp
from tests.support import INPUTS, SMOKING, STUDIES

FORMULA, FILES = "AHH ~ RLS + MSKN", ["--data", "central_java.csv", "--weights", "queen.gal", "--id", "code"]
pytestmark = pytest.mark.usefixtures("java_folder")


@pytest.mark.parametrize(
    ("estimator", "flags", "options"),
    [
        ("sac", ["--durbin", "RLS"], {"durbin": ["RLS"]}),
        ("gs2sls", ["--set", "moments=heteroskedastic"], {"moments": "heteroskedastic"}),
        ("robust", ["--model", "sdm", "--set", "c=6"], {"model": "sdm", "c": 6}),
    ],
)
def test_json_is_the_fits_dictionary(run, estimator, flags, options):
    status, out, _ = run("fit", estimator, FORMULA, *FILES, *flags, "--format", "json")
    fit = getattr(sp, estimator)(
        FORMULA, sp.read_table("central_java.csv"), sp.read_weights("queen.gal"), id="code", **options
    )
    assert status == 0 and json.loads(out) == fit.to_dict()


def test_panels_systems_maps_and_the_bootstrap(run):
    panel = [
        SMOKING,
        "--data",
        STUDIES / "avidati2009/cigarette.csv",
        "--weights",
        STUDIES / "avidati2009/us46_queen.gal",
    ]
    panel += ["--id", "state", "--time", "year", "--effects", "unit", "--bootstrap", 49]
    assert "49 replicates" in run("fit", "sem", *panel)[1]
    assert {"bootstrap_lm_lag", "hausman", "clm_mu"} <= json.loads(run("diagnose", *panel, "--format", "json")[1])[
        "tests"
    ].keys()
    assert "SUR-SLM" in run("fit", "sur", "AHH ~ RLS", "MSKN ~ PA", *FILES, "--spatial", "lag")[1]
    assert "diagonal Σ" in run("diagnose", "AHH ~ RLS", "MSKN ~ PA", *FILES, "--standardise")[1]
    assert (
        "236 links"
        in run(
            "fit",
            "sar",
            "CRIME ~ INC",
            "--data",
            STUDIES / "harviani2008/columbus.csv",
            "--weights",
            INPUTS / "columbus.geojson",
            "--id",
            "POLYID",
        )[1]
    )


@pytest.mark.parametrize(
    "arguments",
    [
        ["fit", "sarr", FORMULA, *FILES],
        ["fit", "sar", "AHH ~ RLS +", *FILES],
        ["fit", "sar", "AHH ~ I(exit())", *FILES],
        ["fit", "sar", FORMULA, *FILES[:-1], "name"],
        ["fit", "sar", FORMULA, *FILES[:2]],
        ["fit", "sar", FORMULA, *FILES, "--effects", "unit"],
        ["fit", "s2sls", FORMULA, *FILES, "--time", "row"],
        ["fit", "sar", FORMULA, *FILES, "--set", "fixed=3"],
        ["fit", "ols", FORMULA, *FILES, "--bootstrap", 9],
        ["fit", "sar", FORMULA, *FILES, "--output", "queen.gal"],
        ["fit", "sar", FORMULA, *FILES, "--output", "absent/out.txt"],
        ["diagnose", FORMULA, *FILES, "--alpha", 5],
        ["audit", "yasin"],
        ["audit", "queen.gal"],
        ["claims", "queen.gal"],
        ["weights", "describe", "central_java.csv"],
        ["weights", "build", "band", INPUTS / "points.csv", "--output", "w.gal"],
    ],
)
def test_bad_input_gets_one_message_and_status_2(run, arguments):
    status, out, error = run(*arguments)
    assert (status, out) == (2, "") and error.startswith("error: ") and error.count("\n") == 1


def test_audit_formats_and_strict(run):
    status, out, _ = run("audit", "harviani2008", "--format", "json", "--strict")
    fields = {"model", "quantity", "term", "printed", "where", "recomputed", "verdict", "cause", "changes_conclusion"}
    assert (
        status == 1 and json.loads(out)["schema"] == 1 and fields <= json.loads(out)["studies"][0]["claims"][0].keys()
    )
    assert "| coefficient of HOVAL (stage 1) | -0.265793 |" in run("audit", "harviani2008", "--format", "markdown")[1]


def test_weights_are_built_converted_and_described(run):
    assert (
        run("weights", "build", "inverse", INPUTS / "points.csv", "--id", "id", "--cutoff", 2, "--output", "w.gwt")[0]
        == 0
    )
    assert run("weights", "convert", "w.gwt", "w.csv", "--values", "given")[0] == 0
    ours, theirs = (
        json.loads(run("weights", "describe", file, "--values", "given", "--format", "json")[1])
        for file in ("w.csv", INPUTS / "points.gwt")
    )
    assert (ours["links"], ours["s1"]) == pytest.approx((theirs["links"], theirs["s1"]))
    assert (
        "9 units, 52 links"
        in run("weights", "build", "rook", "3x3", "--order", 2, "--cumulative", "--output", "grid.gal")[1]
    )


@pytest.mark.slow
def test_help_imports_nothing_heavy_and_the_library_no_audit():
    code = (
        "import sys, spreplicate.cli.main; assert 'numpy' not in sys.modules; import spreplicate as sp; "
        "[getattr(sp, n) for n in sp.__all__]; print(*sys.modules)"
    )
    loaded = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stdout.split()
    assert not {"spreplicate.audit", "rpy2", "geopandas"} & set(loaded)
