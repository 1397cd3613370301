"""Giving each table the label and the caption that stand above or below it."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import cache
from itertools import islice, takewhile
from typing import NamedTuple

from spreplicate.audit.source.document import Block, Line, Listing, Place, Table, where
from spreplicate.errors import listing
from spreplicate.lexicon import key, phrases

# A caption takes at most this many lines, and so many lines of notes may part it from a table above it.
MOST_LINES, MOST_NOTES = 4, 3
# A program prints at most this many lines before its table.
MOST_PRINTED = 20
# In heights of the type, a line that had to be wrapped is at least this long.
SHORTEST_FULL_LINE = 20
_NUMBER = r"(?:[A-Z]\.?)?\d{1,3}(?:(?:[.-]|\. (?=\d\d?\.? \D))\d{1,3})*[a-z]?|[IVX]{1,6}(?:[.-]\d{1,3})*|[A-Z]"
_SHAPE = re.compile(
    rf"[\s#*]*(?P<before>[^\W\d_]+ )??(?P<label>(?P<word>[^\W\d_]+)\.? {{0,4}}(?:{_NUMBER}))(?![\w,)]|\.\d)"
    r"[\s*]*[.:|–-]?[\s*]*(?P<text>.*)"
)
# An entry in the list of tables has a row of dots.
_LEADER = re.compile(r"(?:\. ?){5}")


class Caption(NamedTuple):
    word: str
    label: str
    text: str


class Candidate(NamedTuple):
    line: Line
    caption: Caption
    # How many lines stand between it and the table
    distance: int


@cache
def _words(meaning: str) -> frozenset[str]:
    return frozenset(map(key, phrases("words", meaning)))


def _shaped(text: str) -> Caption | None:
    """A word and a number at the start of a line, and then anything."""
    found = _SHAPE.match(text[:1000])
    if not found or _LEADER.search(text) or (found["before"] and key(found["before"]) not in _words("continued")):
        return None
    return Caption(key(found["word"]), " ".join(found["label"].split()), " ".join(found["text"].strip("* ").split()))


def caption_in(text: str) -> Caption | None:
    """A sentence about a table goes on in lower case."""
    caption = _shaped(text)
    return caption if caption and caption.word in _words("table") and not _goes_on(caption) else None


def _goes_on(caption: Caption) -> bool:
    first = caption.text.partition(" ")[0]
    return first.isalpha() and first.islower() and first.isascii()


def with_captions(blocks: Sequence[Block]) -> list[Block]:
    """A caption between two tables is of the one on the side where the document's other captions have theirs."""
    tables = [position for position, block in enumerate(blocks) if isinstance(block, Table)]
    around = {position: (_lines(blocks, position, -1), _lines(blocks, position, 1)) for position in tables}
    words = _words("table") | _other_words([before for before, _ in around.values()])
    above = {position: found for position in tables if (found := _above(around[position][0], words))}
    below = {position: found for position in tables if (found := _below(around[position][1], words))}
    are_below = _count_unshared(below, above) > _count_unshared(above, below)
    usual, other = (below, above) if are_below else (above, below)
    taken = {candidate.line for candidate in usual.values()}
    chosen = {at: found for at, found in other.items() if found.line not in taken and found.distance <= are_below}
    captioned = list(blocks)
    for position, (_, caption, _) in (chosen | usual).items():
        if isinstance(table := blocks[position], Table):
            captioned[position] = replace(table, label=caption.label, caption=caption.text)
    # Two tables with nothing between them are the panels of one.
    for position in tables:
        before, table = captioned[position - 1] if position else None, captioned[position]
        if isinstance(before, Table) and isinstance(table, Table) and not table.label and not are_below:
            captioned[position] = replace(table, label=before.label, caption=before.caption)
    return captioned


def notes_on_captions(blocks: Sequence[Block]) -> list[str]:
    """A caption with neither a table nor a program's output beside it is most often that of a picture."""
    found = {key(block.label) for block in blocks if isinstance(block, Table)}
    alone = {}
    for position, block in enumerate(blocks):
        near = blocks[max(position - 1, 0) : position + 2]
        if any(isinstance(other, Table) or (isinstance(other, Listing) and len(other.lines) > 2) for other in near):
            continue
        for line in (block.lines[0], block.lines[-1]):
            if (caption := caption_in(line.text)) and caption.text and key(caption.label) not in found:
                alone[caption.label] = f"{caption.label} ({where(block, Place(line.number, line.page))})"
    if not alone:
        return []
    return [f"No table was found at these captions, and a picture of one is not read: {listing(alone.values(), 20)}."]


def _lines(blocks: Sequence[Block], table: int, step: int) -> list[tuple[Block, Line]]:
    """The lines with text, from a table outwards, as far as another table."""

    def outwards() -> Iterator[tuple[Block, Line]]:
        for position in range(table + step, len(blocks) if step > 0 else -1, step):
            block = blocks[position]
            if isinstance(block, Table):
                return
            yield from ((block, line) for line in block.lines[::step] if line.text.strip())

    return list(islice(outwards(), MOST_PRINTED))


def _other_words(lines_before: Sequence[Sequence[tuple[Block, Line]]]) -> set[str]:
    """In a language that the lexicon lacks, the word for a table is the one that stands numbered over most of them."""
    labels = {caption[:2] for lines in lines_before for _, line in lines[:2] if (caption := _shaped(line.text))}
    counts = Counter(word for word, label in labels if label[-1].isdigit() and " " in label)
    if counts.keys() & _words("table"):
        return set()
    common = [word for word, count in counts.most_common(1) if count >= max(2, len(lines_before) / 2)]
    return set(common) - _words("figure")


def _above(lines: Sequence[tuple[Block, Line]], words: frozenset[str]) -> Candidate | None:
    prose = 0
    for distance, (block, line) in enumerate(lines):
        caption = _shaped(line.text)
        is_sentence = caption is not None and _goes_on(caption) and (distance > 0 or line.text.endswith((".", ":")))
        if caption and caption.word in words and not is_sentence:
            following = [later for _, later in lines[:distance][::-1]]
            return Candidate(line, _whole(caption, line, following), distance)
        prose += 0 if isinstance(block, Listing) else 1 + len(line.text) // 150
        if prose >= MOST_LINES or (caption and caption.word in _words("figure")):
            break
    return None


def _below(lines: Sequence[tuple[Block, Line]], words: frozenset[str]) -> Candidate | None:
    for distance, (block, line) in enumerate(lines[: MOST_NOTES + 1]):
        caption = _shaped(line.text)
        if caption and caption.word in words and not _goes_on(caption):
            following = [later for owner, later in lines[distance + 1 :] if owner is block]
            return Candidate(line, _whole(caption, line, following), distance)
    return None


def _whole(caption: Caption, line: Line, following: Sequence[Line]) -> Caption:
    """A caption wraps on a page. Elsewhere it takes a second line only if its label stands alone."""
    if not line.words:
        rest = [] if caption.text else following[:1]
    else:
        lines = [line, *following[: MOST_LINES - 1]]
        rest = [lines[at] for at in takewhile(lambda at: _wraps(lines[at - 1], lines[at]), range(1, len(lines)))]
    text = "\n".join([caption.text, *(later.text.strip() for later in rest)])
    return caption._replace(text=" ".join(re.sub(r"(?<=[a-z])-\n(?=[a-z])", "", text).split()))


def _wraps(line: Line, following: Line) -> bool:
    if not following.words or line.page != following.page or re.search(r"\S {3,}\S", following.text):
        return False
    box, next_box = line.words[-1].box, following.words[0].box
    height = box.bottom - box.top
    is_short = box.right - line.words[0].box.left < 0.7 * (following.words[-1].box.right - next_box.left)
    is_short |= box.right - line.words[0].box.left < SHORTEST_FULL_LINE * height
    is_ended = len(line.words) > 2 and (is_short or line.text.endswith("."))
    return abs(next_box.bottom - box.bottom) < 2.4 * height and not is_ended


def _count_unshared(candidates: dict[int, Candidate], others: dict[int, Candidate]) -> int:
    """How many of these captions are nearer to their table than to one on their other side."""
    distances = {other.line: other.distance for other in others.values()}
    return sum(candidate.distance < distances.get(candidate.line, MOST_PRINTED) for candidate in candidates.values())
