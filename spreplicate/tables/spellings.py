"""Matching ids that name the same unit in different ways: "Kabupaten Cilacap" and CILACAP, or 33.07 and 3307."""

import difflib
import re
import unicodedata
from collections import Counter
from collections.abc import Callable, Sequence
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import IntArray
from spreplicate.lexicon import key, keys, meaning_of, phrases
from spreplicate.tables.ids import id_text, locate

_LEADING_CODE = re.compile(r"[\[(]?(\d[\d.]*)[\])]?[\s_:-]+(?=[^\W\d])")
# Looking for the nearest ids is quadratic.
_MOST_COMPARED = 5000


def label_texts(labels: Sequence[Any]) -> list[str]:
    """As a number, the code 33.10 has lost its zero. The other codes show how many digits it had."""
    texts = [id_text(label) for label in labels]
    if not all(isinstance(label, float) for label in labels):
        return texts
    places = max((len(text.partition(".")[2]) for text in texts), default=0)
    return [f"{label:.{places}f}" for label in labels]


def code_of(text: str) -> str:
    if leading := _LEADING_CODE.match(text):
        text = leading[1]
    return re.sub(r"\D", "", text).lstrip("0") if re.fullmatch(r"\d[\d.,\s_-]*", text) else ""


def kind_named(word: str) -> str:
    """The kind of region that a word such as Kota or County stands for, or an empty text."""
    return meaning_of("region_kinds", word) or ""


@cache
def _replacements() -> dict[str, str]:
    pairs = (phrase.split() for phrase in phrases("places", "abbreviations"))
    return {key(short): key(word) for short, word in pairs} | dict.fromkeys(keys("places", "ignored"), "")


def kind_and_words(text: str) -> tuple[str, list[str]]:
    """The kind of region that a label states, if any, and the words of its name without case or accents."""
    leading = _LEADING_CODE.match(text)
    letters = unicodedata.normalize("NFKD", re.sub("[¹²³⁴-⁹]", "", text[leading.end() if leading else 0 :]))
    unaccented = "".join(sign for sign in letters if not unicodedata.combining(sign)).casefold()
    words = [_replacements().get(key(word), word) for word in re.findall(r"[^\W_]+", unaccented)]
    end = next((end for end in (0, -1) if len(words) > 1 and kind_named(words[end])), None)
    kind = "" if end is None else kind_named(words.pop(end))
    return kind, [] if "".join(words).isdecimal() else [word for word in words if word]


def _kind_and_name(text: str) -> tuple[str, str]:
    kind, words = kind_and_words(text)
    return kind, "".join(words)


def _letters(text: str) -> str:
    """Kota Baru and Kotabaru."""
    return "".join(re.findall(r"[^\W_]+", text.casefold())) if re.search(r"[^\W\d_]", text) else ""


def _usual_name(text: str) -> str:
    """BPS writes a regency without its prefix, and a town with it."""
    kind, name = _kind_and_name(text)
    return name and ("" if kind == "regency" else kind) + name


def _bare_name(text: str) -> str:
    return _kind_and_name(text)[1]


def match_spellings(labels: "pd.Index[Any]", ids: "pd.Index[Any]", positions: IntArray) -> IntArray:
    """Fill in the positions that are -1, wherever a relaxed spelling belongs to one label and one id alone."""
    positions, own, others = positions.copy(), label_texts(labels.tolist()), label_texts(ids.tolist())
    relaxed: Callable[[str], str]
    for relaxed in (code_of, _letters, _usual_name, _bare_name):
        if (positions >= 0).all():
            break
        own_keys, other_keys = list(map(relaxed, own)), list(map(relaxed, others))
        counts, other_counts, taken = Counter(own_keys), Counter(other_keys), set(positions.tolist())
        free = {text: j for j, text in enumerate(other_keys) if text and other_counts[text] == 1 and j not in taken}
        for i in np.flatnonzero(positions < 0):
            if counts[own_keys[i]] == 1 and (j := free.get(own_keys[i])) is not None:
                kinds = {_kind_and_name(text)[0] for text in (own[i], others[j])} - {""}
                positions[i] = j if len(kinds) < 2 else -1
    return positions


def positions_however_spelt(labels: "pd.Index[Any]", ids: "pd.Index[Any]") -> IntArray:
    """Each label's position among the ids, or -1."""
    return match_spellings(labels, ids, locate(labels, ids)[0])


def dictionary_key(text: str) -> tuple[list[tuple[int, str]], str, str]:
    """Sorts as R does in an English locale: signs, digits and letters; then accents; and then small letters first."""
    spread = unicodedata.normalize("NFKD", text)
    bare = [sign for sign in spread.casefold() if not unicodedata.combining(sign)]
    ranks = [(2 if sign.isalpha() else 1 if sign.isdigit() else 0, sign) for sign in bare]
    return ranks, spread.casefold(), spread.swapcase()


def nearest_ids(label: object, ids: Sequence[Any]) -> list[str]:
    """The ids that have the label's name or, failing those, one like it."""
    text = id_text(label)
    texts = [id_text(unit) for unit in ids[:_MOST_COMPARED]]
    name, names = _bare_name(text) or text, [_bare_name(other) or other for other in texts]
    near = {name} if name in names else set(difflib.get_close_matches(name, names, 2, 0.7))
    return [other for other, own in zip(texts, names, strict=True) if own in near][:3]
