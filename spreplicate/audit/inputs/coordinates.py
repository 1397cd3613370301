"""Finding the columns of a table that hold coordinates."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import SpreplicateError
from spreplicate.tables.columns import numeric_column
from spreplicate.weights.points import could_be_degrees

_WORD = re.compile(r"[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+")
# The words for the two axes, the plainest first. GWR's texts call them u and v.
_AXES = (
    (
        r"longitudes?|longitud|longtitude|longitute|long|lon|lng|bujur|intptlon",
        r"lat+itudes?|latitud|lat|lintang|intptlat",
    ),
    (r"easting|east", r"northing|north"),
    (r"x|xcoord|coordx|xcoo|xc|cx|xcent\w*", r"y|ycoord|coordy|ycoo|yc|cy|ycent\w*"),
    (r"ui?", r"vi?"),
)


@dataclass(frozen=True)
class Coordinates:
    """`names` are of x or longitude, then y or latitude. `points` has a row for each row of the table."""

    names: tuple[str, str]
    points: FloatArray

    @property
    def could_be_degrees(self) -> bool:
        return could_be_degrees(self.points[np.isfinite(self.points).all(axis=1)])


def coordinates_in(table: pd.DataFrame) -> list[Coordinates]:
    """Pairs of columns whose names differ only in the word for the axis, the likeliest first."""
    found = []
    for across, up in _AXES:
        firsts, seconds = _named(table, across), _named(table, up)
        pairs = [(firsts[rest], seconds[rest]) for rest in firsts if rest in seconds]
        if not pairs and len(firsts) == len(seconds) == 1 and across == _AXES[0][0]:
            pairs = [(*firsts.values(), *seconds.values())]  # type: ignore[list-item]
        found += [coordinates for pair in pairs if (coordinates := _read(table, *pair))]
    return list({frozenset(coordinates.names): coordinates for coordinates in found}.values())


def _named(table: pd.DataFrame, axis: str) -> dict[tuple[str, ...], str]:
    """The columns that have a word for this axis, by their other words. X1 and Y1 are variables."""
    found: dict[tuple[str, ...], str] = {}
    for name in table.columns:
        words = [word.lower() for word in _WORD.findall(str(name))]
        rest = tuple(word for word in words if not re.fullmatch(axis, word))
        if len(rest) == len(words) - 1 and not (len(rest) == 1 and rest[0].isdecimal()):
            found.setdefault(rest, str(name))
    return found


def _read(table: pd.DataFrame, first: str, second: str) -> Coordinates | None:
    try:
        points = np.column_stack([numeric_column(table, first), numeric_column(table, second)])
    except SpreplicateError:
        return None
    known = points[np.isfinite(points).all(axis=1)]
    if len(np.unique(known, axis=0)) < 3:
        return None
    # No latitude exceeds 90, so such columns have each other's names.
    if not could_be_degrees(known) and np.all(np.abs(known) <= (90, 180)) and np.abs(known[:, 1]).min() > 90:
        return Coordinates((second, first), points[:, ::-1])
    return Coordinates((first, second), points)
