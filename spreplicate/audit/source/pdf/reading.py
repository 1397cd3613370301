"""From a PDF file's pages to a `Document`."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from pathlib import Path
from typing import Any

from spreplicate.audit.source.assembly import blocks_from, document_of_blocks
from spreplicate.audit.source.document import Block, Document, Line, Span, Table
from spreplicate.audit.source.flow import Item, Verbatim
from spreplicate.audit.source.glyphs import UNKNOWN
from spreplicate.audit.source.limits import MOST_CHARACTERS, MOST_PAGES, check_limit
from spreplicate.audit.source.pdf.characters import PageText
from spreplicate.audit.source.pdf.drawing import Drawing, drawing_of
from spreplicate.audit.source.pdf.geometry import Frame, Rules
from spreplicate.audit.source.pdf.grids import grid_of
from spreplicate.audit.source.pdf.margins import without_line_numbers, without_margins
from spreplicate.audit.source.pdf.order import in_columns
from spreplicate.audit.source.pdf.regions import Region, continued, with_regions
from spreplicate.audit.source.pdf.rows import Row, lines_of, rows_of
from spreplicate.audit.source.pdf.rules import rules_of
from spreplicate.audit.source.pdf.signs import restore_minus_signs, underscores
from spreplicate.audit.source.pdf.words import words_of
from spreplicate.errors import DataError, listing

# A scan's pages may carry a stamp or a number, but hardly more.
LEAST_CHARACTERS_A_PAGE = 40
# A table that is set sideways has more characters than this. Fewer are a stamp in the margin, or an axis's title.
LEAST_SIDEWAYS = 100
_UNSIGNED = re.compile(rf"{UNKNOWN}_(\d*[.,]\d+)")


@dataclass
class Sheet:
    """The text of a page that runs in one direction."""

    rows: list[Row]
    rules: Rules
    frame: Frame
    # From here to the page as a viewer shows it
    to_view: Frame


@dataclass
class Page:
    number: int
    # The upright one comes first, even if it is empty.
    sheets: list[Sheet] = field(default_factory=list)
    characters: int = 0
    guessed_signs: list[str] = field(default_factory=list)


def pdf_document(file: Path) -> Document:
    pages = _pages(file)
    if sum(page.characters for page in pages) < LEAST_CHARACTERS_A_PAGE * max(len(pages), 1) / 4:
        raise DataError(
            f"{file.name} has no text: it seems to be a scan. Run it through text recognition (OCR) and check the "
            "digits, or type the numbers into a study's claims."
        )
    notes = tuple(_notes(pages))
    for page, rows in zip(pages, without_margins([page.sheets[0].rows for page in pages]), strict=True):
        page.sheets[0].rows = without_line_numbers(rows)
    sheets = [sheet for page in pages for sheet in page.sheets if sheet.rows]
    blocks: list[Block] = []
    # A table is laid out as it is read, and its boxes are then turned back with the page.
    for _, group in groupby(sheets, lambda sheet: sheet.to_view.quarters):
        alike = list(group)
        found = blocks_from(_items(alike), blocks[-1].lines[-1].number + 1 if blocks else 1)
        frames = {sheet.rows[0].page: sheet.to_view for sheet in alike}
        blocks += [_turned(block, frames) for block in found] if alike[0].to_view.quarters else found
    return document_of_blocks(file.name, blocks, notes)


def _pages(file: Path) -> list[Page]:
    import pypdfium2

    pages: list[Page] = []
    try:
        with pypdfium2.PdfDocument(file) as document:
            check_limit(len(document), MOST_PAGES, "pages")
            for index in range(len(document)):
                pages.append(_page(opened := document[index], index + 1))
                opened.close()
                check_limit(sum(page.characters for page in pages), MOST_CHARACTERS, "characters")
    except pypdfium2.PdfiumError as error:
        reason = "is locked by a password" if "password" in str(error).lower() else "is damaged, or is not a PDF file"
        raise DataError(f"{file.name} {reason}.") from None
    return pages


def _page(opened: Any, number: int) -> Page:
    text = PageText(opened)
    drawing = drawing_of(opened) if text.text.strip() else Drawing([], [])
    runs = text.runs(has_rules=len(drawing.strokes) > 1)
    counts = {frame: sum(len(run.text) for run in found) for frame, found in runs.items()}
    page = Page(number, [], sum(counts.values()), text.guessed_signs)
    left, bottom, right, top = opened.get_bbox()
    upright = Frame(opened.get_rotation() // 90, right - left, top - bottom)
    least = max(LEAST_SIDEWAYS, 0.1 * counts.get(upright, 0))
    for frame in [upright, *(frame for frame in runs if frame != upright and counts[frame] > least)]:
        found, strokes = runs.get(frame, []), [frame.turned(stroke) for stroke in drawing.strokes]
        page.guessed_signs += restore_minus_signs(found, [frame.turned(glyph) for glyph in drawing.lost_glyphs])
        rows = rows_of(words_of([*found, *underscores(found, strokes)]), number)
        page.sheets.append(Sheet(rows, rules_of(strokes), frame, frame.then(upright.quarters - frame.quarters)))
    return page


def _notes(pages: Sequence[Page]) -> Iterator[str]:
    if empty := [page.number for page in pages if not page.characters]:
        yield f"These pages have no text, and were not read if they are pictures: {listing(empty, 20)}."
    unknown = []
    for page in pages:
        text = " ".join(row.text for sheet in page.sheets for row in sheet.rows)
        if page.guessed_signs:
            numbers = listing(page.guessed_signs)
            yield f"On page {page.number}, a font does not say which sign is before {numbers}. It was read as a minus."
        if unsigned := _UNSIGNED.findall(text):
            yield f"On page {page.number}, a font does not say which sign is before {listing(unsigned)}: not read."
        if text.count(UNKNOWN) > max(len(text) / 10, LEAST_CHARACTERS_A_PAGE):
            unknown.append(page.number)
    if unknown:
        yield f"A font does not say which characters it shows, so text on these pages was not read: {listing(unknown)}."


def _items(sheets: Sequence[Sheet]) -> Iterator[Item]:
    rows: list[Row] = []
    for part in _parts(sheets):
        grid = None if isinstance(part, Row) else grid_of(part)
        if grid:
            yield from (Verbatim(lines_of(rows)), grid)
            rows = []
        else:
            rows += [part] if isinstance(part, Row) else [row for region in part for row in region.rows]
    yield Verbatim(lines_of(rows))


def _parts(sheets: Sequence[Sheet]) -> list[Row | list[Region]]:
    """The rows in reading order, with each ruled table as its regions on one page after another."""
    parts: list[Row | list[Region]] = []
    for sheet in sheets:
        for stretch in in_columns(sheet.rows, sheet.rules.horizontal, sheet.frame.size[0]):
            for position, part in enumerate(with_regions(stretch, sheet.rules)):
                before = parts[-1] if parts and position == 0 else None
                if isinstance(part, Row):
                    parts.append(part)
                elif isinstance(before, list) and (rest := continued(before, part)):
                    before.append(rest)
                else:
                    parts.append([part])
    return parts


def _turned(block: Block, frames: dict[int, Frame]) -> Block:
    lines: dict[Line, Line] = {}
    for line in block.lines:
        frame = frames[line.page or 0]
        lines[line] = replace(line, words=tuple(word._replace(box=frame.turned(word.box)) for word in line.words))
    if not isinstance(block, Table):
        return replace(block, lines=tuple(lines.values()))
    cells = [
        replace(cell, parts=tuple(Span(lines[part.line], part.start, part.end) for part in cell.parts))
        for cell in block.cells
    ]
    return replace(block, lines=tuple(lines.values()), cells=tuple(cells))
