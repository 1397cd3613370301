"""The result of a single equation fitted by maximum likelihood, and the specification that it keeps."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from spreplicate.data.design import Design
from spreplicate.numerics.likelihood import Likelihood
from spreplicate.numerics.logdet import LogDet
from spreplicate.numerics.omega import demean
from spreplicate.results.fit import Fit


@dataclass(frozen=True)
class Specification:
    estimator: str
    effects: str = "pooled"
    error_form: str = "baltagi"
    lee_yu: bool = False
    demean_first: bool = False
    vcov: str | None = None
    exact_traces: bool = False
    fixed: Mapping[str, float] = field(default_factory=dict)
    stopped_at: Mapping[str, float] = field(default_factory=dict)

    @property
    def lag(self) -> bool:
        return self.estimator in ("sar", "sdm", "sac")

    @property
    def error(self) -> bool:
        return self.estimator in ("sem", "sdem", "sac")

    @property
    def baltagi(self) -> bool:
        return self.error and self.effects == "random" and self.error_form == "baltagi"

    @property
    def covariance_kind(self) -> str:
        return self.vcov or ("profile" if self.effects == "random" else "information")


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class LikelihoodFit(Fit):
    specification: Specification
    # The log-likelihood and the parameters at each lower peak
    other_peaks: tuple[Mapping[str, float], ...] = ()
    # The relative error that probed traces and interpolated log-determinants may leave in the standard errors
    probing_error: float = 0.0
    # The log-determinants that the search ended with, which spare later tests its factorisations
    logdets: tuple[LogDet, ...] = ()

    @property
    def transformation(self) -> str | None:
        return self.effects if self.specification.lee_yu else None


def likelihood_of(design: Design, spec: Specification) -> Likelihood:
    lag = design.w.jacobian() if spec.lag else None
    error = None
    if spec.error:
        error = lag if lag and design.error_weights is None else design.m.jacobian()
    if spec.demean_first:
        effects = "unit" if spec.effects == "twoway" else "pooled"
        return Likelihood(demean(design.y, "time"), demean(design.x, "time"), lag, error, effects)
    return Likelihood(design.y, design.x, lag, error, spec.effects, baltagi=spec.baltagi, lee_yu=spec.lee_yu)
