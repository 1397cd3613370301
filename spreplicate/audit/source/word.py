"""A Word file (.docx), with tracked changes accepted."""

import posixpath
import zipfile
import zlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spreplicate.audit.source.assembly import document_of
from spreplicate.audit.source.document import Document
from spreplicate.audit.source.flow import Flow, Grid, GridCell, Script
from spreplicate.audit.source.glyphs import in_symbol_font
from spreplicate.audit.source.limits import MOST_COLUMNS, MOST_UNPACKED_BYTES, check_depth, check_limit
from spreplicate.errors import DataError

_CHARACTERS = {"tab": "\t", "ptab": "\t", "noBreakHyphen": "-"}
# Text that was struck out in revision, a second copy of a drawing, and properties
_HIDDEN = {"del", "moveFrom", "Fallback", "pPr", "rPr", "tcPr", "sdtPr", "sectPr"}
_SCRIPTS: dict[str, Script] = {"superscript": "raised", "subscript": "lowered", "sup": "raised", "sub": "lowered"}
# Within the limit of bytes, a file could still hold millions of empty elements.
_MOST_ELEMENTS = 2_000_000


def word_document(file: Path) -> Document:
    import lxml.etree

    try:
        with zipfile.ZipFile(file) as archive:
            main = _main_part(archive)
            body = _parsed(archive, main).find("{*}body")
            footnotes = posixpath.join(posixpath.dirname(main), "footnotes.xml")
            notes = _parsed(archive, footnotes) if footnotes in archive.namelist() else None
    except DataError:
        raise
    except (zipfile.BadZipFile, zlib.error, lxml.etree.LxmlError, LookupError, OSError, EOFError, RuntimeError):
        body = notes = None
    if body is None:
        raise DataError(f"{file.name} is damaged, or is not a Word file.")
    # Word notes where it last began a page. A file that it has never shown has no pages.
    flow = Flow(page=None if body.find(".//{*}lastRenderedPageBreak") is None else 1)
    _write(body, flow, "level", 0)
    if notes is not None:
        flow.page = None
        _write(notes, flow, "level", 0)
    return document_of(file.name, flow.finished(), _unread(body))


def _main_part(archive: zipfile.ZipFile) -> str:
    links = _parsed(archive, "_rels/.rels")
    targets = [link.get("Target", "") for link in links if link.get("Type", "").endswith("/officeDocument")]
    return str(targets[0]).lstrip("/")


def _parsed(archive: zipfile.ZipFile, member: str) -> Any:
    import lxml.etree

    check_limit(archive.getinfo(member).file_size, MOST_UNPACKED_BYTES, "bytes of unpacked text")
    content = archive.read(member)
    check_limit(content.count(b"<") - content.count(b"</"), _MOST_ELEMENTS, "elements")
    return lxml.etree.fromstring(content, lxml.etree.XMLParser(resolve_entities=False, remove_comments=True))


def _unread(body: Any) -> list[str]:
    count = sum(1 for _ in body.iter("{*}OLEObject", "{*}altChunk"))
    if not count:
        return []
    return [f"Objects that other programs embedded, such as old equations and worksheets, were not read: {count}."]


def _name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _value(element: Any, path: str, attribute: str = "val") -> str | None:
    """A property's value, which is empty if it has none, and None if the property is absent."""
    found = element.find("/".join("{*}" + step for step in path.split("/"))) if path else element
    if found is None:
        return None
    return next((str(value) for key, value in found.attrib.items() if key.endswith("}" + attribute)), "")


def _write(element: Any, flow: Flow, script: Script, depth: int) -> None:
    check_depth(depth)
    name = _name(element)
    if name == "r":
        _write_run(element, flow, script, depth)
    elif name == "tbl":
        flow.end_line()
        flow.add(_grid(element, flow, depth))
    elif name in ("d", "f"):
        _write_operands(element, flow, script, depth)
    elif name not in _HIDDEN:
        for child in element:
            _write(child, flow, _SCRIPTS.get(name, script), depth + 1)
        if name == "p":
            flow.break_line()
        elif name in ("oMath", "mr") and _name(element.getparent()) in ("oMathPara", "m"):
            flow.write(" ")


def _write_operands(element: Any, flow: Flow, script: Script, depth: int) -> None:
    """An equation's brackets and the bar of its fraction are not among its text."""
    if _name(element) == "f":
        opening, between, closing = "(", ")/(", ")"
    else:
        given = [_value(element, f"dPr/{mark}") for mark in ("begChr", "sepChr", "endChr")]
        opening, between, closing = (usual if mark is None else mark for mark, usual in zip(given, "(|)", strict=True))
    operands = [child for child in element if _name(child) in ("e", "num", "den")]
    for position, operand in enumerate(operands):
        flow.write(between if position else opening, script)
        _write(operand, flow, script, depth + 1)
    flow.write(closing, script)


def _write_run(run: Any, flow: Flow, script: Script, depth: int) -> None:
    if _value(run, "rPr/vanish") in ("", "1", "true", "on"):
        return
    script = _SCRIPTS.get(_value(run, "rPr/vertAlign") or "", script)
    is_symbol = _value(run, "rPr/rFonts", "ascii") == "Symbol"
    for child in run:
        name = _name(child)
        if name == "t":
            flow.write(in_symbol_font(child.text or "") if is_symbol else child.text or "", script)
        elif name == "sym":
            flow.write(_symbol(child), script)
        elif name in _CHARACTERS:
            flow.write(_CHARACTERS[name], script)
        elif name in ("br", "cr"):
            flow.break_line()
        elif name == "lastRenderedPageBreak":
            _turn_page(flow)
        else:  # A text box is within a run.
            _write(child, flow, script, depth + 1)


def _turn_page(flow: Flow) -> None:
    """A paragraph that runs over the break is cut there, so that each of its numbers has its own page."""
    if flow.page is not None:
        if flow.last_character == " ":
            flow.end_line()
        flow.page += 1


def _symbol(element: Any) -> str:
    code = _value(element, "", "char") or ""
    if len(code) != 4 or not set(code.upper()) <= set("0123456789ABCDEF"):
        return ""
    character = chr(int(code, 16))
    return in_symbol_font(character) if _value(element, "", "font") == "Symbol" else character


def _children(parent: Any, name: str) -> Iterator[Any]:
    """Rows and cells may be wrapped in content controls."""
    for child in parent:
        if _name(child) == name:
            yield child
        elif _name(child) in ("sdt", "sdtContent", "customXml", "ins"):
            yield from _children(child, name)


def _count(element: Any, path: str, least: int) -> int:
    value = _value(element, path) or ""
    return max(int(value), least) if value.isdecimal() and len(value) < 7 else least


def _grid(table: Any, flow: Flow, depth: int) -> Grid:
    cells: list[GridCell] = []
    # For each column, the position of the last cell that began in it
    above: dict[int, int] = {}
    rows = (row for row in _children(table, "tr") if _value(row, "trPr/del") is None)
    for number, row in enumerate(rows):
        column, page = _count(row, "trPr/gridBefore", 0), flow.page
        for element in _children(row, "tc"):
            span = _count(element, "tcPr/gridSpan", 1)
            check_limit(column + span, MOST_COLUMNS, "columns in one table")
            # Word may note one page break in every cell of a row.
            content = Flow(page=flow.page if element.find(".//{*}lastRenderedPageBreak") is None else page)
            _write(element, content, "level", depth + 2)
            if flow.page and content.page:
                flow.page = max(flow.page, content.page)
            if _value(element, "tcPr/vMerge") in ("", "continue") and column in above:
                first = cells[above[column]]
                cells[above[column]] = first._replace(row_span=number + 1 - first.row)
            elif _value(element, "tcPr/hMerge") in ("", "continue") and column and cells:
                cells[-1] = cells[-1]._replace(column_span=cells[-1].column_span + span)
            else:
                above[column] = len(cells)
                cells.append(GridCell(number, column, content.finished(), 1, span))
            column += span
    return Grid(cells)
