"""Finding a panel's column of periods."""

import re
from typing import Any

import pandas as pd

from spreplicate.audit.inputs.id_columns import holds_lists, is_measured
from spreplicate.lexicon import folded, keys
from spreplicate.tables.ids import id_text

_WITH_A_YEAR = re.compile(r"(?:\D*|.*\D)(?:1[89]|20)\d\d(?:\D.*)?")
# Of all pairs of a unit and a period, a panel has at least this share.
_LEAST_FILLED = 0.6
_FEWEST_UNITS = 3


def time_column(table: pd.DataFrame, id: str | None) -> str | None:
    """The column that tells apart the rows of one unit, or None for a cross-section."""
    if id is not None and (id not in table or not table[id].ffill().duplicated().any()):
        return None
    names = [name for name in table.columns if isinstance(name, str) and name != id and not holds_lists(table[name])]
    counts = {name: table[name].nunique() for name in names}
    signs = {name: _signs_of_time(table[name]) for name in counts if 2 <= counts[name] <= len(table) / _FEWEST_UNITS}
    for name in sorted(signs, key=lambda name: (-signs[name], -counts[name])):
        periods = table[name].ffill()
        if not signs[name]:
            # Nothing but a complete grid shows that 1, 2, 3 are periods.
            if id is not None and periods.dtype.kind in "iu" and _filled_share(table[id], periods) == 1:
                return name
            continue
        units = [id] if id else [other for other in counts if other != name and not is_measured(table[other])]
        if any(_filled_share(table[unit], periods) >= _LEAST_FILLED for unit in units):
            return name
        if id is None and signs[name] > 1 and periods.value_counts().nunique() == 1:
            return name
    return None


def _signs_of_time(values: "pd.Series[Any]") -> int:
    """One for its name, and one for holding years or dates."""
    has_dates = values.dtype.kind == "M" or all(
        _WITH_A_YEAR.fullmatch(id_text(value)) for value in values.dropna().unique()
    )
    words = re.findall(r"[^\W_]+", folded(str(values.name)))
    is_called_time = any(word in keys("data_columns", "time") for word in words)
    return int(has_dates) + int(is_called_time)


def _filled_share(units: "pd.Series[Any]", periods: "pd.Series[Any]") -> float:
    """0 if many pairs of a unit and a period repeat. A few may, where two regions have one name."""
    cells = pd.DataFrame({"unit": units.ffill(), "period": periods}).dropna()
    distinct = len(cells.drop_duplicates())
    if cells["unit"].nunique() < _FEWEST_UNITS or distinct < 0.75 * len(cells):
        return 0.0
    return distinct / (cells["unit"].nunique() * cells["period"].nunique())
