"""The weights and the rows that are proposed for a work, and R's agreement under the settings that they use."""

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.inputs.coordinates import coordinates_in
from spreplicate.audit.inputs.hints import hints_in
from spreplicate.audit.inputs.joining import join
from spreplicate.audit.inputs.row_choices import row_choices
from spreplicate.audit.inputs.settings import check_setting
from spreplicate.audit.inputs.weights_choices import weights_choices
from tests.audit.joins import JAVA, QUEEN, java, map_of, study_of, with_total
from tests.support import INPUTS, STUDIES, needs_r, quietly

pytestmark = quietly
COLUMBUS = STUDIES / "harviani2008/columbus.csv"


def lab_of(data, weights=None):
    found = join(sp.read_table(data), weights, {})
    recipe = Recipe().but(data=str(data), weights=weights and str(weights), **found.settings)
    return Lab(data.parent, {"": recipe}), recipe


def with_degrees(table):
    points = np.random.default_rng(0).uniform((108.5, -8), (111.5, -6.5), size=(len(table), 2))
    return table.assign(Latitude=points[:, 1], Longitude=points[:, 0])


def test_hints_are_read_from_prose_and_from_calls():
    hints = hints_in(
        "We use the five nearest neighbours, then knearneigh(cbind(x, y), k = 7) and a band of 50 km. The province "
        "covers 32.800 km2. dnearneigh(coordinates(map), 0, 0.75); poly2nb(map, queen = FALSE); alpha = 0.05; "
        "nb2listw(nb, style='B'); swm(pow 8); within 25.000 meter"
    )
    assert (sorted(hints.neighbours), hints.kilometres, hints.bare_bands) == ([5, 7], [50, 25], [0.75])
    assert hints.powers == [8] and {"rook", "knn", "band", "B", "largest_part"} <= hints.topics


@pytest.mark.parametrize(
    ("names", "found"),
    [
        (("Latitude", "Longitude"), [("Longitude", "Latitude")]),
        (("y_cntrd", "x_cntrd"), [("x_cntrd", "y_cntrd")]),
        (("POINT_Y", "POINT_X"), [("POINT_X", "POINT_Y")]),
        (("Bujur", "Lintang"), [("Lintang", "Bujur")]),  # No latitude is 110.
        (("Y1", "X1"), []),
        (("latent", "longevity"), []),
    ],
)
def test_coordinates_are_found_by_their_names(names, found):
    table = with_degrees(java())[["Latitude", "Longitude"]].set_axis(names, axis=1)
    assert [coordinates.names for coordinates in coordinates_in(table)] == found


@pytest.mark.slow
def test_every_choice_from_a_map_can_be_stated_and_built():
    pytest.importorskip("geopandas")
    lab, recipe = lab_of(COLUMBUS, INPUTS / "columbus.geojson")
    choices = weights_choices(lab, recipe, "")
    assert 30 <= len(choices) <= 80 and [choice.cost for choice in choices] == sorted(own.cost for own in choices)
    assert (choices[0].settings, choices[0].cost) == ({"contiguity": "queen", "style": "W"}, 0)
    for choice in choices:
        for key, value in choice.settings.items():
            check_setting(key, value, ["sar"])
        weights = lab.weights(recipe.but(**choice.settings))
        assert weights.n == 49 and not weights.islands
    assert {choice.settings.get("build") for choice in choices} == {None, "knn", "band", "inverse", "power"}
    assert weights_choices(lab, recipe, "Rook contiguity")[0].settings["contiguity"] == "rook"


def test_the_least_band_leaves_no_island_and_a_shorter_one_does(tmp_path):
    with_degrees(java()).to_csv(tmp_path / "data.csv", index=False)
    lab, recipe = lab_of(tmp_path / "data.csv")
    bands = [own.settings for own in weights_choices(lab, recipe, "dnearneigh") if own.settings["build"] == "band"]
    assert {band["metric"] for band in bands} == {"planar", "great_circle", "ellipsoidal"}
    for band in bands:
        assert not lab.weights(recipe.but(**band)).islands
        assert lab.weights(recipe.but(**band).but(cutoff=band["cutoff"] * 0.9999)).islands


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("k-nearest neighbours with k = 12", {"build": "knn", "k": 12}),
        ("a distance band of 60 km", {"build": "band", "cutoff": 60, "metric": "great_circle"}),
        ("spgen y, swm(pow 8)", {"build": "power", "power": 8, "metric": "ellipsoidal"}),
        ("spmatrix create idistance W", {"build": "inverse", "style": "spectral"}),
    ],
)
def test_what_the_text_says_comes_early(tmp_path, text, settings):
    with_degrees(java()).to_csv(tmp_path / "data.csv", index=False)
    early = weights_choices(*lab_of(tmp_path / "data.csv"), text)[:6]
    assert any(settings.items() <= choice.settings.items() for choice in early)


def test_a_row_without_coordinates_is_left_out_of_their_weights(tmp_path):
    table = with_total(with_degrees(java()))
    table.loc[0, ["Latitude", "Longitude"]] = np.nan
    table.to_csv(tmp_path / "data.csv", index=False)
    lab, recipe = lab_of(tmp_path / "data.csv")
    assert lab.weights(recipe.but(**weights_choices(lab, recipe, "")[0].settings)).n == 35


def test_a_file_of_weights_offers_only_its_styles():
    choices = weights_choices(*lab_of(JAVA, QUEEN), "k = 5, inverse distance")
    assert [choice.settings for choice in choices] == [{"style": "W"}, {"style": "B"}, {"style": "spectral"}]


def rows_by_description(lab, recipe):
    return {own.description: len(lab.table(recipe.but(**own.settings))) for own in row_choices(lab, recipe)}


def test_rows_may_be_without_the_total_or_of_a_group_or_of_another_sheet(tmp_path):
    table = with_total(java()).assign(zone=["north"] * 20 + ["south"] * 16)
    with pd.ExcelWriter(tmp_path / "data.xlsx") as book:
        table.to_excel(book, sheet_name="2017", index=False)
        java().iloc[:30].to_excel(book, sheet_name="2018", index=False)
    assert list(rows_by_description(*lab_of(tmp_path / "data.xlsx")).items()) == [
        ("all rows", 36),
        ("without the total row, Jawa Tengah", 35),
        ('the sheet "2018"', 30),
        ("the rows where zone is north", 20),
        ("the rows where zone is south", 16),
    ]


def test_one_year_of_a_panel_is_a_cross_section():
    lab, recipe = lab_of(STUDIES / "avidati2009/cigarette.csv", STUDIES / "avidati2009/us46_queen.gal")
    last = next(choice for choice in row_choices(lab, recipe) if "subset" in choice.settings)
    fit = lab.fit(recipe.but(**last.settings, estimator="sar", formula="log_c ~ log_p"))
    assert fit.design.y.shape == (1, 46)


def test_least_squares_may_use_the_rows_that_have_no_region(tmp_path):
    with_total(java()).to_csv(tmp_path / "data.csv", index=False)
    rows = rows_by_description(*lab_of(tmp_path / "data.csv", map_of(tmp_path, java()["name"][1:])))
    assert rows == {"all rows": 34, "with the rows that have no region (Wonosobo)": 35}


POSITION = {"match": "position"}
IN_R = {
    "joined": {},
    "sorted rows": {**POSITION, "sort_rows": "name"},
    "sorted map": {**POSITION, "sort_regions": "region"},
    "total and lake": {**POSITION, "leave_out": [], "regions": "all"},
    "nearest": {"build": "knn", "k": 3, "metric": "ellipsoidal", "centre": "largest_part"},
    "columns": {"weights": "data.csv", "build": "inverse", "coordinates": ["Longitude", "Latitude"]},
    "columns, sorted": {"weights": "data.csv", "build": "knn", "coordinates": ["Longitude", "Latitude"]}
    | {**POSITION, "sort_rows": "name"},
}


@needs_r
@pytest.mark.parametrize("case", IN_R)
def test_r_fits_the_same_model(tmp_path, case):
    table = with_total(with_degrees(java()).sample(frac=1, random_state=0)).replace({"Purbalingga": "Purbalinga"})
    table.to_csv(tmp_path / "data.csv", index=False)
    names = java()["name"].sample(frac=1, random_state=1).tolist()
    path = map_of(tmp_path, [*names[:14], "Waduk Kedungombo", *names[14:]])
    settings = {"weights": path.name, **join(table, path, {}).settings, **IN_R[case]}
    printed = {("coef", "rho"): "1.00000", ("coef", "RLS"): "1.00000", ("loglik", ""): "1.00000"}
    folder = study_of(tmp_path, printed, **settings)
    (folder / "study.toml").write_text("search_budget = 0\n" + (folder / "study.toml").read_text())
    check = audit(folder, check_in_r=True).studies[0].in_r
    assert check.agreeing == check.compared and len(check.stated) == 3
    # R finds the map's contiguity itself, and says of anything else that it is our copy.
    assert ("map.geojson" in " ".join(check.notes)) == (case == "nearest")
