"""Stata's estimation commands: their headers, and their tables of equations and of impacts."""

import re

from spreplicate.audit.read.blocks import WITH_IMPACTS, Block, Dialect, Found, Log
from spreplicate.audit.read.statistics import Sentences
from spreplicate.audit.read.tables.body import NOT_ESTIMATED
from spreplicate.audit.read.tables.reader import results_under
from spreplicate.audit.read.vocabulary import Labels


def _finish(block: Block) -> None:
    """spregress has one title for all its models, so their terms tell them apart."""
    has_lag, has_error = "rho" in block.terms, "lambda" in block.terms
    if block.estimator == "gs2sls":
        block.estimator = (
            "gs2sls" if has_lag and has_error else "gm_error" if has_error else "s2sls" if has_lag else "ols"
        )
    elif block.estimator in ("sar", "sem", "sac") and block.terms:
        block.estimator = "sac" if has_lag and has_error else "sem" if has_error else "sar" if has_lag else "ols"


_LABELS = Labels(
    {
        "corr2": ".*pseudor2",
        "r2_within": "rsq(uared)?within|within",
        "r2_between": "between",
        "r2_overall": "overall",
        "periods": "(obspergroup)?(min|avg|max)|obspergroup",
        "f_p": "probf",
        "?": "loglikelihood0|varianceratio",
    }
)
STATA = Dialect("stata", _LABELS, _finish)

_COMMAND = re.compile(r"(?:\d+ ?)?\. (?:(?:qui\w*|cap\w*|noi\w*|eststo(?: \w+)?|xi) ?:? )*([a-zA-Z_*/]\w*)(.*)")
_COMMANDS = {
    **dict.fromkeys(("reg", "regr", "regress", "xtreg"), "ols"),
    **dict.fromkeys(("spregress", "spxtregress", "spreg", "spatreg", "spmlreg", "xsmle"), "sar"),
    **dict.fromkeys(("spivregress", "spivreg"), "gs2sls"),
}
_OTHER_FITS = (
    "logit",
    "probit",
    "poisson",
    "nbreg",
    "tobit",
    "ivregress",
    "ivreg2",
    "areg",
    "reghdfe",
    "xtabond",
    "glm",
)
# Each title, with its estimator and effects
_TITLES = {
    r"Source \|? ?SS df MS|Linear regression(?= Number of obs)": ("ols", None),
    r"Fixed-effects \(within\) regression": ("ols", "unit"),
    r"Random-effects (?:GLS|ML) regression": ("ols", "random"),
    r"Fixed-effects spatial regression|(?:SAR|SDM|SEM|SAC) with spatial fixed-effects": ("sar", "unit"),
    r"Random-effects spatial regression|(?:SAR|SDM|SEM) with random-effects": ("sar", "random"),
    r"(?:SAR|SDM|SEM|SAC) with time fixed-effects": ("sar", "time"),
    r"(?:SAR|SDM|SEM|SAC) with spatial and time fixed-effects": ("sar", "twoway"),
    r"Spatial (?:autoregressive|lag|error|Durbin|Durbin error|lag of X) [mM]odel(?= Number of obs)": ("sar", None),
}
_TITLE = re.compile("|".join(f"({title})" for title in _TITLES))
_FURNITURE = re.compile(
    r"Iteration \d+:|\(\d[\d,]* (?:observations|missing|real changes)|\((?:weighting matrix defines|data contain) "
    r"|progress ?:|(?:initial|rescale|rescale eq|alternative):|\(Std\. [eE]rr\. adjusted for|(?:opened|closed) on:"
)
_SENTENCES = Sentences(
    {
        r"\bModel \|? #\s+@\s+#": "ss_model f_df ms_model",
        r"\bResidual \|? #\s+([\d,]+)\s+#": "sse df_resid mse",
        r"\bTotal \|? #\s+([\d,]+)\s+#": "ss_total df_total ms_total",
        r"Wald test of spatial terms: chi2\(@\) = # Prob > chi2 = #": "wald_df wald wald_p",
        r"F test that all u_i=0: F\( @, \d+\) = # Prob > F = #": "effects_test_df effects_test effects_test_p",
        r"\bF\( @, @\) = #": "f_df f_df2 f",
        r"Wald chi2\(@\) = #": "wald_slopes_df wald_slopes",
        r"Wald test of (?:rho|lambda)=0: chi2\(@\) = # \(#\)": "wald_df wald wald_p",
        r"Likelihood ratio test of (?:rho|lambda)=0: chi2\(@\) = # \(#\)": "lr_df lr lr_p",
        r"Lagrange multiplier test of rho=0: chi2\(@\) = # \(#\)": "lm_lag_df lm_lag lm_lag_p",
        r"Lagrange multiplier test of lambda=0: chi2\(@\) = # \(#\)": "lm_error_df lm_error lm_error_p",
        r"corr\(u_i, Xb\) = #": "effects_correlation",
        r"rho \|? # \(fraction of variance due to u_i\)": "effects_share",
        r"Acceptable range for .*": "",
        r"corr\(u_i, X\) = 0 \(assumed\)": "",
    }
)
_MEAN_EFFECT = Sentences({r"Mean of fixed-effects = #": "coef"})
_WALD_P = Sentences({r"Prob > chi2 = #": "wald_slopes_p"})


def read(log: Log, at: int) -> int:
    line = log.lines[at]
    if count := read_command(log, at):
        return count
    if _FURNITURE.match(line.words) or line.words.endswith(NOT_ESTIMATED):
        line.skip()
        return 1
    if line.words.startswith("Average impacts"):
        log.close()
        if line.numbers:
            attach(log, [("n", "", line.numbers[-1])], WITH_IMPACTS)
        return 1
    if title := _TITLE.match(line.words):
        estimator, effects = list(_TITLES.values())[(title.lastindex or 1) - 1]
        block = log.heading(STATA)
        block.estimator = block.estimator or estimator
        block.settings |= {"effects": effects} if effects else {}
    elif re.search(r"Number of obs\.? ?=", line.words):
        block = log.heading(STATA)
        is_titled = bool(re.match(r"[A-Z].* Number of obs", line.words)) and not (block.entries or block.call)
        block.estimator = "other" if is_titled else block.estimator
    elif re.search(r"\bP ?> ?\|[tz]\||dy/dx", line.words) and "[0.025" not in line.words:
        return _table(log, at)
    elif line.words.startswith("Source |"):
        log.heading(STATA)
    if log.current and log.current.dialect is STATA:
        _header(log, at, log.current)
    return 0


def read_command(log: Log, at: int) -> int:
    """A command in a log follows a dot. Among the author's code, only those that fit a model are known for Stata's."""
    command = _COMMAND.match(log.words(at))
    if command is None and log.lines[at].is_code and re.match(r"\w+ [\w.]+ \w", log.words(at)):
        command = _COMMAND.match(f". {log.words(at)}")
        command = command if command and command[1] in (*_COMMANDS, *_OTHER_FITS) else None
    return _command(log, at, command[1], command[2]) if command else 0


def _header(log: Log, at: int, block: Block) -> None:
    if "GS2SLS estimates" in log.words(at):
        block.estimator = "gs2sls"
    if re.match(r"\((?:Maximum likelihood|GS2SLS) estimates\)", log.words(at)):
        block.call = block.call or "spreg"
    for _, _, cell in _MEAN_EFFECT.find(log.lines[at]):
        log.model().add("coef", "Intercept", cell)
    _SENTENCES.read(log, at)
    if not block.terms and ("wald_slopes", "") in block.seen:
        _WALD_P.read(log, at)


def _command(log: Log, at: int, name: str, rest: str) -> int:
    count = 1
    while log.words(at + count).startswith("> "):
        rest += log.words(at + count)[2:]
        count += 1
    for line in log.lines[at : at + count]:
        line.skip()
    log.close()
    log.command, log.subject, log.caption, log.command_end = name + rest, "", "", at + count
    stored = re.fullmatch(r"est\w* sto\w* (\w+)|eststo (\w+)", log.command)
    if name in _COMMANDS:
        block = log.open(STATA, "gs2sls" if re.search(r"\bgs2sls\b", rest) else _COMMANDS[name])
        block.call = ("regress" if name.startswith("reg") else name) + rest
        if re.search(r"\b(?:dlag\(|be\b)", rest.partition(",")[2]):
            block.estimator = "other"
        if block.estimator == "ols" and name != "xtreg" and re.search(r",.*\b(?:r|robust)\b", rest):
            block.settings["vcov"] = "HC1"
        # A quiet run of an earlier command gives the earlier model again.
        same = [other for other in log.recent if other.call == block.call and other.terms]
        log.last_fit = same[-1] if same else block
    elif name in _OTHER_FITS:
        log.last_fit = log.open(STATA, "other")
    elif stored and log.last_fit:
        log.last_fit.name = log.last_fit.name or stored[1] or stored[2]
    elif restored := re.fullmatch(r"est\w* res\w* (\w+)", log.command):
        log.last_fit = log.named(restored[1]) or log.new(Block(STATA, name=restored[1]))
    return count


def attach(log: Log, readings: list[Found], kinds: tuple[str, ...] = ()) -> Block:
    """What follows a fit in Stata is about the last one, even if that was run quietly."""
    block = log.last_fit
    if block is None or any(block.contradicts(*reading) for reading in readings):
        return log.attach(readings, kinds)
    for reading in readings:
        block.add(*reading)
    return log.touch(block)


def _table(log: Log, at: int) -> int:
    """The interpreter reads the table. Coefficients are the model's above them, and impacts are the last fit's."""
    command = log.current.call if log.current and not log.current.terms else ""
    results, end = results_under(log, at, command)
    readings = [reading for result in results for reading in result.readings]
    if not readings:
        return 0
    for line in log.lines[at:end]:
        if line.words.endswith(NOT_ESTIMATED):
            line.skip()
    has_slopes = any(quantity == "coef" for quantity, _, _ in readings)
    if "dy/dx" in log.words(at) and (has_slopes or re.match(r"estat imp.* i[fn] ", log.command)):
        return end - at  # Margins are not coefficients, and the impacts on some units are not the average ones.
    if not has_slopes:
        attach(log, readings, WITH_IMPACTS)
        return end - at
    block = log.last_fit = log.heading(STATA)
    block.response = results[0].response
    for reading in readings:
        block.add(*reading)
    return end - at
