"""The result of bootstrapping a fit."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.document.core import Document, Heading, Table, jsonable, number
from spreplicate.errors import check_choice
from spreplicate.reference.decorators import documented
from spreplicate.results.estimates import check_alpha
from spreplicate.results.fit import Fit


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Bootstrap:
    """The result of `bootstrap`. Print it, or call `summary`, `table` or `to_dict`.

    Attributes
    ----------
    params, bse, bias, bias_corrected : Series
        The sample's estimates; the replicates' spread; their mean less the estimates; and the estimates less
        that.
    draws : DataFrame
        A row for each replicate that did not fail.
    reps, failed, at_boundary : int
        The replicates asked for, those left out, and those kept though they ended at a boundary.
    fit : Fit
        The fit that was bootstrapped.

    Notes
    -----
    Any other attribute serves the package itself, and is not meant for users.
    """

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

    @documented
    def conf_int(self, alpha: float = 0.05, method: str = "percentile") -> pd.DataFrame:
        """Bootstrap intervals. Quantiles are the order statistics of rank (reps + 1) × share.

        Parameters
        ----------
        alpha : float
            One less the coverage.
        method : {"percentile", "studentised"}
            "studentised" allows for bias and skewness, and so covers better in small samples.

        Returns
        -------
        DataFrame
            The columns "lower" and "upper".
        """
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

    @documented
    def table(self) -> pd.DataFrame:
        """The estimates with their errors, bias and both 95% intervals.

        Returns
        -------
        DataFrame
            By term.
        """
        point = pd.DataFrame(
            {"estimate": self.params, "bse": self.bse, "bias": self.bias, "bias_corrected": self.bias_corrected}
        )
        return pd.concat(
            [point, *(self.conf_int(method=kind).add_prefix(f"{kind}_") for kind in ("percentile", "studentised"))],
            axis=1,
        )

    @documented
    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON.

        Returns
        -------
        dict
            What is not finite becomes None.
        """
        counts = {"scheme": self.scheme, "reps": self.reps, "failed": self.failed, "at_boundary": self.at_boundary}
        return dict(jsonable({**counts, **self.table().to_dict()}))

    @documented
    def summary(self) -> Document:
        """The result as a report.

        Returns
        -------
        Document
            Text that also renders to other formats, with ``.render("markdown")``, "latex" or "html".
        """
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
