"""A model that a document may report: its rows, its weights, its formula and its estimator."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Literal

from spreplicate.audit.compute.frozen import FrozenMap
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Variant

# What a careless join costs in evidence: about one in ten documents has one, and there are several kinds.
ACCIDENT_COST = 1.5


@dataclass(frozen=True)
class Option:
    """One choice of rows or of weights, as settings of a study. Its cost is the digits of evidence that it needs."""

    settings: Mapping[str, Any] = field(default_factory=FrozenMap)
    description: str = field(default="", compare=False)
    cost: float = field(default=0.0, compare=False)


@dataclass(frozen=True)
class Setup:
    """The rows, the weights, and any accident in joining the two."""

    rows: Option
    weights: Option | None = None
    accident: Variant | None = None

    @property
    def costs(self) -> dict[Hashable, float]:
        costs: dict[Hashable, float] = {("rows", self.rows): self.rows.cost}
        if self.weights:
            costs["weights", self.weights] = self.weights.cost
        if self.accident:
            costs["accident", self.accident.key] = ACCIDENT_COST
        return costs

    @property
    def settings(self) -> dict[str, Any]:
        """As a study states them, which is without the accident."""
        return {**self.rows.settings, **(self.weights.settings if self.weights else {"use_weights": False})}


@dataclass(frozen=True)
class Candidate:
    """Least squares gives the same estimates under any weights. So its spatial tests are a candidate of their own."""

    setup: Setup
    estimator: str = "describe"
    formula: str | None = None
    options: Mapping[str, Any] = field(default_factory=FrozenMap)
    part: Literal["fit", "tests", "columns"] = "fit"

    def but(self, estimator: str, **options: Any) -> "Candidate":
        return replace(self, estimator=estimator, options=FrozenMap(options))

    @property
    def needs_weights(self) -> bool:
        return self.setup.weights is not None and (self.part != "fit" or self.estimator != "ols")

    @property
    def settings(self) -> dict[str, Any]:
        return {"estimator": self.estimator, "formula": self.formula, **self.options, **self.setup.settings}

    def recipe(self, base: Recipe) -> Recipe:
        """As it was run, with the accident."""
        stated = base.but(**self.settings)
        return stated.varied([self.setup.accident]) if self.setup.accident else stated
