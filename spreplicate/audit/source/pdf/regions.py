"""Where the tables are that rules bound: between horizontal rules of one length, with no running text between them."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, pairwise

from spreplicate.audit.source.captions import caption_in
from spreplicate.audit.source.pdf.geometry import Rule, Rules
from spreplicate.audit.source.pdf.rows import Row

# In points: the rules of one table begin and end within this of each other, and are at least this long.
SLACK, SHORTEST = 4.0, 60.0
# Two rules with nothing between them are of one table if they are no further apart than this.
TALLEST_BLANK = 18.0
# A page with more rules is a drawing.
MOST_RULES = 600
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
    # A table that a page break cuts may have no rule there.
    levels = [-1e9, *(rule.at for rule in family), 1e9]
    bands = []
    for top, bottom in pairwise(levels):
        band = [row for row in rows if top < row.middle < bottom]
        is_within = all(left - SLACK < row.left and row.right < right + SLACK for row in band)
        is_open = top == levels[0] or bottom == levels[-1]
        is_walled = any(rule.start < top + SLACK and bottom - SLACK < rule.end for rule in upright)
        if is_open:
            is_of_table = _are_rows(band, right - left)
        else:
            is_of_table = is_walled or _is_between_rules(band, right - left, bottom - top)
        bands.append((is_within and is_of_table, band))
    for is_of_table, group in groupby(bands, lambda band: band[0]):
        found = [row for _, band in group for row in band]
        if is_of_table and any(len(row.phrases) > 1 or upright for row in found):
            top, bottom = found[0].middle, found[-1].middle
            inner = [rule for rule in rules.horizontal if top < rule.at < bottom and _is_a_border(rule, found)]
            inner = [rule for rule in inner if left - SLACK < rule.start and rule.end < right + SLACK]
            walls = [rule for rule in upright if rule.start < bottom and top < rule.end and rule.end - rule.start > 9]
            yield Region(found, left, right, Rules(inner, walls))


def _is_a_border(rule: Rule, rows: Sequence[Row]) -> bool:
    """The line under a word, over a letter or within a fraction is no longer than its text."""
    if rule.end - rule.start < SHORTEST / 2:
        return False
    near = (row for row in rows if -0.2 * row.size < rule.at - row.baseline < 0.25 * row.size)
    words = [word for row in near for word in row.words if rule.start < word.right and word.left < rule.end]
    return not words or abs(words[0].left - rule.start) + abs(words[-1].right - rule.end) > SLACK


def _is_text(row: Row, width: float) -> bool:
    return bool(caption_in(row.text)) or (row.is_prose and row.right - row.left > 0.75 * width)


def _is_between_rules(band: Sequence[Row], width: float, height: float) -> bool:
    if not band:
        return height <= TALLEST_BLANK
    if any(_is_text(row, width) for row in band):
        return False
    # A title within a table has its rules close by, and a heading between two tables has not.
    return any(len(row.phrases) > 1 for row in band) or height < (1.4 * len(band) + 1.2) * band[0].size


def _are_rows(band: Sequence[Row], width: float) -> bool:
    rows = [row for row in band if len(row.phrases) > 1]
    if any(row.is_typed or _is_text(row, width) for row in band):
        return False
    return len(rows) >= len(band) / 2 and any(_DECIMAL.search(row.text) for row in rows)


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
        return replace(second, rows=rest)
    top = second.bands[0]
    has_heading = len(second.bands) > 1 and not any(_DECIMAL.search(row.text) for row in top)
    is_all_words = not any(_DECIMAL.search(row.text) for row in (*heading, *second.rows))
    is_only_heading = not any(_DECIMAL.search(row.text) for row in heading)
    is_a_row = top[0].words[0].text[0].isdigit() or any(part[0].text == "-" for row in top for part in row.phrases)
    return None if has_heading and not (is_all_words or is_only_heading or is_a_row) else second
