"""Splitting a delimited file or a sheet into cells."""

import csv
import io
import re
from collections import Counter
from itertools import islice

from spreplicate.errors import DataError
from spreplicate.files import PathLike, existing_file, read_text
from spreplicate.tables.grid import MAX_CELLS, PADDING, Cell, Grid
from spreplicate.tables.sheets import SHEET_SUFFIXES, sheet_rows


def read_grid(
    path: PathLike, *, encoding: str | None = None, delimiter: str | None = None, sheet: str | None = None
) -> Grid:
    file = existing_file(path)
    if file.suffix.lower() not in SHEET_SUFFIXES:
        return text_grid(file.name, *delimited(file.name, read_text(file, encoding), delimiter))
    numbered, others = sheet_rows(file, sheet)
    return _grid(file.name, numbered, None, tuple(others))


def _grid(name: str, numbered: list[tuple[int, list[Cell]]], delimiter: str | None, others: tuple[str, ...]) -> Grid:
    kept = [(line, row) for line, row in numbered if row.count("") < len(row)]
    if not kept:
        raise DataError(f"{name}: the file is empty.")
    return Grid(name, [row for _, row in kept], [line for line, _ in kept], delimiter, others)


def delimited(name: str, text: str, delimiter: str | None) -> tuple[str, str]:
    """The text without any line that declares its separator, and the separator."""
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = delimiter or declared[1], "\n" + text[declared.end() :]
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter) or _detect_delimiter(text)
    if len(delimiter) != 1 or delimiter in '"\r\n\0':
        raise DataError(f"The delimiter must be one character or 'tab', not {delimiter!r}.")
    if len(text) > MAX_CELLS and _count_cells(text, delimiter) > MAX_CELLS:
        raise DataError(f"{name}: the table is over the limit of {MAX_CELLS:,} cells.")
    return text, delimiter


def _count_cells(text: str, delimiter: str) -> int:
    while delimiter == " " and "  " in text:  # A run of spaces is one separator.
        text = text.replace("    ", " ").replace("  ", " ")
    return text.count(delimiter) + text.count("\n")


def text_grid(name: str, text: str, delimiter: str) -> Grid:
    if delimiter == " ":
        text = re.sub(r"(?m)(?<! ) +$", "", text)
    if text.count('"') % 2:
        line = next(number for number, row in enumerate(text.split("\n"), 1) if row.count('"') % 2)
        raise DataError(f"{name}, line {line}: a quotation mark is never closed.")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return _grid(name, [(reader.line_num, [cell.strip(PADDING) for cell in row]) for row in reader], delimiter, ())
    except csv.Error as error:
        raise DataError(f"{name}, line {reader.line_num}: {error}.") from None


def _detect_delimiter(text: str) -> str:
    """The separator that splits most lines alike. On a tie the comma loses, since it may be a decimal mark."""
    sample = [line.strip(" ") for line in islice(filter(str.strip, io.StringIO(text[:1_000_000])), 60)]

    def agreement(candidate: str) -> int:
        try:
            widths = Counter(len(row) for row in csv.reader(sample, delimiter=candidate, skipinitialspace=True))
        except csv.Error:
            return 0
        return max((count for width, count in widths.items() if width > 1), default=0)

    best = max("\t;|,", key=agreement)
    if best != "," and agreement(best):
        return best
    spaced = agreement(" ")
    header_has_comma = any("," in line for line in sample[:1])
    return (
        " " if spaced > agreement(",") and (spaced >= len(sample) - 1 or not header_has_comma) and spaced > 1 else ","
    )
