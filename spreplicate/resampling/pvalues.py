"""Bootstrap p-values for the upper tail. The lower tail is the same on negated statistics."""

import numpy as np

from spreplicate.arrays import FloatArray


def single(observed: float, first: FloatArray) -> float:
    return float(np.mean(first >= observed))


def fast_double(observed: float, first: FloatArray, second: FloatArray) -> float:
    """Davidson and MacKinnon: the share of first-level statistics above the second level's 1 - p* quantile.

    At p* = 0 that quantile is the largest second-level statistic; at p* = 1 it is minus infinity, which gives 1.
    """
    below = int(np.sum(first < observed))
    return float(np.mean(first > np.sort(second)[below - 1])) if below else 1.0


def double(observed: float, first: FloatArray, inner_pvalues: FloatArray) -> float:
    """Beran: the share of first-level samples whose own bootstrap p-value is at most p*."""
    return float(np.mean(inner_pvalues <= single(observed, first)))
