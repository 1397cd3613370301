"""Weights that are absent, or that cannot be joined to the rows, cost only the numbers that depend on them."""

import warnings
from contextlib import suppress
from dataclasses import replace

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.inputs.checking import is_runnable
from spreplicate.audit.inputs.study import Study
from spreplicate.errors import SpreplicateError, WeightsError

NO_WEIGHTS = (
    "This needs spatial weights, and none were given. Add the weights file, a map of the regions, or their coordinates."
)


def without_obstacles(study: Study, lab: Lab) -> Study:
    """The study, with each model cut down to what its inputs allow, and the reason for what is lost.

    Where that would leave nothing to report, the study stays as it is, and is refused for its mistake.
    """
    recipes, statements = dict(study.recipes), dict(study.statements)
    notes = [*study.notes, *_read_inputs(study, lab)]
    with warnings.catch_warnings(), lab.scratch():
        warnings.simplefilter("ignore")  # What a model warns of is noted when it is fitted as stated.
        for name in (name for name in study.recipes if is_runnable(study, name)):
            if not (reason := _obstacle(lab, recipes[name])):
                continue
            recipes[name] = _without_weights(recipes[name])
            if _needs_weights(lab, recipes[name]):
                recipes[name] = recipes[name].but(data=None)
            statements[name] = replace(statements[name], obstacle=statements[name].obstacle or reason)
    reduced = replace(study, recipes=recipes, statements=statements, notes=notes)
    if study.unread or any(is_runnable(reduced, name) for name in recipes):
        return reduced
    return replace(study, notes=notes)


def _read_inputs(study: Study, lab: Lab) -> list[str]:
    """The lab keeps what it has read, so the readers' warnings come only now."""
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        for recipe in (recipe for name, recipe in study.recipes.items() if is_runnable(study, name)):
            with suppress(SpreplicateError):
                lab.table(recipe)
                lab.weights(recipe)
    return [str(warning.message) for warning in caught]


def _without_weights(recipe: Recipe) -> Recipe:
    return recipe.but(weights=None, build=None, m=None)


def _obstacle(lab: Lab, recipe: Recipe) -> str:
    """Why the model has no weights to use, or nothing. A file that cannot be read remains a mistake in the study."""
    if recipe.sample.weights is None:
        return NO_WEIGHTS
    if not recipe.model.formula or recipe.model.procedure or recipe.model.estimator == "describe":
        return ""
    plain = recipe.but(estimator="ols", durbin=None, effects=None)
    try:
        lab.weights(plain)
        lab.design(_without_weights(plain))
    except SpreplicateError:
        return ""
    try:
        lab.design(plain)
    except SpreplicateError as error:
        return f"This needs the weights, which could not be joined to the rows. {error}"
    return ""


def _needs_weights(lab: Lab, recipe: Recipe) -> bool:
    if recipe.model.estimator == "describe" or recipe.model.procedure:
        return False
    try:
        lab.fit(recipe)
    except SpreplicateError as error:
        return isinstance(error, WeightsError)
    return False
