"""A system estimated by turns: rho, lambda and β for a given Σ, then Σ from the residuals over N - 1.

This is spsur's search. It creeps towards the maximum, so where it stops decides the third digit of the estimates.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from spreplicate.arrays import FloatArray
from spreplicate.numerics.jacobian import Jacobian, SpatialFilter, exact_logdet, filter_at
from spreplicate.numerics.linear import regress, symmetric_inverse
from spreplicate.numerics.system import EquationState, SystemInformation, feasible_gls
from spreplicate.numerics.traces import Traces, with_traces

MOST_ROUNDS = 200
# Each round's maximum is found to about the rounding error of the log-likelihood.
PRECISION = 1e-13
# The search keeps this far, relatively, from the ends of the admissible interval.
MARGIN = 1e-4


@dataclass(frozen=True, eq=False)
class Round:
    """`point` holds each equation's rho and then each one's lambda, as far as the model has them."""

    point: FloatArray
    sigma: FloatArray
    beta: FloatArray
    residuals: FloatArray
    loglik: float

    @property
    def next_sigma(self) -> FloatArray:
        return np.atleast_2d(np.cov(self.residuals.T))


class Alternation:
    def __init__(self, y: FloatArray, x: Sequence[FloatArray], lag: Jacobian | None, error: Jacobian | None) -> None:
        self.y, self.x, self.lag, self.error = y, x, lag, error
        self.size = len(x)
        self.owner = np.repeat(np.arange(self.size), [block.shape[1] for block in x])
        self.jacobians = [jacobian for jacobian in (lag, error) if jacobian for _ in x]

    def _split(self, point: FloatArray) -> tuple[FloatArray, FloatArray]:
        zero = np.zeros(self.size)
        return point[: self.size] if self.lag else zero, point[-self.size :] if self.error else zero

    def at(self, point: FloatArray, sigma: FloatArray) -> Round:
        """β by generalised least squares, and the likelihood, for these spatial parameters and this Σ."""
        (rho, lam), y, x = self._split(point), self.y, np.hstack(self.x)
        if self.lag:
            y = y - rho * (self.lag.matrix @ y)
        if self.error:
            y, x = y - lam * (self.error.matrix @ y), x - lam[self.owner] * (self.error.matrix @ x)
        beta = feasible_gls(x, self.owner, y, sigma)[0]
        residuals = y - x @ (beta[:, None] * np.eye(self.size)[self.owner])
        logdets = sum(exact_logdet(own, value)(value) for own, value in zip(self.jacobians, point, strict=True))
        misfit = np.sum(symmetric_inverse(sigma) * (residuals.T @ residuals))
        loglik = logdets - (len(y) * np.linalg.slogdet(2 * np.pi * sigma)[1] + misfit) / 2
        return Round(point, sigma, beta, residuals, float(loglik))

    def _best(self, start: FloatArray, sigma: FloatArray) -> Round:
        if not self.jacobians:
            return self.at(start, sigma)
        limits = [((1 - MARGIN) * own.end(-1), (1 - MARGIN) * own.end(1)) for own in self.jacobians]

        def loss(point: FloatArray) -> float:
            return -self.at(point, sigma).loglik

        found = optimize.minimize(loss, start, method="SLSQP", jac="3-point", bounds=limits, tol=PRECISION)
        return self.at(found.x, sigma)

    def run(self, tolerance: float) -> Round:
        """From the Σ of least squares, until a round changes the log-likelihood by less than the tolerance."""
        separate = np.column_stack([regress(x, y).residuals for x, y in zip(self.x, self.y.T, strict=True)])
        last = self._best(np.zeros(len(self.jacobians)), np.atleast_2d(np.cov(separate.T)))
        for _ in range(MOST_ROUNDS):
            previous, last = last, self._best(last.point, last.next_sigma)
            # Without spatial parameters, spsur's loop never takes up its new Σ, so one round is all that counts.
            if abs(last.loglik - previous.loglik) < tolerance or not self.jacobians:
                break
        return last

    def states(self, last: Round) -> list[EquationState]:
        def filtered(jacobian: Jacobian | None, value: float) -> SpatialFilter | None:
            return filter_at(jacobian, float(value)) if jacobian else None

        return [
            EquationState(
                self.y[:, g], self.x[g], last.beta[self.owner == g], filtered(self.lag, rho), filtered(self.error, lam)
            )
            for g, (rho, lam) in enumerate(zip(*self._split(last.point), strict=True))
        ]

    def covariance(self, last: Round) -> FloatArray:
        """The inverse information, by equation: β, rho, lambda. It is taken at the Σ of the last residuals."""
        final = self.at(last.point, last.next_sigma)
        information = SystemInformation(self.states(final), final.sigma)
        shift = self._transposed_traces(final) if self.error and not self.lag else 0.0

        def inverse(traces: Traces) -> FloatArray:
            shifted = Traces(traces.own, traces.products + shift, traces.cross_products + shift)
            return symmetric_inverse(information.matrix(shifted))

        return with_traces(information.multipliers, inverse, exact=True)[0]

    def _transposed_traces(self, last: Round) -> FloatArray:
        """What changes where spsur's error model ties lambda to Σ by tr(W'B^(-1)), not tr(W B^(-1))."""
        errors = [state.error for state in self.states(last) if state.error]
        exact = np.array([error.trace for error in errors])
        own = np.array([np.trace(error.solve(error.matrix.T.toarray(), False)) for error in errors])
        return (np.outer(exact, exact) - np.outer(own, own)) / len(self.y)
