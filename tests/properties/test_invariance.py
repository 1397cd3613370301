import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.linalg import block_diag

import spreplicate as sp
from spreplicate.numerics.moments import MomentEquations, QuadraticMoments
from spreplicate.numerics.system import block_gram, gaussian_loglik
from tests.support import SIMULATED, any_weights, close, draw_from, quietly, random_weights, seeds

pytestmark = quietly
ESTIMATORS = ["ols", "slx", "sar", "sdm", "sem", "sdem", "sac", "s2sls", "gs2sls", "gm_error", "robust"]
ALLOW = {"islands": "allow"}


@pytest.mark.parametrize("estimator", ESTIMATORS)
@settings(max_examples=5)
@given(seeds)
def test_row_order_labels_and_units_change_nothing(estimator, seed):
    w, fit = random_weights(seed, 60), getattr(sp, estimator)
    data, order = draw_from(w, seed, 0.3, 0.2), np.random.default_rng(seed).permutation(60)
    base = fit(SIMULATED, data, w, id="unit")
    renamed = sp.Weights.from_matrix(w.sparse, [f"u{unit}" for unit in w.ids]).take(order[::-1])
    moved = fit(SIMULATED, data.assign(unit="u" + data["unit"].astype(str)).iloc[order], renamed, id="unit")
    close(moved.params, base.params, 1e-6)
    assert list(moved.resid.index) == list(order)
    close(moved.resid.sort_index(), base.resid, 1e-5)
    scaled = fit(SIMULATED, data.assign(x1=data["x1"] * 1e8, y=data["y"] * 1e6), w, id="unit")
    close([scaled.rho, scaled.lam, *scaled.tvalues], [base.rho, base.lam, *base.tvalues], 1e-5)


@given(any_weights(), seeds)
def test_nested_models_agree_at_the_boundary(w, seed):
    data = draw_from(w, seed)
    pairs = [
        ("sar", {"rho": 0}, "ols"),
        ("sem", {"lambda": 0}, "ols"),
        ("sac", {"lambda": 0}, "sar"),
        ("sac", {"rho": 0}, "sem"),
    ]
    for large, fixed, small in pairs:
        held, plain = (
            getattr(sp, large)(SIMULATED, data, w, fixed=fixed, **ALLOW),
            getattr(sp, small)(SIMULATED, data, w, **ALLOW),
        )
        close([*held.params[plain.terms], held.llf, held.aic], [*plain.params, plain.llf, plain.aic], 1e-6)
    iv = {"lag_intercept": True, **ALLOW}
    held, plain = sp.gs2sls(SIMULATED, data, w, fixed={"lambda": 0}, **iv), sp.s2sls(SIMULATED, data, w, **iv)
    close([*held.params[:-1], *held.bse[:-1]], [*plain.params, *plain.bse])


@given(any_weights(20), seeds)
def test_no_grid_point_beats_the_maximum(w, seed):
    data = draw_from(w, seed, 0.6, -0.5)
    best = sp.sac(SIMULATED, data, w, **ALLOW).llf
    assert all(
        sp.sac(SIMULATED, data, w, fixed={"lambda": lam}, **ALLOW).llf <= best + 1e-8
        for lam in np.linspace(*w.interval, 13)[1:-1]
    )


@given(
    any_weights(),
    seeds,
    st.booleans(),
    st.sampled_from([["x1"], ["x1", "x2"]]),
    st.sampled_from(["sdm", "slx", "sdem"]),
)
def test_impacts_average_the_dense_derivative_matrix(w, seed, intercept, lagged, estimator):
    fit = getattr(sp, estimator)(SIMULATED + " - 1" * (not intercept), draw_from(w, seed), w, durbin=lagged, **ALLOW)
    dense = w.to_dense()
    for term, row in fit.impacts().iterrows():
        derivative = np.linalg.solve(
            np.eye(w.n) - fit.rho * dense, fit.params[term] * np.eye(w.n) + fit.params.get(f"lag.{term}", 0) * dense
        )
        direct, total = np.trace(derivative) / w.n, derivative.sum() / w.n
        close(row[["direct", "indirect", "total"]], [direct, total - direct, total])


@given(seeds)
def test_moment_conditions_vanish_in_expectation_at_the_truth(seed):
    # Summing over the columns of a square root of u's covariance takes the expectation exactly.
    w, lam = random_weights(seed, kind="asymmetric"), 0.4
    root = np.linalg.inv(np.eye(w.n) - lam * w.to_dense())
    equations = [MomentEquations.of(column, w.sparse) for column in root.T * np.sqrt(w.n)]
    close(np.mean([item.matrix @ [lam, lam**2, 1] - item.vector for item in equations], axis=0), 0, 1e-9)
    uneven = root * np.random.default_rng(seed).uniform(0.2, 3, w.n)
    close(sum(QuadraticMoments(w.sparse).polynomials(column) @ [1, lam, lam**2] for column in uneven.T), 0, 1e-9)


@settings(max_examples=10)
@given(seeds, st.sampled_from(["bisquare", "huber"]))
def test_robust_fit_is_equivariant_and_tends_to_least_squares(seed, psi):
    w = random_weights(seed, 80)
    data, options = draw_from(w, seed), {"model": "slx", "psi": psi}
    shifted = sp.robust(SIMULATED, data.assign(y=-3 * data["y"] + 2 * data["x1"] + 5), w, **options)
    close(shifted.params, -3 * sp.robust(SIMULATED, data, w, **options).params + [5, 2, 0, 0, 0], 1e-6)
    close(sp.robust(SIMULATED, data, w, c=1e6, **options).params, sp.slx(SIMULATED, data, w).params, 1e-6)
    close(sp.robust(SIMULATED, data, w, c=1e6, psi=psi, rho="robust").params, sp.sar(SIMULATED, data, w).params, 1e-6)


@pytest.mark.parametrize("model", ["slx", "sar", "sdm"])
def test_gross_outliers_move_a_robust_fit_less_than_a_standard_error(model):
    w = sp.grid_weights(20, 20, "rook")
    clean = draw_from(w, 3, 0 if model == "slx" else 0.5)
    dirty = clean.assign(y=clean["y"] + 50 * (np.random.default_rng(1).permutation(400) < 20))
    before, after = (sp.robust(SIMULATED, data, w, model=model, rho="robust") for data in (clean, dirty))
    assert ((after.params - before.params).abs() < before.bse).all()
    assert set(clean["unit"][dirty["y"] != clean["y"]]) <= set(after.zero_weight_units)
    assert ((getattr(sp, model)(SIMULATED, dirty, w).params - before.params).abs() > 5 * before.bse).any()


@settings(max_examples=10)
@given(any_weights(40), seeds, st.sampled_from([("lag", "sar"), ("error", "sem"), ("both", "sac")]))
def test_one_equation_is_the_single_fit_and_order_is_irrelevant(w, seed, kinds):
    data = draw_from(w, seed, 0.3, 0.2, responses=2)
    alone, single = (
        sp.sur([SIMULATED], data, w, spatial=kinds[0], **ALLOW),
        getattr(sp, kinds[1])(SIMULATED, data, w, **ALLOW),
    )
    close([*alone.params, *alone.bse, alone.llf], [*single.params, *single.bse, single.llf], 1e-5)
    forward, backward = (sp.sur([SIMULATED, "y2 ~ x1"][::step], data, w, spatial=kinds[0], **ALLOW) for step in (1, -1))
    close(
        pd.concat([backward.params, backward.bse], axis=1).loc[forward.terms],
        pd.concat([forward.params, forward.bse], axis=1),
        1e-5,
    )
    ours, expected = (
        sp.lm_tests(fit) for fit in (sp.sur([SIMULATED], data, w, **ALLOW), sp.ols(SIMULATED, data, w, **ALLOW))
    )
    close([test.statistic for test in ours.values()], [test.statistic for test in expected.values()], 1e-6)


@given(seeds, st.sampled_from(["ml", "fgls"]))
def test_identical_regressors_give_least_squares(seed, method):
    data, formulas = draw_from(random_weights(seed), seed, responses=2), [SIMULATED, "y2 ~ x1 + x2"]
    close(
        sp.sur(formulas, data, method=method).params,
        np.concatenate([sp.ols(formula, data).params for formula in formulas]),
    )


@given(seeds, st.integers(1, 4))
def test_blocks_give_the_inverse_and_determinant_of_sigma_kronecker_identity(seed, size):
    generator = np.random.default_rng(seed)
    errors, blocks = generator.standard_normal((9, size)), [generator.standard_normal((9, 2)) for _ in range(size)]
    sigma = errors.T @ errors / 9
    whole, x, stacked = np.kron(sigma, np.eye(9)), block_diag(*blocks), errors.T.ravel()
    close(
        block_gram(np.hstack(blocks), np.repeat(range(size), 2), np.linalg.inv(sigma)), x.T @ np.linalg.solve(whole, x)
    )
    close(
        -2 * gaussian_loglik(sigma, 9),
        np.linalg.slogdet(2 * np.pi * whole).logabsdet + stacked @ np.linalg.solve(whole, stacked),
    )
