"""From the items that a reader found to a `Document`."""

import re
from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from spreplicate.audit.source.captions import caption_in, notes_on_captions, with_captions
from spreplicate.audit.source.cells import compacted, is_frame, lines_of, table_of, unstacked
from spreplicate.audit.source.continued import rejoined
from spreplicate.audit.source.document import Block, Document, Line, Listing, Prose
from spreplicate.audit.source.flow import Grid, GridCell, Item, Verbatim
from spreplicate.audit.source.layout import blocks_of
from spreplicate.audit.source.limits import MOST_LINES, check_limit
from spreplicate.audit.source.shapes import is_running_text
from spreplicate.audit.source.text import text_lines

# A longer paragraph is running text, unless tabs or blanks line it up.
LONGEST_ROW = 200
# So many lines of running text stay with a number, as the sentence that it may be in.
CONTEXT_LINES = 4
_DIGIT = re.compile(r"[\d\t]")


def document_of(name: str, items: Iterable[Item], notes: Sequence[str] = ()) -> Document:
    return document_of_blocks(name, blocks_from(items), notes)


def document_of_blocks(name: str, blocks: Sequence[Block], notes: Sequence[str]) -> Document:
    whole = rejoined(with_captions(blocks))
    return Document(name, tuple(whole), (*notes, *notes_on_captions(whole)))


def blocks_from(items: Iterable[Item], first_line: int = 1, *, keeps_numbers: bool = False) -> list[Block]:
    """Lines are counted from `first_line`, unless they keep the numbers that they have in their file."""
    blocks: list[Block] = []
    count = first_line - 1
    for run in _runs(_unframed(items)):
        if isinstance(run, Grid):
            table = table_of(run.cells, None if keeps_numbers else count + 1)
            blocks.append(table)
            count += len(table.lines)
        else:
            check_limit(count + len(run.lines), MOST_LINES, "lines")
            lines = list(_plain(run))
            if not keeps_numbers:
                lines = [Line(line.text, count + i, line.page, line.words) for i, line in enumerate(lines, 1)]
            count += len(lines)
            blocks += _sorted(lines, is_code=run.is_code)
    return blocks


def _plain(run: Verbatim) -> Sequence[Line]:
    """Output that was pasted into a document went through the same as any pasted text."""
    if run.is_code or any(line.words or _is_paragraph(line) for line in run.lines):
        return run.lines
    lines = text_lines([(position, line.text) for position, line in enumerate(run.lines)])
    return [Line(line.text, run.lines[line.number].number, run.lines[line.number].page) for line in lines]


def _sorted(lines: Sequence[Line], *, is_code: bool) -> list[Block]:
    if not any(line.text.strip() for line in lines):
        return []
    if is_code:
        return [Listing(tuple(lines), is_code=True)]
    if len(lines) == 1 and _is_paragraph(lines[0]):
        return [Prose(tuple(lines))]
    blocks: list[Block] = []
    done = 0
    for start, end in _far_from_numbers(lines):
        blocks += [*blocks_of(lines[done:start]), Prose(tuple(lines[start:end]))]
        done = end
    return [*blocks, *blocks_of(lines[done:])]


def _far_from_numbers(lines: Sequence[Line]) -> Iterator[tuple[int, int]]:
    """The stretches of running text that need no sorting, which is slow."""
    start = 0
    for is_text, group in groupby(lines, lambda line: not _DIGIT.search(line.text) and is_running_text(line.text)):
        end = start + len(list(group))
        if is_text and end - start > 3 * CONTEXT_LINES:
            yield start + CONTEXT_LINES, end - CONTEXT_LINES
        start = end


def _unframed(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        if not isinstance(item, Grid):
            yield item
        elif is_frame(cells := compacted(item)):
            yield from _unframed(inner for cell in cells for inner in cell.content)
        elif _has_its_caption_inside(cells):
            yield from lines_of(cells[0])
            yield Grid(unstacked(cells[1:]))
        else:
            yield Grid(unstacked(cells))


def _has_its_caption_inside(cells: Sequence[GridCell]) -> bool:
    is_alone = len(cells) > 1 and cells[1].row > cells[0].row
    return is_alone and cells[1].row < cells[-1].row and caption_in(lines_of(cells[0])[0].text) is not None


def _runs(items: Iterable[Item]) -> Iterator[Grid | Verbatim]:
    """Short paragraphs that follow each other may be the rows of pasted output, and so are sorted together."""
    for is_short, group in groupby(items, lambda item: isinstance(item, Line) and not _is_paragraph(item)):
        if is_short:
            yield Verbatim([item for item in group if isinstance(item, Line)])
        else:
            yield from (Verbatim([item]) if isinstance(item, Line) else item for item in group)


def _is_paragraph(line: Line) -> bool:
    text = line.text.strip()
    return not line.words and len(text) > LONGEST_ROW and text.count("\t") < 2 and text.count("   ") < 2
