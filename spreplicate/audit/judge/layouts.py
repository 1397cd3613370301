"""Right numbers that stand in the wrong column or row throughout a table."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import combinations

from spreplicate.audit.compute.variant import Cell, Kind, Variant
from spreplicate.audit.judge.evidence import Assessment, Comparison
from spreplicate.results.impacts import KINDS

_HEADINGS = {
    "coef": "the estimate",
    "se": "the standard error",
    "z": "z",
    "t": "t",
    "p": "the p-value",
    "chi2": "Wald's χ²",
    "ci_low": "the lower limit",
    "ci_high": "the upper limit",
    "vif": "the variance inflation",
    "tolerance": "the tolerance",
    **{kind: f"the {kind} impact" for kind in KINDS},
}
# A layout must put at least this many numbers in their place, and this share of those that it moves.
LEAST_PLACED, PLACED_SHARE = 3, 0.6
# Where each printed number belongs
Moves = Mapping[Cell, Cell]


def exchanged_headings(first: str, second: str) -> Variant:
    return Variant(
        f"exchanged={first}+{second}",
        f"The headings of {_HEADINGS[first]} and {_HEADINGS[second]} are exchanged",
        "Each of the two columns holds the numbers that belong in the other.",
    )


def _shifted_rows(columns: Sequence[str], step: int) -> Variant:
    subject = f"The column of {_HEADINGS[columns[0]]} is" if len(columns) == 1 else "The table's numbers are"
    return Variant(
        f"shifted={'+'.join(columns)}{step:+d}",
        f"{subject} shifted {'up' if step > 0 else 'down'} by a row",
        f"Each number belongs to the term in the row {'below' if step > 0 else 'above'}.",
    )


class _Table:
    """The numbers of a model's terms, by column and row."""

    def __init__(self, assessment: Assessment) -> None:
        self.items = [item for claim, item in assessment.items() if claim.quantity in _HEADINGS and claim.term]
        self.values = {item.claim.cell: item.value for item in self.items}
        self.terms = list(dict.fromkeys(item.claim.term for item in self.items))
        failing = {item.claim.quantity for item in self.items if not item.fits}
        # A number that stands rightly, such as rho's below a table, is not moved.
        self.right = self.values.keys() - {item.claim.cell for item in self.items if not item.fits}
        self.open_columns = [name for name in _HEADINGS if name in failing]

    def exchanges(self) -> Iterator[tuple[Variant, Moves]]:
        for first, second in combinations(self.open_columns, 2):
            moves: dict[Cell, Cell] = {}
            for term in self.terms:
                if (first, term) in self.values and (second, term) in self.values:
                    moves |= {(first, term): (second, term), (second, term): (first, term)}
            yield exchanged_headings(first, second), {a: b for a, b in moves.items() if a not in self.right}

    def shifts(self, *, are_labels_assumed: bool) -> Iterator[tuple[Variant, Moves]]:
        for step in (1, -1):
            by_column = {name: self._shift(name, step) for name in self.open_columns}
            if columns := [name for name, moves in by_column.items() if self.placed(moves, least=2)]:
                variant = _shifted_rows(columns, step)
                if are_labels_assumed and set(columns) == {quantity for quantity, _ in self.values}:
                    # Whole rows under labels that the study only guessed correct the study, and not the author.
                    variant = replace(variant, kind=Kind.UNSTATED)
                yield variant, {cell: meant for name in columns for cell, meant in by_column[name].items()}

    def _shift(self, column: str, step: int) -> Moves:
        """The row at the end may have taken the number that fell off the other end."""
        rows = [term for term in self.terms if (column, term) not in self.right]
        if len(rows) < LEAST_PLACED:
            return {}
        sources = rows[step:] + rows[:step]
        moves = {(column, term): (column, source) for term, source in zip(rows, sources, strict=True)}
        end = column, rows[-1 if step > 0 else 0]
        if not self.placed({end: moves[end]}, least=1):
            del moves[end]
        return moves

    def placed(self, moves: Moves, least: int = LEAST_PLACED) -> int:
        """How many more numbers agree where the moves say that they belong, or 0 if that is too few."""
        moved = [item for item in self.items if self.values.get(moves.get(item.claim.cell, ("", ""))) is not None]
        agreeing = sum(Comparison(item.claim, self.values[moves[item.claim.cell]]).fits for item in moved)
        gain = agreeing - sum(item.fits for item in moved)
        return gain if gain >= least and agreeing >= PLACED_SHARE * len(moved) else 0


def other_layout(assessment: Assessment, earlier: Mapping[str, str], *, are_labels_assumed: bool) -> Variant | None:
    """The exchange of two headings, or the shift by a row, that gives most of the numbers which disagree.

    It needs no fit, only the assessment's values. `earlier` are the labels that are redirected already.
    """
    table = _Table(assessment)
    options = [*table.exchanges(), *table.shifts(are_labels_assumed=are_labels_assumed)]
    best = max(options, key=lambda option: table.placed(option[1]), default=None)
    if best is None or not table.placed(best[1]):
        return None
    variant, moves = best
    redirected = dict(earlier)
    for cell, meant in moves.items():
        redirected[":".join(cell)] = earlier.get(":".join(meant), ":".join(meant))
    return replace(variant, changes={"read_as": redirected})
