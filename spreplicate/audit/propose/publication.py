"""From a document and the user's files to the models of a study: propose, verify, and then read the labels."""

import warnings
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

from threadpoolctl import threadpool_limits

from spreplicate.arrays import FloatArray
from spreplicate.audit.inputs.likeness import is_fitted
from spreplicate.audit.inputs.study import NO_DATA
from spreplicate.audit.inputs.unchecked import Unchecked
from spreplicate.audit.programs import PROGRAMS, recognised
from spreplicate.audit.propose.candidates import Setup
from spreplicate.audit.propose.index import NumberIndex, Placed
from spreplicate.audit.propose.models.budget import Budget
from spreplicate.audit.propose.models.names import Names, dummies_of
from spreplicate.audit.propose.models.pools import pointed_to
from spreplicate.audit.propose.models.search import ModelSearch
from spreplicate.audit.propose.models.setups import Setups
from spreplicate.audit.propose.models.stated import Stated, stated_model
from spreplicate.audit.propose.models.verification import Verifier
from spreplicate.audit.propose.numbers.accounting import are_data, distinct_values, unchecked_numbers
from spreplicate.audit.propose.numbers.claiming import Claiming
from spreplicate.audit.propose.numbers.equations import equations_in, in_equation
from spreplicate.audit.propose.numbers.grids import by_position, under_heading
from spreplicate.audit.propose.numbers.known import Known, is_spatial_test, known_models
from spreplicate.audit.propose.numbers.labels import with_usual_names
from spreplicate.audit.propose.numbers.meanings import Recognised
from spreplicate.audit.propose.numbers.owners import Labels, owner_of
from spreplicate.audit.propose.numbers.recognition import Recogniser
from spreplicate.audit.propose.numbers.unproven import held_against, refusal_of
from spreplicate.audit.propose.policy import SEARCH_SECONDS
from spreplicate.audit.propose.sections import Section, shown_estimator
from spreplicate.audit.read import PrintedModel, read_labels
from spreplicate.audit.source.document import Block, Document, Prose, Table
from spreplicate.errors import StudyError, listing
from spreplicate.registry import is_system

STATED = "The document spells this model out, but it does not give the printed estimates at once, so check it."
NEAREST = "This model comes nearest to the printed estimates, but does not give them, so check it."
FOREIGN = "This table is of a method that we do not compute, so it is only checked against itself."
NO_WEIGHTS = "This model needs weights. Add the map or the file of weights, with the names or codes of the data's rows."
NOT_FOUND = (
    "No model that we tried gives this table, so it is only checked against itself. It may be of other data, other "
    "weights or another method. If you know its columns, give the model a formula."
)


@dataclass(frozen=True)
class Publication:
    name: str
    sections: list[Section]
    unchecked: list[Unchecked]
    # What could not be read, and what the search left
    notes: list[str]

    def check(self) -> None:
        if not self.sections and not self.unchecked:
            advice = " ".join(["Tables that are pictures cannot be read.", *self.notes])
            raise StudyError(f"{self.name}: no table of coefficients, impacts or tests was found. {advice}")

    def unchecked_by_place(self) -> Counter[tuple[str, str]]:
        """How many numbers each place has for each reason."""
        return Counter((item.where, item.reason) for item in self.unchecked)

    def account(self) -> list[str]:
        count = sum(len(section.claims) for section in self.sections)
        places = dict.fromkeys(item.where for item in self.unchecked)
        lines = [f"{self.name}: {count:,} numbers were read."]
        lines += [f"  {section.name} ({section.claims[0].where}): {section.in_brief()}" for section in self.sections]
        if places:
            lines.append(f"  {len(self.unchecked):,} numbers are not checked, at {listing(places)}. See unchecked.csv.")
        return lines


def text_of(document: Document) -> str:
    return "\n".join(line.text for line in document.lines)


def publication_of(document: Document, setups: Setups | None, given: Mapping[str, Any]) -> Publication:
    """`setups` is None without data. `given` has the user's estimator, formula, effects and time, or None."""
    index, reading = NumberIndex(document), read_labels(document)
    tables, notes = [with_usual_names(model) for model in reading.models], list(document.notes)
    if setups is None:
        claiming, values = Claiming(index, {}), None
        for table in tables:
            claiming.add_unheld(table, FOREIGN if table.is_foreign else NO_DATA)
    else:
        # Most candidates are wrong, and would warn of it. Their fits are too small to gain from threads.
        with warnings.catch_warnings(), threadpool_limits(1):
            warnings.simplefilter("ignore")
            finder = _Finder(document, index, tables, setups, given)
            claiming, values = finder.claiming(), finder.values
        notes += finder.notes
        if left := finder.budget.left:
            notes.append(f"The search for the models reached its time limit, and left some of: {listing(left)}.")
    sections = claiming.sections()
    if setups is not None:
        for section in sections:
            _allow_stated_loss(section, setups, index)
    claimed = {claim.number for section in sections for claim in section.claims if claim.number}
    return Publication(document.name, sections, list(unchecked_numbers(index, reading, claimed, values)), notes)


def _allow_stated_loss(section: Section, setups: Setups, index: NumberIndex) -> None:
    """A work that gives the smaller number of units, and never the full one, left the others out on purpose."""
    if section.setup is None or section.setup.accident is None or "match" in section.setup.accident.changes:
        return
    intended = replace(section.setup, accident=None)
    used, full = (len(setups.row_labels(setup) or ()) for setup in (section.setup, intended))
    counts = {placed.number.text for placed in index.placed if isinstance(placed.block, Prose)}
    if used < full and str(used) in counts and str(full) not in counts:
        section.settings |= section.setup.accident.changes
        section.setup = intended


class _Finder:
    def __init__(
        self,
        document: Document,
        index: NumberIndex,
        tables: Sequence[PrintedModel],
        setups: Setups,
        given: Mapping[str, Any],
    ) -> None:
        self.index, self.tables, self.setups, self.text = index, tables, setups, text_of(document)
        first = Setup(setups.rows[0])
        data, columns = setups.table(first), setups.columns(first)
        self.values = distinct_values(data)
        self.names = Names(columns, self.text.split("\n"), dummies_of(data, columns))
        self.stated = [
            stated_model(table, given, data, self.names)
            for table in tables
            if is_fitted(table) and not table.is_foreign and not is_system(table.estimator or "")
        ]
        self.notes: list[str] = []
        self.budget = Budget(SEARCH_SECONDS * setups.time_factor)
        self.verifier = Verifier(setups, index, pointed_to(columns, data, self.text, index))
        ModelSearch(self.verifier, self.stated, self.names, self.budget).run(given["formula"])

    def _programs(self) -> list[str]:
        words = set(self.text.casefold().split())
        return list(dict.fromkeys([*recognised(self.text), *(own.key for own in PROGRAMS if own.key in words)]))

    def claiming(self) -> Claiming:
        models = known_models(self.verifier, self._programs())
        claiming = Claiming(self.index, _recognised(models, self.index, self.values))
        owners = {table.name: owner_of(table, models) for table in self.tables if not table.is_foreign}
        owned = [(table, owner) for table in self.tables if (owner := owners.get(table.name))]
        labels = Labels(owned, self.names)
        # Tables of estimates come first, since they settle the labels of their sections.
        for table, owner in sorted(owned, key=lambda pair: not is_fitted(pair[0])):
            section = claiming.add_table(table, owner, labels.terms(table, owner), is_proven=True)
            named, found = table.estimator, owner.candidate.estimator
            if is_fitted(table) and named and named != found:
                self.notes.append(
                    f"{section.name}: the table at {table.claims[0].where} seems to be labelled as {named}, but its "
                    f"numbers are those of {found}. They are checked as that, so compare it with the text."
                )
        stated = {table.model.name: table for table in self.stated}
        fits: list[Known] = []
        for table in self.tables:
            model = owners.get(table.name)
            if model is None and table.name in stated:
                model = self._hold(stated[table.name], claiming)
            elif model is None:
                self._place_tests(table, fits or models, claiming)
            if model and is_fitted(table):
                fits.append(model)
        return claiming

    def _hold(self, table: Stated, claiming: Claiming) -> Known | None:
        held = held_against(table, self.stated, self.verifier)
        if held is None:
            lacks_weights = table.estimator not in (None, "ols") and not self.setups.usual(self.setups.rows[0]).weights
            refusal = refusal_of(table, self.verifier)
            reason = f"Its model cannot be fitted to these data. {refusal}" if refusal else NOT_FOUND
            claiming.add_unheld(table.model, NO_WEIGHTS if lacks_weights else reason)
            return None
        section = claiming.add_table(table.model, held.model, held.terms, is_proven=False)
        section.assumed += held.doubts
        section.remark = STATED if held.is_stated else NEAREST
        return held.model

    def _place_tests(self, table: PrintedModel, fits: Sequence[Known], claiming: Claiming) -> None:
        """A table without estimates, none of whose numbers is known, may be of the last fit of its estimator."""
        is_of_least_squares = any(is_spatial_test(claim.quantity) for claim in table.claims)
        estimator = shown_estimator(table) or ("ols" if is_of_least_squares else None)
        suited = [fit for fit in fits if fit.candidate.part == "fit" and estimator in (None, fit.candidate.estimator)]
        if table.is_foreign or is_fitted(table) or not suited:
            claiming.add_unheld(table, FOREIGN if table.is_foreign else NOT_FOUND)
        else:
            claiming.add_guesses(table, suited[-1])


def _is_a_datum(known: Recognised) -> bool:
    return known.meaning.quantity in ("min", "max", "median")


def _recognised(models: Sequence[Known], index: NumberIndex, data: FloatArray) -> dict[Placed, Recognised]:
    """By their values, then by their places in tables and equations, and last against their headings."""
    found = Recogniser(models, index).recognise() if models else {}
    by_block: dict[Block, list[Placed]] = defaultdict(list)
    for placed in index.placed:
        by_block[placed.block].append(placed)
    for block in dict.fromkeys(placed.block for placed in found):
        cells = [placed for placed in by_block[block] if placed.cell]
        if are_data([placed for placed in cells if placed not in found], data):
            # Each column's least and greatest value stand in a table of the data, but not as statistics.
            found = {own: known for own, known in found.items() if own.block is not block or not _is_a_datum(known)}
        for _ in range(2 if isinstance(block, Table) else 0):  # What one pass adds may complete another row.
            found |= dict(by_position(cells, found))
    for run in equations_in(index.placed):
        found |= dict(in_equation(run, found))
    return {placed: under_heading(placed, known) for placed, known in found.items()}
