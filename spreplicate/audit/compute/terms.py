"""Matching a printed label to a term of the model, by its spelling."""

import re
import unicodedata
from collections.abc import Hashable, Sequence

from spreplicate.errors import OptionError, suggestion
from spreplicate.lexicon import Vocabulary, key, phrases

_TERMS, _HINTS = Vocabulary("terms"), Vocabulary("term_hints")
# What follows the W in a name for the lag of the response, and for that of the error
RESPONSES = tuple(map(key, phrases("term_hints", "response")))
ERRORS = tuple(map(key, phrases("term_hints", "error")))
_TABLE_NAME = re.compile(r"(?<![\w.@])(lag\.)?[^\W\d][\w.@]*\$")
_LAG_MARKS = re.compile(
    r"s?lag\s*\((?P<a>.+?)(?:,[^()]*)?\)|(?:s?lag|w)\s*[._*×·: -]\s*(?P<b>.+)|(?:lag|w)(?P<c>.+)|(?P<d>.+)[._]lag"
)
# GeoDa and dBase cut names to ten characters or so. A shorter start says too little.
LEAST_CUT_NAME = 8


def _cleaned(label: str) -> str:
    """Without Word's italic letters, capitals, R's data$ and the marks of a level."""
    text = _TABLE_NAME.sub(r"\1", unicodedata.normalize("NFKC", label).casefold().strip())
    text = re.sub(r"^(\d+)\w?\.(\w+)$", r"\2\1", text)  # Stata's 2001.year
    text = re.sub(r"\b(?:as\.)?(?:factor|c)\((\w+)\)", r"\1", text)
    return text.replace("[t.", "").replace("c.", "") if "#" in text or "[t." in text else text


def plain(label: str) -> str:
    """A label without the marks in which programs differ: log(x), ln_x and log.x. all agree."""
    return re.sub(r"\W|_", "", re.sub(r"(?<![a-z])ln(?=[\W_])", "log", _cleaned(label)))


def usual_name(label: str) -> str:
    """Intercept, rho or lambda for any usual spelling of them, and otherwise the label."""
    name = _TERMS.get(_cleaned(label)) or _HINTS.get(label)
    return name if name in ("Intercept", "rho", "lambda") else label


def lag_base(label: str, *, marked: bool = False) -> str | None:
    """What a label such as W_x, lag.x or "W * Income" is the spatial lag of. `marked` leaves out a bare "Wx"."""
    found = _LAG_MARKS.fullmatch(_cleaned(label))
    if found is None or (marked and found["c"]):
        return None
    return next(part for part in found.groups() if part)


def _candidates(label: str, names: Sequence[str], response: str) -> list[list[str]]:
    """The names that each rule takes the label for, the surest rule first."""
    bare, base = plain(label), lag_base(label)
    rules = [[name for name in names if plain(name) == bare], [usual_name(label)]]
    if base is not None:
        rules.append([name for name in names if name.startswith("lag.") and plain(name[4:]) == plain(base)])
        rules.append(["rho"] * (plain(base) in (*RESPONSES, plain(response))) + ["lambda"] * (plain(base) in ERRORS))
        rules.append(["lag.Intercept"] * (usual_name(base) == "Intercept"))
    factors = sorted(map(plain, re.split(r"[:#*×]", _cleaned(label))))
    rules.append([name for name in names if ":" in name and sorted(map(plain, name.split(":"))) == factors])
    start, tilde, end = (plain(part) if part != "~" else part for part in label.partition("~"))
    if tilde or len(bare) >= LEAST_CUT_NAME:
        rules.append([name for name in names if plain(name).startswith(start) and plain(name).endswith(end)])
    return [[name for name in rule if name in names] for rule in rules]


def match_term(label: str, terms: Sequence[Hashable], response: str = "") -> Hashable:
    """The fit's name for a printed term. A system's terms are printed as equation:term."""
    by_name = {":".join(term) if isinstance(term, tuple) else str(term): term for term in terms}
    if label in by_name:
        return by_name[label]
    equation, colon, rest = label.partition(":")
    equations = list(dict.fromkeys(term[0] for term in terms if isinstance(term, tuple)))
    if equation not in equations and equation.isdecimal() and 0 < int(equation) <= len(equations):
        equation = equations[int(equation) - 1]  # spsur numbers its equations.
    if colon and (own := [t[1] for t in terms if isinstance(t, tuple) and plain(t[0]) == plain(equation)]):
        label = f"{equation}:{match_term(rest, own, equation)}"
    for found in _candidates(label, list(by_name), response):
        if len(found) == 1:
            return by_name[found[0]]
    raise OptionError(f'The model has no term "{label}". {suggestion(label, by_name)}')
