"""Finding a square matrix among the titles, labels, numbering and sums around it."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np

from spreplicate.tables.grid import Cell, cell_text, filled
from spreplicate.tables.numbers import is_missing, parse_number
from spreplicate.tables.totals import is_total

# At most this many rows stand above the matrix, and this many columns to its left.
_MOST_ABOVE, _MOST_LEFT = 6, 3
_FRACTION = re.compile(r"(\d{1,9}) ?/ ?([1-9]\d{0,8})")
_GLYPHS = {"½": "1/2", "⅓": "1/3", "¼": "1/4", "⅕": "1/5", "⅙": "1/6", "⅐": "1/7", "⅛": "1/8", "⅑": "1/9"}
_CODE = re.compile(r"\d+|\d\d(?:\.\d\d)+")


@dataclass(frozen=True)
class Frame:
    """The matrix has n rows from `top` and n columns from `left`."""

    top: int
    left: int
    n: int
    has_sum_row: bool
    has_sum_column: bool


def fraction_or_cell(cell: Cell) -> Cell:
    if isinstance(cell, str) and (found := _FRACTION.fullmatch(_GLYPHS.get(cell, cell))):
        return int(found[1]) / int(found[2])
    return cell


def _value(cell: Cell) -> float | None:
    """Enough to tell weights from labels. The decimal mark is settled later."""
    if is_missing(cell):
        return 0.0
    cell = fraction_or_cell(cell)
    return value if (value := parse_number(cell, ".")) is not None else parse_number(cell, ",")


def _values(cells: Sequence[Cell]) -> list[float]:
    return [np.nan if (value := _value(cell)) is None else value for cell in cells]


def _are_labels(cells: Sequence[Cell]) -> bool:
    """Words, or whole numbers or codes that differ from each other. A title or an empty margin counts too."""
    given = [cell for cell in cells if not is_missing(cell)]
    words = sum(_value(cell) is None for cell in given)
    if 2 * words >= len(given) or (len(given) == 1 and len(cells) > 2 and cells[0] == given[0]):
        return True
    codes = [cell_text(cell) for cell in given if _value(cell) is not None]
    is_full = len(given) >= len(cells) - _MOST_LEFT - 1
    are_links = set(codes) <= {"0", "1"} and codes != ["0", "1"]
    return (
        is_full
        and not are_links
        and all(map(_CODE.fullmatch, codes))
        and len(set(codes)) >= max(2, len(codes) - _MOST_LEFT)
    )


def _holds_sums(lines: Sequence[Sequence[Cell]], heading: Sequence[Cell]) -> bool:
    """Whether the last cell of each line is the sum of the others, or their number."""
    if any(map(is_total, heading)):
        return True
    values = np.array([_values(line) for line in lines[:50]])
    parts, last = values[:, :-1], values[:, -1]
    sums = (parts.sum(axis=1), np.count_nonzero(parts, axis=1))
    return bool(last.any()) and any(np.allclose(own, last, rtol=0.03, atol=0) for own in sums)


def _has_own_labels(block: Sequence[Sequence[Cell]]) -> bool:
    """Whether the block's first row and column are labels, though its corner could be a 0 on the diagonal."""
    header, stub = block[0][1:], [row[0] for row in block[1:]]
    if len(filled(header)) < len(header) or len(set(header)) < len(header) or len(set(stub)) < len(stub):
        return False
    if is_missing(block[0][0]):
        return len(header) > 1 and _are_labels(header)
    # Distances differ from each other too, but then so do the other rows'.
    inner = _values([cell for row in block[1:20] for cell in row[1:]])
    return len(header) > 2 and set(header) == set(stub) and _are_labels(header) and max(inner) <= 1


def find_frame(rows: Sequence[Sequence[Cell]]) -> Frame | None:
    """The largest square of numbers with 0 on its diagonal, or failing that the largest square of numbers."""
    height, width = len(rows), len(rows[0])
    above = next((i for i, row in enumerate(rows[:_MOST_ABOVE]) if not _are_labels(row)), min(_MOST_ABOVE, height))
    frames, has_total_row = [], any(map(is_total, rows[-1][:_MOST_LEFT]))
    for top, left, below, right in product(range(above + 1), range(_MOST_LEFT + 1), (0, 1), (0, 1)):
        n = height - top - below
        if n < 2 or n != width - left - right:
            continue
        inside = rows[top : top + n]
        block = [row[left : left + n] for row in inside]
        if not all(_are_labels([row[j] for row in inside]) for j in range(left)) or _has_own_labels(block):
            continue
        # Words all along its edge are labels. A single one is a slip, which reading the cells reports.
        if any(2 * np.isnan(_values(edge)).sum() >= n for edge in (block[0], [row[0] for row in block])):
            continue
        if _value(block[0][0]) is None and _are_labels(block[0][1:]):
            continue
        if (not right and any(is_total(row[-1]) for row in rows[:_MOST_ABOVE])) or (not below and has_total_row):
            continue
        if right and not _holds_sums([row[left:] for row in inside], [row[-1] for row in rows[:top]]):
            continue
        if below and not _holds_sums(list(zip(*rows[top:], strict=True))[left : left + n], rows[-1][:left]):
            continue
        has_diagonal = any(_values([block[i][i] for i in range(n)]))
        frames.append((has_diagonal, -n, Frame(top, left, n, bool(below), bool(right))))
    return min(frames, key=lambda found: found[:2])[2] if frames else None
