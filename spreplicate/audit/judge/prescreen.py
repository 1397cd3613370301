"""Ruling variants out without fitting them, where fits are slow.

Whatever program made a table, its slopes are those of least squares at its own rho and lambda. So a variant under which
the printed rho and lambda give other slopes cannot give the table, and that takes no determinant to see.
"""

from collections.abc import Sequence

import numpy as np

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import LEAST_SQUARES, LIKELIHOOD, Recipe
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.judge.equations import has_equations, printed_estimates, slopes_gap, sweep_of
from spreplicate.audit.judge.evidence import Assessment
from spreplicate.errors import SpreplicateError
from spreplicate.registry import ESTIMATORS

# A sample is costly from this many units, or links.
COSTLY_UNITS, COSTLY_LINKS = 2000, 100_000
# Slopes further off than this, relatively, are beyond the rounding of rho and any program's noise.
FAR = 0.02
# The settings that act on the slopes only through the regressors, the weights and the effects
_UNDERSTOOD = {"match", "weights_order", "style", "transpose", "intercept", "effects", "estimator", "lag_constant"}
_UNDERSTOOD |= {"vcov", "lee_yu", "divisor", "p_from", "sides", "metric", "snap"}
_UNDERSTOOD |= {"sort_rows", "sort_regions", "collation", "regions", "islands", "leave_out"}


def is_costly(lab: Lab, recipe: Recipe) -> bool:
    if not recipe.sample.weights or not has_equations(lab.outcome(recipe)):
        return False
    weights = lab.weights(recipe)
    return weights.n > COSTLY_UNITS or weights.links > COSTLY_LINKS


def gap_under(lab: Lab, recipe: Recipe, base: Assessment, extra: Sequence[Variant]) -> float | None:
    """How far the printed slopes are from those under these variants, or None where only a fit can tell."""
    if any(own.declared or own.adjust or not own.changes.keys() <= _UNDERSTOOD for own in extra):
        return None
    varied, printed = recipe.varied(extra), printed_estimates(lab.outcome(recipe), base)
    model = varied.model
    if model.estimator not in (*LIKELIHOOD, *LEAST_SQUARES) or model.effects == "random":
        return None
    spatial = {name: own.value for name, own in printed.items() if name in ("rho", "lambda")}
    if set(ESTIMATORS[model.estimator].parameters) != set(spatial):
        return None
    try:
        return lab.once(
            "slopes",
            (varied.sample, model.estimator, model.effects, model.intercept, model.lag_constant, recipe.name),
            lambda: slopes_gap(lab.design(varied), sweep_of(model.effects), spatial, printed),
        )
    except (SpreplicateError, np.linalg.LinAlgError):
        return None


def lacks_a_parameter(lab: Lab, recipe: Recipe, base: Assessment, extra: Sequence[Variant]) -> bool:
    """Whether these variants make a model without the printed rho or lambda, which then cannot give the table."""
    spatial = printed_estimates(lab.outcome(recipe), base).keys() & {"rho", "lambda"}
    return not spatial <= set(ESTIMATORS[recipe.varied(extra).model.estimator].parameters)
