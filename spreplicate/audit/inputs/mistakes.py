"""Collecting the mistakes in a study, each with its line, so that all are reported at once."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from spreplicate.errors import SpreplicateError, StudyError

MOST_LISTED = 30


class Mistakes:
    def __init__(self, file: Path, lines: Sequence[str]) -> None:
        self.file, self.lines = file, lines
        self.found: list[str] = []

    def place(self, *path: str) -> str:
        """The line of the last part of a dotted path that can be found. tomllib keeps no positions."""
        found = 0
        for part in path:
            pattern = re.compile(rf"""(?:^\s*|[\[.{{,]\s*)["']?{re.escape(part)}["']?\s*[=\].]""")
            later = ((number, line) for number, line in enumerate(self.lines, 1) if number >= found)
            found = next((n for n, line in later if not line.lstrip().startswith("#") and pattern.search(line)), found)
        return f"{self.file.name}, line {found}" if found else self.file.name

    @contextmanager
    def at(self, *path: str) -> Iterator[None]:
        """A refusal within ends the block, and is noted at this key. Without a key, it names its own place."""
        try:
            yield
        except SpreplicateError as error:
            self.found.append(f"{self.place(*path)}: {error}" if path else str(error))

    def refuse_if_any(self) -> None:
        found = list(dict.fromkeys(self.found))
        if len(found) == 1:
            raise StudyError(found[0])
        if found:
            rest = [f"... and {len(found) - MOST_LISTED} more."] * (len(found) > MOST_LISTED)
            raise StudyError(f"The study has {len(found)} mistakes.", *found[:MOST_LISTED], *rest)
