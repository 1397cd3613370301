"""The lines of a Word file. The cells of a table come out separated by tabs."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

from spreplicate.audit.source.cells import row_lines, spanned
from spreplicate.errors import DataError
from spreplicate.files import check_archive

_MARKS = {"tab": "\t", "br": "\n", "cr": "\n", "noBreakHyphen": "-", "lastRenderedPageBreak": "\f"}
# Properties, text that was struck out in revision, and a second copy of a drawing
_HIDDEN = ("pPr", "del", "moveFrom", "Fallback")


def word_pages(file: Path) -> list[list[str]]:
    """Word notes where it last began a page. A file that it has never opened is one page."""
    import docx

    check_archive(file)
    try:
        body = docx.Document(str(file)).element.body
    except Exception:  # The library passes on whatever its parts raise.
        raise DataError(f"{file.name} is damaged, or is not a Word file.") from None
    return [page.splitlines() for page in _text(body).split("\f")]


def _name(element: Any) -> str:
    return str(element.tag).rpartition("}")[2]


def _children(element: Any, name: str) -> Iterator[Any]:
    return (child for child in element if _name(child) == name)


def _attribute(element: Any, name: str) -> str:
    return next((str(value) for key, value in element.attrib.items() if key.endswith("}" + name)), "")


def _text(element: Any) -> str:
    name = _name(element)
    if name == "t":  # Of a run or of an equation
        return element.text or ""
    if name == "sym":
        code = _attribute(element, "char")
        return chr(int(code, 16)) if len(code) == 4 and set(code.upper()) <= set("0123456789ABCDEF") else ""
    if name in _MARKS or name in _HIDDEN:
        return _MARKS.get(name, "")
    if name == "tr":
        cells = [cell for own in _children(element, "tc") for cell in spanned(_text(own), _span(own))]
        return "\f" * any("\f" in cell for cell in cells) + row_lines([cell.replace("\f", "") for cell in cells])
    return "".join(map(_text, element)) + "\n" * (name in ("p", "tbl"))


def _span(cell: Any) -> str:
    spans = [_attribute(own, "val") for about in _children(cell, "tcPr") for own in _children(about, "gridSpan")]
    return spans[0] if spans else ""
