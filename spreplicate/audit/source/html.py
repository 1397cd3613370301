"""An HTML page. Nothing is fetched and no script is run."""

import re
from dataclasses import replace
from typing import Any

from spreplicate.audit.source.assembly import document_of
from spreplicate.audit.source.document import Document, Line
from spreplicate.audit.source.flow import Flow, Grid, GridCell, Item, Script, Verbatim, verbatim
from spreplicate.audit.source.glyphs import in_symbol_font
from spreplicate.audit.source.latex import math_text
from spreplicate.audit.source.limits import MOST_COLUMNS, OverLimitError, check_depth, check_limit

_HIDDEN = {"script", "style", "title", "svg", "template", "annotation", "noscript", "select", "button", "del"}
_BLOCKS = {
    *("p", "div", "li", "dt", "dd", "caption", "figure", "figcaption", "section", "article", "blockquote", "center"),
    *("header", "footer", "hr", "tr", "summary", "h1", "h2", "h3", "h4", "h5", "h6"),
}
_SCRIPTS: dict[str, Script] = {"sup": "raised", "sub": "lowered"}
_MATH_SCRIPTS: dict[str, tuple[Script, ...]] = {
    "msub": ("lowered",),
    "msup": ("raised",),
    "msubsup": ("lowered", "raised"),
}
# These only change how the text looks. Old pages never close them, so that they nest ever deeper.
_LOOKS = ("font", "span", "b", "i", "u", "em", "strong", "a", "small", "big", "tt")
_IS_INVISIBLE = re.compile(r"display:\s*none|visibility:\s*hidden", re.I)
_IS_SYMBOL = re.compile(r"font-family:\s*[\"']?symbol\b|^symbol$", re.I)
# The classes that knitr, Quarto, Jupyter and highlighters give to what the author typed
_CODE_CLASS = re.compile(
    r"(?<!\S)(?:r|python|stata|matlab|sas|sourcecode|cell-code|input_area|jp-inputarea-editor"
    r"|(?:language|highlight|hl)-(?!text|plain|none|output|default)\S+)(?!\S)",
    re.I,
)
_TEX_MATH = re.compile(r"\\\((.{1,2000}?)\\\)|\\\[(.{1,2000}?)\\\]|\$\$(.{1,2000}?)\$\$", re.S)
_BLANKS = re.compile(r"[ \t\r\n\f]+")


def html_document(text: str, name: str) -> Document:
    return document_of(name, html_items(text))


def html_items(text: str, first_line: int = 1) -> list[Item]:
    """Each paragraph and cell has the number of the source's line on which it begins."""
    import lxml.etree

    parser = lxml.etree.HTMLParser(encoding="utf-8", huge_tree=True, remove_comments=True, remove_pis=True)
    # A browser reads on after these end tags, and the parser would stop.
    text = re.sub(r"</(?:html|body)\s*>", "", text, flags=re.I)
    root = lxml.etree.fromstring(text.encode(errors="replace") or b" ", parser)
    if any(error.level_name == "FATAL" and "depth" in error.message for error in parser.error_log):
        raise OverLimitError("its tags are nested too deeply. Open it in a browser, and print it as a PDF file.")
    if root is None:
        return []
    _apply_looks(root)
    lxml.etree.strip_tags(root, *_LOOKS)
    flow = Flow()
    _write(root, flow, "level", 0)
    return [_moved(item, first_line - 1) for item in flow.finished()] if first_line > 1 else flow.finished()


def _moved(item: Item, lines: int) -> Item:
    if isinstance(item, Line):
        return replace(item, number=item.number + lines)
    if isinstance(item, Verbatim):
        return replace(item, lines=[replace(line, number=line.number + lines) for line in item.lines])
    return Grid([cell._replace(content=[_moved(inner, lines) for inner in cell.content]) for cell in item.cells])


def _apply_looks(root: Any) -> None:
    for element in root.xpath("//*[@style or @face or @class='katex-html']"):
        style = element.get("style", "")
        is_inline = element.tag in _LOOKS  # A hidden block may be a tab or a fold, which the reader can open.
        if element.get("class") == "katex-html" or (is_inline and _IS_INVISIBLE.search(style)):
            element.clear(keep_tail=True)
        elif element.text and (_IS_SYMBOL.search(style) or _IS_SYMBOL.search(element.get("face", ""))):
            element.text = in_symbol_font(element.text)
        elif is_inline and re.search(r"vertical-align:\s*super", style):
            element.tag = "sup"


def _write(element: Any, flow: Flow, script: Script, depth: int) -> None:
    check_depth(depth)
    tag = element.tag
    if not isinstance(tag, str) or tag in _HIDDEN:
        return
    if tag == "br":
        flow.break_line()
    elif tag == "pre":
        for line_break in element.iter("br"):
            line_break.text = "\n"
        text = "".join(element.itertext()).replace("\r", "")
        flow.add(verbatim(text, is_code=_is_code(element), first_line=element.sourceline or 1))
    elif tag == "table":
        _write_table(element, flow, depth)
    elif tag in _MATH_SCRIPTS:
        for child, level in zip(element, (script, *_MATH_SCRIPTS[tag]), strict=False):
            _write(child, flow, level, depth + 1)
    elif tag in _BLOCKS:
        flow.end_line()
        _write_content(element, flow, script, depth)
        flow.end_line()
    else:
        _write_content(element, flow, _SCRIPTS.get(tag, script), depth)


def _write_content(element: Any, flow: Flow, script: Script, depth: int) -> None:
    _write_text(element.text, flow, script, element.sourceline or 1)
    for child in element:
        _write(child, flow, script, depth + 1)
        _write_text(child.tail, flow, script, max(child.sourceline or 1, flow.number))


def _write_text(text: str | None, flow: Flow, script: Script, source_line: int) -> None:
    if not text:
        return
    if not flow.last_character:
        flow.number = source_line + text.count("\n", 0, len(text) - len(text.lstrip()))
    text = _TEX_MATH.sub(lambda found: math_text(found[1] or found[2] or found[3]), text)
    text = _BLANKS.sub(" ", text)
    flow.write(text.lstrip(" ") if flow.last_character in ("", " ") else text, script)


def is_code_class(classes: str) -> bool:
    return bool(_CODE_CLASS.search(classes))


def _is_code(pre: Any) -> bool:
    around = [pre, *pre.findall("code"), *list(pre.iterancestors())[:2]]
    return any(is_code_class(element.get("class", "")) for element in around)


def _write_table(table: Any, flow: Flow, depth: int) -> None:
    for caption in table.findall("caption"):
        _write(caption, flow, "level", depth + 1)
    rows = sorted(_within(table, ("tr",), "table"), key=lambda row: row.getparent().tag == "tfoot")
    cells = []
    # For each column, the first row that no cell from above covers
    free_from: dict[int, int] = {}
    for number, row in enumerate(rows):
        column = 0
        for element in _within(row, ("td", "th"), "tr"):
            while free_from.get(column, 0) > number:
                column += 1
            row_span, column_span = min(_span(element, "rowspan"), len(rows) - number), _span(element, "colspan")
            check_limit(column + column_span, MOST_COLUMNS, "columns in one table")
            content = Flow()
            _write_content(element, content, "level", depth + 3)
            cells.append(GridCell(number, column, content.finished(), row_span, column_span))
            if row_span > 1:
                free_from |= dict.fromkeys(range(column, column + column_span), number + row_span)
            column += column_span
    flow.add(Grid(cells))


def _within(parent: Any, tags: tuple[str, ...], parent_tag: str) -> list[Any]:
    """Its own rows or cells, whatever was wrapped around them, and not those of a table inside it."""
    return [element for element in parent.iter(*tags) if next(element.iterancestors(parent_tag)) is parent]


def _span(cell: Any, attribute: str) -> int:
    found = re.match(r"\s*(\d{1,6})", cell.get(attribute, ""))
    # A browser takes no more than 1,000.
    return min(max(int(found[1]), 1), 1000) if found else 1
