"""Holding candidates against the document's numbers, and accepting those that these bear out far beyond chance."""

import math
from collections.abc import Hashable, Mapping
from dataclasses import dataclass

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.propose.candidates import Candidate
from spreplicate.audit.propose.index import NumberIndex, Placed
from spreplicate.audit.propose.models.evidence import Agreement
from spreplicate.audit.propose.models.setups import Setups
from spreplicate.audit.propose.policy import MARGIN, SEARCHED_MARGIN
from spreplicate.design.formula import Formula
from spreplicate.errors import SpreplicateError
from spreplicate.numerics.dependence import LM_STATISTICS
from spreplicate.registry import is_linear

# The numbers by which a candidate is known. They are few, since each one that is looked up could agree by chance.
_OF_A_TERM = ("coef", "se", "z", "p")
_OF_A_FIT = ("loglik", "aic", "bic", "sigma2", "r2", "lr")
_OF_LEAST_SQUARES = ("adj_r2", "f", "sse", "sigma", "breusch_pagan", "jarque_bera", "durbin_watson")
_OF_RESIDUALS = ("moran", "moran_z", *LM_STATISTICS, *(f"{name}_p" for name in LM_STATISTICS))
_OF_ANY_ROWS = ("min", "median", "max")
# Moran's I is looked for under each choice of weights for this many columns, and for fewer once a model is known.
MOST_TESTED, MOST_OF_MODELS = 15, 4
# There are about ten usual estimators, and one of them is picked.
ESTIMATOR_COST = 1.0
# An option may leave the numbers as they are, and then the plainer model should win.
OPTION_COST = 0.5


@dataclass(frozen=True, eq=False)
class Trial:
    candidate: Candidate
    values: Mapping[Cell, float]
    agreement: Agreement

    @property
    def estimates(self) -> dict[str, float]:
        return {term: value for (quantity, term), value in self.values.items() if quantity == "coef"}

    @property
    def numbers(self) -> set[Placed]:
        return {hit.match.placed for hit in self.agreement.hits}


class Verifier:
    """`columns` are those whose descriptive statistics and Moran's I are looked for."""

    def __init__(self, setups: Setups, index: NumberIndex, columns: list[str]) -> None:
        self.setups, self.index, self.columns = setups, index, columns
        self.trials: dict[Candidate, Trial | None] = {}
        # For each formula: how many were tried to find it, in digits
        self.formula_costs: dict[str | None, float] = {None: 0.0}
        # For a formula in other units, the one that it was made from
        self.unit_origins: dict[str, str] = {}
        self.accepted: list[Trial] = []
        # The numbers of the accepted models
        self.taken: set[Placed] = set()
        self._promising: dict[Trial, float] = {}
        self._paid: set[Hashable] = set()

    def outcome(self, candidate: Candidate) -> Outcome:
        return self.setups.lab.outcome(candidate.recipe(self.setups.base))

    def admit(self, formula: str, cost: float) -> None:
        self.formula_costs[formula] = min(cost, self.formula_costs.get(formula, math.inf))

    def trial(self, candidate: Candidate) -> Trial | None:
        """None where the candidate cannot be fitted."""
        if candidate not in self.trials:
            values = self._values(candidate)
            trial = Trial(candidate, values, Agreement(values, self.index)) if values else None
            self.trials[candidate] = trial
            if trial and (evidence := trial.agreement.evidence()) >= MARGIN:
                self._promising[trial] = evidence
                self._select()
        return self.trials[candidate]

    def _values(self, candidate: Candidate) -> dict[Cell, float]:
        try:
            outcome = self.outcome(candidate)
            values = {cell: outcome.get(*cell) for cell in self._cells(candidate, outcome)}
        except (SpreplicateError, np.linalg.LinAlgError):
            return {}
        return {cell: value for cell, value in values.items() if value is not None}

    def _cells(self, candidate: Candidate, outcome: Outcome) -> list[Cell]:
        if candidate.part == "columns":
            # An extreme or a median is one of the data's values, and says little about which rows were used.
            quantities = ("mean", "sd", *(_OF_ANY_ROWS if candidate.setup.rows == self.setups.rows[0] else ()))
            if candidate.setup.weights:
                return [(quantity, column) for column in self._tested_columns() for quantity in ("moran", "moran_z")]
            return [(quantity, column) for column in self.columns for quantity in quantities]
        if candidate.part == "tests":
            return [(quantity, "") for quantity in _OF_RESIDUALS]
        whole = (*_OF_A_FIT, *_OF_LEAST_SQUARES) if is_linear(candidate.estimator) else _OF_A_FIT
        of_terms = [(quantity, str(term)) for term in outcome.fit.terms for quantity in _OF_A_TERM]
        return [*of_terms, *((quantity, "") for quantity in whole)]

    def _tested_columns(self) -> list[str]:
        """Once a model is known, Moran's I is most likely of its response, or of its first regressors."""
        formulas = [Formula.parse(fit.formula) for fit in self.accepted_fits() if fit.formula]
        responses = list(dict.fromkeys(name for formula in formulas for name in formula.response.columns))
        in_models = [name for formula in formulas for name in formula.columns if name in self.columns]
        return list(dict.fromkeys([*responses, *in_models]))[:MOST_OF_MODELS] or self.columns[:MOST_TESTED]

    def cost(self, candidate: Candidate) -> float:
        """What an accepted model has paid for is free to its siblings."""
        of_inputs = sum(cost for choice, cost in self._costs(candidate).items() if choice not in self._paid)
        if candidate.part == "columns":
            return of_inputs + (ESTIMATOR_COST if candidate.setup.rows.settings else 0.0)
        of_options = OPTION_COST * len(candidate.options.keys() - {"effects"})
        return of_inputs + of_options + (0.0 if candidate.estimator == "ols" else ESTIMATOR_COST)

    def _costs(self, candidate: Candidate) -> dict[Hashable, float]:
        return candidate.setup.costs | {("formula", candidate.formula): self.formula_costs[candidate.formula]}

    def _needed(self, candidate: Candidate) -> float:
        is_searched = self.formula_costs[candidate.formula] > 0 and ("formula", candidate.formula) not in self._paid
        return self.cost(candidate) + MARGIN + (SEARCHED_MARGIN if is_searched else 0.0)

    def _select(self) -> None:
        """The best model takes its numbers first, so that a near twin of it is left with none."""
        self.accepted, self.taken, self._paid = [], set(), set()
        evidence = dict(self._promising)
        while evidence:
            best = max(evidence, key=lambda trial: evidence[trial] - self._needed(trial.candidate))
            if evidence.pop(best) < self._needed(best.candidate):
                break
            numbers = best.numbers
            self.accepted.append(best)
            self.taken |= numbers
            self._paid |= self._costs(best.candidate).keys()
            for rival in [trial for trial in evidence if trial.numbers & numbers]:
                evidence[rival] = rival.agreement.evidence(self.taken)

    def in_proven_units(self, formula: str | None) -> str | None:
        """A call names the columns, and does not show that they were rescaled before."""
        accepted = [fit.formula or "" for fit in self.accepted_fits()]
        rescaled = (other for other in accepted if self.unit_origins.get(other) == formula)
        return formula if formula is None or formula in accepted else next(rescaled, formula)

    def accepted_fits(self) -> list[Candidate]:
        return [trial.candidate for trial in self.accepted if trial.candidate.part == "fit"]
