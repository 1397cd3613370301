"""The distribution of a unit's local statistic when its own value stays, and the others are dealt out at random.

Every such statistic is Σ_j w_ij Σ_f c_if v_jf: the spatial lag of a few columns v, mixed by the unit's own c.
"""

from typing import NamedTuple

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, Sparse

# Units in a block share their draws, so that one matrix product serves them all. Small blocks keep the units' Monte
# Carlo errors nearly independent, and the product in the cache.
BLOCK, FEWEST_BLOCKS = 128, 50
MOST_CELLS = 4_000_000


class Draws(NamedTuple):
    mean: FloatArray
    variance: FloatArray
    # How many draws were at least, and at most, the observed value
    above: IntArray
    below: IntArray


def observed(matrix: Sparse, columns: FloatArray, mix: FloatArray) -> FloatArray:
    return np.asarray(np.sum(mix * (matrix @ columns), axis=1))


def row_sums_and_squares(matrix: Sparse) -> tuple[FloatArray, FloatArray]:
    return np.asarray(matrix.sum(axis=1)), np.asarray(matrix.multiply(matrix).sum(axis=1))


def conditional_moments(matrix: Sparse, columns: FloatArray, mix: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Those of a weighted sum of draws without replacement from the n - 1 other units."""
    others, centre = len(columns) - 1, columns.mean(axis=0)
    centred = columns - centre
    own = np.sum(mix * centred, axis=1)
    spread = (np.einsum("if,fg,ig->i", mix, centred.T @ centred, mix) - own**2) / others - (own / others) ** 2
    sums, squares = row_sums_and_squares(matrix)
    unevenness = others * squares - sums**2
    # For a unit that neighbours all others alike this is 0, and its rounding error would pass for a variance.
    unevenness[unevenness < 1e-12 * sums**2] = 0
    return sums * (mix @ centre - own / others), spread * unevenness / (others - 1)


def conditional_draws(matrix: Sparse, columns: FloatArray, mix: FloatArray, reps: int, seed: int | None) -> Draws:
    n, counts, generator = len(columns), np.diff(matrix.indptr), np.random.default_rng(seed)
    actual, (mean, variance) = observed(matrix, columns, mix), np.zeros((2, n))
    above, below = np.zeros((2, n), dtype=np.intp)
    # A draw of the unit's real neighbours must count as a tie, whatever the order of the sum.
    slack = 1e-12 * abs(matrix).sum(axis=1) * (np.abs(mix) @ np.abs(columns).max(axis=0))
    by_count, size = np.argsort(counts, kind="stable"), max(1, min(BLOCK, n // FEWEST_BLOCKS, MOST_CELLS // reps))
    for units in np.split(by_count, np.arange(size, n, size)):
        width = int(counts[units].max())
        picks = _distinct_rows(generator, n, reps, width + 1)
        gaps = _lags_of_picks(matrix[units], units, picks, columns, mix[units]) - actual[units, None]
        above[units] = np.count_nonzero(gaps >= -slack[units, None], axis=1)
        below[units] = np.count_nonzero(gaps <= slack[units, None], axis=1)
        shift = gaps.mean(axis=1)
        mean[units] = actual[units] + shift
        variance[units] = (np.einsum("ir,ir->i", gaps, gaps) - reps * shift**2) / (reps - 1)
    return Draws(mean, variance, above, below)


def _distinct_rows(generator: np.random.Generator, n: int, reps: int, width: int) -> IntArray:
    """Rows of different units. Where a repeat is likely, whole permutations are cheaper than drawing again."""
    if width**2 > n:
        if n * reps > MOST_CELLS:
            return np.array([generator.choice(n, width, replace=False) for _ in range(reps)])
        return generator.permuted(np.tile(np.arange(n), (reps, 1)), axis=1)[:, :width]
    picks, pending = np.zeros((reps, width), dtype=np.intp), np.arange(reps)
    while len(pending):
        picks[pending] = generator.integers(0, n, (len(pending), width))
        pending = pending[(np.diff(np.sort(picks[pending], axis=1), axis=1) == 0).any(axis=1)]
    return picks


def _lags_of_picks(rows: Sparse, units: IntArray, picks: IntArray, columns: FloatArray, mix: FloatArray) -> FloatArray:
    """A (units, reps) array. A unit that is picked as its own neighbour takes the spare last pick in that place."""
    width, counts = picks.shape[1] - 1, np.diff(rows.indptr)
    weights = np.zeros((len(units), width))
    weights[np.arange(width) < counts[:, None]] = rows.data
    mixed = (weights[:, :, None] * mix[:, None, :]).reshape(len(units), -1)
    lags = mixed @ columns[picks[:, :-1]].reshape(len(picks), -1).T
    order = np.argsort(units)
    rep, slot = np.nonzero(np.isin(picks[:, :-1], units))
    own = order[np.searchsorted(units, picks[rep, slot], sorter=order)]
    swap = np.sum(mix[own] * (columns[picks[rep, -1]] - columns[units[own]]), axis=1)
    lags[own, rep] += weights[own, slot] * swap
    return np.asarray(lags)
