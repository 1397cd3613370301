"""The words for weights, columns, places and data files come from the lexicon, so a new language is a new file."""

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
from spreplicate.audit.read import read_printed
from spreplicate.tables.periods import period_order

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
province = ["Velka Marovia"]
section = ["Gradovi"]
abbreviations = ["sv světi"]
[region_kinds]
town = ["grád"]
province = ["oblastu"]
[pieces]
certain_total = ["sumárum"]
[words]
note = ["opázka"]
and = ["ita"]
[months]
1 = ["zimēn"]
2 = ["lutov"]
[links]
no_neighbour = ["nikto"]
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

FILE_QUESTIONS = """
import json
from pathlib import Path
import spreplicate as sp
from spreplicate.errors import WeightsError
from spreplicate.tables.periods import period_order
from spreplicate.tables.spellings import kind_and_words

def written(text):
    path = Path(__file__).with_name("file.csv")
    path.write_text(text, encoding="utf-8")
    return path

def is_left_out(ending):
    rows = "name,x,y\\nArbo,1,20\\nBelo,2,50\\nCelo,4,30\\nDoro,8,90\\nEsto,5,70\\nFaro,4,40\\n"
    return len(sp.read_table(written(rows + ending))) == 6

def has_links():
    try:
        rows = "Arbo;Belo ita Celo\\nBelo;Arbo ita Celo\\nCelo;Arbo ita Belo\\nDoro;nikto\\n"
        return bool(sp.read_weights(written(rows), style="B").to_dense().sum() == 6)
    except WeightsError:
        return False

answers = {
    "certain total": is_left_out("Sumárum,7,7"),
    "means": is_left_out("Vsě skupa,4,50"),
    "province": is_left_out("Oblastu Velka Marovia,7,7"),
    "section": is_left_out("Gradovi,,"),
    "note": is_left_out("Opázka:,urad,"),
    "kind": kind_and_words("Grad Sv. Ivo") == ("town", ["sveti", "ivo"]),
    "months": period_order(["Lutov 2020", "Zimēn 2020"], "t") == ([1, 0], None),
    "links": has_links(),
}
print(json.dumps(answers))
"""
ROWS = "Arbo,1,20\nBelo,2,50\nCelo,4,30\nDoro,8,90\nEsto,5,70\nFaro,4,40\n"


def answers_in(folder, questions=QUESTIONS):
    script = folder / "questions.py"
    script.write_text(questions, encoding="utf-8")
    return json.loads(subprocess.run([sys.executable, script], capture_output=True, check=True).stdout)


@pytest.mark.slow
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


@pytest.mark.slow
def test_a_new_language_serves_data_files_too(tmp_path):
    package = shutil.copytree(Path(spreplicate.__file__).parent, tmp_path / "spreplicate")
    before = answers_in(tmp_path, FILE_QUESTIONS)
    assert not any(before.values())
    (package / "lexicon/xx.toml").write_text(MADE_UP, encoding="utf-8")
    assert answers_in(tmp_path, FILE_QUESTIONS) == dict.fromkeys(before, True)


def written(folder, text):
    path = folder / "file.csv"
    path.write_text(text, encoding="utf-8")
    return path


@pytest.mark.parametrize(
    "rows", [ROWS + "Suma,3,60\n", "Suma,3,60\n" + ROWS, ROWS + "Suma,,50\n", ROWS + "Suma,4,60\n"]
)
def test_a_place_that_is_a_word_for_a_total_is_kept(tmp_path, rows):
    with pytest.warns(UserWarning, match='called "Suma". It was kept'):
        assert len(spreplicate.read_table(written(tmp_path, "name,x,y\n" + rows))) == 7


@pytest.mark.parametrize(
    "ending", ["Suma,24,300", "Średnia,4,50", "Fonte:,IBGE,", "Nota: censo,,\nElaboração própria,,"]
)
def test_totals_and_notes_that_the_numbers_bear_out(tmp_path, ending):
    with pytest.warns(UserWarning, match="left out"):
        assert len(spreplicate.read_table(written(tmp_path, "name,x,y\n" + ROWS + ending))) == 6


@pytest.mark.parametrize("ending", ["Nota,3,60", "Nota,,", "Fonte,,\nGaro,,", "Fonte/Alta,,"])
def test_a_place_that_is_a_word_for_a_note_is_kept(tmp_path, ending):
    table = spreplicate.read_table(written(tmp_path, "name,x,y\n" + ROWS + ending))
    assert len(table) == 6 + len(ending.splitlines())


@pytest.mark.parametrize(
    "text",
    [
        "Arbo: Belo,Nota\nBelo: Arbo,Suma\nNota: Arbo,Suma\nSuma: Belo,Nota\n",
        "Aragón;Rioja y Castilla y León\nRioja;Aragón y Madrid\nMadrid;Castilla y León y Rioja\n"
        "Castilla y León;Aragón y Madrid\n",
    ],
)
def test_neighbours_whose_names_hold_words_of_the_lexicon(tmp_path, text):
    assert spreplicate.read_weights(written(tmp_path, text), style="B").to_dense().sum(axis=1).tolist() == [2] * 4


@pytest.mark.parametrize(
    "labels",
    [
        ["août 2019", "décembre 2019", "février 2020"],
        ["ago/19", "set/19", "out/19"],
        ["styczeń 2020", "luty 2020", "październik 2020"],
        ["set 2", "set 68", "set 69"],
    ],
)
def test_periods_in_each_language(labels):
    assert period_order(labels[::-1], "t") == ([2, 1, 0], None)


@pytest.mark.slow
def test_importing_the_readers_opens_no_language_file():
    code = (
        "import spreplicate as sp, spreplicate.lexicon as words; sp.read_table, sp.read_weights;"
        "print(words._sections.cache_info().misses)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, check=True).stdout.strip() == b"0"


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


def test_a_date_in_a_listing_holds_no_results():
    table = "Variable\tCoefficient\tStd. Error\nConstant\t4.5\t0.3\n"
    plain, dated, other = (read_printed(line + table) for line in ("", "12 février 2020\n", "12 regions 2020\n"))
    assert len(dated.unread) == len(plain.unread) < len(other.unread)
