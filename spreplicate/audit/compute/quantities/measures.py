"""Quantities of a whole fit: likelihood, variances, measures of fit and counts."""

import math
from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import special

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.coefficients import residual_df, variance_scale
from spreplicate.audit.compute.quantities.columns import SUMMARIES, panel_shape
from spreplicate.diagnostics.measures import condition_number
from spreplicate.diagnostics.moran import moran_scatter
from spreplicate.errors import check_choice
from spreplicate.numerics.jacobian import filter_at
from spreplicate.numerics.omega import demean
from spreplicate.results.estimates import critical_value
from spreplicate.results.fit import Fit, goodness_of_fit
from spreplicate.results.hypothesis import two_sided
from spreplicate.results.system import SystemFit


def _equation(outcome: Outcome, term: str) -> Fit:
    """The fit or, in a system, the equation that the term names."""
    if isinstance(fit := outcome.fit, SystemFit):
        check_choice("The equation", term, fit.equations)
        return fit.equations[term]
    assert isinstance(fit, Fit)
    return fit


def _statistic(name: str, outcome: Outcome, term: str) -> float:
    return _equation(outcome, term).statistics.get(name, math.nan)


def _adjusted_r2(outcome: Outcome, term: str) -> float:
    fit = _equation(outcome, term)
    if "adj_r2" in fit.statistics:
        return fit.statistics["adj_r2"]
    return 1 - (1 - outcome.own("r2", term)) * (fit.nobs - 1) / residual_df(outcome)


def _mean_square(outcome: Outcome, term: str) -> float:
    fit = _equation(outcome, term)
    if "mse" in fit.statistics:
        return fit.statistics["mse"]
    return outcome.own("sse", term) / (fit.df_resid or fit.nobs - len(fit.design.names))


def reduced_form(fit: Fit) -> FloatArray:
    """(I - rho W)^(-1) Xβ, as a (periods, units) array."""
    trend = fit.design.x @ fit.beta
    if not fit.rho:
        return trend
    return filter_at(fit.design.w.jacobian(), fit.rho).solve_panel(trend) if fit.has_spillovers else trend * math.nan


def squared_correlation(first: FloatArray, second: FloatArray) -> float:
    return float(np.corrcoef(first.ravel(), second.ravel())[0, 1] ** 2)


def _corr2(outcome: Outcome, term: str) -> float:
    fit = _equation(outcome, term)
    if "corr2" in fit.statistics:
        return fit.statistics["corr2"]
    predicted = reduced_form(fit)
    return math.nan if np.isnan(predicted).any() else goodness_of_fit(fit.design.y, 0, predicted, fit.effects)["corr2"]


def _panel_r2(name: str, outcome: Outcome, term: str) -> float:
    """The squared correlation of y with its prediction without effects: within units, between them, or overall."""
    fit = _equation(outcome, term)
    if name in fit.statistics or len(fit.design.y) < 2:
        return fit.statistics.get(name, math.nan)
    pair = np.dstack([fit.design.y, outcome.lab.once("reduced form", fit, lambda: reduced_form(fit))])
    parts = {"r2_within": demean(pair, "unit"), "r2_between": pair.mean(axis=0), "r2_overall": pair}[name]
    return squared_correlation(parts[..., 0], parts[..., 1])


def _nagelkerke(outcome: Outcome, term: str) -> float:
    y = outcome.single.design.y
    constant_only = -y.size / 2 * (math.log(2 * math.pi * y.var()) + 1)
    return 1 - math.exp(-2 * (outcome.own("loglik") - constant_only) / y.size)


def _criterion(name: str, outcome: Outcome, term: str) -> float:
    fit, count = outcome.fit, outcome.own("n_params")
    if not outcome.recipe.reporting.aic_counts_variance:  # GeoDa and spreg count neither σ² nor lambda.
        count -= 1 + ("lambda" in fit.terms)
    penalty = {"aic": 2, "bic": math.log(fit.nobs), "hq": 2 * math.log(math.log(fit.nobs))}[name]
    return penalty * count - 2 * outcome.own("loglik")


def _influential(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    return outcome.lab.once("influential", fit, lambda: float(moran_scatter(fit)["influential"].sum()))


def _summary(side: str, name: str, outcome: Outcome, term: str) -> float:
    fit = _equation(outcome, term if isinstance(outcome.fit, SystemFit) else "")
    return float(SUMMARIES[name]((fit.design.y if side == "y" else fit.innovations).ravel()))


def _total(outcome: Outcome, term: str) -> float:
    return float(np.var(y := outcome.single.design.y) * y.size)


def _variance_end(side: int, outcome: Outcome, term: str) -> float:
    """An end of the 95% interval of σ², taken on the log scale so that it stays positive."""
    sigma2 = outcome.own("sigma2")
    return sigma2 * math.exp(side * critical_value(0.05, None) * outcome.own("sigma2_se") / sigma2)


def _nonlinear_error(name: str, outcome: Outcome, term: str) -> float:
    reporting = outcome.recipe.reporting
    return _statistic(name, outcome, term) * reporting.curvature_scale * reporting.error_scale


def _ratio(name: str, outcome: Outcome, term: str) -> float:
    return outcome.own(name) / outcome.own(f"{name}_se")


def _pvalue(name: str, outcome: Outcome, term: str) -> float:
    return float(two_sided(outcome.own(f"{name}_z"), None))


def _root(name: str, outcome: Outcome, term: str) -> float:
    return float(np.sqrt(outcome.own(name, term)))


def _logit_theta_error(outcome: Outcome, term: str) -> float:
    theta = outcome.own("theta")
    return outcome.own("theta_se") / (theta * (1 - theta))


def _share(name: str, outcome: Outcome, term: str) -> float:
    """A variance component as a share of all that the model has."""
    effects = [outcome.get(component) for component in ("sigma2_mu", "sigma2_time")]
    return outcome.own(name) / (outcome.own("sigma2_eps") + sum(filter(None, effects)))


def _corrected_aic(outcome: Outcome, term: str) -> float:
    count = outcome.own("n_params")
    return outcome.own("aic") + 2 * count * (count + 1) / (outcome.fit.nobs - count - 1)


def _mean_error(name: str, outcome: Outcome, term: str) -> float:
    fit = _equation(outcome, term)
    sizes = np.abs(fit.innovations)
    if name == "mape":
        return float(100 * np.mean(sizes / np.abs(fit.design.y))) if fit.design.y.all() else math.nan
    return float(sizes.mean() if name == "mae" else np.sqrt(np.mean(sizes**2)))


_STATISTICS = ("sse", "r2", "r2_weighted", "adj_r2_weighted", "scale", "theta", "phi", "sigma2_mu", "sigma2_eps")
_OF_FAMILIES = ("sigma2_one", "implied_rho", "largest_root", "sigma2_time", "theta_time", "theta_total")
_SHARES = {"effects_share": "sigma2_mu", "time_share": "sigma2_time", "noise_share": "sigma2_eps"}
_WITH_ERRORS = ("sigma2", "theta", "logit_theta", "phi")
_ROOTS = {
    **{f"sigma{ending}": f"sigma2{ending}" for ending in ("", "_ml", "_mu", "_time", "_eps")},
    "r": "r2",
}

READERS: dict[str, Callable[[Outcome, str], float]] = {
    **{name: partial(_statistic, name) for name in (*_STATISTICS, *_OF_FAMILIES)},
    **{name: partial(_root, square) for name, square in _ROOTS.items()},
    "sigma2": lambda outcome, term: _statistic("sigma2", outcome, term) * variance_scale(outcome),
    "sigma2_ml": lambda outcome, term: outcome.own("sse") / outcome.fit.nobs,
    "sigma2_ci_low": partial(_variance_end, -1),
    "sigma2_ci_high": partial(_variance_end, +1),
    "moment_sigma2": lambda outcome, term: getattr(
        getattr(outcome.fit, "stages", {}).get("moments"), "sigma2", math.nan
    ),
    "logit_theta": lambda outcome, term: special.logit(outcome.own("theta")),
    "logit_theta_se": _logit_theta_error,
    **{f"{name}_se": partial(_nonlinear_error, f"{name}_se") for name in ("sigma2", "theta", "phi")},
    **{f"{name}_z": partial(_ratio, name) for name in _WITH_ERRORS},
    **{f"{name}_p": partial(_pvalue, name) for name in _WITH_ERRORS},
    **{name: partial(_share, component) for name, component in _SHARES.items()},
    **{name: partial(_mean_error, name) for name in ("rmse", "mae", "mape")},
    "mse": _mean_square,
    "adj_r2": _adjusted_r2,
    "corr2": _corr2,
    **{name: partial(_panel_r2, name) for name in ("r2_within", "r2_between", "r2_overall")},
    "nagelkerke": _nagelkerke,
    "loglik": lambda outcome, term: outcome.fit.llf + outcome.recipe.reporting.loglik_shift,
    **{name: partial(_criterion, name) for name in ("aic", "bic", "hq")},
    "aicc": _corrected_aic,
    "null_aic": lambda outcome, term: outcome.own("aic") + outcome.own("lr") - 2 * outcome.own("lr_df"),
    "n": lambda outcome, term: outcome.fit.nobs,
    "periods": lambda outcome, term: panel_shape(outcome.fit.design)[0],
    "n_params": lambda outcome, term: outcome.fit.n_params,
    "n_regressors": lambda outcome, term: len(outcome.fit.design.names),
    "n_coefficients": lambda outcome, term: len(outcome.fit.design.names) + ("rho" in outcome.fit.terms),
    "df_resid": lambda outcome, term: residual_df(outcome),
    "df_total": lambda outcome, term: outcome.fit.nobs - 1,
    "ss_total": _total,
    "ms_total": lambda outcome, term: outcome.own("ss_total") / outcome.own("df_total"),
    "ss_model": lambda outcome, term: outcome.own("ss_total") - outcome.own("sse"),
    "ms_model": lambda outcome, term: outcome.own("ss_model") / outcome.own("f_df"),
    **{f"{side}_{name}": partial(_summary, side, name) for side in ("y", "resid") for name in SUMMARIES},
    "condition_number": lambda outcome, term: condition_number(outcome.single),
    "influential": _influential,
}
