"""The files that a script reads: the study's own, and copies of those that R cannot read as they stand."""

import csv
import io
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from spreplicate.rcode.text import literal
from spreplicate.tables.ids import id_text

_ASCII_LOWER = str.maketrans("ABCDEFGHIJKLMNOPQRSTUVWXYZ", "abcdefghijklmnopqrstuvwxyz", " _")


def id_key(label: object) -> str:
    """The same as id_key in helpers.R."""
    return re.sub(r"^0+(.)", r"\1", id_text(label).translate(_ASCII_LOWER))


@dataclass
class Files:
    """`stem` begins the name of every copy, which lies beside the script."""

    folder: Path
    stem: str
    copies: dict[str, str] = field(default_factory=dict)
    # The study's files that were copied
    copied: list[str] = field(default_factory=list)

    def original(self, name: str) -> str:
        return literal(Path(name).as_posix()) if Path(name).is_absolute() else f"file.path(study, {literal(name)})"

    def copy(self, name: str, kind: str, rows: Iterable[Sequence[object]]) -> str:
        """R code for the path of a CSV file with these rows, which stands for the study's file `name`."""
        stream = io.StringIO()
        csv.writer(stream, lineterminator="\n").writerows(rows)
        known = {content: own for own, content in self.copies.items()}
        own = known.get(stream.getvalue(), f"{self.stem}-{kind}-{len(self.copies) + 1}.csv")
        self.copies[own] = stream.getvalue()
        if name not in self.copied:
            self.copied.append(name)
        return f"file.path(here, {literal(own)})"
