"""The normalisations of a weights matrix, named as in spdep."""

import numpy as np

from spreplicate.arrays import FloatArray, Sparse, sparse

STYLES = {
    "W": "row-standardised",
    "B": "binary",
    "C": "globally standardised",
    "U": "summing to one",
    "S": "variance-stabilising",
    "minmax": "minmax-normalised",
    "raw": "as given",
}


def normalise(matrix: Sparse, style: str) -> Sparse:
    """Rows without neighbours stay zero, and do not count among the n to which C and S sum."""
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
    elif style == "minmax":
        result.data /= min(matrix.sum(axis=0).max(), matrix.sum(axis=1).max())
    else:
        if style == "S":
            result.data /= np.sqrt(row_sums(matrix.data**2))
        result.data *= (1 if style == "U" else np.count_nonzero(counts)) / result.data.sum()
    return result
