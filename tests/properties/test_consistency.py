"""On simulated data, errors shrink as 1/√n and intervals cover. Every simulation is seeded."""

from functools import cache

import numpy as np
import pytest

import spreplicate as sp
from benchmarks.measure import simulate
from tests.support import PANEL, SIMULATED, quietly

pytestmark = quietly
SAMPLES, LAG, ERROR, BOTH = 100, (0.4, 0), (0, 0.4), (0.4, 0.3)
MODELS = {
    "sar": (LAG, {}),
    "sdm": (LAG, {}),
    "sem": (ERROR, {}),
    "sdem": (ERROR, {}),
    "sac": (BOTH, {}),
    "s2sls": (LAG, {}),
    "gs2sls": (BOTH, {"moments": "heteroskedastic"}),
    "gs2sls nonlinear": (BOTH, {}),
    "gs2sls homoskedastic": (BOTH, {"moments": "homoskedastic"}),
    "gs2sls zero_diagonal": (
        BOTH,
        {"moments": "homoskedastic", "zero_diagonal": True, "lag_instruments": True, "covariance_at": "initial"},
    ),
    "gm_error": (ERROR, {}),
    "gm_error feasible": (ERROR, {"moments": "heteroskedastic", "filter_exogenous": True, "reweight": True}),
    "robust": (LAG, {}),
    "sur": (BOTH, {"spatial": "both"}),
    **{
        f"{name} {effects}": (truth, {**PANEL, "effects": effects, "lee_yu": effects != "random", "error_form": "kkp"})
        for name, truth in (("sar", LAG), ("sem", ERROR), ("sac", BOTH))
        for effects in ("unit", "twoway", "random")
    },
    "sar time": (LAG, {**PANEL, "effects": "time", "lee_yu": True}),
    "sem baltagi": (ERROR, {**PANEL, "effects": "random"}),
}


@cache
def grid(side):
    return sp.grid_weights(side, side, "rook")


@cache
def multiplier(side, strength):
    return np.linalg.inv(np.eye(side**2) - strength * grid(side).to_dense())


@cache
def regressors(side, periods, seed):
    """A table whose response is to be replaced, and the mean of that response. Every model draws the same ones."""
    data = simulate(grid(side), 0, periods=periods, seed=seed)
    return data, (1 + data["x1"] + data["x2"]).to_numpy().reshape(periods, -1).T


def sample(name, side, seed):
    (rho, lam), options = MODELS[name]
    data, mean = regressors(side, 3 if "time" in options else 1, seed)
    generator, shape, responses = np.random.default_rng([seed, 1]), mean.shape, {}
    common = generator.standard_normal(shape) * (name == "sur")
    for response in ("y", "y2")[: 1 + (name == "sur")]:
        # The instrumental-variable estimators get skewed errors.
        noise = generator.exponential(1, shape) - 1 if "2sls" in name else generator.standard_normal(shape) + common
        effects = generator.standard_normal((side**2, 1)) * (options.get("effects") in ("unit", "twoway", "random"))
        inside = "baltagi" not in name
        disturbances = multiplier(side, lam) @ (noise + inside * effects) + (not inside) * effects
        responses[response] = (multiplier(side, rho) @ (mean + disturbances)).T.ravel()
    return data.assign(**responses)


def errors_and_coverage(name, side):
    # With rho and lambda nearly collinear, SAC covers about 93% at this size, which takes more samples to tell from
    # 88%.
    samples = SAMPLES * (4 if name.startswith("sac") and side > 7 else 1)
    (rho, lam), options = MODELS[name]
    w, formula = grid(side), [SIMULATED, "y2 ~ x1 + x2"] if name == "sur" else SIMULATED
    fits = [getattr(sp, name.split()[0])(formula, sample(name, side, seed), w, **options) for seed in range(samples)]
    truth = {"x1": 1, "x2": 1, "rho": rho, "lambda": lam}
    terms = [term[-1] if isinstance(term, tuple) else term for term in fits[0].terms]
    kept = [term in truth for term in terms]
    gaps = np.array([fit.values[kept] - [truth[term] for term in terms if term in truth] for fit in fits])
    ratios = gaps / np.array([fit.bse[kept] for fit in fits])
    return np.sqrt(np.mean(gaps**2, axis=0)), np.mean(np.abs(ratios[:, np.isfinite(ratios[0])]) < 1.96, axis=0)


@pytest.mark.parametrize("name", MODELS)
def test_four_times_the_units_halve_the_error_and_intervals_cover(name):
    (small, _), (large, coverage) = errors_and_coverage(name, 7), errors_and_coverage(name, 14)
    assert np.all((small / large > 1.4) & (small / large < 3.2))
    # Three standard errors of a share of 95% in 100 samples
    assert np.all(coverage >= 0.88)


def test_least_squares_on_wy_stays_biased():
    def bias(side):
        w = sp.grid_weights(side, side, "rook")
        samples = (simulate(w, 0.4, seed=seed) for seed in range(SAMPLES))
        return (
            np.mean(
                [
                    sp.ols(f"{SIMULATED} + wy", data.assign(wy=w.sparse @ data["y"].to_numpy())).params["wy"]
                    for data in samples
                ]
            )
            - 0.4
        )

    assert bias(14) > 0.05 and bias(56) > 0.05


def test_the_systems_tests_have_their_size_and_some_power():
    def rejections(rho, lam, samples, side=20):
        # The robust lag test's noncentrality is about n / 12 here, so power near 1 takes some 400 units.
        w = sp.grid_weights(side, side, "rook")
        fits = (
            sp.sur([SIMULATED, "y2 ~ x1 + x2"], simulate(w, rho, lam, responses=2, seed=seed), w)
            for seed in range(samples)
        )
        return np.mean(
            [[test.pvalue < 0.05 for test in (sp.lm_tests(fit) | sp.marginal_lm_tests(fit)).values()] for fit in fits],
            axis=0,
        )

    assert np.all(np.abs(rejections(0, 0, 300, side=10) - 0.05) < 0.04)
    # The order is lag, error, robust lag, robust error, both, marginal lag, marginal error.
    assert np.all(rejections(0.5, 0, 20)[[0, 2, 4, 5]] > 0.8) and np.all(rejections(0, 0.6, 20)[[1, 3, 4, 6]] > 0.8)
