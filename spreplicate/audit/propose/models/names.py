"""The column that a printed label names: by its spelling, its initials, or what the document says it stands for."""

import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache

import pandas as pd

from spreplicate.audit.compute.terms import plain
from spreplicate.design.formula import Formula
from spreplicate.errors import SpreplicateError
from spreplicate.lexicon import key, keys, phrases

_CODE = r"[XYZxyz] ?\d{1,2}|[Yy]"
# "Rata-rata lama sekolah (X1)"
_CODE_LAST = re.compile(rf"((?:[\w-]+ ){{1,6}}(?:\(\w{{2,8}}\) )?)\( ?({_CODE}) ?\)")
_LOGGED = re.compile(r"(?:ln|log)[\W_]*(.+?)\)?", re.I)
MAX_LINE = 400


@cache
def _code_first() -> re.Pattern[str]:
    """A definition such as "X1 = Rata-rata lama sekolah", also as a table's row or as a sentence."""
    verbs = "|".join(map(re.escape, phrases("definitions", "is")))
    return re.compile(rf"\W*({_CODE})(?: *[=:] *| {{3,}}|\t+| (?:{verbs}) )([^\W\d](?:\S| (?! )){{1,80}})")


def as_term(column: str) -> str:
    return column if column.isidentifier() else f"`{column}`"


def initials(phrase: str) -> set[str]:
    """ "Rata-rata lama sekolah" is RLS or RRLS."""
    found = set()
    for pattern in (r"[\w-]+", r"\w+"):
        words = re.findall(pattern, phrase.casefold())
        found.add("".join(word[0] for word in words))
        found.add("".join(word[0] for word in words if key(word) not in keys("definitions", "small_words")))
    return {own for own in found if len(own) > 1}


def written_terms(text: str) -> dict[str, str]:
    """Each regressor as the formula writes it, with backticks. It is empty unless they are plain, with a constant."""
    formula = Formula.parse(text)
    if () not in formula.terms or any(len(term) > 1 for term in formula.terms):
        return {}
    return {name: f"`{name}`" if f"`{name}`" in text else name for term in formula.terms for name in term}


def dummies_of(table: pd.DataFrame, columns: Sequence[str]) -> dict[str, str]:
    """R labels a column of 0 and 1 so, if it was a factor."""
    return {f"{name}1": as_term(name) for name in columns if set(table[name].unique()) == {0, 1}}


class Names:
    def __init__(self, columns: Sequence[str], lines: Sequence[str], dummies: Mapping[str, str] | None = None) -> None:
        """`dummies` gives the column of each label that R makes for a factor of two levels, such as CHAS1."""
        self.columns, self.dummies = columns, dummies or {}
        self.meanings: dict[str, list[str]] = defaultdict(list)
        for line in (unicodedata.normalize("NFKC", own) for own in lines if len(own) <= MAX_LINE):
            if found := _code_first().match(line):
                self.meanings[plain(found[1])].append(found[2])
            for found in _CODE_LAST.finditer(line) if "(" in line else ():
                # Where the name begins within its sentence is not known.
                words = found[1].split()
                self.meanings[plain(found[2])] += [" ".join(words[start:]) for start in range(len(words))]

    def exactly(self, label: str) -> str | None:
        """The term of a formula that the label spells."""
        if own := self._only({plain(label)}):
            return as_term(own)
        logged = _LOGGED.fullmatch(label)
        own = self._only({plain(logged[1])}) if logged else None
        if own:
            return f"log({as_term(own)})"
        return self.dummies.get(label) or self._as_expression(label)

    def _as_expression(self, label: str) -> str | None:
        """R and Python print a term such as I(NOX^2) or INC:HOVAL as it was typed."""
        try:
            formula = Formula.parse(f"_ ~ {label}") if re.search(r"\w[(:]", label) else None
        except SpreplicateError:
            return None
        used = {name for factor in formula.factors.values() for name in factor.columns} if formula else set()
        is_one_term = formula is not None and sum(map(bool, formula.terms)) == 1
        return label if is_one_term and used and used <= set(self.columns) else None

    def loosely(self, label: str) -> str | None:
        own = self._only(set(self.other_names(label)))
        return self.exactly(label) or (own and as_term(own))

    def _only(self, spellings: set[str]) -> str | None:
        found = [column for column in self.columns if plain(column) in spellings]
        return found[0] if len(found) == 1 else None

    def other_names(self, label: str) -> Iterator[str]:
        code = re.sub(r"^(?:β|b|beta)(?=[1-9]\d?$)", "x", plain(label))
        yield code
        for phrase in (label, *self.meanings.get(code, ())):
            outside = re.sub(r"\(.*", "", phrase)
            yield from (plain(outside), *map(plain, re.findall(r"\(([^()]+)\)", phrase)), *initials(outside))
        yield from (own for own, meant in self.meanings.items() if plain(label) in map(plain, meant))
