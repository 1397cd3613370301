"""Joining rows to regions, and the joins that authors make by accident."""

import json

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from spreplicate.audit import audit
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.inputs.accidents import accidental_joins
from spreplicate.audit.inputs.joining import join
from spreplicate.audit.inputs.names import names_of, resemblance
from spreplicate.audit.inputs.periods import time_column
from spreplicate.audit.inputs.settings import check_setting
from tests.audit.joins import JAVA, LIFE, QUEEN, TOWNS, java, map_of, study_of, with_total
from tests.audit.support import not_right, result_of, table_of
from tests.support import INPUTS, STUDIES, quietly

pytestmark = quietly
geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")


def carried_out(folder, table, weights, **given):
    """The join, and the table and weights that a lab makes of its settings."""
    table.to_csv(folder / "data.csv", index=False)
    found = join(sp.read_table(folder / "data.csv"), weights, given)
    for key, value in found.settings.items():
        check_setting(key, value, ["sar"])
    recipe = Recipe().but(data="data.csv", weights=str(weights), **given, **found.settings)
    return found, Lab(folder, {"": recipe}), recipe


def regions_met(lab, recipe, column="AHH"):
    """A column in the order of the weights, as a fit has it."""
    return lab.design(recipe.but(estimator="ols", formula=f"{column} ~ RLS")).y[0].tolist()


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Kota Proboliggo", "KOTA PROBOLINGGO"),
        ("Labuanbatu Utara", "Kab. Labuhan Batu Utara"),
        ("OKU Timur", "Ogan Komering Ulu Timur"),
        ("DI Yogyakarta", "Daerah Istimewa Yogyakarta"),
        ("Jakarta Sel.", "Jakarta Selatan"),
        ("Toba", "Toba Samosir"),
        ("Kota Jogjakarta", "Yogyakarta"),
        ("Sumatra Barat", "Sumatera Barat"),
        ("Massachusets", "Massachusetts"),
    ],
)
def test_names_of_one_region(one, other):
    assert resemblance(*names_of([one]), *names_of([other])) > 0


@pytest.mark.parametrize(
    ("one", "other"),
    [
        ("Kota Bogor", "Kabupaten Bogor"),
        ("Kota Bogr", "Kab. Bogor"),
        ("Bandung", "Bandung Barat"),
        ("Bolaang Mongondow Utara", "Bolaang Mongondow Timur"),
        ("North Dakota", "South Dakota"),
        ("Virginia", "West Virginia"),
        ("Toba", "Danau Toba"),
        ("Iran", "Iraq"),
        ("Kota Binjai", "Sinjai"),
        ("Kota Padang", "Padang Lawas"),
        ("Sumba Barat", "Sumbawa Barat"),
        ("Ward 11", "Ward 12"),
        ("Magelang", "Magetan"),
    ],
)
def test_names_of_two_regions(one, other):
    assert resemblance(*names_of([one]), *names_of([other])) == 0


def test_a_total_a_lake_and_misspellings(tmp_path):
    table, regions = java(), java()
    table["name"] = table["name"].replace({"Purbalingga": "Purbalinga", "Kota Pekalongan": "Kota Pekalngan"})
    path = map_of(tmp_path, [*regions["name"], "Waduk Kedungombo"])
    found, lab, recipe = carried_out(tmp_path, with_total(table.sample(frac=1, random_state=0)), path)
    assert found.is_joined and found.settings["leave_out"] == ["Jawa Tengah"]
    assert found.settings["spellings"] == {"Purbalinga": "Purbalingga", "Kota Pekalngan": "Kota Pekalongan"}
    assert regions_met(lab, recipe) == regions["AHH"].tolist()
    account = " ".join(found.account)
    assert all(part in account for part in ("Purbalinga = Purbalingga", "left out as a total", "Waduk Kedungombo"))


def test_rows_and_regions_without_a_partner_are_listed_and_not_paired(tmp_path):
    table = java()
    names = table["name"].tolist()
    path = map_of(tmp_path, [name for name in names if name != "Kota Tegal"])
    found, lab, recipe = carried_out(tmp_path, table[table["name"] != "Tegal"], path)
    assert found.settings["leave_out"] == ["Kota Tegal"] and "spellings" not in found.settings
    assert lab.weights(recipe).n == 33 and "Tegal" not in lab.weights(recipe).ids
    assert "no region in map.geojson, and were left out: Kota Tegal." in found.account[1]


def test_a_town_is_the_smaller_of_two_shapes_with_one_name(tmp_path):
    table = java()
    sizes = np.where(table["name"].str.startswith("Kota"), 0.5, 1)
    path = map_of(tmp_path, table["name"].str.removeprefix("Kota ").str.upper(), sizes=sizes)
    _, lab, recipe = carried_out(tmp_path, table.iloc[::-1], path)
    assert regions_met(lab, recipe) == table["AHH"].tolist()


def test_namesakes_in_the_data_are_told_apart_by_their_coordinates(tmp_path):
    table = java()
    path = map_of(tmp_path, table["name"])
    centres = shapely.centroid(geopandas.read_file(path).geometry.to_numpy())
    bare = table.assign(name=table["name"].str.removeprefix("Kota "), lon=shapely.get_x(centres))
    _, lab, recipe = carried_out(tmp_path, bare.assign(lat=shapely.get_y(centres)).iloc[::-1], path)
    assert recipe.sample.number_repeats and regions_met(lab, recipe) == table["AHH"].tolist()


def test_namesakes_are_told_apart_by_their_province(tmp_path):
    table = java().query("not name.str.startswith('Kota')").reset_index(drop=True)
    table["province"] = np.where(table.index < 15, "West", "East")
    table.loc[[3, 20], "name"] = "Washington"
    path = map_of(tmp_path, table["name"], state=table["province"].map({"West": 1, "East": 2}))
    _, lab, recipe = carried_out(tmp_path, table.iloc[::-1], path)
    assert regions_met(lab, recipe) == table["AHH"].tolist()


def test_namesakes_that_nothing_tells_apart_are_left_out(tmp_path):
    table = java().query("not name.str.startswith('Kota')").reset_index(drop=True)
    table.loc[[3, 20], "name"] = "Washington"
    found, _, _ = carried_out(tmp_path, table.iloc[::-1], map_of(tmp_path, table["name"]))
    assert found.settings["leave_out"] == ["Washington", "Washington (2)"]
    assert "nothing shows which is which region: Washington, Washington (2)." in found.account[1]


def test_a_region_of_several_shapes_is_dissolved(tmp_path):
    table = java()
    found, lab, recipe = carried_out(tmp_path, table, map_of(tmp_path, [*table["name"], "Jepara"]))
    assert "number_map_repeats" not in found.settings and lab.weights(recipe).n == 35


def test_a_wider_map_is_cut_before_neighbours_are_found(tmp_path):
    features = geopandas.read_file(INPUTS / "columbus.geojson")
    table = pd.read_csv(STUDIES / "harviani2008/columbus.csv").iloc[::2]
    _, lab, recipe = carried_out(tmp_path, table, INPUTS / "columbus.geojson", id="POLYID", map_id="POLYID")
    own = features[features["POLYID"].isin(table["POLYID"])]
    points = shapely.get_coordinates(shapely.centroid(own.geometry.to_numpy()))
    nearest = lab.weights(recipe.but(build="knn", k=3, metric="planar"))
    assert nearest.neighbours == sp.knn_weights(points, 3, ids=own["POLYID"]).neighbours
    assert lab.weights(recipe).neighbours == sp.contiguity_weights(own, id="POLYID").neighbours


def test_names_go_before_a_count_of_the_rows(tmp_path):
    table = java()
    path = map_of(tmp_path, table["name"], ID=range(1, 36))
    _, lab, recipe = carried_out(tmp_path, table.iloc[::-1].assign(ID=range(1, 36)), path)
    assert recipe.sample.id == "name" and regions_met(lab, recipe) == table["AHH"].tolist()


@pytest.mark.parametrize("written", ["{:.2f}", "ID{:.0f}"])
def test_a_map_meets_the_data_by_a_code_and_not_by_a_measurement(tmp_path, written):
    table = pd.read_csv(JAVA).drop(columns=["name", "row"])
    shares = np.random.default_rng(0).uniform(size=35)
    codes = table["code"] / 100 if "." in written.format(1) else table["code"].map(written.format)
    path = map_of(tmp_path, None, share=shares, kode=codes)
    _, lab, recipe = carried_out(tmp_path, table.assign(part=shares[::-1]).iloc[::-1], path)
    assert (recipe.sample.id, recipe.sample.map_id) == ("code", "kode")
    assert regions_met(lab, recipe) == table["AHH"].tolist()


def test_coordinates_join_a_map_that_shares_no_name(tmp_path):
    table = java()
    path = map_of(tmp_path, None, shape=[f"area {7 * i + 100}" for i in range(35)])
    points = shapely.get_coordinates(shapely.centroid(geopandas.read_file(path).geometry.to_numpy()))
    _, lab, recipe = carried_out(tmp_path, table.assign(X=points[:, 0], Y=points[:, 1]).iloc[::-1], path)
    assert regions_met(lab, recipe) == table["AHH"].tolist()


def test_a_second_table_may_hold_the_coordinates(tmp_path):
    table, points = java(), np.random.default_rng(0).uniform(size=(35, 2))
    pd.DataFrame({"NAME": table["name"].str.upper(), "lon": points[:, 0], "lat": points[:, 1]}).to_csv(
        tmp_path / "points.csv", index=False
    )
    _, lab, recipe = carried_out(tmp_path, table.iloc[:4:-1], tmp_path / "points.csv")
    assert np.array_equal(lab.weights(recipe).to_dense(), sp.knn_weights(points[5:], 4).to_dense())


def test_a_join_that_fails_is_reported_and_not_raised(tmp_path):
    (tmp_path / "broken.geojson").write_text("{")
    for weights, reason in (
        (INPUTS / "eire.geojson", "35 units and the weights 26"),
        (tmp_path / "broken.geojson", ""),
    ):
        found = join(java(), weights, {})
        assert not found.is_joined and reason in " ".join(found.account) and "map_id" not in found.settings


def test_without_weights_a_total_is_named_and_kept():
    table = with_total(java()).replace({"Jawa Tengah": "Jateng"})
    found = join(table, None, {})
    assert found.settings == {"id": "name"} and '"Jateng" may be a total' in found.account[0]
    assert join(java(), None, {}).account == []


def test_settings_that_name_no_row_are_refused(tmp_path):
    _, lab, recipe = carried_out(tmp_path, java(), map_of(tmp_path, java()["name"]))
    for settings in ({"leave_out": ["Atlantis"]}, {"spellings": {"Atlantis": "Demak"}}):
        with pytest.raises(sp.DataError, match="names Atlantis"):
            lab.table(recipe.but(**settings))


def test_a_panels_time_is_found():
    panel = pd.read_csv(STUDIES / "avidati2009/cigarette.csv")
    assert time_column(panel, None) == time_column(panel, "state") == "year"
    assert time_column(panel.iloc[5:], "state") == "year"
    assert time_column(panel.assign(year=panel["year"] % 100 + 1900).rename(columns={"year": "rok"}), None) == "rok"
    houses = pd.read_csv(INPUTS / "baltimore.csv")
    assert time_column(houses.assign(year=1990 + houses.index % 7), None) is None
    assert time_column(java(), "name") is None


def findings_of(study):
    return [finding.key for finding in study.findings]


@pytest.mark.slow
def test_a_unit_lost_to_a_misspelling_is_named_with_the_right_estimates(tmp_path):
    table = java()
    path = map_of(tmp_path, table["name"])
    whole = sp.contiguity_weights(path, id="region")
    kept = table[table["name"] != "Purbalingga"]
    printed, right = sp.sar(LIFE, kept, whole.subset(kept["name"]), id="name"), sp.sar(LIFE, table, whole, id="name")
    found, _, _ = carried_out(tmp_path, table.replace({"Purbalingga": "Purbalinga"}), path)
    study = audit(study_of(tmp_path, table_of(printed), weights=path.name, **found.settings)).studies[0]
    assert findings_of(study) == ["lost_in_join=Purbalinga"] and "Purbalinga was lost" in study.findings[0].title
    assert set(not_right(study).values()) == {"explained"}
    assert result_of(study, "coef", "rho").recomputed == pytest.approx(right.params["rho"])


@pytest.mark.slow
@pytest.mark.parametrize("side", ["rows", "regions"])
def test_sorting_one_side_is_found(tmp_path, side):
    table = java().sample(frac=1, random_state=0)
    path = map_of(tmp_path, table["name"])
    weights = sp.contiguity_weights(path, id="region")
    if side == "rows":
        printed = sp.sar(LIFE, table.sort_values("name"), weights)
    else:
        printed = sp.sar(LIFE, table, weights.subset(sorted(weights.ids)))
    found, _, _ = carried_out(tmp_path, table, path)
    study = audit(study_of(tmp_path, table_of(printed), weights=path.name, **found.settings)).studies[0]
    assert findings_of(study) == [f"match=position+sort_{side}={'name' if side == 'rows' else 'region'}"]


@pytest.mark.slow
def test_a_total_paired_with_a_lake_by_position_is_found(tmp_path):
    table = with_total(java())
    path = map_of(tmp_path, [*java()["name"], "Waduk Kedungombo"])
    printed = sp.sar(LIFE, table, sp.contiguity_weights(path))
    found, _, _ = carried_out(tmp_path, table, path)
    study = audit(study_of(tmp_path, table_of(printed), weights=path.name, **found.settings)).studies[0]
    assert len(study.findings) == 1 and "(Jawa Tengah) took part" in study.findings[0].text


@pytest.mark.slow
@pytest.mark.parametrize(("label", "key"), [("Jawa Tengah", "total_left_in"), ("Total", "keep_totals=true")])
def test_a_total_left_in_least_squares_is_found(tmp_path, label, key):
    table = with_total(java()).replace({"Jawa Tengah": label})
    path = map_of(tmp_path, java()["name"])
    found, _, _ = carried_out(tmp_path, table, path)
    settings = {"weights": path.name, "estimator": "ols", **found.settings}
    assert findings_of(audit(study_of(tmp_path, table_of(sp.ols(LIFE, table)), **settings)).studies[0]) == [key]


@pytest.mark.slow
def test_a_right_join_has_no_finding_and_every_accident_can_be_stated(tmp_path):
    table = java()
    path = map_of(tmp_path, [*table["name"], "Waduk Kedungombo"])
    data = with_total(table.iloc[::-1]).replace({"Purbalingga": "Purbalinga", TOWNS[0]: TOWNS[0].upper()})
    found, lab, recipe = carried_out(tmp_path, data, path)
    accidents = accidental_joins(lab, recipe.but(estimator="ols"))
    assert len(accidents) > 8 and all(variant.is_finding and not variant.has_code for variant in accidents)
    for key, value in (change for variant in accidents for change in variant.changes.items()):
        check_setting(key, value, ["sar"])
    fit = sp.sar(LIFE, table, sp.contiguity_weights(path, id="region").subset(table["name"]), id="name")
    study = audit(study_of(tmp_path, table_of(fit), weights=path.name, **found.settings)).studies[0]
    assert not study.findings and not not_right(study)


def test_rows_in_the_weights_order_cannot_be_misjoined_by_position(tmp_path):
    table = pd.read_csv(JAVA).set_index("code").loc[[int(unit) for unit in sp.read_weights(QUEEN).ids]].reset_index()
    _, lab, recipe = carried_out(tmp_path, table, QUEEN)
    assert "match=position" not in [variant.key for variant in accidental_joins(lab, recipe)]


@pytest.mark.slow
def test_a_panel_sorted_by_name_is_found_though_a_unit_lacks_a_year(tmp_path):
    table, generator = java().sample(frac=1, random_state=0), np.random.default_rng(0)
    years = [table.assign(year=year, AHH=table["AHH"] + generator.normal(size=35).round(2)) for year in (2016, 2017)]
    panel = pd.concat(years).iloc[1:]
    path = map_of(tmp_path, table["name"])
    complete = table["name"].iloc[1:]
    weights = sp.contiguity_weights(path, id="region").subset(complete)
    printed = sp.sar(LIFE, panel[panel["name"].isin(complete)].sort_values(["name", "year"]), weights, time="year")
    found, _, _ = carried_out(tmp_path, panel, path)
    study = audit(study_of(tmp_path, table_of(printed), weights=path.name, **found.settings)).studies[0]
    assert findings_of(study) == ["match=position+sort_rows=name"]


@pytest.mark.slow
def test_a_map_whose_fields_hold_lists_is_joined_by_its_names(tmp_path):
    path = map_of(tmp_path, java()["name"])
    content = json.loads(path.read_text())
    for number, feature in enumerate(content["features"]):
        feature["properties"] |= {"tags": ["a", str(number)], "when": "2020-01-01", "nothing": None}
    path.write_text(json.dumps(content))
    assert join(sp.read_table(path), path, {}).settings["id"] == "region"
    _, lab, recipe = carried_out(tmp_path, java().iloc[::-1].replace({"Purbalingga": "Purbalinga"}), path)
    assert regions_met(lab, recipe) == java()["AHH"].tolist() and accidental_joins(lab, recipe)
