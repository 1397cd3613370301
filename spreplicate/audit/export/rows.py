"""R code that reads a study's table, and finds each row's unit and period."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import IntArray
from spreplicate.audit.compute.edits import of_weights
from spreplicate.audit.compute.recipe import Sample
from spreplicate.audit.export.files import Files, id_key
from spreplicate.audit.export.readers import PlainReading, plain_readings
from spreplicate.audit.export.variables import column_of
from spreplicate.design.layout import Layout
from spreplicate.errors import listing
from spreplicate.rcode.text import call, comment, literal
from spreplicate.tables.columns import Columns
from spreplicate.tables.maps import MAP_SUFFIXES

_MOST_LISTED = 20
_TYPED_READERS = {
    ".dbf": "foreign::read.dbf({}, as.is = TRUE)",
    ".dta": "as.data.frame(haven::zap_labels(haven::read_dta({})))",
    ".sav": "as.data.frame(haven::zap_labels(haven::read_sav({})))",
    **{suffix: "sf::st_drop_geometry(sf::st_read({}, quiet = TRUE))" for suffix in MAP_SUFFIXES if suffix != ".zip"},
}


@dataclass(frozen=True)
class Rows:
    """`sources` says of each column in use whether it is text. `ids` are all those of the weights."""

    sample: Sample
    table: Columns
    layout: Layout
    sources: Mapping[str, bool]
    ids: Sequence[Any] | None

    @property
    def id(self) -> str | None:
        return self.layout.id

    def lines(self, files: Files) -> tuple[list[str], list[str]]:
        """Lines that read `table`, and lines that give it the columns .unit and .time, once there are `ids`."""
        name = str(self.sample.data)
        if (reading := self._original(files)) is None:
            return self._of_copy(files), []
        time = "1" if self.layout.time is None else f"as.integer(factor({column_of('table', self.layout.time)}))"
        if self.id is None:
            unit = "ave(table$.time, table$.time, FUN = seq_along)"
        elif self.ids is None:
            unit = f"as.integer(factor({column_of('table', self.id)}))"
        else:
            unit = f"match(id_key({column_of('table', self.id)}), id_key(ids))"
        how = f'by the column "{self.id}"' if self.id else "by position"
        matching = [comment(f"The rows of {name} meet the weights {how}.")] * (self.ids is not None)
        return [f"table <- {reading}"], [*matching, f"table$.time <- {time}", f"table$.unit <- {unit}"]

    def _values(self, name: str, as_text: bool) -> list[Any]:
        """Texts, with an empty one for a gap; or numbers."""
        values = self.table[name]
        if as_text:
            return ["" if gap else str(value) for value, gap in zip(values, self.table.gaps(name), strict=True)]
        is_coded = isinstance(values.dtype, pd.CategoricalDtype)
        return list((values.astype(float).to_numpy() if is_coded else self.table.numbers(name)).tolist())

    def _original(self, files: Files) -> str | None:
        """The call that reads the study's own file, if that gives our table and our matching."""
        name, needed = str(self.sample.data), dict(self.sources)
        for label in filter(None, (self.id, self.layout.time)):
            needed.setdefault(label, not pd.api.types.is_numeric_dtype(self.table[label]))
        is_ordered = self.layout.time is None or not needed[self.layout.time]
        if not is_ordered or not self._ids_meet() or len(self.sample.edits) > len(of_weights(self.sample.edits)):
            return None
        sample = self.sample
        if sample.subset or sample.leave_out or sample.spellings or sample.sort_rows or sample.number_repeats:
            return None
        file = files.folder / name
        if reader := _TYPED_READERS.get(file.suffix.lower()):
            # Value labels and unusual names come out of each reader in another way.
            has_labels = "haven" in reader and any(needed.values())
            is_plain = all(own.isascii() and own.isidentifier() and own[0] != "_" for own in needed)
            is_stored = all(own in self.table.table and self.table[own].dtype.kind in "ifO" for own in needed)
            is_numeric = all(as_text or self.table[own].dtype.kind != "O" for own, as_text in needed.items())
            is_direct = is_plain and is_stored and is_numeric and not has_labels
            return reader.format(files.original(name)) if is_direct else None
        for reading in plain_readings(file, self.sample.sheet):
            if all(self._is_read_alike(reading, own, as_text) for own, as_text in needed.items()):
                return reading.code(files.original(name), as_text=[literal(own) for own in needed if needed[own]])
        return None

    def _is_read_alike(self, reading: PlainReading, name: str, as_text: bool) -> bool:
        header, *body = reading.cells
        if list(header).count(name) != 1 or len(body) != len(self.table):
            return False
        position, read = header.index(name), reading.text if as_text else reading.number
        theirs, ours = [read(row[position]) for row in body], self._values(name, as_text)
        if as_text or None in theirs:
            return theirs == ours
        return bool(np.allclose(np.array(theirs, dtype=float), ours, rtol=1e-14, atol=0, equal_nan=True))

    def _ids_meet(self) -> bool:
        """Whether id_key pairs the rows with the units as we do."""
        if self.layout.time and self.table.gaps(self.layout.time).any():
            return False
        if self.id is None:
            return True
        is_there = self.layout.rows >= 0
        labels = self.table[self.id].to_numpy()[self.layout.rows[is_there]]
        units = [id_key(unit) for unit in self.layout.units]
        is_distinct = self.ids is None or len(set(map(id_key, self.ids))) == len(self.ids)
        return is_distinct and list(map(id_key, labels)) == [units[j] for j in np.nonzero(is_there)[1]]

    def _of_copy(self, files: Files) -> list[str]:
        """Rows that are not in the sample get no unit."""
        positions: dict[Any, int] = {unit: i + 1 for i, unit in enumerate(self.ids or self.layout.units)}
        places: IntArray = np.zeros((2, len(self.table)), dtype=np.intp)
        periods, units = np.nonzero(self.layout.rows >= 0)
        places[:, self.layout.rows[periods, units]] = (
            [positions[unit] for unit in self.layout.units[units]],
            periods + 1,
        )
        columns = [[place or "" for place in own] for own in places.tolist()]
        columns += [self._values(name, as_text) for name, as_text in self.sources.items()]
        body = [["" if cell != cell else cell for cell in row] for row in zip(*columns, strict=True)]
        name = str(self.sample.data)
        path = files.copy(name, "data", [[".unit", ".time", *self.sources], *body])
        kinds = ["integer", "integer", *("character" if as_text else "numeric" for as_text in self.sources.values())]
        reading = call("read.csv", path, colClasses=kinds, na__strings="", check__names=False, encoding="UTF-8")
        return [
            *map(comment, _changes_to_rows(self.sample)),
            comment(f"R cannot read or match {name} as it stands, so this is a copy of what spreplicate read."),
            comment("Its column .unit is the position of each row's unit in the weights."),
            f"table <- {reading}",
        ]


def _changes_to_rows(sample: Sample) -> Iterator[str]:
    """How a copy's rows differ from those of the study's file."""
    if sample.leave_out:
        yield f"The study leaves out these rows: {listing(sample.leave_out, _MOST_LISTED)}."
    if sample.spellings:
        pairs = (f"{label} = {other}" for label, other in sample.spellings.items())
        yield f"The weights spell these ids otherwise: {listing(pairs, _MOST_LISTED)}."
    if sample.sort_rows:
        yield f'The rows are sorted by "{sample.sort_rows}".'
