"""The rows under a heading, with each cell in its column, and the readings of a term's row."""

import re
from dataclasses import dataclass, replace

from spreplicate.audit.read.blocks import Found, Log
from spreplicate.audit.read.headings import Heading, heading_of
from spreplicate.audit.read.page import Cell
from spreplicate.audit.read.rows import Row, overlap, place, row_of, with_open_interval
from spreplicate.audit.read.vocabulary import IMPACTS, PARAMETERS, STATISTICS, TERMS, estimator_named, is_bare

Cells = tuple[tuple[str, Cell], ...]

OF_A_TERM = ("coef", "se", "t", "z", "p", "chi2", "ci_low", "ci_high", "vif", "tolerance", "std_coef")
# Copying from a web page can put blank lines, and a rule, between any two rows.
MAX_GAP = 4
# The foot of one page and the head of the next take at most this many lines.
PAGE_BREAK = 14
_ALL_PARTS = ("se", "z", "p", "ci_low", "ci_high")
# The parts of each parameter that the audit computes
_PARAMETER_PARTS = {
    **dict.fromkeys(("sigma_eps", "sigma_mu"), ("se", "ci_low", "ci_high")),
    **dict.fromkeys(("theta", "phi", "sigma2_mu"), ("se", "z", "p")),
    **dict.fromkeys(("sigma2", "logit_theta", "log_phi"), _ALL_PARTS),
}
_BEGINS_ANOTHER = re.compile(r"[>.] |Call|\w+\(|Tab(?:le|el|ela|la) |SUMMARY OF|```")


@dataclass(frozen=True)
class Record:
    """A row whose cells have found their columns. `section` is the last line above it that had no numbers."""

    row: Row
    position: int
    section: str
    label: str
    cells: Cells

    @property
    def marks(self) -> str:
        in_label = re.search(r"[*†]+$", self.row.label)
        return next((cell.marks for _, cell in self.cells if cell.marks), in_label[0] if in_label else "")


def records(log: Log, at: int, heading: Heading, meanings: list[str]) -> tuple[list[Record], int]:
    """The rows from `at` on, and the line after the last."""
    found, end = _run(log, at, heading, meanings, "")
    while found and (resumed := _after_page_break(log, end, len(meanings), found)):
        more, later_end = _run(log, resumed, heading, meanings, found[-1].section)
        if not more:
            break
        found, end = found + more, later_end
    return _without_row_numbers(found), end


def _without_row_numbers(found: list[Record]) -> list[Record]:
    numbers = [re.match(r"(\d+)\.? ", record.row.line.words) for record in found]
    if [number and number[1] for number in numbers] != [str(i) for i in range(1, len(found) + 1)]:
        return found
    return [replace(record, label=re.sub(r"^\d+\.? ", "", record.label)) for record in found]


def _run(log: Log, at: int, heading: Heading, meanings: list[str], section: str) -> tuple[list[Record], int]:
    found: list[Record] = []
    end, idle = at, 0
    while (position := log.next_filled(at, MAX_GAP)) is not None and idle < 3:
        line, at = log.lines[position], position + 1
        row = row_of(line, with_open_interval(line) if heading.has_interval else None).fitted(len(meanings))
        if not row.cells:
            if not _may_be_a_section(row):
                break
            section, idle = row.label, idle + 1
            continue
        if (other := heading_of(row.line)) and len(other.columns) > 2:  # Such as one that ends in "upper 95"
            break
        if re.search(r"=|:(\s|$)|^[>.] ", row.label) or re.search(r"\d[.,]\d{3}", row.remark) or len(row.label) > 80:
            break
        cells = _placed(row, heading, meanings)
        is_short = len(row.cells) == 1 < len(meanings) - 1 and not TERMS.get(row.label)
        if cells is None and (STATISTICS.get(row.label) or not row.label or is_short):
            break
        # A row with cells missing is trusted only straight after another, and only for decimal numbers.
        is_doubtful = len(row.cells) < len(meanings) and (
            all(cell.is_whole for cell in row.numbers)
            or (idle > 0 and len(row.cells) == 1 and not TERMS.get(row.label))
        )
        if cells is None or not row.label or row.line.is_prose or is_doubtful:
            idle += 1
        else:
            found.append(Record(row, position, section, row.label.strip("*† "), cells))
            end, idle = at, 0
    return found, end


def _after_page_break(log: Log, at: int, count: int, found: list[Record]) -> int | None:
    """Where a wide table goes on, if only the margins of two pages stand between its rows."""
    for position in range(at, min(at + PAGE_BREAK, len(log.lines))) if count >= 4 else ():
        line = log.lines[position]
        row = row_of(line)
        if len(row.numbers) == count and row.label and not row.remark and not any(c.is_whole for c in row.numbers):
            return None if any(row.label == record.label for record in found[-200:]) else position
        is_margin = all(cell.is_whole for cell in line.numbers) and not estimator_named(line.words)
        if not is_margin or heading_of(line) or _BEGINS_ANOTHER.match(line.words) or line.words.endswith(":"):
            break
    return None


def _may_be_a_section(row: Row) -> bool:
    """Whether a line without cells can stand inside a table. Anything else ends it."""
    if IMPACTS.get(row.label):
        return True
    if len(row.label) > 45 or _BEGINS_ANOTHER.match(row.label) or heading_of(row.line):
        return False
    return not row.line.numbers and (not estimator_named(row.label) or is_bare(row.label))


def _placed(row: Row, heading: Heading, meanings: list[str]) -> Cells | None:
    if len(row.cells) == len(meanings):
        return tuple(zip(meanings, row.cells, strict=True))
    # Unknown columns at the end may hold words, and an intercept has no collinearity.
    without_words = meanings[: len(row.cells)]
    if row.remark and set(meanings[len(row.cells) :]) == {"?"}:
        return tuple(zip(without_words, row.cells, strict=True))
    of_intercept = [meaning for meaning in meanings if meaning not in ("vif", "tolerance", "std_coef")]
    if TERMS.get(row.label) == "Intercept" and len(row.cells) == len(of_intercept):
        return tuple(zip(of_intercept, row.cells, strict=True))
    # With other cells missing, only their places can tell.
    text = row.line.text
    if text.count("\t") != heading.line.text.count("\t") or not re.search(r"\S(\t|  )", text):
        return None
    under = [
        [i for i, column in enumerate(heading.columns) if overlap(place(row.line, cell.start, cell.end), column.place)]
        for cell in row.cells
    ]
    if any(len(columns) != 1 for columns in under) or len({columns[0] for columns in under}) < len(under):
        return None
    return tuple((meanings[columns[0]], cell) for columns, cell in zip(under, row.cells, strict=True))


def term_readings(label: str, cells: Cells, kind: str | None = None) -> list[Found]:
    """The numbers of a coefficient or, with `kind`, of an impact. σ², θ and φ are quantities of the fit."""
    if kind:
        return _parts(kind, _ALL_PARTS, label, cells)
    if parameter := PARAMETERS.get(label):
        return parameter_readings(parameter, cells)
    return [(meaning, label, cell) for meaning, cell in cells if meaning in OF_A_TERM]


def parameter_readings(parameter: str, cells: Cells) -> list[Found]:
    return _parts(parameter, _PARAMETER_PARTS.get(parameter, ()), "", cells)


def _parts(stem: str, parts: tuple[str, ...], term: str, cells: Cells) -> list[Found]:
    names = {"coef": stem, **{part: f"{stem}_{part}" for part in parts}}
    names |= {"t": names["z"]} if "z" in names else {}
    return [(names[meaning], term, cell) for meaning, cell in cells if meaning in names]
