"""Values as R source. Whatever a user wrote becomes a string or a comment, and never code."""

import re
from collections.abc import Sequence

_RESERVED = {"if", "else", "repeat", "while", "function", "for", "in", "next", "break", "TRUE", "FALSE", "NULL"}
_RESERVED |= {"Inf", "NaN", "NA", "NA_integer_", "NA_real_", "NA_character_", "NA_complex_", "T", "F"}


class Code(str):
    """Text that is R code already, and so is not quoted."""


def _escaped(text: str) -> str:
    """Printable ASCII only, so that a script means the same in every locale."""

    def escape(found: re.Match[str]) -> str:
        point = ord(found[0])
        is_in_no_string = point == 0 or 0xD800 <= point <= 0xDFFF
        return f"\\U{{{0xFFFD if is_in_no_string else point:x}}}"

    return re.sub(r"[^ -~]", escape, text)


def literal(value: object) -> str:
    if isinstance(value, Code):
        return value
    if isinstance(value, bool):
        return "TRUE" if value else "FALSE"
    if isinstance(value, int | float):
        return f"{value:.17g}".replace("inf", "Inf") if value % 1 == 0 else repr(float(value)).replace("inf", "Inf")
    if isinstance(value, str):
        return '"' + _escaped(value.replace("\\", "\\\\").replace('"', '\\"')) + '"'
    if isinstance(value, Sequence):
        return f"c({', '.join(map(literal, value))})"
    raise TypeError(f"{value!r} has no form in R.")


def call(function: str, *positional: str, **named: object) -> Code:
    """Positional arguments are code. Named ones are values, left out where None; two underscores stand for a dot."""
    keywords = [f"{name.replace('__', '.')} = {literal(value)}" for name, value in named.items() if value is not None]
    return Code(f"{function}({', '.join([*positional, *keywords])})")


def comment(text: str) -> str:
    return f"# {_escaped(' '.join(text.split()))}".rstrip()


def is_plain_name(name: str) -> bool:
    return re.fullmatch(r"[A-Za-z][A-Za-z0-9_.]{0,59}", name) is not None and name not in _RESERVED
