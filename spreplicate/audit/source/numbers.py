"""Finding the numbers in a line of text."""

import re
from collections.abc import Iterator
from typing import NamedTuple

from spreplicate.audit.source.printed import Printed, readings
from spreplicate.errors import StudyError

NUMBER = r"(?:[<>≤]=? ?)?[-+]?(?:\d++(?:[.,]\d++)*+|[.,]\d++)(?:[eE][-+]?\d++| ?[x×] ?10\^[-+]?\d++)?+(?: ?%)?+"
# Digits that touch a name are part of it. SPSS hangs a footnote's letter on a decimal number.
_FREE_NUMBER = re.compile(rf"(?<![\w.$~^])(?<![^\W\d]-){NUMBER}(?:(?!\w)|(?<=[.,]\d{{3}})(?=[a-e]\b))")
_MARKS = re.compile(r"[)\]]? ?([*†‡]{1,4})")


class Numeral(NamedTuple):
    text: str
    readings: tuple[Printed, ...]
    start: int
    end: int
    marks: str
    bracket: str


def numerals(text: str) -> Iterator[Numeral]:
    for found in _FREE_NUMBER.finditer(text):
        try:
            meanings = readings(found[0])
        except StudyError:  # Such as the number of a section, 4.2.1
            continue
        start, end = found.span()
        marks = _MARKS.match(text, end)
        is_bracketed = text[start - 1 : start] + text[end : end + 1] in ("()", "[]")
        bracket = text[start - 1] if is_bracketed else ""
        yield Numeral(found[0], meanings, start, end, marks[1] if marks else "", bracket)
