"""Maps with the flaws that real ones have, and weights built from a command or a study."""

import json
import sys

import geopandas
import numpy as np
import pandas as pd
import pytest
import shapely

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.weights.shapes import centres, read_shapes
from tests.audit.support import not_right, table_of
from tests.support import CRIME, INPUTS, SMOKING, STATES, close, quietly, save

STRIP = {"a": ["b"], "b": ["a", "c"], "c": ["b"]}


def map_of(shapes, ids="abc", crs=None):
    return geopandas.GeoDataFrame({"id": list(ids)}, geometry=shapes, crs=crs)


def squares(*spans):
    return [shapely.box(west, 0, east, 1) for west, east in spans]


def test_a_sliver_is_reported_with_the_snap_that_closes_it():
    shapes = map_of(squares((0, 1 - 1e-6), (1, 2), (2, 3)))
    with pytest.warns(sp.SpreplicateWarning, match=r"keeps a and b from.*snap=2e-06"):
        assert sp.contiguity_weights(shapes, id="id").islands == ("a",)
    assert sp.contiguity_weights(shapes, id="id", snap=2e-6).neighbours == STRIP
    corners = map_of([shapely.box(0, 1 + 1e-6, 1 - 1e-6, 2), *squares((1, 2), (2, 3))])
    assert not sp.contiguity_weights(corners).notes


def test_rows_of_one_region_are_dissolved():
    with pytest.warns(sp.SpreplicateWarning, match="several rows for b"):
        assert (
            sp.contiguity_weights(map_of(squares((0, 1), (1, 2), (5, 6), (4, 5)), "abcb"), id="id").neighbours == STRIP
        )


def test_a_collection_keeps_its_polygons_and_loses_its_spike():
    spiked = shapely.GeometryCollection([*squares((0, 1)), shapely.LineString([(0, 1), (1, 2), (3, 1)])])
    assert sp.contiguity_weights(map_of([spiked, *squares((1, 2), (2, 3))]), id="id").neighbours == STRIP


def test_shapes_cut_at_180_degrees(tmp_path, run):
    cut = shapely.MultiPolygon(squares((178, 180), (-180, -179)))
    map_of([cut, *squares((174, 176), (58, 60), (62, 64))], "abcd", 4326).to_file(tmp_path / "m.gpkg")
    _, _, said = run(
        "weights", "build", "knn", tmp_path / "m.gpkg", "--id", "id", "--k", 1, "--output", tmp_path / "w.gal"
    )
    assert sp.read_weights(tmp_path / "w.gal").neighbours == {"a": ["b"], "b": ["a"], "c": ["d"], "d": ["c"]}
    assert "a is cut at 180°" in said
    with pytest.warns(sp.SpreplicateWarning, match="b and a meet across 180°"):
        sp.contiguity_weights(map_of(squares((179, 180), (-180, -179)), "ab", 4326), id="id")


def test_a_band_in_kilometres_on_degrees(tmp_path, run):
    points = [[109 + i % 4 / 4, -7 + i // 4 / 4] for i in range(16)]
    with pytest.warns(sp.SpreplicateWarning, match="links all units.*great_circle"):
        sp.distance_weights(points, 30)
    file, rook = save(tmp_path / "p.csv", [["lon", "lat"], *points]), sp.grid_weights(4, 4, "rook").to_dense()
    for cutoff, word in ((30, "taken as kilometres"), (0.3, "in degrees on a plane")):
        assert word in run("weights", "build", "band", file, "--cutoff", cutoff, "--output", tmp_path / "w.gal")[2]
        close(sp.read_weights(tmp_path / "w.gal").to_dense(), rook)


def by_definition(data, kind):
    points = data[["HOVAL"] if kind == "economic" else ["X", "Y"]].to_numpy()
    distances = np.linalg.norm(points[:, None] - points, axis=2) + np.diag(np.full(len(data), np.inf))
    nearest = distances <= np.sort(distances)[:, [2]]
    matrices = {"knn": nearest, "band": distances <= 6, "inverse": 1 / (distances + 1), "economic": 1 / (distances + 1)}
    return sp.Weights.from_matrix(matrices.get(kind, (distances + 1) ** -3.0))


@quietly
@pytest.mark.parametrize(
    ("kind", "options"),
    [
        ("knn", {"k": 3}),
        ("band", {"cutoff": 6}),
        ("inverse", {"offset": 1}),
        ("power", {"power": 3, "offset": 1}),
        ("economic", {"by": "HOVAL", "offset": 1}),
    ],
)
def test_fit_and_a_study_build_weights_from_the_table(tmp_path, run, columbus, kind, options):
    data = columbus[0]
    expected = sp.sar(CRIME, data, by_definition(data, kind))
    data.rename(columns={"X": "east", "Y": "north"}).to_csv(file := tmp_path / "d.csv", index=False)
    flags = [part for key, value in options.items() for part in (f"--{key}", value)]
    _, out, _ = run(
        "fit", "sar", CRIME, "--data", file, "--build", kind, "--x", "east", "--y", "north", *flags, "--format", "json"
    )
    close(list(json.loads(out)["params"].values()), expected.params)

    claims = (["m", *cell, text] for cell, text in table_of(expected).items())
    save(tmp_path / "c.csv", [["model", "quantity", "term", "printed"], *claims])
    settings = "\n".join(f"{key} = {value!r}" for key, value in options.items())
    (tmp_path / "study.toml").write_text(
        f"schema = 1\nclaims = 'c.csv'\n[data]\nfile = 'd.csv'\nid = 'POLYID'\n[weights]\nbuild = '{kind}'\n"
        f"coordinates = ['east', 'north']\n{settings}\n[models.m]\nestimator = 'sar'\nformula = '{CRIME}'"
    )
    assert not not_right(audit(tmp_path).studies[0])


@quietly
def test_fit_builds_from_a_map_and_from_a_panels_means(tmp_path, run, columbus, cigarettes):
    def params(*arguments):
        return list(json.loads(run("fit", "sar", *arguments, "--format", "json")[1])["params"].values())

    data, file = columbus[0], tmp_path / "d.csv"
    data.to_csv(file)
    map_of(shapely.points(data[["X", "Y"]]), data.POLYID, 3857).iloc[::-1].to_file(tmp_path / "m.shp")
    found = params(
        CRIME,
        "--data",
        file,
        "--weights",
        tmp_path / "m.shp",
        "--id",
        "POLYID",
        "--map-id",
        "id",
        "--build",
        "knn",
        "--k",
        3,
    )
    close(found, sp.sar(CRIME, data, by_definition(data, "knn")).params)

    panel, _ = cigarettes
    panel.to_csv(file)
    means = panel.groupby("state").log_y.mean()
    expected = sp.sar(SMOKING, panel, sp.economic_weights(means, ids=means.index), **STATES)
    close(
        params(SMOKING, "--data", file, "--id", "state", "--time", "year", "--build", "economic", "--by", "log_y"),
        expected.params,
    )


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--k", 3], "--k needs --build"),
        (["--build", "band"], "need a cutoff"),
        (["--build", "economic"], "--by"),
        (["--build", "knn"], "hold the coordinates"),
    ],
)
def test_an_incomplete_request_for_weights(java_folder, run, flags, message):
    status, _, said = run("fit", "sar", "AHH ~ RLS", "--data", "central_java.csv", *flags)
    assert status == 2 and message in said


@quietly
def test_weights_have_a_sheet_of_their_own(tmp_path, run, columbus):
    data, w = columbus
    with pd.ExcelWriter(book := tmp_path / "all.xlsx") as writer:
        data.to_excel(writer, sheet_name="Data", index=False)
        pd.DataFrame(w.to_dense()).to_excel(writer, sheet_name="Queen", index=False, header=False)
    data.to_csv(tmp_path / "d.csv")
    for table, flag in ((book, "--weights-sheet"), (tmp_path / "d.csv", "--sheet")):
        _, out, _ = run("fit", "sar", CRIME, "--data", table, "--weights", book, flag, "Queen", "--format", "json")
        assert json.loads(out)["params"]["rho"] == pytest.approx(sp.sar(CRIME, data, w).rho)
    assert "other sheets are Queen" in run("fit", "sar", CRIME, "--data", book, "--weights", book)[2]


def test_the_plain_install_says_what_a_map_needs(monkeypatch):
    monkeypatch.setitem(sys.modules, "geopandas", None)
    with pytest.raises(sp.SpreplicateError, match=r'columbus.geojson is a map.*needs geopandas.*install ".\[geo\]"$'):
        sp.read_weights(INPUTS / "columbus.geojson")


def test_the_centre_of_the_largest_part_ignores_islets_and_holes():
    mainland = shapely.box(0, 0, 4, 2).difference(shapely.box(0.5, 0.5, 1, 1))
    shapes = [shapely.MultiPolygon([shapely.box(9, 9, 10, 10), mainland]), shapely.Point(7, 8)]
    points, _ = centres(read_shapes(geopandas.GeoDataFrame(geometry=shapes), None), "largest_part")
    assert points.tolist() == [[2, 1], [7, 8]]
