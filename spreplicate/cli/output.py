"""Where results go, and which files they may never replace."""

import codecs
import os
from collections.abc import Sequence
from pathlib import Path

import typer

from spreplicate.errors import OptionError
from spreplicate.files import parts_of, write_whole

# These formats can begin with plain text.
_DOCUMENT_MARKS = (b"%PDF", b"{\\rtf")
_BYTES_SEEN = 8192


def emit(text: str, output: Path | None, inputs: Sequence[Path | None] = (), folders: Sequence[Path] = ()) -> None:
    if output is None:
        typer.echo(text, nl=False)
        return
    protect(output, inputs, folders)
    write_whole(output, text)
    typer.echo(f"Wrote {output}", err=True)


def protect(output: Path, inputs: Sequence[Path | None], folders: Sequence[Path] = ()) -> None:
    """`folders` came from someone else, so that no link anywhere in them is trusted."""
    given = [file for file in inputs if file]
    target = os.path.realpath(output)
    if any(target == os.path.realpath(part) for file in given for part in parts_of(file)):
        raise OptionError(f"{output} is one of the inputs, or a part of one. Choose another name for the output.")
    beside_inputs = {os.path.realpath(file.parent) for file in given}
    for step in (output.absolute(), *output.absolute().parents):
        home = Path(os.path.realpath(step.parent))
        is_foreign = any(home.is_relative_to(folder) for folder in folders)
        is_beside_inputs = step == output.absolute() and str(home) in beside_inputs and home != Path("/dev")
        if (is_foreign or is_beside_inputs) and os.path.islink(step):  # noqa: PTH114 (it never raises)
            raise OptionError(f"{step.name} is a link among the inputs, and was not followed. Choose another output.")
    if _is_not_text(Path(target)):
        raise OptionError(f"{output} exists and is not a text file, so it was kept. Choose another name.")


def _is_not_text(file: Path) -> bool:
    try:
        if not file.is_file():
            return False
        with file.open("rb") as stream:
            start = stream.read(_BYTES_SEEN)
    except OSError:
        return False  # Writing reports what is wrong.
    is_wide_text = start.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    return start.startswith(_DOCUMENT_MARKS) or (b"\0" in start and not is_wide_text)
