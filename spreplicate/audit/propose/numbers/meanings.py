"""What a number of the document is, and how that was found."""

from dataclasses import dataclass
from typing import NamedTuple

from spreplicate.audit.propose.numbers.known import Known
from spreplicate.audit.read.claims import Basis


class Meaning(NamedTuple):
    model: Known
    quantity: str
    term: str

    @property
    def values(self) -> list[float]:
        return self.model.values.get((self.quantity, self.term), [])


@dataclass(frozen=True)
class Recognised:
    meaning: Meaning
    # As a claim writes it
    text: str
    basis: Basis


def stem_of(quantity: str) -> str:
    """The test or statistic that a quantity is a part of: "moran" for "moran_p"."""
    stem, _, ending = quantity.rpartition("_")
    return stem if stem and ending in ("p", "z", "df", "df2", "se", "stars", "variance", "expectation") else quantity
