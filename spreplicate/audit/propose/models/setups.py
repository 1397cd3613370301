"""The rows and weights that can be made from the user's files, the likeliest first."""

import re
from collections.abc import Collection, Iterator
from dataclasses import replace
from functools import cached_property

import pandas as pd

from spreplicate.audit.compute.frozen import FrozenMap
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.inputs.accidents import accidental_joins
from spreplicate.audit.inputs.choice import Choice
from spreplicate.audit.inputs.row_choices import row_choices
from spreplicate.audit.inputs.weights_choices import weights_choices
from spreplicate.audit.propose.candidates import Candidate, Option, Setup
from spreplicate.audit.propose.models.variables import Variables
from spreplicate.audit.propose.policy import time_factor
from spreplicate.audit.read.vocabulary import estimators_mentioned
from spreplicate.errors import SpreplicateError

# A wider table is screened by its first columns of numbers, and by those that the document names.
MOST_COLUMNS = 150
MOST_ROW_CHOICES = 20
_OF_ROWS, _OF_BUILDING = {"sheet", "time", "missing"}, {"build", "contiguity"}


def numeric_columns(table: pd.DataFrame, *labels: str | None) -> list[str]:
    """Those that a formula can hold. `labels` are the columns of ids and periods."""
    names = (name for name in table if name not in labels and "`" not in str(name))
    return [str(name) for name in names if table[name].dtype.kind in "if"]


def _option(choice: Choice) -> Option:
    return Option(FrozenMap(choice.settings), choice.description, choice.cost)


class Setups:
    """`base` has the files and their join. `given` names its settings that the user gave, which are never varied."""

    def __init__(self, lab: Lab, base: Recipe, given: Collection[str], text: str) -> None:
        self.lab, self.base, self._given, self._text = lab, base, set(given), text
        self.rows = [
            _option(choice) for choice in row_choices(lab, base) if not choice.settings.keys() & self._given & _OF_ROWS
        ]
        self._weights: dict[Option, list[Option]] = {}
        self._accidents: dict[Option, list[Variant]] = {}
        self._variables: dict[Setup, Variables | None] = {}

    @cached_property
    def is_spatial_model_named(self) -> bool:
        """In any language, a work that fits one has its usual abbreviation or its parameter's letter somewhere."""
        named = {meaning for line in self._text.split("\n") for meaning, _, _ in estimators_mentioned(line)}
        return bool(named - {"ols", "other"} or re.search(r"(?i)ρ|λ|\brho\b|\blamb?da\b", self._text))

    @property
    def time_factor(self) -> float:
        return time_factor(self.lab.table(self.base), self.base.sample.time)

    def recipe(self, setup: Setup) -> Recipe:
        return Candidate(setup).recipe(self.base)

    def table(self, setup: Setup) -> pd.DataFrame:
        return self.lab.table(self.recipe(setup))

    def columns(self, setup: Setup) -> list[str]:
        sample = self.recipe(setup).sample
        return numeric_columns(self.table(setup), sample.id, sample.time)

    def has_only(self, slopes: int) -> bool:
        """Whether the data have just the columns for so many slopes, which leaves only their order in doubt."""
        return len(self.columns(Setup(self.rows[0]))) == slopes + 1

    def is_panel(self, setup: Setup) -> bool:
        return self.recipe(setup).is_panel

    def weights(self, rows: Option) -> list[Option]:
        if rows not in self._weights:
            try:
                choices = weights_choices(self.lab, self.base.but(**rows.settings), self._text)
            except SpreplicateError:
                choices = []
            self._weights[rows] = list(dict.fromkeys(map(self._within_given, choices)))
        return self._weights[rows]

    def _within_given(self, choice: Choice) -> Option:
        settings = {key: value for key, value in choice.settings.items() if key not in self._given}
        if self._given & _OF_BUILDING:
            return Option(
                FrozenMap({"style": settings["style"]} if "style" in settings else {}), "the weights that you gave"
            )
        return _option(replace(choice, settings=settings))

    def usual(self, rows: Option) -> Setup:
        """These rows with the likeliest weights that meet them, or else without any."""
        setups = (Setup(rows, weights) for weights in self.weights(rows)[:2])
        return next((setup for setup in setups if self.variables(setup)), Setup(rows))

    def accidents(self, rows: Option) -> list[Variant]:
        if rows not in self._accidents:
            try:
                self._accidents[rows] = accidental_joins(self.lab, self.recipe(self.usual(rows)))
            except SpreplicateError:
                self._accidents[rows] = []
        return self._accidents[rows]

    def spatial(self, rows: Option) -> Iterator[Setup]:
        """All weights of these rows, each with every way to join them."""
        for weights in self.weights(rows):
            yield from (Setup(rows, weights, accident) for accident in (None, *self.accidents(rows)))

    @cached_property
    def plain(self) -> list[Setup]:
        """For least squares: each choice of rows, and each accident that loses a row or adds one."""
        first = Setup(self.rows[0])
        joined = (replace(self.usual(first.rows), accident=accident) for accident in self.accidents(first.rows))
        distinct: dict[frozenset[object] | None, Setup] = {}
        for setup in (first, *joined):
            distinct.setdefault(self.row_labels(setup), setup)
        distinct.pop(None, None)
        return [*distinct.values(), *map(Setup, self.rows[1:])]

    @property
    def rows_in_question(self) -> list[Option]:
        """The choices of rows for a search that takes long: the likeliest."""
        return self.rows[:MOST_ROW_CHOICES]

    def row_labels(self, setup: Setup) -> frozenset[object] | None:
        """Which rows of the file it uses, or None if it cannot be carried out."""
        variables = self.variables(setup)
        return None if variables is None else variables.row_labels

    def variables(self, setup: Setup) -> Variables | None:
        if setup not in self._variables:
            try:
                self._variables[setup] = Variables(self.lab, self.recipe(setup), self.columns(setup)[:MOST_COLUMNS])
            except SpreplicateError:
                self._variables[setup] = None
        return self._variables[setup]
