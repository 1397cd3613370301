"""R's poly(): orthogonal or raw powers of a variable. Each degree is a factor of its own, named as in R."""

import re

import numpy as np
from numpy.polynomial import Polynomial

from spreplicate.arrays import FloatArray
from spreplicate.errors import DataError, FormulaError

MOST_DEGREE = 20
_CALL = r"poly\((?P<of>.+?)(?:, ?(?:degree ?= ?)?(?P<degree>\d+))?(?:, ?raw ?= ?(?P<raw>\w+))?\)"
_PART = re.compile(_CALL + r"(?P<own>\d*)")


def degrees_of(factor: str) -> list[str]:
    """The factors that poly(x, 2) stands for, poly(x, 2)1 and poly(x, 2)2. Any other stands for itself."""
    if not (found := re.fullmatch(_CALL, factor)):
        return [factor]
    degree = int(found["degree"] or 1)
    if not 1 <= degree <= MOST_DEGREE:
        raise FormulaError(f'The degree in "{factor}" must be from 1 to {MOST_DEGREE}.')
    name = factor.replace("raw=", "raw = ").replace("degree=", "degree = ")
    return [name] if degree == 1 else [f"{name}{own}" for own in range(1, degree + 1)]


def parts_of_degree(factor: str) -> tuple[str, int, bool] | None:
    """Of one of those factors: the variable, its own degree, and whether it is a raw power."""
    found = _PART.fullmatch(factor)
    return found and (found["of"], int(found["own"] or 1), found["raw"] in ("T", "TRUE", "True"))


def orthogonal(values: FloatArray, degree: int, name: str) -> Polynomial:
    """The polynomial whose values have length 1, are orthogonal to all of lower degree, and end up rising."""
    if not np.isfinite(values).all():
        return Polynomial([0, 1])  # The design reports those values, by row.
    if len(np.unique(values)) <= degree:
        raise DataError(f'"{name}" needs more than {degree} distinct values.')
    span = values.min(), values.max()
    # Powers of the values moved to [-1, 1] span the same space, and are far from collinear.
    moved = Polynomial([0, 1], domain=span)(values)
    triangle = np.linalg.qr(np.vander(moved, degree + 1, increasing=True), mode="r")
    coefficients = np.linalg.inv(triangle)[:, -1]
    return Polynomial(coefficients * np.sign(coefficients[-1]), domain=span)
