"""Reading and writing weights, by the file's ending."""

from spreplicate.files import PathLike, existing_file
from spreplicate.reference.decorators import public
from spreplicate.tables.reading import MAP_SUFFIXES
from spreplicate.weights.core import Weights
from spreplicate.weights.link_files import read_gal, read_gwt
from spreplicate.weights.matrix_file import read_matrix
from spreplicate.weights.polygons import contiguity_weights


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
) -> Weights:
    """Read weights from a file, in the format that its ending names.

    Parameters
    ----------
    path : str or Path
        A GAL or GWT file, a matrix as delimited text or a sheet, or a map.
    values : {"binary", "given", "inverse"} or None
        What to make of a GWT file's third column: ignore it, use it, or take 1 / d. None is enough if it is all
        ones or row-standardised.
    id : str or None
        A map's column of ids.
    contiguity : str
        For a map, a `kind` of `contiguity_weights`.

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
    file = existing_file(path)
    suffix = file.suffix.lower()
    if suffix == ".gal":
        return read_gal(file, style, encoding)
    if suffix == ".gwt":
        return read_gwt(file, style, encoding, values)
    if suffix in MAP_SUFFIXES:
        return contiguity_weights(file, contiguity, id=id, snap=snap, style=style)
    return read_matrix(file, style, encoding, decimal, sheet)
