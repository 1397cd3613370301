"""How much the names of two regions resemble each other."""

import re
from collections import Counter, defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from rapidfuzz import fuzz, process
from rapidfuzz.distance import OSA

from spreplicate.arrays import FloatArray
from spreplicate.lexicon import key, keys
from spreplicate.tables.spellings import kind_and_words

# The scores of equal names, of a name and its abbreviation, and of a name within a longer one
SAME, ABBREVIATED, CONTAINED = 1.0, 0.85, 0.75
# A misspelling scores its share of common letters, which must reach this in the words that differ.
LEAST_RESEMBLANCE = 0.8
# A misspelling has one slip in this many letters. More make another place: Iran and Iraq, Magelang and Magetan.
_FEWEST_LETTERS = 5
# Of the names that are nearest by their letters, this many are compared word by word.
_SHORTLIST = 6
# A Roman numeral or a letter tells the parts of a place apart in any language.
_NUMERAL = re.compile("[ivx]+|[a-z]")
# A slip is seldom in the first letter, but for these, as in Jogjakarta and Yogyakarta.
_SOUNDS = str.maketrans("jkz", "ycs")
_LONGEST_ABBREVIATION = 4


@dataclass(frozen=True)
class Name:
    """`kind` is such as "town" or "regency", or empty if nothing shows it."""

    kind: str
    words: tuple[str, ...]

    @property
    def letters(self) -> str:
        return "".join(self.words)

    @property
    def is_uninhabited(self) -> bool:
        """Whether it seems to be a lake or a forest, which maps have and tables lack."""
        openings = (*self.words[:1], self.letters)
        return not self.kind and any(key(opening) in keys("places", "uninhabited") for opening in openings)


def names_of(texts: Sequence[str]) -> list[Name]:
    """Beside Kota Bogor, a bare Bogor is the regency. Beside Kabupaten Bogor, it is the town."""
    names = [Name(kind, tuple(words)) for kind, words in map(kind_and_words, texts)]
    stated = defaultdict(set)
    for name in names:
        stated[name.letters].add(name.kind)
    return [name if name.kind else replace(name, kind=_remaining_kind(stated[name.letters])) for name in names]


def _remaining_kind(stated: set[str]) -> str:
    if stated == {"", "town"}:
        return "regency"
    return "town" if stated == {"", "regency"} else ""


def lone_unmarked(names: Sequence[Name], others: Sequence[Name]) -> int | None:
    """The one bare name that is a town among the `others`, in a list that marks every other town as one.

    Such a list means the regency. That it marks towns which have no namesake shows that it marks them all.
    """
    towns, counts = {name.letters for name in others if name.kind == "town"}, Counter(name.letters for name in names)
    alone = [i for i, name in enumerate(names) if name.letters in towns and counts[name.letters] == 1]
    bare = [i for i in alone if not names[i].kind]
    return bare[0] if len(bare) == 1 and sum(names[i].kind == "town" for i in alone) >= 2 else None


def may_be_one(first: Name, second: Name) -> bool:
    """A town is never the regency or the county of its name."""
    kinds = {first.kind, second.kind} - {""}
    return len(kinds) < 2 or kinds <= {"regency", "county", "district"}


def resemblances(names: Sequence[Name], others: Sequence[Name]) -> FloatArray:
    """A score for each pair, which is 0 where they are not taken for one region."""
    scores = np.zeros((len(names), len(others)))
    if not scores.size:
        return scores
    spelt, spelt_otherwise = ([" ".join(name.words) for name in side] for side in (names, others))
    nearness = np.maximum(
        process.cdist(spelt, spelt_otherwise, scorer=fuzz.ratio),
        process.cdist(spelt, spelt_otherwise, scorer=fuzz.token_set_ratio),
    )
    by_initials = defaultdict(list)
    for j, other in enumerate(others):
        for initials in _initials_keys(other):
            by_initials[initials].append(j)
    for i, name in enumerate(names):
        nearest = np.argsort(-nearness[i], kind="stable")[:_SHORTLIST].tolist()
        for j in {*nearest, *(j for initials in _initials_keys(name) for j in by_initials[initials])}:
            scores[i, j] = resemblance(name, others[j])
    return scores


def _initials_keys(name: Name) -> set[str]:
    """An abbreviation has one of these in common with the name that it stands for."""
    initials = [word[0] for word in name.words]
    return {"".join([*initials[:count], *name.words[count:]]) for count in range(len(initials) + 1)} - {""}


def resemblance(first: Name, second: Name) -> float:
    if not first.words or not second.words or not may_be_one(first, second):
        return 0.0
    if first.letters == second.letters:
        return SAME
    # Codes and numbered wards differ by one sign.
    if re.search(r"\d", first.letters + second.letters) or first.is_uninhabited != second.is_uninhabited:
        return 0.0
    shorter, longer = sorted((_without(first.words, second.words), _without(second.words, first.words)), key=_length)
    if not shorter:
        is_qualified = any(_is_qualifier(word) for word in longer)
        # Kota Padang is not Padang Lawas.
        is_one_a_town = (first.kind == "town") != (second.kind == "town")
        return 0.0 if is_qualified or is_one_a_town else CONTAINED
    if _abbreviates(shorter, longer, has_more=len(shorter) < min(len(first.words), len(second.words))):
        return ABBREVIATED
    if _qualifiers(shorter) and _qualifiers(longer) and _qualifiers(shorter) != _qualifiers(longer):
        return 0.0
    return _as_misspelling(first, second, "".join(shorter), "".join(longer))


def _as_misspelling(first: Name, second: Name, part: str, other_part: str) -> float:
    """The parts are the words that differ, the shorter first."""
    if min(len(first.letters), len(second.letters)) < _FEWEST_LETTERS:
        return 0.0
    shorter, longer = sorted((first.letters, second.letters), key=len)
    surplus = longer.removeprefix(shorter) if longer.startswith(shorter) else longer.removesuffix(shorter)
    if len(surplus) > 1 and _is_qualifier(surplus):
        return 0.0
    if first.letters[0].translate(_SOUNDS) != second.letters[0].translate(_SOUNDS):  # Binjai is not Sinjai.
        return 0.0
    if OSA.distance(part, other_part) > max(1, len(other_part) // _FEWEST_LETTERS):
        return 0.0
    if fuzz.ratio(part, other_part) < 100 * LEAST_RESEMBLANCE:
        return 0.0
    return min(fuzz.ratio(first.letters, second.letters) / 100, 0.97)


def _abbreviates(short: Sequence[str], long: Sequence[str], *, has_more: bool) -> bool:
    """OKU for Ogan Komering Ulu. Beside words that agree, also Sel for Selatan."""
    if len(long) > 1 and "".join(short) == "".join(word[0] for word in long):
        return True
    is_cut = len(short) == len(long) and all(word.startswith(cut) for cut, word in zip(short, long, strict=True))
    are_stumps = all(1 < len(cut) <= _LONGEST_ABBREVIATION and not _is_qualifier(cut) for cut in short)
    return has_more and is_cut and are_stumps


def _without(words: Sequence[str], others: Sequence[str]) -> list[str]:
    return [word for word in words if word not in others]


def _length(words: Sequence[str]) -> int:
    return sum(map(len, words))


def _is_qualifier(word: str) -> bool:
    """Such a word makes another region of a name: Bandung Barat is not Bandung, nor Jakarta Timur Jakarta Barat."""
    return key(word) in keys("places", "qualifier") or _NUMERAL.fullmatch(word) is not None


def _qualifiers(words: Sequence[str]) -> set[str]:
    return {word for word in words if _is_qualifier(word)}
