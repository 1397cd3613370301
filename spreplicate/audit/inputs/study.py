"""A study: the models as a publication states them, and the numbers that it prints."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import Any

from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.compute.variant import Variant
from spreplicate.audit.inputs.mistakes import Mistakes
from spreplicate.audit.read import Unread
from spreplicate.audit.read.claims import Claim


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
    budget: int
    checks: str | None
    # Each model's settings as the file has them, and as a recipe
    models: Mapping[str, Mapping[str, Any]]
    recipes: Mapping[str, Recipe]
    statements: Mapping[str, Statement]
    variants: Sequence[Variant]
    not_printed: Sequence[NotPrinted]
    claims: Sequence[Claim]
    # The numbers in pasted output that became no claim, and what the readers have to say of it
    unread: Sequence[Unread]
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
