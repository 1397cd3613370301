"""Outlier-robust SLX, SAR and SDM by M-estimation."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Unpack

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design, Durbin, RowOptions, build_design
from spreplicate.errors import EstimationError, OptionError, check_choice, check_count, listing
from spreplicate.models.checks import check_held, check_identified
from spreplicate.models.idle_options import reports_idle_options
from spreplicate.models.likelihood import fit_likelihood
from spreplicate.numerics.irls import TUNING, Iterate, Loss, huber_variance, irls, weighted_fit
from spreplicate.numerics.linear import regress
from spreplicate.numerics.trimmed import fit_trimmed
from spreplicate.reference.decorators import public
from spreplicate.registry import ESTIMATORS
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.likelihood import Specification
from spreplicate.results.robust import RobustFit
from spreplicate.weights.core import Weights

SE_METHODS = {
    "full": "Huber's, widened by any uncertainty in rho",
    "conditional": "Huber's, treating rho as known",
    "weighted": "the weighted MSE times the inverse of Z'BZ, treating the weights as known",
}
# The number of leading coefficients that the stopping rule of Yasin et al. (2020) watches
_WATCHED = {"slx": 10, "sar": 6, "sdm": 10}
_AS_NARROW = (
    "In this design the likelihood's intervals are too narrow, and these rest on the same rho. A bootstrap of the sar "
    "fit shows by how much."
)


@dataclass(frozen=True)
class _Lag:
    rho: float
    variance: float
    values: FloatArray
    notes: tuple[str, ...]
    cautions: tuple[str, ...] = ()


@reports_idle_options
@public
def robust(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    model: str = "sar",
    durbin: Durbin | None = None,
    psi: str = "bisquare",
    c: float | None = None,
    rho: str | float = "ml",
    stopped_at: Mapping[str, float] | None = None,
    rules: str = "converge",
    mad: str | None = None,
    vcov: str | None = None,
    max_iter: int = 1000,
    **rows: Unpack[RowOptions],
) -> RobustFit:
    """An SLX, SAR or SDM model that resists outliers: M-estimation of y - rho Wy on the regressors.

    Parameters
    ----------
    model : {"slx", "sar", "sdm"}
        The model.
    durbin : bool or list of str or None
        The terms to lag. None lags all of them, except in "sar".
    psi : {"bisquare", "huber"}
        The weight function.
    c : float or None
        Its tuning constant. None gives 95% efficiency under normal errors.
    rho : {"ml", "robust"} or float
        "ml" holds rho at its maximum-likelihood value, which outliers in y bias. "robust" estimates it with the
        outliers set aside. A number holds it there.
    stopped_at : dict or None
        What a search for the maximum-likelihood rho that ended there would give.
    rules : {"converge", "yasin2020"}
        "yasin2020" follows that book: deviations from the median, a stop at a 1% change, the iterate before the
        last, and vcov="weighted".
    mad : {"zero", "median"} or None
        What the scale's deviations are taken from. None follows `rules`.
    vcov : {"full", "conditional", "weighted"} or None
        Huber's errors with or without rho's uncertainty, or those of weighted least squares. None follows
        `rules`.
    max_iter : int
        The most iterations before a refusal.

    Returns
    -------
    Fit
        It also has `unit_weights`, `zero_weight_units`, `trace` and `iteration(k)`.

    Notes
    -----
    In R: ``MASS::rlm`` on y - rho Wy.

    References
    ----------
    Huber (1981), Robust Statistics. Yasin, Warsito and Hakim (2020), Regresi Spasial.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.robust("CRIME ~ INC + HOVAL", data, w, id="POLYID", rho="robust")
    >>> round(fit.rho, 3), fit.zero_weight_units
    (0.525, ['7'])
    """
    check_choice("model", model, _WATCHED)
    check_choice("psi", psi, TUNING)
    check_choice("rules", rules, ("converge", "yasin2020"))
    check_choice("mad", mad, (None, "zero", "median"))
    check_count("max_iter", max_iter)
    as_book = rules == "yasin2020"
    check_choice("vcov", vcov := vcov or ("weighted" if as_book else "full"), SE_METHODS)
    if c is not None and not (isinstance(c, int | float) and c > 0):
        raise OptionError(f"c must be a positive number, not {c!r}.")
    loss = Loss(psi, c or TUNING[psi], mad == "median" if mad else as_book)
    design = build_design(formula, data, w, durbin=model != "sar" if durbin is None else durbin, **rows)
    check_identified(design, lag=model != "slx")
    lag = None if model == "slx" else _estimate_lag(design, rho, stopped_at or {}, loss, max_iter)
    x, y = design.x[0], design.y[0]
    response = y if lag is None else y - lag.rho * lag.values

    def within_one_percent(before: Iterate, after: Iterate) -> bool:
        return bool(
            np.all(
                (np.abs(after.coefficients - before.coefficients) <= 0.01 * np.abs(after.coefficients))[
                    : _WATCHED[model]
                ]
            )
        )

    iterates = (
        irls(x, response, loss, within_one_percent, max_iter) if as_book else _converge(x, response, loss, max_iter)
    )
    reported = iterates[-2 if as_book else -1]
    residuals = response - x @ reported.coefficients
    weights = loss.weights(residuals / reported.scale)
    statistics, weighted_f = _weighted_statistics(design, residuals, response - x @ iterates[-1].coefficients, weights)
    variance = reported.scale**2 * huber_variance(residuals / reported.scale, loss, x.shape[1])
    fit = RobustFit(
        estimator="robust",
        title=f"{ESTIMATORS[model].title}, M-estimation ({psi}, c = {loss.c:g})",
        design=design,
        terms=pd.Index([*design.names, *["rho"] * (lag is not None)]),
        values=np.append(reported.coefficients, [lag.rho] if lag else []),
        covariance=_covariance(x, weights, lag, vcov, statistics["mse"] if vcov == "weighted" else variance),
        se_method=SE_METHODS[vcov],
        n_params=x.shape[1] + (lag is not None) + 1,
        statistics={
            "sigma2": reported.scale**2,
            "scale": reported.scale,
            "iterations": len(iterates) - 1,
            **statistics,
        },
        disturbances=residuals[None],
        innovations=residuals[None],
        loss=loss,
        iterates=tuple(iterates),
        f_test=weighted_f,
        cautions=lag.cautions if lag else (),
    )
    notes = [*(lag.notes if lag else ()), f"Units weighted to zero: {listing(fit.zero_weight_units, 20) or 'none'}."]
    notes.append("The weighted R² leaves out the worst-fitted units. Compare models by the unweighted one.")
    notes += fit.cautions
    if as_book:
        return replace(fit, notes=(*notes, "Stopped at a 1% change, and reports the iterate before the last."))
    slopes = [name for name in design.names if name not in design.constants]
    df = (len(slopes), len(y) - len(fit.terms))
    return replace(
        fit,
        notes=tuple(notes),
        f_test=TestResult.f("F (Wald)", fit.wald_test(slopes).statistic / df[0], df) if slopes else None,
    )


def _converge(x: FloatArray, y: FloatArray, loss: Loss, max_iter: int) -> list[Iterate]:
    # Rounding in y itself sets a floor on how still the fit can get.
    floor = 1e-14 * float(np.abs(y).max())

    def settled(before: Iterate, after: Iterate) -> bool:
        return bool(np.abs(x @ (after.coefficients - before.coefficients)).max() <= 1e-10 * after.scale + floor)

    return irls(x, y, loss, settled, max_iter)


def _estimate_lag(design: Design, rho: str | float, stopped_at: Mapping[str, float], loss: Loss, max_iter: int) -> _Lag:
    lagged = design.w.sparse @ design.y[0]
    if not isinstance(rho, str):
        note = "rho was held at a given value, and has no standard error."
        return _Lag(check_held("rho", rho, design.w), 0.0, lagged, (note,))
    check_choice("rho", rho, ("ml", "robust"))
    plain = fit_likelihood(design, Specification("sar", stopped_at=stopped_at))
    cautions = (_AS_NARROW,) if plain.cautions else ()
    if rho == "robust":
        return replace(_robust_lag(design, plain.rho, loss, max_iter), cautions=cautions)
    note = 'rho is held at its ML value, which outliers bias too. rho="robust" estimates it without them.'
    notes = (*(own for own in plain.notes if own not in plain.cautions), note)
    return _Lag(plain.rho, float(plain.covariance[-1, -1]), lagged, notes, cautions)


def _robust_lag(design: Design, rho: float, loss: Loss, max_iter: int) -> _Lag:
    """Alternate between flagging outliers by M-estimation and maximising the likelihood of the other units."""
    x, y, matrix, jacobian = design.x[0], design.y[0], design.w.sparse, design.w.jacobian()
    cutoff = loss.c * TUNING["bisquare"] / TUNING[loss.psi]
    cleaned, seen = y, set()
    for _ in range(50):
        response = y - rho * (matrix @ cleaned)
        last = _converge(x, response, loss, max_iter)[-1]
        outliers = np.flatnonzero(np.abs(response - x @ last.coefficients) > cutoff * last.scale)
        errors, shocks = (fit_trimmed(y, x, jacobian, outliers, recording_errors=kind) for kind in (True, False))
        best = errors if errors.llf >= shocks.llf else shocks
        rho, cleaned = best.rho, best.cleaned
        if tuple(outliers) in seen:
            break
        seen.add(tuple(outliers))
    else:
        raise EstimationError('The set of outliers did not settle in 50 rounds. Raise c, or use rho="ml".')
    kind = (
        "recording errors, and replaced in Wy by their expectations"
        if best is errors
        else "real shocks, and kept in Wy"
    )
    note = f"rho was estimated with {len(outliers)} outliers set aside." + (
        f" They were taken as {kind}." if len(outliers) else ""
    )
    return _Lag(rho, best.variance, matrix @ cleaned, (note,))


def _covariance(x: FloatArray, weights: FloatArray, lag: _Lag | None, vcov: str, variance: float) -> FloatArray:
    if vcov == "weighted":
        regressors = np.column_stack([x, lag.values]) if lag else x
        return variance * regress(regressors * np.sqrt(weights)[:, None], np.zeros(len(x))).inverse_gram
    covariance = variance * regress(x, np.zeros(len(x))).inverse_gram
    if lag is None:
        return covariance
    loading = np.append(-weighted_fit(x, lag.values, weights) * (vcov == "full"), 1)
    return np.pad(covariance, (0, 1)) + lag.variance * np.outer(loading, loading)


def _weighted_statistics(
    design: Design, residuals: FloatArray, last_residuals: FloatArray, weights: FloatArray
) -> tuple[dict[str, float], TestResult | None]:
    y, (n, k) = design.y[0], design.x[0].shape
    df = int(np.count_nonzero(weights)) - k
    if df < 1:
        raise EstimationError("Too few units keep any weight. Raise c, or use fewer regressors.")
    weighted_sse, sse = float(weights @ last_residuals**2), float(residuals @ residuals)
    total = float(weights @ (y - np.average(y, weights=weights)) ** 2)
    statistics = {
        "sse": sse,
        "mse": weighted_sse / df,
        "r2": 1 - sse / float(np.sum((y - y.mean()) ** 2)),
        "r2_weighted": 1 - weighted_sse / total,
        "adj_r2_weighted": 1 - weighted_sse / total * (n - 1) / (n - k),
    }
    return statistics, TestResult.f(
        "F (weighted)", (total - weighted_sse) / (k - 1) / statistics["mse"], (k - 1, df)
    ) if k > 1 else None
