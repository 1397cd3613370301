"""What a result says about the search that found it."""

from collections.abc import Sequence

from spreplicate.errors import warn
from spreplicate.numerics.jacobian import Jacobian
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.traces import CONFIDENCE, TARGET, Probing

# An estimate this share of the way to an end of its interval is at the boundary.
AT_BOUNDARY = 0.999


def boundary_note(name: str, value: float, jacobian: Jacobian, logdet: LogDet) -> list[str]:
    # An end can be dear to find, and only a value at a limit of the last search can be near one.
    side, limit = (1, logdet.upper) if value > 0 else (-1, logdet.lower)
    if abs(value) < AT_BOUNDARY * abs(limit) or abs(value) < AT_BOUNDARY * abs(end := jacobian.end(side)):
        return []
    place = f"{name} = {value:.6g} is at the boundary of its admissible interval ({end:.6g})"
    return [warn(f"{place}; its inference is unreliable.")]


def approximation_notes(jacobians: Sequence[Jacobian], probing: Probing) -> list[str]:
    sources = []
    if not all(jacobian.is_exact for jacobian in jacobians):
        sources.append("the log-determinant is interpolated between exact sparse factorisations around the maximum")
    if probing.probes:
        sources.append(f"some traces rest on {probing.probes} seeded probes")
    if not sources:
        return []
    note = f"For speed, {' and '.join(sources)}."
    if not probing.error:
        return [note]
    confidence = f" ({CONFIDENCE:.1%})" if probing.probes else ""
    note += (
        f" In all, the standard errors are within a relative {max(probing.error, TARGET):.1e}{confidence} of those "
        "that exact_traces=True gives."
    )
    return [note if probing.error < TARGET else warn(note)]
