"""Page numbers, running heads and the numbers of lines, which would otherwise stand in the middle of a table."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from itertools import pairwise

from spreplicate.audit.source.captions import caption_in
from spreplicate.audit.source.pdf.rows import Row

# A margin holds at most this many lines.
DEPTH = 4
# Words repeat by chance on a few pages. A running head is on at least this many, and on this share of them all.
LEAST_PAGES, LEAST_SHARE = 3, 0.25
# In points: how far a running head may be from where it is on other pages
DRIFT = 3
LEAST_NUMBERED_LINES = 5
_DECIMAL = re.compile(r"\d[.,]\d\d")
_PAGE_NUMBER = re.compile(r"(?<!\S)-?(\d{1,5})(?:/\d+)?-?(?!\S)")
_ROMAN = re.compile("[ivxl]{1,6}")

Sign = tuple[str, object]


def without_margins(pages: Sequence[list[Row]]) -> list[list[Row]]:
    counts = Counter(
        (sign, height)
        for page in pages
        for sign, height in {
            (sign, round(row.baseline) + drift)
            for edge in (page, page[::-1])
            for position, row in enumerate(edge[:DEPTH])
            for sign in _signs(row, edge[position + 1 : position + 2])
            for drift in range(-DRIFT, DRIFT + 1)
        }
    )
    least = {"number": 2, "numbered": LEAST_PAGES, "words": max(LEAST_PAGES, LEAST_SHARE * len(pages))}

    def margin(rows: Sequence[Row]) -> int:
        """How many of these rows, from the edge inwards, are of the margin."""
        for position, row in enumerate(rows[:DEPTH]):
            signs = _signs(row, rows[position + 1 : position + 2])
            if not any(counts[sign, round(row.baseline)] >= least[sign[0]] for sign in signs):
                return position
        return min(len(rows), DEPTH)

    return [page[margin(page) : len(page) - margin(page[::-1])] for page in pages]


def _signs(row: Row, inner: Sequence[Row]) -> Iterator[Sign]:
    """What the row would share with other margins: its words, or how far its number is from the page's."""
    if caption_in(row.text) or row.text.endswith(":") or (len(row.phrases) > 1 and _is_of_a_table(row, inner)):
        return
    numbers = list(_PAGE_NUMBER.finditer(row.text))
    for number in numbers[:1] + numbers[-1:]:
        yield "number" if len(row.words) == 1 else "numbered", int(number[1]) - row.page
    if _ROMAN.fullmatch(row.text):
        yield "number", "roman"
    if any(character.isalpha() for character in row.text) and not (row.is_typed and inner and inner[0].is_typed):
        yield "words", _PAGE_NUMBER.sub("", row.text).strip()


def _is_of_a_table(row: Row, inner: Sequence[Row]) -> bool:
    """A long table repeats its headings, and they stand close above its numbers."""
    if sum(bool(_DECIMAL.search(word.text)) and len(word.text) < 16 for word in row.words) > 1:
        return True
    return any(
        _DECIMAL.search(other.text)
        and len(other.phrases) > 1
        and abs(len(other.phrases) - len(row.phrases)) <= (len(row.phrases) > 2)
        and abs(other.baseline - row.baseline) < 2.6 * row.size
        for other in inner
    )


def without_line_numbers(rows: list[Row]) -> list[Row]:
    """They count evenly, stand left of all else, and unlike a table's first column they stand beside sentences too."""
    numbered = [row for row in rows if row.words[0].text.isdecimal() and len(row.words[0].text) < 6]
    starts = [row.words[1].left for row in numbered if len(row.words) > 1]
    edge = min([*starts, *(row.left for row in rows if not row.words[0].text.isdecimal())], default=0)
    numbered = [row for row in numbered if row.words[0].right < edge - 0.5 * row.size]
    steps = {int(second.words[0].text) - int(first.words[0].text) for first, second in pairwise(numbered)}
    if len(numbered) < LEAST_NUMBERED_LINES or steps not in ({1}, {5}):
        return rows
    rests = {row: Row(row.words[1:], row.page) for row in numbered if len(row.words) > 1}
    if not any(rest.is_prose for rest in rests.values()):
        return rows
    return [rests.get(row, row) for row in rows if row in rests or row not in numbered]
