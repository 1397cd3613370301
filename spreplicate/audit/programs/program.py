"""What the audit knows of a program: how to recognise its output, and the ways in which it can have made a table."""

import re
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.variant import Cell, Kind, Variant


@dataclass(frozen=True, eq=False)
class Account:
    """One way in which a program makes a model's numbers: a version, a command, or a method of it.

    conventions   all apply together, but for any that would change a setting which the study states
    options       what its users may have asked for; the search tries each, and a number that needs one is right
    faults        its known errors; the search tries each, and a number that needs one is `explained`
    """

    label: str
    conventions: tuple[Variant, ...] = ()
    options: tuple[Variant, ...] = ()
    faults: tuple[Variant, ...] = ()


@dataclass(frozen=True, eq=False)
class Program:
    """`key` is its value for `software`, and any one of the `signatures` in pasted output gives it away.

    `accounts` takes the outcome of a model under the library's defaults, and yields none if it cannot fit that model.
    The commonest account comes first, and wins a tie.
    """

    key: str
    name: str
    signatures: tuple[str, ...]
    accounts: Callable[[Outcome], Iterable[Account]]
    # Those of its conventions that read quantities which the library does not have, so that claims may name them
    defining: tuple[Variant, ...] = ()
    # Its accounts are of plain fits, and of those with these families: see `Fit.family`.
    families: tuple[str, ...] = ()

    def knows(self, family: str) -> bool:
        return not family or family.startswith(self.families)

    def printed(self, text: str) -> bool:
        return any(re.search(signature, text, re.M) for signature in self.signatures)


def convention(
    key: str,
    title: str,
    *,
    readers: Mapping[str, Callable[[Outcome, str], float]] | None = None,
    adjust: Callable[[Outcome, Any], Any] | None = None,
    **changes: Any,
) -> Variant:
    """How a program computes or reports the stated method. The title is a clause: "AIC does not count σ²"."""
    return Variant(key, title, "", changes, Kind.CONVENTION, readers or {}, adjust)


def approximation(
    key: str, title: str, *, noise: Callable[[Outcome, Cell], tuple[float, float]] | None = None, **changes: Any
) -> Variant:
    """A program's simulation or numerical shortcut. The title names a bound's source: "GeoDa's log-determinant"."""
    return Variant(key, title, "", changes, Kind.APPROXIMATION, noise=noise)


def fault(
    key: str,
    title: str,
    explanation: str,
    *,
    readers: Mapping[str, Callable[[Outcome, str], float]] | None = None,
    adjust: Callable[[Outcome, Any], Any] | None = None,
    **changes: Any,
) -> Variant:
    """An error in a program. The title names the program, and the report adds that the author only ran it."""
    return Variant(key, title, explanation, changes, Kind.FAULT, readers or {}, adjust)
