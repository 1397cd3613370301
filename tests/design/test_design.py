import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from tests.support import CRIME, SMOKING, STATES, close, quietly


@pytest.mark.parametrize(
    "term",
    [
        "I(__import__('os').system('true'))",
        "I(INC.__class__())",
        "np.load(INC)",
        "I([x for x in INC])",
        "{open('f')}",
        "I(INC[0])",
    ],
)
def test_a_formula_runs_no_code(columbus, term):
    with pytest.raises(sp.FormulaError):
        sp.ols(f"CRIME ~ {term}", columbus[0])


def test_formulas_read_as_in_r(columbus):
    data = columbus[0].rename(columns={"INC": "net income", "HOVAL": "house.value"})
    fit = sp.ols("log(CRIME + 1) ~ I(`net income`^2 + 1) + scale(house.value) + X:Y", data)
    columns = [
        np.ones(49),
        data["net income"] ** 2 + 1,
        (data["house.value"] - data["house.value"].mean()) / data["house.value"].std(),
        data["X"] * data["Y"],
    ]
    close(fit.params, np.linalg.lstsq(np.column_stack(columns), np.log(data["CRIME"] + 1))[0])
    close(fit.predict(data.head(3)), fit.fittedvalues.head(3))


def with_cell(data, name, value, row=4):
    values = data[name].astype(object if isinstance(value, str) else float)
    return data.assign(**{name: values.mask(data.index == row, value)})


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: with_cell(data, "POLYID", 6), "duplicate rows for 6"),
        (lambda data: with_cell(data, "POLYID", 99), "not in queen.gal: 99"),
        (lambda data: data.drop(4), "no row for 5"),
        (lambda data: with_cell(data, "INC", np.nan), '"INC" is missing for POLYID 5'),
        (lambda data: with_cell(data, "CRIME", np.inf), "infinite or undefined for POLYID 5"),
        (lambda data: with_cell(data, "INC", "1O.5"), 'row 5 has "1O.5"'),
        (lambda data: data.assign(CRIME=3.0), "constant"),
        (lambda data: data.assign(CRIME=2 * data["INC"]), "perfectly"),
        (lambda data: data.assign(HOVAL=2 * data["INC"]), "aliased.*HOVAL"),
        (lambda data: data.rename(columns={"INC": "inc"}), 'Did you mean "inc"'),
    ],
)
@pytest.mark.parametrize("estimator", [sp.ols, sp.sar, sp.sem, sp.gs2sls, sp.robust])
def test_bad_data_are_refused_by_name(columbus, estimator, spoil, message):
    with pytest.raises(sp.SpreplicateError, match=message):
        estimator(CRIME, spoil(columbus[0]), columbus[1], id="POLYID")


@pytest.mark.parametrize("spell", [str, float, lambda unit: f"{unit:05}"])
def test_ids_match_whatever_their_type(columbus, spell):
    data, w = columbus
    shuffled = data.assign(POLYID=data["POLYID"].map(spell)).sample(frac=1, random_state=1)
    close(sp.sar(CRIME, shuffled, w, id="POLYID").params, sp.sar(CRIME, data, w).params)


@quietly
def test_dropping_a_units_only_neighbour_reports_the_new_island():
    w, data = (
        sp.grid_weights(1, 12, "rook"),
        pd.DataFrame(np.random.default_rng(1).normal(size=(12, 2)), columns=["y", "x"]),
    )
    data.loc[1, "x"] = np.nan
    with pytest.raises(sp.WeightsError, match="Dropping units left 1 without any"):
        sp.sar("y ~ x", data, w, missing="drop")
    fit = sp.sar("y ~ x", data, w, missing="drop", islands="allow")
    close(fit.design.w.to_dense().sum(axis=1), [0, *[1] * 10])
    assert 1 not in fit.resid.index and "1 islands" in fit.summary() and "dropped (2)" in fit.summary()


def test_a_dummy_equal_to_its_own_lag_is_named():
    w = sp.Weights.from_matrix(np.kron(np.eye(2), sp.grid_weights(3, 4).to_dense()))
    data = pd.DataFrame(np.random.default_rng(1).normal(size=(24, 2)), columns=["y", "x"]).assign(
        island=np.repeat(["a", "b"], 12)
    )
    with pytest.raises(sp.EstimationError, match=r"lag\.island\[T\.b\].*durbin"):
        sp.sdm("y ~ x + island", data, w)
    assert list(sp.sdm("y ~ x + island", data, w, durbin=["x"]).terms) == [
        "Intercept",
        "x",
        "island[T.b]",
        "lag.x",
        "rho",
    ]


@pytest.mark.parametrize(
    ("spoil", "extra", "message"),
    [
        (lambda data: data.drop(47), "", "no row for AZ in 1969"),
        (lambda data: pd.concat([data, data.loc[[47]]]), "", "duplicate rows for AZ in 1969"),
        (lambda data: data[data["year"] == 1970], "", "one period"),
        (lambda data: data.assign(area=data["state"].map(hash) % 97 / 7), "+ area", "unit effects are removed: area"),
    ],
)
def test_a_broken_panel_is_refused_by_name(cigarettes, spoil, extra, message):
    with pytest.raises(sp.SpreplicateError, match=message):
        sp.sar(SMOKING + extra, spoil(cigarettes[0]), cigarettes[1], **STATES, effects="unit")


def test_a_panel_in_any_order_or_with_each_year_typed_once(cigarettes):
    data, w = cigarettes
    forms = (
        data.sample(frac=1, random_state=1),
        data.assign(year=data["year"].mask(data["year"].duplicated())),
        data.assign(state=data["state"].str.lower()),
    )
    for form in forms:
        close(
            sp.sar(SMOKING, form, w, **STATES, effects="twoway").params,
            sp.sar(SMOKING, data, w, **STATES, effects="twoway").params,
        )
