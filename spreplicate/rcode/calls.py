"""The one mapping from a model to the R call that fits it."""

from collections.abc import Callable, Sequence
from dataclasses import replace

from spreplicate.rcode.errors import of_lm
from spreplicate.rcode.fits import FIXED_BY, NoCall, Request, RFit
from spreplicate.rcode.instruments import error_by_moments, lag_and_error_by_moments, least_squares_with_hac, two_stage
from spreplicate.rcode.panels import dynamic_panel, linear_panel, moments_panel, spatial_panel
from spreplicate.rcode.processes import conditional_or_moving, matrix_exponential
from spreplicate.rcode.text import Code, call, literal
from spreplicate.registry import ESTIMATORS, INSTRUMENTS

# spatialreg otherwise refuses to invert the information matrix of regressors with very different scales.
_ANY_SCALE = 1e-30
_SPSUR_ESTIMATES, _SPSUR_ERRORS = "c(fit$coefficients, fit$deltas)", "c(fit$rest.se, fit$deltas.se)"


def r_fit(request: Request) -> RFit:
    """An option that R's function lacks is left out of the call, and of the answer's `options`."""
    if request.estimator not in _BY_ESTIMATOR:
        raise NoCall(f"No R function is known for {request.estimator}.")
    if request.is_panel and ESTIMATORS[request.estimator].method == INSTRUMENTS:
        return moments_panel(request)
    return _BY_ESTIMATOR[request.estimator](request)


def _least_squares(request: Request) -> RFit:
    given = request.options
    if given.get("serial"):
        return spatial_panel(request)
    if given.get("effects", "pooled") != "pooled" or given.get("vcov") == "driscoll_kraay":
        return linear_panel(request)
    if given.get("vcov") == "hac" and not (request.durbin or given.get("case_weights")):
        return least_squares_with_hac(request)
    if request.durbin:
        fit = call("spatialreg::lmSLX", request.formula, "data", "w", Durbin=request.durbin, weights=_weights(request))
    else:
        fit = call("lm", request.formula, "data", weights=_weights(request))
    errors, options = of_lm(request)
    return RFit([f"fit <- {fit}"], "lm", options | request.kept("case_weights"), errors=errors)


def _weights(request: Request) -> Code | None:
    name = request.options.get("case_weights")
    return Code(name) if name else None


def _likelihood(request: Request) -> RFit:
    if request.is_unbalanced:
        return _with_dummies(request)
    if request.is_panel:
        return spatial_panel(request)
    parameters = ESTIMATORS[request.estimator].parameters
    function = {"rho": "lagsarlm", "lambda": "errorsarlm", "rho lambda": "sacsarlm"}[" ".join(parameters)]
    fit = call(
        f"spatialreg::{function}",
        *(request.formula, "data", "w", *["m"] * request.has_m),
        Durbin=request.durbin or None,
        weights=_weights(request),
        method="LU" if request.is_large else None,
        tol__solve=_ANY_SCALE,
    )
    errors, rough = "c(fit$rho.se, fit$lambda.se, fit$rest.se)", "all" if request.is_large else ""
    return RFit([f"fit <- {fit}"], function, request.kept("case_weights"), errors=errors, rough_errors=rough)


def _with_dummies(request: Request) -> RFit:
    """An unbalanced panel as a cross-section. R's errors are then from the information matrix, which ours are not."""
    dummies = FIXED_BY.get(request.options.get("effects", "pooled"), ())
    formula = call("update", request.formula, " + ".join([". ~ .", *(f"factor({name})" for name in dummies)]))
    plain = _likelihood(replace(request, formulas=[formula], is_panel=False, is_unbalanced=False))
    estimates = 'coef(fit)[!grepl("^factor|Intercept", names(coef(fit)))]' if dummies else "coef(fit)"
    return RFit(plain.code, "dummies", request.kept("effects"), estimates, "NA")


def _robust(request: Request) -> RFit:
    psi, model = request.options.get("psi", "bisquare"), request.options.get("model", "sar")
    tuning = {"c" if psi == "bisquare" else "k": request.options.get("c")}
    settings = {"psi": Code(f"MASS::psi.{psi}"), **tuning, "acc": 1e-13, "maxit": 5000}
    options = request.kept("model", "psi", "c") | {"vcov": "conditional"}
    errors = "coef(summary(fit))[, 2]"
    if model == "slx":
        plain = _least_squares(Request("slx", {}, request.formulas, request.durbin)).code[0].replace("fit", "plain", 1)
        fit = call("MASS::rlm", "model.matrix(plain)", "model.response(model.frame(plain))", **settings)
        return RFit([plain, f"fit <- {fit}"], "rlm", options, errors=errors)
    lag = _likelihood(Request("sar", {}, request.formulas, request.durbin)).code[0].replace("fit", "ml", 1)
    fit = call("MASS::rlm", "ml$X", "ml$y - ml$rho * spdep::lag.listw(w, ml$y)", **settings)
    return RFit([lag, f"fit <- {fit}"], "rlm", options, "c(coef(fit), ml$rho)", f"c({errors}, NA)")


def _joint(formulas: Sequence[str]) -> str:
    """One formula with a part for each equation. R has to join those that are variables, and not written out."""
    if all("~" in formula for formula in formulas):
        sides = zip(*(formula.split("~") for formula in formulas), strict=True)
        return " ~ ".join(" | ".join(part.strip() for part in side) for side in sides)
    left, right = (f'paste(lapply({call("list", *formulas)}, "[[", {side}), collapse = " | ")' for side in (2, 3))
    return f'as.formula(paste({left}, "~", {right}))'


def _system(request: Request) -> RFit:
    formulas = call("list", *request.formulas)
    if (spatial := request.options.get("spatial")) is None:
        iterated = {"methodResidCov": "noDfCor", "maxiter": 5000, "tol": 1e-13}
        settings = iterated if request.options.get("method", "ml") == "ml" else {}
        fit = call("systemfit::systemfit", formulas, '"SUR"', data=Code("data"), useMatrix=False, **settings)
        return RFit([f"fit <- {fit}"], "systemfit", request.kept("method"))
    if request.has_m:
        raise NoCall("spsur takes one weights matrix only.")
    model = {"formula": call("Formula::Formula", _joint(request.formulas)), "data": Code("data"), "listw": Code("w")}
    model["type"] = Code(literal({"lag": "slm", "error": "sem", "both": "sarar"}[spatial]))
    if request.options.get("method") == "3sls":
        fit = call("spsur::spsur3sls", **model, trace=False)
        options = {"spatial": spatial, "method": "3sls", "instruments": "own", "divisor": "n-1"}
        return RFit([f"fit <- {fit}"], "spsurml", options, _SPSUR_ESTIMATES, _SPSUR_ERRORS)
    fit = call("spsur::spsurml", **model, control=call("list", tol=1e-7, maxit=200, trace=False))
    # With lambda, spsur's errors are not those of the information matrix.
    errors = _SPSUR_ERRORS if spatial == "lag" else "NA"
    return RFit([f"fit <- {fit}"], "spsurml", {"spatial": spatial, "divisor": "n-1"}, _SPSUR_ESTIMATES, errors)


_BY_ESTIMATOR: dict[str, Callable[[Request], RFit]] = {
    **dict.fromkeys(("ols", "slx", "ols_wy"), _least_squares),
    **dict.fromkeys(("sar", "sdm", "sem", "sdem", "sac"), _likelihood),
    **dict.fromkeys(("car", "sma"), conditional_or_moving),
    "mess": matrix_exponential,
    "dynamic": dynamic_panel,
    "s2sls": two_stage,
    "gs2sls": lag_and_error_by_moments,
    "gm_error": error_by_moments,
    "robust": _robust,
    "sur": _system,
}
