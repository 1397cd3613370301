"""The result of an unbalanced panel, whose arrays have all observations in one row."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.design.unbalanced import Cells
from spreplicate.errors import OptionError
from spreplicate.numerics.dummies import FilteredDummies
from spreplicate.results.effects import effects_notes
from spreplicate.results.noted import noted
from spreplicate.results.profiled import ProfiledFit
from spreplicate.weights.core import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class UnbalancedFit(ProfiledFit):
    cells: Cells
    dummies: FilteredDummies

    def fixed_effects(self) -> pd.DataFrame:
        """Each dummy's coefficient as its "level". With both kinds, the first period's is 0."""
        if self.effects == "pooled":
            raise OptionError('This fit has no fixed effects. Pass effects="unit", "time" or "twoway".')
        regressors, positions = self.regressors_with_lag()
        averages = self.dummies.effects(np.column_stack([regressors[0], self.design.y[0]]))
        z, covariance = averages[:, :-1], self.covariance[np.ix_(positions, positions)]
        variances = np.einsum("ij,jk,ik->i", z, covariance, z) + self.sigma2 * self.dummies.noise()
        labels = [("unit", label) for label in self.cells.units if self.effects != "time"]
        labels += [
            ("time", label) for label in self.cells.periods[self.effects == "twoway" :] if self.effects != "unit"
        ]
        columns = {"level": averages[:, -1] - z @ self.values[positions], "level_se": np.sqrt(variances)}
        table = pd.DataFrame(columns, pd.MultiIndex.from_tuples(labels, names=["kind", "label"]))
        return noted(table, effects_notes(self))

    def predict(
        self,
        data: pd.DataFrame | None = None,
        w: Weights | None = None,
        *,
        kind: str | None = None,
        id: str | None = None,
    ) -> "pd.Series[float]":
        if data is not None:
            raise OptionError("An unbalanced panel predicts its own sample only. Leave out data.")
        return super().predict(data, w, kind=kind, id=id)

    def _sample_shape(self) -> str:
        shape = f"{len(self.cells.units)} units, {len(self.cells.periods)} periods, unbalanced"
        return f" ({shape}); effects: {self.effects}"

    def to_dict(self) -> dict[str, Any]:
        return {**super().to_dict(), "units": len(self.cells.units), "periods": len(self.cells.periods)}
