"""Impacts by variable, with inference."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pandas as pd

from spreplicate.arrays import BoolArray, FloatArray
from spreplicate.design.core import Design
from spreplicate.design.derivatives import Changes, regressor_changes, shared_variables
from spreplicate.errors import EstimationError, listing
from spreplicate.numerics.impacts import ImpactWeights, impact_weights_along
from spreplicate.numerics.wald import combination_errors
from spreplicate.results.hypothesis import two_sided

KINDS = ("direct", "indirect", "total")
# Enough to replace every inadmissible draw as long as one in ten is admissible
MOST_REDRAWS = 200


class Channel(NamedTuple):
    """A regressor through which a variable reaches y, and how much it changes in each unit. None means by 1."""

    regressor: str
    changes: FloatArray | None = None


Channels = Mapping[str, Sequence[Channel]]


def regressors_with_impacts(design: Design) -> list[str]:
    return [name for name in design.names[: len(design.names) - len(design.lagged)] if name not in design.constants]


def channels_by_term(design: Design) -> dict[str, list[Channel]]:
    return {name: [Channel(name)] for name in regressors_with_impacts(design)}


def channels_by_variable(design: Design) -> dict[str, list[Channel]]:
    """By term, but a variable that enters several terms reaches y through all of them."""
    channels, rows = channels_by_term(design), design.layout.rows
    for variable, changes in _changes_by_variable(design):
        by_unit = {name: change.reshape(rows.shape).mean(axis=0) for name, change in changes.items()}
        if "[T." not in variable or variable in channels:  # Without a base level, a category has no such step.
            channels[variable] = [
                Channel(name, None if np.all(change == 1) else change)
                for name, change in by_unit.items()
                if name in design.names
            ]
    return channels


def _changes_by_variable(design: Design) -> Iterator[tuple[str, Changes]]:
    """Each regime has its own row for a variable, which averages over the regime's observations alone."""
    if design.sample is None:
        return
    formula, regimes, rows = design.formula, design.regimes, design.layout.rows.ravel()
    if regimes is None:
        yield from regressor_changes(formula, design.sample.take(rows), shared_variables(formula))
        return
    variables = shared_variables(regimes.shared_formula(formula))
    for variable, changes in regressor_changes(formula, design.sample.take(rows), variables):
        for label, dummy in regimes.dummies(rows).items():
            within = {name: change / dummy.mean() for name, change in changes.items() if name.startswith(f"{label}:")}
            yield f"{label}:{variable}", within


def derivative_notes(channels: Channels) -> list[str]:
    shared = {name: own for name, own in channels.items() if [channel.regressor for channel in own] != [name]}
    if not shared:
        return []
    inner = dict.fromkeys(channel.regressor for own in shared.values() for channel in own)
    note = f"The impacts of {listing(shared)} are average derivatives, through every term that holds the variable."
    if parts := [name for name in inner if name not in shared]:
        note += f" The rows of {listing(parts)} are per unit of those terms, and are already counted there."
    return [f'{note} by="term" takes each term alone, as R does.']


@dataclass(frozen=True, eq=False)
class Impacts:
    """The estimates that impacts rest on, and the rows of their table."""

    design: Design
    terms: Sequence[str]
    values: FloatArray
    covariance: FloatArray
    channels: Channels
    notes: tuple[str, ...] = field(default=(), kw_only=True)

    def _positions(self, regressor: str) -> list[int]:
        """Where a regressor's β stands among the terms, and its θ if it has one."""
        own = [regressor, f"lag.{regressor}"] if regressor in self.design.lagged else [regressor]
        return [self.terms.index(term) for term in own]

    def table(self, weigh: Callable[[FloatArray | None], ImpactWeights], df: int | None) -> pd.DataFrame:
        """With delta-method inference. `weigh` gives the weights of a channel's changes."""
        estimates, errors = np.zeros((2, len(self.channels), 3))
        for row, channels in enumerate(self.channels.values()):
            gradient = np.zeros((3, len(self.terms)))
            for regressor, changes in channels:
                own, weights = self._positions(regressor), weigh(changes)
                gradient[:, own] = weights.values[:, : len(own)]
                estimates[row] += gradient[:, own] @ self.values[own]
                if "rho" in self.terms:
                    gradient[:, self.terms.index("rho")] += weights.slopes[:, : len(own)] @ self.values[own]
            errors[row] = combination_errors(gradient, self.covariance)
        ratios = estimates / np.where(errors > 0, errors, np.nan)
        columns = [f"{kind}{suffix}" for suffix in ("", "_se", "_z", "_p") for kind in KINDS]
        cells = np.hstack([estimates, errors, ratios, two_sided(ratios, df)])
        return pd.DataFrame(cells, index=list(self.channels), columns=columns)

    def _drawn(self, generator: np.random.Generator, count: int) -> FloatArray:
        scale = np.sqrt(np.abs(np.diagonal(self.covariance)))
        scale = np.where(scale > 0, scale, 1)
        # The root is taken of the correlations, so that the variables' units do not matter.
        spreads, axes = np.linalg.eigh(self.covariance / np.outer(scale, scale))
        root = scale[:, None] * axes * np.sqrt(np.maximum(spreads, 0))
        return np.asarray(self.values + generator.standard_normal((count, len(self.values))) @ root.T)

    def _admissible(self, rhos: FloatArray) -> BoolArray:
        lower, upper = self.design.w.interval
        return (lower < rhos) & (rhos < upper)

    def _weights_along(self, rhos: FloatArray, changes: FloatArray | None) -> FloatArray:
        return impact_weights_along(self.design.w.jacobian(), rhos, changes)

    def _parameter_draws(self, count: int, seed: int | None, admissible_only: bool) -> FloatArray:
        generator = np.random.default_rng(seed)
        draws = self._drawn(generator, count)
        if "rho" not in self.terms or not admissible_only:
            return draws
        for _ in range(MOST_REDRAWS):
            outside = ~self._admissible(draws[:, self.terms.index("rho")])
            if not outside.any():
                return draws
            draws[outside] = self._drawn(generator, int(outside.sum()))
        raise EstimationError("rho is too uncertain to simulate impacts: its draws are rarely admissible.")

    def draws(
        self,
        count: int,
        seed: int | None,
        *,
        admissible_only: bool = True,
        reweigh: Callable[[FloatArray, FloatArray], FloatArray] | None = None,
    ) -> FloatArray:
        """The impacts of `count` draws of the estimates from their normal distribution: a (draws, rows, 3) array.

        `reweigh` takes the draws' impact weights and their rho, and gives the weights of another rule.
        """
        draws, design = self._parameter_draws(count, seed, admissible_only), self.design

        def weigh(changes: FloatArray | None) -> FloatArray:
            if "rho" not in self.terms:
                return ImpactWeights.without_feedback(design.w.sparse if design.weights else None, changes).values[None]
            rhos = draws[:, self.terms.index("rho")]
            weights = self._weights_along(rhos, changes)
            return reweigh(weights, rhos) if reweigh else weights

        impacts, plain = np.zeros((count, len(self.channels), 3)), weigh(None)
        for row, channels in enumerate(self.channels.values()):
            for regressor, changes in channels:
                weights = plain if changes is None else weigh(changes)
                for column, position in enumerate(self._positions(regressor)):
                    impacts[:, row] += weights[:, :, column] * draws[:, position, None]
        return impacts


def with_simulated_inference(table: pd.DataFrame, draws: FloatArray) -> pd.DataFrame:
    """The exact impacts, with errors and 95% percentile intervals from the draws. As in spatialreg, z is mean / sd."""
    means, errors = draws.mean(axis=0), draws.std(axis=0, ddof=1)
    lower, upper = np.quantile(draws, [0.025, 0.975], axis=0)
    # Where the covariance gives an impact no variance, or a negative one, the spread of its draws means nothing.
    by_delta = table[[f"{kind}_se" for kind in KINDS]].to_numpy()
    errors = np.where(by_delta > 0, errors, by_delta)
    lower[np.isnan(errors)] = upper[np.isnan(errors)] = np.nan
    ratios = means / np.where(errors > 0, errors, np.nan)
    parts = {"se": errors, "z": ratios, "p": two_sided(ratios, None), "mean": means, "lower": lower, "upper": upper}
    return table.assign(
        **{f"{kind}_{part}": values[:, j] for part, values in parts.items() for j, kind in enumerate(KINDS)}
    )
