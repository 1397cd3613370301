"""The matrix exponential spatial specification. e^(αW) has the determinant 1, so its likelihood is a sum of squares."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Durbin, RowOptions, build_design
from spreplicate.errors import OptionError
from spreplicate.models.checks import check_identified
from spreplicate.models.profiling import null_likelihood, solve
from spreplicate.numerics.exponential import REACH, TERMS, Exponential
from spreplicate.numerics.linear import triangular_factor
from spreplicate.numerics.profile import Extra, Profile
from spreplicate.reference.decorators import public
from spreplicate.registry import ESTIMATORS
from spreplicate.results.exponential import ExponentialFit
from spreplicate.results.fit import Fit, goodness_of_fit
from spreplicate.weights.core import Weights

GRID = 97


@public
def mess(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    durbin: Durbin = False,
    series_terms: int | None = None,
    vcov: str = "profile",
    fixed: Mapping[str, float] | None = None,
    stopped_at: Mapping[str, float] | None = None,
    **rows: Unpack[RowOptions],
) -> Fit:
    """The matrix exponential spatial specification (MESS): e^(alpha W) y = Xβ + ε.

    A negative alpha is positive dependence. With row-standardised weights it is like rho = 1 - e^alpha.

    Parameters
    ----------
    series_terms : int or None
        Cut the exponential's series after this many terms, as R does after 10. None takes it to convergence.
    vcov : {"profile", "conditional"}
        "conditional" treats alpha as known for β, and divides by n - k there, as R does.
    fixed : dict or None
        ``{"alpha": value}`` holds it there.
    stopped_at : dict or None
        What a search that ended at this "alpha" would print.

    Returns
    -------
    Fit
        The estimates, with `summary`, `impacts` and the tests of alpha. ``statistics["implied_rho"]`` is 1 - e^alpha.

    Notes
    -----
    In R: ``spatialreg::lagmess``.

    References
    ----------
    LeSage and Pace (2007), Journal of Econometrics 140.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(float(sp.mess("CRIME ~ INC + HOVAL", data, w, id="POLYID").params["alpha"]), 3)
    -0.515
    """
    if series_terms is not None and not (isinstance(series_terms, int) and 2 <= series_terms <= TERMS):
        raise OptionError(f"series_terms must be a whole number from 2 to {TERMS}, not {series_terms!r}.")
    design = build_design(formula, data, w, durbin=durbin, **rows)
    check_identified(design, lag=True)
    exponential, terms, (n, k) = Exponential(design.w.sparse), series_terms or TERMS, design.x[0].shape
    powers = exponential.powers(design.y[0], terms)
    compressed = triangular_factor(np.hstack([design.x[0], powers]))

    def whitening(point: tuple[float, ...]) -> tuple[FloatArray, float]:
        response = compressed[:, k:] @ exponential.series(point[0], terms)
        return triangular_factor(np.column_stack([compressed[:, :k], response])), 0.0

    reach = REACH / exponential.bound
    profile = Profile(
        n, whitening, extras=[Extra(-reach, reach, np.linspace(-reach, reach, GRID), 1 / exponential.bound)]
    )
    solved = solve(profile, design, ["alpha"], vcov, fixed, stopped_at)
    alpha, trend, estimates = solved.value("alpha"), design.x[0] @ solved.beta, solved.estimates(design)
    if vcov == "conditional":
        estimates["covariance"][:k, :k] *= n / (n - k)
        estimates["se_method"] = (
            "those of least squares for β, with alpha as known; alpha's from the profile likelihood"
        )
    residuals = (powers @ exponential.series(alpha, terms) - trend)[None]
    reduced = (exponential.powers(trend) @ exponential.series(-alpha))[None]
    measures = goodness_of_fit(design.y, solved.sse, reduced, "pooled")
    return ExponentialFit(
        estimator="mess",
        title=f"{ESTIMATORS['mess'].title}, maximum likelihood",
        family="mess",
        **estimates,
        n_params=solved.count,
        statistics={"sigma2": solved.sigma2, **measures, "implied_rho": 1 - float(np.exp(alpha))},
        notes=solved.notes,
        disturbances=residuals,
        innovations=residuals,
        tested=() if fixed else ("alpha",),
        null_llf=null_likelihood(profile, ["alpha"], ["alpha"]),
        exponential=exponential,
    )
