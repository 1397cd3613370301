"""Lines of printed text, and the numbers in them. Columns keep their places, since they say which model is meant."""

import re
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from spreplicate.audit.source import document
from spreplicate.audit.source.document import Document, Number
from spreplicate.audit.source.shapes import MAX_LINE, is_rule, is_running_text


@dataclass(eq=False)
class Line:
    source: document.Line
    block: document.Block
    # In the file, where that is text, and otherwise in the document
    number: int
    # The stretches that are accounted for, as claims or as furniture
    taken: list[tuple[int, int]] = field(default_factory=list)

    @cached_property
    def text(self) -> str:
        return self.source.text

    @cached_property
    def words(self) -> str:
        """The text with single spaces."""
        return " ".join(self.text.split()) if len(self.text) <= MAX_LINE else "…"

    @cached_property
    def numbers(self) -> list["Cell"]:
        return [Cell(self, number.start, number.end, number.text) for number in self.source.numbers]

    @cached_property
    def is_empty(self) -> bool:
        """Blank, or only a rule."""
        return is_rule(self.text)

    @cached_property
    def is_prose(self) -> bool:
        """Whether it is a line of running text."""
        return is_running_text(self.text)

    @property
    def is_code(self) -> bool:
        return isinstance(self.block, document.Listing) and self.block.is_code

    def skip(self, start: int = 0, end: int | None = None) -> None:
        """Accounts for a stretch, by default the whole line, whose numbers claim nothing."""
        self.taken.append((start, len(self.text) if end is None else end))

    def is_taken(self, cell: "Cell") -> bool:
        return any(start < cell.end and cell.start < end for start, end in self.taken)

    def cell(self, found: re.Match[str], group: int | str) -> "Cell":
        return Cell(self, *found.span(group), found[group])


@dataclass(frozen=True)
class Cell:
    """A number at its place. `text` is empty for a placeholder such as NA."""

    line: Line
    start: int
    end: int
    text: str
    marks: str = ""
    bracket: str = ""

    @property
    def number(self) -> Number | None:
        """The document's own number at this place. There is none where a program's phrase reads digits its own way."""
        return next((own for own in self.line.source.numbers if own.start < self.end and self.start < own.end), None)

    @property
    def is_whole(self) -> bool:
        return self.text.isdecimal()

    @property
    def value(self) -> float:
        """Near enough to tell a probability from a statistic. NaN where there are marks for thousands."""
        digits = re.sub(r"[<>≤=% ]", "", self.text).replace(",", ".")
        try:
            return float(re.sub(r"[x×]10\^", "e", digits)) / (100 if "%" in self.text else 1)
        except ValueError:
            return float("nan")


def page_of(source: Document, places: Mapping[document.Line, int]) -> list[Line]:
    return [Line(line, block, places.get(line, line.number)) for block in source.blocks for line in block.lines]
