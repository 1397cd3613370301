"""The numbers that documents commonly print for a fit or a column, to be looked up among a document's own.

All are cheap to compute. The lists say what to ask for: `Outcome.get` gives None for a cell that a model lacks. A few
cells, such as xtreg's sigma_mu, have a value only under a program's account, and others have one value under each
account or namesake. So ask the same cells of the outcome under those variants too.
"""

from collections.abc import Iterable

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.coefficients import effect_terms
from spreplicate.audit.compute.quantities.columns import SUMMARIES, periods_of
from spreplicate.audit.compute.variant import Cell
from spreplicate.diagnostics.effects_lm import EFFECTS_LM_TESTS
from spreplicate.models.checks import FIXED_EFFECTS
from spreplicate.numerics.dependence import LM_STATISTICS
from spreplicate.registry import is_linear
from spreplicate.results.components import components_of
from spreplicate.results.fit import Fit
from spreplicate.results.impacts import KINDS, regressors_with_impacts
from spreplicate.results.likelihood import LikelihoodFit
from spreplicate.results.system import SystemFit

# White's test has a column for each pair of regressors, and each fixed effect or local statistic is looked up alone.
MOST_FOR_WHITE, MOST_UNITS = 12, 150
# The LM test of a lag model's residuals takes traces, which cost a tenth of a second at about this size.
MOST_FOR_TRACES = 1200
_OF_COEFFICIENT = ("coef", "se", "z", "p", "ci_low", "ci_high")
_MEASURES = (
    "n", "n_params", "df_resid", "r2", "adj_r2", "corr2", "sigma2", "sigma", "sse", "mse", "rmse", "mae", "mape",
    "loglik", "aic", "bic", "y_mean", "y_sd", "resid_min", "resid_q1", "resid_median", "resid_q3", "resid_max",
)  # fmt: skip
_OF_LEAST_SQUARES = (
    "r", "sigma2_ml", "sigma_ml", "aicc", "hq", "ss_total", "ss_model", "ms_model", "ms_total", "df_total",
    "condition_number", "resid_sd",
)  # fmt: skip
_OF_PANEL = (
    "units", "periods", "ss_total", "r2_within", "r2_between", "r2_overall", "sigma2_mu", "sigma_mu", "sigma2_eps",
    "sigma_eps", "effects_share",
)  # fmt: skip
_OF_RANDOM_EFFECTS = (
    "theta", "theta_time", "theta_total", "phi", "logit_theta", "sigma2_time", "sigma_time", "noise_share",
    "time_share",
)  # fmt: skip
_NORMALITY = ("shapiro_wilk", "ks", "lilliefors", "jarque_bera", "anderson_darling")
_WITH_MOMENTS = ("", "_expectation", "_variance", "_z", "_p")


def cells_of(outcome: Outcome) -> list[Cell]:
    """Coefficients and their parts, measures of fit, tests, impacts and a panel's components.

    Raises where the model cannot be fitted.
    """
    if outcome.recipe.model.estimator == "describe":
        return _of_weights(outcome)
    if isinstance(system := outcome.fit, SystemFit):
        terms = [":".join(term) for term in system.terms]
        cells = _each(_OF_COEFFICIENT, terms) + _each(("r2", "sigma2", "sse"), system.equations)
        return cells + _each(("n", "loglik", "aic", "bic"))
    fit = outcome.single
    cells = _of_coefficients(outcome, fit) + _of_fit(fit) + _of_residuals(fit) + _of_spatial_terms(fit)
    if outcome.recipe.is_panel:
        cells += _of_panel(fit)
    return list(dict.fromkeys(cells + _of_weights(outcome)))


def cells_of_column(outcome: Outcome, column: str) -> list[Cell]:
    """Descriptive statistics and, with weights, Moran's I and Geary's C. A panel has them for each period too.

    `column` may be a term of a formula, such as log(x).
    """
    by_period = [f"{column}:{period}" for period in periods_of(outcome)]
    cells = _each(SUMMARIES, [column]) + _each(("min", "median", "max", "mean", "sd"), by_period)
    if outcome.recipe.sample.weights:
        dependence = [name + ending for name in ("moran", "geary") for ending in _WITH_MOMENTS]
        cells += _each([*dependence, "moran_sd"], by_period or [column])
    return cells


def cells_of_pair(outcome: Outcome, first: str, second: str) -> list[Cell]:
    """The correlation of two columns, in a panel for each period too."""
    pair = f"{first}:{second}"
    return _each(("corr", "corr_p"), [pair, *(f"{pair}:{period}" for period in periods_of(outcome))])


def local_cells_of(outcome: Outcome, column: str) -> list[Cell]:
    """Local Moran's I of a cross-section's column, unit after unit in the weights' order, for the first 150 units."""
    if outcome.recipe.is_panel or not outcome.recipe.sample.weights:
        return []
    terms = [f"{column}:{unit}" for unit in outcome.lab.weights(outcome.recipe).ids[:MOST_UNITS]]
    return _each([f"local_moran{ending}" for ending in _WITH_MOMENTS], terms)


def _each(quantities: Iterable[str], terms: Iterable[object] = ("",)) -> list[Cell]:
    quantities = list(quantities)
    return [(quantity, str(term)) for term in terms for quantity in quantities]


def _tests(*names: str, with_df: bool = True) -> list[Cell]:
    endings = ("", "_p", "_df") if with_df else ("", "_p")
    return _each(name + ending for name in names for ending in endings)


def _of_weights(outcome: Outcome) -> list[Cell]:
    if not outcome.recipe.sample.weights:
        return []
    return _each(("units", "links", "mean_links", "percent_links", "s0", "s1", "s2"))


def _of_coefficients(outcome: Outcome, fit: Fit) -> list[Cell]:
    terms = outcome.fit.terms.tolist()
    if fit.effects in FIXED_EFFECTS:
        terms.append("Intercept")
    cells = _each(_OF_COEFFICIENT, terms)
    if fit.is_least_squares and fit.effects == "pooled":
        slopes = [name for name in fit.design.names if name != "Intercept"]
        cells += _each(("vif", "tolerance", "std_coef"), slopes)
        cells += _each(("glejser", "glejser_p", "glejser_coef", "glejser_se"), fit.design.names)
    return cells


def _of_fit(fit: Fit) -> list[Cell]:
    cells = _each(_MEASURES)
    if fit.is_least_squares:
        return cells + _each(_OF_LEAST_SQUARES) + _tests("f") + _each(["f_df2"])
    if isinstance(fit, LikelihoodFit):
        cells += _each(("nagelkerke", "sigma2_se", "sigma2_z", "sigma2_ci_low", "sigma2_ci_high"))
    return cells + _tests("wald_slopes")


def _of_residuals(fit: Fit) -> list[Cell]:
    cells = _tests(*_NORMALITY, "durbin_watson", with_df=False) + _each(("ks_z", "ks_asymptotic_p"))
    cells += _tests("breusch_pagan", "koenker_bassett")
    if is_linear(fit.estimator):
        cells += _tests("breusch_godfrey")
    if fit.is_least_squares and fit.effects == "pooled":
        cells += _tests("glejser", "reset")
        if len(fit.design.names) <= MOST_FOR_WHITE:
            cells += _tests("white")
    if fit.design.weights is not None:
        cells += _each(f"moran{ending}" for ending in _WITH_MOMENTS)
        if fit.is_least_squares:
            cells += _tests(*LM_STATISTICS)
    return cells


def _of_spatial_terms(fit: Fit) -> list[Cell]:
    cells = []
    if isinstance(fit, LikelihoodFit) and {"rho", "lambda"} & set(fit.terms):
        cells += _tests("lr", "wald") + _each(["null_aic"])
        if "lambda" not in fit.terms and len(fit.design.y) == 1 and fit.nobs <= MOST_FOR_TRACES:
            cells += _tests("lm_residual", with_df=False)
    if fit.has_spillovers:
        parts = [kind + ending for kind in KINDS for ending in ("", "_se", "_z", "_p")]
        cells += _each(parts, regressors_with_impacts(fit.design))
    return cells


def _of_panel(fit: Fit) -> list[Cell]:
    cells = _each(_OF_PANEL)
    if fit.effects == "random":
        cells += _each(_OF_RANDOM_EFFECTS)
    layout = fit.design.layout
    units = list(layout.units) if fit.effects in ("unit", "twoway") else []
    periods = list(layout.periods) if fit.effects in ("time", "twoway") and layout.periods is not None else []
    terms = effect_terms([*units, *periods])
    cells += _each(("effect", "effect_level"), terms if len(units) <= MOST_UNITS else terms[len(units) :])
    if not is_linear(fit.estimator):
        return cells
    cells += _tests("pesaran_cd", with_df=False)
    if fit.effects == "pooled":
        return cells + _tests(*EFFECTS_LM_TESTS, with_df=False)
    if fit.effects in FIXED_EFFECTS:
        cells += _tests("effects_test", "wooldridge")
        cells += _each(("effects_test_df2", "effects_correlation", "null_loglik"))
    # plm's phtest of a formula is of the units' effects, whichever model it is printed beside.
    if (components_of(fit) if fit.effects == "random" else fit.effects) != "unit":
        cells += _each(("hausman", "hausman_p"), ["effects=unit"])
    return cells + _tests("hausman")
