"""A LaTeX source, with the files that it inputs. TeX is not run, so tables are counted from 1."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from spreplicate.audit.source import latex_syntax as syntax
from spreplicate.audit.source.assembly import document_of
from spreplicate.audit.source.document import Document, Line
from spreplicate.audit.source.flow import Flow, Grid, GridCell, Script, verbatim
from spreplicate.audit.source.latex_macros import Expander
from spreplicate.audit.source.latex_syntax import arguments_of, command_of, raw_arguments_of, source_of
from spreplicate.audit.source.latex_tables import (
    ROW_ENDS,
    as_on_one_page,
    is_cell_end,
    rows_of,
    span,
    with_whole_numbers,
)
from spreplicate.audit.source.limits import MOST_COLUMNS, MOST_DEPTH, check_depth, check_limit

_SCRIPTS: dict[str, Script] = {
    **{"^": "raised", "textsuperscript": "raised", "sym": "raised", "tnote": "raised"},
    **{"_": "lowered", "textsubscript": "lowered"},
}
_CHARACTERS = {",": " ", ";": " ", ":": " ", "!": "", "-": "", "ast": "*", "star": "*", "quad": " ", "qquad": "  "}
_CHARACTERS |= {"hfill": " ", "ln": "ln ", "log": "log ", "textless": "<", "textgreater": ">", "textbar": "|"}
_CHARACTERS |= {"textminus": "-", "textasteriskcentered": "*", "lt": "<", "gt": ">"}
_LINE_ENDS = (*ROW_ENDS, "par", "newline", "item", "linebreak")
_HEADINGS = ("chapter", "section", "subsection", "subsubsection", "paragraph", "title", "author", "date")
_ACCENTS = frozenset("'`\"^~=.cHkruv")
_TEXT_PART = re.compile(r"(?P<paragraph>\n\s*\n\s*)|(?P<blank>\s+)|(?P<mark>[_^])|[^\s_^]+")


def latex_document(text: str, name: str, file: Path | None = None) -> Document:
    """Without its `file`, a source can input no other."""
    expander = Expander(file.resolve().parent if file else None)
    if file:
        expander.mark_as_read(file)
    writer, flow = Writer(expander), Flow()
    try:
        nodes = list(expander.expanded(expander.parse(text)))
        bodies = [node for node in nodes if getattr(node, "environmentname", "") == "document"]
        writer.write(bodies or nodes, flow)
    except RecursionError:  # The parser goes down before we can count.
        check_depth(MOST_DEPTH + 1)
    return document_of(name, flow.finished(), list(dict.fromkeys(expander.notes)))


def math_text(source: str) -> str:
    """A formula that a browser would set, as one line."""
    expander, flow = Expander(None), Flow()
    try:
        Writer(expander, is_math=True).write(expander.parse(source), flow)
    except RecursionError:
        return source
    return " ".join(item.text for item in flow.finished() if isinstance(item, Line))


@dataclass
class Writer:
    expander: Expander
    is_math: bool = False
    _tables: int = 0
    _is_in_table: bool = False
    _depth: int = 0

    def write(self, nodes: Sequence[Any], flow: Flow, script: Script = "level") -> None:
        self._depth += 1
        check_depth(self._depth)
        # What a ^ or _ does to the character or group after it
        pending: Script | None = None
        for node in self.expander.expanded(nodes):
            if hasattr(node, "chars"):
                pending = self._write_text(node.chars, flow, script, pending)
            else:
                self._write_node(node, flow, pending or script)
                pending = None
        self._depth -= 1

    def _write_text(self, text: str, flow: Flow, script: Script, pending: Script | None) -> Script | None:
        for part in _TEXT_PART.finditer(text.replace("-", "−") if self.is_math else text):
            if part["paragraph"]:
                flow.end_line()
                flow.break_line()
            elif part["blank"]:
                flow.write("" if pending or flow.last_character in ("", " ", "\t") else " ", script)
            elif part["mark"]:
                pending = _SCRIPTS[part[0]]
            else:
                flow.write(part[0][0], pending or script)
                flow.write(part[0][1:], script)
                pending = None
        return pending

    def _write_node(self, node: Any, flow: Flow, script: Script) -> None:
        if command_of(node):
            self._write_command(node, flow, script)
        elif hasattr(node, "environmentname"):
            self._write_environment(node, flow)
        elif hasattr(node, "displaytype"):
            self._write_math(node.nodelist, flow, script, is_displayed=node.displaytype == "display")
        elif hasattr(node, "nodelist"):
            self.write(node.nodelist or (), flow, script)
        elif is_cell_end(node):
            flow.write(" " if self.is_math else "\t")
        elif hasattr(node, "specials_chars"):
            flow.write(syntax.plain_text(node), script)

    def _write_math(self, nodes: Sequence[Any], flow: Flow, script: Script, *, is_displayed: bool) -> None:
        was_math, self.is_math = self.is_math, True
        if is_displayed:
            flow.end_line()
        self.write(nodes, flow, script)
        if is_displayed:
            flow.end_line()
        self.is_math = was_math

    def _write_command(self, node: Any, flow: Flow, script: Script) -> None:
        name, arguments = command_of(node), arguments_of(node)
        if name in syntax.UNSHOWN:
            return
        if name in _LINE_ENDS:
            flow.end_line()
        elif name in ("caption", "captionof", *_HEADINGS):
            self._write_heading(node, flow)
        elif name in ("verbatiminput", "lstinputlisting") and arguments:
            flow.add(verbatim(self.expander.file_text(source_of(arguments[-1]))))
        elif name in ("frac", "dfrac", "tfrac", "footnote"):
            for position, argument in enumerate(filter(None, arguments)):
                flow.write("/(" if position else " (", script)
                self.write([argument], flow, script)
                flow.write(")", script)
        elif name == "verb":
            flow.write(getattr(node.nodeargd, "verbatim_text", ""), script)
        elif arguments and name not in _ACCENTS:
            self.write(arguments[-1:], flow, _SCRIPTS.get(name, script))
        else:
            flow.write(_CHARACTERS[name] if name in _CHARACTERS else syntax.plain_text(node), script)
            if self.is_math and node.macro_post_space and flow.last_character not in ("", " "):
                flow.write(" ", script)

    def _write_heading(self, node: Any, flow: Flow) -> None:
        name, arguments = command_of(node), arguments_of(node)
        flow.end_line()
        is_of_table = name == "caption" and self._is_in_table
        is_of_table |= name == "captionof" and len(arguments) > 1 and source_of(arguments[1]) == "table"
        if is_of_table and arguments and arguments[0] is None:
            self._tables += 1
            flow.write(f"Table {self._tables}. ")
        self.write(arguments[-1:], flow)
        flow.end_line()

    def _write_environment(self, node: Any, flow: Flow) -> None:
        name, nodes = node.environmentname, node.nodelist or []
        if name in syntax.VERBATIMS:
            flow.add(verbatim("".join(raw_arguments_of(node)[-1:]), is_code=syntax.VERBATIMS[name]))
        elif name in syntax.TABULARS:
            self._write_tabular(nodes, "".join(raw_arguments_of(node)[-1:]), flow)
        elif name in syntax.FLOATS:
            was_in_table, self._is_in_table = self._is_in_table, True
            captions = [child for child in nodes if command_of(child) == "caption"]
            first = captions if len(captions) == 1 else []
            flow.end_line()
            self.write([*first, *(child for child in nodes if not first or child is not first[0])], flow)
            flow.end_line()
            self._is_in_table = was_in_table
        elif re.match("equation|align|eqnarray|gather|multline|displaymath", name):
            self._write_math(nodes, flow, "level", is_displayed=True)
        else:
            flow.end_line()
            self.write(nodes, flow)
            flow.end_line()

    def _write_tabular(self, nodes: Sequence[Any], preamble: str, flow: Flow) -> None:
        nodes = as_on_one_page(self.expander.expanded(nodes))
        was_in_table, self._is_in_table = self._is_in_table, True
        self.write([node for node in nodes if command_of(node) == "caption"], flow)
        cells = []
        for number, row in enumerate(rows_of(node for node in nodes if command_of(node) != "caption")):
            column = 0
            for cell in row:
                content = Flow()
                self.write(cell, content)
                rows, columns = span(cell, "multirow", 1), max(span(cell, "multicolumn", 0), 1)
                check_limit(column + columns, MOST_COLUMNS, "columns in one table")
                # A negative count of rows reaches upwards.
                top = max(number + rows + 1, 0) if rows < 0 else number
                cells.append(GridCell(top, column, content.finished(), max(abs(rows), 1), columns))
                column += columns
        flow.add(Grid(with_whole_numbers(cells, preamble)))
        self._is_in_table = was_in_table
