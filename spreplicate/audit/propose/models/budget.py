"""The processor time that finding a document's models may take."""

import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")


class Budget:
    def __init__(self, seconds: float) -> None:
        self._start, self.seconds = time.process_time(), seconds
        # The steps that were cut short when they last ran, in words
        self.left: dict[str, None] = {}

    def within(self, items: Iterable[T], share: float, step: str) -> Iterator[T]:
        """The items, until this share of the time is spent."""
        self.left.pop(step, None)
        for item in items:
            if time.process_time() - self._start > share * self.seconds:
                self.left[step] = None
                return
            yield item
