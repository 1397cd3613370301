"""What a new study would hold, from the files and the little that its user has said."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.regions import Regions
from spreplicate.audit.inputs.joining import Join, join
from spreplicate.audit.inputs.settings import check_setting
from spreplicate.audit.programs import SOFTWARE, key_of
from spreplicate.audit.propose.models.setups import Setups
from spreplicate.audit.propose.publication import Publication, publication_of, text_of
from spreplicate.audit.propose.sections import Section, sections_of
from spreplicate.audit.read import Reading, read_printed_file
from spreplicate.audit.source import read_document
from spreplicate.audit.source.document import Document
from spreplicate.errors import OptionError, SpreplicateError, SpreplicateWarning, check_choice, listing, warn
from spreplicate.files import existing_file
from spreplicate.registry import ESTIMATORS
from spreplicate.tables.maps import MAP_SUFFIXES, read_map
from spreplicate.weights.core import Weights
from spreplicate.weights.io import read_weights

USUAL_STYLE = "W"


@dataclass(frozen=True)
class Draft:
    """What the user has told `init`. Anything left out is found, assumed, or becomes a placeholder."""

    data: Path | None = None
    weights: Path | None = None
    pasted: Path | None = None
    document: Path | None = None
    formula: str | None = None
    estimator: str | None = None
    effects: str | None = None
    software: str | None = None
    # The other settings of the data and of the weights, under a recipe's names
    settings: Mapping[str, Any] = field(default_factory=dict)

    @property
    def has_map(self) -> bool:
        return self.weights is not None and self.weights.suffix.lower() in MAP_SUFFIXES

    def check(self) -> None:
        if self.estimator is not None:
            single = [name for name in ESTIMATORS if not ESTIMATORS[name].is_system]
            check_choice("The estimator", self.estimator, single)
        if self.software is not None:
            check_choice("The software", key_of(self.software), SOFTWARE)
        check_choice("missing", self.settings.get("missing", "refuse"), ("refuse", "drop", "unbalanced"))
        check_choice("islands", self.settings.get("islands", "refuse"), ("refuse", "allow"))
        for key, value in self.settings.items():
            check_setting(key, value, ["sar"])
        if self.document and self.pasted:
            raise OptionError("Give either a document or pasted output.")


class Inputs:
    """The draft's data and weights, joined."""

    def __init__(self, draft: Draft) -> None:
        self.draft, self.lab = draft, Lab(Path(), {})
        files = {"data": draft.data, "weights": draft.weights}
        self._given = {key: str(existing_file(file).absolute()) for key, file in files.items() if file}
        self._given |= draft.settings

    @cached_property
    def whole_table(self) -> pd.DataFrame | None:
        return self.lab.whole_table(Recipe().but(**self._given).sample) if self.draft.data else None

    @cached_property
    def join(self) -> Join:
        if self.whole_table is None:
            return Join({}, [], is_joined=self.draft.weights is not None)
        found = join(self.whole_table, self.draft.weights, self.draft.settings)
        if self.draft.document:
            return found
        # Whoever pastes output is at hand, and is asked about gaps, islands and periods.
        asked = ("missing", "time", "islands")
        settings = {key: value for key, value in found.settings.items() if key not in asked}
        return Join(settings if self.draft.weights else {}, found.account, found.is_joined)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Those of the study's [data] and [weights]. Weights that meet no rows must not cost a document its OLS."""
        settings = self._given | self.join.settings
        if self.draft.document and not self.join.is_joined:
            settings.pop("weights", None)
        return settings

    @cached_property
    def recipe(self) -> Recipe:
        return Recipe().but(**self.settings)

    @property
    def table(self) -> pd.DataFrame | None:
        return self.lab.table(self.recipe) if self.draft.data else None

    @property
    def weights(self) -> Weights | None:
        """None also where a document's weights are yet to be chosen, as among points."""
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", SpreplicateWarning)
                return self.lab.weights(self.recipe) if self.recipe.sample.weights else None
        except SpreplicateError:
            if self.draft.document:
                return None
            raise

    def centres(self) -> FloatArray:
        """Those of the map's regions, in the order of the weights."""
        return Regions(self.lab, self.recipe.sample, self.settings["weights"]).centres()[0]

    def check_weights(self) -> None:
        """Refuses a file that cannot be read at all. One that only fails to meet the rows costs what depends on it."""
        if self.draft.weights and self.draft.has_map:
            read_map(self.draft.weights)
        elif self.draft.weights and "build" not in self.draft.settings:
            options = self.draft.settings
            read_weights(self.draft.weights, values=options.get("values"), sheet=options.get("weights_sheet"))

    @property
    def given(self) -> dict[str, str | None]:
        draft, time = self.draft, self.settings.get("time")
        return {"estimator": draft.estimator, "formula": draft.formula, "effects": draft.effects, "time": time}


@dataclass(frozen=True)
class Proposal:
    inputs: Inputs
    sections: list[Section]
    publication: Publication | None = None

    @property
    def notes(self) -> list[str]:
        """How the rows were joined, and what could not be read or tried."""
        return [*self.inputs.join.account, *(self.publication.notes if self.publication else ())]

    def account(self) -> list[str]:
        """What was made of a document."""
        return [*self.publication.account(), *self.notes] if self.publication else []


def propose(draft: Draft) -> Proposal:
    draft.check()
    inputs = Inputs(draft)
    if draft.document:
        return of_document(read_document(draft.document), inputs)
    if draft.data and inputs.weights is not None and "id" not in inputs.settings:
        warn(f"{inputs.join.account[0]} Set id in study.toml, or rows will go by position.")
    return Proposal(inputs, _sections(inputs))


def of_document(document: Document, inputs: Inputs) -> Proposal:
    setups = Setups(inputs.lab, inputs.recipe, inputs.draft.settings, text_of(document)) if inputs.draft.data else None
    publication = publication_of(document, setups, inputs.given)
    publication.check()
    return Proposal(inputs, publication.sections, publication)


def _sections(inputs: Inputs) -> list[Section]:
    draft, reading = inputs.draft, Reading((), ())
    if draft.pasted:
        reading = read_printed_file(draft.pasted)
        reading.check(draft.pasted.name)
    sections = sections_of(reading.models, inputs.given, inputs.table)
    if waiting := [section.name for section in sections if is_waiting(section, inputs.table)]:
        warn(f"The formula of {listing(waiting)} could not be told from the print. See the comments in study.toml.")
    if draft.data and not inputs.given["time"] and any("effects" in model.settings for model in reading.models):
        warn("The output is of a panel. Set time, and each model's effects, in study.toml.")
    return sections


def is_waiting(section: Section, table: pd.DataFrame | None) -> bool:
    """One of several models that lacks a formula is written as comments, so that the others can be audited."""
    return section.printed_as is not None and table is not None and section.settings["formula"] is None
