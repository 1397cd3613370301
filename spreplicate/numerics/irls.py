"""M-estimation by iteratively reweighted least squares."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError
from spreplicate.numerics.linear import aliased_columns, regress

# These give 95% efficiency at the normal distribution.
TUNING = {"bisquare": 4.685, "huber": 1.345}
NORMAL_MAD = 0.6745


@dataclass(frozen=True)
class Loss:
    psi: str
    c: float
    centred_mad: bool

    def scale(self, residuals: FloatArray) -> float:
        return float(np.median(np.abs(residuals - self.centred_mad * np.median(residuals)))) / NORMAL_MAD

    def weights(self, u: FloatArray) -> FloatArray:
        if self.psi == "huber":
            return self.c / np.maximum(np.abs(u), self.c)
        return (1 - np.minimum(np.abs(u) / self.c, 1) ** 2) ** 2

    def slopes(self, u: FloatArray) -> FloatArray:
        """The derivative of psi(u) = u weight(u)."""
        share = np.minimum(np.abs(u) / self.c, 1) ** 2
        return (share < 1).astype(float) if self.psi == "huber" else (1 - share) * (1 - 5 * share)


@dataclass(frozen=True)
class Iterate:
    """Coefficients, and the scale of their residuals."""

    coefficients: FloatArray
    scale: float


def weighted_fit(x: FloatArray, y: FloatArray, weights: FloatArray) -> FloatArray:
    root = np.sqrt(weights)
    if not weights.all() and aliased_columns(x * root[:, None]):
        raise EstimationError(
            'The units that keep any weight no longer determine every coefficient. Raise c, or use psi="huber".'
        )
    return regress(x * root[:, None], y * root).coefficients


def irls(
    x: FloatArray, y: FloatArray, loss: Loss, settled: Callable[[Iterate, Iterate], bool], max_iter: int
) -> list[Iterate]:
    """Every iterate, from least squares to the first one that has `settled` relative to the one before."""
    trace: list[Iterate] = []
    weights: FloatArray = np.ones(len(y))
    for _ in range(max_iter + 1):
        coefficients = weighted_fit(x, y, weights)
        residuals = y - x @ coefficients
        trace.append(Iterate(coefficients, loss.scale(residuals)))
        if trace[-1].scale <= 1e-11 * np.median(np.abs(y)):
            raise EstimationError(
                "The robust scale is zero: half of the units or more are fitted exactly, so "
                "the others cannot be weighed. "
                "Look for repeated values or too many regressors."
            )
        if len(trace) > 1 and settled(trace[-2], trace[-1]):
            return trace
        weights = loss.weights(residuals / trace[-1].scale)
    raise EstimationError(
        f'The robust fit did not converge in {max_iter} iterations. Raise max_iter or c, or use psi="huber".'
    )


def huber_variance(u: FloatArray, loss: Loss, parameters: int) -> float:
    """The factor on scale² (X'X)^(-1), with Huber's (1981) small-sample correction."""
    n, slopes = len(u), loss.slopes(u)
    if slopes.mean() <= 0:
        raise EstimationError("With so small a c the robust standard errors are undefined. Raise c.")
    correction = 1 + parameters * slopes.var(ddof=1) / (n * slopes.mean() ** 2)
    return float(np.sum((u * loss.weights(u)) ** 2) / (n - parameters) * (correction / slopes.mean()) ** 2)
