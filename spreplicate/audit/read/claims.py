"""The printed numbers of a study."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path
from typing import Literal, TypeAlias, cast, get_args

from spreplicate.audit.source.document import Number
from spreplicate.audit.source.printed import Printed, readings, stars_text
from spreplicate.document.escape import csv_text, unguard_cell
from spreplicate.errors import StudyError, listing, warn
from spreplicate.tables.body import table_body
from spreplicate.tables.cells import read_grid
from spreplicate.tables.grid import cell_text

COLUMNS = ("model", "quantity", "term", "printed", "where")
MAX_CLAIMS = 100_000
# How a document's number was taken for its quantity: by its label, by its place among numbers that follow, by its
# value, or by a guess. It is empty where a person says so.
Basis: TypeAlias = Literal["", "label", "position", "value", "guess"]


@dataclass(frozen=True, eq=False)
class Claim:
    model: str
    quantity: str
    term: str
    printed: str
    where: str
    # The file and line, for messages
    origin: str
    readings: tuple[Printed, ...]
    # The document's number that it was read from. For a claim of stars, that is the starred number.
    number: Number | None = None
    basis: Basis = ""

    @classmethod
    def of(
        cls, model: str, quantity: str, term: str, printed: str, where: str, origin: str, number: Number | None = None
    ) -> "Claim":
        if printed.startswith("(") and quantity.lower().rpartition("_")[2] not in ("se", "t", "z", "p"):
            raise StudyError(
                f'{origin}: the brackets of "{printed}" may mean a minus sign. Write the sign, without brackets.'
            )
        try:
            return cls(model, quantity.lower(), term, printed, where, origin, readings(printed), number)
        except StudyError as error:
            raise StudyError(f"{origin}: {error}") from None

    @property
    def cell(self) -> tuple[str, str]:
        return self.quantity, self.term


def read_claims(path: Path, mistakes: list[str] | None = None) -> list[Claim]:
    """A row that cannot be read is refused or, given a list of `mistakes`, noted there and left out."""
    grid = table_body(read_grid(path))
    header = [cell_text(cell).lower() for cell in grid.rows[0]]
    if absent := [name for name in COLUMNS[:4] if name not in header]:
        raise StudyError(
            f"{grid.name}, line {grid.lines[0]}: no column {listing(absent)}. The header is {','.join(COLUMNS)}."
        )
    if len(grid.rows) > MAX_CLAIMS:
        raise StudyError(f"{grid.name}: the file is over the limit of {MAX_CLAIMS:,} claims.")
    claims, as_numbers, model = [], 0, ""
    for line, row in zip(grid.lines[1:], grid.rows[1:], strict=True):
        cells = dict(zip(header, row, strict=True))
        text = {name: unguard_cell(cell_text(cells.get(name, ""))) for name in COLUMNS}
        model = text["model"] or model  # A model's name may be typed on its first row only.
        as_numbers += not isinstance(cells["printed"], str)
        try:
            if text["printed"]:  # The rows that `init` offers may be left blank.
                origin = f"{grid.name}, line {line}"
                claim = Claim.of(model, text["quantity"], text["term"], text["printed"], text["where"], origin)
                claims.append(_with_basis(claim, cell_text(cells.get("basis", ""))))
        except StudyError as error:
            if mistakes is None:
                raise
            mistakes.append(str(error))
    if as_numbers:
        warn(
            f"{grid.name}: {as_numbers} printed values are stored as numbers, which lose "
            "trailing zeros. Format that column as text."
        )
    return claims


def _with_basis(claim: Claim, basis: str) -> Claim:
    """A user's own column of that name, with other words in it, says nothing to us."""
    return replace(claim, basis=cast("Basis", basis)) if basis in get_args(Basis) else claim


def star_claims(claims: Iterable[Claim], levels: Sequence[float]) -> list[Claim]:
    """The stars typed after estimates, as claims on their p-values. `levels` are those of one star, two and so on."""
    limits = [1.0, *levels, 0.0]
    if any(high <= low for high, low in pairwise(limits)):
        raise StudyError("stars lists the levels of one star, two and so on, falling: stars = [0.10, 0.05, 0.01].")
    found = []
    for claim in claims if levels else ():
        count = len(claim.printed) - len(claim.printed.rstrip("*"))
        if count > len(levels):
            raise StudyError(f"{claim.origin} has {count} stars, and stars lists {len(levels)} levels.")
        if count and not claim.quantity.endswith("stars"):
            test = re.sub(r"(^|_)(coef|se|z|t|p)$", "", claim.quantity)
            printed = stars_text("*" * count, limits[count + 1], limits[count])
            found.append(
                Claim.of(
                    claim.model,
                    f"{test}_stars".lstrip("_"),
                    claim.term,
                    printed,
                    claim.where,
                    claim.origin,
                    claim.number,
                )
            )
    return found


def claims_text(claims: Sequence[Claim]) -> str:
    columns = (*COLUMNS, "basis") if any(claim.basis for claim in claims) else COLUMNS
    return csv_text([columns, *([getattr(claim, name) for name in columns] for claim in claims)])
