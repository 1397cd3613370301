"""Proposing the columns whose slopes come nearest to those that a table prints.

Once rho and lambda are taken from the print, the slopes are those of least squares on filtered data. Under weights that
are not quite the author's they still come near. So this finds the formula of a report that prints no least squares.
"""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.optimize import linear_sum_assignment

from spreplicate.arrays import FloatArray, IntArray
from spreplicate.audit.propose.models.enumeration import Sweep
from spreplicate.audit.propose.models.estimates import Estimates
from spreplicate.audit.propose.policy import UNITS_COST
from spreplicate.audit.source.printed import Printed

# The errors of a spatial model are only roughly those of least squares on filtered data.
MOST_RATIO_DIGITS = 1.5


@dataclass(frozen=True)
class Nearest:
    formula: str
    effects: str
    # In how many digits its slopes give the print
    digits: float


def nearest_formulas(sweep: Sweep, estimates: Estimates) -> Iterator[Nearest]:
    """The best of each batch."""
    for subsets in sweep.batches():
        digits = _digits_by_subset(sweep, subsets, estimates)
        row, response = np.unravel_index(np.argmax(digits), digits.shape)
        yield Nearest(sweep.formula(subsets[row], int(response)), sweep.effects, float(digits[row, response]))


def _digits_by_subset(sweep: Sweep, subsets: IntArray, estimates: Estimates) -> FloatArray:
    variables, responses = sweep.variables, sweep.variables.positions(sweep.responses)
    regressors = np.hstack([subsets, subsets + len(variables.terms)]) if estimates.has_lags else subsets
    fits = variables.products(sweep.effects, estimates.lam).regress(regressors, responses, estimates.rho)
    with np.errstate(all="ignore"):
        digits = _paired_digits(list(estimates.slopes.values()), fits.slopes[:, : sweep.size])
        if len(estimates.ratios) == sweep.size:  # These do not change with a variable's unit.
            ratios = fits.slopes / fits.errors(variables.residual_df(sweep.effects, sweep.size))
            of_ratios = _paired_digits(estimates.ratios, ratios[:, : sweep.size])
            digits = np.maximum(digits, np.minimum(of_ratios, MOST_RATIO_DIGITS * sweep.size) - UNITS_COST)
    # The printed slopes were paired with ours in the best of all orders.
    orders = math.log10(math.factorial(sweep.size))
    return np.where(variables.holds_response(subsets, responses) | np.isnan(digits), -np.inf, digits - orders)


def _paired_digits(printed: Sequence[Printed], ours: FloatArray) -> FloatArray:
    """Of all pairings of printed numbers with ours, the nearest is that of both in the order of their size."""
    in_order = np.sort(ours, axis=1)
    by_size = sorted(printed, key=lambda number: number.value)
    return np.asarray(sum(digits_in_common(number, in_order[:, i]) for i, number in enumerate(by_size)))


def digits_in_common(printed: Printed, ours: FloatArray) -> FloatArray:
    """A far miss counts against, by one digit at most."""
    gap = np.maximum(np.abs(ours - printed.value), printed.unit)
    return np.asarray(np.maximum(np.log10(max(abs(printed.value), printed.unit) / gap), -1.0))


def paired(printed: Mapping[str, Printed], ours: Mapping[str, float]) -> dict[str, tuple[str, float]]:
    """Each label with the term whose estimate is nearest, one to one, and the digits that they have in common."""
    if not printed or not ours:
        return {}
    labels, terms, values = list(printed), list(ours), np.array(list(ours.values()))
    digits = np.array([digits_in_common(number, values) for number in printed.values()])
    pairs = zip(*linear_sum_assignment(digits, maximize=True), strict=True)
    return {labels[row]: (terms[column], float(digits[row, column])) for row, column in pairs}
