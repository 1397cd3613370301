import shutil

import geopandas
import numpy as np
import pytest
import shapely

import spreplicate as sp
from tests.support import close

NEIGHBOURS_OF_13 = {
    "rook": [8, 12, 14, 18],
    "bishop": [7, 9, 17, 19],
    "queen": [7, 8, 9, 12, 14, 17, 18, 19],
    "linear": [12, 14],
    "double_linear": [11, 12, 14, 15],
    "double_rook": [3, 8, 11, 12, 14, 15, 18, 23],
}


def squares(gap=0.0):
    boxes = [shapely.box(column, -row, column + 1 - gap, 1 - row - gap) for row in range(5) for column in range(5)]
    return geopandas.GeoDataFrame({"code": [f"{i:03}" for i in range(25)]}, geometry=boxes, crs=3857)


@pytest.mark.parametrize("kind", NEIGHBOURS_OF_13)
def test_a_map_of_squares_equals_the_grid_even_with_gaps(kind):
    grid = sp.grid_weights(5, 5, kind)
    assert grid.neighbours[13] == NEIGHBOURS_OF_13[kind]
    assert sp.contiguity_weights(squares(), kind).neighbours == grid.neighbours
    assert sp.contiguity_weights(squares(0.01), kind, snap=0.02).neighbours == grid.neighbours
    assert sp.contiguity_weights(squares(0.01), kind).links == 0


@pytest.mark.parametrize("suffix", [".shp", ".zip", ".geojson", ".gpkg"])
def test_every_map_format(tmp_path, suffix):
    (folder := tmp_path / "maps").mkdir()
    squares().to_file(file := folder / f"map{suffix.replace('.zip', '.shp')}")
    file = shutil.make_archive(tmp_path / "map", "zip", tmp_path, "maps") if suffix == ".zip" else file
    assert sp.read_weights(file, id="code").neighbours["000"] == ["001", "005", "006"]


def test_ties_and_coincident_points_follow_the_stated_rule():
    points = [[0, 0], [1, 0], [-1, 0], [0, 1], [5, 5], [5, 5]]
    with pytest.warns(sp.SpreplicateWarning, match="tie"):
        first = sp.knn_weights(points, 1).neighbours
    assert (first[1], first[5], first[6]) == ([2], [6], [5])
    assert sp.knn_weights(points, 1, ties="all").neighbours[1] == [2, 3, 4]
    assert sp.distance_weights(points, 1).neighbours[5] == [6]
    with pytest.raises(sp.WeightsError, match="rows 5, 6 coincide"):
        sp.distance_weights(points, 1, power=1)
    assert sp.distance_weights(points, 1, power=2, least_distance=0.5, style="raw").to_dense()[4, 5] == 4


def test_great_circles_cross_the_date_line():
    w = sp.distance_weights([[179.5, 0], [-179.5, 0]], np.inf, power=1, metric="great_circle", style="raw")
    close(1 / w.to_dense()[0, 1], 6371.0088 * np.pi / 180)


def test_customised_contiguity_adds_groups_and_pairs():
    w = sp.customised_weights(sp.grid_weights(1, 5, "rook"), groups={1: "city", 4: "city", 2: None}, pairs=[(5, 2)])
    assert w.neighbours == {1: [2, 4], 2: [1, 3, 5], 3: [2, 4], 4: [1, 3, 5], 5: [2, 4]}
    with pytest.raises(sp.WeightsError, match="9"):
        sp.customised_weights(w, pairs=[(1, 9)])


def geodesics(points):
    """By PROJ, which follows Karney's method and not Vincenty's."""
    ellipsoid = pytest.importorskip("pyproj").Geod(ellps="WGS84")
    first, second = np.indices((len(points), len(points))).reshape(2, -1)
    return ellipsoid.inv(*points[first].T, *points[second].T)[2].reshape(len(points), -1) / 1000


@pytest.mark.parametrize("corners", [((95, -11), (141, 6)), ((-60, -90), (60, 90)), ((-83.1, 39.9), (-83, 40))])
def test_ellipsoidal_weights_agree_with_proj(corners):
    points = np.random.default_rng(0).uniform(*corners, size=(150, 2))
    points[:2, 1] = np.clip(0, corners[0][1], corners[1][1])  # A line along the equator is a special case.
    distances = geodesics(points) + np.diag(np.full(150, np.inf))
    inverse = sp.distance_weights(points, np.inf, power=1, metric="ellipsoidal", style="raw").to_dense()
    np.testing.assert_allclose(inverse, 1 / distances, rtol=1e-9)
    cutoff = float(np.median(distances)) * 0.999
    band = sp.distance_weights(points, cutoff, metric="ellipsoidal", style="B").to_dense()
    assert np.array_equal(band, distances <= cutoff)
    nearest = sp.knn_weights(points, 40, metric="ellipsoidal", style="B").to_dense()
    assert np.array_equal(nearest, distances <= np.sort(distances, axis=1)[:, [39]])


def test_opposite_points_are_refused_on_the_ellipsoid():
    with pytest.raises(sp.WeightsError, match="nearly opposite"):
        sp.distance_weights([(0, 0), (179.7, 0.2)], np.inf, power=1, metric="ellipsoidal")
