"""Carrying out recipes, each at most once."""

import importlib
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any, TypeVar

from spreplicate.audit.compute.fitting import Fitter
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities import reader
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.errors import OptionError, check_choice

T = TypeVar("T")
BUNDLED = Path(__file__).resolve().parents[2] / "studies"


def bundled_studies() -> list[str]:
    """The publications that come with the package.

    Returns
    -------
    list of str
        Their names, which `audit` takes.

    Examples
    --------
    >>> from spreplicate.audit import bundled_studies
    >>> bundled_studies()
    ['avidati2009', 'harviani2008', 'muhtasib2015', 'ramdhani2015', 'yasin2020']
    """
    return sorted(file.parent.name for file in BUNDLED.glob("*/study.toml"))


def bundled_code(name: str, attribute: str) -> Any:
    """A name that a bundled study's module offers. Only the package's own code is reachable from a study file."""
    check_choice("The bundled study", name, bundled_studies())
    return getattr(importlib.import_module(f"spreplicate.studies.{name}"), attribute, None)


def bundled_procedure(name: str) -> Callable[[Recipe, "Lab"], Outcome]:
    study, _, own = name.partition(".")
    procedures = bundled_code(study, "PROCEDURES") or {}
    check_choice("procedure", own, procedures)
    return procedures[own]  # type: ignore[no-any-return]


@contextmanager
def written_for_another(name: str | None) -> Iterator[None]:
    """A bundled study's code counts on that study's models and columns, which another that calls it may lack."""
    try:
        yield
    except (LookupError, AttributeError, TypeError, ValueError, AssertionError, StopIteration) as error:
        reason = f"{type(error).__name__}: {error}"
        raise OptionError(f'"{name}" was written for its own study, and does not suit this one ({reason}).') from error


class OutOfTime(Exception):
    """Work was broken off at its deadline. This is no refusal, and says nothing about any recipe."""


class Lab(Fitter):
    """`bundled` names the bundled study whose code this study calls on, if any."""

    def __init__(self, folder: Path, recipes: Mapping[str, Recipe], bundled: str | None = None) -> None:
        super().__init__(folder, recipes)
        self.bundled, self._deadline = bundled, math.inf

    @contextmanager
    def until(self, deadline: float) -> Iterator[None]:
        """Within the block, a new recipe raises `OutOfTime` once the processor time has passed the deadline."""
        before, self._deadline = self._deadline, deadline
        try:
            yield
        finally:
            self._deadline = before

    def outcome(self, recipe: Recipe) -> Outcome:
        if self._deadline < math.inf and time.process_time() > self._deadline and ("outcome", recipe) not in self._done:
            raise OutOfTime
        if not (name := recipe.model.procedure):
            return self.once("outcome", recipe, lambda: Outcome(recipe, self))
        with written_for_another(name):
            return self.once("outcome", recipe, lambda: bundled_procedure(name)(recipe.but(procedure=None), self))

    def each(self, work: Callable[["Lab", Recipe], T], recipes: Sequence[Recipe]) -> list[T]:
        """The work's result for each recipe. Another process may do it, so it must return plain data."""
        return [work(self, recipe) for recipe in recipes]

    def related(self, name: str, recipe: Recipe) -> Outcome:
        """Another model of the study, with its rows meeting the weights as this recipe's do."""
        return self.outcome(self.related_recipe(name, recipe))

    def reader(self, quantity: str) -> Callable[[Outcome, str], float]:
        return reader(quantity)
