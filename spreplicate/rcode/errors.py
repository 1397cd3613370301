"""R code for robust, clustered and HAC standard errors."""

import math
from typing import Any

from spreplicate.rcode.fits import Request
from spreplicate.rcode.text import Code, call

_WHITE = ("HC0", "HC1", "HC2", "HC3")
_KERNELS = {"tukey_hanning": "TH"}
HAC_OPTIONS = ("vcov", "hac_coordinates", "hac_kernel", "hac_neighbours", "hac_cutoff")


def roots_of(covariance: str) -> str:
    return f"sqrt(diag({covariance}))"


def of_lm(request: Request) -> tuple[str, dict[str, Any]]:
    """Code for the errors of a fit by lm, and the options of ours that it follows."""
    given = request.options
    if given.get("vcov") in _WHITE:
        return roots_of(call("sandwich::vcovHC", "fit", type=given["vcov"])), request.kept("vcov")
    if given.get("vcov") != "cluster":
        return roots_of("vcov(fit)"), {}
    is_adjusted, clusters = bool(given.get("small_sample")), Code(f"data${given.get('cluster') or '.unit'}")
    covariance = call("sandwich::vcovCL", "fit", cluster=clusters, type=_WHITE[is_adjusted], cadjust=is_adjusted)
    return roots_of(covariance), request.kept("vcov", "cluster", "small_sample")


def of_plm(request: Request) -> tuple[str, dict[str, Any]]:
    """The same for a fit by plm, which clusters by unit only."""
    given = request.options
    if given.get("vcov") == "driscoll_kraay":
        return roots_of(call("plm::vcovSCC", "fit", maxlag=given.get("max_lag"))), request.kept("vcov", "max_lag")
    if given.get("vcov") != "cluster" or given.get("cluster"):
        return roots_of("vcov(fit)"), {}
    covariance = call("plm::vcovHC", "fit", method="arellano", type="sss" if given.get("small_sample") else "HC0")
    return roots_of(covariance), request.kept("vcov", "small_sample")


def hac_distances(request: Request) -> tuple[list[str], dict[str, Any]]:
    """Statements that leave sphet's `distances`, and the arguments that choose its kernel."""
    given = request.options
    x, y = given["hac_coordinates"]
    if (cutoff := given.get("hac_cutoff")) is not None:
        near = call("spdep::dnearneigh", "points", d1=0, d2=cutoff)
    else:
        count = given.get("hac_neighbours") or math.ceil(request.units ** (1 / 3))
        near = call("spdep::knn2nb", call("spdep::knearneigh", "points", k=count))
    statements = [
        f"points <- cbind(data${x}, data${y})",
        f"near <- {near}",
        'distances <- structure(near, class = c("distance", "nb"), GeoDa = list(dist = spdep::nbdists(near, points)))',
    ]
    kernel = given.get("hac_kernel", "triangular")
    named = _KERNELS.get(kernel, kernel.capitalize())
    return statements, {"HAC": True, "distance": Code("distances"), "type": named, "bandwidth": cutoff or "variable"}
