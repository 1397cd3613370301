"""A Jupyter notebook: each cell, and then what it printed or displayed. Nothing is run."""

import json
from collections.abc import Iterator
from itertools import groupby
from typing import Any

from spreplicate.audit.source.assembly import document_of
from spreplicate.audit.source.document import Document
from spreplicate.audit.source.flow import Item, verbatim
from spreplicate.audit.source.html import html_items
from spreplicate.audit.source.markdown import markdown_items
from spreplicate.audit.source.numbers import TERMINAL_COLOUR
from spreplicate.errors import DataError


def notebook_document(text: str, name: str) -> Document:
    try:
        items = [item for cell in json.loads(text)["cells"] for item in _cell_items(cell)]
    except DataError:
        raise
    except (ValueError, LookupError, TypeError, AttributeError, RecursionError):
        raise DataError(f"{name} is damaged, or is not a Jupyter notebook. Export it as HTML.") from None
    return document_of(name, items)


def _text(stored: Any) -> str:
    """A notebook stores a text whole, or as a list of its lines."""
    return "".join(stored).replace("\r\n", "\n")


def _printed(text: str) -> Item:
    """A progress bar returns to the start of its line, and only what it wrote last is seen."""
    lines = TERMINAL_COLOUR.sub("", text).split("\n")
    return verbatim("\n".join(line.rstrip("\r").rpartition("\r")[2] for line in lines))


def _cell_items(cell: Any) -> Iterator[Item]:
    source = _text(cell["source"])
    if cell.get("cell_type") == "markdown":
        yield from markdown_items(source)
    else:
        yield verbatim(source, is_code=cell.get("cell_type") == "code")
    # A kernel may cut a stream anywhere, even within a number.
    for stream, outputs in groupby(cell.get("outputs", ()), _stream):
        if stream:
            yield _printed("".join(_text(output["text"]) for output in outputs))
        else:
            yield from (item for output in outputs for item in _displayed(output.get("data", {})))


def _stream(output: Any) -> str:
    return str(output.get("name", "stdout")) if "text" in output else ""


def _displayed(forms: Any) -> list[Item]:
    """Of the forms in which one result is stored, the one that keeps the most."""
    html = _text(forms.get("text/html", ""))
    if "<table" in html or (html and "text/plain" not in forms):
        return html_items(html)
    if "text/markdown" in forms and not html:
        return markdown_items(_text(forms["text/markdown"]))
    return [_printed(_text(forms.get("text/plain", "")))]
