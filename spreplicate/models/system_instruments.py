"""Three-stage least squares for a system of spatial lag models (Kelejian and Prucha 2004)."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.errors import EstimationError, OptionError, check_choice, warn
from spreplicate.models.checks import check_identified
from spreplicate.models.system_problem import SystemSpecification
from spreplicate.numerics.instruments import two_stage
from spreplicate.numerics.linear import aliased_columns, solutions_of, symmetric_inverse
from spreplicate.results.fit import Fit
from spreplicate.results.restrictions import Restriction, restriction_matrix, without_determined
from spreplicate.results.system import SystemFit, equalities

TITLE, SE_METHOD = "SUR-SLM, three-stage least squares", "GLS, with Σ from the two-stage residuals"


def _instruments(design: Design) -> FloatArray:
    """X and two of its spatial lags, or three beside lagged regressors, whose first is in the model already."""
    lags = [design.without("Intercept").x[0]]
    for _ in range(3 if design.lagged else 2):
        lags.append(design.w.sparse @ lags[-1])
    return np.hstack([design.x[0], *lags[1:]])


def _independent(columns: FloatArray) -> FloatArray:
    kept = np.delete(columns, aliased_columns(columns), axis=1)
    if kept.shape[1] >= len(kept):
        raise EstimationError(f'{len(kept)} units are too few for the instruments. Try instruments="own".')
    return kept


def fit_three_stage(designs: Mapping[str, Design], spec: SystemSpecification, instruments: str) -> SystemFit:
    check_choice("instruments", instruments, ("all", "own"))
    check_choice("divisor", spec.divisor, ("n", "n-1"))
    if spec.spatial != "lag" or spec.fixed:
        raise OptionError('method="3sls" fits spatial="lag", and holds no parameter. Use restrictions for that.')
    for design in designs.values():
        check_identified(design, lag=True)
    y = np.column_stack([design.y[0] for design in designs.values()])
    regressors = [np.column_stack([design.x[0], design.w.sparse @ design.y[0]]) for design in designs.values()]
    own = [_instruments(design) for design in designs.values()]
    bases = [_independent(np.hstack(own))] * len(own) if instruments == "all" else list(map(_independent, own))
    first = [two_stage(*parts) for parts in zip(y.T, regressors, bases, strict=True)]
    separate = np.column_stack([stage.residuals for stage in first])
    if aliased_columns(separate):
        raise EstimationError("The equations' residuals are collinear, which makes Σ singular. Drop an equation.")
    sigma = np.atleast_2d(np.cov(separate.T)) if spec.divisor == "n-1" else separate.T @ separate / len(y)
    projected = np.hstack([stage.projected for stage in first])
    owner = np.repeat(np.arange(len(designs)), [part.shape[1] for part in regressors])
    precision = np.linalg.inv(sigma)
    gram = precision[np.ix_(owner, owner)] * (projected.T @ projected)
    moments = np.sum(projected * (y @ precision)[:, owner], axis=0)

    terms = [(name, term) for name, design in designs.items() for term in (*design.names, "rho")]
    constraints = (*((row, 0.0) for term in spec.equal for row in equalities(terms, term)), *spec.restrictions)
    values, covariance = _restricted(gram, moments, terms, constraints)
    covariance, determined = without_determined(covariance, terms, constraints)
    equations = {
        name: _equation(
            name, design, values[owner == g], covariance[np.ix_(owner == g, owner == g)], regressors[g], sigma[g, g]
        )
        for g, (name, design) in enumerate(designs.items())
    }
    notes = [f"The estimates obey {len(constraints)} restrictions."] * bool(constraints)
    notes += determined
    notes += [f"{name}: {note}" for name, fit in equations.items() for note in fit.notes]
    return SystemFit(
        estimator="sur",
        title=TITLE,
        design=next(iter(designs.values())),
        terms=pd.MultiIndex.from_tuples(terms, names=["equation", "term"]),
        values=values,
        covariance=covariance,
        se_method=SE_METHOD,
        n_params=len(values) - len(constraints) + len(sigma) * (len(sigma) + 1) // 2,
        notes=tuple(notes),
        equations=equations,
        spatial="lag",
        method="3sls",
        time=spec.time,
        restrictions=len(constraints),
        constraints=constraints,
        residual_covariance=sigma,
        separate_residuals=separate,
    )


def _restricted(
    gram: FloatArray,
    moments: FloatArray,
    terms: list[tuple[str, str]],
    constraints: tuple[tuple[Restriction, float], ...],
) -> tuple[FloatArray, FloatArray]:
    """The solution of the normal equations among the coefficients that obey the constraints, and its covariance."""
    if not constraints:
        covariance = symmetric_inverse(gram)
        return covariance @ moments, covariance
    scale = 1 / np.sqrt(np.diagonal(gram))
    rows = restriction_matrix(terms, [row for row, _ in constraints]) * scale
    start, free = solutions_of(rows, np.array([value for _, value in constraints]))
    start, free = scale * start, scale[:, None] * free
    covariance = free @ symmetric_inverse(free.T @ gram @ free) @ free.T
    return start + covariance @ (moments - gram @ start), covariance


def _equation(
    name: str, design: Design, values: FloatArray, covariance: FloatArray, regressors: FloatArray, sigma2: float
) -> Fit:
    residuals = design.y - regressors @ values
    sse, rho = float(np.sum(residuals**2)), float(values[-1])
    return Fit(
        estimator="sur",
        title=f"Equation {name} of {TITLE}",
        design=design,
        terms=pd.Index([*design.names, "rho"]),
        values=values,
        covariance=covariance,
        se_method=SE_METHOD,
        statistics={"sigma2": float(sigma2), "sse": sse, "r2": 1 - sse / float(design.y.var() * design.y.size)},
        notes=() if design.w.admits(rho) else (warn(f"rho = {rho:.4g} lies outside its admissible interval."),),
        disturbances=residuals,
        innovations=residuals,
    )
