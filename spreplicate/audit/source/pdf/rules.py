"""The horizontal and vertical rules that a page's strokes make."""

from collections.abc import Iterable

from spreplicate.audit.source.document import Box
from spreplicate.audit.source.pdf.drawing import LEVEL
from spreplicate.audit.source.pdf.geometry import Rule, Rules

# In points: the pieces of a rule are no further apart than this.
WIDEST_BREAK = 2.5
# Anything shorter is a tick, a dash or the bar over a letter.
SHORTEST = 6.0


def rules_of(strokes: Iterable[Box]) -> Rules:
    horizontal, vertical = [], []
    for left, top, right, bottom in strokes:
        if right - left >= bottom - top:
            horizontal.append(Rule((top + bottom) / 2, left, right))
        if bottom - top >= right - left:
            vertical.append(Rule((left + right) / 2, top, bottom))
    return Rules(_joined(horizontal), _joined(vertical))


def _joined(pieces: list[Rule]) -> list[Rule]:
    """A word processor draws the border of each cell on its own."""
    levels: list[list[Rule]] = []
    for piece in sorted(pieces):
        if levels and piece.at - levels[-1][0].at <= LEVEL:
            levels[-1].append(piece)
        else:
            levels.append([piece])
    rules: list[Rule] = []
    for level in levels:
        first = len(rules)
        for piece in sorted(level, key=lambda piece: piece.start):
            if len(rules) > first and piece.start <= rules[-1].end + WIDEST_BREAK:
                rules[-1] = rules[-1]._replace(end=max(rules[-1].end, piece.end))
            else:
                rules.append(piece._replace(at=level[0].at))
    return [rule for rule in rules if rule.end - rule.start >= SHORTEST]
