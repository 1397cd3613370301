"""The result of a test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import special

from spreplicate.errors import check_choice
from spreplicate.report.document import Document, Table, jsonable, number, p_value

ALTERNATIVES = ("greater", "less", "two-sided")


@dataclass(frozen=True, repr=False)
class TestResult:
    """`df` is None where the distribution has none. The entries of `details` can be read as attributes."""

    __test__ = False  # The name would otherwise make pytest collect it in users' test files.

    name: str
    statistic: float
    df: int | tuple[int, int] | None
    pvalue: float
    details: Mapping[str, float] = field(default_factory=dict)
    notes: tuple[str, ...] = ()

    @classmethod
    def chi2(cls, name: str, statistic: float, df: int, notes: tuple[str, ...] = ()) -> "TestResult":
        return cls(name, float(statistic), int(df), float(special.chdtrc(df, np.maximum(statistic, 0))), notes=notes)

    @classmethod
    def f(cls, name: str, statistic: float, df: tuple[int, int], notes: tuple[str, ...] = ()) -> "TestResult":
        return cls(name, float(statistic), df, float(special.fdtrc(*df, np.maximum(statistic, 0))), notes=notes)

    def __getattr__(self, name: str) -> float:
        details: Mapping[str, float] = self.__dict__.get("details", {})
        if name not in details:
            raise AttributeError(name)
        return details[name]

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    def to_dict(self) -> dict[str, Any]:
        core = {"name": self.name, "statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        return dict(jsonable({**core, **self.details, "notes": self.notes}))

    def summary(self) -> Document:
        extra = ", ".join(f"{name} = {number(value)}" for name, value in self.details.items())
        return Document([tests_table({self.name: self}), *filter(None, (extra, *self.notes))])

    def __repr__(self) -> str:
        return str(self.summary())

    def _repr_html_(self) -> str:
        return self.summary().render("html")


def size_note(name: str, size: float, remedy: str) -> str:
    rate = f"{size:.1%}" if size < 0.1 else f"{size:.0%}"
    return f"In this design, {name} at the 5% level rejects about {rate} of true nulls. {remedy}"


def tests_table(tests: Mapping[str, TestResult]) -> Table:
    def row(test: TestResult) -> list[str]:
        df = "" if test.df is None else str(test.df).strip("()")
        return [test.name, "n/a" if math.isnan(test.statistic) else number(test.statistic), df, p_value(test.pvalue)]

    return Table(["Test", "Statistic", "df", "p-value"], [row(test) for test in tests.values()])


def normal_pvalue(z: float, alternative: str) -> float:
    check_choice("alternative", alternative, ALTERNATIVES)
    return float(
        {"greater": special.ndtr(-z), "less": special.ndtr(z), "two-sided": 2 * special.ndtr(-abs(z))}[alternative]
    )


def two_sided(ratios: Any, df: int | None) -> Any:
    """p-values of z ratios or, given degrees of freedom, of t ratios."""
    return 2 * (special.ndtr(-np.abs(ratios)) if df is None else special.stdtr(df, -np.abs(ratios)))
