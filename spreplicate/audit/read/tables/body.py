"""The rows of a grid: each with its labels, its section, and its values with the brackets that go with them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from spreplicate.audit.read.tables.head import names_a_model
from spreplicate.audit.read.tables.values import PrintedRow, Value
from spreplicate.audit.read.vocabulary import STATISTICS, TERMS, TESTS, column_named

# Stata prints these beside a zero, for a term that it dropped and for a factor's base level.
NOT_ESTIMATED = ("(omitted)", "(base)")


@dataclass
class Row:
    # From the outermost, such as a model's name, to the row's own
    labels: tuple[str, ...]
    # The last line above it that had no numbers
    section: str
    # By column, counting only those of numbers
    values: dict[int, Value]
    # In order, where blanks were squeezed out of a row that does not fill the columns
    loose: list[Value] = field(default_factory=list)
    # Positions in the log: of its first line, and of the line after its last
    start: int = 0
    end: int = 0

    @property
    def label(self) -> str:
        return self.labels[-1] if self.labels else ""

    @property
    def filled(self) -> list[Value]:
        return [value for value in (*self.values.values(), *self.loose) if value.parts]


def rows_of(
    body: Sequence[PrintedRow], labels: list[int], columns: list[int], is_aligned: bool, keeps_brackets: bool
) -> tuple[list[Row], list[int]]:
    """The rows, and the table's columns that still hold values once each bracket has joined its estimate."""
    rows: list[Row] = []
    section = ""
    for printed in body:
        if not printed.has_data:
            section = printed.text.rstrip(":| ") if len(printed.cells) == 1 else section
            continue
        if _is_not_estimated(printed):
            continue
        row = _row(printed, section, labels, columns, is_aligned)
        if row is None:
            break
        if not keeps_brackets:
            row.values = _with_brackets_joined(row.values)
        is_next = bool(rows) and rows[-1].section == section
        if not (is_next and _hangs(rows[-1], row, is_aligned)):
            rows.append(row)
    if not is_aligned:
        width = max((len(row.values) for row in rows), default=0) if not keeps_brackets else len(columns)
        columns = columns[:width]
        for row in rows:
            _place_in_order(row, len(columns))
        return _with_outer_labels(rows), columns
    used = sorted({column for row in rows for column, value in row.values.items() if value.parts})
    for row in rows:
        row.values = {used.index(column): value for column, value in row.values.items() if column in used}
    return _with_outer_labels(rows), used


def _is_not_estimated(printed: PrintedRow) -> bool:
    return len(printed.values) == 1 and printed.text.endswith(NOT_ESTIMATED)


def _row(printed: PrintedRow, section: str, labels: list[int], columns: list[int], is_aligned: bool) -> Row | None:
    """None for a row that sets labels among its numbers, as programs do with their measures of fit."""
    texts, values, has_words = dict.fromkeys(labels, ""), dict[int, Value](), False
    for cell, value in printed.cells:
        if cell.column < columns[0]:
            if cell.column in texts or value is None:
                texts[cell.column] = cell.text
        elif value is None:
            has_words |= cell.column in columns and len(cell.text) > 3
        elif has_words and value.parts:
            return None
        elif cell.column <= columns[-1] or not is_aligned:
            spanned = sum(cell.column <= column < cell.column + cell.column_span for column in columns)
            values[cell.column] = replace(value, width=max(spanned, 1))
    names = [re.sub(r"^\d{1,3}(?:[.)] | (?=\())", "", texts[column]).rstrip(":") for column in sorted(texts)]
    if any(re.search(r"\s=|=$|(?:^|\s)[^\w\s)\]%*†.|:<>'\"]$", re.sub(r"\(.*\)", "", name)) for name in names):
        return None  # An equation, or a lone symbol that may be the number's sign
    if len(values) == 1 and any(text.endswith(":") for text in texts.values()):
        return None
    if len(names) > 1 and names[-1].isdecimal():
        names[-2:] = [" ".join(names[-2:]).strip()]
    return Row(tuple(names), section, values, start=printed.start, end=printed.end)


def _with_brackets_joined(values: dict[int, Value]) -> dict[int, Value]:
    """A row's brackets follow their estimates one by one, or all together."""
    bare = [column for column, value in values.items() if value.bare]
    bracketed = [column for column, value in values.items() if value.parts and not value.bare]
    if not bare or not bracketed:
        return values
    joined = {column: value for column, value in values.items() if column not in bracketed}
    are_together = len(bare) == len(bracketed) and bare[-1] < bracketed[0]
    for position, column in enumerate(bracketed):
        before = [own for own in values if own < column]
        owner = bare[position] if are_together else next((own for own in reversed(before) if own in joined), None)
        if owner in bare and not dict(joined[owner].parts).keys() & dict(values[column].parts).keys():
            joined[owner] = joined[owner].joined(values[column])
    return joined


def _hangs(above: Row, row: Row, is_aligned: bool) -> bool:
    """Gives a row of brackets to the estimates above it, and says whether it was such a row."""
    label = " ".join(filter(None, row.labels))
    is_bracketed = not any(value.bare for value in row.filled)
    if not is_bracketed and not any(above.labels):
        return False
    if label:
        # A label that is all in brackets is the rest of the one above, and its numbers are then no estimates.
        is_aside = re.fullmatch(r"\([^()]{4,}\)?", label) and not TERMS.get(label)
        is_own = STATISTICS.get(label) or TESTS.get(label) or column_named(label)
        if not (is_bracketed or is_aside) or is_own or any(len(value.parts) > 1 for value in above.filled):
            return False
        above.labels = (*above.labels[:-1], f"{above.label} {label}")
    owners = [column for column, value in above.values.items() if value.parts]
    below = {column: value for column, value in row.values.items() if value.parts}
    if len(below) == len(owners):
        below = dict(zip(owners, below.values(), strict=True))
    elif not is_aligned:
        below = {}
    for column in below.keys() & set(owners):
        parts = tuple((role or "below", cell) for role, cell in below[column].parts)
        above.values[column] = above.values[column].joined(replace(below[column], parts=parts))
    above.end = row.end
    return True


def _place_in_order(row: Row, width: int) -> None:
    """Sheds what is plainly no cell: R's dot of significance, or the 1 of "variable 1"."""
    values = list(row.values.values())
    while len(values) > width and not values[-1].parts:
        values.pop()
    first = values[0].bare if len(values) == width + 1 and row.labels else None
    if first and first.is_whole and not re.match(r" \d{3}(?!\d)", first.line.text[first.end :]):  # Not 1 234,5
        row.labels = (*row.labels[:-1], f"{row.label} {first.text}".strip())
        del values[0]
    row.values, row.loose = (dict(enumerate(values)), []) if len(values) == width else ({}, values)


def _with_outer_labels(rows: list[Row]) -> list[Row]:
    """An outer label is printed once for all the rows that it is about: on the first of them, or in their middle."""
    if rows and len(rows[0].labels) == 1 and _model_and_term(rows[0].label)[0]:
        for row in rows:
            row.labels = _model_and_term(row.label)
    depth = min((len(row.labels) for row in rows), default=0)
    for level in range(depth - 1):
        outer = [row.labels[level] if row.label else "" for row in rows]
        filled = _carried_down(outer) if outer[0] or not any(outer) else _centred(outer, [row.label for row in rows])
        if not filled:
            return []
        for row, label in zip(rows, filled, strict=True):
            if row.label:
                row.labels = (*row.labels[:level], label, *row.labels[level + 1 :])
    for row in rows:
        row.labels = tuple(filter(None, row.labels))
    return rows


def _model_and_term(label: str) -> tuple[str, str]:
    found = re.fullmatch(r"((?:\w+ )?[A-Z]{3,5}) (.+)", label)
    is_both = found and names_a_model(found[1]) and not names_a_model(label) and found[2][0] not in "(-"
    return (found[1], found[2]) if found and is_both and not TESTS.get(label) else ("", label)


def _carried_down(labels: list[str]) -> list[str]:
    carried: list[str] = []
    for label in labels:
        carried.append(label or (carried[-1] if carried else ""))
    return carried


def _centred(outer: list[str], inner: list[str]) -> list[str]:
    """The groups begin where the first inner label comes again. Each must then have just one outer label."""
    if sum(map(bool, outer)) > len(outer) / 2:
        return outer
    starts = [position for position, label in enumerate(inner) if label == inner[0]]
    filled: list[str] = []
    for start, end in zip(starts, [*starts[1:], len(inner)], strict=True):
        names = [label for label in outer[start:end] if label]
        if len(names) != 1:
            return []
        filled += names * (end - start)
    return filled
