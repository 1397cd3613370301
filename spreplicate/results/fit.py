"""The result of a single equation, on a cross-section or a panel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, cached_property
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import EstimationError, OptionError, check_choice, check_count
from spreplicate.numerics.impacts import ImpactWeights
from spreplicate.numerics.jacobian import SpatialFilter, filter_at
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.omega import demean
from spreplicate.report.document import jsonable
from spreplicate.results.estimates import Estimates
from spreplicate.results.impacts import (
    Impacts,
    channels_by_term,
    channels_by_variable,
    derivative_notes,
    with_simulated_inference,
)
from spreplicate.results.noted import noted
from spreplicate.weights.core import Weights

# Beyond this relative standard error of the multiplier, intervals by the delta method cover under 92%.
UNCERTAIN_MULTIPLIER = 0.12


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Estimates):
    """Arrays are (periods, units) in the weights' order; the Series made from them are in the caller's order."""

    effects: str = "pooled"
    disturbances: FloatArray
    innovations: FloatArray
    # The unit and time effects, fixed or predicted, added up; zero for a pooled fit.
    effect_values: FloatArray | float = 0.0
    # An estimator that has already factorised I - rho W passes on what the impacts need of it.
    known_impact_weights: ImpactWeights | None = None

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
        return self.estimator in ("ols", "slx") and self.effects != "random"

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

    def fixed_effects(self) -> pd.DataFrame:
        """The intercept and the effects, as deviations from it and as levels, with standard errors."""
        from spreplicate.results.effects import fixed_effects_table

        return fixed_effects_table(self)

    def impacts(self, *, draws: int | None = None, seed: int | None = 0, by: str = "variable") -> pd.DataFrame:
        """Average direct, indirect and total impacts of each regressor, with delta-method inference.

        With `draws`, inference is by simulation from the estimates' normal distribution, as in spatialreg, and each
        impact also has the columns `_mean`, `_lower` and `_upper`: the draws' mean and 95% percentile interval.
        """
        impacts = self.impacts_of(by)
        table, notes = impacts.table(self._weigher(), self.df_resid), derivative_notes(impacts.channels)
        if draws is None:
            return noted(table, [*notes, *self.cautions, *self._delta_cautions()])
        check_count("draws", draws, 2)
        return noted(with_simulated_inference(table, impacts.draws(draws, seed)), [*notes, *self.cautions])

    def impacts_of(self, by: str) -> Impacts:
        check_choice("by", by, ("variable", "term"))
        channels = channels_by_variable(self.design) if by == "variable" else channels_by_term(self.design)
        return Impacts(self.design, self.terms.tolist(), self.values, self.covariance, channels)

    def _weigher(self) -> Callable[[FloatArray | None], ImpactWeights]:
        plain = self.impact_weights

        @cache
        def lag() -> SpatialFilter:
            return filter_at(self.design.w.jacobian(), self.rho)

        def weigh(changes: FloatArray | None) -> ImpactWeights:
            if changes is None:
                return plain
            if "rho" in self.terms:
                return ImpactWeights.of(lag(), changes)
            return ImpactWeights.without_feedback(self.design.w.sparse if self.design.weights else None, changes)

        return weigh

    def _delta_cautions(self) -> list[str]:
        """The delta method takes 1 / (1 - rho) for a straight line, which it is not across an uncertain rho."""
        if "rho" not in self.terms:
            return []
        (_, total), (_, slope) = self.impact_weights.values[2], self.impact_weights.slopes[2]
        if not abs(slope) * self.bse["rho"] > UNCERTAIN_MULTIPLIER * abs(total):
            return []
        return [
            f"The spatial multiplier is uncertain by {abs(slope / total) * self.bse['rho']:.0%}, so indirect and total "
            "impacts are skewed, and intervals from their standard errors miss too often. impacts(draws=1000) "
            "simulates better ones."
        ]

    @property
    def has_spillovers(self) -> bool:
        """Whether there are impacts beyond the coefficients themselves."""
        return self.design.w.admits(self.rho) if "rho" in self.terms else bool(self.design.lagged)

    @cached_property
    def impact_weights(self) -> ImpactWeights:
        if "rho" not in self.terms:
            matrix = self.design.w.sparse if self.design.weights else None
            return self.known_impact_weights or ImpactWeights.without_feedback(matrix)
        if not self.has_spillovers:
            raise EstimationError(
                f"Impacts are withheld: rho = {self.rho:.4g} lies outside its admissible "
                "interval, where spillovers explode."
            )
        return self.known_impact_weights or ImpactWeights.of(filter_at(self.design.w.jacobian(), self.rho))

    def predict(
        self,
        data: pd.DataFrame | None = None,
        w: Weights | None = None,
        *,
        kind: str | None = None,
        id: str | None = None,
    ) -> "pd.Series[float]":
        """Predict the sample or, given `data`, its rows. New units need weights `w` that cover old and new.

        `kind` is "fitted" (the default in sample), "trend" (Xβ), "reduced" ((I - rho W)^(-1) Xβ, the default with
        `data`) or "best" (the expectation given the other units' observed y).
        """
        from spreplicate.results.prediction import predict

        return predict(self, data, w, kind, id)

    def regressors_with_lag(self) -> tuple[FloatArray, list[int]]:
        """[X, Wy], and the positions of their coefficients."""
        design, positions = self.design, list(range(len(self.design.names)))
        if "rho" not in self.terms:
            return design.x, positions
        return np.dstack([design.x, spatial_lag(design.w.sparse, design.y)]), [*positions, self.position("rho")]

    def to_dict(self) -> dict[str, Any]:
        content = {**super().to_dict(), "effects": self.effects}
        if self.has_spillovers:
            impacts = self.impacts()
            content["impacts"] = jsonable(impacts.to_dict("index"))
            content["notes"] = list(dict.fromkeys([*content["notes"], *impacts.attrs.get("notes", ())]))
        return content


def goodness_of_fit(y: FloatArray, sse: float, reduced_form: FloatArray, effects: str) -> dict[str, float]:
    """R² credits the effects and the neighbours' y. The squared correlation credits the regressors alone."""
    observed, predicted = (demean(values, effects).ravel() for values in (y, reduced_form))
    observed, predicted = observed - observed.mean(), predicted - predicted.mean()
    spread = float(predicted @ predicted * (observed @ observed))
    varies = np.ptp(predicted) > 1e-12 * np.abs(reduced_form).max()
    return {
        "sse": sse,
        "r2": 1 - sse / float(np.sum((y - y.mean()) ** 2)),
        "corr2": float(observed @ predicted) ** 2 / spread if varies else 0.0,
    }
