"""What prt() prints in LeSage's toolbox, and Elhorst's panel routines and demonstration scripts after it."""

import re

from spreplicate.audit.read.blocks import LEAST_SQUARES, WITH_IMPACTS, Block, Dialect, Found, Log
from spreplicate.audit.read.listings.rows import row_of
from spreplicate.audit.read.statistics import Sentences
from spreplicate.audit.read.vocabulary import TERMS, Labels

_LAG = re.compile(r"W[-*] ?(.+)")


def _finish(block: Block) -> None:
    lags = {term: found[1] for term in block.terms if (found := _LAG.fullmatch(term))}
    block.rename({term: f"lag.{name}" for term, name in lags.items() if name in block.terms})
    if block.estimator in ("sem", "sdem"):  # In the error model, Elhorst's "teta" is the ratio of the variances.
        block.requantify("theta", "phi")


MATLAB = Dialect(
    "matlab",
    Labels({"-": "(of)?iterations|(total)?time.*|(order|iter)formcappr|optimizationtime", "moment_sigma2": "gmsigma2"}),
    _finish,
)
_TITLES = {
    "other": r"Bayesian .*|.* (?:Probit|Tobit) .*|First-order spatial .*",
    "ols": r"Ordinary Least-squares Estimates",
    "sar": r"Spatial autoregressive Model Estimates|.*model with spatially lagged dependent variable.*",
    "sem": r"Spatial error Model Estimates|.*model with spatial error autocorrelation.*",
    "sdm": r"Spatial Durbin model",
    "sac": r"General Spatial Model Estimates",
    "gm_error": r"Generalized Moments Estimation of Spatial Error Model",
}
_EFFECTS = {
    "spatial and time period fixed": "twoway",
    "spatial random effects and time": None,
    "spatial fixed": "unit",
    "time period fixed": "time",
    "spatial random": "random",
    "no fixed": "pooled",
}
_SENTENCES = Sentences(
    {
        r"Nobs, Nvars? = @, @": "n n_regressors",
        r"Nobs, Nvar, .FE = @, @, @": "n n_regressors n_effects",
        r"Nobs, Nvar, TNvar = @, @, @": "n n_regressors -",
        r"min and max (?:rho|lam\w*) = .*|Pace and Barry, .*": "",
    }
)
_LM_TESTS = Sentences(
    {
        f"^ {robust}LM test no spatial {side}, probability = #,? #": f"{stem}lm_{side} {stem}lm_{side}_p"
        for robust, stem in (("robust ", "robust_"), ("", ""))
        for side in ("lag", "error")
    }
)
_PANEL_TESTS = Sentences(
    {
        f"^ {title}, degrees of freedom and probability = #, @, #": f"{test} {test}_df {test}_p"
        for title, test in ((r"LR-test [^,]{0,60}effects", "effects_test"), ("Hausman test-statistic", "hausman"))
    }
)
# Each test's title, with its name and the models that it can be about
_TESTS = {
    "Moran I-test for spatial correlation in residuals": ("moran", LEAST_SQUARES),
    "LM error tests for spatial correlation in residuals": ("lm_error", LEAST_SQUARES),
    "LM error tests for spatial correlation in SAR model residuals": ("lm_residual", ("sar", "sdm")),
    "LR tests for spatial correlation in residuals": ("lr", ("sem",)),
    "Wald test for spatial correlation in residuals": ("wald", ("sem",)),
}
_TEST_LINES = Labels(
    {
        "": "(lm|lr|wald)value|morani",
        "_z": "moranistatistic",
        "_p": "marginalprobability",
        "_expectation": "mean",
        "_sd": "standarddeviation",
        "critical": "chi.*value",
    }
)
# The variables that Elhorst's scripts leave on the screen
_VARIABLES = {
    **dict.fromkeys(("loglikols", "loglikfe", "logliksfe", "logliktfe", "loglikstfe"), "loglik"),
    "FE_rsqr2": "r2_with_effects",
    "Wald_spatial_lag": "wald_durbin",
    "LR_spatial_lag": "lr_durbin",
    "Wald_spatial_error": "wald_common_factor",
    "LR_spatial_error": "common_factor",
}
_IMPACTS = ("direct", "direct_z", "indirect", "indirect_z", "total", "total_z")


def read(log: Log, at: int) -> int:
    line = log.lines[at]
    if line.words.startswith(">> "):
        line.skip()
        return 1
    if response := re.fullmatch(r"Dependent Variable = (.+)", line.words):
        log.heading(MATLAB).response = response[1]
        line.skip()
        return 1
    if line.words in _TESTS:
        return _test(log, at)
    if "=" not in line.words and re.match(
        r"(Dependent Variable|R-squared) =", log.words(log.next_filled(at + 1) or at)
    ):
        estimator = next((name for name, title in _TITLES.items() if re.fullmatch(title, line.words, re.I)), None)
        block = log.open(MATLAB, estimator)
        effects = next((name for phrase, name in _EFFECTS.items() if phrase in line.words), None)
        block.settings |= {"effects": effects} if effects else {}
        return 1
    if "probability" in line.words:
        if readings := _LM_TESTS.find(line):
            log.attach(readings, LEAST_SQUARES)
        elif readings := _PANEL_TESTS.find(line):
            tested = re.search("significance (spatial|time).{0,8} fixed", line.words)
            term = {"spatial": "unit", "time": "time"}[tested[1]] if tested else ""
            log.attach([(quantity, term, cell) for quantity, _, cell in readings])
    return _within(log, at, log.current) if log.current and log.current.dialect is MATLAB else 0


def _within(log: Log, at: int, block: Block) -> int:
    line = log.lines[at]
    if line.words == "direct t-stat indirect t-stat total t-stat":
        return _unlabelled_impacts(log, at, block)
    if assigned := re.fullmatch(r"(\w+) =(?: \S+)?", line.words):
        return _variable(log, at, block, assigned[1])
    if re.match(r"# draws\b.*=", line.words) and line.numbers and line.numbers[-1].is_whole:
        block.settings["impact_draws"] = int(line.numbers[-1].text[:9])
        line.skip()
    _SENTENCES.read(log, at)
    return 0


def _test(log: Log, at: int) -> int:
    (test, kinds), end = _TESTS[log.words(at)], at + 1
    readings: list[Found] = []
    while (position := log.next_filled(end)) is not None:
        line = log.lines[position]
        part = _TEST_LINES.get(line.text[: line.numbers[-1].start]) if line.numbers else None
        if part is None:
            break
        if part == "critical":
            line.skip()
        else:
            readings.append((test + part, "", line.numbers[-1]))
        end = position + 1
    log.close()
    log.attach(readings, kinds)
    return end - at


def _variable(log: Log, at: int, block: Block, name: str) -> int:
    """Octave prints a value beside its name, and Matlab below it."""
    position = at if log.lines[at].numbers else log.next_filled(at + 1)
    quantity = _VARIABLES.get(name)
    if name.startswith("prob_spatial_") and block.entries and block.entries[-1].quantity in _VARIABLES.values():
        quantity = f"{block.entries[-1].quantity}_p"
    if quantity is None or position is None or len(numbers := log.lines[position].numbers) != 1:
        return 0
    if not block.contradicts(quantity, "", numbers[0]):
        log.model().add(quantity, "", numbers[0])
    return position + 1 - at


def _unlabelled_impacts(log: Log, at: int, block: Block) -> int:
    """A bare matrix, with a row for each regressor in the order of the coefficients."""
    end = log.next_filled(at + 1)
    if end is None or row_of(log.lines[end]).label not in ("", "ans ="):
        return 0
    end, rows = end + (log.words(end) == "ans ="), []
    while (
        (position := log.next_filled(end)) is not None and (row := row_of(log.lines[position])).cells and not row.label
    ):
        rows.append(row)
        end = position + 1
    slopes = [term for term in block.terms if not TERMS.get(term) and not _LAG.fullmatch(term)]
    if block.estimator in WITH_IMPACTS and len(rows) == len(slopes) and all(len(row.cells) == 6 for row in rows):
        for term, row in zip(slopes, rows, strict=True):
            for quantity, cell in zip(_IMPACTS, row.cells, strict=True):
                log.model().add(quantity, term, cell)
    return end - at
