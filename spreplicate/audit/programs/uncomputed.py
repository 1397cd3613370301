"""Output that announces standard errors of a kind which we may not compute."""

import re

from spreplicate.results.impacts import KINDS

_ANNOUNCEMENTS = {
    "HAC": r"\bHAC\b|stslshac|Newey.West|Driscoll.Kraay|Conley",
    "clustered": r"(?i:vce\(cl|adjusted for [\d,]+ clusters|cluster(ed|.robust) (standard|std))",
    "bootstrap": r"(?i:vce\(boot|bootstrap(ped)? (standard|std))",
    "robust": r"(?i:vce\(r|\brobust[ \t]*$|robust (standard|std))",
}
_ENDINGS = ("se", "z", "t", "p", "stars", "ci_low", "ci_high")
_OF_ERRORS = {
    *_ENDINGS,
    *(
        f"{name}_{ending}"
        for name in (*KINDS, *(f"{kind}_long" for kind in KINDS), "sigma2", "theta", "logit_theta", "phi")
        for ending in _ENDINGS
    ),
    *(
        f"{test}{ending}"
        for test in ("wald", "wald_slopes", "wald_wx", "wald_spatial", "f", "common_factor", "chow")
        for ending in ("", "_p")
    ),
}


def announced_errors(text: str) -> str:
    """The kind of standard errors that pasted output announces, unless they are the usual ones."""
    return next((kind for kind, pattern in _ANNOUNCEMENTS.items() if re.search(pattern, text, re.M)), "")


def rests_on_errors(quantity: str) -> bool:
    return quantity in _OF_ERRORS
