"""Evaluating the expressions in a formula. They are interpreted, never executed, so a formula cannot run code."""

import ast
import re
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from numpy.polynomial import Polynomial

from spreplicate.arrays import FloatArray
from spreplicate.design.polynomials import orthogonal, parts_of_degree
from spreplicate.errors import FormulaError, suggestion
from spreplicate.tables.columns import Columns

_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "I": np.positive,
    **{name: getattr(np, name) for name in ("log", "log2", "log10", "log1p", "exp", "sqrt", "abs", "sin", "cos")},
}
_DERIVATIVES: dict[str, Callable[..., Any]] = {
    "I": np.ones_like,
    "log": lambda x: 1 / x,
    "log2": lambda x: 1 / (x * np.log(2)),
    "log10": lambda x: 1 / (x * np.log(10)),
    "log1p": lambda x: 1 / (1 + x),
    "exp": np.exp,
    "sqrt": lambda x: 1 / (2 * np.sqrt(x)),
    "abs": np.sign,
    "sin": np.cos,
    "cos": lambda x: -np.sin(x),
}
# The derivatives of an operation in its left and its right operand
_PARTIALS: dict[type, Callable[[Any, Any], tuple[Any, Any]]] = {
    ast.Add: lambda a, b: (1, 1),
    ast.Sub: lambda a, b: (1, -1),
    ast.Mult: lambda a, b: (b, a),
    ast.Div: lambda a, b: (1 / b, -a / b**2),
    ast.Pow: lambda a, b: (b * a ** (b - 1), a**b * np.log(a)),
}
_CATEGORICAL = ("C", "factor")
# What each function divides the centred values by. R's scale has n - 1 in the variance, and SciPy's zscore has n.
_CENTRING: dict[str, Callable[[Any], Any]] = {
    "center": lambda x: 1.0,
    "scale": partial(np.std, ddof=1),
    "zscore": np.std,
}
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


_TIME_CALL = re.compile(r"(lag|diff)\((.+), (\d+)\)", re.S)


class TimeCall(NamedTuple):
    function: str
    argument: str
    periods: int


def time_call(name: str) -> TimeCall | None:
    """What a column's name stands for, if it is one that the parser gave to lag() or diff()."""
    if not (found := _TIME_CALL.fullmatch(name)):
        return None
    try:
        _checked_tree(found[2])
    except FormulaError:  # A table's own column may be called "lag(unit price, 1)".
        return None
    return TimeCall(found[1], found[2], int(found[3]))


@dataclass(frozen=True)
class Expression:
    text: str
    tree: ast.expr
    columns: tuple[str, ...]
    # center(), scale(), zscore() and poly() keep what they learnt from the sample, for prediction.
    moments: dict[str, tuple[float, float]] = field(default_factory=dict)
    polynomials: dict[str, Polynomial] = field(default_factory=dict)

    @classmethod
    def parse(cls, text: str, *, is_column: bool) -> "Expression":
        tree = ast.Name(text) if is_column else _checked_tree(text)
        return cls(text, tree, tuple(dict.fromkeys(_column_names(tree))))

    def evaluate(self, table: Columns) -> "FloatArray | pd.Categorical":
        node = self.tree
        if isinstance(node, ast.Call) and function_name(node) in _CATEGORICAL:
            inner = node.args[0]
            return _categories(table[inner.id] if isinstance(inner, ast.Name) else self._value(inner, table))
        if isinstance(node, ast.Name):
            return _categories(table[node.id]) if table.is_categorical(node.id) else table.numbers(node.id)
        with np.errstate(all="ignore"):  # The design reports values that are not finite, by row.
            return np.broadcast_to(self._value(node, table), len(table)).astype(float)

    def contains(self, other: "Expression") -> bool:
        wanted = ast.dump(_unwrapped(other.tree))
        return any(ast.dump(node) == wanted for node in _subexpressions(self.tree))

    def derivative(self, variable: "Expression", table: Columns) -> FloatArray:
        """In each row, with respect to a column or any other part of this expression."""
        with np.errstate(all="ignore"):
            slope = self._slope(self.tree, ast.dump(_unwrapped(variable.tree)), table)
        return np.broadcast_to(slope, len(table)).astype(float)

    def _value(self, node: ast.expr, table: Columns) -> Any:
        match node:
            case ast.Name(id=name):
                return table.numbers(name)
            case ast.Constant(value=int(number) | float(number)):
                return np.float64(number)
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](self._value(operand, table))
            case ast.BinOp(left=left, op=sign, right=right):
                return _OPERATORS[type(sign)](self._value(left, table), self._value(right, table))
            case ast.Compare(left=left, ops=[relation], comparators=[right]):
                return _OPERATORS[type(relation)](self._value(left, table), self._value(right, table)).astype(float)
            case ast.Call(args=[argument], keywords=[ast.keyword(value=ast.Constant(value=int(degree)))]):
                values = np.broadcast_to(self._value(argument, table), len(table))
                if self.text not in self.polynomials:
                    self.polynomials[self.text] = orthogonal(values, degree, self.text)
                return self.polynomials[self.text](values)
            case ast.Call(args=[argument]) if function_name(node) in _CENTRING:
                values = self._value(argument, table)
                learnt = np.mean(values), _CENTRING[function_name(node)](values)
                mean, divisor = self.moments.setdefault(ast.dump(node), learnt)
                return (values - mean) / divisor
            case ast.Call(args=[argument]) if function_name(node) in _FUNCTIONS:
                return _FUNCTIONS[function_name(node)](self._value(argument, table))
        raise FormulaError(f'In "{self.text}", C() must be the outermost function.')

    def _slope(self, node: ast.expr, variable: str, table: Columns) -> Any:
        """The chain rule. A comparison is flat but for its jump, which has impacts of its own."""
        if ast.dump(node) == variable:
            return 1.0
        match node:
            case ast.UnaryOp(op=op, operand=operand):
                return _OPERATORS[type(op)](self._slope(operand, variable, table))
            case ast.BinOp(left=left, op=sign, right=right):
                partials = _PARTIALS[type(sign)](self._value(left, table), self._value(right, table))
                slopes = (self._slope(side, variable, table) for side in (left, right))
                # A side that does not move adds nothing, even where its partial derivative is undefined.
                return sum(np.where(slope, slope * rate, 0) for slope, rate in zip(slopes, partials, strict=True))
            case ast.Call(args=[argument], keywords=[_]):
                outer = self.polynomials[self.text].deriv()(self._value(argument, table))
                return outer * self._slope(argument, variable, table)
            case ast.Call(args=[argument]) if function_name(node) in _CENTRING:
                return self._slope(argument, variable, table) / self.moments[ast.dump(node)][1]
            case ast.Call(args=[argument]) if function_name(node) in _DERIVATIVES:
                inner = self._slope(argument, variable, table)
                return np.where(inner, inner * _DERIVATIVES[function_name(node)](self._value(argument, table)), 0)
        return 0.0


def _unwrapped(node: ast.expr) -> ast.expr:
    return _unwrapped(node.args[0]) if isinstance(node, ast.Call) and function_name(node) == "I" else node


def _subexpressions(node: ast.AST) -> list[ast.AST]:
    """The node and all below it, but for the names of functions."""
    children = node.args if isinstance(node, ast.Call) else ast.iter_child_nodes(node)
    return [node, *(part for child in children for part in _subexpressions(child))]


def _categories(values: Any) -> pd.Categorical:
    return pd.Categorical(values).remove_unused_categories()


def function_name(call: ast.Call) -> str:
    return call.func.id if isinstance(call.func, ast.Name) else ast.unparse(call.func).removeprefix("np.")


def _column_names(node: ast.AST) -> list[str]:
    return [part.id for part in _subexpressions(node) if isinstance(part, ast.Name)]


@lru_cache(maxsize=512)
def _checked_tree(text: str) -> ast.expr:
    if parts := parts_of_degree(text):
        variable, degree = _checked_tree(parts[0]), ast.Constant(parts[1])
        if parts[2]:
            return ast.BinOp(variable, ast.Pow(), degree)
        return ast.Call(ast.Name("poly"), [variable], [ast.keyword("degree", degree)])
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
            case ast.Call(args=[argument, *rest], keywords=named) if function_name(node) in ("lag", "diff"):
                return in_time(function_name(node), argument, [*rest, *(own.value for own in named)])
            case ast.Call(args=[argument], keywords=[]):
                allowed = (*_FUNCTIONS, *_CATEGORICAL, *_CENTRING, "lag", "diff")
                if (name := function_name(node)) not in allowed:
                    raise FormulaError(
                        f'The function "{name}" is not allowed in a formula. {suggestion(name, allowed)}'
                    )
                return ast.Call(node.func, [check(argument)], [])
        raise FormulaError(
            f'"{text}" is not allowed in a formula, which takes columns, numbers, arithmetic, comparisons and '
            "functions of one argument, and poly(). Compute anything else as a column first."
        )

    def in_time(function: str, argument: ast.expr, rest: list[ast.expr]) -> ast.expr:
        check(argument)
        periods = getattr(rest[0], "value", None) if len(rest) == 1 else 1
        if len(rest) > 1 or not isinstance(periods, int) or periods < 1:
            raise FormulaError(f'In "{text}", {function}() takes a variable and a positive whole number of periods.')
        inner = re.sub(r"_quoted\d+_", lambda found: f"`{quoted.get(found[0], found[0])}`", ast.unparse(argument))
        return ast.Name(f"{function}({inner}, {periods:d})")

    try:
        return check(ast.parse(source.strip(), mode="eval").body)
    except (SyntaxError, RecursionError):
        raise FormulaError(f'"{text}" cannot be parsed.') from None
