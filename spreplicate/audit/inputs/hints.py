"""What a document's text says of its weights. A hint only makes a choice likelier: the numbers decide."""

import re
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

_NUMBER = r"(\d+(?:[.,]\d+)*)"
# For each topic, the words and calls that speak of it
_TOPICS = {
    "queen": r"\bqueen\b(?!\s*=\s*F)|\breine\b|\breina\b|\bratu\b|poly2nb",
    "rook": r"\brook\b|\bbenteng\b|queen\s*=\s*F",
    "bishop": r"\bbishop\b",
    "knn": r"\bk-?nn\b|nearest.neighbo|tetangga terdekat|knearneigh|plus proches voisins|vecinos m[aá]s",
    "symmetric": r"sym\s*=\s*T|make\.sym\.nb|symmetri[sz]ed",
    "band": r"dnearneigh|distance.?band|threshold distance|distance threshold|radial|ambang|cut-?off",
    "inverse": r"inverse?.{0,3}(?:distance|jarak)|idistance|\bidw\b|kebalikan jarak|distance inverse|1\s*/\s*d",
    "power": r"power distance|distance.decay|squared? distance|distance squared|jarak pangkat|kuadrat jarak|\bpow\b",
    "planar": r"euclid|euklid|\bdist\(",
    "great_circle": r"haversine|great.circle|longlat\s*=\s*T|arc distance|spherical",
    "ellipsoidal": r"vincenty|geodesic|ellipsoid|\bspgen\b|\bgeodist\b|distGeo|longlat\s*=\s*T",
    "largest_part": r"\bcoordinates\(",
    "B": r"style\s*[=:]\s*\W?B\b|\bbinary\b|\bbiner\b|normalize\s*\(none",
    "spectral": r"spectral|\bspmatrix\b|\bspregress\b|\bspxtregress\b|largest eigenvalue",
    "minmax": r"\bmin-?max\b",
    "C": r"style\s*[=:]\s*\W?C\b",
    "S": r"style\s*[=:]\s*\W?S\b",
    "U": r"style\s*[=:]\s*\W?U\b",
}
_IN_WORDS = dict(
    zip(
        "two three four five six seven eight nine ten dua tiga empat lima enam tujuh delapan sembilan sepuluh".split(),  # noqa: SIM905
        [*range(2, 11)] * 2,
        strict=True,
    )
)
_NEIGHBOURS = (
    r"\bk\s*(?:=|<-|sebesar|of)\s*(\d{1,3})\b(?![.,]\d)",
    rf"\b(\d{{1,3}}|{'|'.join(_IN_WORDS)})[\s-]*(?:nearest|closest|nn\b|tetangga|plus proches|vecinos)",
    r"\bk-?nn\W{0,2}(\d{1,3})\b",
    r"knearneigh\((?:[^(),]|\([^()]*\))+,\s*(\d{1,3})\b",
)
_POWERS = (
    rf"(?:\bpow(?:er)?|\bpangkat|\balpha|α|δ|\bdelta)\s*(?:=|<-|of)?\s*[-−]?{_NUMBER}",
    rf"\bd(?:ist\w*|_?ij)?\)?\s*(?:\^|\*\*)\s*[({{]?\s*[-−]?{_NUMBER}",
)
_BARE_BANDS = (
    rf"dnearneigh\((?:[^(),]|\([^()]*\))+,\s*(?:d1\s*=\s*)?[\d.]+\s*,\s*(?:d2\s*=\s*)?{_NUMBER}",
    rf"\b(?:threshold|cut-?off|d_?max)\s*(?:=|<-|:|of)\s*{_NUMBER}",
)
# An area or a density is no band.
_WITH_A_UNIT = rf"(?<![\d.,/]){_NUMBER}[\s-]*(km|kilomet\w+|miles?|met(?:er|re)s?)\b(?![²^2]|\s*(?:persegi|/))"
_KILOMETRES_IN = {"k": 1.0, "mi": 1.609344, "me": 1e-3}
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
    topics = frozenset(topic for topic, pattern in _TOPICS.items() if re.search(pattern, text, re.I))
    counts = (_IN_WORDS.get(word.lower()) or int(word) for word in _found(_NEIGHBOURS, text))
    # Alpha is a level of significance too.
    powers = (_value(number) for number in _found(_POWERS, text))
    lengths = (_value(number) * _in_kilometres(unit) for number, unit in re.findall(_WITH_A_UNIT, text, re.I))
    return Hints(
        topics,
        [int(count) for count in _commonest(counts)],
        _commonest(power for power in powers if 0.5 <= power <= _HIGHEST_POWER),
        _commonest(lengths),
        _commonest(_value(number) for number in _found(_BARE_BANDS, text)),
    )


def _found(patterns: Iterable[str], text: str) -> list[str]:
    return [found for pattern in patterns for found in re.findall(pattern, text, re.I)]


def _in_kilometres(unit: str) -> float:
    return next(length for start, length in _KILOMETRES_IN.items() if unit.lower().startswith(start))


def _value(number: str) -> float:
    """In 50.000 and 1,500, the mark parts the thousands. 0 for what is no number."""
    if re.fullmatch(r"[1-9]\d{0,2}(?:[.,]\d00)(?:[.,]000)*", number):
        return float(re.sub(r"\D", "", number))
    return float(number.replace(",", ".")) if len(re.findall(r"\D", number)) < 2 else 0.0


def _commonest(values: Iterable[float]) -> list[float]:
    return [value for value, _ in Counter(value for value in values if value > 0).most_common(_MOST_OF_A_KIND)]
