"""Page numbers and running heads, which would otherwise stand in the middle of a table or of a call."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

from spreplicate.audit.read.headings import heading_of
from spreplicate.audit.read.page import Line

# A margin holds at most this many lines.
DEPTH = 3
# Words repeat by chance on a few pages. A running head is on at least this many, and on this share of them all.
LEAST_PAGES, LEAST_SHARE = 5, 0.3
_OF_A_TABLE = re.compile(r"\d[.,]\d\d|:$|^(?:Tab(?:le|el|ela|la)|Lampiran|Appendix|Modelo?) \S+$|^Tab", re.I)


def _signs(line: str, page: int) -> Iterator[tuple[str, object]]:
    """What the line would share with other margins: its words, or how far its number is from the page's."""
    words = line.split()
    text = " ".join(words)
    if _OF_A_TABLE.search(text) or heading_of(Line.of(line)):
        return
    for number in {word for word in (words[0], words[-1]) if word.isdecimal() and len(word) < 6}:
        yield "number" if len(words) == 1 else "numbered", int(number) - page
    if any(character.isalpha() for character in text):
        yield "words", re.sub(r"\d+", "", text)


def without_margins(pages: Sequence[Sequence[str]]) -> list[list[str]]:
    filled = [[line for line in page if line.strip()] for page in pages]
    counts = Counter(
        sign
        for number, page in enumerate(filled)
        for sign in {sign for line in (*page[:DEPTH], *page[-DEPTH:]) for sign in _signs(line, number)}
    )
    least = {"number": 2, "numbered": LEAST_PAGES, "words": max(LEAST_PAGES, LEAST_SHARE * len(pages))}

    def margin(lines: Sequence[str], number: int) -> int:
        """How many of these lines, from the edge inwards, are of the margin."""
        is_shared = [any(counts[sign] >= least[sign[0]] for sign in _signs(line, number)) for line in lines[:DEPTH]]
        return [*is_shared, False].index(False)

    return [page[margin(page, number) : len(page) - margin(page[::-1], number)] for number, page in enumerate(filled)]
