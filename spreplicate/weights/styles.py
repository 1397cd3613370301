"""The normalisations of a weights matrix, named as in spdep, and Stata's spectral one."""

import numpy as np

from spreplicate.arrays import FloatArray, Sparse, sparse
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


def normalise(matrix: Sparse, style: str) -> Sparse:
    """Rows without neighbours stay zero, and do not count among the n to which C and S sum. For Sn they do."""
    result = sparse.csr_array((matrix.data.copy(), matrix.indices, matrix.indptr), shape=matrix.shape)
    if style == "raw" or matrix.nnz == 0:
        return result
    counts = np.diff(matrix.indptr)

    def row_sums(values: FloatArray) -> FloatArray:
        """For each link, the sum of its row."""
        weighted = sparse.csr_array((values, matrix.indices, matrix.indptr), shape=matrix.shape)
        return np.repeat(np.asarray(weighted @ np.ones(len(counts))), counts)

    if style == "B":
        result.data[:] = 1
    elif style == "W":
        result.data /= row_sums(matrix.data)
    elif style == "spectral":
        result.data /= _spectral_radius(matrix)
    elif style == "minmax":
        result.data /= min(matrix.sum(axis=0).max(), matrix.sum(axis=1).max())
    else:
        if style in ("S", "Sn"):
            result.data /= np.sqrt(row_sums(matrix.data**2))
        result.data *= {"U": 1, "Sn": len(counts)}.get(style, np.count_nonzero(counts)) / result.data.sum()
    return result
