"""Quantities of a coefficient or a fixed effect. Each builds on `coef` and `se`, so a variant changes only those."""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import partial
from typing import Any

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.terms import match_term
from spreplicate.diagnostics.residuals import vif
from spreplicate.errors import OptionError, check_choice
from spreplicate.numerics.linear import stacked, triangular_factor
from spreplicate.results.estimates import critical_value
from spreplicate.results.hypothesis import two_sided
from spreplicate.results.system import SystemFit


def residual_df(outcome: Outcome) -> int:
    """n less every coefficient and fixed effect."""
    fit = outcome.fit
    if isinstance(fit, SystemFit):
        return fit.nobs - len(fit.terms)
    variances = 1 + (outcome.single.effects == "random") + (outcome.single.family == "random_twoway")
    return fit.df_resid or fit.nobs - fit.n_params + variances


def inference_df(outcome: Outcome) -> int | None:
    """The degrees of freedom of the t distribution behind p-values and intervals, or None for the normal."""
    source = outcome.recipe.reporting.p_from
    if source == "z" or (source != "t" and outcome.fit.df_resid is None):
        return None
    return round(outcome.own("df_resid"))


def variance_scale(outcome: Outcome) -> float:
    """What another divisor of the residual variance does to it."""
    if (divisor := outcome.recipe.reporting.variance_divisor) is None:
        return 1.0
    fit = outcome.single
    return fit.statistics["sse"] / (fit.nobs if divisor == "n" else residual_df(outcome)) / fit.sigma2


def error_scale(outcome: Outcome) -> float:
    """The factor on every standard error of the fit."""
    return math.sqrt(variance_scale(outcome)) * outcome.recipe.reporting.error_scale


def pvalue(outcome: Outcome, ratio: float) -> float:
    return float(two_sided(ratio, inference_df(outcome)) * outcome.recipe.reporting.sides / 2)


def interval_end(estimate: str, error: str, side: int, outcome: Outcome, term: str) -> float:
    """An end of the 95% confidence interval."""
    return outcome.own(estimate, term) + side * critical_value(0.05, inference_df(outcome)) * outcome.own(error, term)


def effect_terms(labels: Iterable[Hashable]) -> list[str]:
    """Units come first. Where both are numbered, the period that has a unit's number is called "period 1"."""
    terms: dict[str, None] = {}
    for label in map(str, labels):
        terms[f"period {label}" if label in terms else label] = None
    return list(terms)


def _effects(outcome: Outcome) -> Any:
    def by_term() -> Any:
        table = outcome.single.fixed_effects()
        return table.set_axis(effect_terms(table.droplevel("kind").index))

    return outcome.once("effects", by_term)


def _effect_column(outcome: Outcome, column: str) -> Any:
    if column not in (table := _effects(outcome)):
        raise OptionError("The fixed effects of an unbalanced panel are computed as levels only, with no intercept.")
    return table[column]


def _estimate(outcome: Outcome, term: str) -> tuple[float, float]:
    fit, name = outcome.fit, outcome.term(term)
    terms = outcome.once("terms", fit.terms.tolist)
    if name not in terms:  # The constant of a fit with fixed effects
        value, error = (_effect_column(outcome, column).iloc[0] for column in ("effect", "se"))
    else:
        position = terms.index(name)
        value, error = fit.values[position], np.sqrt(fit.covariance[position, position]) or math.nan
    if name in ("rho", "lambda") or (name, getattr(fit, "family", "")) in (("psi", "serial"), ("alpha", "mess")):
        error *= outcome.recipe.reporting.curvature_scale
    return value, error * error_scale(outcome)


def _ratio(outcome: Outcome, term: str) -> float:
    return outcome.own("coef", term) / outcome.own("se", term)


def _coefficient_p(outcome: Outcome, term: str) -> float:
    if outcome.recipe.reporting.p_from == "lr" and outcome.term(term) in ("rho", "lambda"):
        return outcome.own("lr_p")
    return pvalue(outcome, outcome.own("z", term))


def _column(outcome: Outcome, term: str) -> int:
    names, name = outcome.single.design.names, outcome.regressor(term)
    check_choice("The regressor", name, names)
    return names.index(name)


def _sequential(outcome: Outcome, term: str) -> float:
    design = outcome.single.design
    return float(triangular_factor(stacked(np.dstack([design.x, design.y])))[_column(outcome, term), -1] ** 2)


def _standardised(outcome: Outcome, term: str) -> float:
    design = outcome.single.design
    return outcome.own("coef", term) * float(design.x[..., _column(outcome, term)].std() / design.y.std())


def _inflation(outcome: Outcome, term: str) -> float:
    factors = outcome.once("vif", lambda: vif(outcome.single))
    check_choice("The regressor", name := outcome.regressor(term), factors.index)
    return float(factors[name])


def _effect(column: str, outcome: Outcome, term: str) -> float:
    values = _effect_column(outcome, column)
    return float(values.loc[match_term(term, values.index.tolist())])


READERS: dict[str, Callable[[Outcome, str], float]] = {
    "coef": lambda outcome, term: _estimate(outcome, term)[0],
    "se": lambda outcome, term: _estimate(outcome, term)[1],
    "variance": lambda outcome, term: outcome.own("se", term) ** 2,
    "z": _ratio,
    "t": lambda outcome, term: outcome.own("z", term),
    "chi2": lambda outcome, term: outcome.own("z", term) ** 2,
    "p": _coefficient_p,
    "ci_low": partial(interval_end, "coef", "se", -1),
    "ci_high": partial(interval_end, "coef", "se", +1),
    "std_coef": _standardised,
    "vif": _inflation,
    "tolerance": lambda outcome, term: 1 / outcome.own("vif", term),
    "ss_sequential": _sequential,
    "effect": partial(_effect, "effect"),
    "effect_se": partial(_effect, "se"),
    "effect_level": partial(_effect, "level"),
    "effect_t": lambda outcome, term: outcome.own("effect", term) / outcome.own("effect_se", term),
    "effect_p": lambda outcome, term: pvalue(outcome, outcome.own("effect_t", term)),
}
