"""The order in which a study's models are searched, and how they share its processor time.

Every model has its cheap pass whatever the time: the stated method, the programs' conventions, the declared variants,
those that other models bore out, and other ways of reporting. The budget limits only what comes after.
"""

import math
import time
from collections.abc import Callable, Iterable, Iterator

from spreplicate.audit.compute.lab import Lab, OutOfTime
from spreplicate.audit.compute.variant import shown_setting
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge.evidence import FAR, estimates_gap, estimates_hold
from spreplicate.audit.judge.places.locating import locate
from spreplicate.audit.judge.rounding import looks_rounded, may_be_rounded, with_rounding
from spreplicate.audit.judge.screening import Stage
from spreplicate.audit.judge.search import Search

# Above this many observations, a model's candidate fits are let go before the next model's search.
LARGE_SAMPLE = 2000
# The part of the remaining time that each stage may take in the first round
EARLY_SLIPS_PART, METHODS_PART, SLIPS_PART = 0.25, 0.5, 0.5
# It is told what is being done, and the share of the work that is behind it.
Progress = Callable[[str, float], None]


class Schedule:
    """The time runs from its creation. `searches` are the study's, and may be replaced by better ones."""

    def __init__(self, study: Study, lab: Lab, progress: Progress) -> None:
        self.study, self.lab, self.progress = study, lab, progress
        self.end = math.inf if study.time_budget is None else time.process_time() + study.time_budget
        self.searches: list[Search] = []
        # The keys of the variants that some model has borne out
        self._shown: set[str] = set()

    def run(self) -> None:
        self._try_shown()
        if self.end < math.inf:  # Where time is short, the likeliest cause must not come last.
            plainly_rounded = [search for search in self.searches if looks_rounded(search)]
            for search, _ in self._turns(plainly_rounded, 1.0, "Allowing for rounded data in", 0.2, 0.2):
                self._try_rounding(search, self.end)
        # Where other methods take long to try, estimates that are only a little off are first searched for a slip.
        slow = [search for search in self.searches if search.screening.has_slow_errors and _is_a_little_off(search)]
        for search, deadline in self._turns(slow, EARLY_SLIPS_PART, "Looking for a slip in the inputs of", 0.2, 0.2):
            self._try_slips(search, deadline)
        for search, deadline in self._turns(self.searches, METHODS_PART, "Trying other methods for", 0.2, 0.7):
            self._try_methods(search, deadline)
        self._try_shown()
        for search, deadline in self._turns(self.searches, SLIPS_PART, "Looking for a slip in the inputs of", 0.7, 1):
            self._try_slips(search, deadline)
        for search in self.searches:
            search.relabel()
        rounded = [search for search in self.searches if may_be_rounded(search)]
        for search, deadline in self._turns(rounded, 1.0, "Allowing for rounded data in", 1, 1):
            self._try_rounding(search, deadline)
        self._resume()

    def _turns(
        self, searches: Iterable[Search], part: float, step: str, start: float, end: float
    ) -> Iterator[tuple[Search, float]]:
        """Each open search with its deadline. They share this part of the time alike, and pass on what they leave."""
        waiting, now = _by_size(search for search in searches if search.is_open), time.process_time()
        stage_end = now + part * (self.end - now)
        for position, search in enumerate(waiting):
            self.progress(f"{step} {search.model}", start + (end - start) * position / len(waiting))
            now = time.process_time()
            yield search, now + (stage_end - now) / (len(waiting) - position)

    def _resume(self) -> None:
        """Time that is left goes to the searches that were cut short, one at a time so that some may finish."""
        stages = (
            (Stage.ROUNDING, self._try_rounding),
            (Stage.METHODS, self._try_methods),
            (Stage.SLIPS, self._try_slips),
            (Stage.PAIRS, self._try_methods),
        )
        waiting = [search for search in self.searches if search.left]
        for stage, attempt in stages:
            for search in _by_size(self.searches):
                if stage in search.left and time.process_time() < self.end:
                    attempt(search, self.end)
        if waiting:
            self._try_shown()

    def _try_shown(self) -> None:
        """The models with most numbers go first: what they bear out is then tried first on the others."""
        for search in _by_size(self.searches):
            search.run(self._shown_for(search), only_shown=True, deadline=self.end)
            self._learn_from(search)

    def _try_methods(self, search: Search, deadline: float) -> None:
        search.screening.left -= {Stage.METHODS, Stage.PAIRS}
        search.run(self._shown_for(search), deadline=deadline)
        self._learn_from(search)

    def _shown_for(self, search: Search) -> set[str]:
        return self._shown | {f"{key}={shown_setting(value)}" for key, value in search.statement.shown.items()}

    def _learn_from(self, search: Search) -> None:
        self._shown |= {variant.key for variant in search.best.stack}
        if len(self.lab.table(search.recipe)) > LARGE_SAMPLE and search.screening.fits:
            self.lab.forget_fits()

    def _try_slips(self, search: Search, deadline: float) -> None:
        """Models that share their data and weights share a slip in them."""
        before = search.best.stack
        search.screening.left.discard(Stage.SLIPS)
        try:
            with self.lab.until(deadline):
                is_located = locate(search)
        except OutOfTime:
            search.screening.left.add(Stage.SLIPS)
            return
        if is_located and "formula" not in search.best.stack[-1].changes:
            found = [variant for variant in search.best.stack if variant not in before]
            for other in self.searches:
                if other is not search and _inputs(other) == _inputs(search):
                    other.share(tuple(variant for variant in found if "read_as" not in variant.changes))

    def _try_rounding(self, search: Search, deadline: float) -> None:
        search.screening.left.discard(Stage.ROUNDING)
        try:
            with self.lab.until(deadline):
                self.searches[self.searches.index(search)] = with_rounding(self.study, search)
        except OutOfTime:
            search.screening.left.add(Stage.ROUNDING)


def _by_size(searches: Iterable[Search]) -> list[Search]:
    return sorted(searches, key=lambda search: -len(search.claims))


def _is_a_little_off(search: Search) -> bool:
    return not estimates_hold(search.best.assessment) and estimates_gap(search.best.assessment) < FAR


def _inputs(search: Search) -> tuple[object, ...]:
    sample = search.recipe.sample
    return sample.data, sample.sheet, sample.subset, sample.time, sample.weights, sample.weights_sheet
