"""What R's plain readers would make of a table's file.

A script reads the study's own file only where that gives what we read. Titles, notes, totals and the like need our
reader, and R then gets a copy.
"""

import codecs
import csv
import io
import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spreplicate.rcode.text import Code, call

TEXT_SUFFIXES, WORKBOOK_SUFFIXES = (".csv", ".tsv", ".txt", ".dat"), (".xlsx", ".xls")
_MISSING = ("", "NA")


@dataclass(frozen=True)
class PlainReading:
    """A file's cells under one choice of R's reader and its arguments."""

    cells: Sequence[Sequence[Any]]
    function: str
    arguments: dict[str, Any]

    def code(self, file: str, *, has_header: bool = True, as_text: Sequence[str] = ()) -> str:
        """`file` is R code. `as_text` holds R's strings for the columns that must not be taken as numbers."""
        if self.function != "read.csv":
            names = None if has_header else False
            sheet = call(self.function, file, **self.arguments, col_names=names, __name_repair="minimal")
            return f"as.data.frame({sheet})"
        kinds = Code(f'setNames(rep("character", {len(as_text)}), c({", ".join(as_text)}))') if as_text else None
        common = {"na__strings": _MISSING, "strip__white": True, "check__names": False}
        return call(
            "read.csv", file, header=None if has_header else False, colClasses=kinds, **self.arguments, **common
        )

    def number(self, cell: Any) -> float | None:
        """NaN for a gap, and None for what R would not take as a number."""
        if not isinstance(cell, str):
            return float(cell) if isinstance(cell, int | float) and not isinstance(cell, bool) else None
        if self.function != "read.csv":
            return None if cell else math.nan
        if cell in _MISSING:
            return math.nan
        has_comma = self.arguments.get("dec") == ","
        if not cell.isascii() or "_" in cell or (has_comma and "." in cell):
            return None
        try:
            return float(cell.replace(",", ".") if has_comma else cell)
        except ValueError:
            return None

    def text(self, cell: Any) -> str | None:
        """An empty text for a gap, and None for a cell that holds no text."""
        if not isinstance(cell, str):
            return None
        return "" if self.function == "read.csv" and cell in _MISSING else cell


def plain_readings(file: Path, sheet: str | None) -> Iterator[PlainReading]:
    suffix = file.suffix.lower()
    if suffix in WORKBOOK_SUFFIXES:
        yield from _of_workbook(file, sheet)
    elif suffix in TEXT_SUFFIXES:
        yield from _of_text(file.read_bytes())


def _of_workbook(file: Path, sheet: str | None) -> Iterator[PlainReading]:
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        book = CalamineWorkbook.from_path(str(file))
        rows = book.get_sheet_by_name(sheet or book.sheet_names[0]).to_python()
    except CalamineError:
        return
    cells = [[cell.strip(" \t") if isinstance(cell, str) else cell for cell in row] for row in rows]
    yield PlainReading(cells, "readxl::read_excel", {"sheet": sheet})


def _of_text(content: bytes) -> Iterator[PlainReading]:
    try:
        text = content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return
    encoding = {} if text.isascii() else {"encoding": "UTF-8"}
    if content.startswith(codecs.BOM_UTF8):
        if encoding:  # R skips the mark only by converting the text, which not every locale can.
            return
        encoding = {"fileEncoding": "UTF-8-BOM"}
    for delimiter, decimal in ((",", "."), (";", "."), (";", ","), ("\t", "."), ("\t", ",")):
        try:
            rows = [row for row in csv.reader(io.StringIO(text, newline=""), delimiter=delimiter, strict=True) if row]
        except csv.Error:
            continue
        cells = [[cell.strip(" \t") for cell in row] for row in rows]
        # To R, a quotation mark opens a string even in the middle of a cell.
        is_regular = len({len(row) for row in cells}) == 1 and not any('"' in cell for row in cells for cell in row)
        if is_regular and len(cells[0]) > 1:
            marks = {"sep": None if delimiter == "," else delimiter, "dec": None if decimal == "." else decimal}
            yield PlainReading(cells, "read.csv", marks | encoding)
