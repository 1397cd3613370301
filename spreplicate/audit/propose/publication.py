"""The printed models of a whole document, each number with its page and table."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from spreplicate.audit.read import PrintedModel, Reading, read_labels
from spreplicate.audit.read.claims import Claim
from spreplicate.audit.read.reading import shortened
from spreplicate.audit.source import read_document
from spreplicate.audit.source.document import Place, Table, where
from spreplicate.audit.source.shapes import is_running_text
from spreplicate.errors import StudyError, listing, warn

# A bootstrap's table looks like a fit's, and does not say how it was drawn.
_RESAMPLED = re.compile(r"(?i:bootstrap)|\bFDB\b")
# A table is one of results only with so many decimal numbers.
LEAST_NUMBERS = 4
# A row this near to a table's estimates may be another of them.
NEAR_ROWS = 2


@dataclass(frozen=True)
class Publication:
    name: str
    models: tuple[PrintedModel, ...]
    # The tables of numbers from which nothing was read, each as its place and caption
    unused: tuple[str, ...]
    # The numbers that were left in tables which were read, as a place and the line
    unread: tuple[str, ...]
    lines: tuple[str, ...]
    # The models with a row of numbers that was not read among or beside their estimates
    incomplete: frozenset[str] = frozenset()

    def check(self) -> None:
        if not self.models:
            tables = f" Its tables of numbers are at {listing(self.unused)}." * bool(self.unused)
            raise StudyError(
                f"{self.name}: no table of coefficients, impacts or tests was found. Tables that are pictures cannot "
                f"be read.{tables}"
            )

    def account(self) -> list[str]:
        count = sum(len(model.claims) for model in self.models)
        return [
            f"{self.name}: {count} numbers were read.",
            *(f"  table not used: {table}" for table in self.unused),
            *(f"  line not read whole: {line}" for line in self.unread),
        ]


def read_publication(path: Path) -> Publication:
    """Pages count from the file's first, as a viewer counts them."""
    document = read_document(path)
    for note in document.notes:
        warn(f"{document.name}: {note}")
    reading = read_labels(document)
    texts = {line.number: line.text for line in document.lines}
    tables = [block for block in document.blocks if isinstance(block, Table) and block.label]
    table_at = {line.number: table for table in tables for line in table.lines}
    used = {table_at.get(_position(claim)) for model in reading.models for claim in model.claims}
    models = []
    for model in reading.models:
        table = table_at.get(_position(model.claims[0]))
        is_resampled = table is not None and bool(_RESAMPLED.search(f"{table.caption} {table.lines[0].text}"))
        models.append(replace(model, is_foreign=model.is_foreign or is_resampled))
    unused = [
        f"{where(table, Place(table.lines[0].number, table.lines[0].page))}: {shortened(table.caption)}".rstrip(": ")
        for table in tables
        if table not in used and sum(len(re.findall(r"\d[.,]\d\d", own.text)) for own in table.lines) >= LEAST_NUMBERS
    ]
    lost = {own.line for own in reading.unread if re.search(r"\d[.,]\d\d", own.printed)}
    unread = [
        f"{where(table, Place(line.number, line.page))}: {shortened(line.text)}"
        for table in tables
        for line in table.lines
        if table in used and line.number in lost
    ]
    incomplete = frozenset(_incomplete(reading.models, reading, texts))
    return Publication(document.name, tuple(models), tuple(unused), tuple(unread), tuple(texts.values()), incomplete)


def _position(claim: Claim) -> int:
    """The number of its line."""
    return claim.number.place.line if claim.number else 0


def _estimates(model: PrintedModel) -> dict[str, int]:
    """The position of each label's estimate."""
    return {claim.term: _position(claim) for claim in model.claims if claim.quantity == "coef"}


def _incomplete(models: Sequence[PrintedModel], reading: Reading, lines: dict[int, str]) -> Iterator[str]:
    read = {_position(claim) for model in models for claim in model.claims}
    lost = {own.line for own in reading.unread if re.search(r"\d[.,]\d\d", own.printed)} - read
    # A row of errors has no label, and a sentence is no row.
    rows = [own for own in lost if re.match(r"\s*[^\W\d]", lines[own]) and not is_running_text(lines[own])]
    for model in models:
        estimates = _estimates(model).values()
        if estimates and any(min(estimates) - NEAR_ROWS <= row <= max(estimates) + NEAR_ROWS for row in rows):
            yield model.name
