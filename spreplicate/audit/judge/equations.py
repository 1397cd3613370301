"""The equations that a table's estimates must solve, for a least-squares or likelihood model."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.recipe import LEAST_SQUARES, LIKELIHOOD
from spreplicate.audit.judge.evidence import Assessment
from spreplicate.design.core import Design
from spreplicate.errors import SpreplicateError
from spreplicate.numerics.jacobian import exact_logdet
from spreplicate.numerics.linear import spatial_lag
from spreplicate.numerics.misfit import Products, Sweep
from spreplicate.results.fit import Fit

# Where the print has very many digits, a screen still trusts itself only to this share of the gap that it has to close.
OWN_ERROR = 1e-3
# What tells the sum of squares, the surest first, and how the log-likelihood moves with each criterion
_CRITERIA = {"loglik": 1.0, "aic": -0.5, "bic": -0.5}
_POWERS = {"sse": 1, "sigma2": 1, "mse": 1, "sigma": 2}


@dataclass(frozen=True)
class Estimate:
    """A printed estimate, less what the program's conventions add to ours, and the size of its last digit."""

    value: float
    unit: float


def has_equations(outcome: Outcome) -> bool:
    model = outcome.recipe.model
    return model.estimator in (*LIKELIHOOD, *LEAST_SQUARES) and not (model.procedure or outcome.family)


def printed_estimates(outcome: Outcome, assessment: Assessment) -> dict[str, Estimate]:
    """By our names for the terms. Of two printings, the longer counts."""
    ours, found = outcome.lab.fit(outcome.recipe).params, dict[str, Estimate]()
    for claim, item in assessment.items():
        if claim.quantity == "coef" and item.value is not None and not item.printed.relation:
            name = str(outcome.term(claim.term))
            if name in ours and (name not in found or item.printed.unit < found[name].unit):
                found[name] = Estimate(ours[name] + item.printed.value - item.value, item.printed.unit)
    return found


def sweep_of(effects: str, theta: float = 1.0) -> Sweep:
    of_units = {"unit": 1.0, "twoway": 1.0, "random": 1 - theta**2}.get(effects, 0.0)
    return Sweep(of_units, effects in ("time", "twoway"))


def products_at(design: Design, sweep: Sweep, values: Mapping[str, float]) -> Products:
    """`values` holds rho and lambda only if the model has them. A slope that it lacks is taken as 0."""
    lagged = [spatial_lag(design.w.sparse, design.y)] if "rho" in values else []
    weights = [-values.get(name, 0.0) for name in (*design.names, *["rho"] * bool(lagged))]
    lag = design.w.sparse if lagged or design.lagged or "lambda" in values else None
    error = design.m.sparse if "lambda" in values else None
    columns = np.dstack([design.x, *lagged, design.y])
    return Products(columns, np.array([*weights, 1.0]), sweep, lag, error, values.get("lambda", 0.0))


def slopes_gap(design: Design, sweep: Sweep, spatial: Mapping[str, float], printed: Mapping[str, Estimate]) -> float:
    """The typical relative gap of the printed slopes from those that go with the printed rho and lambda."""
    gram, k = products_at(design, sweep, spatial).gram, len(design.names)
    lengths = np.sqrt(np.abs(np.diagonal(gram)[:k]))
    if not np.isfinite(gram).all() or not lengths.all():
        return np.inf
    scaled = gram[:k, :k] / np.outer(lengths, lengths)
    slopes = np.linalg.lstsq(scaled, gram[:k, -1] / lengths, rcond=1e-12)[0] / lengths
    pairs = [(printed[name], value) for name, value in zip(design.names, slopes, strict=True) if name in printed]
    gaps = [max(abs(value - own.value) - own.unit, 0) / max(abs(own.value), own.unit) for own, value in pairs]
    return float(np.median(gaps)) if gaps else 0.0


class Equations:
    """One for each printed estimate, and then perhaps one for the sum of squares. They are 0 under the right inputs.

    Each is in units of its number's last digit.
    """

    def __init__(self, outcome: Outcome, assessment: Assessment) -> None:
        fit = outcome.lab.fit(outcome.recipe)
        assert isinstance(fit, Fit)
        self.fit, self.design, self.printed = fit, fit.design, printed_estimates(outcome, assessment)
        self.sweep = sweep_of(fit.effects, fit.statistics.get("theta", 1.0))
        ours = {str(name): float(value) for name, value in fit.params.items()}
        self.values = ours | {name: own.value for name, own in self.printed.items()}
        self.terms = list(ours)
        # Least squares on Wy has no determinant.
        self.searched = [name for name in ("rho", "lambda") if name in ours and fit.estimator in LIKELIHOOD]
        self.products, at_ours = (products_at(self.design, self.sweep, own) for own in (self.values, ours))
        self.sse, n = float(self.products.gram[-1, -1]), self.design.y.size
        (level, traces, bends), (our_level, our_traces, _) = self._determinants(self.values), self._determinants(ours)
        to_scores, our_sse = np.vstack([np.eye(len(ours)), -traces / n]), float(at_ours.gram[-1, -1])
        # Where a program's equations are not quite these, its own estimates do not solve them either.
        unsolved = at_ours.gram[-1, :-1] - our_sse * our_traces / n
        curvature = self.products.gram[:-1, :-1] + np.diag(bends * self.sse / n)
        shown = [self.terms.index(name) for name in self.printed]
        self.scales = self._scales(ours)
        self.of_scores = np.linalg.inv(curvature)[:, shown] / self.scales
        self.of_products = to_scores @ self.of_scores
        self.constant = self.products.gram[-1] @ self.of_products - unsolved @ self.of_scores
        self.gap = float(np.linalg.norm(self.constant))
        self.of_level = 0.0
        if target := self._sum_of_squares(assessment, our_sse, level - our_level, traces):
            wanted, tolerance, follows_level = target
            self.of_products = np.column_stack([self.of_products, np.eye(len(ours) + 1)[-1] / tolerance])
            self.constant = np.append(self.constant, (self.sse - wanted) / tolerance)
            self.of_level = -2 * wanted / n / tolerance * follows_level

    @classmethod
    def of(cls, outcome: Outcome, assessment: Assessment) -> "Equations | None":
        if not has_equations(outcome):
            return None
        try:
            equations = cls(outcome, assessment)
        except (SpreplicateError, np.linalg.LinAlgError):
            return None
        return equations if len(equations.printed) > 1 and np.isfinite(equations.constant).all() else None

    def _determinants(self, values: Mapping[str, float]) -> tuple[float, FloatArray, FloatArray]:
        """Over all periods: the log-determinants' sum, and for each term minus their first and second derivatives."""
        level, (traces, bends) = 0.0, np.zeros((2, len(self.terms)))
        for name in self.searched:
            weights, position = self.design.w if name == "rho" else self.design.m, self.terms.index(name)
            if not weights.admits(values[name]):
                raise SpreplicateError(f"The printed {name} is not admissible.")
            logdet = exact_logdet(weights.jacobian(), values[name])
            level += float(logdet(values[name]))
            traces[position], bends[position] = (-float(logdet(values[name], order)) for order in (1, 2))
        periods = len(self.design.y)
        return periods * level, periods * traces, periods * bends

    def _scales(self, ours: Mapping[str, float]) -> FloatArray:
        errors = np.array([self.fit.bse[name] for name in self.printed])
        gaps = np.array([own.value - ours[name] for name, own in self.printed.items()])
        typical = np.sqrt(np.nanmean((gaps / errors) ** 2))
        return np.asarray(np.fmax([own.unit for own in self.printed.values()], OWN_ERROR * typical * errors))

    def _sum_of_squares(
        self, assessment: Assessment, ours: float, level: float, traces: FloatArray
    ) -> tuple[float, float, bool] | None:
        """What the print implies, how precisely, and whether a change of the determinant moves it."""
        n = self.design.y.size
        items = {c.quantity: item for c, item in assessment.items() if item.value and not item.printed.relation}
        for quantity, factor in _CRITERIA.items():
            if (item := items.get(quantity)) and item.value:
                wanted = ours * np.exp(np.clip(2 * (level - factor * (item.printed.value - item.value)) / n, -50, 50))
                return wanted, max(2 * wanted * item.printed.unit / n, OWN_ERROR**2 * abs(wanted - ours)), True
        for quantity, power in _POWERS.items():
            if (item := items.get(quantity)) and item.value and item.printed.value > 0:
                wanted = ours * (item.printed.value / item.value) ** power
                # Unlike the likelihood, the sum of squares is not flat in rho, whose rounding therefore counts.
                units = np.array([self.printed[name].unit if name in self.printed else 0 for name in self.terms])
                return wanted, wanted * (power * item.printed.unit / item.printed.value + 2 * traces @ units / n), False
        return None

    @cached_property
    def sources(self) -> FloatArray:
        """The matrix that takes a change in a row of C to the change in its neighbours' lagged columns."""
        names = [*self.design.names, *["rho"] * ("rho" in self.terms)]
        matrix = np.zeros((len(names) + 1,) * 2)
        for name in (name for name in self.design.lagged if name in names):
            matrix[names.index(name), names.index(f"lag.{name}")] = 1
        matrix[-1, -2] = "rho" in self.terms
        return matrix

    def slopes_gap(self, design: Design) -> float:
        spatial = {name: value for name, value in self.values.items() if name in ("rho", "lambda")}
        return slopes_gap(design, self.sweep, spatial, self.printed)

    @cached_property
    def own_slopes_gap(self) -> float:
        return self.slopes_gap(self.design)

    def limit(self) -> float:
        """The misfit beyond which an edit is not worth a fit: it must close most of the estimates' gap."""
        return max(6.0, self.gap / 4)
