"""A design's columns as R variables.

Each regressor becomes a column with a plain name, made from the parsed formula. So no text of a formula is run, and
R's estimates come back under names that we know.
"""

import ast
import re
from itertools import product
from typing import Any

from spreplicate.design.core import Design
from spreplicate.design.expressions import Expression, function_name, time_call
from spreplicate.design.formula import Formula
from spreplicate.rcode.fits import INDEX, NoCall
from spreplicate.rcode.text import is_plain_name, literal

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
            stem = label if is_plain_name(label) else re.sub(r"[^A-Za-z0-9]+", "_", label).strip("_")[:50]
            if not is_plain_name(stem) or (_TAKEN.fullmatch(stem) and not is_own):
                stem = f"x_{stem}"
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

    def of_regressors(self, design: Design) -> dict[str, str]:
        """R's name for each regressor that is neither the intercept nor a spatial lag."""
        names = {}
        for term, own in design.formula.coding.items():
            codes = dict(self._codings(design.formula, term)) if term else {}
            for name in (name for name in own if term):
                if name not in codes:
                    raise NoCall(f'The regressor "{name}" cannot be written in R.')
                names[name] = self.named(name.replace("[T.", "["), codes[name])
        return names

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

    def _codings(self, formula: Formula, term: tuple[str, ...]) -> list[tuple[str, str]]:
        """Every name that a regressor of this term can have, with its code."""
        choices = []
        for factor in term:
            levels, tree = (formula.levels or {}).get(factor), formula.factors[factor].tree
            if levels is None:
                choices.append([(factor, self._code(tree, nested=len(term) > 1))])
            else:
                dummies = {level: self._dummy(tree, level) for level in levels}
                choices.append(
                    [(f"{factor}[{mark}{level}]", dummies[level]) for mark in ("T.", "") for level in levels]
                )
                if len(term) > 1:  # formulaic may span a term by leaving one of its factors out.
                    choices[-1].append(("", ""))
        pairs = (zip(*filter(all, parts), strict=True) for parts in product(*choices) if any(map(all, parts)))
        return [(":".join(names), " * ".join(codes)) for names, codes in pairs]

    def _dummy(self, tree: ast.expr, level: Any) -> str:
        inner = tree.args[0] if isinstance(tree, ast.Call) else tree
        if isinstance(level, int | float) or getattr(level, "dtype", None) is not None:
            return f"as.numeric({self._code(inner, nested=True)} == {literal(float(level))})"
        assert isinstance(inner, ast.Name)
        return f"as.numeric({self.source(inner.id, as_text=True)} == {literal(str(level))})"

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
