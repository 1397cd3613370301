"""Fitting a system by maximum likelihood (Anselin 1988, chapter 10) or by Zellner's (1962) two steps."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.linalg import block_diag

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.models.reliability import Reliability
from spreplicate.models.search_notes import approximation_notes, boundary_note
from spreplicate.models.system_problem import SystemProblem, SystemSpecification
from spreplicate.models.system_restrictions import constraints_of, parametrise
from spreplicate.numerics.impacts import ImpactWeights
from spreplicate.numerics.jacobian import SpatialFilter, filter_at
from spreplicate.numerics.linear import symmetric_inverse
from spreplicate.numerics.objective import Peak
from spreplicate.numerics.system import (
    EquationState,
    SystemInformation,
    SystemLikelihood,
    feasible_gls,
    gaussian_loglik,
)
from spreplicate.numerics.system_search import Parametrisation, maximise_system
from spreplicate.numerics.traces import Traces, with_traces
from spreplicate.results.fit import Fit, goodness_of_fit
from spreplicate.results.likelihood import Specification
from spreplicate.results.restrictions import without_determined
from spreplicate.results.system import SystemFit

TITLES = {None: "SUR", "lag": "SUR-SLM", "error": "SUR-SEM", "both": "SUR-SARAR"}
METHODS = {"ml": "maximum likelihood", "fgls": "feasible GLS"}
SE_METHODS = {
    "ml": "from the information matrix",
    "fgls": "GLS, with Σ from the OLS residuals over √((N - k_g)(N - k_h))",
}
ALONE = "Fitted alone, the equation gets exact intervals from ols or, with a spatial term, better ones from bootstrap"


class _Solution(NamedTuple):
    states: list[EquationState]
    # In the result's order and the caller's units
    values: FloatArray
    covariance: FloatArray
    sigma: FloatArray
    llf: float
    notes: list[str]


def fit_system(designs: Mapping[str, Design], spec: SystemSpecification) -> SystemFit:
    problem = SystemProblem(designs, spec)
    space = parametrise(problem)
    candidates, separate_residuals = problem.separately()
    if spec.method == "fgls":
        solution = _by_feasible_gls(problem, separate_residuals)
    else:
        solution = _by_likelihood(problem, space, candidates)
    title, constraints = f"{TITLES[spec.spatial]}, {METHODS[spec.method]}", constraints_of(problem)
    covariance, determined = without_determined(solution.covariance, problem.terms, constraints)
    solution = solution._replace(covariance=covariance)
    equations = {name: _equation(problem, solution, g, title) for g, name in enumerate(designs)}
    cautions = tuple(f"{name}: {note}" for name, fit in equations.items() for note in fit.cautions)
    restricted = [f"The estimates obey {len(constraints)} restrictions."] if constraints else []
    return SystemFit(
        estimator="sur",
        title=title,
        design=problem.first,
        terms=pd.MultiIndex.from_tuples(problem.terms, names=["equation", "term"]),
        values=solution.values,
        covariance=solution.covariance,
        se_method=SE_METHODS[spec.method],
        llf=solution.llf,
        n_params=len(solution.values) - len(constraints) + problem.size * (problem.size + 1) // 2,
        notes=(*restricted, *determined, *solution.notes, *cautions),
        cautions=cautions,
        equations=equations,
        spatial=spec.spatial,
        method=spec.method,
        time=spec.time,
        restrictions=len(constraints),
        constraints=constraints,
        residual_covariance=solution.sigma,
        separate_residuals=separate_residuals,
    )


def _by_likelihood(problem: SystemProblem, space: Parametrisation, candidates: list[list[FloatArray]]) -> _Solution:
    size, units = problem.size, problem.units
    matrices = (jacobian.matrix if jacobian else None for jacobian in (problem.lag, problem.error))
    likelihood = SystemLikelihood(problem.y, np.hstack(problem.x), problem.owner, *matrices)
    divisor = units - (problem.spec.divisor == "n-1")
    peak = maximise_system(likelihood, space, candidates, units / divisor)
    point = space.offset + space.basis @ peak.point

    filters, notes = _filters(problem, space, peak)
    betas = (point[2 * size :][problem.owner == g] for g in range(size))
    states = [
        EquationState(problem.y[:, g], problem.x[g], beta, filters[g], filters[size + g])
        for g, beta in enumerate(betas)
    ]
    residuals = np.column_stack([state.filtered(state.disturbances) for state in states])
    products = residuals.T @ residuals
    # Another divisor made the search overweight the log-determinants, which the likelihood must not.
    gaussian = gaussian_loglik(products / units, units)
    llf = gaussian + (peak.value - gaussian) * divisor / units

    information = SystemInformation(states, products / divisor)
    moving = np.delete(space.basis, np.flatnonzero(~np.isnan(space.held)), axis=1)
    directions, mapping = moving[problem.order], problem.to_result @ moving

    def covariance(traces: Traces) -> FloatArray:
        return np.asarray(
            mapping @ symmetric_inverse(directions.T @ information.matrix(traces) @ directions) @ mapping.T
        )

    matrix, probing = with_traces(information.multipliers, covariance, exact=problem.spec.exact_traces)
    notes += approximation_notes(space.jacobians, probing)
    return _Solution(states, problem.to_result @ point, matrix, products / divisor, llf, notes)


def _filters(
    problem: SystemProblem, space: Parametrisation, peak: Peak
) -> tuple[list[SpatialFilter | None], list[str]]:
    """Each equation's lag filter and then each one's error filter, with any notes on a boundary."""
    filters: list[SpatialFilter | None] = [None] * (2 * problem.size)
    notes = []
    for j, (jacobian, logdet) in enumerate(zip(space.jacobians, peak.logdets, strict=True)):
        value, slots = float(peak.point[j]), np.flatnonzero(space.basis[:, j])
        shared = filter_at(jacobian, value, logdet)
        for slot in slots:
            filters[slot] = shared
        if np.isnan(space.held[j]):
            is_error, equation = divmod(int(slots[0]), problem.size)
            name = f"{'lambda' if is_error else 'rho'} of {list(problem.designs)[equation]}"
            notes += boundary_note(name, value, jacobian, logdet)
    return filters, notes


def _by_feasible_gls(problem: SystemProblem, separate: FloatArray) -> _Solution:
    roots = np.sqrt([problem.units - x.shape[1] for x in problem.x])
    divisors = np.outer(roots, roots)
    beta, inverse = feasible_gls(np.hstack(problem.x), problem.owner, problem.y, separate.T @ separate / divisors)
    states = [
        EquationState(problem.y[:, g], problem.x[g], beta[problem.owner == g], None, None) for g in range(problem.size)
    ]
    residuals, unscale = np.column_stack([state.disturbances for state in states]), block_diag(*problem.unscale)
    products = residuals.T @ residuals
    llf = gaussian_loglik(products / problem.units, problem.units)
    return _Solution(states, unscale @ beta, unscale @ inverse @ unscale.T, products / divisors, llf, [])


def _equation(problem: SystemProblem, solution: _Solution, g: int, title: str) -> Fit:
    """One equation's share of the estimates, as a single fit."""
    (name, design), state = list(problem.designs.items())[g], solution.states[g]
    own = [i for i, term in enumerate(problem.terms) if term[0] == name]
    innovations, trend = state.filtered(state.disturbances)[None], (state.x @ state.beta)[None]
    reduced_form = state.lag.solve_panel(trend) if state.lag else trend
    measures = goodness_of_fit(design.y, float(np.sum(innovations**2)), reduced_form, "pooled")
    covariance, k = solution.covariance[np.ix_(own, own)], len(design.names)
    filters = {name: base for name, base in (("rho", state.lag), ("lambda", state.error)) if base is not None}
    reliability = Reliability(design, Specification("sur"), filters, covariance[k:, k:])
    cautions = reliability.cautions(ALONE) if problem.spec.method == "ml" else ()
    return Fit(
        notes=cautions,
        cautions=cautions,
        estimator="sur",
        title=f"Equation {name} of {title}",
        design=design,
        terms=pd.Index([*design.names, *problem.kinds]),
        values=solution.values[own],
        covariance=covariance,
        se_method=SE_METHODS[problem.spec.method],
        statistics={"sigma2": float(solution.sigma[g, g]), **measures},
        disturbances=state.disturbances[None],
        innovations=innovations,
        known_impact_weights=ImpactWeights.of(state.lag) if state.lag else None,
    )
