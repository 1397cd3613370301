"""The maximum-likelihood family: SAR, SDM, SEM, SDEM and SAC, on cross-sections and panels."""

from collections.abc import Mapping
from dataclasses import fields
from typing import Any, Unpack

import pandas as pd

from spreplicate.design.core import Durbin, RowOptions, build_design
from spreplicate.errors import OptionError
from spreplicate.models.idle_options import reports_idle_options
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.models.likelihood_errors import fit_with_sandwich
from spreplicate.models.serial import fit_serial
from spreplicate.models.standard_errors import ClusterOptions, ErrorChoice
from spreplicate.models.unbalanced import fit_unbalanced
from spreplicate.models.weighted import weighted_error_model
from spreplicate.reference.decorators import public, public_with
from spreplicate.results.fit import Fit
from spreplicate.results.likelihood import Specification
from spreplicate.weights.core import Weights


class LikelihoodOptions(RowOptions, ClusterOptions, total=False):
    time: str | None
    durbin: Durbin
    effects: str
    error_form: str
    lee_yu: bool
    demean_first: bool
    vcov: str | None
    serial: bool
    case_weights: str | None
    exact_traces: bool
    fixed: Mapping[str, float]
    stopped_at: Mapping[str, float]


def _fit(
    estimator: str, formula: str, data: pd.DataFrame, w: Weights, m: Weights | None, options: Mapping[str, Any]
) -> Fit:
    rows = dict(options)
    spec = Specification(
        estimator, **{own.name: rows.pop(own.name) for own in fields(Specification) if own.name in rows}
    )
    errors = ErrorChoice.taken_from(rows, spec.vcov)
    is_serial, weighted_by = rows.pop("serial", False), rows.pop("case_weights", None)
    carried = (*errors.columns, *filter(None, [weighted_by]))
    design = build_design(formula, data, w, error_weights=m, carried=carried, takes_unbalanced=True, **rows)
    if is_serial + bool(weighted_by) + (design.unbalanced is not None) > 1:
        raise OptionError('Only one of serial, case_weights and missing="unbalanced" can be used at a time.')
    if design.unbalanced is not None:
        return fit_unbalanced(design, spec, errors)
    if weighted_by:
        return weighted_error_model(design, spec, weighted_by)
    if is_serial:
        return fit_serial(design, spec)
    return fit_with_sandwich(design, spec, errors) if errors.is_robust else fit_likelihood(design, spec)


@reports_idle_options
@public
def sar(formula: str, data: pd.DataFrame, w: Weights, **options: Unpack[LikelihoodOptions]) -> Fit:
    """The spatial lag model by maximum likelihood: y = rho Wy + Xβ + ε.

    A change in one unit spreads to all others through y, so read `Fit.impacts`, not β, as its effect.

    Returns
    -------
    Fit
        The estimates, with `summary`, `impacts`, `predict` and the standard tests. See `Fit`.

    Notes
    -----
    In R: ``spatialreg::lagsarlm``, and ``splm::spml(lag = TRUE)`` for panels.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models. For panels, Elhorst (2014), Spatial Econometrics:
    From Cross-Sectional Data to Spatial Panels.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(fit.rho, 4)
    0.4233
    >>> fit.impacts()["total"].round(3).to_dict()
    {'INC': -1.819, 'HOVAL': -0.462}
    """
    return _fit("sar", formula, data, w, None, options)


@reports_idle_options
@public_with(durbin=True)
def sdm(formula: str, data: pd.DataFrame, w: Weights, **options: Unpack[LikelihoodOptions]) -> Fit:
    """The spatial Durbin model by maximum likelihood: y = rho Wy + Xβ + WXθ + ε.

    Returns
    -------
    Fit
        The estimates, with `summary`, `impacts`, `predict` and the standard tests. See `Fit`.

    Notes
    -----
    In R: ``spatialreg::lagsarlm(Durbin = TRUE)``.

    References
    ----------
    LeSage and Pace (2009), Introduction to Spatial Econometrics.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sdm("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> fit.params[["lag.INC", "rho"]].round(3).to_dict()
    {'lag.INC': -0.584, 'rho': 0.403}
    """
    return _fit("sdm", formula, data, w, None, options)


@reports_idle_options
@public
def sem(formula: str, data: pd.DataFrame, w: Weights, **options: Unpack[LikelihoodOptions]) -> Fit:
    """The spatial error model by maximum likelihood: y = Xβ + u, with u = lambda Wu + ε.

    Returns
    -------
    Fit
        The estimates, with `summary`, `impacts`, `predict` and the standard tests. See `Fit`.

    Notes
    -----
    In R: ``spatialreg::errorsarlm``, and ``splm::spml(spatial.error = "b")`` for panels.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models. For panels, Elhorst (2014), Spatial Econometrics:
    From Cross-Sectional Data to Spatial Panels.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sem("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(fit.lam, 4), round(fit.tests["lr"].pvalue, 4)
    (0.5468, 0.0071)
    """
    return _fit("sem", formula, data, w, None, options)


@reports_idle_options
@public_with(durbin=True)
def sdem(formula: str, data: pd.DataFrame, w: Weights, **options: Unpack[LikelihoodOptions]) -> Fit:
    """The spatial Durbin error model by maximum likelihood: y = Xβ + WXθ + u, with u = lambda Wu + ε.

    Returns
    -------
    Fit
        The estimates, with `summary`, `impacts`, `predict` and the standard tests. See `Fit`.

    Notes
    -----
    In R: ``spatialreg::errorsarlm(Durbin = TRUE)``.

    References
    ----------
    LeSage and Pace (2009), Introduction to Spatial Econometrics.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sdem("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> fit.params[["lag.INC", "lambda"]].round(3).to_dict()
    {'lag.INC': -1.205, 'lambda': 0.404}
    """
    return _fit("sdem", formula, data, w, None, options)


@reports_idle_options
@public
def sac(
    formula: str, data: pd.DataFrame, w: Weights, *, m: Weights | None = None, **options: Unpack[LikelihoodOptions]
) -> Fit:
    """The model with a lag and an error, by maximum likelihood: y = rho Wy + Xβ + u, with u = lambda Mu + ε.

    With one W its likelihood often has two peaks. The higher is taken, and the summary names the other.

    Returns
    -------
    Fit
        The estimates, with `summary`, `impacts`, `predict` and the standard tests. See `Fit`.

    Notes
    -----
    In R: ``spatialreg::sacsarlm``.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models. For panels, Elhorst (2014), Spatial Econometrics:
    From Cross-Sectional Data to Spatial Panels.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sac("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> round(fit.rho, 4), round(fit.lam, 4)
    (0.3694, 0.1464)
    """
    return _fit("sac", formula, data, w, m, options)
