"""Finding the numbers in a line of text."""

import re
import unicodedata
from collections.abc import Iterator
from functools import lru_cache
from typing import NamedTuple

from spreplicate.audit.source.printed import Printed, readings
from spreplicate.errors import StudyError
from spreplicate.tables.numbers import MINUS_SIGNS

_POWER = r"[eE][-+]?\d++|\^[eE][-+]\d++| ?[x×] ?10\^[-+]?\d++"
# Before Python 3.11.5, a possessive group such as (?:ab)*+ keeps a part that failed. The atomic (?>(?:ab)*) does not.
NUMBER = rf"(?:[<>≤]=? ?)?[-+]?(?:\d++(?>(?:[.,]\d++)*)|[.,]\d++)(?>(?:{_POWER})?)(?>(?: ?%)?)"
# In "x   - 0.5" the dash is a sign, because it is nearer to the number than a cell would be.
_LOOSE_SIGN = r"(?P<sign>(?:(?<=  )|(?<=\t))- (?=\d*+[.,]\d))?"
# Digits that touch a name are part of it. SPSS hangs a footnote's letter on a decimal number.
_FREE_NUMBER = re.compile(
    rf"(?<![\w.$~^])(?<![^\W\d]-){_LOOSE_SIGN}(?P<number>{NUMBER})(?:(?!\w)|(?<=[.,]\d{{3}})(?=[a-e]\b))"
)
_MARKS = re.compile(r"(?: ?[)\]])? ?([*†‡]{1,4})")
_CLOSING = re.compile(r"[*†‡]{0,4} ?([)\]])")
_SUPERSCRIPT = re.compile(r"(?<=\d)[⁰¹²³⁴⁵⁶⁷⁸⁹⁻⁺]+")
TERMINAL_COLOUR = re.compile(r"\x1b\[[\d;]*[a-zA-Z]")
_SPACED_STARS = re.compile(r"(?<![^\d\s)])\*(?: \*){1,2}(?!\S)")
# Word's Symbol font, as PDF files give it.
_SYMBOL_FONT = dict(zip("\uf02d\uf02a\uf03c\uf03d\uf062\uf06c\uf071\uf072\uf073", "-*<=βλθρσ", strict=True))
_LOOKALIKES = str.maketrans(
    {
        **_SYMBOL_FONT,
        **{"∗": "*", "⁎": "*", "’": "'", "‘": "'", "—": "-", "│": "|"},
        **dict.fromkeys("\u200b\ufeff"),
    }
)


class Numeral(NamedTuple):
    text: str
    readings: tuple[Printed, ...]
    start: int
    end: int
    marks: str
    bracket: str


def cleaned(text: str) -> str:
    """The text with one spelling for each sign, star, space and letter. Its length may change."""
    if not text.isascii():
        # A raised digit must not join the digits before it when it is lowered.
        text = unicodedata.normalize("NFKC", _SUPERSCRIPT.sub(r"^\g<0>", text))
        text = re.sub(r"− (?=[.,]?\d)", " -", text).translate(MINUS_SIGNS).translate(_LOOKALIKES)
    text = TERMINAL_COLOUR.sub("", text).replace("\f", " ").replace("\r", "")
    text = re.sub(r"(?<=\d)e([-+]) (\d)\b", r"e\g<1>0\2", text)  # A tibble pads its exponents with a space.
    return _SPACED_STARS.sub(lambda stars: stars[0].replace(" ", "").ljust(len(stars[0])), text)


def numerals(text: str) -> Iterator[Numeral]:
    for found in _FREE_NUMBER.finditer(text):
        printed = f"-{found['number']}" if found["sign"] else found["number"]
        printed = re.sub(r"\^(?=[eE])", "", printed)  # Some authors raise the e of 1.5e-06 too.
        if meanings := _readings(printed):
            start, end = found.span()
            marks = _MARKS.match(text, end)
            yield Numeral(printed, meanings, start, end, marks[1] if marks else "", _bracket(text, start, end))


@lru_cache(maxsize=4096)
def _readings(printed: str) -> tuple[Printed, ...]:
    try:
        return readings(printed)
    except StudyError:  # Such as the number of a section, 4.2.1
        return ()


def _bracket(text: str, start: int, end: int) -> str:
    opening = text[max(start - 2, 0) : start].rstrip(" ")[-1:]
    closing = _CLOSING.match(text, end)
    return opening if closing and opening + closing[1] in ("()", "[]") else ""
