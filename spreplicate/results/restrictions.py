"""Linear restrictions on named terms, as the rows of a matrix."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import OptionError, listing, suggestion
from spreplicate.numerics.linear import RANK_TOLERANCE, aliased_columns, orthonormal_basis

Restriction = Mapping[Any, float]


def position_of(terms: Sequence[Hashable], term: Hashable) -> int:
    if term not in terms:
        raise OptionError(f"The model has no term {term!r}. {suggestion(term, terms)}")
    return terms.index(term)


def restriction_matrix(terms: Sequence[Hashable], restrictions: Sequence[Hashable | Restriction]) -> FloatArray:
    matrix = np.zeros((len(restrictions), len(terms)))
    for row, restriction in zip(matrix, restrictions, strict=True):
        for term, weight in (restriction if isinstance(restriction, Mapping) else {restriction: 1}).items():
            row[position_of(terms, term)] = weight
    if not np.isfinite(matrix).all():
        raise OptionError("The weights of a restriction must be finite numbers.")
    if not len(matrix) or aliased_columns(_without_units(matrix).T):
        raise OptionError("Give at least one restriction, and none that the others imply.")
    return matrix


def _without_units(matrix: FloatArray) -> FloatArray:
    """A term's weights carry its unit, which must not decide what the restrictions imply."""
    largest = np.abs(matrix).max(axis=0, initial=0.0)
    return np.asarray(matrix / np.where(largest > 0, largest, 1))


def without_determined(
    covariance: FloatArray, terms: Sequence[Hashable], constraints: Sequence[tuple[Restriction, float]]
) -> tuple[FloatArray, list[str]]:
    """Zero what rounding leaves of the variance of each term whose value the constraints give, and name those terms."""
    if not constraints:
        return covariance, []
    basis = orthonormal_basis(_without_units(restriction_matrix(terms, [row for row, _ in constraints])).T)
    is_free = np.linalg.norm(np.eye(len(terms)) - basis @ basis.T, axis=0) > RANK_TOLERANCE
    determined = [term for term, free in zip(terms, is_free, strict=True) if not free]
    notes = [f"The restrictions determine these terms, so they have no standard error: {listing(determined)}."]
    return covariance * np.outer(is_free, is_free), notes if determined else []
