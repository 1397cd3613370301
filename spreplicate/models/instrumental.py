"""Spatial two-stage least squares, Kelejian and Prucha's GS2SLS, and the moments estimator of the error model."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Unpack

import pandas as pd

from spreplicate.design.core import Durbin, RowOptions
from spreplicate.design.instruments import InstrumentedDesign, build_instrumented
from spreplicate.errors import OptionError, listing
from spreplicate.models.idle_options import reports_idle_options
from spreplicate.models.moment_step import TWO_STEP, MomentStep, with_error
from spreplicate.models.panel_instruments import PanelOptions, fit_panel
from spreplicate.models.stages import LastInstruments, Stages, Variance
from spreplicate.models.standard_errors import ClusterOptions, ErrorChoice, HacOptions
from spreplicate.reference.decorators import public
from spreplicate.results.fit import Fit
from spreplicate.weights.core import Weights

DEFAULT_INSTRUMENTS = ("WX", "W2X")


class InstrumentOptions(RowOptions, ClusterOptions, HacOptions, total=False):
    time: str | None
    effects: str


def _split(options: Mapping[str, Any], vcov: str) -> tuple[ErrorChoice, str | None, dict[str, Any]]:
    """The choice of errors; a panel's effects, or None for a cross-section; and the options of the design."""
    rows = dict(options)
    errors, effects = ErrorChoice.taken_from(rows, vcov), rows.pop("effects", "pooled")
    if rows.get("time") is None and effects != "pooled":
        raise OptionError(f'effects="{effects}" needs a panel. Name the column of periods with time= (--time).')
    return errors, None if rows.get("time") is None else effects, rows | {"carried": errors.columns}


def _is_panel(model: InstrumentedDesign, effects: str) -> bool:
    """Lags in time may leave one period, which is a cross-section."""
    return model.design.layout.time is not None or effects != "pooled"


def _refuse_in_panel(**options: object) -> None:
    """Each of these is false unless it was asked for."""
    if asked := [name for name, value in options.items() if value]:
        raise OptionError(f"{listing(asked)}: not offered for a panel.")


@reports_idle_options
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
    method: str = "ec2sls",
    vcov: str = "classical",
    divisor: str = "n-k",
    **rows: Unpack[InstrumentOptions],
) -> Fit:
    """The spatial lag model by two-stage least squares: y = rho Wy + Xβ + ε.

    Lags of the regressors instrument Wy. It needs no normal errors.

    Parameters
    ----------
    spatial_instruments : str or list of str
        The lags of the exogenous terms to use, such as "WX", "W2X" or "W3X".
    method : {"ec2sls", "g2sls"}
        With random effects, the instruments: their parts within and between units, or themselves quasi-demeaned.
    effects : {"pooled", "unit", "random"}
        A panel's effects. Random ones pass through the error process, and fixed ones are removed within units.
    vcov : {"classical", "HC0", "HC1", "cluster", "hac", "driscoll_kraay"}
        The standard errors: classical, White's, clustered, spatial HAC or, in a panel, Driscoll and Kraay's.

    Returns
    -------
    Fit
        On a cross-section it also has `instruments`, their names.

    Notes
    -----
    In R: ``spatialreg::stsls``; ``sphet::stslshac`` for HAC errors; and ``splm::spgm`` for panels.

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
    errors, effects, own = _split(rows, vcov)
    model = build_instrumented(formula, data, w, None, durbin, endog, instruments, spatial_instruments, **own)
    model = replace(model, lag_intercept=lag_intercept)
    if effects is not None and _is_panel(model, effects):
        return fit_panel("s2sls", model, PanelOptions(effects, errors, divisor, method))
    return Stages("s2sls", model, Variance(errors, divisor)).at(0.0)


@reports_idle_options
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
    **rows: Unpack[InstrumentOptions],
) -> Fit:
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
    effects : {"pooled", "unit", "random"}
        A panel's effects. Random ones pass through the error process, and fixed ones are removed within units.
    vcov : {"classical", "HC0", "HC1", "cluster", "hac", "driscoll_kraay"}
        The standard errors: classical, White's, clustered, spatial HAC or, in a panel, Driscoll and Kraay's. Two-step
        GMM has its own.

    Returns
    -------
    Fit
        On a cross-section it also has `instruments`, their names. With a spatial error, `stages` holds the "first"
        fit, the "moments" and the "filtered" fit.

    Notes
    -----
    In R: ``spatialreg::gstsls``, ``sphet::spreg`` for GMM, and ``splm::spgm`` for panels.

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
    errors, effects, own = _split(rows, vcov)
    if spatial_instruments is None:
        separate = m is not None and m is not w and (moments in TWO_STEP or effects is not None)
        spatial_instruments = DEFAULT_INSTRUMENTS + (("MX", "MWX", "MW2X") if separate else ())
    model = build_instrumented(formula, data, w, m, durbin, endog, instruments, spatial_instruments, **own)
    if effects is not None and _is_panel(model, effects):
        _refuse_in_panel(fixed=fixed, reweight=reweight, zero_diagonal=zero_diagonal)
        _refuse_in_panel(filter_instruments=filter_instruments, lag_instruments=lag_instruments)
        _refuse_in_panel(filter_exogenous=filter_exogenous is False, covariance_at=covariance_at != "final")
        options = PanelOptions(effects, errors, divisor, "ec2sls", moments, lambda_start, lambda_limit, stopped_at)
        # splm lags the constant among a panel's instruments.
        return fit_panel("gs2sls", replace(model, lag_intercept=True), options)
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
    return with_error(Stages("gs2sls", replace(model, lag_intercept=lag_intercept), Variance(errors, divisor)), step)


@reports_idle_options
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
    divisor: str | None = None,
    **rows: Unpack[InstrumentOptions],
) -> Fit:
    """The spatial error model by moments: y = Xβ + u, with u = lambda Wu + ε.

    Moments of the least-squares residuals give lambda, and a regression on the filtered data gives β.

    Parameters
    ----------
    spatial_instruments : str or list of str or None
        What joins X in instrumenting the filtered regressors. None means WX for two-step GMM, as in sphet 2.0,
        and otherwise nothing. ``()`` leaves X alone, as later sphet does.
    divisor : {"n", "n-k", "within"} or None
        What the residuals' sum of squares is divided by. None is R's: n on a cross-section, and n - k in a panel.
        "within" takes off the fixed effects too.
    variance_from : {"ols", "gls"}
        Whose filtered residuals give σ²: those of least squares, as in spatialreg, or of GLS, as in spreg.
    fixed : dict or None
        ``{"lambda": value}`` skips the moment step.
    stopped_at : dict or None
        What a search that ended at this "lambda" would print. For GMM it may also hold "initial_lambda".
    effects : {"pooled", "unit", "random"}
        A panel's effects. Random ones pass through the error process, and fixed ones are removed within units.
    vcov : {"classical", "HC0", "HC1", "cluster", "hac", "driscoll_kraay"}
        The standard errors: classical, White's, clustered, spatial HAC or, in a panel, Driscoll and Kraay's. Two-step
        GMM has its own.

    Returns
    -------
    Fit
        On a cross-section it also has `instruments`, their names. With a spatial error, `stages` holds the "first"
        fit, the "moments" and the "filtered" fit.

    Notes
    -----
    In R: ``spatialreg::GMerrorsar``, ``sphet::spreg(model = "error")`` for GMM, and ``splm::spgm`` for panels.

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
    errors, effects, own = _split(rows, vcov)
    model = build_instrumented(formula, data, w, None, durbin, endog, instruments, spatial_instruments, **own)
    if effects is not None and _is_panel(model, effects):
        _refuse_in_panel(fixed=fixed, reweight=reweight, zero_diagonal=zero_diagonal)
        _refuse_in_panel(lag_instruments=lag_instruments, covariance_at=covariance_at != "final")
        options = PanelOptions(
            effects, errors, divisor or "n-k", "ec2sls", moments, lambda_start, lambda_limit, stopped_at
        )
        return fit_panel("gm_error", model, options)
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
    return with_error(Stages("gm_error", model, Variance(errors, divisor or "n")), step)
