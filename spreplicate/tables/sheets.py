"""The cells of a workbook's sheet."""

import datetime
import io
import posixpath
import re
import string
import zipfile
import zlib
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from spreplicate.errors import DataError, suggestion, warn
from spreplicate.files import check_archive
from spreplicate.tables.grid import MAX_CELLS, PADDING, Cell

SHEET_SUFFIXES = (".xlsx", ".xlsm", ".xls", ".ods")
# A cell of an xlsx sheet that is not empty, with its column and row
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br\s*=\s*["']([A-Za-z]{1,7})(\d{1,12})["'][^<>]*(?<!/)>""")
# A cell may leave its address out. It then follows the cell before it, as a row without a number follows its own.
_UNADDRESSED_CELL = re.compile(rb"""<(?:\w+:)?c(?=[\s/>])(?![^<>]*?\sr\s*=\s*["'][A-Za-z]{1,7}\d{1,12}["'])""")
_DAMAGE = (
    OSError,
    KeyError,
    ValueError,
    EOFError,
    RuntimeError,
    zipfile.BadZipFile,
    zlib.error,
    ElementTree.ParseError,
)


def sheet_rows(file: Path, sheet: str | None) -> tuple[list[tuple[int, list[Cell]]], list[str]]:
    """The rows that hold anything, each with its number, and the other sheets that have data if none was named."""
    from python_calamine import CalamineError, CalamineWorkbook

    try:
        # By content, since a workbook is sometimes saved under the ending of another format.
        content = file.read_bytes()
        sizes: dict[str, tuple[int, int]] = {}
        if file.suffix.lower() != ".xls" or zipfile.is_zipfile(file):
            check_archive(file)
            sizes = _sizes(file)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        if sheet is not None and sheet not in book.sheet_names:
            raise DataError(f'{file.name} has no sheet "{sheet}". {suggestion(sheet, book.sheet_names)}')
        used = []
        for name in [sheet] if sheet else book.sheet_names:
            size = sizes.get(name, (0, 0))
            if size[0] * size[1] > MAX_CELLS or book.get_sheet_by_name(name).height:
                used.append(name)
        if not used:
            return [], []
        _check_size(file, used[0], *sizes.get(used[0], (0, 0)))
        rows = book.get_sheet_by_name(used[0]).to_python(skip_empty_area=False)
    except (CalamineError, *_DAMAGE) as error:
        raise DataError(f"{file.name}: cannot be read as a spreadsheet ({error}).") from None
    if len(used) > 1:
        warn(f'{file.name} has {len(used)} sheets with data; "{used[0]}" was read.')
    filled = ((number, row) for number, row in enumerate(rows, 1) if row.count("") < len(row))
    return [(number, [_cell(value) for value in row]) for number, row in filled], used[1:]


def _cell(value: object) -> Cell:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return value.isoformat() if isinstance(value, datetime.date) else str(value).strip(PADDING)


def _check_size(file: Path, sheet: str, height: int, width: int) -> None:
    if height * width > MAX_CELLS:
        raise DataError(
            f'{file.name}, sheet "{sheet}" reaches to row {height:,} and column {width:,}, over the limit of '
            f"{MAX_CELLS:,} cells. If that is a stray cell, Ctrl+End leads to it; delete it."
        )


def _sizes(file: Path) -> dict[str, tuple[int, int]]:
    """How far each sheet reaches. The reader sets memory aside for the whole rectangle, and aborts if it cannot."""
    with zipfile.ZipFile(file) as archive:
        if "content.xml" in archive.namelist():
            with archive.open("content.xml") as content:
                _check_open_document(file, content)
        if "xl/workbook.xml" not in archive.namelist():
            return {}
        links = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
        members = {link.get("Id"): posixpath.join("/xl", link.get("Target", ""))[1:] for link in links}
        sizes = {}
        for entry in ElementTree.fromstring(archive.read("xl/workbook.xml")).iterfind(".//{*}sheet"):
            member = next((members.get(value) for key, value in entry.items() if key.endswith("}id")), None)
            if member in archive.namelist():
                sizes[entry.get("name", "")] = _reach(archive.read(member))
    return sizes


def _reach(sheet: bytes) -> tuple[int, int]:
    """The last row and the last column that hold anything."""
    if _UNADDRESSED_CELL.search(sheet):
        return _reach_by_counting(sheet)
    places = _FILLED_CELL.findall(sheet)
    height = max((int(row) for _, row in places), default=0)
    return height, max(map(_column_number, {letters for letters, _ in places}), default=0)


def _reach_by_counting(sheet: bytes) -> tuple[int, int]:
    row, column, height, width = 1, 0, 0, 0
    for event, element in ElementTree.iterparse(io.BytesIO(sheet), ("start", "end")):
        tag, address = element.tag.rpartition("}")[2], element.get("r", "")
        letters, digits = address.rstrip(string.digits), address.lstrip(string.ascii_letters)
        if tag == "row" and event == "start":
            row = int(digits or row)
        elif tag == "row":
            row, column = row + 1, 0
            element.clear()
        elif tag == "c" and event == "end":
            column = _column_number(letters[:8].encode()) or column + 1
            if len(element):
                height, width = max(height, int(digits or row)), max(width, column)
            element.clear()
    return height, width


def _column_number(letters: bytes) -> int:
    number = 0
    for letter in letters.upper():
        number = 26 * number + letter - ord("A") + 1
    return number


def _check_open_document(file: Path, content: IO[bytes]) -> None:
    """An ods file gives runs of equal rows and cells, and all its sheets are loaded at once."""
    row = column = height = width = 0
    is_filled = False
    for _, element in ElementTree.iterparse(content):
        tag, given = element.tag.rpartition("}")[2], {key.rpartition("}")[2]: value for key, value in element.items()}
        if tag in ("table-cell", "covered-table-cell"):
            column += int(given.get("number-columns-repeated", 1))
            if len(element) or "value-type" in given:
                width, is_filled = max(width, column), True
        elif tag == "table-row":
            row += int(given.get("number-rows-repeated", 1))
            height, column, is_filled = row if is_filled else height, 0, False
            element.clear()
        elif tag == "table":
            _check_size(file, given.get("name", ""), height, width)
            row = height = width = 0
