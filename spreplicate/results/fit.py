"""The result of a single equation, on a cross-section or a panel."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cache, cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.design.feedback import Feedback, feedback_of
from spreplicate.design.series import has_time_lags
from spreplicate.document.core import Block, Table, jsonable, number
from spreplicate.errors import EstimationError, check_choice, check_count
from spreplicate.numerics.impacts import ImpactWeights
from spreplicate.numerics.jacobian import SpatialFilter, filter_at
from spreplicate.numerics.omega import demean
from spreplicate.reference.decorators import documented
from spreplicate.results.effects import fixed_effects_table
from spreplicate.results.equation import Equation, without_regressors
from spreplicate.results.horizons import within_the_period
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.impacts import (
    Channels,
    Impacts,
    channels_by_term,
    channels_by_variable,
    derivative_notes,
    with_simulated_inference,
)
from spreplicate.results.long_run import LongRun, instability, largest_root, static_model_notes
from spreplicate.results.noted import noted
from spreplicate.results.prediction import predict
from spreplicate.results.summary import impacts_table, statistics_line
from spreplicate.weights.core import Weights

# Beyond this relative standard error of the multiplier, intervals by the delta method begin to miss too often.
UNCERTAIN_MULTIPLIER = 0.09


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Fit(Equation):
    """The result of a single equation, on a cross-section or a panel.

    Terms are named as in the formula, with "lag.x" for Wx, "rho" and "lambda". Series by row are in the caller's
    order.

    Attributes
    ----------
    params, bse, tvalues, pvalues : Series
        The estimates, their standard errors, their ratios and two-sided p-values. A held parameter has no error.
    rho, lam : float
        The spatial parameters, or 0 where the model has none.
    sigma2, rsquared : float
        σ², over n for maximum likelihood and n - k for least squares; and 1 - SSE / SST.
    statistics : dict
        Further measures, such as "corr2", "adj_r2", "theta" and "sigma2_mu".
    df_resid : int or None
        The degrees of freedom of its t ratios, or None where they are z ratios.
    effects : str
        A panel's effects.
    resid, resid_raw, fittedvalues : Series
        The residuals that should be independent; u, which keeps the error process and any random effects; and y
        less the first.
    random_effects : Series
        The best linear unbiased prediction of each unit's effect.
    llf, aic, bic : float
        The log-likelihood and its criteria, or NaN without one. They count σ² and any fixed effects.
    nobs, n_params : int
        The observations, and the parameters that the criteria count.
    tests : dict of TestResult
        The tests that the summary prints.
    all_notes : tuple of str
        Every reservation about the data, the weights and the fit.
    cautions, all_cautions : tuple of str
        Those that say why its tests and intervals may mislead. The second adds any on a singular or indefinite
        covariance.
    estimator, title, formula, se_method : str
        What was fitted, and how.

    Notes
    -----
    Any other attribute serves the package itself, and is not meant for users.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> fit = sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")
    >>> fit.bse.round(3).to_dict()
    {'Intercept': 7.257, 'INC': 0.307, 'HOVAL': 0.089, 'rho': 0.12}
    """

    # An estimator that has already factorised I - rho W passes on what the impacts need of it.
    known_impact_weights: ImpactWeights | None = None
    # Set on the static model that the long run amounts to
    long_run: LongRun | None = None

    @documented
    def fixed_effects(self) -> pd.DataFrame:
        """The intercept and the fixed effects.

        Returns
        -------
        DataFrame
            Each "effect" as a deviation from the intercept and as a "level", with standard errors that allow for rho.

        Notes
        -----
        In R: ``splm::effects.splm`` and ``plm::fixef``.

        Examples
        --------
        >>> data, w = sp.load_example("cigarettes")
        >>> panel = {"id": "state", "time": "year"}
        >>> fit = sp.sar("log_c ~ log_p + log_y", data, w, **panel, effects="unit")
        >>> round(float(fit.fixed_effects().loc[("unit", "AL"), "effect"]), 3)
        -0.129
        """
        return fixed_effects_table(self)

    @documented
    def impacts(
        self, *, draws: int | None = None, seed: int | None = 0, by: str = "variable", horizon: str = "short"
    ) -> pd.DataFrame:
        """The average effect of each variable on a unit's own y (direct), on all others' (indirect), and both (total).

        Parameters
        ----------
        draws : int or None
            Simulate this many estimates from their normal distribution, as spatialreg does. That suits an uncertain
            rho better than the delta method.
        by : {"variable", "term"}
            A variable that enters a square or an interaction gets its average derivative through all its terms.
            "term" takes each regressor alone, as R does.
        horizon : {"short", "long"}
            With lags in time, "short" is the effect within the period, and "long" that of a lasting change once y
            has settled, through every lag of the variable and of y. An unstable process has no long run.

        Returns
        -------
        DataFrame
            A row for each variable. Each kind of impact also has "_se", "_z" and "_p" and, with `draws`, "_mean" and
            the 95% percentile interval "_lower" to "_upper". Notes print below, and are in ``.attrs["notes"]``.

        Notes
        -----
        In R: ``spatialreg::impacts``.

        References
        ----------
        LeSage and Pace (2009), Introduction to Spatial Econometrics.

        Examples
        --------
        >>> data, w = sp.load_example("columbus")
        >>> fit = sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")
        >>> fit.impacts().loc["INC", ["direct", "indirect", "total"]].round(3).tolist()
        [-1.101, -0.718, -1.819]
        """
        check_choice("horizon", horizon, ("short", "long"))
        if horizon == "long" and self.has_time_lags:
            return self.in_the_long_run().impacts(draws=draws, seed=seed, by=by)
        impacts = self.impacts_of(by)
        table, notes = impacts.table(self._weigher(), self.df_resid), impacts.notes
        if draws is None:
            return noted(table, [*notes, *self.all_cautions, *self._delta_cautions()])
        check_count("draws", draws, 2)
        return noted(with_simulated_inference(table, impacts.draws(draws, seed)), [*notes, *self.all_cautions])

    def impacts_of(self, by: str) -> Impacts:
        check_choice("by", by, ("variable", "term"))
        channels: Channels = channels_by_variable(self.design) if by == "variable" else channels_by_term(self.design)
        impacts = Impacts(self.design, self.terms.tolist(), self.values, self.covariance, channels)
        if self.long_run is not None:
            return self.long_run.impacts(impacts, by)
        if self.has_time_lags:
            channels = {row: own for row, own in channels.items() if row not in self.feedback.added}
            channels = within_the_period(self.design, channels) if by == "variable" else channels
        return replace(impacts, channels=channels, notes=(*derivative_notes(channels), *self._horizon_notes()))

    def _horizon_notes(self) -> list[str]:
        if not self.has_time_lags:
            return []
        return ['These impacts are those within the period. impacts(horizon="long") gives those of a lasting change.']

    @property
    def has_time_lags(self) -> bool:
        return any(map(has_time_lags, self.design.formula.factors.values()))

    @cached_property
    def feedback(self) -> Feedback:
        return feedback_of(self.design, self.terms.tolist())

    def in_the_long_run(self) -> Self:
        """The static model whose impacts are this one's lasting ones."""
        if reason := instability(self.feedback, self._largest_root()):
            raise EstimationError(reason)
        long_run = LongRun(self.feedback, self.impacts_of("term"))
        terms, values, covariance = pd.Index(long_run.terms), long_run.values(self.values), long_run.covariance()
        return replace(
            self, terms=terms, values=values, covariance=covariance, known_impact_weights=None, long_run=long_run
        )

    def _largest_root(self) -> float:
        return largest_root(self.design, self.feedback, self.values)

    @property
    def all_notes(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys((*super().all_notes, *self._feedback_notes)))

    @cached_property
    def _feedback_notes(self) -> list[str]:
        if not self.has_time_lags or not self.feedback.regressors or self.feedback.added:
            return []
        return static_model_notes(self.design, self.feedback, self.values, self.effects)

    def _weigher(self) -> Callable[[FloatArray | None], ImpactWeights]:
        plain = self.impact_weights

        @cache
        def lag() -> SpatialFilter:
            return filter_at(self.design.w.jacobian(), self.rho)

        def weigh(changes: FloatArray | None) -> ImpactWeights:
            if changes is None:
                return plain
            if "rho" in self.terms:
                return ImpactWeights.of(lag(), changes)
            return ImpactWeights.without_feedback(self.design.w.sparse if self.design.weights else None, changes)

        return weigh

    def _delta_cautions(self) -> list[str]:
        """The delta method takes 1 / (1 - rho) for a straight line, which it is not across an uncertain rho."""
        if "rho" not in self.terms:
            return []
        (_, total), (_, slope) = self.impact_weights.values[2], self.impact_weights.slopes[2]
        if not abs(slope) * self.bse["rho"] > UNCERTAIN_MULTIPLIER * abs(total):
            return []
        return [
            f"The spatial multiplier is uncertain by {abs(slope / total) * self.bse['rho']:.0%}, so indirect and total "
            "impacts are skewed, and intervals from their standard errors miss too often. impacts(draws=1000) "
            "simulates better ones."
        ]

    @property
    def has_spillovers(self) -> bool:
        """Whether there are impacts beyond the coefficients themselves."""
        return self.design.w.admits(self.rho) if "rho" in self.terms else bool(self.design.lagged)

    @cached_property
    def impact_weights(self) -> ImpactWeights:
        if "rho" not in self.terms:
            matrix = self.design.w.sparse if self.design.weights else None
            return self.known_impact_weights or ImpactWeights.without_feedback(matrix)
        if not self.has_spillovers:
            raise EstimationError(
                f"Impacts are withheld: rho = {self.rho:.4g} lies outside its admissible "
                "interval, where spillovers explode."
            )
        return self.known_impact_weights or ImpactWeights.of(filter_at(self.design.w.jacobian(), self.rho))

    @documented
    def predict(
        self,
        data: pd.DataFrame | None = None,
        w: Weights | None = None,
        *,
        kind: str | None = None,
        id: str | None = None,
    ) -> "pd.Series[float]":
        """Predict the sample, other values of its regressors, or new units.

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
        Series
            In the order of the rows.

        Notes
        -----
        In R: ``predict`` with ``pred.type`` "trend", "TC" or "BP".

        References
        ----------
        Goulard, Laurent and Thomas-Agnan (2017), Spatial Economic Analysis 12.

        Examples
        --------
        >>> data, w = sp.load_example("columbus")
        >>> fit = sp.sar("CRIME ~ INC + HOVAL", data, w, id="POLYID")
        >>> richer = data.assign(INC=data["INC"] + 1)
        >>> round(float((fit.predict(richer) - fit.predict(data)).mean()), 3)
        -1.819
        """
        return predict(self, data, w, kind, id)

    def _standard_tests(self) -> dict[str, TestResult]:
        slopes = [term for term in self.estimated_terms if term not in (*self.design.constants, "lambda")]
        if not slopes:
            return {}
        tests = {}
        if self.sandwich_options or not self.is_least_squares:
            tests["wald"] = replace(self.wald_test(slopes), name="Wald, all slopes")
        if not self.is_least_squares:
            return tests
        (baseline, tested), left = without_regressors(self), self.nobs - self.n_params + 1
        return {"f": TestResult.from_squares(baseline, self.statistics["sse"], (tested, left)), **tests}

    def _sample_shape(self) -> str:
        periods, units = self.design.y.shape
        is_panel = self.design.layout.periods is not None
        return f" ({units} units, {periods} periods); effects: {self.effects}" if is_panel else ""

    def _estimate_blocks(self) -> list[Block]:
        quartiles = [number(value) for value in np.quantile(self.innovations, [0, 0.25, 0.5, 0.75, 1])]
        return [Table(["", "Min", "1Q", "Median", "3Q", "Max"], [["Residuals", *quartiles]]), self._coefficient_table()]

    def _statistics_line(self) -> str:
        repeats_r2 = self.is_least_squares and self.effects == "pooled"
        return statistics_line(
            {key: value for key, value in self.statistics.items() if key != "corr2" or not repeats_r2}
        )

    def _impact_blocks(self) -> list[Block]:
        if not self.has_spillovers:
            return ["Impacts are withheld, because rho is not admissible."] if "rho" in self.terms else []
        impacts = self.impacts()
        notes = [f"Note: {note}" for note in impacts.attrs.get("notes", ()) if note not in self.all_cautions]
        return [impacts_table(impacts), *notes] if len(impacts) else []

    def to_dict(self) -> dict[str, Any]:
        content = {**super().to_dict(), "effects": self.effects}
        if self.has_spillovers:
            impacts = self.impacts()
            content["impacts"] = jsonable(impacts.to_dict("index"))
            content["notes"] = list(dict.fromkeys([*content["notes"], *impacts.attrs.get("notes", ())]))
        return content


def goodness_of_fit(y: FloatArray, sse: float, reduced_form: FloatArray, effects: str) -> dict[str, float]:
    """R² credits the effects and the neighbours' y. The squared correlation credits the regressors alone."""
    observed, predicted = (demean(values, effects).ravel() for values in (y, reduced_form))
    observed, predicted = observed - observed.mean(), predicted - predicted.mean()
    spread = float(predicted @ predicted * (observed @ observed))
    varies = np.ptp(predicted) > 1e-12 * np.abs(reduced_form).max()
    return {
        "sse": sse,
        "r2": 1 - sse / float(np.sum((y - y.mean()) ** 2)),
        "corr2": float(observed @ predicted) ** 2 / spread if varies else 0.0,
    }
