"""However the periods are written, they come in the order of time, and a gap between them is noticed."""

import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spreplicate as sp

N, INDEX = 9, {"id": "unit", "time": "period"}
W = sp.Weights.from_matrix(np.roll(np.eye(N), 1, axis=0) + np.roll(np.eye(N), -1, axis=0))
EVEN, WITH_A_GAP = range(6, 14), [6, 7, 8, 9, 10, 13, 14, 15]


def month(t):
    return pd.Period("2019-01", "M") + t


def quarter(t):
    return pd.Period("2018Q1") + t


NOTATIONS = {
    "years": lambda t: 2000 + t,
    "years as text": lambda t: str(2000 + t),
    "years in part as text": lambda t: str(2000 + t) if t % 2 else 2000 + t,
    "counts as text": str,
    "signed counts as text": lambda t: str(t - 9),
    "fractions as text": lambda t: str(t / 4),
    "years as dates": lambda t: pd.Timestamp(2000 + t, 1, 1),
    "ends of months": lambda t: month(t).end_time.date(),
    "months as periods": month,
    "quarters as periods": quarter,
    "days across summer time": lambda t: pd.Timestamp(2020, 3, 20, tz="Europe/Rome") + pd.DateOffset(days=t),
    "durations": lambda t: pd.Timedelta(hours=t),
    "2019Q4": lambda t: str(quarter(t)),
    "Q4 2019": lambda t: quarter(t).strftime("Q%q %Y"),
    "Q4 19": lambda t: quarter(t).strftime("Q%q %y"),
    "19Q4": lambda t: quarter(t).strftime("%yQ%q"),
    "20194": lambda t: int(quarter(t).strftime("%Y%q")),
    "2019.4": lambda t: float(quarter(t).strftime("%Y.%q")),
    "2019-12": lambda t: str(month(t)),
    "201912": lambda t: int(month(t).strftime("%Y%m")),
    "2019.917": lambda t: round(2019 + t / 12, 3),
    "2019m12": lambda t: f"{month(t).year}m{month(t).month}",
    "Dec 2019": lambda t: month(t).strftime("%b %Y"),
    "Dec-19": lambda t: month(t).strftime("%b-%y"),
    "31 Dec 2019": lambda t: month(t).strftime("%d %b %Y"),
    "2019-12-31": lambda t: month(t).strftime("%Y-%m-%d"),
    "20191231": lambda t: int(month(t).strftime("%Y%m%d")),
    "01/12/2019": lambda t: month(t).strftime("01/%m/%Y"),
    "12/01/2019": lambda t: month(t).strftime("%m/01/%Y"),
    "2020-W53": lambda t: (pd.Timestamp(2020, 11, 2) + pd.Timedelta(weeks=t)).strftime("%G-W%V"),
    "2019/20": lambda t: f"{2000 + t}/{t + 1:02}",
    "2010-2014": lambda t: f"{1950 + 5 * t}-{1954 + 5 * t}",
    "2019 S2": lambda t: f"{2010 + t // 2} S{t % 2 + 1}",
    "wave 10": lambda t: f"wave {t}",
}


def panel(periods, notation=int):
    rng = np.random.default_rng(0)
    index = {"unit": np.tile(W.index, len(periods)), "period": [notation(t) for t in periods for _ in range(N)]}
    table = pd.DataFrame({**index, **{name: rng.normal(size=N * len(periods)) for name in "xzy"}})
    return table.sample(frac=1, random_state=1)


def quietly(call, *arguments, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.SpreplicateWarning)
        return call(*arguments, **options)


def lagged(table):
    return quietly(sp.ols, "y ~ lag(x) + diff(z)", table, **INDEX)


def names_a_gap(notes):
    return any("not evenly spaced" in note for note in notes)


@pytest.mark.parametrize("notation", NOTATIONS)
def test_a_notation_changes_no_number_and_hides_no_gap(notation):
    for periods in (EVEN, WITH_A_GAP):
        fit = lagged(panel(periods, NOTATIONS[notation]))
        assert_allclose(fit.params, lagged(panel(periods)).params)
        assert names_a_gap(fit.all_notes) == (periods is WITH_A_GAP)


@pytest.mark.parametrize("notation", ["years", "counts as text", "Q4 2019", "years as dates"])
def test_categories_without_a_declared_order_follow_their_labels(notation):
    table = panel(WITH_A_GAP, NOTATIONS[notation]).astype({"period": "category"})
    fit = lagged(table)
    assert_allclose(fit.params, lagged(panel(WITH_A_GAP)).params)
    assert names_a_gap(fit.all_notes)


@pytest.mark.parametrize("ordered", [True, False])
def test_categories_of_words_keep_their_order(ordered):
    words = ["start", "early", "middle", "late", "end"]
    table = panel(range(5), words.__getitem__).astype({"period": pd.CategoricalDtype(words, ordered)})
    assert_allclose(lagged(table).params, lagged(panel(range(5))).params)


def test_a_declared_order_against_the_calendar_is_kept_and_named():
    table = panel(EVEN, str)
    fit = lagged(table.assign(period=pd.Categorical(table.period, ordered=True)))
    assert any("13 is followed by 6" in note for note in fit.all_notes)


@pytest.mark.parametrize("labels", [["2019Q1", "2019Q2", "2020Q1", "2020Q2"], ["Mar 2019", "Apr 2019", "Jan 2020"]])
def test_the_same_few_parts_of_each_year_leave_gaps(labels):
    with pytest.warns(sp.SpreplicateWarning, match=f"{labels[1]} is followed by {labels[2]}"):
        sp.ols("y ~ lag(x)", panel(labels, str), **INDEX)


USES_OF_ORDER = {
    "dynamic": lambda table: sp.dynamic("y ~ x", table, W, **INDEX).all_notes,
    "serial": lambda table: sp.ols("y ~ x", table, W, **INDEX, serial=True).all_notes,
    "driscoll_kraay": lambda table: sp.ols("y ~ x", table, **INDEX, vcov="driscoll_kraay").all_notes,
    "wooldridge": lambda table: sp.wooldridge(sp.ols("y ~ x", table, **INDEX)).notes,
    "durbin_watson": lambda table: sp.durbin_watson(sp.ols("y ~ x", table, **INDEX)).notes,
    "breusch_godfrey": lambda table: sp.breusch_godfrey(sp.ols("y ~ x", table, **INDEX), order=1).notes,
    "bsjk": lambda table: sp.bsjk_tests(sp.ols("y ~ x", table, W, **INDEX), conditional=False)["bsjk_joint"].notes,
}


@pytest.mark.parametrize("use", USES_OF_ORDER)
def test_whatever_uses_the_order_of_time_names_a_gap(use):
    for periods in (EVEN, WITH_A_GAP):
        notes = quietly(USES_OF_ORDER[use], panel(periods, NOTATIONS["2019Q4"]))
        assert names_a_gap(notes) == (periods is WITH_A_GAP)


def test_a_fit_that_ignores_the_order_says_nothing_of_gaps():
    assert not sp.ols("y ~ x", panel(WITH_A_GAP), **INDEX, effects="unit").all_notes


@pytest.mark.parametrize("estimator", [sp.ols, sp.sar, sp.sem, sp.s2sls, sp.gs2sls, sp.gm_error])
def test_the_changes_between_two_periods_are_a_cross_section(estimator):
    table = panel([2010, 2020])
    before, after = (rows.set_index("unit")[["x", "z", "y"]] for _, rows in table.groupby("period"))
    right = quietly(estimator, "y ~ x + z", (after - before).reset_index(), W, id="unit")
    fit = quietly(estimator, "diff(y) ~ diff(x) + diff(z)", table, W, **INDEX)
    assert_allclose([fit.params, fit.bse], [right.params, right.bse], rtol=1e-6)
    assert "cross-section" in fit.summary()
    with pytest.raises(sp.OptionError, match="leave one period"):
        estimator("diff(y) ~ diff(x) + diff(z)", table, W, **INDEX, effects="unit")
