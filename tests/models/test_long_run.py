"""Long-run impacts and stability, against the process run forward by brute force."""

import warnings
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import spreplicate as sp
from spreplicate.numerics import dynamic as dynamic_numerics

N = 16
INDEX = {"id": "unit", "time": "period"}
POINTS = np.random.default_rng(0).uniform(size=(N, 2))
LINKS = np.zeros((N, N))
np.put_along_axis(LINKS, np.linalg.norm(POINTS[:, None] - POINTS, axis=2).argsort(axis=1)[:, 1:4], 1, axis=1)
W, DENSE = sp.Weights.from_matrix(LINKS), LINKS / 3


def panel(first=0.3, second=0.2, periods=40, seed=1):
    rng = np.random.default_rng(seed)
    x, z, y = 5 + rng.normal(size=(periods, N)), rng.normal(size=(periods, N)), np.zeros((periods, N))
    for t in range(2, periods):
        rest = first * y[t - 1] + second * y[t - 2] + x[t] + 0.5 * x[t - 1] + z[t] + 0.2 * rng.normal(size=N)
        y[t] = np.linalg.solve(np.eye(N) - 0.2 * DENSE, rest)
    index = {"unit": np.tile(W.index, periods), "period": np.repeat(np.arange(periods), N)}
    table = pd.DataFrame({"y": y.ravel() + 1, "x": x.ravel(), "z": z.ravel(), **index})
    return table.assign(side=np.where(np.arange(len(table)) % 2, "east", "west"))


# What each term is, from the histories of y and x. The last entry of x is the present, and that of y the period before.
TERMS = {
    "tau": lambda y, x: y[-1],
    "eta": lambda y, x: DENSE @ y[-1],
    "lag(y)": lambda y, x: y[-1],
    "lag(y, 2)": lambda y, x: y[-2],
    "lag(lag(y), 2)": lambda y, x: y[-3],
    "lag(diff(y))": lambda y, x: y[-1] - y[-2],
    "x": lambda y, x: x[-1],
    "lag(x)": lambda y, x: x[-2],
    "lag(x, 3)": lambda y, x: x[-4],
    "diff(x)": lambda y, x: x[-1] - x[-2],
    "I(x - lag(x))": lambda y, x: x[-1] - x[-2],
}


def run_forward(params, steps, is_differenced=False):
    """The direct and total effect on y of raising x by 1 in one unit for good, after so many periods."""
    y, x = [np.zeros((N, N))] * 3, [np.zeros((N, N))] * 3
    multiplier = np.linalg.inv(np.eye(N) - params.get("rho", 0) * DENSE)
    for _ in range(steps):
        x = [*x[-3:], np.eye(N)]
        push = sum(
            params.get(name, 0) * term(y, x) + params.get(f"lag.{name}", 0) * DENSE @ term(y, x)
            for name, term in TERMS.items()
        )
        y = [*y[-2:], multiplier @ push + (y[-1] if is_differenced else 0)]
    return np.array([np.trace(y[-1]), y[-1].sum()]) / N


@pytest.mark.parametrize(
    ("estimator", "formula", "options"),
    [
        (sp.dynamic, "y ~ x + lag(x) + lag(x, 3) + z", {}),
        (sp.dynamic, "y ~ x + diff(x) + lag(y, 2)", {"durbin": True, "effects": "twoway"}),
        (sp.dynamic, "y ~ x + I(x - lag(x)) + lag(diff(y))", {"durbin": ["x"]}),
        (sp.dynamic, "y ~ lag(x) + diff(x) + lag(y) + lag(lag(y), 2)", {"time_lags": "eta"}),
        (sp.sar, "y ~ lag(y) + lag(y, 2) + x + lag(x)", {"effects": "unit"}),
        (sp.slx, "y ~ lag(y) + x + lag(x)", {}),
        (sp.sem, "y ~ lag(y) + x + diff(x)", {}),
        (sp.sdm, "y ~ x + lag(x)", {}),
        (sp.s2sls, "y ~ lag(y) + x + lag(x) + z", {}),
        (sp.sar, "diff(y) ~ lag(y) + lag(x) + diff(x)", {}),
    ],
)
def test_the_long_run_is_where_the_process_settles(estimator, formula, options):
    fit = estimator(formula, panel(), W, **INDEX, **options)

    def settled(params):
        return run_forward(params.to_dict(), 150, formula.startswith("diff"))

    table = fit.impacts(horizon="long")
    assert set(table.index) <= {"x", "z"}
    assert_allclose(table.loc["x", ["direct", "total"]], settled(fit.params), rtol=1e-7)
    slopes = (
        np.array([settled(fit.params + 1e-7 * step) - settled(fit.params) for step in np.eye(len(fit.terms))]) / 1e-7
    )
    errors = np.sqrt(np.diagonal(slopes.T @ fit.covariance @ slopes))
    assert_allclose(table.loc["x", ["direct_se", "total_se"]], errors, rtol=1e-3)
    # With a hundredth of the uncertainty the long run is linear in the estimates, and draws give the same errors.
    drawn = replace(fit, covariance=fit.covariance / 1e4).impacts(horizon="long", draws=4000)
    assert_allclose(100 * drawn.loc["x", ["direct_se", "total_se"]], errors, rtol=0.05)


def test_within_the_period_a_change_also_moves_its_difference():
    fit = sp.sar("y ~ x + diff(x) + lag(x, 3)", panel(), W, **INDEX)
    assert_allclose(fit.impacts().loc["x", ["direct", "total"]], run_forward(fit.params.to_dict(), 1))
    assert 'horizon="long"' in fit.summary()


def test_a_lag_is_the_same_inside_a_function_and_outside():
    formulas = ["log(y) ~ lag(log(y), 2) + log(x) + lag(log(x))", "log(y) ~ log(lag(y, 2)) + log(x) + log(lag(x))"]
    table = panel()
    fits = [sp.dynamic(formula, table, W, **INDEX) for formula in formulas]
    fits.append(
        sp.dynamic("a ~ lag(a, 2) + b + lag(b)", table.assign(a=np.log(table.y), b=np.log(table.x)), W, **INDEX)
    )
    for fit in fits[:2]:
        assert_allclose(fit.impacts(horizon="long").loc[["log(x)"]], fits[2].impacts(horizon="long"))


def test_differences_on_both_sides_add_up_as_levels_do():
    fit = sp.ols("diff(y) ~ lag(diff(y)) + diff(x) + lag(diff(x))", panel(), **INDEX)
    _, own, now, before = fit.params
    assert fit.impacts(horizon="long")["total"].to_dict() == pytest.approx({"diff(x)": (now + before) / (1 - own)})


def test_lags_in_interactions_and_regimes():
    table = panel()
    fit = sp.ols("y ~ x * z + lag(x) + lag(x):z", table, **INDEX)
    own = fit.params
    right = own["x"] + own["lag(x)"] + (own["x:z"] + own["lag(x):z"]) * table.z[N:].mean()
    assert fit.impacts(horizon="long").loc["x", "total"] == pytest.approx(right)
    fit = sp.ols("y ~ x + lag(x)", table, **INDEX, regimes="side")
    right = fit.params["side[east]:x"] + fit.params["side[east]:lag(x)"]
    assert fit.impacts(horizon="long").loc["side[east]:x", "total"] == pytest.approx(right)


def test_a_lag_that_a_row_leaves_out_is_named():
    impacts = sp.dynamic("y ~ x + lag(sqrt(x))", panel(), W, **INDEX).impacts(horizon="long")
    assert any("leaves out lag(sqrt(x))" in note for note in impacts.attrs["notes"])


@pytest.mark.parametrize("second", [0.2, 0.65, -0.9])
def test_the_largest_root_is_that_of_the_whole_companion_matrix(second, monkeypatch):
    table = panel(second=second)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.SpreplicateWarning)
        fit = sp.dynamic("y ~ x + lag(x) + lag(y, 2)", table, W, **INDEX, durbin=["lag(y, 2)"])
        monkeypatch.setattr(dynamic_numerics, "ALL_ROOTS", 0)
        bound = sp.dynamic(fit.formula, table, W, **INDEX, durbin=["lag(y, 2)"]).statistics["largest_root"]
    own, one = fit.params, np.eye(N)
    steps = np.hstack([own["tau"] * one + own["eta"] * DENSE, own["lag(y, 2)"] * one + own["lag.lag(y, 2)"] * DENSE])
    companion = np.vstack([np.linalg.solve(one - fit.rho * DENSE, steps), np.eye(N, 2 * N)])
    root = np.abs(np.linalg.eigvals(companion)).max()
    assert fit.statistics["largest_root"] == pytest.approx(root) and root - 1e-3 < bound < 1.2 * root
    assert fit.is_stable == (second == 0.2) == ("Long-run" in fit.summary())


def test_an_explosive_static_model_says_so_and_has_no_long_run():
    fit = sp.sar("y ~ x + lag(y) + lag(y, 2)", panel(second=0.65), W, **INDEX, effects="unit")
    assert "not stable" in fit.summary() and any("dynamic corrects" in note for note in fit.to_dict()["notes"])
    with pytest.raises(sp.EstimationError, match="no long run"):
        fit.impacts(horizon="long")


@pytest.mark.parametrize("term", ["lag(y, 2):z", "sqrt(lag(y, 2))"])
def test_a_process_that_is_not_linear_in_its_past_is_not_called_stable(term):
    with pytest.warns(sp.SpreplicateWarning, match="cannot be judged"):
        fit = sp.dynamic(f"y ~ x + {term}", panel(), W, **INDEX)
    assert not fit.is_stable and fit.to_dict()["long_run"] is None and "Long-run" not in fit.summary()


def test_the_correction_does_not_depend_on_how_the_lags_are_written():
    levels, changes = (sp.dynamic(f"y ~ x + {term}", panel(), W, **INDEX) for term in ("lag(y, 2)", "lag(diff(y))"))
    assert changes.params["lag(diff(y))"] == pytest.approx(-levels.params["lag(y, 2)"])
    assert changes.tests["stability"].statistic == pytest.approx(levels.tests["stability"].statistic)
    assert changes.statistics["largest_root"] == pytest.approx(levels.statistics["largest_root"])


def test_a_column_that_only_looks_like_a_lag_is_a_plain_regressor():
    table = panel().rename(columns={"z": "lag(unit price, 1)"})
    fit = sp.sar("y ~ x + `lag(unit price, 1)`", table, W, **INDEX)
    assert_allclose(fit.impacts(horizon="long"), fit.impacts())
    assert "lag(unit price, 1)" in fit.summary()
