"""Least squares: OLS and SLX, pooled, within or by Swamy and Arora's random effects."""

from collections.abc import Callable
from functools import partial
from typing import Any, Unpack

import numpy as np
import pandas as pd

from spreplicate.design.core import Design, Durbin, RowOptions, build_design
from spreplicate.errors import OptionError, check_choice
from spreplicate.models.checks import check_identified, with_effects
from spreplicate.models.components import COMPONENTS, statistics_of, swamy_arora
from spreplicate.models.idle_options import reports_idle_options
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.models.likelihood_errors import fit_with_sandwich
from spreplicate.models.serial import fit_serial
from spreplicate.models.standard_errors import ClusterOptions, ErrorChoice, HacOptions
from spreplicate.models.unbalanced import fit_unbalanced
from spreplicate.models.weighted import weighted_least_squares
from spreplicate.numerics.linear import regress, stacked
from spreplicate.numerics.omega import absorbed_count, demean
from spreplicate.numerics.sandwich import SANDWICHES
from spreplicate.numerics.whitening import Disturbances, fixed_part
from spreplicate.reference.decorators import public
from spreplicate.registry import ESTIMATORS
from spreplicate.results.components import ComponentsFit
from spreplicate.results.fit import Fit, goodness_of_fit
from spreplicate.results.likelihood import Specification
from spreplicate.weights.core import Weights


class LinearOptions(RowOptions, total=False):
    time: str | None


class LeastSquaresOptions(LinearOptions, ClusterOptions, HacOptions, total=False):
    case_weights: str | None
    serial: bool


@reports_idle_options
@public
def ols(
    formula: str,
    data: pd.DataFrame,
    w: Weights | None = None,
    *,
    effects: str = "pooled",
    method: str = "swar",
    components: str = "unit",
    vcov: str = "classical",
    **options: Unpack[LeastSquaresOptions],
) -> Fit:
    """Least squares: y = Xβ + ε.

    Parameters
    ----------
    w : Weights or None
        Weights for later tests of the residuals. The fit itself does not use them.
    method : {"swar", "ml"}
        How random effects are estimated: by Swamy and Arora's GLS, or by maximum likelihood.
    components : {"unit", "time", "twoway"}
        Whose effects are random: the units', the periods' or both. The last two are by Swamy and Arora's GLS, and
        the fit then has `random_time_effects` too.
    vcov : {"classical", "HC0", "HC1", "HC2", "HC3", "cluster", "driscoll_kraay", "hac"}
        The standard errors: classical; White's in four forms; clustered; Driscoll and Kraay's, for a panel whose
        units are correlated; or Kelejian and Prucha's spatial HAC.

    Returns
    -------
    Fit
        The estimates, with `summary`, `impacts`, `predict` and the standard tests. See `Fit`.

    Notes
    -----
    In R: ``lm``, and ``plm::plm`` for panels.

    References
    ----------
    Baltagi (2005), Econometric Analysis of Panel Data.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> fit.params.round(3).to_dict()
    {'Intercept': 68.619, 'INC': -1.597, 'HOVAL': -0.274}
    """
    return _fit("ols", formula, data, w, effects, method, vcov, {**options, "components": components})


@reports_idle_options
@public
def slx(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    durbin: Durbin = True,
    effects: str = "pooled",
    method: str = "swar",
    components: str = "unit",
    vcov: str = "classical",
    **options: Unpack[LeastSquaresOptions],
) -> Fit:
    """Least squares with spatially lagged regressors: y = Xβ + WXθ + ε.

    Parameters
    ----------
    method : {"swar", "ml"}
        How random effects are estimated: by Swamy and Arora's GLS, or by maximum likelihood.
    components : {"unit", "time", "twoway"}
        Whose effects are random: the units', the periods' or both. The last two are by Swamy and Arora's GLS, and
        the fit then has `random_time_effects` too.
    vcov : {"classical", "HC0", "HC1", "HC2", "HC3", "cluster", "driscoll_kraay", "hac"}
        The standard errors: classical; White's in four forms; clustered; Driscoll and Kraay's, for a panel whose
        units are correlated; or Kelejian and Prucha's spatial HAC.

    Returns
    -------
    Fit
        The estimates, with `summary`, `impacts`, `predict` and the standard tests. See `Fit`.

    Notes
    -----
    In R: ``spatialreg::lmSLX``.

    References
    ----------
    Halleck Vega and Elhorst (2015), The SLX model, Journal of Regional Science 55.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.slx("CRIME ~ INC + HOVAL", data, w, id="POLYID", durbin=["INC"])
    >>> fit.params.round(3).to_dict()
    {'Intercept': 77.746, 'INC': -1.169, 'HOVAL': -0.268, 'lag.INC': -1.053}
    """
    return _fit("slx", formula, data, w, effects, method, vcov, {**options, "durbin": durbin, "components": components})


def _fit(
    estimator: str,
    formula: str,
    data: pd.DataFrame,
    w: Weights | None,
    effects: str,
    method: str,
    vcov: str,
    rows: dict[str, Any],
) -> Fit:
    check_choice("method", method, ("swar", "ml"))
    check_choice("vcov", vcov, ("classical", *SANDWICHES))
    errors = ErrorChoice.taken_from(rows, vcov)
    is_serial, weighted_by = rows.pop("serial", False), rows.pop("case_weights", None)
    check_choice("components", components := rows.pop("components"), COMPONENTS)
    if components != "unit" and (effects != "random" or method != "swar" or is_serial):
        raise OptionError(f'components="{components}" needs effects="random" and method="swar", without serial=True.')
    carried = (*errors.columns, *filter(None, [weighted_by]))
    design = build_design(formula, data, w, carried=carried, takes_unbalanced=True, **rows)
    if is_serial:
        if errors.is_robust or weighted_by:
            raise OptionError("serial=True is fitted by maximum likelihood, without robust errors or case weights.")
        return fit_serial(design, Specification(estimator, effects))
    if weighted_by:
        return weighted_least_squares(estimator, design, weighted_by, effects, errors)
    if design.unbalanced is not None:
        return fit_unbalanced(design, Specification(estimator, effects), errors)
    return fit_linear(estimator, design, effects, method, errors, components)


def fit_linear(
    estimator: str,
    design: Design,
    effects: str = "pooled",
    method: str = "swar",
    errors: ErrorChoice | None = None,
    components: str = "unit",
) -> Fit:
    errors = errors or ErrorChoice()
    if effects == "random" and method == "ml":
        spec = Specification(estimator, effects=effects)
        return fit_with_sandwich(design, spec, errors) if errors.is_robust else fit_likelihood(design, spec)
    design = with_effects(design, effects)
    check_identified(design, effects)
    columns, n, k = np.dstack([design.x, design.y]), design.y.size, len(design.names)
    notes: list[str] = []
    omega = swamy_arora(columns, components, notes) if effects == "random" else None
    transformed = stacked(demean(columns, effects) if omega is None else omega.whiten(columns))
    regression = regress(transformed[:, :-1], transformed[:, -1])
    absorbed = absorbed_count(effects, *design.y.shape)
    sse, df = float(regression.residuals @ regression.residuals), n - k - absorbed
    trend = design.x @ regression.coefficients
    remainder = design.y - trend
    statistics = {"sigma2": sse / df, **goodness_of_fit(design.y, sse, trend, effects)}
    has_constant = bool(design.constants)
    if effects == "pooled" and not has_constant:
        statistics["r2"] = 1 - sse / float(np.sum(design.y**2))
        notes.append("Without an intercept R² is uncentred, as in R.")
    statistics["adj_r2"] = 1 - (1 - statistics["r2"]) * (n - (has_constant or absorbed > 0)) / df
    if absorbed:
        statistics["r2_within"] = 1 - sse / float(np.sum(transformed[:, -1] ** 2))
    if omega is None:
        effect_values = fixed_part(remainder, Disturbances(None, effects), 0)
    else:
        effect_values = omega.predicted_effects(remainder)
        statistics |= statistics_of(omega, components)
    covariance = sse / df * regression.inverse_gram
    se_method = f"classical, with the residual variance over {df} degrees of freedom"
    cautions: tuple[str, ...] = ()
    if errors.is_robust:
        sandwich, se_method, cautions = errors.sandwich(design, effects)
        covariance = sandwich.of_regression(transformed[:, :-1], regression, len(design.y))
    result: Callable[..., Fit] = Fit
    if omega is not None and components != "unit":
        result = partial(ComponentsFit, family=f"random_{components}", components=components, omega=omega)
    return result(
        estimator=estimator,
        title=f"{ESTIMATORS[estimator].title}, {'least squares' if omega is None else 'Swamy-Arora GLS'}",
        design=design,
        effects=effects,
        terms=pd.Index(design.names),
        values=regression.coefficients,
        covariance=covariance,
        se_method=se_method,
        sandwich_options=errors.options,
        df_resid=df if omega is None else None,
        llf=-n / 2 * (np.log(2 * np.pi * sse / n) + 1) if omega is None else np.nan,
        n_params=k + absorbed + 1 + (omega is not None) + (components == "twoway"),
        statistics=statistics,
        notes=(*notes, *cautions),
        cautions=cautions,
        disturbances=remainder - effect_values if omega is None else remainder,
        innovations=remainder - effect_values,
        effect_values=effect_values,
    )
