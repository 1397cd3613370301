"""Reading an expression as a polynomial in the lag L of one variable: lag(x, 2) is L² x, and diff(x) is (1 - L) x."""

import ast
from typing import NamedTuple

from numpy.polynomial import Polynomial

from spreplicate.design.expressions import Expression, function_name, time_call

ONE, LAG = Polynomial([1.0]), Polynomial([0.0, 1.0])
DIFFERENCE = ONE - LAG


class Series(NamedTuple):
    """`variable` is written alike whether the formula has lag(log(x)) or log(lag(x))."""

    variable: str
    polynomial: Polynomial


def series_of(expression: Expression) -> Series:
    variable, polynomial = _factored(expression.tree)
    return Series(ast.unparse(variable), polynomial)


def has_time_lags(expression: Expression) -> bool:
    return any(time_call(name) for name in expression.columns)


def reach(expression: Expression) -> dict[str, int]:
    """The table's own columns that an expression rests on, and the most periods by which it reaches back in each."""
    found: dict[str, int] = {}
    for name in expression.columns:
        inner = {name: 0}
        if call := time_call(name):
            argument = Expression.parse(call.argument, is_column=False)
            inner = {column: depth + call.periods for column, depth in reach(argument).items()}
        for column, depth in inner.items():
            found[column] = max(depth, found.get(column, 0))
    return found


def quotient(polynomial: Polynomial, divisor: Polynomial) -> Polynomial | None:
    """None if the division leaves a remainder."""
    whole, rest = divmod(polynomial, divisor)
    return None if abs(rest.coef).max() > 1e-12 else whole


def _factored(node: ast.expr) -> tuple[ast.expr, Polynomial]:
    match node:
        case ast.Name(id=name) if call := time_call(name):
            variable, inner = _factored(Expression.parse(call.argument, is_column=False).tree)
            earlier = Polynomial.basis(call.periods)
            return variable, inner * (earlier if call.function == "lag" else ONE - earlier)
        case ast.Call(args=[argument]) if function_name(node) == "I":
            return _factored(argument)
        case ast.BinOp(left=left, op=ast.Add() | ast.Sub() as sign, right=right):
            (variable, first), (other, second) = _factored(left), _factored(right)
            if ast.dump(variable) == ast.dump(other):
                return variable, first + second if isinstance(sign, ast.Add) else first - second
        case (
            ast.BinOp(left=ast.Constant(value=int(factor) | float(factor)), op=ast.Mult(), right=operand)
            | ast.BinOp(left=operand, op=ast.Mult(), right=ast.Constant(value=int(factor) | float(factor)))
        ):
            variable, inner = _factored(operand)
            return variable, inner * factor
        case ast.BinOp(left=operand, op=ast.Div(), right=ast.Constant(value=int(divisor) | float(divisor))) if divisor:
            variable, inner = _factored(operand)
            return variable, inner / divisor
    periods = min(_shifts(node), default=0)
    return _moved(node, -periods), Polynomial.basis(periods)


def _shifts(node: ast.expr) -> list[int]:
    """For each column in an expression, the fewest periods by which it is lagged."""
    match node:
        case ast.Name(id=name) if call := time_call(name):
            inner = _shifts(Expression.parse(call.argument, is_column=False).tree)
            return [shift + call.periods for shift in inner] if call.function == "lag" else inner
        case ast.Name():
            return [0]
        case ast.Call(args=[argument]):
            return _shifts(argument)
    return [shift for child in ast.iter_child_nodes(node) if isinstance(child, ast.expr) for shift in _shifts(child)]


def _moved(node: ast.expr, periods: int) -> ast.expr:
    """The expression so many periods earlier, with every lag written on a column."""
    match node:
        case ast.Name(id=name) if call := time_call(name):
            inner = Expression.parse(call.argument, is_column=False).tree
            earlier = _moved(inner, periods + call.periods)
            return earlier if call.function == "lag" else ast.BinOp(_moved(inner, periods), ast.Sub(), earlier)
        case ast.Name(id=name):
            return ast.Name(f"lag({name}, {periods})" if periods else name)
        case ast.Call(args=[argument]) if function_name(node) == "I":
            return _moved(argument, periods)
        case ast.Call(args=[argument], keywords=keywords):
            return ast.Call(ast.Name(function_name(node)), [_moved(argument, periods)], keywords)
        case ast.UnaryOp(op=sign, operand=operand):
            return ast.UnaryOp(sign, _moved(operand, periods))
        case ast.BinOp(left=left, op=sign, right=right):
            return ast.BinOp(_moved(left, periods), sign, _moved(right, periods))
        case ast.Compare(left=left, ops=relations, comparators=[right]):
            return ast.Compare(_moved(left, periods), relations, [_moved(right, periods)])
    return node
