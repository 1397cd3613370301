"""Which root of an unbalanced panel's centred scores is the estimate, and which unbalanced fits are nested."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spreplicate as sp
from spreplicate.numerics.centred import CentredScores, Summit
from tests.support import PANEL, SIMULATED, draw_from, quietly, random_weights

pytestmark = quietly
W = random_weights(1, 24, "asymmetric")
UNBALANCED = {**PANEL, "missing": "unbalanced", "islands": "allow"}


def weakly_identified(seed):
    """The regressors explain nothing, so rho and lambda can change places."""
    data = draw_from(W, seed, rho=0.7, lam=-0.5, periods=3)
    others = draw_from(W, seed + 100, periods=3)
    return data.assign(x1=others["x1"], x2=others["x2"])


def dense_scores(data, point):
    """With unit effects: the derivatives of the likelihood in rho and lambda, less their means."""
    unit, period = data["unit"].to_numpy(), data["period"].to_numpy()
    place = data.index.to_numpy() % W.n
    links = (W.to_dense()[np.ix_(place, place)] > 0) * (period[:, None] == period)
    w = links / np.maximum(links.sum(axis=1, keepdims=True), 1)
    lag, error = (np.eye(len(w)) - value * w for value in point)
    dummies = error @ (unit[:, None] == np.unique(unit))
    sweep = np.eye(len(w)) - dummies @ np.linalg.pinv(dummies)
    x, y = sweep @ error @ data[["x1", "x2"]].to_numpy(), data["y"].to_numpy()
    residuals = (sweep - x @ np.linalg.pinv(x)) @ error @ lag @ y
    of_lag, of_error = error @ w @ np.linalg.inv(error @ lag), w @ np.linalg.inv(error)
    moved = np.array([error @ w @ y, of_error @ residuals])
    means = [np.trace(sweep @ multiplier) for multiplier in (of_lag, of_error)]
    return moved @ residuals / (residuals @ residuals) * np.trace(sweep) - means


@pytest.mark.parametrize("effects", ["unit", "time", "twoway"])
@pytest.mark.parametrize("seed", [1, 2])
def test_a_balanced_panel_ends_on_the_highest_peak_of_lee_and_yus_likelihood(effects, seed):
    options = {"effects": effects, "lee_yu": True}
    right = sp.sac(SIMULATED, weakly_identified(seed), W, **PANEL, **options)
    fit = sp.sac(SIMULATED, weakly_identified(seed), W, **UNBALANCED, **options)
    assert_allclose(fit.params, right.params, atol=1e-5)
    (lower,) = right.other_peaks
    assert f"lower by {right.llf - lower['llf']:.3g}" in fit.notes[0]


@pytest.mark.parametrize("seed", [1, 2])
def test_with_holes_the_estimate_is_a_root_to_which_the_scores_point(seed):
    data = weakly_identified(seed).drop([2, 30, 31, 60])
    fit = sp.sac(SIMULATED, data, W, **UNBALANCED, effects="unit", lee_yu=True)
    root = np.array([fit.rho, fit.lam])
    assert_allclose(dense_scores(data, root), 0, atol=1e-5)
    for angle in np.linspace(0, np.pi, 8, endpoint=False):
        step = 1e-3 * np.array([np.cos(angle), np.sin(angle)])
        assert dense_scores(data, root + step) @ step < 0
    assert (fit.bse > 0).all()


def test_a_climb_that_leads_higher_than_the_root_is_reported(monkeypatch):
    summits = CentredScores.summits
    monkeypatch.setattr(CentredScores, "summits", lambda scores: [Summit(np.ones(1), None, 1.0), *summits(scores)])
    with pytest.warns(sp.SpreplicateWarning, match="may not be the estimate"):
        sp.sar(SIMULATED, weakly_identified(1), W, **UNBALANCED, effects="unit", lee_yu=True)


def test_scores_that_rise_to_the_end_of_the_interval_are_refused():
    """Time effects remove W's root 1, so nothing keeps rho below it."""
    data = draw_from(W, 1, rho=0, periods=3)
    shocks = data["y"].to_numpy().reshape(3, -1).T
    ring = sp.Weights.from_matrix(1 - np.eye(W.n) + np.roll(np.eye(W.n), 1, axis=1), ids=W.ids)
    data["y"] = np.linalg.solve(np.eye(W.n) - 12 * ring.to_dense(), shocks).T.ravel()
    with pytest.raises(sp.EstimationError, match="no root"):
        sp.sar(SIMULATED, data, ring, **UNBALANCED, effects="time", lee_yu=True)
    at_the_end = sp.sar(SIMULATED, data, ring, **PANEL, effects="time", lee_yu=True)
    assert at_the_end.rho > 0.999 and "100% of true values" not in " ".join(at_the_end.cautions)


def test_the_centred_scores_follow_vcov():
    data, options = draw_from(W, 1, periods=3).drop([2, 30]), {**UNBALANCED, "effects": "unit", "lee_yu": True}
    known, uncertain = (sp.sar(SIMULATED, data, W, **options, vcov=vcov).bse for vcov in ("conditional", None))
    assert known["x1"] < uncertain["x1"] and known["rho"] == uncertain["rho"]


OTHER = random_weights(2, 24)


@pytest.mark.parametrize(
    ("small", "large", "is_nested"),
    [
        ((sp.sem, W), {}, True),
        ((sp.sem, W), {"m": OTHER}, False),
        ((sp.sem, OTHER), {"m": OTHER}, True),
        ((sp.sar, W), {"m": OTHER}, True),
        ((sp.sar, OTHER), {"m": OTHER}, False),
        ((sp.ols, W), {"fixed": {"lambda": 0.3}}, False),
        ((sp.ols, W), {"fixed": {"lambda": 0.0}}, True),
    ],
)
def test_unbalanced_fits_are_nested_only_with_the_same_weights_and_held_values(small, large, is_nested):
    data, options = draw_from(W, 1, periods=3).drop([2, 30]), {**UNBALANCED, "effects": "unit"}
    estimator, w = small
    test = sp.lr_test(estimator(SIMULATED, data, w, **options), sp.sac(SIMULATED, data, W, **options, **large))
    assert ("not nested" in " ".join(test.notes)) != is_nested
    assert np.isnan(test.pvalue) != is_nested
