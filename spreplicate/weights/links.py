"""From the links that a file lists to weights: which units there are, their order, and what the values mean."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from spreplicate.errors import WeightsError, listing, warn
from spreplicate.weights.core import UNNAMED, Listing, Weights

VALUES = {"binary": "ignored (every link counts 1)", "given": "used as given", "inverse": "inverted (1/d)"}
ORDERS = {"number": "by their numbers, as in spdep", "file": "in the file's order, as in GeoDa"}
# A header may announce this many units more than the links name.
MOST_UNLISTED = 100_000


@dataclass
class Links:
    """`count` is the number of units where the file gives one, and `units` are those that have a record."""

    name: str
    count: int | None = None
    id_name: str = ""
    units: list[str] = field(default_factory=list)
    # For each pair of ids, its line and its value
    pairs: dict[tuple[str, str], tuple[int, float]] = field(default_factory=dict)

    def add(self, line: int, origin: str, target: str, value: float | None = 1.0) -> None:
        if value is None or not 0 <= value < np.inf:
            raise WeightsError(f"{self.name}, line {line}: expected two ids and a number that is not negative.")
        if (origin, target) in self.pairs:
            raise WeightsError(f"{self.name}, line {line}: the link from {origin} to {target} is listed twice.")
        self.pairs[origin, target] = line, value

    def named_units(self) -> list[str]:
        """In the order in which they first have a record or a link of their own, and then any others."""
        return list(dict.fromkeys([*self.units, *(pair[0] for pair in self.pairs), *(pair[1] for pair in self.pairs)]))


def numbered(ids: Sequence[str], count: int) -> list[str] | None:
    """The numbers from 1, or else from 0, for this many units, if every id is among them."""
    for first in (1, 0):
        if set(ids) <= set(numbers := [str(first + i) for i in range(count)]):
            return numbers
    return None


def weights_of(links: Links, style: str, values: str | None, order: str, has_values: bool = True) -> Weights:
    ids, about = _units(links, order)
    notes = _diagonal_notes(links)
    position = {unit: i for i, unit in enumerate(ids)}
    pairs = {pair: entry for pair, entry in links.pairs.items() if pair[0] != pair[1]}
    origin, target = (np.array([position[pair[end]] for pair in pairs], dtype=int) for end in (0, 1))
    third = np.array([value for _, value in pairs.values()])
    if not has_values:
        values = "binary"
    elif values is None:
        sums = np.bincount(origin, third)
        if np.any(third != 1) and not np.allclose(sums[np.unique(origin)], 1, atol=1e-3):
            raise WeightsError(
                f"{links.name}: the third column may hold weights or distances. "
                'Pass values= (--values): "binary" ignores it, "given" uses it, "inverse" takes 1/d.'
            )
        values = "given"
    if values == "inverse" and (zero := [line for line, value in pairs.values() if value == 0]):
        raise WeightsError(f"{links.name}, line {zero[0]}: a distance of 0 has no inverse.")
    if has_values:
        notes.insert(0, f"The third column of {links.name} was {VALUES[values]}.")
    weights = None if values == "binary" else 1 / third if values == "inverse" else third
    built = Weights.from_links(origin, target, weights, len(ids), ids, style, links.name)
    return replace(built, notes=tuple(notes), as_listed=about)


def _units(links: Links, order: str) -> tuple[list[str], Listing]:
    named = links.named_units()
    count = len(named) if links.count is None else links.count
    if not len(named) <= count <= len(named) + MOST_UNLISTED:
        raise WeightsError(
            f"{links.name}, line 1: the header announces {count:,} units, but the links name {len(named):,}. "
            + (f"The limit is {MOST_UNLISTED:,} units without links." if count > len(named) else "Correct the header.")
        )
    numbers = numbered(named, count)
    if numbers is None:
        # A unit without links has no line. Only the table can say which it is.
        unnamed = [f"{UNNAMED} {i + 1}" for i in range(count - len(named))]
        is_open = links.count is None and not links.units
        return named + unnamed, Listing(links.id_name, unnamed=len(unnamed), may_omit_islands=is_open)
    present = set(named)
    is_shuffled = named != [unit for unit in numbers if unit in present]
    ids = named if order == "file" and len(named) == count else numbers
    kept = "" if not is_shuffled else "file" if ids is named else "number"
    return ids, Listing(links.id_name, kept, may_omit_islands=links.count is None and not links.units)


def _diagonal_notes(links: Links) -> list[str]:
    """Kernel weights link every unit to itself. Where only some units are, that is a slip."""
    own = {pair[0]: line for pair, (line, value) in links.pairs.items() if pair[0] == pair[1] and value}
    if not own:
        return []
    if len(own) < len({pair[0] for pair in links.pairs}):
        raise WeightsError(f"{links.name}, line {min(own.values())}: {listing(own)} is linked to itself. Remove that.")
    return [warn(f"{links.name} links every unit to itself, as kernel weights do. That diagonal was set to 0.")]
