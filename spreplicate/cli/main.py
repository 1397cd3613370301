"""The entry point. Results go to standard output, and everything else to standard error."""

import io
import os
import sys
import warnings
from collections.abc import Sequence
from typing import Annotated

import typer

from spreplicate.cli import auditing, estimation, exploring, weights
from spreplicate.document.escape import plain
from spreplicate.errors import SpreplicateError, SpreplicateWarning
from spreplicate.version import SIGNATURE

app = typer.Typer(
    help="Spatial regression validated against R, and an audit of printed numbers.",
    no_args_is_help=True,
    add_completion=False,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
)
_AUDITING = (auditing.audit, auditing.export, auditing.init, auditing.claims, auditing.serve)
for command in (*_AUDITING, estimation.fit, estimation.diagnose, exploring.explore):
    app.command()(command)
app.add_typer(weights.app, name="weights")


def _show_version(asked: bool) -> None:
    if asked:
        typer.echo(SIGNATURE)
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


def _abandon_standard_output() -> None:
    """Python would try once more to write what is left when it exits, and print a traceback of its own."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())


def main(arguments: Sequence[str] | None = None) -> None:
    """Exit status: 0 ran, 1 --strict found a difference, 2 bad input."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            # A Windows pipe would otherwise fail on Greek letters, and any stream on an undecodable file name.
            stream.reconfigure(encoding="utf-8", errors="backslashreplace")
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", SpreplicateWarning)
        try:
            app(arguments, prog_name="spreplicate")
        except (SpreplicateError, MemoryError) as error:
            caught.clear()  # Bad input gets one message.
            # Only a study's mistakes come as a list. Any other line break is from a user's file.
            lines = getattr(error, "lines", None) or [str(error) or "the problem does not fit in memory."]
            typer.echo("error: " + "\n  ".join(map(plain, lines)), err=True)
            sys.exit(2)
        except OSError as error:  # Files have refusals of their own, so this is most often standard output.
            caught.clear()
            subject = plain(str(error.filename or "the output")[:200])
            typer.echo(
                f"error: {subject} cannot be {'opened' if error.filename else 'written'} ({error.strerror}).", err=True
            )
            _abandon_standard_output()
            sys.exit(2)
        finally:
            for message in dict.fromkeys(str(warning.message) for warning in caught):
                typer.echo(f"warning: {plain(message)}", err=True)
