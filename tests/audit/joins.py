"""Central Java's data beside maps that a test draws."""

import json

import numpy as np
import pandas as pd
import pytest

from tests.support import STUDIES, save

JAVA, QUEEN = STUDIES / "yasin2020/central_java.csv", STUDIES / "yasin2020/queen.gal"
LIFE = "AHH ~ RLS + PHBSP + MSKN"
TOWNS = ("Kota Magelang", "Kota Pekalongan", "Kota Semarang", "Kota Tegal")


def java():
    """With names, and no codes."""
    return pd.read_csv(JAVA).drop(columns=["row", "code"])


def with_total(table):
    """The province first, as BPS has it. Its values are weighted means."""
    shares = np.linspace(1, 2, len(table))
    means = {name: round(np.average(table[name], weights=shares), 2) for name in table if name != "name"}
    return pd.concat([pd.DataFrame([{"name": "Jawa Tengah", **means}]), table], ignore_index=True)


def map_of(folder, names, sizes=None, **columns):
    """Rows of six cells, in degrees. A smaller cell keeps to the corner of its place."""
    geopandas, shapely = pytest.importorskip("geopandas"), pytest.importorskip("shapely")
    columns = {name: list(values) for name, values in ({} if names is None else {"region": names}).items()} | {
        name: list(values) for name, values in columns.items()
    }
    count = len(next(iter(columns.values())))
    west, south = 109 + np.arange(count) % 6 / 4, -8 + np.arange(count) // 6 / 4
    side = (1 if sizes is None else np.asarray(sizes)) / 4
    cells = shapely.box(west, south, west + side, south + side)
    geopandas.GeoDataFrame(columns, geometry=cells, crs="EPSG:4326").to_file(folder / "map.geojson")
    return folder / "map.geojson"


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(key)} = {toml(item)}" for key, item in value.items()) + "}"
    return json.dumps(value)


def study_of(folder, printed, **settings):
    """One model of data.csv, with the numbers `printed`."""
    rows = [("m", *cell, text) for cell, text in printed.items()]
    save(folder / "claims.csv", [("model", "quantity", "term", "printed"), *rows])
    settings = {"data": "data.csv", "estimator": "sar", "formula": LIFE} | settings
    lines = ["schema = 1", 'claims = "claims.csv"', "[models.m]"]
    (folder / "study.toml").write_text(
        "\n".join([*lines, *(f"{key} = {toml(value)}" for key, value in settings.items())])
    )
    return folder
