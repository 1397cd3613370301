"""What Stata prints after a fit: estat moran, estat ic, spatdiag's header, hausman, and White's test."""

import re

from spreplicate.audit.read.blocks import LEAST_SQUARES, Block, Found, Log
from spreplicate.audit.read.listings.rows import row_of
from spreplicate.audit.read.listings.stata import attach
from spreplicate.audit.read.statistics import Sentences


def _chi2(test: str) -> Sentences:
    return Sentences({r"chi2\( @\) = #": f"{test}_df {test}", r"Prob > chi2 = #": f"{test}_p"})


# Each title, with the phrases that follow it. Stata's Moran test is the Lagrange multiplier test for errors.
_TESTS = {
    "Moran test for spatial dependence": _chi2("lm_error"),
    "White's test": _chi2("white"),
}
_HAUSMAN = Sentences(
    {r"chi2\(@\) = \(b-B\).*": "hausman_df", r"^ = #": "hausman", r"Prob > chi2 = #": "hausman_p"},
)
_ANY_CHI2 = _chi2("test")
_CRITERIA = re.compile(r"Model \|? ?(?:N|Obs) ll\(null\) ll\(model\) df AIC BIC")
# A test's numbers stand within this many lines of its title.
MAX_LINES = 12


def read(log: Log, at: int) -> int:
    words = log.words(at)
    if _CRITERIA.fullmatch(words):
        return _criteria(log, at)
    if re.search(r"\(b\) \(B\) \(b-B\)", words):  # hausman repeats two fits' coefficients, beside their differences.
        table = log.lines[at].block
        return next((count for count in range(1, len(log.lines) - at) if log.lines[at + count].block is not table), 1)
    if words.startswith(("Likelihood-ratio test", "( 1) [", "(1) [")):
        return _restriction(log, at)
    is_hausman = bool(re.match(r"Test(?: of H0)?: (?:Ho: )?[dD]ifference in coefficients not systematic", words))
    phrases = _HAUSMAN if is_hausman else next((own for title, own in _TESTS.items() if words.startswith(title)), None)
    if phrases is None:
        return 0
    readings: list[Found] = []
    for position in range(at + 1, min(at + MAX_LINES, len(log.lines))):
        if log.words(position).startswith(". "):
            break
        readings += phrases.find(log.lines[position])
        if readings and readings[-1][0].endswith("_p"):
            log.close()
            if is_hausman:
                _hausman(log, readings)
            else:
                attach(log, readings, LEAST_SQUARES)
            return position + 1 - at
    return 0


def _restriction(log: Log, at: int) -> int:
    """lrtest of two stored fits, and test or testnl of whether a Durbin model is a lag or an error model."""
    readings: list[Found] = []
    end = at
    while end < min(at + 4 * MAX_LINES, len(log.lines)) and not log.words(end).startswith(". ") and len(readings) < 3:
        if re.match(r"\( ?\d+\) ", log.words(end)):
            log.lines[end].skip()
        readings += _ANY_CHI2.find(log.lines[end])
        end += 1
    log.close()
    text = " ".join(map(log.words, range(at, end)))
    if len(readings) < 3:
        return 1
    if nested := re.search(r"Assumption: (\w+) nested (?:with)?in (\w+)", text):
        log.attach([(name.replace("test", "lr"), nested[1], cell) for name, _, cell in readings], (), nested[2])
    elif log.last_fit and (test := _durbin_test(log.last_fit, text, readings[0][2].value)):
        attach(log, [(name.replace("test", test), "", cell) for name, _, cell in readings])
    return end - at


def _durbin_test(block: Block, text: str, df: float) -> str | None:
    lags = {term.removeprefix("lag.") for term in block.terms if term.startswith("lag.")}
    named = re.findall(r"\[(\w+)\](\w+)", text)
    tested = {name for equation, name in named if equation not in ("Main", "Spatial", block.response)} - {
        block.response
    }
    if "rho" not in block.terms or "lambda" in block.terms or tested != lags or df != len(lags):
        return None
    if text.count("*") == text.count("= -") == df:
        return "wald_common_factor"
    return "wald_durbin" if "*" not in text and {name for _, name in named} == lags else None


def _hausman(log: Log, readings: list[Found]) -> None:
    """The test is the first model's, and its term is the second."""
    names = re.match(r"hausman (\w+) (\w+)", log.command)
    other = names[2] if names else ""
    log.attach([(quantity, other, cell) for quantity, _, cell in readings], (), names[1] if names else "")


def _criteria(log: Log, at: int) -> int:
    end = at + 1
    log.close()
    while (position := log.next_filled(end)) is not None:
        row = row_of(log.lines[position])
        if len(row.cells) < 6:
            break
        names = ("n", "null_loglik", "loglik", "n_params", "aic", "bic")
        readings = [(name, "", cell) for name, cell in zip(names, row.cells[-6:], strict=True)]
        last = log.last_fit
        is_last = last is not None and ("loglik", "") in last.seen and not last.contradicts("loglik", "", row.cells[-4])
        if row.label in ("", ".") or is_last:
            attach(log, readings)
        else:
            log.attach(readings, (), row.label)
        end = position + 1
    return end - at
