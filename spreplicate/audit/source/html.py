"""The lines of an HTML page. The cells of a table come out separated by tabs, and nothing is fetched."""

import re
from pathlib import Path
from typing import Any

from spreplicate.audit.source.cells import row_lines, spanned
from spreplicate.errors import DataError
from spreplicate.files import read_text

_HIDDEN = ("script", "style", "head", "svg", "template")
_BLOCKS = ("p", "div", "li", "br", "pre", "table", "caption", "figcaption", "section", *(f"h{i}" for i in range(1, 7)))


def html_lines(file: Path) -> list[str]:
    import lxml.etree
    import lxml.html

    # Pictures that are written into the page can be longer than the parser allows.
    text = re.sub(r"data:[\w/+.-]+;base64,[\w+/=\s]*", "", read_text(file))
    try:
        root = lxml.html.document_fromstring(text.encode(), parser=lxml.html.HTMLParser(encoding="utf-8"))
    except lxml.etree.LxmlError:
        raise DataError(f"{file.name} is empty, or is not an HTML page.") from None
    return _text(root, is_verbatim=False).split("\n")


def _text(element: Any, *, is_verbatim: bool) -> str:
    tag = element.tag
    if not isinstance(tag, str) or tag in _HIDDEN:  # A comment's tag is a function.
        return ""
    if tag == "tr":
        cells = []
        for cell in (own for own in element if own.tag in ("td", "th")):
            cells += spanned(_text(cell, is_verbatim=False), cell.get("colspan", ""))
        return row_lines(cells)
    is_verbatim |= tag == "pre"

    def shown(text: str | None) -> str:
        if tag in ("table", "thead", "tbody", "tfoot"):
            return ""
        return (text or "") if is_verbatim else re.sub(r"\s+", " ", text or "")

    inner = shown(element.text) + "".join(_text(own, is_verbatim=is_verbatim) + shown(own.tail) for own in element)
    return "\n" * (tag in ("pre", "table")) + inner + "\n" * (tag in _BLOCKS)
