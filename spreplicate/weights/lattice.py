"""Contiguity on a regular grid."""

from collections.abc import Hashable, Iterable

import numpy as np

from spreplicate.errors import WeightsError, check_choice, check_count
from spreplicate.reference.decorators import public
from spreplicate.weights.core import MAX_LINKS, MAX_UNITS, Weights

# Steps in (row, column); each is taken in both directions.
_STEPS = {
    "rook": [(0, 1), (1, 0)],
    "bishop": [(1, 1), (1, -1)],
    "queen": [(0, 1), (1, 0), (1, 1), (1, -1)],
    "linear": [(0, 1)],
    "double_linear": [(0, 1), (0, 2)],
    "double_rook": [(0, 1), (0, 2), (1, 0), (2, 0)],
}
CONTIGUITIES = tuple(_STEPS)


@public
def grid_weights(
    rows: int,
    columns: int,
    kind: str = "queen",
    *,
    torus: bool = False,
    ids: Iterable[Hashable] | None = None,
    style: str = "W",
) -> Weights:
    """Contiguity on a regular grid, whose cells are numbered row by row.

    Parameters
    ----------
    rows : int
        The grid's height.
    columns : int
        Its width.
    kind : {"queen", "rook", "bishop", "linear", "double_linear", "double_rook"}
        Sides and corners; sides; corners; left and right; two cells along the row; or two along the row and the
        column.
    torus : bool
        Join opposite edges.

    Returns
    -------
    Weights

    Notes
    -----
    In R: ``spdep::cell2nb``.

    References
    ----------
    Anselin (1988), Spatial Econometrics: Methods and Models.

    Examples
    --------
    >>> sp.grid_weights(3, 3, "rook").neighbours[5]
    [2, 4, 6, 8]
    """
    check_choice("kind", kind, CONTIGUITIES)
    check_count("rows", rows)
    check_count("columns", columns)
    if (links := 2 * len(_STEPS[kind]) * rows * columns) > MAX_LINKS:
        raise WeightsError(f"A {rows} x {columns} grid has about {links:,} links, over the limit of {MAX_LINKS:,}.")
    if rows * columns > MAX_UNITS:
        raise WeightsError(f"A {rows} x {columns} grid is over the limit of {MAX_UNITS:,} units.")
    cells = np.arange(rows * columns)
    row, column = np.divmod(cells, columns)
    origin, target = [], []
    for down, across in (step for half in _STEPS[kind] for step in (half, (-half[0], -half[1]))):
        to_row, to_column = row + down, column + across
        other = to_row % rows * columns + to_column % columns
        inside = torus | ((to_row >= 0) & (to_row < rows) & (to_column >= 0) & (to_column < columns))
        origin.append(cells[keep := inside & (other != cells)])
        target.append(other[keep])
    source = f"{kind} contiguity on a {rows} x {columns} grid"
    return Weights.from_links(np.concatenate(origin), np.concatenate(target), None, len(cells), ids, style, source)
