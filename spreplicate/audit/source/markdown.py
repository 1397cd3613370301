"""Markdown, as a file or as a notebook's text cell. Each line keeps the number that it has in the source."""

import re
from collections.abc import Sequence
from itertools import groupby, takewhile
from pathlib import PurePath
from typing import Any, NamedTuple

from spreplicate.audit.source.assembly import blocks_from, document_of_blocks
from spreplicate.audit.source.document import Document, Line, Table
from spreplicate.audit.source.flow import Grid, GridCell, Item, Verbatim, line_of
from spreplicate.audit.source.glyphs import as_shown, with_terms_apart
from spreplicate.audit.source.html import html_items, is_code_class
from spreplicate.audit.source.latex import math_text
from spreplicate.audit.source.layout import blocks_of
from spreplicate.audit.source.limits import MOST_CHARACTERS, MOST_COLUMNS, MOST_LINES, check_limit
from spreplicate.audit.source.markdown_inline import inline_text
from spreplicate.audit.source.text import text_lines

SUFFIXES = (".md", ".markdown", ".mdown", ".mkd", ".rmd", ".rmarkdown", ".qmd")
# The parser takes far more memory for a cell than a table of ours does.
MOST_CELLS = 200_000
# A longer line, such as one that holds a picture, keeps its marks.
LONGEST_PARAGRAPH = 10_000
# A prompt, or knitr's prefix, shows that a block marked as code has its output in it.
_SESSION = re.compile(r"#>|## .*\d|> |>>> |\. [a-z]")
_DISPLAYED_FORMULA = re.compile(r"\$\$(?:[^$\n]|\n(?!\n)){1,2000}\$\$")


class Part(NamedTuple):
    """What was read from the source's lines `start` to `end`, which count from 0 as a slice does."""

    start: int
    end: int
    items: Sequence[Item]


def is_markdown(name: str) -> bool:
    return PurePath(name).suffix.lower() in SUFFIXES


def markdown_document(text: str, name: str) -> Document:
    return document_of_blocks(name, blocks_from(markdown_items(text), keeps_numbers=True), ())


def markdown_items(text: str) -> list[Item]:
    from markdown_it import MarkdownIt

    lines = re.split(r"\r\n?|\n", as_shown(text))
    check_limit(len(text), MOST_CHARACTERS, "characters")
    check_limit(len(lines) - 1, MOST_LINES, "lines")
    _check_cells(lines)
    tokens = MarkdownIt("commonmark").enable("table").disable("inline").parse("\n".join(lines))
    indented = {at for token in tokens if token.type == "code_block" and token.map for at in range(*token.map)}
    items: list[Item] = []
    done = 0
    for position, token in enumerate(tokens):
        if token.map and token.map[0] >= done and (part := _part(tokens, position, lines)):
            items += [*_running_text(lines, range(done, part.start), indented), *part.items]
            done = part.end
    return [*items, *_running_text(lines, range(done, len(lines)), indented)]


def _check_cells(lines: Sequence[str]) -> None:
    """The parser fills each row up to the width of its heading, so a small file can stand for many cells."""
    cells = width = 0
    for line in lines:
        width = max(width, line.count("|")) if line.strip() else 0
        check_limit(width - 1, MOST_COLUMNS, "columns in one table")
        cells += width
    check_limit(cells, MOST_CELLS, "cells")


def _part(tokens: Sequence[Any], position: int, lines: Sequence[str]) -> Part | None:
    token = tokens[position]
    start, end = token.map
    if token.type == "fence" and token.info.strip() == "{=html}":
        return Part(start, end, html_items(token.content, start + 2))
    if token.type == "fence":
        return Part(start, end, [_fenced(token)])
    if token.type == "html_block":
        return _html(lines, start, end)
    if token.type == "table_open":
        rest = (tokens[at] for at in range(position, len(tokens)))
        return _table(list(takewhile(lambda inner: inner.type != "table_close", rest)), lines)
    # One or two hashes may be knitr's prefix, and go as that does.
    if token.type == "heading_open" and token.markup.startswith("###"):
        return Part(start, end, _lines_shown(tokens[position + 1].content, start + 1))
    return None


def _running_text(lines: Sequence[str], stretch: range, indented: set[int]) -> list[Line]:
    """Output is often pasted without a fence. So blanks, rules, prompts and a legend's first star stay as typed."""
    texts = []
    for is_indented, group in groupby(stretch, lambda at: at in indented):
        run = [lines[at] for at in group]
        if not is_indented:
            source = _DISPLAYED_FORMULA.sub(_on_one_line, "\n".join(run))
            run = [_shown(line).replace("\n", " ") for line in source.split("\n")]
        texts += run
    return text_lines(list(enumerate(texts, stretch.start + 1)))


def _on_one_line(formula: re.Match[str]) -> str:
    """Blank lines after it keep the count."""
    return formula[0].replace("\n", " ") + "\n" * formula[0].count("\n")


def _shown(text: str) -> str:
    return inline_text(text, _formula_text) if len(text) <= LONGEST_PARAGRAPH else text


def _formula_text(source: str) -> str:
    return with_terms_apart(math_text(source))


def _lines_shown(text: str, number: int) -> list[Line]:
    return [line_of(line, number=number) for line in _shown(text).split("\n")]


def _fenced(token: Any) -> Verbatim:
    """A chunk such as {r} is code. People also mark output with its program's name, to have it coloured."""
    numbered = list(enumerate(token.content.removesuffix("\n").split("\n"), token.map[0] + 2))
    code = Verbatim([line_of(text, number=number) for number, text in numbered], is_code=True)
    info = token.info.strip()
    if re.match(r"\{[a-zA-Z]", info):
        return code
    output = text_lines(numbered)
    language = re.search(r"\w+", info)
    if not language or not is_code_class(f"language-{language[0]}"):
        return Verbatim(output)
    is_session = any(_SESSION.match(text) for _, text in numbered)
    return Verbatim(output) if is_session or any(isinstance(block, Table) for block in blocks_of(output)) else code


def _html(lines: Sequence[str], start: int, end: int) -> Part | None:
    """Markdown ends a block of HTML at a blank line, but a browser reads a table on to its end tag."""
    depth = 0
    for at in range(start, len(lines)):
        line = lines[at].lower()
        depth += line.count("<table") - line.count("</table")
        if at + 1 >= end and (depth <= 0 or lines[start].lstrip().startswith("<!--")):
            break
    html = "\n".join(lines[start : at + 1])
    # A table or output may stand within tags such as <center>, where a browser would run its rows together.
    if not re.search("<table|<pre|<!--", html, re.I) and re.search(r"^ *(?:\||```)|\S {2,}-?\d", html, re.M):
        return None
    if depth > 0 and at + 1 > end:
        return Part(start, len(lines), [*html_items("\n".join(lines[start:end]), start + 1), *_rest(lines, end)])
    return Part(start, at + 1, html_items(html, start + 1))


def _rest(lines: Sequence[str], start: int) -> list[Line]:
    """What follows a table that is never closed is read as text, which loses no number."""
    return _running_text(lines, range(start, len(lines)), set())


def _table(tokens: Sequence[Any], lines: Sequence[str]) -> Part | None:
    """None where a row has more cells than the heading. The parser drops those, so the rows are read as text."""
    rows: dict[int, list[str]] = {}
    for token in tokens:
        if token.type == "tr_open":
            at = token.map[0]
            if "|" not in lines[at]:  # A note follows the table without a blank line.
                break
            rows[at] = []
        elif token.type == "inline":
            rows[at].append(token.content)
    if any(_count_cells(lines[at]) > len(row) for at, row in rows.items()):
        return None
    cells = [
        GridCell(at, column, _lines_shown(text, at + 1)) for at, row in rows.items() for column, text in enumerate(row)
    ]
    start = tokens[0].map[0]
    return Part(start, max(max(rows, default=start) + 1, start + 2), [Grid(cells)])


def _count_cells(row: str) -> int:
    return row.strip("> \t").removeprefix("|").removesuffix("|").replace("\\|", "").count("|") + 1
