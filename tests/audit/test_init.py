"""What init writes: what it assumed, the ids, and a section for each printed model."""

import tomllib
from pathlib import Path

import pandas as pd
import pytest

import spreplicate as sp
from spreplicate.audit import audit, load_study
from spreplicate.audit.propose.drafts import Draft, propose
from spreplicate.audit.propose.scaffold import write_study
from tests.support import CRIME, INPUTS, SMOKING, STUDIES

SAMPLES = Path(__file__).parent / "read/samples"
DATA, WEIGHTS = STUDIES / "harviani2008/columbus.csv", STUDIES / "harviani2008/queen.gal"


def written(folder, **draft):
    write_study(folder / "study", propose(Draft(**{"data": DATA, "weights": WEIGHTS, **draft})))
    return tomllib.loads((folder / "study/study.toml").read_text(encoding="utf-8"))


def without_header(folder):
    (folder / "old.gal").write_text("49\n" + WEIGHTS.read_text().partition("\n")[2])
    return folder / "old.gal"


def test_what_was_not_given_is_assumed(tmp_path):
    study = written(tmp_path, formula=CRIME)
    assert (study["assumed"], study["models"]["main"]["assumed"]) == (["style"], ["estimator"])
    assert (study["weights"]["style"], study["models"]["main"]["estimator"]) == ("W", "sar")


def test_what_was_given_is_stated(tmp_path, run):
    options = ["--data", DATA, "--weights", WEIGHTS, "--formula", CRIME, "--style", "W", "--estimator", "sar"]
    assert run("init", tmp_path, *options, "--software", "GeoDa")[0] == 0
    study = tomllib.loads((tmp_path / "study.toml").read_text(encoding="utf-8"))
    assert study["software"] == "geoda" and "assumed" not in study | study["models"]["main"]


def test_unknown_software_is_refused_before_anything_is_written(tmp_path):
    with pytest.raises(sp.OptionError, match="geoda"):
        written(tmp_path, software="geodda")
    assert not (tmp_path / "study").exists()


def test_a_panels_effects_are_taken_from_the_print_and_assumed(tmp_path):
    files = {"data": STUDIES / "avidati2009/cigarette.csv", "weights": STUDIES / "avidati2009/us46_queen.gal"}
    main = written(
        tmp_path, **files, formula=SMOKING, settings={"time": "year"}, pasted=SAMPLES / "elhorst_sar_time.txt"
    )["models"]["main"]
    assert (main["effects"], main["assumed"]) == ("time", ["estimator", "effects"])


def test_the_stated_estimator_stands_against_the_print(tmp_path):
    main = written(tmp_path, formula=CRIME, estimator="sar", pasted=SAMPLES / "geoda_sem.txt")["models"]["main"]
    assert main["estimator"] == "sar" and "assumed" not in main


def test_the_id_is_the_one_that_the_header_names(tmp_path):
    assert written(tmp_path)["data"]["id"] == "POLYID"


def test_no_choice_is_made_between_numberings(tmp_path):
    with pytest.warns(sp.SpreplicateWarning, match="POLYID, NEIG could each"):
        assert "id" not in written(tmp_path, weights=without_header(tmp_path))["data"]


def test_a_lone_numbering_must_be_called_like_an_id(tmp_path):
    table = pd.read_csv(DATA).sort_values("CRIME")
    table.drop(columns="POLYID").to_csv(tmp_path / "other.csv", index=False)
    table.drop(columns="NEIG").to_csv(tmp_path / "own.csv", index=False)
    with pytest.warns(sp.SpreplicateWarning, match="NEIG .* may be another numbering"):
        assert (
            "id" not in written(tmp_path / "a", data=tmp_path / "other.csv", weights=without_header(tmp_path))["data"]
        )
    assert (
        written(tmp_path / "b", data=tmp_path / "own.csv", weights=without_header(tmp_path))["data"]["id"] == "POLYID"
    )


def test_a_shapefiles_parts_are_copied_in_any_letter_case(tmp_path):
    pytest.importorskip("geopandas").read_file(INPUTS / "columbus.geojson").to_file(tmp_path / "m.shp")
    for part in list(tmp_path.glob("m.*")):
        part.rename(part.with_name(part.name.upper()))
    study = written(tmp_path, weights=tmp_path / "M.SHP")
    assert {"M.SHP", "M.SHX", "M.DBF"} <= {file.name for file in (tmp_path / "study").iterdir()}
    assert (study["data"]["id"], study["weights"]["id"], study["assumed"]) == (
        "POLYID",
        "POLYID",
        ["style", "contiguity"],
    )


@pytest.mark.slow
def test_a_log_of_several_models_becomes_a_study_that_audits_as_it_stands(tmp_path):
    models = written(tmp_path, pasted=SAMPLES / "r_session.txt")["models"]
    assert {name: (own["estimator"], own["formula"]) for name, own in models.items()} == {
        "small": ("ols", "CRIME ~ INC"),
        **{name: (name, CRIME) for name in ("ols", "sar", "sem", "sdm")},
    }
    results = audit(tmp_path / "study").studies[0].claims
    of_terms = [result.verdict for result in results if result.claim.term]
    assert len(results) > 200 and len(of_terms) > 80 and set(of_terms) <= {"match", "close"}


def test_columns_titled_with_other_responses_do_not_get_the_users_formula(tmp_path):
    rows = ["          (1)      (2)", "        CRIME    HOVAL", "INC      -2.0*     1.6*", "_cons    64.5*    15.2"]
    (tmp_path / "table.txt").write_text("\n".join(rows))
    models = written(tmp_path, formula="CRIME ~ INC", pasted=tmp_path / "table.txt")["models"]
    assert [own["formula"] for own in models.values()] == ["CRIME ~ INC", "HOVAL ~ INC"]


def test_a_model_whose_formula_is_unknown_waits_as_a_comment(tmp_path):
    table = (
        "          OLS    SAR\nConstant  6.5    4.5\nINC      -1.5   -1.0\nCrowding         0.2\nrho              0.4\n"
    )
    (tmp_path / "table.txt").write_text(table)
    with pytest.warns(sp.SpreplicateWarning, match="formula of sar"):
        assert list(written(tmp_path, formula="CRIME ~ INC", pasted=tmp_path / "table.txt")["models"]) == ["ols"]
    assert [number.printed for number in load_study(tmp_path / "study").unread] == ["4.5", "-1.0", "0.2", "0.4"]


def test_a_shapefile_without_its_table_says_what_is_missing(tmp_path):
    pytest.importorskip("geopandas").read_file(INPUTS / "columbus.geojson").to_file(tmp_path / "m.shp")
    (tmp_path / "m.dbf").unlink()
    with pytest.raises(sp.DataError, match=r"no columns of data.*\.dbf"):
        sp.read_table(tmp_path / "m.shp")


def test_missing_and_islands_go_into_the_study(tmp_path, run):
    files = ("--data", STUDIES / "harviani2008/columbus.csv", "--weights", STUDIES / "harviani2008/queen.gal")
    assert run("init", tmp_path / "a", *files, "--missing", "drop", "--islands", "allow")[0] == 0
    study = tomllib.loads((tmp_path / "a/study.toml").read_text(encoding="utf-8"))
    assert (study["data"]["missing"], study["weights"]["islands"]) == ("drop", "allow")
    assert "missing" in run("init", tmp_path / "b", *files, "--missing", "keep")[2]
