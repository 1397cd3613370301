"""What authors call things. Each language is one TOML file in this folder, and en.toml explains how to write one."""

import re
import tomllib
import unicodedata
from collections.abc import Iterator
from functools import cache, cached_property, lru_cache
from importlib.resources import files
from itertools import accumulate, product
from typing import NamedTuple

# No label that we know is longer than this, in characters and in words.
MAX_LABEL, MAX_WORDS = 120, 10
_GREEK = {"ρ": "rho", "λ": "lambda", "σ": "sigma", "θ": "theta", "φ": "phi", "χ": "chi", "β": "beta", "α": "alpha"}
_SPELT_OUT = str.maketrans({**_GREEK, "\u0304": "bar"})
_WORD = re.compile(r"(?:[^\W\d_][\u0300-\u036f]*)+|\d+")


class Mention(NamedTuple):
    meaning: str
    start: int
    end: int


@lru_cache(maxsize=16384)
def key(label: str) -> str:
    """Lower-case letters and digits only: "Adj. R²" gives "adjr2"."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKD", label).casefold().translate(_SPELT_OUT))


@lru_cache(maxsize=4096)
def _words(text: str) -> tuple[str, ...]:
    return tuple(key(word) for word in _WORD.findall(unicodedata.normalize("NFKC", text)))


@cache
def _sections() -> dict[str, dict[str, list[str]]]:
    """All languages together, English first."""
    sections: dict[str, dict[str, list[str]]] = {}
    languages = [file for file in files(__name__).iterdir() if file.name.endswith(".toml")]
    for file in sorted(languages, key=lambda file: (file.name != "en.toml", file.name)):
        for name, meanings in tomllib.loads(file.read_text(encoding="utf-8")).items():
            for meaning, listed in meanings.items():
                sections.setdefault(name, {}).setdefault(meaning, []).extend(listed)
    return sections


def phrases(section: str, meaning: str) -> list[str]:
    """Every phrase for one meaning in all languages, with its choices written out."""
    return list(dict.fromkeys(text for phrase in _sections()[section][meaning] for text in _written_out(phrase)))


def meanings(section: str) -> list[str]:
    return [meaning for meaning in _sections()[section] if meaning != "fillers"]


@cache
def keys(section: str, meaning: str) -> frozenset[str]:
    """The key of every phrase for one meaning."""
    return frozenset(map(key, phrases(section, meaning)))


def folded(text: str) -> str:
    """The text with its letters as their keys have them. Digits, signs and spaces stay."""
    if text.isascii():
        return text.lower()
    letters = {ord(sign): key(sign) for sign in set(text) if unicodedata.category(sign)[0] in "LM"}
    return text.translate(letters)


def meaning_of(section: str, label: str) -> str | None:
    """The meaning of a whole label. Where two meanings share a phrase, the first has it."""
    return _meanings_by_key(section).get(key(label))


@cache
def _meanings_by_key(section: str) -> dict[str, str]:
    return {text: meaning for meaning in reversed(meanings(section)) for text in keys(section, meaning)}


@cache
def alternatives(section: str, meaning: str) -> str:
    """A regular expression for any phrase of one meaning, in a `folded` text."""
    spelt = {r"[\W_]{0,3}".join(_words(text)) for text in phrases(section, meaning)}
    longest_first = sorted(spelt, key=lambda text: (-len(text), text))
    return f"(?:{'|'.join(longest_first)})"


def pattern(section: str, meaning: str) -> str:
    """Like `alternatives`, but for whole words only."""
    return rf"(?<![^\W\d_]){alternatives(section, meaning)}(?![^\W\d_])"


def _written_out(phrase: str) -> Iterator[str]:
    slots = []
    for slot in phrase.split():
        choices = [""] if slot.startswith("[") else []
        for choice in slot.strip("[]").split("/"):
            choices += phrases("pieces", choice[1:-1]) if choice.startswith("{") else [choice]
        slots.append(choices)
    return (" ".join(filter(None, words)) for words in product(*slots))


class Vocabulary:
    """One section of the lexicon. Where two meanings share a phrase, the first has it."""

    def __init__(self, section: str) -> None:
        self._section = section
        self.get = lru_cache(maxsize=4096)(self._look_up)

    @property
    def meanings(self) -> list[str]:
        return meanings(self._section)

    @cached_property
    def _fillers(self) -> frozenset[str]:
        has_any = "fillers" in _sections()[self._section]
        return keys(self._section, "fillers") if has_any else frozenset()

    @cached_property
    def _known(self) -> dict[str, tuple[str, set[int]]]:
        """By its key, each phrase's meaning and the places where its words part."""
        listed = [(meaning, _words(text)) for meaning in self.meanings for text in phrases(self._section, meaning)]
        known: dict[str, tuple[str, set[int]]] = {}
        for meaning, words in [*listed, *((meaning, self._without_fillers(words)) for meaning, words in listed)]:
            if words:
                known.setdefault("".join(words), (meaning, set()))[1].update(accumulate(map(len, words)))
        return known

    @cached_property
    def _beginnings(self) -> frozenset[str]:
        return frozenset(text[:end] for text, (_, ends) in self._known.items() for end in ends)

    def _without_fillers(self, words: tuple[str, ...]) -> tuple[str, ...]:
        return tuple(word for word in words if word not in self._fillers)

    def _look_up(self, label: str) -> str | None:
        """A label is looked up whole, so that "Restricted log likelihood" is never taken for the log-likelihood."""
        if len(label) > MAX_LABEL:
            return None
        found = self._known.get(key(label)) or self._known.get("".join(self._without_fillers(_words(label))))
        return found[0] if found else None

    def mentions(self, text: str) -> list[Mention]:
        """The phrases within a longer text, from left to right, and each as long as it can be."""
        words, found, at = list(_WORD.finditer(text)), [], 0
        while at < len(words):
            meaning, count = self._longest(words[at : at + MAX_WORDS])
            if meaning and not _is_everyday(text, words[at].start(), words[at + count - 1].end()):
                found.append(Mention(meaning, words[at].start(), words[at + count - 1].end()))
            at += count
        return found

    def mentioned(self, text: str) -> set[str]:
        return {mention.meaning for mention in self.mentions(text)}

    def _longest(self, words: list[re.Match[str]]) -> tuple[str | None, int]:
        longest: tuple[str | None, int] = None, 1
        joined = ""
        for count, word in enumerate(words, 1):
            if joined + key(word[0]) in self._beginnings:
                joined += key(word[0])
                longest = (self._known[joined][0], count) if joined in self._known else longest
            elif not joined or key(word[0]) not in self._fillers:
                break
        return longest


@cache
def _everyday_words() -> frozenset[str]:
    return frozenset(phrases("pieces", "everyday"))


def _is_everyday(text: str, start: int, end: int) -> bool:
    """Whether a word such as the Portuguese "sem" stands in lower case between others, and so abbreviates nothing."""
    is_between_words = text[start - 1 : start] == " " and re.match(r" [^=<>]", text[end : end + 2]) is not None
    return is_between_words and text[start:end] in _everyday_words()
