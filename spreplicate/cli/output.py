"""Where results go."""

from collections.abc import Sequence
from pathlib import Path

import typer

from spreplicate.files import protect, write_whole


def emit(text: str, output: Path | None, inputs: Sequence[Path | None] = (), folders: Sequence[Path] = ()) -> None:
    if output is None:
        typer.echo(text, nl=False)
        return
    protect(output, inputs, folders)
    write_whole(output, text)
    typer.echo(f"Wrote {output}", err=True)
