"""Where the tables are that rules bound: between horizontal rules of one length, with no running text between them."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise
from typing import NamedTuple

from spreplicate.audit.source.captions import caption_in
from spreplicate.audit.source.pdf.geometry import Rule, Rules
from spreplicate.audit.source.pdf.rows import Row

# In points: the rules of one table begin and end within this of each other, and are at least this long.
SLACK, SHORTEST = 4.0, 60.0
# Two rules with nothing between them are of one table if they are no further apart than this.
TALLEST_BLANK = 18.0
# A page with more rules is a drawing.
MOST_RULES = 600
# More lines of running text than this between two rules are a paragraph.
MOST_TITLES = 2
# Where the bands above the first rule and below the last one end
OFF_THE_PAGE = 1e9
_NUMBER = re.compile(r"[-(<]?\d*[.,]\d")
_DECIMAL = re.compile(r"\d[.,]\d")


@dataclass(frozen=True)
class Region:
    """The part of a table that is on one page."""

    rows: list[Row]
    left: float
    right: float
    rules: Rules

    @property
    def bands(self) -> list[list[Row]]:
        """Its rows, parted wherever a rule runs between them."""
        levels = sorted(rule.at for rule in self.rules.horizontal)
        return [list(band) for _, band in groupby(self.rows, lambda row: bisect(levels, row.middle))]


def with_regions(rows: Sequence[Row], rules: Rules) -> list[Row | Region]:
    if len(rules.horizontal) + len(rules.vertical) > MOST_RULES:
        return list(rows)
    owners: dict[Row, Region] = {}
    for family in _families(rules.horizontal):
        for region in _regions(rows, family, rules):
            if not any(row in owners for row in region.rows):
                owners |= dict.fromkeys(region.rows, region)
    return [owners.get(row, row) for row in rows if row not in owners or row is owners[row].rows[0]]


def _families(rules: Sequence[Rule]) -> list[list[Rule]]:
    """The rules that are equally long and stand above each other, the longest first."""
    families: list[list[Rule]] = []
    for rule in sorted(rule for rule in rules if rule.end - rule.start >= SHORTEST):
        alike = (own for own in families if abs(own[0].start - rule.start) + abs(own[0].end - rule.end) < 3 * SLACK)
        if family := next(alike, None):
            family.append(rule)
        else:
            families.append([rule])
    return sorted(families, key=lambda family: family[0].start - family[0].end)


def _regions(rows: Sequence[Row], family: Sequence[Rule], rules: Rules) -> Iterator[Region]:
    left, right = min(rule.start for rule in family), max(rule.end for rule in family)
    upright = [rule for rule in rules.vertical if left + SLACK < rule.at < right - SLACK]
    levels = [-OFF_THE_PAGE, *(rule.at for rule in family), OFF_THE_PAGE]
    bands = [Band([row for row in rows if top < row.middle < bottom], top, bottom) for top, bottom in pairwise(levels)]
    are_of_table = [band.is_of_a_table(left, right, upright) for band in bands]
    for is_of_table, group in groupby(range(len(bands)), are_of_table.__getitem__):
        positions = list(group)
        found = [row for position in positions for row in bands[position].rows]
        if not is_of_table or not any(len(row.phrases) > 1 or upright for row in found):
            continue
        if positions[0] > 0 and any(map(_has_decimals, bands[positions[0]].rows)):
            found = bands[positions[0] - 1].heading(left, right) + found
        if positions[-1] + 1 < len(bands):
            found += bands[positions[-1] + 1].last_row(found, left, right)
        top, bottom = found[0].middle, found[-1].middle
        inner = [rule for rule in rules.horizontal if top < rule.at < bottom and _is_a_border(rule, found)]
        inner = [rule for rule in inner if left - SLACK < rule.start and rule.end < right + SLACK]
        walls = [rule for rule in upright if rule.start < bottom and top < rule.end and rule.end - rule.start > 9]
        yield Region(found, left, right, Rules(inner, walls))


class Band(NamedTuple):
    """What stands between two rules of one length, or between such a rule and the edge of the page."""

    rows: list[Row]
    top: float
    bottom: float

    def is_of_a_table(self, left: float, right: float, upright: Sequence[Rule]) -> bool:
        if not all(_is_within(row, left, right) for row in self.rows):
            return False
        is_walled = any(rule.start < self.top + SLACK and self.bottom - SLACK < rule.end for rule in upright)
        with_cells = [row for row in self.rows if len(row.phrases) > 1]
        height = self.bottom - self.top
        # A panel's title may be as long as a sentence, but it has several rows of numbers under it.
        titles = 0 if height > OFF_THE_PAGE / 2 else sum(map(_has_decimals, with_cells)) // 2
        has_text = sum(_is_text(row, right - left) for row in self.rows) > min(titles, MOST_TITLES)
        if is_walled or has_text or any(caption_in(row.text) for row in self.rows):
            return is_walled
        if height > OFF_THE_PAGE / 2:  # A table that a page break cuts may have no rule there.
            is_typed = any(row.is_typed for row in self.rows)
            return not is_typed and len(with_cells) >= len(self.rows) / 2 and any(map(_has_decimals, with_cells))
        if not self.rows:
            return height <= TALLEST_BLANK
        # A title within a table has its rules close by, and a heading between two tables has not.
        return bool(with_cells) or height < (1.4 * len(self.rows) + 1.2) * self.rows[0].size

    def heading(self, left: float, right: float) -> list[Row]:
        """Its last rows, if they are the heading of a table below that has no rule on top."""
        rows = _adjoining(self.rows[::-1], self.bottom, left, right)
        return rows[::-1] if any(len(row.phrases) > 1 for row in rows) and not any(map(_has_decimals, rows)) else []

    def last_row(self, above: Sequence[Row], left: float, right: float) -> list[Row]:
        """Its first rows, if they are the last row of a table above that has no rule below."""
        rows = _adjoining(self.rows, self.top, left, right)
        numbers = [
            phrase[0] for row in rows for phrase in row.phrases[len(rows) == 1 :] if _NUMBER.match(phrase[0].text)
        ]
        columns = [phrase for row in above[-4:] if len(row.phrases) > 1 for phrase in row.phrases]
        is_in_line = all(
            any(own[0].left < word.right and word.left < own[-1].right for own in columns) for word in numbers
        )
        return rows if numbers and is_in_line and any(len(row.phrases) > 1 for row in rows) else []


def _adjoining(rows: Sequence[Row], rule: float, left: float, right: float) -> list[Row]:
    """The rows from a rule outwards, for as long as they stand as close as the lines of a cell."""
    found: list[Row] = []
    for row in rows:
        reach, last = (1.5, found[-1].middle) if found else (1.8, rule)
        if abs(row.middle - last) > reach * row.size or _is_text(row, right - left) or not _is_within(row, left, right):
            break
        found.append(row)
    return found


def _is_within(row: Row, left: float, right: float) -> bool:
    return left - SLACK < row.left and row.right < right + SLACK


def _has_decimals(row: Row) -> bool:
    return bool(_DECIMAL.search(row.text))


def _is_a_border(rule: Rule, rows: Sequence[Row]) -> bool:
    """The line under a word, over a letter or within a fraction is no longer than its text."""
    if rule.end - rule.start < SHORTEST / 2:
        return False
    near = (row for row in rows if -0.2 * row.size < rule.at - row.baseline < 0.25 * row.size)
    words = [word for row in near for word in row.words if rule.start < word.right and word.left < rule.end]
    return not words or abs(words[0].left - rule.start) + abs(words[-1].right - rule.end) > SLACK


def _is_text(row: Row, width: float) -> bool:
    return bool(caption_in(row.text)) or (row.is_prose and row.right - row.left > 0.75 * width)


def continued(first: Sequence[Region], second: Region) -> Region | None:
    """What a region at the top of a page adds to the table at the foot of the page before, if it goes on with it."""
    if abs((first[0].right - first[0].left) - (second.right - second.left)) > 2 * SLACK:
        return None
    heading = [row for region in first for row in region.rows]
    repeated = 0
    while repeated < min(len(heading), len(second.rows)) and heading[repeated].text == second.rows[repeated].text:
        repeated += 1
    rest = second.rows[repeated:]
    if repeated and rest:
        # Another model's table has the same heading, and begins with the same label.
        labels = [[word.text for word in row.phrases[0]] for row in (rest[0], *heading[repeated : repeated + 1])]
        return None if labels[:1] == labels[1:] else replace(second, rows=rest)
    top = second.bands[0]
    has_heading = len(second.bands) > 1 and not any(map(_has_decimals, top))
    has_no_numbers = not any(map(_has_decimals, heading))
    is_a_row = top[0].words[0].text[0].isdigit() or any(part[0].text == "-" for row in top for part in row.phrases)
    return None if has_heading and not (has_no_numbers or is_a_row) else second
