"""The estimators that are tried on a formula, the usual ones first."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from spreplicate.audit.propose.candidates import Candidate
from spreplicate.models.checks import EFFECTS

# An estimator with its options
Method = tuple[str, Mapping[str, Any]]
LEAST_SQUARES: Sequence[Method] = (("ols", {}),)
USUAL: Sequence[Method] = (("sar", {}), ("sem", {}))
FURTHER: Sequence[Method] = (("sdm", {}), ("sac", {}), ("slx", {}), ("sdem", {}), ("sac", {"durbin": True}))
RARE: Sequence[Method] = (("s2sls", {}), ("gm_error", {}), ("gs2sls", {}), ("ols_wy", {}))


def by_methods(candidate: Candidate, methods: Sequence[Method], *, is_panel: bool) -> Iterator[Candidate]:
    """In a panel, a method that names no effects is tried with each kind."""
    for estimator, options in methods:
        if is_panel and "effects" not in options:
            yield from (candidate.but(estimator, **options, effects=effects) for effects in EFFECTS)
            if estimator == "ols":
                yield from (candidate.but("ols", effects="random", components=kind) for kind in ("twoway", "time"))
        else:
            yield candidate.but(estimator, **options)
