"""Plain questions about a label or a sentence, answered from the lexicon."""

import re
from collections.abc import Mapping
from functools import lru_cache
from itertools import pairwise

from spreplicate.lexicon import MAX_LABEL, Mention, Vocabulary
from spreplicate.lexicon import key as key

COLUMNS = Vocabulary("columns")
STATISTICS = Vocabulary("statistics")
TESTS = Vocabulary("tests")
PURPOSES = Vocabulary("purposes")
PARAMETERS = Vocabulary("parameters")
TERMS = Vocabulary("terms")
IMPACTS = Vocabulary("impacts")
ESTIMATORS = Vocabulary("estimators")
WORDS = Vocabulary("words")
SECTIONS = Vocabulary("sections")
WARNINGS = Vocabulary("warnings")
NOTES = Vocabulary("notes")

# Tests of a least-squares fit, wherever they are printed
LEAST_SQUARES_TESTS = {name for name in TESTS.meanings if re.match("(robust_)?lm_|sarma", name)} - {"lm_residual"}
# Headings that say nothing in a sentence
_ONLY_HEADINGS = ("statistic", "parameter", "remark", "moran_or_df")


class Labels:
    """A program's own labels: meanings, each with a pattern for the keys. The first that fits is taken."""

    def __init__(self, patterns: Mapping[str, str]) -> None:
        self._meanings = list(patterns)
        self._pattern = re.compile("|".join(f"(?P<m{i}>{pattern})" for i, pattern in enumerate(patterns.values())))
        self.get = lru_cache(maxsize=1024)(self._look_up)

    def _look_up(self, label: str) -> str | None:
        found = self._pattern.fullmatch(key(label)) if len(label) <= MAX_LABEL else None
        return self._meanings[int(found.lastgroup[1:])] if found and found.lastgroup else None


def column_named(text: str) -> str | None:
    """The part of a result that a whole heading names, such as coef, se, p or mean. The lexicon lists them all."""
    if re.fullmatch(r"[-\d.,\s]*", text):  # 2.5 is a number, and 2.5% a heading.
        return None
    if meaning := COLUMNS.get(text):
        return meaning
    # In "Standard error (SE)" the brackets only repeat the heading, and in "Estimate (SE)" they add a second part.
    both = re.fullmatch(r"([^()]+)\(([^()]+)\)\W*", text)
    first, second = (COLUMNS.get(both[1]), COLUMNS.get(both[2])) if both else (None, None)
    return first if first == second or (first, second) == ("coef", "beta") else None


def estimators_mentioned(text: str) -> list[tuple[str, int, int]]:
    """Each estimator in running text, with its start and end. "other" is a method that the library lacks."""
    found = [mention for mention in ESTIMATORS.mentions(text) if mention.meaning != "none"]
    # A "Bayesian SAR" is no SAR, and a "Poisson linear model" is not least squares.
    for position, (first, second) in enumerate(pairwise(list(found))):
        if "other" in (first.meaning, second.meaning) and text[first.end : second.start] in (" ", "_"):
            found[position : position + 2] = first._replace(meaning="other"), second._replace(meaning="other")
    return list(found)


@lru_cache(maxsize=4096)
def estimator_named(title: str) -> str | None:
    """The one estimator that a title, a caption or an object's name speaks of."""
    named = {meaning for meaning, _, _ in estimators_mentioned(title)}
    return named.pop() if len(named) == 1 else None


@lru_cache(maxsize=4096)
def impact_named(title: str) -> str | None:
    """The one impact that a section or a caption is about."""
    if kind := IMPACTS.get(title):
        return kind
    named, words = IMPACTS.mentioned(title), WORDS.mentioned(title)
    has_more = "and" in words or bool({"coef", "parameter"} & COLUMNS.mentioned(title)) or "spillover" in key(title)
    return named.pop() if len(named) == 1 and "effect" in words and not has_more else None


def is_bare(title: str) -> bool:
    """Whether a title says no more than the estimator: "Model SAR" does not, and "SAR (rook)" does."""
    models = [mention for mention in WORDS.mentions(title) if mention.meaning in ("model", "spatial")]
    for _, start, end in (*ESTIMATORS.mentions(title), *models):
        title = title[:start] + " " * (end - start) + title[end:]
    return not key(title)


def begins_with(meaning: str, text: str) -> bool:
    """Whether the text's first word is one of the lexicon's words for this, such as a "table" or a "note"."""
    first = re.match(r"[#*\s]*+([^\W\d_]+)", text)
    return first is not None and WORDS.get(first[1]) == meaning


def quantities_mentioned(sentence: str) -> list[tuple[str, int, int]]:
    """The meaning, start and end of each statistic, test, part, special term or impact that a sentence names."""
    vocabularies = STATISTICS, TESTS, TERMS, COLUMNS, IMPACTS
    found = [mention for vocabulary in vocabularies for mention in vocabulary.mentions(sentence)]
    kept: list[Mention] = []
    for mention in sorted(found, key=lambda mention: (mention.start, -mention.end)):
        is_within = bool(kept) and mention.start < kept[-1].end
        if not is_within and mention.meaning not in _ONLY_HEADINGS and _is_a_name(sentence, mention):
            kept.append(mention)
    return list(kept)


def _is_a_name(sentence: str, mention: Mention) -> bool:
    """A lone letter names a quantity only before its value, as in "n = 49" or "F(2, 46)". Digits alone name none."""
    text, after = sentence[mention.start : mention.end], sentence[mention.end :]
    if not re.search(r"[^\W\d]", text) or re.match(r"\d", after):
        return False
    return len(key(text)) > 1 or bool(re.match(r" ?(?:[=<>≤]|\(\d)", after))
