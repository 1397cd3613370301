"""A delimited file or a sheet as rows of cells, before any cell is interpreted."""

import csv
import datetime
import io
import re
from collections import Counter
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import TypeAlias

from spreplicate.errors import DataError, suggestion, warn
from spreplicate.files import PathLike, check_archive, existing_file, read_text

Cell: TypeAlias = str | float
SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
MAX_CELLS = 50_000_000
_TOTALS = {"total", "jumlah", "rata-rata", "average"}
_PADDING = " \t\n\u00a0\u200b\u202f\ufeff"


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, each with its line in the file. Only a sheet has cells that are numbers."""

    name: str
    rows: list[list[Cell]]
    lines: list[int]
    delimiter: str | None


def read_grid(
    path: PathLike, *, encoding: str | None = None, delimiter: str | None = None, sheet: str | None = None
) -> Grid:
    file = existing_file(path)
    if file.suffix.lower() in SHEET_SUFFIXES:
        numbered, delimiter = list(enumerate(_sheet_rows(file, sheet), 1)), None
    else:
        numbered, delimiter = _text_rows(read_text(file, encoding), delimiter, file.name)
    kept = [(line, row) for line, row in numbered if row.count("") < len(row)]
    if not kept:
        raise DataError(f"{file.name}: the file is empty.")
    return Grid(file.name, [row for _, row in kept], [line for line, _ in kept], delimiter)


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def table_body(grid: Grid, *, may_have_totals: bool = True) -> Grid:
    """Leave out titles above the table, notes below it and empty columns, and check that the rest is rectangular."""
    filled = [len(row) - row.count("") for row in grid.rows]
    widest = max(filled[:200])

    def is_caption(position: int) -> bool:
        row = grid.rows[position]
        corner_left_blank = widest == 2 and len(row) > 1 and row[0] == ""
        return widest > 1 and filled[position] <= max(1, widest // 2 - 1) and not corner_left_blank

    first = next((i for i in range(len(filled)) if not is_caption(i)), 0)
    last = len(filled)
    # A lone word could be an id whose values are missing; a note has several.
    while last - 1 > first and widest > 1 and filled[last - 1] == 1 and _is_note(grid.rows[last - 1]):
        last -= 1
        warn(f"{grid.name}, line {grid.lines[last]}: taken as a note below the table, and left out.")
    while (
        may_have_totals and last - 1 > first and _TOTALS & {cell_text(cell).lower() for cell in grid.rows[last - 1][:2]}
    ):
        last -= 1
        warn(f"{grid.name}, line {grid.lines[last]}: taken as a row of totals, and left out.")
    rows, lines = _rectangular(grid, first, last), grid.lines[first:last]
    used = [j for j in range(len(rows[0])) if any(row[j] != "" for row in rows)]
    if len(used) < len(rows[0]):
        rows = [[row[j] for j in used] for row in rows]
    return Grid(grid.name, rows, lines, grid.delimiter)


def _is_note(row: list[Cell]) -> bool:
    text = "".join(map(cell_text, row))
    return ":" in text or text.startswith(("#", "*")) or len(text.split()) > 3


def _rectangular(grid: Grid, first: int, last: int) -> list[list[Cell]]:
    rows = grid.rows[first:last]
    head, body = rows[0], rows[1:]
    if body and all(len(row) == len(head) + 1 for row in body) and any(row[-1] != "" for row in body):
        if grid.delimiter == "," and not _looks_like_row_names([row[0] for row in body]):
            raise DataError(
                f"{grid.name}: every row has one cell more than the header. Name the first column, "
                "or quote the numbers that have a decimal comma."
            )
        head = ["", *head]  # R's write.table leaves the row names without a heading.
    width = len(head)
    while head[width - 1] == "" and any(len(row) < width for row in body):
        width -= 1
    for line, row in zip(grid.lines[first + 1 : last], body, strict=True):
        if len(row) < width or any(cell != "" for cell in row[width:]):
            raise DataError(
                f"{grid.name}, line {line}: {len(row)} cells, where line {grid.lines[first]} has {width}. "
                "Look for a lost or a stray separator; text that contains one needs quotes."
            )
    return [row if len(row) == width else row[:width] for row in (head, *body)]


def _looks_like_row_names(cells: list[Cell]) -> bool:
    return cells == [str(number) for number in range(1, len(cells) + 1)]


def _text_rows(text: str, delimiter: str | None, name: str) -> tuple[list[tuple[int, list[Cell]]], str]:
    if declared := re.match(r'"?sep=(.)"?\n', text):
        delimiter, text = delimiter or declared[1], "\n" + text[declared.end() :]
    delimiter = {"tab": "\t", "\\t": "\t"}.get(delimiter or "", delimiter) or _detect_delimiter(text)
    if len(delimiter) != 1:
        raise DataError(f"The delimiter must be one character or 'tab', not {delimiter!r}.")
    if text.count(delimiter) > MAX_CELLS and delimiter != " ":
        raise DataError(f"{name}: the table is over the limit of {MAX_CELLS:,} cells.")
    if delimiter == " ":
        text = re.sub(r"(?m)(?<! ) +$", "", text)
    if text.count('"') % 2:
        line = next(number for number, row in enumerate(text.split("\n"), 1) if row.count('"') % 2)
        raise DataError(f"{name}, line {line}: a quotation mark is never closed.")
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    try:
        return [(reader.line_num, [cell.strip(_PADDING) for cell in row]) for row in reader], delimiter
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


def _sheet_rows(file: Path, sheet: str | None) -> list[list[Cell]]:
    from python_calamine import CalamineError, CalamineWorkbook

    if file.suffix.lower() != ".xls":
        check_archive(file)
    try:
        # By content, since a workbook is sometimes saved under the ending of another format.
        book = CalamineWorkbook.from_filelike(io.BytesIO(file.read_bytes()))
        if sheet is not None and sheet not in book.sheet_names:
            raise DataError(f'{file.name} has no sheet "{sheet}". {suggestion(sheet, book.sheet_names)}')
        sheets = [book.get_sheet_by_name(name) for name in ([sheet] if sheet else book.sheet_names)]
    except (CalamineError, OSError) as error:
        raise DataError(f"{file.name}: cannot be read as a spreadsheet ({error}).") from None
    used = [candidate for candidate in sheets if candidate.height]
    if not used:
        return []
    if len(used) > 1:
        warn(f'{file.name} has {len(used)} sheets with data; "{used[0].name}" was read. Pass sheet= for another.')
    if used[0].total_height * used[0].total_width > MAX_CELLS:
        raise DataError(f"{file.name}: the sheet is over the limit of {MAX_CELLS:,} cells.")
    return [[_sheet_cell(value) for value in row] for row in used[0].to_python(skip_empty_area=False)]


def _sheet_cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value.isoformat() if isinstance(value, datetime.date) else str(value).strip(_PADDING)
