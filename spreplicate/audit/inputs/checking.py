"""Holding a study against its data and weights, before anything is fitted."""

import warnings
from collections.abc import Mapping

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.inputs.mistakes import Mistakes
from spreplicate.audit.inputs.study import Study
from spreplicate.design.core import build_design
from spreplicate.design.expressions import time_call
from spreplicate.design.formula import Formula
from spreplicate.errors import SpreplicateError
from spreplicate.registry import is_system
from spreplicate.tables.columns import column


def is_runnable(study: Study, name: str) -> bool:
    """Whether a model has numbers to check, and the inputs for them."""
    is_withheld = any(gap.model == name and not gap.quantities for gap in study.not_printed)
    has_claims = bool(study.claims_of(name))
    return study.recipes[name].sample.data is not None and has_claims and not is_withheld


def check_inputs(study: Study, lab: Lab, mistakes: Mistakes) -> list[str]:
    """Adds to the mistakes, and returns the warnings that reading the inputs gave."""
    seen: set[str] = set()
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for name, recipe in study.recipes.items():
            if recipe.sample.data is None or not (is_runnable(study, name) or not study.claims or mistakes.found):
                continue
            for key, message in _faults(lab, recipe):
                if message not in seen:  # A fault of the shared inputs is one mistake, not one for each model.
                    seen.add(message)
                    path = ("models", name, key) if key in ("formula", "formulas", "") else (key,)
                    mistakes.found.append(f"{mistakes.place(*filter(None, path))}: model {name}: {message}")
    return [str(warning.message) for warning in caught]


def _plain_columns(formula: str) -> list[str]:
    """Without the lags in time, which the design makes and checks."""
    return [name for name in Formula.parse(formula).columns if not time_call(name)]


def _faults(lab: Lab, recipe: Recipe) -> list[tuple[str, str]]:
    """Each fault, with the key of the study that it concerns."""
    sample, model, found = recipe.sample, recipe.model, []
    table = weights = None
    try:
        table = lab.table(recipe)
    except SpreplicateError as error:
        found.append(("data", str(error)))
    try:
        weights = lab.weights(recipe) if sample.weights else None
    except SpreplicateError as error:
        found.append(("weights", str(error)))
    if table is None:
        return found
    formulas = list(model.formulas) or ([model.formula] if model.formula else [])
    named = [(key, name) for key, name in (("id", sample.id), ("time", sample.time)) if name and formulas]
    named += [("rounded", name) for name in (sample.rounded if isinstance(sample.rounded, Mapping) else ())]
    named += [("formula", name) for formula in formulas for name in _plain_columns(formula)]
    for key, name in named:
        try:
            column(table, name)
        except SpreplicateError as error:
            found.append((key, str(error)))
    for formula in formulas if not found and not is_system(model.estimator) else ():
        try:
            build_design(formula, table, weights, takes_unbalanced=True, **lab.row_options(recipe))
        except SpreplicateError as error:
            found.append(("", str(error)))
    return found
