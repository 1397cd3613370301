"""Lines of printed text, and the numbers in them. Columns keep their places, since they say which model is meant."""

import re
import unicodedata
from dataclasses import dataclass, field
from functools import cached_property

from spreplicate.audit.read.markup import as_printed, from_csv, numbered_lines, without_markup
from spreplicate.tables.numbers import MINUS_SIGNS

# No program prints a wider table. The numbers of a longer line are listed, but no pattern is tried on it.
MAX_LINE = 1000

# No line that a program prints among its numbers has this many words in lower case.
PROSE_WORDS = 8

NUMBER = r"(?:[<>≤]=? ?)?[-+]?(?:\d++(?:[.,]\d++)*+|[.,]\d++)(?:[eE][-+]?\d++| ?[x×] ?10\^[-+]?\d++)?+(?: ?%)?+"
# Digits that touch a name are part of it. SPSS hangs a footnote's letter on a decimal number.
_FREE_NUMBER = re.compile(rf"(?<![\w.$~^])(?<![^\W\d]-){NUMBER}(?:(?!\w)|(?<=[.,]\d{{3}})(?=[a-e]\b))")
# What knitr, reprex, a quotation or a comment puts before each line of output
_PREFIX = re.compile(r"^ *+(?:#>|##(?!#)|#(?= |$)(?! (?:of |iter|draws))|%(?= |$)|//(?= |$)) ?")
_SUPERSCRIPT = re.compile(r"(?<=\d)[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+")
# Word's Symbol font, as PDF files give it.
_SYMBOL_FONT = dict(zip("\uf02d\uf02a\uf03c\uf03d\uf062\uf06c\uf071\uf072\uf073", "-*<=βλθρσ", strict=True))
_LOOKALIKES = str.maketrans(
    {
        **_SYMBOL_FONT,
        "∗": "*",
        "⁎": "*",
        "’": "'",
        "‘": "'",
        "—": "-",
        "│": "|",
        "\f": " ",
        "\r": None,
        "\u200b": None,
        "\ufeff": None,
    }
)
_WORD = re.compile(r"(?<!\S)[^\W\dA-Z_]{2,}[.,;]?(?!\S)")
_RULE = re.compile(r"[-=_+*|:~.─━═┼┬┴\s]*+")


@dataclass(eq=False)
class Line:
    number: int
    raw: str
    text: str
    # The stretches that are accounted for, as claims or as furniture
    taken: list[tuple[int, int]] = field(default_factory=list)

    @cached_property
    def words(self) -> str:
        """The text with single spaces."""
        return " ".join(self.text.split()) if len(self.text) <= MAX_LINE else "…"

    @cached_property
    def numbers(self) -> list["Cell"]:
        return [Cell(self, *found.span(), found[0]) for found in _FREE_NUMBER.finditer(self.text)]

    @cached_property
    def is_empty(self) -> bool:
        """Blank, or only a rule."""
        return bool(_RULE.fullmatch(self.text))

    @cached_property
    def is_prose(self) -> bool:
        """Whether it is a line of running text."""
        return self.words == "…" or len(_WORD.findall(self.words)) >= max(PROSE_WORDS, 0.6 * len(self.words.split()))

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


def page_of(text: str) -> list[Line]:
    numbered = as_printed(numbered_lines(text))
    plain = from_csv([raw for _, raw in numbered])
    return [Line(number, raw, _cleaned(line)) for (number, raw), line in zip(numbered, plain, strict=True)]


def _cleaned(line: str) -> str:
    if not line.isascii():
        # A raised digit must not join the digits before it when it is lowered.
        line = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^\g<0>", line))
        line = re.sub(r"(?<=\d)e([-+]) (\d)\b", r"e\g<1>0\2", line)  # A tibble pads its exponents with a space.
    line = re.sub(r"− (?=[.,]?\d)", " -", line).translate(MINUS_SIGNS)
    line = _PREFIX.sub("", line.translate(_LOOKALIKES))
    line = re.sub(r"(?<=\d)e([-+]) (\d)\b", r"e\g<1>0\2", line)  # A tibble pads its exponents with a space.
    line = re.sub(
        r"(?<![^\d\s)])\*(?: \*){1,2}(?!\S)", lambda stars: stars[0].replace(" ", "").ljust(len(stars[0])), line
    )
    return without_markup(line).rstrip(" ") if len(line) <= MAX_LINE else line
