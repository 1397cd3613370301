"""Restrictions on a system, as the smaller set of parameters that the search moves."""

from collections.abc import Mapping

import numpy as np
from scipy.linalg import block_diag

from spreplicate.arrays import FloatArray
from spreplicate.errors import OptionError, check_choice
from spreplicate.models.checks import check_held
from spreplicate.models.system_problem import SystemProblem
from spreplicate.numerics.linear import solutions_of
from spreplicate.numerics.system_search import Parametrisation
from spreplicate.results.restrictions import Restriction, restriction_matrix
from spreplicate.results.system import equalities


def constraints_of(problem: SystemProblem) -> tuple[tuple[Restriction, float], ...]:
    """Every restriction as a combination of terms and its value."""
    spec = problem.spec
    given = [(row if isinstance(row, Mapping) else {row: 1.0}, value) for row, value in spec.restrictions]
    shared = [(row, 0.0) for term in dict.fromkeys(spec.equal) for row in equalities(problem.terms, term)]
    held = [({term: 1.0}, value) for term, value in spec.fixed.items()]
    return (*given, *shared, *held)


def parametrise(problem: SystemProblem) -> Parametrisation:
    spec, size = problem.spec, problem.size
    holdable = [term for term in problem.terms if term[1] in problem.kinds and term[1] not in spec.equal]
    for key in spec.fixed:
        check_choice("A key of fixed", key, holdable)
    slopes, offset = _free_coefficients(problem)

    columns, jacobians, held = [], [], []
    for block, (kind, jacobian) in enumerate((("rho", problem.lag), ("lambda", problem.error))):
        if jacobian is None:
            continue
        weights = problem.first.w if kind == "rho" else problem.first.m
        slots = np.eye(2 * size)[block * size : (block + 1) * size]
        # A shared parameter is one column that fills every equation's slot.
        for name, column in zip(problem.designs, [slots.sum(axis=0)] if kind in spec.equal else slots, strict=False):
            columns.append(column)
            jacobians.append(jacobian)
            held.append(check_held(kind, spec.fixed[name, kind], weights) if (name, kind) in spec.fixed else np.nan)
    basis = block_diag(np.reshape(columns, (-1, 2 * size)).T, slopes)
    return Parametrisation(basis, np.pad(offset, (2 * size, 0)), jacobians, np.array(held))


def _free_coefficients(problem: SystemProblem) -> tuple[FloatArray, FloatArray]:
    """The directions in which β may move, and one β that obeys the restrictions."""
    spec, count, spatial = problem.spec, len(problem.owner), 2 * problem.size
    shared = {term: equalities(problem.terms, term) for term in spec.equal}
    restrictions = list(spec.restrictions)
    restrictions += [(row, 0.0) for term, rows in shared.items() if term not in problem.kinds for row in rows]
    if not restrictions:
        return np.eye(count), np.zeros(count)
    matrix = restriction_matrix(problem.terms, [row for row, _ in restrictions]) @ problem.to_result
    if matrix[:, :spatial].any():
        raise OptionError('restrictions apply to β. For rho and lambda use equal=["rho"], fixed= or wald_test.')
    start, directions = solutions_of(matrix[:, spatial:], np.array([value for _, value in restrictions]))
    return directions, start
