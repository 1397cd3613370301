"""Impacts and prediction against their definitions."""

import numpy as np
import pandas as pd
import pytest

import spreplicate as sp
from benchmarks.measure import fresh
from tests.support import PANEL, SIMULATED, close, dense_limit, draw_from, quietly, random_weights

pytestmark = quietly
W = random_weights(3, 40, "asymmetric", "C")


@pytest.fixture
def table():
    data = draw_from(W, 3)
    return data.assign(x=np.exp(data["x1"] / 3) + 0.5, z=2 + np.tanh(data["x2"]), g=np.resize(list("abc"), 40))


def by_moving_each_unit(fit, table, moved):
    """The mean direct and total response of the prediction when one unit at a time takes its row of `moved`."""
    base = fit.predict(table)
    responses = np.array(
        [fit.predict(pd.concat([table[:j], moved[j : j + 1], table[j + 1 :]])) - base for j in range(40)]
    )
    return np.array([np.trace(responses), responses.sum()]) / 40


@pytest.mark.parametrize(
    ("estimator", "terms"),
    [
        ("sar", "x + I(x^2)"),
        ("sdm", "x * z"),
        ("slx", "g * x"),
        ("sar", "z + z:x"),
        ("sdm", "x + I(z / x) + I(z^x) + I(-x * (x > 1.5) - z)"),
        ("sar", "log(x) + exp(x) + sqrt(x):z"),
        ("sdem", "log2(x):z + log10(x + z) + log1p(x) + abs(x - 1.5)"),
        ("sar", "sin(x) + cos(2 * x)"),
    ],
)
def test_impacts_of_a_variable_in_several_terms_are_its_average_derivative(table, estimator, terms):
    fit = getattr(sp, estimator)(f"y ~ {terms}", table, W)
    impacts = fit.impacts()
    expected = by_moving_each_unit(fit, table, table.assign(x=table["x"] + 1e-6)) / 1e-6
    close(impacts.loc["x", ["direct", "total"]], expected, 1e-4)
    assert "average derivatives" in repr(impacts) and "average derivatives" in fit.summary()
    assert not any("average" in note for note in fit.impacts(by="term").attrs.get("notes", ()))


def test_impacts_by_term_are_those_of_separate_columns(table):
    joint, apart = sp.sdm("y ~ x * z", table, W), sp.sdm("y ~ x + z + both", table.eval("both = x * z"), W)
    close(joint.impacts(by="term"), apart.impacts())
    assert list(sp.sar("y ~ log(x) + I(z / x)", table, W).impacts().index) == ["log(x)", "I(z / x)", "x"]


@pytest.mark.parametrize("inner", ["log(x)", "scale(x)"])
def test_a_transformed_variable_and_its_square(table, inner):
    values = np.log(table["x"]) if inner == "log(x)" else (table["x"] - table["x"].mean()) / table["x"].std()
    fit, plain = sp.sar(f"y ~ {inner} + I({inner}^2)", table, W), sp.sar("y ~ v + I(v^2)", table.assign(v=values), W)
    close(fit.impacts(), plain.impacts())


def test_a_level_in_an_interaction_steps_from_the_base(table):
    fit = sp.sdm("y ~ g * x", table, W)
    steps = [by_moving_each_unit(fit, table, table.assign(g=level)) for level in "ca"]
    close(fit.impacts().loc["g[T.c]", ["direct", "total"]], steps[0] - steps[1])


def test_inference_on_an_average_derivative():
    w = random_weights(3, 200, "asymmetric")
    data = draw_from(w, 3, periods=4).assign(x1=lambda table: table["x1"] + table["unit"] / 100)
    fit = sp.sdm("y ~ x1 * x2", data, w, **PANEL, effects="unit")
    data["x2"] = 0.0  # The fit keeps its own copy.
    delta, simulated = fit.impacts(), fit.impacts(draws=20_000)
    close(simulated.filter(like="_se"), delta.filter(like="_se"), 0.03)
    close(simulated.filter(like="_mean"), delta.iloc[:, :3], 0.03)


def test_an_average_derivative_on_the_sparse_path(table):
    dense = sp.sdm("y ~ x * z", table, W).impacts()
    with dense_limit(10):
        sparse = sp.sdm("y ~ x * z", table, fresh(W)).impacts()
    close(sparse.iloc[:, :3], dense.iloc[:, :3], 1e-5)
    close(sparse.iloc[:, 3:6], dense.iloc[:, 3:6], 1e-3)


@pytest.mark.parametrize(("side", "rho", "is_noted"), [(7, 0.9, True), (20, 0.3, False)])
def test_simulated_impacts_are_pointed_to_where_the_multiplier_is_uncertain(side, rho, is_noted):
    w = sp.grid_weights(side, side, "rook")
    fit = sp.sar(SIMULATED, draw_from(w, 1, rho), w)
    for shown in (repr(fit.impacts()), fit.impacts()._repr_html_(), fit.summary(), str(fit.to_dict()["notes"])):
        assert ("draws=1000" in shown) == is_noted
    assert "draws=1000" not in repr(fit.impacts(draws=100)) and type(fit.impacts().round(2)) is pd.DataFrame


@pytest.mark.parametrize("effects", ["time", "twoway", "unit", "random"])
@pytest.mark.parametrize("style", ["W", "B"])
def test_predicting_later_periods_takes_their_own_effects(effects, style):
    w = random_weights(1, 20, style=style)
    data = draw_from(w, 1, periods=4).assign(y=lambda table: table["y"] + table["period"] ** 2)
    fit, later = (
        sp.sdm(SIMULATED, data, w, **PANEL, effects=effects),
        data[data["period"] > 1].sample(frac=1, random_state=0),
    )
    close(fit.predict(later), fit.predict(kind="reduced")[later.index])


def test_rows_that_borrow_nothing_need_no_weights(table):
    new = pd.DataFrame({"x1": [0, 1], "x2": [3, 2]})
    for fit, kind in ((sp.sem(SIMULATED, table, W), "reduced"), (sp.sar(SIMULATED, table, W, id="unit"), "trend")):
        close(fit.predict(new, kind=kind), np.array([[1, 0, 3], [1, 1, 2]]) @ fit.beta)
    with pytest.raises(sp.DataError, match="2 rows for 40 units"):
        sp.sar(SIMULATED, table, W).predict(new)


@pytest.mark.parametrize("estimator", ["sac", "gs2sls"])
def test_error_weights_meet_the_others_by_id(table, estimator):
    m = random_weights(9, 40)
    shuffled = m.take(np.random.default_rng(0).permutation(40))
    in_order, reordered = (getattr(sp, estimator)(SIMULATED, table, W, m=used, id="unit") for used in (m, shuffled))
    close(reordered.params, in_order.params)


def test_a_sandwich_that_a_likelihood_fit_lacks_points_to_those_that_it_has(table):
    with pytest.raises(sp.OptionError, match="HC0"):
        sp.sem(SIMULATED, table, W, vcov="HC3")
