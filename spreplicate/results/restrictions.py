"""Linear restrictions on named terms, as the rows of a matrix."""

from collections.abc import Hashable, Mapping, Sequence
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.errors import OptionError, suggestion
from spreplicate.numerics.linear import aliased_columns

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
    # A term's weights carry its unit, which must not decide whether one restriction implies another.
    largest = np.abs(matrix).max(axis=0, initial=0.0)
    if not len(matrix) or aliased_columns((matrix / np.where(largest > 0, largest, 1)).T):
        raise OptionError("Give at least one restriction, and none that the others imply.")
    return matrix
