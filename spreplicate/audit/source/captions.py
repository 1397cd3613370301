"""Where a document's captioned tables begin and end."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from spreplicate.audit.read.page import Line

# A sentence about a table goes on in lower case, and an entry in the list of tables has a row of dots.
CAPTION = re.compile(
    r"\s*((?i:Tab(?:le|el|ela|la)|Quadro|Cuadro|Lampiran|Appendix) +(?:[A-Z]\.?)?[\dIVX]+(?:[.-] ?\d+)*)"
    r"(?![\w,]| +[a-z]|.*(?:\. ?){5})"
)
# A caption's table ends at this many lines of running text.
PROSE_LINES = 3
# Between a table's numbers and a caption below them stand at most this many lines of notes.
REACH = 6


@dataclass(frozen=True)
class Captioned:
    """A table, as positions among the document's lines."""

    label: str
    start: int
    end: int


def is_prose(text: str) -> bool:
    return Line.of(text).is_prose


def body_of(lines: Sequence[str], table: Captioned) -> list[str]:
    return [line for line in lines[table.start + 1 : table.end] if not is_prose(line)]


def captioned_tables(lines: Sequence[str]) -> Iterator[Captioned]:
    captions = [(position, found) for position, line in enumerate(lines) if (found := CAPTION.match(line))]
    for (start, found), limit in zip(captions, [*(own for own, _ in captions[1:]), len(lines)], strict=False):
        # A paragraph that is one line counts as the several that it would fill.
        end, prose = start + 1, 0
        while end < limit and prose < PROSE_LINES:
            prose += (1 + len(lines[end]) // 100) * is_prose(lines[end])
            end += 1
        yield Captioned(" ".join(found[1].split()), start, end)


def with_captions_on_top(pages: list[list[str]]) -> list[list[str]]:
    """A document sets its captions one way. If more of them follow a table than lead one, each is moved above it."""
    votes = 0
    for page in pages:
        for at in _captions(page):
            leads = any(map(_has_numbers, _table_part(page[at + 1 :])))
            votes += _reaches_numbers(page[:at][::-1]) - leads
    return [_moved_up(page) for page in pages] if votes > 0 else pages


def _captions(page: Sequence[str]) -> list[int]:
    return [at for at, line in enumerate(page) if CAPTION.match(line)]


def _has_numbers(line: str) -> bool:
    return bool(re.search(r"\d[.,]\d\d", line))


def _table_part(lines: Sequence[str]) -> Sequence[str]:
    """The lines before the first that is running text, or a caption."""
    return lines[: next((i for i, line in enumerate(lines) if is_prose(line) or CAPTION.match(line)), len(lines))]


def _reaches_numbers(lines: Sequence[str]) -> bool:
    return any(map(_has_numbers, _table_part([line for line in lines if line.strip()][:REACH])))


def _moved_up(page: Sequence[str]) -> list[str]:
    moved, floor = list(page), 0
    for at in _captions(page):
        above = page[floor:at][::-1]
        if _reaches_numbers(above):
            top = at - len(_table_part(above))
            moved[top : at + 1] = [page[at], *page[top:at]]
        floor = at + 1
    return moved
