"""The covariance of one-way error components, and the transforms of panel data."""

from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import OptionError, check_count


def quasi_demean(values: FloatArray, theta: float) -> FloatArray:
    """Apply σ Ω^(-1/2) to a (periods, units, ...) array.

    theta = 1 leaves pooled data; theta = 0 is the within transform.
    """
    demeaned: FloatArray = values - (1 - theta) * values.mean(axis=0)
    return demeaned


def demean(values: FloatArray, effects: str) -> FloatArray:
    """Sweep fixed effects out of a (periods, units, ...) array."""
    if effects in ("unit", "twoway"):
        values = quasi_demean(values, 0)
    if effects in ("time", "twoway"):
        values = values - values.mean(axis=1, keepdims=True)
    return values


def absorbed_count(effects: str, periods: int, units: int) -> int:
    return {"unit": units, "time": periods, "twoway": units + periods - 1}.get(effects, 0)


@dataclass(frozen=True)
class ErrorComponents:
    """The covariance of one-way error components, Ω = σ²_μ (ι ι' ⊗ I_N) + σ²_ε I, as an operator that costs O(NT).

    It acts on N·T rows stacked period by period, with ``@``, `solve`, `whiten` and `power`. Ω has two
    eigenvalues: T σ²_μ + σ²_ε on the unit means, and σ²_ε on the deviations from them, so any power of it scales
    those two parts.

    Parameters
    ----------
    units, periods : int
        N and T.
    sigma2_mu, sigma2_eps : float
        The variances of the unit effects and of the remaining error.

    Attributes
    ----------
    between_variance, theta : float
        T σ²_μ + σ²_ε, and the root of σ²_ε over it.

    References
    ----------
    Baltagi (2005), Econometric Analysis of Panel Data, chapter 2.

    Examples
    --------
    >>> omega = sp.ErrorComponents(units=1, periods=2, sigma2_mu=1.0, sigma2_eps=2.0)
    >>> (omega @ [1.0, 0.0]).tolist()
    [3.0, 1.0]
    """

    units: int
    periods: int
    sigma2_mu: float
    sigma2_eps: float

    def __post_init__(self) -> None:
        check_count("units", self.units)
        check_count("periods", self.periods)
        if not (0 <= self.sigma2_mu < np.inf and 0 < self.sigma2_eps < np.inf):
            raise OptionError("sigma2_mu must be finite and not negative, and sigma2_eps finite and positive.")

    @property
    def between_variance(self) -> float:
        return self.periods * self.sigma2_mu + self.sigma2_eps

    @property
    def theta(self) -> float:
        return float(np.sqrt(self.sigma2_eps / self.between_variance))

    def power(self, values: FloatArray, exponent: float) -> FloatArray:
        """Ω^exponent times a vector or a matrix."""
        values = np.asarray(values, dtype=float)
        if values.shape[:1] != (self.units * self.periods,):
            raise OptionError(
                f"Ω acts on {self.units * self.periods} rows, stacked by period; the shape is {values.shape}."
            )
        panel = values.reshape(self.periods, self.units, -1)
        means = panel.mean(axis=0)
        product: FloatArray = self.between_variance**exponent * means + self.sigma2_eps**exponent * (panel - means)
        return product.reshape(values.shape)

    def __matmul__(self, values: FloatArray) -> FloatArray:
        return self.power(values, 1)

    def solve(self, values: FloatArray) -> FloatArray:
        """Ω^(-1) times the values."""
        return self.power(values, -1)

    def whiten(self, values: FloatArray) -> FloatArray:
        """Ω^(-1/2) times the values."""
        return self.power(values, -0.5)

    def logdet(self) -> float:
        return float(self.units * (np.log(self.between_variance) + (self.periods - 1) * np.log(self.sigma2_eps)))
