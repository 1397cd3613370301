"""Which model one of R's tests is about: the block says what it was given, and the session may say more."""

import re
from dataclasses import dataclass

from spreplicate.audit.read.blocks import LEAST_SQUARES, UNKNOWN, Block, Found, Log
from spreplicate.audit.read.listings.r_models import formula_of
from spreplicate.audit.read.vocabulary import LEAST_SQUARES_TESTS
from spreplicate.lexicon import phrases

# spsur tells its robust tests by a star.
SYSTEM_TESTS = {
    "LM-SUR-SLM": "lm_lag",
    "LM-SUR-SEM": "lm_error",
    "LM*-SUR-SLM": "robust_lm_lag",
    "LM*-SUR-SEM": "robust_lm_error",
    "LM-SUR-SARAR": "sarma",
}
_OF_A_SAMPLE = (
    "moran",
    "moran_by_permutation",
    "shapiro_wilk",
    "lilliefors",
    "ks",
    "jarque_bera",
    "anderson_darling",
    "geary",
    "geary_by_permutation",
    "getis_ord",
)
_OF_COLUMNS = ("lee", "lee_by_permutation", "moran_rates_by_permutation", "join_count")
_SPATIAL = ("sar", "sdm", "sem", "sdem", "sac")
# What authors call the object that holds a model's residuals
_RESIDUAL_NAMES = "|".join(["res", "resi", "residu[a-z]*", "err", "e", "u", "[eu]hat", *phrases("words", "residuals")])
_RESIDUALS = re.compile(rf"(?<![a-z])(?:{_RESIDUAL_NAMES})(?![a-z])", re.I)
_RESIDUALS_OF = re.compile(r"(?:resid|residuals)\(([\w.]+)\)|([\w.]+)\$res\w*")


@dataclass(frozen=True)
class RTest:
    kind: str
    title: str
    # What stands between the title and the statistic
    preamble: str

    @property
    def data(self) -> str:
        found = re.search(r"data: ?(.*?)(?: ?(?:model|(?:test )?weights):|$)", self.preamble)
        return found[1].strip() if found else ""

    @property
    def call(self) -> str:
        found = re.search(r"model: ?(.*?)(?: ?(?:test )?weights:|$)", self.preamble)
        return found[1] if found else ""


def attach_test(log: Log, test: RTest, readings: list[Found]) -> Block:
    name, kinds, data, call = log.subject, tuple[str, ...](), test.data, test.call
    if test.kind in _OF_A_SAMPLE:
        name, term = _sample(log, data)
        readings = [(quantity, term, cell) for quantity, _, cell in readings]
        kinds = LEAST_SQUARES if term else ()
        if term and log.blocks and not log.blocks[-1].terms:
            kinds = ()
    elif test.kind in _OF_COLUMNS:
        columns = [_column(part) for part in data.partition("number of simulations")[0].split(",")]
        name, readings = "", [(own, ":".join(filter(None, (*columns, term))), cell) for own, term, cell in readings]
    elif test.kind in ("breusch_pagan", "durbin_watson", "reset"):
        # lmtest takes least squares and names it. spatialreg's version of the test leaves the name out.
        kinds = LEAST_SQUARES if data else _SPATIAL
        name = data if re.fullmatch(r"[\w.]+", data) else name if not data else ""
        # It may have been given the formula, or the formula's name, in place of the fit.
        call = (
            f"lm({data})" if "~" in data or any(formula_of(block.call) == data for block in log.recent if data) else ""
        )
    elif (
        test.kind in ("lagrange", "regression_moran", "moran_exact", "moran_saddlepoint")
        or test.kind in LEAST_SQUARES_TESTS
    ):
        kinds = LEAST_SQUARES
    elif test.kind in ("lr", "wald", "spatial_hausman"):
        kinds = _SPATIAL
    if test.title in SYSTEM_TESTS:
        kinds, name = ("sur",), ""
    elif re.match(r"(\w+::)?(bsj?ktest|slmtest|plmtest|sphtest|pcdtest|pwartest|pwfdtest)\(", log.command) and not (
        log.named(name) or name in log.calls
    ):
        name = ""  # These tests may be given a formula in place of a fit.
    elif test.kind in ("hausman", "effects_test"):
        name, readings = _compared(log, test, readings)
    return _with_call(log, call, name, readings) or log.attach(readings, kinds, name)


def _compared(log: Log, test: RTest, readings: list[Found]) -> tuple[str, list[Found]]:
    """Of two fits that a panel test compares, the one that was printed takes it. Hausman's term is the other."""
    # A fit that is made inside the test's own call has no name.
    arguments = re.sub(r"[\w.:]+\([^()]*\)", "_", log.command.partition("(")[2])
    pair = re.fullmatch(r"(?:\w+ ?= ?)?([\w.]+), ?(?:\w+ ?= ?)?([\w.]+)\)", arguments)
    if pair is None or test.kind != "hausman":
        return log.subject, readings
    own, other = (pair[1], pair[2]) if log.named(pair[1]) or not log.named(pair[2]) else (pair[2], pair[1])
    return "" if own == "_" else own, [
        (quantity, other if log.named(other) else "", cell) for quantity, _, cell in readings
    ]


def _with_call(log: Log, call: str, name: str, readings: list[Found]) -> Block | None:
    """spdep prints the call of the model that it tested, which is surer than the order of the log."""
    if not call or log.named(name):
        return None
    formula = formula_of(call)
    same = [block for block in log.recent if block.estimator in LEAST_SQUARES and formula_of(block.call) == formula]
    if not same and not any(block.call for block in log.recent if block.estimator in LEAST_SQUARES):
        block = log.attach(readings, LEAST_SQUARES, name)
        block.call = block.call or call
        return block
    if same and not any(same[-1].contradicts(*reading) for reading in readings):
        block = log.touch(same[-1])
    else:
        block = log.new(Block(estimator="ols", name=name if name != UNKNOWN else "", call=call))
        block.response = formula.partition("~")[0] if "~" in formula and "paste(" not in formula else None
    for reading in readings:
        block.add(*reading)
    return block


def _column(text: str) -> str:
    """The column in d$x or "cases: d$x". An expression stays as it is, and so is never taken for a column."""
    text = text.rpartition(": ")[2].strip()
    return text.rpartition("$")[2] if re.fullmatch(r"[\w.$]+", text) else text


def _sample(log: Log, data: str) -> tuple[str, str]:
    """The model whose residuals were tested, or else the column that was."""
    if found := _RESIDUALS_OF.fullmatch(data):
        return found[1] or found[2], ""
    if data in log.sources:
        return log.sources[data], ""
    column = data.rpartition("$")[2]
    if _RESIDUALS.search(column):
        rest = _RESIDUALS.sub("", column).strip("._ ()")
        return rest if re.search("[A-Za-z]", rest) else "", ""
    return "", column or UNKNOWN
