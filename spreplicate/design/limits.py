"""How large a formula may grow. Both limits are checked before the work."""

import math
from collections.abc import Iterable, Mapping
from typing import Any

import pandas as pd

from spreplicate.errors import DataError, FormulaError

# The products that expanding a formula may take: (ten terms)**4 takes 10,000.
MOST_PRODUCTS = 20_000
MOST_REGRESSORS, MOST_CELLS = 10_000, 200_000_000
# Numbers with fractions that take more values than this are measurements, not codes.
MOST_FRACTIONAL_LEVELS = 1000


def check_expansion(text: str, tree: Any) -> None:
    """`tree` is formulaic's syntax tree, as nested lists that start with their operator."""

    def most_terms(node: Any) -> float:
        if not isinstance(node, list):
            return 1
        operator, *operands = node
        sizes = [most_terms(operand) for operand in operands]
        if operator in ("**", "^"):
            power = float(operands[1]) if str(operands[1]).isdecimal() else 1
            size = math.inf if power > math.log2(MOST_PRODUCTS) else sizes[0] ** power
        elif operator == ":":
            size = math.prod(sizes)
        else:
            size = sum(sizes) + math.prod(sizes) * (operator == "*")
        if size > MOST_PRODUCTS:
            raise FormulaError(
                f'Expanding "{text[:80]}" is over the limit of {MOST_PRODUCTS:,} products of terms. Lower its power.'
            )
        return size

    most_terms(tree)


def check_size(terms: Iterable[tuple[str, ...]], levels: Mapping[str, list[Any]], rows: int) -> None:
    for name, found in levels.items():
        if len(found) > MOST_FRACTIONAL_LEVELS and (values := pd.Index(found)).dtype.kind == "f" and any(values % 1):
            raise DataError(
                f'"{name}" would make a dummy for each of {len(found):,} measurements, over the limit of '
                f"{MOST_FRACTIONAL_LEVELS:,}. Use the column as a number, or group its values first."
            )
    columns = sum(math.prod(len(levels[name]) for name in term if name in levels) for term in terms)
    if columns > MOST_REGRESSORS or columns * rows > MOST_CELLS:
        raise DataError(
            f"The formula gives about {columns:,} regressors for {rows:,} rows. The limits are {MOST_REGRESSORS:,} "
            f"regressors and {MOST_CELLS:,} cells. For a dummy of each unit, use effects=."
        )
