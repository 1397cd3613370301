"""Whether restrictions on one fit give another, decided from their specifications."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.design.core import Design
from spreplicate.numerics.linear import aliased_columns, spatial_lag, stacked
from spreplicate.numerics.omega import demean
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.likelihood import LikelihoodFit
from spreplicate.results.system import SystemFit
from spreplicate.tables.ids import locate
from spreplicate.weights.core import Weights

# For each kind of effects, the kinds that restricting them gives
_CONTAINED_EFFECTS = {
    "pooled": {"pooled"},
    "unit": {"pooled", "unit"},
    "time": {"pooled", "time"},
    "twoway": {"pooled", "unit", "time", "twoway"},
    "random": {"pooled", "random"},
}

_PROCESSES = ("car", "sma", "mess")


@dataclass(frozen=True, eq=False)
class _Process:
    """A spatial lag or error. `value` is None where it is estimated, and 0 where the model has none."""

    weights: Weights | None = None
    value: float | None = 0.0


@dataclass(frozen=True, eq=False)
class _Model:
    design: Design
    x: FloatArray
    effects: str
    lag: _Process
    error: _Process
    # θ is None where it is estimated, and 1 without random effects.
    theta: float | None
    baltagi: bool
    demean_first: bool

    @classmethod
    def of(cls, fit: Fit) -> "_Model":
        # Least squares on Wy is a linear model with that regressor.
        fit = getattr(fit, "as_linear", fit)
        design, spec = fit.design, fit.specification if isinstance(fit, LikelihoodFit) else None
        held: Mapping[str, float] = spec.fixed if spec else {}
        return cls(
            design,
            design.x,
            fit.effects,
            _Process(design.w, held.get("rho")) if "rho" in fit.terms else _Process(),
            _Process(design.m, held.get("lambda")) if "lambda" in fit.terms else _Process(),
            held.get("theta") if fit.effects == "random" else 1.0,
            bool(spec and spec.baltagi),
            bool(spec and spec.demean_first),
        )

    def as_durbin_model(self) -> "_Model | None":
        """Filtering an error model by I - lambda M gives a lag model with the regressors X and MX."""
        weights = self.error.weights
        if weights is None or self.lag.value != 0 or self.baltagi:
            return None
        if self.effects in ("time", "twoway") and weights.lags_the_constant:
            return None  # The filtered dummies would no longer be dummies.
        x = np.dstack([self.x, spatial_lag(weights.sparse, self.x)])
        return replace(self, x=x, lag=self.error, error=_Process())


def is_nested(small: Estimates, large: Estimates) -> bool:
    if isinstance(small, SystemFit) and isinstance(large, SystemFit):
        return _system_is_nested(small, large)
    if not (isinstance(small, Fit) and isinstance(large, Fit)):
        return False
    if small.family or large.family:
        return _is_nested_by_name(small, large)
    own, other = _Model.of(small), _Model.of(large)
    return any(form is not None and _contains(other, form) for form in (own, own.as_durbin_model()))


def _is_nested_by_name(small: Fit, large: Fit) -> bool:
    """Beyond the plain autoregressive models: the same kind of model on the same weights, with some terms left out."""
    is_spatial = bool({"rho", "lambda"} & set(small.terms))
    is_plain_case = not small.family and (large.family == "serial" or (large.family in _PROCESSES and not is_spatial))
    if (small.family != large.family and not is_plain_case) or small.effects not in _CONTAINED_EFFECTS[large.effects]:
        return False
    if small.family == "dynamic" and small.effects != large.effects:
        return False  # With time effects its likelihood is that of transformed data.
    if not _shares_weights(small, large) or not _keeps_held_values(small, large):
        return False
    absorbed = set()
    if large.effects not in ("pooled", "random"):
        absorbed = {"Intercept", "lag.Intercept", *large.design.absorbed_constants}
    return set(small.terms) - absorbed <= set(large.terms)


def _shares_weights(small: Fit, large: Fit) -> bool:
    """Whether the larger fit has the same W, and the same M, wherever the smaller one uses them."""
    pairs = []
    if {"rho", "alpha", "eta"} & set(small.terms) or small.design.lagged:
        pairs.append((small.design.w.sparse, large.design.weights))
    if "lambda" in small.terms:
        pairs.append((small.design.m.sparse, large.design.error_weights or large.design.weights))
    return all(
        other is not None and own.shape == other.sparse.shape and abs(own - other.sparse).max() <= 1e-12 * own.max()
        for own, other in pairs
    )


def _keeps_held_values(small: Fit, large: Fit) -> bool:
    """Whether each spatial parameter that the larger fit holds has that value in the smaller one too."""
    held = {"rho", "lambda", "alpha", "psi"} & set(large.terms) - set(large.estimated_terms)
    return all(name not in small.estimated_terms and small.params.get(name, 0.0) == large.params[name] for name in held)


def _contains(large: _Model, small: _Model) -> bool:
    if small.effects not in _CONTAINED_EFFECTS[large.effects] or large.theta not in (None, small.theta):
        return False
    is_spatial = small.lag.value != 0 or small.error.value != 0
    if is_spatial and small.demean_first != large.demean_first:
        return False
    if small.error.value != 0 and small.theta != 1 and small.baltagi != large.baltagi:
        return False
    return any(
        _spans(large, small, order)
        and _same_effects(large, small, order)
        and _allows(large.lag, small.lag, order)
        and _allows(large.error, small.error, order)
        for order in _alignments(small.design, large.design)
    )


def _alignments(small: Design, large: Design) -> Iterator[IntArray]:
    """Ways to find each of the larger fit's observations among the smaller one's, shaped like its response.

    The two may hold their units in different orders, and may have come from differently sorted tables.
    """
    own, other = small.y.ravel(), large.y.ravel()

    def by_rank(own_keys: FloatArray | IntArray, other_keys: FloatArray | IntArray) -> IntArray:
        return np.argsort(own_keys, axis=None, kind="stable")[
            np.argsort(np.argsort(other_keys, axis=None, kind="stable"))
        ]

    orders = [np.arange(own.size), by_rank(small.layout.rows, large.layout.rows), by_rank(own, other)]
    if small.y.shape == large.y.shape:
        by_id = locate(large.layout.units, small.layout.units)[0]
        orders.append(np.arange(own.size).reshape(small.y.shape)[:, by_id].ravel())
    yield from (order.reshape(large.y.shape) for order in orders if np.array_equal(own[order], other))


def _spans(large: _Model, small: _Model, order: IntArray) -> bool:
    """Whether the larger fit's regressors and fixed effects can make each of the smaller one's regressors."""
    columns = np.dstack([large.x, stacked(small.x)[order]])
    lengths = np.linalg.norm(stacked(columns), axis=0)
    aliased = aliased_columns(stacked(demean(columns, large.effects)), lengths)
    return set(aliased) >= set(range(large.x.shape[2], columns.shape[2]))


def _units_in(order: IntArray) -> IntArray | None:
    """The smaller fit's unit for each of the larger one's, if the same serves in every period."""
    periods, units = np.divmod(order, order.shape[1])
    return units[0] if np.all(units == units[0]) and np.all(periods == periods[:, :1]) else None


def _same_effects(large: _Model, small: _Model, order: IntArray) -> bool:
    is_ungrouped = small.effects == "pooled" and small.lag.value == small.error.value == 0
    return is_ungrouped or (small.design.y.shape == large.design.y.shape and _units_in(order) is not None)


def _allows(large: _Process, small: _Process, order: IntArray) -> bool:
    if large.value not in (None, small.value):
        return False
    if small.value == 0:
        return True
    units = _units_in(order)
    assert large.weights is not None and small.weights is not None and units is not None
    gaps = (small.weights.sparse[units][:, units] - large.weights.sparse).data
    return bool(np.all(np.abs(gaps) <= 1e-12 * large.weights.sparse.data.max()))


def _system_is_nested(small: SystemFit, large: SystemFit) -> bool:
    """Each equation is nested, and the smaller fit obeys every restriction on the larger."""
    by_response = {fit.design.y.tobytes(): name for name, fit in large.equations.items()}
    names = {name: by_response.get(fit.design.y.tobytes(), name) for name, fit in small.equations.items()}
    if set(names.values()) != set(large.equations):
        return False
    if not all(is_nested(fit, large.equations[names[name]]) for name, fit in small.equations.items()):
        return False
    if not large.constraints:
        return True
    terms = large.terms.tolist()
    if not (own_terms := {(names[name], term) for name, term in small.terms}) <= set(terms):
        return False  # Only where terms have the same names can restrictions on them be compared.
    obeyed = [
        ({(names[name], term): weight for (name, term), weight in row.items()}, value)
        for row, value in small.constraints
    ]
    obeyed += [({term: 1.0}, 0.0) for term in terms if term not in own_terms]
    rows = [[*(row.get(term, 0.0) for term in terms), value] for row, value in (*obeyed, *large.constraints)]
    return set(aliased_columns(np.transpose(rows))) >= set(range(len(obeyed), len(rows)))
