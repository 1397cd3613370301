"""A formula's variables as columns in R.

Each becomes a column or a factor with a plain name, made from the parsed formula. So no text of a formula is run, and
R's estimates come back under names that we know.
"""

import ast
import re
from collections.abc import Sequence
from typing import Any

from spreplicate.design.expressions import Expression, function_name, time_call
from spreplicate.design.formula import Formula
from spreplicate.rcode.fits import INDEX, NoCall
from spreplicate.rcode.text import call, is_plain_name, literal

_SIGNS = {
    ast.Add: "+", ast.Sub: "-", ast.Mult: "*", ast.Div: "/", ast.Pow: "^", ast.USub: "-", ast.UAdd: "+",
    ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!=",
}  # fmt: skip
_FORMS = {
    **dict.fromkeys(("I", "C", "factor"), "{}"),
    "center": "c(scale({}, scale = FALSE))",
    "scale": "c(scale({}))",
    "zscore": "zscore({})",
}
# R's packages give these names to parameters and to lagged terms.
_TAKEN = re.compile(r"rho|lambda|alpha|tau|eta|phi|psi|Wy|Rho|Rho_Wy|lag[._].*")
# In the name of a regressor, these stand before a level and between factors. No variable's name has either.
BEFORE_LEVEL, BETWEEN_FACTORS = "__", ".."
_LIKE_A_REGRESSOR = re.compile(r"__|\.\.|[._]$")


def _plain(text: str) -> str:
    return re.sub(r"[^A-Za-z0-9]+", "_", text)[:50].strip("_")


def level_labels(levels: Sequence[Any]) -> list[str]:
    """What R appends to a factor's name for each level: its letters and digits or, if those do not tell, its number."""
    stems = [_plain(str(level)) for level in levels]
    if not all(stems) or len(set(stems)) < len(stems):
        stems = [str(number) for number in range(1, len(levels) + 1)]
    return [BEFORE_LEVEL + stem for stem in stems]


def column_of(frame: str, name: str) -> str:
    return f"{frame}${name}" if is_plain_name(name) else f"{frame}[[{literal(name)}]]"


class Variables:
    """The columns of `data`, which are made from those of `rows`."""

    def __init__(self) -> None:
        # The table's columns that are read, and whether each is taken as text
        self.sources: dict[str, bool] = {}
        # The variable's name for each piece of R code
        self._names: dict[str, str] = {}

    def source(self, name: str, frame: str = "rows", *, as_text: bool = False) -> str:
        self.sources[name] = self.sources.get(name, as_text) and as_text
        return column_of(frame, name)

    def named(self, label: str, code: str, *, is_own: bool = False) -> str:
        """`is_own` says that the label is one of ours, such as lag.x, and not a user's."""
        if code not in self._names:
            stem = label if is_plain_name(label) and not _LIKE_A_REGRESSOR.search(label) else _plain(label)
            if not is_plain_name(stem) or (_TAKEN.fullmatch(stem) and not is_own):
                stem = f"x_{stem}".rstrip("_")
            taken = set(self._names.values())
            choices = (stem, *(f"{stem}_{count}" for count in range(2, len(taken) + 3)))
            self._names[code] = next(name for name in choices if name not in taken)
        return self._names[code]

    def of_expression(self, expression: Expression) -> str:
        return self.named(expression.text, self._code(expression.tree))

    def in_whole_table(self, expression: Expression) -> str:
        """Code for its values in every row that was read, and not only in those that a model uses."""
        if isinstance(expression.tree, ast.Name):
            return self.source(expression.text, "table")
        return f"with(list(rows = table), {self._code(expression.tree)})"

    def of_factor(self, formula: Formula, name: str) -> str:
        """A variable of the formula: a number, or an R factor with the levels in the model's order."""
        expression, levels = formula.factors[name], (formula.levels or {}).get(name)
        if levels is None:
            return self.of_expression(expression)
        inner = expression.tree.args[0] if isinstance(expression.tree, ast.Call) else expression.tree
        known: list[float] | list[str]
        if all(isinstance(level, int | float) or hasattr(level, "dtype") for level in levels):
            values, known = f"as.numeric({self._code(inner)})", [float(level) for level in levels]
        else:
            assert isinstance(inner, ast.Name)
            values, known = self.source(inner.id, as_text=True), [str(level) for level in levels]
        return self.named(name, call("factor", values, levels=known, labels=level_labels(levels)))

    def lag_of(self, name: str | None) -> str:
        """The spatial lag of a variable or, for None, of the constant."""
        code = f"spatial_lag({'rep(1, nrow(data))' if name is None else f'data${name}'})"
        return self.named(f"lag.{name or 'constant'}", code, is_own=True)

    def lines(self, lost_periods: int = 0) -> list[str]:
        """Lags in time take `lost_periods`, which go before any spatial lag is made."""
        plain = [name for code, name in self._names.items() if code == f"rows${name}"]
        made = [f"data${name} <- {code}" for code, name in self._names.items() if name not in plain]
        lagged = [line for line in made if " <- spatial_lag(" in line]
        shortened = [f"data <- data[data$.time > {lost_periods}, ]"] * bool(lost_periods)
        first = [f"data <- rows[{literal([*INDEX, *plain])}]", *(line for line in made if line not in lagged)]
        return [*first, *shortened, *lagged]

    def _code(self, node: ast.expr, *, nested: bool = False) -> str:
        """`nested` asks for brackets around an operation."""
        match node:
            case ast.Name(id=name) if lag := time_call(name):
                now = self._code(Expression.parse(lag.argument, is_column=False).tree, nested=True)
                earlier = f"earlier({now}, {lag.periods})"
                return earlier if lag.function == "lag" else f"({now} - {earlier})"
            case ast.Name(id=name):
                return self.source(name)
            case ast.Constant(value=int(number) | float(number)):
                return literal(float(number))
            case ast.Compare(left=left, ops=[relation], comparators=[right]):
                return f"as.numeric({self._joined(left, relation, right)})"
            case ast.Call(args=[argument], keywords=[ast.keyword(value=ast.Constant(value=int(degree)))]):
                return f"poly({self._code(argument)}, {degree})[, {degree}]"
            case ast.Call(args=[argument]):
                # The parser admits only functions that R has under the same name, and those of _FORMS.
                form = _FORMS.get(function_name(node), function_name(node) + "({})")
                return form.format(self._code(argument, nested=nested and form == "{}"))
            case ast.UnaryOp(op=sign, operand=operand):
                code = _SIGNS[type(sign)] + self._code(operand, nested=True)
            case ast.BinOp(left=left, op=operator, right=right):
                code = self._joined(left, operator, right)
            case _:
                raise NoCall("The formula cannot be written in R.")
        return f"({code})" if nested else code

    def _joined(self, left: ast.expr, sign: ast.AST, right: ast.expr) -> str:
        return f"{self._code(left, nested=True)} {_SIGNS[type(sign)]} {self._code(right, nested=True)}"
