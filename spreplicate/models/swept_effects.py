"""What sweeping out fixed effects takes from the residuals, and so from a sandwich that is built on them.

A residual keeps only 1 - h of its error's variance, and unit effects alone make h = 1 / T. Counting the effects as
regressors restores that on average. With more than two periods each residual also mixes in the variances of the unit's
other periods, which leaves White's errors a bias of order 1 / T (Stock and Watson 2008).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.design.core import Design
from spreplicate.numerics.dummies import FilteredDummies, dummies_of
from spreplicate.numerics.linear import orthonormal_basis
from spreplicate.numerics.omega import absorbed_count

# Standard errors that are off by more than this share get a caution.
NOTABLE_BIAS = 0.02
# Up to this many periods, the bias of order 1 / T can reach a tenth of the variance.
SHORT_PANEL = 10
_BY_UNIT = 'vcov="cluster", by unit,'


@dataclass(frozen=True, eq=False)
class SweptEffects:
    design: Design
    effects: str

    @cached_property
    def _codes(self) -> tuple[IntArray, IntArray]:
        """Each row's unit and period."""
        if (cells := self.design.unbalanced) is not None:
            return cells.unit, cells.period
        period, unit = np.divmod(np.arange(self.design.y.size), self.design.y.shape[1])
        return unit, period

    @property
    def _groupings(self) -> list[IntArray]:
        unit, period = self._codes
        return {"unit": [unit], "time": [period], "twoway": [unit, period]}.get(self.effects, [])

    @cached_property
    def count(self) -> int:
        unit, period = self._codes
        return absorbed_count(self.effects, int(period.max()) + 1, int(unit.max()) + 1)

    @property
    def _share(self) -> float:
        return self.count / self.design.y.size

    def leverage(self) -> FloatArray:
        """The diagonal of the projection on the effects' dummies."""
        if self.design.unbalanced is None:
            return np.full(self.design.y.size, self._share)
        first = self._groupings[0]
        leverage = 1 / np.bincount(first)[first]
        if self.effects == "twoway":
            periods = dummies_of(*self._codes, "time")[:, 1:].toarray()
            within_units = FilteredDummies(dummies_of(*self._codes, "unit")).whiten(periods)
            leverage += np.sum(orthonormal_basis(within_units) ** 2, axis=1)
        return leverage

    def uncounted_cautions(self, kind: str) -> tuple[str, ...]:
        shortfall = 1 - np.sqrt(1 - self._share)
        if shortfall <= NOTABLE_BIAS:
            return ()
        remedy = 'vcov="HC1"' if kind == "HC0" else "count_effects=True"
        return (
            f"These {kind} errors ignore what the fixed effects take from the residuals, so they are about "
            f"{shortfall:.0%} too small, and tests reject too often. Use {remedy} or {_BY_UNIT} instead.",
        )

    def counted_cautions(self, kind: str) -> tuple[str, ...]:
        cautions, excess = [], 1 / np.sqrt(1 - self._share) - 1
        if kind == "HC3" and excess > NOTABLE_BIAS:
            cautions.append(
                f"As in a fit with dummies, HC3 corrects twice for the fixed effects, so these errors are about "
                f'{excess:.0%} too large. vcov="HC2" corrects once.'
            )
        lengths = np.bincount(self._codes[0])
        if self.effects != "time" and lengths.max() > 2 and lengths.mean() <= SHORT_PANEL:
            cautions.append(
                f"With unit effects and T = {lengths.mean():.3g}, White's errors are biased however many units there "
                f"are, if the variances change over time (Stock and Watson 2008). {_BY_UNIT} is not."
            )
        return tuple(cautions)

    def cluster_cautions(self, clusters: IntArray) -> tuple[str, ...]:
        """An effect within one cluster costs the sandwich nothing. One that spans several costs about one row."""
        spanning = 0
        for groups in self._groupings:
            example = np.zeros(groups.max() + 1, dtype=clusters.dtype)
            example[groups] = clusters.ravel()
            spanning += len(np.unique(groups[example[groups] != clusters.ravel()]))
        shortfall = 1 - np.sqrt(1 - min(spanning, self.count) / self.design.y.size)
        if shortfall <= NOTABLE_BIAS:
            return ()
        return (
            f"The fixed effects reach across the clusters, so these errors are about {shortfall:.0%} too small. "
            "Clusters that hold each effect's rows whole avoid this.",
        )
