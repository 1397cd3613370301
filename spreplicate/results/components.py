"""The result of a fit whose random effects include those of the periods."""

from dataclasses import dataclass

import pandas as pd

from spreplicate.errors import OptionError
from spreplicate.numerics.components import Components
from spreplicate.results.fit import Fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ComponentsFit(Fit):
    """A `Fit` with random effects of the periods, alone or beside those of the units."""

    components: str
    omega: Components

    @property
    def has_time_effects(self) -> bool:
        return True

    @property
    def random_effects(self) -> "pd.Series[float]":
        """The best linear unbiased prediction of each unit's effect."""
        if self.components == "time":
            raise OptionError("This fit has random effects of the periods only. See random_time_effects.")
        share = self.omega.sigma2_mu / self.omega.sigma2_eps
        return pd.Series(share * self.innovations.sum(axis=0), index=self.design.layout.units)

    @property
    def random_time_effects(self) -> "pd.Series[float]":
        """The best linear unbiased prediction of each period's effect."""
        share = self.omega.sigma2_time / self.omega.sigma2_eps
        return pd.Series(share * self.innovations.sum(axis=1), index=self.design.layout.periods)

    def _sample_shape(self) -> str:
        return f"{super()._sample_shape()}, of {'periods' if self.components == 'time' else 'units and periods'}"


def components_of(fit: Fit) -> str:
    """Whose effects are random, in a fit that has random effects."""
    return fit.components if isinstance(fit, ComponentsFit) else "unit"
