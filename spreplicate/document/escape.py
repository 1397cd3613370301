"""Keeping users' text as text, whatever the output format."""

import csv
import html
import io
import re
import sys
import unicodedata
from collections.abc import Iterable

from spreplicate.document.latex_signs import latex_sign

_LATEX: dict[str, str | int | None] = {
    **{sign: "\\" + sign for sign in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
}
_MARKDOWN: dict[str, str | int | None] = {
    "&": "&amp;",
    "<": "&lt;",
    ">": "&gt;",
    **{sign: "\\" + sign for sign in "\\`*_[]|#$~"},
}
_IN_ASCII = {"²": "^2", "⁻": "^-", "¹": "1", "−": "-", "√": "sqrt", "±": "+/-", "×": "x", "≤": "<=", "≥": ">="}
_FORMULA_START = re.compile(r"'*[=+\-@]")
_NUMBER = re.compile(r"[+-]?[\d.,]+(?:[eE][+-]?\d+)?%?")


def plain(text: str) -> str:
    """One line, without the characters that control a terminal or turn the direction of text."""
    return re.sub(r"[\x00-\x1f\x7f-\x9f\u061c\u200e\u200f\u2028-\u202e\u2066-\u2069]", " ", text)


def printable(text: str) -> str:
    """The text as standard output can take it. A cp1252 console or pipe has no Greek, so letters are spelt out."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"

    def spelt(sign: str) -> str:
        if sign.encode(encoding, "ignore"):
            return sign
        if greek := re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER (\w+)", unicodedata.name(sign, "")):
            name = greek[2].lower().replace("lamda", "lambda")
            return name if greek[1] == "SMALL" else name.title()
        return _IN_ASCII.get(sign) or sign.encode("ascii", "backslashreplace").decode()

    return re.sub(r"[^\x00-\x7f]", lambda found: spelt(found[0]), text)


def latex(text: str) -> str:
    """In ASCII alone, so that it compiles with any engine and no package."""
    escaped = unicodedata.normalize("NFC", plain(text)).translate(str.maketrans(_LATEX))
    return re.sub(r"[^\x00-\x7f]", lambda found: latex_sign(found[0]), escaped)


def markup(text: str) -> str:
    return html.escape(plain(text))


def markdown(text: str) -> str:
    return plain(text).translate(str.maketrans(_MARKDOWN))


def guard_cell(cell: object) -> object:
    """A spreadsheet would run text that starts like a formula; an apostrophe stops it."""
    return f"'{cell}" if isinstance(cell, str) and _FORMULA_START.match(cell) and not _NUMBER.fullmatch(cell) else cell


def unguard_cell(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA_START.match(text) else text


def csv_text(rows: Iterable[Iterable[object]]) -> str:
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows([guard_cell(cell) for cell in row] for row in rows)
    return buffer.getvalue()
