"""A weights matrix in a delimited file or a sheet, with or without labels."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.document.escape import unguard_cell
from spreplicate.errors import WeightsError, listing, warn
from spreplicate.tables.cells import Cell, cell_text, read_grid, table_body
from spreplicate.tables.ids import locate
from spreplicate.tables.numbers import is_number, parse_columns
from spreplicate.weights.core import Weights


def read_matrix(file: Path, style: str, encoding: str | None, decimal: str | None, sheet: str | None) -> Weights:
    grid = table_body(read_grid(file, encoding=encoding, sheet=sheet))
    rows, lines = grid.rows, grid.lines
    height, width = len(rows), len(rows[0])
    if abs(height - width) > 1:
        raise WeightsError(f"{file.name}: a weights matrix is square, but this has {height} rows and {width} columns.")
    # The corner of a bare matrix is on its diagonal, so it is 0.
    labelled_twice = height == width and not is_number(rows[0][0])
    has_header, has_stub = labelled_twice or height > width, labelled_twice or width > height
    header = rows[0][has_stub:] if has_header else None
    rows, lines = rows[has_header:], lines[has_header:]
    stub = [row[0] for row in rows] if has_stub else None
    columns = list(zip(*(row[has_stub:] for row in rows), strict=True))
    parsed = parse_columns(columns, lines, file.name, grid.delimiter, decimal)
    for j, (cells, values) in enumerate(zip(columns, parsed, strict=True)):
        if values is None or np.isnan(values).any():
            row = next((i for i, cell in enumerate(cells) if not is_number(cell)), 0)
            raise WeightsError(
                f'{file.name}, line {lines[row]}, column {j + 1 + has_stub}: "{cells[row]}" is not a weight. '
                "Write 0 where two units are not neighbours, and use one decimal mark throughout."
            )
    matrix = np.array(parsed).T
    ids, matrix = _labelled(matrix, _labels(stub), _labels(header), file.name)
    weights = Weights.from_matrix(matrix, ids, style, source=file.name)
    return replace(weights, notes=_rounding_note(matrix, style, file.name))


def _labels(cells: list[Cell] | None) -> list[str] | None:
    return None if cells is None else [unguard_cell(cell_text(cell)) for cell in cells]


def _labelled(
    matrix: FloatArray, stub: list[str] | None, header: list[str] | None, name: str
) -> tuple[list[str] | None, FloatArray]:
    """The ids, and the matrix with its columns in the order of its rows."""
    if header is None or header == [f"V{j}" for j in range(1, len(header) + 1)]:  # R's names for unnamed columns
        return stub, matrix
    if stub is None:
        return header, matrix
    for candidate in (header, [re.sub(r"^X(?=\d)", "", label).replace(".", " ") for label in header]):
        if len(set(candidate)) == len(candidate) and ((order := locate(stub, pd.Index(candidate))[0]) >= 0).all():
            return stub, matrix[:, order]
    numbered = [[str(j + start) for j in range(len(stub))] for start in (0, 1)]
    if header in numbered or stub in numbered:
        return stub if header in numbered else header, matrix
    stray = sorted(set(header) ^ set(stub)) or header
    raise WeightsError(f"{name}: the labels of the rows and of the columns differ, or repeat: {listing(stray)}.")


def _rounding_note(matrix: FloatArray, style: str, name: str) -> tuple[str, ...]:
    counts = np.count_nonzero(matrix, axis=1)
    gaps = np.abs(matrix.sum(axis=1) - 1)[counts > 0]
    if not gaps.size or gaps.max() < 1e-6 or np.any(gaps > 0.0101 * counts[counts > 0]):
        return ()
    note = f"{name} looks row-standardised and then rounded: row sums miss 1 by up to {gaps.max():.2g}."
    if style in ("W", "B"):
        return (
            warn(f"{note} The rows were standardised again." if style == "W" else f"{note} Only its links are used."),
        )
    return (warn(f'{note} Style "W" restores the sums.'),)
