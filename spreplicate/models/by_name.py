"""Calling an estimator by name, with options that come from a file or the command line."""

import inspect
import typing
from collections.abc import Callable, Mapping
from functools import cache
from importlib import import_module
from typing import Any

import pandas as pd

from spreplicate.errors import OptionError, check_choice, suggestion
from spreplicate.registry import ESTIMATORS
from spreplicate.results.estimates import Estimates
from spreplicate.weights.core import Weights


def _function(estimator: str) -> Callable[..., Estimates]:
    check_choice("The estimator", estimator, ESTIMATORS)
    module = import_module(f"{__package__}.{ESTIMATORS[estimator].module}")
    return typing.cast("Callable[..., Estimates]", getattr(module, estimator))


@cache
def options_of(estimator: str) -> dict[str, Any]:
    """The estimator's keyword options, with their types."""
    parameters = inspect.signature(_function(estimator)).parameters.values()
    return {option.name: option.annotation for option in parameters if option.kind is option.KEYWORD_ONLY}


def defaults_of(estimator: str) -> dict[str, Any]:
    parameters = inspect.signature(_function(estimator)).parameters
    return {name: parameters[name].default for name in options_of(estimator)}


def fits_type(value: object, hint: Any) -> bool:
    """Whether a value from TOML or JSON has the shape that a type hint describes."""
    origin, arguments = typing.get_origin(hint), typing.get_args(hint)
    if origin is None:
        return hint is Any or (
            isinstance(value, int | float if hint is float else hint) and isinstance(value, bool) == (hint is bool)
        )
    if origin in (Mapping, dict):
        return isinstance(value, dict) and all(
            fits_type(k, arguments[0]) and fits_type(v, arguments[1]) for k, v in value.items()
        )
    if isinstance(origin, type) and issubclass(origin, typing.Sequence):
        return isinstance(value, list | tuple) and all(fits_type(item, arguments[0]) for item in value)
    return any(fits_type(value, argument) for argument in arguments)


def check_option(estimator: str, name: str, value: object) -> None:
    offered = options_of(estimator)
    if name not in offered:
        raise OptionError(f'{estimator} has no option "{name}". {suggestion(name, offered)}')
    if not fits_type(value, offered[name]):
        raise OptionError(f"The option {name} of {estimator} cannot be {value!r}.")


def fit_by_name(
    estimator: str, formula: Any, data: pd.DataFrame, w: Weights | None, options: Mapping[str, Any]
) -> Estimates:
    options_of(estimator)
    for name, value in options.items():
        check_option(estimator, name, value)
    return _function(estimator)(formula, data, w, **options)
