"""Right numbers under the wrong heading or in the wrong row, alone and beside another cause."""

import pytest

import spreplicate as sp
from tests.audit.support import audited, not_right, table_of
from tests.support import quietly

pytestmark = quietly
FORMULA = "CRIME ~ INC + HOVAL + X + Y + NEIG"
BY_POSITION = "[variants.joined]\nset = { match = 'position' }"


def printed(fit):
    return table_of(fit, columns=("coef", "se", "z", "p"))


def exchanged(rows, first="se", second="z"):
    other = {first: second, second: first}
    return {(other.get(quantity, quantity), term): text for (quantity, term), text in rows.items()}


def shifted(rows):
    """Each estimate stands a row too high, so the last row has none."""
    terms = [term for quantity, term in rows if quantity == "coef"]
    return rows | {
        ("coef", term): rows.get(("coef", below), "") for term, below in zip(terms, [*terms[1:], ""], strict=True)
    }


def findings(study):
    return {finding.key: finding.numbers for finding in study.findings}


@pytest.fixture
def shuffled(tmp_path, columbus):
    """The data in another order than the weights', and the arguments that audit a table of them."""
    data = columbus[0].sample(frac=1, random_state=0).reset_index(drop=True)
    data.to_csv(tmp_path / "shuffled.csv", index=False)
    return data, {"formula": FORMULA, "data": "shuffled.csv"}


@pytest.mark.slow
@pytest.mark.parametrize("estimator", ["ols", "sar"])
@pytest.mark.parametrize("columns", [("se", "z"), ("coef", "se")])
def test_exchanged_headings_are_one_finding(tmp_path, columbus, estimator, columns):
    fit = getattr(sp, estimator)(FORMULA, *columbus, id="POLYID")
    study = audited(tmp_path, exchanged(printed(fit), *columns), formula=FORMULA, estimator=estimator)
    assert not_right(study) == {(name, term): "explained" for name in columns for term in fit.terms}
    assert findings(study) == {f"exchanged={'+'.join(columns)}": 2 * len(fit.terms)}


def test_a_column_shifted_by_a_row_is_one_finding(tmp_path, columbus):
    study = audited(tmp_path, shifted(printed(sp.ols(FORMULA, columbus[0]))), formula=FORMULA, estimator="ols")
    assert findings(study) == {"shifted=coef+1": 5} and "shifted up by a row" in study.findings[0].title


@pytest.mark.slow
@pytest.mark.parametrize("variant", [BY_POSITION, ""])
@pytest.mark.parametrize(("slip", "key", "count"), [(exchanged, "exchanged=se+z", 14), (shifted, "shifted=coef+1", 6)])
def test_a_layout_is_found_beside_a_wrong_join(tmp_path, columbus, shuffled, variant, slip, key, count):
    data, inputs = shuffled
    study = audited(tmp_path, slip(printed(sp.sar(FORMULA, data, columbus[1]))), model=variant, **inputs)
    assert findings(study).keys() == {key, "joined" if variant else "match=position"}
    assert findings(study)[key] == count


@pytest.mark.slow
def test_exchanged_headings_are_found_beside_a_dropped_row(tmp_path, columbus):
    rows = exchanged(printed(sp.ols(FORMULA, columbus[0].drop(index=6))))
    study = audited(tmp_path, rows, formula=FORMULA, estimator="ols")
    assert findings(study).keys() == {"exchanged=se+z", "without=POLYID 7"} and findings(study)["exchanged=se+z"] == 12


@pytest.mark.slow
def test_a_label_is_still_named_beside_exchanged_headings(tmp_path, columbus):
    fit = sp.ols(FORMULA, columbus[0])
    rows = exchanged(printed(fit)) | {("aic", ""): f"{fit.bic:.4f}"}
    study = audited(tmp_path, rows, formula=FORMULA, estimator="ols")
    assert findings(study) == {"exchanged=se+z": 12, "label=aic:=bic:": 1}


@pytest.mark.slow
def test_a_declared_join_is_taken_although_several_cells_are_miscopied(tmp_path, columbus, shuffled):
    data, inputs = shuffled
    rows = table_of(sp.sar(FORMULA, data, columbus[1]), ".2f", columns=("coef", "se"))
    wrong = dict.fromkeys([("coef", "INC"), ("se", "X"), ("se", "Intercept"), ("se", "NEIG")], "77.77")
    study = audited(tmp_path, rows | wrong, model=BY_POSITION, top="time_budget = 0", **inputs)
    assert {cell for cell, verdict in not_right(study).items() if verdict != "explained"} == wrong.keys()
    assert findings(study).keys() == {"joined", "mismatch"}
