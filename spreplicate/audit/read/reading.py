"""Reading a whole text: each line is offered to the formats in turn, and what none of them takes is listed."""

from collections import Counter
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import groupby
from pathlib import Path
from typing import Any

from spreplicate.audit.read import captions, statistics
from spreplicate.audit.read.blocks import Block, Log
from spreplicate.audit.read.claims import Claim
from spreplicate.audit.read.listings import (
    eviews,
    fixed_effects,
    geoda,
    matlab,
    r_dynamic,
    r_exploratory,
    r_impacts,
    r_models,
    r_panels,
    r_session,
    r_tests,
    spss,
    spsur,
    stata,
    stata_tests,
    statsmodels,
)
from spreplicate.audit.read.page import Line, page_of
from spreplicate.audit.read.pasted import pasted_document
from spreplicate.audit.read.tables import reader as tables
from spreplicate.audit.read.vocabulary import TERMS
from spreplicate.audit.source.document import Document, Place, where
from spreplicate.audit.source.limits import OverLimitError
from spreplicate.document.escape import plain
from spreplicate.errors import StudyError, listing
from spreplicate.files import read_text

# How a claim says where it stands
Describe = Callable[[Line], str]

MAX_CHARACTERS, MAX_LINES = 1_000_000, 50_000
CONTEXT_WIDTH = 80
# No program leaves more lines than this between two numbers of one model.
MAX_DISTANCE = 20
# Each reader returns how many lines it has finished with. It returns 0 to leave the line, or the rest of it, to the
# next. The programs come first, and then the layouts that anyone may print.
READERS: tuple[Callable[[Log, int], int], ...] = (
    r_session.read,
    stata.read,
    fixed_effects.read,
    r_dynamic.read,
    r_panels.read,
    spsur.read,
    r_models.read,
    r_tests.read,
    r_impacts.read,
    r_exploratory.read,
    stata_tests.read,
    geoda.read,
    statsmodels.read,
    matlab.read,
    eviews.read,
    spss.read,
    captions.read,
    tables.read,
    statistics.read,
)


@dataclass(frozen=True)
class PrintedModel:
    # A column's title, an object's name or the estimator, unique within the text
    name: str
    # The library's name, if the output says
    estimator: str | None
    response: str | None
    # What the output itself shows, under the keys of a study
    settings: Mapping[str, Any]
    claims: tuple[Claim, ...]
    # The model's lines, as they were pasted
    text: str
    # Whether the output names a method that the library lacks, such as a logit
    is_foreign: bool = False
    # The formula, where R's call spells it out
    formula: str | None = None
    # The names that R's call has for its "data" and its "weights"
    objects: Mapping[str, str] = field(default_factory=dict)


@dataclass(frozen=True)
class Unread:
    file: str
    line: int
    printed: str
    context: str


@dataclass(frozen=True)
class Reading:
    models: tuple[PrintedModel, ...]
    unread: tuple[Unread, ...]

    def check(self, name: str) -> None:
        """Refuses a text in which nothing was read."""
        if not self.models:
            raise StudyError(
                f"{name}: no table of coefficients, impacts or tests was found. A typed table needs a heading such as "
                '"Estimate  Std. Error  z value  Pr(>|z|)", or the models\' names above its columns.'
            )

    def account(self, name: str) -> list[str]:
        """How much was read, and then each line with numbers that were not."""
        count = sum(len(model.claims) for model in self.models)
        models = f" of {len(self.models)} models ({listing(model.name for model in self.models)})" * (
            len(self.models) > 1
        )
        lines = [f"{name}: {count} claims{models}; numbers not read: {len(self.unread)}."]
        for (number, context), own in groupby(self.unread, key=lambda unread: (unread.line, unread.context)):
            lines.append(f'  line {number}: {"  ".join(unread.printed for unread in own)}  in "{context}"')
        return [plain(line) for line in lines]


def read_printed(text: str, name: str = "output") -> Reading:
    """Every model in a program's output or a table, with the digits as printed, and every number that was not read."""
    if len(text) > MAX_CHARACTERS or text.count("\n") > MAX_LINES:
        raise StudyError(f"{name}: pasted output is limited to a million characters and {MAX_LINES:,} lines.")
    try:
        document, places = pasted_document(text, name)
    except OverLimitError as error:
        raise StudyError(f"{name}: {error}") from None
    return _read(page_of(document, places), name, lambda line: f"line {line.number}")


def read_labels(document: Document) -> Reading:
    """What the labels of a document say that its numbers are. Each claim has the `Number` that it was read from."""
    return _read(page_of(document, {}), document.name, _in_document)


def _in_document(line: Line) -> str:
    return where(line.block, Place(line.number, line.source.page))


def _read(lines: list[Line], name: str, describe: Describe) -> Reading:
    log = Log(lines)
    try:
        _scan(log)
    except StudyError as error:
        raise StudyError(f"{name}: {error}") from None
    blocks = _merged([block for block in log.blocks if block.entries])
    for block in blocks:
        _finish(block)
    models = [_model(block, title, name, describe) for block, title in zip(blocks, _unique_names(blocks), strict=True)]
    unread = [
        Unread(name, line.number, cell.text, shortened(line.text, cell.start))
        for line in log.lines
        for cell in line.numbers
        if not line.is_taken(cell)
    ]
    return Reading(tuple(models), tuple(unread))


def read_printed_file(path: Path) -> Reading:
    return read_printed(read_text(path), Path(path).name)


def shortened(text: str, around: int = 0) -> str:
    start = 0 if len(text) <= 2 * CONTEXT_WIDTH else max(0, around - CONTEXT_WIDTH // 2)
    words = " ".join(text[start : start + 4 * CONTEXT_WIDTH].split())
    return "…" * bool(start) + (words if len(words) <= CONTEXT_WIDTH else f"{words[: CONTEXT_WIDTH - 1]}…")


def _scan(log: Log) -> None:
    at, idle = 0, list[Line]()
    while at < len(log.lines):
        log.touched, count = [], 0
        if not log.lines[at].is_empty:
            _forget(log, at)
            count = next(filter(None, (reader(log, at) for reader in _readers_of(log.lines[at]))), 0)
        passage = log.lines[at : at + max(count, 1)]
        at += len(passage)
        if not log.touched:
            idle += passage
            continue
        # Lines that held no claim end the model before, as far as a blank line or a command, and then begin this one.
        cut = 0 if log.touched == log.previous else _footer_length(idle)
        for block in log.previous if cut else ():
            block.lines += idle[:cut]
        for block in log.touched:
            block.lines += idle[cut:] + passage
        idle, log.previous, log.floor = [], log.touched, at
    for block in log.previous:
        block.lines += idle


def _readers_of(line: Line) -> tuple[Callable[[Log, int], int], ...]:
    if line.is_code:
        return stata.read_command, r_session.read_code
    return READERS


def _forget(log: Log, at: int) -> None:
    """Running text, or a long way, ends a model's print. Numbers after that are not plainly its."""
    block, is_prose = log.current, log.lines[at].is_prose
    if block and block.entries and (at - log.floor > MAX_DISTANCE or (is_prose and block.dialect.name in ("", "r"))):
        log.close()
    if is_prose and log.floor > log.command_end:
        log.subject = ""
    if log.caption and at - log.caption_at > MAX_DISTANCE:
        log.caption = ""


def _footer_length(lines: list[Line]) -> int:
    return next((i for i, line in enumerate(lines) if not line.words or line.words[:2] in ("> ", ". ")), 0)


def _merged(blocks: list[Block]) -> list[Block]:
    """An object that a session prints twice, as with print() and summary(), is one model."""
    kept: list[Block] = []
    by_call: dict[tuple[str, str], Block] = {}
    for block in blocks:
        first = by_call.setdefault((block.name, block.call), block) if block.name and block.call else block
        if first is block or any(first.contradicts(*cell, own) for cell, own in block.seen.items()):
            kept.append(block)
        else:
            first.entries += block.entries
            first.lines += block.lines
            first.terms |= block.terms
    return kept


def _finish(block: Block) -> None:
    if block.made_by and block.dialect.name in ("", "r") and not block.call:
        r_models.describe(block, block.made_by)
    if block.estimator is None and not block.dialect.name and r_session.calls_another_method(block.command):
        block.estimator = "other"
    if block.dialect.finish:
        block.dialect.finish(block)
    block.rename({term: name for term in block.terms if (name := TERMS.get(term)) in ("rho", "lambda")})
    in_time = ("tau", "eta") if block.estimator == "dynamic" else ()
    slopes = [term for term in block.terms if not (TERMS.get(term) or term.startswith("lag.") or term in in_time)]
    lagged = [term for term in slopes if f"lag.{term}" in block.terms]
    if lagged and block.estimator:
        block.mark_durbin()
        if len(lagged) < len(slopes):
            block.settings["durbin"] = lagged


def _unique_names(blocks: list[Block]) -> list[str]:
    wanted = [block.name or (block.estimator if block.estimator != "other" else "") or "model" for block in blocks]
    counts, names, last = Counter(wanted), dict[str, None](), Counter[str]()
    for title in wanted:
        name = title
        while name in names or (counts[title] > 1 and name == title) or (name != title and name in counts):
            last[title] += 1
            name = f"{title}_{last[title]}"
        names[name] = None
    return list(names)


def _model(block: Block, title: str, file: str, describe: Describe) -> PrintedModel:
    claims = []
    for entry in block.entries:
        place, number = describe(entry.cell.line), entry.cell.number
        claims.append(Claim.of(title, entry.quantity, entry.term, entry.printed, place, f"{file}, {place}", number))
    is_foreign = block.estimator == "other"
    text = "\n".join(line.text for line in block.lines).strip("\n")
    estimator = None if is_foreign else block.estimator
    call = block.call or block.made_by if block.dialect.name != "stata" else ""
    called = r_models.written_formula(call), r_models.objects_of(call)
    return PrintedModel(title, estimator, block.response, block.settings, tuple(claims), text, is_foreign, *called)
