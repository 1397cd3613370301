"""The numbers of a publication's tables and listings that became no claim, each with its reason."""

import csv
import io
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

from spreplicate.audit.read import Unread
from spreplicate.document.escape import csv_text, unguard_cell
from spreplicate.errors import StudyError, listing
from spreplicate.files import read_text

COLUMNS = ("printed", "where", "context", "reason")
MOST_UNCHECKED = 1_000_000
_NOT_READ = "It was not read as a number of any of the study's models."


@dataclass(frozen=True)
class Unchecked:
    """`where` names the table or listing, and `context` is the number's row or line."""

    printed: str
    where: str
    context: str
    reason: str
    # The study's file that holds it, and the line there
    file: str = ""
    line: int = 0

    @classmethod
    def of_pasted(cls, number: Unread) -> "Unchecked":
        where = f"{number.file}, line {number.line}"
        return cls(number.printed, where, number.context, _NOT_READ, number.file, number.line)


def unchecked_text(items: Iterable[Unchecked]) -> str:
    """The content of the file that a study names under `unchecked`."""
    return csv_text([COLUMNS, *([getattr(item, name) for name in COLUMNS] for item in items)])


def read_unchecked(path: Path) -> list[Unchecked]:
    rows = csv.DictReader(io.StringIO(read_text(path)), restval="")
    items: list[Unchecked] = []
    try:
        if absent := [name for name in COLUMNS if name not in (rows.fieldnames or ())]:
            raise StudyError(f"{path.name}, line 1: no column {listing(absent)}. The header is {','.join(COLUMNS)}.")
        for row in rows:
            printed, where, context, reason = (unguard_cell(row[name]) for name in COLUMNS)
            if not printed or not reason:
                raise StudyError(f"{path.name}, line {rows.line_num}: a row needs the printed number and a reason.")
            if len(items) == MOST_UNCHECKED:
                raise StudyError(f"{path.name}: the file is over the limit of {MOST_UNCHECKED:,} numbers.")
            items.append(Unchecked(printed, where, context, reason, path.name, rows.line_num))
    except csv.Error as error:
        raise StudyError(f"{path.name}, line {rows.line_num}: {error}.") from None
    return items
