"""The estimates of a single equation, from which its effects, predictions and tests are worked out."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import OptionError
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.omega import demean
from spreplicate.registry import is_linear
from spreplicate.results.estimates import Estimates


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Equation(Estimates):
    """Arrays are (periods, units) in the weights' order; the Series made from them are in the caller's order."""

    effects: str = "pooled"
    # What sets the model apart from the plain autoregressive ones on balanced data, such as "car" or "serial"
    family: str = ""
    disturbances: FloatArray
    innovations: FloatArray
    # The unit and time effects, fixed or predicted, added up; zero for a pooled fit.
    effect_values: FloatArray | float = 0.0

    @property
    def beta(self) -> FloatArray:
        return self.values[: len(self.design.names)]

    @property
    def rho(self) -> float:
        return float(self.values[self.position("rho")]) if "rho" in self.terms else 0.0

    @property
    def lam(self) -> float:
        return float(self.values[self.position("lambda")]) if "lambda" in self.terms else 0.0

    @property
    def is_least_squares(self) -> bool:
        return is_linear(self.estimator) and self.effects != "random" and not self.family

    @property
    def has_time_effects(self) -> bool:
        return self.effects in ("time", "twoway")

    @property
    def sigma2(self) -> float:
        return self.statistics["sigma2"]

    @property
    def rsquared(self) -> float:
        return self.statistics["r2"]

    @property
    def resid(self) -> "pd.Series[float]":
        """The residuals that should be independent: net of the effects, and filtered by I - lambda M."""
        return self.design.layout.to_caller(self.innovations, "resid")

    @property
    def resid_raw(self) -> "pd.Series[float]":
        """y - rho Wy - Xβ less any fixed effects. These keep the spatial error process and the random effects."""
        return self.design.layout.to_caller(self.disturbances, "resid_raw")

    @property
    def fittedvalues(self) -> "pd.Series[float]":
        return self.design.layout.to_caller(self.design.y - self.innovations, "fitted")

    @property
    def random_effects(self) -> "pd.Series[float]":
        """The best linear unbiased prediction of each unit's effect."""
        if self.effects != "random":
            raise OptionError('This fit has no random effects. Pass effects="random".')
        return pd.Series(np.asarray(self.effect_values)[0], index=self.design.layout.units, copy=True)

    def regressors_with_lag(self) -> tuple[FloatArray, list[int]]:
        """[X, Wy], and the positions of their coefficients."""
        design, positions = self.design, list(range(len(self.design.names)))
        if "rho" not in self.terms:
            return design.x, positions
        return np.dstack([design.x, spatial_lag(design.w.sparse, design.y)]), [*positions, self.position("rho")]


def without_regressors(fit: Equation) -> tuple[float, int]:
    """The sum of squares that the intercept or the effects alone would leave, and how many terms that model lacks."""
    y = demean(fit.design.y, fit.effects)
    is_centred = bool(fit.design.constants) and not fit.design.absorbed_constants
    return float(np.sum((y - is_centred * y.mean()) ** 2)), len(fit.terms) - is_centred
