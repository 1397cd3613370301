"""A report as headings, paragraphs and tables, rendered in any of four formats."""

import json
import math
import textwrap
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from spreplicate.document import escape
from spreplicate.errors import check_choice

FORMATS = ("text", "markdown", "latex", "html")
WIDTH = 100


@dataclass(frozen=True)
class Heading:
    text: str
    level: int = 2


@dataclass(frozen=True)
class Table:
    """`align` has an l or an r for each column; by default the first is left and the rest right."""

    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    align: str = ""

    @property
    def sides(self) -> str:
        return self.align or "l" + "r" * (len(self.header) - 1)


Block: TypeAlias = Heading | Table | str


class Document(str):
    """A string of plain text that also displays in a notebook and renders to other formats."""

    blocks: tuple[Block, ...]

    def __new__(cls, blocks: Iterable[Block]) -> "Document":
        kept = tuple(blocks)
        document = super().__new__(cls, "\n\n".join(map(_text, kept)) + "\n")
        document.blocks = kept
        return document

    def __reduce__(self) -> tuple[Any, ...]:
        return Document, (self.blocks,)

    def __str__(self) -> str:
        return escape.printable(super().__str__())

    def __repr__(self) -> str:
        return str(self)

    def render(self, format: str = "text") -> str:
        check_choice("format", format, FORMATS)
        renderer = {"text": _text, "markdown": _markdown, "latex": _latex, "html": _html}[format]
        return "\n\n".join(map(renderer, self.blocks)) + "\n"

    def _repr_html_(self) -> str:
        return self.render("html")


def _text(block: Block) -> str:
    if isinstance(block, Heading):
        title = escape.plain(block.text)
        return textwrap.fill(title, WIDTH) + ("\n" + "=" * min(len(title), WIDTH) if block.level == 1 else "")
    if isinstance(block, str):
        return "\n".join(textwrap.fill(escape.plain(line), WIDTH, break_on_hyphens=False) for line in block.split("\n"))
    rows = [[escape.plain(cell) for cell in row] for row in (block.header, *block.rows)]
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    pad = {"l": str.ljust, "r": str.rjust}
    lines = (
        "  ".join(pad[side](cell, width) for cell, width, side in zip(row, widths, block.sides, strict=True))
        for row in rows
    )
    return "\n".join(line.rstrip() for line in lines if line.strip())


def _markdown(block: Block) -> str:
    if isinstance(block, Heading):
        return f"{'#' * block.level} {escape.markdown(block.text)}"
    if isinstance(block, str):
        return "  \n".join(map(escape.markdown, block.split("\n")))
    header, *rows = ([escape.markdown(cell) for cell in row] for row in (block.header, *block.rows))
    rule = ["---" if side == "l" else "---:" for side in block.sides]
    return "\n".join(f"| {' | '.join(row)} |" for row in (header, rule, *rows))


def _latex(block: Block) -> str:
    if isinstance(block, Heading):
        return rf"\noindent\textbf{{{escape.latex(block.text)}}}"
    if isinstance(block, str):
        return r"\noindent " + " \\\\\n".join(map(escape.latex, block.split("\n")))
    header, *rows = (" & ".join(map(escape.latex, row)) + r" \\" for row in (block.header, *block.rows))
    return "\n".join(
        [rf"\begin{{tabular}}{{{block.sides}}}", r"\hline", header, r"\hline", *rows, r"\hline", r"\end{tabular}"]
    )


def _html(block: Block) -> str:
    if isinstance(block, Heading):
        return f"<h{block.level}>{escape.markup(block.text)}</h{block.level}>"
    if isinstance(block, str):
        return f"<p>{'<br>'.join(map(escape.markup, block.splitlines()))}</p>"
    styles = [f'style="text-align:{"left" if side == "l" else "right"}"' for side in block.sides]

    def line(cells: Sequence[str], tag: str) -> str:
        return (
            "<tr>"
            + "".join(f"<{tag} {s}>{escape.markup(c)}</{tag}>" for c, s in zip(cells, styles, strict=True))
            + "</tr>"
        )

    body = "\n".join(line(row, "td") for row in block.rows)
    return f"<table>\n<thead>{line(block.header, 'th')}</thead>\n<tbody>\n{body}\n</tbody>\n</table>"


def number(value: float | None, digits: int = 5) -> str:
    return "" if value is None or math.isnan(value) else f"{value + 0.0:.{digits}g}"


def p_value(value: float) -> str:
    return "< 2.2e-16" if value < 2.2e-16 else number(value, 4)


def stars(pvalue: float) -> str:
    return "***" if pvalue < 0.001 else "**" if pvalue < 0.01 else "*" if pvalue < 0.05 else "." if pvalue < 0.1 else ""


def jsonable(value: Any) -> Any:
    """Plain Python values, with null for what is not finite, as strict JSON requires."""
    if isinstance(value, dict):
        return {str(key): jsonable(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [jsonable(item) for item in value]
    if hasattr(value, "tolist"):
        return jsonable(value.tolist())
    if isinstance(value, float):
        return value if math.isfinite(value) else None
    return value if value is None or isinstance(value, str | int) else str(value)


def json_text(value: Any) -> str:
    return json.dumps(jsonable(value), indent=2, allow_nan=False) + "\n"
