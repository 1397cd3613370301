"""How the results of a program's simulation of impacts scatter from one run to the next."""

from dataclasses import dataclass
from functools import partial

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.numerics.impacts import with_unit_row_sums
from spreplicate.results.estimates import critical_value
from spreplicate.results.fit import Fit

# One pool of draws is summed up in blocks, from which runs of any length are put together.
BLOCKS, BLOCK_LENGTH = 2000, 100
# A longer run is stood in for by one of this many blocks, so that there are always 200 runs or more.
MOST_BLOCKS = 10
# A 2.5% quantile scatters 1.6 times as much as mean - 1.96 sd does if the draws are normal, and more if skewed.
PERCENTILE_SCATTER = 2.0


@dataclass(frozen=True)
class Rule:
    """How a program draws: see the fields of `Reporting` with these names."""

    admissible_draws: bool
    unit_row_sums: bool
    impact_powers: int | None


@dataclass(frozen=True, eq=False)
class Pool:
    """Each block's mean and variance, as (blocks, regressors, 3) arrays, and the two 95% percentiles of all draws."""

    means: FloatArray
    variances: FloatArray
    percentiles: FloatArray

    @classmethod
    def of(cls, fit: Fit, rule: Rule) -> "Pool":
        reweigh = (
            partial(with_unit_row_sums, units=fit.design.w.n, powers=rule.impact_powers) if rule.unit_row_sums else None
        )
        draws = fit.impacts_of("term").draws(
            BLOCKS * BLOCK_LENGTH, 0, admissible_only=rule.admissible_draws, reweigh=reweigh
        )
        blocks = draws.reshape(BLOCK_LENGTH, BLOCKS, *draws.shape[1:])
        return cls(
            blocks.mean(axis=0), blocks.var(axis=0), np.quantile(draws[: len(draws) // 5], [0.025, 0.975], axis=0)
        )

    def runs(self, draws: int) -> dict[str, FloatArray]:
        """What each of many runs would print, by the quantity's ending, as (runs, regressors, 3) arrays."""
        size = min(max(draws // BLOCK_LENGTH, 1), MOST_BLOCKS)
        shape, used = (BLOCKS // size, size, *self.means.shape[1:]), BLOCKS // size * size
        blocks = self.means[:used].reshape(shape)
        # A run's variance is that within its blocks plus that between them.
        means, errors = (
            blocks.mean(axis=1),
            np.sqrt(self.variances[:used].reshape(shape).mean(axis=1) + blocks.var(axis=1)),
        )
        # Scatter shrinks with the root of a run's length.
        shrinking = np.sqrt(size * BLOCK_LENGTH / draws)

        def around(centre: FloatArray | None, values: FloatArray, factor: float = 1.0) -> FloatArray:
            median = np.median(values, axis=0)
            return np.asarray((median if centre is None else centre) + factor * shrinking * (values - median))

        ratios = means / np.where(errors > 0, errors, np.nan)
        found = {"": around(None, means), "se": around(None, errors), "z": around(None, ratios)}
        # Some programs print the draws' percentiles and others mean ± 1.96 sd, so the runs do both.
        for name, side, percentile in zip(("ci_low", "ci_high"), (-1, 1), self.percentiles, strict=True):
            ends = means + side * critical_value(0.05, None) * errors
            found[name] = np.concatenate([around(None, ends), around(percentile, ends, PERCENTILE_SCATTER)])
        return found
