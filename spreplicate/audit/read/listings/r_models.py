"""R's summaries and print methods: lm, glm, and the models of spatialreg and sphet."""

import re

from spreplicate.audit.read.blocks import LEAST_SQUARES, Block, Dialect, Log
from spreplicate.audit.read.listings.r_session import joined
from spreplicate.audit.read.listings.rows import row_of
from spreplicate.audit.read.page import Cell
from spreplicate.audit.read.statistics import Sentences, add_statistic
from spreplicate.audit.read.vocabulary import Labels, key


def swap_greek(block: Block) -> None:
    """splm and sphet call the lag's parameter lambda, and the error's rho."""
    block.rename({"lambda": "rho", "rho": "lambda", "Wy": "rho"})
    block.rename(
        {term: f"lag.{term[4:]}" for term in block.terms if term.startswith("lag_") and term[4:] in block.terms}
    )


R = Dialect("r", Labels({"-": "numberoffisherscoringiterations"}))
LAGMESS = Dialect("lagmess")
SPHET = Dialect("sphet", finish=swap_greek)

_ESTIMATORS = {
    "lm": "ols",
    "lmSLX": "slx",
    "lagsarlm": "sar",
    "errorsarlm": "sem",
    "sacsarlm": "sac",
    "spautolm": "sem",
    "lagmess": "mess",
    "GMerrorsar": "gm_error",
    "stsls": "s2sls",
    "gstsls": "gs2sls",
    "gstslshet": "gs2sls",
    "stslshac": "s2sls",
}
_NAMED_BY_THEIR_TITLES = ("plm", "spml", "spreml", "spsurml")
_SPHET_MODELS = {"sarar": "gs2sls", "lag": "s2sls", "error": "gm_error", "ols": "ols"}
_OBJECTS = {"data": "data", "weights": "listw"}
_TYPES = {"lag": "sar", "mixed": "sdm", "error": "sem", "sac": "sac", "sacmixed": "sac"}
_CALL = re.compile(r"Call$|Call ?: ?(?:$|(?:\w+::)?[\w.]+\()")
# What quiet = FALSE prints at each step of a search
_STEP = re.compile(r"(?i:rho|lambda): \S+ (?:lambda: \S+ )?function(?: value)?:")
_SOME_LAGGED = re.compile(r"Durbin ?= ?~ ?([\w.]+(?: ?\+ ?[\w.]+)*) ?[,)]")
_FUNCTION = re.compile(r"(?:\w+::)?([\w.]+)\(")
_QUARTILES = {"min": "min", "1q": "q1", "1stqu": "q1", "median": "median", "mean": "mean", "3q": "q3", "3rdqu": "q3"}
_SENTENCES = Sentences(
    {
        "Residual standard error: # on # degrees": "sigma df_resid",
        "F-statistic: # on # and # DF, p-value: #": "f f_df f_df2 f_p",
        r"\(sigma squared\): #, \(sigma: #\)": "sigma2 sigma",
        r"^ Log likelihood: # for \w+ model": "loglik",
        "^ GM argmin sigma squared: #": "moment_sigma2",
        "Wald statistic: #, p-value: #": "wald wald_p",
        "LR test value: #,? p-value: #": "lr lr_p",
        "Hausman test: #, df: #, p-value: #": "spatial_hausman spatial_hausman_df spatial_hausman_p",
        r"AIC: (?:NA \(not available for weighted model\)|#), \(AIC for (?:weighted )?lm: #\)": "aic null_aic",
        r"\(\d+ observations? deleted|Anselin-Kelejian \(1997\)": "",
        r"^ Statistics: # p-val: #": "wald wald_p",
        r"gaussian family taken to be #": "sigma2",
    }
)
_RESIDUAL_TEST = Sentences({"^ test value: #,? p-value: #": "statistic p"})
_ERROR_OF_LAMBDA = Sentences({"^ Numerical Hessian standard error of lambda: #": "se"})
_SPATIAL_ESTIMATE = Sentences({"^ (?:Rho|Lambda|Alpha): #": "coef"})


def argument(call: str, name: str) -> str | None:
    """The value of a call's argument, if it is a word or a quoted text."""
    found = re.search(rf"[(, ]{name} ?= ?[\"']?([\w.]+)", call)
    return found[1] if found else None


def objects_of(call: str) -> dict[str, str]:
    """The names of the objects that hold a call's "data" and "weights", where it gives them as plain names."""
    found = {key: re.search(rf"[(, ]{name} ?= ?([\w.]+) ?[,)]", call) for key, name in _OBJECTS.items()}
    return {key: own[1] for key, own in found.items() if own}


def formula_of(call: str) -> str:
    """The formula in a call, or the name that stands for it, without spaces."""
    depth, text = 0, call.partition("(")[2].replace(" ", "")
    text = re.sub(r"^(?:\w+=[\w.]+,)*?(?:formula=|(?!\w+=))", "", text, count=1)
    for position, character in enumerate(text):
        depth += (character == "(") - (character == ")")
        if depth < 0 or (character == "," and not depth):
            return text[:position]
    return text


def written_formula(call: str) -> str | None:
    """The formula, if the call spells it out."""
    formula = formula_of(call)
    return re.sub(r"([~+])", r" \1 ", formula) if "~" in formula and "paste(" not in formula else None


def read(log: Log, at: int) -> int:
    words = log.words(at)
    if _CALL.match(words):
        return _call(log, at)
    if kind := re.fullmatch(r"Type: (lag|mixed|error|sac|sacmixed)", words):
        block = log.heading(R)
        block.estimator = block.estimator if block.estimator in ("other", "sdem") else _TYPES[kind[1]]
        return 1
    if re.match(r"0 '\*{3}' 0\.001|.{0,25}' ' 1$", words):  # R's legend, where it was wrapped
        log.lines[at].skip()
        return 1
    if _STEP.match(words):
        return 1
    if words.lower().startswith("correlation of coefficients"):
        log.close()
        return next((count for count in range(2, 100) if not log.words(at + count)), 1)
    if words.startswith("Regions with no neighbours included") and at + 1 < len(log.lines):
        log.lines[at + 1].skip()
        return 2
    if re.fullmatch(r"[tz] test of coefficients:", words):
        log.open(R).is_derived = True
        return 1
    if count := _quartiles(log, at) or _named_vectors(log, at):
        return count
    line = log.lines[at]
    for _, _, cell in _SPATIAL_ESTIMATE.find(line):
        add_statistic(log, at, "coef", cell, words.partition(":")[0].lower())
    for _, _, cell in _ERROR_OF_LAMBDA.find(line):
        add_statistic(log, at, "se", cell, "lambda")
    for part, _, cell in _RESIDUAL_TEST.find(line):
        test = "anselin_kelejian" if "Kelejian" in log.words(at - 1) + log.words(at - 2) else "lm_residual"
        add_statistic(log, at, test if part == "statistic" else f"{test}_p", cell)
    before = log.antecedent
    _SENTENCES.read(log, at)
    if before and before[1] == "coef" and "LR test" in words:  # The next lines are still about rho or lambda.
        log.antecedent = (*before[:3], at)
    return 0


def _call(log: Log, at: int) -> int:
    start = at if "(" in log.words(at) else log.next_filled(at + 1)
    if start is None or not _FUNCTION.search(log.words(start)):
        return 1
    text, count = joined(log, start)
    call = re.sub(r"^Call ?: ?", "", text)
    for line in log.lines[start : start + count]:
        line.skip()
    titled = log.current and log.current.dialect.name and not log.current.entries and not log.current.call
    block = log.model() if titled else log.open(R)
    block.call = call
    describe(block, call)
    return start + count - at


def describe(block: Block, call: str) -> None:
    """Notes what a call says of the model."""
    if formula := written_formula(call):
        block.response = formula.partition(" ~")[0]
    function = found[1] if (found := _FUNCTION.match(call)) else ""
    if block.dialect.name not in ("", "r") or (function in _NAMED_BY_THEIR_TITLES and not block.call):
        return
    block.estimator = _ESTIMATORS.get(function, "other")
    if argument(call, "Durbin") not in (None, "FALSE", "F") or argument(call, "e?type") in (
        "mixed",
        "emixed",
        "Durbin",
        "sacmixed",
    ):
        block.mark_durbin()
    if some := _SOME_LAGGED.search(call):
        block.mark_durbin()
        block.settings["durbin"] = some[1].replace(" ", "").split("+")
    if argument(call, "weights") not in (None, "weights"):
        _describe_case_weights(block, call, function)
    elif function == "glm" and argument(call, "family") in (None, "gaussian"):
        block.estimator = "ols"
    elif function == "spautolm" and argument(call, "family") not in (None, "SAR"):
        block.estimator = {"CAR": "car", "SMA": "sma"}.get(argument(call, "family") or "", "other")
    elif function == "lagmess":
        block.dialect = LAGMESS
    elif function == "lm" and "paste(" in call and "collapse" in call:  # The call that lmSLX makes
        block.estimator = "slx"
    elif function in ("spreg", "gstslshet", "stslshac"):
        block.dialect = SPHET
        if function == "spreg":
            block.estimator = _SPHET_MODELS.get(argument(call, "model") or "sarar", "other")
        is_robust = function == "gstslshet" or argument(call, "het") in ("TRUE", "T")
        if is_robust and block.estimator in ("gs2sls", "gm_error"):
            block.settings["moments"] = "heteroskedastic"
        elif is_robust and block.estimator == "s2sls":
            block.settings["vcov"] = "HC0"
    elif function in ("stsls", "gstsls"):
        _describe_two_stages(block, call)


def _describe_two_stages(block: Block, call: str) -> None:
    if argument(call, "robust") in ("TRUE", "T"):
        block.settings["vcov"] = argument(call, "HC") or "HC0"
    if argument(call, "W2X") in ("FALSE", "F"):
        block.settings["spatial_instruments"] = ["WX"]
    if argument(call, "sig2n_k") in ("FALSE", "F"):
        block.settings["divisor"] = "n"


def _describe_case_weights(block: Block, call: str, function: str) -> None:
    """A study can name a column, but no expression."""
    column = re.search(r"[(, ]weights ?= ?(?:[\w.]+\$)?([\w.]+) ?[,)]", call)
    if column and function in ("lm", "errorsarlm"):
        block.settings["case_weights"] = column[1]
    else:
        block.estimator = "other"


def wrapped_vector(log: Log, at: int, count: int) -> tuple[str, list[Cell], int]:
    """The names and numbers of a vector of known length, which R wraps to the console's width, and the next line."""
    names, cells, end = [], list[Cell](), at
    while len(cells) < count and (top := log.next_filled(end, 2)) is not None:
        below = log.next_filled(top + 1, 2)
        if below is None or not (row := row_of(log.lines[below])).cells or row.label:
            break
        names.append(log.words(top))
        cells, end = [*cells, *row.cells], below + 1
    return (" ".join(names), cells, end) if len(cells) == count else ("", [], at + 1)


def _quartiles(log: Log, at: int) -> int:
    words = log.words(at)
    if not re.match(r"Min\.? 1(Q|st Qu\.) Median", words):
        return 0
    above = log.words(at - 1) or log.words(at - 2)
    if not (re.fullmatch(r"(Deviance )?Residuals ?:", above) or ("1Q" in words and "Weighted" not in above)):
        return 0
    heading, cells, end = wrapped_vector(log, at, 6 if "Mean" in words else 5)
    names = [_QUARTILES.get(key(name), "max") for name in heading.replace(" Qu", "Qu").split()]
    if not cells or len(names) != len(cells):
        return 0
    block = log.open(R) if log.current is None or log.current.terms else log.model()
    for name, cell in zip(names, cells, strict=True):
        block.add(f"resid_{name}", "", cell)
    return end - at


def named_vector(log: Log, at: int) -> tuple[list[tuple[str, Cell]], int]:
    """Names above their numbers, over as many pairs of lines as R needed, and the line after them."""
    pairs: list[tuple[str, Cell]] = []
    while (top := log.next_filled(at, 2)) is not None and (below := log.next_filled(top + 1, 2)) is not None:
        names, row = log.words(top).split(), row_of(log.lines[below])
        if row.label or row.remark or len(row.cells) != len(names) or row_of(log.lines[top]).cells:
            break
        pairs += zip(names, row.cells, strict=True)
        log.lines[top].skip()
        at = below + 1
    return pairs, at


def _generalised_vifs(log: Log, at: int) -> tuple[list[tuple[str, Cell]], int]:
    """With a factor in the model, car prints GVIFs. That of a term with one degree of freedom is its VIF."""
    log.lines[at].skip()
    pairs, end = [], at + 1
    while end < len(log.lines) and len(cells := log.lines[end].numbers) == 3:
        if cells[1].text == "1":
            pairs.append((log.words(end).split()[0], cells[0]))
            log.lines[end].skip(cells[1].start, cells[1].end)
        end += 1
    return pairs, end


def _named_vectors(log: Log, at: int) -> int:
    """The answer of a print method, of coef() or of vif()."""
    follows_command = log.next_filled(log.command_end) == at
    if follows_command and re.match(r"(\w+::)?(vif|VIF)\(", log.command):
        pairs, end = _generalised_vifs(log, at) if log.words(at).startswith("GVIF Df") else named_vector(log, at)
        if pairs:
            log.attach([("vif", name, cell) for name, cell in pairs], LEAST_SQUARES, log.subject)
        return end - at
    is_titled = log.words(at) == "Coefficients:" and log.current is not None and not log.current.terms
    if not is_titled and not (follows_command and re.fullmatch(r"coef(ficients)?\([\w.]+\)", log.command)):
        return 0
    pairs, end = named_vector(log, at + is_titled)
    if not pairs:
        return 0
    if is_titled:
        for name, cell in pairs:
            log.model().add("coef", name, cell)
    elif log.named(log.subject) or not re.search("sp[a-z]+\\(", log.calls.get(log.subject, "spml(")):
        log.attach([("coef", name, cell) for name, cell in pairs], (), log.subject)
    return end - at
