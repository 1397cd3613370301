"""From the items that a reader found to a `Document`."""

from collections.abc import Iterable, Iterator, Sequence
from itertools import groupby

from spreplicate.audit.source.captions import with_captions
from spreplicate.audit.source.cells import compacted, is_frame, table_of, unstacked
from spreplicate.audit.source.continued import rejoined
from spreplicate.audit.source.document import Block, Document, Line, Listing, Prose
from spreplicate.audit.source.flow import Grid, Item, Verbatim
from spreplicate.audit.source.layout import blocks_of
from spreplicate.audit.source.limits import MOST_LINES, check_limit
from spreplicate.audit.source.text import text_lines

# A longer paragraph is running text, unless tabs or blanks line it up.
LONGEST_ROW = 200


def document_of(name: str, items: Iterable[Item], notes: Sequence[str] = ()) -> Document:
    return Document(name, tuple(rejoined(with_captions(blocks_from(items)))), tuple(notes))


def blocks_from(items: Iterable[Item], first_line: int = 1) -> list[Block]:
    blocks: list[Block] = []
    count = first_line - 1
    for run in _runs(_unframed(items)):
        if isinstance(run, Grid):
            table = table_of(run.cells, count + 1)
            blocks.append(table)
            count += len(table.lines)
        else:
            check_limit(count + len(run.lines), MOST_LINES, "lines")
            lines = [Line(line.text, count + i, line.page, line.words) for i, line in enumerate(_plain(run), 1)]
            count += len(lines)
            blocks += _sorted(lines, is_code=run.is_code)
    return blocks


def _plain(run: Verbatim) -> Sequence[Line]:
    """Output that was pasted into a document went through the same as any pasted text."""
    if run.is_code or any(line.words or _is_paragraph(line) for line in run.lines):
        return run.lines
    lines = text_lines([(position, line.text) for position, line in enumerate(run.lines)])
    return [Line(line.text, 0, run.lines[line.number].page) for line in lines]


def _sorted(lines: Sequence[Line], *, is_code: bool) -> list[Block]:
    if not any(line.text.strip() for line in lines):
        return []
    if is_code:
        return [Listing(tuple(lines), is_code=True)]
    return [Prose(tuple(lines))] if len(lines) == 1 and _is_paragraph(lines[0]) else blocks_of(lines)


def _unframed(items: Iterable[Item]) -> Iterator[Item]:
    for item in items:
        if not isinstance(item, Grid):
            yield item
        elif is_frame(cells := compacted(item)):
            yield from _unframed(inner for cell in cells for inner in cell.content)
        else:
            yield Grid(unstacked(cells))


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
