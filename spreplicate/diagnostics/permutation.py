"""Tests whose null distribution comes from known moments, or from permuting the units."""

from collections.abc import Callable

import numpy as np

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.design.layout import Layout
from spreplicate.errors import EstimationError, check_count
from spreplicate.results.hypothesis import TestResult, normal_pvalue

BATCH_CELLS = 2_000_000


def permuted(statistic: Callable[[IntArray], FloatArray], n: int, reps: int, seed: int | None) -> FloatArray:
    """`statistic` takes an array whose columns are orders of the n units, and gives a value for each column."""
    check_count("reps", reps, 2)
    generator, batch = np.random.default_rng(seed), max(1, BATCH_CELLS // n)
    copies = (np.tile(np.arange(n), (min(batch, reps - done), 1)) for done in range(0, reps, batch))
    return np.concatenate([statistic(generator.permuted(rows, axis=1).T) for rows in copies])


def from_moments(
    name: str, statistic: float, moments: tuple[float, float], alternative: str, layout: Layout, sign: int = 1
) -> TestResult:
    """`sign` is -1 for a statistic that falls as neighbours grow more alike."""
    mean, variance = moments
    if not variance > 1e-11 * mean**2:
        subject = name.partition(" under")[0].removesuffix(" of residuals")
        raise EstimationError(f"{subject} cannot vary under these weights, as when every unit neighbours every other.")
    z = sign * (statistic - mean) / float(np.sqrt(variance))
    notes = (f"Alternative: {alternative}. Rows were matched {layout.matching}.",)
    details = {"expectation": float(mean), "variance": float(variance), "z": z}
    return TestResult(name, float(statistic), None, normal_pvalue(z, alternative), details, notes)


def from_draws(
    name: str, statistic: float, draws: FloatArray, alternative: str, layout: Layout, sign: int = 1
) -> TestResult:
    test = from_moments(name, statistic, (draws.mean(), draws.var(ddof=1)), alternative, layout, sign)
    return TestResult(
        name, test.statistic, None, share_beyond(sign * statistic, sign * draws, alternative), test.details, test.notes
    )


def share_beyond(statistic: float, draws: FloatArray, alternative: str) -> float:
    """The sample counts as one of the draws, so the p-value is never 0."""
    slack = 1e-12 * np.abs(draws).max()
    upper, lower = ((1 + np.sum(side * (draws - statistic) >= -slack)) / (len(draws) + 1) for side in (1, -1))
    return float({"greater": upper, "less": lower, "two-sided": min(1, 2 * min(upper, lower))}[alternative])
