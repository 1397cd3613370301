"""The sandwich covariance of a spatial likelihood's estimates.

With σ² concentrated out, each score is ε'l + ε'(P - cI)ε, over σ². P is the parameter's multiplier, and c makes the
score 0. The quadratic form ties different units together, so the outer product of scores by unit misses part of its
variance. Instead, each cluster has the terms that lie wholly within it, and each pair of clusters those that join the
two. All of these are uncorrelated when clusters are independent.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, sparse
from spreplicate.numerics.sandwich import Sandwich
from spreplicate.numerics.traces import BLOCK_CELLS, Multiplier


@dataclass(frozen=True, eq=False)
class Scores:
    """`linear` is (periods, units, parameters): β's, then one for each multiplier, then any of ln θ."""

    residuals: FloatArray
    linear: FloatArray
    multipliers: Sequence[Multiplier]
    slopes: int

    def covariance(self, sandwich: Sandwich, bread: FloatArray) -> FloatArray:
        """Of `bread` times the scores times σ². Applying it before squaring keeps a singular result singular."""
        errors, spatial = self.residuals, slice(self.slopes, self.slopes + len(self.multipliers))
        own = self.linear * errors[..., None]
        forms = np.zeros((*errors.shape, len(self.multipliers)))
        for j, multiplier in enumerate(self.multipliers):
            forms[..., j] = errors * multiplier(errors.T).T
        totals = own.sum(axis=(0, 1))
        totals[spatial] += forms.sum(axis=(0, 1))
        totals[: self.slopes] = 0
        own -= errors[..., None] ** 2 * totals / np.sum(errors**2)
        if sandwich.kind == "driscoll_kraay":  # Only whole periods need be uncorrelated, and each holds its own form.
            own[..., spatial] += forms
            return sandwich.of_scores(own @ bread.T)
        between = np.zeros((own.shape[2],) * 2)
        if self.multipliers:
            within, between[spatial, spatial] = self._split_forms(sandwich.unit_clusters)
            own[..., spatial] += within
        return sandwich.of_scores(own @ bread.T) + sandwich.factor(*own.shape) * bread @ between @ bread.T

    def _split_forms(self, clusters: IntArray | None) -> tuple[FloatArray, FloatArray]:
        """Each observation's part of the forms within its cluster, and the variance of the parts between clusters.

        Without `clusters`, every observation is one. The multipliers are applied to a few clusters' units at a time.
        """
        errors, count, units = self.residuals, len(self.multipliers), self.residuals.shape[1]
        codes = np.arange(units) if clusters is None else clusters
        members = sparse.csr_array((np.ones(units), (codes, np.arange(units))))
        within, between = np.zeros((*errors.shape, count)), np.zeros((count, count))
        for chosen in _whole_clusters(codes, max(1, BLOCK_CELLS // (units * count))):
            columns = np.zeros((units, len(chosen)))
            columns[chosen, np.arange(len(chosen))] = 1
            both_ways = np.array([apply(columns) + apply(columns, True) for apply in self.multipliers])
            is_inside = codes[:, None] == codes[chosen]
            within[:, chosen] = errors[:, chosen, None] * np.moveaxis(errors @ (both_ways * is_inside), 0, 2) / 2
            outside = both_ways * ~is_inside
            if clusters is None:
                between += np.einsum("aij,bij,ij->ab", outside, outside, errors.T**2 @ errors[:, chosen] ** 2) / 2
            else:
                joined = np.array(
                    [members[:, chosen] @ (members @ own).T for own in outside * (errors.T @ errors[:, chosen])]
                )
                between += np.einsum("aij,bij->ab", joined, joined) / 2
        return within, between


def _whole_clusters(codes: IntArray, size: int) -> list[IntArray]:
    """The units in blocks of about `size`, which split no cluster."""
    order, ends = np.argsort(codes, kind="stable"), np.cumsum(np.bincount(codes))
    cuts = ends[:-1][np.diff(ends // size) > 0]
    return np.split(order, cuts)
