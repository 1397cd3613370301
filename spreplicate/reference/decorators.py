"""Completing a numpydoc docstring from the function's signature and the shared descriptions.

A docstring describes only the arguments that are its own. The decorators add the others from shared.py, put all in the
signature's order, and append each default, so that no default is ever typed twice.
"""

import functools
import inspect
import re
import textwrap
import typing
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar

from spreplicate.errors import OptionError, suggestion
from spreplicate.reference.shared import DESCRIPTIONS, OF_A_VARIABLE, PACKED_DEFAULTS

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_HEADING = re.compile(r"^([A-Z][A-Za-z ]+)\n-{3,}\n", re.M)
_ENTRY = re.compile(r"^(\w+(?:, \w+)*) : (.*)\n((?: {4}.*\n|\n(?= {4}))+)", re.M)


def _entries(text: str) -> dict[str, tuple[str, str]]:
    """For each argument in a Parameters section, its type and its description."""
    found = _ENTRY.findall(text + "\n")
    return {name: (kind, description) for names, kind, description in found for name in names.split(", ")}


_SHARED = _entries(DESCRIPTIONS)


def _spelt_out(function: Callable[..., Any], defaults: dict[str, Any]) -> inspect.Signature:
    """The signature with each key of `**options: Unpack[...]` as a keyword of its own."""
    signature, parameters = inspect.signature(function), []
    for parameter in signature.parameters.values():
        if parameter.kind is not parameter.VAR_KEYWORD or not typing.get_args(parameter.annotation):
            parameters.append(parameter)
            continue
        for name, hint in typing.get_type_hints(typing.get_args(parameter.annotation)[0]).items():
            default = defaults.get(name, PACKED_DEFAULTS[name])
            parameters.append(inspect.Parameter(name, parameter.KEYWORD_ONLY, default=default, annotation=hint))
    return signature.replace(parameters=parameters)


def _completed(docstring: str | None, signature: inspect.Signature) -> str | None:
    if docstring is None:  # Python was started with -OO.
        return None
    opening, *parts = _HEADING.split(inspect.cleandoc(docstring) + "\n")
    sections = dict(zip(parts[::2], parts[1::2], strict=True))
    is_of_a_variable = {"w", "ids"} <= signature.parameters.keys()
    known = _SHARED | _entries(OF_A_VARIABLE * is_of_a_variable) | _entries(sections.pop("Parameters", ""))
    lines = ""
    for name, parameter in signature.parameters.items():
        if name in ("self", "cls"):
            continue
        if name not in known:
            raise TypeError(f'The argument "{name}" needs an entry under Parameters in: {opening.splitlines()[0]}')
        kind, description = known[name]
        stars = {parameter.VAR_POSITIONAL: "*", parameter.VAR_KEYWORD: "**"}.get(parameter.kind, "")  # type: ignore[call-overload]
        default = "" if parameter.default is parameter.empty else f", default {parameter.default!r}".replace("'", '"')
        lines += f"{stars}{name} : {kind}{default}\n{description}"
    sections = {"Parameters": lines} | sections if lines else sections
    blocks = (f"{title}\n{'-' * len(title)}\n{body.rstrip()}" for title, body in sections.items())
    return "\n\n".join([textwrap.dedent(opening).rstrip(), *blocks]) + "\n"


def documented(method: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Complete the docstring, and nothing more."""
    method.__doc__ = _completed(method.__doc__, inspect.signature(method))
    return method


def public_with(**defaults: Any) -> Callable[[Callable[Arguments, Result]], Callable[Arguments, Result]]:
    """`public`, for a function whose packed options have other defaults than the shared ones."""

    def decorate(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
        signature = _spelt_out(function, defaults)
        offered = list(signature.parameters)
        takes_any = any(parameter.kind is parameter.VAR_KEYWORD for parameter in signature.parameters.values())

        @functools.wraps(function)
        def checked(*arguments: Arguments.args, **options: Arguments.kwargs) -> Result:
            for name in options:
                if name not in offered and not takes_any:
                    raise OptionError(f'{function.__name__} has no option "{name}". {suggestion(name, offered)}')
            for name, value in defaults.items():
                options.setdefault(name, value)
            return function(*arguments, **options)

        checked.__doc__ = _completed(function.__doc__, signature)
        checked.__signature__ = signature  # type: ignore[attr-defined]
        return checked

    return decorate


def public(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Complete the docstring, spell out the signature, and refuse an unknown option with a suggestion."""
    return public_with()(function)
