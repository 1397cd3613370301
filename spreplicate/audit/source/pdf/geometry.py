"""Places on a page, in points from its top left corner once it is turned so that the text reads from left to right."""

from dataclasses import dataclass
from typing import NamedTuple

from spreplicate.audit.source.document import Box
from spreplicate.audit.source.flow import Script

# How far type reaches above and below its baseline, as shares of its size
ASCENT, DESCENT = 0.8, 0.2


class Frame(NamedTuple):
    """A way to hold a page: turned clockwise by some quarters. The width and height are those before turning."""

    quarters: int
    width: float
    height: float

    def turned(self, box: Box) -> Box:
        left, top, right, bottom = box
        if self.quarters == 1:
            return Box(self.height - bottom, left, self.height - top, right)
        if self.quarters == 2:
            return Box(self.width - right, self.height - bottom, self.width - left, self.height - top)
        if self.quarters == 3:
            return Box(top, self.width - right, bottom, self.width - left)
        return box

    @property
    def size(self) -> tuple[float, float]:
        """The width and height after turning."""
        return (self.height, self.width) if self.quarters % 2 else (self.width, self.height)

    def then(self, quarters: int) -> "Frame":
        """A further turn of the page as it is now held."""
        return Frame(quarters % 4, *self.size)


@dataclass(slots=True)
class Run:
    """Characters that touch each other on one baseline: a part of a word, a word, or a plain line of words."""

    text: str
    left: float
    right: float
    baseline: float
    size: float
    font: int = 0
    follows_blank: bool = False
    script: Script = "level"
    # The width of each character, if its font is a typewriter's
    pitch: float = 0.0

    @property
    def box(self) -> Box:
        return Box(self.left, self.baseline - ASCENT * self.size, self.right, self.baseline + DESCENT * self.size)


class Rule(NamedTuple):
    """A horizontal one is at the height `at`, from `start` to `end` across the page, and a vertical one conversely."""

    at: float
    start: float
    end: float

    def covers(self, position: float) -> bool:
        return self.start <= position <= self.end


class Rules(NamedTuple):
    horizontal: list[Rule]
    vertical: list[Rule]
