"""Reading a long delimited file at pandas' speed, if it has nothing that needs a closer look.

Its first and last lines are read cell by cell. If that gives no warning, pandas reads the whole file, and its table is
taken only if it agrees with that sample and shows none of the things that pandas would pass over in silence.
"""

import io
import re
import warnings
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.errors import SpreplicateError
from spreplicate.tables.cells import text_grid
from spreplicate.tables.grid import PADDING
from spreplicate.tables.numbers import may_be_thousands
from spreplicate.tables.totals import LABEL_COLUMNS, marks_no_observation, whole_rows
from spreplicate.tables.untyped import CODE, table_of

# Below this many characters, reading every cell is quick enough.
LONG_TEXT = 200_000
_SAMPLE_LINES = 100
_MISSING = ["", "NA", "NaN", "nan", "N/A", "#N/A", "null", "NULL", ".", "..", "...", "-"]
# Before 3.1, pandas may miss the nearest float unless it is asked not to.
_IS_EXACT = tuple(map(int, pd.__version__.split(".")[:2])) >= (3, 1)
_PRECISION: dict[str, Any] = {} if _IS_EXACT else {"float_precision": "round_trip"}


def clean_table(name: str, text: str, delimiter: str, decimal: str | None) -> pd.DataFrame | None:
    if len(text) < LONG_TEXT or delimiter == " " or not delimiter.isascii():
        return None
    head = text[:LONG_TEXT].split("\n")[:-1][:_SAMPLE_LINES]
    tail = text[-LONG_TEXT:].rstrip("\n").split("\n")[1:][-_SAMPLE_LINES:]
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            sample = table_of(text_grid(name, "\n".join(head + tail), delimiter), decimal)
            table = _read(text, delimiter, sample)
        except (SpreplicateError, ValueError, OverflowError):
            return None
    if caught or len(sample) != len(head) - 1 + len(tail) or len(table) < len(sample):
        return None
    ends: Any = table.iloc[np.r_[: len(head) - 1, len(table) - len(tail) : len(table)]]
    if not all(_agrees(ends[own], sample[own]) for own in sample.columns) or _has_oddities(
        table, sample, text, delimiter
    ):
        return None
    table.attrs = sample.attrs
    return table


def _is_text(cells: "pd.Series[Any]") -> bool:
    return cells.dtype.kind not in "if"


def _read(text: str, delimiter: str, sample: pd.DataFrame, only_as_text: list[str] | None = None) -> pd.DataFrame:
    texts = only_as_text or [own for own in sample.columns if _is_text(sample[own])]
    table: pd.DataFrame = pd.read_csv(
        io.BytesIO(text.encode()),
        sep=delimiter,
        decimal=sample.attrs.get("decimal", "."),
        header=None,
        skiprows=1,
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
        if values.dtype.kind == "f" and values[0] % 1 == 0 and np.array_equal(values.round(), values):
            table[own] = values.astype(np.int64) if np.abs(values).max() < 2**53 else values
    return table


def _agrees(found: "pd.Series[Any]", expected: "pd.Series[Any]") -> bool:
    if _is_text(expected):
        return found.fillna("").tolist() == expected.fillna("").tolist()
    return not _is_text(found) and np.array_equal(found, expected, equal_nan=True)


def _has_oddities(table: pd.DataFrame, sample: pd.DataFrame, text: str, delimiter: str) -> bool:
    separators, whole_columns = (len(table) + 1) * (table.shape[1] - 1), []
    for j, own in enumerate(table):
        separators += str(own).count(delimiter)
        if _is_text(table[own]):
            counts = table[own].value_counts()
            labels = counts.index.tolist()
            joined = "\0" + "\0".join(labels) + "\0"
            if any(f"\0{sign}" in joined or f"{sign}\0" in joined for sign in PADDING) or own in labels:
                return True
            if j < LABEL_COLUMNS and marks_no_observation(labels):
                return True
            if delimiter in joined:
                separators += sum(label.count(delimiter) * count for label, count in counts.items())  # type: ignore[attr-defined]
            continue
        values = table[own].to_numpy(dtype=float)
        values = values[~np.isnan(values)]
        if np.array_equal(values.round(), values):
            whole_columns.append(str(own))
            if np.any(np.abs(values) >= 1e15):
                return True
        # The sample must have settled the decimal mark, and 2020.10 may be a month.
        elif "decimal" not in sample.attrs or may_be_thousands(values) or 1900 < values.min() < values.max() < 2100:
            return True
    # pandas fills a short row with missing values, and keeps a row of empty cells.
    if text.count(delimiter) != separators or table.isna().all(axis=1).any() or whole_rows(table):
        return True
    if whole_columns and any(re.search(rf"{re.escape(before)}0\d", text) for before in (delimiter, "\n", '"', " ")):
        written = _read(text, delimiter, sample, whole_columns)
        return any(CODE.search("\n".join(written[own].dropna().unique())) for own in whole_columns)
    return False
