"""What has been read so far: a block of entries for each model, and the rules for which block a number joins."""

import re
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from spreplicate.audit.read.page import Cell, Line
from spreplicate.audit.read.vocabulary import TERMS, Labels, estimator_named, is_bare
from spreplicate.audit.source.document import Table
from spreplicate.audit.source.printed import Printed, readings
from spreplicate.errors import StudyError

LEAST_SQUARES = ("ols", "slx")
WITH_IMPACTS = ("sar", "sdm", "sac", "slx", "sdem", "s2sls", "gs2sls")
# The name of an object that the log does not let us tell
UNKNOWN = "?"
# A test is matched against this many earlier models, which keeps a very long log quick to read.
MEMORY = 200
MAX_BLOCKS = 2000
_WITH_DURBIN = {"ols": "slx", "sar": "sdm", "sem": "sdem"}


# A quantity, its term, and the number that was read for them
Found = tuple[str, str, Cell]


def agree(first: Sequence[Printed], second: Sequence[Printed]) -> bool:
    """Whether two printed numbers can be one value, given with more digits and with fewer."""
    return any(one.agrees(other.value) or other.agrees(one.value) for one in first for other in second)


@dataclass(frozen=True)
class Dialect:
    """A program's own meanings for labels, and its last step, which puts its terms under the library's names."""

    name: str = ""
    labels: Labels | None = None
    finish: Callable[["Block"], None] | None = None


@dataclass
class Entry:
    quantity: str
    term: str
    printed: str
    cell: Cell


@dataclass(eq=False)
class Block:
    dialect: Dialect = field(default_factory=Dialect)
    # The library's name, or "other" for a method that it lacks
    estimator: str | None = None
    # A column's title, or the name of the object in R or Stata
    name: str = ""
    response: str | None = None
    # The call as the output prints it, and as the session typed it
    call: str = ""
    made_by: str = ""
    # The last command before its print
    command: str = ""
    settings: dict[str, Any] = field(default_factory=dict)
    entries: list[Entry] = field(default_factory=list)
    lines: list[Line] = field(default_factory=list)
    # The first number read for each quantity and term
    seen: dict[tuple[str, str], Cell] = field(default_factory=dict)
    terms: dict[str, None] = field(default_factory=dict)
    # Whether it stands beside other models in a table
    is_a_column: bool = False
    # Whether it repeats a fit with other errors, as coeftest() does, so that later tests are not about it
    is_derived: bool = False
    # Whether its name was later given to another object
    is_replaced: bool = False

    def add(self, quantity: str, term: str, cell: Cell, printed: str = "") -> None:
        """Takes a number. A placeholder, or digits that make no number, are left."""
        try:
            readings(printed or cell.text)
        except StudyError:
            return
        self.entries.append(Entry(quantity, term, printed or cell.text, cell))
        self.seen.setdefault((quantity, term), cell)
        # The mean of the fixed effects may be printed above the table, and does not show that the table was read.
        if quantity == "coef" and (self.terms or self.dialect.name not in ("stata", "geoda") or term != "Intercept"):
            self.terms[term] = None
        cell.line.skip(cell.start, cell.end)

    def contradicts(self, quantity: str, term: str, cell: Cell) -> bool:
        """Whether the block already has another value for this. Programs repeat a number with fewer digits."""
        earlier = self.seen.get((quantity, term))
        if earlier is None or not cell.text or earlier.text == cell.text:
            return False
        try:
            return not agree(readings(earlier.text), readings(cell.text))
        except StudyError:
            return True

    def lacks_terms(self, found: list[Found]) -> bool:
        """Whether these impacts name a regressor that the model lacks. Typed labels say nothing."""
        terms = {term for quantity, term, _ in found if quantity == "direct"}
        return bool(terms & self.terms.keys()) and not terms <= self.terms.keys() and self.dialect.name == "r"

    @property
    def has_slopes(self) -> bool:
        of_errors = ("psi",) * ("serial" in self.settings)
        return any(TERMS.get(term) not in ("rho", "lambda") and term not in of_errors for term in self.terms)

    def rename(self, names: dict[str, str]) -> None:
        for entry in self.entries:
            entry.term = names.get(entry.term, entry.term)
        self.terms = {names.get(term, term): None for term in self.terms}

    def requantify(self, old: str, new: str) -> None:
        """Gives a quantity and its parts, such as its p-value, another name."""
        for entry in self.entries:
            if entry.quantity in (old, f"{old}_se", f"{old}_z", f"{old}_p"):
                entry.quantity = new + entry.quantity.removeprefix(old)

    def mark_durbin(self) -> None:
        """Records that the model has lags of its regressors."""
        if self.estimator in _WITH_DURBIN:
            self.estimator = _WITH_DURBIN[self.estimator]
        elif self.estimator not in (*_WITH_DURBIN.values(), "other"):
            self.settings.setdefault("durbin", True)


class Log:
    """The lines, the blocks, and what the lines just read say about those to come."""

    def __init__(self, lines: list[Line]) -> None:
        self.lines, self.blocks = lines, list[Block]()
        self.positions = {line.source: position for position, line in enumerate(lines)}
        # The rows of each table that has been looked at
        self.tables: dict[Table, Any] = {}
        # The model whose own print is under way. A command or a caption ends it.
        self.current: Block | None = None
        # The blocks that the passage being read has added to
        self.touched: list[Block] = []
        # And those of the last passage that held a claim
        self.previous: list[Block] = []
        # The last echoed command, the object that it is about, and the last caption
        self.command = self.subject = self.caption = ""
        # The call that made each fit of an R session, the fit that any other was made from, and its expression
        self.calls: dict[str, str] = {}
        self.sources: dict[str, str] = {}
        self.expressions: dict[str, str] = {}
        # The test or the term that a bare "p-value" would belong to: its block, quantity, term and line
        self.antecedent: tuple[Block, str, str, int] | None = None
        # Lines before this one have been tried as rows of a table.
        self.tried_until = 0
        # The line after the last command, and the line after the last passage that held a claim
        self.command_end = self.floor = 0
        self.caption_at = 0
        # The fit that Stata has in memory
        self.last_fit: Block | None = None

    def spelt_out(self, command: str) -> str:
        """The command, and the expressions that made the objects which it names."""
        return " ".join([command, *(self.expressions.get(name, "") for name in re.findall(r"[\w.]+", command))])

    def words(self, at: int) -> str:
        return self.lines[at].words if 0 <= at < len(self.lines) else ""

    def next_filled(self, at: int, reach: int = 4) -> int | None:
        """The first line from `at` on that is neither blank nor a rule."""
        return next((i for i in range(at, min(at + reach, len(self.lines))) if not self.lines[i].is_empty), None)

    def touch(self, block: Block) -> Block:
        if block not in self.touched[-MEMORY:]:
            self.touched.append(block)
        return block

    def new(self, block: Block) -> Block:
        if len(self.blocks) >= MAX_BLOCKS:
            raise StudyError(f"the text has over {MAX_BLOCKS:,} models. Paste only those that the study is about.")
        self.blocks.append(block)
        return self.touch(block)

    def open(self, dialect: Dialect | None = None, estimator: str | None = None) -> Block:
        """Starts the print of another model."""
        estimator = estimator or (None if dialect else estimator_named(self.caption))
        self.last_fit = self.last_fit if dialect and dialect.name == "stata" else None
        # A command speaks only of the first model that is printed after it.
        name = self.subject if self.subject != UNKNOWN and self.floor <= self.command_end else ""
        self.current = self.new(Block(dialect or Dialect(), estimator, name, made_by=self.calls.get(name, "")))
        self.current.command = self.command if self.floor <= self.command_end and not self.caption else ""
        self.subject, self.caption, self.antecedent = "", "", None
        return self.current

    def close(self) -> None:
        self.current = self.antecedent = None

    def model(self) -> Block:
        return self.touch(self.current) if self.current else self.open()

    def heading(self, dialect: Dialect) -> Block:
        """The model for a line that a program prints above its coefficients."""
        if self.current is None or self.current.terms or self.current.dialect.name not in ("", dialect.name):
            return self.open(dialect)
        if not self.current.dialect.name:
            self.current.dialect = dialect
        return self.model()

    @property
    def recent(self) -> list[Block]:
        return [block for block in self.blocks[-MEMORY:] if block.entries or block.name]

    def named(self, name: str) -> Block | None:
        """The last block of this name, and rather the fit itself than one of tests or of other errors for it."""
        same = [block for block in self.recent if name and block.name == name and not block.is_replaced]
        return max(reversed(same), key=lambda block: bool(block.terms) and not block.is_derived, default=None)

    def attach(self, found: Iterable[Found], kinds: tuple[str, ...] = (), name: str = "") -> Block:
        """Gives a test or impacts to their model: the one called `name`, or else the last of one of the `kinds`.

        They get a block of their own where that model was not printed, is in doubt, or already has other such values.
        """
        found = list(found)
        block = self._owner(kinds, name)
        if block is None or any(block.contradicts(*reading) for reading in found) or block.lacks_terms(found):
            estimator = block.estimator if block else "ols" if kinds == LEAST_SQUARES else None
            name = "" if name == UNKNOWN else name
            block = self.new(Block(estimator=estimator, name=name, made_by=self.calls.get(name, "")))
        for reading in found:
            block.add(*reading)
        return self.touch(block)

    def attach_named(self, found: list[Found], title: str, estimator: str | None, is_new: bool = False) -> Block:
        """Gives a row or a column of a comparison to the one earlier model that its title names, or to a new one."""
        beside = set(self.touched[-MEMORY:])
        earlier = [block for block in self.recent if block not in beside and not block.is_replaced]
        same = [block for block in earlier if block.name == title]
        if not same and estimator and title not in self.calls and is_bare(title):
            same = [block for block in earlier if block.estimator == estimator and is_bare(block.name)]
        if len(same) == 1 and not is_new and not any(same[0].contradicts(*reading) for reading in found):
            block = self.touch(same[0])
        else:
            block = self.new(Block(estimator=estimator, name=title))
        for reading in found:
            block.add(*reading)
        return block

    def _owner(self, kinds: tuple[str, ...], name: str) -> Block | None:
        if block := self.named(name):
            return block
        if name in self.calls:
            return None  # The session made this model, and has not printed it.
        if not name and self.last_fit and self.last_fit.call and (not kinds or self.last_fit.estimator in kinds):
            return self.last_fit  # What follows a fit in Stata is about it, even if it was run quietly.
        if hint := estimator_named(name):
            kinds = (hint,)
        recent = [block for block in self.recent if not block.is_derived]
        fitting = [
            block for block in recent if not kinds or (block.estimator or estimator_named(block.name)) in (*kinds, None)
        ]
        models = [block for block in fitting if block.terms]
        if name and models:
            # An unknown name can only be that of the one model, if that has no name of its own.
            return models[0] if len(models) == 1 and (not models[0].name or name == UNKNOWN) else None
        is_before = bool(models) and self.previous[-1:] == models[-1:] and not models[-1].is_a_column
        if len(models) > 1 and not is_before:
            # Of several, it can only be of the one whose numbers it follows. Other such tests may have gone before it.
            return next((block for block in self.previous[-1:] if block in fitting and not block.terms), None)
        if fitting and fitting[-1] is recent[-1] and not fitting[-1].terms and (not models or fitting[-1].estimator):
            return fitting[-1] if not (name and fitting[-1].name) else None
        return models[-1] if models else None
