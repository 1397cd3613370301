"""R's calls for instrumental-variable and moment estimators: spatialreg, and sphet for what that lacks."""

from spreplicate.rcode.errors import HAC_OPTIONS, hac_distances
from spreplicate.rcode.fits import NoCall, Request, RFit
from spreplicate.rcode.releases import CHANGES
from spreplicate.rcode.text import Code, call

_TWO_STEP = ("homoskedastic", "heteroskedastic")
# sphet searches for lambda within this.
_SPHET_LIMIT = 0.9
_SPHET_ESTIMATES, _SPHET_ERRORS = "drop(as.matrix(fit$coefficients))", "sqrt(diag(as.matrix(fit$var)))"
COLLINEAR_INSTRUMENTS = "R would take the lagged regressors as instruments twice, and fail on their collinearity."


def least_squares_with_hac(request: Request) -> RFit:
    statements, kernel = hac_distances(request)
    # It asks for weights, and does not use them.
    fit = call("sphet::spreg", request.formula, "data", "spdep::nb2listw(near)", model="ols", **kernel)
    return RFit([*statements, f"fit <- {fit}"], "spreg", request.kept(*HAC_OPTIONS), _SPHET_ESTIMATES, _SPHET_ERRORS)


def two_stage(request: Request) -> RFit:
    if request.options.get("endog") or request.durbin:
        return _sphet(request, "lag")
    vcov = request.options.get("vcov", "classical")
    if vcov == "hac":
        statements, kernel = hac_distances(request)
        fit = call("sphet::stslshac", request.formula, "data", "w", **kernel)
        options = request.kept(*HAC_OPTIONS) | {"lag_intercept": False}
        return RFit([*statements, f"fit <- {fit}"], "stslshac", options, _SPHET_ESTIMATES, _SPHET_ERRORS)
    is_first_order = request.listed("spatial_instruments") == ["WX"]
    robust = {"robust": True, "HC": vcov} if vcov in ("HC0", "HC1") else {}
    fit = call("spatialreg::stsls", request.formula, "data", "w", W2X=False if is_first_order else None, **robust)
    options = request.kept(*["vcov"] * bool(robust), *["spatial_instruments"] * is_first_order)
    return RFit([f"fit <- {fit}"], "stsls", options, errors="sqrt(diag(fit$var))")


def lag_and_error_by_moments(request: Request) -> RFit:
    if request.options.get("moments") in _TWO_STEP:
        return _sphet(request, "sarar")
    if request.durbin:
        raise NoCall(COLLINEAR_INSTRUMENTS)
    is_robust = request.options.get("vcov") == "HC0"
    fit = call("spatialreg::gstsls", request.formula, "data", "w", *["m"] * request.has_m, robust=is_robust or None)
    return RFit(
        [f"fit <- {fit}"],
        "gstsls",
        {"vcov": "HC0"} if is_robust else {},
        errors="c(sqrt(diag(fit$secstep_var)), NA)",
        change=None if is_robust else CHANGES["gstsls_divisor"],
    )


def error_by_moments(request: Request) -> RFit:
    if request.options.get("moments") in _TWO_STEP:
        return _sphet(request, "error")
    is_legacy = request.options.get("variance_from") == "gls"
    fit = call("spatialreg::GMerrorsar", request.formula, "data", "w", legacy=is_legacy or None)
    # Its standard error of lambda is wrong: see docs/parity.md.
    return RFit([f"fit <- {fit}"], "GMerrorsar", request.kept("variance_from"), errors="c(fit$rest.se, NA)")


def _sphet(request: Request, model: str) -> RFit:
    given = request.options
    endogenous, instruments = request.listed("endog"), request.listed("instruments")
    is_robust = given.get("moments") == "heteroskedastic" if model != "lag" else given.get("vcov") == "HC0"
    is_reweighted = bool(given.get("reweight")) and is_robust
    options = request.kept("endog", "instruments")
    if model == "lag":
        options |= {"lag_intercept": False, **({"vcov": "HC0"} if is_robust else {})}
    else:
        options |= {"moments": given["moments"], "reweight": is_reweighted, "lambda_limit": _SPHET_LIMIT}
    if model == "sarar" and is_reweighted and not (endogenous or request.has_m or request.durbin):
        # With a lag, spreg fails on that step in sphet 2.0.
        function, options = "gstslshet", options | {"covariance_at": "mixed"}
        fit = call("sphet::gstslshet", request.formula, "data", "w")
    else:
        # sphet takes the endogenous regressors apart from the formula.
        formula = call("update", request.formula, f". ~ . - {' - '.join(endogenous)}") if endogenous else None
        function = "spreg"
        fit = call(
            "sphet::spreg",
            *(formula or request.formula, "data", "w", *["m"] * request.has_m),
            endog=Code(f"~ {' + '.join(endogenous)}") if endogenous else None,
            instruments=Code(f"~ {' + '.join(instruments)}") if instruments else None,
            model=model,
            Durbin=request.durbin or None,
            het=is_robust,
            step1__c=is_reweighted or None,
        )
    return RFit(
        [f"fit <- {fit}"],
        function,
        options,
        _SPHET_ESTIMATES,
        _SPHET_ERRORS,
        swaps_greek=True,
        change=CHANGES["sphet_instruments"] if model == "error" else None,
    )
