"""Reading a long delimited file at pandas' speed, if it has nothing that needs a closer look.

Its first and last lines are read cell by cell. If that gives no warning, pandas reads the whole file, and its table is
taken only if it agrees with that sample and shows none of the things that pandas would pass over in silence.
"""

import os
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from spreplicate.errors import SpreplicateError
from spreplicate.tables.cells import delimited, text_grid
from spreplicate.tables.grid import MAX_CELLS, PADDING
from spreplicate.tables.numbers import may_be_thousands
from spreplicate.tables.totals import LABEL_COLUMNS, marks_no_observation, whole_rows
from spreplicate.tables.untyped import CODE, table_of

# Below this many bytes, reading every cell is quick enough.
LONG_FILE = 200_000
# Scanning this many bytes at a time keeps them in the cache.
_BLOCK = 2**16
_SAMPLE_LINES = 100
_MISSING = ["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL", ".", "..", "...", "-"]
# Before 3.1, pandas may miss the nearest float unless it is asked not to.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_PRECISION: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


def clean_table(file: Path, delimiter: str | None, decimal: str | None) -> pd.DataFrame | None:
    """None for a file that is short, is not in UTF-8, or is not clean."""
    try:
        if file.stat().st_size < LONG_FILE:
            return None
        head, tail = _first_and_last_lines(file)
    except (OSError, UnicodeError):
        return None
    text, delimiter = delimited(file.name, "\n".join(head + tail), delimiter)
    if delimiter == " " or not delimiter.isascii():
        return None
    separators, has_leading_zero, has_nul = _scan(file, delimiter)
    if has_nul or separators > MAX_CELLS / 2:  # Reading cell by cell holds it to the limit.
        return None
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            sample = table_of(text_grid(file.name, text, delimiter), decimal)
            table = _read(file, delimiter, sample)
        except (SpreplicateError, OSError, ValueError, OverflowError):
            return None
    if caught or len(sample) != len(head) - 1 + len(tail) or len(table) < len(sample):
        return None
    ends: Any = table.iloc[np.r_[: len(head) - 1, len(table) - len(tail) : len(table)]]
    if not all(_agrees(ends[own], sample[own]) for own in sample.columns):
        return None
    # pandas fills a short row with missing values, which leaves separators unaccounted for.
    if _has_oddities(table, sample) or separators != _separators_in(table, delimiter):
        return None
    whole = [own for own in table.columns if not _is_text(table[own]) and _are_whole(table[own].to_numpy())]
    if whole and has_leading_zero:
        written = _read(file, delimiter, sample, whole)
        if any(CODE.search("\n".join(written[own].dropna().unique())) for own in whole):
            return None
    table.attrs = sample.attrs
    return table


def _first_and_last_lines(file: Path) -> tuple[list[str], list[str]]:
    with file.open("rb") as stream:
        start = stream.read(LONG_FILE).rpartition(b"\n")[0].decode("utf-8-sig")
        stream.seek(-LONG_FILE, os.SEEK_END)
        end = stream.read().partition(b"\n")[2].decode()
    head, tail = (text.replace("\r\n", "\n").rstrip("\r\n").split("\n") for text in (start, end))
    return head[:_SAMPLE_LINES], tail[-_SAMPLE_LINES:]


def _scan(file: Path, delimiter: str) -> tuple[int, bool, bool]:
    """The number of separators, whether a number anywhere has a leading zero, and whether there is a NUL."""
    separators, has_leading_zero, has_nul = 0, False, False
    with file.open("rb") as stream:
        while block := stream.read(_BLOCK) + stream.readline():
            signs = np.frombuffer(b"\n" + block, dtype=np.uint8)
            separators += int(np.count_nonzero(signs == ord(delimiter)))
            # The codes from - to 9 are those that can precede a 0 within a number. Bytes below them wrap around.
            starts, digits = signs[:-2] - ord("-") > ord("9") - ord("-"), signs[2:] - ord("0") < 10
            has_leading_zero |= bool(np.any(starts & (signs[1:-1] == ord("0")) & digits))
            has_nul |= b"\0" in block
    return separators, has_leading_zero, has_nul


def _are_whole(values: NDArray[Any]) -> bool:
    # The first few values mostly settle it.
    return all(np.array_equal(part.round(), part, equal_nan=True) for part in (values[:10], values))


def _is_text(cells: "pd.Series[Any]") -> bool:
    return cells.dtype.kind not in "if"


def _read(file: Path, delimiter: str, sample: pd.DataFrame, only_as_text: list[str] | None = None) -> pd.DataFrame:
    texts = only_as_text or [own for own in sample.columns if _is_text(sample[own])]
    table: pd.DataFrame = pd.read_csv(
        file.resolve(),
        compression=None,
        sep=delimiter,
        decimal=sample.attrs.get("decimal", "."),
        header=0,
        names=list(sample.columns),
        usecols=only_as_text,
        index_col=False,
        dtype=dict.fromkeys(texts, str),
        keep_default_na=False,
        na_values={own: [""] if own in texts else _MISSING for own in sample.columns},
        skipinitialspace=True,
        **_PRECISION,
    )
    for own in table:
        values = table[own].to_numpy()
        if values.dtype.kind == "f" and _are_whole(values) and not np.isnan(values).any():
            table[own] = values.astype(np.int64) if np.abs(values).max() < 2**53 else values
    return table


def _agrees(found: "pd.Series[Any]", expected: "pd.Series[Any]") -> bool:
    if _is_text(expected):
        return found.fillna("").tolist() == expected.fillna("").tolist()
    return not _is_text(found) and np.array_equal(found, expected, equal_nan=True)


def _separators_in(table: pd.DataFrame, delimiter: str) -> int:
    """Those between the cells, and those within quoted text."""
    texts = [table.columns, *(table[own].dropna() for own in table.columns if _is_text(table[own]))]
    return (len(table) + 1) * (table.shape[1] - 1) + sum("".join(cells.tolist()).count(delimiter) for cells in texts)


def _has_oddities(table: pd.DataFrame, sample: pd.DataFrame) -> bool:
    for j, own in enumerate(table.columns):
        if _is_text(table[own]):
            labels = table[own].dropna().unique().tolist()
            joined = "\0" + "\0".join(labels) + "\0"
            if any(f"\0{sign}" in joined or f"{sign}\0" in joined for sign in PADDING) or "\r" in joined:
                return True
            if own in labels or (j < LABEL_COLUMNS and marks_no_observation(labels)):
                return True
            continue
        values = table[own].to_numpy(dtype=float)
        least, most = np.fmin.reduce(values), np.fmax.reduce(values)
        if _are_whole(values):
            if max(-least, most) >= 1e15:  # A code, perhaps with more digits than a float holds
                return True
        # The sample must have settled the decimal mark, and 2020.10 may be a month.
        elif "decimal" not in sample.attrs or 1900 < least < most < 2100 or may_be_thousands(values[~np.isnan(values)]):
            return True
    has_empty_rows = table.iloc[:, 0].hasnans and table.isna().all(axis=1).any()
    return bool(has_empty_rows or whole_rows(table))
