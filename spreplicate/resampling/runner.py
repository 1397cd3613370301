"""Running replicates in batches, on any number of workers, with the same draws."""

import sys
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.errors import OptionError, check_count
from spreplicate.resampling.schemes import Scheme

# A batch holds at most this many numbers in each of its arrays, which bounds memory and suits the cache.
BATCH_CELLS = 100_000
MOST_IN_BATCH = 250
# A double bootstrap of 9,999 by 999 takes this many.
MOST_SAMPLES = 10_000_000


@dataclass(frozen=True)
class Batch:
    """Some replicates, with their own stream of random numbers or the caller's indices."""

    size: int
    seed: np.random.SeedSequence
    given: IntArray | None

    def picks(self, scheme: Scheme, n: int, level: int) -> IntArray:
        """Level 0 is the first-level sample; each later level is one second-level sample."""
        if self.given is not None:
            return self.given[:, level]
        stream = np.random.SeedSequence(self.seed.entropy, spawn_key=(*self.seed.spawn_key, level))
        return scheme.picks(np.random.default_rng(stream), self.size, n)


def plan_batches(reps: int, n: int, levels: int, seed: int | None, indices: Any, scheme: Scheme) -> list[Batch]:
    """Batches depend on the sample's size alone, never on the workers, so a seed always gives the same draws."""
    check_count("reps", reps, 2)
    if reps * levels > MOST_SAMPLES:
        raise OptionError(f"{reps * levels:,} bootstrap samples are over the limit of {MOST_SAMPLES:,}. Lower reps.")
    if seed is not None:
        check_count("seed", seed, 0)
    given = None
    if indices is not None:
        given, top = np.asarray(indices), 2 if scheme.name == "wild" else n
        given = given[:, None] if given.ndim == 2 else given
        if given.shape != (reps, levels, n) or given.dtype.kind not in "iu" or given.min() < 0 or given.max() >= top:
            raise OptionError(f"indices must be whole numbers from 0 to {top - 1}, with shape {(reps, levels, n)}.")
    size = max(1, min(MOST_IN_BATCH, BATCH_CELLS // n))
    starts = range(0, reps, size)
    seeds = np.random.SeedSequence(seed).spawn(len(starts))
    return [
        Batch(min(size, reps - start), child, None if given is None else given[start : start + size])
        for start, child in zip(starts, seeds, strict=True)
    ]


def run_batches(
    work: Callable[[Batch], FloatArray], batches: list[Batch], n_jobs: int | None, progress: bool | None
) -> FloatArray:
    """Stack the batches' rows. `n_jobs=None` follows joblib's configuration, which is how Dask takes over."""
    from joblib import Parallel, delayed

    if n_jobs == 0:
        raise OptionError("n_jobs must be a number of workers, or -1 for all cores.")
    results: Iterable[FloatArray] = Parallel(n_jobs=n_jobs, return_as="generator")(
        delayed(work)(batch) for batch in batches
    )
    if progress or (progress is None and len(batches) > 1 and sys.stderr.isatty()):
        from rich.console import Console
        from rich.progress import track

        results = track(results, "Bootstrap", total=len(batches), console=Console(stderr=True), transient=not progress)
    return np.concatenate(list(results))
