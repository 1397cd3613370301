"""Results against their definitions, worked out densely or by simulation."""

from unittest import mock

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import spreplicate as sp
from spreplicate.design.expressions import _FUNCTIONS, Expression
from spreplicate.diagnostics.moran import _influential
from spreplicate.numerics.moments import MomentEquations
from spreplicate.tables.columns import Columns
from tests.support import CRIME, PANEL, SIMULATED, close, draw_from, quietly, random_weights


@quietly
@pytest.mark.parametrize("estimator", ["sar", "sem"])
def test_the_information_matrix_under_random_effects(estimator):
    w, periods = random_weights(3, 12), 4
    data = draw_from(w, 5, periods=periods).assign(y=lambda own: own.y + np.tile(2 * np.cos(range(12)), periods))
    fit = getattr(sp, estimator)(SIMULATED, data, w, **PANEL, effects="random", error_form="kkp", vcov="information")
    x, lags = fit.design.x.reshape(-1, 3), np.kron(np.eye(periods), w.to_dense())
    between = np.kron(np.full((periods, periods), 1 / periods), np.eye(12))

    def moments(at):
        spread = np.linalg.inv(np.eye(48) - at[3] * lags)
        variance = at[5] * spread @ (np.eye(48) + (at[4] ** -2 - 1) * between) @ spread.T
        return (spread if estimator == "sar" else np.eye(48)) @ x @ at[:3], variance

    at = np.array([*fit.values, fit.statistics["theta"], fit.sigma2])
    slopes = [[(a - b) / 2e-6 for a, b in zip(moments(at + s), moments(at - s), strict=True)] for s in 1e-6 * np.eye(6)]
    precision = np.linalg.inv(moments(at)[1])
    information = [
        [m @ precision @ n + np.trace(precision @ u @ precision @ v) / 2 for n, v in slopes] for m, u in slopes
    ]
    close([*fit.bse, fit.statistics["theta_se"]], np.sqrt(np.diag(np.linalg.inv(information)))[:5], 1e-5)


def test_the_variance_of_the_moment_estimate_of_lambda():
    w, generator, estimates, variances = sp.grid_weights(15, 15), np.random.default_rng(0), [], []
    spread, grid = np.linalg.inv(np.eye(225) - 0.4 * w.to_dense()), np.linspace(-0.5, 0.95, 1451)
    for errors in generator.normal(size=(400, 225)) @ spread.T:
        equations = MomentEquations.of(errors, w.sparse)
        gaps = equations.vector[:, None] - equations.matrix[:, :2] @ [grid, grid**2]
        estimates.append(lam := grid[np.linalg.lstsq(equations.matrix[:, 2:], gaps)[1].argmin()])
        variances.append(equations.lambda_variance(lam, equations.variance_at(lam), w.sparse))
    assert np.mean(variances) == pytest.approx(np.var(estimates), rel=0.2)


def test_influential_points_are_those_whose_deletion_matters():
    generator = np.random.default_rng(0)
    for n in np.tile([5, 6, 8, 20], 150):
        x, y = generator.normal(size=(2, n))
        design = np.c_[np.ones(n), x]
        inverse = np.linalg.inv(design.T @ design)
        beta, sse = np.linalg.lstsq(design, y)[:2]
        flags = []
        for i, row in enumerate(design):
            rest = np.delete(design, i, axis=0)
            other, other_sse = np.linalg.lstsq(rest, np.delete(y, i))[:2]
            shift, leverage, s2, other_s2 = beta - other, row @ inverse @ row, sse[0] / (n - 2), other_sse[0] / (n - 3)
            ratio = np.linalg.det(other_s2 * np.linalg.inv(rest.T @ rest)) / np.linalg.det(s2 * inverse)
            flags.append(
                np.any(shift**2 > other_s2 * np.diag(inverse))
                or (row @ shift) ** 2 > 18 / (n - 2) * other_s2 * leverage
                or abs(1 - ratio) > 6 / (n - 2)
                or np.sum((design @ shift) ** 2) / (2 * s2) > stats.f.median(2, n - 2)
                or leverage > 6 / n
            )
        assert _influential(x, y).tolist() == flags


@quietly
def test_a_system_by_period_predicts_each_period_from_its_own_equation():
    w = random_weights(1, 15)
    data = draw_from(w, 2, periods=3).sample(frac=1, random_state=0)
    fit = sp.sur(SIMULATED, data, w, **PANEL, spatial="lag")
    own = [fit.equations[str(period)].predict(kind="reduced") for period in sorted(set(data.period))]
    close(fit.predict(data), pd.concat(own)[data.index])
    failing = mock.patch("spreplicate.numerics.objective.Objective.maximise", side_effect=np.linalg.LinAlgError)
    with failing, pytest.raises(sp.EstimationError, match="singular"):
        sp.sur(SIMULATED, data, w, **PANEL, spatial="lag")


@quietly
def test_hausman_says_when_a_short_panel_costs_it_power():
    w = random_weights(1, 40)
    data = draw_from(w, 2, periods=3).assign(y=lambda own: own.y + np.tile(2 * np.cos(range(40)), 3))
    random = sp.sar(SIMULATED, data, w, **PANEL, effects="random")
    fixed = (sp.sar(SIMULATED, data, w, **PANEL, effects="unit", lee_yu=lee_yu) for lee_yu in (False, True))
    assert [any("33% too low" in note for note in sp.hausman(own, random).notes) for own in fixed] == [True, False]


@quietly
@pytest.mark.parametrize("unit", [1e-12, 1e12])
def test_nesting_does_not_depend_on_the_units_of_a_regressor(columbus, unit):
    data, w = columbus
    data = data.assign(INC=data.INC * unit)
    small, large, other = (sp.sar(f"CRIME ~ {terms}", data, w) for terms in ("INC", "INC + HOVAL", "X + HOVAL"))
    assert sp.lr_test(small, large).pvalue < 0.01 and np.isnan(sp.lr_test(small, other).pvalue)


def test_a_comparison_ends_with_rho_and_lambda(columbus):
    data, w = columbus
    table = sp.compare([sp.sem(CRIME, data, w), sp.sar("CRIME ~ size", data.assign(size=data.X), w)]).blocks[0]
    assert [row[0] for row in table.rows[:12:2]] == ["Intercept", "INC", "HOVAL", "size", "rho", "lambda"]


@pytest.mark.parametrize("function", [*_FUNCTIONS, "center", "scale"])
def test_each_function_has_its_derivative(function):
    x = np.array([0.3, 1.1, 2.7])
    expression, variable = Expression.parse(f"{function}(x)", is_column=False), Expression.parse("x", is_column=True)
    at, ahead, behind = (Columns(pd.DataFrame({"x": x + step})) for step in (0, 1e-6, -1e-6))
    expression.evaluate(at)
    close(expression.derivative(variable, at), (expression.evaluate(ahead) - expression.evaluate(behind)) / 2e-6, 1e-6)


@pytest.mark.parametrize(
    "terms", ["poly(2 * INC, 2)", "I(1 + INC) + I((INC + INC) ^ 2)", "I(3 - INC) + I(INC^3 / INC)"]
)
def test_impacts_do_not_depend_on_how_a_parabola_is_written(columbus, terms):
    plain, written = (sp.sar(f"CRIME ~ {own}", *columbus).impacts() for own in ("INC + I(INC^2)", terms))
    close(written.loc["INC"], plain.loc["INC"], 1e-5)
