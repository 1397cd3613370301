"""The thesis's Lampiran 3, checked column by column."""

from collections.abc import Callable, Iterator
from itertools import product

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.programs.elhorst import LAG_LEFT_OUT
from spreplicate.audit.read.claims import Claim
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.omega import quasi_demean
from spreplicate.results.fit import Fit
from spreplicate.studies.transcript import printed_value, stated

SPATIAL = "spatial model"
# Half a unit in the last printed digit: of the data, and of rho and θ
DATA_ROUNDING, ESTIMATE_ROUNDING = 0.005, 5e-5
# Where the rounding of the estimates leaves a row unmoved, it may still differ by this much.
LEAST_MARGIN = 1e-6
_CUT = Variant(
    "cut",
    "Lampiran 3's negative prices follow when they are cut to one decimal",
    "The SPSS and EViews output follows from these shorter values, and the spatial model from the full ones.",
)


def _stopped(lab: Lab, rho_shift: float = 0.0, theta_shift: float = 0.0) -> Outcome:
    """The model where the printed search ended. The shifts explore the rounding of its rho and θ."""
    rho, theta = printed_value(lab, SPATIAL, "coef", "rho"), printed_value(lab, SPATIAL, "theta")
    return lab.outcome(stated(lab, SPATIAL).but(stopped_at={"rho": rho + rho_shift, "theta": theta + theta_shift}))


def at_printed_estimates(lab: Lab) -> Fit:
    return _stopped(lab).single


def _in_rows(fit: Fit, values: FloatArray) -> FloatArray:
    return fit.design.layout.to_caller(values).to_numpy()


def _residuals(outcome: Outcome) -> FloatArray:
    fit = outcome.single
    return _in_rows(fit, quasi_demean(fit.disturbances, fit.statistics["theta"]))


def _prediction(outcome: Outcome) -> FloatArray:
    """The reduced form, with the predicted random effects."""
    fit = outcome.single
    mean = fit.design.x @ fit.beta + fit.effect_values
    return _in_rows(fit, filter_at(fit.design.w.jacobian(), fit.rho).solve_panel(mean))


def _faulty_prediction(outcome: Outcome) -> FloatArray:
    return _prediction(outcome.lab.outcome(outcome.recipe.varied([LAG_LEFT_OUT])))


def appendix(lab: Lab) -> pd.DataFrame:
    return lab.table(stated(lab, "normality test"))


def mended_appendix(lab: Lab) -> pd.DataFrame:
    """With the signs of the recomputed prices and residuals, since some printed ones are stray."""
    printed, full = appendix(lab), lab.table(stated(lab, SPATIAL))
    signs = {"log_p": full["log_p"].to_numpy(), "residual": _residuals(_stopped(lab))}
    return printed.assign(**{name: np.copysign(printed[name], values) for name, values in signs.items()})


def _margin(lab: Lab, column: Callable[[Outcome], FloatArray]) -> FloatArray:
    """How far each row moves within the rounding of the printed rho and θ."""
    corners = product((-ESTIMATE_ROUNDING, ESTIMATE_ROUNDING), repeat=2)
    moves = [np.abs(column(_stopped(lab, *corner)) - column(_stopped(lab))) for corner in corners]
    return np.asarray(np.max(moves, axis=0) + LEAST_MARGIN)


def check_columns(lab: Lab) -> Iterator[ClaimResult]:
    """A column's `recomputed` and `as_run` are the numbers of its rows that agree."""
    printed, full, outcome = mended_appendix(lab), lab.table(stated(lab, SPATIAL)), _stopped(lab)

    def agreeing(name: str, values: FloatArray, margin: FloatArray | float = DATA_ROUNDING) -> int:
        return int(np.sum(np.abs(printed[name].to_numpy() - values) <= margin))

    def verdict(name: str, own: int, varied: int | None = None, *causes: Variant, note: str = "") -> ClaimResult:
        claim = Claim.of("appendix", "rows_agreeing", name, str(len(printed)), "Lampiran 3", "Lampiran 3")
        if own == len(printed):
            return ClaimResult(claim, "close" if note else "match", own, note=note)
        if varied == len(printed):
            return ClaimResult(claim, "explained", own, varied, causes, note)
        return ClaimResult(claim, "mismatch", own, varied)

    for name in ("log_c", "log_pn", "log_y"):
        yield verdict(name, agreeing(name, full[name].to_numpy()))
    prices = full["log_p"].to_numpy()
    shortened = np.where(prices < 0, np.trunc(10 * np.round(prices, 2)) / 10, prices)
    yield verdict("log_p", agreeing("log_p", prices), agreeing("log_p", shortened), _CUT)

    within = "Within the bound from rounding of the printed rho and θ: {:.2g} at most."
    margin = _margin(lab, _residuals)
    yield verdict("residual", agreeing("residual", _residuals(outcome), margin), note=within.format(margin.max()))
    margin = _margin(lab, _faulty_prediction)
    counts = [agreeing("y_cap", column(outcome), margin) for column in (_prediction, _faulty_prediction)]
    yield verdict("y_cap", counts[0], counts[1], LAG_LEFT_OUT, note=within.format(margin.max()))
