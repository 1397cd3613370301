"""The numbers that one slip of the hand turns a number into."""

from collections.abc import Iterator
from contextlib import suppress
from itertools import pairwise

import numpy as np

_DIGITS = "0123456789"


def typed(value: float) -> str:
    return np.format_float_positional(value, precision=12, fractional=False, trim="-")


def _slips(text: str) -> Iterator[tuple[str, str]]:
    """The likelier kinds come first."""
    places = [i for i, character in enumerate(text) if character.isdigit()]
    for first, second in pairwise(places):
        characters = list(text)
        characters[first], characters[second] = text[second], text[first]
        yield "".join(characters), "two digits that changed places"
    for power in (1, -1, 2, -2, 3, -3):
        yield f"{text}e{power}", "the place of the decimal point"
    yield (text[1:] if text.startswith("-") else f"-{text}"), "their sign"
    for i in places:
        yield from ((text[:i] + digit + text[i + 1 :], "one digit") for digit in _DIGITS)
    for i in places:
        yield text[:i] + text[i + 1 :], "a digit that was dropped or added"
    for i in (*places, len(text)):
        yield from ((text[:i] + digit + text[i:], "a digit that was dropped or added") for digit in _DIGITS)


def mistypings(value: float) -> dict[float, str]:
    """Each other number, with how it differs."""
    found: dict[float, str] = {}
    for text, kind in _slips(typed(value)):
        with suppress(ValueError):
            found.setdefault(float(text), kind)
    return {other: kind for other, kind in found.items() if other != value}


def slip_between(given: float, other: float) -> str:
    return mistypings(given).get(other, "")


def simplest_between(low: float, high: float, given: float) -> float:
    """A mistyping of the given value if one lies in the range, or else the number there with the fewest digits."""
    if (slip := next((other for other in mistypings(given) if low <= other <= high), None)) is not None:
        return slip
    middle = (low + high) / 2
    shortened = (float(f"{middle:.{digits}g}") for digits in range(1, 13))
    return next((value for value in shortened if low <= value <= high), middle)
