"""A folder from a stranger can reach no network, hide no file that it reads, destroy nothing, and run for no age."""

import json
import os
import shutil
import sqlite3
import subprocess
import sys
import threading
import zipfile
from contextlib import closing
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.document.escape import latex
from tests.support import quietly

FIT = ("fit", "ols", "AHH ~ RLS", "--data", "central_java.csv")
MODEL = "estimator = 'sar'\nformula = 'AHH ~ RLS'\n"
posix_only = pytest.mark.skipif(os.name != "posix", reason="needs links and permissions")


def write_study(top="", data="file = 'central_java.csv'", model=MODEL, claim="m,n,,35"):
    Path("claims.csv").write_text(f"model,quantity,term,printed\n{claim}\n")
    Path("study.toml").write_text(
        f"schema = 1\nclaims = 'claims.csv'\n{top}\n[data]\nid = 'code'\n{data}\n[weights]\nfile = 'queen.gal'\n"
        f"[models.m]\n{model}"
    )


def strip():
    return geopandas.GeoDataFrame(geometry=[shapely.box(x, 0, x + 1, 1) for x in range(3)], crs=4326)


@pytest.fixture
def server(monkeypatch):
    """A server on the loopback address, which must receive nothing."""
    requests = []

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            requests.append(self.path)
            self.send_error(404)

        do_HEAD = do_GET

    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as running:
        threading.Thread(target=running.serve_forever, args=(0.01,), daemon=True).start()
        yield f"http://127.0.0.1:{running.server_port}"
        running.shutdown()
    assert not requests


@pytest.mark.parametrize("name", ["m.shp", "m.gpkg", "m.zip", "m.geojson", "m.vrt"])
def test_a_virtual_file_under_a_maps_ending_is_refused(tmp_path, server, name):
    source = f"<SrcDataSource>/vsicurl/{server}/m.geojson</SrcDataSource>"
    (file := tmp_path / name).write_text(
        text := f'<OGRVRTDataSource><OGRVRTLayer name="m">{source}</OGRVRTLayer></OGRVRTDataSource>'
    )
    if name == "m.zip":
        with zipfile.ZipFile(file, "w") as archive:
            archive.writestr("m.shp", text)
    with pytest.raises(sp.DataError, match=name):
        sp.contiguity_weights(file)


@pytest.mark.parametrize(
    ("key", "kind", "member"), [("crs", "link", "href"), ("CRS", "URL", "url"), ("crs", "name", "name")]
)
def test_a_linked_coordinate_system_is_not_fetched(tmp_path, server, key, kind, member):
    content, link = json.loads(strip().to_json()), {"type": kind, "properties": {member: f"{server}/crs"}}
    content[key] = content["features"][0]["geometry"][key] = link
    (tmp_path / "m.geojson").write_text(json.dumps(content))
    with pytest.warns(sp.SpreplicateWarning, match="not looked up"):
        assert sp.read_weights(tmp_path / "m.geojson").links == 4


def test_honest_maps_keep_their_coordinate_system(tmp_path):
    from spreplicate.tables.maps import read_map

    for name in ("m.geojson", "m.gpkg", "m.shp"):
        strip().to_crs(32749).to_file(tmp_path / name)
    with zipfile.ZipFile(tmp_path / "m.zip", "w") as archive:
        for ending in ("shp", "shx", "dbf", "prj"):
            archive.write(tmp_path / f"m.{ending}", f"maps/Java.{ending.upper()}")
    assert {read_map(tmp_path / f"m.{ending}").crs.to_epsg() for ending in ("geojson", "gpkg", "shp", "zip")} == {32749}
    with closing(sqlite3.connect(tmp_path / "m.gpkg")) as database:
        database.execute("CREATE VIRTUAL TABLE elsewhere USING fts5(text)")
    with pytest.raises(sp.DataError, match='"elsewhere" is a link'):
        read_map(tmp_path / "m.gpkg")


@pytest.mark.parametrize("form", ["relative", "absolute", pytest.param("link", marks=posix_only)])
def test_a_file_outside_the_folder_is_named_or_refused(java_folder, monkeypatch, run, form):
    Path("study").mkdir()
    shutil.copy("queen.gal", "study")
    monkeypatch.chdir("study")
    name = {"relative": "../central_java.csv", "absolute": str(java_folder / "central_java.csv"), "link": "d.csv"}[form]
    if form == "link":
        Path(name).symlink_to("../central_java.csv")
    write_study(data=f"file = '{name}'")
    status, out, said = run("audit", ".", "--format", "json")
    assert status == 0 and f"reads {name}" in said and f"reads {name}" in json.loads(out)["studies"][0]["notes"][0]
    status, out, said = run("audit", ".", "--confine")
    assert (status, out) == (2, "") and f"{name} lies outside" in said


def test_confine_covers_pasted_output_and_passes_a_whole_folder(java_folder, run):
    write_study()
    assert run("audit", ".", "--confine")[::2] == (0, "")
    write_study(top=f"output = '{Path(__file__).as_posix()}'")
    assert "lies outside" in run("audit", ".", "--confine")[2]


@pytest.mark.parametrize("content", [b"PK\x03\x04\x14\x00 a document", b"%PDF-1.7", b"{\\rtf1"])
def test_output_spares_what_is_not_text(java_folder, run, content):
    Path("thesis").write_bytes(content)
    assert run(*FIT, "--output", "thesis")[0] == 2 and Path("thesis").read_bytes() == content


def test_output_spares_the_parts_of_a_shapefile(java_folder, run):
    strip().to_file("m.shp")
    Path("d.csv").write_text("y\n1\n2\n4\n")
    before = Path("m.prj").read_bytes()
    assert "part of one" in run("fit", "ols", "y ~ 1", "--data", "d.csv", "--weights", "m.shp", "--output", "m.prj")[2]
    assert Path("m.prj").read_bytes() == before


@posix_only
def test_output_follows_no_link_in_the_folder_and_keeps_permissions(java_folder, tmp_path_factory, run):
    (mine := tmp_path_factory.mktemp("home") / "mine.txt").write_text("mine")
    write_study()
    Path("report.txt").symlink_to(mine)
    Path("out").symlink_to(mine.parent)
    for command in (
        ("audit", ".", "--output", "report.txt"),
        ("audit", ".", "--output", "out/mine.txt"),
        (*FIT, "--output", "report.txt"),
    ):
        assert run(*command)[0] == 2 and mine.read_text() == "mine"
    mine.chmod(0o600)
    assert run(*FIT, "--output", mine)[0] == 0 and "RLS" in mine.read_text() and mine.stat().st_mode & 0o777 == 0o600


@pytest.mark.parametrize("format", ["html", "text", "markdown", "latex", "json"])
def test_no_control_or_direction_character_reaches_a_report(java_folder, run, format):
    write_study(top=r'title = "a \u001b[31m \u009b \u202e \u200f z"')
    _, out, _ = run("audit", ".", "--format", format)
    assert "31m" in out and not set(out) & set("\x1b\x9b\u202e\u200f")
    table = pd.DataFrame({"y": [1, 2, 4, 3], "g": ["a", "b\u202e"] * 2})
    assert "\u202e" not in sp.ols("y ~ g", table).summary().render("html")


def test_latex_is_plain_ascii():
    assert latex("ρ = −0.5, σ², Σ Α") == r"$\rho$ = $-$0.5, $\sigma$$^{2}$, $\Sigma$ A"
    assert latex("São Łódź λ 漢") == r"S\~{a}o \L{}\'{o}d\'{z} $\lambda$ {[}U+6F22{]}"
    assert latex("".join(map(chr, range(0x2300)))).isascii()


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (f"y ~ ({' + '.join('abcdefghij')})**9", "limit of 20,000 products"),
        (f"y ~ {' * '.join('abcdefghijklmnopqrst')}", "limit of 20,000 products"),
        ("y ~ x**999999999", "limit of 20,000 products"),
        ("y ~ C(x)", "1,500 measurements"),
        ("y ~ C(g):C(h)", "limits are 10,000 regressors"),
    ],
)
def test_a_formula_that_explodes_is_refused_before_the_work(formula, message):
    rows = np.arange(3000)
    with pytest.raises(sp.SpreplicateError, match=message):
        sp.ols(formula, pd.DataFrame({"y": np.sin(rows), "x": rows % 1500 / 7, "g": rows % 101, "h": rows % 103}))


def test_grids_and_bootstraps_have_limits(columbus):
    with pytest.raises(sp.WeightsError, match="limit of 200,000,000"):
        sp.grid_weights(9999, 9999)
    with pytest.raises(sp.OptionError, match="limit of 10,000,000"):
        sp.bootstrap(sp.sar("CRIME ~ INC", *columbus), reps=10**12)


@pytest.mark.parametrize(
    ("study", "message"),
    [
        ({"model": MODEL + "".join(f"[models.m{i}]\n{MODEL}" for i in range(250))}, "251 models with data"),
        ({"top": "checks = 'harviani2008'"}, "line 3"),
        ({"model": MODEL + "procedure = 'avidati2009.spss_as_run'"}, "model m"),
        ({"data": "file = 'central_java.csv'\nrounded = { RLS = -400 }"}, "from -30 to 30"),
        ({"data": "file = 'central_java.csv'\n" + r'encoding = "a\u0000"'}, "cannot be read as text"),
        ({"data": r'file = "a\u0000"'}, "NUL"),
        ({"data": f"file = '{'a' * 5000}'"}, "line 6"),
        ({"top": f"alpha = {'9' * 5000}"}, "study.toml"),
    ],
)
def test_a_mistake_in_a_study_gets_a_message(java_folder, run, study, message):
    write_study(**study)
    status, _, said = run("audit", ".")
    assert status == 2 and message in said


@pytest.mark.slow
@quietly
def test_many_replicates_are_not_all_drawn_yet_narrow_the_bound(java_folder):
    widths = []
    for reps in (1000, 10_000):
        write_study(model=f"{MODEL}bootstrap_reps = {reps}", claim="m,boot_mean,RLS,9.05")
        low, high = audit(".").studies[0].claims[0].bound
        widths.append(high - low)
    assert widths[1] / widths[0] == pytest.approx(0.34, abs=0.01)


@pytest.mark.skipif(not Path("/dev/full").exists(), reason="needs /dev/full")
def test_a_full_disk_gets_one_message(java_folder):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([sys.executable, "-m", "spreplicate", "--version"], stdout=full, stderr=subprocess.PIPE)
    assert done.returncode == 2 and done.stderr.decode().splitlines() == [
        "error: the output cannot be written (No space left on device)."
    ]
