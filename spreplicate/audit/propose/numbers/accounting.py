"""The numbers of a document's tables and listings that became no claim, each with the reason why not."""

import re
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from itertools import groupby

import numpy as np
import pandas as pd

from spreplicate.arrays import FloatArray
from spreplicate.audit.inputs.unchecked import Unchecked
from spreplicate.audit.propose.index import NumberIndex, Placed
from spreplicate.audit.read import Reading
from spreplicate.audit.read.reading import shortened
from spreplicate.audit.read.vocabulary import estimator_named
from spreplicate.audit.source.document import Block, Document, Listing, Number, Prose, Table

NO_DATA = "No data were given. Add the spreadsheet behind this table."
FOREIGN = "They are of a method that we do not compute."
OF_DATA = "They print the data themselves, which are not compared with the file."
NO_MODEL = (
    "No model that we found gives them. They may be of other data, other weights or another method. If you know the "
    "model, give it with --formula."
)
NOT_TOLD = "Other numbers here were checked, but we could not tell which quantities these are."
# A table prints the data if this share of its decimal numbers are among the data's values.
DATA_SHARE = 0.7
MOST_LISTED = 100
# The number of an equation, at the end of its line, and of a section, at the start of its heading
_EQUATION, _SECTION = re.compile(r"\( ?\d+(?:\. ?\d+)? ?\)\s*$"), re.compile(r"\s*\d{1,2}(?:\.\d{1,2})*\.? +[^\W\d]")


def unchecked_numbers(
    index: NumberIndex, reading: Reading, claimed: Collection[Number], values: FloatArray | None
) -> Iterator[Unchecked]:
    """`values` are the data's, in order, or None without data."""
    unread = {(number.line, number.printed) for number in reading.unread}
    labelled = {claim.number for model in reading.models for claim in model.claims}
    foreign = {claim.number for model in reading.models if model.is_foreign for claim in model.claims}
    by_block: dict[Block, list[Placed]] = defaultdict(list)
    for placed in index.placed:
        if not isinstance(placed.block, Prose):
            by_block[placed.block].append(placed)
    for block, numbers in by_block.items():
        is_checked = any(placed.number in claimed for placed in numbers)
        left = [placed for placed in numbers if placed.number not in claimed]
        left = [placed for placed in left if placed.number in labelled or not _is_furniture(placed, unread)]
        if not left or (isinstance(block, Listing) and not is_checked and not any(map(_may_be_a_result, left))):
            continue
        is_foreign = any(placed.number in foreign for placed in left)
        reason = FOREIGN if is_foreign else _reason(block, left, values, is_checked)
        yield from (
            Unchecked(placed.number.text, _where(placed), shortened(placed.line.text, placed.number.start), reason)
            for placed in left
        )


def account_of_labels(document: Document, reading: Reading) -> list[str]:
    """How much the labels alone gave, and each line of a table or listing with numbers that they did not."""
    claimed = {claim.number for model in reading.models for claim in model.claims if claim.number}
    unchecked = list(unchecked_numbers(NumberIndex(document), reading, claimed, None))
    lines = [
        f'  not read, at {where}: {"  ".join(item.printed for item in items)}  in "{context}"'
        for (where, context), items in groupby(unchecked, key=lambda item: (item.where, item.context))
    ]
    if len(lines) > MOST_LISTED:
        lines[MOST_LISTED:] = [f"  and {len(lines) - MOST_LISTED:,} more lines, which init lists in unchecked.csv"]
    count = sum(len(model.claims) for model in reading.models)
    return [f"{document.name}: {count:,} claims; numbers not read: {len(unchecked):,}.", *document.notes, *lines]


def _where(placed: Placed) -> str:
    """A document without pages has one place for a whole table or listing, so that they can be listed briefly."""
    if placed.where.startswith("line "):
        return f"line {placed.block.lines[0].number} of the text"
    return placed.where


def _may_be_a_result(placed: Placed) -> bool:
    """Short lines without such a number are a title page, a list or a formula, and no program's listing."""
    return not placed.is_whole and placed.number.readings[0].significant >= 3


def _is_furniture(placed: Placed, unread: Collection[tuple[int, str]]) -> bool:
    """Whether it claims nothing: a legend's level, a date, or the number of a column, an equation or a section."""
    line, number = placed.line, placed.number
    if (line.number, number.text) not in unread:
        return True
    if not isinstance(placed.block, Listing):
        return False
    equation, section = _EQUATION.search(line.text[-20:]), _SECTION.match(line.text)
    is_last = equation is not None and number.start >= len(line.text) - len(equation[0])
    return is_last or (section is not None and number.end < section.end() and len(line.numbers) == 1)


def distinct_values(table: pd.DataFrame) -> FloatArray:
    return np.unique(table.select_dtypes("number").to_numpy(float, na_value=np.nan))


def _reason(block: Block, numbers: Sequence[Placed], values: FloatArray | None, is_checked: bool) -> str:
    if isinstance(block, Table) and not is_checked and estimator_named(block.caption) == "other":
        return FOREIGN
    if is_checked:
        return NOT_TOLD
    if values is None:
        return NO_DATA
    return OF_DATA if are_data(numbers, values) else NO_MODEL


def are_data(numbers: Sequence[Placed], values: FloatArray) -> bool:
    """`values` are the data's, in order."""
    decimals = [placed.number.readings[0] for placed in numbers if not placed.is_whole]
    in_data = sum(np.diff(np.searchsorted(values, reading.interval))[0] > 0 for reading in decimals)
    return bool(len(decimals) > 5 and in_data >= DATA_SHARE * len(decimals))
