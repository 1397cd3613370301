"""Which regions a recipe's weights cover, in which order, and their links before any style."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass, fields, replace
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.audit.compute.recipe import Sample
from spreplicate.audit.compute.rows import rows_key, sorted_positions, unit_labels, with_numbered_repeats
from spreplicate.errors import OptionError, WeightsError
from spreplicate.tables.columns import column
from spreplicate.tables.ids import id_texts, numbered_repeats
from spreplicate.tables.maps import MAP_SUFFIXES, read_map
from spreplicate.tables.reading import read_table
from spreplicate.tables.spellings import positions_however_spelt
from spreplicate.weights.building import Plan, from_centres, from_table
from spreplicate.weights.core import Weights
from spreplicate.weights.io import LINK_SUFFIXES, read_weights
from spreplicate.weights.polygons import contiguity_of
from spreplicate.weights.shapes import Shapes, centres, read_shapes

T = TypeVar("T")
_OF_LINKS = ("values", "contiguity", "snap", "weights_sheet", "weights_order", "number_map_repeats", "sort_regions")


class Cache(Protocol):
    """What regions need of a lab."""

    folder: Path

    def once(self, kind: str, key: Hashable, compute: Callable[[], T]) -> T: ...

    def rows(self, sample: Sample) -> pd.DataFrame: ...


@dataclass(frozen=True)
class Regions:
    """The regions of one file of weights, under a sample's settings. A map is read once, whatever is built from it."""

    cache: Cache
    sample: Sample
    file: str

    @property
    def path(self) -> Path:
        return self.cache.folder / self.file

    @property
    def id(self) -> str | None:
        return self.sample.map_id or self.sample.id

    @property
    def is_map(self) -> bool:
        return self.path.suffix.lower() in MAP_SUFFIXES

    @property
    def plan(self) -> Plan | None:
        """How the weights are built, unless the file's own links or contiguity are meant."""
        if not self.sample.build or self.file != self.sample.weights or self.path.suffix.lower() in LINK_SUFFIXES:
            return None
        options = {field.name: getattr(self.sample, field.name) for field in fields(Plan)[1:]}
        return Plan(self.sample.build, **{name: value for name, value in options.items() if value not in (None, "")})

    @property
    def is_of_rows(self) -> bool:
        """Whether the weights are built from the data's own columns."""
        plan = self.plan
        is_from_columns = plan is not None and (not self.is_map or bool(plan.coordinates))
        return is_from_columns and self.file == self.sample.data

    @property
    def key(self) -> Hashable:
        """What two samples have in common if they have the same links."""
        sample = self.sample
        rows = rows_key(self._unsorted) if self.is_of_rows or sample.regions != "all" else None
        settings = tuple(getattr(sample, name) for name in _OF_LINKS)
        id = self.id if self.is_map or sample.build else None
        return self.file, self.plan, id, settings, sample.sort_regions and sample.collation, sample.regions, rows

    @property
    def _unsorted(self) -> Sample:
        return replace(self.sample, sort_rows=None, collation="dictionary")

    @property
    def map_key(self) -> Hashable:
        return self.file, self.id, self.sample.number_map_repeats

    def features(self) -> Any:
        """The map as a GeoDataFrame, under the ids in use."""
        features = self.cache.once("weights", ("map", self.file), lambda: read_map(self.path))
        if not self.sample.number_map_repeats or (id := self.id) is None:
            return features
        key = ("numbered", self.map_key)
        return self.cache.once("weights", key, lambda: features.assign(**{id: numbered_repeats(column(features, id))}))

    def attributes(self) -> pd.DataFrame:
        features = self.features()
        return pd.DataFrame(features.drop(columns=features.geometry.name))

    def shapes(self) -> Shapes:
        """The whole map."""
        return self.cache.once("weights", ("shapes", self.map_key), lambda: read_shapes(self.features(), self.id))

    def ids(self) -> "pd.Index[Any]":
        """Of the regions in use, in order. A map's neighbours need not be found for this."""
        if not self.is_map or self.is_of_rows:
            return self.cache.once("weights", self.key, self.weights).index
        ids: pd.Index[Any] = self.shapes().take(self._chosen_shapes()).ids
        return ids

    def centres(self) -> tuple[FloatArray, list[str]]:
        """Of the map's regions in use, and any notes on them."""
        centre = self.sample.centre or "centroid"
        points, notes = self.cache.once("weights", (centre, self.map_key), lambda: centres(self.shapes(), centre))
        return points[self._chosen_shapes()], notes

    def weights(self) -> Weights:
        sample, plan = self.sample, self.plan
        if sample.sort_regions and (not self.is_map or self.is_of_rows):
            raise OptionError("sort_regions names a column of a map, and these weights are not from one.")
        if plan is not None and self.is_of_rows:
            return from_table(plan, self.cache.rows(self._unsorted), sample.id, sample.time, "W")
        if plan is not None and (not self.is_map or plan.kind == "economic"):
            return from_table(plan, self.table(), self.id, None, "W")
        if plan is not None:
            return from_centres(plan, self.shapes().take(self._chosen_shapes()), *self.centres(), "W")
        if self.is_map:
            return self._contiguity()
        if sample.regions == "all":
            return read_weights(self.path, values=sample.values, sheet=sample.weights_sheet, order=sample.weights_order)
        uncut = replace(self, sample=replace(sample, regions="all"))
        whole = self.cache.once("weights", uncut.key, uncut.weights)
        kept = self._with_rows(whole.index)
        return whole if len(kept) == whole.n else whole.take(kept)

    def table(self) -> pd.DataFrame:
        """The rows in use of a second table, from whose columns weights are built."""
        sample = self.sample
        key = ("points", self.file, sample.weights_sheet)
        table = self.cache.once("weights", key, lambda: read_table(self.path, sheet=sample.weights_sheet))
        if sample.number_map_repeats:
            table = with_numbered_repeats(table, self.id, None)
        if sample.regions == "all":
            return table
        return table.iloc[self._with_rows(pd.Index(unit_labels(table, self.id, None)))]

    def _contiguity(self) -> Weights:
        """Whether two regions touch does not depend on the others, so one search serves every subset of the rows."""
        sample, chosen = self.sample, self._chosen_shapes()
        every_row = replace(self._unsorted, subset=Sample.subset, leave_out=(), sort_regions=None)
        wide = np.union1d(replace(self, sample=every_row)._chosen_shapes(), chosen)
        kind = sample.contiguity or "queen"
        if kind not in ("queen", "rook", "bishop"):  # The double kinds step across a third region.
            wide = np.sort(chosen)
        key = (self.map_key, kind, sample.snap, wide.tobytes())
        found = self.cache.once("weights", key, lambda: contiguity_of(self.shapes().take(wide), kind, sample.snap, "W"))
        return found if np.array_equal(wide, chosen) else found.take(np.searchsorted(wide, chosen))

    def _chosen_shapes(self) -> IntArray:
        """The positions on the map of the regions in use."""
        sample = self.sample
        rows = None if sample.regions == "all" else rows_key(self._unsorted)
        key = ("chosen", self.map_key, rows, sample.sort_regions, sample.collation)
        return self.cache.once("weights", key, self._choose_shapes)

    def _choose_shapes(self) -> IntArray:
        sample, shapes = self.sample, self.shapes()
        chosen: IntArray = np.arange(len(shapes.geometries))
        if sample.regions != "all":
            chosen = self._with_rows(pd.Index(chosen + 1 if shapes.ids is None else shapes.ids))
        if not sample.sort_regions:
            return chosen
        features = self.features()
        labels = column(features, sample.sort_regions)
        if self.id is not None and len(features) > len(shapes.geometries):
            labels = labels[~column(features, self.id).duplicated()]
        return chosen[sorted_positions(labels.iloc[chosen], sample.collation)]

    def _with_rows(self, ids: "pd.Index[Any]") -> IntArray:
        """The positions of the ids that have a row in use."""
        sample = self.sample
        labels = pd.Index(unit_labels(self.cache.rows(self._unsorted), sample.id, sample.time).dropna().unique())
        named = np.flatnonzero([bool(text) for text in id_texts(ids.to_series())])
        if not ids[named].is_unique:
            raise WeightsError(f"{self.path.name} has repeated ids, so the regions with rows cannot be told.")
        positions = positions_however_spelt(labels, ids[named])
        if np.count_nonzero(positions >= 0) < 2:
            raise WeightsError(f'Fewer than two ids in "{sample.id}" are regions of {self.path.name}.')
        return named[np.unique(positions[positions >= 0])]
