"""Bias and coverage of the less usual models, and the size of the further tests."""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from joblib import Parallel, delayed
from scipy.linalg import expm

import spreplicate as sp
from benchmarks.measure import show

SAMPLES, FORMULA, PANEL = 400, "y ~ x1 + x2", {"id": "unit", "time": "period"}
SECTION, UNITS = sp.grid_weights(15, 15, "rook"), sp.grid_weights(8, 8, "rook")
BURN_IN = 30
Generator = np.random.Generator


def _table(w: sp.Weights, **columns: np.ndarray) -> pd.DataFrame:
    """From (periods, units) arrays."""
    periods = len(columns["y"])
    labels = {"unit": np.tile(w.index, periods), "period": np.repeat(np.arange(periods), w.n)}
    return pd.DataFrame(labels | {name: values.ravel() for name, values in columns.items()})


def _spread(w: sp.Weights, strength: float, values: np.ndarray) -> np.ndarray:
    return np.linalg.solve(np.eye(w.n) - strength * w.to_dense(), values.T).T


def section(kind: str, generator: Generator) -> pd.DataFrame:
    x1, x2, noise = generator.standard_normal((3, 1, SECTION.n))
    trend, matrix, spreads = 1 + x1 + x2, SECTION.to_dense(), np.exp(x1 / 2)
    shocks = generator.standard_normal(SECTION.n // 3 + 1)[np.arange(SECTION.n) % (SECTION.n // 3)]
    responses = {
        "plain": lambda: trend + noise,
        "error": lambda: trend + _spread(SECTION, 0.5, noise),
        "lag": lambda: _spread(SECTION, 0.5, trend + noise),
        "car": lambda: trend + np.linalg.solve(np.linalg.cholesky(np.eye(SECTION.n) - 0.2 * (matrix > 0)).T, noise.T).T,
        "sma": lambda: trend + noise + 0.5 * noise @ matrix.T,
        "mess": lambda: (trend + noise) @ expm(0.5 * matrix).T,
        "unequal lag": lambda: _spread(SECTION, 0.5, trend + spreads * noise),
        "unequal error": lambda: trend + _spread(SECTION, 0.5, spreads * noise),
        "clustered lag": lambda: _spread(SECTION, 0.5, trend + noise + shocks),
    }
    place = np.arange(SECTION.n)[None]
    second = _spread(SECTION, 0.3, x2 + noise + generator.standard_normal(noise.shape))
    columns = {"x1": x1, "x2": x2, "y": responses[kind](), "y2": second, "precision": spreads**-2}
    return _table(SECTION, **columns, group=place % (SECTION.n // 3), half=place % 2)


def panel(
    generator: Generator, periods: int = 6, rho: float = 0, lam: float = 0, psi: float = 0, effects: float = 1
) -> pd.DataFrame:
    x1, x2, noise = generator.standard_normal((3, periods, UNITS.n))
    noise[0] /= np.sqrt(1 - psi**2)
    for period in range(1, periods):
        noise[period] += psi * noise[period - 1]
    errors = _spread(UNITS, lam, noise + effects * generator.standard_normal(UNITS.n))
    return _table(UNITS, x1=x1, x2=x2, y=_spread(UNITS, rho, 1 + x1 + x2 + errors))


def dynamic_panel(periods: int, generator: Generator) -> pd.DataFrame:
    x1, x2, noise = generator.standard_normal((3, BURN_IN + periods + 1, UNITS.n))
    y, effects, multiplier = np.zeros_like(x1), generator.standard_normal(UNITS.n), _spread(UNITS, 0.3, np.eye(UNITS.n))
    for t in range(1, len(y)):
        y[t] = (0.5 * y[t - 1] - 0.1 * (UNITS.sparse @ y[t - 1]) + x1[t] + x2[t] + effects + noise[t]) @ multiplier
    return _table(UNITS, x1=x1[BURN_IN:], x2=x2[BURN_IN:], y=y[BURN_IN:])


def unbalanced_panel(kind: str, generator: Generator) -> pd.DataFrame:
    """A fifth of the cells are absent at random. Both kinds of effects go with x1."""
    effects, parts = generator.standard_normal(UNITS.n), []
    for period in range(6):
        present = np.flatnonzero(generator.uniform(size=UNITS.n) > 0.2)
        w, (x1, x2, noise) = UNITS.take(present), generator.standard_normal((3, 1, len(present)))
        x1 = x1 + effects[present] + period / 3
        trend = x1 + x2 + effects[present] + period / 2 + 0.5 * (kind == "sdm") * (w.sparse @ x1[0])
        y = trend + _spread(w, 0.4, noise) if kind == "sem" else _spread(w, 0.4, trend + noise)
        parts.append(_table(w, x1=x1, x2=x2, y=y).assign(period=period))
    return pd.concat(parts, ignore_index=True)


def _on_section(estimator: Callable[..., Any], kind: str, **options: Any) -> Callable[[Generator], Any]:
    w = SECTION.with_style("B") if kind == "car" else SECTION
    return lambda generator: estimator(FORMULA, section(kind, generator), w, **options)


def _on_panel(estimator: Callable[..., Any], draw: Callable[..., Any], **options: Any) -> Callable[[Generator], Any]:
    return lambda generator: estimator(FORMULA, draw(generator), UNITS, **PANEL, **options)


def _unbalanced(kind: str, **options: Any) -> Callable[[Generator], Any]:
    options |= {"missing": "unbalanced", "islands": "allow", "effects": "twoway"}
    return _on_panel(getattr(sp, kind), partial(unbalanced_panel, kind), **options)


def _three_stage(generator: Generator) -> Any:
    fit = sp.sur([FORMULA, "y2 ~ x2"], section("lag", generator), SECTION, spatial="lag", method="3sls")
    return fit.equations["y"]


# Each estimate: the fit of a fresh sample, a term, and its true value
ESTIMATES: dict[str, tuple[Callable[[Generator], Any], str, float]] = {
    "CAR": (_on_section(sp.car, "car"), "lambda", 0.2),
    "SMA": (_on_section(sp.sma, "sma"), "lambda", 0.5),
    "MESS": (_on_section(sp.mess, "mess"), "alpha", -0.5),
    "3SLS": (_three_stage, "rho", 0.5),
    "SEM, case weights": (_on_section(sp.sem, "unequal error", case_weights="precision"), "x1", 1),
    "SAR, unequal variances, HC0": (_on_section(sp.sar, "unequal lag", vcov="HC0"), "x1", 1),
    "SAR, 75 clusters": (_on_section(sp.sar, "clustered lag", vcov="cluster", cluster="group"), "rho", 0.5),
    "FE SAR, serial errors, clustered": (
        _on_panel(sp.sar, partial(panel, periods=10, rho=0.4, psi=0.6), effects="unit", vcov="cluster"),
        "rho",
        0.4,
    ),
    "FE, Driscoll-Kraay, T = 40": (
        _on_panel(sp.ols, partial(panel, periods=40, lam=0.6), effects="unit", vcov="driscoll_kraay"),
        "x1",
        1,
    ),
    "FE 2SLS": (_on_panel(sp.s2sls, partial(panel, rho=0.4), effects="unit"), "rho", 0.4),
    "RE GS2SLS": (_on_panel(sp.gs2sls, partial(panel, rho=0.4, lam=0.3), effects="random"), "rho", 0.4),
    "RE SEM, serial": (
        _on_panel(sp.sem, partial(panel, lam=0.4, psi=0.5), effects="random", error_form="kkp", serial=True),
        "psi",
        0.5,
    ),
    "Dynamic, T = 20": (_on_panel(sp.dynamic, partial(dynamic_panel, 20)), "tau", 0.5),
    "Dynamic, T = 20, uncorrected": (
        _on_panel(sp.dynamic, partial(dynamic_panel, 20), bias_correction=False),
        "tau",
        0.5,
    ),
    "Dynamic, T = 5": (_on_panel(sp.dynamic, partial(dynamic_panel, 5)), "tau", 0.5),
    **{
        f"Unbalanced {kind.upper()}{', lee_yu' * lee_yu}": (
            _unbalanced(kind, lee_yu=lee_yu),
            "lambda" if kind == "sem" else "rho",
            0.4,
        )
        for kind in ("sar", "sem", "sdm")
        for lee_yu in (True, False)
    },
}


def _then(fit: Callable[[Generator], Any], test: Callable[[Any], Any], key: str = "") -> Callable[[Generator], Any]:
    return lambda generator: test(fit(generator))[key] if key else test(fit(generator))


def _of_columns(test: Callable[..., Any], count: int, generator: Generator) -> Any:
    return test(*generator.gamma(4, size=(count, SECTION.n)), SECTION, alternative="two-sided")


_PLAIN, _WITHIN = _on_section(sp.ols, "plain"), _on_panel(sp.ols, panel, effects="unit")
_POOLED = _on_panel(sp.ols, partial(panel, effects=0))
# Each test, on a fresh sample under its null
TESTS: dict[str, Callable[[Generator], Any]] = {
    **{test.__name__: _then(_PLAIN, test) for test in (sp.jarque_bera, sp.anderson_darling, sp.white, sp.reset)},
    **{key: _then(_PLAIN, sp.durbin_lm_tests, key) for key in ("lm_wx", "lm_durbin")},
    **{f"moran, {method}": _then(_PLAIN, partial(sp.moran, method=method)) for method in ("exact", "saddlepoint")},
    "common_factor": _then(_on_section(sp.sdm, "error"), sp.common_factor),
    "spatial_hausman": _then(_on_section(sp.sem, "error"), sp.spatial_hausman),
    "wald_wx": _then(_on_section(sp.sdm, "lag"), sp.joint_wald, "wald_wx"),
    "chow": _then(_on_section(sp.sar, "lag", regimes="half"), sp.chow, "chow"),
    **{test.__name__: _then(_WITHIN, test) for test in (sp.pesaran_cd, sp.wooldridge)},
    "rw_test": _then(_WITHIN, partial(sp.rw_test, reps=199)),
    "bsjk_joint": _then(_POOLED, partial(sp.bsjk_tests, conditional=False), "bsjk_joint"),
    **{test.__name__: partial(_of_columns, test, 1) for test in (sp.geary, sp.getis_ord)},
    **{test.__name__: partial(_of_columns, test, 2) for test in (sp.lee, sp.moran_bivariate)},
}


def bias_and_coverage(name: str, samples: int = SAMPLES) -> tuple[float, float, float]:
    """Also the spread of the estimates."""
    fit, term, truth = ESTIMATES[name]
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        fits = (fit(np.random.default_rng([seed, 16])) for seed in range(samples))
        estimates, errors = np.array([(own.params[term], own.bse[term]) for own in fits]).T
    return estimates.mean() - truth, np.mean(np.abs(estimates - truth) < 1.96 * errors), estimates.std()


def size(name: str, samples: int = 5 * SAMPLES) -> float:
    return np.mean([TESTS[name](np.random.default_rng([seed, 16])).pvalue <= 0.05 for seed in range(samples)])


def main() -> None:
    found = Parallel(n_jobs=-1)(delayed(bias_and_coverage)(name) for name in ESTIMATES)
    print(f"{SAMPLES} samples on rook grids: cross-sections of {SECTION.n} units, and panels of {UNITS.n}.")
    rows = [
        [name, f"{term} = {truth:g}", f"{bias:+.3f}", f"{spread:.3f}", f"{coverage:.1%}"]
        for (name, (_, term, truth)), (bias, coverage, spread) in zip(ESTIMATES.items(), found, strict=True)
    ]
    show(["Fit", "Truth", "Bias", "Spread", "Coverage of 95%"], rows, "llrrr")
    sizes = Parallel(n_jobs=-1)(delayed(size)(name) for name in TESTS)
    print(f"Rejections of a true null at 5%, in {5 * SAMPLES:,} samples.")
    show(["Test", "Size"], [[name, f"{own:.1%}"] for name, own in zip(TESTS, sizes, strict=True)])


if __name__ == "__main__":
    main()
