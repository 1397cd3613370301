"""Finding the columns of a table that hold coordinates."""

import re
import unicodedata
from dataclasses import dataclass

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import SpreplicateError
from spreplicate.lexicon import key, keys
from spreplicate.tables.columns import numeric_column
from spreplicate.weights.points import could_be_degrees

# A word, in a name whose capitals are written as A, other letters as a, and digits as 0
_WORD = re.compile("A+(?!a)|A?a+|0+")
_SHAPES = {"Lu": "A", "Ll": "a", "Lo": "a", "Mn": "a", "Mc": "a", "Nd": "0"}
# The lexicon's names for the two axes, the plainest first
_AXES = (("longitude", "latitude"), ("easting", "northing"), ("x", "y"), ("u", "v"))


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
        if not pairs and len(firsts) == len(seconds) == 1 and across == "longitude":
            pairs = [(*firsts.values(), *seconds.values())]  # type: ignore[list-item]
        found += [coordinates for pair in pairs if (coordinates := _read(table, *pair))]
    return list({frozenset(coordinates.names): coordinates for coordinates in found}.values())


def _named(table: pd.DataFrame, axis: str) -> dict[tuple[str, ...], str]:
    """The columns that have a word for this axis, by their other words. X1 and Y1 are variables."""
    found: dict[tuple[str, ...], str] = {}
    for name in table.columns:
        words = _words_of(str(name))
        rest = tuple(word for word in words if word not in keys("axes", axis))
        if len(rest) == len(words) - 1 and not (len(rest) == 1 and rest[0].isdecimal()):
            found.setdefault(rest, str(name))
    return found


def _words_of(name: str) -> list[str]:
    """A capital begins a word too, as in XCoord and centroidLat."""
    name = unicodedata.normalize("NFC", name)
    shape = "".join(_SHAPES.get(unicodedata.category(sign), " ") for sign in name)
    return [key(name[word.start() : word.end()]) for word in _WORD.finditer(shape)]


def _read(table: pd.DataFrame, first: str, second: str) -> Coordinates | None:
    try:
        points = np.column_stack([numeric_column(table, first), numeric_column(table, second)])
    except SpreplicateError:
        return None
    known = points[np.isfinite(points).all(axis=1)]
    # Columns of 0 and 1 that are called East and North mark parts of the country.
    if len(np.unique(known, axis=0)) < 3 or np.isin(known, (0, 1)).all():
        return None
    # No latitude exceeds 90, so such columns have each other's names.
    if not could_be_degrees(known) and np.all(np.abs(known) <= (90, 180)) and np.abs(known[:, 1]).min() > 90:
        return Coordinates((second, first), points[:, ::-1])
    return Coordinates((first, second), points)
