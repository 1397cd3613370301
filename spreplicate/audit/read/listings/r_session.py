"""R's echoed commands. They say which object the next output is about."""

import re

from spreplicate.audit.read.blocks import UNKNOWN, Log
from spreplicate.audit.read.listings.rows import row_of
from spreplicate.audit.read.vocabulary import estimator_named

_NAME = r"[A-Za-z.][\w.]*+"
_ASSIGNMENT = re.compile(rf"({_NAME}) ?(?:<-|=(?!=)) ?")
_PROMPTED = re.compile(rf"R?> ?(?:$|#|\(?{_NAME}(?:$| ?(?:<-|=|%>%|\|>)|[(\[$:]))")
# In knitted pages the commands have no prompt.
_BARE = re.compile(
    rf"\(?{_NAME}(?:\${_NAME})? ?<- ?\S|{_NAME} ?= ?{_NAME}\(|(?:\w+::)?(?:summary|print|impacts|library|anova|AIC|BIC"
    r"|logLik|vif|coef|coeftest|set\.seed|[\w.]*[tT]ests?[\w.]*|LR1?\.[sS]arlm|moran\.mc|stargazer|screenreg)\("
)
_FITTING = re.compile(
    r"(?<![\w.])(?:g?lm|rlm|plm|lmSLX|\w+sarlm|GMerrorsar|g?stsls\w*|spautolm|lagmess|SDPDm|spml|spreml|spgm|spreg|spsur\w+)\("
)
_FIRST_OBJECT = re.compile(rf"(?>(?:[\w.:]++\( ?(?:\w++ ?= ?)?|\()*)({_NAME})")
_SINGLE_VALUES = {"AIC": "aic", "BIC": "bic", "logLik": "loglik"}
# A command or a call is followed over this many lines at most.
MAX_LINES = 15
MAX_CODE = 2000


def joined(log: Log, at: int) -> tuple[str, int]:
    """An expression that runs on until its brackets close, and its number of lines."""
    text = ""
    for count in range(1, MAX_LINES + 1):
        words = log.words(at + count - 1)
        has_ended = log.lines[at].is_code and not (words and log.lines[at + count - 1].is_code)
        if count > 1 and (
            has_ended or not words or re.match(r"Residuals|Coefficients|Type:|> |(test )?weights:", words)
        ):
            return text, count - 1
        text = f"{text} {words.removeprefix('+ ') if text.startswith('>') else words}".strip()
        if text.count("(") <= text.count(")"):
            return text, count
    return log.words(at), 1


def read(log: Log, at: int) -> int:
    words = log.words(at)
    if re.fullmatch(r"\[\[\d+\]\]", words):  # The place in a list
        log.lines[at].skip()
        return 1
    if not (_PROMPTED.match(words) or (_BARE.match(words) and not _is_output(log, at))):
        return _single_value(log, at)
    return read_code(log, at)


def read_code(log: Log, at: int) -> int:
    """A command, of which no number is a claim."""
    text, count = joined(log, at)
    for line in log.lines[at : at + count]:
        line.skip()
    code = re.sub(r"^R?> ?|#.*", "", text).strip()
    if code:
        _note(log, at, code)
        log.command_end = at + count
    return count


def calls_another_method(code: str) -> bool:
    """Whether the code calls a function that is named after a method that we lack, such as gwr.basic or Logit."""
    return any(estimator_named(name) == "other" for name in re.findall(r"([\w.]++)\(", code[:MAX_CODE]))


def _is_output(log: Log, at: int) -> bool:
    return bool(re.search(r"\) +[-\d]", log.words(at))) and bool(row_of(log.lines[at]).cells)


def _note(log: Log, at: int, code: str) -> None:
    assigned = _ASSIGNMENT.match(code.removeprefix("("))
    value = code.removeprefix("(")[assigned.end() :] if assigned else code
    first = _FIRST_OBJECT.match(value)
    subject = log.sources.get(first[1], first[1]) if first else ""
    subject = subject.removesuffix(".summary")  # As a Python notebook prints it
    if _FITTING.search(value) or calls_another_method(value):
        subject = assigned[1] if assigned else ""
    if assigned:
        log.sources.pop(assigned[1], None)
        log.expressions[assigned[1]] = value
        if earlier := log.named(assigned[1]):
            earlier.is_replaced = True
        if _FITTING.search(value) or calls_another_method(value):
            log.calls[assigned[1]] = value
        elif subject in log.calls or log.named(subject):
            log.sources[assigned[1]] = subject
        if not code.startswith("("):
            subject = ""
    # Where several commands come before their outputs, the next output may be that of any of them.
    is_waiting = log.next_filled(log.command_end) == at and log.subject not in ("", subject)
    log.close()
    log.command, log.subject, log.caption = code, UNKNOWN if is_waiting else subject, ""


def _single_value(log: Log, at: int) -> int:
    """The answer to AIC(fit), BIC(fit) or logLik(fit)."""
    line = log.lines[at]
    if not line.words.startswith(("[1] ", "'log Lik.'")) or len(line.numbers) > 2:
        return 0
    asked = re.fullmatch(rf"(?:print\()?(AIC|BIC|logLik)\({_NAME}\)\)?", log.command)
    if line.words.startswith("'log Lik.'") and len(line.numbers) == 2:
        log.attach([("loglik", "", line.numbers[0]), ("n_params", "", line.numbers[1])], (), log.subject)
    elif asked and len(line.numbers) == 2 and log.next_filled(log.command_end) == at:
        log.attach([(_SINGLE_VALUES[asked[1]], "", line.numbers[1])], (), log.subject)
    log.subject = ""
    if line.words.startswith("[1] "):
        line.skip(0, line.numbers[0].end)
    return 1
