"""Pasted output as a `Document`: plain text, Markdown, RTF, or text with LaTeX tables in it."""

import re
from itertools import groupby

from spreplicate.audit.source.document import Block, Document, Line
from spreplicate.audit.source.latex import latex_document
from spreplicate.audit.source.layout import blocks_of
from spreplicate.audit.source.markdown import is_markdown, markdown_document
from spreplicate.audit.source.rtf import is_rtf, rtf_document
from spreplicate.audit.source.text import text_lines

_ENVIRONMENT = re.compile(r"\\(begin|end)\{(?:table|tabular[xy]?|longtable|sidewaystable|threeparttable)\*?\}")
_BARE_ROW = re.compile(r".*\\\\\s*+$|\s*+\\(?:hline|[a-z]+rule)")


def pasted_document(text: str, name: str) -> tuple[Document, dict[Line, int]]:
    """The document, and the file's line for each line of a LaTeX table, whose reader counts lines its own way."""
    if is_rtf(text):
        return rtf_document(text, name), {}
    numbered = list(enumerate(text.split("\n"), 1))
    in_latex = _lines_of_latex(numbered)
    if is_markdown(name) and not in_latex:
        return markdown_document(text, name), {}
    blocks: list[Block] = []
    places: dict[Line, int] = {}
    for is_latex, group in groupby(numbered, lambda line: line[0] in in_latex):
        run = list(group)
        if is_latex:
            source = "\n".join(line for _, line in run)
            if not _ENVIRONMENT.search(source):
                source = f"\\begin{{tabular}}{{l}}\n{source}\n\\end{{tabular}}"
            document = latex_document(source, name)
            blocks += document.blocks
            places |= _places(document, run)
        else:
            blocks += blocks_of(text_lines(run))
    return Document(name, tuple(blocks)), places


def _lines_of_latex(numbered: list[tuple[int, str]]) -> set[int]:
    found, depth = set(), 0
    for number, line in numbered:
        edges = _ENVIRONMENT.findall(line)
        if depth or edges or _BARE_ROW.match(line):
            found.add(number)
        depth = max(depth + edges.count("begin") - edges.count("end"), 0)
    return found


def _places(document: Document, source: list[tuple[int, str]]) -> dict[Line, int]:
    """Each line is where its first number next stands in the file."""
    places, at = {}, 0
    for line in document.lines:
        digits = [re.sub(r"^\D+", "", number.text) for number in line.numbers]
        ahead = range(at, min(at + 50, len(source))) if digits else ()
        at = next((position for position in ahead if all(own in source[position][1] for own in digits)), at)
        places[line] = source[at][0]
    return places
