"""The one mapping from a model to the R call that fits it."""

from collections.abc import Callable

from spreplicate.rcode.fits import NoCall, Request, RFit
from spreplicate.rcode.instruments import error_by_moments, lag_and_error_by_moments, two_stage
from spreplicate.rcode.panels import linear_panel, spatial_panel
from spreplicate.rcode.text import Code, call
from spreplicate.registry import ESTIMATORS

# spatialreg otherwise refuses to invert the information matrix of regressors with very different scales.
_ANY_SCALE = 1e-30
_SANDWICHES = ("HC0", "HC1", "HC2", "HC3")


def r_fit(request: Request) -> RFit:
    """An option that R's function lacks is left out of the call, and of the answer's `options`."""
    if request.estimator not in _BY_ESTIMATOR:
        raise NoCall(f"No R function is known for {request.estimator}.")
    return _BY_ESTIMATOR[request.estimator](request)


def _least_squares(request: Request) -> RFit:
    vcov = request.options.get("vcov")
    if request.options.get("effects", "pooled") != "pooled" or vcov == "cluster":
        return linear_panel(request)
    if request.durbin:
        fit = call("spatialreg::lmSLX", request.formula, "data", "w", Durbin=request.durbin)
    else:
        fit = call("lm", request.formula, "data")
    if vcov in _SANDWICHES:
        errors = f"sqrt(diag({call('sandwich::vcovHC', 'fit', type=vcov)}))"
        return RFit([f"fit <- {fit}"], "lm", {"vcov": vcov}, errors=errors)
    return RFit([f"fit <- {fit}"], "lm")


def _likelihood(request: Request) -> RFit:
    if request.is_panel:
        return spatial_panel(request)
    parameters = ESTIMATORS[request.estimator].parameters
    function = {"rho": "lagsarlm", "lambda": "errorsarlm", "rho lambda": "sacsarlm"}[" ".join(parameters)]
    fit = call(
        f"spatialreg::{function}",
        *(request.formula, "data", "w", *["m"] * request.has_m),
        Durbin=request.durbin or None,
        method="LU" if request.is_large else None,
        tol__solve=_ANY_SCALE,
    )
    errors = "c(fit$rho.se, fit$lambda.se, fit$rest.se)"
    return RFit([f"fit <- {fit}"], function, errors=errors, rough_errors="all" if request.is_large else "")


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


def _system(request: Request) -> RFit:
    formulas = call("list", *request.formulas)
    if (spatial := request.options.get("spatial")) is None:
        iterated = {"methodResidCov": "noDfCor", "maxiter": 5000, "tol": 1e-13}
        settings = iterated if request.options.get("method", "ml") == "ml" else {}
        fit = call("systemfit::systemfit", formulas, '"SUR"', data=Code("data"), useMatrix=False, **settings)
        return RFit([f"fit <- {fit}"], "systemfit", request.kept("method"))
    if request.has_m:
        raise NoCall("spsur takes one weights matrix only.")
    responses, regressors = zip(*(formula.split("~") for formula in request.formulas), strict=True)
    joint = " ~ ".join(" | ".join(part.strip() for part in side) for side in (responses, regressors))
    fit = call(
        "spsur::spsurml",
        formula=call("Formula::Formula", joint),
        data=Code("data"),
        listw=Code("w"),
        type={"lag": "slm", "error": "sem", "both": "sarar"}[spatial],
        control=call("list", tol=1e-7, maxit=200, trace=False),
    )
    # With lambda, spsur's errors are not those of the information matrix.
    errors = "c(fit$rest.se, fit$deltas.se)" if spatial == "lag" else "NA"
    options = {"spatial": spatial, "divisor": "n-1"}
    return RFit([f"fit <- {fit}"], "spsurml", options, "c(fit$coefficients, fit$deltas)", errors)


_BY_ESTIMATOR: dict[str, Callable[[Request], RFit]] = {
    **dict.fromkeys(("ols", "slx", "ols_wy"), _least_squares),
    **dict.fromkeys(("sar", "sdm", "sem", "sdem", "sac"), _likelihood),
    "s2sls": two_stage,
    "gs2sls": lag_and_error_by_moments,
    "gm_error": error_by_moments,
    "robust": _robust,
    "sur": _system,
}
