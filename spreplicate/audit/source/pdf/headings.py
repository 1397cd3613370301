"""The cells at the head of a ruled table: wrapped over lines, or spanning several columns."""

from collections.abc import Sequence
from itertools import groupby

from spreplicate.audit.source.pdf.fragments import Column, Fragment
from spreplicate.audit.source.pdf.geometry import Rule


def heading_cells(
    head: Sequence[Fragment], columns: Sequence[Column], rules: Sequence[Rule]
) -> list[tuple[range, list[Fragment]]]:
    """Each cell as its rows and its lines."""
    lines = [list(line) for _, line in groupby(head, lambda fragment: fragment.line)]
    for position, line in enumerate(lines):
        below = [fragment for lower in lines[position + 1 :] for fragment in lower]
        for fragment in line if below else ():
            _widen(fragment, line, below, columns, rules)
    cells: list[tuple[int, list[Fragment]]] = []
    for fragment in head:
        above = [(row, cell) for row, cell in cells if set(cell[0].columns) & set(fragment.columns)]
        if above and above[-1][1][0].columns == fragment.columns and not is_ruled(above[-1][1][-1], fragment, rules):
            above[-1][1].append(fragment)
        else:
            cells.append((max((row + 1 for row, _ in above), default=0), [fragment]))
    depth = max((row + 1 for row, _ in cells), default=0)
    placed = []
    for row, cell in cells:
        under = [other for other, lower in cells if other > row and set(lower[0].columns) & set(cell[0].columns)]
        placed.append((range(row, min(under, default=depth)), cell))
    return placed


def is_ruled(upper: Fragment, lower: Fragment, rules: Sequence[Rule]) -> bool:
    return any(upper.middle < rule.at < lower.middle and rule.covers(lower.centre) for rule in rules)


def _widen(
    title: Fragment,
    line: Sequence[Fragment],
    below: Sequence[Fragment],
    columns: Sequence[Column],
    rules: Sequence[Rule],
) -> None:
    """A title is narrower than the columns that it spans. A rule under it shows which they are, or else its centre."""
    if title.walls:
        return
    taken = {column for other in line if other is not title for column in other.columns}
    headed = {column for fragment in below for column in fragment.columns} - taken
    under = [
        rule for rule in rules if title.middle < rule.at < below[0].middle + title.size and rule.covers(title.centre)
    ]
    under = [rule for rule in under if not any(title.overlaps(other) and other.middle < rule.at for other in below)]
    ruled = [at for at, column in enumerate(columns) if under and under[0].covers(column.centre)]
    if ruled and not taken & set(ruled) and len(ruled) < len(columns):
        title.first_column, title.last_column = ruled[0], ruled[-1]
        return
    # Without a rule, a word above one column is more likely the first line of that column's heading.
    texts = [fragment.text for fragment in below]
    if not ruled and len(title.columns) == 1 and len(set(texts)) == len(texts):
        return
    spans = [
        range(first, last + 1)
        for first in range(min(1, title.first_column), title.first_column + 1)
        for last in range(title.last_column, min(len(columns), title.last_column + 12))
        if headed.issuperset(range(first, last + 1))
    ]
    centred = [span for span in spans if _is_centred(title, span, columns) and _is_nearest(title, span, line, columns)]
    if centred:
        widest = max(centred, key=len)
        title.first_column, title.last_column = widest[0], widest[-1]


def _is_centred(title: Fragment, span: range, columns: Sequence[Column]) -> bool:
    left, right = columns[span[0]].left, columns[span[-1]].right
    return abs((left + right) / 2 - title.centre) < 0.3 * (right - left) / len(span)


def _is_nearest(title: Fragment, span: range, line: Sequence[Fragment], columns: Sequence[Column]) -> bool:
    ends = (columns[span[0]].centre, columns[span[-1]].centre)
    return all(min(line, key=lambda other: abs(other.centre - end)) is title for end in ends)
