"""Evaluating the expressions in a formula. They are interpreted, never executed, so a formula cannot run code."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.data.numbers import is_number
from spreplicate.data.tables import column, source_of
from spreplicate.errors import DataError, FormulaError, suggestion

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "I": np.positive,
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos")},
}
_CATEGORICAL = ("C", "factor")
_CENTRING = ("center", "scale")
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
    ast.Eq: np.equal,
    ast.NotEq: np.not_equal,
}


@dataclass(frozen=True)
class Expression:
    text: str
    tree: ast.expr
    columns: tuple[str, ...]
    # center() and scale() keep what they learnt from the sample, for prediction.
    moments: dict[str, tuple[float, float]] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str, *, is_column: bool) -> "Expression":
        tree = ast.Name(text) if is_column else _checked_tree(text)
        return cls(text, tree, tuple(dict.fromkeys(_column_names(tree))))

    def evaluate(self, table: pd.DataFrame) -> "FloatArray | pd.Categorical":
        node = self.tree
        if isinstance(node, ast.Call) and _function_name(node) in _CATEGORICAL:
            inner = node.args[0]
            return _categories(column(table, inner.id) if isinstance(inner, ast.Name) else self._value(inner, table))
        if isinstance(node, ast.Name):
            values = column(table, node.id)
            return _categories(values) if _is_categorical(values) else _as_numbers(values, table)
        with np.errstate(all="ignore"):  # The design reports values that are not finite, by row.
            return np.broadcast_to(self._value(node, table), len(table)).astype(float)

    def _value(self, node: ast.expr, table: pd.DataFrame) -> Any:
        match node:
            case ast.Name(id=name):
                return numeric_column(table, name)
            case ast.Constant(value=int(number) | float(number)):
                return np.float64(number)
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](self._value(operand, table))
            case ast.BinOp(left=left, op=sign, right=right):
                return _OPERATORS[type(sign)](self._value(left, table), self._value(right, table))
            case ast.Compare(left=left, ops=[relation], comparators=[right]):
                return _OPERATORS[type(relation)](self._value(left, table), self._value(right, table)).astype(float)
            case ast.Call(args=[argument]) if _function_name(node) in _CENTRING:
                values = self._value(argument, table)
                mean, deviation = self.moments.setdefault(ast.dump(node), (np.mean(values), np.std(values, ddof=1)))
                return (values - mean) / (deviation if _function_name(node) == "scale" else 1)
            case ast.Call(args=[argument]) if _function_name(node) in _FUNCTIONS:
                return _FUNCTIONS[_function_name(node)](self._value(argument, table))
        raise FormulaError(f'In "{self.text}", C() must be the outermost function.')


def numeric_column(table: pd.DataFrame, name: str) -> FloatArray:
    return _as_numbers(column(table, name), table)


def _as_numbers(values: "pd.Series[Any]", table: pd.DataFrame) -> FloatArray:
    name = values.name
    if not pd.api.types.is_numeric_dtype(values):
        stray = ((row, cell) for row, cell in enumerate(values, 1) if pd.notna(cell) and not is_number(str(cell)))
        example = next((f' (row {row} has "{cell}")' for row, cell in stray), "")
        raise DataError(
            f'{source_of(table)}: column "{name}" is not numeric{example}. '
            f"Correct it or, if it holds categories, write C({name})."
        )
    return values.to_numpy(dtype=float, na_value=np.nan)


def _is_categorical(values: "pd.Series[Any]") -> bool:
    """Text counts as categories, unless it looks like numbers spoilt by a stray cell or a unit."""
    if isinstance(values.dtype, pd.CategoricalDtype):
        return True
    if pd.api.types.is_numeric_dtype(values):
        return False
    texts = [re.sub(r"^(?:Rp\.?|[$€£])\s*|\s*%$|^\(|\)$", "", str(text)) for text in values.dropna().unique()]
    return 2 * sum(map(is_number, texts)) < len(texts)


def _categories(values: Any) -> pd.Categorical:
    return pd.Categorical(values).remove_unused_categories()


def _function_name(call: ast.Call) -> str:
    return ast.unparse(call.func).removeprefix("np.")


def _column_names(node: ast.AST) -> list[str]:
    if isinstance(node, ast.Name):
        return [node.id]
    children = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return [name for child in children for name in _column_names(child)]


@lru_cache(maxsize=512)
def _checked_tree(text: str) -> ast.expr:
    quoted: dict[str, str] = {}

    def placeholder(match: re.Match[str]) -> str:
        quoted[key := f"_quoted{len(quoted)}_"] = match[1]
        return key

    # ^ is R's power. It must be replaced before parsing, since Python's ^ binds more loosely than +.
    source = re.sub(r"`([^`]*)`", placeholder, text).replace("^", "**")

    def check(node: ast.expr) -> ast.expr:
        match node:
            case ast.Name(id=name):
                return ast.Name(quoted.get(name, name))
            case ast.Attribute() if re.fullmatch(r"[\w.]+", dotted := ast.unparse(node)):
                return ast.Name(dotted)  # R allows dots in names.
            case ast.Constant(value=int() | float()) if len(ast.unparse(node)) < 100:
                return node
            case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
                return ast.UnaryOp(op, check(operand))
            case ast.BinOp(left=left, op=sign, right=right) if type(sign) in _OPERATORS:
                return ast.BinOp(check(left), sign, check(right))
            case ast.Compare(left=left, ops=[relation], comparators=[right]) if type(relation) in _OPERATORS:
                return ast.Compare(check(left), [relation], [check(right)])
            case ast.Call(args=[argument], keywords=[]):
                allowed = (*_FUNCTIONS, *_CATEGORICAL, *_CENTRING)
                if (name := _function_name(node)) not in allowed:
                    raise FormulaError(
                        f'The function "{name}" is not allowed in a formula. {suggestion(name, allowed)}'
                    )
                return ast.Call(node.func, [check(argument)], [])
        raise FormulaError(
            f'"{text}" is not allowed in a formula, which takes columns, numbers, arithmetic, comparisons and '
            "functions of one argument. Compute anything else as a column first."
        )

    try:
        return check(ast.parse(source.strip(), mode="eval").body)
    except (SyntaxError, RecursionError):
        raise FormulaError(f'"{text}" cannot be parsed.') from None
