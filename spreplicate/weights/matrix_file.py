"""A weights matrix in a table, with or without labels."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.document.escape import unguard_cell
from spreplicate.errors import WeightsError, listing, warn
from spreplicate.tables.body import without_notes
from spreplicate.tables.grid import Cell, Grid, cell_text, filled
from spreplicate.tables.numbers import is_missing, is_number, parse_columns
from spreplicate.tables.spellings import positions_however_spelt
from spreplicate.weights.core import Weights
from spreplicate.weights.links import VALUES
from spreplicate.weights.matrix_frame import Frame, find_frame, fraction_or_cell

_ZEROS = ("", "-", "–", "—", ".")


def read_matrix(grid: Grid, style: str, values: str | None, decimal: str | None) -> Weights | None:
    """None if the table holds no square of numbers."""
    grid = _padded(without_notes(grid))
    if (frame := find_frame(grid.rows)) is None:
        return None
    inside = grid.take(range(frame.top, frame.top + frame.n))
    matrix, notes = _numbers(inside, frame, decimal)
    headers = [row[frame.left : frame.left + frame.n] for row in grid.rows[: frame.top]]
    stubs = [[row[j] for row in inside.rows] for j in range(frame.left)]
    ids, matrix = _labelled(matrix, _label_sets(stubs), _label_sets(headers), grid.name)
    if _label_sets(headers) and frame.left and is_number(corner := grid.rows[frame.top - 1][frame.left - 1]):
        notes.append(
            f"{grid.name}: the first row and column were taken as labels, with {cell_text(corner)} in the corner."
        )
    for side, has_sums in (("row", frame.has_sum_row), ("column", frame.has_sum_column)):
        if has_sums:
            notes.append(f"{grid.name}: the last {side} holds sums, and was left out.")
    if values in ("binary", "inverse"):
        linked = matrix != 0
        matrix[linked] = 1 if values == "binary" else 1 / matrix[linked]
        notes.append(f"The values in {grid.name} were {VALUES[values]}.")
    weights = Weights.from_matrix(matrix, ids, style, source=grid.name)
    return replace(weights, notes=tuple(map(warn, notes + _rounding_note(matrix, style, grid.name))))


def _padded(grid: Grid) -> Grid:
    """Rows of one length, without the empty columns at either side."""
    rows = [list(row) for row in grid.rows]
    longest = max(map(len, rows))
    if len(rows[0]) == longest - 1 > 1 and all(len(row) == longest and row[-1] != "" for row in rows[1:]):
        rows[0].insert(0, "")  # R's write.table leaves the row names without a heading.
    rows = [row + [""] * (longest - len(row)) for row in rows]
    used = [j for j in range(longest) if any(row[j] != "" for row in rows)]
    return replace(grid, rows=[row[used[0] : used[-1] + 1] for row in rows])


def _numbers(inside: Grid, frame: Frame, decimal: str | None) -> tuple[FloatArray, list[str]]:
    block = [row[frame.left : frame.left + frame.n] for row in inside.rows]
    columns = list(zip(*block, strict=True))
    parsed, _ = parse_columns(columns, inside, decimal)
    if any(values is None for values in parsed):
        parsed, _ = parse_columns([list(map(fraction_or_cell, cells)) for cells in columns], inside, decimal)

    def refusal(row: int, column: int) -> WeightsError:
        cell = cell_text(block[row][column])
        found = f'"{cell}" is not a weight' if cell else "this cell is blank, though others hold 0"
        return WeightsError(
            f"{inside.place(row)}, column {frame.left + column + 1}: {found}. "
            "Write 0 where two units are not neighbours, and use one decimal mark throughout."
        )

    for j, values in enumerate(parsed):
        if values is None:
            odd = (
                i for i, cell in enumerate(columns[j]) if not is_number(fraction_or_cell(cell)) and not is_missing(cell)
            )
            raise refusal(next(odd, 0), j)
    matrix = np.array(parsed).T
    blank, apart = np.isnan(matrix), ~np.eye(frame.n, dtype=bool)
    for row, column in np.argwhere(blank & apart):
        if block[row][column] not in _ZEROS:
            raise refusal(row, column)
    matrix[blank] = 0
    if not (blank & apart).any():
        return matrix, []
    upper = np.triu(apart)
    if frame.n > 2 and (blank[upper].all() or blank[upper.T].all()):
        return matrix + matrix.T, [f"{inside.name}: one half of the matrix is blank, and was filled from the other."]
    # Where zeros are typed, a blank whose mirror image is a link was more likely forgotten.
    if (forgotten := np.argwhere(blank & (matrix.T != 0))).size and ((matrix == 0) & ~blank & apart).any():
        raise refusal(*forgotten[0])
    return matrix, [f"{inside.name}: blank cells and dashes were read as 0."]


def _label_sets(margins: list[list[Cell]]) -> list[list[str]]:
    """The rows or columns that label every unit. A mere numbering comes last."""
    full = [cells for cells in margins if len(filled(cells)) == len(cells)]
    return sorted(([unguard_cell(cell_text(cell)) for cell in cells] for cells in full), key=_is_numbering)


def _is_numbering(labels: list[str]) -> bool:
    """1, 2, 3, or the names that programs give to unnamed columns: V1, v1, _0, m1 and the like."""
    prefix = re.sub(r"\d+$", "", labels[0])
    return any(labels == [f"{prefix}{first + j}" for j in range(len(labels))] for first in (0, 1))


def _labelled(
    matrix: FloatArray, stubs: list[list[str]], headers: list[list[str]], name: str
) -> tuple[list[str] | None, FloatArray]:
    """The ids, and the matrix with its columns in the order of its rows."""
    headers = [labels for labels in headers if not (_is_numbering(labels) and labels[0] in ("V1", "v1", "_0", "_1"))]
    if not headers or not stubs:
        return next(iter(stubs or headers), None), matrix
    for stub in stubs:
        for header in headers:
            if (order := _order(stub, header)) is not None:
                return next((own for own in (stubs[0], headers[0]) if _are_ids(own, stub, order)), stub), matrix[
                    :, order
                ]
    if _is_numbering(headers[-1]) or _is_numbering(stubs[-1]):
        return stubs[0] if _is_numbering(headers[0]) or not _is_numbering(stubs[0]) else headers[0], matrix
    stray = sorted(set(headers[0]) ^ set(stubs[0])) or headers[0]
    raise WeightsError(f"{name}: the labels of the rows and of the columns differ, or repeat: {listing(stray)}.")


def _are_ids(labels: list[str], matched: list[str], order: list[int]) -> bool:
    """Whether these labels serve better than the matched ones, being more than a numbering of the same units."""
    is_distinct = len(set(labels)) == len(labels)
    return _is_numbering(matched) and not _is_numbering(labels) and is_distinct and order == sorted(order)


def _order(stub: list[str], header: list[str]) -> list[int] | None:
    """For each row's label, the column that has it. R turns 3301 into X3301 in a header, and Stata into _3301."""
    for candidate in (header, [re.sub(r"^[X_](?=\d)", "", label).replace(".", " ") for label in header]):
        if len(set(candidate)) == len(candidate):
            labels, ids = pd.Index(stub), pd.Index(candidate)
            if ((order := positions_however_spelt(labels, ids)) >= 0).all():
                return list(order)
    return None


def _rounding_note(matrix: FloatArray, style: str, name: str) -> list[str]:
    counts = np.count_nonzero(matrix, axis=1)
    gaps = np.abs(matrix.sum(axis=1) - 1)[counts > 0]
    if not gaps.size or gaps.max() < 1e-6 or np.any(gaps > 0.0101 * counts[counts > 0]):
        return []
    note = f"{name} looks row-standardised and then rounded: row sums miss 1 by up to {gaps.max():.2g}."
    endings = {"W": "The rows were standardised again.", "B": "Only its links are used."}
    return [f"""{note} {endings.get(style, 'Style "W" restores the sums.')}"""]
