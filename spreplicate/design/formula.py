"""From a formula and a table to a response and regressors. formulaic parses, and codes the categories."""

import math
import re
import warnings
from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import lru_cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.expressions import Expression
from spreplicate.design.limits import MOST_REGRESSORS, check_expansion, check_size
from spreplicate.design.polynomials import degrees_of
from spreplicate.errors import DataError, FormulaError, listing
from spreplicate.tables.columns import Columns
from spreplicate.tables.spellings import dictionary_key

MAX_FORMULA_LENGTH = 10_000
# A dot on its own, outside backticks
_DOT = re.compile(r"(`[^`]*`)|(?<![\w.)`])\.(?![\w.`(])")
Coding = dict[tuple[str, ...], tuple[str, ...]]


@dataclass(frozen=True)
class Formula:
    """A parsed formula. After `learn` it also holds the sample's levels and moments, and codes new rows alike."""

    text: str
    response: Expression
    factors: dict[str, Expression]
    terms: tuple[tuple[str, ...], ...]
    levels: dict[str, list[Any]] | None = None
    # The names of each term's regressors: several for a term with categories
    coding: Coding = field(default_factory=dict)
    sorts_as_dictionary: bool = False

    @classmethod
    def parse(cls, text: str, available: Iterable[object] = ()) -> "Formula":
        """A dot on the right stands for the `available` columns that the response does not use."""
        if not isinstance(text, str) or text.count("~") != 1 or len(text) > MAX_FORMULA_LENGTH:
            raise FormulaError(f'A formula has the form "y ~ x1 + x2", in at most {MAX_FORMULA_LENGTH:,} characters.')
        left, right = text.split("~")
        if any(not found[1] for found in _DOT.finditer(right)):
            used = cls.parse(f"{left}~ 1").columns
            names = [name for name in available if isinstance(name, str) and name not in used]
            others = " + ".join(name if name.isidentifier() else f"`{name}`" for name in names) or "1"
            others = others if right.strip() == "." else f"({others})"
            return cls.parse(left + "~" + _DOT.sub(lambda found: found[1] or others, right))
        response, terms = _parsed(text)
        factors = {name: Expression.parse(name, is_column=plain) for term in terms for name, plain in term}
        if ((response[0], response[1]),) in terms:
            raise FormulaError(f'In "{text}", the response is also a regressor. Remove it from the right-hand side.')
        plain_terms = tuple(tuple(name for name, _ in term) for term in terms)
        return cls(text, Expression.parse(response[0], is_column=response[1]), factors, plain_terms)

    @property
    def columns(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for part in (self.response, *self.factors.values()) for name in part.columns))

    def learn(self, table: Columns) -> tuple["Formula", FloatArray, tuple[str, ...]]:
        """The formula with the sample's levels, and the sample's regressors with their names."""
        values = {name: part.evaluate(table) for name, part in self.factors.items()}
        levels = {name: list(value.categories) for name, value in values.items() if isinstance(value, pd.Categorical)}
        for name, found in levels.items():
            if len(found) < 2 or len(found) == len(table):
                amount = "one value only" if len(found) < 2 else "another value in every row"
                raise DataError(f'"{name}" is taken as categories, but has {amount}. Remove it from the formula.')
        if self.sorts_as_dictionary:
            levels = {name: self._as_in_r(name, found, table) for name, found in levels.items()}
        check_size(self.terms, levels, len(table))
        learnt = replace(self, levels=levels)
        matrix, coding = learnt._by_term(values, len(table))
        return replace(learnt, coding=coding), matrix, sum(coding.values(), ())

    def _as_in_r(self, name: str, found: list[Any], table: Columns) -> list[Any]:
        """Numbers, and categories that the caller has ordered, stay as they are."""
        is_text = all(isinstance(level, str) for level in found)
        if not is_text or isinstance(table[self.factors[name].columns[0]].dtype, pd.CategoricalDtype):
            return found
        return sorted(found, key=dictionary_key)

    def notes_on_bases(self, table: Columns) -> list[str]:
        """Where R would take another level as the base."""
        return [
            f'The base of {name} is "{found[0]}". R would take "{in_r}", and so does levels="dictionary".'
            for name, found in (self.levels or {}).items()
            if (in_r := self._as_in_r(name, found, table)[0]) != found[0]
        ]

    def regressors_named(self, text: str) -> list[str]:
        """The regressors of the terms in a text such as "g", "x:g" or "g[T.b]", or none if any is unknown."""
        wanted = text.replace(" ", "")
        if exact := [name for names in self.coding.values() for name in names if name.replace(" ", "") == wanted]:
            return exact
        if plain := [names for term, names in self.coding.items() if ":".join(term).replace(" ", "") == wanted]:
            return list(plain[0])
        by_factors = {frozenset(term): names for term, names in self.coding.items()}
        try:
            return [name for term in Formula.parse(f"_ ~ 0 + {text}").terms for name in by_factors[frozenset(term)]]
        except (FormulaError, KeyError):
            return []

    def response_values(self, table: Columns) -> FloatArray:
        values = self.response.evaluate(table)
        if isinstance(values, pd.Categorical):
            raise DataError(
                f'The response "{self.response.text}" must be numeric, but has {listing(values.categories, 3)}.'
            )
        return values

    def regressors(self, table: Columns) -> tuple[FloatArray, tuple[str, ...]]:
        return self.coded({name: part.evaluate(table) for name, part in self.factors.items()}, len(table))

    def coded(self, values: dict[str, Any], rows: int) -> tuple[FloatArray, tuple[str, ...]]:
        """The regressors and their names, from the values of the factors."""
        matrix, coding = self._by_term(values, rows)
        return matrix, sum(coding.values(), ())

    def _by_term(self, values: dict[str, Any], rows: int) -> tuple[FloatArray, Coding]:
        if self.levels:
            return self._with_categories(values, self.levels)
        matrix = np.ones((rows, len(self.terms)))
        for j, term in enumerate(self.terms):
            for name in term:
                if isinstance(values[name], pd.Categorical):
                    raise DataError(f'"{name}" holds text, where the fitted data had numbers.')
                matrix[:, j] *= values[name]
        return matrix, {term: (":".join(term) or "Intercept",) for term in self.terms}

    def _with_categories(self, values: dict[str, Any], levels: dict[str, list[Any]]) -> tuple[FloatArray, Coding]:
        from formulaic import SimpleFormula
        from formulaic.parser.types import Factor, Term

        for name, known in levels.items():
            if unseen := [level for level in pd.unique(np.asarray(values[name])) if level not in known]:
                raise DataError(f'"{name}" has levels that the fit did not see: {listing(unseen)}.')
            values[name] = pd.Categorical(np.asarray(values[name]), categories=known)
        constant = [Factor("1", eval_method="literal")]
        terms = [Term([Factor(name, eval_method="lookup") for name in term] or constant) for term in self.terms]
        coded = SimpleFormula(terms).get_model_matrix(pd.DataFrame(values), na_action="ignore")
        own = dict(zip(terms, self.terms, strict=True))
        coding = {own[part.term]: tuple(part.columns) for part in coded.model_spec.structure}
        return coded.to_numpy(dtype=float), coding


@lru_cache(maxsize=256)
def _parsed(text: str) -> tuple[tuple[str, bool], tuple[tuple[tuple[str, bool], ...], ...]]:
    """The response and each term, as pairs of a factor's text and whether it is a plain column."""
    import formulaic
    from formulaic.parser import DefaultFormulaParser

    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", SyntaxWarning)
            if re.search(r"[*^:]", text) and (tree := DefaultFormulaParser().get_ast(text)):
                check_expansion(text, tree.flatten(str_args=True))
            parsed = formulaic.Formula(text.replace("as.factor(", "factor("))
        sides = [
            [[(part.expr, part.eval_method.value) for part in term.factors] for term in side]
            for side in (parsed.lhs, parsed.rhs)
        ]
    except FormulaError:
        raise
    except Exception as error:  # formulaic passes on whatever Python's parser raises.
        reason = str(error).split("\n")[0]
        raise FormulaError(
            f'The formula "{text}" cannot be parsed: {reason} Put `backticks` around a name with spaces or signs.'
        ) from None
    left, right = sides
    if len(left) != 1 or len(left[0]) != 1 or left[0][0][1] == "literal":
        raise FormulaError(f'"{text}" needs one response to the left of "~". Write arithmetic inside I().')
    if any(kind == "literal" and name != "1" for term in right for name, kind in term):
        raise FormulaError(f'In "{text}", write arithmetic inside I().')
    terms: list[tuple[tuple[str, bool], ...]] = []
    for term in right:
        plain = [(name, kind == "lookup") for name, kind in term if kind != "literal"]
        choices = [
            [(name, True)] if is_column else [(own, False) for own in degrees_of(name)] for name, is_column in plain
        ]
        if len(terms) + math.prod(map(len, choices)) > MOST_REGRESSORS:
            raise FormulaError(f'"{text[:80]}" is over the limit of {MOST_REGRESSORS:,} regressors.')
        terms += product(*choices)
    if not terms:
        raise FormulaError(f'"{text}" has no regressor. Keep at least the intercept.')
    return (left[0][0][0], left[0][0][1] == "lookup"), tuple(terms)
