"""The numbers that one recipe gives, by quantity and term."""

import math
from collections.abc import Callable, Hashable, Mapping
from functools import cached_property
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.terms import match_term
from spreplicate.audit.compute.variant import Cell
from spreplicate.errors import EstimationError, OptionError, SpreplicateError
from spreplicate.models.checks import FIXED_EFFECTS
from spreplicate.models.lag_regression import LAG_NAME, LagRegression
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.weights.core import Weights

T = TypeVar("T")
_OTHER_LETTER = {"rho": "lambda", "ρ": "lambda", "lambda": "rho", "λ": "rho"}


class Source(Protocol):
    """What an outcome asks of the lab that made it."""

    def table(self, recipe: Recipe) -> pd.DataFrame: ...

    def weights(self, recipe: Recipe, file: str | None = None) -> Weights: ...

    def row_options(self, recipe: Recipe) -> dict[str, Any]: ...

    def fit(self, recipe: Recipe) -> Estimates: ...

    def once(self, kind: str, key: Hashable, compute: Callable[[], T]) -> T: ...

    def outcome(self, recipe: Recipe) -> "Outcome": ...

    def related(self, name: str, recipe: Recipe) -> "Outcome": ...

    def reader(self, quantity: str) -> Callable[["Outcome", str], float]: ...


class Outcome:
    """`extra` holds values that a bundled procedure adds or replaces."""

    def __init__(
        self, recipe: Recipe, lab: Source, fit: Estimates | None = None, extra: Mapping[Cell, float] | None = None
    ) -> None:
        self.recipe, self.lab, self._fit, self.extra = recipe, lab, fit, extra or {}
        self._memo: dict[Hashable, Any] = {}
        self._values: dict[Cell, float] = {}
        self._attempts: dict[Cell, float | str] = {}
        self._readers = {name: read for variant in recipe.coded for name, read in variant.readers.items()}

    @cached_property
    def fit(self) -> Estimates:
        fit = self._fit or self.lab.fit(self.recipe)
        for adjust in (variant.adjust for variant in self.recipe.coded if variant.adjust):
            try:
                # To another program, least squares on Wy is a plain regression.
                fit = (
                    fit.restated(adjust(self, fit.regression)) if isinstance(fit, LagRegression) else adjust(self, fit)
                )
            except np.linalg.LinAlgError:
                raise EstimationError("The program's own formula is singular for this model.") from None
        return fit

    @property
    def single(self) -> Fit:
        """The fit as one equation. Least squares on Wy is a plain regression here, as its diagnostics need."""
        if not isinstance(self.fit, Fit):
            raise OptionError("This quantity belongs to a single equation, not to a system.")
        return self.fit.regression if isinstance(self.fit, LagRegression) else self.fit

    @property
    def family(self) -> str:
        """Empty for a plain fit, and where there is no fit."""
        try:
            fit = self._fit or self.lab.fit(self.recipe)
        except SpreplicateError:
            return ""
        return fit.family if isinstance(fit, Fit) else ""

    def but(self, **settings: Any) -> "Outcome":
        return self.lab.outcome(self.recipe.but(**settings))

    def once(self, key: Hashable, compute: Callable[[], T]) -> T:
        if key not in self._memo:
            self._memo[key] = compute()
        return self._memo[key]  # type: ignore[no-any-return]

    def term(self, label: str) -> Hashable:
        """The fit's name for a printed label."""
        return self.once(("term", label), lambda: self._term(label))

    def _term(self, label: str) -> Hashable:
        reporting, terms = self.recipe.reporting, self.fit.terms.tolist()
        if reporting.swap_greek:
            equation, colon, name = label.rpartition(":")
            label = equation + colon + _OTHER_LETTER.get(name.casefold(), name)
        if getattr(self.fit, "effects", "") in FIXED_EFFECTS:
            terms.append("Intercept")
        return match_term(reporting.terms.get(label, label), terms, self.fit.design.formula.response.text)

    def regressor(self, label: str) -> str:
        """The column of `single`'s design for a printed label."""
        name = str(self.term(label))
        return LAG_NAME if name == "rho" and isinstance(self.fit, LagRegression) else name

    def value(self, quantity: str, term: str = "") -> float:
        """Raises where this recipe does not give the number."""
        redirects = self.recipe.reporting.read_as
        if target := redirects.get(f"{quantity}:{term}"):
            quantity, _, term = target.partition(":")
        else:
            quantity = redirects.get(quantity, quantity)
        return self.own(quantity, term)

    def own(self, quantity: str, term: str = "") -> float:
        """`value` without any redirection, for a reader that builds on another quantity."""
        if (quantity, term) in self.extra:
            return float(self.extra[quantity, term])
        if (quantity, term) not in self._values:
            read = self._readers.get(quantity) or self.lab.reader(quantity)
            with np.errstate(all="ignore"):
                self._values[quantity, term] = float(read(self, term))
        if math.isnan(value := self._values[quantity, term]):
            raise OptionError(f"The method gives no {quantity}{' for ' + term if term else ''}.")
        return value

    def standard(self, quantity: str, term: str = "") -> float:
        """The quantity as the library defines it, for a variant whose own reader starts from that."""
        return self.lab.reader(quantity)(self, term)

    def get(self, quantity: str, term: str = "") -> float | None:
        found = self._attempt(quantity, term)
        return None if isinstance(found, str) else found

    def refusal(self, quantity: str, term: str = "") -> str:
        """Why this recipe does not give the number, or nothing if it does."""
        found = self._attempt(quantity, term)
        return found if isinstance(found, str) else ""

    def _attempt(self, quantity: str, term: str) -> float | str:
        if (quantity, term) not in self._attempts:
            try:
                self._attempts[quantity, term] = self.value(quantity, term)
            except SpreplicateError as error:
                self._attempts[quantity, term] = str(error)
            except (np.linalg.LinAlgError, ArithmeticError):
                self._attempts[quantity, term] = f"The data do not determine {quantity}."
        return self._attempts[quantity, term]
