"""LaTeX for the characters beyond ASCII."""

import re
import unicodedata

_MATHEMATICS = {
    "−": "-",
    "⁻": "^{-}",
    "±": r"\pm",
    "×": r"\times",
    "·": r"\cdot",
    "≤": r"\leq",
    "≥": r"\geq",
    "≠": r"\neq",
    "≈": r"\approx",
    "√": r"\surd",
    "∞": r"\infty",
    "⊗": r"\otimes",
    "→": r"\rightarrow",
    "°": r"^{\circ}",
    "′": "'",
    "ς": r"\varsigma",
    "∑": r"\Sigma",
    "∂": r"\partial",
}
_TEXT = {
    **{"–": "--", "—": "---", "‘": "`", "’": "'", "“": "``", "”": "''", "†": r"\dag{}", "‡": r"\ddag{}"},
    **{
        sign: rf"\{name}{{}}"
        for sign, name in zip("ßæÆœŒøØłŁı", ["ss", "ae", "AE", "oe", "OE", "o", "O", "l", "L", "i"], strict=True)
    },
}
_COMBINING = "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327"
_ACCENTS = dict(zip(_COMBINING, "`'^~=u.\"rHvdc", strict=True))
# TeX has no command for the Greek letters that look like Latin ones.
_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))


def latex_sign(sign: str) -> str:
    if sign in _MATHEMATICS:
        return f"${_MATHEMATICS[sign]}$"
    if sign in _TEXT or sign in _LIKE_LATIN:
        return _TEXT.get(sign) or _LIKE_LATIN[sign]
    if "Α" <= sign <= "ω" and (greek := re.fullmatch(r"GREEK \w+ LETTER (\w+)", unicodedata.name(sign, ""))):
        name = greek[1].lower().replace("lamda", "lambda")
        return rf"$\{name if sign.islower() else name.title()}$"
    parts = unicodedata.normalize("NFKD", sign)
    base, marks = parts[0], parts[1:]
    if place := {"<super>": "^", "<sub>": "_"}.get(unicodedata.decomposition(sign).partition(" ")[0]):
        return f"${place}{{{parts}}}$" if parts.isascii() and parts.isalnum() else _code_of(sign)
    if marks and base.isalpha() and all(mark in _ACCENTS for mark in marks):
        text = base if base.isascii() else latex_sign(base)
        for mark in marks:
            text = rf"\{_ACCENTS[mark]}{{{text}}}"
        return text
    # Other forms of plain signs: no-break spaces, ligatures, the ellipsis and Word's italic letters
    if re.fullmatch(r"[A-Za-z0-9 .]+", parts):
        return parts
    return latex_sign(parts) if len(parts) == 1 and parts != sign and not parts.isascii() else _code_of(sign)


def _code_of(sign: str) -> str:
    return f"{{[}}U+{ord(sign):04X}{{]}}"
