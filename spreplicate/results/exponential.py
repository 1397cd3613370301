"""The result of a matrix-exponential model, whose multiplier is e^(-αW)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray, FloatArray
from spreplicate.errors import OptionError, check_choice
from spreplicate.numerics.exponential import TERMS, Exponential
from spreplicate.numerics.impacts import ImpactWeights
from spreplicate.results.impacts import Impacts, channels_by_term
from spreplicate.results.profiled import ProfiledFit
from spreplicate.weights.core import Weights


def _weights(exponential: Exponential, alphas: FloatArray, order: int = 0) -> FloatArray:
    """A (len(alphas), 3, 2) array like `ImpactWeights.values`, or its derivative in α."""
    series = exponential.series(-alphas, TERMS - 1)
    # A further factor of W, from θ or from the derivative, moves the series on by one power.
    parts = [
        (-1) ** order * exponential.bound**shift * series @ exponential.means[:, shift : shift + TERMS - 1].T
        for shift in (order, order + 1)
    ]
    direct, total = np.stack(parts, axis=2).transpose(1, 0, 2)
    return np.stack([direct, total - direct, total], axis=1)


@dataclass(frozen=True, eq=False)
class _ExponentialImpacts(Impacts):
    """α stands among the terms as rho."""

    exponential: Exponential

    def _admissible(self, rhos: FloatArray) -> BoolArray:
        return np.ones(len(rhos), dtype=bool)

    def _weights_along(self, rhos: FloatArray, changes: FloatArray | None) -> FloatArray:
        return _weights(self.exponential, rhos)


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ExponentialFit(ProfiledFit):
    exponential: Exponential

    @property
    def alpha(self) -> float:
        return float(self.values[-1])

    @property
    def has_spillovers(self) -> bool:
        return True

    def impacts_of(self, by: str) -> Impacts:
        check_choice("by", by, ("variable", "term"))
        plain = Impacts(
            self.design, [*self.design.names, "rho"], self.values, self.covariance, channels_by_term(self.design)
        )
        return _ExponentialImpacts(**vars(plain), exponential=self.exponential)

    def in_the_long_run(self) -> "ExponentialFit":
        raise OptionError("A MESS is fitted to one cross-section, and its long run is not computed.")

    def _weigher(self) -> Callable[[FloatArray | None], ImpactWeights]:
        values, slopes = (_weights(self.exponential, np.array([self.alpha]), order)[0] for order in (0, 1))
        return lambda changes: ImpactWeights(values, slopes)

    def _delta_cautions(self) -> list[str]:
        notes = ["Each term is taken alone, even where a variable enters several."] * (self.design.sample is not None)
        return notes + ["Direct impacts rest on seeded probes of W's higher powers."] * (not self.exponential.is_exact)

    def predict(
        self,
        data: pd.DataFrame | None = None,
        w: Weights | None = None,
        *,
        kind: str | None = None,
        id: str | None = None,
    ) -> "pd.Series[float]":
        if (kind or ("fitted" if data is None else "reduced")) != "reduced":
            return super().predict(data, w, kind=kind, id=id)
        if data is not None or w is not None:
            raise OptionError('For new data, a MESS offers only kind="trend". Its impacts give the effect of a change.')
        reduced = self.exponential.powers(self.design.x[0] @ self.beta) @ self.exponential.series(-self.alpha)
        return self.design.layout.to_caller(reduced[None], "reduced")
