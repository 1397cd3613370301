"""R's calls for panels: plm and nlme, and splm for spatial terms."""

from spreplicate.rcode.fits import INDEX, NoCall, Request, RFit
from spreplicate.rcode.text import Code, call
from spreplicate.registry import ESTIMATORS

_EFFECT = {"time": "time", "twoway": "twoways"}


def linear_panel(request: Request) -> RFit:
    effects = request.options.get("effects", "pooled")
    if effects == "random" and request.options.get("method") == "ml":
        if request.package == "splm":
            return spatial_panel(request)
        fit = call("nlme::lme", request.formula, "data", "~ 1 | .unit", method="ML")
        return RFit([f"fit <- {fit}"], "lme", request.kept("effects", "method"), "nlme::fixef(fit)")
    model = {"pooled": "pooling", "random": "random"}.get(effects, "within")
    fit = call("plm::plm", request.formula, "data", index=INDEX, model=model, effect=_EFFECT.get(effects))
    if request.options.get("vcov") != "cluster":
        return RFit([f"fit <- {fit}"], "plm", request.kept("effects"))
    errors = f"sqrt(diag({call('plm::vcovHC', 'fit', method='arellano', type='HC0')}))"
    return RFit([f"fit <- {fit}"], "plm", request.kept("effects", "vcov"), errors=errors)


def spatial_panel(request: Request) -> RFit:
    if request.has_m:
        raise NoCall("No R function is known for a panel with two weights matrices.")
    effects, parameters = request.options.get("effects", "pooled"), ESTIMATORS[request.estimator].parameters
    has_lag, has_error = "rho" in parameters, "lambda" in parameters
    if effects in ("pooled", "random"):
        return _pooled_or_random(request, effects, has_lag, has_error)
    is_lee_yu = bool(request.options.get("lee_yu")) and effects == "unit"
    fit = call(
        "splm::spml",
        request.formula,
        "data",
        index=INDEX,
        listw=Code("w"),
        model="within",
        effect=_EFFECT.get(effects, "individual"),
        lag=has_lag,
        spatial__error="b" if has_error else "none",
        LeeYu=is_lee_yu or None,
        Hess=False,
        tol__solve=1e-30,
    )
    options = {"effects": effects, "lee_yu": is_lee_yu, "demean_first": effects != "unit"}
    return RFit([f"fit <- {fit}"], "spml", options, "fit$coefficients", "sqrt(diag(fit$vcov))", swaps_greek=True)


def _pooled_or_random(request: Request, effects: str, has_lag: bool, has_error: bool) -> RFit:
    if effects == "pooled":
        structure = "sem" if has_error else "ols"
    elif has_error:
        structure = "sem2re" if request.options.get("error_form") == "kkp" else "semre"
    else:
        structure = "re"
    matrix = Code("unname(spdep::listw2mat(w))")
    fit = call("splm::spreml", request.formula, "data", index=INDEX, w=matrix, lag=has_lag, errors=structure)
    own = {"vcov": "conditional"} if has_lag or has_error else {"method": "ml"}
    covariances = ["fit$vcov", *["fit$vcov.arcoef"] * has_lag, *["fit$vcov.errcomp"] * (structure != "ols")]
    return RFit(
        [f"fit <- {fit}"],
        "spreml",
        request.kept("effects", "error_form") | own,
        "c(fit$coefficients, fit$arcoef, fit$errcomp)",
        f"sqrt(c({', '.join(f'diag({name})' for name in covariances)}))",
        swaps_greek=True,
        rough_errors="spatial",
    )
