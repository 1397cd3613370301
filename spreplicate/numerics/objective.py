"""Maximising a likelihood that is a smooth function plus log-determinants.

With sparse weights the peaks are found on an approximation. Each one that might be the highest is then made exact, and
the approximation is put to the test there. If it fails, the search runs again on a scan of exact values.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from typing import TypeAlias

import numpy as np

from spreplicate.arrays import BoolArray, FloatArray
from spreplicate.errors import EstimationError
from spreplicate.numerics.jacobian import CURVATURE_TOLERANCE, RHO_TOLERANCE, Jacobian, is_accurate
from spreplicate.numerics.linear import symmetric_inverse
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.search import Derivatives, newton

MOST_ROUNDS = 200
# Two peaks are one if the squared distance between them, in standard errors, is below this.
SAME_PEAK = 1e-3
# Log-likelihoods this close cannot be ranked on an approximation, however good.
NEAR_TIE = 0.5


@dataclass(frozen=True)
class Peak:
    point: FloatArray
    value: float
    hessian: FloatArray
    logdets: tuple[LogDet, ...]
    # The relative error that interpolated log-determinants may leave in standard errors from the Hessian
    curvature_error: float = 0.0


# Given log-determinants over the whole interval, the peaks that they lead to
Explorer: TypeAlias = Callable[[Sequence[LogDet]], list[Peak]]


@dataclass(frozen=True)
class Objective:
    """smooth(x) + Σ weight_i ln|I - x_i W_i|. The leading parameters have a Jacobian each; any others have `limits`."""

    smooth: Callable[[FloatArray], Derivatives]
    jacobians: Sequence[Jacobian]
    weights: Sequence[float]
    free: BoolArray
    limits: Sequence[tuple[float, float]] = ()
    removed_roots: FloatArray = field(default_factory=lambda: np.zeros(0))

    def climb(self, start: FloatArray, logdets: Sequence[LogDet]) -> Peak:
        def total(point: FloatArray) -> Derivatives:
            value, gradient, hessian = self.smooth(point)
            for i, (weight, logdet) in enumerate(zip(self.weights, logdets, strict=True)):
                value += weight * float(logdet(point[i]))
                gradient[i] += weight * logdet(point[i], 1)
                hessian[i, i] += weight * logdet(point[i], 2)
            return value, gradient, hessian

        limits = np.array([*((logdet.lower, logdet.upper) for logdet in logdets), *self.limits]).reshape(-1, 2)
        lower, upper = np.where(self.free, limits.T, start)
        point, (value, _, hessian) = newton(total, np.clip(start, lower, upper), lower, upper)
        return Peak(point, value, hessian, tuple(logdets))

    def locate(self, explore: Explorer) -> list[Peak]:
        """The peaks, highest first, on approximate log-determinants."""
        peaks = self._explored(explore, [jacobian.survey() for jacobian in self.jacobians])
        within = [peak for peak in peaks if self._is_within_reach(peak)]
        # Beyond its reach a survey overstates the likelihood, so a peak that is low even there is none to fear.
        least_best = within[0].value - self._doubt(within[0]) if within else -np.inf
        if any(peak.value + self._doubt(peak) > least_best for peak in peaks if not self._is_within_reach(peak)):
            return self._explored(explore, [jacobian.scan() for jacobian in self.jacobians])
        return within

    def maximise(self, explore: Explorer) -> list[Peak]:
        """The peaks that might be the highest, each evaluated exactly, highest first."""
        rough = self.locate(explore)
        if all(jacobian.is_exact for jacobian in self.jacobians):
            return rough
        peaks = self._sharpened(rough)
        if self._bear_out(peaks, rough[0].logdets):
            return peaks
        again = self._explored(explore, [jacobian.scan() for jacobian in self.jacobians])
        peaks = distinct_peaks([*peaks, *self._sharpened(again)])
        if not self._beats_zero(peaks[0]):
            raise EstimationError(
                "The search for the maximum failed: it ended below the model without dependence. "
                "Weights with very unequal row sums can cause this; try style W."
            )
        return peaks

    def _own(self, logdet: LogDet) -> LogDet:
        return replace(logdet, removed_roots=self.removed_roots) if self.removed_roots.size else logdet

    def _explored(self, explore: Explorer, logdets: Sequence[LogDet]) -> list[Peak]:
        return distinct_peaks(explore([self._own(logdet) for logdet in logdets]))

    def _searched(self) -> list[int]:
        """The spatial parameters that are not held."""
        return [i for i in range(len(self.jacobians)) if self.free[i]]

    def _is_within_reach(self, peak: Peak) -> bool:
        return all(peak.point[i] >= peak.logdets[i].reach for i in self._searched())

    def _doubt(self, peak: Peak) -> float:
        """How far the peak's true height can be from its approximate one."""
        at = (max(value, logdet.reach) for value, logdet in zip(peak.point, peak.logdets, strict=False))
        errors = [logdet.value_error(value) for logdet, value in zip(peak.logdets, at, strict=True)]
        return NEAR_TIE + float(np.dot(self.weights, errors))

    def _sharpened(self, rough: Sequence[Peak]) -> list[Peak]:
        sharp: list[Peak] = []
        for peak in rough:
            # A held parameter's term is the same at every peak, but may be no more than a bound, so gaps are compared.
            shortfall = rough[0].value - peak.value
            is_cut_short = any(peak.point[i] >= peak.logdets[i].upper for i in self._searched())
            if is_cut_short or shortfall < self._doubt(peak) + self._doubt(rough[0]):
                sharp.append(self._sharpen(peak))
        return distinct_peaks(sharp)

    def _bear_out(self, peaks: Sequence[Peak], surveys: Sequence[LogDet]) -> bool:
        """Whether the surveys were as near the exact values as they claimed, and the best peak beats 0."""
        for peak, i in ((peak, i) for peak in peaks for i in self._searched()):
            survey, value = surveys[i], float(peak.point[i])
            if not max(survey.lower, survey.reach) <= value <= survey.upper:
                return False
            if abs(float(peak.logdets[i](value) - survey(value))) > survey.value_error(value) + NEAR_TIE:
                return False
        return self._beats_zero(peaks[0])

    def _beats_zero(self, peak: Peak) -> bool:
        """At 0 a log-determinant is exactly 0, so this comparison rests on no approximation."""
        searched, at_zero = self._searched(), peak.point.copy()
        at_zero[searched] = 0
        held = [i for i in range(len(self.jacobians)) if i not in searched]
        of_held = sum(self.weights[i] * float(peak.logdets[i](peak.point[i])) for i in held)
        return self.smooth(at_zero)[0] + of_held < peak.value + SAME_PEAK

    def _sharpen(self, peak: Peak) -> Peak:
        """Refine the log-determinants where the peak is, and climb on, until they are accurate there."""
        point, trust, last_move = peak.point, 1.0, np.zeros(len(self.jacobians))
        for _ in range(MOST_ROUNDS):
            lacking, curvature_error = self._shortcomings(peak)
            if not any(lacking):
                return replace(peak, curvature_error=curvature_error)
            # On a flat ridge the patches can send the search to and fro. Each turn halves how far they are followed.
            move = (peak.point - point)[: len(self.jacobians)]
            trust, last_move = trust / 2 if move @ last_move < 0 else min(1.0, 1.2 * trust), move
            point = point + trust * (peak.point - point)
            logdets = [
                self._own(jacobian.refine(float(value))) if lacks else logdet
                for jacobian, logdet, value, lacks in zip(self.jacobians, peak.logdets, point, lacking, strict=False)
            ]
            peak = self.climb(point, logdets)
        raise EstimationError("The search for the maximum did not settle. The likelihood is flat, or unbounded.")

    def _shortcomings(self, peak: Peak) -> tuple[list[bool], float]:
        """Which log-determinants need more work at the peak, and the error that all leave in the standard errors.

        An error in one's slope moves the peak by the inverse Hessian times it, which on a ridge is much.
        """
        inverse = np.zeros_like(peak.hessian)
        block = np.ix_(self.free, self.free)
        try:
            inverse[block] = np.abs(symmetric_inverse(peak.hessian[block]))
        except np.linalg.LinAlgError:
            inverse[block] = 1 / np.finfo(float).eps
        scales = np.array([logdet.scale for logdet in peak.logdets])
        lacking, total = [], 0.0
        for i, (jacobian, logdet, weight) in enumerate(zip(self.jacobians, peak.logdets, self.weights, strict=True)):
            if not is_accurate(jacobian, logdet, float(peak.point[i])):
                lacking.append(True)
                continue
            errors = logdet.errors(float(peak.point[i]))
            shift = weight * errors.slope * np.max(inverse[: len(scales), i] / scales)
            of_variances = weight * errors.curvature * inverse[i, i]
            lacking.append(not errors.is_final and (shift > RHO_TOLERANCE or of_variances > CURVATURE_TOLERANCE))
            total += of_variances / 2
        return lacking, total


def distinct_peaks(peaks: list[Peak]) -> list[Peak]:
    kept: list[Peak] = []
    for peak in sorted(peaks, key=lambda peak: -peak.value):
        steps = [peak.point - other.point for other in kept]
        if all(abs(step @ other.hessian @ step) > SAME_PEAK for step, other in zip(steps, kept, strict=True)):
            kept.append(peak)
    return kept
