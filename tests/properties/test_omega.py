"""Equations 3.3 to 3.11 of Avidati (2009), and the panel likelihood, against dense matrices."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import spreplicate as sp
from spreplicate.numerics.omega import quasi_demean
from tests.support import PANEL, SIMULATED, any_weights, close, draw_from, quietly, seeds


@st.composite
def components(draw):
    sigma2 = 10.0 ** draw(st.integers(-8, 8))
    ratio = draw(st.sampled_from([0, *10.0 ** np.arange(-8, 7)]))
    return sp.ErrorComponents(draw(st.integers(1, 7)), draw(st.integers(1, 6)), ratio * sigma2, sigma2)


def dense_parts(omega):
    """Ω by 3.3, the projection on unit means, and the identity."""
    ones, identity = np.kron(np.ones((omega.periods,) * 2), np.eye(omega.units)), np.eye(omega.units * omega.periods)
    return omega.sigma2_mu * ones + omega.sigma2_eps * identity, ones / omega.periods, identity


def alike(ours, expected):
    assert np.abs(ours - expected).max() <= 1e-7 * np.abs(expected).max()


@given(components())
def test_product_by_3_3_3_4_and_3_6(omega):
    dense, between, identity = dense_parts(omega)
    alike(omega @ identity, dense)
    alike(omega.between_variance * between + omega.sigma2_eps * (identity - between), dense)


@given(components())
def test_inverse_by_3_5_3_7_3_10_and_3_11(omega):
    dense, between, identity = dense_parts(omega)
    inverse = np.linalg.inv(dense)
    alike(omega.solve(identity), inverse)
    alike(between / omega.between_variance + (identity - between) / omega.sigma2_eps, inverse)
    alike((omega.theta**2 * between + identity - between) / omega.sigma2_eps, inverse)
    root = quasi_demean(identity.reshape(omega.periods, omega.units, -1), omega.theta).reshape(identity.shape)
    alike(root @ root / omega.sigma2_eps, inverse)
    alike(omega.whiten(omega.whiten(identity)), inverse)


@given(components())
def test_determinant_by_3_8_and_3_9(omega):
    expected = np.linalg.slogdet(dense_parts(omega)[0]).logabsdet
    close(omega.logdet(), expected, 1e-6)
    close(omega.units * (omega.periods * np.log(omega.sigma2_eps) - 2 * np.log(omega.theta)), expected, 1e-6)


@given(any_weights(12), st.integers(1, 5))
def test_stacking_periods_multiplies_the_logdet(w, periods):
    rho = 0.7 * w.interval[1]
    close(
        periods * w.jacobian().survey()(rho),
        np.linalg.slogdet(np.kron(np.eye(periods), np.eye(w.n) - rho * w.to_dense())).logabsdet,
    )


@quietly
@given(any_weights(15), seeds, st.sampled_from(["baltagi", "kkp"]))
def test_concentrated_likelihood_is_the_normal_density(w, seed, form):
    data = draw_from(w, seed, 0.3, 0.3, periods=3)
    fit = sp.sac(
        SIMULATED,
        data,
        w,
        **PANEL,
        effects="random",
        error_form=form,
        islands="allow",
        fixed={"rho": 0.2 * w.interval[1]},
    )
    lag, error = (np.eye(w.n) - value * w.to_dense() for value in (fit.rho, fit.lam))
    noise = np.linalg.inv(error.T @ error)
    effects = fit.statistics["sigma2_mu"] * (noise if form == "kkp" else np.eye(w.n))
    spread = np.kron(np.eye(3), np.linalg.inv(lag))
    covariance = spread @ (np.kron(np.ones((3, 3)), effects) + np.kron(np.eye(3), fit.sigma2 * noise)) @ spread.T
    mean = spread @ np.column_stack([np.ones(45), data["x1"], data["x2"]]) @ fit.beta
    close(fit.llf, stats.multivariate_normal(mean, covariance).logpdf(data["y"]))


@pytest.mark.parametrize("arguments", [(0, 2, 1, 1), (2, 2, -1, 1), (2, 2, 1, 0), (2.5, 2, 1, 1)])
def test_impossible_components_are_refused(arguments):
    with pytest.raises(sp.OptionError):
        sp.ErrorComponents(*arguments)
