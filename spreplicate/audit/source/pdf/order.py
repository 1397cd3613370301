"""The order in which the rows of a page are read, where it is set in two columns."""

from bisect import bisect
from collections.abc import Sequence
from itertools import groupby
from statistics import median_low

from spreplicate.audit.source.pdf.geometry import Rule
from spreplicate.audit.source.pdf.rows import Row, rows_of

# A column of running text has at least this many lines.
PROSE_LINES = 6
# In points: no word of either column is nearer than this to the middle of the gutter.
CLEARANCE = 3
# In points: a table that is too wide for its column reaches no further than this past the gutter.
OVERHANG = 25


def in_columns(rows: Sequence[Row], rules: Sequence[Rule], width: float) -> list[list[Row]]:
    """The stretches of the page that are each read from the top down, with a left column before its right one."""
    gutter = _gutter(rows, width)
    # A rule across the gutter bounds a wide table, whose rows may all have a gap there.
    across = sorted(rule.at for rule in rules if rule.start < gutter - OVERHANG and gutter + OVERHANG < rule.end)
    groups = groupby(rows, lambda row: (_crosses(row, gutter), bisect(across, row.middle)))
    runs = [(list(run), is_wide) for (is_wide, _), run in groups]
    sides = [[] if is_wide or len(run) < 2 else _sides(run, gutter) for run, is_wide in runs]
    are_columns = [all(pair) and any(_is_a_column(side, width) for side in pair) for pair in sides]
    stretches: list[list[Row]] = [[]]
    for (run, _), pair, is_parted in zip(runs, sides, are_columns, strict=True):
        if is_parted or (pair and all(pair) and any(are_columns) and _has_a_narrow_table(run, rules, gutter)):
            stretches += [*pair, []]
        else:
            stretches[-1] += run
    return [stretch for stretch in stretches if stretch]


def _gutter(rows: Sequence[Row], width: float) -> float:
    """The place near the middle of the page that the fewest words cross."""
    places = [width * step / 200 for step in range(88, 113)]
    counts = [0] * len(places)
    for word in (word for row in rows for word in row.words):
        for position in range(bisect(places, word.left - CLEARANCE), bisect(places, word.right + CLEARANCE)):
            counts[position] += 1
    return median_low(place for place, count in zip(places, counts, strict=True) if count == min(counts))


def _crosses(row: Row, gutter: float) -> bool:
    """A last word that only sticks out of the left column does not."""
    left = [word.right for word in row.words if word.left < gutter - CLEARANCE]
    right = [word.left for word in row.words if word.left >= gutter - CLEARANCE]
    end, start = max(left, default=0), min(right, default=1e9)
    return end > gutter + OVERHANG / 2 or start - end < 2 * CLEARANCE or (start < gutter and not left)


def _has_a_narrow_table(rows: Sequence[Row], rules: Sequence[Rule], gutter: float) -> bool:
    """Whether rules show that what stands on one side is a table of its own."""
    inner = [rule for rule in rules if rows[0].middle < rule.at < rows[-1].middle]
    return any(rule.end - rule.start > gutter / 2 for rule in inner)


def _sides(rows: Sequence[Row], gutter: float) -> list[list[Row]]:
    words = [word for row in rows for word in row.words]
    left = [word for word in words if word.left < gutter - CLEARANCE]
    right = [word for word in words if word.left >= gutter - CLEARANCE]
    return [rows_of(side, rows[0].page) for side in (left, right)]


def _is_a_column(rows: Sequence[Row], page_width: float) -> bool:
    """A table's long labels may look like running text, but they do not all fill their lines."""
    prose = [row for row in rows if row.is_prose and not row.is_typed]
    widest = max((row.right - row.left for row in prose), default=0)
    return widest > page_width / 4 and sum(row.right - row.left > 0.88 * widest for row in prose) >= PROSE_LINES - 1
