"""The short cuts for tall and for dense data give what plain dense algebra gives."""

import numpy as np
import pytest

import spreplicate as sp
from benchmarks.measure import simulate
from spreplicate.numerics.factor import Factoriser
from spreplicate.numerics.instruments import two_stage
from spreplicate.numerics.linear import ROWS_AT_ONCE, triangular_factor

pytestmark = pytest.mark.filterwarnings("ignore::spreplicate.SpreplicateWarning")


@pytest.mark.parametrize("offset", [0, 1e4], ids=["well conditioned", "nearly constant"])
def test_two_stages_over_several_blocks_of_rows_equal_two_regressions(offset):
    n, generator = 2 * ROWS_AT_ONCE + 7, np.random.default_rng(1)
    instruments = np.column_stack([np.ones(n), offset + generator.normal(size=(n, 3))])
    regressors = np.column_stack([instruments[:, :2], instruments[:, 2] + generator.normal(size=n)])
    y = regressors @ [1, 2, 3] + generator.normal(size=n)
    basis = np.linalg.qr(instruments)[0]
    projected = basis @ (basis.T @ regressors)
    axes, triangle = np.linalg.qr(projected)
    influence = np.linalg.solve(triangle, axes.T).T
    for factor in (None, triangular_factor(instruments)):
        solution = two_stage(y, regressors, instruments, factor)
        np.testing.assert_allclose(solution.coefficients[1:], (y @ influence)[1:], rtol=1e-9)
        np.testing.assert_allclose(solution.projected, projected, rtol=1e-9, atol=1e-9)
        np.testing.assert_allclose(solution.inverse_gram, influence.T @ influence, rtol=1e-6)


def test_each_spatial_instrument_applies_its_weights_in_the_order_written():
    w, m = sp.grid_weights(6, 7), sp.grid_weights(7, 6, "rook")
    data = simulate(w)
    fit = sp.gs2sls("y ~ x1", data, w, m=m, spatial_instruments=["W2X", "MWX", "WMX", "WX"]).stages["first"]
    dense_w, dense_m, x = w.to_dense(), m.to_dense(), data["x1"].to_numpy()
    expected = [dense_w @ dense_w @ x, dense_m @ dense_w @ x, dense_w @ dense_m @ x, dense_w @ x]
    assert fit.instruments[2:] == ("W2.x1", "MW.x1", "WM.x1", "W.x1")
    np.testing.assert_allclose(fit.regression.instruments[:, 2:].T, expected, atol=1e-14)


def test_a_random_effects_fit_has_the_reduced_form_of_a_dense_solve():
    w = sp.knn_weights(np.random.default_rng(1).uniform(size=(30, 2)), 3)
    data = simulate(w, periods=4)
    fit = sp.sar("y ~ x1", data, w, id="unit", time="period", effects="random")
    trend = (fit.params["Intercept"] + fit.params["x1"] * data["x1"].to_numpy()).reshape(4, 30)
    reduced = np.linalg.solve(np.eye(30) - fit.rho * w.to_dense(), trend.T).T.ravel()
    assert fit.statistics["corr2"] == pytest.approx(np.corrcoef(reduced, data["y"])[0, 1] ** 2, rel=1e-10)


def test_the_last_factorisation_of_a_search_also_serves_its_solves(monkeypatch):
    w, nodes, factorise = sp.grid_weights(100, 100), [], Factoriser.at
    monkeypatch.setattr(Factoriser, "at", lambda self, rho: nodes.append(rho) or factorise(self, rho))
    fit = sp.sar("y ~ x1 + x2", simulate(w, 0.2), w)
    assert len(nodes) == 3 and nodes[-1] == pytest.approx(fit.rho, abs=1e-4)
