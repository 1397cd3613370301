"""A file as rows of cells, before any cell is interpreted."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TypeAlias

Cell: TypeAlias = str | float
MAX_CELLS = 50_000_000
PADDING = " \t\n\u00a0\u200b\u202f\ufeff"


@dataclass(frozen=True)
class Grid:
    """The rows that hold anything, each with its line in the file. Cells of delimited text are never numbers."""

    name: str
    rows: list[list[Cell]]
    lines: list[int]
    delimiter: str | None = None
    # The workbook's other sheets with data, if none was asked for
    other_sheets: tuple[str, ...] = ()

    def take(self, positions: Iterable[int]) -> "Grid":
        kept = list(positions)
        return replace(self, rows=[self.rows[i] for i in kept], lines=[self.lines[i] for i in kept])

    def without(self, positions: Iterable[int]) -> "Grid":
        dropped = set(positions)
        return self.take(i for i in range(len(self.rows)) if i not in dropped) if dropped else self

    def place(self, position: int) -> str:
        return f"{self.name}, line {self.lines[position]}"


def cell_text(cell: Cell) -> str:
    return cell if isinstance(cell, str) else repr(cell).removesuffix(".0")


def filled(row: Iterable[Cell]) -> list[Cell]:
    return [cell for cell in row if cell != ""]
