"""spatialreg's spautolm and lagmess."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.columns import SUMMARIES
from spreplicate.audit.compute.quantities.tests import readers_of
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.programs import common, r_case_weights, spatialreg_noise
from spreplicate.audit.programs.program import Account, approximation, convention
from spreplicate.results.hypothesis import TestResult, two_sided

SERIES_TERMS = 10
# optim stops when a step gains less than this share of the log-likelihood.
RELATIVE_GAIN = 1.5e-8
# optimHess differences twice over steps of 0.001, which leaves up to this share of an error.
HESSIAN_SHARE = 1e-4


def _less_their_lag(name: str, outcome: Outcome, term: str) -> float:
    fit = outcome.single
    return float(SUMMARIES[name](fit.disturbances[0] - fit.lam * (fit.design.w.sparse @ fit.disturbances[0])))


def _total(outcome: Outcome) -> float:
    """The sum of squares of e^(αW) y."""
    fit = outcome.single
    response = fit.design.x @ fit.beta + fit.innovations
    return float(np.sum((response - response.mean() * fit.design.has_intercept) ** 2))


def _df(outcome: Outcome, term: str = "") -> int:
    return outcome.fit.nobs - len(outcome.single.beta)


def _f(outcome: Outcome, term: str) -> TestResult:
    tested = len(outcome.single.beta) - outcome.fit.design.has_intercept
    return TestResult.from_squares(_total(outcome), outcome.own("sse"), (tested, _df(outcome)))


def _adjusted_r2(outcome: Outcome, term: str) -> float:
    return 1 - (1 - outcome.own("r2")) * (outcome.fit.nobs - outcome.fit.design.has_intercept) / _df(outcome)


def _pvalue(outcome: Outcome, term: str) -> float:
    return float(two_sided(outcome.own("z", term), None if outcome.term(term) == "alpha" else _df(outcome)))


def _stops(outcome: Outcome) -> list[dict[str, object]]:
    if (fit := outcome.single).family != "mess":
        return []
    reach = fit.bse["alpha"] * math.sqrt(2 * RELATIVE_GAIN * abs(fit.llf))
    return [{"stopped_at": {"alpha": float(fit.params["alpha"] + side * reach)}} for side in (-1, 1)]


def _alpha_error(outcome: Outcome, cell: Cell) -> tuple[float, float]:
    shifts = common.spanned_by(lambda _: [{"curvature_scale": 1 + side * HESSIAN_SHARE} for side in (-1, 1)])
    return shifts(outcome, cell)


AS_IF_AUTOREGRESSIVE = convention(
    "spautolm_residuals",
    "The residuals are u - lambda Wu, whatever the process",
    readers={f"resid_{name}": partial(_less_their_lag, name) for name in SUMMARIES},
)
GIVEN_ALPHA = convention(
    "lagmess_regression",
    "The summary is that of least squares on the transformed response, with alpha as known",
    readers={
        "df_resid": _df,
        "sigma2": lambda outcome, term: outcome.own("sse") / _df(outcome),
        "r2": lambda outcome, term: 1 - outcome.own("sse") / _total(outcome),
        "adj_r2": _adjusted_r2,
        "p": _pvalue,
        **readers_of("f", _f),
    },
    vcov="conditional",
)
SHORT_SERIES = convention(
    f"series_terms={SERIES_TERMS}", f"The exponential is cut after {SERIES_TERMS} terms", series_terms=SERIES_TERMS
)
EARLY_END = approximation("lagmess_search", "lagmess's search", noise=common.spanned_by(_stops))
ROUGH_CURVATURE = approximation("optimHess", "lagmess's Hessian by finite differences", noise=_alpha_error)


def accounts(outcome: Outcome) -> Iterator[Account]:
    """Of a fit that has a family."""
    family = outcome.single.family
    if family == "mess":
        yield Account("lagmess", (GIVEN_ALPHA, SHORT_SERIES, EARLY_END, ROUGH_CURVATURE))
    elif family in ("car", "sma"):
        yield Account("spautolm", (AS_IF_AUTOREGRESSIVE, spatialreg_noise.FINITE_DIFFERENCES))
    else:
        yield r_case_weights.account(outcome)
