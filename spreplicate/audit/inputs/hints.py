"""What a document's text says of its weights. A hint only makes a choice likelier: the numbers decide."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

from spreplicate.lexicon import folded, key, keys, meanings, pattern

_NUMBER = r"(\d+(?:[.,]\d+)*)"
# The calls and formulas that speak of each topic, in lower case. The words that do so are in the lexicon.
_CALLS = {
    "queen": r"poly2nb",
    "knn": r"knearneigh",
    "symmetric": r"sym\s*=\s*t|make\.sym\.nb",
    "band": r"dnearneigh",
    "inverse": r"idistance|1\s*/\s*d",
    "power": r"\bpow\b",
    "planar": r"\bdist\(",
    "great_circle": r"disthaversine|longlat\s*=\s*t",
    "ellipsoidal": r"distvincenty|\bspgen\b|\bgeodist\b|distgeo|longlat\s*=\s*t",
    "largest_part": r"\bcoordinates\(",
    "B": r"style\s*[=:]\s*\W?b\b|normalize\s*\(none",
    "spectral": r"\bspmatrix\b|\bspregress\b|\bspxtregress\b",
    "minmax": r"\bmin-?max\b",
    "C": r"style\s*[=:]\s*\W?c\b",
    "S": r"style\s*[=:]\s*\W?s\b",
    "U": r"style\s*[=:]\s*\W?u\b",
}
# This argument names the queen, and asks for the rook.
_NOT_QUEEN = re.compile(r"queen\s*=\s*f\w*")
_FIRST_ARGUMENT = r"\((?:[^(),]|\([^()]*\))+,\s*"
_KILOMETRES_IN = {"kilometre": 1.0, "mile": 1.609344, "metre": 1e-3}
_MOST_OF_A_KIND, _HIGHEST_POWER = 4, 10


@dataclass(frozen=True)
class Hints:
    """The numbers that are mentioned most often come first. `bare_bands` are in no stated unit."""

    topics: frozenset[str]
    neighbours: list[int]
    powers: list[float]
    kilometres: list[float]
    bare_bands: list[float]


@lru_cache(maxsize=1)
def hints_in(text: str) -> Hints:
    text = folded(text)
    return Hints(
        _topics(text),
        [int(count) for count in _commonest(_neighbours(text))],
        _commonest(_powers(text)),
        _commonest(_kilometres(text)),
        _commonest(_bare_bands(text)),
    )


def _topics(text: str) -> frozenset[str]:
    text, rooks = _NOT_QUEEN.subn("", text)
    topics = {topic for topic, call in _CALLS.items() if re.search(call, text)}
    topics |= {topic for topic in meanings("weights") if re.search(pattern("weights", topic), text)}
    if rooks:
        topics.add("rook")
    return frozenset(topics)


def _neighbours(text: str) -> list[int]:
    forms = (
        rf"\bk\s*(?:{_equals()})\s*(\d{{1,3}})\b(?![.,]\d)",
        rf"\b(\d{{1,3}}|{_any_of('counts')})[\s-]*{_word('nearest')}",
        r"\bk-?nn\W{0,2}(\d{1,3})\b",
        rf"knearneigh{_FIRST_ARGUMENT}(\d{{1,3}})\b",
    )
    return [int(count if count.isdecimal() else _meaning_of(count, "counts")) for count in _found(forms, text)]


def _powers(text: str) -> list[float]:
    # Alpha is a level of significance too, which is small or a percentage.
    no_percentage = rf"(?![\d.,]+\s*(?:%|{pattern('notes', 'percent')}))"
    forms = (
        rf"(?:\bpow|δ|{_word('power')})\s*(?:{_equals()})?\s*[-−]?{no_percentage}{_NUMBER}",
        rf"\bd(?:ist\w*|_?ij)?\)?\s*(?:\^|\*\*)\s*[({{]?\s*[-−]?{_NUMBER}",
    )
    return [power for power in map(_value, _found(forms, text)) if 0.5 <= power <= _HIGHEST_POWER]


def _kilometres(text: str) -> list[float]:
    # An area or a density is no band.
    form = rf"(?<![\d.,/]){_NUMBER}[\s-]*({_any_of('lengths')})\b(?!\^|\s*(?:/|{_word('squared')}))"
    return [_value(number) * _KILOMETRES_IN[_meaning_of(unit, "lengths")] for number, unit in re.findall(form, text)]


def _bare_bands(text: str) -> list[float]:
    forms = (
        rf"dnearneigh{_FIRST_ARGUMENT}(?:d1\s*=\s*)?[\d.]+\s*,\s*(?:d2\s*=\s*)?{_NUMBER}",
        rf"\b(?:d_?max|{_word('threshold')})\s*(?::|{_equals()})\s*{_NUMBER}",
    )
    return [_value(number) for number in _found(forms, text)]


def _word(meaning: str) -> str:
    return pattern("weights_numbers", meaning)


def _equals() -> str:
    return f"=|<-|{_word('equals')}"


def _any_of(section: str) -> str:
    return "|".join(pattern(section, meaning) for meaning in meanings(section))


def _meaning_of(phrase: str, section: str) -> str:
    return next(meaning for meaning in meanings(section) if key(phrase) in keys(section, meaning))


def _found(forms: Iterable[str], text: str) -> list[str]:
    return [found for form in forms for found in re.findall(form, text)]


def _value(number: str) -> float:
    """In 50.000 and 1,500, the mark parts the thousands. 0 for what is no number."""
    if re.fullmatch(r"[1-9]\d{0,2}(?:[.,]\d00)(?:[.,]000)*", number):
        return float(re.sub(r"\D", "", number))
    return float(number.replace(",", ".")) if len(re.findall(r"\D", number)) < 2 else 0.0


def _commonest(values: Iterable[float]) -> list[float]:
    return [value for value, _ in Counter(value for value in values if value > 0).most_common(_MOST_OF_A_KIND)]
