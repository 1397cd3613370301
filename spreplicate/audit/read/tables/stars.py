"""Marks of significance, which a table's own legend turns into claims about p-values."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from spreplicate.audit.read.blocks import Block, Log
from spreplicate.audit.read.page import Cell, Line
from spreplicate.audit.read.vocabulary import NOTES, TERMS, begins_with
from spreplicate.audit.source.document import Table
from spreplicate.audit.source.printed import stars_text

_TOKEN = re.compile(
    r"(?P<marks>\*{1,4}|[†‡]{1,3}|(?<![^\s;,])[+.](?= ?p ?<))|(?<![\w.,])(?P<level>\d*[.,]?\d+)(?![.,]?\d)"
)
_BELOW_A_LEVEL = re.compile(r"p\W{0,3}(?:val\w*)? ?[<≤]", re.I)
# No legend marks a larger p-value. A larger number is a level of confidence, or no level at all.
MAX_LEVEL = 0.25
# A legend stands within this many lines of its table's last row.
MAX_NOTES = 10


def is_legend(line: Line) -> bool:
    if not (re.search(r"[*†‡]", line.words) and line.numbers):
        return False
    return bool(_BELOW_A_LEVEL.search(line.words)) or "level" in NOTES.mentioned(line.words)


def has_loose_marks(line: Line) -> bool:
    """Whether a line of a table has stars that belong to no number, as when raised marks are copied as a line."""
    if "*" not in line.text or is_legend(line) or re.fullmatch(r"\*{10,}", line.words):
        return False
    return bool(re.search(r"(?:^|[^\d)\]\s]\s+|\*\s+)\*{1,4}(?:\s*$|\s+[-\d*])", line.words))


@dataclass(frozen=True)
class Legend:
    levels: dict[str, float]

    def range(self, marks: str) -> tuple[float, float] | None:
        """The p-values that the marks, or their absence, stand for."""
        if not self.levels or (marks and marks not in self.levels):
            return None
        high = self.levels.get(marks, 1.0)
        return max((level for level in self.levels.values() if level < high), default=0.0), high

    def claim(self, block: Block, quantity: str, term: str, cell: Cell, marks: str) -> None:
        """Adds the claim that the marks, or their absence, make about `quantity`."""
        is_slope = quantity in ("coef", "direct", "indirect", "total") and TERMS.get(term) != "Intercept"
        has_p = quantity not in ("sigma", "sigma_mu", "sigma_eps", "effects_share")
        if (levels := self.range(marks)) and has_p and (marks or is_slope):
            name = "stars" if quantity == "coef" else f"{quantity.removesuffix('_z')}_stars"
            block.add(name, term, cell, stars_text(marks, *levels))


def notes_after(log: Log, end: int) -> list[Line]:
    """The lines under a table, as far as the next table or command."""
    notes = []
    for line in log.lines[end : end + MAX_NOTES]:
        is_of_another = isinstance(line.block, Table) and line.block is not log.lines[end - 1].block
        if (
            re.match(r"[>.] ", line.words)
            or begins_with("table", line.words)
            or (is_of_another and not is_legend(line))
        ):
            break
        notes.append(line)
    return notes


def legend_of(lines: Sequence[Line]) -> Legend:
    """Reads "* p<0.1, ** p<0.05" and "* and ** denote 10% and 5%" alike: the nth mark goes with the nth level."""
    legends = [line for line in lines if is_legend(line) and "Signif. codes" not in line.words]
    marks, levels = list[str](), list[float]()
    for line in legends:
        own_marks, own_levels = _tokens(line.words)
        marks, levels = [*marks, *own_marks], [*levels, *own_levels]
    text = " ".join(line.words for line in legends)
    if len(marks) != len(levels) or len(set(marks)) != len(marks) or len(set(levels)) != len(levels):
        return Legend({})
    if "not_two_sided" in NOTES.mentioned(text):
        return Legend({})
    by_length = [level for mark, level in sorted(zip(marks, levels, strict=True)) if "*" in mark]
    if by_length not in (sorted(by_length), sorted(by_length, reverse=True)):
        return Legend({})
    for line in legends:
        line.skip()
    return Legend(dict(zip(marks, levels, strict=True)))


def _tokens(text: str) -> tuple[list[str], list[float]]:
    marks, levels = [], []
    has_percent = "%" in text or "percent" in NOTES.mentioned(text)
    for token in _TOKEN.finditer(text):
        if token["marks"]:
            marks.append(token["marks"])
            continue
        level = float(token["level"].replace(",", "."))
        if text[token.end() :].lstrip(" -").startswith("%") or (
            has_percent and (level >= 1 or _is_percent(text, token))
        ):
            level = (100 - level if level in (90, 95, 99, 99.9) else level) / 100
        if 0 < level <= MAX_LEVEL:
            levels.append(round(level, 6))
    return marks, levels


def _is_percent(text: str, number: re.Match[str]) -> bool:
    return any(own.meaning == "percent" and own.start <= number.end() + 1 < own.end for own in NOTES.mentions(text))
