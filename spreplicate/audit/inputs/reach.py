"""The files that a study reads. One from a stranger could name any file on the reader's disk."""

import os
from pathlib import Path

from spreplicate.errors import OptionError
from spreplicate.files import existing_file, parts_of


class Reach:
    def __init__(self, folder: Path, confine: bool) -> None:
        self.folder, self.confine = folder, confine
        self.files: list[Path] = []
        # What the report says of each file outside the folder
        self.notes: list[str] = []

    def admit(self, name: str) -> Path:
        """The file, which must exist. Links count by where they lead, as do the other parts of a shapefile."""
        file, home = self.folder / name, self.folder.resolve()
        # On Windows, merely looking at such a path signs in to that server.
        if Path(name).drive.startswith("\\\\") and Path(name).drive != home.drive:
            raise OptionError(f"{name} is on a network share. Copy it into the study's folder.")
        if "\0" in name:
            raise OptionError("A file's name cannot hold the character NUL.")
        for part in parts_of(file):
            real = Path(os.path.realpath(part))
            if real.is_relative_to(home) or (part != file and not os.path.islink(part)):  # noqa: PTH114
                continue
            shown = name if part == file else part.name
            if self.confine:
                raise OptionError(f"{shown} lies outside the study's folder, which --confine forbids.")
            where = "" if str(real) == shown else f" ({real})"
            self.notes.append(f"The study reads {shown}{where}, outside its folder. --confine refuses that.")
        self.files.append(existing_file(file))
        return file
