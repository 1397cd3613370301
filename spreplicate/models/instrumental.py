"""Spatial two-stage least squares, Kelejian and Prucha's GS2SLS, and the moments estimator of the error model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import pandas as pd

from spreplicate.design.core import Durbin, RowOptions
from spreplicate.design.instruments import build_instrumented
from spreplicate.models.moment_step import TWO_STEP, MomentStep, with_error
from spreplicate.models.stages import LastInstruments, Stages, Variance
from spreplicate.reference.decorators import public
from spreplicate.results.instrumental import InstrumentalFit
from spreplicate.weights.core import Weights

DEFAULT_INSTRUMENTS = ("WX", "W2X")


@public
def s2sls(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    durbin: Durbin = False,
    endog: str | Sequence[str] = (),
    instruments: str | Sequence[str] = (),
    spatial_instruments: str | Sequence[str] = DEFAULT_INSTRUMENTS,
    lag_intercept: bool = True,
    vcov: str = "classical",
    divisor: str = "n-k",
    **rows: Unpack[RowOptions],
) -> InstrumentalFit:
    """The spatial lag model by two-stage least squares: y = rho Wy + Xβ + ε.

    Lags of the regressors instrument Wy. It needs no normal errors, and takes cross-sections only.

    Parameters
    ----------
    spatial_instruments : str or list of str
        The lags of the exogenous terms to use, such as "WX", "W2X" or "W3X".
    vcov : {"classical", "HC0", "HC1"}
        The standard errors: classical, or White's. Two-step GMM has its own.

    Returns
    -------
    Fit
        It also has `instruments`, their names. With a spatial error, `stages` holds the "first" fit, the
        "moments" and the "filtered" fit.

    Notes
    -----
    In R: ``spatialreg::stsls``.

    References
    ----------
    Kelejian and Prucha (1998), Journal of Real Estate Finance and Economics 17.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.s2sls("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(fit.rho, 4)
    0.4615
    """
    model = build_instrumented(formula, data, w, None, durbin, endog, instruments, spatial_instruments, **rows)
    return Stages("s2sls", replace(model, lag_intercept=lag_intercept), Variance(vcov, divisor)).at(0.0)


@public
def gs2sls(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    m: Weights | None = None,
    durbin: Durbin = False,
    endog: str | Sequence[str] = (),
    instruments: str | Sequence[str] = (),
    spatial_instruments: str | Sequence[str] | None = None,
    lag_intercept: bool = False,
    moments: str = "nonlinear",
    filter_exogenous: bool | None = None,
    filter_instruments: bool = False,
    lag_instruments: bool = False,
    zero_diagonal: bool = False,
    reweight: bool = False,
    covariance_at: str = "final",
    lambda_start: float | None = None,
    lambda_limit: float | None = None,
    fixed: Mapping[str, float] | None = None,
    stopped_at: Mapping[str, float] | None = None,
    vcov: str = "classical",
    divisor: str = "n-k",
    **rows: Unpack[RowOptions],
) -> InstrumentalFit:
    """The model with a lag and an error, by instruments and moments: y = rho Wy + Xβ + u, with u = lambda Mu + ε.

    Two-stage least squares gives residuals, their moments give lambda, and two-stage least squares on the data
    filtered by I - lambda M gives the rest. Only two-step GMM gives lambda a standard error.

    Parameters
    ----------
    spatial_instruments : str or list of str or None
        Such as "WX", "W2X" or "MWX". None means WX and W2X and, for GMM with a separate M, their lags by M.
    filter_instruments : bool
        In the last stage, take the spatial instruments as lags of the filtered regressors.
    fixed : dict or None
        ``{"lambda": value}`` skips the moment step.
    stopped_at : dict or None
        What a search that ended at this "lambda" would print. For GMM it may also hold "initial_lambda".
    vcov : {"classical", "HC0", "HC1"}
        The standard errors: classical, or White's. Two-step GMM has its own.

    Returns
    -------
    Fit
        It also has `instruments`, their names. With a spatial error, `stages` holds the "first" fit, the
        "moments" and the "filtered" fit.

    Notes
    -----
    In R: ``spatialreg::gstsls``, and ``sphet::spreg`` for GMM.

    References
    ----------
    Kelejian and Prucha (1998), Journal of Real Estate Finance and Economics 17; and (2010), Journal of
    Econometrics 157.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.gs2sls("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(fit.rho, 4), round(fit.lam, 4)
    (0.4618, -0.017)
    """
    if spatial_instruments is None:
        separate = m is not None and m is not w and moments in TWO_STEP
        spatial_instruments = DEFAULT_INSTRUMENTS + (("MX", "MWX", "MW2X") if separate else ())
    if filter_exogenous is None:
        filter_exogenous = moments not in TWO_STEP
    step = MomentStep(
        moments=moments,
        fixed=fixed or {},
        stopped_at=stopped_at or {},
        instruments=LastInstruments(filter_exogenous, filter_instruments, lag_instruments),
        zero_diagonal=zero_diagonal,
        reweight=reweight,
        covariance_at=covariance_at,
        lambda_start=lambda_start,
        lambda_limit=lambda_limit,
    )
    model = build_instrumented(formula, data, w, m, durbin, endog, instruments, spatial_instruments, **rows)
    return with_error(Stages("gs2sls", replace(model, lag_intercept=lag_intercept), Variance(vcov, divisor)), step)


@public
def gm_error(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    durbin: Durbin = False,
    endog: str | Sequence[str] = (),
    instruments: str | Sequence[str] = (),
    spatial_instruments: str | Sequence[str] | None = None,
    moments: str = "nonlinear",
    filter_exogenous: bool | None = None,
    lag_instruments: bool = False,
    zero_diagonal: bool = False,
    reweight: bool = False,
    covariance_at: str = "final",
    lambda_start: float | None = None,
    lambda_limit: float | None = None,
    fixed: Mapping[str, float] | None = None,
    stopped_at: Mapping[str, float] | None = None,
    variance_from: str = "ols",
    vcov: str = "classical",
    divisor: str = "n",
    **rows: Unpack[RowOptions],
) -> InstrumentalFit:
    """The spatial error model by moments: y = Xβ + u, with u = lambda Wu + ε.

    Moments of the least-squares residuals give lambda, and a regression on the filtered data gives β.

    Parameters
    ----------
    spatial_instruments : str or list of str or None
        What joins X in instrumenting the filtered regressors. None means WX for two-step GMM, as in sphet 2.0,
        and otherwise nothing. ``()`` leaves X alone, as later sphet does.
    variance_from : {"ols", "gls"}
        Whose filtered residuals give σ²: those of least squares, as in spatialreg, or of GLS, as in spreg.
    fixed : dict or None
        ``{"lambda": value}`` skips the moment step.
    stopped_at : dict or None
        What a search that ended at this "lambda" would print. For GMM it may also hold "initial_lambda".
    vcov : {"classical", "HC0", "HC1"}
        The standard errors: classical, or White's. Two-step GMM has its own.

    Returns
    -------
    Fit
        It also has `instruments`, their names. With a spatial error, `stages` holds the "first" fit, the
        "moments" and the "filtered" fit.

    Notes
    -----
    In R: ``spatialreg::GMerrorsar``, and ``sphet::spreg(model = "error")`` for GMM.

    References
    ----------
    Kelejian and Prucha (1999), International Economic Review 40.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.gm_error("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(fit.lam, 4)
    0.3835
    """
    if filter_exogenous is None:
        filter_exogenous = moments not in TWO_STEP
    if spatial_instruments is None:
        spatial_instruments = () if filter_exogenous else ("WX",)
    step = MomentStep(
        moments=moments,
        fixed=fixed or {},
        stopped_at=stopped_at or {},
        instruments=LastInstruments(filter_exogenous, lag_instruments=lag_instruments),
        zero_diagonal=zero_diagonal,
        reweight=reweight,
        covariance_at=covariance_at,
        lambda_start=lambda_start,
        lambda_limit=lambda_limit,
        variance_from=variance_from,
    )
    model = build_instrumented(formula, data, w, None, durbin, endog, instruments, spatial_instruments, **rows)
    return with_error(Stages("gm_error", model, Variance(vcov, divisor)), step)
