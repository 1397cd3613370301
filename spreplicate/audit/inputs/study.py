"""A study: the models as a publication states them, and the numbers that it prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.inputs.mistakes import Mistakes
from spreplicate.audit.inputs.unchecked import Unchecked
from spreplicate.audit.read.claims import Claim

NO_DATA = "No data were given. Add the spreadsheet that the numbers were computed from."


@dataclass(frozen=True)
class NotPrinted:
    """An input that the publication does not give. Without `quantities`, it concerns the whole model."""

    model: str
    reason: str
    quantities: Sequence[str] = ()

    def covers(self, claim: Claim) -> bool:
        return claim.model == self.model and (not self.quantities or claim.quantity in self.quantities)


@dataclass(frozen=True)
class Statement:
    """What is known of how one model was made, besides its recipe."""

    # The settings that the text states, and those that the study only assumes
    stated: frozenset[str] = frozenset()
    assumed: frozenset[str] = frozenset()
    # Where the text states a setting
    places: Mapping[str, str] = field(default_factory=dict)
    # The program that the study names, and those that its pasted output shows
    software: str | None = None
    recognised: tuple[str, ...] = ()
    # The settings that the pasted output shows
    shown: Mapping[str, Any] = field(default_factory=dict)
    # The unusual kind of standard errors that it announces
    errors: str = ""
    # Why the model, or the part of it that needs weights, cannot be recomputed
    obstacle: str = ""

    @property
    def programs(self) -> tuple[str, ...]:
        return (self.software,) if self.software else self.recognised


@dataclass(frozen=True, eq=False)
class Study:
    name: str
    file: Path
    title: str
    about: str
    alpha: float
    # The fits that each model's search may make, and the processor seconds that all may take together
    budget: int
    time_budget: float | None
    checks: str | None
    # Each model's settings as the file has them, and as a recipe
    models: Mapping[str, Mapping[str, Any]]
    recipes: Mapping[str, Recipe]
    statements: Mapping[str, Statement]
    variants: Sequence[Variant]
    not_printed: Sequence[NotPrinted]
    claims: Sequence[Claim]
    # The numbers in tables and listings that became no claim, and what `init` and the readers have to say
    unread: Sequence[Unchecked]
    notes: Sequence[str]
    lines: Sequence[str]
    # Every file that the study reads
    files: Sequence[Path]

    @cached_property
    def _by_model(self) -> dict[str, list[Claim]]:
        grouped: dict[str, list[Claim]] = {}
        for claim in self.claims:
            grouped.setdefault(claim.model, []).append(claim)
        return grouped

    def claims_of(self, model: str) -> list[Claim]:
        return list(self._by_model.get(model, ()))

    def place(self, *path: str) -> str:
        return Mistakes(self.file, self.lines).place(*path)
