"""The commands audit, export, init, claims and serve."""

import signal
import threading
import webbrowser
from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from spreplicate.cli import common as c
from spreplicate.cli.output import emit, shown_progress
from spreplicate.document.escape import plain
from spreplicate.errors import OptionError, StudyError, listing

Confine = Annotated[bool, typer.Option("--confine", help="Refuse a study that reads any file outside its own folder.")]


def audit(
    studies: Annotated[
        list[str] | None,
        typer.Argument(
            help="Bundled names, study.toml files, folders, or a folder of such folders. By default the bundled ones.",
            metavar="[STUDY]...",
        ),
    ] = None,
    format: c.OutputFormat = None,
    output: c.Output = None,
    strict: Annotated[
        bool, typer.Option("--strict", help="Exit with 1 unless every number is a match or close.")
    ] = False,
    every: Annotated[
        bool, typer.Option("--all", help="List every number in the text report, as the other formats do.")
    ] = False,
    full: Annotated[
        bool, typer.Option("--full", help="Print every finding of several studies, as is done for one.")
    ] = False,
    confine: Confine = False,
    check_in_r: Annotated[
        bool, typer.Option("--check-in-r", help="Fit the models in R too, and set its values beside ours.")
    ] = False,
    jobs: Annotated[
        int | None, c.text_option("How many processes to use. By default it goes by the cores.", "N")
    ] = None,
) -> None:
    """Recompute printed numbers, and give each a verdict."""
    from spreplicate.audit import audit as run

    format = c.chosen_format(format, output)
    with shown_progress() as progress:
        result = run(*studies or [], n_jobs=jobs, confine=confine, check_in_r=check_in_r, progress=progress)
    if format is c.Format.html:
        text = result.to_html()
    else:
        brief = len(result.studies) > 1 and output is None and not full
        document = result.summary(every_claim=every or format is not c.Format.text, brief=brief)
        text = c.rendered(document, result.to_dict(), format)
    files = [file for study in result.studies for file in study.files]
    emit(text, output, files, [study.files[0].parent.resolve() for study in result.studies])
    if result.failures:
        raise StudyError(
            f"{listing(failure.name for failure in result.failures)} could not be audited. The report says why."
        )
    if strict and not result.passed:
        raise typer.Exit(1)


def export(
    study: Annotated[str, typer.Argument(help="A bundled name, a folder or a study.toml file.", metavar="STUDY")],
    output: Annotated[Path, typer.Option("--output", "-o", help="The script's file.", metavar="FILE")] = Path(
        "check.R"
    ),
    confine: Confine = False,
) -> None:
    """Write an R script that fits a study's models, so that nobody has to trust our numbers."""
    from spreplicate.audit import export as write

    for file in write(study, output, confine=confine):
        typer.echo(f"Wrote {file}", err=True)


def init(
    folder: Annotated[Path, typer.Argument(help="The folder of the new study.", metavar="DIR")],
    data: Annotated[Path | None, c.text_option(c.DATA_HELP, "FILE")] = None,
    weights: c.WeightsFile = None,
    formula: Annotated[
        str | None, c.text_option('Such as "y ~ x1 + x2". The claims then get a row for each term.')
    ] = None,
    estimator: Annotated[
        str | None, c.text_option("The estimator that the publication states. By default the pasted one, or sar.")
    ] = None,
    pasted: Annotated[
        Path | None, c.text_option("A file with the printed output of one model or several.", "FILE")
    ] = None,
    id: Annotated[
        str | None, c.text_option("The column with the weights' ids. By default it is looked for.", "COL")
    ] = None,
    time: c.Time = None,
    effects: c.Effects = None,
    style: Annotated[
        str | None, c.text_option("W, B, C, U, S, minmax, spectral or raw. By default W is assumed.", "S")
    ] = None,
    values: c.Values = None,
    map_id: c.MapId = None,
    decimal: c.Decimal = None,
    delimiter: c.Delimiter = None,
    encoding: c.Encoding = None,
    sheet: c.Sheet = None,
    weights_sheet: c.WeightsSheet = None,
    software: Annotated[
        str | None, c.text_option("The program that the publication names. By default the audit finds it.", "NAME")
    ] = None,
    document: Annotated[
        Path | None, c.text_option("A whole thesis or paper: PDF, Word, RTF, HTML, LaTeX or a notebook.", "FILE")
    ] = None,
    missing: c.Missing = None,
    islands: c.Islands = None,
    contiguity: Annotated[
        str | None, c.text_option("For a map: queen, rook or bishop. By default a document's numbers decide.")
    ] = None,
    build: c.Build = None,
    x: c.X = None,
    y: c.Y = None,
    k: c.K = None,
    symmetric: c.Symmetric = False,
    cutoff: c.Cutoff = None,
    power: c.Power = None,
    metric: c.Metric = None,
    leave_out: Annotated[
        list[str] | None, c.text_option("The id of a row that is no unit, such as a total. It may be repeated.", "ID")
    ] = None,
    spelling: Annotated[
        list[str] | None, c.text_option("A unit's id in the data and in the weights. It may be repeated.", "DATA=MAP")
    ] = None,
) -> None:
    """Start a study of your own, with comments that say what to fill in."""
    from spreplicate.audit.propose.drafts import Draft, propose
    from spreplicate.audit.propose.scaffold import write_study

    if (x is None) != (y is None):
        raise OptionError("Name both columns of coordinates: --x and --y.")
    settings = c.given(id=id, time=time, missing=missing, decimal=decimal, delimiter=delimiter, encoding=encoding)
    settings |= c.given(sheet=sheet, style=style, values=values, map_id=map_id, weights_sheet=weights_sheet)
    settings |= c.given(islands=islands, contiguity=contiguity, build=build, k=k, symmetric=symmetric or None)
    settings |= c.given(cutoff=cutoff, power=power, metric=metric, coordinates=[x, y] if x else None)
    settings |= c.given(leave_out=leave_out or None, spellings=_spellings(spelling) if spelling else None)
    proposal = propose(Draft(data, weights, pasted, document, formula, estimator, effects, software, settings))
    for file in write_study(folder, proposal):
        typer.echo(f"Wrote {file}")
    for line in proposal.account():
        typer.echo(plain(line))
    typing = "" if pasted or document else ", type the printed numbers into claims.csv"
    typer.echo(f"Next: check study.toml{typing}, and run: spreplicate audit {folder}")


def _spellings(pairs: list[str]) -> dict[str, str]:
    if odd := [pair for pair in pairs if "=" not in pair]:
        raise OptionError(f'--spelling takes the data\'s id, "=" and the map\'s, not "{odd[0]}".')
    return {ours.strip(): theirs.strip() for ours, _, theirs in (pair.partition("=") for pair in pairs)}


def claims(
    pasted: Annotated[Path, typer.Argument(help="Printed output, tables, or a whole document.", metavar="FILE")],
    model: Annotated[
        str,
        typer.Option(help="The model's name in the study. Several models keep the names that they are printed under."),
    ] = "main",
    output: c.Output = None,
) -> None:
    """Turn a program's output, or a table of models, into claims. Numbers that were not read are listed."""
    from spreplicate.audit.propose.numbers.accounting import account_of_labels
    from spreplicate.audit.read import read_labels, read_printed_file
    from spreplicate.audit.read.claims import claims_text
    from spreplicate.audit.source import is_document, read_document

    if is_document(pasted):
        document = read_document(pasted)
        reading = read_labels(document)
        account = account_of_labels(document, reading)
        if not reading.models:
            advice = "Tables that are pictures cannot be read. With the data, init finds numbers by their values."
            raise StudyError("\n".join([f"{pasted.name}: no table of results was found. {advice}", *account[1:]]))
    else:
        reading = read_printed_file(pasted)
        reading.check(pasted.name)
        account = reading.account(pasted.name)
    models = reading.models
    found = [claim for printed in models for claim in printed.claims]
    if len(models) == 1:
        found = [replace(claim, model=model) for claim in found]
    for line in account:
        typer.echo(plain(line), err=True)
    emit(claims_text(found), output, [pasted])


def serve(
    port: Annotated[int, typer.Option(min=0, max=65535, help="By default, any that is free.")] = 0,
    browser: Annotated[bool, typer.Option("--browser/--no-browser", help="Open the page in your browser.")] = True,
) -> None:
    """Audit a document in your browser. The page is served to this computer alone."""
    from spreplicate.web import serving

    signal.signal(signal.SIGTERM, signal.default_int_handler)  # So that the uploads are deleted then too
    with serving(port) as server:
        address = f"http://127.0.0.1:{server.port}/"
        typer.echo(f"The audit is at {address} until you press Ctrl+C. Uploads are deleted then.")
        if browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        server.serve_forever()
