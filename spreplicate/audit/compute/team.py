"""A lab that shares its batches of recipes with other cores.

This process takes a batch from its start and the helpers from its end, until they meet. So it never waits, and a slow
or broken helper costs nothing. A recipe's numbers do not depend on who computes them, so neither does any verdict.
"""

import time
from collections.abc import Callable, Mapping, Sequence
from contextlib import ExitStack
from pathlib import Path
from typing import Any, TypeVar

from joblib import cpu_count
from threadpoolctl import threadpool_info, threadpool_limits

from spreplicate.audit.compute.helper import Helper, Request
from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.recipe import Recipe

T = TypeVar("T")
# A helper takes a second or two to start, so none is started until batches have taken this many seconds.
PATIENCE = 1.0
# Fewer recipes than this are not worth the sending.
LEAST_BATCH = 6


class Team(Lab):
    """`cores` counts this process too. Its helpers must be dismissed."""

    def __init__(self, folder: Path, recipes: Mapping[str, Recipe], bundled: str | None, cores: int) -> None:
        super().__init__(folder, recipes, bundled)
        self.helpers: list[Helper] = []
        self._wanted, self._seconds, self._clearings = cores - 1, 0.0, 0
        self._limits = ExitStack()
        # Recipes are numbered through all batches, so that a late result is not taken for one of the next batch.
        self._count = 0
        self._received: dict[int, Any] = {}

    def forget_fits(self) -> None:
        super().forget_fits()
        self._clearings += 1

    def each(self, work: Callable[[Lab, Recipe], T], recipes: Sequence[Recipe]) -> list[T]:
        if len(recipes) < LEAST_BATCH:
            return super().each(work, recipes)
        numbered = dict(enumerate(recipes, self._count))
        self._count += len(recipes)
        self._hand_out(work, numbered)
        results = []
        for number, recipe in numbered.items():
            started = time.perf_counter()
            results.append(self._received.pop(number) if number in self._received else work(self, recipe))
            self._seconds += time.perf_counter() - started
            if self._wanted > 0 and self._seconds >= PATIENCE:
                self._hire()
                self._hand_out(work, numbered)
        self._hand_out(work, {})
        self._received.clear()
        return results

    def _hand_out(self, work: Callable[[Lab, Recipe], T], numbered: Mapping[int, Recipe]) -> None:
        from_the_end = list(numbered.items())[::-1]
        for position, helper in enumerate(self.helpers):
            helper.ask(Request(work, dict(from_the_end[position :: len(self.helpers)]), self._clearings))

    def _hire(self) -> None:
        wanted, self._wanted = self._wanted, 0
        # The linear algebra's own threads would take every core, and spin on those that the helpers need.
        used = max((pool["num_threads"] for pool in threadpool_info()), default=1)
        self._limits.enter_context(threadpool_limits(max(1, min(used, cpu_count() - wanted))))
        for _ in range(wanted):
            try:
                self.helpers.append(Helper(self, self._received.__setitem__))
            except OSError:  # No process can be started here, and the audit needs none.
                return

    def dismiss(self) -> None:
        self._wanted = 0
        self._limits.close()
        while self.helpers:
            self.helpers.pop().stop()
