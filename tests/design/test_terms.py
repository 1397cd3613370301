"""What a formula's terms mean: which are lagged, dates, the dot, and a panel's index."""

import datetime

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from tests.support import PANEL, SIMULATED, close, draw_from, quietly, random_weights

W = random_weights(1, 40)


@pytest.fixture
def table():
    return draw_from(W, 1).assign(g=np.resize(["EU", "NA", "SA"], 40))


@pytest.mark.parametrize(
    ("durbin", "lagged"),
    [
        ("g", ["g[T.NA]", "g[T.SA]"]),
        ("x1", ["x1"]),
        ("x1:g", ["g[T.NA]:x1", "g[T.SA]:x1"]),
        ("g[T.SA]", ["g[T.SA]"]),
        ("I(x2^2)", ["I(x2 ^ 2)"]),
        ("x1 + g", ["g[T.NA]", "g[T.SA]", "x1"]),
    ],
)
def test_durbin_lags_only_the_term_named(table, durbin, lagged):
    fit = sp.slx("y ~ g*x1 + I(x2^2)", table, W, durbin=[durbin])
    assert [term for term in fit.terms if term.startswith("lag.")] == [f"lag.{name}" for name in lagged]


def test_text_sorts_as_in_r_on_request_and_a_note_says_when_that_matters(columbus):
    # R 4.2's sort() under ICU's English collation gives this order.
    in_r = ["_z", "10", "9", "a b", "ab", "Ab", "bali", "élan", "Jawa"]
    table = columbus[0].assign(g=np.resize(in_r[::-1], 49), h=np.resize(["Jawa", "bali"], 49))
    fit = sp.ols("CRIME ~ C(g)", table, levels="dictionary")
    assert list(fit.terms[1:]) == [f"C(g)[T.{level}]" for level in in_r[1:]]
    assert 'R would take "bali"' in " ".join(str(sp.ols("CRIME ~ h", table).summary()).split())


def test_an_unknown_durbin_term_is_refused(table):
    with pytest.raises(sp.OptionError, match='Did you mean "g:x1"'):
        sp.slx("y ~ g*x1", table, W, durbin=["g:x2"])


def test_rounded_row_sums_add_no_lagged_intercept(table):
    single = sp.Weights.from_matrix(W.to_dense().astype("float32"), style="raw")
    for estimator, options in ((sp.sdm, {}), (sp.s2sls, {})):
        close(estimator(SIMULATED, table, single, **options).params, estimator(SIMULATED, table, W).params, 1e-5)
    with pytest.warns(sp.SpreplicateWarning, match="rounding alone"):
        assert (
            "lag.Intercept"
            in sp.slx(SIMULATED, table, sp.Weights.from_matrix(W.to_dense().round(3), style="raw")).terms
        )
    assert not sp.slx(SIMULATED, table, W.with_style("B")).all_notes


@pytest.mark.parametrize(
    "written",
    [
        lambda dates: dates,
        lambda dates: dates.dt.tz_localize("Asia/Jakarta"),
        lambda dates: dates.dt.date,
        lambda dates: dates.dt.to_period("D"),
        lambda dates: dates - datetime.datetime(1970, 1, 1),
        *(lambda dates, form=form: dates.dt.strftime(form) for form in ("%Y-%m-%d", "%d/%m/%Y", "%m/%d/%Y", "%FT%T")),
    ],
)
def test_a_date_counts_in_days(table, written):
    days = 18_000 + np.arange(40) * 7 % 11 * 30
    dated = table.assign(sold=written(pd.Series(pd.to_datetime(days, unit="D"))))
    with pytest.warns(sp.SpreplicateWarning, match="dates, which count in days"):
        fit = sp.ols("y ~ x1 + sold", dated)
    close(fit.params, sp.ols("y ~ x1 + sold", table.assign(sold=days)).params)
    assert len(sp.ols("y ~ C(sold)", dated).terms) == 11


def test_dates_that_read_two_ways_are_refused(table):
    with pytest.raises(sp.DataError, match="day or the month first"):
        sp.ols("y ~ sold", table.assign(sold=np.resize(["01/02/2020", "03/04/2020", "05/01/2020"], 40)))


def test_na_is_a_name_in_a_dataframe_and_a_gap_in_a_file(table, tmp_path):
    assert "g[T.NA]" in sp.ols("y ~ g", table).terms
    table.to_csv(tmp_path / "d.csv", index=False)
    with pytest.raises(sp.DataError, match='"NA" counts as missing'):
        sp.ols("y ~ g", sp.read_table(tmp_path / "d.csv"))


@pytest.mark.parametrize(
    ("formula", "meant"),
    [("y ~ .", "y ~ x1 + `x 2`"), ("exp(y/9) ~ . - x1", "exp(y/9) ~ `x 2`"), ("y ~ .^2 + I(x1^.5 > 1.)", None)],
)
def test_a_dot_stands_for_the_other_columns(table, formula, meant):
    data = table[["unit", "y", "x1", "x2"]].rename(columns={"x2": "x 2"})
    expected = sp.ols(meant or "y ~ x1 * `x 2` + I(x1^.5 > 1.)", data)
    close(sp.ols(formula, data, W, id="unit").params, expected.params)


def test_unit_and_period_may_be_levels_of_the_index():
    data = draw_from(W, 1, periods=3).sample(frac=1, random_state=0)
    plain, indexed = (sp.sar(SIMULATED, rows, W, **PANEL) for rows in (data, data.set_index(["period", "unit"])))
    close(indexed.resid, plain.resid)
    assert indexed.resid.index.names == ["period", "unit"]


@quietly
def test_a_period_that_every_unit_lacks_is_dropped_whole():
    data = draw_from(W, 1, periods=4)
    data["before"] = data.groupby("unit")["x1"].shift()
    fit = sp.sar("y ~ before", data, W, **PANEL, effects="unit", missing="drop")
    close(fit.params, sp.sar("y ~ before", data.dropna(), W, **PANEL, effects="unit").params)
    assert "period 0" in fit.all_notes[0] and len(fit.resid) == 120
    with pytest.raises(sp.DataError, match=r"complete data in every period\. See before"):
        sp.sar("y ~ before", data[data["period"] < 2], W, **PANEL, missing="drop")


def test_poly_is_orthogonal_as_in_r_and_predicts_with_the_samples_basis(columbus):
    data, w = columbus
    # R: poly(1:5, 2)
    columns = sp.ols("y ~ poly(x, 2)", pd.DataFrame({"x": range(1, 6), "y": [1, 3, 2, 5, 9]})).design.x[0, :, 1:]
    close(columns.T, [np.array([-2, -1, 0, 1, 2]) / 10**0.5, np.array([2, -1, -2, -1, 2]) / 14**0.5])
    plain, raw, orthogonal = (
        sp.sar(f"CRIME ~ {terms}", data, w)
        for terms in ("INC + I(INC^2) + I(INC^3)", "poly(INC, 3, raw = TRUE)", "poly(INC, degree = 3)")
    )
    assert list(raw.terms[1:3]) == ["poly(INC, 3, raw = TRUE)1", "poly(INC, 3, raw = TRUE)2"]
    close(raw.params, plain.params)
    richer = data.assign(INC=data.INC * 1.2)
    close(orthogonal.predict(richer), plain.predict(richer))
    close(orthogonal.impacts().loc["INC"], plain.impacts().loc["INC"], 1e-5)
    with pytest.raises(sp.DataError, match="more than 2 distinct"):
        sp.ols("CRIME ~ poly(g, 2)", data.assign(g=data.POLYID % 2))
    with pytest.raises(sp.FormulaError, match="from 1 to 20"):
        sp.ols("CRIME ~ poly(INC, 99)", data)
