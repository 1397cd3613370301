"""The normalisations of a weights matrix, named as in spdep, and Stata's spectral one."""

import copy

import numpy as np

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.errors import WeightsError
from spreplicate.numerics.method import Algebra

STYLES = {
    "W": "row-standardised",
    "B": "binary",
    "C": "globally standardised",
    "U": "summing to one",
    "S": "variance-stabilising",
    "Sn": "variance-stabilising, counting islands",
    "minmax": "minmax-normalised",
    "spectral": "spectrally normalised",
    "raw": "as given",
}


def _spectral_radius(matrix: Sparse) -> float:
    if not (radius := 1 / Algebra(matrix).jacobian().end(+1)):
        raise WeightsError(
            'No chain of links returns to its start, so every eigenvalue is 0. Use another style than "spectral".'
        )
    return radius


def _row_sums(matrix: Sparse) -> FloatArray:
    """For each link, the sum of its row."""
    return np.repeat(np.asarray(matrix @ np.ones(matrix.shape[1])), np.diff(matrix.indptr))


def _with_values(matrix: Sparse, values: FloatArray) -> Sparse:
    """The same links. A shallow copy skips SciPy's checks of them."""
    result = copy.copy(matrix)
    result.data = np.asarray(values)
    return result


def _values_in_style(matrix: Sparse, style: str) -> FloatArray:
    given: FloatArray = matrix.data
    if style == "raw" or matrix.nnz == 0:
        return given.copy()
    if style == "B":
        return np.ones(len(given))
    if style == "W":
        sums = _row_sums(matrix)
        return np.divide(given, sums, out=sums)
    if style == "spectral":
        return given / _spectral_radius(matrix)
    if style == "minmax":
        return given / float(min(matrix.sum(axis=0).max(), matrix.sum(axis=1).max()))
    if style in ("S", "Sn"):
        given = given / np.sqrt(_row_sums(_with_values(matrix, given**2)))
    counts = np.diff(matrix.indptr)
    return given * float({"U": 1, "Sn": len(counts)}.get(style, np.count_nonzero(counts)) / given.sum())


def normalise(matrix: Sparse, style: str) -> Sparse:
    """Rows without neighbours stay zero, and do not count among the n to which C and S sum. For Sn they do."""
    return _with_values(matrix, _values_in_style(matrix, style))
