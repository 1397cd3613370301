"""What the local statistics share: their null distributions, their p-values and their table."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import special

from spreplicate.arrays import FloatArray, Sparse
from spreplicate.diagnostics.inputs import Variable, VariableOptions
from spreplicate.errors import DataError, check_choice, check_count
from spreplicate.exploratory.multiple import CORRECTIONS, adjusted
from spreplicate.numerics.conditional import conditional_draws, conditional_moments, observed
from spreplicate.results.estimates import check_alpha
from spreplicate.results.hypothesis import ALTERNATIVES
from spreplicate.results.noted import noted

NOT_SIGNIFICANT, ISLAND = "not significant", "island"


class LocalOptions(VariableOptions, total=False):
    correction: str
    alpha: float
    reps: int
    seed: int | None


class Local(NamedTuple):
    """Each unit's statistic, its moments under the null, and the chances of a value as high and as low."""

    statistic: FloatArray
    mean: FloatArray
    variance: FloatArray
    upper: FloatArray
    lower: FloatArray

    @classmethod
    def normal(cls, statistic: FloatArray, mean: FloatArray, variance: FloatArray) -> "Local":
        z = _deviates(statistic, mean, variance)
        return cls(statistic, mean, variance, special.ndtr(-z), special.ndtr(z))

    @property
    def z(self) -> FloatArray:
        return _deviates(self.statistic, self.mean, self.variance)

    def rescaled(self, shift: Any, factor: Any) -> "Local":
        """The same tests, of (statistic + shift) times a positive factor."""
        moved = ((values + shift) * factor for values in (self.statistic, self.mean))
        return Local(*moved, self.variance * factor**2, self.upper, self.lower)  # type: ignore[call-arg]


def _deviates(statistic: FloatArray, mean: FloatArray, variance: FloatArray) -> FloatArray:
    """NaN where the statistic cannot vary: on an island, or for a unit that neighbours all others alike."""
    varies = variance > 1e-13 * (mean**2 + statistic**2)
    return np.asarray((statistic - mean) / np.sqrt(np.where(varies, variance, np.nan)))


@dataclass(frozen=True)
class Inference:
    variable: Variable
    method: str
    alternative: str
    correction: str = "fdr"
    alpha: float = 0.05
    reps: int = 999
    seed: int | None = 0

    @classmethod
    def of(cls, values: Any, w: Any, method: str, alternative: str, options: Any) -> "Inference":
        rows = {key: options.pop(key) for key in VariableOptions.__annotations__ if key in options}
        inference = cls(Variable.of(values, w, **rows), method, alternative, **options)
        check_choice("alternative", alternative, (*ALTERNATIVES, "folded"))
        check_choice("correction", inference.correction, CORRECTIONS)
        check_alpha(inference.alpha)
        check_count("reps", inference.reps, 2)
        if inference.variable.weights.n < 4:
            raise DataError("Local statistics need at least 4 units.")
        return inference

    def conditional(self, matrix: Sparse, columns: FloatArray, mix: FloatArray) -> Local:
        """Of the statistic that numerics/conditional.py describes, given each unit's own value."""
        statistic, moments = observed(matrix, columns, mix), conditional_moments(matrix, columns, mix)
        if self.method != "permutation":
            return Local.normal(statistic, *moments)
        draws = conditional_draws(matrix, columns, mix, self.reps, self.seed)
        is_fixed = np.isnan(_deviates(statistic, *moments))
        upper, lower = (np.where(is_fixed, np.nan, (count + 1) / (self.reps + 1)) for count in draws[2:])
        return Local(statistic, draws.mean, np.where(is_fixed, 0, draws.variance), upper, lower)

    def table(self, local: Local, kinds: Any, z: FloatArray | None = None, notes: tuple[str, ...] = ()) -> pd.DataFrame:
        """`kinds` names each unit's cluster, should it be significant."""
        nearer, weights = np.minimum(local.upper, local.lower), self.variable.weights
        sides = {"greater": local.upper, "less": local.lower, "two-sided": np.minimum(1, 2 * nearer), "folded": nearer}
        pvalues = np.where(weights.cardinalities > 0, sides[self.alternative], np.nan)
        corrected = adjusted(pvalues, self.correction)
        clusters = np.where(
            weights.cardinalities > 0, np.where(corrected <= self.alpha, kinds, NOT_SIGNIFICANT), ISLAND
        )
        columns = {
            "id": weights.index,
            "statistic": local.statistic,
            "expectation": local.mean,
            "variance": local.variance,
            "z": local.z if z is None else z,
            "pvalue": pvalues,
            "adjusted_pvalue": corrected,
            "cluster": clusters,
        }
        rows = self.variable.layout.rows[0]
        table = pd.DataFrame(columns).set_axis(self.variable.layout.index[rows]).iloc[np.argsort(rows)]
        return noted(table, [*notes, *self._notes(pvalues), *self.variable.notes])

    def _notes(self, pvalues: FloatArray) -> list[str]:
        tests, least = np.count_nonzero(~np.isnan(pvalues)), (1 + (self.alternative == "two-sided")) / (self.reps + 1)
        notes = [f'Clusters are at α = {self.alpha:g}, with the correction "{self.correction}" for {tests:,} tests.']
        if self.method == "permutation" and self.correction != "none" and least * tests > self.alpha:
            notes.append(
                f"No p-value can be below {least:.2g} with {self.reps:,} permutations, so the correction may hide a "
                "cluster that stands alone. Raise reps."
            )
        return notes
