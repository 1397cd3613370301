"""RTF has rows but no tables. Each row gives the right edges of its own cells, and columns follow from those."""

from dataclasses import dataclass, field
from typing import NamedTuple

from spreplicate.audit.source.flow import Flow, Grid, GridCell, Item
from spreplicate.audit.source.limits import MOST_COLUMNS, check_limit


class Edge(NamedTuple):
    right: int
    continues_left: bool = False
    continues_above: bool = False


class Row(NamedTuple):
    contents: list[list[Item]]
    edges: list[Edge]


@dataclass
class RtfTable:
    # Of the cell that is being read
    content: Flow = field(default_factory=Flow)
    _rows: list[Row] = field(default_factory=list)
    _contents: list[list[Item]] = field(default_factory=list)
    _edges: list[Edge] = field(default_factory=list)
    _merges: set[str] = field(default_factory=set)

    @property
    def is_within_row(self) -> bool:
        return bool(self._contents)

    def define(self, word: str, argument: int | None) -> None:
        if word == "trowd":
            self._edges, self._merges = [], set()
        elif word in ("clmrg", "clvmrg"):
            self._merges.add(word)
        elif word == "cellx":
            self._edges.append(Edge(argument or 0, "clmrg" in self._merges, "clvmrg" in self._merges))
            self._merges = set()
            check_limit(len(self._edges), MOST_COLUMNS, "columns in one table")

    def end_cell(self) -> None:
        self._contents.append(self.content.finished())
        self.content = Flow()
        check_limit(len(self._contents), MOST_COLUMNS, "columns in one table")

    def end_row(self) -> None:
        if self.content.items:
            self.end_cell()
        if self._contents:
            self._rows.append(Row(self._contents, self._edges[: len(self._contents)]))
        self._contents = []

    def taken(self) -> Grid | None:
        """The rows so far, after which the next row begins another table."""
        self.end_row()
        rows, self._rows = self._rows, []
        return _grid(rows) if rows else None


def _grid(rows: list[Row]) -> Grid:
    """A column is numbered by its distance from the left. Those that no cell needs are dropped later."""
    is_by_position = len({len(row.contents) for row in rows}) == 1 or not all(map(_has_edges, rows))
    cells: list[GridCell] = []
    above: dict[int, int] = {}
    for number, row in enumerate(rows):
        left = 0
        for position, content in enumerate(row.contents):
            edge = row.edges[position] if position < len(row.edges) else Edge(0)
            right = position + 1 if is_by_position else edge.right
            if edge.continues_left and position and cells[-1].row == number:
                cells[-1] = cells[-1]._replace(column_span=right - cells[-1].column)
            elif edge.continues_above and left in above:
                first = cells[above[left]]
                cells[above[left]] = first._replace(row_span=number + 1 - first.row)
            else:
                above[left] = len(cells)
                cells.append(GridCell(number, left, content, 1, right - left))
            left = right
    return Grid(cells)


def _has_edges(row: Row) -> bool:
    rights = [0, *(edge.right for edge in row.edges)]
    return len(row.edges) == len(row.contents) and rights == sorted(set(rights))
