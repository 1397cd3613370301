"""Reading weights, by the file's ending and then by its layout."""

import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pandas as pd

from spreplicate.errors import WeightsError, check_choice, listing, warn
from spreplicate.files import PathLike, existing_file
from spreplicate.reference.decorators import public
from spreplicate.tables.cells import read_grid
from spreplicate.tables.grid import Cell, Grid
from spreplicate.tables.maps import MAP_SUFFIXES
from spreplicate.tables.typed import TYPED_SUFFIXES, read_typed
from spreplicate.weights.core import Weights
from spreplicate.weights.link_files import read_gal, read_gwt, read_swm
from spreplicate.weights.link_tables import read_neighbours, read_pairs
from spreplicate.weights.links import ORDERS, VALUES
from spreplicate.weights.matrix_file import read_matrix
from spreplicate.weights.polygons import contiguity_weights
from spreplicate.weights.styles import normalise

LINK_SUFFIXES = (".gal", ".gwt", ".kwt", ".swm")
# If no more than this share of the links go one way, they were probably meant to go both.
_FEW_ONE_WAY = 0.1


@public
def read_weights(
    path: PathLike,
    style: str = "W",
    *,
    values: str | None = None,
    id: str | None = None,
    contiguity: str = "queen",
    snap: float | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    order: str | None = None,
) -> Weights:
    """Read weights from a file.

    Parameters
    ----------
    path : str or Path
        A GAL, GWT, KWT or SWM file; a map; or a table that holds a matrix, pairs of ids, or each unit's neighbours.
    values : {"binary", "given", "inverse"} or None
        What to make of the links' values: ignore them, use them, or take 1 / d. Only a list of links needs it, if its
        values are neither all ones, nor row-standardised, nor called weights.
    id : str or None
        A map's column of ids.
    contiguity : str
        For a map, a `kind` of `contiguity_weights`.
    order : {"number", "file"} or None
        Where a list of links numbers its units 1 to n out of order: put them by number, as spdep does, or keep the
        file's order, as GeoDa means it. None is "number", except in files that `Weights.write` made. It matters only
        when rows meet the weights by position.

    Returns
    -------
    Weights

    Notes
    -----
    In R: ``spdep::read.gal``, ``read.gwt2nb`` and ``mat2listw``.

    Examples
    --------
    >>> sp.grid_weights(3, 3).write("grid.gal")
    >>> sp.read_weights("grid.gal", style="B").links
    40
    """
    check_choice("values", values, (None, *VALUES))
    check_choice("order", order, (None, *ORDERS))
    file = existing_file(path)
    suffix = file.suffix.lower()
    if suffix in MAP_SUFFIXES:
        return contiguity_weights(file, contiguity, id=id, snap=snap, style=style)
    if suffix == ".gal":
        weights = read_gal(file, style, encoding, order)
    elif suffix in (".gwt", ".kwt"):
        weights = read_gwt(file, style, encoding, values, order)
    elif suffix == ".swm":
        weights = read_swm(file, style, values, order)
    else:
        grid = (
            _typed_grid(file, encoding) if suffix in TYPED_SUFFIXES else read_grid(file, encoding=encoding, sheet=sheet)
        )
        weights = _from_table(grid, style, values, order or "number", decimal)
    return replace(weights, notes=(*weights.notes, *_one_way_note(weights)))


def _typed_grid(file: Path, encoding: str | None) -> Grid:
    table = read_typed(file, encoding).dropna(axis="columns", how="all")
    if table.empty:
        raise WeightsError(f"{file.name}: the table has no rows.")

    def cell(value: object) -> Cell:
        return "" if pd.isna(value) else float(value) if isinstance(value, int | float) else str(value)

    # Names cannot be numbers in these formats, so v1, m1 or col1 merely counts the columns.
    names: list[Cell] = [str(name) for name in table.columns]
    if len(table) <= len(names) and re.fullmatch(rf"\D+({len(table)}|{len(table) - 1})", str(names[-1])):
        names[-len(table) :] = [f"V{j + 1}" for j in range(len(table))]
    rows = [names, *([cell(value) for value in row] for row in table.astype(object).to_numpy().tolist())]
    return Grid(file.name, rows, list(range(len(rows))))


def _from_table(grid: Grid, style: str, values: str | None, order: str, decimal: str | None) -> Weights:
    refusal = None
    try:
        weights = read_matrix(grid, style, values, decimal)
    except WeightsError as error:
        # A short list of links can be square by chance, but then it has no zeros.
        if any(cell in ("0", 0) for row in grid.rows for cell in row):
            raise
        weights, refusal = None, error
    try:
        weights = weights or read_pairs(grid, style, values, order, decimal) or read_neighbours(grid, style, order)
    except WeightsError as error:
        refusal = refusal or error
    if weights is not None:
        return weights
    others = f" Its other sheets are {listing(grid.other_sheets)}; --weights-sheet, or sheet=, picks one."
    raise refusal or WeightsError(
        f"{grid.name} has {len(grid.rows)} rows and {max(map(len, grid.rows))} columns, and holds neither a square "
        "matrix, nor pairs of ids, nor each unit's neighbours." + others * bool(grid.other_sheets)
    )


def _one_way_note(weights: Weights) -> list[str]:
    """Contiguity typed by hand should be symmetric. Nearest neighbours and weights that vary need not be."""
    counts, pattern = weights.cardinalities, normalise(weights.sparse, "B")
    unreturned = (pattern - pattern.T).tocoo()
    one_way = unreturned.data > 0
    if not 0 < one_way.sum() <= max(1, _FEW_ONE_WAY * weights.links) or np.ptp(counts) == 0:
        return []
    if not np.allclose(normalise(weights.sparse, "W").data * np.repeat(counts, counts), 1, atol=0.02):
        return []
    ends = zip(weights.index[unreturned.row[one_way]], weights.index[unreturned.col[one_way]], strict=True)
    note = (
        f"{weights.source} is symmetric but for {one_way.sum()} of its {weights.links} links, which go one way only: "
        f"{listing((f'{origin} to {target}' for origin, target in ends), 5)}. They were kept so; look for a lost 1."
    )
    return [warn(note)]
