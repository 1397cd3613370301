"""The numbers of tables and listings that were not checked, by their place and reason."""

from collections import defaultdict
from collections.abc import Sequence

from spreplicate.audit.inputs.unchecked import Unchecked
from spreplicate.audit.report.words import counted
from spreplicate.document.core import Table
from spreplicate.errors import listing

# A brief list has this many rows, each with this many of its numbers.
MOST_ROWS, EXAMPLES = 30, 4
# The opening names this many places.
MOST_PLACES = 3


def heading(items: Sequence[Unchecked]) -> str:
    return f"Not checked: {counted(len(items), 'number')}"


def in_a_sentence(items: Sequence[Unchecked]) -> str:
    places = list(dict.fromkeys(item.where for item in items if item.where))
    subject = "1 more number was" if len(items) == 1 else f"{len(items):,} more numbers were"
    if not places:
        return f"{subject} not checked."
    if len(places) > MOST_PLACES:
        return f"{subject} not checked, in {len(places):,} places that the report lists."
    return f"{subject} not checked, in {'; '.join(places)}."


def in_brief(items: Sequence[Unchecked], most: int | None = MOST_ROWS) -> Table:
    """One row for each place and reason."""
    groups = defaultdict(list)
    for item in items:
        groups[item.where, item.reason].append(item.printed)
    rows = [
        [where, f"{len(numbers):,}", listing(numbers, EXAMPLES), reason] for (where, reason), numbers in groups.items()
    ]
    if most is not None and len(rows) > most:
        rest = sum(map(len, list(groups.values())[most:]))
        rows[most:] = [[f"and {counted(len(rows) - most, 'more place')}", f"{rest:,}", "--all lists them", ""]]
    return Table(["Where", "Count", "Numbers", "Reason"], rows, "lrll")


def in_full(items: Sequence[Unchecked]) -> Table:
    """One row for each printed line. A place and its reason are given on their first row only."""
    groups: dict[tuple[str, str], dict[str, list[str]]] = defaultdict(lambda: defaultdict(list))
    for item in items:
        groups[item.where, item.reason][item.context].append(item.printed)
    rows = []
    for (where, reason), lines in groups.items():
        for context, numbers in lines.items():
            rows.append([where, " ".join(numbers), context, reason])
            where = reason = ""
    return Table(["Where", "Numbers", "Line", "Reason"], rows, "llll")
