"""The words that stand around a number: its row's label and its column's heading, or the start of its sentence."""

from functools import lru_cache

from spreplicate.audit.propose.index import Placed
from spreplicate.audit.propose.numbers.meanings import stem_of
from spreplicate.audit.read.vocabulary import column_named, quantities_mentioned
from spreplicate.audit.source.document import Cell, Table

# The words for a number in a sentence stand within this many characters of it.
BEFORE, AFTER = 120, 30
_ALSO = {"t": "z", "rho": "coef", "lambda": "coef", "Intercept": "coef"}


def has_values(cell: Cell) -> bool:
    """Whether it holds numbers, and is not a label with a digit in it."""
    return any(not number.text.isdecimal() for number in cell.numbers) or cell.text.isdecimal()


@lru_cache(maxsize=64)
def labels_of(table: Table) -> tuple[dict[int, str], dict[int, list[str]]]:
    """Each row's label, and the headings above each column, from the top."""
    rows: dict[int, str] = {}
    columns: dict[int, list[str]] = {}
    body = min((cell.row for cell in table.cells if has_values(cell) and not cell.text.isdecimal()), default=0)
    with_values: set[int] = set()
    for cell in table.cells:
        if cell.row < body:
            for column in range(cell.column, cell.column + cell.column_span):
                columns.setdefault(column, []).append(cell.text)
        elif has_values(cell) and not (cell.text.isdecimal() and cell.column == 0):
            with_values.add(cell.row)
        elif cell.row not in with_values and not has_values(cell):
            rows[cell.row] = f"{rows.get(cell.row, '')} {cell.text}".strip()
    return rows, columns


def heading_names(placed: Placed) -> str | None:
    """The part of a coefficient that the lowest heading of the number's column names."""
    if not isinstance(placed.block, Table) or placed.cell is None:
        return None
    headings = labels_of(placed.block)[1].get(placed.cell.column, [])
    return column_named(headings[-1]) if headings else None


def words_near(placed: Placed) -> list[str]:
    block, line, number = placed.block, placed.line, placed.number
    if isinstance(block, Table) and placed.cell is not None:
        rows, columns = labels_of(block)
        return [rows.get(placed.cell.row, ""), *columns.get(placed.cell.column, ()), block.caption]
    earlier = [other.text for other in block.lines if 0 < line.number - other.number <= 2]
    before = " ".join([*earlier, line.text[: number.start]])
    return [" ".join(before[-4 * BEFORE :].split())[-BEFORE:], line.text[number.end : number.end + AFTER]]


@lru_cache(maxsize=4096)
def _mentioned(words: str) -> frozenset[str]:
    meanings = [meaning for meaning, _, _ in quantities_mentioned(words)] + [column_named(words)]
    return frozenset(stem_of(_ALSO.get(meaning, meaning)) for meaning in meanings if meaning)


def mentioned_near(placed: Placed) -> set[str]:
    """The statistics and tests that those words name."""
    return {stem for words in words_near(placed) for stem in _mentioned(words)}
