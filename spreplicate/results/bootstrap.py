"""The result of bootstrapping a fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.errors import check_choice
from spreplicate.report.document import Document, Heading, Table, jsonable, number
from spreplicate.results.estimates import check_alpha
from spreplicate.results.fit import Fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bootstrap:
    fit: Fit
    scheme: str
    reps: int
    at_boundary: int
    values: FloatArray
    # Each replicate's standard errors, and the sample's by the same formula, for studentising
    errors: FloatArray
    sample_errors: FloatArray
    # Each replicate's mean of y - rho Wy - Xβ: the intercept of a model with unit effects
    mean_effects: FloatArray

    @property
    def failed(self) -> int:
        return self.reps - len(self.values)

    @property
    def draws(self) -> pd.DataFrame:
        return pd.DataFrame(self.values, columns=self.fit.terms, copy=True)

    @property
    def params(self) -> "pd.Series[float]":
        return self.fit.params

    @property
    def bse(self) -> "pd.Series[float]":
        return self.draws.std()

    @property
    def bias(self) -> "pd.Series[float]":
        return self.draws.mean() - self.params

    @property
    def bias_corrected(self) -> "pd.Series[float]":
        return self.params - self.bias

    def conf_int(self, alpha: float = 0.05, method: str = "percentile") -> pd.DataFrame:
        """`method` is "percentile" or "studentised". Quantiles are the order statistics of rank (reps + 1) × share."""
        check_alpha(alpha)
        check_choice("method", method, ("percentile", "studentised"))
        shares = [alpha / 2, 1 - alpha / 2]
        if method == "percentile":
            limits = np.quantile(self.values, shares, axis=0, method="weibull")
        else:
            pivots = (self.values - self.fit.values) / self.errors
            limits = self.fit.values - self.sample_errors * np.nanquantile(
                pivots, shares[::-1], axis=0, method="weibull"
            )
        return pd.DataFrame(limits.T, index=self.fit.terms, columns=["lower", "upper"])

    def table(self) -> pd.DataFrame:
        point = pd.DataFrame(
            {"estimate": self.params, "bse": self.bse, "bias": self.bias, "bias_corrected": self.bias_corrected}
        )
        return pd.concat(
            [point, *(self.conf_int(method=kind).add_prefix(f"{kind}_") for kind in ("percentile", "studentised"))],
            axis=1,
        )

    def to_dict(self) -> dict[str, Any]:
        counts = {"scheme": self.scheme, "reps": self.reps, "failed": self.failed, "at_boundary": self.at_boundary}
        return dict(jsonable({**counts, **self.table().to_dict()}))

    def summary(self) -> Document:
        header = [
            "",
            "Estimate",
            "Std. Error",
            "Bias",
            "Corrected",
            "Pct. 2.5%",
            "Pct. 97.5%",
            "Stud. 2.5%",
            "Stud. 97.5%",
        ]
        rows = [[str(term), *(number(value, 4) for value in row)] for term, row in self.table().iterrows()]
        counts = (
            f"{self.reps} replicates by the {self.scheme} scheme: {self.failed} failed, "
            f"{self.at_boundary} at a boundary."
        )
        return Document([Heading("Bootstrap"), counts, Table(header, rows)])

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().render("html")
