"""What a cell of a table is, by the recognised numbers in its row and its column. No label need be understood.

A number's meaning has three parts: its model, its quantity and its term. In any table each part is the same along
the rows, or down the columns, or throughout. So a cell's row gives some of its parts, and its column the rest.
"""

from collections import Counter, defaultdict
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from spreplicate.audit.propose.index import Placed
from spreplicate.audit.propose.numbers.context import heading_names
from spreplicate.audit.propose.numbers.meanings import Meaning, Recognised
from spreplicate.audit.propose.numbers.owners import PARTS_OF_A_COEFFICIENT
from spreplicate.audit.propose.policy import GRID_SHARE, GRID_SUPPORT

# A row, or a column and the place within its cell
Line = tuple[str, int, int]


def _lines(placed: Placed) -> tuple[Line, Line]:
    """A cell may hold an estimate and then its error. An error may stand in a row of its own, in brackets."""
    assert placed.cell is not None
    within = placed.cell.numbers.index(placed.number)
    return ("row", placed.cell.row, 0), ("column", placed.cell.column, within)


@dataclass(frozen=True)
class _Part:
    """One of the three parts of the meanings in a table, along each line."""

    counts: Mapping[Line, Counter[Hashable]]

    def consistency(self, axis: str) -> float:
        """How many numbers confirm that this part is the same along the axis, less those that deny it."""
        lines = [counts for line, counts in self.counts.items() if line[0] == axis]
        agreeing = sum(max(counts.values()) - 1 for counts in lines)
        return agreeing - 2 * sum(counts.total() - max(counts.values()) for counts in lines)

    def along(self, line: Line, own: Hashable | None) -> tuple[Hashable, int] | None:
        """What the line's other numbers agree on, and how many they are. `own` is the cell's, which has no vote."""
        counts = self.counts.get(line, Counter()) - Counter([] if own is None else [own])
        if not counts:
            return None
        commonest, count = counts.most_common(1)[0]
        return (commonest, count) if count >= GRID_SHARE * counts.total() else None


class Grid:
    def __init__(self, numbers: Sequence[Placed], recognised: Mapping[Placed, Recognised]) -> None:
        self._meanings = {placed: recognised[placed].meaning for placed in numbers if placed in recognised}
        self._parts = []
        for position in range(len(Meaning._fields)):
            counts: dict[Line, Counter[Hashable]] = defaultdict(Counter)
            for placed, meaning in self._meanings.items():
                for line in _lines(placed):
                    counts[line][meaning[position]] += 1
            self._parts.append(_Part(counts))
        # For each part, the axes along which it is the same: the surer first.
        self._axes = [
            sorted((axis for axis in (0, 1) if scores[axis] > 0), key=lambda axis: -scores[axis])
            for scores in ([part.consistency("row"), part.consistency("column")] for part in self._parts)
        ]

    def expected(self, placed: Placed) -> tuple[Meaning, int] | None:
        """The meaning that belongs in the cell, and how many numbers of its row and its column show that."""
        own, lines = self._meanings.get(placed), _lines(placed)
        parts, support = [], dict[int, int]()
        for position, (part, axes) in enumerate(zip(self._parts, self._axes, strict=True)):
            votes = {axis: vote for axis in axes if (vote := part.along(lines[axis], own and own[position]))}
            if not votes or len({value for value, _ in votes.values()}) > 1:
                return None
            parts.append(next(iter(votes.values()))[0])
            support |= {axis: max(count, support.get(axis, 0)) for axis, (_, count) in votes.items()}
        meaning = Meaning(*parts)  # type: ignore[arg-type]
        is_printed_elsewhere = any(other == meaning and key is not placed for key, other in self._meanings.items())
        return (meaning, sum(support.values())) if meaning.values and not is_printed_elsewhere else None


def by_position(
    numbers: Sequence[Placed], recognised: Mapping[Placed, Recognised]
) -> Iterator[tuple[Placed, Recognised]]:
    """For one table's numbers: the short ones that are what their place says, and those that should be and are not."""
    grid = Grid(numbers, recognised)
    failing: dict[Placed, Meaning] = {}
    following = {placed for placed in numbers if placed in recognised}
    for placed in numbers:
        known = recognised.get(placed)
        meaning, support = grid.expected(placed) or (None, 0)
        if meaning is None or (known and known.meaning == meaning):
            continue
        if spelling := next(filter(None, map(placed.spelling_of, meaning.values)), None):
            following.add(placed)
            yield placed, Recognised(meaning, spelling[0], "value")
        elif support >= GRID_SUPPORT and not placed.is_whole and _is_misplaced(known, meaning):
            failing[placed] = meaning
    # A row or a column that mostly fails is in another unit or form, and no run of slips.
    balance = Counter(line for placed in following - failing.keys() for line in _lines(placed))
    balance.subtract(line for placed in failing for line in _lines(placed))
    for placed, meaning in failing.items():
        if all(balance[line] >= 0 for line in _lines(placed)) and not _is_rescaled(placed, meaning):
            yield placed, Recognised(meaning, placed.number.text, "position")


def _is_rescaled(placed: Placed, meaning: Meaning) -> bool:
    """A table of a column's statistics may be in thousands, or in percent."""
    powers = range(-12, 13) if meaning.model.candidate.part == "columns" else ()
    return any(placed.spelling_of(value * 10.0**power) for value in meaning.values for power in powers)


def _is_misplaced(known: Recognised | None, expected: Meaning) -> bool:
    """A right number of another kind, such as a measure of fit below the estimates, is where its author meant it."""
    if known is None or known.meaning.quantity == expected.quantity:
        return True
    return {known.meaning.quantity, expected.quantity} <= set(PARTS_OF_A_COEFFICIENT)


def under_heading(placed: Placed, known: Recognised) -> Recognised:
    """A standard error under the heading of t claims to be t. Matching alone would pass it."""
    named = {"t": "z"}.get(heading := heading_names(placed) or "", heading)
    is_lone = placed.cell is not None and len(placed.cell.numbers) == 1 and not placed.number.bracket
    meant = known.meaning._replace(quantity=named)
    if is_lone and {named, known.meaning.quantity} <= {"se", "z", "p"} and meant != known.meaning and meant.values:
        return Recognised(meant, placed.number.text, "label")
    return known
