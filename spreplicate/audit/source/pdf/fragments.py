"""The columns of a ruled table, and the phrases in each."""

import re
from bisect import bisect
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import groupby

from spreplicate.audit.source.pdf.geometry import Rule, Run
from spreplicate.audit.source.pdf.regions import Region

# Each page of a table is taken to be this far below the one before, so that heights can be compared.
PAGE_HEIGHT = 100_000
_VALUE = re.compile(r"[(\[]?[<>≤]? ?[-+]? ?(?:\d|[.,]\d)[\d.,]*(?: ?(?:[eE]|[x×] ?10\^?)[-+]?\d*)?(?:\^\w+|[^\w(\[])*")
_VALUE_WITH_ERROR = re.compile(rf"{_VALUE.pattern}(?:[(\[][^()]*[)\]]\**)?")
_DECIMAL = re.compile(r"[.,]\d|\d[eE]-")
_ONLY_MARKS = re.compile(r"[*†‡.%]+")


@dataclass(eq=False)
class Fragment:
    """One line of one cell. Its places are from the table's left edge, and down through all its pages."""

    words: list[Run]
    page: int
    left: float
    right: float
    middle: float
    size: float
    # The positions of its line and its band among those of the table
    line: int
    band: int
    # The vertical rules beside it or on its line
    walls: list[float] = field(default_factory=list)
    first_column: int = 0
    last_column: int = 0

    @cached_property
    def text(self) -> str:
        return " ".join(word.text for word in self.words)

    @cached_property
    def is_value(self) -> bool:
        return len(self.text) < 80 and bool(_VALUE_WITH_ERROR.fullmatch(self.text))

    @property
    def is_decimal(self) -> bool:
        return self.is_value and bool(_DECIMAL.search(self.text))

    @property
    def is_bracketed(self) -> bool:
        return self.text[0] in "(["

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2

    @property
    def columns(self) -> range:
        return range(self.first_column, self.last_column + 1)

    def overlaps(self, other: "Fragment | Column") -> bool:
        return self.left < other.right and other.left < self.right


@dataclass(eq=False)
class Column:
    left: float
    right: float
    fragments: list[Fragment]

    @property
    def centre(self) -> float:
        return (self.left + self.right) / 2


def fragments_of(regions: Sequence[Region]) -> tuple[list[Fragment], list[Rule]]:
    """The table's fragments, line by line, and its horizontal rules."""
    fragments, rules, line, band = [], [], 0, 0
    for count, region in enumerate(regions):
        down = count * PAGE_HEIGHT
        rules += [Rule(at + down, start - region.left, end - region.left) for at, start, end in region.rules.horizontal]
        rules.append(Rule(down + PAGE_HEIGHT / 2, 0, region.right - region.left))
        for rows in region.bands:
            for row in rows:
                walls = sorted(rule.at for rule in region.rules.vertical if rule.covers(row.middle))
                shifted = [wall - region.left for wall in walls]
                for words in _between_walls(row.phrases, walls):
                    left, right = words[0].left - region.left, words[-1].right - region.left
                    fragments.append(
                        Fragment(words, row.page, left, right, row.middle + down, row.size, line, band, shifted)
                    )
                line += 1
            band += 1
    return fragments, rules


def _between_walls(phrases: Sequence[list[Run]], walls: Sequence[float]) -> list[list[Run]]:
    """Stars that were set apart stay with their number, unless a rule parts them."""
    parts: list[list[Run]] = []
    last_room = -1
    for phrase in phrases:
        for room, group in groupby(phrase, lambda word: bisect(walls, (word.left + word.right) / 2)):
            words = list(group)
            is_mark = len(words) == 1 and _ONLY_MARKS.fullmatch(words[0].text)
            if is_mark and room == last_room and words[0].left - parts[-1][-1].right < 1.5 * words[0].size:
                parts[-1] = parts[-1] + words
            else:
                parts.append(words)
            last_room = room
    return parts


def columns_of(body: Sequence[Fragment], head: Sequence[Fragment], walls: Sequence[float]) -> list[Column]:
    """The rows of numbers show the columns. The narrowest fragments come first, so that none joins two columns."""
    columns: list[Column] = []
    for fragment in sorted(body, key=lambda fragment: (not fragment.is_value, fragment.right - fragment.left)):
        under = [column for column in columns if fragment.overlaps(column)]
        if not under:
            columns.append(Column(fragment.left, fragment.right, [fragment]))
        elif len(under) == 1 or _are_one(under, fragment, walls):
            members = [fragment, *(member for column in under[1:] for member in column.fragments)]
            under[0].left = min(fragment.left, *(column.left for column in under))
            under[0].right = max(fragment.right, *(column.right for column in under))
            under[0].fragments += members
            columns = [column for column in columns if column not in under[1:]]
    columns.sort(key=lambda column: column.left)
    return _with_empty_columns(_within_walls(columns, walls), head, walls)


def _are_one(columns: Sequence[Column], bridge: Fragment, walls: Sequence[float]) -> bool:
    """Whether a fragment that touches several columns shows them to be one, rather than spanning them."""
    left, right = min(column.right for column in columns), max(column.left for column in columns)
    if any(left <= wall <= right for wall in walls):
        return False
    has_values = [any(fragment.is_value for fragment in column.fragments) for column in columns]
    lines = [{fragment.line for fragment in column.fragments} for column in columns]
    shared = sum(map(len, lines)) - len(set[int]().union(*lines))
    if not any(has_values):
        return shared <= max(map(len, lines)) / 2
    return shared == 0 and all(has_values) and not _is_between(bridge, columns)


def _is_between(bridge: Fragment, columns: Sequence[Column]) -> bool:
    return all(abs(bridge.centre - column.centre) > (bridge.right - bridge.left) / 2 for column in columns)


def _within_walls(columns: list[Column], walls: Sequence[float]) -> list[Column]:
    """Where vertical rules part most of the columns, what stands between two of them is one, unless it is numbers."""
    if len(walls) < (len(columns) - 1) / 2 or not walls:
        return columns
    kept = columns[:1]
    for column in columns[1:]:
        before = kept[-1]
        lines = [{fragment.line for fragment in own.fragments if fragment.is_value} for own in (before, column)]
        labels = {fragment.line for fragment in before.fragments}
        is_apart = len(lines[1] & labels) > 1 or bool(lines[0] & lines[1])
        if is_apart or bisect(walls, before.centre) != bisect(walls, column.centre):
            kept.append(column)
        else:
            kept[-1] = Column(before.left, column.right, before.fragments + column.fragments)
    return kept


def _with_empty_columns(columns: list[Column], head: Sequence[Fragment], walls: Sequence[float]) -> list[Column]:
    """A heading may stand over a column in which no row has anything."""
    lines = [list(line) for _, line in groupby(head, lambda fragment: fragment.line)]
    widest = max(lines, key=len, default=[])
    added = []
    for fragment in widest:
        before = [column for column in columns if column.right <= fragment.left][-1:]
        after = [column for column in columns if column.left >= fragment.right][:1]
        is_headed = [any(other.overlaps(column) for other in head) for column in (*before, *after)]
        is_walled = [bisect(walls, column.centre) != bisect(walls, fragment.centre) for column in (*before, *after)]
        if not any(map(fragment.overlaps, columns)) and (all(is_headed) or all(is_walled)):
            added.append(Column(fragment.left, fragment.right, []))
    return sorted([*columns, *added], key=lambda column: column.left)


def place(fragment: Fragment, columns: Sequence[Column], walls: Sequence[float]) -> None:
    """Gives a fragment its columns. Where a vertical rule stops short of its line, its cell goes on past it."""
    left = max((wall for wall in fragment.walls if wall < fragment.centre), default=-1e9)
    right = min((wall for wall in fragment.walls if wall >= fragment.centre), default=1e9)
    room = [position for position, column in enumerate(columns) if left < column.centre < right]
    under = [position for position in room if fragment.overlaps(columns[position])]
    is_opened = any(left + 2 < wall < right - 2 for wall in walls)
    if room and is_opened and fragment.walls:
        under = room
    elif not under:
        gaps = {at: max(columns[at].left - fragment.right, fragment.left - columns[at].right) for at in room}
        gaps = gaps or {at: abs(column.centre - fragment.centre) for at, column in enumerate(columns)}
        under = [position for position, gap in gaps.items() if gap <= 1.5 * min(gaps.values())]
    fragment.first_column, fragment.last_column = under[0], under[-1]


def with_whole_numbers(fragments: Sequence[Fragment]) -> Iterator[Fragment]:
    """A narrow cell breaks a long number over two lines, after its sign or anywhere among its digits."""
    swallowed = set()
    lines = {line: list(group) for line, group in groupby(fragments, lambda fragment: fragment.line)}
    for fragment in fragments:
        if fragment in swallowed:
            continue
        near = [other for step in (1, 2) for other in lines.get(fragment.line + step, ()) if other.overlaps(fragment)]
        if near and _is_broken(fragment, near[0], lines[near[0].line]):
            swallowed.add(rest := near[0])
            blank = " " if fragment.words[-1].text in "x×" or rest.text[0] in "x×" else ""
            last = replace(fragment.words[-1], text=fragment.words[-1].text + blank + rest.text)
            last.left, last.right = min(last.left, rest.words[0].left), max(last.right, rest.words[-1].right)
            fragment = replace(fragment, words=[*fragment.words[:-1], last], right=max(fragment.right, rest.right))
        yield fragment


def _is_broken(start: Fragment, rest: Fragment, line_of_rest: Sequence[Fragment]) -> bool:
    if start.band != rest.band or rest.middle - start.middle > 1.6 * start.size or not rest.text[-1:].strip("."):
        return False
    # The next row would have a label, or numbers of its own.
    is_alone = not any(other.is_decimal for other in line_of_rest if other is not rest)
    if re.fullmatch(r"-?[\d.,]+[eE]-?", start.text):
        return bool(re.fullmatch(r"[-+]?\d{1,3}\**", rest.text))
    if re.fullmatch(r"<? ?-?[\d.,]+ ?[x×] ?", start.text) or re.match(r"[x×] ?10\^", rest.text):
        return bool(re.fullmatch(r"<? ?-?[\d.,]+ ?[x×] ?10\^[-+]?\d+\**", start.text + rest.text))
    if start.text == "-":
        return rest.is_decimal and rest.text[0].isdigit() and line_of_rest[0].is_value and is_alone
    # A whole number under a decimal one may be the count of observations, but then it has a label beside it.
    is_long = bool(re.fullmatch(r"-?\d+[.,]\d{3,}", start.text))
    is_unlabelled = is_alone and line_of_rest[0].is_value
    return is_long and is_unlabelled and bool(re.fullmatch(r"\d+(?:[eE][-+]?\d+)?\**", rest.text))
