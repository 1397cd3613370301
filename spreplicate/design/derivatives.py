"""How the regressors change with a variable that enters several of them, as in x + I(x^2) or g * x."""

import ast
from collections.abc import Iterator

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.expressions import Expression
from spreplicate.design.formula import Formula
from spreplicate.tables.columns import Columns

# For each regressor that moves, by how much in each row
Changes = dict[str, FloatArray]


def shared_variables(formula: Formula) -> list[Expression]:
    """The variables that reach y through an interaction or through several terms.

    A variable is a term of its own that holds no simpler term, such as log(x) beside I(log(x)^2), or else a column.
    """
    if all(len(term) < 2 for term in formula.terms):
        columns = [name for part in formula.factors.values() for name in part.columns]
        if len(set(columns)) == len(columns):
            return []
    alone = [formula.factors[term[0]] for term in formula.terms if len(term) == 1]
    simplest = [part for part in alone if not any(other is not part and part.contains(other) for other in alone)]
    shared = [part for part in simplest if len(_terms_with(formula, part)) > 1]
    for name in dict.fromkeys(name for part in formula.factors.values() for name in part.columns):
        terms = _terms_with(formula, column := Expression(name, ast.Name(name), (name,)))
        is_covered = any(name in part.columns and _terms_with(formula, part) == terms for part in simplest)
        if not is_covered and (len(terms) > 1 or len(terms[0]) > 1):
            shared.append(column)
    return shared


def _terms_with(formula: Formula, variable: Expression) -> list[tuple[str, ...]]:
    return [term for term in formula.terms if any(formula.factors[name].contains(variable) for name in term)]


def regressor_changes(formula: Formula, sample: Columns, variables: list[Expression]) -> Iterator[tuple[str, Changes]]:
    """For each variable, the derivatives of the regressors; for a category, their steps from the base level."""
    values = {name: part.evaluate(sample) for name, part in formula.factors.items()}
    levels, rows = formula.levels or {}, len(sample)

    def step(factor: str, to: object, base: object) -> Changes:
        (after, names), (before, _) = (formula.coded({**values, factor: value}, rows) for value in (to, base))
        return {name: change for name, change in zip(names, (after - before).T, strict=True) if change.any()}

    for variable in variables:
        if variable.text in levels:
            base, *others = (pd.Categorical([level] * rows) for level in levels[variable.text])
            for other in others:
                yield f"{variable.text}[T.{other[0]}]", step(variable.text, other, base)
            continue
        total: Changes = {}
        for factor, part in formula.factors.items():
            if factor not in levels and part.contains(variable):
                # A regressor is linear in each of its factors, so this is one summand of the product rule.
                for name, change in step(factor, part.derivative(variable, sample), np.zeros(rows)).items():
                    total[name] = total.get(name, 0) + change
        if total:
            yield variable.text, total
