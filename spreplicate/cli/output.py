"""Where results go."""

import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import typer

from spreplicate.document.escape import plain
from spreplicate.files import protect, write_whole


def emit(text: str, output: Path | None, inputs: Sequence[Path | None] = (), folders: Sequence[Path] = ()) -> None:
    if output is None:
        typer.echo(text, nl=False)
        return
    protect(output, inputs, folders)
    write_whole(output, text)
    typer.echo(f"Wrote {output}", err=True)


@contextmanager
def shown_progress() -> Iterator[Callable[[str, float], None] | None]:
    """A bar on a terminal, which is gone when the work is done. A pipe or a log gets nothing."""
    if not sys.stderr.isatty():
        yield None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = (BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False))
    with Progress(*columns, console=Console(stderr=True), transient=True) as bar:
        task = bar.add_task("Reading", total=1)
        yield lambda step, share: bar.update(task, description=plain(step), completed=share, refresh=True)
