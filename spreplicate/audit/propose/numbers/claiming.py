"""From the proven models, the labelled tables and the recognised numbers to a study's sections and their claims."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace

from spreplicate.audit.compute.frozen import thawed
from spreplicate.audit.compute.terms import plain
from spreplicate.audit.inputs.likeness import is_fitted
from spreplicate.audit.programs import recognised as recognised_programs
from spreplicate.audit.programs.uncomputed import announced_errors, rests_on_errors
from spreplicate.audit.propose.index import NumberIndex, Placed
from spreplicate.audit.propose.models.estimates import role_of
from spreplicate.audit.propose.models.names import written_terms
from spreplicate.audit.propose.models.stated import slope_labels
from spreplicate.audit.propose.numbers.known import Known
from spreplicate.audit.propose.numbers.meanings import Meaning, Recognised
from spreplicate.audit.propose.numbers.owners import PARTS_OF_A_COEFFICIENT, is_given_by, quantity_of
from spreplicate.audit.propose.sections import Section, shown_estimator, unique_name
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.read.claims import Basis, Claim
from spreplicate.audit.source.document import Block, Number, Table
from spreplicate.audit.source.printed import readings
from spreplicate.models.by_name import options_of
from spreplicate.numerics.dependence import LM_STATISTICS
from spreplicate.registry import is_linear

# Quantities that authors print under each other's labels. Any other disagreement is more likely our misreading.
_CONFUSED = (
    PARTS_OF_A_COEFFICIENT,
    ("r2", "adj_r2"),
    ("aic", "bic", "loglik"),
    ("vif",),
    ("direct", "indirect", "total"),
    tuple(LM_STATISTICS),
    tuple(f"{name}_p" for name in LM_STATISTICS),
)
# The term of these tests is the other model that they compare.
_COMPARISONS = ("lr", "hausman")
_OF_THE_JOIN = ("weights", "leave_out", "regions")
# A number that fails is the model's only where this share of the numbers beside it follow.
LEAST_SHOWN = 0.4
PROVEN = "The document's own numbers show this model, far beyond chance."


class Claiming:
    def __init__(self, index: NumberIndex, recognised: Mapping[Placed, Recognised]) -> None:
        self._index, self._recognised = index, recognised
        self._sections: dict[str, Section] = {}
        # Each model's first section, and the section of each labelled table, by the table's name
        self._of_model: dict[Known, Section] = {}
        self._of_table: dict[str, Section] = {}
        self._with_estimates: set[str] = set()
        self._claimed: set[Number] = set()
        self._models_by_block: dict[Block, Counter[Known]] = defaultdict(Counter)
        self._given = {(placed.block, found.meaning) for placed, found in recognised.items() if found.basis == "value"}
        for placed, found in recognised.items():
            self._models_by_block[placed.block][found.meaning.model] += 1

    def _new_section(self, model: Known) -> Section:
        candidate = model.candidate
        name = {"fit": candidate.estimator, "tests": "ols_tests", "columns": "columns"}[candidate.part]
        settings = {key: thawed(value) for key, value in candidate.settings.items()}
        # What was inferred is no statement of the author's. The join is, so that an accident in it is a finding.
        of_weights = candidate.setup.weights.settings if candidate.setup.weights else {}
        chosen = ("estimator", "formula", *candidate.options, *(key for key in of_weights if key not in _OF_THE_JOIN))
        assumed = [key for key in chosen if settings[key] is not None]
        section = Section(unique_name(name, self._sections), settings, assumed, remark=PROVEN, setup=candidate.setup)
        self._sections[section.name] = section
        self._of_model.setdefault(model, section)
        return section

    def _section(self, model: Known) -> Section:
        return self._of_model.get(model) or self._new_section(model)

    def add_table(self, table: PrintedModel, model: Known, terms: Mapping[str, str], *, is_proven: bool) -> Section:
        """Each table of estimates gets a section, since two of one model may have different kinds of errors."""
        section = self._section(model)
        if is_fitted(table):
            section = self._new_section(model) if section.name in self._with_estimates else section
            self._with_estimates.add(section.name)
            self._take_settings(section, table, terms)
        self._of_table[table.name] = section
        has_other_errors = bool(announced_errors(table.text)) and "vcov" not in section.settings
        shown, printings = self._shown_by_block(table, model), defaultdict(set)
        for claim in table.claims:
            printings[claim.cell].add(claim.printed)
        for claim in table.claims:
            meaning = Meaning(model, quantity_of(claim), terms.get(claim.term, claim.term))
            is_mapped = claim.term in section.settings.get("terms", {}) or _is_comparison(claim)
            term = claim.term if is_mapped else self._label_of(section, meaning.term)
            # Labels that give one cell several values have taken in another model's numbers.
            is_doubtful = len(printings[claim.cell]) > 2 or (has_other_errors and rests_on_errors(claim.quantity))
            basis: Basis = "guess" if is_doubtful else "label"
            claim = replace(claim, term=term, basis=basis)
            placed = self._index.by_number.get(claim.number) if claim.number else None
            if is_proven and placed and not claim.quantity.endswith("stars"):
                self._claim_if_its_own(section, claim, placed, meaning, shown[placed.block])
            else:
                self._claim(section, claim)
        return section

    def _claim_if_its_own(self, section: Section, claim: Claim, placed: Placed, meaning: Meaning, shown: float) -> None:
        """`shown` is the share of the numbers beside it that follow from the model that its labels give it to."""
        if spelling := next(filter(None, map(placed.spelling_of, meaning.values)), None):
            self._claim(section, replace(claim, printed=spelling[0], readings=readings(spelling[0]), basis="value"))
        elif not self._keeps_label(placed, meaning):
            return
        elif self._is_given_beside(placed, meaning):
            self._claim(section, replace(claim, basis="guess"))
        elif shown >= LEAST_SHOWN or self._stands_in_place(placed, meaning):
            self._claim(section, claim)
        else:
            beside = self._models_by_block[placed.block].most_common(1)
            is_of_another = bool(beside) and beside[0][0] is not meaning.model and not claim.term
            self._claim(self._section(beside[0][0]) if is_of_another else section, replace(claim, basis="guess"))

    def _shown_by_block(self, table: PrintedModel, model: Known) -> dict[Block, float]:
        """The share of each block's numbers that are the model's. Labels alone may have given it another's."""
        agreeing: dict[Block, list[bool]] = defaultdict(list)
        for claim in table.claims:
            if claim.number in self._index.by_number and not claim.quantity.endswith("stars"):
                agreeing[self._index.by_number[claim.number].block].append(is_given_by(model, claim))
        return {block: sum(agree) / len(agree) for block, agree in agreeing.items()}

    def _is_given_beside(self, placed: Placed, meaning: Meaning) -> bool:
        """A table that has this quantity right in another cell means something else here, such as a nested model."""
        is_measure = not meaning.term and isinstance(placed.block, Table)
        return is_measure and placed not in self._recognised and (placed.block, meaning) in self._given

    def _stands_in_place(self, placed: Placed, meaning: Meaning) -> bool:
        return placed in self._recognised and self._recognised[placed].meaning == meaning

    def _take_settings(self, section: Section, table: PrintedModel, terms: Mapping[str, str]) -> None:
        settings, estimator = section.settings, section.settings["estimator"]
        if shown_estimator(table) == estimator:
            shown = {key: value for key, value in table.settings.items() if key in options_of(estimator)}
            shown = {
                key: value for key, value in shown.items() if key not in (*settings, "effects", "durbin", "error_form")
            }
            settings |= shown
            section.assumed += shown
        if len(programs := recognised_programs(table.text)) == 1:
            settings["software"] = programs[0]
        rows = {claim.term for claim in table.claims if claim.quantity == "coef"}
        renamed = {label: term for label, term in terms.items() if label in rows and plain(label) != plain(term)}
        if renamed := {label: term for label, term in renamed.items() if role_of(label) != term}:
            settings["terms"] = renamed
        section.labels = slope_labels(table)
        written = written_terms(settings["formula"]) if settings["formula"] else {}
        printed = [terms.get(label, label) for label in section.labels]
        if written and sorted(written) == sorted(printed):  # The formula lists its terms as the table does.
            response = settings["formula"].partition("~")[0].strip()
            settings["formula"] = f"{response} ~ {' + '.join(written[term] for term in printed)}"

    def _keeps_label(self, placed: Placed, labelled: Meaning) -> bool:
        """A number that is plainly another quantity's is taken for that, unless authors confuse the two."""
        found = self._recognised.get(placed)
        if found is None or found.basis != "value":
            return True
        quantities = {labelled.quantity, found.meaning.quantity}
        if not labelled.values or not any(quantities <= set(group) for group in _CONFUSED):
            return False
        is_typed = isinstance(placed.block, Table) and not quantities & {*_CONFUSED[-1], *_CONFUSED[-2]}
        return found.meaning.model is labelled.model or is_typed

    def free_claims(self, table: PrintedModel) -> list[Claim]:
        """Those of a table without a model whose numbers were not recognised by their values either."""
        placed = {claim: self._index.by_number.get(claim.number) if claim.number else None for claim in table.claims}
        return [claim for claim in table.claims if placed[claim] not in self._recognised]

    def add_guesses(self, table: PrintedModel, model: Known) -> None:
        """Tests in a table of their own, which the audit may confirm in another form. They accuse nobody."""
        for claim in self.free_claims(table):
            self._claim(self._section(model), replace(claim, basis="guess"))

    def add_unheld(self, table: PrintedModel, reason: str) -> None:
        """A table that can only be checked against itself."""
        claims = self.free_claims(table)
        if table.is_foreign:  # Its criteria and tests may be defined otherwise, but a ratio is a ratio in any method.
            claims = [claim for claim in claims if quantity_of(claim) in PARTS_OF_A_COEFFICIENT]
        if not claims:
            return
        settings = {"estimator": shown_estimator(table) or "ols", "formula": None}
        section = Section(unique_name(table.name, self._sections), settings, labels=slope_labels(table), remark=reason)
        self._sections[section.name] = self._of_table[table.name] = section
        for claim in claims:
            self._claim(section, claim)

    def _label_of(self, section: Section, term: str) -> str:
        return next((label for label, meant in section.settings.get("terms", {}).items() if meant == term), term)

    def _claim(self, section: Section, claim: Claim) -> None:
        section.claims.append(replace(claim, model=section.name))
        if claim.number and not claim.quantity.endswith("stars"):
            self._claimed.add(claim.number)

    def _add_recognised(self) -> None:
        for placed, found in self._recognised.items():
            if placed.number not in self._claimed:
                model, quantity, term = found.meaning
                section, where = self._section(model), placed.where
                quantity = "t" if quantity == "z" and is_linear(model.candidate.estimator) else quantity
                claim = Claim.of(
                    section.name, quantity, self._label_of(section, term), found.text, where, where, placed.number
                )
                self._claim(section, replace(claim, basis=found.basis))

    def sections(self) -> list[Section]:
        """In the order in which the document begins them, each with its claims in the document's order."""
        self._add_recognised()
        for section in self._sections.values():
            section.claims = sorted(self._with_other_models(section.claims), key=_position)
        sections = [section for section in self._sections.values() if section.claims]
        return sorted(sections, key=lambda section: _position(section.claims[0]))

    def _with_other_models(self, claims: Sequence[Claim]) -> Iterator[Claim]:
        """A comparison names the other model by its section. One with a model that is not held is left out."""
        for claim in claims:
            if not _is_comparison(claim):
                yield claim
            elif (other := self._of_table.get(claim.term)) and other.uses_data == self._sections[claim.model].uses_data:
                yield replace(claim, term=other.name, basis="guess" if claim.basis else "")


def _is_comparison(claim: Claim) -> bool:
    return bool(claim.term) and claim.quantity.split("_")[0] in _COMPARISONS


def _position(claim: Claim) -> tuple[int, int]:
    return (claim.number.place.line, claim.number.start) if claim.number else (0, 0)
