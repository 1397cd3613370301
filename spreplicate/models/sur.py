"""Seemingly unrelated regressions, with a spatial lag or error in each equation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Unpack

import numpy as np
import pandas as pd
from scipy.linalg import block_diag, null_space

from spreplicate.arrays import FloatArray
from spreplicate.data.design import Design, Durbin, RowOptions
from spreplicate.data.system import Formulas, build_system
from spreplicate.errors import EstimationError, OptionError, check_choice, listing
from spreplicate.models.checks import check_held, check_identified
from spreplicate.models.search_notes import approximation_notes, boundary_note
from spreplicate.numerics.impacts import ImpactWeights
from spreplicate.numerics.jacobian import SpatialFilter, filter_at
from spreplicate.numerics.likelihood import Likelihood
from spreplicate.numerics.linear import aliased_columns, regress, symmetric_inverse, triangular_factor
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
from spreplicate.results.estimates import Restriction, restriction_matrix
from spreplicate.results.fit import Fit, goodness_of_fit
from spreplicate.results.system import SystemFit, equalities
from spreplicate.weights.core import Weights

SPATIAL_TERMS: dict[str | None, tuple[str, ...]] = {
    None: (),
    "lag": ("rho",),
    "error": ("lambda",),
    "both": ("rho", "lambda"),
}
TITLES = {None: "SUR", "lag": "SUR-SLM", "error": "SUR-SEM", "both": "SUR-SARAR"}


@dataclass(frozen=True)
class SystemSpecification:
    spatial: str | None = None
    method: str = "ml"
    time: str | None = None
    equal: Sequence[str] = ()
    restrictions: Sequence[tuple[Restriction, float]] = ()
    fixed: Mapping[tuple[str, str], float] = field(default_factory=dict)
    divisor: str = "n"
    exact_traces: bool = False


def sur(
    formulas: Formulas,
    data: pd.DataFrame,
    w: Weights | None = None,
    *,
    spatial: str | None = None,
    m: Weights | None = None,
    time: str | None = None,
    durbin: Durbin | Mapping[str, Durbin] = False,
    method: str = "ml",
    divisor: str = "n",
    equal: str | Sequence[str] = (),
    restrictions: Sequence[tuple[Restriction, float]] = (),
    fixed: Mapping[tuple[str, str], float] | None = None,
    exact_traces: bool = False,
    **rows: Unpack[RowOptions],
) -> SystemFit:
    """y_g = rho_g W y_g + X_g β_g + u_g, u_g = lambda_g M u_g + ε_g, with the ε correlated across equations.

    `spatial` is None, "lag", "error" or "both". With `time`, one formula gives an equation for each period.
    `method="fgls"` is Zellner's two-step estimator, for spatial=None. `equal` lists terms that share one coefficient,
    `restrictions` are pairs such as ({("y1", "x"): 1, ("y2", "x"): 1}, 1.0), and `fixed` holds spatial parameters.
    `divisor="n-1"` divides Σ by N - 1 throughout the search, as spsur does, which ends a little short of the maximum.
    """
    spec = SystemSpecification(
        spatial,
        method,
        time,
        [equal] if isinstance(equal, str) else equal,
        restrictions,
        fixed or {},
        divisor,
        exact_traces,
    )
    return fit_system(build_system(formulas, data, w, m, time, durbin, **rows), spec)


def fit_system(designs: Mapping[str, Design], spec: SystemSpecification) -> SystemFit:
    check_choice("spatial", spec.spatial, SPATIAL_TERMS)
    check_choice("method", spec.method, ("ml", "fgls"))
    check_choice("divisor", spec.divisor, ("n", "n-1"))
    if spec.method == "fgls" and (spec.divisor != "n" or spec.spatial or spec.equal or spec.restrictions):
        raise OptionError(
            'method="fgls" is for a system without spatial terms, restrictions or a divisor. Use method="ml".'
        )
    system = _System(designs, spec)
    return system.by_feasible_gls() if spec.method == "fgls" else system.by_likelihood()


class _System:
    """Works on orthonormalised regressors, so that their units and collinearity stay out of the search."""

    def __init__(self, designs: Mapping[str, Design], spec: SystemSpecification) -> None:
        self.designs, self.spec, self.kinds = designs, spec, SPATIAL_TERMS[spec.spatial]
        self.first = first = next(iter(designs.values()))
        self.size, self.units = len(designs), first.y.size
        for design in designs.values():
            check_identified(design, lag="rho" in self.kinds, extra="lambda" in self.kinds)
        self.lag = first.w.jacobian() if "rho" in self.kinds else None
        shares_weights = self.lag is not None and first.error_weights is None
        self.error = (self.lag if shares_weights else first.m.jacobian()) if "lambda" in self.kinds else None
        self.y = np.column_stack([design.y[0] for design in designs.values()])
        self._check_sigma()
        scales = zip(designs.values(), self.y.std(axis=0), strict=True)
        self.unscale = [np.linalg.inv(triangular_factor(design.x[0])) * scale for design, scale in scales]
        self.x = [design.x[0] @ unscale for design, unscale in zip(designs.values(), self.unscale, strict=True)]
        self.owner = np.repeat(np.arange(self.size), [x.shape[1] for x in self.x])
        self.terms = [(name, term) for name, design in designs.items() for term in (*design.names, *self.kinds)]
        # From the likelihood's order (all rho, all lambda, all β) to the result's, by equation
        inner = [(name, kind) for kind in ("rho", "lambda") for name in designs]
        inner += [(name, term) for name, design in designs.items() for term in design.names]
        self.order = [inner.index(term) for term in self.terms]
        self.to_result = block_diag(np.eye(2 * self.size), *self.unscale)[self.order]

    def _check_sigma(self) -> None:
        """If some mix of the responses lies in the span of the regressors, |Σ| can be driven to zero."""
        names, designs = list(self.designs), self.designs.values()
        if self.size >= self.units:
            raise EstimationError(
                f"Σ is singular: {self.size} equations need more than {self.units} units. Use fewer equations."
            )
        responses = {design.formula.response.text for design in designs}
        if any(responses & set(design.names) for design in designs):
            raise EstimationError(
                "A response is a regressor in another equation. That is a simultaneous system, not SUR."
            )
        regressors = np.column_stack(
            [*(design.x[0] for design in designs), *([self.lag.matrix @ self.y] if self.lag else [])]
        )
        count, aliased = regressors.shape[1], aliased_columns(np.column_stack([regressors, self.y]))
        if self.spec.method == "fgls":  # Two steps cannot run away, so only the OLS residuals matter.
            residuals = np.column_stack([regress(design.x[0], design.y[0]).residuals for design in designs])
            count, aliased = 0, aliased_columns(residuals)
        elif (rank := count - sum(j < count for j in aliased)) + self.size > self.units:
            raise EstimationError(
                f"Σ can be made singular: {self.size} equations with {rank} distinct regressors need more than "
                f'{self.units} units. Use fewer equations or regressors, or method="fgls".'
            )
        if dependent := [names[j - count] for j in aliased if j >= count]:
            raise EstimationError(
                f"Σ is singular: the response of {listing(dependent)} is a linear "
                "combination of the other responses and "
                "the regressors, as when shares sum to one. Leave that equation out."
            )

    def _separately(self) -> tuple[list[list[FloatArray]], FloatArray]:
        """Each equation on its own: its peaks in (rho, lambda), and its residuals."""
        candidates, residuals = [], []
        for y, x in zip(self.y.T, self.x, strict=True):
            likelihood = Likelihood(y[None], x[None], self.lag, self.error)
            peaks = [peak.point for peak in likelihood.maximise({}, sharpen=False)] if self.kinds else [np.zeros(0)]
            options = [np.array(likelihood.unpack(point)[:2]) for point in peaks]
            rho, lam = options[0]
            whitened = likelihood.disturbances.filter(np.dstack([x[None], y - rho * likelihood.lagged_y]), lam)[0]
            residuals.append(regress(whitened[:, :-1], whitened[:, -1]).residuals)
            if self.lag is not None and self.lag is self.error and len(options) == 1:
                options.append(options[0][::-1])  # With one W, rho and lambda can nearly trade places.
            candidates.append(options)
        return candidates, np.column_stack(residuals)

    def _parametrisation(self) -> tuple[Parametrisation, int]:
        spec, size = self.spec, self.size
        for key in spec.fixed:
            check_choice(
                "A key of fixed",
                key,
                [term for term in self.terms if term[1] in self.kinds and term[1] not in spec.equal],
            )
        shared = {term: equalities(self.terms, term) for term in spec.equal}
        restrictions = [
            *spec.restrictions,
            *((row, 0.0) for term, rows in shared.items() if term not in self.kinds for row in rows),
        ]
        slopes, offset = np.eye(len(self.owner)), np.zeros(len(self.owner))
        if restrictions:
            matrix = restriction_matrix(self.terms, [row for row, _ in restrictions]) @ self.to_result
            if matrix[:, : 2 * size].any():
                raise OptionError('restrictions apply to β. For rho and lambda use equal=["rho"], fixed= or wald_test.')
            lengths = np.linalg.norm(matrix, axis=1)
            matrix = matrix[:, 2 * size :] / lengths[:, None]
            slopes, offset = (
                null_space(matrix),
                np.linalg.pinv(matrix) @ ([value for _, value in restrictions] / lengths),
            )
        columns, jacobians, held = [], [], []
        for block, (kind, jacobian) in enumerate((("rho", self.lag), ("lambda", self.error))):
            if jacobian is None:
                continue
            own, weights = np.eye(2 * size)[block * size :][:size], self.first.m if block else self.first.w
            for name, column in zip(self.designs, [own.sum(axis=0)] if kind in shared else own, strict=False):
                columns.append(column)
                jacobians.append(jacobian)
                held.append(check_held(kind, spec.fixed[name, kind], weights) if (name, kind) in spec.fixed else np.nan)
        basis = block_diag(np.reshape(columns, (-1, 2 * size)).T, slopes)
        space = Parametrisation(basis, np.pad(offset, (2 * size, 0)), jacobians, np.array(held))
        return space, len(self.terms) - basis.shape[1] + len(spec.fixed)

    def by_likelihood(self) -> SystemFit:
        (space, restricted), size = self._parametrisation(), self.size
        candidates, separate = self._separately()
        matrices = (self.lag.matrix if self.lag else None, self.error.matrix if self.error else None)
        likelihood = SystemLikelihood(self.y, np.hstack(self.x), self.owner, *matrices)
        count = self.units - (self.spec.divisor == "n-1")
        peak = maximise_system(likelihood, space, candidates, self.units / count)
        point = space.offset + space.basis @ peak.point
        filters, notes = self._filters(space, peak)
        betas = (point[2 * size :][self.owner == g] for g in range(size))
        states = [
            EquationState(self.y[:, g], self.x[g], beta, filters[g], filters[size + g]) for g, beta in enumerate(betas)
        ]
        residuals = np.column_stack([state.filtered(state.disturbances) for state in states])
        sigma, smooth = (
            residuals.T @ residuals / count,
            gaussian_loglik(residuals.T @ residuals / self.units, self.units),
        )
        llf = smooth + (peak.value - smooth) * count / self.units
        information = SystemInformation(states, sigma)
        moving = np.delete(space.basis, np.flatnonzero(~np.isnan(space.held)), axis=1)
        directions, mapping = moving[self.order], self.to_result @ moving

        def covariance(traces: Traces) -> FloatArray:
            return mapping @ symmetric_inverse(directions.T @ information.matrix(traces) @ directions) @ mapping.T

        matrix, probing = with_traces(information.multipliers, covariance, exact=self.spec.exact_traces)
        notes += [f"The estimates obey {restricted} restrictions."] * (restricted > 0) + approximation_notes(
            list(space.jacobians), probing
        )
        return self._result(states, self.to_result @ point, matrix, sigma, llf, separate, restricted, notes)

    def _filters(self, space: Parametrisation, peak: Peak) -> tuple[list[SpatialFilter | None], list[str]]:
        filters: list[SpatialFilter | None] = [None] * (2 * self.size)
        notes = []
        for j, (jacobian, logdet) in enumerate(zip(space.jacobians, peak.logdets, strict=True)):
            value, slots = float(peak.point[j]), np.flatnonzero(space.basis[:, j])
            shared = filter_at(jacobian, value, logdet)
            for slot in slots:
                filters[slot] = shared
            if np.isnan(space.held[j]):
                name = f"{'rho' if slots[0] < self.size else 'lambda'} of {list(self.designs)[slots[0] % self.size]}"
                notes += boundary_note(name, value, jacobian, logdet)
        return filters, notes

    def by_feasible_gls(self) -> SystemFit:
        _, separate = self._separately()
        x, df = np.hstack(self.x), np.sqrt([self.units - x.shape[1] for x in self.x])
        beta, inverse = feasible_gls(x, self.owner, self.y, separate.T @ separate / np.outer(df, df))
        states = [EquationState(self.y[:, g], self.x[g], beta[self.owner == g], None, None) for g in range(self.size)]
        residuals, unscale = np.column_stack([state.disturbances for state in states]), block_diag(*self.unscale)
        products = residuals.T @ residuals
        llf = gaussian_loglik(products / self.units, self.units)
        return self._result(
            states, unscale @ beta, unscale @ inverse @ unscale.T, products / np.outer(df, df), llf, separate, 0, []
        )

    def _constraints(self) -> tuple[tuple[Restriction, float], ...]:
        shared = [(row, 0.0) for term in self.spec.equal for row in equalities(self.terms, term)]
        held = [({term: 1.0}, value) for term, value in self.spec.fixed.items()]
        given = [(row if isinstance(row, Mapping) else {row: 1.0}, value) for row, value in self.spec.restrictions]
        return (*given, *shared, *held)

    def _result(
        self,
        states: list[EquationState],
        values: FloatArray,
        covariance: FloatArray,
        sigma: FloatArray,
        llf: float,
        separate: FloatArray,
        restricted: int,
        notes: list[str],
    ) -> SystemFit:
        by_ml = self.spec.method == "ml"
        title = f"{TITLES[self.spec.spatial]}, {'maximum likelihood' if by_ml else 'feasible GLS'}"
        se_method = (
            "from the information matrix" if by_ml else "GLS, with Σ from the OLS residuals over √((N - k_g)(N - k_h))"
        )
        equations = {}
        for g, ((name, design), state) in enumerate(zip(self.designs.items(), states, strict=True)):
            own = [i for i, term in enumerate(self.terms) if term[0] == name]
            innovations, trend = state.filtered(state.disturbances)[None], (state.x @ state.beta)[None]
            fit = goodness_of_fit(
                design.y, float(np.sum(innovations**2)), state.lag.solve_panel(trend) if state.lag else trend, "pooled"
            )
            equations[name] = Fit(
                estimator="sur",
                title=f"Equation {name} of {title}",
                design=design,
                terms=pd.Index([*design.names, *self.kinds]),
                values=values[own],
                covariance=covariance[np.ix_(own, own)],
                se_method=se_method,
                statistics={"sigma2": float(sigma[g, g]), **fit},
                disturbances=state.disturbances[None],
                innovations=innovations,
                known_impact_weights=ImpactWeights.of(state.lag) if state.lag else None,
            )
        return SystemFit(
            estimator="sur",
            title=title,
            design=self.first,
            terms=pd.MultiIndex.from_tuples(self.terms, names=["equation", "term"]),
            values=values,
            covariance=covariance,
            se_method=se_method,
            llf=llf,
            n_params=len(values) - restricted + self.size * (self.size + 1) // 2,
            notes=tuple(notes),
            equations=equations,
            spatial=self.spec.spatial,
            method=self.spec.method,
            time=self.spec.time,
            restrictions=restricted,
            constraints=self._constraints(),
            residual_covariance=sigma,
            separate_residuals=separate,
        )
