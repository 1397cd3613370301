"""From a concentrated likelihood to its estimates, their covariance, and what is to be said of the search."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.errors import FormulaError, OptionError, check_choice, warn
from spreplicate.models.checks import check_held
from spreplicate.models.likelihood import SE_METHODS
from spreplicate.models.search_notes import approximation_notes, boundary_note
from spreplicate.numerics.objective import Peak
from spreplicate.numerics.profile import Profile
from spreplicate.numerics.traces import Probing

KINDS = ("profile", "observed", "conditional")


@dataclass(frozen=True, eq=False)
class Solved:
    """`names` are those of the point's parameters, and `covariance` is that of β and the point."""

    names: Sequence[str]
    peak: Peak
    beta: FloatArray
    sse: float
    sigma2: float
    covariance: FloatArray
    se_method: str
    notes: tuple[str, ...]
    # The parameters that were estimated, σ² among them
    count: int

    def value(self, name: str) -> float:
        return float(self.peak.point[self.names.index(name)]) if name in self.names else 0.0

    def estimates(self, design: Design, hidden: int = 0) -> dict[str, Any]:
        """The fields of a fit. The point's last `hidden` parameters are no terms."""
        size = len(self.beta) + len(self.names) - hidden
        return {
            "design": design,
            "terms": pd.Index([*design.names, *self.names][:size]),
            "values": np.concatenate([self.beta, self.peak.point])[:size],
            "covariance": self.covariance[:size, :size].copy(),
            "se_method": self.se_method,
            "llf": self.peak.value,
        }


def solve(
    profile: Profile,
    design: Design,
    names: Sequence[str],
    vcov: str,
    fixed: Mapping[str, float] | None = None,
    stopped_at: Mapping[str, float] | None = None,
) -> Solved:
    """`names` go with the profile's parameters. The first is that of the lag, if it is rho or alpha."""
    drifting = checked_drift(design, names, vcov)
    fixed, stopped_at = fixed or {}, stopped_at or {}
    peaks = profile.maximise(_held(profile, design, names, {**fixed, **stopped_at}))
    peak, *lower = [own for own in peaks if not _is_at_a_pole(own, profile)] or peaks
    free = np.array([name.removeprefix("log_") not in fixed for name in names], dtype=bool)
    notes = [f"{name} was held at a given value, and has no standard error." for name in fixed]
    notes += [f"{name} was given, not searched for, and is reported as an estimate." for name in stopped_at]
    for i, (jacobian, logdet) in enumerate(zip(profile.jacobians, peak.logdets, strict=True)):
        notes += boundary_note(names[i], float(peak.point[i]), jacobian, logdet) if free[i] else []
    for i, extra in enumerate(profile.extras, len(profile.jacobians)):
        if free[i] and not extra.lower < peak.point[i] < extra.upper:
            free[i] = False
            place = "σ²_μ = 0" if names[i] == "log_theta" else f"{names[i]} = {peak.point[i]:.6g}"
            notes.append(warn(f"The likelihood is highest at the boundary {place}, which gets no standard error."))
    if peak is not peaks[0]:
        notes.append("The likelihood grows without limit where the filter turns singular. This is its highest peak.")
    for other in lower:
        place = ", ".join(f"{name} = {value:.6g}" for name, value in zip(names, other.point, strict=True))
        notes.append(f"The likelihood has a lower peak too: llf = {other.value:.6g}, {place}.")
    notes += approximation_notes(profile.jacobians, Probing())
    covariance = profile.covariance(peak.point, -peak.hessian, free, drifting)
    beta, sse = profile.coefficients(peak.point)[0], float(profile.parts(peak.point[None])[0, 0])
    count = len(beta) + len(names) - len(fixed) + 1
    return Solved(names, peak, beta, sse, sse / profile.n, covariance, SE_METHODS[vcov], tuple(notes), count)


def checked_drift(design: Design, names: Sequence[str], vcov: str) -> int:
    """Check the names and vcov, and count the leading parameters whose uncertainty β inherits under it."""
    check_choice("vcov", vcov, KINDS)
    if clash := set(names) & set(design.names):
        raise FormulaError(f'"{clash.pop()}" is the name of another parameter of the model. Rename that column.')
    return {"observed": len(names), "profile": int(bool({"rho", "alpha"} & set(names))), "conditional": 0}[vcov]


def _is_at_a_pole(peak: Peak, profile: Profile) -> bool:
    values = peak.point[len(profile.jacobians) :]
    pairs = zip(profile.extras, values, strict=True)
    return any(extra.has_poles and not extra.lower < value < extra.upper for extra, value in pairs)


def _held(profile: Profile, design: Design, names: Sequence[str], given: Mapping[str, float]) -> FloatArray:
    held = np.full(len(names), np.nan)
    for name, value in given.items():
        check_choice("A held parameter", name, [own.removeprefix("log_") for own in names])
        if name == "theta":
            if not isinstance(value, int | float) or not 0 < value <= 1:
                raise OptionError(f"theta cannot be held at {value!r}: it lies above 0, and is at most 1.")
            name, value = "log_theta", math.log(value)
        if (i := names.index(name)) < len(profile.jacobians):
            held[i] = check_held(name, value, design.w if name == "rho" else design.m)
            continue
        lower, upper = profile.extras[i - len(profile.jacobians)][:2]
        if not isinstance(value, int | float) or not lower <= value <= upper:
            raise OptionError(f"{name} cannot be held at {value!r}: it lies between {lower:.4g} and {upper:.4g}.")
        held[i] = value
    return held


def null_likelihood(profile: Profile, names: Sequence[str], tested: Sequence[str]) -> float:
    """The highest log-likelihood with the tested parameters at 0."""
    held = np.array([0.0 if name in tested else np.nan for name in names])
    if np.isnan(held).any():
        return profile.maximise(held)[0].value
    sse, rest = profile.parts(held[None])[0]
    return float(rest - profile.n / 2 * (np.log(2 * np.pi * sse / profile.n) + 1))
