"""Which rows of a table a recipe uses, in which order, and under which ids."""

from collections.abc import Hashable, Iterable
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import IntArray
from spreplicate.audit.compute.recipe import Sample
from spreplicate.errors import DataError, OptionError, listing
from spreplicate.tables.columns import column, source_of
from spreplicate.tables.ids import id_texts, numbered_repeats
from spreplicate.tables.spellings import dictionary_key
from spreplicate.tables.subsets import rows_where

_OF_READING = ("data", "decimal", "delimiter", "encoding", "sheet", "keep_totals", "time", "id", "number_repeats")
_OF_CHOOSING = ("subset", "leave_out", "spellings", "sort_rows", "collation")


def rows_key(sample: Sample) -> Hashable:
    """What two samples have in common if they have the same rows."""
    return tuple(getattr(sample, name) for name in (*_OF_READING, *_OF_CHOOSING))


def unit_labels(table: pd.DataFrame, id: str | None, time: str | None) -> "pd.Series[Any]":
    """Each row's id. A panel may give it only on the first row of each block."""
    if id is None:
        raise OptionError('This needs the column that names the rows: add id = "..." to [data].')
    labels = column(table, id)
    block_lengths = np.diff(np.append(np.flatnonzero(labels.notna()), len(labels)))
    return labels.ffill() if time and len(set(block_lengths)) == 1 else labels


def with_numbered_repeats(table: pd.DataFrame, id: str | None, time: str | None) -> pd.DataFrame:
    labels = unit_labels(table, id, time)
    return _with_ids(table, labels, numbered_repeats(labels, column(table, time) if time else None))


def rows_in_use(whole: pd.DataFrame, sample: Sample) -> pd.DataFrame:
    """Rows are chosen and sorted by the data's own spellings, and take those of the weights last."""
    if sample.leave_out or sample.spellings:
        _check_named_rows(whole, sample)
    table = rows_where(whole, sample.subset)
    if sample.leave_out:
        is_left_out = pd.Index(id_texts(unit_labels(table, sample.id, sample.time))).isin(sample.leave_out)
        table = table[~is_left_out].reset_index(drop=True)
    if sample.sort_rows:
        order = sorted_positions(unit_labels(table, sample.sort_rows, sample.time), sample.collation)
        table = table.iloc[order].reset_index(drop=True)
    if sample.spellings:
        labels = unit_labels(table, sample.id, sample.time)
        table = _with_ids(table, labels, [sample.spellings.get(text, text) for text in id_texts(labels)])
    return table


def sorted_positions(labels: "pd.Series[Any]", collation: str) -> IntArray:
    """Numbers by size. Text as in a dictionary, as R sorts, or by its characters' codes, as Stata and pandas do."""
    if labels.dtype.kind in "iuf":
        return np.argsort(labels.to_numpy(dtype=float), kind="stable")
    texts = id_texts(labels)
    distinct = sorted(set(texts), key=dictionary_key) if collation == "dictionary" else sorted(set(texts))
    return np.argsort(pd.Index(distinct).get_indexer(pd.Index(texts)), kind="stable")


def _check_named_rows(whole: pd.DataFrame, sample: Sample) -> None:
    known = set(id_texts(unit_labels(whole, sample.id, sample.time)))
    named: dict[str, Iterable[str]] = {"leave_out": sample.leave_out, "spellings": sample.spellings}
    for key, labels in named.items():
        if unknown := [label for label in labels if label not in known]:
            raise DataError(f'{key} names {listing(unknown)}, but "{sample.id}" in {source_of(whole)} has no such id.')


def _with_ids(table: pd.DataFrame, labels: "pd.Series[Any]", texts: list[str]) -> pd.DataFrame:
    changed = table.copy(deep=False)
    changed[labels.name] = [text or None for text in texts]
    return changed
