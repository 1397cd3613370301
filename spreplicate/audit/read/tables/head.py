"""The heading rows of a table: which of their labels stands over each column of numbers."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace

from spreplicate.audit.read.tables.values import PrintedRow
from spreplicate.audit.read.vocabulary import (
    IMPACTS,
    STATISTICS,
    TERMS,
    TESTS,
    WARNINGS,
    WORDS,
    column_named,
    estimators_mentioned,
    is_bare,
    key,
)
from spreplicate.audit.source import document

# No heading of one column has more words than this.
MAX_WORDS = 5
_NUMBER = r"\(?(?:\d{1,2}|[IVX]{1,4})\)?"


@dataclass
class Head:
    # For each heading row from the top, the label of each column. It is empty where the row has none for it.
    levels: list[list[str]] = field(default_factory=list)
    # The text above the rows' labels, and a last line that heads the first rows and not the columns
    stub: str = ""
    section: str = ""
    responses: list[str] = field(default_factory=list)
    is_numbered: bool = False
    # Whether it names another count of columns than the body has
    is_at_odds: bool = False


def is_numbered_model(title: str) -> bool:
    """Such as "(1)", "[II]" or "Model 3"."""
    word, _, number = title.rpartition(" ")
    if word:
        return WORDS.get(word) == "model" and bool(re.fullmatch(_NUMBER, number))
    return bool(re.fullmatch(r"[(\[](?:\d{1,2}|[IVX]{1,4})[)\]]|(?i:model)\d{1,2}", title))


def names_a_model(title: str) -> bool:
    return is_numbered_model(title) or (len(estimators_mentioned(title)) == 1 and is_bare(title))


def is_known(label: str) -> bool:
    vocabularies = IMPACTS, STATISTICS, TESTS, TERMS
    return bool(column_named(label) or any(own.get(label) for own in vocabularies) or names_a_model(label))


def phrases_of(text: str) -> list[str]:
    """The longest known labels, from left to right. Each unknown word stands alone."""
    words, phrases, at = [word for word in text.split() if word != "|"], [], 0
    while at < len(words):
        counts = range(min(MAX_WORDS, len(words) - at), 1, -1)
        count = next((count for count in counts if is_known(" ".join(words[at : at + count]))), 1)
        phrases.append(" ".join(words[at : at + count]))
        at += count
    return phrases


def parts_in(text: str) -> tuple[str, list[str]]:
    """A program's heading line: the words before its first known heading, and then the part of each column."""
    phrases = phrases_of(text)
    first = next((position for position, phrase in enumerate(phrases) if column_named(phrase) == "coef"), len(phrases))
    parts = []
    for part in map(column_named, phrases[first:]):
        parts += {"interval": ["ci_low", "ci_high"], "other_interval": ["?", "?"]}.get(part or "", [part or "?"])
    return " ".join(phrases[:first]), parts


def labels_of(row: PrintedRow) -> list[str]:
    """A row's labels in order. One cell may hold several, where only a space parted them."""
    labels: list[str] = []
    for cell, _ in row.cells:
        for text in [part.text for part in cell.parts] if _is_undivided(row) else [cell.text]:
            phrases = [text] if len(text) > 300 or is_known(text) else phrases_of(text)
            known = sum(map(is_known, phrases))
            is_whole_row = len(row.cells) == len(cell.parts) == 1 and known > 0
            labels += phrases if known == len(phrases) or (known > 1 and not labels) or is_whole_row else [text]
    return labels


def _is_undivided(row: PrintedRow) -> bool:
    cell = row.cells[0][0]
    return len(row.cells) == 1 and len({part.line for part in cell.parts}) == 1


def is_a_heading(row: PrintedRow) -> bool:
    """Whether a row without data heads columns anew, and is not a section or a row such as "Yes  Yes  No"."""
    if ": " in row.text or any(
        re.search(r"^-?\d*[.,]\d+ ", cell.text) for cell, _ in row.cells[1:3] if "%" not in cell.text
    ):
        return False
    labels = labels_of(row)
    known = sum(bool(column_named(label) or names_a_model(label) or STATISTICS.get(label)) for label in labels[1:])
    if len(labels) == 1:  # R prints the last column of a wide table below the others.
        return column_named(labels[0]) in ("se", "t", "z", "p") and len(labels[0]) > 2
    if len(row.cells) == 1:
        return known > 0 and sum(map(is_known, labels)) > max(1, len(labels) / 2)
    return row.is_numbering or known > 0 or len(set(labels[1:])) > 2


def head_of(rows: Sequence[PrintedRow], columns: Sequence[int], is_aligned: bool, words_after: int = 0) -> Head:
    """`columns` are the table's columns that hold numbers, and `words_after` counts the columns of words after them."""
    head = Head()
    for position in range(len(rows) - 1, -1, -1):
        row = rows[position]
        response = re.fullmatch(r"([^:]+): ?(.*)", row.cells[-1][0].text)
        if response and WORDS.get(response[1]) == "response":
            _take_responses(head, response[2], rows[position + 1 : position + 2])
            break
        is_left = len(row.cells) == 1 and (not is_aligned or row.cells[0][0].column < columns[0])
        if row.is_numbering:
            head.is_numbered = True
        elif level := _level(row, columns, is_aligned, words_after, head):
            head.levels.insert(0, level)
            head.stub = f"{_stub(row, level)} {head.stub}".strip()
        elif is_a_heading(row):
            head.is_at_odds |= not head.levels
        elif is_left and not head.levels and not head.is_numbered:
            head.section = head.section or row.text
    head.levels = _with_wrapped_labels(head.levels)
    head.is_numbered |= any(all(map(is_numbered_model, level)) for level in head.levels)
    return head


def _take_responses(head: Head, beside: str, below: Sequence[PrintedRow]) -> None:
    """The response stands beside the words, or below them: once above all the columns, or above each."""
    names = [beside] if beside else [cell.text for row in below for cell, _ in row.cells]
    if (
        not beside
        and len(names) == 1
        and head.levels
        and set(head.levels[0]) <= {"", *names}
        and len(head.levels[0]) > 1
    ):
        del head.levels[0]
    head.responses = [name for name in names if beside or re.fullmatch(r"[^\W\d]\S*", name)]


def _stub(row: PrintedRow, level: list[str]) -> str:
    return row.text.partition(next(filter(None, level)))[0].strip()


def _level(row: PrintedRow, columns: Sequence[int], is_aligned: bool, words_after: int, head: Head) -> list[str]:
    below = head.levels[0] if head.levels else []
    over = [[cell for cell, _ in row.cells if _covers(cell, column)] for column in columns] if is_aligned else []
    if len(row.cells) == 1 and (row.cells[0][0].column < columns[0] or row.text.endswith(":")):
        over = [[] for _ in over]  # A title or a section, which may be long enough to reach the numbers
    placed = [cells[0].text if cells else "" for cells in over]
    if over and len({cell for cells in over for cell in cells}) == len(columns):
        return placed
    if any(upper and column_named(f"{upper} {lower}") for upper, lower in zip(placed, below, strict=False) if lower):
        return placed
    if is_aligned and len(row.cells) > 1:  # Where a label stands is surer than its place in the order.
        row = replace(row, cells=tuple(pair for pair in row.cells if not _is_a_stub(pair[0], columns[0])) or row.cells)
    labels = labels_of(row)
    if in_order := _in_order(labels, len(columns), words_after, _is_one_run_of_words(row)):
        return in_order
    starts = [position for position, label in enumerate(below) if label and label == below[0]]
    is_spread = is_aligned and (all(placed) or len(starts) == len(columns))
    if starts and not is_spread and (titles := _titles(row, labels, len(starts))):
        return [titles[sum(start <= position for start in starts) - 1] for position in range(len(columns))]
    return placed if any(placed) and not (len(row.cells) == 1 < len(labels) and is_a_heading(row)) else []


def _is_a_stub(cell: document.Cell, first_column: int) -> bool:
    is_left = cell.column + cell.column_span <= first_column
    return is_left and column_named(cell.text) != "coef" and not names_a_model(cell.text)


def _covers(cell: document.Cell, column: int) -> bool:
    return cell.column <= column < cell.column + cell.column_span


def _is_one_run_of_words(row: PrintedRow) -> bool:
    return len(row.cells) == len(row.cells[0][0].parts) == 1


def _in_order(labels: list[str], count: int, words_after: int, must_be_known: bool) -> list[str]:
    """The last `count` labels, if those before them can only be the heading of the rows' labels."""
    labels = [label for label in labels if key(label)]
    while labels and (column_named(labels[-1]) == "remark" or (words_after and not is_known(labels[-1]))):
        labels, words_after = labels[:-1], max(words_after - 1, 0)
    if len(labels) > count and key(labels[-1]) == "sig" and column_named(labels[-2]) == "p":  # A column of stars
        labels = labels[:-1]
    for options in (_with_both_ends(labels), labels):
        stub, chosen = options[:-count], options[-count:]
        known = [label for label in stub if is_known(label) and column_named(label) != "parameter"]
        has_estimates = any(column_named(label) in ("coef", "statistic") or names_a_model(label) for label in chosen)
        if len(chosen) < count or WORDS.get(chosen[0]) in ("variable", "model"):
            continue
        if known and (known != stub[:1] or names_a_model(known[0]) or not has_estimates):
            continue
        if stub and WARNINGS.get(stub[-1]) == "qualifier":
            continue
        if not must_be_known or (is_known(chosen[0]) and sum(map(is_known, chosen)) >= min(count, 2)):
            return chosen
    return []


def _with_both_ends(labels: list[str]) -> list[str]:
    """One heading may stand over both ends of an interval."""
    return [own for label in labels for own in [label] * (2 if "interval" in (column_named(label) or "") else 1)]


def _titles(row: PrintedRow, labels: list[str], count: int) -> list[str]:
    """One title for each group of columns that the row below repeats."""
    if count == 1:
        is_title = (
            len(row.cells) == 1 and not row.text.endswith(":") and (names_a_model(row.text) or IMPACTS.get(row.text))
        )
        return [row.text] if is_title else []
    return _in_order(labels, count, 0, _is_one_run_of_words(row))


def _with_wrapped_labels(levels: list[list[str]]) -> list[list[str]]:
    """A label may run on in the next row: "Std." above "Error", or where the other columns have nothing."""
    joined: list[list[str]] = []
    for level in levels:
        above = joined[-1] if joined else [""] * len(level)
        runs_on = all(above) and not all(level) and not any(map(column_named, level))
        level = list(level)
        for position, (upper, lower) in enumerate(zip(above, level, strict=True)):
            both = f"{upper} {lower}"
            is_one = column_named(both) or STATISTICS.get(both) or TESTS.get(both) or IMPACTS.get(both)
            if upper and lower and runs_on:
                above[position], level[position] = both, ""
            elif upper and lower and is_one:
                above[position], level[position] = "", both
        joined.append(level)
    return [level for level in joined if any(level)]
