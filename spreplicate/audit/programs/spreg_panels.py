"""The panel estimators of PySAL's spreg: Panel_FE_Lag and its kin, and ML_LagFE and the others that follow in 1.9."""

import math
from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from spreplicate.arrays import FloatArray
from spreplicate.audit.compute.optimiser import searched_parameters
from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.coefficients import pvalue
from spreplicate.audit.compute.quantities.measures import reduced_form, squared_correlation
from spreplicate.audit.compute.recipe import LEAST_SQUARES
from spreplicate.audit.compute.variant import Cell
from spreplicate.audit.programs import common, elhorst_fits, panels, plm, random_error
from spreplicate.audit.programs.program import Account, Program, approximation, convention, fault
from spreplicate.diagnostics.auxiliary import without_effects
from spreplicate.errors import OptionError
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import TestResult

# The search, with numerical gradients, leaves up to this much log-likelihood for each observation. (3e-7 was seen.)
LOGLIK_LEFT = 1e-6


def _as_fitted(fit: Fit, values: FloatArray) -> FloatArray:
    """The data that the measures are taken on. Least squares and the random-effects error model leave them as given."""
    is_plain = fit.estimator in LEAST_SQUARES or random_error.applies(fit)
    return values if is_plain else without_effects(fit, values)


def _response(outcome: Outcome) -> FloatArray:
    return _as_fitted(outcome.single, outcome.single.design.y)


def _residuals(outcome: Outcome) -> FloatArray:
    return _as_fitted(outcome.single, panels.remainder(outcome.single))


def _criterion(name: str, outcome: Outcome, term: str) -> float:
    penalty = 2 if name == "aic" else math.log(outcome.fit.nobs)
    return penalty * outcome.own("n_coefficients") - 2 * outcome.own("loglik")


def _without_log_n(outcome: Outcome, term: str) -> float:
    return outcome.standard("loglik") - outcome.fit.nobs / 2 * math.log(outcome.fit.nobs)


def _without_theta(outcome: Outcome, term: str) -> float:
    return outcome.standard("loglik") - outcome.own("units") * math.log(outcome.standard("theta"))


def _lag_errors(outcome: Outcome) -> Fit:
    """Elhorst's information matrix, with a stray 1 / σ² in θ's entries with rho and, on one side only, with σ²."""
    fit = panels.likelihood_fit(outcome)
    information = elhorst_fits.information_with_theta(fit)
    information[[-1, -3, -2], [-3, -1, -1]] /= fit.sigma2
    inverse = np.linalg.inv(information)
    with np.errstate(invalid="ignore"):
        return panels.restated(fit, covariance=inverse, theta_se=float(np.sqrt(inverse[-1, -1])))


def _old_error_model(outcome: Outcome) -> Fit:
    """The eigenvectors' signs are arbitrary, but β depends on them. A seed other than 0 draws them afresh."""
    fit, seed = panels.likelihood_fit(outcome), outcome.recipe.reporting.seed
    spectrum = outcome.lab.once("symmetrised", fit.design.m, lambda: random_error.symmetrised_spectrum(fit))
    if seed:
        signs = np.random.default_rng(seed).choice([-1, 1], len(spectrum.roots))
        spectrum = replace(spectrum, vectors=spectrum.vectors * signs)
    return _with_squared_traces(random_error.as_if_symmetric(fit, spectrum), spectrum.stand_in)


def _sign_noise(outcome: Outcome, cell: Cell) -> tuple[float, float]:
    fit = outcome.single
    if not random_error.applies(fit):
        return 0, 0
    return random_error.across_eigenvectors(
        outcome, cell, stopped_at={"lambda": fit.lam, "theta": fit.statistics["theta"]}
    )


def _new_error_model(outcome: Outcome) -> Fit:
    """β and σ² are fitted rightly, but at the lambda and θ that the eigenvectors give."""
    fit = panels.likelihood_fit(outcome)
    spectrum = random_error.seeded_spectrum(outcome, fit)
    found = random_error.as_if_symmetric(fit, spectrum)
    stop = {"lambda": found.lam, "theta": found.statistics["theta"]}
    return _with_squared_traces(replace(panels.likelihood_fit(outcome, stopped_at=stop), llf=found.llf))


def _with_squared_traces(fit: Fit, stand_in: FloatArray | None = None) -> Fit:
    """Elhorst's information matrix with tr(A)² for tr(A²) on its diagonal, and √φ for φ."""
    periods, units = fit.design.y.shape
    gamma, v, sigma = terms = random_error.variance_terms(fit, math.sqrt(fit.statistics["phi"]), stand_in)
    of_lambda = (periods - 1) * np.trace(gamma) ** 2 + np.trace(sigma @ gamma) ** 2
    diagonal = [of_lambda, (periods * np.trace(v)) ** 2, (periods - 1) * units + np.trace(sigma) ** 2]
    return random_error.with_variance_errors(fit, terms, diagonal)


def _loose_search(outcome: Outcome) -> list[dict[str, Any]]:
    """lambda and θ may each lie where the likelihood is lower by what the search leaves."""
    if not random_error.applies(fit := outcome.single):
        return []
    point = {"lambda": fit.lam, "theta": fit.statistics["theta"]}
    errors = searched_parameters(panels.likelihood_fit(outcome))
    reach = {name: error * math.sqrt(2 * LOGLIK_LEFT * fit.nobs) for name, (_, error) in errors.items()}
    free = [name for name in point if name not in outcome.recipe.model.stopped_at and math.isfinite(reach[name])]
    return [{"stopped_at": {**point, name: point[name] + side * reach[name]}} for name in free for side in (-1, 1)]


def _over_fewer_parameters(outcome: Outcome, fit: Any) -> Any:
    """PanelFE divides by n - N, and PanelRE by n."""
    if not isinstance(fit, Fit) or fit.estimator not in LEAST_SQUARES or fit.effects == "pooled":
        return fit
    sigma2 = fit.statistics["sse"] / (fit.nobs - (fit.design.y.shape[1] if fit.effects == "unit" else 0))
    return panels.restated(fit, covariance=fit.covariance * sigma2 / fit.sigma2, sigma2=sigma2)


def _plain_f(outcome: Outcome, term: str) -> TestResult:
    y, residuals, k = _response(outcome), _residuals(outcome), len(outcome.fit.terms)
    explained = np.sum((y - residuals - y.mean()) ** 2) / (k - 1)
    return TestResult.f("F", explained / (np.sum(residuals**2) / (y.size - k)), (k - 1, y.size - k))


def _plain_loglik(outcome: Outcome, term: str) -> float:
    return -outcome.fit.nobs / 2 * (math.log(2 * math.pi * np.mean(_residuals(outcome) ** 2)) + 1)


def _variance_ratio(outcome: Outcome, term: str) -> float:
    return outcome.own("sigma2_mu") / outcome.own("sigma2_mu_se")


def _hausman(outcome: Outcome, term: str) -> TestResult:
    """PanelRE compares itself with the usual within fit, not with PanelFE's."""
    within = outcome.lab.fit(outcome.recipe.but(effects="unit"))
    assert isinstance(within, Fit)
    return TestResult.chi2("Hausman", *panels.hausman_contrast(within, outcome.single, spatial=False))


def _coefficient(outcome: Outcome, term: str) -> float:
    fit = outcome.single
    if outcome.term(term) in fit.terms:
        return outcome.standard("coef", term)
    return float(np.mean(fit.design.y - fit.design.x @ fit.beta))


def _at_own_estimates(outcome: Outcome, term: str) -> float:
    raise OptionError("spreg takes this test at the Swamy-Arora estimates, and we at the maximum of the likelihood.")


MEASURES = convention(
    "spreg_panel_measures",
    "The measures of fit are those of the demeaned data, and count neither the effects, σ² nor lambda",
    readers={
        "y_mean": lambda outcome, term: float(_response(outcome).mean()),
        "y_sd": lambda outcome, term: float(_response(outcome).std(ddof=1)),
        "r2": lambda outcome, term: squared_correlation(_response(outcome), _response(outcome) - _residuals(outcome)),
        "corr2": lambda outcome, term: squared_correlation(
            _response(outcome), _as_fitted(outcome.single, reduced_form(outcome.single))
        ),
        "df_resid": lambda outcome, term: outcome.fit.nobs - outcome.own("n_coefficients"),
        **{name: partial(_criterion, name) for name in ("aic", "bic")},
    },
)
SIMPLE_IMPACTS = convention(
    "simple_panel_impacts",
    'The "simple" direct impact is the coefficient itself',
    readers={
        "direct": lambda outcome, term: outcome.own("coef", term),
        "indirect": lambda outcome, term: outcome.own("total", term) - outcome.own("direct", term),
    },
)
WITHOUT_LOG_N = convention(
    "loglik_without_log_n",
    "The log-likelihood has the sum of squares for σ², and so is (n/2) ln n lower",
    readers={"loglik": _without_log_n},
)
THETA_AS_PHI = convention(
    "theta_as_phi",
    "The lag model's phi is θ",
    readers={f"phi{end}": partial(lambda end, outcome, term: outcome.own(f"theta{end}"), end) for end in ("", "_se")},
)
EFFECTS_VARIANCE = convention(
    "effects_variance",
    "σ²_μ is reported among the coefficients",
    readers={
        "sigma2_mu_se": lambda outcome, term: outcome.single.statistics.get("sigma2_mu_se", math.nan),
        "sigma2_mu_z": _variance_ratio,
        "sigma2_mu_p": lambda outcome, term: pvalue(outcome, _variance_ratio(outcome, term)),
    },
)
LEAST_SQUARES_MEASURES = convention(
    "spreg_panel_least_squares",
    "The residual variance does not count the slopes, and the other measures leave the effects in the residuals",
    adjust=_over_fewer_parameters,
    readers={
        "sse": lambda outcome, term: float(np.sum(_residuals(outcome) ** 2)),
        "sigma2_ml": lambda outcome, term: (
            outcome.own("sigma2") if outcome.single.effects == "random" else outcome.own("sse") / outcome.fit.nobs
        ),
        "loglik": _plain_loglik,
        **panels.test_readers({"f": _plain_f}),
    },
    p_from="z",
)
TESTS = convention(
    "spreg_panel_tests",
    "Hausman's test keeps its sign, and the BSK tests are given degrees of freedom",
    readers={
        **panels.test_readers({"hausman": _hausman}),
        **dict.fromkeys(("bsk_clm_lambda", "bsk_clm_lambda_p"), _at_own_estimates),
        **{f"bsk_{name}_df": lambda outcome, term: 1 for name in ("lm_mu", "lm_lambda", "clm_mu", "clm_lambda")},
        "bsk_lm_joint_df": lambda outcome, term: 2,
    },
)
MEAN_EFFECT = convention(
    "mean_effect_with_lag", "The mean of the fixed effects keeps rho Wy", readers={"coef": _coefficient}
)
LOOSE_SEARCH = approximation("spreg_search", "the tolerance of spreg's search", noise=common.spanned_by(_loose_search))
STRAY_VARIANCE = fault(
    "spreg_random_lag_errors",
    "spreg's random-effects lag model has a stray 1 / σ² in its information matrix",
    "The standard errors then depend on the units of y. That of rho can be several times too small.",
    adjust=panels.once_per_fit(_lag_errors, panels.is_random_lag),
)
THETA_LEFT_OUT = fault(
    "spreg_loglik_without_theta",
    "spreg's Panel_RE_Lag leaves N ln θ out of the log-likelihood",
    "It is too high, so AIC and BIC favour this model. ML_LagRE mends it.",
    readers={"loglik": _without_theta},
)
_WRONG_LIKELIHOOD = (
    "Under row-standardised weights it maximises another likelihood. It also squares traces in the information matrix, "
    "so the error of σ²_μ is far too small."
)
RANDOM_ERROR_FAULTS = (
    replace(
        fault(
            "spreg_panel_re_error",
            "spreg's Panel_RE_Error takes the weights for symmetric",
            _WRONG_LIKELIHOOD,
            adjust=panels.once_per_fit(_old_error_model, random_error.applies),
        ),
        noise=_sign_noise,
    ),
    replace(
        fault(
            "spreg_ml_error_re",
            "spreg's ML_ErrorRE takes the weights for symmetric",
            _WRONG_LIKELIHOOD,
            adjust=panels.once_per_fit(_new_error_model, random_error.applies),
        ),
        noise=random_error.repeated_roots_noise,
    ),
)


def accounts(outcome: Outcome) -> Iterator[Account]:
    recipe = outcome.recipe
    estimator, effects = recipe.model.estimator, recipe.model.effects
    if not recipe.is_panel or effects in ("time", "twoway"):
        return
    if estimator in LEAST_SQUARES and effects == "pooled":
        yield Account("spreg", (common.AIC_WITHOUT_VARIANCE, plm.BSKTEST, TESTS))
    elif estimator in LEAST_SQUARES:
        yield Account("spreg", (MEASURES, LEAST_SQUARES_MEASURES, plm.SHARE_REMOVED, plm.BSKTEST, TESTS))
    elif estimator in ("sar", "sdm") and effects == "random":
        own = (MEASURES, SIMPLE_IMPACTS, THETA_AS_PHI)
        yield Account("spreg", own, faults=(STRAY_VARIANCE, THETA_LEFT_OUT))
    elif estimator in ("sem", "sdem") and effects == "random":
        own = (MEASURES, EFFECTS_VARIANCE, LOOSE_SEARCH)
        yield Account("spreg before 1.9", (*own, WITHOUT_LOG_N), faults=RANDOM_ERROR_FAULTS)
        yield Account("spreg", own, faults=RANDOM_ERROR_FAULTS)
    elif estimator in ("sar", "sdm", "sem", "sdem"):
        fixed = (MEASURES, MEAN_EFFECT, SIMPLE_IMPACTS, plm.BSKTEST, TESTS)
        yield Account("spreg", fixed)
        yield Account("spreg before 1.9", (*fixed, WITHOUT_LOG_N))


PROGRAM = Program("spreg", "PySAL's spreg", (r"SUMMARY OF OUTPUT: .*(PANEL|POOLED)",), accounts, (EFFECTS_VARIANCE,))
