"""Least squares, rank, and the spatial lag of stacked periods.

Dense algebra is NumPy's alone: SciPy has a BLAS of its own, and the two thread pools stall each other.
"""

from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray, Sparse

# A column is aliased when less than this share of its length lies outside the span of the earlier ones.
RANK_TOLERANCE = 1e-8
TALL, ROWS_AT_ONCE = 5000, 8192
# Weights that link this share of all pairs are quicker to apply as a dense matrix, to at least this many columns.
DENSE_SHARE, DENSE_COLUMNS = 0.5, 8


def units_first(values: FloatArray) -> FloatArray:
    """(periods, units, ...) -> (units, everything else), the shape on which an n x n operator acts."""
    return values.swapaxes(0, 1).reshape(values.shape[1], values.size // values.shape[1])


def periods_first(matrix: FloatArray, like: FloatArray) -> FloatArray:
    return matrix.reshape(like.shape[1], like.shape[0], *like.shape[2:]).swapaxes(0, 1)


def spatial_lag(weights: Sparse, values: FloatArray) -> FloatArray:
    """Apply I_T ⊗ W to a (periods, units, ...) array."""
    columns = units_first(values)
    is_dense = columns.shape[1] >= DENSE_COLUMNS and weights.nnz > DENSE_SHARE * weights.shape[0] * weights.shape[1]
    return periods_first((weights.toarray() if is_dense else weights) @ columns, values)


def row_blocks(count: int) -> list[slice]:
    """Products of tall, narrow matrices are several times quicker in blocks of rows that stay in the cache."""
    return [slice(first, first + ROWS_AT_ONCE) for first in range(0, count, ROWS_AT_ONCE)]


def column_lengths(columns: FloatArray) -> FloatArray:
    return np.asarray(np.sqrt(np.einsum("nk,nk->k", columns, columns)))


def side_by_side(*blocks: FloatArray) -> FloatArray:
    """np.column_stack, laid out by columns, which is much quicker to fill when they are tall."""
    return np.vstack([block.T for block in blocks]).T


def stacked(values: FloatArray) -> FloatArray:
    """(periods, units, columns) -> (observations, columns)."""
    return values.reshape(values.shape[0] * values.shape[1], values.shape[2])


def qr_triangles(matrices: FloatArray) -> FloatArray:
    """The R of a matrix, or of each in a stack."""
    return np.asarray(np.linalg.qr(matrices, mode="r"))


def triangular_factor(columns: FloatArray) -> FloatArray:
    """A square R with R'R = C'C: all that least squares needs of a tall C."""
    width = columns.shape[1]
    if len(columns) > TALL and width:
        # The cross-products are many times quicker to form, and lose only about their condition number times 1e-16.
        gram = np.sum([columns[rows].T @ columns[rows] for rows in row_blocks(len(columns))], axis=0)
        lengths = np.sqrt(np.diagonal(gram))
        if lengths.all() and np.linalg.eigvalsh(gram / np.outer(lengths, lengths))[0] > 1e-4:
            return np.linalg.cholesky(gram).T
    # Blocks that fit in the cache are several times faster than one tall factorisation.
    block = max(2048, 4 * width)
    while len(columns) > 2 * block:
        whole = len(columns) // block * block
        parts = qr_triangles(columns[:whole].reshape(whole // block, block, width))
        columns = np.concatenate([stacked(parts), columns[whole:]])
    factor = np.zeros((width, width))
    factor[: len(columns)] = qr_triangles(columns)
    return factor


def aliased_columns(columns: FloatArray, lengths: FloatArray | None = None) -> list[int]:
    """The columns that earlier ones span. `lengths` are the columns' norms before any demeaning."""
    factor = triangular_factor(columns)
    lengths = np.linalg.norm(factor, axis=0) if lengths is None else lengths
    kept, aliased = list(range(columns.shape[1])), []
    while (small := np.abs(np.diagonal(factor)) <= RANK_TOLERANCE * lengths[kept]).any():
        first = int(small.argmax())
        aliased.append(kept.pop(first))
        factor = triangular_factor(np.delete(factor, first, axis=1))
    return aliased


@dataclass(frozen=True)
class Regression:
    coefficients: FloatArray
    residuals: FloatArray
    inverse_gram: FloatArray


def regress(x: FloatArray, y: FloatArray) -> Regression:
    """Least squares of one or several responses on columns of full rank."""
    k = x.shape[1]
    factor = triangular_factor(side_by_side(x, y))
    inverse = np.linalg.inv(factor[:k, :k])
    coefficients = (inverse @ factor[:k, k:]).reshape(k, *y.shape[1:])
    return Regression(coefficients, y - x @ coefficients, inverse @ inverse.T)


def orthonormal_basis(x: FloatArray) -> FloatArray:
    return np.linalg.qr(x)[0]


def pseudo_inverse(columns: FloatArray) -> FloatArray:
    """Of a matrix, or of each in a stack. Its rank is judged on columns of one length, so their units do not matter."""
    lengths = np.linalg.norm(columns, axis=-2, keepdims=True)
    lengths = np.where(lengths > 0, lengths, 1)
    return np.asarray(np.linalg.pinv(columns / lengths) / np.swapaxes(lengths, -1, -2))


def solutions_of(rows: FloatArray, values: FloatArray) -> tuple[FloatArray, FloatArray]:
    """All b with rows @ b = values: one of them, and an orthonormal basis of the directions in which it may move.

    The rows must be independent, so no rank is judged here, and the length of a row does not matter.
    """
    basis, triangle = np.linalg.qr(rows.T, mode="complete")
    count = len(rows)
    lengths = np.linalg.norm(rows, axis=1)
    return basis[:, :count] @ np.linalg.solve((triangle[:count] / lengths).T, values / lengths), basis[:, count:]


def symmetric_inverse(matrix: FloatArray) -> FloatArray:
    """Invert on the scale of correlations, so that the variables' units do not matter."""
    scale = np.sqrt(np.abs(np.diagonal(matrix)))
    scale = np.outer(*2 * [np.where(scale > 0, scale, 1)])
    return np.linalg.inv(matrix / scale) / scale


def quadratic_form(vector: FloatArray, covariance: FloatArray) -> float:
    return float(vector @ symmetric_inverse(covariance) @ vector)
