"""Muhtasib (2015): the numbers in its prose, and what its tests and its model come to."""

from collections.abc import Iterator

from spreplicate.audit.compute.lab import Lab
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.recipe import Recipe
from spreplicate.audit.inputs.study import Study
from spreplicate.audit.programs.elhorst import GRAM_NOT_INVERTED
from spreplicate.audit.report.results import Remark
from spreplicate.audit.report.words import joined
from spreplicate.document.core import Table, number
from spreplicate.resampling.testing import bootstrap_test
from spreplicate.studies.muhtasib2015.bootstrap import bootstrap_both, bootstrap_lm, bootstrap_moran
from spreplicate.studies.transcript import printed_value, stated

# The data give income in millions.
RUPIAH = 1e6
REPLICATES = 9999


def quoted(recipe: Recipe, lab: Lab) -> Outcome:
    """Each cell of the data, under the term "poverty in Dompu, 2012"."""
    cells = lab.table(stated(lab, "data as quoted")).set_index(["regency", "year"])
    cells["income in rupiah"] = cells["income"] * RUPIAH
    extra = {
        ("value", f"{name} in {regency}, {year}"): value
        for name, values in cells.items()
        for (regency, year), value in zip(cells.index, values, strict=True)
    }
    return Outcome(recipe, lab, extra=extra)


def arithmetic(recipe: Recipe, lab: Lab) -> Outcome:
    """What the prose works out from the printed tables: R² less corr², and rho times a neighbour's weight."""
    r2 = {"4.4": printed_value(lab, "SAR", "r2"), "4.6": printed_value(lab, "bootstrap SAR", "boot_r2")}
    corr2 = {"4.4": printed_value(lab, "SAR", "corr2"), "4.6": printed_value(lab, "SAR", "corr2", where="prose")}
    extra = {("effects_part", f"R² in table {table}"): r2[table] - corr2[table] for table in r2}
    rho, weights = printed_value(lab, "bootstrap SAR", "boot_mean", "rho"), lab.weights(recipe)
    for unit, row in zip(weights.ids, weights.to_dense(), strict=True):
        extra["neighbour_coefficient", str(unit)] = rho * row.max()
    return Outcome(recipe, lab, extra=extra)


PROCEDURES = {
    "quoted": quoted,
    "arithmetic": arithmetic,
    "bootstrap_moran": bootstrap_moran,
    "bootstrap_lm": bootstrap_lm,
    # The names in copies of this study as it was first released
    "fast_double": bootstrap_both,
    "as_listed": lambda recipe, lab: bootstrap_both(recipe.but(intercept=False), lab),
    "gram_not_inverted": lambda recipe, lab: lab.outcome(recipe.varied([GRAM_NOT_INVERTED])),
}


def _conclusions(lab: Lab, alpha: float) -> Remark:
    fit, resampled = lab.outcome(stated(lab, "SAR")).single, lab.outcome(stated(lab, "bootstrap SAR"))
    significant = [term for term in fit.design.names if fit.pvalues[term] < alpha]
    text = (
        f"With row-standardised weights, exact maximum likelihood gives ρ = {fit.rho:.3f} with p = "
        f"{fit.pvalues['rho']:.3f}, and the significant regressors at the thesis's α = {alpha:g} are "
        f"{joined(significant or ['none'])}. So the conclusions drawn from table 4.4 stand. Table 4.6's bootstrap "
        f"would give ρ a p-value near {resampled.value('boot_p', 'rho'):.1f}."
    )
    return Remark("as_stated", "What the stated weights give", text)


def _hypothesis(lab: Lab, alpha: float) -> Remark:
    least = min(
        printed_value(lab, "bootstrap Moran's test", "boot_p", "moran"),
        *(printed_value(lab, "bootstrap LM tests", "boot_p", name) for name in ("lm_lag", "lm_error")),
    )
    moran = lab.outcome(stated(lab, "Moran's test"))
    text = (
        f"Table 4.5's smallest p-value is {least:g}, against α = {alpha:g}. The thesis does not claim that these "
        "reject. It reads them as tests that a statistic equals its value in the data (I = I₀, section 2.4.1), and "
        "takes their not rejecting as support for the dependence of table 4.3. But resampling residuals removes any "
        "dependence, so these are p-values for there being none. With an intercept, table 4.3's Moran's I is "
        f"{moran.value('moran'):.3f} (p = {moran.value('moran_p'):.2f}); its robust LM tests follow as printed."
    )
    return Remark("hypothesis", "What table 4.5 tests", text)


def _as_cited(lab: Lab) -> Remark:
    rows = []
    for label, effects in (("pooled", "pooled"), ("within", "unit")):
        fit = lab.outcome(stated(lab, "LM tests").but(effects=effects)).single
        for name, title in (("moran", "Moran's I"), ("lm_lag", "LM lag"), ("lm_error", "LM error")):
            test = bootstrap_test(fit, name, reps=REPLICATES, seed=1, n_jobs=1, progress=False)
            pvalue = f"{test.pvalue:.3f} ± {test.mc_error:.3f}"
            rows.append([f"{title}, {label}", number(test.statistic, 4), f"{test.asymptotic_pvalue:.3f}", pvalue])
    text = (
        "The listings follow the thesis's equations, and both differ on two points from Davidson and MacKinnon, whom "
        "it cites. Equations 2.38 and 2.43 do not refit the model. Equations 2.34, 2.41, 2.45 and 2.48 count the "
        "second-level statistics against their own quantile, which returns the single bootstrap's p-value. The "
        "listings also draw every second-level sample from the last first-level one, so table 4.5's means vary too "
        "much from run to run to be checked. Davidson and MacKinnon's method gives these p-values for the upper tail, "
        f"from {REPLICATES:,} replicates."
    )
    table = Table(["Test, residuals", "Statistic", "Asymptotic p", "Fast double p"], rows)
    return Remark("fast_double", "The fast double bootstrap as Davidson and MacKinnon define it", text, table)


def checks(study: Study, lab: Lab) -> Iterator[Remark]:
    yield _conclusions(lab, study.alpha)
    yield _hypothesis(lab, study.alpha)
    yield _as_cited(lab)
