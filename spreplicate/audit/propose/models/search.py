"""Finding a document's models: each source proposes in turn, and the verifier keeps what the numbers bear out."""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from itertools import chain, product

from spreplicate.audit.propose.candidates import Candidate, Option, Setup
from spreplicate.audit.propose.models import siblings
from spreplicate.audit.propose.models.budget import Budget
from spreplicate.audit.propose.models.estimates import Estimates, of_model, of_table, signs_of_a_model
from spreplicate.audit.propose.models.formulas import FormulaSources
from spreplicate.audit.propose.models.names import Names
from spreplicate.audit.propose.models.siblings import Method, by_methods
from spreplicate.audit.propose.models.stated import Stated, slope_labels
from spreplicate.audit.propose.models.units import in_other_units
from spreplicate.audit.propose.models.verification import Verifier
from spreplicate.audit.propose.policy import MARGIN, UNITS_COST
from spreplicate.audit.source.document import Number, Table
from spreplicate.design.formula import Formula
from spreplicate.registry import is_linear

# Sweeps of up to this many fits are so quick that they are run even when no table is known to be open.
QUICK_SWEEP = 200_000
# For one table, the nearest columns are looked for in sweeps of up to this many fits: at first, and at most.
QUICK_NEAREST, MOST_NEAREST = 30_000, 1_500_000
# A formula whose slopes come nearer than chance by this many digits may give them exactly under other weights or rows.
LEAST_SURPLUS = 1.0
# Other weights are tried with this many formulas. The rest follow once the weights are known.
LEADING_FORMULAS = 2
# A work may compare several weights. Where no table is open, only this many of the likeliest are tried for that.
SECOND_WEIGHTS = 20
# Before any formula is known, Moran's I is tried on this many other choices of rows, each with so many weights.
OTHER_ROWS, OTHER_ROWS_WEIGHTS = 4, 3

# A formula and its rows
Lead = tuple[str, Option]


def _same_terms(first: str, second: str) -> bool:
    one, other = Formula.parse(first), Formula.parse(second)
    return one.response.text == other.response.text and set(one.terms) == set(other.terms)


class ModelSearch:
    """`stated` has the tables that were read by their labels."""

    def __init__(self, verifier: Verifier, stated: Sequence[Stated], names: Names, budget: Budget) -> None:
        self.verifier, self.setups, self.stated, self.budget = verifier, verifier.setups, stated, budget
        self._sources = FormulaSources(verifier, names, [len(slope_labels(table.model)) for table in stated])
        # The formulas that no numbers prove yet, but that a table names or comes near
        self._leads: dict[Lead, None] = {}

    def run(self, formula: str | None) -> None:
        """`formula` is the user's. Each step stops when its share of the time is spent."""
        self._try_columns(0.1)
        self._try_stated(formula)
        self._enumerate(QUICK_SWEEP, 0.3)
        self._try_methods(0.5)
        self._try_other_rows(0.55)
        self._try_nearest(self._labelled_estimates(), 0.55)
        if not self.verifier.accepted_fits():
            self._try_nearest(self._unlabelled_estimates(), 0.65)
        self._try_methods(0.7)
        self._try_weights(0.85)
        if self.verifier.accepted_fits():
            self._try_nearest(self._unlabelled_estimates(), 0.9)
            self._try_methods(0.95)
        if self._open_tables() or not self.verifier.accepted_fits():
            self._enumerate(math.inf, 0.95)
            self._try_methods(1.0)
            self._try_weights(1.0)

    # ---- What is known so far

    def _is_open(self, numbers: Sequence[Number]) -> bool:
        taken = [self.verifier.index.by_number.get(number) in self.verifier.taken for number in numbers]
        return sum(taken) < len(taken) / 2

    def _open_tables(self) -> list[Stated]:
        """Those whose estimates no accepted model gives."""
        return [table for table in self.stated if self._is_open(table.estimates)]

    def _formulas(self) -> list[Lead]:
        accepted = [trial.candidate for trial in self.verifier.accepted]
        proven = [(candidate.formula, candidate.setup.rows) for candidate in accepted if candidate.formula]
        leads = [(self.verifier.in_proven_units(formula) or formula, rows) for formula, rows in self._leads]
        return list(dict.fromkeys([*proven, *(leads if self._open_tables() or not proven else ())]))

    def _spatial_setups(self, rows: Option) -> list[Setup]:
        """Those that numbers have proven. Until there are any, the usual one, with any accident that lost a row."""
        accepted = [trial.candidate for trial in self.verifier.accepted if trial.candidate.setup.rows == rows]
        proven = [candidate.setup for candidate in accepted if candidate.needs_weights]
        proven.sort(key=lambda setup: sum(setup.costs.values()))
        usual = self.setups.usual(rows)
        likely = [*(candidate.setup for candidate in accepted if candidate.setup.accident), usual]
        return list(dict.fromkeys(proven or likely)) if proven or usual.weights else []

    def _named_methods(self) -> list[Method]:
        return [(table.estimator, table.options) for table in self._open_tables() if table.estimator]

    # ---- Trying candidates

    def _try(self, candidate: Candidate) -> None:
        is_new = candidate not in self.verifier.trials
        trial = self.verifier.trial(candidate)
        if not is_new or trial is None or candidate.part != "fit" or candidate.formula is None:
            return
        for formula in in_other_units(trial, self.verifier.index):
            self.verifier.admit(formula, self.verifier.formula_costs[candidate.formula] + UNITS_COST)
            self.verifier.unit_origins.setdefault(formula, candidate.formula)
            self.verifier.trial(replace(candidate, formula=formula))

    def _fits(self, setup: Setup, formula: str, methods: Sequence[Method]) -> Iterator[Candidate]:
        return by_methods(Candidate(setup, formula=formula), methods, is_panel=self.setups.is_panel(setup))

    def _as_stated(self, setup: Setup, table: Stated) -> Iterator[Candidate]:
        formula = self.verifier.in_proven_units(table.formula)
        if formula and table.estimator:
            yield from self._fits(setup, formula, [(table.estimator, table.options)])

    def _lead(self, formula: str, cost: float, share: float) -> None:
        """Takes up a formula, and tries it by least squares on each choice of rows until one is borne out."""
        self.verifier.admit(formula, cost)
        self._leads[formula, self.setups.rows[0]] = None
        for setup in self.budget.within(self.setups.plain, share, "other rows"):
            if self.verifier.in_proven_units(formula) in [fit.formula for fit in self.verifier.accepted_fits()]:
                return
            for candidate in self._fits(setup, formula, siblings.LEAST_SQUARES):
                self._try(candidate)

    # ---- The steps

    def _try_columns(self, share: float) -> None:
        """Descriptive statistics and Moran's I need no formula, and may show the rows and the join at once."""
        usual = self.setups.usual(self.setups.rows[0])
        setups = [*self.setups.plain]
        if usual.weights and not self.setups.is_panel(usual):
            setups[1:1] = [
                usual,
                *(replace(usual, accident=accident) for accident in self.setups.accidents(usual.rows)),
            ]
        for setup in self.budget.within(chain(setups, self._other_rows_with_weights()), share, "other rows"):
            self._try(Candidate(setup, part="columns"))

    def _other_rows_with_weights(self) -> Iterator[Setup]:
        """Moran's I of a part of the rows, while nothing shows that all of them were used."""
        for rows in self.setups.rows[1 : 1 + OTHER_ROWS]:
            if any(trial.candidate.setup.rows == self.setups.rows[0] for trial in self.verifier.accepted):
                return
            if not self.setups.is_panel(Setup(rows)):
                yield from (Setup(rows, weights) for weights in self.setups.weights(rows)[:OTHER_ROWS_WEIGHTS])

    def _try_stated(self, formula: str | None) -> None:
        for table in self.stated:
            if table.formula:
                self.verifier.admit(table.formula, 0.0)
            if table.formula and table.estimator and is_linear(table.estimator):
                self._try(Candidate(Setup(self.setups.rows[0]), formula=table.formula).but("ols", **table.options))
        for text in dict.fromkeys(filter(None, [formula, *(table.formula for table in self.stated)])):
            self._lead(text, 0.0, 0.2)

    def _enumerate(self, largest: float, share: float) -> None:
        batches = self._sources.enumerated(self.setups.plain, largest)
        for proposals in self.budget.within(batches, share, "other subsets of the columns"):
            for setup, formula, effects, cost in proposals:
                self.verifier.admit(formula, cost)
                options = {"effects": effects} if self.setups.is_panel(setup) else {}
                self._try(Candidate(setup, formula=formula).but("ols", **options))

    def _try_methods(self, share: float) -> None:
        for candidate in self.budget.within(self._by_each_method(), share, "other estimators"):
            self._try(candidate)

    def _by_each_method(self) -> Iterator[Candidate]:
        for formula, rows in self._formulas():
            yield from self._fits(Setup(rows), formula, siblings.LEAST_SQUARES)
            for setup in self._spatial_setups(rows):
                yield from (replace(fit, part="tests") for fit in self._fits(setup, formula, siblings.LEAST_SQUARES))
        for table in self.stated:  # Each table's own words come before any guess.
            if table.formula and table.estimator and self._is_open(table.estimates):
                for setup in self._spatial_setups(self.setups.rows[0]):
                    yield from self._as_stated(setup, table)
        for methods in (self._named_methods(), siblings.USUAL, siblings.FURTHER, siblings.RARE):
            for formula, rows in self._formulas():
                for setup in self._spatial_setups(rows):
                    yield from self._fits(setup, formula, methods)

    def _tests(self, setup: Setup, formula: str) -> Iterator[Candidate]:
        fits = [fit for fit in self.verifier.accepted_fits() if fit.formula == formula and fit.estimator == "ols"]
        for fit in fits or [Candidate(setup, "ols", formula)]:
            yield replace(fit, setup=setup, part="tests")

    def _try_other_rows(self, share: float) -> None:
        """A work may fit its formula again to a part of the rows."""
        formulas = list(dict.fromkeys(formula for formula, _ in self._formulas()))[:LEADING_FORMULAS]
        for rows in self.budget.within(self.setups.rows_in_question[1:], share, "other rows"):
            methods = self._named_methods() or (siblings.LEAST_SQUARES if self._open_tables() else ())
            for formula, method in product(formulas, methods[:LEADING_FORMULAS]):
                setup = Setup(rows) if method[0] == "ols" else self.setups.usual(rows)
                for candidate in self._fits(setup, formula, [method]):
                    self._try(candidate)

    def _labelled_estimates(self) -> Iterator[Estimates]:
        """A table may spell out its columns, and not that they were logged. Such tables come last."""
        for table in sorted(self._open_tables(), key=lambda table: table.is_spelt_out):
            yield from of_model(table.model)

    def _unlabelled_estimates(self) -> Iterator[Estimates]:
        """By their shape, since the labels may have given a part only. Tables that resemble a model come first."""
        taken = Counter(placed.block for placed in self.verifier.taken)
        sizes = self.verifier.index.block_sizes
        tables = [block for block, size in sizes.items() if isinstance(block, Table) and taken[block] < size / 3]
        labelled = [set(estimates.numbers) for estimates in self._labelled_estimates()]
        for table in sorted(tables, key=signs_of_a_model, reverse=True):
            yield from (estimates for estimates in of_table(table) if set(estimates.numbers) not in labelled)

    def _try_nearest(self, tables: Iterable[Estimates], share: float) -> None:
        """The rows are those of the accepted models or, while there are none, any. Quick sweeps come first."""
        step, tables = "the columns that come nearest to a table", list(tables)
        proven = list(dict.fromkeys(fit.setup.rows for fit in self.verifier.accepted_fits()))
        described = [trial.candidate.setup.rows for trial in self.verifier.accepted]
        choices = proven or list(dict.fromkeys([*described, *self.setups.rows_in_question]))
        passes = [(choices[0], QUICK_NEAREST), (choices[0], MOST_NEAREST), *product(choices[1:], [QUICK_NEAREST])]
        for rows, largest in passes:
            for estimates in self.budget.within(tables, share, step):
                if self._is_open(estimates.numbers) and self._try_nearest_to(estimates, rows, largest, share):
                    tables = [other for other in tables if not set(other.numbers) & set(estimates.numbers)]
                    self._try_methods(share)

    def _try_nearest_to(self, estimates: Estimates, rows: Option, largest: float, share: float) -> bool:
        """Whether it found the columns beyond doubt."""
        setup, found = (self._spatial_setups(rows) or [Setup(rows)])[0], []
        batches = self._sources.nearest(setup, estimates, largest)
        for nearest, cost in self.budget.within(batches, share, "other subsets of the columns"):
            found.append((nearest.digits - cost - rows.cost, nearest.formula, cost))
            if found[-1][0] > 2 * MARGIN:
                break
        leads = [best for best in sorted(found)[-1:] if best[0] >= LEAST_SURPLUS]
        if self.setups.has_only(len(estimates.slopes)):
            leads += found[:1]  # The columns as they are, however far a slip in them has moved the slopes
        for _, formula, cost in leads:
            self.verifier.admit(formula, cost)
            if not any(_same_terms(formula, other) for other, its_rows in self._formulas() if its_rows == rows):
                self._leads[formula, rows] = None
                if rows == self.setups.rows[0]:
                    self._lead(formula, cost, share)
        return any(surplus > MARGIN for surplus, _, _ in leads)

    def _try_weights(self, share: float) -> None:
        """Moran's I and the LM tests are cheap, so they are tried under all weights before any spatial model is."""
        for step in (self._tests_under_other_weights, self._fits_under_other_weights):
            for candidate in self.budget.within(step(), share, "other weights and joins"):
                before = len(self.verifier.accepted)
                self._try(candidate)
                if len(self.verifier.accepted) > before:
                    self._try_methods(1.0)

    def _other_setups(self, rows: Option) -> list[Setup]:
        """Once weights are proven, their join is known too, and others are tried with that join alone."""
        proven = [trial.candidate.setup for trial in self.verifier.accepted if trial.candidate.needs_weights]
        joins = {setup.accident for setup in proven if setup.rows == rows}
        setups = [setup for setup in self.setups.spatial(rows) if not joins or setup.accident in joins]
        setups.sort(key=lambda setup: self.verifier.cost(Candidate(setup)))
        return setups[:SECOND_WEIGHTS] if joins and not self._open_tables() else setups

    def _each_setup(self, rows: Option) -> Iterator[Setup]:
        """The order is settled anew whenever a model is accepted."""
        done: set[Setup] = set()
        count, waiting = -1, list[Setup]()
        while True:
            if count != len(self.verifier.accepted):
                count = len(self.verifier.accepted)
                waiting = [setup for setup in reversed(self._other_setups(rows)) if setup not in done]
            if not waiting:
                return
            done.add(waiting[-1])
            yield waiting.pop()

    def _tests_under_other_weights(self) -> Iterator[Candidate]:
        leading = self._formulas()[:LEADING_FORMULAS]
        for rows in dict.fromkeys([rows for _, rows in leading] or self.setups.rows[:1]):
            for setup in self._each_setup(rows):
                if not self.setups.is_panel(setup):
                    yield Candidate(setup, part="columns")
                for formula in (formula for formula, its_rows in leading if its_rows == rows):
                    yield from self._tests(setup, formula)

    def _fits_under_other_weights(self) -> Iterator[Candidate]:
        leading = self._formulas()[:LEADING_FORMULAS]
        for rows in dict.fromkeys(rows for _, rows in leading):
            for setup in self._each_setup(rows):
                spatial = [table for table in self._open_tables() if not is_linear(table.estimator or "")]
                is_found = any(fit.needs_weights for fit in self.verifier.accepted_fits())
                if is_found and not spatial:
                    return
                if not self.setups.is_spatial_model_named and setup.weights != self.setups.usual(rows).weights:
                    continue
                named = [table for table in spatial if table.estimator][:LEADING_FORMULAS]
                for table in (table for table in named if table.formula):
                    yield from self._as_stated(setup, table)
                methods = [(table.estimator or "", table.options) for table in named if not table.formula]
                for formula in (formula for formula, its_rows in leading if its_rows == rows):
                    yield from self._fits(setup, formula, methods if named else siblings.USUAL)
