"""The words on one baseline, and the `Line` that shows them."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property
from itertools import pairwise
from statistics import median

from spreplicate.audit.source.document import Line, Word
from spreplicate.audit.source.pdf.geometry import Run
from spreplicate.audit.source.pdf.words import on_lines

# In sizes of the type: a wider gap parts two cells, and stretching a line of running text makes none wider than this.
CELL_GAP, WIDEST_STRETCH = 0.7, 2.5
# The blanks within a formula are narrower than this, and are not stretched.
TIGHT_GAP = 0.4
# The width in points of one character of the text that we make. It is narrow, so that cells do not push each other.
CHARACTER = 3.0
# No line is padded beyond this many characters, however wide its page.
LONGEST_LINE = 900
PROSE_WORDS = 5
_DECIMAL = re.compile(r"[(\[]?-?[\d,]*[.,]\d+(?:[eE][-+]?\d+)?[^\w]*")
# What knitr and reprex put before each line of output
_PREFIXES = ("##", "#>")


class Row:
    def __init__(self, words: list[Run], page: int) -> None:
        self.words, self.page = words, page
        self.left, self.right = words[0].left, max(word.right for word in words)
        largest = max(words, key=lambda word: word.size)
        self.baseline, self.size = largest.baseline, largest.size
        # Halfway up its small letters
        self.middle = self.baseline - 0.3 * self.size

    @cached_property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @cached_property
    def is_typed(self) -> bool:
        """Whether it is in a typewriter's font, as programs' output is."""
        return all(word.pitch for word in self.words)

    @cached_property
    def is_prose(self) -> bool:
        """Justified text has wide gaps that part nothing, but they are all alike."""
        if sum(word.rstrip(".,").isalpha() for word in self.text.split()) < PROSE_WORDS:
            return False
        gaps = [_gap(first, second) for first, second in pairwise(self.words)]
        if max(gaps, default=0) < CELL_GAP * self.size:
            return True
        stretched = [gap for gap in gaps if gap > TIGHT_GAP * self.size]
        is_even = len(stretched) > 3 and max(stretched) < min(1.4 * median(stretched), WIDEST_STRETCH * self.size)
        in_lower_case = sum(word.text[0].islower() for word in self.words)
        return is_even and in_lower_case > 2 and not self.is_typed

    @cached_property
    def phrases(self) -> list[list[Run]]:
        """The words between wide gaps. Two numbers are two phrases however near they stand."""
        if self.is_prose:
            return [self.words]
        phrases = [[self.words[0]]]
        for before, word in pairwise(self.words):
            widest = max(CELL_GAP * max(before.size, word.size), 1.5 * word.pitch)
            are_numbers = _DECIMAL.fullmatch(word.text) and _DECIMAL.fullmatch(before.text)
            is_one_cell = before.text[-1] in ",;" or (word.text[0] in "([" and before.text[0] not in "([")
            if word.left - before.right > widest or (are_numbers and not is_one_cell):
                phrases.append([])
            phrases[-1].append(word)
        return phrases


def _gap(first: Run, second: Run) -> float:
    """TeX widens the blank after a sentence to about twice the others."""
    gap = second.left - first.right
    ends_sentence = first.text[-1] in ".:" and len(first.text) > 4 and second.text[0].isupper()
    return gap / 2 if ends_sentence and not first.pitch and gap < 1.4 * first.size else gap


def rows_of(words: Iterable[Run], page: int) -> list[Row]:
    return [Row(line, page) for line in on_lines(words)]


def line_of(words: Sequence[Run], page: int, columns: Sequence[int] | None = None) -> Line:
    """Each word starts at its column of the text if it can, and otherwise one blank after the word before."""
    texts, placed, length = [], [], 0
    for position, word in enumerate(words):
        start = max(min(columns[position], LONGEST_LINE) if columns else 0, length + 1 if position else 0)
        texts.append(" " * (start - length) + word.text)
        length = start + len(word.text)
        placed.append(Word(start, length, word.box))
    return Line("".join(texts), 0, page, tuple(placed))


def lines_of(rows: Sequence[Row]) -> list[Line]:
    """Blanks keep the words' places across the page, for the readers of programs' listings."""
    bare = [(_without_prefix(row), _has_prefix(row)) for row in rows if row.text not in _PREFIXES]
    # Where the typed lines of each page begin, those that had a prefix apart from the others
    margins: dict[tuple[int, bool], float] = {}
    for row, had_prefix in bare:
        if row.is_typed:
            margins[row.page, had_prefix] = min(row.left, margins.get((row.page, had_prefix), row.left))
    return [
        line_of(_unstretched(row), row.page, _columns(row, margins.get((row.page, had_prefix), 0)))
        for row, had_prefix in bare
    ]


def _without_prefix(row: Row) -> Row:
    return Row(row.words[1:], row.page) if _has_prefix(row) else row


def _unstretched(row: Row) -> list[Run]:
    """What justifying added to a blank counts as part of the word beside it, and not as a gap between columns."""
    words = list(row.words)
    for position in range(len(words) - 1) if row.is_prose else ():
        before, word = words[position], words[position + 1]
        if word.left - before.right < 0.9 * CELL_GAP * word.size:
            continue
        if any(map(str.isdigit, before.text)):
            words[position + 1] = replace(word, left=before.right + TIGHT_GAP * word.size)
        else:
            words[position] = replace(before, right=word.left - TIGHT_GAP * word.size)
    return words


def _has_prefix(row: Row) -> bool:
    return row.words[0].text in _PREFIXES


def _columns(row: Row, margin: float) -> list[int] | None:
    if row.is_typed:
        return [round((word.left - margin) / word.pitch) for word in row.words]
    if len(row.phrases) == 1 and row.text.count(" ") >= PROSE_WORDS:
        return None
    columns, end = [], -3
    for phrase in row.phrases:
        length = sum(len(word.text) + 1 for word in phrase) - 1
        start = max(round((phrase[0].left + phrase[-1].right) / 2 / CHARACTER - length / 2), end + 3)
        columns += [start] * len(phrase)
        end = start + length
    return columns
