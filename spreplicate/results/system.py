"""The result of seemingly unrelated regressions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.core import Design
from spreplicate.document.core import Block, Heading, Table, jsonable, number
from spreplicate.errors import check_choice
from spreplicate.reference.decorators import documented
from spreplicate.results.estimates import Estimates
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.noted import noted
from spreplicate.results.restrictions import Restriction
from spreplicate.tables.columns import column
from spreplicate.tables.ids import id_text
from spreplicate.weights.core import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SystemFit(Estimates):
    """The result of seemingly unrelated regressions. Terms are pairs (equation, term).

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        The estimates, their standard errors, their ratios and two-sided p-values. A held parameter has no error.
    equations : dict of Fit
        Each equation's share of the estimates, as a single fit.
    sigma, correlations : DataFrame
        The covariance Σ of the errors across equations, and their correlations.
    sigma2, rsquared : Series
        By equation.
    resid, resid_raw, fittedvalues : DataFrame or Series
        A column for each equation or, with `time`, one Series in the caller's row order.
    spatial, method : str
        The options that it was fitted with.
    llf, aic, bic : float
        The log-likelihood and its criteria, or NaN without one. They count σ² and any fixed effects.
    nobs, n_params : int
        The observations, and the parameters that the criteria count.
    tests : dict of TestResult
        The tests that the summary prints.
    all_notes : tuple of str
        Every reservation about the data, the weights and the fit.
    cautions : tuple of str
        Those that say why its tests and intervals may mislead.
    estimator, title, formula, se_method : str
        What was fitted, and how.

    Notes
    -----
    Any other attribute serves the package itself, and is not meant for users.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sur(["CRIME ~ INC", "HOVAL ~ INC + X"], data, w, id="POLYID")
    >>> fit.rsquared.round(3).to_dict()
    {'CRIME': 0.484, 'HOVAL': 0.247}
    """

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

    @documented
    def predict(
        self,
        data: pd.DataFrame | None = None,
        w: Weights | None = None,
        *,
        kind: str | None = None,
        id: str | None = None,
    ) -> Any:
        """Each equation's prediction, as `Fit.predict` gives it.

        Parameters
        ----------
        data : DataFrame or None
            New rows, which replace or join the sample's. A panel predicts whole periods of its own units. None
            predicts the sample.
        w : Weights or None
            Weights that cover the old and the new units, if there are new ones.
        kind : {"fitted", "trend", "reduced", "best"} or None
            y less its residual; Xβ; (I - rho W)⁻¹Xβ; or the expectation given the other units' y. None means "fitted"
            in sample and "reduced" with `data`.
        id : str or None
            The new rows' column of ids, if it is not the fit's.

        Returns
        -------
        DataFrame or Series
            A column for each equation or, with `time`, one Series.
        """
        if self.time is None or data is None:
            return self._gather(lambda fit: fit.predict(data, w, kind=kind, id=id))
        periods, predicted = column(data, self.time).map(id_text).to_numpy(), np.empty(len(data))
        for period in pd.unique(periods):
            check_choice("The period", period, self.equations)
            predicted[periods == period] = self.equations[period].predict(data[periods == period], w, kind=kind, id=id)
        return pd.Series(predicted, index=data.index)

    @documented
    def impacts(self, *, draws: int | None = None, seed: int | None = 0, by: str = "variable") -> pd.DataFrame:
        """Each equation's impacts, as `Fit.impacts` gives them.

        Parameters
        ----------
        draws : int or None
            Simulate this many estimates from their normal distribution, as spatialreg does. That suits an uncertain
            rho better than the delta method.
        by : {"variable", "term"}
            A variable that enters a square or an interaction gets its average derivative through all its terms.
            "term" takes each regressor alone, as R does.

        Returns
        -------
        DataFrame
            By equation and variable.
        """
        tables = {name: fit.impacts(draws=draws, seed=seed, by=by) for name, fit in self.equations.items()}
        notes = [f"{name}: {note}" for name, table in tables.items() for note in table.attrs.get("notes", ())]
        return noted(pd.concat(tables, names=["equation", "term"]), notes)

    @documented
    def equality_test(self, term: str) -> TestResult:
        """The Wald test that a term has one coefficient in every equation that has it.

        Parameters
        ----------
        term : str
            Such as "x1" or "rho".

        Returns
        -------
        TestResult
        """
        return self.wald_test(equalities(self.terms.tolist(), term))

    def _standard_tests(self) -> dict[str, TestResult]:
        if len(self.equations) < 2:
            return {}
        return {"diagonal": diagonal_test(self.separate_residuals.T @ self.separate_residuals, self.design.y.size)}

    def _sample_shape(self) -> str:
        return f" ({self.design.y.size} units, {len(self.equations)} equations)"

    def _estimate_blocks(self) -> list[Block]:
        blocks: list[Block] = []
        for name, fit in self.equations.items():
            blocks += [Heading(f"Equation {name}"), fit._coefficient_table(), fit._statistics_line()]
            blocks += fit._impact_blocks()
        for title, matrix in (("Σ", self.sigma), ("Correlations", self.correlations)):
            rows = [[str(name), *map(number, row)] for name, row in matrix.iterrows()]
            blocks.append(Table([title, *self.equations], rows))
        return blocks

    def by_term(self, values: "pd.Series[float]") -> dict[str, Any]:
        return {name: values.xs(name).to_dict() for name in self.equations}

    def to_dict(self) -> dict[str, Any]:
        extra = {"spatial": self.spatial, "sigma": self.sigma.to_dict(), "r2": self.rsquared.to_dict()}
        return {**super().to_dict(), **jsonable(extra)}


def diagonal_test(products: FloatArray, units: int) -> TestResult:
    """Breusch and Pagan (1980): N times the sum of the squared correlations between equations."""
    size, squares = len(products), products**2 / np.outer(np.diagonal(products), np.diagonal(products))
    return TestResult.chi2("Breusch-Pagan, diagonal Σ", units * np.triu(squares, 1).sum(), size * (size - 1) // 2)


def equalities(terms: list[tuple[str, str]], term: str) -> list[Restriction]:
    names = [name for _, name in terms]
    check_choice("The shared term", term, [name for name in dict.fromkeys(names) if names.count(name) > 1])
    first, *others = (key for key in terms if key[1] == term)
    return [{first: 1, other: -1} for other in others]
