"""The outline of a table that Stata has ruled: which equation each row is in, and which factor it is a level of.

-------------+---------
y            |              An equation begins against the left edge, and ends at the next rule.
        year |              A factor stands against the bar,
       2001  |   .27        and its levels a little off it, as far as an empty line.
             |
       _cons |   1.5
-------------+---------
"""

import re
from collections.abc import Sequence

from spreplicate.audit.read.blocks import Log
from spreplicate.audit.read.tables.body import Row
from spreplicate.audit.read.vocabulary import IMPACTS


def is_outlined(log: Log, rows: Sequence[Row]) -> bool:
    """Whether one bar parts each label from its numbers."""
    return all(log.lines[row.start].text.count("|") == 1 for row in rows)


def apply_outline(log: Log, top: int, rows: Sequence[Row]) -> None:
    """Makes each row's equation its section, and gives a factor's levels their full names."""
    by_start = {row.start: row for row in rows}
    equation = factor = ""
    follows_rule = True
    for position in range(top, rows[-1].end):
        line = log.lines[position]
        label, bar, rest = (part.strip() for part in line.words.partition("|"))
        if "-+-" in line.words:
            equation, factor, follows_rule = "", "", True
            continue
        if row := by_start.get(position):
            row.section, row.labels = equation, (_level(factor, label),)
        elif not rest and (bar or (len(label.split()) == 1 and not line.is_empty)):
            if not label or _is_a_factor(log, position, follows_rule):
                factor = label
            else:
                equation, factor = label, ""
        follows_rule = follows_rule and not line.words


def _is_a_factor(log: Log, at: int, follows_rule: bool) -> bool:
    """Below a rule, the name of an equation may be indented too, so only the levels can tell."""
    line, below = log.lines[at], log.lines[log.next_filled(at + 1) or at]
    is_indented = bool(re.match(r" +\S+ \|", line.text)) and not IMPACTS.get(line.words.rstrip(" |"))
    has_levels = bool(re.match(r" *\S.*\S  \|| *\d+ +\|", below.text))
    return is_indented and (has_levels or not follows_rule)


def _level(factor: str, label: str) -> str:
    """Stata's own name for a numbered level is 2001.year."""
    if not factor or label == "_cons":
        return label
    return f"{label}.{factor}" if label.isdecimal() else f"{factor} {label}"
