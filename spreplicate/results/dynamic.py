"""The result of a dynamic panel."""

from dataclasses import dataclass, replace
from typing import Any

import pandas as pd

from spreplicate.document.core import Block, Table, jsonable
from spreplicate.errors import OptionError
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult
from spreplicate.results.summary import impacts_table
from spreplicate.weights.core import Weights


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class DynamicFit(Fit):
    """`uncorrected` holds the estimates before the bias correction."""

    uncorrected: "pd.Series[float]"
    # Set on the static model that the long run amounts to
    short_run: "DynamicFit | None" = None

    @property
    def is_stable(self) -> bool:
        return self._largest_root() < 1

    @property
    def has_time_lags(self) -> bool:
        return True

    @property
    def transformation(self) -> str | None:
        return "time" if self.effects == "twoway" else None

    def in_the_long_run(self) -> "DynamicFit":
        return replace(super().in_the_long_run(), short_run=self)

    def _largest_root(self) -> float:
        return self.statistics["largest_root"]

    def _horizon_notes(self) -> list[str]:
        """The summary shows both horizons."""
        return []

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
        if tests and self.design.is_row_standardised and not self.feedback.nonlinear:
            # There is a unit root where a(1) = b(1).
            polynomial = self.feedback.polynomial
            sums, limit = (polynomial.own + polynomial.spatial).sum(axis=0), float(polynomial.response.sum())
            total: Any = {term: float(weight) for term, weight in zip(self.terms, sums, strict=True) if weight}
            named = " + ".join(term if weight == 1 else f"{weight:g} {term}" for term, weight in total.items())
            tests["stability"] = replace(self.wald_test([total], limit), name=f"Wald, {named} = {limit:g}")
        return tests

    def _impact_blocks(self) -> list[Block]:
        if not self.has_spillovers:
            return []
        blocks: list[Block] = []
        said = set(self.all_cautions)
        for horizon in ("short", "long") if self.is_stable else ("short",):
            impacts = self.impacts(horizon=horizon)
            table = impacts_table(impacts)
            if table.rows:
                notes = [note for note in impacts.attrs.get("notes", ()) if note not in said]
                blocks.append(Table([f"{horizon.capitalize()}-run impacts", *table.header[1:]], table.rows))
                blocks += [f"Note: {note}" for note in notes]
                said.update(notes)
        return blocks

    def to_dict(self) -> dict[str, Any]:
        content, long_run = super().to_dict(), None
        if self.is_stable:
            impacts = self.impacts(horizon="long")
            long_run = impacts.to_dict("index")
            content["notes"] = list(dict.fromkeys([*content["notes"], *impacts.attrs.get("notes", ())]))
        return {**content, **jsonable({"uncorrected": self.by_term(self.uncorrected), "long_run": long_run})}
