"""What the results of every estimator have in common."""

import math
from collections.abc import Hashable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from scipy import special

from spreplicate.arrays import FloatArray
from spreplicate.data.design import Design
from spreplicate.errors import OptionError, suggestion
from spreplicate.numerics.linear import aliased_columns, quadratic_form
from spreplicate.report.document import Document, jsonable
from spreplicate.results.hypothesis import TestResult, two_sided
from spreplicate.results.noted import noted

Restriction = Mapping[Any, float]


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

    def cov_params(self) -> pd.DataFrame:
        return pd.DataFrame(self.covariance, index=self.terms, columns=self.terms, copy=True)

    def conf_int(self, alpha: float = 0.05) -> pd.DataFrame:
        margin = critical_value(alpha, self.df_resid) * self._errors
        limits = pd.DataFrame({"lower": self.values - margin, "upper": self.values + margin}, index=self.terms)
        return noted(limits, self.cautions)

    def position(self, term: Hashable) -> int:
        return _position(self.terms.tolist(), term)

    def wald_test(
        self, restrictions: str | Sequence[Hashable | Restriction], values: float | Sequence[float] = 0
    ) -> TestResult:
        """Test that terms, or combinations such as {"x1": 1, "x2": -1}, equal the values."""
        matrix = restriction_matrix(
            self.terms.tolist(), [restrictions] if isinstance(restrictions, str) else restrictions
        )
        if np.isnan(self._errors[matrix.any(axis=0)]).any():
            raise OptionError("A term of this restriction has no standard error, so it cannot be tested.")
        gap = matrix @ self.values - np.asarray(values)
        return TestResult.chi2(
            "Wald", quadratic_form(gap, matrix @ self.covariance @ matrix.T), len(gap), self.cautions
        )

    @cached_property
    def tests(self) -> Mapping[str, TestResult]:
        """The tests that the summary prints."""
        from spreplicate.diagnostics.standard import standard_tests

        return standard_tests(self)

    def summary(self) -> Document:
        from spreplicate.report.summary import summarise

        return summarise(self)

    def by_term(self, values: "pd.Series[float]") -> dict[str, Any]:
        return {str(term): value for term, value in values.items()}

    def to_dict(self) -> dict[str, Any]:
        weights, layout = self.design.weights, self.design.layout
        content = {
            "schema": 1,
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
        return (*self.design.layout.notes, *(weights.notes if weights else ()), *self.notes)

    def __repr__(self) -> str:
        return f"<{self.estimator} fit of {self.formula}, n = {self.nobs}; see .summary()>"

    def _repr_html_(self) -> str:
        return self.summary().render("html")


def _position(terms: Sequence[Hashable], term: Hashable) -> int:
    if term not in terms:
        raise OptionError(f"The model has no term {term!r}. {suggestion(term, terms)}")
    return terms.index(term)


def restriction_matrix(terms: Sequence[Hashable], restrictions: Sequence[Hashable | Restriction]) -> FloatArray:
    matrix = np.zeros((len(restrictions), len(terms)))
    for row, restriction in zip(matrix, restrictions, strict=True):
        for term, weight in (restriction if isinstance(restriction, Mapping) else {restriction: 1}).items():
            row[_position(terms, term)] = weight
    if not len(matrix) or aliased_columns(matrix.T):
        raise OptionError("Give at least one restriction, and none that the others imply.")
    return matrix


def check_alpha(alpha: float) -> None:
    if not isinstance(alpha, float) or not 0 < alpha < 1:
        raise OptionError(f"alpha must lie between 0 and 1, not {alpha!r}.")


def critical_value(alpha: float, df: int | None) -> float:
    check_alpha(alpha)
    return -float(special.ndtri(alpha / 2) if df is None else special.stdtrit(df, alpha / 2))
