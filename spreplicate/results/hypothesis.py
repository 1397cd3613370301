"""The result of a test."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self

import numpy as np
from scipy import special

from spreplicate.document.core import Document, Table, jsonable, number, p_value
from spreplicate.errors import check_choice
from spreplicate.reference.decorators import documented

ALTERNATIVES = ("greater", "less", "two-sided")
INDISTINGUISHABLE = "The regressors span the spatial lag of the fit, so lag and error dependence cannot be told apart."


@dataclass(frozen=True, repr=False)
class TestResult:
    """The result of a test. Print it, or call `summary` or `to_dict`.

    Attributes
    ----------
    name : str
        What was tested.
    statistic, pvalue : float
        NaN where the test does not apply, and a note then says why.
    df : int or tuple or None
        The degrees of freedom, if its distribution has any.
    details : dict
        Further numbers, which can be read as attributes too.
    notes : tuple of str
        Reservations, such as a size that is off in this design.

    Notes
    -----
    Any other attribute serves the package itself, and is not meant for users.

    Examples
    --------
    >>> data, w = sp.load_example("columbus")
    >>> test = sp.moran(data["CRIME"], w)
    >>> sorted(test.details)
    ['expectation', 'variance', 'z']
    """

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

    @classmethod
    def from_squares(cls, restricted: float, free: float, df: tuple[int, int], name: str = "F") -> "TestResult":
        """The F test from the residual sums of squares of two fits."""
        return cls.f(name, (restricted - free) / df[0] / (free / df[1]), df)

    def __getattr__(self, name: str) -> float:
        details: Mapping[str, float] = self.__dict__.get("details", {})
        if name not in details:
            raise AttributeError(name)
        return details[name]

    def noting(self, *notes: str) -> Self:
        return replace(self, notes=tuple(dict.fromkeys((*self.notes, *notes))))

    @documented
    def to_dict(self) -> dict[str, Any]:
        """The result as plain values, ready for JSON.

        Returns
        -------
        dict
            What is not finite becomes None.
        """
        core = {"name": self.name, "statistic": self.statistic, "df": self.df, "pvalue": self.pvalue}
        return dict(jsonable({**core, **self.details, "notes": self.notes}))

    @documented
    def summary(self) -> Document:
        """The result as a report.

        Returns
        -------
        Document
            Text that also renders to other formats, with ``.render("markdown")``, "latex" or "html".
        """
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
