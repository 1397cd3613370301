"""A claim in a reader's words, and how much it matters."""

from collections.abc import Iterable

from spreplicate.audit.compute.quantities import is_pvalue
from spreplicate.audit.compute.quantities.tests import TESTS
from spreplicate.audit.compute.terms import usual_name
from spreplicate.audit.judge.verdict import ClaimResult
from spreplicate.audit.read.claims import Claim
from spreplicate.document.core import number
from spreplicate.results.impacts import KINDS

_TERMS = {"rho": "ρ", "lambda": "λ", "Intercept": "the intercept"}
_TESTS = {
    "lr": "the likelihood-ratio test", "f": "the F test", "wald": "the Wald test", "moran": "Moran's I",
    "wald_slopes": "the Wald test of all slopes", "lm_lag": "the LM lag test", "lm_error": "the LM error test",
    "robust_lm_lag": "the robust LM lag test", "robust_lm_error": "the robust LM error test",
    "sarma": "the joint LM test", "lm_residual": "the LM test of the residuals", "lm_wx": "the LM test of WX",
    "robust_lm_wx": "the robust LM test of WX", "robust_lm_lag_durbin": "the LM lag test given WX",
    "lm_durbin": "the joint LM test of WX and the lag", "common_factor": "the common-factor test",
    "breusch_pagan": "the Breusch-Pagan test", "koenker_bassett": "the Koenker-Bassett test", "white": "White's test",
    "jarque_bera": "the Jarque-Bera test", "shapiro_wilk": "the Shapiro-Wilk test", "lilliefors": "Lilliefors's test",
    "ks": "the Kolmogorov-Smirnov test", "durbin_watson": "the Durbin-Watson test", "sargan": "Sargan's test",
    "anselin_kelejian": "the Anselin-Kelejian test", "first_stage": "the first-stage F test",
    "hausman": "the Hausman test", "spatial_hausman": "the spatial Hausman test",
    "effects_test": "the test of the effects", "diagonal": "the test of correlation between equations",
    "bsk_lm_mu": "the LM test of random effects", "bsk_lm_lambda": "the panel LM error test",
    "bsk_lm_joint": "the joint LM test of random effects and spatial error",
    "bsk_clm_mu": "the conditional LM test of random effects", "bsk_clm_lambda": "the conditional LM error test",
    "anderson_darling": "the Anderson-Darling test", "reset": "RESET", "chow": "the Chow test",
    "lm_durbin_error": "the joint LM test of WX and the error", "wald_wx": "the Wald test of WX",
    "wald_spatial": "the Wald test of the spatial terms", "pesaran_cd": "Pesaran's CD test",
    "pesaran_cd_local": "Pesaran's CD test among neighbours", "wooldridge": "Wooldridge's test",
    "wooldridge_difference": "Wooldridge's test in differences",
    "bsjk_joint": "the joint LM test of random effects, serial correlation and spatial error",
    "moran_exact": "Moran's exact test", "moran_saddlepoint": "Moran's saddlepoint test",
    "glejser": "Glejser's test", "breusch_godfrey": "the Breusch-Godfrey test",
    "lm_effects": "the LM test of unit effects", "lm_effects_time": "the LM test of time effects",
    "lm_effects_twoway": "the LM test of unit and time effects", "honda": "Honda's test of unit effects",
    "honda_time": "Honda's test of time effects", "honda_twoway": "Honda's test of unit and time effects",
    "king_wu": "the King-Wu test", "ghm": "the Gourieroux-Holly-Monfort test",
}  # fmt: skip
_NAMES = {
    **_TESTS,
    **{kind: f"the {kind} impact" for kind in KINDS},
    **{f"{kind}_long": f"the long-run {kind} impact" for kind in KINDS},
    "geary": "Geary's C", "getis_ord": "Getis and Ord's G", "lee": "Lee's L", "join_count": "the join count",
    "moran_bivariate": "the bivariate Moran's I", "moran_rates": "the empirical-Bayes Moran's I",
    "correlogram": "the correlogram", "correlogram_geary": "the correlogram of Geary's C",
    "local_moran": "local Moran", "local_geary": "local Geary", "local_g": "local G", "local_g_star": "local G*",
    "normality": "the test of normality", "homoskedasticity": "the test of homoskedasticity",
    "independence": "the test of independence",
    "implied_rho": "the implied ρ", "largest_root": "the largest root", "sigma2_one": "the variance between units",
    "loglik": "the log-likelihood", "aic": "AIC", "bic": "BIC", "hq": "the Hannan-Quinn criterion",
    "null_aic": "AIC without spatial terms", "sigma2": "σ²", "sigma": "σ", "sigma2_ml": "σ² over n",
    "sigma_ml": "σ over n", "sse": "the residual sum of squares", "mse": "the mean squared error", "r": "R",
    "r2": "R²", "adj_r2": "adjusted R²", "r2_within": "R² within units", "r2_between": "R² between units",
    "r2_overall": "overall R²", "corr2": "the squared correlation", "r2_weighted": "weighted R²",
    "adj_r2_weighted": "adjusted weighted R²", "nagelkerke": "Nagelkerke's R²", "theta": "θ", "phi": "φ",
    "logit_theta": "the logit of θ", "sigma2_mu": "the effects' variance", "sigma2_eps": "the errors' variance",
    "sigma_mu": "the effects' standard deviation", "sigma_eps": "the errors' standard deviation",
    "effects_share": "the effects' share of the variance", "moment_sigma2": "σ² from the moments",
    "n": "the number of observations", "n_params": "the number of parameters", "units": "the number of units",
    "n_coefficients": "the number of coefficients", "n_regressors": "the number of regressors",
    "periods": "the number of periods", "df_resid": "the residual degrees of freedom",
    "df_total": "the total degrees of freedom", "ss_model": "the explained sum of squares",
    "ss_total": "the total sum of squares", "ms_model": "the explained mean square",
    "ms_total": "the total mean square", "ss_sequential": "the sequential sum of squares",
    "condition_number": "the condition number", "vif": "the variance inflation", "tolerance": "the tolerance",
    "std_coef": "the standardised coefficient", "effect": "the fixed effect", "corr": "the correlation",
    "y": "the response", "resid": "the residuals", "boot": "the bootstrap", "scale": "the robust scale",
    "influential": "the number of influential points", "links": "the number of links",
    "cells": "the number of cells of W", "mean_links": "the mean number of links",
    "percent_links": "the percentage of links", "rows_agreeing": "the rows",
    "sigma2_time": "the time effects' variance", "sigma_time": "the time effects' standard deviation",
    "theta_time": "θ of the periods", "theta_total": "θ of the overall mean",
    "time_share": "the time effects' share of the variance", "noise_share": "the errors' share of the variance",
    "rmse": "the root mean squared error", "mae": "the mean absolute error",
    "mape": "the mean absolute percentage error", "aicc": "AICc",
}  # fmt: skip
_PARTS = {
    "se": "standard error", "z": "z", "t": "t", "p": "p-value", "stars": "significance marks", "chi2": "χ²",
    "df": "degrees of freedom", "df2": "second degrees of freedom", "ci_low": "lower limit", "ci_high": "upper limit",
    "variance": "variance", "expectation": "expectation", "sd": "standard deviation", "min": "minimum",
    "q1": "lower quartile", "median": "median", "mean": "mean", "q3": "upper quartile", "max": "maximum",
    "count": "count", "bias": "bias", "level": "level", "r2": "R²", "asymptotic_p": "asymptotic p-value",
    "positive": "largest gap above", "negative": "largest gap below", "var": "variance", "sum": "sum",
    "range": "range", "iqr": "interquartile range", "mean_se": "standard error of the mean", "skewness": "skewness",
    "kurtosis": "kurtosis", "coef": "coefficient",
}  # fmt: skip
_OF_AN_ITERATION = {
    "coef": "",
    "resid": "the residual of row ",
    "u": "the scaled residual of row ",
    "weight": "the weight of row ",
}


def _term(label: str) -> str:
    name = usual_name(label)
    return _TERMS.get(name) or _TESTS.get(label) or (f"W × {name[4:]}" if name.startswith("lag.") else name)


def _thing(name: str, term: str) -> str:
    if not term:
        return _NAMES[name]
    return f"{_NAMES[name]} {'against' if name in ('lr', 'f', 'hausman') else 'of'} {_term(term)}"


def in_words(claim: Claim) -> str:
    """Such as "the standard error of ρ", or "the bootstrap mean of the LM lag test"."""
    quantity, term = claim.cell
    if quantity == "coef":
        return _term(term) if usual_name(term) in _TERMS else f"the coefficient of {_term(term)}"
    if quantity in _NAMES:
        return _thing(quantity, term)
    if quantity in _PARTS:
        return f"the {_PARTS[quantity]} of {_term(term)}"
    if quantity.startswith("iteration_"):
        step, _, own = term.partition(":")
        return f"{_OF_AN_ITERATION.get(quantity.partition('_')[2], '')}{_term(own)} at iteration {step}"
    for part in sorted(_PARTS, key=len, reverse=True):
        if (name := quantity.removesuffix(f"_{part}")) == "boot":
            return f"the bootstrap {_PARTS[part]}" + (f" of {_term(term)}" if term else "")
        if name in _NAMES:
            return f"the {_PARTS[part]} of {_thing(name, term)}"
    return " of ".join(filter(None, (quantity.replace("_", " "), term)))


def label(result: ClaimResult) -> str:
    """A row's name in a table."""
    return f"{in_words(result.claim).removeprefix('the ')} ({result.claim.model.replace('_', ' ')})"


def importance(claim: Claim) -> tuple[int, int]:
    """Lower comes first: the spatial parameters, slopes and impacts, tests, the fit, the intercept, and the rest."""
    quantity, name = claim.quantity, usual_name(claim.term)
    detail = 0 if quantity in ("coef", *KINDS, *TESTS) else 1 if is_pvalue(quantity) else 2
    if name == "Intercept":
        return 5, detail
    if quantity in ("coef", "se", "z", "t", "p", "stars"):
        return (0 if name in ("rho", "lambda") else 1) + 2 * (detail > 1), detail
    if quantity.startswith((*KINDS, *(test for test in TESTS if test != "f"), "boot")):
        return 2 + (detail > 1), detail
    return (4 if quantity in ("loglik", "aic", "bic", "r2", "adj_r2", "f", "f_p") else 6), detail


def by_importance(results: Iterable[ClaimResult]) -> list[ClaimResult]:
    """The spatial parameters first, then changes of significance, then of sign. The intercept and details come last."""

    def rank(result: ClaimResult) -> tuple[bool, bool, int, tuple[int, int]]:
        own = importance(result.claim)
        # Another sign of a spatial parameter is as much a change as another significance.
        is_major = result.changes_significance or (result.changes_conclusion and own == (0, 0))
        change = 0 if is_major else 1 if result.changes_conclusion else 2
        return own[0] >= 5, own != (0, 0), change, own

    return sorted(results, key=rank)


def shown(value: float | None, result: ClaimResult) -> str:
    """A value with a digit more than the printed number has, so that the two can be told apart."""
    digits = max((reading.significant for reading in result.claim.readings), default=0)
    return number(value, min(max(digits + 1, 5), 12))


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'s' * (count != 1)}"


def joined(items: Iterable[str], conjunction: str = "and") -> str:
    *first, last = items
    comma = "," if any(" and " in item for item in first) else ""
    return f"{', '.join(first)}{comma} {conjunction} {last}" if first else last
