"""The long run of a(L) y = b(L) Wy + Xβ: a static model with the coefficients β / a(1), and b(1) / a(1) as rho."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.design.feedback import Feedback
from spreplicate.errors import EstimationError, listing
from spreplicate.numerics.lag_polynomial import ALL_ROOTS, all_eigenvalues, around_eigenvalues
from spreplicate.results.horizons import once_settled
from spreplicate.results.impacts import MOST_REDRAWS, Channels, Impacts, derivative_notes


def largest_root(design: Design, feedback: Feedback, values: FloatArray) -> float:
    """For a large W it is a bound. It is NaN where the response's past enters in a way that has no roots."""
    if feedback.nonlinear:
        return math.nan
    if not feedback.regressors:
        return 0.0
    eigenvalues = np.zeros(1)
    if feedback.polynomial.spatial.any():
        jacobian = design.w.jacobian()
        eigenvalues = all_eigenvalues(jacobian) if design.w.n <= ALL_ROOTS else around_eigenvalues(jacobian)
    return feedback.polynomial.largest_root(values, eigenvalues)


def instability(feedback: Feedback, root: float) -> str | None:
    """Why there is no long run, if there is none."""
    if feedback.nonlinear:
        return (
            f"The response's past enters through {listing(feedback.nonlinear)}, which is no plain lag of it. "
            "Stability cannot be judged, so the process has no long run that can be computed."
        )
    if root >= 1:
        return f"The process is not stable: its largest root is {root:.4g}, so it has no long run."
    return None


def static_model_notes(design: Design, feedback: Feedback, values: FloatArray, effects: str) -> list[str]:
    """What to know of a fit that takes the response's past for a regressor like any other."""
    notes, periods = [], len(design.y) if design.unbalanced is None else len(design.unbalanced.periods)
    if effects in ("unit", "twoway", "random"):
        notes.append(
            f"The units' effects correlate with {listing(feedback.regressors)}, which biases the estimates, the more "
            f"so the fewer the periods (here {periods}). The estimator dynamic corrects that for fixed effects."
        )
    if not feedback.nonlinear and (reason := instability(feedback, largest_root(design, feedback, values))):
        notes.append(reason)
    return notes


@dataclass(frozen=True, eq=False)
class LongRun:
    """`short_run` holds the estimates as they were fitted."""

    feedback: Feedback
    short_run: Impacts

    @property
    def terms(self) -> Sequence[str]:
        """A spatial lag of the response's past brings a rho, even to a model that had none."""
        terms = self.short_run.terms
        return [*terms, "rho"] if "rho" not in terms and self.feedback.polynomial.spatial.any() else terms

    def values(self, estimates: FloatArray) -> FloatArray:
        """For estimates along the last axis."""
        own, _ = self.feedback.polynomial.sums(estimates)
        return np.asarray(estimates @ self._numerators().T / own[..., None])

    def covariance(self) -> FloatArray:
        polynomial, estimates = self.feedback.polynomial, self.short_run.values
        through_divisor = np.outer(self.values(estimates), polynomial.own.sum(axis=0))
        slopes = (self._numerators() + through_divisor) / polynomial.sums(estimates)[0]
        return np.asarray(slopes @ self.short_run.covariance @ slopes.T)

    def _numerators(self) -> FloatArray:
        """Each is linear in the estimates."""
        matrix = np.eye(len(self.terms), len(self.short_run.terms))
        if "rho" in self.terms:
            matrix[self.terms.index("rho")] = self.feedback.polynomial.spatial.sum(axis=0)
        return matrix

    def impacts(self, static: Impacts, by: str) -> Impacts:
        """`static` has the long run's values, and the rows of a model without lags in time."""
        design, past = static.design, set(self.feedback.regressors)
        channels: Channels = {row: own for row, own in static.channels.items() if past.isdisjoint(dict(own))}
        notes = derivative_notes(channels)
        if by == "variable":
            channels, joined = once_settled(design, channels)
            notes += joined
        if self.feedback.level:
            notes.append(f"These are impacts on {self.feedback.level}, which settles, and not on its change.")
        return _LongRunImpacts(**vars(replace(static, channels=channels, notes=tuple(notes))), long_run=self)


@dataclass(frozen=True, eq=False)
class _LongRunImpacts(Impacts):
    """The draws are those of the short-run estimates, which are the ones that are nearly normal."""

    long_run: LongRun

    def _drawn(self, generator: np.random.Generator, count: int) -> FloatArray:
        short_run, polynomial = self.long_run.short_run, self.long_run.feedback.polynomial
        draws = short_run._drawn(generator, count)
        for _ in range(MOST_REDRAWS):
            # Such a draw has a root of 1 or more, and no long run.
            if not (explodes := polynomial.sums(draws)[0] <= 0).any():
                return self.long_run.values(draws)
            draws[explodes] = short_run._drawn(generator, int(explodes.sum()))
        raise EstimationError("The long run is too uncertain to simulate: its draws are rarely stable.")
