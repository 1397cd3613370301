"""R's calls for panels: plm and nlme, splm for spatial terms, and SDPDmod for lags in time."""

from spreplicate.rcode.errors import of_plm
from spreplicate.rcode.fits import INDEX, NoCall, Request, RFit
from spreplicate.rcode.text import Code, call, literal
from spreplicate.registry import ESTIMATORS

_EFFECT = {"time": "time", "twoway": "twoways"}
_MATRIX = Code("unname(spdep::listw2mat(w))")
SDPDMOD_STEP = 0.001


def linear_panel(request: Request) -> RFit:
    effects = request.options.get("effects", "pooled")
    if effects == "random" and request.options.get("method") == "ml":
        if request.package == "splm":
            return spatial_panel(request)
        fit = call("nlme::lme", request.formula, "data", "~ 1 | .unit", method="ML")
        return RFit([f"fit <- {fit}"], "lme", request.kept("effects", "method"), "nlme::fixef(fit)")
    model = {"pooled": "pooling", "random": "random"}.get(effects, "within")
    effect = _EFFECT.get(request.options.get("components", "unit") if effects == "random" else effects)
    fit = call("plm::plm", request.formula, "data", index=INDEX, model=model, effect=effect)
    errors, options = of_plm(request)
    return RFit([f"fit <- {fit}"], "plm", request.kept("effects", "components") | options, errors=errors)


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
    is_serial, is_random = bool(request.options.get("serial")), effects == "random"
    spatial = "sem2" if is_random and request.options.get("error_form") == "kkp" else "sem"
    structure = spatial * has_error + "sr" * is_serial + "re" * is_random or "ols"
    fit = call("splm::spreml", request.formula, "data", index=INDEX, w=_MATRIX, lag=has_lag, errors=structure)
    own = {"vcov": "conditional"} if has_lag or has_error else {} if is_serial else {"method": "ml"}
    covariances = ["fit$vcov", *["fit$vcov.arcoef"] * has_lag, *["fit$vcov.errcomp"] * (structure != "ols")]
    return RFit(
        [f"fit <- {fit}"],
        "spreml",
        request.kept("effects", "error_form", "serial") | own,
        "c(fit$coefficients, fit$arcoef, fit$errcomp)",
        f"sqrt(c({', '.join(f'diag({name})' for name in covariances)}))",
        swaps_greek=True,
        rough_errors="spatial",
    )


def moments_panel(request: Request) -> RFit:
    given, parameters = request.options, ESTIMATORS[request.estimator].parameters
    effects, has_error = given.get("effects", "pooled"), "lambda" in parameters
    if effects == "pooled" or given.get("endog"):
        raise NoCall("No R call is known for a panel by instruments that is pooled, or has further endogenous terms.")
    if request.has_m:
        raise NoCall("With two weights matrices, splm's spgm lags the response by the error's in its last step.")
    is_random = effects == "random"
    fit = call(
        "splm::spgm",
        request.formula,
        "data",
        index=INDEX,
        listw=Code("w"),
        model="random" if is_random else "within",
        lag="rho" in parameters,
        spatial__error=has_error,
        moments=given.get("moments", "nonlinear").replace("nonlinear", "initial") if has_error else None,
        method=None if has_error else given.get("method", "ec2sls") if is_random else "w2sls",
    )
    estimates, errors = "drop(as.matrix(fit$coefficients))", "sqrt(diag(as.matrix(fit$vcov)))"
    if is_random and parameters == ("lambda",):  # These come without names.
        estimates = f"setNames({estimates}, colnames(model.matrix({request.formula}, data)))"
    if has_error:
        estimates, errors = f"c({estimates}, rho = fit$rho[[1]])", f"c({errors}, NA)"
    options = request.kept("effects", "moments", "method")
    return RFit([f"fit <- {fit}"], "spgm", options, estimates, errors, swaps_greek=True)


def dynamic_panel(request: Request) -> RFit:
    lags = request.listed("time_lags") or ["tau", "eta"]
    if "tau" not in lags:
        raise NoCall("SDPDmod corrects a model with eta alone as if that were tau.")
    fit = call(
        "SDPDmod::SDPDm",
        *(request.formula, "data", _MATRIX),
        index=INDEX,
        effect=_EFFECT.get(request.options.get("effects", "unit"), "individual"),
        dynamic=True,
        tlaginfo=call("list", tl=True, stl="eta" in lags),
        LYtrans=True,
    )
    # Its corrected estimates have a 1 after their names. Its errors rest on the kurtosis of the wrong residuals.
    mark = "1" * request.options.get("bias_correction", True)
    names = f'c({literal(sorted(lags, reverse=True))}, tail(names(fit$coefficients), -{len(lags)}), "rho")'
    estimates = f"setNames(c(fit$coefficients{mark}, fit$rho{mark}), {names})"
    options = request.kept("effects", "time_lags", "bias_correction")
    return RFit([f"fit <- {fit}"], "SDPDm", options, estimates, "NA", rho_step=SDPDMOD_STEP)
