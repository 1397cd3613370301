"""The printed models of a whole document, each number with its page and table."""

import re
from bisect import bisect_right
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from spreplicate.audit.read import PrintedModel, Reading, read_printed
from spreplicate.audit.read.claims import Claim
from spreplicate.audit.read.markup import numbered_lines
from spreplicate.audit.read.reading import shortened
from spreplicate.audit.source.captions import (
    CAPTION,
    Captioned,
    body_of,
    captioned_tables,
    is_prose,
    with_captions_on_top,
)
from spreplicate.audit.source.html import html_lines
from spreplicate.audit.source.latex import latex_lines
from spreplicate.audit.source.notebook import notebook_lines
from spreplicate.audit.source.pdf import pdf_pages
from spreplicate.audit.source.word import word_pages
from spreplicate.errors import DataError, StudyError, listing
from spreplicate.files import existing_file, read_text

SUFFIXES = (".pdf", ".docx", ".rtf", ".html", ".htm", ".tex", ".ipynb", ".txt", ".md")
_WITHOUT_PAGES = {".html": html_lines, ".htm": html_lines, ".tex": latex_lines, ".ipynb": notebook_lines}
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


def is_document(path: Path) -> bool:
    """Whether it is more than text that someone pasted. A LaTeX table alone is such text."""
    suffix = path.suffix.lower()
    return suffix in (".pdf", ".docx", ".html", ".htm", ".ipynb") or (
        suffix == ".tex" and "\\begin{document}" in read_text(path)
    )


def _pages(file: Path) -> list[list[str]]:
    suffix = file.suffix.lower()
    if suffix not in SUFFIXES:
        advice = "Save it as .docx or PDF." if suffix in (".doc", ".odt") else f"It may be {listing(SUFFIXES)}."
        raise DataError(f"{file.name}: this kind of document cannot be read. {advice}")
    if suffix in (".pdf", ".docx"):
        return pdf_pages(file) if suffix == ".pdf" else word_pages(file)
    if suffix in _WITHOUT_PAGES:
        return [_WITHOUT_PAGES[suffix](file)]
    return [page.split("\n") for page in "\n".join(text for _, text in numbered_lines(read_text(file))).split("\f")]


def read_publication(path: Path) -> Publication:
    """Pages count from the file's first, as a viewer counts them."""
    file = existing_file(path)
    # LaTeX's captions are placed by their environments.
    pages = _pages(file) if file.suffix.lower() == ".tex" else with_captions_on_top(_pages(file))
    lines = [line for page in pages for line in page]
    numbers = [number for number, page in enumerate(pages, 1) for _ in page]
    reading, tables = read_printed("\n".join(lines), file.name), list(captioned_tables(lines))
    starts = [table.start for table in tables]

    def table_at(position: int) -> Captioned | None:
        before = bisect_right(starts, position)
        return tables[before - 1] if before and position < tables[before - 1].end else None

    def place(position: int) -> str:
        table, is_paged = table_at(position), len(pages) > 1 or file.suffix.lower() == ".pdf"
        parts = [f"page {numbers[position]}"] * is_paged + ([table.label] if table else [])
        return ", ".join(parts) or f"line {position + 1} of the text"

    models, used = [], set()
    whole = _rejoined(reading.models, lambda position: (table_at(position), numbers[position]))
    for model in whole:
        positions = [_position(claim) for claim in model.claims]
        used |= set(map(table_at, positions))
        claims = (replace(claim, where=place(own)) for claim, own in zip(model.claims, positions, strict=True))
        table = table_at(positions[0])
        is_resampled = table is not None and bool(_RESAMPLED.search(" ".join(lines[table.start : positions[0]][:3])))
        models.append(replace(model, claims=tuple(claims), is_foreign=model.is_foreign or is_resampled))
    unused = [
        f"{place(table.start)}: {shortened(CAPTION.sub('', lines[table.start], 1).strip(' .:–-'))}".rstrip(": ")
        for table in tables
        if table not in used and len(re.findall(r"\d[.,]\d\d", " ".join(body_of(lines, table)))) >= LEAST_NUMBERS
    ]
    unread = {
        own.line: f"{place(own.line - 1)}: {shortened(lines[own.line - 1])}"
        for own in reading.unread
        if table_at(own.line - 1) in used - {None} and re.search(r"\d[.,]\d\d", own.printed)
        if own.line - 1 not in starts and not is_prose(lines[own.line - 1])
    }
    incomplete = frozenset(_incomplete(whole, reading, lines))
    return Publication(file.name, tuple(models), tuple(unused), tuple(unread.values()), tuple(lines), incomplete)


def _position(claim: Claim) -> int:
    """Among the document's lines."""
    return int(claim.where.removeprefix("line ")) - 1


def _estimates(model: PrintedModel) -> dict[str, int]:
    """The position of each label's estimate."""
    return {claim.term: _position(claim) for claim in model.claims if claim.quantity == "coef"}


def _rejoined(
    models: Sequence[PrintedModel], place: Callable[[int], tuple[Captioned | None, int]]
) -> list[PrintedModel]:
    """A table that runs on to the next page repeats its heading there, and so was read as two models."""
    joined: list[PrintedModel] = []
    for model in models:
        before, after = _estimates(joined[-1]) if joined else {}, _estimates(model)
        if before and after and not before.keys() & after.keys() and model.estimator in (None, joined[-1].estimator):
            (table, page), (next_table, next_page) = place(max(before.values())), place(min(after.values()))
            if table is not None and table == next_table and next_page == page + 1:
                first = joined.pop()
                claims = (*first.claims, *(replace(claim, model=first.name) for claim in model.claims))
                model = replace(first, claims=claims, text=f"{first.text}\n{model.text}")
        joined.append(model)
    return joined


def _incomplete(models: Sequence[PrintedModel], reading: Reading, lines: Sequence[str]) -> Iterator[str]:
    read = {_position(claim) for model in models for claim in model.claims}
    lost = {own.line - 1 for own in reading.unread if re.search(r"\d[.,]\d\d", own.printed)} - read
    # A row of errors has no label, and a sentence is no row.
    rows = [own for own in lost if re.match(r"\s*[^\W\d]", lines[own]) and not is_prose(lines[own])]
    for model in models:
        estimates = _estimates(model).values()
        if estimates and any(min(estimates) - NEAR_ROWS <= row <= max(estimates) + NEAR_ROWS for row in rows):
            yield model.name
