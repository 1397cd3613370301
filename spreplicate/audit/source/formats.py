"""Which format a file is in, by its content where its name misleads, and the reader for it."""

import re
import zipfile
from collections.abc import Callable
from pathlib import Path

from spreplicate.audit.source.assembly import document_of_blocks
from spreplicate.audit.source.document import Document
from spreplicate.audit.source.glyphs import as_shown
from spreplicate.audit.source.html import html_document
from spreplicate.audit.source.latex import latex_document
from spreplicate.audit.source.limits import MOST_CHARACTERS, MOST_LINES, OverLimitError, check_limit
from spreplicate.audit.source.markdown import is_markdown, markdown_document
from spreplicate.audit.source.notebook import notebook_document
from spreplicate.audit.source.pdf import pdf_document
from spreplicate.audit.source.rtf import rtf_document
from spreplicate.audit.source.text import text_document
from spreplicate.audit.source.word import word_document
from spreplicate.errors import DataError
from spreplicate.files import existing_file, read_text

_BY_SUFFIX = {".pdf": "pdf", ".docx": "word", ".html": "html", ".htm": "html", ".tex": "latex", ".ipynb": "notebook"}
_BY_START = {
    "pdf": re.compile(r"\s*%PDF-"),
    "rtf": re.compile(r"\s*\{\\rtf"),
    "html": re.compile(r"\s*(?:<\?xml[^>]*>\s*|<!--[^>]*>\s*)*<(?:!doctype html|html|head|body|meta)\b", re.I),
    "latex": re.compile(r"(?>(?:\s*+%.*+)*)\s*\\documentclass"),
    "notebook": re.compile(r'\s*\{\s*"(?:cells|nbformat)"\s*:'),
}
_TEXT_READERS: dict[str, Callable[[str, str], Document]] = {
    "rtf": rtf_document,
    "html": html_document,
    "notebook": notebook_document,
}
_BYTES_SEEN = 4096


def read_document(path: Path) -> Document:
    """A file that cannot be read raises a `DataError`, which says what to do."""
    file = existing_file(path)
    kind = _format_of(file)
    try:
        if kind == "pdf":
            return pdf_document(file)
        if kind == "word":
            return word_document(file)
        if kind == "binary":
            raise DataError(f"{file.name}: this kind of document cannot be read. Save it as .docx or PDF.")
        return _from_text(read_text(file), file, kind)
    except OverLimitError as error:
        raise DataError(f"{file.name}: {error}") from None


def _from_text(text: str, file: Path, kind: str) -> Document:
    if kind == "latex":
        return latex_document(text, file.name, file)
    if kind in _TEXT_READERS:
        return _TEXT_READERS[kind](text, file.name)
    if is_markdown(file.name):
        return markdown_document(text, file.name)
    check_limit(len(text), MOST_CHARACTERS, "characters")
    check_limit(text.count("\n"), MOST_LINES, "lines")
    plain = text_document(as_shown(text), file.name)
    return document_of_blocks(plain.name, plain.blocks, plain.notes)


def is_document(path: Path) -> bool:
    """Whether it is more than text that someone pasted. A LaTeX table alone is such text."""
    kind = _format_of(existing_file(path))
    if kind == "latex":
        return "\\begin{document}" in read_text(path)
    if kind == "binary":  # A workbook or an archive begins in the same way.
        return path.suffix.lower() in (".doc", ".odt")
    return kind != "text"


def _format_of(file: Path) -> str:
    try:
        with file.open("rb") as stream:
            start = stream.read(_BYTES_SEEN)
    except OSError as error:
        raise DataError(f"{file.name}: cannot be opened ({error.strerror}).") from None
    if start.startswith(b"PK") and _has_word_text(file):
        return "word"
    is_wide = start.startswith((b"\xff\xfe", b"\xfe\xff"))
    text = start.decode("utf-16" if is_wide else "utf-8-sig", "replace")
    if kind := next((kind for kind, pattern in _BY_START.items() if pattern.match(text)), None):
        return kind
    if kind := _BY_SUFFIX.get(file.suffix.lower()):
        return kind
    if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):  # OpenDocument, and Word before 2007
        return "binary"
    return "html" if re.match(r"\s*<table\b", text, re.I) and not is_markdown(file.name) else "text"


def _has_word_text(file: Path) -> bool:
    try:
        with zipfile.ZipFile(file) as archive:
            return any(name.startswith("word/document") for name in archive.namelist())
    except (zipfile.BadZipFile, OSError, ValueError, NotImplementedError):
        return False
