"""Which fits a study's script makes: each model as stated and as it was run, grouped by their data and weights."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.quantities.columns import values_of
from spreplicate.audit.compute.recipe import Recipe, Sample
from spreplicate.audit.compute.variant import Cell, Variant
from spreplicate.audit.export.models import Model, bare, designs_of, is_of_two_parts, model_of
from spreplicate.audit.export.variables import Variables
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge.judgement import Judgement
from spreplicate.audit.read.claims import Claim
from spreplicate.design.expressions import time_call
from spreplicate.design.layout import placed
from spreplicate.errors import SpreplicateError
from spreplicate.rcode.fits import NoCall
from spreplicate.tables.columns import Columns

STATED, AS_RUN = "as stated", "as run"
# Quantities that are another one, or its square
_DERIVED = {"t": ("z", 1), "chi2": ("z", 2), "variance": ("se", 2), "stars": ("p", 1)}
_OF_A_TERM = ("coef", "se", "z", "p", "direct", "indirect", "total")


@dataclass(eq=False)
class Section:
    """Models that share their rows and weights. `complete` are the columns in which a gap drops a unit."""

    recipe: Recipe
    complete: tuple[str, ...]
    # The first periods, which lags in time take
    lost_periods: int = 0
    variables: Variables = field(default_factory=Variables)
    models: dict[Recipe, Model] = field(default_factory=dict)
    number: int = 0


@dataclass(frozen=True)
class Place:
    """Where the script prints a claim's number, or the root of it."""

    model: Model
    cell: Cell
    power: int


class Plan:
    def __init__(self, study: Study, lab: Lab, judgement: Judgement) -> None:
        self.lab = lab
        self._sections: dict[tuple[Sample, str | None, tuple[str, ...], int], Section] = {}
        self._made: dict[Recipe, tuple[Section, Model] | str] = {}
        self.places: dict[tuple[Claim, str], Place] = {}
        # For each reason why a fit is not in the script, the fits
        self.absent: dict[str, list[str]] = {}
        for title, side, recipe, claim in _runs(study, judgement):
            self._add(title, side, recipe, claim)

    @property
    def sections(self) -> list[Section]:
        return [section for section in self._sections.values() if any(m.lines() for m in section.models.values())]

    def _add(self, title: str, side: str, recipe: Recipe, claim: Claim | None) -> None:
        if (plain := bare(recipe)) not in self._made:
            try:
                self._made[plain] = self._make(plain)
            except (NoCall, SpreplicateError) as error:
                self._made[plain] = str(error)
        if isinstance(made := self._made[plain], str):
            names = self.absent.setdefault(made, [])
            names += [recipe.name] * (recipe.name not in names)
            return
        section, model = made
        # A fit that is the same either way has the one title.
        model.title = model.title or title
        if claim is not None and (found := self._cell(recipe, claim)) is not None:
            model.print_too(found[0], section.variables, self.lab.table(recipe))
            self.places[claim, side] = Place(model, *found)

    def _make(self, recipe: Recipe) -> tuple[Section, Model]:
        if recipe.sample.data is None:
            raise NoCall("The model is not recomputed from data.")
        if recipe.model.procedure:
            raise NoCall("The numbers come from a procedure of the publication's own, which R does not have.")
        designs = designs_of(self.lab.fit(recipe)).values() if recipe.model.estimator != "describe" else []
        used = {name for design in designs for name in (*design.formula.columns, *design.carried)}
        complete = tuple(sorted(used)) if recipe.sample.missing in ("drop", "unbalanced") else ()
        lost = self._lost_periods(recipe) if any(map(time_call, used)) else 0
        section = self._sections.setdefault(
            (recipe.sample, recipe.model.m, complete, lost), Section(recipe, complete, lost)
        )
        model = model_of(recipe, self.lab, section.variables)
        return section, section.models.setdefault(model.twin, model)

    def _lost_periods(self, recipe: Recipe) -> int:
        if recipe.sample.missing in ("drop", "unbalanced") or re.search(
            r"(scale|zscore|center|poly)\(", recipe.model.formula or ""
        ):
            raise NoCall("Lags in time are not written in R beside gaps in the data, or beside scaled terms.")
        if self.lab.fit(recipe).design.layout.time is None:
            raise NoCall("Lags in time that leave one period are not written in R.")
        layout = placed(Columns(self.lab.table(recipe)), None, recipe.sample.id, recipe.sample.time, "refuse")
        # A dynamic model takes one more period itself.
        return len(layout.rows) - len(self.lab.fit(recipe).design.y) - (recipe.model.estimator == "dynamic")

    def _cell(self, recipe: Recipe, claim: Claim) -> tuple[Cell, int] | None:
        """The number that the recipe reads for a claim, with its term as the fit has it."""
        outcome, (quantity, term) = self.lab.outcome(recipe), claim.cell
        redirects = recipe.reporting.read_as
        if target := redirects.get(f"{quantity}:{term}"):
            quantity, _, term = target.partition(":")
        else:
            quantity = redirects.get(quantity, quantity)
        quantity, power = _DERIVED.get(quantity, (quantity.replace("_stars", "_p"), 1))
        try:
            if quantity in _OF_A_TERM:
                own = outcome.term(term)
                term = ":".join(own) if isinstance(own, tuple) else str(own)
            elif is_of_two_parts(quantity):
                outcome.own(quantity, term)
            elif term:
                values_of(outcome, term)
        except SpreplicateError:
            return None
        return (quantity, term), power


def _runs(study: Study, judgement: Judgement) -> Iterator[tuple[str, str, Recipe, Claim | None]]:
    """A title, the side, and the recipe; with each claim in turn, or with none for a model that has no claims."""
    rulings = {ruling.search.model: ruling for ruling in judgement.rulings}
    for name, recipe in study.recipes.items():
        if (ruling := rulings.get(name)) is None:
            yield f"{name}, {STATED}", STATED, recipe, None
            continue
        base = ruling.search.recipe
        stated = base.varied(ruling.stated_variants)
        yield from ((f"{name}, {STATED}", STATED, stated, claim) for claim in ruling.search.claims)
        for claim in ruling.search.claims:
            variants = (*ruling.variants, *ruling.exceptions.get(claim, ((),))[0])
            if judgement.results[claim].as_run is not None:
                yield f"{name}, {AS_RUN}{_described(variants)}", AS_RUN, base.varied(variants), claim


def _described(variants: Sequence[Variant]) -> str:
    titles = [variant.title for variant in variants if variant.is_finding and variant.changes]
    return f" ({'; '.join(titles)})" if titles else ""
