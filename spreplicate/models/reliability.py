"""Whether a likelihood fit's z tests and intervals can be taken at their word, judged from its own design.

Three things mislead in a finite sample. σ² ignores the degrees of freedom that the coefficients and effects used. The
residuals lack the directions that were fitted, above all the constant, so they look less dependent than the errors
are; time effects take the constant out of every period, which adds that bias up T times (Lee and Yu 2010). And where
the weights leave rho uncertain, the likelihood is no parabola across its interval.
"""

from dataclasses import dataclass, replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.numerics.jacobian import SpatialFilter
from spreplicate.numerics.omega import absorbed_count, demean
from spreplicate.numerics.sizes import MOST_SIZE, fitted_roots, size_of_z
from spreplicate.results.likelihood import Specification

# A cause is named if it is at least this large: σ²'s shortfall as a share, the bias in standard errors, the bend.
NOTABLE_SHORTFALL, NOTABLE_BIAS, NOTABLE_BEND = 0.05, 0.2, 0.15
# The variance of a z ratio grows by about this times the squared bend. It is set from benchmarks/calibration.py.
BEND_INFLATION = 2.0
BOOTSTRAP = 'bootstrap(fit).conf_int(method="studentised")'


@dataclass(frozen=True, eq=False)
class Reliability:
    design: Design
    spec: Specification
    # The spatial parameters by name, and their covariance
    filters: dict[str, SpatialFilter]
    covariance: FloatArray

    @property
    def _has_time_effects(self) -> bool:
        return self.spec.effects in ("time", "twoway")

    @property
    def _residual_df(self) -> int:
        return self.design.y.size - len(self.design.names) - absorbed_count(self.spec.effects, *self.design.y.shape)

    @property
    def _counted(self) -> int:
        """The observations that the likelihood counts."""
        return self._residual_df + len(self.design.names) if self.spec.lee_yu else self.design.y.size

    def _expected_score(self, base: SpatialFilter) -> float:
        """n times the mean of G's eigenvalues over the residuals' space, less what the log-determinant expects."""
        (periods, units), effects = self.design.y.shape, self.spec.effects
        row_sums = base.jacobian.structure.row_sums

        def of_g(roots: FloatArray | float) -> float:
            # An average of W's eigenvalues can lie beyond the true ones only where W is far from symmetric.
            return float(np.sum(roots / np.maximum(1 - base.rho * roots, 1 / units)))

        copies = periods - (effects in ("unit", "twoway"))
        of_constant = of_g(constant_root := float(row_sums.mean()))
        # A true root must cancel its pole in the trace.
        if self._has_time_effects and np.allclose(row_sums, constant_root, atol=0, rtol=1e-10):
            of_constant = constant_root / (1 - base.rho * constant_root)
        swept = copies * (base.trace - self._has_time_effects * of_constant)
        left = swept - of_g(fitted_roots(demean(self.design.x, effects), base.matrix))
        expected = swept if self.spec.lee_yu else periods * base.trace
        return float(self._counted * left / self._residual_df - expected)

    def biases(self) -> dict[str, float]:
        """In standard errors, of each spatial parameter that has one."""
        scores = np.array([self._expected_score(base) for base in self.filters.values()])
        shifts, variances = self.covariance @ scores, np.diagonal(self.covariance)
        pairs = zip(self.filters, shifts, variances, strict=True)
        return {name: float(shift / np.sqrt(variance)) for name, shift, variance in pairs if variance > 0}

    @property
    def _bend(self) -> float:
        """The largest standard error of a spatial parameter, as a share of its way to the pole of the multiplier."""
        variances, shares = np.diagonal(self.covariance), [0.0]
        for base, variance in zip(self.filters.values(), variances, strict=True):
            pole = base.jacobian.survey().upper
            shares.append(float(np.sqrt(max(variance, 0)) / max(pole - max(base.rho, 0), pole / self.design.y.size)))
        return min(max(shares), 1.0)

    def size(self, bias: float) -> float:
        left = max(self._residual_df - len(self.filters), 1)
        return size_of_z(bias, np.sqrt(self._counted / left * (1 + BEND_INFLATION * self._bend**2)), left)

    def _remedy(self) -> str:
        if self.spec.effects == "random":
            return 'effects="unit" with lee_yu=True is less prone to this'
        if self.spec.effects == "pooled" or self.spec.lee_yu:
            return f"{BOOTSTRAP} allows for this"
        if self._has_time_effects and not self.design.is_row_standardised:
            return f"{BOOTSTRAP} allows for this, as lee_yu=True does with row-standardised weights"
        corrected = replace(self, spec=replace(self.spec, lee_yu=True))
        is_enough = corrected.size(max(map(abs, corrected.biases().values()), default=0.0)) <= MOST_SIZE
        return "lee_yu=True corrects this" if is_enough else "lee_yu=True corrects most of this"

    def cautions(self, remedy: str | None = None) -> tuple[str, ...]:
        name, bias = max(self.biases().items(), key=lambda item: abs(item[1]), default=("", 0.0))
        if (size := self.size(bias)) <= MOST_SIZE:
            return ()
        periods, shortfall, causes = len(self.design.y), 1 - self._residual_df / self._counted, []
        if shortfall > NOTABLE_SHORTFALL or (abs(bias) <= NOTABLE_BIAS and self._bend <= NOTABLE_BEND):
            by_units = self.spec.effects in ("unit", "twoway") and not self.spec.lee_yu
            causes.append(f"{f'with T = {periods}, ' * by_units}σ² is {shortfall:.0%} too low")
        if abs(bias) > NOTABLE_BIAS:
            source = "the time effects" if self._has_time_effects and not self.spec.lee_yu else "the fitted terms"
            direction = "down" if bias < 0 else "up"
            causes.append(f"under these weights {source} bias {name} {direction} by {abs(bias):.1f} standard errors")
        if self._bend > NOTABLE_BEND:
            causes.append(f"the likelihood is lopsided across so wide an interval for {' and '.join(self.filters)}")
        return (
            f"In this design a 5% test may reject about {size:.0%} of true values or more, and a 95% interval miss "
            f"as many: {'; '.join(causes)}. {remedy or self._remedy()}.",
        )
