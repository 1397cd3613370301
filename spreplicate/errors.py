"""Refusals and warnings, and helpers for wording them."""

import difflib
import inspect
import warnings
from collections.abc import Collection, Iterable


class SpreplicateError(Exception):
    """Base of every refusal. The message names the cause and the remedy."""


class DataError(SpreplicateError):
    """A file or table cannot be used as it is."""


class WeightsError(SpreplicateError):
    """Weights are malformed, or do not suit the data."""


class FormulaError(SpreplicateError):
    """A formula cannot be parsed or evaluated."""


class OptionError(SpreplicateError):
    """An argument has a value that is not offered."""


class EstimationError(SpreplicateError):
    """The data do not determine the estimate or the test."""


class StudyError(SpreplicateError):
    """A study file or its claims contain a mistake. Several mistakes come as one line each."""

    def __init__(self, *lines: str) -> None:
        super().__init__(*lines)
        self.lines = lines

    def __str__(self) -> str:
        return "\n".join(map(str, self.lines))


class SpreplicateWarning(UserWarning):
    """A result stands, with a reservation."""


def warn(message: str) -> str:
    """Issue a warning, and return its text so that a result can keep it."""
    # The warning is put down to the caller's own line, however deep in the package it arose.
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__name__", "").startswith(f"{__package__}."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, SpreplicateWarning, stacklevel=level)
    return message


def listing(items: Iterable[object], limit: int = 8) -> str:
    names = [str(item) for item in items]
    rest = f" and {len(names) - limit} more" if len(names) > limit else ""
    return ", ".join(names[:limit]) + rest


def suggestion(word: object, choices: Iterable[object]) -> str:
    """A sentence that offers the nearest choice or, failing one, the choices."""
    names = {str(choice).casefold(): str(choice) for choice in choices}
    nearest = difflib.get_close_matches(str(word).casefold(), names, n=1)
    return f'Did you mean "{names[nearest[0]]}"?' if nearest else f"Choose from: {listing(names.values(), 20)}."


def check_choice(option: str, value: object, choices: Collection[object]) -> None:
    if not any(value == choice for choice in choices):
        raise OptionError(f"{option} cannot be {value!r}. {suggestion(value, choices)}")


def check_count(option: str, value: object, least: int = 1) -> None:
    if isinstance(value, bool) or not hasattr(value, "__index__") or value.__index__() < least:
        raise OptionError(f"{option} must be a whole number of at least {least}, not {value!r}.")
