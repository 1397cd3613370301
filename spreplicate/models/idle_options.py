"""Options that have no effect beside the others of a call. The fit says so, and no option is dropped in silence.

They are not refused, because the numbers are right and a script may pass one set of options to several models.
"""

import functools
import inspect
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any, ParamSpec, TypeVar

from spreplicate.errors import warn
from spreplicate.models.moment_step import TWO_STEP
from spreplicate.registry import ESTIMATORS, INSTRUMENTS, LIKELIHOOD
from spreplicate.results.estimates import Estimates

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", bound=Estimates)
Options = Mapping[str, Any]
# An option, and why it has no effect
Idle = Iterator[tuple[str, str]]


def reports_idle_options(estimator: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Adds a warning and a note to the fit for each option that was set and has no effect."""
    parameters = inspect.signature(estimator).parameters.values()
    defaults = {option.name: option.default for option in parameters if option.kind is option.KEYWORD_ONLY}

    @functools.wraps(estimator)
    def reporting(*arguments: Arguments.args, **given: Arguments.kwargs) -> Result:
        fit = estimator(*arguments, **given)
        reasons = dict(_idle(estimator.__name__, defaults | given))
        chosen = [name for name in reasons if name in given and _is_chosen(name, given[name], defaults[name])]
        if not chosen:
            return fit
        return replace(fit, notes=(*fit.notes, *(warn(f"{name} has no effect: {reasons[name]}.") for name in chosen)))

    return reporting


def _is_chosen(name: str, value: object, default: object) -> bool:
    """Spelling out a default chooses nothing, except where a panel does otherwise than the default says."""
    if name == "lag_intercept":
        return not value
    is_empty = value is None or (isinstance(value, Mapping | list | tuple) and not value)
    return value != default and not (is_empty and not default)


def _idle(estimator: str, options: Options) -> Idle:
    entry = ESTIMATORS[estimator]
    if entry.is_system:
        yield from _of_a_system(options)
    elif entry.method == LIKELIHOOD:
        yield from _of_a_likelihood("lambda" in entry.parameters, options)
    elif entry.method == INSTRUMENTS:
        yield from _of_instruments(entry.parameters, options)
    elif estimator == "robust":
        yield from _of_m_estimation(options)
    if not entry.is_system and "method" in options and options["effects"] != "random":
        yield "method", 'it chooses how effects="random" are estimated'


def _of_a_likelihood(has_error: bool, options: Options) -> Idle:
    if not has_error or options["effects"] != "random":
        yield "error_form", 'it places effects="random" inside or outside a spatial error process'
    if options["serial"] or options["missing"] == "unbalanced":
        yield "exact_traces", "with serial errors and on an unbalanced panel, the errors come from the curvature"


def _of_a_system(options: Options) -> Idle:
    if options["method"] != "3sls":
        yield "instruments", 'only method="3sls" uses instruments'
    if options["spatial"] not in ("error", "both"):
        yield "m", 'it holds the weights of a spatial error, which needs spatial="error" or "both"'
    if options["method"] != "ml" or not options["spatial"]:
        yield "exact_traces", "only the likelihood of a spatial model has traces"


def _of_m_estimation(options: Options) -> Idle:
    if options["model"] == "slx":
        yield from ((name, 'model="slx" has no rho') for name in ("rho", "stopped_at"))
    elif not isinstance(options["rho"], str):
        yield "stopped_at", "rho is held, so there is no search"


def _of_instruments(parameters: tuple[str, ...], options: Options) -> Idle:
    is_panel, has_error = options["time"] is not None, "lambda" in parameters
    is_instrumented = "rho" in parameters or bool(options["endog"])
    if has_error:
        yield from _of_moments("rho" in parameters, options)
    if not is_instrumented and (is_panel or _filters_exogenous(options)):
        reason = "no term is endogenous, so the filtered regressors are their own instruments"
        yield from ((name, reason) for name in ("instruments", "spatial_instruments", "lag_instruments"))
    if not is_panel:
        return
    if options["vcov"] != "classical":
        yield "divisor", "a panel's robust errors do not use the residual variance"
    elif has_error and (is_instrumented or options["effects"] == "random"):
        yield "divisor", "this panel's variance comes from the moments, as in splm"
    if has_error:
        yield "lag_intercept", "a panel's instruments always include the lags of the constant, as in splm"
        yield "variance_from", "a panel's variance comes from the moments or from the last regression, as in splm"
    if has_error and options["filter_exogenous"] is False:
        yield "filter_exogenous", "a panel's exogenous regressors always instrument the last stage filtered"


def _of_moments(has_lag: bool, options: Options) -> Idle:
    is_two_step = options["moments"] in TWO_STEP
    if options["fixed"] or (options["stopped_at"] and options["moments"] == "nonlinear"):
        yield from ((name, "lambda is given, so there is no search") for name in ("lambda_start", "lambda_limit"))
    # At a given lambda, the one-step moments differ only in the error model's classical standard error of lambda.
    gives_lambdas_error = not has_lag and options["vcov"] == "classical" and not options["fixed"]
    if options["moments"] == "linear" and (options["fixed"] or options["stopped_at"]) and not gives_lambdas_error:
        yield "moments", "lambda is given, so the moments are not solved"
    if is_two_step or options["vcov"] != "classical":
        yield "variance_from", "only classical errors after the one-step moments use it"


def _filters_exogenous(options: Options) -> bool:
    chosen = options["filter_exogenous"]
    return options["moments"] not in TWO_STEP if chosen is None else bool(chosen)
