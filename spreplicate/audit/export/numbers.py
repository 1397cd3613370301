"""R code for the numbers beyond a fit's estimates. Each is under the name that a claim gives it."""

from dataclasses import dataclass

from spreplicate.audit.compute.recipe import Reporting
from spreplicate.numerics.dependence import LM_STATISTICS
from spreplicate.rcode.fits import INDEX
from spreplicate.rcode.text import Code, call, literal
from spreplicate.results.impacts import KINDS

_SUMMARIES = {
    "min": "min({})", "q1": "quantile({}, 0.25)", "median": "median({})", "q3": "quantile({}, 0.75)",
    "max": "max({})", "mean": "mean({})", "sd": "sd({})", "count": "length({})",
    "var": "var({})", "sum": "sum({})", "range": "diff(range({}))", "iqr": "IQR({})",
    "mean_se": "sd({0}) / sqrt(length({0}))", "skewness": "mean(zscore({})^3)", "kurtosis": "mean(zscore({})^4)",
}  # fmt: skip
_OF_WEIGHTS = {
    **{name: f"spdep::spweights.constants(w, zero.policy = TRUE)${name.upper()}" for name in ("s0", "s1", "s2")},
    "units": "length(w$neighbours)",
    "links": "sum(spdep::card(w$neighbours))",
    "mean_links": "mean(spdep::card(w$neighbours))",
    "percent_links": "100 * mean(spdep::card(w$neighbours)) / length(w$neighbours)",
}
_OF_A_SAMPLE = {
    "shapiro_wilk": "shapiro.test({0})",
    "ks": 'ks.test({0}, "pnorm", mean({0}), sd({0}))',
    "anderson_darling": "nortest::ad.test({0})",
    "jarque_bera": "tseries::jarque.bera.test({0})",
}
_MEAN_ERRORS = {
    "rmse": "sqrt(mean(residuals(fit)^2))",
    "mae": "mean(abs(residuals(fit)))",
    "mape": "100 * mean(abs(residuals(fit) / (fitted(fit) + residuals(fit))))",
}
# plmtest's type and effect
_EFFECTS_LM = {
    "lm_effects": ("bp", "individual"), "lm_effects_time": ("bp", "time"), "lm_effects_twoway": ("bp", "twoways"),
    "honda": ("honda", "individual"), "honda_time": ("honda", "time"), "honda_twoway": ("honda", "twoways"),
    "king_wu": ("kw", "twoways"), "ghm": ("ghm", "twoways"),
}  # fmt: skip
_COMPONENTS = {"unit": {"sigma2_mu": "id"}, "time": {"sigma2_time": "time"}}
_COMPONENTS["twoway"] = _COMPONENTS["unit"] | _COMPONENTS["time"]
_CRITERIA = {"loglik": "logLik(fit)", "aic": "AIC(fit)", "bic": "BIC(fit)", "n": "nrow(data)"}
_OF_LIKELIHOOD = {
    **_CRITERIA,
    "sigma2": "fit$s2",
    "sigma": "sqrt(fit$s2)",
    "sse": "fit$SSE",
    "n_params": "fit$parameters",
    "nagelkerke": "summary(fit, Nagelkerke = TRUE)$NK",
}
_NUMBERS = {
    "lm": {
        **_CRITERIA,
        "sigma": "sigma(fit)",
        "sigma2": "sigma(fit)^2",
        "mse": "sigma(fit)^2",
        "sse": "deviance(fit)",
        "df_resid": "df.residual(fit)",
    },
    **dict.fromkeys(("lagsarlm", "errorsarlm", "sacsarlm"), _OF_LIKELIHOOD),
    "spautolm": {**_CRITERIA, "sigma2": "fit$fit$s2", "n_params": "fit$parameters"},
    "lagmess": {"loglik": "logLik(fit$lmobj)", "implied_rho": "fit$rho"},
    "SDPDm": {"uncorrected_rho": "fit$rho"},
    "dummies": {"loglik": "logLik(fit)", "sigma2": "fit$s2"},
    "plm": {"n": "nobs(fit)"},
    "lme": {"loglik": "logLik(fit)"},
    "spml": {"sigma2": "fit$sigma2"},
    "spreml": {"loglik": "fit$logLik"},
    "rlm": {"scale": "fit$s"},
    "systemfit": {"loglik": "logLik(fit)"},
}
_HAS_RESIDUALS = ("lm", "lagsarlm", "errorsarlm", "sacsarlm")
_PANEL_LM = {"lm_lag": "lml", "lm_error": "lme", "robust_lm_lag": "rlml", "robust_lm_error": "rlme"}
_DURBIN_LM = {
    "lm_wx": "SDM_RSWX", "robust_lm_wx": "SDM_adjRSWX", "robust_lm_lag_durbin": "SDM_adjRSlag",
    "lm_durbin": "SDM_Joint", "lm_durbin_error": "SDEM_Joint",
}  # fmt: skip
ENDINGS = ("", "_expectation", "_variance", "_z", "_p")


@dataclass(frozen=True)
class Line:
    """A line of a script, and the quantities that it prints."""

    code: str
    quantities: tuple[str, ...]


def _number(quantity: str, code: str, term: str = "") -> Line:
    return Line(call("show_number", literal(quantity), code, *[literal(term)] * bool(term)), (quantity,))


def _test(name: str, code: str, term: str = "") -> Line:
    return Line(call("show_test", literal(name), code, *[literal(term)] * bool(term)), (name, f"{name}_p"))


def _moran(values: str, reporting: Reporting, term: str = "") -> Line:
    is_random = reporting.moran_method != "normality"
    test = call("spdep::moran.test", values, "w", randomisation=is_random, alternative=_side(reporting))
    return _moments("moran", test, term)


def _moments(name: str, test: str, term: str = "") -> Line:
    code = call("show_moments", literal(name), test, *[literal(term)] * bool(term))
    return Line(code, tuple(name + ending for ending in ENDINGS))


def _side(reporting: Reporting) -> str:
    return reporting.alternative.replace("-", ".")


def of_weights() -> list[Line]:
    return [_number(name, code) for name, code in _OF_WEIGHTS.items()]


def of_column(term: str, whole: str, in_order: str | None, reporting: Reporting) -> list[Line]:
    """`whole` is code for the column as read, and `in_order` for a cross-section's in the weights' order."""
    values = f"na.omit({whole})"
    lines = [_number(name, form.format(values), term) for name, form in _SUMMARIES.items()]
    lines += [_test(name, form.format(values), term) for name, form in _OF_A_SAMPLE.items()]
    if not in_order:
        return lines
    side, is_random = _side(reporting), reporting.moran_method != "normality"
    geary = call("spdep::geary.test", in_order, "w", randomisation=is_random, alternative=side)
    getis_ord = call("spdep::globalG.test", in_order, "w", alternative=side)
    return [
        *lines,
        _moran(in_order, reporting, term),
        _moments("geary", geary, term),
        _moments("getis_ord", getis_ord, term),
    ]


def of_pair(term: str, x: str, y: str) -> list[Line]:
    """spdep's variance of Lee's L is wrong, and the other two have only permutations, so these are the statistics."""
    return [
        _number("lee", f"spdep::lee.test({x}, {y}, w)$estimate[1]", term),
        _number("moran_bivariate", f"spdep::moran_bv({x}, {y}, w, nsim = 2)$t0", term),
        _number("moran_rates", f"spdep::EBImoran.mc({x}, {y}, w, nsim = 2)$statistic", term),
    ]


def of_row(term: str, values: str, row: str, reporting: Reporting) -> list[Line]:
    """Of one unit, by its id, or of one order of neighbours."""
    unit, side = f'match(id_key({literal(row)}), id_key(attr(w, "region.id")))', reporting.local_alternative
    local = call(
        "spdep::localmoran",
        values,
        "w",
        conditional=reporting.local_method == "conditional",
        mlvar=reporting.local_divisor == "n",
        alternative=side.replace("-", ".").replace("folded", "two.sided"),
    )
    # spdep's moments with the divisor n - 1 are no rescaling of the others.
    width = 1 if reporting.local_divisor != "n" else 4 if side == "folded" else 5
    tables = {"local_moran": (f"{local}[{unit}, 1:{width}, drop = FALSE]", width)}
    for name, method in (("correlogram", "I"), ("correlogram_geary", "C")) if row.isdecimal() else ():
        settings = {"order": max(int(row), 2), "method": method, "randomisation": reporting.moran_method != "normality"}
        table = call("spdep::sp.correlogram", "w$neighbours", values, style=Code("w$style"), **settings)
        tables[name] = (f"{table}$res[{int(row)}, , drop = FALSE]", 3)
    with_self = "spdep::nb2listw(spdep::include.self(w$neighbours), style = w$style)"
    return [
        *(
            Line(call("show_rows", literal(name), code, literal(term)), tuple(name + own for own in ENDINGS[:width]))
            for name, (code, width) in tables.items()
        ),
        _number("local_geary", f"spdep::localC({values}, w)[{unit}]", term),
        _number("local_g_z", f"spdep::localG({values}, w)[{unit}]", term),
        _number("local_g_star_z", f"spdep::localG({values}, {with_self})[{unit}]", term),
    ]


def of_joins(term: str, categories: str, pair: str) -> list[Line]:
    table = f"spdep::joincount.multi(factor({categories}), w, zero.policy = TRUE, adjust.n = FALSE)"
    names = ["Jtot"] if pair == "unlike" else [pair, ":".join(pair.split(":")[::-1])]
    row = f"local({{ joins <- {table}; joins[rownames(joins) %in% {literal(names)}, , drop = FALSE] }})"
    code = call("show_rows", literal("join_count"), row, literal(term))
    return [Line(code, tuple(f"join_count{ending}" for ending in ENDINGS[:4]))]


@dataclass(frozen=True)
class Fitted:
    """What decides which numbers R can give for a fit."""

    function: str
    # A cross-section with weights, which has errors that R computes in closed form
    is_spatial: bool
    is_row_standardised: bool
    is_unbalanced: bool
    # An intercept, or the regimes' constants
    has_constant: bool
    has_regimes: bool
    # The formula of the regressors that have impacts, if R knows which of them are lagged
    with_impacts: str | None
    # The formula of the pooled model, if it is not the fit's own
    pooled_formula: str | None
    options: dict[str, object]


def of_fit(fit: Fitted, reporting: Reporting) -> list[Line]:
    lines = [_number(name, code) for name, code in _NUMBERS.get(fit.function, {}).items()]
    if fit.function == "lm":
        lines += _of_summary(fit)
    if "case_weights" in fit.options:  # R's residuals of such a fit, and its other tests, leave the weights out.
        return lines + (_of_residual_dependence(reporting) if fit.function == "lm" and fit.is_spatial else [])
    if fit.function in _HAS_RESIDUALS:
        lines += [_number(f"resid_{name}", form.format("residuals(fit)")) for name, form in _SUMMARIES.items()]
        lines += [_test(name, form.format("residuals(fit)")) for name, form in _OF_A_SAMPLE.items()]
        lines += [_number(name, code) for name, code in _MEAN_ERRORS.items()]
    if fit.function == "lm":
        return lines + _of_least_squares(fit, reporting)
    if fit.function == "plm":
        return lines + _of_panel(fit)
    return lines + (_of_likelihood(fit, reporting) if fit.function in _HAS_RESIDUALS else [])


def _of_summary(fit: Fitted) -> list[Line]:
    """R centres R² and F only beside an intercept. The regimes' constants span one, so adding it changes no fit."""
    summary = "summary(update(fit, . ~ . + 1))" if fit.has_regimes and fit.has_constant else "summary(fit)"
    lines = [_number("r2", f"{summary}$r.squared"), _number("adj_r2", f"{summary}$adj.r.squared")]
    if "vcov" not in fit.options:
        lines.append(_number("f", f"{summary}$fstatistic[1]"))
        lines.append(_number("f_p", f"do.call(pf, c(unname(as.list({summary}$fstatistic)), lower.tail = FALSE))"))
    return lines


def _of_residual_dependence(reporting: Reporting) -> list[Line]:
    """Moran's test after lm, under any case weights."""
    lines = []
    for name, function in (("moran_exact", "exact"), ("moran_saddlepoint", "sad")):
        test = call(f"spdep::lm.morantest.{function}", "fit", "w", alternative=_side(reporting))
        lines += [_number(f"{name}_z", f"{test}$statistic"), _number(f"{name}_p", f"{test}$p.value")]
    if reporting.moran_method:
        return [*lines, _moran("weighted.residuals(fit)", reporting)]
    return [*lines, _moments("moran", call("spdep::lm.morantest", "fit", "w", alternative=_side(reporting)))]


def _of_least_squares(fit: Fitted, reporting: Reporting) -> list[Line]:
    lines = []
    if fit.has_constant:
        lines.append(_test("breusch_pagan", call("lmtest::bptest", "fit", studentize=reporting.studentised)))
        lines.append(_test("koenker_bassett", "lmtest::bptest(fit)"))
        lines.append(_test("glejser", "glejser_test(fit)"))
    lines.append(_test("reset", call("lmtest::resettest", "fit", power=list(reporting.reset_powers))))
    if not fit.is_spatial:
        return lines
    if not fit.has_regimes:  # spdep would lag the regimes' constants too, which `sdm` does not.
        lines += [_test(name, f'spdep::SD.RStests(fit, w, test = "all")${own}') for name, own in _DURBIN_LM.items()]
    lines.append(_number("durbin_watson", "lmtest::dwtest(fit)$statistic"))
    lines += [_test(name, f"score_tests(fit, w)${name}") for name in LM_STATISTICS]
    return lines + _of_residual_dependence(reporting)


def _of_panel(fit: Fitted) -> list[Line]:
    measures = [_number("sse", "deviance(fit)"), _number("df_resid", "df.residual(fit)")]
    if fit.is_unbalanced:  # We offer none of these tests then, and splm's cannot run.
        return measures
    tests = [_test("breusch_godfrey", "plm::pbgtest(fit)")]
    pooled = call("plm::plm", fit.pooled_formula, "data", index=INDEX, model="pooling") if fit.pooled_formula else "fit"
    for name, (kind, effect) in _EFFECTS_LM.items():
        tests.append(_test(name, call("plm::plmtest", pooled, effect=effect, type=kind)))
    if fit.options.get("effects") == "random":
        parts = {"sigma2_eps": "idios", **_COMPONENTS[str(fit.options.get("components", "unit"))]}
        return tests + [_number(name, f'fit$ercomp$sigma2[["{part}"]]') for name, part in parts.items()]
    tests += [_test(name, call("splm::slmtest", "fit", "w", test=own)) for name, own in _PANEL_LM.items()]
    tests.append(_test("pesaran_cd", "plm::pcdtest(fit)"))
    tests.append(_test("pesaran_cd_local", "plm::pcdtest(fit, w = spdep::listw2mat(w) + t(spdep::listw2mat(w)))"))
    if fit.options.get("effects") in ("unit", "twoway"):
        tests.append(_test("wooldridge", "plm::pwartest(fit)"))
    return measures + tests


def _of_likelihood(fit: Fitted, reporting: Reporting) -> list[Line]:
    lines = [_test("lr", "spatialreg::LR.Sarlm(fit, lm(fit$y ~ 0 + fit$X))"), _moran("residuals(fit)", reporting)]
    if not fit.is_spatial:
        return lines
    if fit.function != "sacsarlm":
        lines.append(_test("wald", "spatialreg::Wald1.Sarlm(fit)"))
    if fit.function == "lagsarlm":
        lines.append(_number("lm_residual", "fit$LMtest"))
        lines.append(_number("lm_residual_p", "pchisq(fit$LMtest, 1, lower.tail = FALSE)"))
    # Under other weights, spatialreg's versions of these two are not the usual ones.
    if fit.is_row_standardised and fit.has_constant:
        lines.append(_test("breusch_pagan", call("spatialreg::bptest.Sarlm", "fit", studentize=reporting.studentised)))
    if fit.is_row_standardised and fit.with_impacts and fit.function != "errorsarlm":
        impacts, terms = "spatialreg::impacts(fit, listw = w)", f"labels(terms({fit.with_impacts}))"
        lines += [Line(call("show_number", literal(kind), f"{impacts}${kind}", terms), (kind,)) for kind in KINDS]
    return lines
