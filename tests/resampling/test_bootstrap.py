import joblib
import numpy as np
import pytest

import spreplicate as sp
from benchmarks.bootstrap_size import rejection_rates
from benchmarks.measure import simulate
from spreplicate.resampling import pvalues
from tests.support import CRIME, SMOKING, STATES, close, dense_limit, quietly


@pytest.mark.slow
def test_a_seed_gives_the_same_draws_on_any_workers(columbus):
    from distributed import Client, LocalCluster

    def draws(seed=1, **options):
        test = sp.bootstrap_test(sp.ols(CRIME, *columbus), "lm_lag", reps=600, seed=seed, **options)
        return np.column_stack(
            [
                test.draws,
                test.second_level,
                sp.bootstrap(sp.sar(CRIME, *columbus), reps=600, seed=seed, **options).draws,
            ]
        )

    alone = draws()
    close(draws(n_jobs=2), alone, 1e-12)
    cluster = LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},
    )
    with cluster, Client(cluster) as client, joblib.parallel_config(backend="dask"):
        close(draws(), alone, 1e-12)
        assert sum(client.run(lambda dask_worker: dask_worker.state.executed_count).values()) > 0
    assert not np.allclose(draws(seed=2), alone)


def test_the_fast_double_pvalue_by_hand_and_at_its_edges():
    first, second = np.arange(1.0, 11), np.arange(1.0, 11) - 2.5
    assert [pvalues.fast_double(observed, first, second) for observed in (7.5, 99, -99)] == [0.6, 0.3, 1]


def test_the_monte_carlo_error_describes_the_spread_over_seeds(columbus):
    fit = sp.ols(CRIME, *columbus)
    tests = [sp.bootstrap_test(fit, "robust_lm_error", reps=199, seed=seed) for seed in range(60)]
    assert np.std([test.pvalue for test in tests]) == pytest.approx(
        np.mean([test.mc_error for test in tests]), rel=0.35
    )


@pytest.mark.parametrize("method", ["single", "double", "fast_double"])
def test_a_two_sided_pvalue_doubles_the_smaller_tail(columbus, method):
    w = sp.grid_weights(7, 7)
    fit = sp.ols("y ~ x1 + x2", simulate(w, 0), w)
    upper, lower, both = (
        sp.bootstrap_test(fit, "moran", method=method, reps=199, inner_reps=49, seed=1, alternative=side).pvalue
        for side in ("greater", "less", "two-sided")
    )
    assert 0 < both == 2 * min(upper, lower) and upper + lower == pytest.approx(1, abs=0.05)


@pytest.mark.slow
def test_the_bootstrap_repairs_the_size_of_a_small_panel():
    asymptotic, single, fast_double, _ = rejection_rates("10 x 3", "normal", "lm_lag", 0, samples=500)
    assert asymptotic > 0.09 and abs(single - 0.05) < 0.03 and abs(fast_double - 0.05) < 0.03
    assert rejection_rates("49 x 5", "normal", "lm_lag", 0.4, samples=10).min() > 0.8


@pytest.mark.parametrize("estimator", [sp.sdm, sp.sdem])
@pytest.mark.parametrize("effects", ["unit", "twoway"])
def test_batched_refits_equal_fits_one_by_one(cigarettes, estimator, effects):
    fit = estimator(SMOKING, *cigarettes, **STATES, effects=effects, lee_yu=True, vcov="profile")
    batched = sp.bootstrap(fit, reps=4, seed=1)
    with dense_limit(10):
        single = sp.bootstrap(fit, reps=4, seed=1)
    close(batched.draws, single.draws, 1e-5)
    close([*batched.errors.ravel(), *batched.sample_errors], [*single.errors.ravel(), *fit.bse], 1e-3)


def test_in_a_large_sample_the_bootstrap_agrees_with_theory(capsys):
    w = sp.grid_weights(18, 18, "rook")
    fit = sp.sar("y ~ x1 + x2", simulate(w), w)
    result = sp.bootstrap(fit, seed=1, progress=True)
    assert "Bootstrap" in capsys.readouterr().err
    close(result.bse, fit.bse, 0.1)
    close(result.bias_corrected, 2 * fit.params - result.draws.mean())
    for method in ("percentile", "studentised"):
        assert ((result.conf_int(method=method) - fit.conf_int()).abs().max(axis=1) < 0.5 * fit.bse).all()


@quietly
def test_failed_and_boundary_replicates_are_counted():
    w = sp.grid_weights(4, 4)
    data = simulate(w)
    assert sp.bootstrap(sp.sar("y ~ 0 + x1", data.assign(y=data["y"] + 1e5), w), reps=20, seed=1).at_boundary > 0
    # A sample that repeats one residual is fitted perfectly.
    indices = np.random.default_rng(1).integers(0, 16, (20, 16))
    indices[:3] = 0
    assert sp.bootstrap_test(sp.ols("y ~ x1", data, w), "moran", method="single", reps=20, indices=indices).failed == 3
    assert sp.bootstrap(sp.sar("y ~ x1", data, w), reps=20, indices=indices).failed == 3
