"""Covariances that hold under unequal variances and, in several forms, under correlated errors."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray, IntArray, Sparse, sparse
from spreplicate.errors import EstimationError
from spreplicate.numerics.linear import Regression, stacked

SANDWICHES = {
    **{kind: f"heteroskedasticity-robust ({kind})" for kind in ("HC0", "HC1", "HC2", "HC3")},
    "cluster": "clustered by unit",
    "driscoll_kraay": "Driscoll and Kraay's",
    "hac": "spatial HAC",
}
# A leverage this near 1 is 1 but for rounding.
FULL_LEVERAGE = 1 - 1e-10
# A sandwich's variance below this share of the classical one is what rounding leaves of zero.
VANISHED = 1e-16
# Each is a function of the distance over the bandwidth.
KERNELS: dict[str, Callable[[FloatArray], FloatArray]] = {
    "triangular": lambda z: 1 - z,
    "epanechnikov": lambda z: 1 - z**2,
    "bisquare": lambda z: (1 - z**2) ** 2,
    "parzen": lambda z: np.where(z <= 0.5, 1 - 6 * z**2 + 6 * z**3, 2 * (1 - z) ** 3),
    "tukey_hanning": lambda z: (1 + np.cos(np.pi * z)) / 2,
    "rectangular": lambda z: (z < 1).astype(float),
}


@dataclass(frozen=True, eq=False)
class Sandwich:
    """Which products of two observations' scores count, and by how much."""

    kind: str
    # For "cluster": each observation's cluster, numbered from 0, as a (periods, units) array
    clusters: IntArray | None = None
    small_sample: bool = False
    # For "driscoll_kraay": the most periods apart
    max_lag: int = 0
    # For "hac": the weight of each pair of units, with 1 on the diagonal
    kernel: Sparse | None = None
    # The fixed effects that were swept out and are to count as regressors: their number, and each row's leverage
    absorbed: int = 0
    effects_leverage: FloatArray | float = 0.0

    @property
    def unit_clusters(self) -> IntArray | None:
        return None if self.clusters is None else self.clusters[0]

    def factor(self, periods: int, units: int, parameters: int) -> float:
        n = periods * units
        if self.clusters is not None and self.small_sample:
            count = int(self.clusters.max()) + 1
            return count / (count - 1) * (n - 1) / (n - parameters)
        return n / (n - parameters - self.absorbed) if self.kind == "HC1" else 1.0

    def of_scores(self, scores: FloatArray) -> FloatArray:
        """The variance of their sum. They are a (periods, units, parameters) array."""
        rows = stacked(scores)
        if self.clusters is not None:
            rows = sparse.csr_array((np.ones(len(rows)), (self.clusters.ravel(), np.arange(len(rows))))) @ rows
        weighted = rows if self.kernel is None else self.kernel @ rows
        if self.kind == "driscoll_kraay":  # Bartlett's weights keep the result positive definite.
            rows, periods = scores.sum(axis=1), np.arange(len(scores))
            weighted = np.maximum(1 - np.abs(periods - periods[:, None]) / (self.max_lag + 1), 0) @ rows
        products = rows.T @ weighted
        return np.asarray(self.factor(*scores.shape) * (products + products.T) / 2)

    def of_influence(self, influence: FloatArray, residuals: FloatArray, periods: int = 1) -> FloatArray:
        """The covariance of estimates that err by the errors times `influence`. Rows are stacked by period."""
        covariance = self.of_scores((influence * residuals[:, None]).reshape(periods, -1, influence.shape[1]))
        return without_rounding(covariance, np.mean(residuals**2) * np.einsum("ik,ik->k", influence, influence))

    def of_regression(self, x: FloatArray, regression: Regression, periods: int) -> FloatArray:
        """After MacKinnon and White (1985). The rows of x are stacked by period."""
        influence, residuals = x @ regression.inverse_gram, regression.residuals
        if self.kind in ("HC2", "HC3"):
            # A row with an effect to itself has no influence on the slopes, and so needs no correction.
            is_alone = np.asarray(self.effects_leverage) > FULL_LEVERAGE
            leverage = np.where(is_alone, 0.0, np.sum(influence * x, axis=1) + self.effects_leverage)
            if leverage.max() > FULL_LEVERAGE:
                raise EstimationError(
                    f'One observation is fitted exactly, so {self.kind} is undefined. Use vcov="HC1".'
                )
            residuals = residuals / (1 - leverage) ** (0.5 if self.kind == "HC2" else 1)
        return self.of_influence(influence, residuals, periods)


def without_rounding(covariance: FloatArray, classical: FloatArray) -> FloatArray:
    """Zero the rows and columns whose variance is rounding beside the `classical` variances."""
    is_real = np.abs(np.diagonal(covariance)) > VANISHED * classical
    return np.asarray(covariance * np.outer(is_real, is_real))


def by_unit(periods: int, units: int) -> Sandwich:
    return Sandwich("cluster", np.tile(np.arange(units), (periods, 1)))


def kernel_matrix(points: FloatArray, kernel: str, neighbours: int | None, cutoff: float | None) -> Sparse:
    """The bandwidth is `cutoff` or, for each unit, the distance to the last of its nearest `neighbours`."""
    from scipy.spatial import KDTree

    tree, n = KDTree(points), len(points)
    if neighbours is None:
        assert cutoff is not None
        pairs = tree.sparse_distance_matrix(tree, cutoff, output_type="ndarray")
        origin, target, shares = pairs["i"], pairs["j"], pairs["v"] / cutoff
    else:
        distances, nearest = map(np.asarray, tree.query(points, neighbours + 1))
        origin, target = np.repeat(np.arange(n), neighbours + 1), nearest.ravel()
        shares = (distances / np.maximum(distances[:, -1:], np.finfo(float).tiny)).ravel()
    others = origin != target
    weights = sparse.csr_array((KERNELS[kernel](shares[others]), (origin[others], target[others])), shape=(n, n))
    return sparse.csr_array(weights + sparse.eye_array(n))
