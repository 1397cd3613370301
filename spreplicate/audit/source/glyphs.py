"""Characters that are shown otherwise than they are stored: in the font Symbol, raised, or lowered."""

import re

# The font Symbol keeps Greek letters and signs under the codes of Latin ones.
_SYMBOL = dict(
    zip(
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz-\xa2\xa3\xa5\xb1\xb3\xb4\xb6\xb7\xb9\xbb\xd6\xd7\xe5",
        "ΑΒΧΔΕΦΓΗΙϑΚΛΜΝΟΠΘΡΣΤΥςΩΞΨΖαβχδεφγηιϕκλμνοπθρστυϖωξψζ−'≤∞±≥×∂•≠≈√·Σ",
        strict=True,
    )
)
# Word and PDF files give the same codes with this offset, in Unicode's area for private use.
_PRIVATE_OFFSET = 0xF000
_FROM_PRIVATE = {
    **{_PRIVATE_OFFSET + code: chr(code) for code in range(0x20, 0x7F)},
    **{_PRIVATE_OFFSET + ord(code): shown for code, shown in _SYMBOL.items()},
    # The pieces of tall brackets
    **{_PRIVATE_OFFSET + code: " " for code in range(0xE6, 0xFF)},
}
_FROM_SYMBOL = str.maketrans(_SYMBOL) | _FROM_PRIVATE
_SURROGATE = re.compile("[\ud800-\udfff]")
_SOFT_MINUS = re.compile(r"(?<![^\W\d_eE])\xad(?=[.,]?\d)")
# A decimal number that a letter follows, other than an exponent's or the mark of a note
_COEFFICIENT = re.compile(r"(?<![\w.,])\d+[.,]\d++(?![eE][-+]?\d|x ?10\^|[a-e]\b)(?=[^\W\d_])")
UNKNOWN = "\ufffd"


def in_symbol_font(text: str) -> str:
    return text.translate(_FROM_SYMBOL)


def without_private_codes(text: str) -> str:
    """One character for each."""
    return text if text.isascii() else text.translate(_FROM_PRIVATE)


def as_shown(text: str) -> str:
    """Halves of a character are joined. A soft hyphen before a number is its minus, and elsewhere is not seen."""
    if text.isascii():
        return text
    if _SURROGATE.search(text):
        text = text.encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return without_private_codes(_SOFT_MINUS.sub("-", text).replace("\xad", ""))


def is_formula(text: str) -> bool:
    return "=" in text or " + " in text


def with_terms_apart(formula: str) -> str:
    """A formula sets a coefficient against its variable, as in 0.75X1, where it would pass for part of a name."""
    return _COEFFICIENT.sub(r"\g<0> ", formula)


def script_mark(before: str, script: str, *, is_raised: bool) -> str:
    """What parts raised or lowered text from the text before it.

    An index joins its letter, as in X1 and R2. An exponent or a note's mark must not lengthen a number, nor pass for
    another number beside it.
    """
    last, first = before[-1:], script[:1]
    if not (first.isalnum() or first in ("-", "−", "–", "+")):
        return ""
    if is_raised:
        return "^" if last.isdigit() or last in (")", "]", "*", "%") else ""
    return "_" if last.isdigit() else ""
