"""What the results of every estimator have in common."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from spreplicate.arrays import BoolArray, FloatArray
from spreplicate.design.core import Design
from spreplicate.document.core import Block, Document, Heading, Table, jsonable
from spreplicate.errors import OptionError, listing
from spreplicate.numerics.wald import restriction_form
from spreplicate.reference.decorators import documented
from spreplicate.results.hypothesis import TestResult, tests_table, two_sided
from spreplicate.results.noted import noted
from spreplicate.results.restrictions import Restriction, position_of, restriction_matrix
from spreplicate.results.summary import SIGNIFICANCE, coefficient_table, statistics_line, weights_lines
from spreplicate.results.wald import IGNORES_SANDWICH, covariance_cautions, untestable, wald_result
from spreplicate.version import SIGNATURE, STAMP


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Estimates:
    """`df_resid` is None where inference is by z.

    A parameter that is held, or has no variance estimate, has NaN there.
    """

    estimator: str
    title: str
    design: Design
    terms: "pd.Index[Any]"
    values: FloatArray
    covariance: FloatArray
    se_method: str
    df_resid: int | None = None
    llf: float = math.nan
    n_params: int = 0
    statistics: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
    # Those of the notes that say why its tests and intervals may mislead
    cautions: tuple[str, ...] = ()
    # The options that chose a sandwich, such as vcov and cluster. Without a sandwich there are none.
    sandwich_options: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        self.values.flags.writeable = self.covariance.flags.writeable = False

    def _series(self, values: FloatArray) -> "pd.Series[float]":
        return pd.Series(values, index=self.terms, copy=True)

    @property
    def params(self) -> "pd.Series[float]":
        return self._series(self.values)

    @property
    def _errors(self) -> FloatArray:
        variances = np.diagonal(self.covariance)
        return np.sqrt(np.where(variances > 0, variances, np.nan))

    @property
    def _vanished(self) -> BoolArray:
        """The regressors for which a sandwich found nothing but rounding."""
        is_regressor = np.arange(len(self.values)) < len(self.design.names)
        return np.asarray((np.diagonal(self.covariance) == 0) & is_regressor & bool(self.sandwich_options))

    @property
    def estimated_terms(self) -> list[Any]:
        """The terms that should have a standard error. A test of them all leaves out only those that never do."""
        return self.terms[(np.abs(np.diagonal(self.covariance)) > 0) | self._vanished].tolist()

    @cached_property
    def covariance_notes(self) -> tuple[str, ...]:
        varies = np.abs(np.diagonal(self.covariance)) > 0
        vanished, vcov = self.terms[self._vanished].tolist(), self.sandwich_options.get("vcov")
        return covariance_cautions(self.covariance[np.ix_(varies, varies)], vanished, vcov)

    @property
    def all_cautions(self) -> tuple[str, ...]:
        """The estimator's cautions, and those that its covariance calls for."""
        return (*self.cautions, *self.covariance_notes)

    @property
    def classical_cautions(self) -> tuple[str, ...]:
        """The note for a test that cannot use this fit's sandwich."""
        return (IGNORES_SANDWICH.format(self.sandwich_options["vcov"]),) if self.sandwich_options else ()

    @property
    def bse(self) -> "pd.Series[float]":
        return self._series(self._errors)

    @property
    def tvalues(self) -> "pd.Series[float]":
        """Estimate over standard error: a t or a z ratio, as `df_resid` says."""
        return self._series(self.values / self._errors)

    @property
    def pvalues(self) -> "pd.Series[float]":
        return self._series(two_sided(self.values / self._errors, self.df_resid))

    @property
    def nobs(self) -> int:
        return int(self.design.y.size)

    @property
    def aic(self) -> float:
        return 2 * self.n_params - 2 * self.llf

    @property
    def bic(self) -> float:
        return math.log(self.nobs) * self.n_params - 2 * self.llf

    @property
    def transformation(self) -> str | None:
        """The effects that Lee and Yu's transformation took out. Such a likelihood is one of fewer observations."""
        return None

    def sorted_responses(self) -> FloatArray:
        """Two fits explain the same sample if these agree, whatever the order of their rows."""
        return np.sort(self.design.y, axis=None)

    @documented
    def cov_params(self) -> pd.DataFrame:
        """The covariance of the estimates.

        Returns
        -------
        DataFrame
            By term on both sides.
        """
        return pd.DataFrame(self.covariance, index=self.terms, columns=self.terms, copy=True)

    @documented
    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        """Confidence intervals from the standard errors.

        Parameters
        ----------
        alpha : float
            One less the coverage.

        Returns
        -------
        DataFrame
            The columns "lower" and "upper". Any reason to doubt them prints below, and is in ``.attrs["notes"]``.
        """
        margin = critical_value(alpha, self.df_resid) * self._errors
        limits = pd.DataFrame({"lower": self.values - margin, "upper": self.values + margin}, index=self.terms)
        return noted(limits, self.all_cautions)

    def position(self, term: Hashable) -> int:
        return position_of(self.terms.tolist(), term)

    @documented
    def wald_test(
        self, restrictions: str | Sequence[Hashable | Restriction], values: float | Sequence[float] = 0
    ) -> TestResult:
        """Test that terms, or combinations of them, equal given values.

        Parameters
        ----------
        restrictions : str or list
            Terms, or combinations such as ``{"x1": 1, "x2": -1}``.
        values : float or list of float
            What they equal under the null.

        Returns
        -------
        TestResult
            Its statistic is NaN, and a note says why, if the restrictions' covariance is singular or indefinite.

        Notes
        -----
        In R: ``car::linearHypothesis``.

        Examples
        --------
        >>> data, w = sp.load_example("columbus")
        >>> fit = sp.ols("CRIME ~ INC + HOVAL", data, w, id="POLYID")
        >>> round(fit.wald_test([{"INC": 1, "HOVAL": -1}]).pvalue, 4)
        0.0008
        """
        matrix = restriction_matrix(
            self.terms.tolist(), [restrictions] if isinstance(restrictions, str) else restrictions
        )
        used, targets = np.asarray(matrix.any(axis=0)), np.ravel(np.asarray(values, dtype=float))
        if not set(self.terms[used]) <= set(self.estimated_terms):
            raise OptionError("A term of this restriction has no standard error, so it cannot be tested.")
        if len(targets) not in (1, len(matrix)) or not np.isfinite(targets).all():
            raise OptionError(f"values must be one finite number, or one for each of the {len(matrix)} restrictions.")
        if lacking := self.terms[used & np.isnan(self._errors)].tolist():
            test = untestable("Wald", len(matrix), f"the variance of {listing(lacking)} is not positive")
        else:
            targets, covariance = np.resize(targets, len(matrix)), self.covariance[np.ix_(used, used)]
            test = wald_result("Wald", restriction_form(matrix[:, used], targets, self.values[used], covariance))
        return test.noting(*self.all_cautions)

    @cached_property
    def tests(self) -> Mapping[str, TestResult]:
        """The tests that the summary prints."""
        return {
            key: test if test.name.startswith("Wald") else test.noting(*self.classical_cautions)
            for key, test in self._standard_tests().items()
        }

    def _standard_tests(self) -> dict[str, TestResult]:
        return {}

    def sample_lines(self) -> list[str]:
        return [f"Formula: {self.formula}", f"n = {self.nobs}{self._sample_shape()}", *weights_lines(self.design)]

    def _sample_shape(self) -> str:
        return ""

    def _coefficient_table(self) -> Table:
        columns = pd.concat([self.params, self.bse, self.tvalues, self.pvalues], axis=1)
        return coefficient_table(columns, "z" if self.df_resid is None else "t")

    def _estimate_blocks(self) -> list[Block]:
        return [self._coefficient_table()]

    def _statistics_line(self) -> str:
        return statistics_line(self.statistics)

    def _impact_blocks(self) -> list[Block]:
        return []

    @documented
    def summary(self) -> Document:
        """The result as a report.

        Returns
        -------
        Document
            Text that also renders to other formats, with ``.render("markdown")``, "latex" or "html".
        """
        lines = [SIGNIFICANCE, self._statistics_line()]
        if not math.isnan(self.llf):
            criteria = f"AIC = {self.aic:.4f}, BIC = {self.bic:.4f}"
            lines.append(f"Log-likelihood = {self.llf:.4f} ({self.n_params} parameters), {criteria}")
        notes = dict.fromkeys([*self.all_notes, *(note for test in self.tests.values() for note in test.notes)])
        blocks = [
            Heading(self.title, 1),
            "\n".join([*self.sample_lines(), f"Standard errors: {self.se_method}"]),
            *self._estimate_blocks(),
            "\n".join(filter(None, lines)),
            tests_table(self.tests) if self.tests else None,
            *self._impact_blocks(),
            "\n".join(f"Note: {note}" for note in notes),
            SIGNATURE,
        ]
        return Document(filter(None, blocks))

    def by_term(self, values: "pd.Series[float]") -> dict[str, Any]:
        return {str(term): value for term, value in values.items()}

    @documented
    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON.

        Returns
        -------
        dict
            What is not finite becomes None.
        """
        weights, layout = self.design.weights, self.design.layout
        content = {
            **STAMP,
            "estimator": self.estimator,
            "formula": self.formula,
            "nobs": self.nobs,
            "units": len(layout.units),
            "periods": len(layout.rows),
            "weights": weights and {"source": weights.source, "style": weights.style},
            "matched": layout.matching,
            "se_method": self.se_method,
            **{name: self.by_term(getattr(self, name)) for name in ("params", "bse", "tvalues", "pvalues")},
            **{name: getattr(self, name) for name in ("df_resid", "llf", "aic", "bic")},
            **self.statistics,
            "tests": {key: test.to_dict() for key, test in self.tests.items()},
            "notes": self.all_notes,
        }
        return dict(jsonable(content))

    @property
    def formula(self) -> str:
        return self.design.formula.text

    @property
    def all_notes(self) -> tuple[str, ...]:
        weights = self.design.weights
        return (*self.design.layout.notes, *(weights.notes if weights else ()), *self.notes, *self.covariance_notes)

    def __repr__(self) -> str:
        return f"<{self.estimator} fit of {self.formula}, n = {self.nobs}; see .summary()>"

    def _repr_html_(self) -> str:
        return self.summary().render("html")


def check_alpha(alpha: float) -> None:
    if not isinstance(alpha, float) or not 0 < alpha < 1:
        raise OptionError(f"alpha must lie between 0 and 1, not {alpha!r}.")


def critical_value(alpha: float, df: int | None) -> float:
    check_alpha(alpha)
    return -float(special.ndtri(alpha / 2) if df is None else special.stdtrit(df, alpha / 2))
