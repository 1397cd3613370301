"""Avidati (2009): the SPSS and EViews runs on its appendix, and what its comparisons come to."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.programs import eviews, spss
from spreplicate.audit.programs.program import convention
from spreplicate.audit.report.results import Remark
from spreplicate.diagnostics.normality import lilliefors, shapiro_wilk
from spreplicate.document.core import Table, number
from spreplicate.studies.avidati2009.appendix import (
    SPATIAL,
    appendix,
    at_printed_estimates,
    check_columns,
    mended_appendix,
)
from spreplicate.studies.transcript import stated

_MSE_OVER_N_LESS_1 = convention(
    "mse_over_n_less_1",
    "The MSE divides by n - 1",
    readers={"mse": lambda outcome, term: outcome.own("sse") / outcome.own("df_total")},
)


class _LabOfTable(Lab):
    """A lab whose data are a table that no file holds."""

    def __init__(self, lab: Lab, table: pd.DataFrame) -> None:
        super().__init__(lab.folder, lab.recipes)
        self._table = table

    def table(self, recipe: Recipe) -> pd.DataFrame:
        return self._table


def spss_on_appendix(recipe: Recipe, lab: Lab) -> Outcome:
    as_one_file = recipe.but(id=None, time=None, weights=None).varied(spss.NONPARAMETRIC.conventions)
    return _LabOfTable(lab, mended_appendix(lab)).outcome(as_one_file)


def pooled_residuals(recipe: Recipe, lab: Lab) -> Outcome:
    statistic = lab.outcome(stated(lab, "SPSS regression")).value("durbin_watson")
    return Outcome(recipe, lab, extra={("durbin_watson", "residual"): statistic})


def shifted_columns(recipe: Recipe, lab: Lab) -> Outcome:
    table = mended_appendix(lab)
    shifted = table.assign(log_c=table["period"], log_p=table["log_c"], log_pn=table["log_p"], log_y=table["log_pn"])
    state, year = np.divmod(np.arange(len(table)), table["period"].nunique())
    in_a_pool = recipe.but(weights=None).varied([*eviews.VARIANCE_COMPONENTS.conventions, _MSE_OVER_N_LESS_1])
    return _LabOfTable(lab, shifted.assign(state=state, year=year)).outcome(in_a_pool)


PROCEDURES = {
    "spss_on_appendix": spss_on_appendix,
    "pooled_residuals": pooled_residuals,
    "shifted_columns": shifted_columns,
    # The names in copies of this study as it was first released
    "eviews_as_run": shifted_columns,
    "mended_residuals": spss_on_appendix,
    "spss_as_run": lambda recipe, lab: lab.outcome(stated(lab, "SPSS regression")),
}


def _comparison(lab: Lab) -> Remark:
    plain, spatial = lab.outcome(stated(lab, "non-spatial model")).single, at_printed_estimates(lab)
    text = (
        "Section 4.5 prefers the spatial model for its lower MSE. With log_c as its response, the non-spatial model "
        f"has an MSE of {plain.statistics['sse'] / (plain.nobs - 1):.4f}, against the spatial model's "
        f"{spatial.sigma2:.4f}, so that comparison does not tell them apart."
    )
    return Remark("comparison", "The comparison of the two models", text)


def _other_specifications(lab: Lab) -> Remark:
    rows: list[list[str]] = []
    for style, label in (("B", "Binary"), ("W", "Row-standardised")):
        for intercept in (False, True):
            fit = lab.outcome(stated(lab, SPATIAL).but(style=style, intercept=intercept)).single
            name = f"{label}, {'with' if intercept else 'no'} intercept" + " (as stated)" * (not rows)
            estimates = [f"{fit.rho:.4f}", number(fit.pvalues["rho"], 2), f"{fit.statistics['theta']:.4f}"]
            rows.append([name, *estimates, f"{fit.llf:.2f}"])
    text = (
        "The thesis states binary weights and no intercept, and its estimates follow from them. The size of ρ depends "
        "on both choices, and under binary weights so does its significance. These are exact maxima of the likelihood."
    )
    table = Table(["Weights and intercept", "ρ", "p", "θ", "Log-likelihood"], rows)
    return Remark("specifications", "Other weights, and an intercept", text, table)


def _residual_tests(lab: Lab) -> Remark:
    residuals = mended_appendix(lab)["residual"]
    by_period = residuals.to_numpy().reshape(at_printed_estimates(lab).design.y.shape)
    within_states = np.sum(np.diff(by_period, axis=0) ** 2) / np.sum(by_period**2)
    text = (
        "The Kolmogorov-Smirnov test of SPSS 16 does not allow for the mean and variance being estimated. On the same "
        f"residuals Lilliefors's test gives p = {lilliefors(residuals).pvalue:.3f}, and Shapiro and Wilk's "
        f"{shapiro_wilk(residuals).pvalue:.4f}. Consecutive rows of Lampiran 3 are different states; over time within "
        f"states, the Durbin-Watson statistic is {within_states:.2f}."
    )
    return Remark("residual_tests", "Other tests of the residuals", text)


def _stray_signs(lab: Lab) -> Remark:
    differing = (appendix(lab) != mended_appendix(lab)).sum()
    text = (
        f"In the extracted text, {differing['log_p']} prices and {differing['residual']} residuals have another sign "
        "than the recomputed ones. The SPSS and EViews output follows from the recomputed signs, so the others arose "
        "in layout or extraction, and not in the data. The audit uses the recomputed signs."
    )
    return Remark("stray_signs", "Stray signs in Lampiran 3", text)


def checks(study: Study, lab: Lab) -> Iterator[Remark | ClaimResult]:
    yield from check_columns(lab)
    yield from (remark(lab) for remark in (_comparison, _other_specifications, _residual_tests, _stray_signs))
