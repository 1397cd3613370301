"""Drawing new errors from residuals."""

from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.errors import check_choice

SCHEMES = ("residual", "wild", "two_stage")


@dataclass(frozen=True)
class Scheme:
    """`residual` draws with replacement, `two_stage` draws from such a draw, and `wild` flips signs in place.

    `inflation` restores the variance that fitting took out of the residuals.
    """

    name: str
    inflation: float

    def __post_init__(self) -> None:
        check_choice("scheme", self.name, SCHEMES)

    def picks(self, generator: np.random.Generator, samples: int, n: int) -> IntArray:
        """A row for each sample: positions among the residuals or, for the wild scheme, 0 to flip and 1 to keep."""
        first = generator.integers(0, 2 if self.name == "wild" else n, (samples, n), dtype=np.int32)
        if self.name != "two_stage":
            return first
        return np.take_along_axis(first, generator.integers(0, n, (samples, n)), axis=1)

    def errors(self, residuals: FloatArray, picks: IntArray) -> FloatArray:
        """From (periods, units, 1 or samples) residuals to (periods, units, samples) errors."""
        periods, units, _ = residuals.shape
        flat = self.inflation * residuals.reshape(periods * units, -1)
        if self.name == "wild":
            drawn = flat * (2.0 * picks.T - 1)
        else:
            drawn = np.take_along_axis(flat - flat.mean(axis=0), picks.T, axis=0)
            # A sample that repeats one residual would be fitted perfectly, up to rounding. NaN marks it as failed.
            drawn[:, np.ptp(drawn, axis=0) == 0] = np.nan
        return np.ascontiguousarray(drawn).reshape(periods, units, len(picks))
