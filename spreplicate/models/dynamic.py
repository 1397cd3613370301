"""The dynamic spatial panel with fixed effects, by bias-corrected quasi-maximum likelihood."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Unpack

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design, Durbin, RowOptions, build_design
from spreplicate.design.feedback import TIME_LAGS, Feedback, feedback_of
from spreplicate.errors import EstimationError, FormulaError, OptionError, check_choice, listing, warn
from spreplicate.models.checks import check_held, check_identified, with_effects
from spreplicate.models.search_notes import boundary_note
from spreplicate.numerics.dynamic import Dynamics
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.likelihood import Likelihood
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.omega import absorbed_count, demean
from spreplicate.reference.decorators import public
from spreplicate.registry import ESTIMATORS
from spreplicate.results.dynamic import DynamicFit
from spreplicate.results.fit import goodness_of_fit
from spreplicate.results.long_run import instability
from spreplicate.weights.core import Weights

# The correction removes the bias of order 1 / T. With fewer periods than this, the next order matters.
FEW_PERIODS = 15
# Errors that allow for the correction may be this much larger before intervals without them cover under about 91%.
NOTABLE_WIDENING = 1.1
# Where T (1 - largest root) is below this, the panel is short beside the time that a shock takes to fade.
LEAST_FADING = 3
_SE_METHODS = {
    "information": "from the information matrix",
    "delta": "from the information matrix, carried through the bias correction by the delta method",
}
# Near a unit root the correction needs every eigenvalue of W.
MOST_UNITS_NEAR_UNIT_ROOT = 5000


@public
def dynamic(
    formula: str,
    data: pd.DataFrame,
    w: Weights,
    *,
    time: str | None = None,
    durbin: Durbin = False,
    effects: str = "unit",
    time_lags: str | Sequence[str] = TIME_LAGS,
    bias_correction: bool = True,
    vcov: str = "information",
    stopped_at: Mapping[str, float] | None = None,
    **rows: Unpack[RowOptions],
) -> DynamicFit:
    """The dynamic spatial panel: y = tau y(t-1) + eta Wy(t-1) + rho Wy + Xβ + WXθ + effects + ε.

    The first period serves only as the start. It needs many periods: with fewer than 15, some bias remains.

    Parameters
    ----------
    time : str
        The column or index level of periods.
    effects : {"unit", "twoway"}
        The fixed effects. Lee and Yu's transformation removes those of time, and needs row-standardised weights.
    time_lags : str or list of str
        "tau", "eta" or both.
    bias_correction : bool
        Apply Yu, de Jong and Lee's correction.
    vcov : {"information", "delta"}
        "information" gives the authors' errors, which take the correction for a constant. "delta" allows for its own
        uncertainty, and keeps intervals near their level in a persistent process.
    stopped_at : dict or None
        What a search that ended at this "rho", before the correction, would give.

    Returns
    -------
    Fit
        It also has `uncorrected`, `is_stable`, ``statistics["largest_root"]`` and ``impacts(horizon="long")``. `llf`
        is the maximum, before the correction. The information matrix is that at the reported estimates.

    Notes
    -----
    In R: ``SDPDmod::SDPDm(dynamic = TRUE)``.

    References
    ----------
    Yu, de Jong and Lee (2008), Journal of Econometrics 146; and (2012), Journal of Econometrics 167. Lee and Yu (2010),
    Econometric Theory 26.

    Examples
    --------
    >>> data, w = sp.load_example("cigarettes")
    >>> fit = sp.dynamic("log_c ~ log_p + log_y", data, w, id="state", time="year")
    >>> list(fit.terms)
    ['tau', 'eta', 'log_p', 'log_y', 'rho']
    """
    check_choice("effects", effects, ("unit", "twoway"))
    check_choice("vcov", vcov, _SE_METHODS)
    if vcov == "delta" and not bias_correction:
        raise OptionError('vcov="delta" allows for the bias correction, so it needs bias_correction=True.')
    lags = [time_lags] if isinstance(time_lags, str) else list(time_lags)
    if time is None or not lags or set(lags) - set(TIME_LAGS):
        raise OptionError('dynamic needs a panel, with time= (--time), and "tau", "eta" or both as time_lags.')
    design = build_design(formula, data, w, time=time, durbin=durbin, **rows)
    design = with_effects(_with_earlier_responses(design, [name for name in TIME_LAGS if name in lags]), effects)
    if effects == "twoway" and not design.is_row_standardised:
        raise OptionError("With time effects, dynamic needs row-standardised weights and no islands.")
    check_identified(design, effects, lag=True)
    for name in stopped_at or {}:
        check_choice("A key of stopped_at", name, ["rho"])
    held = {name: check_held(name, value, design.w) for name, value in (stopped_at or {}).items()}

    jacobian, periods = design.w.jacobian(), len(design.y)
    # Lee and Yu's likelihood counts one period less. That scales it, and leaves its maximum where it is.
    likelihood = Likelihood(design.y, design.x, jacobian, None, effects, lee_yu=True)
    peak = likelihood.maximise(held)[0]
    dynamics = _dynamics(design, effects)
    counted, sse = periods * dynamics.units, float(likelihood.parts(peak.point[None])[0, 0])
    values = plain = np.concatenate([likelihood.coefficients(peak.point)[0], peak.point, [sse / counted]])
    notes = boundary_note("rho", float(peak.point[0]), jacobian, peak.logdets[0])
    slopes = None
    if bias_correction:
        values, slopes = _corrected(dynamics, plain, design, notes)
    llf = periods * float(peak.logdets[0](peak.point[0])) - counted / 2 * (np.log(2 * np.pi * sse / counted) + 1)
    fit = _fit(design, dynamics, values, plain, llf, notes, bias_correction)
    return fit if slopes is None else _with_uncertain_correction(fit, slopes, vcov)


def _feedback(design: Design) -> Feedback:
    return feedback_of(design, [*design.names, "rho"])


def _dynamics(design: Design, effects: str) -> Dynamics:
    return Dynamics(design.x, design.w.jacobian(), effects, _feedback(design).polynomial)


def dynamics_of(fit: DynamicFit) -> Dynamics:
    return _dynamics(fit.design, fit.effects)


def _with_earlier_responses(design: Design, lags: list[str]) -> Design:
    if clash := set(TIME_LAGS) & set(design.names):
        raise FormulaError(f'"{clash.pop()}" is the name of another parameter of the model. Rename that column.')
    if len(design.y) < 4:
        raise EstimationError("A dynamic panel needs at least 4 periods, and should have many more.")
    layout, earlier = design.layout, {"tau": design.y[:-1], "eta": spatial_lag(design.w.sparse, design.y[:-1])}
    assert layout.periods is not None
    notes = (*layout.notes, *layout.gap_notes())
    later = replace(layout, rows=layout.rows[1:], periods=layout.periods[1:], notes=notes)
    x = np.dstack([*(earlier[name] for name in lags), design.x[1:]])
    return replace(design, y=design.y[1:], x=x, names=(*lags, *design.names), layout=later)


def _corrected(
    dynamics: Dynamics, plain: FloatArray, design: Design, notes: list[str]
) -> tuple[FloatArray, FloatArray]:
    """The corrected estimates with σ², and the derivatives of those of the terms in the plain ones."""
    if dynamics.is_near_unit_root(plain):
        if dynamics.units > MOST_UNITS_NEAR_UNIT_ROOT:
            raise EstimationError(
                f"Near a unit root the correction needs every eigenvalue of W, and is refused beyond "
                f"{MOST_UNITS_NEAR_UNIT_ROOT:,} units. Pass bias_correction=False, or difference the data."
            )
        notes.append("Some roots are within 1 / N of 1, so the correction is that for spatial cointegration.")
    covariance = dynamics.covariance(plain)
    values: FloatArray = plain + covariance @ dynamics.score_bias(plain)
    if not design.w.admits(float(values[-2])) or values[-1] <= 0:
        raise EstimationError("The bias correction leaves the admissible range. Pass bias_correction=False.")
    return values, (np.eye(len(plain)) + covariance @ dynamics.bias_slopes(plain))[:-1, :-1]


def _with_uncertain_correction(fit: DynamicFit, slopes: FloatArray, vcov: str) -> DynamicFit:
    """The correction rises with the estimates, and so spreads them further. Allow for that, or say where it matters."""
    covariance, cautions = slopes @ fit.covariance @ slopes.T, []
    widening = pd.Series(np.sqrt(np.diagonal(covariance) / np.diagonal(fit.covariance)), fit.terms)
    if vcov == "delta":
        fit = replace(fit, covariance=covariance, se_method=_SE_METHODS[vcov])
    elif widening.max() > NOTABLE_WIDENING:
        cautions.append(
            f"The bias correction is itself uncertain, so the intervals of {widening.idxmax()} and the long run miss "
            f'more often than they should. vcov="delta" allows for that, with an error {widening.max() - 1:.0%} larger.'
        )
    periods, root = len(fit.design.y), fit.statistics["largest_root"]
    if periods * (1 - root) < LEAST_FADING:
        cautions.append(
            f"With a largest root of {root:.3g}, T = {periods} is short for the correction. Some bias of either sign "
            "remains, and 95% intervals may cover under 90%."
        )
    return replace(fit, notes=(*fit.notes, *cautions), cautions=(*fit.cautions, *cautions))


def _fit(
    design: Design,
    dynamics: Dynamics,
    values: FloatArray,
    plain: FloatArray,
    llf: float,
    notes: list[str],
    is_corrected: bool,
) -> DynamicFit:
    rho, periods, trend = float(values[-2]), len(design.y), design.x @ values[:-2]
    remainder = design.y - rho * spatial_lag(design.w.sparse, design.y) - trend
    residuals, terms = demean(remainder, dynamics.effects), pd.Index([*design.names, "rho"])
    reduced = filter_at(dynamics.jacobian, rho).solve_panel(trend)
    measures = goodness_of_fit(design.y, float(np.sum(residuals**2)), reduced, dynamics.effects)
    cautions, feedback = [], _feedback(design)
    largest = np.nan if feedback.nonlinear else dynamics.largest_root(values)
    if reason := instability(feedback, largest):
        cautions.append(warn(reason))
    if feedback.nonlinear and is_corrected:
        cautions.append(
            f"The bias correction leaves out {listing(feedback.nonlinear)}, so bias of order 1 / T remains."
        )
    if not is_corrected or periods < FEW_PERIODS:
        extent = "keeps some of its downward bias" if is_corrected else "is biased down by about (1 + tau) / T"
        cautions.append(f"With T = {periods}, tau {extent}, and intervals miss more often than they should.")
    return DynamicFit(
        estimator="dynamic",
        title=f"{ESTIMATORS['dynamic'].title}, {'bias-corrected ' * is_corrected}quasi-maximum likelihood",
        family="dynamic",
        design=design,
        effects=dynamics.effects,
        terms=terms,
        values=values[:-1].copy(),
        covariance=dynamics.covariance(values)[:-1, :-1].copy(),
        se_method=_SE_METHODS["information"],
        llf=llf,
        n_params=len(values) + absorbed_count(dynamics.effects, *design.y.shape),
        statistics={"sigma2": float(values[-1]), **measures, "largest_root": largest},
        notes=(*notes, *cautions),
        cautions=tuple(cautions),
        disturbances=residuals,
        innovations=residuals,
        effect_values=remainder - residuals,
        uncorrected=pd.Series(plain[:-1], index=terms),
    )
