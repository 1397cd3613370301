"""The result of a dynamic panel. In the long run it is a static model with the coefficients over 1 - τ."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.document.core import Block, Table, jsonable
from spreplicate.errors import EstimationError, OptionError, check_choice
from spreplicate.reference.decorators import documented
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.impacts import Impacts
from spreplicate.results.summary import impacts_table
from spreplicate.weights.core import Weights

TIME_LAGS = ("tau", "eta")


def _in_the_long_run(values: FloatArray, terms: list[str]) -> FloatArray:
    """For estimates along the last axis. η joins rho."""
    tau, eta = (values[..., [terms.index(name)]] if name in terms else 0.0 for name in TIME_LAGS)
    return np.asarray((values + eta * (np.array(terms) == "rho")) / (1 - tau))


@dataclass(frozen=True, eq=False)
class _LongRunImpacts(Impacts):
    """The draws are those of the short-run estimates, which are the ones that are nearly normal."""

    short_run: Impacts

    def _drawn(self, generator: np.random.Generator, count: int) -> FloatArray:
        terms, draws = list(self.terms), self.short_run._drawn(generator, count)
        moved = _in_the_long_run(draws, terms)
        if "tau" in terms:  # From τ = 1 on there is no long run, and the draw is made again.
            moved[draws[:, terms.index("tau")] >= 1, terms.index("rho")] = np.inf
        return moved


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DynamicFit(Fit):
    """`uncorrected` holds the estimates before the bias correction."""

    uncorrected: "pd.Series[float]"
    # Set on the static model that the long run amounts to
    short_run: "DynamicFit | None" = None

    @property
    def is_stable(self) -> bool:
        return self.statistics["largest_root"] < 1

    @documented
    def impacts(
        self, *, draws: int | None = None, seed: int | None = 0, by: str = "variable", horizon: str = "short"
    ) -> pd.DataFrame:
        """The average effect of each variable, within the period or once y has settled.

        Parameters
        ----------
        draws : int or None
            Simulate this many estimates in place of the delta method. The long run is skewed, and needs that more.
        by : {"variable", "term"}
            As in `Fit.impacts`.
        horizon : {"short", "long"}
            "long" is the effect of a lasting change. An unstable fit has none.

        Returns
        -------
        DataFrame
            As from `Fit.impacts`.
        """
        check_choice("horizon", horizon, ("short", "long"))
        return Fit.impacts(self if horizon == "short" else self.in_the_long_run(), draws=draws, seed=seed, by=by)

    def in_the_long_run(self) -> "DynamicFit":
        """The static model whose impacts are this one's lasting ones."""
        if not self.is_stable:
            raise EstimationError(f"There is no long run: the largest root is {self.statistics['largest_root']:.4g}.")
        terms, size = self.terms.tolist(), len(self.terms)
        values, scale = _in_the_long_run(self.values, terms), 1 - self.params.get("tau", 0.0)
        slopes = np.eye(size) / scale
        if "tau" in terms:
            slopes[:, terms.index("tau")] += values / scale
        if "eta" in terms:
            slopes[terms.index("rho"), terms.index("eta")] = 1 / scale
        covariance = slopes @ self.covariance @ slopes.T
        return replace(self, values=values, covariance=covariance, known_impact_weights=None, short_run=self)

    def impacts_of(self, by: str) -> Impacts:
        static = self.design.without(*TIME_LAGS)
        plain = Fit.impacts_of(replace(self, design=static), by)
        if self.short_run is None:
            return plain
        return _LongRunImpacts(**vars(plain), short_run=self.short_run.impacts_of(by))

    def predict(
        self,
        data: pd.DataFrame | None = None,
        w: Weights | None = None,
        *,
        kind: str | None = None,
        id: str | None = None,
    ) -> "pd.Series[float]":
        if data is not None:
            raise OptionError("A dynamic panel predicts its own sample only, one period ahead. Leave out data.")
        return super().predict(data, w, kind=kind, id=id)

    def _standard_tests(self) -> dict[str, TestResult]:
        tests = {"wald": replace(self.wald_test("rho"), name="Wald, rho = 0")} if self.bse["rho"] > 0 else {}
        if tests and self.design.is_row_standardised:
            total: Any = {name: 1 for name in (*TIME_LAGS, "rho") if name in self.terms}
            tests["stability"] = replace(self.wald_test([total], 1), name=f"Wald, {' + '.join(total)} = 1")
        return tests

    def _impact_blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for horizon in ("short", "long")[: self.has_spillovers * (1 + self.is_stable)]:
            table = impacts_table(self.impacts(horizon=horizon))
            blocks += [Table([f"{horizon.capitalize()}-run impacts", *table.header[1:]], table.rows)] * bool(table.rows)
        return blocks

    def to_dict(self) -> dict[str, Any]:
        long_run = self.impacts(horizon="long").to_dict("index") if self.is_stable else None
        return {**super().to_dict(), **jsonable({"uncorrected": self.by_term(self.uncorrected), "long_run": long_run})}
