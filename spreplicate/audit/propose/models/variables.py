"""The data's columns and their logarithms as arrays, for screening many formulas without fitting any."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from spreplicate.arrays import BoolArray, FloatArray, IntArray
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.propose.models.names import as_term
from spreplicate.design.core import build_design
from spreplicate.numerics.dummies import FilteredDummies, dummies_of
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.omega import absorbed_count, demean
from spreplicate.tables.columns import numeric_column

_ROW = "row number"
# A column with gaps in more than this share of its rows is not screened.
MOST_GAPS = 0.2


@dataclass(frozen=True)
class Fits:
    """Least squares of each response on each subset. Arrays are by subset, then any regressor, then response."""

    slopes: FloatArray
    sse: FloatArray
    # The responses' sums of squares, and the diagonal of the inverse of X'X
    total: FloatArray
    inverse_diagonal: FloatArray

    def errors(self, df: float) -> FloatArray:
        return np.asarray(np.sqrt(self.inverse_diagonal[..., None] * self.sse[:, None] / df))


@dataclass(frozen=True)
class Products:
    """The cross products of centred variables: the terms, and then their spatial lags."""

    matrix: FloatArray

    def regress(self, subsets: IntArray, responses: IntArray, rho: float = 0.0) -> Fits:
        """Each response is y - rho Wy."""
        lags = responses + len(self.matrix) // 2
        with_responses = self.matrix[:, responses] - rho * self.matrix[:, lags]
        columns = np.arange(len(responses))
        total = with_responses[responses, columns] - rho * with_responses[lags, columns]
        # Columns of length 1 keep the inverse accurate whatever their units. The tiny ridge lets a subset of collinear
        # columns fail by its slopes, and not stop the others.
        lengths = np.sqrt(np.maximum(np.diagonal(self.matrix), 1e-300))[subsets]
        outer = lengths[:, :, None] * lengths[:, None, :]
        scaled = self.matrix[subsets[:, :, None], subsets[:, None, :]] / outer + 1e-13 * np.eye(subsets.shape[1])
        inverse = np.linalg.inv(scaled) / outer
        slopes = inverse @ with_responses[subsets]
        sse = total - (slopes * with_responses[subsets]).sum(axis=1)
        return Fits(slopes, sse, total, np.diagonal(inverse, axis1=1, axis2=2))


class Variables:
    """The columns in a recipe's rows. It raises where those rows do not meet the weights."""

    def __init__(self, lab: Lab, recipe: Recipe, columns: Sequence[str]) -> None:
        table = lab.table(recipe)
        weights = lab.weights(recipe) if recipe.sample.weights else None
        numbered = table.assign(**{_ROW: np.arange(len(table), dtype=float)})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The audit reports what is odd about the inputs.
            design = build_design(f"`{_ROW}` ~ 1", numbered, weights, takes_unbalanced=True, **lab.row_options(recipe))
        self._weights = design.weights
        self._cells = design.unbalanced
        self._shape = design.layout.rows.shape
        self.row_labels = frozenset(table.index[design.layout.rows.ravel()])
        found: dict[str, tuple[int, FloatArray]] = {}
        # For each column's term, that of its logarithm, which has 1 added where it must; and that with 1 added
        self.logarithms: dict[str, str] = {}
        self.shifted_logarithms: dict[str, str] = {}
        for origin, name in enumerate(columns):
            term, values = as_term(name), numeric_column(table, name)[design.layout.rows]
            known = values[np.isfinite(values)]
            if len(known) < (1 - MOST_GAPS) * values.size or np.ptp(known) == 0:
                continue
            found[term] = origin, _filled(values)
            if known.min() >= 0 and len(np.unique(known)) > 2:
                self.logarithms[term] = self.shifted_logarithms[term] = f"log({term} + 1)"
                found[f"log({term} + 1)"] = origin, _filled(np.log1p(values))
                if known.min() > 0:
                    self.logarithms[term] = f"log({term})"
                    found[f"log({term})"] = origin, _filled(np.log(values))
        self.terms = list(found)
        # For each term, the position of its column among `columns`
        self.origins = np.array([origin for origin, _ in found.values()], dtype=np.intp)
        self._values = [values for _, values in found.values()]
        self._products: dict[tuple[str, float], Products] = {}

    @property
    def count(self) -> int:
        periods, units = self._shape
        return int(periods * units)

    def positions(self, terms: Iterable[str]) -> IntArray:
        return np.array([self.terms.index(term) for term in terms], dtype=np.intp)

    def holds_response(self, subsets: IntArray, responses: IntArray) -> BoolArray:
        """By subset and response: whether the response's column is among the regressors, in any form."""
        return np.asarray((self.origins[subsets][..., None] == self.origins[responses]).any(axis=1))

    def residual_df(self, effects: str, slopes: int) -> int:
        cells = self._cells
        shape = self._shape if cells is None else (len(cells.periods), len(cells.units))
        return int(max(1, self.count - (absorbed_count(effects, *shape) or 1) - slopes))

    def products(self, effects: str, lam: float = 0.0) -> Products:
        """Of the data filtered by I - lam W. Centring stands for the constant, exactly so if W's rows sum to 1."""
        if (effects, lam) not in self._products:
            columns = np.dstack(self._values)
            columns = np.dstack([columns, self._lag(columns)])
            swept = self._swept(columns - lam * self._lag(columns), effects)
            centred = swept - swept.mean(axis=0)
            self._products[effects, lam] = Products(centred.T @ centred)
        return self._products[effects, lam]

    def _swept(self, columns: FloatArray, effects: str) -> FloatArray:
        if self._cells is None:
            return demean(columns, effects).reshape(self.count, -1)
        return FilteredDummies(dummies_of(self._cells.unit, self._cells.period, effects)).whiten(columns[0])

    def _lag(self, values: FloatArray) -> FloatArray:
        return np.zeros_like(values) if self._weights is None else spatial_lag(self._weights.sparse, values)


def _filled(values: FloatArray) -> FloatArray:
    """With its mean in its gaps, a column gives nearly the slopes that it gives without those rows."""
    is_known = np.isfinite(values)
    return np.where(is_known, values, values[is_known].mean())
