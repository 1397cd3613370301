"""A document's numbers, arranged so that a computed value can be looked up among them."""

import math
import re
from collections import Counter
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from spreplicate.audit.propose.policy import LEAST_WHOLE_DIGITS, MOST_DIGITS
from spreplicate.audit.source.document import Block, Cell, Document, Line, Listing, Number, Table, where
from spreplicate.audit.source.printed import Printed, readings

# A number is compared with those of its own power of ten, the one above and the one below.
_SPREAD = 3 * math.log(10)
_MINUS_BEFORE = re.compile(r"- +$")


@dataclass(frozen=True, eq=False)
class Placed:
    """A number with the block, the line and any cell in which it stands."""

    number: Number
    block: Block
    line: Line
    cell: Cell | None

    @property
    def where(self) -> str:
        return where(self.block, self.number.place)

    @cached_property
    def spellings(self) -> list[tuple[str, Printed]]:
        """Each way in which a claim could write it, with what that means."""
        text = self.number.text
        found = [(text, reading) for reading in self.number.readings]
        if text.endswith("%"):  # The data may hold the percentage, and not the share.
            found += [(text[:-1].strip(), reading) for reading in readings(text[:-1])]
        if text[0].isdigit() and self._follows_a_dash:
            found = [(f"-{text}", replace(reading, negative=True)) for text, reading in found] + found
        return found + [(text, bare) for text, reading in found if (bare := _without_padding(reading))]

    @property
    def _follows_a_dash(self) -> bool:
        """A space parts a sign from its number in an equation, and a line break in a narrow cell. It may be no sign."""
        if self.cell and self.cell.numbers[0] is self.number and self.cell.text.startswith("- "):
            return True
        return bool(_MINUS_BEFORE.search(self.line.text[: self.number.start][-4:]))

    def spelling_of(self, value: float) -> tuple[str, Printed] | None:
        return next((spelling for spelling in self.spellings if spelling[1].agrees(value)), None)

    @property
    def is_whole(self) -> bool:
        return self.number.text.lstrip("+-").isdecimal()


def _without_padding(reading: Printed) -> Printed | None:
    """Authors add zeros to fill a column, so 525.4800 may stand for 525.48."""
    bare = reading
    while bare.digits % 10 == 0 and bare.power < 0 and bare.significant > 3:
        bare = replace(bare, digits=bare.digits // 10, power=bare.power + 1)
    return None if bare is reading else bare


def digits_of(reading: Printed) -> float:
    """How many digits of a value it pins down. A value may have been rounded or cut, which costs a little."""
    if not reading.significant:
        return 0.0
    return min(MOST_DIGITS, max(0.0, math.log10(reading.digits / 1.5)))


@dataclass(frozen=True)
class Match:
    """A number that agrees with a value. Its surprises are the odds against that happening by chance, in digits."""

    placed: Placed
    text: str
    digits: float
    # Had any number of the document been allowed to agree, and had only those of its own block
    surprise: float
    surprise_in_block: float


class NumberIndex:
    def __init__(self, document: Document) -> None:
        self.placed = list(_placed_numbers(document))
        self.by_number = {placed.number: placed for placed in self.placed}
        entries = [
            (placed, text, reading)
            for placed in self.placed
            for text, reading in placed.spellings
            if reading.significant >= (LEAST_WHOLE_DIGITS if placed.is_whole else 2)
        ]
        self.block_sizes = Counter(placed.block for placed in {entry[0] for entry in entries})
        self.matches = _with_surprises(entries, self.block_sizes)
        self.intervals = np.array([reading.interval for _, _, reading in entries]).reshape(-1, 2).T.copy()

    def find(self, value: float) -> list[Match]:
        low, high = self.intervals
        return [self.matches[position] for position in np.flatnonzero((low <= value) & (value <= high))]


def _placed_numbers(document: Document) -> list[Placed]:
    """What the author typed for a program is no result, and is left out."""
    cells = {
        number: cell
        for block in document.blocks
        if isinstance(block, Table)
        for cell in block.cells
        for number in cell.numbers
    }
    return [
        Placed(number, block, line, cells.get(number))
        for block, line, number in document.numbers()
        if not (isinstance(block, Listing) and block.is_code)
    ]


def _with_surprises(entries: list[tuple[Placed, str, Printed]], sizes: Counter[Block]) -> list[Match]:
    """A value could as well have hit any rival: a number of like size that is printed with as many digits or more.

    Only the blocks that are no larger than a number's own hold its rivals. Otherwise an appendix with thousands of
    numbers would take all weight from a short table of results.
    """
    by_block: dict[Block, set[tuple[int, int, int]]] = {}
    for placed, _, reading in entries:
        by_block.setdefault(placed.block, set()).add((*_kind(reading), reading.digits))
    in_block = {block: Counter(key[:2] for key in keys) for block, keys in by_block.items()}
    up_to_size: dict[int, Counter[tuple[int, int]]] = {}
    seen: set[tuple[int, int, int]] = set()
    running: Counter[tuple[int, int]] = Counter()
    for block in sorted(by_block, key=sizes.__getitem__):
        running.update(key[:2] for key in by_block[block] - seen)
        seen |= by_block[block]
        up_to_size[sizes[block]] = running.copy()
    matches = []
    for placed, text, reading in entries:
        digits, rivals = digits_of(reading), (up_to_size[sizes[placed.block]], in_block[placed.block])
        overall, within = (digits + math.log10(_SPREAD / _rivals(counts, reading)) for counts in rivals)
        matches.append(Match(placed, text, digits, min(digits, overall), min(digits, within)))
    return matches


def _kind(reading: Printed) -> tuple[int, int]:
    """Its power of ten, and its count of digits."""
    return reading.power + reading.significant, min(reading.significant, round(MOST_DIGITS) + 1)


def _rivals(counts: Counter[tuple[int, int]], reading: Printed) -> float:
    """A rival with one more digit is a tenth as easy to hit."""
    size, length = _kind(reading)
    return sum(counts[size + step, length + more] / 10**more for step in (-1, 0, 1) for more in (0, 1))
