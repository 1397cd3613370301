"""Our answer to each case, under the names that its R suite uses. There is one function for each suite."""

from functools import cache

import numpy as np
import pandas as pd

import spreplicate as sp
from r_reference.cases import ROOT
from spreplicate.diagnostics import residuals
from spreplicate.diagnostics.specification import spatial_hausman

HELD_OUT = [2, 9, 10, 19, 29]


@cache
def _weights(file, style):
    return sp.read_weights(ROOT / file, style, values="given")


@cache
def _table(file):
    return sp.read_table(ROOT / file)


class Inputs:
    def __init__(self, case):
        spec = case.spec
        self.estimator, self.options, self.about = spec["estimator"], dict(spec["options"]), spec.get("data", {})
        self.w, self.m = (
            _weights(spec[role]["file"], spec[role]["style"]) if role in spec else None for role in ("weights", "m")
        )
        self.formula = self.options.pop("formula", self.about.get("formula"))
        self.rows = {key: self.about[key] for key in ("id", "time") if key in self.about} | {"islands": "allow"}
        self.draws = np.loadtxt(ROOT / spec["draws"], dtype=int).reshape(19, 4, -1) if "draws" in spec else None

    @property
    def table(self):
        """In the weights' order, as in R, so that residuals can be compared by position."""
        table = _table(self.about["file"])
        order = {unit: i for i, unit in enumerate(self.w.ids)}
        position = table[self.about["id"]].astype(str).str.replace(" ", "_").map(order)
        return table.iloc[np.lexsort([position, table[self.about["time"]]] if "time" in self.about else [position])]

    def fit(self, estimator=None, table=None, **options):
        options = {
            **self.rows,
            **({"m": self.m} if self.m and not estimator else {}),
            **(options if estimator else {**self.options, **options}),
        }
        return getattr(sp, estimator or self.estimator)(
            self.formula, self.table if table is None else table, self.w, **options
        )

    def sur(self, **options):
        return sp.sur(self.about["formulas"], self.table, self.w, m=self.m, **self.rows, **options)


def named(series):
    return series.dropna().to_dict()


def outcome(test):
    return {"statistic": test.statistic, "pvalue": test.pvalue}


def estimates(fit):
    return {"params": named(fit.params), "bse": named(fit.bse), "llf": fit.llf, "sigma2": fit.sigma2}


def weights(given):
    w = given.w.with_style(given.options["style"])
    if given.w.source.endswith(".gwt"):
        w = w.subset(range(1, 61))
    return {
        "constants": {"S0": w.s0, "S1": w.s1, "S2": w.s2},
        "lag": (w.sparse @ np.sqrt(np.arange(1, w.n + 1)))[:8],
        "interval": w.interval,
        "counts": {"links": w.links, "islands": len(w.islands), "components": w.components.nunique()},
    }


def builders(given):
    source = {"grid_weights": (), "higher_order": (given.w,)}.get(given.estimator)
    if source is None:
        file = given.about["file"]
        source = (ROOT / file,) if file.endswith(".geojson") else (_table(file)[["x", "y"]],)
    matrix = getattr(sp, given.estimator)(*source, **given.options).with_style("raw").to_dense()
    return {"links": [0, *(np.flatnonzero(matrix) + 1)], "lag": matrix @ np.arange(1, len(matrix) + 1)}


def likelihood(given, **held):
    fit = given.fit(**held)
    impacts = fit.impacts()
    kinds = ("direct", "indirect", "total")
    return {
        **estimates(fit),
        **{key: test.statistic for key, test in fit.tests.items()},
        "aic": fit.aic,
        "bic": fit.bic,
        "resid": fit.resid[:5],
        "r2": [fit.statistics[key] for key in ("r2", "adj_r2") if key in fit.statistics],
        "impacts": {f"{term} {kind}": row[kind] for term, row in impacts.iterrows() for kind in kinds},
        "impacts_se": {f"{term} {kind}": row[f"{kind}_se"] for term, row in impacts.iterrows() for kind in kinds},
        "spatialreg_impacts": impacts[list(kinds)].to_numpy().T.ravel(),
        "breusch_pagan": sp.breusch_pagan(fit).statistic,
    }


def inference(given):
    fit = given.fit()
    answers = {"params": named(fit.params), "bse": named(fit.bse)}
    if given.options.get("vcov") == "observed":
        return {"dense_observed_se": {**answers["bse"], "sigma2": fit.statistics["sigma2_se"]}}
    if given.estimator == "ols":
        return answers | {
            "white": outcome(residuals.white(fit)) if not given.options else None,
            "dense_jarque_bera": residuals.jarque_bera(fit).statistic,
            "condition_number": residuals.condition_number(fit),
        }
    if given.estimator == "sar":
        runs = [fit.impacts(draws=3000, seed=seed)[["direct_se", "indirect_se", "total_se"]] for seed in range(15)]
        errors = np.median(runs, axis=0)
        return answers | {"lm_residual": fit.tests["lm_residual"].statistic, "simulated_se": errors.T.ravel()}
    return answers | {"hausman": spatial_hausman(fit).statistic if given.estimator == "sem" else None}


def prediction(given):
    whole, table = given.fit(), given.table
    new = table.iloc[HELD_OUT]
    part = given.fit(table=table.drop(new.index), missing="drop")
    inside = {f"predict_{kind}": whole.predict(kind=kind)[:8] for kind in ("fitted", "trend", "reduced", "best")}
    return inside | {f"new_{kind}": part.predict(new, given.w, kind=kind) for kind in ("trend", "reduced", "best")}


def diagnostics(given):
    fit = given.fit()
    y = (fit.fittedvalues + fit.resid).to_numpy()
    smaller = sp.ols(given.formula.rpartition("+")[0], given.table, given.w, **given.rows)
    scatter = sp.moran_scatter(y, given.w, islands="allow")
    morans = {
        "moran_randomisation": sp.moran(y, given.w, islands="allow"),
        "moran_normality": sp.moran(y, given.w, islands="allow", method="normality", alternative="two-sided"),
        "moran_residuals": sp.moran(fit),
    }
    plain = ("breusch_pagan", "durbin_watson", "kolmogorov_smirnov", "lilliefors", "shapiro_wilk")
    return {
        **{key: outcome(test) for key, test in sp.lm_tests(fit).items()},
        **{
            key: {**outcome(test), "expectation": test.expectation, "variance": test.variance}
            for key, test in morans.items()
        },
        **{key: outcome(getattr(sp, key)(fit)) for key in plain},
        "moran_permutation": sp.moran(fit, method="permutation", reps=19999).pvalue,
        "influential": [0, *(np.flatnonzero(scatter["influential"]) + 1)],
        "scatter_lag": scatter["lag"][:8],
        "lr_test": outcome(sp.lr_test(given.fit("sar"), fit)),
        "f_test": outcome(sp.f_test(fit, smaller)),
        "breusch_pagan_plain": outcome(sp.breusch_pagan(fit, studentised=False)),
        "vif": named(sp.vif(fit)),
    }


def instrumental(given):
    values = estimates(given.fit())
    values["bse"].pop("lambda", None)
    return values


def heteroskedastic(given):
    return estimates(given.fit())


def two_step(given):
    return estimates(given.fit())


def endogenous(given):
    fit = given.fit()
    return {
        **estimates(fit),
        "first_stage": {name: test.statistic for name, test in sp.first_stage(fit).items()},
        "sargan": outcome(sp.sargan(fit)),
        "dense_anselin_kelejian": sp.anselin_kelejian(fit).statistic,
        "dense_linear_moments": given.fit("gs2sls", moments="linear", lag_intercept=True, **given.options).lam,
    }


def robust(given):
    fit = given.fit(vcov="conditional")
    bse = named(fit.bse.drop("rho", errors="ignore"))
    return {
        "params": named(fit.params),
        "bse": bse,
        "scale": fit.statistics["scale"],
        "unit_weights": fit.unit_weights[:8],
    }


def panel_plain(given):
    fit = given.fit()
    values = estimates(fit)
    if fit.effects == "random":
        return values | {
            "components": [fit.statistics["sigma2_eps"], fit.statistics["sigma2_mu"]],
            "random_effects": fit.random_effects[:5],
            "hausman": outcome(sp.hausman(given.fit(effects="unit", method="swar"), fit)),
        }
    if fit.effects == "pooled":
        return values
    return values | {
        "r2_within": fit.statistics["r2_within"],
        "effects_test": outcome(sp.effects_test(fit)),
        "levels": fit.fixed_effects()[["level", "level_se"]][1:4].to_numpy().T.ravel(),
        "durbin_watson_within": sp.durbin_watson(fit).statistic,
    }


def panel_splm(given, **held):
    by_curvature = given.options["effects"] in ("pooled", "random") and given.estimator != "ols"
    conventions = {"vcov": "conditional"} if by_curvature else {}
    if given.options["effects"] in ("time", "twoway"):
        conventions["demean_first"] = True
    fit = given.fit(**conventions, **held)
    values = estimates(fit)
    if fit.effects in ("pooled", "random"):
        values["curvature_se"] = {name: values["bse"].pop(name) for name in ("rho", "lambda") if name in fit.terms}
    if fit.effects == "random":
        values["params"]["phi"], values["curvature_se"]["phi"] = fit.statistics["phi"], fit.statistics["phi_se"]
    if fit.effects == "unit":
        values["fixed_effects"] = fit.fixed_effects()["effect"][:6]
    return values


def panel_tests(given):
    if given.estimator == "lm_tests":
        return {key: outcome(test) for key, test in sp.lm_tests(given.fit("ols", **given.options)).items()}
    if given.estimator == "bsk_tests":
        return {key: test.statistic for key, test in sp.bsk_tests(given.fit("ols")).items()}
    fixed = given.fit(given.options["model"], effects="unit")
    return {
        "hausman": sp.hausman(fixed, given.fit(given.options["model"], effects="random", vcov="conditional")).statistic
    }


def panel_dense(given):
    table, time = given.table, given.about["time"]
    table = table[table[time] < table[time].min() + 3]
    baltagi = given.options["effects"] == "random" and given.estimator != "sar" and "error_form" not in given.options
    fit = given.fit(table=table, **({} if baltagi else {"vcov": "information"}))
    if fit.effects == "random":
        default = given.fit(table=table)
        curvature = named(default.bse.filter(["rho", "lambda"])) | {
            "log_phi": default.statistics["phi_se"] / default.statistics["phi"]
        }
        return estimates(fit) | {"random_effects": fit.random_effects[:5], "curvature_se": curvature}
    plain = given.fit("ols", table, effects=fit.effects)
    effects, moran, corrected = fit.fixed_effects()[1:4], sp.moran(plain), sp.lm_tests(plain, corrected=True)
    extra = {"level": effects["level"], "level_se": effects["level_se"]}
    extra["lm_corrected"] = {key: corrected[key].statistic for key in ("lm_lag", "lm_error")}
    return estimates(fit) | extra | {"spdep_moran": [moran.statistic, moran.expectation, moran.variance]}


def bootstrap(given):
    options = given.options
    scheme, effects = options.get("scheme", "residual"), {"effects": options.get("effects", "pooled")}
    n = len(given.table)
    indices = given.draws[..., :n] % (2 if scheme == "wild" else n)
    if given.estimator == "bootstrap":
        lagged = [term.strip() for term in given.formula.partition("~")[2].split("+")]
        fit = given.fit(options["model"], **effects, durbin=lagged if options["model"] in ("sdm", "sdem") else False)
        result = sp.bootstrap(fit, reps=19, scheme=scheme, indices=indices[:, 0])
        return {"refits": result.draws.to_numpy().ravel(), "bootstrap_bse": result.bse.to_numpy()}
    tests = {
        method: sp.bootstrap_test(
            given.fit("ols", **effects),
            options["statistic"],
            method=method,
            reps=19,
            inner_reps=3,
            scheme=scheme,
            indices=indices[:, :levels],
        )
        for method, levels in (("single", 1), ("fast_double", 2), ("double", 4))
    }
    pvalues = {method: test.pvalue for method, test in tests.items()}
    return {"draws": tests["single"].draws, "second_level": tests["fast_double"].second_level, "pvalues": pvalues}


bootstrap_panel = bootstrap


def system_values(fit):
    """R lists every β, then every rho, then every lambda."""
    order = np.argsort([{"rho": 1, "lambda": 2}.get(term, 0) for _, term in fit.terms], kind="stable")
    return {
        "coefficients": fit.params.to_numpy()[order],
        "errors": fit.bse.to_numpy()[order],
        "llf": fit.llf,
        "sigma": fit.sigma.to_numpy().ravel(),
        "r2": fit.rsquared.to_numpy(),
    }


def sur_plain(given):
    first, second = (formula.partition("~")[0].strip() for formula in given.about["formulas"][:2])
    restrictions = [({(first, "Intercept"): 1, (second, "Intercept"): -1}, 0)] if "restricted" in given.options else []
    return system_values(given.sur(method=given.options["method"], restrictions=restrictions))


def sur_dense(given):
    if given.estimator == "sur":
        return system_values(given.sur(**given.options))
    fit = given.sur()
    tests = {**sp.lm_tests(fit, at="ml"), **sp.marginal_lm_tests(fit), "diagonal": sp.contemporaneous_correlation(fit)}
    return {key: test.statistic for key, test in tests.items()}


def sur_spsur(given):
    if given.estimator == "sur":
        return system_values(given.sur(**given.options, divisor="n-1"))
    return {key: test.statistic for key, test in sp.lm_tests(given.sur()).items()}


def labelled(values):
    """Numbers by name, or by position where they have none, as in a fixture."""
    if isinstance(values, dict):
        return values
    return {
        str(i): value
        for i, value in enumerate(np.ravel(values.to_numpy() if isinstance(values, pd.Series) else values))
    }
