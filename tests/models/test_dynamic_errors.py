"""The errors of a dynamic panel that allow for its bias correction, and the cautions of a persistent process."""

import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose

import spreplicate as sp
from benchmarks.persistence import INDEX, neighbours, persistent_panel
from spreplicate.models.dynamic import dynamics_of

W = neighbours(34)


def fitted(tau, generator, formula="y ~ x", periods=20, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", sp.SpreplicateWarning)
        return sp.dynamic(formula, persistent_panel(W, periods, tau, 1.0, generator), W, **INDEX, **options)


@pytest.mark.parametrize("effects", ["unit", "twoway"])
def test_the_slopes_of_the_bias_are_its_derivatives(effects):
    fit = fitted(0.6, np.random.default_rng(0), "y ~ x + lag(y, 2)", effects=effects, durbin=True)
    dynamics, values = dynamics_of(fit), np.append(fit.uncorrected, fit.sigma2)
    steps = 1e-6 * np.eye(len(values))[:-1]
    slopes = [(dynamics.score_bias(values + step) - dynamics.score_bias(values - step)) / 2e-6 for step in steps]
    assert_allclose(dynamics.bias_slopes(values)[:-1], slopes, rtol=1e-5, atol=1e-5)


def test_the_delta_method_gives_the_spread_of_a_persistent_tau():
    generator = np.random.default_rng(1)
    fits = [fitted(0.9, generator, vcov="delta") for _ in range(80)]
    spread = np.std([fit.params["tau"] for fit in fits])
    assert np.mean([fit.bse["tau"] for fit in fits]) == pytest.approx(spread, rel=0.2)


def test_the_correction_reaches_a_second_lag():
    generator = np.random.default_rng(2)
    fits = [fitted(0.5, generator, "y ~ x + lag(y, 2)", periods=12) for _ in range(60)]
    plain, corrected = np.mean([[fit.uncorrected["lag(y, 2)"], fit.params["lag(y, 2)"]] for fit in fits], axis=0)
    assert plain < -0.03 and abs(corrected) < 0.015


def test_cautions_come_with_persistence():
    assert not fitted(0.4, np.random.default_rng(3)).cautions
    plain, wider = (fitted(0.9, np.random.default_rng(3), vcov=vcov) for vcov in ("information", "delta"))
    assert_allclose(plain.params, wider.params)
    larger = f"an error {wider.bse['tau'] / plain.bse['tau'] - 1:.0%} larger"
    assert any(larger in note for note in plain.to_dict()["notes"])
    assert ["short for the correction" in note for note in wider.cautions] == [True]
    with pytest.raises(sp.OptionError, match="needs bias_correction"):
        fitted(0.9, np.random.default_rng(3), vcov="delta", bias_correction=False)
