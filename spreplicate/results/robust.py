"""The result of an outlier-robust fit."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.document.core import jsonable
from spreplicate.errors import check_choice
from spreplicate.numerics.irls import Iterate, Loss
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class RobustFit(Fit):
    loss: Loss
    iterates: Sequence[Iterate]
    f_test: TestResult | None

    @property
    def unit_weights(self) -> "pd.Series[float]":
        """Each unit's weight, in the caller's row order."""
        return self.design.layout.to_caller(self.loss.weights(self.innovations / self.statistics["scale"]), "weight")

    @property
    def zero_weight_units(self) -> list[Any]:
        weights = self.loss.weights(self.innovations[0] / self.statistics["scale"])
        return list(self.design.layout.units[weights == 0].tolist())

    @property
    def trace(self) -> pd.DataFrame:
        """The coefficients and the scale at each iteration. Iteration 0 is least squares."""
        rows = [np.append(iterate.coefficients, iterate.scale) for iterate in self.iterates]
        return pd.DataFrame(rows, columns=[*self.design.names, "(scale)"]).rename_axis("iteration")

    def iteration(self, number: int) -> pd.DataFrame:
        """The residuals of one iterate, their size in scale units, and the weights that they give the next."""
        check_choice("The iteration", number, range(len(self.iterates)))
        iterate = self.iterates[number]
        residuals = self.innovations + self.design.x @ (self.beta - iterate.coefficients)
        columns = {
            "resid": residuals,
            "u": np.abs(residuals) / iterate.scale,
            "weight": self.loss.weights(residuals / iterate.scale),
        }
        return pd.DataFrame({name: self.design.layout.to_caller(values) for name, values in columns.items()})

    def _standard_tests(self) -> dict[str, TestResult]:
        tests = super()._standard_tests()
        return {**tests, "f": self.f_test} if tests and self.f_test else tests

    def to_dict(self) -> dict[str, Any]:
        extra = {"unit_weights": self.unit_weights.tolist(), "zero_weight_units": self.zero_weight_units}
        return {**super().to_dict(), **jsonable(extra)}
