"""p-values adjusted for the number of tests."""

import numpy as np

from spreplicate.arrays import FloatArray

CORRECTIONS = ("fdr", "holm", "bonferroni", "none")


def adjusted(pvalues: FloatArray, correction: str) -> FloatArray:
    """A NaN is no test, and is not counted."""
    tested = np.flatnonzero(~np.isnan(pvalues))
    order, result = tested[np.argsort(pvalues[tested], kind="stable")], pvalues.copy()
    rising, count = pvalues[order], len(order)
    if correction == "bonferroni":
        result[order] = count * rising
    elif correction == "holm":
        result[order] = np.maximum.accumulate((count - np.arange(count)) * rising)
    elif correction == "fdr":  # Benjamini and Hochberg (1995)
        result[order] = np.minimum.accumulate((count / np.arange(1, count + 1) * rising)[::-1])[::-1]
    return np.minimum(result, 1)
