"""A legitimate choice that a text may leave unstated."""

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class Choice:
    """`cost` is log10 of how many such choices are as likely, and so 0 for the likeliest."""

    settings: dict[str, Any]
    description: str
    cost: float

    def combined(self, other: "Choice") -> "Choice":
        description = ", ".join(filter(None, (self.description, other.description)))
        return Choice(self.settings | other.settings, description, self.cost + other.cost)
