"""The estimates of one model as a table prints them, by what its labels say or else by its shape."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

from spreplicate.audit.compute.terms import lag_base, usual_name
from spreplicate.audit.read import PrintedModel
from spreplicate.audit.read.vocabulary import STATISTICS, TERMS, TESTS
from spreplicate.audit.source.document import Number, Table
from spreplicate.audit.source.printed import Printed

# A column with more numbers than this is one of data.
MOST_ROWS = 20
_PARAMETERS = ("rho", "lambda")
# A symbol and its meaning, as in "β0 (Intercept)". One Latin letter there is a unit or a function.
_GLOSSED = re.compile(r"([^()]{2,}|[ρλ]) ?\(([^()]{2,}|[ρλ])\)")


@dataclass(frozen=True, eq=False)
class Estimates:
    # By label, without the constant and the lags of the regressors
    slopes: Mapping[str, Printed]
    numbers: Sequence[Number]
    rho: float = 0.0
    lam: float = 0.0
    has_lags: bool = False
    # The slopes over their errors, where the table gives those
    ratios: Sequence[Printed] = ()


def role_of(label: str) -> str:
    """Intercept, rho, lambda, lag or slope."""
    glossed = _GLOSSED.fullmatch(label)
    for words in (label, *(glossed.groups() if glossed else ())):
        if (usual := TERMS.get(words) or usual_name(words)) in ("Intercept", *_PARAMETERS):
            return usual
    return "lag" if lag_base(label, marked=True) is not None else "slope"


def of_model(model: PrintedModel) -> Iterator[Estimates]:
    numbers = {claim.term: claim.number for claim in model.claims if claim.quantity == "coef" and claim.number}
    for roles in _possible_roles(numbers):
        for estimates in _by_roles(numbers, roles):
            yield replace(estimates, ratios=[*_ratios(model, estimates.slopes)])


def _ratios(model: PrintedModel, slopes: Mapping[str, Printed]) -> Iterator[Printed]:
    printed = {claim.cell: claim.readings[0] for claim in model.claims}
    for label, slope in slopes.items():
        ratio, error = printed.get(("t", label)) or printed.get(("z", label)), printed.get(("se", label))
        if ratio:
            yield ratio
        elif error and error.value > 0:
            yield Printed(slope.negative, round(100 * abs(slope.value) / error.value), -2)


def _by_roles(numbers: Mapping[str, Number], roles: Mapping[str, str]) -> Iterator[Estimates]:
    """Authors swap the letters rho and lambda, so both ways are proposed."""
    slopes = {label: numbers[label].readings[0] for label, role in roles.items() if role == "slope"}
    rho, lam = (
        next((numbers[label].readings[0].value for label in roles if roles[label] == name), 0.0) for name in _PARAMETERS
    )
    if slopes and max(abs(rho), abs(lam)) < 1.5:
        shown = [numbers[label] for label in slopes]
        for first, second in dict.fromkeys([(rho, lam), (lam, rho)]):
            yield Estimates(slopes, shown, first, second, "lag" in roles.values())


def of_table(table: Table) -> Iterator[Estimates]:
    """Any column of decimals may be a model's. Where no label shows them, the constant and rho stand at an end."""
    labels: dict[int, str] = {}
    columns: dict[int, dict[str, Number]] = defaultdict(dict)
    for cell in table.cells:
        decimals = [number for number in cell.numbers if number.readings[0].power < 0 and not number.bracket]
        label = labels.get(cell.row, "")
        if not decimals:
            labels[cell.row] = f"{label} {cell.text}".strip() if not cell.text.isdecimal() else label
        elif label and not (STATISTICS.get(label) or TESTS.get(label)):
            columns[cell.column].setdefault(label, decimals[0])
    for numbers in columns.values():
        if 2 < len(numbers) <= MOST_ROWS:
            for roles in _possible_roles(numbers):
                yield from _by_roles(numbers, roles)


def signs_of_a_model(table: Table) -> int:
    """How many kinds of term its labels show that only a model has: a constant, a spatial parameter, a lag."""
    return len({role_of(cell.text) for cell in table.cells if cell.column < 2 and cell.text} - {"slope"})


def _possible_roles(numbers: Mapping[str, Number]) -> Iterator[dict[str, str]]:
    roles = {label: role_of(label) for label in numbers}
    labels = list(roles)
    parameters = [position for position, label in enumerate(labels) if roles[label] in _PARAMETERS]
    lags = [position for position, label in enumerate(labels) if roles[label] == "lag"]
    if lags and lags[0] >= len(lags):  # The lags follow all the slopes, so a row below them is neither.
        roles = {label: roles[label] for at, label in enumerate(labels) if roles[label] != "slope" or at < lags[-1]}
    elif (
        parameters and parameters[-1] > len(labels) / 2
    ):  # Measures of fit may follow, under words that we do not know.
        roles = {label: roles[label] for label in labels[: parameters[-1] + 1]}
    slopes = [label for label in roles if roles[label] == "slope"]
    yield roles
    if "Intercept" not in roles.values() and slopes:
        roles = roles | {slopes.pop(0): "Intercept"}
        yield roles
    if not parameters and len(slopes) > 1:
        yield roles | {slopes[-1]: "rho"}
