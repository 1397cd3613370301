"""The Stata command xsmle (Belotti, Hughes and Piano Mortari)."""

import math
from collections.abc import Iterator
from functools import partial

import numpy as np

from spreplicate.audit.compute.outcome import Outcome
from spreplicate.audit.compute.quantities.coefficients import interval_end
from spreplicate.audit.compute.recipe import LIKELIHOOD
from spreplicate.audit.programs import common, panels, stata_panels
from spreplicate.audit.programs.program import Account, Program, approximation, convention, fault
from spreplicate.errors import OptionError
from spreplicate.numerics.clustered import clustered_covariance
from spreplicate.results.fit import Fit
from spreplicate.results.hypothesis import two_sided
from spreplicate.results.impacts import regressors_with_impacts
from spreplicate.results.likelihood import likelihood_of

DEFAULT_DRAWS = 500


def _criterion_with_impacts(name: str, outcome: Outcome, term: str) -> float:
    """The total impacts are sums of the others, so they add nothing to the rank that Stata counts."""
    extra = 2 * len(regressors_with_impacts(outcome.fit.design))
    return _criterion(name, outcome, term) + extra * (2 if name == "aic" else math.log(outcome.own("n")))


def _criterion(name: str, outcome: Outcome, term: str) -> float:
    return outcome.own("n_params") * (2 if name == "aic" else math.log(outcome.own("n"))) - 2 * outcome.own("loglik")


def _variance(outcome: Outcome, term: str) -> float:
    periods = len(outcome.fit.design.y)
    return outcome.standard("sigma2") * periods / (periods - 1)


def _periods_left(outcome: Outcome, term: str) -> float:
    return len(outcome.fit.design.y) - 1


def _of_transformed_data(outcome: Outcome, term: str) -> float:
    raise OptionError("We do not know how xsmle computes this after Lee and Yu's transformation.")


def _clustered(outcome: Outcome) -> Fit:
    fit = panels.likelihood_fit(outcome, vcov="observed")
    estimates, errors, statistics = fit.values, fit.bse.to_numpy(), fit.statistics
    if is_random := fit.effects == "random":
        theta = statistics["theta"]
        estimates, errors = np.append(estimates, math.log(theta)), np.append(errors, statistics["theta_se"] / theta)
    if fit.specification.baltagi or np.isnan(errors).any():
        raise OptionError("Clustered standard errors are not computed for this model.")
    covariance = clustered_covariance(
        likelihood_of(fit.design, fit.specification),
        np.append(estimates, fit.sigma2),
        np.append(errors, statistics["sigma2_se"]),
    )
    own = {"sigma2_se": math.sqrt(covariance[-1, -1])}
    if is_random:
        scale = math.sqrt(covariance[-2, -2]) / errors[-1]
        own |= {name: statistics[name] * scale for name in ("theta_se", "phi_se")}
    return panels.restated(fit, covariance=covariance, **own)


def _small_sample_factors(outcome: Outcome) -> list[dict[str, float]]:
    """Ours has G / (G - 1). Stata's commands differ in whether they have that, or (n - 1) / (n - k) as well."""
    fit = outcome.fit
    factors = 1 - 1 / fit.design.y.shape[1], (fit.nobs - 1) / (fit.nobs - len(fit.terms) - 2)
    return [{"error_scale": math.sqrt(factor)} for factor in factors]


def _log_phi_ratio(outcome: Outcome, term: str) -> float:
    return outcome.own("log_phi") / outcome.own("log_phi_se")


_VARIANCES: panels.Readers = {
    "log_phi": lambda outcome, term: np.log(outcome.own("phi")),
    "log_phi_se": lambda outcome, term: outcome.own("phi_se") / outcome.own("phi"),
    "log_phi_z": _log_phi_ratio,
    "log_phi_p": lambda outcome, term: two_sided(outcome.own("log_phi_z"), None),
    **{
        f"{name}_ci_{end}": partial(interval_end, name, f"{name}_se", side)
        for name in ("sigma2", "logit_theta", "log_phi")
        for end, side in (("low", -1), ("high", 1))
    },
}
VARIANCES = convention(
    "symmetric_intervals", "The intervals of the variance parameters are symmetric", readers=_VARIANCES
)
OVERALL_R2 = convention(
    "overall_r2",
    "R² is the squared correlation of y with the reduced form, not demeaned",
    readers=dict.fromkeys(("r2", "corr2"), lambda outcome, term: outcome.own("r2_overall")),
)
SAC_VARIANCE = convention(
    "sac_variance_corrected", "The SAC model's σ² is multiplied by T / (T - 1)", readers={"sigma2": _variance}
)
PERIOD_DROPPED = convention(
    "period_dropped",
    "Lee and Yu's transformation leaves a period fewer",
    readers={
        "periods": _periods_left,
        "n": lambda outcome, term: outcome.own("periods") * outcome.fit.design.y.shape[1],
        **{name: partial(_criterion, name) for name in ("aic", "bic")},
        **dict.fromkeys(("r2_within", "r2_between", "r2_overall"), _of_transformed_data),
    },
)
DEMEAN_FIRST = convention("demean_first=true", "The data are demeaned before they are lagged", demean_first=True)
CLUSTERED = (
    convention("clustered", "Standard errors are clustered by unit", adjust=panels.once_per_fit(_clustered)),
    approximation("cluster_factor", "the factor for few clusters", noise=common.spanned_by(_small_sample_factors)),
)
IMPACTS_COUNTED = fault(
    "xsmle_counts_impacts",
    "After xsmle with impacts, Stata's AIC and BIC count the impacts as parameters",
    "xsmle stores the direct and indirect impacts among its coefficients, so the penalty is too large.",
    readers={name: partial(_criterion_with_impacts, name) for name in ("aic", "bic")},
)
# vceeffects(dm) takes the delta method, which gives the exact impacts too.
DELTA_METHOD = convention("impacts=delta", "The impacts' errors are by the delta method", impacts="delta")


def accounts(outcome: Outcome) -> Iterator[Account]:
    recipe = outcome.recipe
    estimator, effects, lee_yu = recipe.model.estimator, recipe.model.effects, recipe.setting("lee_yu")
    if not recipe.is_panel or estimator not in LIKELIHOOD or effects == "pooled":
        return
    shared = (
        *(common.OBSERVED_HESSIAN, *stata_panels.BY_LIKELIHOOD, VARIANCES, OVERALL_R2, panels.PLAIN_EFFECTS),
        *common.simulated_impacts(means=True, draws=DEFAULT_DRAWS),
        *([PERIOD_DROPPED] if lee_yu and effects != "time" else []),
        *([SAC_VARIANCE] if estimator == "sac" and effects != "random" and not lee_yu else []),
    )
    # Its order of demeaning and lagging under time effects is not documented, so both are allowed for.
    for order in ((), (DEMEAN_FIRST,)) if effects in ("time", "twoway") and not lee_yu else ((),):
        yield Account("xsmle", (*shared, *order), (DELTA_METHOD,), (IMPACTS_COUNTED,))
        yield Account("xsmle, clustered", (*shared, *order, *CLUSTERED), (DELTA_METHOD,), (IMPACTS_COUNTED,))


PROGRAM = Program(
    "xsmle",
    "Stata's xsmle",
    (r"\bxsmle\b|\bLR_Direct\b|\blgt_theta\b|\bsigma2_e\b", r"\bS(AR|DM|EM|AC) with [\w ]*(fixed|random)-effects"),
    accounts,
    (VARIANCES,),
)
