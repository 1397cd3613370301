"""Two more error processes by maximum likelihood: conditional autoregressive, and moving average."""

from collections.abc import Mapping
from typing import Unpack

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, sparse
from spreplicate.design.core import Design, Durbin, RowOptions, build_design
from spreplicate.errors import EstimationError
from spreplicate.models.checks import check_identified
from spreplicate.models.profiling import Solved, null_likelihood, solve
from spreplicate.numerics.factor import Factoriser
from spreplicate.numerics.linear import triangular_factor
from spreplicate.numerics.profile import Extra, Profile
from spreplicate.reference.decorators import public
from spreplicate.registry import ESTIMATORS
from spreplicate.results.fit import Fit, goodness_of_fit
from spreplicate.results.profiled import ProfiledFit
from spreplicate.weights.core import Weights

# The moving average's search stays this share short of a singular filter, where its likelihood can be unbounded.
SMA_MARGIN, SMA_GRID = 1e-3, 14
# Where W has no cycles, lambda has no limit. The search then reaches this many times its scale.
SMA_REACH = 20


@public
def car(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    durbin: Durbin = False,
    vcov: str = "profile",
    fixed: Mapping[str, float] | None = None,
    stopped_at: Mapping[str, float] | None = None,
    **rows: Unpack[RowOptions],
) -> Fit:
    """The conditional autoregressive model: y = Xβ + u, with u normal with covariance σ² (I - lambda W)⁻¹.

    Given all the others, a unit's error has the mean lambda Wu. `resid` is u less that mean, and is not independent.

    Parameters
    ----------
    w : Weights
        The weights, which must be a symmetric matrix, such as contiguity in style "B".
    vcov : {"profile", "observed"}
        β's errors are those of GLS and lambda's from the curvature of the profile likelihood, as in R; or all are from
        the observed Hessian.
    fixed : dict or None
        ``{"lambda": value}`` holds it there.
    stopped_at : dict or None
        What a search that ended at this "lambda" would print.

    Returns
    -------
    Fit
        The estimates, with `summary`, `predict` and the tests of lambda. See `Fit`.

    Notes
    -----
    In R: ``spatialreg::spautolm(family = "CAR")``.

    References
    ----------
    Cressie (1993), Statistics for Spatial Data, chapter 6.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(sp.car("CRIME ~ INC + HOVAL", data, w.with_style("B"), id="POLYID").lam, 3)
    0.159
    """
    design = build_design(formula, data, w, durbin=durbin, **rows)
    check_identified(design, extra=1)
    matrix = design.w.sparse
    if abs(matrix - matrix.T).max() > 1e-12 * matrix.max():
        remedy = 'Use style="B" (--style B)' if design.w.is_symmetric else "Make every link go both ways, in style B"
        raise EstimationError(f"A CAR needs a symmetric matrix of weights, and {design.w.source} is none. {remedy}.")
    # In an orthonormal basis of [X, y], I - lambda W is a small matrix with the same eigenvectors for every lambda.
    basis, triangle = np.linalg.qr(np.column_stack([design.x[0], design.y[0]]))
    roots, axes = np.linalg.eigh(basis.T @ (matrix @ basis))

    def whitening(point: tuple[float, ...]) -> tuple[FloatArray, float]:
        scales = np.sqrt(np.maximum(1 - point[0] * roots, np.finfo(float).eps))
        return triangular_factor(scales[:, None] * (axes.T @ triangle)), 0.0

    profile = Profile(design.y.size, whitening, error=design.w.jacobian(), copies=0.5)
    solved = solve(profile, design, ["lambda"], vcov, fixed, stopped_at)
    errors = design.y[0] - design.x[0] @ solved.beta
    return _fit("car", design, profile, solved, errors - solved.value("lambda") * (matrix @ errors), bool(fixed))


@public
def sma(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    durbin: Durbin = False,
    vcov: str = "profile",
    fixed: Mapping[str, float] | None = None,
    stopped_at: Mapping[str, float] | None = None,
    **rows: Unpack[RowOptions],
) -> Fit:
    """The spatial moving-average model: y = Xβ + u, with u = ε + lambda Wε. A shock reaches the neighbours only.

    Parameters
    ----------
    vcov : {"profile", "observed"}
        β's errors are those of GLS and lambda's from the curvature of the profile likelihood, as in R; or all are from
        the observed Hessian.
    fixed : dict or None
        ``{"lambda": value}`` holds it there.
    stopped_at : dict or None
        What a search that ended at this "lambda" would print.

    Returns
    -------
    Fit
        The estimates, with `summary`, `predict` and the tests of lambda. See `Fit`.

    Notes
    -----
    In R: ``spatialreg::spautolm(family = "SMA")``.

    References
    ----------
    Haining (1978), Transactions of the Institute of British Geographers 3.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> round(sp.sma("CRIME ~ INC + HOVAL", data, w, id="POLYID").lam, 3)
    0.819
    """
    design = build_design(formula, data, w, durbin=durbin, **rows)
    check_identified(design, extra=1)
    jacobian, columns = design.w.jacobian(), np.column_stack([design.x[0], design.y[0]])
    factoriser, scale = Factoriser(sparse.csr_array(jacobian.matrix), jacobian.structure.form), jacobian.survey().scale

    def whitening(point: tuple[float, ...]) -> tuple[FloatArray, float]:
        factor = factoriser.at(-point[0])
        return triangular_factor(factor.solve(columns, False)), -factor.logdet()

    upper, lower = np.clip(-np.array(design.w.interval) * (1 - SMA_MARGIN), -SMA_REACH * scale, SMA_REACH * scale)
    grid = lower + (upper - lower) * (1 - np.cos(np.pi * (np.arange(SMA_GRID) + 0.5) / SMA_GRID)) / 2
    profile = Profile(design.y.size, whitening, extras=[Extra(lower, upper, grid, scale, has_poles=True)])
    solved = solve(profile, design, ["lambda"], vcov, fixed, stopped_at)
    innovations = factoriser.at(-solved.value("lambda")).solve(columns @ np.append(-solved.beta, 1)[:, None], False)
    return _fit("sma", design, profile, solved, innovations[:, 0], bool(fixed))


def _fit(
    estimator: str, design: Design, profile: Profile, solved: Solved, innovations: FloatArray, is_held: bool
) -> ProfiledFit:
    trend = design.x @ solved.beta
    return ProfiledFit(
        estimator=estimator,
        title=f"{ESTIMATORS[estimator].title}, maximum likelihood",
        family=estimator,
        **solved.estimates(design),
        n_params=solved.count,
        statistics={"sigma2": solved.sigma2, **goodness_of_fit(design.y, solved.sse, trend, "pooled")},
        notes=solved.notes,
        disturbances=design.y - trend,
        innovations=innovations[None],
        tested=() if is_held else ("lambda",),
        null_llf=null_likelihood(profile, ["lambda"], ["lambda"]),
    )
