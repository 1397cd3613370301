"""A line of a listing whose columns its program fixes: a label, a run of cells, and perhaps a remark."""

import re
from dataclasses import dataclass, replace
from functools import lru_cache

from spreplicate.audit.read.page import Cell, Line
from spreplicate.audit.source.numbers import NUMBER
from spreplicate.audit.source.shapes import MAX_LINE

_MARKS = r"(?:\*{1,4}+|[†‡]{1,3}+|\+(?![\d.]))"
_EDGE = r"(?=[\s|;(\[]|$)"
_CELL = re.compile(
    rf"(?:(?<![^\s|;])|(?<=[\d*)])(?=[(\[]))(?:(?P<bracket>[(\[{{]) ?)?(?P<number>{NUMBER})"
    rf"(?:(?<=[.,]\d{{3}})(?:[a-e]|\([a-e]\)))?"
    rf"(?(bracket)(?P<inner>{_MARKS})? ?[)\]}}])(?:(?: {{0,3}}|\t)(?P<marks>{_MARKS})\)?(?=[\s|;(\[]|$))?{_EDGE}"
    rf"|(?<![^\s|;])(?:NA|NaN|nan|N/A|n/a|-?Inf|-?inf|-{{1,3}}|\.|\(\.\)|\(omitted\)|\(base\))(?=[\s|;]|$)"
)
# After its numbers a row may have a few words, such as "not significant". With more, it is a sentence.
MAX_REMARK = 7
_GAP = re.compile(r"[\s|;]*+")
_ROW_NUMBER = re.compile(r"\d{1,3}(?:\.? {2,}|\.?\t|\. | (?=\())\s*+(?=\D)")


@dataclass(frozen=True)
class Row:
    line: Line
    cells: tuple[Cell, ...]
    remark: str = ""

    @property
    def label(self) -> str:
        text = self.line.text[: self.cells[0].start if self.cells else None].strip(" \t|;")
        numbered = _ROW_NUMBER.match(text)
        return " ".join(text[numbered.end() if numbered else 0 :].split())

    @property
    def numbers(self) -> list[Cell]:
        return [cell for cell in self.cells if cell.text]

    def skip_label(self) -> None:
        self.line.skip(0, self.cells[0].start if self.cells else None)

    def fitted(self, count: int) -> "Row":
        """With surplus cells shed, where they are plainly none: R's dot of significance, or the 1 of "variable 1"."""
        cells = self.cells
        while len(cells) > count and not cells[-1].text:
            cells = cells[:-1]
        may_be_thousands = len(cells) > 1 and re.match(r" \d{3}(?!\d)", self.line.text[cells[0].end :])  # 1 234,5
        if len(cells) == count + 1 and cells[0].is_whole and not may_be_thousands:
            cells = cells[1:]
        return replace(self, cells=cells)


@lru_cache(maxsize=64)
def row_of(line: Line) -> Row:
    text = line.text
    if len(line.text) > MAX_LINE or not line.numbers:
        return Row(line, ())
    runs: list[list[Cell]] = []
    for found in _CELL.finditer(text):
        marks = found["marks"] or found["inner"] or ""
        # A bound in a table is claimed without its space, as stored studies have it.
        cell = Cell(line, *found.span(), (found["number"] or "").replace("< ", "<"), marks, found["bracket"] or "")
        if runs and _GAP.fullmatch(text, runs[-1][-1].end, cell.start):
            runs[-1].append(cell)
        else:
            runs.append([cell])
    cells = _with_loose_signs(max(reversed(runs), key=lambda run: sum(bool(cell.text) for cell in run), default=[]))
    if not any(cell.text for cell in cells):
        return Row(line, ())
    cells = cells[1:] if len(cells) > 1 and _ends_label(cells[0], cells[1]) else cells
    row = Row(line, tuple(cells), text[cells[-1].end :].strip(" \t|;"))
    # A decimal number in the label is a cell that could not be read, and a lone symbol may be a sign.
    has_stray = any(
        re.search(r"[.,]", own.text) and _is_loose(own) for own in line.numbers if own.end <= cells[0].start
    )
    is_signed = bool(re.search(r"(?:^|\s)[^\w\s)\]%*†.|:=<>'\"]$", row.label))
    return Row(line, ()) if has_stray or is_signed or len(row.remark.split()) > MAX_REMARK else row


def _is_loose(number: Cell) -> bool:
    """Whether a number stands outside any brackets, unlike the 0.5 of log(x + 0.5)."""
    before = number.line.text[: number.start]
    return before.count("(") <= before.count(")")


def _ends_label(first: Cell, second: Cell) -> bool:
    """Whether a number is a label's last word: it stands before Stata's bar, or nearer to the label than to the row."""
    before, after = first.line.text[: first.start], first.line.text[first.end : second.start]
    if "|" in after:
        return True
    is_near = before.endswith(" ") and bool(before[-2:].strip(" \t|")) and (len(after) > 1 or after == "\t")
    return is_near and first.is_whole and len(first.text) <= 4


def _with_loose_signs(cells: list[Cell]) -> list[Cell]:
    """In "x   - 0.5" the dash is a sign, because it is nearer to the number than a cell would be."""
    joined: list[Cell] = []
    for cell in cells:
        text, start = cell.line.text, joined[-1].start if joined else 0
        is_apart = text[:start].endswith(("  ", "\t"))
        if joined and is_apart and text[start : cell.start] == "- " and cell.text[:1].isdigit():
            joined[-1] = replace(cell, start=start, text=f"-{cell.text}")
        else:
            joined.append(cell)
    return joined
