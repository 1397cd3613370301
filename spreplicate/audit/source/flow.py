"""What the reader of a format finds, before its lines are numbered and sorted into blocks."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple, TypeAlias

from spreplicate.audit.source.document import Line, Word
from spreplicate.audit.source.glyphs import as_shown, is_formula, script_mark, with_terms_apart
from spreplicate.audit.source.limits import MOST_LINES, check_limit
from spreplicate.audit.source.numbers import cleaned

Script: TypeAlias = Literal["level", "raised", "lowered"]


class GridCell(NamedTuple):
    row: int
    column: int
    content: Sequence["Item"]
    row_span: int = 1
    column_span: int = 1


@dataclass(frozen=True)
class Grid:
    """What the format calls a table. It may be only a frame, or a way to lay out the page."""

    cells: Sequence[GridCell]


@dataclass(frozen=True)
class Verbatim:
    lines: Sequence[Line]
    is_code: bool = False


Item: TypeAlias = Line | Verbatim | Grid


def line_of(text: str, page: int | None = None, number: int = 0) -> Line:
    return Line(cleaned(as_shown(text)).rstrip(" "), number, page)


def verbatim(text: str, *, is_code: bool = False, first_line: int = 0) -> Verbatim:
    check_limit(text.count("\n"), MOST_LINES, "lines")
    numbered = enumerate(text.strip("\n").split("\n"), first_line + len(text) - len(text.lstrip("\n")))
    return Verbatim([line_of(line, number=number) for number, line in numbered], is_code)


def joined(lines: Sequence[Line], separators: Sequence[str], number: int = 0) -> tuple[Line, list[int]]:
    """One line from several, each after its separator, and where each of them starts in it."""
    texts, starts, length = [], [], 0
    words: list[Word] = []
    for line, separator in zip(lines, separators, strict=True):
        length += len(separator)
        starts.append(length)
        words += [Word(word.start + length, word.end + length, word.box) for word in line.words]
        texts += [separator, line.text]
        length += len(line.text)
    return Line("".join(texts), number, lines[0].page, tuple(words)), starts


@dataclass
class Flow:
    """Collects the runs of text of a document, or of one cell, into lines."""

    items: list[Item] = field(default_factory=list)
    page: int | None = None
    # The line of the source on which the line that is being written begins, if the reader knows it
    number: int = 0
    _runs: list[str] = field(default_factory=list)
    _script: Script = "level"

    @property
    def last_character(self) -> str:
        """Of the line that is being written."""
        return self._runs[-1][-1] if self._runs else ""

    def write(self, text: str, script: Script = "level") -> None:
        if not text:
            return
        if script not in ("level", self._script):
            text = script_mark(self.last_character, text, is_raised=script == "raised") + text
        elif script == "level" and self._script != "level" and self.last_character.isdigit() and text[0].isdigit():
            text = " " + text
        self._runs.append(text)
        self._script = script

    def break_line(self) -> None:
        """Ends the line, even a blank one. Several blank lines count as one."""
        text = "".join(self._runs)
        self._runs, self._script = [], "level"
        last = self.items[-1] if self.items else None
        if text.strip():
            self.items.append(line_of(with_terms_apart(text) if is_formula(text) else text, self.page, self.number))
        elif isinstance(last, Line) and last.text:
            self.items.append(Line("", self.number, self.page))
        check_limit(len(self.items), MOST_LINES, "lines")

    def end_line(self) -> None:
        """Ends the line, if one has been begun."""
        if any(run.strip() for run in self._runs):
            self.break_line()
        self._runs = []

    def add(self, item: Item) -> None:
        self.end_line()
        self.items.append(item)

    def finished(self) -> list[Item]:
        self.end_line()
        return self.items
