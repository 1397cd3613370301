"""Reading and writing weights, by the file's ending."""

from pathlib import Path

import numpy as np

from spreplicate.data.tables import MAP_SUFFIXES
from spreplicate.errors import WeightsError, warn
from spreplicate.files import PathLike, existing_file, write_whole
from spreplicate.weights.core import Weights
from spreplicate.weights.link_files import gal_text, gwt_text, read_gal, read_gwt
from spreplicate.weights.matrix_file import matrix_text, read_matrix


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
) -> Weights:
    """Read a GAL or GWT file, a matrix (CSV or a sheet), or a map.

    `values` says what a GWT file's third column is: "binary", "given" or "inverse".
    `id`, `contiguity` and `snap` apply to a map; `decimal` and `sheet` to a matrix.
    """
    file = existing_file(path)
    suffix = file.suffix.lower()
    if suffix == ".gal":
        return read_gal(file, style, encoding)
    if suffix == ".gwt":
        return read_gwt(file, style, encoding, values)
    if suffix in MAP_SUFFIXES:
        from spreplicate.weights.polygons import contiguity_weights

        return contiguity_weights(file, contiguity, id=id, snap=snap, style=style)
    return read_matrix(file, style, encoding, decimal, sheet)


def write_weights(weights: Weights, path: PathLike) -> None:
    writers = {".gal": gal_text, ".gwt": gwt_text, ".csv": matrix_text}
    suffix = Path(path).suffix.lower()
    if suffix not in writers:
        raise WeightsError(f"{path}: weights are written as .gal, .gwt or .csv.")
    shares = weights.with_style("W").sparse.data * np.repeat(weights.cardinalities, weights.cardinalities)
    if suffix == ".gal" and not np.allclose(shares, 1):
        warn(f"{path}: a GAL file holds links only, and these links have unequal weights. A .gwt file keeps them.")
    write_whole(path, writers[suffix](weights))
