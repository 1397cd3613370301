"""A line cut into the pieces that may be a table's cells, and what kind of line their shapes make it."""

import re
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import groupby, pairwise
from typing import NamedTuple

from spreplicate.audit.source.document import Line, Span
from spreplicate.audit.source.numbers import NUMBER

# No table is wider than this, in characters.
MAX_LINE = 1000
# In heights of the type, a wider gap than this parts two cells.
CELL_GAP = 0.7
# After its numbers a row may have a few words, such as "not significant". With more, it is a sentence.
MAX_REMARK = 7
# Where only a space parts a label from its one number, a longer label is the start of a sentence.
MAX_LOOSE_LABEL = 5
# No line that a program prints among its numbers has this many words in lower case.
PROSE_WORDS = 8

_MARKS = r"(?:\*{1,4}+|[†‡]{1,3}+|\+(?![\d.]))"
_ONE = rf"(?:(?:(?<=  )|(?<=\t))- (?=\d*+[.,]\d))?{NUMBER}(?:(?<=[.,]\d{{3}})(?:[a-e]|\([a-e]\)))?"
_SHAPES = (
    rf"[(\[] *{NUMBER}(?:, |; ?| - | to ) *{NUMBER} *[)\]]",  # An interval
    rf"[(\[{{] ?{_ONE}{_MARKS}? ?[)\]}}]",
    rf"\(?[tzp] ?(?:= ?|(?=<)){NUMBER}\)?",  # stargazer's "t = 2.1"
    rf"{NUMBER}(?: to |, | / ){NUMBER}(?=\t|  |$)",
    rf"(?:(?<=  )|(?<=\t)){NUMBER} - {NUMBER}(?=\t|  |$)",
    _ONE,
)
_VALUE = re.compile(
    rf"(?:(?<![^\s|])|(?<=[\d*)])(?=[(\[]))(?:{'|'.join(_SHAPES)})"
    rf"(?: {{0,3}}{_MARKS}\)?(?=[\s|(\[]|$))?(?: \(df ?= ?[\d;, ]++\))?(?=[\s|(\[]|$)"
)
PLACEHOLDER = re.compile(r"NA|NaN|nan|N/A|n/a|-?Inf|-?inf|-{1,3}|\.|\(\.\)|\(omitted\)|\(base\)")
_DECIMAL = re.compile(r"[.,]\d|\d[eE][-+]?\d")
_WORD = re.compile(r"(?<!\S)[^\W\dA-Z_]{2,}[.,;]?(?!\S)")
_RULE = re.compile(r"[-=_+*|:~.─━═┼┬┴\s]*+")
_PROMPT = re.compile(r"\s*+(?:[>.] [^\W\d]|>>> |```)|.*<-(?!\d)")
# A word and its number, and then more words or none: "Table 4.2. Estimates"
_NUMBERED_TITLE = re.compile(
    r"[#* ]*+[A-Z][^\W\d]{3,}\.? (?:[A-Z]\.?)?\d{1,2}(?>(?:[.-] ?\d{1,2})*)[.:]?(?:\s++[^\W\d]|$)"
)
_COLUMN_NUMBER = re.compile(r"[(\[]\d{1,2}[)\]]")


class Kind(Enum):
    # Blank, or only a rule
    EMPTY = auto()
    # Values, with or without a label
    ROW = auto()
    # A few words, which may be a heading, a section or the rest of a label
    WORDS = auto()
    PROSE = auto()
    # A caption, by its shape alone
    TITLE = auto()
    # A command, an equation, or labels that are tied to their numbers by = or :
    STATEMENT = auto()


class Piece(NamedTuple):
    """`left` and `right` are in points, in characters or, on a line with tabs, in fields."""

    span: Span
    left: float
    right: float
    is_value: bool


def is_running_text(text: str) -> bool:
    return len(text) > MAX_LINE or len(_WORD.findall(text)) >= max(PROSE_WORDS, 0.6 * len(text.split()))


def is_unfinished(label: str) -> bool:
    """Whether a label plainly goes on in the next line."""
    return label.endswith(("-", ",")) or label.count("(") > label.count(")")


def is_rule(text: str) -> bool:
    return bool(_RULE.fullmatch(text))


@dataclass(frozen=True, eq=False)
class CutLine:
    line: Line

    @cached_property
    def has_tabs(self) -> bool:
        return not self.line.words and "\t" in self.line.text

    @cached_property
    def pieces(self) -> list[Piece]:
        if len(self.line.text) > MAX_LINE:
            return []
        tokens = self._tokens()
        pieces: list[Piece] = []
        for position, (start, end, is_value) in enumerate(tokens):
            if pieces and self._continues(pieces[-1], tokens, position):
                pieces[-1] = self.piece(pieces[-1].span.start, end, pieces[-1].is_value)
            else:
                pieces.append(self.piece(start, end, is_value and not self._is_in_words(tokens, position)))
        return pieces

    @cached_property
    def values(self) -> list[Piece]:
        return [piece for piece in self.pieces if piece.is_value]

    @cached_property
    def has_decimals(self) -> bool:
        return any(_DECIMAL.search(piece.span.text) for piece in self.values)

    @cached_property
    def kind(self) -> Kind:
        text = self.line.text
        if is_rule(text):
            return Kind.EMPTY
        if len(text) > MAX_LINE:
            return Kind.PROSE
        if _PROMPT.match(text):
            return Kind.STATEMENT
        if self._is_title():
            return Kind.TITLE
        if self._is_row():
            return Kind.ROW
        if is_running_text(text) and not self.has_tabs:
            return Kind.PROSE
        return (
            Kind.STATEMENT
            if re.search(r"[=~]|: +[^\s|]", re.sub(r"\([^()]*\)|\w~\w|^\w+ [A-Z]:", "", text))
            else Kind.WORDS
        )

    def piece(self, start: int, end: int, is_value: bool = False) -> Piece:
        span = Span(self.line, start, end)
        if self.has_tabs:
            field = self.line.text.count("\t", 0, start)
            return Piece(span, field, field + 1, is_value)
        box = self.line.box(start, end)
        return Piece(span, box.left, box.right, is_value) if box else Piece(span, start, end, is_value)

    def is_gap(self, end: int, start: int) -> bool:
        """Whether more than a space lies between a stretch that ends here and one that starts there."""
        between = self.line.text[end:start]
        if "|" in between or "\t" in between:
            return True
        before, after = self.line.box(end - 1, end), self.line.box(start, start + 1)
        if before and after:
            return after.left - before.right > CELL_GAP * max(before.bottom - before.top, after.bottom - after.top)
        return len(between) > 1 and not self.has_tabs

    def _tokens(self) -> list[tuple[int, int, bool]]:
        """The values and the words. A number within a label's brackets, as in log(x + 0.5), is a word."""
        text, tokens, at, depth = self.line.text, list[tuple[int, int, bool]](), 0, 0
        for word in re.finditer(r"\S+?(?=(?<![|>].)\|(?:\s|$))|\S+", text):
            at = max(at, word.start())
            while at < word.end():
                if depth and self.is_gap(tokens[-1][1], at):
                    depth = 0
                value = _VALUE.match(text, at) if depth <= 0 or ")" not in text[at:] else None
                end = value.end() if value else word.end()
                if not value:
                    depth = max(depth + text.count("(", at, end) - text.count(")", at, end), 0)
                if text[at:end] != "|":
                    tokens.append((at, end, bool(value or PLACEHOLDER.fullmatch(text, at, end))))
                at = end
        return tokens

    def _is_in_words(self, tokens: list[tuple[int, int, bool]], position: int) -> bool:
        """Whether a value is rather a word of a label, as in "Model 1", "age 15 to 24" or "95% CI"."""
        start, end, _ = tokens[position]
        text = self.line.text
        before = tokens[position - 1] if position else None
        after = tokens[position + 1] if position + 1 < len(tokens) else None
        if after and "|" in text[end : after[0]] and text.count("|") == 1:  # Stata's labels end at a bar.
            return True
        follows_word = bool(before and not before[2] and not self.is_gap(before[1], start))
        is_near_next = bool(after and not self.is_gap(end, after[0]))
        if after and is_near_next and not after[2]:
            return follows_word or before is None or self.is_gap(before[1], start)
        if not follows_word or is_near_next:
            return False
        if after is None and not any(self.is_gap(a[1], b[0]) for a, b in pairwise(tokens)):
            return False
        return not _DECIMAL.search(text, start, end) and (end - start <= 4 or after is None)

    def _continues(self, last: Piece, tokens: list[tuple[int, int, bool]], position: int) -> bool:
        start, end, is_value = tokens[position]
        text = self.line.text
        if self.is_gap(last.span.end, start):
            return False
        if not last.is_value:
            return not is_value or self._is_in_words(tokens, position)
        if text[start:end] == "." and len(last.span.text) > 1:  # A mark of significance at 10%
            return True
        # An estimate keeps the bracket beside it, unless the brackets of a whole row follow its estimates.
        following = text[tokens[position + 1][0]] if position + 1 < len(tokens) else ""
        is_bracket = is_value and text[start] in "([{" and text[start] not in last.span.text
        return is_bracket and following != text[start] and last.span.text[0] not in "([{"

    def _is_title(self) -> bool:
        found = _NUMBERED_TITLE.match(self.line.text)
        if found is None or len(self.pieces) > 3 or any(piece.span.start >= found.end() for piece in self.values):
            return False
        words = self.line.text.split()
        return words.count(words[0]) == 1 and (len(words) > 2 or not self.has_decimals or len(words[-1]) <= 3)

    def _is_row(self) -> bool:
        numbers = [piece for piece in self.values if piece.span.numbers]
        if not numbers or all(_COLUMN_NUMBER.fullmatch(piece.span.text) for piece in numbers):
            return False
        first, last = self.pieces.index(numbers[0]), self.pieces.index(numbers[-1])
        words = [piece.span.text for piece in self.pieces[:last] if not piece.is_value]
        if any(re.search(r"(?:=|\s:)$|^[=:]", text) for text in words) or re.search(
            r"\.{4}|(?:\. ){4}$", "".join(words)
        ):
            return False
        if self.has_tabs and len(self.pieces) > 1:
            return True
        if any(re.search(r" -?\d*[.,]\d{3}", re.sub(r"\(.*\)", "", text)) for text in words):
            return False  # Labels and numbers take turns.
        remark = self.line.text[numbers[-1].span.end :].split()
        if len(remark) > MAX_REMARK or any(re.search(r"=|:(?: |$)", re.sub(r"\(.*\)", "", text)) for text in words[1:]):
            return False
        longest = max(len(list(run)) for is_value, run in groupby(self.pieces, lambda p: p.is_value) if is_value)
        if first == 0 and (len(self.pieces) == len(self.values) or len(numbers) > 1):
            return self.has_decimals or self.has_gaps or len(self.pieces) == len(self.values) > 1
        if longest > 1 and self.has_decimals:
            return not (words and words[0].endswith(":") and not self.has_gaps)
        if first and self.is_gap(self.pieces[first - 1].span.end, numbers[0].span.start):
            return not is_running_text(self.line.text) or not remark
        is_short = (
            first == len(words) == 1 and len(words[0].split()) <= MAX_LOOSE_LABEL and not re.search("[=:]", words[0])
        )
        return is_short and not remark

    @property
    def is_a_barred_name(self) -> bool:
        """Stata names an equation or a factor on a line of its own, which ends at the bar after the labels."""
        text = self.line.text.rstrip()
        return text.endswith("|") and text.count("|") == 1

    @cached_property
    def has_gaps(self) -> bool:
        return any(self.is_gap(a.span.end, b.span.start) for a, b in zip(self.pieces, self.pieces[1:], strict=False))
