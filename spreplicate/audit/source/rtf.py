"""Rich Text Format, with tracked changes accepted.

Its tokens are read here because no library with a permissive licence reads them rightly. striprtf 0.0.35 gives flat
text without spans, and rtfparse 0.9.5 is seven to ten times slower, returns an empty document at a byte that only a
font's own code page has, and reads the code of an escaped brace as further text ("{2" as "{7b2").
"""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

from spreplicate.audit.source.assembly import document_of
from spreplicate.audit.source.document import Document
from spreplicate.audit.source.flow import Flow, Item, Script
from spreplicate.audit.source.glyphs import in_symbol_font
from spreplicate.audit.source.limits import check_depth
from spreplicate.audit.source.rtf_tables import RtfTable

_TOKEN = re.compile(
    r"\\(?P<word>[a-zA-Z]{1,32})(?P<argument>-?\d{1,10})? ?|(?P<bytes>(?>(?:\\'[0-9a-fA-F]{2})+))"
    r"|\\(?P<symbol>.)|(?P<brace>[{}])|(?P<text>[^\\{}\r\n]++)",
    re.S,
)
_HIDDEN_GROUPS = {
    *("colortbl", "stylesheet", "info", "pict", "objdata", "fldinst", "footnote", "nonesttables", "nonshppict"),
    *("header", "headerl", "headerr", "headerf", "footer", "footerl", "footerr", "footerf", "sn", "sv", "shprslt"),
    *("mmathPict", "listtable", "revtbl"),
}
# A group that begins with \* may be skipped by a reader that does not know it. These hold text that is shown.
_SHOWN_GROUPS = {"shpinst", "moMath", "moMathPara", "nesttableprops"}
_CHARACTERS = {
    **{"tab": "\t", "nestcell": "\t", "emdash": "—", "endash": "–", "_": "-", "~": " ", "bullet": "•"},
    **{"emspace": " ", "enspace": " ", "qmspace": " ", "lquote": "'", "rquote": "'", "ldblquote": '"'},
    **{"rdblquote": '"', "\\": "\\", "{": "{", "}": "}"},
}
_SCRIPTS: dict[str, Script] = {
    **{"super": "raised", "msup": "raised", "sub": "lowered", "msub": "lowered", "nosupersub": "level"},
}
# The code page of each of RTF's character sets, where it is not the document's own
_CODE_PAGES = {77: "mac_roman", 128: "cp932", 129: "cp949", 134: "gbk", 136: "cp950", 161: "cp1253", 162: "cp1254"}
_CODE_PAGES |= {163: "cp1258", 177: "cp1255", 178: "cp1256", 186: "cp1257", 204: "cp1251", 222: "cp874", 238: "cp1250"}


class Token(NamedTuple):
    """`kind` is a group's name in the pattern. A control symbol is given as a word."""

    kind: str
    text: str
    argument: int | None = None


@dataclass(frozen=True)
class Format:
    """What holds until the end of a group."""

    is_skipped: bool = False
    is_font_table: bool = False
    is_hidden: bool = False
    is_deleted: bool = False
    is_in_table: bool = False
    script: Script = "level"
    font: int | None = None
    # How many characters follow each \u, for programs without Unicode
    fallbacks: int = 1


def is_rtf(text: str) -> bool:
    return text[:200].lstrip().startswith("{\\rtf")


def rtf_document(text: str, name: str) -> Document:
    return document_of(name, RtfReader().items(text))


def _tokens(text: str) -> Iterator[Token]:
    position = 0
    while found := _TOKEN.search(text, position):
        position = found.end()
        if found["word"] == "bin":
            position += max(int(found["argument"] or 0), 0)
        elif found["word"] or found["symbol"]:
            yield Token("word", found["word"] or found["symbol"], int(found["argument"]) if found["argument"] else None)
        else:
            yield Token(found.lastgroup or "", found[0])


def _begins_hidden_group(token: Token, *, is_optional: bool) -> bool:
    return token.kind == "word" and (token.text in _HIDDEN_GROUPS or (is_optional and token.text not in _SHOWN_GROUPS))


class RtfReader:
    def __init__(self) -> None:
        self.body = Flow()
        self.table = RtfTable()
        self.format = Format()
        self.outer_formats: list[Format] = []
        # The runs of a paragraph wait here, since only its end may show that it is in a cell. None breaks the line.
        self.runs: list[tuple[str, Script] | None] = []
        self.code_page = "cp1252"
        self.font_code_pages: dict[int | None, str] = {}
        self.symbol_fonts: set[int | None] = set()
        self.fallbacks_left = 0

    def items(self, text: str) -> list[Item]:
        is_optional = False
        for token in _tokens(text):
            if token.kind == "brace":
                self._brace(token.text)
            elif _begins_hidden_group(token, is_optional=is_optional):
                self._set(is_skipped=True)
            elif not self.format.is_skipped:
                self._read(token)
            is_optional = token == Token("word", "*")
        self._end_paragraph()
        self._end_table()
        return self.body.finished()

    def _set(self, **changes: object) -> None:
        self.format = replace(self.format, **changes)  # type: ignore[arg-type]

    def _brace(self, brace: str) -> None:
        self.fallbacks_left = 0
        if brace == "{":
            self.outer_formats.append(self.format)
            check_depth(len(self.outer_formats))
        elif self.outer_formats:
            self.format = self.outer_formats.pop()

    def _read(self, token: Token) -> None:
        if token.kind == "word":
            self._control(token.text, token.argument)
            return
        content = bytes.fromhex(token.text.replace("\\'", "")) if token.kind == "bytes" else token.text
        skipped = min(self.fallbacks_left, len(content))
        self.fallbacks_left -= skipped
        content = content[skipped:]
        is_symbol = self.format.font in self.symbol_fonts
        if isinstance(content, bytes):
            code_page = "latin-1" if is_symbol else self.font_code_pages.get(self.format.font, self.code_page)
            content = content.decode(code_page, "replace")
        if not self.format.is_font_table:
            self._write(in_symbol_font(content) if is_symbol else content)
        elif content.strip().rstrip(";") == "Symbol":
            self.symbol_fonts.add(self.format.font)

    def _write(self, text: str) -> None:
        if not (self.format.is_hidden or self.format.is_deleted):
            self.runs.append((text, self.format.script))

    def _control(self, word: str, argument: int | None) -> None:
        if word == "u" and argument is not None:
            self._write(chr(argument % 2**16))
            self.fallbacks_left = self.format.fallbacks
        elif word in _CHARACTERS:
            self._write(_CHARACTERS[word])
        elif word in ("line", "nestrow"):
            self.runs.append(None)
        elif word in ("par", "sect", "page", "\n", "\r"):
            self._end_paragraph()
        elif word == "cell":
            self._flush(self.table.content)
            self.table.end_cell()
        elif word == "row":
            self.table.end_row()
            self._set(is_in_table=False)
        else:
            self.table.define(word, argument)
            self._set_format(word, argument)
            self._set_encoding(word, argument or 0)

    def _set_format(self, word: str, argument: int | None) -> None:
        if word in _SCRIPTS:
            self._set(script=_SCRIPTS[word])
        elif word in ("up", "dn"):
            self._set(script="level" if argument == 0 else _SCRIPTS["super" if word == "up" else "sub"])
        elif word == "plain":
            self._set(script="level", font=None, is_hidden=False, is_deleted=False)
        elif word == "v":
            self._set(is_hidden=argument != 0)
        elif word == "deleted":
            self._set(is_deleted=argument != 0)
        elif word in ("intbl", "pard"):
            self._set(is_in_table=word == "intbl")

    def _set_encoding(self, word: str, argument: int) -> None:
        if word == "f":
            self._set(font=argument)
        elif word == "uc":
            self._set(fallbacks=max(argument, 0))
        elif word == "fonttbl":
            self._set(is_font_table=True)
        elif word == "fcharset" and argument in _CODE_PAGES:
            self.font_code_pages[self.format.font] = _CODE_PAGES[argument]
        elif word == "ansicpg" and _is_known(f"cp{argument}"):
            self.code_page = f"cp{argument}"

    def _end_paragraph(self) -> None:
        if self.format.is_in_table or self.table.is_within_row:
            self._flush(self.table.content)
        else:
            self._end_table()
            self._flush(self.body)

    def _flush(self, flow: Flow) -> None:
        for run in self.runs:
            if run is None:
                flow.break_line()
            else:
                flow.write(*run)
        flow.break_line()
        self.runs = []

    def _end_table(self) -> None:
        if grid := self.table.taken():
            self.body.add(grid)


def _is_known(encoding: str) -> bool:
    try:
        codecs.lookup(encoding)
    except LookupError:
        return False
    return True
