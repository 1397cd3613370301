"""The samples, tests and intervals of benchmarks.calibration. Each group shares its fits."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

import spreplicate as sp

FORMULA, STRENGTH, LEVEL, Z = "y ~ x1 + x2", 0.4, 0.05, 1.959964
# Notes that every such result carries, and that warn of nothing
NEUTRAL = (
    "Alternative:",
    "It depends on the order",
    "σ²_μ = 0 is on the boundary, so the p-value is that",
    "The p-value is",
)

Outcomes = Iterator[tuple[str, bool, bool]]


@cache
def _weights(units: int, kind: str) -> sp.Weights:
    points = np.random.default_rng(units).uniform(size=(units, 2))
    return sp.knn_weights(points, 4, symmetric=True) if kind == "sparse" else sp.distance_weights(points, 2, power=1)


@cache
def _inverse(w: sp.Weights, value: float) -> np.ndarray:
    return np.linalg.inv(np.eye(w.n) - value * w.to_dense())


@dataclass(frozen=True)
class Setting:
    effects: str
    periods: int
    units: int
    weights: str

    @property
    def w(self) -> sp.Weights:
        return _weights(self.units, self.weights)

    @property
    def is_fixed(self) -> bool:
        return self.effects in ("unit", "time", "twoway")

    def sample(self, generator: Any, rho: float = 0, lam: float = 0, *, with_effects: bool = True) -> pd.DataFrame:
        """Slopes of 1 and normal errors. x1 has a pattern in space, and x2 differs between units throughout."""
        shape = (self.periods, self.units)
        x1 = generator.standard_normal(shape) @ _inverse(self.w, STRENGTH).T
        x2 = generator.standard_normal(shape) + generator.standard_normal(self.units) * (self.periods > 1)
        mean = 1 + x1 + x2
        if with_effects and self.effects in ("unit", "twoway", "random"):
            mean += generator.standard_normal(self.units)
        if with_effects and self.effects in ("time", "twoway"):
            mean += generator.standard_normal((self.periods, 1))
        y, y2 = (
            (mean + generator.standard_normal(shape) @ _inverse(self.w, lam).T) @ _inverse(self.w, rho).T for _ in "12"
        )
        columns = {"y": y, "y2": y2, "x1": x1, "x2": x2, "period": np.indices(shape)[0]}
        return pd.DataFrame({name: values.ravel() for name, values in columns.items()})

    def fit(self, estimator: Any, data: pd.DataFrame, formula: Any = FORMULA, **options: Any) -> Any:
        panel = {"time": "period", "effects": self.effects} if self.periods > 1 else {}
        return estimator(formula, data, self.w, **panel | options)


def tested(tests: Mapping[str, sp.TestResult], label: str = "{}") -> Outcomes:
    for name, test in tests.items():
        if not np.isnan(test.pvalue):
            yield label.format(name), test.pvalue <= LEVEL, any(not note.startswith(NEUTRAL) for note in test.notes)


def covered(label: str, limits: pd.DataFrame, truth: Mapping[Any, float]) -> Outcomes:
    for term, value in truth.items():
        lower, upper = limits.loc[term]
        if not np.isnan(lower):
            name = term[1] if isinstance(term, tuple) else term
            yield f"{label}, interval of {name}", lower <= value <= upper, "notes" in limits.attrs


def impacts_covered(label: str, fit: sp.Fit, setting: Setting, **options: Any) -> Outcomes:
    table, inverse = fit.impacts(**options), _inverse(setting.w, STRENGTH)
    direct, total = np.trace(inverse) / setting.units, inverse.sum() / setting.units
    for kind, value in (("direct", direct), ("indirect", total - direct), ("total", total)):
        row = table.loc["x1"]
        margin = Z * row[f"{kind}_se"]
        lower, upper = row.get(f"{kind}_lower", row[kind] - margin), row.get(f"{kind}_upper", row[kind] + margin)
        yield f"{label}, interval of the {kind} impact", lower <= value <= upper, "notes" in table.attrs


def least_squares(setting: Setting, generator: Any) -> Outcomes:
    data = setting.sample(generator)
    fit = setting.fit(sp.ols, data)
    yield from covered("ols", fit.conf_int(), {"x1": 1})
    checks = (sp.breusch_pagan, sp.durbin_watson, sp.kolmogorov_smirnov, sp.lilliefors, sp.shapiro_wilk)
    yield from tested({check.__name__: check(fit) for check in checks})
    yield from tested(setting.fit(sp.ols, data.assign(y=data["y"] - data["x1"] - data["x2"])).tests, "ols, {}")
    if setting.effects != "random":
        yield from tested({"moran, residuals": sp.moran(fit), **sp.lm_tests(fit)})
        yield from tested(sp.lm_tests(fit, corrected=True), "{}, corrected=True")
    if setting.periods == 1:
        yield from tested({"moran, variable": sp.moran(data["x2"], setting.w)})


def no_dependence(setting: Setting, generator: Any) -> Outcomes:
    data = setting.sample(generator)
    for estimator in (sp.sar, sp.sem):
        yield from tested(setting.fit(estimator, data).tests, estimator.__name__ + ", {}")


def lag(setting: Setting, generator: Any) -> Outcomes:
    data, truth = setting.sample(generator, rho=STRENGTH), {"x1": 1, "rho": STRENGTH}
    fit, durbin = setting.fit(sp.sar, data), setting.fit(sp.sdm, data)
    yield from covered("sar", fit.conf_int(), truth)
    yield from impacts_covered("sar", fit, setting)
    yield from covered("sdm", durbin.conf_int(), {"lag.x1": 0, "rho": STRENGTH})
    yield from impacts_covered("sdm", durbin, setting)
    yield from tested({"lr_test, sar in sdm": sp.lr_test(fit, durbin)})
    if setting.is_fixed:
        yield from covered("sar, lee_yu=True", setting.fit(sp.sar, data, lee_yu=True).conf_int(), truth)


def error(setting: Setting, generator: Any) -> Outcomes:
    data, truth = setting.sample(generator, lam=STRENGTH), {"x1": 1, "lambda": STRENGTH}
    yield from covered("sem", setting.fit(sp.sem, data).conf_int(), truth)
    if setting.is_fixed:
        yield from covered("sem, lee_yu=True", setting.fit(sp.sem, data, lee_yu=True).conf_int(), truth)


def lag_and_error(setting: Setting, generator: Any) -> Outcomes:
    fit = setting.fit(sp.sac, setting.sample(generator, STRENGTH, STRENGTH))
    yield from covered("sac", fit.conf_int(), {"rho": STRENGTH, "lambda": STRENGTH})


def effects(setting: Setting, generator: Any) -> Outcomes:
    if setting.periods == 1:
        return
    plain, spatial = (setting.sample(generator, rho, with_effects=False) for rho in (0, STRENGTH))
    if setting.effects == "pooled":
        yield from tested(sp.bsk_tests(setting.fit(sp.ols, plain)), "bsk_tests, {}")
        return
    fit = setting.fit(sp.sar, spatial)
    tests = {"ols": sp.effects_test(setting.fit(sp.ols, plain, method="ml")), "sar": sp.effects_test(fit)}
    if setting.is_fixed:
        tests['sar, method="f"'] = sp.effects_test(fit, method="f")
    yield from tested(tests, "effects_test, {}")


def hausman(setting: Setting, generator: Any) -> Outcomes:
    if setting.effects != "random":
        return
    for estimator, rho, variants in ((sp.ols, 0, [{}]), (sp.sar, STRENGTH, [{}, {"lee_yu": True}])):
        random = setting.fit(estimator, data := setting.sample(generator, rho))
        for options in variants:
            test = sp.hausman(setting.fit(estimator, data, effects="unit", **options), random)
            yield from tested({f"hausman, {estimator.__name__}" + ", lee_yu=True" * bool(options): test})
        test = sp.hausman(setting.fit(estimator, data, effects="unit"), random, method="mundlak")
        yield from tested({f'hausman, {estimator.__name__}, method="mundlak"': test})


def moments(setting: Setting, generator: Any) -> Outcomes:
    if setting.periods > 1:
        return
    data, truth = setting.sample(generator, rho=STRENGTH), {"x1": 1, "rho": STRENGTH}
    fit = setting.fit(sp.s2sls, data)
    yield from covered("s2sls", fit.conf_int(), truth)
    yield from tested({"sargan": sp.sargan(fit), "anselin_kelejian": sp.anselin_kelejian(fit)})
    yield from covered("robust", setting.fit(sp.robust, data).conf_int(), truth)
    yield from covered(
        "gs2sls", setting.fit(sp.gs2sls, setting.sample(generator, STRENGTH, STRENGTH)).conf_int(), truth
    )
    fit = setting.fit(sp.gm_error, setting.sample(generator, lam=STRENGTH))
    yield from covered("gm_error", fit.conf_int(), {"x1": 1, "lambda": STRENGTH})


def systems(setting: Setting, generator: Any) -> Outcomes:
    if setting.periods > 1:
        return
    formulas = [FORMULA, "y2 ~ x1 + x2"]
    fit = setting.fit(sp.sur, setting.sample(generator), formulas)
    yield from tested({**fit.tests, **sp.lm_tests(fit), **sp.marginal_lm_tests(fit)}, "sur, {}")
    for spatial, name in (("lag", "rho"), ("error", "lambda")):
        data = setting.sample(generator, *((STRENGTH, 0) if spatial == "lag" else (0, STRENGTH)))
        fit = setting.fit(sp.sur, data, formulas, spatial=spatial)
        yield from covered(f"sur, {spatial}", fit.conf_int(), {("y", "x1"): 1, ("y", name): STRENGTH})


def simulated_remedies(setting: Setting, generator: Any) -> Outcomes:
    """The options that notes point to, on the small designs where they are needed most."""
    if setting.units > 25 or setting.periods > 3 or setting.effects not in ("pooled", "twoway"):
        return
    seed = int(generator.integers(2**31))
    fit = setting.fit(sp.sem, setting.sample(generator, lam=STRENGTH))
    limits = sp.bootstrap(fit, reps=199, seed=seed).conf_int(method="studentised")
    yield from covered("sem, bootstrap", limits, {"lambda": STRENGTH})
    fit = setting.fit(sp.sar, setting.sample(generator, rho=STRENGTH, with_effects=False))
    if setting.is_fixed:
        yield from tested({"effects_test, sar, draws=19": sp.effects_test(fit, draws=19, seed=seed)})
    else:
        yield from impacts_covered("sar, draws=1000", fit, setting, draws=1000, seed=seed)


GROUPS = {
    group.__name__: group
    for group in (
        least_squares,
        no_dependence,
        lag,
        error,
        lag_and_error,
        effects,
        hausman,
        moments,
        systems,
        simulated_remedies,
    )
}
