"""Every estimator, once. The package's names, the command line, studies and the audit's search all read this table.

It imports no estimator, so that listing them costs the command line no start-up time.
"""

from dataclasses import dataclass

LEAST_SQUARES, LIKELIHOOD, INSTRUMENTS, M_ESTIMATION = "least squares", "likelihood", "instruments", "M-estimation"
# Likelihoods of other processes than the autoregressive ones
OTHER_LIKELIHOOD = "other likelihood"
RHO, LAMBDA, BOTH = ("rho",), ("lambda",), ("rho", "lambda")


@dataclass(frozen=True)
class Estimator:
    # The function's name, and its module under spreplicate.models
    name: str
    module: str
    # What the model is called, and the kind of method that fits it
    title: str
    method: str
    # Its spatial parameters
    parameters: tuple[str, ...] = ()
    # The estimator that it equals but for lagging the regressors by default
    durbin_form_of: str | None = None
    # Whether it takes several formulas
    is_system: bool = False


_ALL = (
    Estimator("ols", "linear", "Linear model", LEAST_SQUARES),
    Estimator("slx", "linear", "Spatially lagged X model (SLX)", LEAST_SQUARES, durbin_form_of="ols"),
    Estimator("sar", "spatial", "Spatial lag model (SAR)", LIKELIHOOD, RHO),
    Estimator("sdm", "spatial", "Spatial Durbin model (SDM)", LIKELIHOOD, RHO, durbin_form_of="sar"),
    Estimator("sem", "spatial", "Spatial error model (SEM)", LIKELIHOOD, LAMBDA),
    Estimator("sdem", "spatial", "Spatial Durbin error model (SDEM)", LIKELIHOOD, LAMBDA, durbin_form_of="sem"),
    Estimator("sac", "spatial", "Spatial lag and error model (SAC)", LIKELIHOOD, BOTH),
    Estimator("car", "processes", "Conditional autoregressive model (CAR)", OTHER_LIKELIHOOD, LAMBDA),
    Estimator("sma", "processes", "Spatial moving-average model (SMA)", OTHER_LIKELIHOOD, LAMBDA),
    Estimator("mess", "exponential", "Matrix exponential spatial specification (MESS)", OTHER_LIKELIHOOD, ("alpha",)),
    Estimator("dynamic", "dynamic", "Dynamic spatial panel", OTHER_LIKELIHOOD, RHO),
    Estimator("s2sls", "instrumental", "Spatial lag model", INSTRUMENTS, RHO),
    Estimator("gs2sls", "instrumental", "Spatial lag and error model", INSTRUMENTS, BOTH),
    Estimator("gm_error", "instrumental", "Spatial error model", INSTRUMENTS, LAMBDA),
    Estimator("ols_wy", "lag_regression", "Spatial lag model", LEAST_SQUARES, RHO),
    Estimator("robust", "robust", "Outlier-robust model", M_ESTIMATION, RHO),
    Estimator("sur", "sur", "Seemingly unrelated regressions", LIKELIHOOD, is_system=True),
)
ESTIMATORS = {estimator.name: estimator for estimator in _ALL}


def fitted_by(method: str) -> tuple[str, ...]:
    """The names of the single-equation estimators with this kind of method."""
    return tuple(name for name, entry in ESTIMATORS.items() if entry.method == method and not entry.is_system)


def is_system(name: str) -> bool:
    return name in ESTIMATORS and ESTIMATORS[name].is_system


def is_linear(name: str) -> bool:
    """Whether this is least squares without a spatial parameter."""
    return name in fitted_by(LEAST_SQUARES) and not ESTIMATORS[name].parameters


def likelihood_model(parameters: tuple[str, ...]) -> str | None:
    """The plain maximum-likelihood estimator that has just these spatial parameters."""
    plain = (ESTIMATORS[name] for name in fitted_by(LIKELIHOOD) if ESTIMATORS[name].durbin_form_of is None)
    return next((entry.name for entry in plain if set(entry.parameters) == set(parameters)), None)
