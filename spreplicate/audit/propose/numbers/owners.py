"""Which proven model a labelled table is of, and which of its terms each label stands for."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence

from spreplicate.audit.compute.terms import match_term, plain
from spreplicate.audit.propose.index import digits_of
from spreplicate.audit.propose.models.estimates import role_of
from spreplicate.audit.propose.models.names import Names
from spreplicate.audit.propose.numbers.known import Known
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.read.claims import Claim
from spreplicate.errors import SpreplicateError

PARTS_OF_A_COEFFICIENT = ("coef", "se", "z", "p")
# A table is a model's when that gives this many digits of it, and this share of its numbers about coefficients.
LEAST_DIGITS, LEAST_SHARE = 2.5, 0.4
# A label stands for the term that gives this many digits of the numbers beside it.
LEAST_VOTES = 1.0
# Such a label may number the variables otherwise than the data's columns do.
_CODE = re.compile(r"(x|z|β|b|beta)\d+")


def quantity_of(claim: Claim) -> str:
    """Under the catalogue's name, which calls every ratio z."""
    return "z" if claim.quantity == "t" else claim.quantity


def _agreeing(claim: Claim, model: Known, quantities: Sequence[str]) -> Iterator[tuple[str, float]]:
    """The terms for which the model gives this number as one of the quantities, each with the number's digits."""
    for quantity in quantities:
        for term, values in model.by_quantity.get(quantity, {}).items():
            for reading in claim.readings:
                if reading.significant and any(map(reading.agrees, values)):
                    yield term, digits_of(reading)


def is_given_by(model: Known, claim: Claim) -> bool:
    """Under any label of its kind. A bound such as "< 0.001" says nothing either way, and passes."""
    quantities = PARTS_OF_A_COEFFICIENT if quantity_of(claim) in PARTS_OF_A_COEFFICIENT else [quantity_of(claim)]
    return not claim.readings[0].significant or any(True for _ in _agreeing(claim, model, quantities))


def owner_of(table: PrintedModel, models: Sequence[Known]) -> Known | None:
    """The labels may be exchanged, so any part of a coefficient may agree with any other."""
    of_terms = [claim for claim in table.claims if quantity_of(claim) in PARTS_OF_A_COEFFICIENT]
    of_terms = [claim for claim in of_terms if claim.readings[0].significant > 1]

    def digits(model: Known) -> float:
        found = {}
        for claim in table.claims:
            quantities = PARTS_OF_A_COEFFICIENT if claim in of_terms else [quantity_of(claim)]
            found[claim] = max((digits for _, digits in _agreeing(claim, model, quantities)), default=0.0)
        is_whole = sum(found[claim] > 0 for claim in of_terms) >= LEAST_SHARE * len(of_terms)
        return sum(found.values()) if is_whole else 0.0

    scores = {model: digits(model) for model in models}
    best = max(scores, key=scores.__getitem__, default=None)
    return best if best is not None and scores[best] >= LEAST_DIGITS else None


class Labels:
    """A label means the same in all the tables of one formula, so a row that is wrong in one of them is still known."""

    def __init__(self, owners: Iterable[tuple[PrintedModel, Known]], names: Names) -> None:
        self._names = names
        self._votes: dict[tuple[str | None, str], Counter[str]] = defaultdict(Counter)
        for table, model in owners:
            for claim in (claim for claim in table.claims if claim.term):
                is_part = quantity_of(claim) in PARTS_OF_A_COEFFICIENT
                for term, digits in _agreeing(claim, model, PARTS_OF_A_COEFFICIENT if is_part else [claim.quantity]):
                    self._votes[self._key(model, claim.term)][term] += digits  # type: ignore[assignment]

    @staticmethod
    def _key(model: Known, label: str) -> tuple[str | None, str]:
        """Which letter stands for which spatial parameter may change from one estimator to the next."""
        is_parameter = role_of(label) in ("rho", "lambda")
        return f"{model.candidate.formula} {model.candidate.estimator if is_parameter else ''}", plain(label)

    def terms(self, table: PrintedModel, model: Known) -> dict[str, str]:
        """Those of the labels that can be told."""
        labels = list(dict.fromkeys(claim.term for claim in table.claims if claim.term))
        terms = {label: term for label in labels if (term := self._term(label, model))}
        rows = [claim.term for claim in table.claims if claim.quantity == "coef" and claim.term not in terms]
        free = [term for term in model.terms if term not in terms.values()]
        if len(rows) == len(free) == 1 and role_of(rows[0]) == role_of(free[0]):
            terms[rows[0]] = free[0]
        return terms

    def _term(self, label: str, model: Known) -> str | None:
        available = model.terms or list(model.by_quantity.get("mean", ()))
        spelt = _spelt(label, available)
        if spelt and spelt not in ("rho", "lambda") and not _CODE.fullmatch(plain(label)):
            return spelt
        votes = self._votes[self._key(model, label)].most_common()
        known = {term for terms in model.by_quantity.values() for term in terms}
        voted = next((term for term, count in votes if count >= LEAST_VOTES and term in known), None)
        return voted or spelt or _spelt((self._names.loosely(label) or "").replace("`", ""), available)


def _spelt(label: str, terms: Sequence[str]) -> str | None:
    try:
        return str(match_term(label, terms)) if label else None
    except SpreplicateError:
        return None
