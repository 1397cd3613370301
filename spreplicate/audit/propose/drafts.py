"""What a new study would hold, from the files and the little that its user has said."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path

import pandas as pd

from spreplicate.audit.inputs.joining import join
from spreplicate.audit.programs import SOFTWARE, key_of
from spreplicate.audit.propose import Publication, read_publication
from spreplicate.audit.propose.columns import Inputs
from spreplicate.audit.propose.proposals import proposed_sections
from spreplicate.audit.propose.sections import Section, sections_of
from spreplicate.audit.read import Reading, read_printed_file
from spreplicate.errors import OptionError, check_choice, listing, warn
from spreplicate.registry import ESTIMATORS
from spreplicate.tables.maps import MAP_SUFFIXES
from spreplicate.tables.reading import read_table
from spreplicate.tables.subsets import described
from spreplicate.tables.wide import in_long_form
from spreplicate.weights.core import Weights
from spreplicate.weights.io import read_weights

USUAL_STYLE = "W"


@dataclass(frozen=True)
class Draft:
    """What the user has told `init`. Anything left out is assumed, or becomes a placeholder."""

    data: Path | None = None
    weights: Path | None = None
    pasted: Path | None = None
    formula: str | None = None
    estimator: str | None = None
    id: str | None = None
    time: str | None = None
    effects: str | None = None
    style: str | None = None
    map_id: str | None = None
    values: str | None = None
    read_options: Mapping[str, str] = field(default_factory=dict)
    software: str | None = None
    weights_sheet: str | None = None
    document: Path | None = None
    missing: str | None = None
    islands: str | None = None

    @property
    def has_map(self) -> bool:
        return self.weights is not None and self.weights.suffix.lower() in MAP_SUFFIXES

    @property
    def given(self) -> dict[str, str | None]:
        return {"estimator": self.estimator, "formula": self.formula, "effects": self.effects, "time": self.time}


@dataclass(frozen=True)
class Proposal:
    """`draft` has the id columns that were found."""

    draft: Draft
    table: pd.DataFrame | None
    weights: Weights | None
    sections: list[Section]
    publication: Publication | None = None
    # The settings of the draft that were not given, but that these files need
    assumed: tuple[str, ...] = ()

    def account(self) -> list[str]:
        """What was made of a document."""
        if self.publication is None:
            return []
        models = [f"  {own.name} ({own.claims[0].where}): {_in_brief(own)}" for own in self.sections]
        first, *rest = self.publication.account()
        return [first, *models, *rest]


def _in_brief(section: Section) -> str:
    without_formula = "tests of columns" if section.uses_data else "checked only against itself"
    rows = [f"where {described(subset)}"] if (subset := section.settings.get("subset")) else []
    return ", ".join([section.settings["estimator"], section.settings["formula"] or without_formula, *rows])


def propose(draft: Draft) -> Proposal:
    if draft.estimator is not None:
        check_choice("The estimator", draft.estimator, [name for name in ESTIMATORS if not ESTIMATORS[name].is_system])
    if draft.software is not None:
        check_choice("The software", key_of(draft.software), SOFTWARE)
    check_choice("missing", draft.missing or "refuse", ("refuse", "drop", "unbalanced"))
    check_choice("islands", draft.islands or "refuse", ("refuse", "allow"))
    if draft.document and draft.pasted:
        raise OptionError("Give either a document or pasted output.")
    table = table_of(draft)
    draft, weights = with_weights(draft, table)
    if draft.document is None:
        return Proposal(draft, table, weights, _sections(draft, table))
    return of_publication(read_publication(draft.document), draft, table, weights)


def table_of(draft: Draft) -> pd.DataFrame | None:
    return in_long_form(read_table(draft.data, **draft.read_options), draft.time)[0] if draft.data else None


def of_publication(
    publication: Publication, draft: Draft, table: pd.DataFrame | None, weights: Weights | None
) -> Proposal:
    publication.check()
    if table is None:
        return Proposal(draft, table, weights, proposed_sections(publication, draft.given, None), publication)
    inputs = Inputs(table, weights, draft.id, draft.time)
    # The study is to audit as it stands. Its report names the units that are dropped, or have no neighbours.
    drops = not draft.missing and (inputs.lacks_units or bool(table.isna().any(axis=None)))
    allows = not draft.islands and weights is not None and (drops or bool(weights.islands))
    draft = replace(draft, missing="drop" if drops else draft.missing, islands="allow" if allows else draft.islands)
    sections = proposed_sections(publication, draft.given, inputs)
    return Proposal(draft, table, weights, sections, publication, ("missing",) * drops + ("islands",) * allows)


def with_weights(draft: Draft, table: pd.DataFrame | None) -> tuple[Draft, Weights | None]:
    """The draft with the id columns of the data and of a map, and the weights."""
    id, map_id = draft.id, draft.map_id
    if draft.weights is None:
        return draft, None
    if table is not None:
        given = {"id": id, "map_id": map_id, "time": draft.time, "values": draft.values}
        found = join(table, draft.weights, given | {"weights_sheet": draft.weights_sheet})
        if found.is_joined and not found.settings.keys() & {"spellings", "number_repeats", "number_map_repeats"}:
            id, map_id = id or found.settings.get("id"), map_id or found.settings.get("map_id")
        if not id:
            warn(f"{found.account[0]} Set id in study.toml, or rows will go by position.")
    weights = read_weights(
        draft.weights, draft.style or USUAL_STYLE, id=map_id, values=draft.values, sheet=draft.weights_sheet
    )
    return replace(draft, id=id, map_id=map_id), weights


def _sections(draft: Draft, table: pd.DataFrame | None) -> list[Section]:
    reading = Reading((), ())
    if draft.pasted:
        reading = read_printed_file(draft.pasted)
        reading.check(draft.pasted.name)
    sections = sections_of(reading.models, draft.given, table)
    if waiting := [section.name for section in sections if is_waiting(section, table)]:
        warn(f"The formula of {listing(waiting)} could not be told from the print. See the comments in study.toml.")
    if draft.data and not draft.time and any("effects" in model.settings for model in reading.models):
        warn("The output is of a panel. Set time, and each model's effects, in study.toml.")
    return sections


def is_waiting(section: Section, table: pd.DataFrame | None) -> bool:
    """One of several models that lacks a formula is written as comments, so that the others can be audited."""
    return section.printed_as is not None and table is not None and section.settings["formula"] is None
