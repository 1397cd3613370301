"""The commands audit, export, init and claims."""

from dataclasses import replace
from pathlib import Path
from typing import Annotated

import typer

from spreplicate.cli import common as c
from spreplicate.cli.output import emit

Confine = Annotated[bool, typer.Option("--confine", help="Refuse a study that reads any file outside its own folder.")]


def audit(
    studies: Annotated[
        list[str] | None,
        typer.Argument(
            help="Bundled names, folders or study.toml files. By default all the bundled ones.", metavar="[STUDY]..."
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
) -> None:
    """Recompute printed numbers, and give each a verdict."""
    from spreplicate.audit import audit as run

    result, format = run(*studies or [], confine=confine, check_in_r=check_in_r), c.chosen_format(format, output)
    if format is c.Format.html:
        text = result.to_html()
    else:
        brief = len(result.studies) > 1 and output is None and not full
        document = result.summary(every_claim=every or format is not c.Format.text, brief=brief)
        text = c.rendered(document, result.to_dict(), format)
    files = [file for study in result.studies for file in study.files]
    emit(text, output, files, [study.files[0].parent.resolve() for study in result.studies])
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
) -> None:
    """Start a study of your own, with comments that say what to fill in."""
    from spreplicate.audit.intake.scaffold import Draft, write_study

    read_options = c.given(decimal=decimal, delimiter=delimiter, encoding=encoding, sheet=sheet)
    draft = Draft(
        data, weights, pasted, formula, estimator, id, time, effects, style, map_id, values, read_options, software
    )
    for file in write_study(folder, replace(draft, weights_sheet=weights_sheet)):
        typer.echo(f"Wrote {file}")
    typing = "" if pasted else ", type the printed numbers into claims.csv"
    typer.echo(f"Next: check study.toml{typing}, and run: spreplicate audit {folder}")


def claims(
    pasted: Annotated[Path, typer.Argument(help="A text or RTF file with printed output or tables.", metavar="FILE")],
    model: Annotated[
        str,
        typer.Option(help="The model's name in the study. Several models keep the names that they are printed under."),
    ] = "main",
    output: c.Output = None,
) -> None:
    """Turn a program's output, or a table of models, into claims. Numbers that were not read are listed."""
    from spreplicate.audit.intake.claims import claims_text
    from spreplicate.audit.intake.readers import read_printed_file

    reading = read_printed_file(pasted)
    reading.check(pasted.name)
    found = [claim for printed in reading.models for claim in printed.claims]
    if len(reading.models) == 1:
        found = [replace(claim, model=model) for claim in found]
    for line in reading.account(pasted.name):
        typer.echo(line, err=True)
    emit(claims_text(found), output, [pasted])
