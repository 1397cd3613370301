"""Random effects of units, of periods or of both: Ω = σ²_μ (ιι' ⊗ I) + σ²_τ (I ⊗ ιι') + σ²_ε I.

Ω has four eigenvalues: σ²_ε on what varies both ways, σ²_ε + T σ²_μ between units, σ²_ε + N σ²_τ between periods,
and σ²_ε + T σ²_μ + N σ²_τ on the grand mean. Each θ is the root of σ²_ε over one of the last three.
"""

import math
from dataclasses import dataclass

from spreplicate.arrays import FloatArray


@dataclass(frozen=True)
class Components:
    units: int
    periods: int
    sigma2_mu: float
    sigma2_time: float
    sigma2_eps: float

    @property
    def theta(self) -> float:
        return self._theta(self.periods * self.sigma2_mu)

    @property
    def theta_time(self) -> float:
        return self._theta(self.units * self.sigma2_time)

    @property
    def theta_total(self) -> float:
        return self._theta(self.periods * self.sigma2_mu + self.units * self.sigma2_time)

    def _theta(self, added_variance: float) -> float:
        return math.sqrt(self.sigma2_eps / (self.sigma2_eps + added_variance))

    def whiten(self, values: FloatArray) -> FloatArray:
        """σ_ε Ω^(-1/2) times a (periods, units, ...) array."""
        grand = values.mean(axis=(0, 1))
        of_units, of_periods = values.mean(axis=0) - grand, values.mean(axis=1, keepdims=True) - grand
        removed = (1 - self.theta) * of_units + (1 - self.theta_time) * of_periods + (1 - self.theta_total) * grand
        whitened: FloatArray = values - removed
        return whitened

    def predicted_effects(self, disturbances: FloatArray) -> FloatArray:
        """The best linear unbiased prediction of the effects' sum in each cell. That of ε is σ²_ε Ω^(-1) u."""
        return disturbances - self.whiten(self.whiten(disturbances))
