"""R code for the numbers beyond a fit's estimates. Each is under the name that a claim gives it."""

from dataclasses import dataclass

from spreplicate.audit.compute.recipe import Reporting
from spreplicate.numerics.dependence import LM_STATISTICS
from spreplicate.rcode.text import call, literal
from spreplicate.results.impacts import KINDS

_SUMMARIES = {
    "min": "min({})", "q1": "quantile({}, 0.25)", "median": "median({})", "q3": "quantile({}, 0.75)",
    "max": "max({})", "mean": "mean({})", "sd": "sd({})", "count": "length({})",
}  # fmt: skip
_OF_WEIGHTS = {
    **{name: f"spdep::spweights.constants(w, zero.policy = TRUE)${name.upper()}" for name in ("s0", "s1", "s2")},
    "units": "length(w$neighbours)",
    "links": "sum(spdep::card(w$neighbours))",
    "mean_links": "mean(spdep::card(w$neighbours))",
    "percent_links": "100 * mean(spdep::card(w$neighbours)) / length(w$neighbours)",
}
_OF_A_SAMPLE = {"shapiro_wilk": "shapiro.test({0})", "ks": 'ks.test({0}, "pnorm", mean({0}), sd({0}))'}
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
        "r2": "summary(fit)$r.squared",
        "adj_r2": "summary(fit)$adj.r.squared",
        "sigma": "sigma(fit)",
        "sigma2": "sigma(fit)^2",
        "mse": "sigma(fit)^2",
        "sse": "deviance(fit)",
        "df_resid": "df.residual(fit)",
    },
    **dict.fromkeys(("lagsarlm", "errorsarlm", "sacsarlm"), _OF_LIKELIHOOD),
    "plm": {"n": "nobs(fit)"},
    "lme": {"loglik": "logLik(fit)"},
    "spml": {"sigma2": "fit$sigma2"},
    "spreml": {"loglik": "fit$logLik"},
    "rlm": {"scale": "fit$s"},
    "systemfit": {"loglik": "logLik(fit)"},
}
_HAS_RESIDUALS = ("lm", "lagsarlm", "errorsarlm", "sacsarlm")
_PANEL_LM = {"lm_lag": "lml", "lm_error": "lme", "robust_lm_lag": "rlml", "robust_lm_error": "rlme"}
_MORAN = ("moran", "moran_expectation", "moran_variance", "moran_z", "moran_p")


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
    return Line(call("show_moran", test, *[literal(term)] * bool(term)), _MORAN)


def _side(reporting: Reporting) -> str:
    return reporting.alternative.replace("-", ".")


def of_weights() -> list[Line]:
    return [_number(name, code) for name, code in _OF_WEIGHTS.items()]


def of_column(term: str, whole: str, in_order: str | None, reporting: Reporting) -> list[Line]:
    """`whole` is code for the column as read, and `in_order` for a cross-section's in the weights' order."""
    values = f"na.omit({whole})"
    lines = [_number(name, form.format(values), term) for name, form in _SUMMARIES.items()]
    lines += [_test(name, form.format(values), term) for name, form in _OF_A_SAMPLE.items()]
    return lines + ([_moran(in_order, reporting, term)] if in_order else [])


@dataclass(frozen=True)
class Fitted:
    """What decides which numbers R can give for a fit."""

    function: str
    # A cross-section with weights, which has errors that R computes in closed form
    is_spatial: bool
    is_row_standardised: bool
    has_intercept: bool
    # R's names of the regressors that have impacts, if R knows which of them are lagged
    with_impacts: tuple[str, ...]
    options: dict[str, object]


def of_fit(fit: Fitted, reporting: Reporting) -> list[Line]:
    lines = [_number(name, code) for name, code in _NUMBERS.get(fit.function, {}).items()]
    if fit.function in _HAS_RESIDUALS:
        lines += [_number(f"resid_{name}", form.format("residuals(fit)")) for name, form in _SUMMARIES.items()]
        lines += [_test(name, form.format("residuals(fit)")) for name, form in _OF_A_SAMPLE.items()]
    if fit.function == "lm":
        return lines + _of_least_squares(fit, reporting)
    if fit.function == "plm":
        return lines + _of_panel(fit)
    return lines + (_of_likelihood(fit, reporting) if fit.function in _HAS_RESIDUALS else [])


def _of_least_squares(fit: Fitted, reporting: Reporting) -> list[Line]:
    lines = []
    if fit.has_intercept:
        lines.append(_test("breusch_pagan", call("lmtest::bptest", "fit", studentize=reporting.studentised)))
        lines.append(_test("koenker_bassett", "lmtest::bptest(fit)"))
    if not fit.options:
        statistic = "summary(fit)$fstatistic"
        lines.append(_number("f", f"{statistic}[1]"))
        lines.append(_number("f_p", f"do.call(pf, c(unname(as.list({statistic})), lower.tail = FALSE))"))
    if not fit.is_spatial:
        return lines
    lines.append(_number("durbin_watson", "lmtest::dwtest(fit)$statistic"))
    lines += [_test(name, f"score_tests(fit, w)${name}") for name in LM_STATISTICS]
    if reporting.moran_method:
        return [*lines, _moran("residuals(fit)", reporting)]
    test = call("spdep::lm.morantest", "fit", "w", alternative=_side(reporting))
    return [*lines, Line(call("show_moran", test), _MORAN)]


def _of_panel(fit: Fitted) -> list[Line]:
    if fit.options.get("effects") == "random":
        parts = {"sigma2_eps": 'sigma2[["idios"]]', "sigma2_mu": 'sigma2[["id"]]'}
        return [_number(name, f"fit$ercomp${part}") for name, part in parts.items()]
    tests = [_test(name, call("splm::slmtest", "fit", "w", test=own)) for name, own in _PANEL_LM.items()]
    return [_number("sse", "deviance(fit)"), _number("df_resid", "df.residual(fit)"), *tests]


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
    if fit.is_row_standardised and fit.has_intercept:
        lines.append(_test("breusch_pagan", call("spatialreg::bptest.Sarlm", "fit", studentize=reporting.studentised)))
    if fit.is_row_standardised and fit.with_impacts and fit.function != "errorsarlm":
        impacts, terms = "spatialreg::impacts(fit, listw = w)", literal(fit.with_impacts)
        lines += [Line(call("show_number", literal(kind), f"{impacts}${kind}", terms), (kind,)) for kind in KINDS]
    return lines
