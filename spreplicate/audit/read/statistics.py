"""Numbers that stand beside their own labels, outside any table: "AIC: 377.1" or "z-value: 2.5, p-value: 0.01"."""

import re
from collections.abc import Iterator, Mapping

from spreplicate.audit.read.blocks import LEAST_SQUARES, Block, Log
from spreplicate.audit.read.page import Cell, Line
from spreplicate.audit.read.vocabulary import COLUMNS, LEAST_SQUARES_TESTS, STATISTICS, TERMS, TESTS, WORDS, key
from spreplicate.audit.source.numbers import NUMBER

# A bare "p-value" belongs to a test or a term at most this many lines above it.
REACH = 2
# A test's title stands at most this many lines above its statistic, and has at most this many characters.
TITLE_REACH, MAX_TITLE = 5, 80
# The parts that may follow a coefficient or a test
_DETAILS = {"coef": ("se", "z", "p"), "moran": ("expectation", "variance", "sd", "z", "p")}
# These end a label even where lost alignment has joined it to the text on its left.
_JOINED = re.compile(
    r"(?:Number of (?:obs|observations|groups)|No\. Observations|Df Residuals|Prob \(F-statistic\)|Prob > (?:F|chi2)"
    r"|(?<=: - )(?:Akaike info criterion|Log likelihood))\W*$",
    re.I,
)


class Sentences:
    """A program's fixed phrases. Each # is a number, and the quantities follow in order; "-" is furniture."""

    def __init__(self, phrases: Mapping[str, str]) -> None:
        self._phrases = [(self._compiled(phrase), quantities.split()) for phrase, quantities in phrases.items()]

    @staticmethod
    def _compiled(phrase: str) -> re.Pattern[str]:
        """A space stands for any spacing, and @ for a whole number, which a comma does not continue."""
        return re.compile(phrase.replace(" ", r"\s*+").replace("#", f"({NUMBER})").replace("@", r"(\d++)"), re.I)

    def find(self, line: Line) -> list[tuple[str, str, Cell]]:
        readings = []
        for pattern, quantities in self._phrases if line.numbers and line.words != "…" else ():
            found = pattern.search(line.text)
            if found is None or any(line.is_taken(line.cell(found, i + 1)) for i in range(len(quantities))):
                continue
            cells = [(quantity, line.cell(found, i)) for i, quantity in enumerate(quantities, 1) if found[i]]
            readings += [(quantity, "", cell) for quantity, cell in cells if quantity != "-"]
            for start, end in _between(found, [cell for quantity, cell in cells if quantity != "-"]):
                line.skip(start, end)
        return readings

    def read(self, log: Log, at: int) -> None:
        """Adds what the line says to the model being printed."""
        for quantity, _, cell in self.find(log.lines[at]):
            add_statistic(log, at, quantity, cell)


_BOTH_R2 = Sentences({"^ R2 / R2 adjusted # / # $": "r2 adj_r2"})


def _between(found: re.Match[str], cells: list[Cell]) -> Iterator[tuple[int, int]]:
    start = found.start()
    for cell in cells:
        yield start, cell.start
        start = cell.end
    yield start, found.end()


def add_statistic(log: Log, at: int, quantity: str, cell: Cell, term: str = "") -> None:
    """A second value of the same statistic is another model's."""
    block = log.model()
    if block.contradicts(quantity, term, cell):
        if block.dialect.name and not block.terms:  # Such as the least and the most periods of an unbalanced panel
            return
        block = log.open()
    block.add(quantity, term, cell)
    if quantity == "coef" or quantity.startswith("wald") or TESTS.get(quantity) or quantity == "lm_residual":
        log.antecedent = block, quantity.removesuffix("_df"), term, at


def read(log: Log, at: int) -> int:
    line, start = log.lines[at], 0
    is_printed = log.current is not None and bool(log.current.dialect.name)
    if not line.numbers or not _is_a_list(line, is_printed):
        return 0
    _BOTH_R2.read(log, at)
    for position, cell in enumerate(line.numbers):
        label, start = line.text[start : cell.start], cell.end
        if line.is_taken(cell):
            continue
        following = line.numbers[position + 1] if position + 1 < len(line.numbers) else None
        labels = _labels(label) if is_printed else [label]
        if _stands_alone(cell, following) and any(_take(log, at, own, cell) for own in labels):
            continue
        if position > 0 or len(line.numbers) > 1:  # What follows an unknown number may be about that number.
            log.antecedent = None
        if not is_printed:
            # A row of some table that could not be read: the measures after it are not those of the model before it.
            if sum(not number.is_whole for number in line.numbers) > 2:
                log.close()
            break
    return 0


def _is_a_list(line: Line, is_printed: bool) -> bool:
    """Whether the line is labels and their numbers. A number in a sentence may be of any model, or of none."""
    words_after = len(line.text[line.numbers[-1].end :].split())
    if line.is_prose or words_after > (4 if is_printed else 1):
        return False
    return is_printed or not re.search(r"[~+]\s|\.{4}|(?:\. ){3}", line.words)


def _stands_alone(cell: Cell, following: Cell | None) -> bool:
    """Whether it is neither one of a row of numbers, nor part of a sum, nor parted from a sign that we cannot read."""
    before, after = cell.line.text[: cell.start], cell.line.text[cell.end :]
    if not re.search(r"[\w:=()\].'|,\t]$", before.rstrip(" ")[-1:]):
        return False
    is_in_a_row = following is not None and not re.search(r"[^\W\d]", after[: following.start - cell.end])
    return not is_in_a_row and not re.match(r" ?[-+*/^×] ?[\w(]", after)


def _labels(text: str) -> list[str]:
    """The text before a number and, since programs print two columns, its last part."""
    text = text.rstrip(" \t:=")
    joined = _JOINED.search(" ".join(text[-80:].split()))
    last = re.split(r"\t| {3}", text)[-1]
    return [text, *([last] if re.search("[a-z]{3}|[A-Z]{3}|R2", last) else []), *([joined[0]] if joined else [])]


def _take(log: Log, at: int, label: str, cell: Cell) -> bool:
    block = log.current
    own = block.dialect.labels.get(label) if block and block.dialect.labels else None
    if own == "-":
        cell.line.skip(cell.start, cell.end)
    elif own == "?":
        pass  # In this program the label means something that the audit does not compute.
    elif quantity := own or STATISTICS.get(label):
        # Away from any model, a whole number after "σ" or "N" is rather part of a formula or a description.
        is_spelt_out = label.rstrip().endswith(":") and key(label) not in ("n", "obs", "sigma")
        if block is None and (cell.is_whole or quantity == "n") and not is_spelt_out:
            return False
        if len(key(label)) == 1 and not cell.is_whole:
            return False
        add_statistic(log, at, quantity, cell)
    elif (term := TERMS.get(label)) in ("rho", "lambda"):
        if block is None and not re.search(
            r"[.,]\d\d", cell.text
        ):  # "ρ = 0" is a hypothesis, and "ρ = 0.5" an example.
            return False
        add_statistic(log, at, "coef", cell, term)
    elif (test := TESTS.get(label)) and not cell.is_whole and _is_plainly_a_test(test, label, block):
        if test in LEAST_SQUARES_TESTS:
            log.antecedent = log.attach([(test, "", cell)], LEAST_SQUARES), test, "", at
        else:
            add_statistic(log, at, test, cell)
            log.antecedent = log.model(), test, "", at
    elif (COLUMNS.get(label) == "statistic" or key(label) == "i") and (test := _test_of_residuals_above(log, at)):
        log.antecedent = log.attach([(test, "", cell)], LEAST_SQUARES if test == "moran" else ()), test, "", at
    elif (detail := COLUMNS.get(label)) and log.antecedent and at - log.antecedent[3] <= REACH:
        block, quantity, term, _ = log.antecedent
        allowed = _DETAILS.get(quantity, ("p", "df"))
        name = detail if quantity == "coef" else f"{quantity}_{detail}"
        if detail not in allowed or (name, term) in block.seen:
            return False
        log.touch(block).add(name, term, cell)
        log.antecedent = block, quantity, term, at
    else:
        return False
    return True


def _test_of_residuals_above(log: Log, at: int) -> str | None:
    """The test that a title above names, if it also says that the residuals were tested."""
    for line in reversed(log.lines[max(at - TITLE_REACH, log.floor) : at]):
        tests = TESTS.mentioned(line.words) - {"f"}
        if tests and len(line.words) <= MAX_TITLE:
            return tests.pop() if len(tests) == 1 and "residuals" in WORDS.mentioned(line.words) else None
    return None


def _is_plainly_a_test(test: str, label: str, block: Block | None) -> bool:
    """A bare "White" or "F" may be a variable, and a bare Moran's I may be of one."""
    if test == "moran":
        return "residuals" in WORDS.mentioned(label)
    return key(label) not in ("white", "f", "bp") and (test != "f" or block is not None)
