"""The models that the document's numbers have proven, each with every value that it could have printed."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import combinations
from typing import Any

import numpy as np
from scipy.special import ndtr

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities import catalogue
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.judge.accounts import Accountant
from spreplicate.audit.judge.namesakes import namesakes
from spreplicate.audit.propose.candidates import Candidate, Setup
from spreplicate.audit.propose.models.verification import Verifier
from spreplicate.design.formula import Formula
from spreplicate.errors import SpreplicateError

# Correlations are looked for among this many columns, and the statistics of at most so many.
MOST_CORRELATED, MOST_DESCRIBED = 15, 40
# Local statistics are looked for once this many units' own are found, with this many digits each.
LEAST_LOCAL, LOCAL_DIGITS = 3, 3.0
_LOGARITHM = re.compile(r"log(?:10)?\((?:`[^`]*`|[^()`])*\)")
# The usual other ways to report a number: the quantities that each changes, by how they begin, and its settings
_OTHER_REPORTING: Sequence[tuple[tuple[str, ...], Mapping[str, Any]]] = (
    (("moran",), {"moran_method": "randomisation"}),
    (("moran",), {"moran_method": "normality"}),
    (("local_moran",), {"local_method": "randomisation"}),
    (("local_moran",), {"local_divisor": "n-1"}),
    (("breusch_pagan",), {"studentised": False}),
    (("aic", "bic"), {"aic_counts_variance": False}),
    *((("p", "ci_"), {"p_from": source}) for source in ("t", "z", "lr")),
)


@dataclass(eq=False)
class Known:
    """A cell's first value is the library's own, where it has one. The others are under other conventions."""

    candidate: Candidate
    values: dict[Cell, list[float]] = field(default_factory=dict)

    @property
    def terms(self) -> list[str]:
        return [term for quantity, term in self.values if quantity == "coef"]

    @cached_property
    def by_quantity(self) -> dict[str, dict[str, list[float]]]:
        found: dict[str, dict[str, list[float]]] = {}
        for (quantity, term), values in self.values.items():
            found.setdefault(quantity, {})[term] = values
        return found

    def add(self, outcome: Outcome, cells: Iterable[Cell]) -> None:
        for cell in cells:
            if (value := outcome.get(*cell)) is not None:
                self._add_value(cell, value)

    def add_other_tails(self) -> None:
        """A test of dependence may be against either sign, or against both."""
        for quantity, term in [cell for cell in self.values if cell[0] in ("moran_z", "geary_z", "local_moran_z")]:
            for z in self.values[quantity, term]:
                for pvalue in (ndtr(-z), 2 * ndtr(-abs(z)), ndtr(z)):
                    self._add_value((quantity.removesuffix("z") + "p", term), float(pvalue))

    def _add_value(self, cell: Cell, value: float) -> None:
        if not any(math.isclose(value, other, rel_tol=1e-9) for other in self.values.get(cell, ())):
            self.values.setdefault(cell, []).append(value)


def known_models(verifier: Verifier, programs: Sequence[str]) -> list[Known]:
    """The accepted models, and what they imply: the tests of their residuals, and the statistics of their columns.

    `programs` are those that the document shows or names.
    """
    accepted = [trial.candidate for trial in verifier.accepted]
    spatial = list(dict.fromkeys(candidate.setup for candidate in accepted if candidate.needs_weights))
    candidates = [*_fits(verifier, accepted, spatial), *_of_columns(verifier, accepted, spatial)]
    columns, known = _described(verifier, accepted), []
    for candidate in dict.fromkeys(candidates):
        try:
            known.append(_with_values(verifier, candidate, columns, programs))
        except (SpreplicateError, np.linalg.LinAlgError):
            continue
    return known


def _fits(verifier: Verifier, accepted: Sequence[Candidate], spatial: Sequence[Setup]) -> Iterator[Candidate]:
    """Least squares takes the first proven weights that have its rows. Under any others it has only its tests."""
    setups = verifier.setups
    least_squares = [fit for fit in accepted if fit.estimator == "ols" and fit.part == "fit"]
    for fit in least_squares:
        rows = setups.row_labels(fit.setup)
        own = [setup for setup in spatial or [setups.usual(fit.setup.rows)] if setups.row_labels(setup) == rows]
        yield replace(fit, setup=own[0]) if own else fit
        yield from (replace(fit, setup=setup, part="tests") for setup in spatial if setup not in own[:1])
    yield from (fit for fit in accepted if fit.estimator != "ols" and fit.part == "fit")
    # A report of spatial models alone still compares them with least squares, by a few numbers.
    for fit in (fit for fit in accepted if fit.formula and fit.needs_weights):
        effects = {"effects": fit.options["effects"]} if "effects" in fit.options else {}
        if not any(other.formula == fit.formula and dict(other.options) == effects for other in least_squares):
            yield replace(fit, part="fit").but("ols", **effects)


def _of_columns(verifier: Verifier, accepted: Sequence[Candidate], spatial: Sequence[Setup]) -> Iterator[Candidate]:
    for rows in dict.fromkeys(candidate.setup.rows for candidate in accepted):
        yield Candidate(Setup(rows), part="columns")
    yield from (Candidate(setup, part="columns") for setup in spatial)


def _described(verifier: Verifier, accepted: Sequence[Candidate]) -> list[str]:
    """The models' columns and terms first, and then the other columns that the document points to."""
    formulas = [Formula.parse(candidate.formula) for candidate in accepted if candidate.formula]
    in_models = [name for formula in formulas for name in formula.columns]
    terms = [found for formula in formulas for found in _LOGARITHM.findall(formula.text)]
    return list(dict.fromkeys([*in_models, *terms, *verifier.columns]))[:MOST_DESCRIBED]


def _with_values(verifier: Verifier, candidate: Candidate, columns: Sequence[str], programs: Sequence[str]) -> Known:
    outcome, known = verifier.outcome(candidate), Known(candidate)
    cells = _cells(verifier, candidate, outcome, columns)
    known.add(outcome, cells)
    for beginnings, settings in _OTHER_REPORTING:
        known.add(outcome.but(**settings), (cell for cell in cells if cell[0].startswith(beginnings)))
    known.add_other_tails()
    lab, recipe = verifier.setups.lab, outcome.recipe
    for variant in namesakes(recipe, {quantity for quantity, _ in cells}):
        known.add(lab.outcome(recipe.varied([variant])), (cell for cell in cells if cell[0] in variant.readers))
    accountant = Accountant(lab, recipe, (), (), programs)
    for maker in filter(accountant.is_known, accountant.makers(()) if candidate.part == "fit" and programs else ()):
        known.add(lab.outcome(recipe.varied(maker.without_approximations().conventions)), cells)
    return known


def _cells(verifier: Verifier, candidate: Candidate, outcome: Outcome, columns: Sequence[str]) -> list[Cell]:
    cells = catalogue.cells_of(outcome)
    if candidate.part == "tests":
        return [cell for cell in cells if is_spatial_test(cell[0])]
    if candidate.part == "fit":
        return cells
    cells += [cell for column in columns for cell in catalogue.cells_of_column(outcome, column)]
    for pair in combinations(columns[:MOST_CORRELATED], 2):
        cells += catalogue.cells_of_pair(outcome, *pair)
    if candidate.setup.weights:
        cells += [cell for column in columns for cell in _local_cells(verifier, outcome, column)]
    return cells


def _local_cells(verifier: Verifier, outcome: Outcome, column: str) -> list[Cell]:
    cells = catalogue.local_cells_of(outcome, column)
    if not cells or not _is_printed(verifier, outcome.get("moran", column), 2.0):
        return []
    found = sum(_is_printed(verifier, outcome.get(*cell), LOCAL_DIGITS) for cell in cells if cell[0] == "local_moran")
    return cells if found >= LEAST_LOCAL else []


def _is_printed(verifier: Verifier, value: float | None, digits: float) -> bool:
    return value is not None and any(match.digits >= digits for match in verifier.index.find(value))


def is_spatial_test(quantity: str) -> bool:
    return quantity.startswith(("moran", "lm_", "robust_lm_", "sarma", "bsk_"))
