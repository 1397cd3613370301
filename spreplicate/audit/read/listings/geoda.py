"""The reports of GeoDa and of spreg, which copies GeoDa's layout."""

import re

from spreplicate.audit.read.blocks import Block, Dialect, Log
from spreplicate.audit.read.statistics import Sentences
from spreplicate.audit.read.vocabulary import Labels


def _finish(block: Block) -> None:
    """W_ and a name is that variable's lag. GeoDa cuts a long name short."""
    lags = {term: term[2:] for term in block.terms if term.startswith("W_")}
    names = {term: f"lag.{name}" for term, name in lags.items() if name in block.terms}
    response = block.response or ""
    for term, name in lags.items():
        is_cut = len(term) >= 12 and response.startswith(name) and term == next(iter(block.terms))
        if name == response or (is_cut and term not in names):
            names[term] = "rho"
    block.rename(names)


GEODA = Dialect(
    "geoda",
    Labels(
        {
            "n_coefficients": ".*numberofvariables",
            "df_resid": ".*degreesoffreedom",
            "r2": "pseudorsquared",
            "f": "fstatistic",
            "sigma2_eps": "sigma2epsilonidiosyncratic",
            "sigma2_mu": "sigma2muindividual",
            "theta": "thetaquasidemeaningweight",
            "-": "nofiterations|step1ccomputed",
        }
    ),
    _finish,
)
# The first pattern that is found in the title gives the estimator.
_ESTIMATORS = {
    "other": "REGIME|PROBIT|SEEMINGLY|SUR\\b|THREE STAGE|NONLINEAR|NSLX|KKP",
    "gs2sls": "WEIGHTED (?:TWO STAGE LEAST SQUARES|2SLS)|COMBO",
    "gm_error": "WEIGHTED LEAST SQUARES",
    "s2sls": "SPATIAL TWO STAGE|SPATIAL 2SLS",
    "sar": "SPATIAL LAG",
    "sem": "SPATIAL ERROR",
    "ols": "ORDINARY LEAST SQUARES|POOLED OLS|EFFECTS (?:\\(ONE-WAY\\) PANEL|PANEL \\(ONE-WAY)",
}
_RESPONSE = re.compile(r"Dependent Variable ?: ?(.+?)(?: Number of Observations.*)?$")
_NAMES = re.compile(
    r"(?:Data set|Spatial Weight|Weights matrix|Instrument(?:s|ed)) ?:|.*FOR WEIGHT MATRIX"
    r"|[xy]\[0:N\] refers|.*outside the boundary \(-1, 1\)"
)
_SENTENCES = Sentences({r"Lag coeff\. \((?:Rho|Lambda)\) : #": "coef"})


def read(log: Log, at: int) -> int:
    line = log.lines[at]
    if line.words.startswith("SUMMARY OF OUTPUT"):
        title = line.words.upper()
        estimator = next((name for name, pattern in _ESTIMATORS.items() if re.search(pattern, title)), "other")
        _describe(log.open(GEODA, estimator), title)
        line.skip()
        return 1
    if _NAMES.match(line.words):
        line.skip()
        return 1
    if (response := _RESPONSE.match(line.words)) and re.match(r"\s*Dependent Variable +:|.*Number of Obs", line.text):
        log.heading(GEODA).response = response[1]
    elif line.words.startswith("END OF REPORT", line.words.find("END")):
        log.close()
    elif log.current and log.current.dialect is GEODA:
        for _, _, cell in _SENTENCES.find(line):
            log.model().add("coef", "rho" if "Rho" in line.words else "lambda", cell)
        if line.words.startswith("Fixed-effects mean :") and line.numbers:
            log.model().add("coef", "Intercept", line.numbers[0])
        if re.match("White Standard Errors", line.words):
            log.current.settings["vcov"] = "HC0"
    return 0


def _describe(block: Block, title: str) -> None:
    if re.search("SLX|DURBIN", title):
        block.mark_durbin()
    if "(HET)" in title:
        block.settings["moments"] = "heteroskedastic"
    if effects := re.search("(FIXED|RANDOM) EFFECTS", title):
        block.settings["effects"] = "unit" if effects[1] == "FIXED" else "random"
