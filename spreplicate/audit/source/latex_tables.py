"""The rows and cells of a LaTeX table."""

import re
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from spreplicate.audit.source.cells import lines_of
from spreplicate.audit.source.flow import GridCell, line_of
from spreplicate.audit.source.latex_syntax import arguments_of, command_of, parsed, source_of

ROW_ENDS = ("\\", "tabularnewline", "cr")
_GROUP = r"\{(?:[^{}]|\{[^{}]*\})*\}"
_REPEATED = re.compile(rf"\*\{{(\d\d?)\}}({_GROUP})")
_PREAMBLE_PART = re.compile(rf"@\{{(?P<mark>[.,])\}}|{_GROUP}|\[[^\]]*\]|(?P<column>[a-zA-Z])")


def is_cell_end(node: Any) -> bool:
    return getattr(node, "specials_chars", "") == "&"


def as_on_one_page(nodes: Iterable[Any]) -> list[Any]:
    """A long table begins with its heads and feet, for the first page and for the others."""
    parts: dict[str, list[Any]] = {}
    body: list[Any] = []
    for node in nodes:
        if command_of(node) in ("endfirsthead", "endhead", "endfoot", "endlastfoot"):
            parts[command_of(node)], body = [*body, *parsed("\\cr")], []
        else:
            body.append(node)
    head = parts.get("endfirsthead", parts.get("endhead", []))
    return [*head, *body, *parts.get("endlastfoot", parts.get("endfoot", []))]


def rows_of(nodes: Iterable[Any]) -> Iterator[list[list[Any]]]:
    row: list[list[Any]] = [[]]
    for node in nodes:
        if command_of(node) in ROW_ENDS:
            yield row
            row = [[]]
        elif is_cell_end(node):
            row.append([])
        else:
            row[-1].append(node)
    yield row


def span(cell: Sequence[Any], command: str, position: int) -> int:
    """The count that this command gives, at this position among its arguments. One may stand within the other."""
    for node in cell:
        arguments = arguments_of(node) if command_of(node) in ("multicolumn", "multirow") else []
        if arguments and command_of(node) == command:
            count = source_of(arguments[position])
            return int(count) if re.fullmatch(r"-?[0-9]{1,4}", count) else 1
        if arguments:
            return span(getattr(arguments[-1], "nodelist", ()), command, position)
    return 1


def with_whole_numbers(cells: Sequence[GridCell], preamble: str) -> list[GridCell]:
    """The columns r@{.}l align numbers by putting their two halves in cells of their own."""
    marks, count = {}, 0
    for part in _PREAMBLE_PART.finditer(_REPEATED.sub(lambda found: found[2][1:-1] * int(found[1]), preamble)):
        count += bool(part["column"])
        if part["mark"]:
            marks[count] = part["mark"]
    whole: list[GridCell] = []
    for cell in cells:
        halves = [lines_of(half) for half in (whole[-1], cell)] if whole and cell.column in marks else [[], []]
        if all(halves) and whole[-1].row == cell.row and whole[-1].column_span == 1:
            number = line_of(halves[0][0].text + marks[cell.column] + halves[1][0].text)
            whole[-1] = whole[-1]._replace(content=[number], column_span=1 + cell.column_span)
        else:
            whole.append(cell)
    return whole
