"""What the labels of a grid's columns mean: which model each column is of, and which part of a result it holds."""

import re
from collections import Counter
from dataclasses import dataclass, field

from spreplicate.audit.read.tables.grid import Grid
from spreplicate.audit.read.tables.head import is_numbered_model
from spreplicate.audit.read.vocabulary import COLUMNS, IMPACTS, TESTS, WARNINGS, column_named, estimator_named, key

# A column that holds a row's own number, and has no heading to say of what kind. Its title names a model or an impact.
UNNAMED = "unnamed"
UNKNOWN = "?"
# xsmle's equations, which outreg prints as columns
EQUATIONS = ("main", "wx", "spatial", "variance")
# A standard error gives the printed ratio to within this share, or else the column before it is no estimate.
RATIO_SLACK = 0.05


@dataclass
class Column:
    position: int
    part: str
    # The impact or the equation that it is of, as printed
    kind: str
    titles: tuple[str, ...]
    # The part that its heading gives to the brackets, as in "Estimate (SE)"
    brackets: str = ""


@dataclass
class Model:
    """The columns of one model."""

    titles: tuple[str, ...]
    columns: list[Column] = field(default_factory=list)
    name: str = ""

    @property
    def estimator(self) -> str | None:
        """The lowest title that names one is the narrowest: "SDM" stands under "spatial autoregressive"."""
        named = [name for title in reversed(self.titles) if (name := estimator_named(title))]
        return "other" if "other" in named else next(iter(named), None)

    @property
    def parts(self) -> set[str]:
        return {column.part for column in self.columns}

    @property
    def kinds(self) -> list[str]:
        return list(dict.fromkeys(column.kind for column in self.columns))


def models_of(grid: Grid) -> list[Model]:
    columns = _labelled(grid)
    _settle_parts(columns, grid)
    models: dict[tuple[tuple[str, ...], int], Model] = {}
    counts = Counter[tuple[tuple[str, ...], str]]()
    titles: tuple[str, ...] = ("",) * len(columns[0].titles)
    kind = ""
    for column in columns:
        # A column of errors or the like is of the model and the impact on its left, unless it names its own.
        is_estimate = column.part in ("coef", UNNAMED, "statistic")
        if column.part != UNKNOWN and (any(column.titles) or (is_estimate and not column.kind)):
            titles = column.titles
        kind = column.kind = column.kind or (
            "" if column.part == UNNAMED or _starts_anew(column, counts, kind) else kind
        )
        counts[titles, kind] += is_estimate
        models.setdefault((titles, max(counts[titles, kind], 1)), Model(titles)).columns.append(column)
    for model in models.values():
        _drop_repeated_parts(model)
    return _named(list(models.values()), grid.is_transposed)


def _starts_anew(column: Column, counts: Counter[tuple[tuple[str, ...], str]], kind: str) -> bool:
    return column.part == "coef" and counts[column.titles, kind] > 0


def _labelled(grid: Grid) -> list[Column]:
    levels = grid.head.levels
    has_kinds = [_names_kinds(level) for level in levels]
    columns = []
    for position in range(grid.width):
        column = Column(position, UNNAMED, "", ())
        for level, names_kinds in zip(levels, has_kinds, strict=True):
            label = level[position]
            part, brackets = ("", "") if grid.is_transposed and not _names_parts(level) else _parts_named(label)
            if names_kinds and _is_a_kind(label):
                column.kind, label = label, ""
            elif part and column.part == "coef" and label.startswith("("):
                column.brackets, label = part, ""
            elif part:
                is_qualified = any(WARNINGS.get(title) == "qualifier" for title in column.titles) and part == "coef"
                column.part, column.brackets, label = UNKNOWN if is_qualified else part, brackets, ""
            column.titles += (label,)
        columns.append(column)
    return columns


def _parts_named(label: str) -> tuple[str, str]:
    if part := column_named(label):
        return part, ""
    both = re.fullmatch(r"([^()]+)\(([^()]+)\)", label)
    first, second = (column_named(both[1]), column_named(both[2])) if both else (None, None)
    return (first, second) if first in ("coef", "statistic") and first and second else ("", "")


def _names_parts(level: list[str]) -> bool:
    return all(column_named(label) for label in level if label)


def _is_a_kind(label: str) -> bool:
    return bool(IMPACTS.get(label)) or key(label) in EQUATIONS or label.startswith("SR_")


def _names_kinds(level: list[str]) -> bool:
    """A column of totals alone is no impact, and nor is one called "Spatial"."""
    return any(IMPACTS.get(label) in ("direct", "indirect") or key(label) == "main" for label in level)


def _settle_parts(columns: list[Column], grid: Grid) -> None:
    """Some headings mean one thing beside a column of coefficients, and another without one."""
    parts = {column.part for column in columns}
    if "coef" not in parts and "beta" in parts:
        renamed = {"beta": "coef", "statistic": "t"}
    elif "coef" in parts:
        renamed = {"beta": "std_coef", "statistic": "t"}
    else:
        renamed = {"statistic": "coef"} if "se" in parts else {}
    for column in columns:
        column.part = renamed.get(column.part, column.part)
    for before, column in zip([None, *columns], columns, strict=False):
        if before and before.part == column.part == "interval":
            before.part, column.part = "ci_low", "ci_high"
        elif column.part == "ci_high" and "ci_low" not in parts:  # Matlab's "lower 05" and "upper 95"
            column.part = UNKNOWN
    if parts != {UNNAMED}:
        _settle_unnamed(columns, grid)


def _settle_unnamed(columns: list[Column], grid: Grid) -> None:
    """Beside known headings, an unknown one is of estimates only where something shows that."""
    has_coefficients = any(column.part == "coef" for column in columns)
    for column in (column for column in columns if column.part == UNNAMED and not column.kind):
        if any(estimator_named(title) or is_numbered_model(title) for title in column.titles) and not has_coefficients:
            continue
        if not has_coefficients and _heads_statistics(column, columns, grid):
            column.part, column.titles = "statistic", ("",) * len(column.titles)
            continue
        is_estimate = not has_coefficients and _gives_the_ratio(columns[column.position : column.position + 3], grid)
        column.part, column.titles = "coef" if is_estimate else UNKNOWN, ("",) * len(column.titles)


def _heads_statistics(column: Column, columns: list[Column], grid: Grid) -> bool:
    """Whether a heading such as "BP statistic" is the only one that can be of the tests that the rows name."""
    title = " ".join(column.titles)
    is_only = all(other.part in ("df", "p", "critical") for other in columns if other is not column)
    is_named = bool(TESTS.get(title)) or COLUMNS.mentioned(title) - {"parameter"} == {"statistic"}
    return is_only and is_named and any(TESTS.get(row.label) for row in grid.rows)


def _gives_the_ratio(columns: list[Column], grid: Grid) -> bool:
    """Whether the first of these columns, over its standard error, is the printed t or z."""
    if [column.part for column in columns[1:]] not in (["se", "t"], ["se", "z"]):
        return False
    fits = []
    for row in grid.rows:
        cells = [value.bare for column in columns if (value := row.values.get(column.position))]
        numbers = [cell.value for cell in cells if cell]
        if len(numbers) == len(columns):
            fits.append(abs(numbers[0] - numbers[1] * numbers[2]) <= RATIO_SLACK * abs(numbers[0]))
    return sum(fits) > len(fits) / 2


def _drop_repeated_parts(model: Model) -> None:
    """Of two columns under one name, either may be the usual one. After the p-values, "Sig." holds no numbers."""
    counts = Counter((column.kind, column.part) for column in model.columns)
    for column in model.columns:
        if counts[column.kind, column.part] > 1:
            column.part = UNKNOWN


def _named(models: list[Model], are_rows: bool) -> list[Model]:
    """The lowest level of words names the models. Their numbers are added where the words repeat."""
    levels = [list(level) for level in zip(*(model.titles for model in models), strict=True) if any(level)]
    with_estimators = [level for level in levels if any(map(estimator_named, level))]
    names = (with_estimators or levels or [[""] * len(models)])[-1]
    counts = Counter(names)
    is_unique = len(set(names)) == len(models) and (all(names) or len(models) == 1)
    for count, (model, name) in enumerate(zip(models, names, strict=True), 1):
        is_clear = is_unique or (are_rows and bool(name) and counts[name] == 1)
        model.name = name if is_clear else f"{name} ({count})".strip()
    return models
