"""The slips worth an exact fit, in rounds: those that are likelier or cheaper first."""

import math
from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.judge.equations import Equations
from spreplicate.audit.judge.evidence import Assessment, Comparison
from spreplicate.audit.judge.places import omissions, wholes
from spreplicate.audit.judge.places.by_refit import ByRefit
from spreplicate.audit.judge.places.cells import Cells, Responses, likeliest_values, measured_columns
from spreplicate.audit.judge.places.links import Links
from spreplicate.audit.judge.places.pairs import likeliest_pairs
from spreplicate.audit.judge.places.screened import Screened
from spreplicate.audit.judge.places.suspects import Suspect, best_few
from spreplicate.design.core import Design
from spreplicate.errors import SpreplicateError
from spreplicate.results.fit import Fit

# How many of each round get an exact fit
SHORTLIST, SHORT_PAIRS = 12, 4
# A model without equations is screened by fits: this many times the search's budget, on up to so many rows.
REFITS, MOST_ROWS_FOR_REFITS = 3, 100
# Slopes this near the printed ones, relatively, may be off only by the rounding of rho.
NEAR_SLOPES = 1e-3
MOSTLY = 0.75


def estimates_mostly_fit(assessment: Assessment) -> bool:
    fits = [item.fits for claim, item in assessment.items() if claim.quantity == "coef" and item.value is not None]
    return bool(fits) and sum(fits) >= MOSTLY * len(fits)


def _power_of_ten(item: Comparison) -> int:
    """That by which our value would become the print, or 0. A slope that has shrunk may have one digit left."""
    ours, printed = abs(item.value or 1), abs(item.printed.value)
    power = round(math.log10(printed / ours))
    return power if abs(ours * 10.0**power - printed) <= max(item.printed.unit, 0.05 * printed) else 0


class Screens:
    """`recipe` is the model as far as it is explained, and `base` its numbers. `tried` counts every edit."""

    def __init__(self, lab: Lab, recipe: Recipe, base: Assessment, budget: int) -> None:
        self.lab, self.recipe, self.base, self.budget, self.tried = lab, recipe, base, budget, 0
        self.table, outcome = lab.table(recipe), lab.outcome(recipe)
        fit = None if recipe.model.estimator == "describe" else lab.fit(recipe)
        self.design: Design | None = fit.design if isinstance(fit, Fit) else None
        estimates = [item for claim, item in base.items() if claim.quantity == "coef" and item.value is not None]
        # Where the estimates agree, only the tests' weights can be at fault.
        self.has_estimates_open = not all(item.fits for item in estimates)
        self.equations = Equations.of(outcome, base) if self.has_estimates_open else None

    @cached_property
    def columns(self) -> list[str]:
        if self.design is not None:
            return measured_columns(self.design, self.table) if self.has_estimates_open else []
        named = (claim.term for claim, item in self.base.items() if not item.fits and claim.term in self.table)
        return [name for name in dict.fromkeys(named) if self.table[name].dtype.kind in "if"]

    def rounds(self, *, in_depth: bool) -> Iterator[list[Suspect]]:
        """`in_depth` adds the slow rounds: pairs of slips, and screens by fits."""
        yield list(self._wholes())
        # A slip in one place moves nearly every estimate. Only least squares is blind to one in the weights.
        if estimates_mostly_fit(self.base) and (self.has_estimates_open or self.recipe.model.estimator != "ols"):
            return
        if self.equations is not None:
            yield from self._by_equations(self.equations, in_depth)
        elif len(self.table) <= MOST_ROWS_FOR_REFITS and in_depth:
            yield from self._by_refits()

    def _wholes(self) -> Iterator[Suspect]:
        variants = list(wholes.of_other_weights(self.lab, self.recipe))
        response = self.design.formula.response.columns if self.design else ()
        variants += [own for name in self.columns for own in wholes.rescalings(self.recipe, name, self._powers(name))]
        variants += wholes.of_columns(self.table, self.recipe, self.columns, response) if self.columns else []
        among = len(variants) + len(self.columns) * len(wholes.POWERS_OF_TEN)
        suspects = [Suspect((), among, variant=variant) for variant in variants]
        if self.design is not None and self._may_lack_rows:
            suspects += omissions.without_a_period(self.design, self.recipe)
        for suspect in suspects[: self.budget]:
            self.tried += 1
            if suspect.variant is not None and self._may_hold(suspect.variant):
                yield suspect

    @cached_property
    def _may_lack_rows(self) -> bool:
        return self.has_estimates_open and not any(c.quantity == "n" and item.fits for c, item in self.base.items())

    def _powers(self, column: str) -> Sequence[int]:
        """Rescaling leaves a power of ten between a printed number and ours. Under a logarithm, it moves a constant."""
        items = [item for item in self.base.values() if item.value and item.printed.value and not item.fits]
        estimates = [item for item in items if item.claim.quantity == "coef"]
        if len(estimates) == 1 and self.design and f"({column}" in self.design.formula.text:
            return wholes.POWERS_OF_TEN
        whole = {power for item in estimates or items if (power := _power_of_ten(item))}
        return sorted({side * power for power in whole for side in (-1, 1)})

    def _may_hold(self, variant: Variant) -> bool:
        """Whether the printed slopes come much nearer to those that go with the printed rho and lambda."""
        if (equations := self.equations) is None or not set(equations.searched) <= set(equations.printed):
            return True
        try:
            with self.lab.scratch():
                gap = equations.slopes_gap(self.lab.design(self.recipe.varied([variant])))
        except (SpreplicateError, np.linalg.LinAlgError):
            return False
        return gap < NEAR_SLOPES or gap < equations.own_slopes_gap / 4

    def _by_equations(self, equations: Equations, in_depth: bool) -> Iterator[list[Suspect]]:
        cells = Cells(equations, self.table)
        responses, screened = list(cells.responses()), list(cells.exchanges())
        weights = self.lab.weights(self.recipe) if equations.products.lag is not None else None
        if weights is not None and weights.n == equations.design.w.n and not self.recipe.sample.transpose:
            screened += Links(equations, weights).screened()
        constant, limit = equations.constant, equations.limit()
        found = self._likeliest(responses, screened, constant, slice(None), limit)
        if self._may_lack_rows:
            self.tried += equations.design.y.shape[1]
            found += omissions.without_a_unit(equations, self.recipe, SHORTLIST // 2)
        self.tried += sum(len(own.rows) for own in responses) + sum(len(own.changes) for own in screened)
        yield found
        if len(constant) > len(equations.printed):  # The sum of squares may follow a convention that we do not know.
            yield self._likeliest(responses, screened, constant, slice(-1), limit)
        if in_depth:
            yield list(likeliest_pairs(screened, responses, constant, limit / 4, SHORT_PAIRS))

    def _by_refits(self) -> Iterator[list[Suspect]]:
        screen = ByRefit(self.lab, self.recipe, self.base, REFITS * self.budget)
        if len(screen.items) < 2:
            return
        if self.design is not None and self._may_lack_rows and (units := self.design.y.shape[1]) <= screen.fits:
            self.tried += units
            yield [omissions.without_unit(self.design, self.recipe, unit) for unit in range(units)]
        responses = list(screen.responses(self.columns))
        self.tried += sum(len(own.rows) for own in responses)
        yield self._likeliest(responses, [], screen.constant, slice(None), screen.limit())
        for kinds in (screen.links() if self.recipe.sample.weights else (), screen.exchanges(self.columns)):
            for own in kinds:
                self.tried += len(own.changes)
                yield self._likeliest([], [own], screen.constant, slice(None), screen.limit())

    @staticmethod
    def _likeliest(
        responses: list[Responses], screened: Sequence[Screened], constant: FloatArray, used: slice, limit: float
    ) -> list[Suspect]:
        """A fitted value always looks better than an edit without one, so each has a shortlist of its own."""
        values = list(likeliest_values(responses, constant, used, limit, SHORTLIST))
        others = [suspect for own in screened for suspect in own.likeliest(constant, used, limit, SHORTLIST)]
        return [*_plausible(others), *_plausible(values)]


def _plausible(suspects: Sequence[Suspect]) -> list[Suspect]:
    """The best few, without those far behind the very best."""
    best = best_few(suspects, SHORTLIST)
    return [suspect for suspect in best if suspect.misfit <= 4 * best[0].misfit + 4]
