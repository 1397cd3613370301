"""R's calls for CAR, SMA and MESS."""

from spreplicate.rcode.fits import Request, RFit
from spreplicate.rcode.text import call

# lagmess cuts the exponential's series after 10 terms, unless it is told otherwise. This many reach convergence.
WHOLE_SERIES = 40


def conditional_or_moving(request: Request) -> RFit:
    method = "LU" if request.is_large and request.estimator == "car" else None
    fit = call("spatialreg::spautolm", request.formula, "data", "w", family=request.estimator.upper(), method=method)
    errors = "c(summary(fit)$Coef[, 2], fit$lambda.se)"
    return RFit([f"fit <- {fit}"], "spautolm", errors=errors, rough_errors="spatial")


def matrix_exponential(request: Request) -> RFit:
    terms = request.options.get("series_terms") or WHOLE_SERIES
    # Its own start of -2.5 overflows under weights that are not row-standardised.
    search = {"start": 0, "control": call("list", reltol=1e-14)}
    fit = call("spatialreg::lagmess", request.formula, "data", "w", q=terms, **search)
    return RFit(
        [f"fit <- {fit}"],
        "lagmess",
        request.kept("series_terms") | {"vcov": "conditional"},
        "c(coef(fit$lmobj), alpha = fit$alpha)",
        "c(sqrt(diag(vcov(fit$lmobj))), fit$alphase)",
        rough_errors="spatial",
    )
