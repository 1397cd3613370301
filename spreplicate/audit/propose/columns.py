"""The columns that give a printed table's slopes.

Once rho and lambda are taken from the print, the slopes are those of least squares on filtered data. So one matrix of
cross products serves every choice of response and regressors, and no model is fitted.
"""

import math
import warnings
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.audit.propose.names import as_term
from spreplicate.audit.source.printed import Printed
from spreplicate.design.core import Design, build_design
from spreplicate.errors import SpreplicateError
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.misfit import Sweep
from spreplicate.tables.columns import numeric_column
from spreplicate.weights.core import Weights

MOST_COLUMNS, MOST_SUBSETS = 80, 30_000
# A choice must give this many more digits than the best of all that were tried would give by chance.
MARGIN = 2.0
# A slip in the data costs digits. So a choice with this many more is still tried, if the names give none.
LEAST_MARGIN = 1.0
# And the labels that are told by their numbers alone must have this many each, on average.
LEAST_OF_A_LABEL = 0.5
_ROW = "`row number`"
SWEEPS = {"pooled": Sweep(), "unit": Sweep(1.0), "twoway": Sweep(1.0, True), "time": Sweep(0.0, True)}


@dataclass(frozen=True)
class Estimates:
    """What a table prints. `slopes` are by label, and `lagged` says that the model has their spatial lags too."""

    slopes: Mapping[str, Printed]
    intercept: Printed | None
    rho: float
    lam: float
    lagged: bool


@dataclass(frozen=True)
class Assignment:
    response: str
    terms: dict[str, str]
    # In how many digits it gives the print
    digits: float = 0.0
    effects: str = "pooled"
    # How many of those digits are beyond what the best of all the choices that were tried would give by chance
    surplus: float = 0.0

    @property
    def formula(self) -> str:
        return f"{self.response} ~ {' + '.join(self.terms.values())}"


@dataclass(frozen=True)
class Inputs:
    table: pd.DataFrame
    weights: Weights | None
    id: str | None
    time: str | None

    @cached_property
    def columns(self) -> list[str]:
        """Those of numbers."""
        names = (name for name in self.table if name not in (self.id, self.time) and "`" not in str(name))
        return [str(name) for name in names if self.table[name].dtype.kind in "if"]

    @property
    def lacks_units(self) -> bool:
        """Whether the weights list units that have no row, as when a study leaves out the islands of its map."""
        return self.weights is not None and self.id in self.table and self.table[self.id].nunique() < self.weights.n

    @cached_property
    def dummies(self) -> dict[str, str]:
        """R labels a column of 0 and 1 so, if it was a factor."""
        return {f"{name}1": as_term(name) for name in self.columns if set(self.table[name].unique()) == {0, 1}}

    @cached_property
    def styles(self) -> list["Inputs"]:
        """These, and those with binary weights, which are often used where the text says otherwise."""
        return [self, replace(self, weights=self.weights.with_style("B"))] if self.weights else [self]

    @cached_property
    def _aligned(self) -> Design:
        """It raises where the data do not meet the weights."""
        return self._design(f"{_ROW} ~ 1", self.weights, missing="drop" if self.lacks_units else "refuse")

    @cached_property
    def values(self) -> dict[str, FloatArray]:
        """Each term that a formula could hold, as periods by units."""
        found: dict[str, FloatArray] = {}
        if self.time in self.table and self.table[self.time].value_counts().nunique() > 1:
            return found  # An unbalanced panel goes by its names alone.
        for name in self.columns[:MOST_COLUMNS]:
            own = numeric_column(self.table, name)[self._aligned.layout.rows]
            if np.isfinite(own).all() and np.ptp(own) > 0:
                found[as_term(name)] = own
                if own.min() > 0:
                    found[f"log({as_term(name)})"] = np.log(own)
        return found

    def refusal_of(self, formula: str) -> str:
        """Why this formula has no design, if that is its own fault, as with the logarithm of a zero."""
        reasons = []
        for own in (formula, f"{_ROW} ~ 1"):
            try:
                self._design(own, None, missing="drop", takes_unbalanced=True)
            except SpreplicateError as error:
                reasons.append(str(error))
        return reasons[0] if len(reasons) == 1 else ""

    def _design(self, formula: str, weights: Weights | None, **options: Any) -> Design:
        table = self.table.assign(**{_ROW.strip("`"): np.arange(len(self.table), dtype=float)})
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The audit reports what is odd about the inputs.
            return build_design(formula, table, weights, id=self.id, time=self.time, islands="allow", **options)

    def products(self, estimates: Estimates, effects: str) -> FloatArray:
        """Of the filtered terms, then their lags, then the constant."""
        columns = np.dstack(list(self.values.values()))

        def lag(own: FloatArray) -> FloatArray:
            return spatial_lag(self._aligned.w.sparse, own) if self.weights else np.zeros_like(own)

        columns = np.dstack([columns, lag(columns), np.ones(columns.shape[:2])])
        swept = SWEEPS[effects](columns - estimates.lam * lag(columns)).reshape(-1, columns.shape[2])
        return np.asarray(swept.T @ swept)


def by_numbers(
    inputs: Inputs, estimates: Estimates, known: Mapping[str, str], response: str | None, effects: Sequence[str]
) -> Iterator[Assignment]:
    """Choices that give the printed slopes beyond chance. `known` are the labels whose terms are given."""
    terms = list(inputs.values)
    if not terms or not {*known.values(), response} <= {*terms, None} or len(set(known.values())) < len(known):
        return
    free, fixed = len(estimates.slopes) - len(known), [terms.index(term) for term in known.values()]
    logged = [i for i, term in enumerate(terms) if term.startswith("log(")]
    plain, tried = [i for i in range(len(terms)) if i not in logged], 0
    # The likelier choices come first, so that the many mixed ones do not count against them.
    for pool in (plain, logged, [*plain, *logged]):
        others = [i for i in pool if i not in fixed and terms[i] != response]
        responses = [terms.index(response)] if response else pool
        if not responses or not 0 < math.comb(len(others), free) <= MOST_SUBSETS:
            continue
        subsets = np.array([(*fixed, *own) for own in combinations(others, free)], dtype=int)
        tried += len(subsets) * len(responses) * len(effects) * math.factorial(free)
        found = [_best(inputs, estimates, list(known), subsets, responses, own) for own in effects]
        best = max(found, key=lambda own: own.digits)
        # Data that have just the table's number of columns leave only their order in doubt.
        is_forced = pool is plain and len(plain) == len(estimates.slopes) + 1
        if (surplus := best.digits - math.log10(tried)) >= (0 if is_forced else LEAST_MARGIN):
            yield replace(best, surplus=surplus)


def _best(
    inputs: Inputs, estimates: Estimates, known: list[str], subsets: IntArray, responses: list[int], effects: str
) -> Assignment:
    terms, products = list(inputs.values), inputs.products(estimates, effects)
    count, has_constant = len(terms), effects == "pooled"
    lags, constant = [subsets + count] * estimates.lagged, [np.full((len(subsets), 1), 2 * count)] * has_constant
    regressors = np.hstack([subsets, *lags, *constant])
    with_responses = products[:, responses] - estimates.rho * products[:, np.add(responses, count)]
    lengths = np.sqrt(np.maximum(np.diagonal(products), 1e-300))[regressors][..., None]
    scaled = products[regressors[..., None], regressors[:, None]] / lengths / lengths.transpose(0, 2, 1)
    # The tiny ridge lets a choice of collinear columns fail by its slopes, and not stop the others.
    slopes = (
        np.linalg.solve(scaled + 1e-13 * np.eye(regressors.shape[1]), with_responses[regressors] / lengths) / lengths
    )
    # Of all pairings of free labels with columns, the nearest is that of both in the order of their size.
    free = sorted(
        (label for label in estimates.slopes if label not in known), key=lambda own: estimates.slopes[own].value
    )
    order = len(known) + np.argsort(slopes[:, len(known) : subsets.shape[1]], axis=1)
    ours = np.hstack([slopes[:, : len(known)], np.take_along_axis(slopes, order, axis=1)])
    by_label = [_digits(estimates.slopes[label], ours[:, i]) for i, label in enumerate([*known, *free])]
    # The labels that are known must not carry a column that has nothing to do with its own label.
    digits = np.where(sum(by_label[len(known) :]) >= LEAST_OF_A_LABEL * len(free), sum(by_label), -np.inf)
    if has_constant and estimates.intercept:
        digits = digits + _digits(estimates.intercept, slopes[:, -1])
    digits = np.where((subsets[..., None] == responses).any(axis=1), -np.inf, np.nan_to_num(digits, nan=-np.inf))
    subset, response = np.unravel_index(np.argmax(digits), digits.shape)
    positions = [*range(len(known)), *order[subset, :, response]]
    chosen = {label: terms[subsets[subset, i]] for label, i in zip([*known, *free], positions, strict=True)}
    in_order = {label: chosen[label] for label in estimates.slopes}
    return Assignment(terms[responses[response]], in_order, float(digits[subset, response]), effects)


def _digits(printed: Printed, ours: FloatArray) -> FloatArray:
    """In how many digits they agree. A far miss counts against."""
    gap = np.maximum(np.abs(ours - printed.value), printed.unit)
    return np.asarray(np.maximum(np.log10(max(abs(printed.value), printed.unit) / gap), -1.0))
