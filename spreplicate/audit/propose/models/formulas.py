"""The two sources that find formulas from numbers alone, with the count of all that each has tried."""

import math
from collections.abc import Iterator, Sequence

from spreplicate.audit.propose.candidates import Candidate, Setup
from spreplicate.audit.propose.models.enumeration import CoarseIndex, Sweep, best_formulas
from spreplicate.audit.propose.models.estimates import Estimates
from spreplicate.audit.propose.models.names import Names
from spreplicate.audit.propose.models.nearest import Nearest, nearest_formulas
from spreplicate.audit.propose.models.pools import Pool, resembling
from spreplicate.audit.propose.models.verification import Verifier
from spreplicate.design.formula import Formula

# Enumeration tries formulas of up to this many regressors.
MOST_SLOPES = 12
# A sweep of a size that no table has waits for those that are up to this many times as large.
UNLIKELY = 10


class FormulaSources:
    def __init__(self, verifier: Verifier, names: Names, printed_sizes: Sequence[int]) -> None:
        """`printed_sizes` are the numbers of slopes in the tables that were read by their labels."""
        self._verifier, self._setups, self._printed_sizes = verifier, verifier.setups, printed_sizes
        self._names = names
        self._done: set[Sweep] = set()
        self._count = 0
        self._coarse: tuple[int, CoarseIndex] | None = None

    def _sweeps(self, setup: Setup, sizes: Sequence[int], labels: Sequence[str] = ()) -> list[Sweep]:
        if (variables := self._setups.variables(setup)) is None:
            return []
        columns, named = self._setups.columns(setup), self._verifier.columns
        # Columns that an accepted model has are likelier still to be in the next.
        formulas = [Formula.parse(fit.formula) for fit in self._verifier.accepted_fits() if fit.formula]
        in_models = [name for name in columns if any(name in formula.columns for formula in formulas)]
        pools = [Pool(in_models, in_models), Pool(named, named), Pool(columns, columns)]
        if labels:
            fixed = list(filter(None, map(self._names.loosely, labels)))
            pools += [Pool(resembling(labels, columns, self._names), columns), Pool(columns, columns, fixed)]
        is_panel = self._setups.is_panel(setup)
        return list(
            dict.fromkeys(sweep for pool in pools for sweep in pool.sweeps(variables, sizes, is_panel=is_panel))
        )

    def _index(self) -> CoarseIndex:
        taken = self._verifier.taken
        if self._coarse is None or self._coarse[0] != len(taken):
            self._coarse = len(taken), CoarseIndex(self._verifier.index, taken)
        return self._coarse[1]

    def enumerated(self, setups: Sequence[Setup], largest: float) -> Iterator[list[tuple[Setup, str, str, float]]]:
        """For each batch, its proposals: a setup, a formula, its effects and its cost. Small sweeps come first."""

        def effort(pair: tuple[Setup, Sweep]) -> float:
            setup, sweep = pair
            is_usual = sweep.size in self._printed_sizes or (not self._printed_sizes and 2 < sweep.size < 7)
            return float(sweep.effort * 10 ** self._verifier.cost(Candidate(setup)) * (1 if is_usual else UNLIKELY))

        pairs = [(setup, sweep) for setup in setups for sweep in self._sweeps(setup, range(1, MOST_SLOPES + 1))]
        for setup, sweep in sorted(pairs, key=effort):
            if effort((setup, sweep)) > largest:
                return
            if sweep in self._done:
                continue
            for subsets in sweep.batches():
                self._count += len(subsets) * len(sweep.responses)
                cost = math.log10(self._count)
                formulas = best_formulas(sweep, subsets, self._index(), cost)
                yield [(setup, formula, sweep.effects, cost) for formula in formulas]
            self._done.add(sweep)

    def nearest(self, setup: Setup, estimates: Estimates, largest: float) -> Iterator[tuple[Nearest, float]]:
        """The formula of each batch that comes nearest, and its cost."""
        sweeps = self._sweeps(setup, [len(estimates.slopes)], list(estimates.slopes))
        count = 0
        for sweep in sorted(sweeps, key=lambda sweep: sweep.effort):
            if sweep.effort > largest:
                return
            count += sweep.count
            yield from ((nearest, math.log10(count)) for nearest in nearest_formulas(sweep, estimates))
