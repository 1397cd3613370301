"""Right numbers that stand in the wrong column or row throughout a table."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations

from spreplicate.audit.compute.variant import Cell, Variant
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
        self.open_columns = [name for name in _HEADINGS if name in failing]

    def exchanges(self) -> Iterator[tuple[Variant, Moves]]:
        for first, second in combinations(self.open_columns, 2):
            moves = {}
            for term in self.terms:
                if (first, term) in self.values and (second, term) in self.values:
                    moves |= {(first, term): (second, term), (second, term): (first, term)}
            yield exchanged_headings(first, second), moves

    def shifts(self) -> Iterator[tuple[Variant, Moves]]:
        for step in (1, -1):
            by_column = {name: self._shift(name, step) for name in self.open_columns}
            if columns := [name for name, moves in by_column.items() if self.placed(moves, least=2)]:
                yield _shifted_rows(columns, step), {a: b for name in columns for a, b in by_column[name].items()}

    def _shift(self, column: str, step: int) -> Moves:
        """The row at the end may have taken the number that fell off the other end."""
        sources = self.terms[step:] + self.terms[:step]
        moves = {(column, term): (column, source) for term, source in zip(self.terms, sources, strict=True)}
        end = column, self.terms[-1 if step > 0 else 0]
        if not self.placed({end: moves[end]}, least=1):
            del moves[end]
        return moves

    def placed(self, moves: Moves, least: int = LEAST_PLACED) -> int:
        """How many more numbers agree where the moves say that they belong, or 0 if that is too few."""
        moved = [item for item in self.items if self.values.get(moves.get(item.claim.cell, ("", ""))) is not None]
        agreeing = sum(Comparison(item.claim, self.values[moves[item.claim.cell]]).fits for item in moved)
        gain = agreeing - sum(item.fits for item in moved)
        return gain if gain >= least and agreeing >= PLACED_SHARE * len(moved) else 0

    def without_right_cells(self, moves: Moves) -> Moves:
        """A row that stands rightly, such as that of rho below a table, is not moved."""
        failing = {item.claim.cell for item in self.items if not item.fits}
        return {cell: meant for cell, meant in moves.items() if cell in failing}


def other_layout(assessment: Assessment, earlier: Mapping[str, str]) -> Variant | None:
    """The exchange of two headings, or the shift by a row, that gives most of the numbers which disagree.

    It needs no fit, only the assessment's values. `earlier` are the labels that are redirected already.
    """
    table = _Table(assessment)
    options = [(variant, table.without_right_cells(moves)) for variant, moves in (*table.exchanges(), *table.shifts())]
    best = max(options, key=lambda option: table.placed(option[1]), default=None)
    if best is None or not table.placed(best[1]):
        return None
    variant, moves = best
    redirected = dict(earlier)
    for cell, meant in moves.items():
        redirected[":".join(cell)] = earlier.get(":".join(meant), ":".join(meant))
    return Variant(variant.key, variant.title, variant.explanation, {"read_as": redirected})
