"""The results of likelihoods beyond the autoregressive family: CAR, SMA, case weights, serial errors and the like."""

import math
from dataclasses import dataclass, replace

import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import OptionError
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.weights.core import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ProfiledFit(Fit):
    # The terms that make the model spatial, and the log-likelihood without them
    tested: tuple[str, ...] = ()
    null_llf: float = math.nan

    def predict(
        self,
        data: pd.DataFrame | None = None,
        w: Weights | None = None,
        *,
        kind: str | None = None,
        id: str | None = None,
    ) -> "pd.Series[float]":
        if kind == "best":
            raise OptionError(f'kind="best" is not offered for this model ({self.family}). Use "trend" or "reduced".')
        return super().predict(data, w, kind=kind, id=id)

    def _standard_tests(self) -> dict[str, TestResult]:
        if not self.tested:
            return super()._standard_tests()
        label, tests = " = ".join([*self.tested, "0"]), {}
        if not math.isnan(self.llf - self.null_llf):
            ratio = TestResult.chi2(f"LR, {label}", 2 * (self.llf - self.null_llf), len(self.tested), self.cautions)
            tests["lr"] = replace(ratio, details={"null_llf": self.null_llf})
        if set(self.tested) <= set(self.estimated_terms):
            tests["wald"] = replace(self.wald_test(self.tested), name=f"Wald, {label}")
        return tests


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class WeightedFit(ProfiledFit):
    """Its `innovations` are scaled by the root of each case's weight, and so have one variance."""

    root_weights: FloatArray
    f_test: TestResult | None = None

    @property
    def fittedvalues(self) -> "pd.Series[float]":
        return self.design.layout.to_caller(self.design.y - self.innovations / self.root_weights, "fitted")

    def _standard_tests(self) -> dict[str, TestResult]:
        if self.f_test is None:
            return super()._standard_tests()
        return {"f": self.f_test, **(super()._standard_tests() if self.sandwich_options else {})}
