"""Every quantity that a claim may name, and how to read it off an outcome."""

from collections.abc import Callable
from functools import partial

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities import (
    auxiliary,
    coefficients,
    columns,
    exploratory,
    impacts,
    measures,
    resampled,
    tests,
)
from spreplicate.errors import OptionError, suggestion

QUANTITIES: dict[str, Callable[[Outcome, str], float]] = {
    name: read
    for module in (columns, coefficients, measures, impacts, resampled, tests, auxiliary, exploratory)
    for name, read in module.READERS.items()
}


def is_pvalue(quantity: str) -> bool:
    return quantity.rpartition("_")[2] in ("p", "stars")


def _stars(pvalue: str, outcome: Outcome, term: str) -> float:
    return outcome.own(pvalue, term)


# Significance marks are a claim about a p-value.
QUANTITIES |= {f"{name[:-1]}stars": partial(_stars, name) for name in QUANTITIES if is_pvalue(name)}


def reader(quantity: str) -> Callable[[Outcome, str], float]:
    if quantity not in QUANTITIES:
        raise OptionError(f'We do not compute a quantity "{quantity}". {suggestion(quantity, QUANTITIES)}')
    return QUANTITIES[quantity]
