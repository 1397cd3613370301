"""The order in which the rows of a page are read, where it is set in two columns."""

from bisect import bisect
from collections.abc import Sequence
from itertools import groupby

from spreplicate.audit.source.pdf.geometry import Rule
from spreplicate.audit.source.pdf.rows import Row, rows_of

# A column of running text has at least this many lines.
PROSE_LINES = 6
# In points: no word of either column is nearer than this to the middle of the gutter.
CLEARANCE = 3


def in_columns(rows: Sequence[Row], rules: Sequence[Rule], width: float) -> list[list[Row]]:
    """The stretches of the page that are each read from the top down, with a left column before its right one."""
    places = [width * step / 200 for step in range(88, 113)]
    near = [[word for word in row.words if word.right > places[0] - 5 and word.left < places[-1] + 5] for row in rows]
    crossed = {
        x: [any(word.left - CLEARANCE < x < word.right + CLEARANCE for word in words) for words in near] for x in places
    }
    gutter = min(places, key=lambda x: sum(crossed[x]))
    # A rule across the gutter bounds a wide table, whose rows may all have a gap there.
    across = sorted(rule.at for rule in rules if rule.covers(gutter))
    stretches: list[list[Row]] = [[]]
    marked = zip(rows, crossed[gutter], strict=True)
    for (is_wide, _), group in groupby(marked, lambda pair: (pair[1], bisect(across, pair[0].middle))):
        run = [row for row, _ in group]
        sides = [] if is_wide or len(run) < PROSE_LINES else _sides(run, gutter)
        if all(sides) and any(_is_a_column(side, width) for side in sides):
            stretches += [*sides, []]
        else:
            stretches[-1] += run
    return [stretch for stretch in stretches if stretch]


def _sides(rows: Sequence[Row], gutter: float) -> list[list[Row]]:
    words = [word for row in rows for word in row.words]
    left, right = [word for word in words if word.right < gutter], [word for word in words if word.right >= gutter]
    return [rows_of(side, rows[0].page) for side in (left, right)]


def _is_a_column(rows: Sequence[Row], page_width: float) -> bool:
    """A table's long labels may look like running text, but they do not all fill their lines."""
    prose = [row for row in rows if row.is_prose and not row.is_typed]
    widest = max((row.right - row.left for row in prose), default=0)
    return widest > page_width / 4 and sum(row.right - row.left > 0.88 * widest for row in prose) >= PROSE_LINES - 1
