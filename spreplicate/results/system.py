"""The result of seemingly unrelated regressions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.data.columns import column
from spreplicate.data.design import Design
from spreplicate.data.ids import id_text
from spreplicate.errors import check_choice
from spreplicate.report.document import jsonable
from spreplicate.results.estimates import Estimates, Restriction
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.noted import noted
from spreplicate.weights.core import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SystemFit(Estimates):
    """Terms are (equation, term). `equations` holds each equation's share of the estimates as a single fit."""

    equations: Mapping[str, Fit]
    spatial: str | None
    method: str
    time: str | None
    restrictions: int
    # Every restriction that was imposed, held and shared spatial parameters among them
    constraints: tuple[tuple[Restriction, float], ...] = ()
    residual_covariance: FloatArray
    # Residuals of the equations fitted one by one, on which the test of their correlation rests
    separate_residuals: FloatArray

    @property
    def designs(self) -> tuple[Design, ...]:
        return tuple(fit.design for fit in self.equations.values())

    @property
    def nobs(self) -> int:
        return self.design.y.size * len(self.equations)

    def sorted_responses(self) -> FloatArray:
        return np.sort([design.y for design in self.designs], axis=None)

    @property
    def formula(self) -> str:
        return "; ".join(dict.fromkeys(design.formula.text for design in self.designs))

    @property
    def sigma(self) -> pd.DataFrame:
        """Σ, the covariance of the innovations across equations."""
        return pd.DataFrame(
            self.residual_covariance, index=list(self.equations), columns=list(self.equations), copy=True
        )

    @property
    def correlations(self) -> pd.DataFrame:
        deviations = np.sqrt(np.diagonal(self.residual_covariance))
        return self.sigma.div(deviations, axis=0).div(deviations, axis=1)

    @property
    def sigma2(self) -> "pd.Series[float]":
        return pd.Series(np.diagonal(self.residual_covariance), index=list(self.equations), copy=True)

    @property
    def rsquared(self) -> "pd.Series[float]":
        return pd.Series({name: fit.rsquared for name, fit in self.equations.items()})

    def _gather(self, values: Callable[[Fit], "pd.Series[float]"]) -> Any:
        """A column for each equation or, for a long table, one Series in its row order."""
        parts = {name: values(fit) for name, fit in self.equations.items()}
        if self.time is None:
            return pd.DataFrame(parts)
        rows = np.concatenate([np.sort(design.layout.rows[0]) for design in self.designs])
        return pd.concat(parts.values()).iloc[np.argsort(rows)]

    @property
    def resid(self) -> Any:
        return self._gather(lambda fit: fit.resid)

    @property
    def resid_raw(self) -> Any:
        return self._gather(lambda fit: fit.resid_raw)

    @property
    def fittedvalues(self) -> Any:
        return self._gather(lambda fit: fit.fittedvalues)

    def predict(
        self,
        data: pd.DataFrame | None = None,
        w: Weights | None = None,
        *,
        kind: str | None = None,
        id: str | None = None,
    ) -> Any:
        """Each equation's prediction, as for a single fit."""
        if self.time is None or data is None:
            return self._gather(lambda fit: fit.predict(data, w, kind=kind, id=id))
        periods, predicted = column(data, self.time).map(id_text).to_numpy(), np.empty(len(data))
        for period in pd.unique(periods):
            check_choice("The period", period, self.equations)
            predicted[periods == period] = self.equations[period].predict(data[periods == period], w, kind=kind, id=id)
        return pd.Series(predicted, index=data.index)

    def impacts(self, *, draws: int | None = None, seed: int | None = 0, by: str = "variable") -> pd.DataFrame:
        """Each equation's impacts, as for a single fit."""
        tables = {name: fit.impacts(draws=draws, seed=seed, by=by) for name, fit in self.equations.items()}
        notes = [f"{name}: {note}" for name, table in tables.items() for note in table.attrs.get("notes", ())]
        return noted(pd.concat(tables, names=["equation", "term"]), notes)

    def equality_test(self, term: str) -> TestResult:
        """The Wald test that a term has the same coefficient in every equation that has it."""
        return self.wald_test(equalities(self.terms.tolist(), term))

    def by_term(self, values: "pd.Series[float]") -> dict[str, Any]:
        return {name: values.xs(name).to_dict() for name in self.equations}

    def to_dict(self) -> dict[str, Any]:
        extra = {"spatial": self.spatial, "sigma": self.sigma.to_dict(), "r2": self.rsquared.to_dict()}
        return {**super().to_dict(), **jsonable(extra)}


def equalities(terms: list[tuple[str, str]], term: str) -> list[Restriction]:
    names = [name for _, name in terms]
    check_choice("The shared term", term, [name for name in dict.fromkeys(names) if names.count(name) > 1])
    first, *others = (key for key in terms if key[1] == term)
    return [{first: 1, other: -1} for other in others]
