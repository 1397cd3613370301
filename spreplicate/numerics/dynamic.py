"""The dynamic panel y_t = rho W y_t + τ y_(t-1) + η W y_(t-1) + X_t β + μ + ε_t: its information, bias and roots.

Further lags of y may stand among the regressors.
Demeaning makes y_(t-1) correlate with the error, which biases the estimates by order 1 / T (Yu, de Jong and Lee 2008).
Time effects are removed by Lee and Yu's (2010) transformation, which takes one unit and W's eigenvalue 1 away.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from spreplicate.arrays import FloatArray
from spreplicate.numerics.jacobian import Jacobian, filter_at
from spreplicate.numerics.lag_polynomial import ALL_ROOTS, LagPolynomial, all_eigenvalues, around_eigenvalues
from spreplicate.numerics.linear import stacked, symmetric_inverse
from spreplicate.numerics.omega import demean
from spreplicate.numerics.traces import Multiplier, Traces, with_traces


@dataclass(frozen=True, eq=False)
class Dynamics:
    """`z` holds the regressors, lags in time among them. `polynomial` has a column for each, and one for rho."""

    z: FloatArray
    jacobian: Jacobian
    effects: str
    polynomial: LagPolynomial

    @property
    def drops_unit_root(self) -> bool:
        return self.effects == "twoway"

    @property
    def units(self) -> int:
        return int(self.z.shape[1] - self.drops_unit_root)

    def covariance(self, values: FloatArray) -> FloatArray:
        """The inverse information of the coefficients, rho and σ², which `values` holds in that order."""
        (periods, _, k), sigma2 = self.z.shape, values[-1]
        base, z = filter_at(self.jacobian, float(values[k])), demean(self.z, self.effects)
        lagged_mean = demean(base.multiplier((z @ values[:k]).T).T, self.effects)
        columns = stacked(np.dstack([z, lagged_mean]))
        root, lost = 0.0, 0.0
        if self.drops_unit_root:
            root = 1 / (1 - base.rho)
            lost = root**2 + float(np.mean(base.multiplier(np.ones((self.units + 1, 1)), True) ** 2))

        def inverse(traces: Traces) -> FloatArray:
            information = np.pad(columns.T @ columns / sigma2, (0, 1))
            information[k, k] += periods * (traces.both[0, 0] - lost)
            information[k, -1] = information[-1, k] = periods * (traces.own[0] - root) / sigma2
            information[-1, -1] = periods * self.units / (2 * sigma2**2)
            return symmetric_inverse(information)

        return with_traces([Multiplier(base)], inverse)[0]

    @cached_property
    def _eigenvalues(self) -> NDArray[Any]:
        roots = all_eigenvalues(self.jacobian)
        return np.delete(roots, np.argmin(np.abs(roots - 1))) if self.drops_unit_root else roots

    def largest_root(self, values: FloatArray, *, of_all: bool = True) -> float:
        """The spectral radius of the process's companion matrix, or for a large W a bound on it.

        Without `of_all`, any eigenvalue that time effects absorb is left out.
        """
        if self.z.shape[1] > ALL_ROOTS:
            return self.polynomial.largest_root(values, around_eigenvalues(self.jacobian))
        absorbed = [1.0] if self.drops_unit_root and of_all else []
        return self.polynomial.largest_root(values, np.append(self._eigenvalues, absorbed))

    def is_near_unit_root(self, values: FloatArray) -> bool:
        return self.largest_root(values, of_all=False) > 1 - 1 / self.units

    def score_bias(self, values: FloatArray) -> FloatArray:
        """Minus the expected score. It rests on the traces of R = (a(1)I - b(1)W)^(-1) and of WR.

        A lag of y has the first, however far it reaches back, and a lag of Wy the second.
        """
        if self.is_near_unit_root(values):
            own, lagged, of_rho = self._traces_near_unit_root(values)
        else:
            divisor, spatial = map(float, self.polynomial.sums(values))
            long_run = spatial / divisor
            trace = filter_at(self.jacobian, long_run).trace - self.drops_unit_root / (1 - long_run)
            own, lagged = (self.units + long_run * trace) / divisor, trace / divisor
            of_rho = lagged * self.polynomial.response.sum()
        bias = own * self.polynomial.own.sum(axis=0) + lagged * self.polynomial.spatial.sum(axis=0)
        return np.append(bias[:-1], [of_rho, self.units / (2 * values[-1])])

    def bias_slopes(self, values: FloatArray) -> FloatArray:
        """The derivatives of `score_bias` in the coefficients and rho, from the traces of R², WR² and W²R²."""
        if self.is_near_unit_root(values):
            # What stands in for a unit root does not move with the estimates.
            eigenvalues = self._eigenvalues
            is_free = ~(self.polynomial.roots(values, eigenvalues).real > 1 - 1 / self.units).any(axis=1)
            squares = self.polynomial.at(values, eigenvalues[is_free]).sum(axis=1) ** -2.0
            traces = np.array([np.sum(eigenvalues[is_free] ** power * squares).real for power in range(3)])
        else:
            divisor, spatial = map(float, self.polynomial.sums(values))
            base = filter_at(self.jacobian, long_run := spatial / divisor)
            root = self.drops_unit_root / (1 - long_run)
            once, twice = base.trace - root, base.trace_of_square - root**2
            traces = np.array([self.units + long_run * (2 * once + long_run * twice), once + long_run * twice, twice])
            traces = traces / divisor**2
        loadings = np.array([self.polynomial.own.sum(axis=0), self.polynomial.spatial.sum(axis=0)])
        return np.pad(loadings.T @ np.array([traces[:2], traces[1:]]) @ loadings, (0, 1))

    def _traces_near_unit_root(self, values: FloatArray) -> tuple[float, float, float]:
        """A root d adds up to 1 / (1 - d) over time. Near 1, T / 2 stands in for that (Yu, de Jong and Lee 2012)."""
        eigenvalues, polynomial = self._eigenvalues, self.polynomial
        filters, roots = polynomial.at(values, eigenvalues)[:, 0], polynomial.roots(values, eigenvalues)
        is_unit = roots.real > 1 - 1 / self.units
        others = np.prod(np.where(is_unit, 1, 1 - roots), axis=1)
        sums = 1 / (filters * others)
        # Of an eigenvalue with a unit root, rho keeps that root's first step.
        first_steps = np.sum(np.where(is_unit, roots, 0), axis=1)
        of_rho = np.sum(eigenvalues * sums * (1 + first_steps))
        leading = polynomial.at(values, np.ones(1))[0, 0]
        added = np.sum(is_unit.any(axis=1) / others).real * len(self.z) / (2 * leading)
        own, lagged = sums.sum().real + added, (eigenvalues * sums).sum().real + added
        return float(own), float(lagged), float((of_rho.real + added) * polynomial.response.sum())
