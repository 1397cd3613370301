"""The dynamic panel y_t = rho W y_t + τ y_(t-1) + η W y_(t-1) + X_t β + μ + ε_t: its information, bias and roots.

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
from spreplicate.numerics.linear import stacked, symmetric_inverse
from spreplicate.numerics.omega import demean
from spreplicate.numerics.traces import Multiplier, Traces, with_traces

# Up to this many units, stability is judged from all of W's eigenvalues, and beyond from the extreme ones.
ALL_ROOTS = 1000


@dataclass(frozen=True, eq=False)
class Dynamics:
    """`z` holds the regressors, lags in time among them. `columns` says where τ and η stand, or None if absent."""

    z: FloatArray
    jacobian: Jacobian
    effects: str
    columns: tuple[int | None, int | None]

    @property
    def drops_unit_root(self) -> bool:
        return self.effects == "twoway"

    @property
    def units(self) -> int:
        return int(self.z.shape[1] - self.drops_unit_root)

    def parameters(self, values: FloatArray) -> tuple[float, float, float]:
        """τ, η and rho, from the coefficients followed by rho."""
        tau, eta = (0.0 if j is None else float(values[j]) for j in self.columns)
        return tau, eta, float(values[self.z.shape[2]])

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
        form = self.jacobian.structure.form
        roots = np.linalg.eigvalsh(form.matrix.toarray()) if form else np.linalg.eigvals(self.jacobian.matrix.toarray())
        return np.delete(roots, np.argmin(np.abs(roots - 1))) if self.drops_unit_root else roots

    def largest_root(self, values: FloatArray, *, of_all: bool = True) -> float:
        """The spectral radius of (I - rho W)^(-1) (τI + ηW), or for a large W a bound on it.

        Without `of_all`, any eigenvalue that time effects absorb is left out.
        """
        tau, eta, rho = self.parameters(values)
        if self.z.shape[1] <= ALL_ROOTS:
            roots = np.append(self._eigenvalues, [1.0] * (self.drops_unit_root and of_all))
        else:
            # The map from W's eigenvalues is monotone on the real line, and takes a disc about 0 to a disc.
            highest = 1 / self.jacobian.end(+1)
            roots = np.array([1 / self.jacobian.end(-1) if self.jacobian.structure.form else -highest, highest])
        return float(np.abs((tau + eta * roots) / (1 - rho * roots)).max())

    def is_near_unit_root(self, values: FloatArray) -> bool:
        return self.largest_root(values, of_all=False) > 1 - 1 / self.units

    def score_bias(self, values: FloatArray) -> FloatArray:
        """Minus the expected score. It rests on the traces of R = ((1 - τ)I - (rho + η)W)^(-1) and of WR."""
        tau, eta, rho = self.parameters(values)
        if self.is_near_unit_root(values):
            own, lagged, of_rho = self._traces_near_unit_root(tau, eta, rho)
        else:
            long_run = (rho + eta) / (1 - tau)
            trace = filter_at(self.jacobian, long_run).trace - self.drops_unit_root / (1 - long_run)
            own, lagged = (self.units + long_run * trace) / (1 - tau), trace / (1 - tau)
            of_rho = lagged
        bias = np.zeros(len(values))
        for j, trace in zip(self.columns, (own, lagged), strict=True):
            if j is not None:
                bias[j] = trace
        bias[-2:] = of_rho, self.units / (2 * values[-1])
        return bias

    def _traces_near_unit_root(self, tau: float, eta: float, rho: float) -> tuple[float, float, float]:
        """A root d adds up to 1 / (1 - d) over time. Near 1, T / 2 stands in for that (Yu, de Jong and Lee 2012)."""
        roots = self._eigenvalues
        filters = 1 - rho * roots
        steps = (tau + eta * roots) / filters
        is_unit = steps.real > 1 - 1 / self.units
        sums = 1 / (filters * np.where(is_unit, 1, 1 - steps))
        of_rho = np.sum(roots * (steps * sums + 1 / filters))
        added = is_unit.sum() * len(self.z) / (2 * (1 - rho))
        return float(sums.sum().real + added), float((roots * sums).sum().real + added), float(of_rho.real + added)
