"""Printed labels meet the model's terms by their spelling or, failing that, by their numbers."""

import numpy as np
import pytest

import spreplicate as sp
from spreplicate.audit.compute.terms import match_term
from tests.audit.support import audited, not_right, result_of, table_of, verdicts
from tests.support import CRIME, quietly

pytestmark = quietly
TERMS = [
    "Intercept", "X1", "wage", "log(price)", "population_density", "factor(year)[T.2001]", "g[T.kota]", "X1:wage",
    "lag.X1", "lag.wage", "lag.log(price)", "rho", "lambda",
]  # fmt: skip


@pytest.mark.parametrize(
    ("term", "labels"),
    [
        ("Intercept", ["(Intercept)", "_cons", "CONSTANT", "(Constant)", "Konstanta", "C"]),
        ("X1", ["x1", "data$X1", "shp@data$X1", "𝑿𝟏", "𝑋1", "X₁"]),
        ("wage", ["WAGE", "d$wage"]),
        ("log(price)", ["log(d$price)", "log.price.", "ln(price)", "ln_price"]),
        ("population_density", ["populat~y", "POPULATION"]),
        ("factor(year)[T.2001]", ["factor(year)2001", "as.factor(year)2001", "2001.year", "C(year)[T.2001]"]),
        ("g[T.kota]", ["gkota"]),
        ("X1:wage", ["wage:X1", "c.X1#c.wage", "X1 × wage"]),
        ("lag.X1", ["W_X1", "WX1", "W * X1", "W*x1", "lag.data$X1", "slag(X1, listw)", "X1_lag"]),
        ("lag.wage", ["W_wage", "W × wage"]),
        ("lag.log(price)", ["lag.log.price.", "W_log(price)"]),
        ("rho", ["ρ", "Rho", "W_y", "W_CRIME", "Wy", "W*dep.var.", "𝜌"]),
        ("lambda", ["LAMBDA", "λ", "spat.aut.", "W * Error term", "Wu"]),
    ],
)
def test_spellings(term, labels):
    assert [match_term(label, TERMS, "CRIME") for label in labels] == [term] * len(labels)


@pytest.mark.parametrize("label", ["X2", "age", "pop", "W_X2", "price"])
def test_another_name_is_not_taken_for_a_term(label):
    with pytest.raises(sp.OptionError, match="no term"):
        match_term(label, TERMS, "CRIME")


NAMES = {
    "INC": "Income",
    "HOVAL": "House value",
    "lag.INC": "W * Income",
    "lag.HOVAL": "W * House value",
    "rho": "W * Crime rate",
}


def relabelled(fit):
    return {(quantity, NAMES.get(term, term)): text for (quantity, term), text in table_of(fit, ".3f").items()}


@pytest.mark.slow
def test_an_authors_labels_are_recognised_by_their_numbers(tmp_path, columbus):
    rows = relabelled(sp.sdm(CRIME, *columbus, id="POLYID")) | {("se", "Income"): "0.777"}
    study = audited(tmp_path, rows, estimator="sdm")
    assert not_right(study) == {("se", "Income"): "mismatch"}
    assert any('"W * House value" is lag.HOVAL' in note for note in study.notes)


@pytest.mark.slow
def test_a_label_that_its_numbers_do_not_confirm_is_not_accused_until_it_is_named(tmp_path):
    rows = {("coef", "INC"): "-1.0487", ("coef", "House value"): "-0.3500", ("se", "House value"): "0.1200"}
    study = audited(tmp_path, rows)
    assert set(not_right(study).values()) == {"uncheckable"} and "terms =" in result_of(study, "se", "House value").note
    assert set(not_right(audited(tmp_path, rows, model="terms = { 'House value' = 'HOVAL' }")).values()) == {"mismatch"}


@pytest.mark.parametrize("base", ["desa", "kota", "Pesisir"])
def test_the_level_that_is_not_printed_is_the_base(tmp_path, columbus, base):
    data = columbus[0].assign(g=np.array(["kota", "Pesisir", "desa"])[np.arange(49) % 3])
    data.to_csv(tmp_path / "d.csv", index=False)
    dummies = {f"g{level}": (data["g"] == level) * 1.0 for level in data["g"].unique() if level != base}
    fit = sp.ols(f"CRIME ~ INC + {' + '.join(dummies)}", data.assign(**dummies))
    study = audited(tmp_path, table_of(fit), estimator="ols", formula="CRIME ~ INC + g", data="d.csv")
    assert set(verdicts(study).values()) == {"match"}


def test_a_regressor_may_be_named_theta(tmp_path, columbus):
    columbus[0].rename(columns={"INC": "theta"}).to_csv(tmp_path / "d.csv", index=False)
    (tmp_path / "out.txt").write_text("Estimate Std. Error\ntheta -1.5973 0.3341\nHOVAL -0.2739 0.1032\n")
    model = {"estimator": "ols", "formula": "CRIME ~ theta + HOVAL", "model": "output = 'out.txt'"}
    assert verdicts(audited(tmp_path, {}, data="d.csv", **model))["se", "theta"] == "match"
