"""Formula + table + weights -> one aligned, validated design. Every estimator starts here."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, TypeAlias, TypedDict

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray, FloatArray, IntArray
from spreplicate.design.derivatives import shared_variables
from spreplicate.design.formula import Formula
from spreplicate.design.layout import Layout, arrange, placed
from spreplicate.design.matching import with_named_islands
from spreplicate.design.regimes import Regimes, by_regime, regimes_of
from spreplicate.design.time_lags import with_time_lags
from spreplicate.design.unbalanced import Cells, by_period, flattened
from spreplicate.errors import (
    DataError,
    FormulaError,
    OptionError,
    WeightsError,
    check_choice,
    listing,
    suggestion,
    warn,
)
from spreplicate.numerics.linear import spatial_lag
from spreplicate.tables.columns import Columns, check_table
from spreplicate.tables.ids import locate
from spreplicate.tables.wide import in_long_form
from spreplicate.weights.core import Weights, as_weights

Durbin: TypeAlias = bool | str | Sequence[str]
RESERVED_TERMS = ("rho", "lambda")
# Row sums this close together are what rounding leaves of standardised rows.
NEARLY_CONSTANT = 0.05


class RowOptions(TypedDict, total=False):
    """How rows meet the weights, and how they fall into groups: the options that every estimator takes."""

    id: str | None
    missing: str
    islands: str
    levels: str
    regimes: str | None


@dataclass(frozen=True, eq=False)
class Design:
    """y is (periods, units) and x is (periods, units, columns), with units in the weights' order."""

    formula: Formula
    y: FloatArray
    x: FloatArray
    names: tuple[str, ...]
    lagged: tuple[str, ...]
    layout: Layout
    weights: Weights | None
    error_weights: Weights | None
    # The caller's columns, kept where a variable enters several terms, for its average derivative
    sample: Columns | None = None
    # Columns that options name, such as clusters, as (periods, units) arrays
    carried: Mapping[str, Any] = field(default_factory=dict)
    regimes: Regimes | None = None
    # For an unbalanced panel, which has all its observations as the units of one period
    unbalanced: Cells | None = None

    def carried_numbers(self, name: str) -> FloatArray:
        table = pd.DataFrame({name: self.carried[name].ravel()}).infer_objects()
        values = Columns(table).numbers(name).reshape(self.y.shape)
        check_finite(values, name, self.layout, "The table")
        return values

    @property
    def w(self) -> Weights:
        if self.weights is None:
            raise WeightsError("This needs spatial weights. Pass them to the fit as its third argument.")
        return self.weights

    @property
    def m(self) -> Weights:
        return self.error_weights or self.w

    @property
    def has_intercept(self) -> bool:
        return "Intercept" in self.names

    @property
    def constants(self) -> tuple[str, ...]:
        """The regressors that are no slopes: the intercept or the regimes' constants, less any that effects absorb."""
        candidates = self.regimes.constants if self.regimes else ("Intercept",)
        return tuple(name for name in candidates if name in self.names)

    @property
    def absorbed_constants(self) -> dict[str, FloatArray]:
        """The dummies of those regimes whose constants gave way to fixed effects."""
        if self.regimes is None:
            return {}
        dummies = self.regimes.dummies(self.layout.rows)
        return {name: dummies[name] for name in self.regimes.constants if name not in self.names}

    @property
    def is_row_standardised(self) -> bool:
        return all(np.allclose(used.sparse.sum(axis=1), 1) for used in (self.w, self.m))

    def noting(self, *notes: str) -> "Design":
        return replace(self, layout=replace(self.layout, notes=(*self.layout.notes, *notes))) if notes else self

    def without(self, *names: str) -> "Design":
        keep = [j for j, name in enumerate(self.names) if name not in names]
        lagged = tuple(name for name in self.lagged if f"lag.{name}" not in names)
        return replace(self, x=self.x[..., keep], names=tuple(self.names[j] for j in keep), lagged=lagged)


def build_design(
    formula: str,
    table: pd.DataFrame,
    weights: Weights | None,
    *,
    id: str | None = None,
    time: str | None = None,
    missing: str = "refuse",
    islands: str = "refuse",
    levels: str = "code",
    regimes: str | None = None,
    durbin: Durbin = False,
    error_weights: Weights | None = None,
    also_used: Sequence[str] = (),
    carried: Sequence[str] = (),
    takes_unbalanced: bool = False,
) -> Design:
    """`also_used` names further columns whose missing values count, so that related designs keep the same units.

    So does `carried`, whose columns come with the design.
    """
    check_choice("islands", islands, ("refuse", "allow"))
    check_choice("levels", levels, ("code", "dictionary"))
    error_weights = None if error_weights is weights or error_weights is None else as_weights(error_weights)
    table, reshaped = in_long_form(table, time)
    check_table(table)
    parsed = Formula.parse(formula, free_columns(table, id, time, regimes, *carried))
    parsed = replace(parsed, sorts_as_dictionary=levels == "dictionary")
    table, time, shortened = with_time_lags(table, (*parsed.columns, *also_used), id, time)
    if shortened and time is None and missing == "unbalanced":
        missing = "drop"  # In the one period that is left, the two are the same.
    columns = Columns(table)
    parsed = parsed if regimes is None else by_regime(parsed, regimes, columns[regimes])
    both = [
        None if own is None else with_named_islands(as_weights(own), columns, id) for own in (weights, error_weights)
    ]
    weights, used, unbalanced = both[0], (*parsed.columns, *also_used, *carried), None
    error_weights = in_order_of(both[1], weights) if both[1] and weights else None
    if missing == "unbalanced":
        if not takes_unbalanced or time is None or id is None:
            raise OptionError(
                'missing="unbalanced" needs id= and time=, and is offered for ols, slx, sar, sdm, sem, sdem and sac.'
            )
        whole = placed(columns, weights, id, time, "refuse")
        present = (whole.rows >= 0) & ~np.any([columns.gaps(name) for name in used], axis=0)[whole.rows]
        layout, unbalanced = flattened(whole, present)
        weights, error_weights = (own and by_period(own, present, layout.units) for own in (weights, error_weights))
        keep = np.ones(len(layout.units), dtype=bool)
    else:
        layout, keep = arrange(columns, weights, used, id, time, missing)
    error_weights, weights = (own and _restrict(own, keep, islands) for own in (error_weights, weights))
    kept, cells = _kept_rows(columns, layout)
    parsed, x, names = _regressors(parsed, kept, cells, layout)
    y = parsed.response_values(kept)[cells]
    check_finite(y, parsed.response.text, layout, columns.source)
    if np.ptp(y) <= 1e-14 * np.abs(y).max():
        raise DataError(
            f'{columns.source}: the response "{parsed.response.text}" is constant, so there is nothing to explain.'
        )
    sample = columns.copy_of(parsed.columns) if shared_variables(parsed) else None
    design = Design(parsed, y, x, names, (), layout, weights, error_weights, sample, unbalanced=unbalanced)
    design = replace(design, carried={name: columns[name].to_numpy()[layout.rows] for name in carried})
    design = replace(design, regimes=regimes_of(parsed, regimes, names, columns, layout.rows)) if regimes else design
    design = design.noting(*reshaped, *shortened, *parsed.notes_on_bases(kept), *map(warn, dict.fromkeys(kept.remarks)))
    if durbin is not False:
        design = _with_durbin_terms(design, durbin)
        if regimes:
            design = replace(design, regimes=regimes_of(parsed, regimes, design.names, columns, layout.rows))
    if clash := [name for name in design.names if name in RESERVED_TERMS or design.names.count(name) > 1]:
        raise FormulaError(f'"{clash[0]}" is the name of another parameter of the model. Rename that column.')
    return design


def free_columns(table: pd.DataFrame, *labels: str | None) -> Iterator[object]:
    """What a dot in a formula stands for: every column that does not label the rows."""
    yield from (name for name in table.columns if name not in (*labels, "rownames", "geometry"))


def _kept_rows(table: Columns, layout: Layout) -> tuple[Columns, IntArray]:
    """The rows in use, so that dropped ones lend no level or moment, and where each cell is among them."""
    if layout.rows.size == len(table):
        return table, layout.rows
    return table.take(layout.rows.ravel()), np.arange(layout.rows.size).reshape(layout.rows.shape)


def evaluate_rows(formula: Formula, table: pd.DataFrame, layout: Layout) -> tuple[Formula, FloatArray, tuple[str, ...]]:
    """The formula as learnt from the sample, its (periods, units, columns) regressors, and their names."""
    return _regressors(formula, *_kept_rows(Columns(table), layout), layout)


def _regressors(
    formula: Formula, kept: Columns, cells: IntArray, layout: Layout
) -> tuple[Formula, FloatArray, tuple[str, ...]]:
    formula, regressors, names = formula.learn(kept)
    x = regressors.take(cells, axis=0)
    if not np.isfinite(x).all():
        for j, name in enumerate(names):
            check_finite(x[..., j], name, layout, kept.source)
    return formula, x, names


def check_finite(values: FloatArray, name: str, layout: Layout, source: str) -> None:
    if not (finite := np.isfinite(values)).all():
        raise DataError(
            f'{source}: "{name}" is infinite or undefined for {layout.describe(~finite)}. '
            "Look for a logarithm of zero or of a negative number, or a division by zero."
        )


def in_order_of(weights: Weights, reference: Weights) -> Weights:
    """The same weights with their units in the reference's order."""
    if weights.index.equals(reference.index):
        return weights
    positions, _ = locate(reference.index, weights.index)
    if weights.n != reference.n or (positions < 0).any():
        raise WeightsError(f"{weights.source} and {reference.source} must cover the same units, with the same ids.")
    return weights.take(positions)


def _restrict(weights: Weights, keep: BoolArray, islands: str) -> Weights:
    kept = weights if keep.all() else weights.take(np.flatnonzero(keep))
    if kept.islands and islands == "refuse":
        new = [unit for unit in kept.islands if unit not in weights.islands]
        cause = f" Dropping units left {listing(new)} without any." if new else ""
        raise WeightsError(
            f"{weights.source}: {len(kept.islands)} units have no neighbours (islands): "
            f"{listing(kept.islands)}.{cause} "
            'Give them neighbours, or pass islands="allow" (--islands allow) to set their spatial lag to zero.'
        )
    if kept.links == 0:
        raise WeightsError(f"{weights.source} has no links at all, so nothing spatial can be estimated.")
    return kept


def _with_durbin_terms(design: Design, durbin: Durbin) -> Design:
    if isinstance(durbin, bool):
        constants = design.regimes.constants if design.regimes else ()
        lagged = [name for name in design.names if name != "Intercept" or design.w.lags_the_constant]
        lagged = [name for name in lagged if name not in constants]
    else:
        wanted = []
        for term in [durbin] if isinstance(durbin, str) else durbin:
            in_regimes = design.regimes.split.get(str(term), ()) if design.regimes else ()
            if not (found := design.formula.regressors_named(str(term)) or list(in_regimes)):
                terms = [":".join(factors) or "Intercept" for factors in design.formula.terms]
                raise OptionError(f'durbin: "{term}" is not a term of the formula. {suggestion(term, terms)}')
            wanted += found
        lagged = [name for name in design.names if name in wanted]
    if "Intercept" in lagged and design.w.lags_the_constant and design.w.spread_of_row_sums < NEARLY_CONSTANT:
        note = (
            f"The weights' row sums differ by only {design.w.spread_of_row_sums:.2g}, so lag.Intercept may rest on "
            'rounding alone. Style "W" restores the sums, and leaves it out.'
        )
        design = design.noting(warn(note))
    lags = spatial_lag(design.w.sparse, design.x[..., [design.names.index(name) for name in lagged]])
    names = (*design.names, *(f"lag.{name}" for name in lagged))
    return replace(design, x=np.concatenate([design.x, lags], axis=2), names=names, lagged=tuple(lagged))
