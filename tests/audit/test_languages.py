"""The words for weights, columns and places come from the lexicon, so a new language is a new file."""

import json
import shutil
import subprocess
import sys
from pathlib import Path

import pandas as pd
import pytest

import spreplicate
from spreplicate.audit.inputs.coordinates import coordinates_in
from spreplicate.audit.inputs.hints import hints_in
from spreplicate.audit.inputs.names import names_of, resemblance

MADE_UP = """
[weights]
rook = ["zámku/zámkov vrel"]
[weights_numbers]
nearest = ["blizko"]
power = ["mocnar"]
threshold = ["pragol"]
equals = ["jestu"]
squared = ["kvadru"]
[lengths]
mile = ["vrsta"]
[counts]
7 = ["šedmo"]
[axes]
longitude = ["đolgo"]
latitude = ["širo"]
[data_columns]
time = ["lětok"]
id_word = ["oznak"]
[places]
qualifier = ["sěvrin"]
uninhabited = ["ozerko"]
total = ["vsě skupa"]
[definitions]
is = ["značu"]
small_words = ["odo"]
"""
QUESTIONS = """
import json
import pandas as pd
from spreplicate.audit.inputs.coordinates import coordinates_in
from spreplicate.audit.inputs.hints import hints_in
from spreplicate.audit.inputs.id_columns import id_column
from spreplicate.audit.inputs.names import names_of, resemblance
from spreplicate.audit.inputs.periods import time_column
from spreplicate.audit.inputs.totals import suspected_totals
from spreplicate.audit.propose.models.names import Names

hints = hints_in("Zamkov vrel, ŠEDMO blizko, mocnar jestu 3, pragol jestu 0,75, 10 vrsta, 900 vrsta kvadru.")
places = pd.DataFrame({"name": ["Arbo", "Vsě skupa", "Celo"], "ŠiroPunkt": [1, 2, 4], "ĐolgoPunkt": [7, 5, 6]})
panel = pd.DataFrame({"name": list("aabbcc"), "Lětok": ["early", "late"] * 3})
units = id_column("Oznak 2", places["name"], None, numbered=False)
town, part, lake = names_of(["Marovia", "Marovia Sěvrin", "Ozerko Tal"])
answers = {
    "topics": sorted(hints.topics),
    "neighbours": hints.neighbours,
    "powers": hints.powers,
    "bands": hints.bare_bands,
    "kilometres": [round(length) for length in hints.kilometres],
    "coordinates": [found.names for found in coordinates_in(places)],
    "time": time_column(panel, "name"),
    "id": units.is_called_an_id,
    "another region": resemblance(town, part) == 0,
    "lake": lake.is_uninhabited,
    "totals": list(suspected_totals(places, units)),
    "variable": Names(["SB"], ["X1 značu stopa odo bedno"]).loosely("X1"),
}
print(json.dumps(answers))
"""


def answers_in(folder):
    script = folder / "questions.py"
    script.write_text(QUESTIONS, encoding="utf-8")
    return json.loads(subprocess.run([sys.executable, script], capture_output=True, check=True).stdout)


def test_a_new_language_is_a_new_file(tmp_path):
    package = shutil.copytree(Path(spreplicate.__file__).parent, tmp_path / "spreplicate")
    assert not any(answers_in(tmp_path).values())
    (package / "lexicon/xx.toml").write_text(MADE_UP, encoding="utf-8")
    assert answers_in(tmp_path) == {
        "topics": ["rook"],
        "neighbours": [7],
        "powers": [3],
        "bands": [0.75],
        "kilometres": [16],
        "coordinates": [["ĐolgoPunkt", "ŠiroPunkt"]],
        "time": "Lětok",
        "id": True,
        "another region": True,
        "lake": True,
        "totals": [1],
        "variable": "SB",
    }


@pytest.mark.parametrize(
    "text",
    [
        "The six nearest neighbours, or inverse-distance within 50 kilometres, of 900 km² in all",
        "Enam tetangga terdekat, atau invers jarak dalam 50 km, dari 900 km persegi",
        "Os seis vizinhos mais próximos, ou o inverso da distância até 50 quilômetros, em 900 quilômetros quadrados",
        "Los seis vecinos más cercanos, o la distancia inversa hasta 50 kilómetros, en 900 kilómetros cuadrados",
        "Les six plus proches voisins, ou l'inverse de la distance à 50 kilomètres, sur 900 kilomètres carrés",
        "Sześciu najbliższych sąsiadów lub odwrotność odległości do 50 kilometrów, na 900 kilometrów kwadratowych",
    ],
)
def test_hints_in_each_language(text):
    hints = hints_in(text)
    assert (hints.topics, hints.neighbours, hints.kilometres) == ({"knn", "inverse"}, [6], [50])


def test_what_only_looks_like_a_hint():
    hints = hints_in("Sektor pertambangan, dengan α sebesar 5% atau alpha = 10 persen. Mean  Min  Max")
    assert not hints.topics and not hints.powers
    assert hints_in("nb(map, queen = FALSE)").topics == {"rook"}


def test_dummies_for_parts_of_a_country_are_no_coordinates():
    assert not coordinates_in(pd.DataFrame({"Leste": [1, 0, 0, 1], "Norte": [0, 1, 0, 0]}))
    assert coordinates_in(pd.DataFrame({"Leste": [510, 520, 515, 530], "Norte": [7400, 7420, 7390, 7410]}))


@pytest.mark.parametrize(
    "names",
    [("Kivu", "Northeastern Kivu"), ("Friburgo", "Nova Friburgo"), ("Savoie", "Haute-Savoie"), ("Sącz", "Nowy Sącz")],
)
def test_a_qualifier_makes_another_region(names):
    assert resemblance(*names_of(names)) == 0
