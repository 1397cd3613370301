"""A model may be of some of the data's rows: one year of several, or one part of a map."""

import tomllib

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from spreplicate.audit import audit
from tests.audit.support import audited, not_right, table_of
from tests.audit.theses import DATA, FORMULA, WEIGHTS, rows_of, write_thesis
from tests.support import CRIME, quietly

pytestmark = quietly
NAMED = ["RLS", "MSKN", "PA"]


def over_the_years(data, response):
    """The data as they are for 2019, between two years with another response."""
    noise = np.random.default_rng(0).normal(1, 0.1, (2, len(data)))
    before, after = (data.assign(**{response: data[response] * own}) for own in noise)
    return pd.concat([before.assign(year=2018), data.assign(year=2019), after.assign(year=2020)])


def started(folder, run, content, data):
    data.to_csv(folder / "data.csv", index=False)
    document = write_thesis(folder / "thesis.html", content)
    status, out, err = run(
        "init", folder / "study", "--document", document, "--data", folder / "data.csv", "--weights", WEIGHTS
    )
    assert status == 0, err
    models = tomllib.loads((folder / "study/study.toml").read_text(encoding="utf-8"))["models"]
    return models, out + err, audit(folder / "study").studies[0]


@pytest.mark.parametrize("year", ["2019", "2019.0", "'2019'"])
def test_a_study_names_its_rows(tmp_path, columbus, year):
    over_the_years(columbus[0], "CRIME").to_csv(tmp_path / "years.csv", index=False)
    rows = table_of(sp.sar(CRIME, *columbus, id="POLYID"))
    assert not not_right(audited(tmp_path, rows, data="years.csv", model=f"subset = {{ year = {year} }}"))


@pytest.mark.parametrize(
    ("subset", "message"),
    [("year = 2021", 'no row where "year" is 2021. That column holds 2018, 2019'), ("yaer = 2019", 'no column "yaer"')],
)
def test_a_subset_without_rows_is_refused(tmp_path, columbus, subset, message):
    over_the_years(columbus[0], "CRIME").to_csv(tmp_path / "years.csv", index=False)
    with pytest.raises(sp.StudyError, match=message):
        audited(tmp_path, {("coef", "INC"): "-1.05"}, data="years.csv", model=f"subset = {{ {subset} }}")


@pytest.mark.slow
def test_a_slip_in_a_subset_is_placed_by_its_id(tmp_path, columbus):
    data, w = columbus
    over_the_years(data, "CRIME").to_csv(tmp_path / "years.csv", index=False)
    mistyped = data.assign(INC=data["INC"] + 9 * (data["POLYID"] == 17))
    rows = table_of(sp.sar(CRIME, mistyped, w, id="POLYID"))
    study = audited(tmp_path, rows, data="years.csv", model="subset = { year = 2019 }")
    assert [finding.key for finding in study.findings] == ["value=INC:POLYID 17"]


@pytest.mark.slow
def test_the_estimates_show_which_year_a_document_is_of(tmp_path, run):
    data, w = sp.read_table(DATA), sp.read_weights(WEIGHTS)
    content = {"Tabel 1 Model SAR": rows_of(sp.sar(FORMULA, data, w, id="code"), ["X1", "X2", "X3"])}
    models, said, study = started(tmp_path, run, content, over_the_years(data, "AHH"))
    assert models["sar"]["subset"] == {"year": 2019}
    assert "where year is 2019" in said and not not_right(study)
    assert "sar: only the rows where year is 2019 are used." in study.notes


@pytest.mark.slow
def test_the_printed_number_of_rows_shows_a_part_of_the_map(tmp_path, run):
    data, w = sp.read_table(DATA), sp.read_weights(WEIGHTS)
    data["kind"] = np.where(data["code"].astype(int) > 3370, "town", "regency")
    part = sp.sar(FORMULA, data[data["kind"] == "regency"], w, id="code", missing="drop", islands="allow")
    content = {
        "Tabel 1 Model SAR": [*rows_of(part, NAMED), ["N", str(part.nobs), "", ""]],
        "Tabel 2 Model SEM": rows_of(sp.sem(FORMULA, data, w, id="code"), NAMED),
    }
    models, _, study = started(tmp_path, run, content, data)
    assert part.nobs == 29 and models["sar"]["subset"] == {"kind": "regency"} and "subset" not in models["sem"]
    assert study.counts["match"] == len(study.claims)
