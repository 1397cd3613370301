"""Options and helpers that several commands share. The library is imported only when a command runs."""

import tomllib
from collections.abc import Mapping, Sequence
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer

from spreplicate.document.core import Document, json_text
from spreplicate.errors import OptionError


class Format(StrEnum):
    text = "text"
    json = "json"
    markdown = "markdown"
    latex = "latex"
    html = "html"


def text_option(help: str, metavar: str = "TEXT") -> Any:
    return typer.Option(help=help, metavar=metavar, show_default=False)


DATA_HELP = "The table: CSV, TSV, xlsx, xls, ods, dbf, Stata or SPSS."
WEIGHTS_HELP = "GAL, GWT, KWT, SWM, a matrix, a list of links, or a map."
Data = Annotated[Path, text_option(DATA_HELP, "FILE")]
WeightsFile = Annotated[Path | None, text_option(WEIGHTS_HELP, "FILE")]
Id = Annotated[str | None, text_option("The column with the weights' ids. Without it, rows go by position.", "COL")]
MapId = Annotated[str | None, text_option("The map's column of ids, if it is not named like --id.", "COL")]
Time = Annotated[str | None, text_option("The column of periods, in a panel.", "COL")]
Effects = Annotated[str | None, text_option("pooled, unit, time, twoway or random.")]
Style = Annotated[str, typer.Option(help="W, B, C, U, S, minmax, spectral or raw.", metavar="S")]
Values = Annotated[str | None, text_option("How to take the values of the weights' links: binary, given or inverse.")]
WeightsSheet = Annotated[str | None, text_option("The weights' sheet, in a workbook.")]
Order = Annotated[
    str | None, text_option("For units numbered out of order: number, as in spdep, or file, as in GeoDa.")
]
Build = Annotated[
    str | None, text_option("Build knn, band, inverse, power or economic weights, from the table or --weights.", "KIND")
]
X = Annotated[str | None, text_option("The column of x or longitude, if it is not called so.", "COL")]
Y = Annotated[str | None, text_option("The column of y or latitude.", "COL")]
By = Annotated[str | None, text_option("For economic weights: the column whose gaps are the distances.", "COL")]
K = Annotated[int | None, text_option("For knn: the number of neighbours. By default 4.", "N")]
Symmetric = Annotated[bool, typer.Option("--symmetric", help="For knn: add the reverse of every link.")]
Cutoff = Annotated[float | None, text_option("The largest distance; in km on great circles.", "DISTANCE")]
Power = Annotated[float | None, text_option("The weight is distance to minus this. For power, by default 2.", "P")]
Offset = Annotated[float | None, text_option("Added to each distance, as in 1 / (d + 1).", "DISTANCE")]
LeastDistance = Annotated[float | None, text_option("A floor on distances, for coincident points.", "DISTANCE")]
Metric = Annotated[str | None, text_option("planar, great_circle or ellipsoidal. A map's system sets the default.")]
Contiguity = Annotated[str, typer.Option(help="For a map: queen, rook, bishop, linear, double_linear or double_rook.")]
Snap = Annotated[float | None, text_option("Boundaries this close touch, in the map's units.", "DISTANCE")]
Missing = Annotated[
    str | None, text_option("drop leaves out units with missing values; unbalanced keeps a panel's other rows.")
]
Islands = Annotated[str | None, text_option("allow accepts units without neighbours.")]
Decimal = Annotated[str | None, text_option("The decimal mark, where the file does not settle it.", "MARK")]
Delimiter = Annotated[str | None, text_option("The table's separator, where it is not detected.", "CHAR")]
Encoding = Annotated[str | None, text_option("The table's encoding, such as cp1252.")]
Sheet = Annotated[str | None, text_option("The table's sheet, in a workbook.")]
Reps = Annotated[int | None, text_option("Bootstrap with this many replicates.", "REPS")]
Scheme = Annotated[str, typer.Option(help="The bootstrap's scheme: residual or wild; for estimates also two_stage.")]
Seed = Annotated[int, typer.Option(help="The bootstrap's seed.")]
Jobs = Annotated[int | None, text_option("Workers for the bootstrap; -1 takes all cores.", "N")]
OutputFormat = Annotated[
    Format | None, typer.Option(help="By default text, or what --output's ending implies.", show_default=False)
]
Output = Annotated[Path | None, text_option("Write here instead of to standard output.", "FILE")]

_SUFFIXES = {".json": Format.json, ".md": Format.markdown, ".tex": Format.latex, ".html": Format.html}


def given(**options: Any) -> dict[str, Any]:
    return {name: value for name, value in options.items() if value is not None}


def parse_settings(settings: Sequence[str]) -> dict[str, Any]:
    """KEY=VALUE pairs. A value is TOML, or else plain text."""
    parsed = {}
    for setting in settings:
        key, sign, text = setting.partition("=")
        if not sign:
            raise OptionError(f'--set takes KEY=VALUE, not "{setting}".')
        try:
            value = tomllib.loads(f"value = {text}")["value"]
        except tomllib.TOMLDecodeError:
            value = text
        parsed[key.strip().replace("-", "_")] = value
    return parsed


def chosen_format(format: Format | None, output: Path | None) -> Format:
    return format or _SUFFIXES.get(output.suffix.lower() if output else "", Format.text)


def rendered(document: Document, content: Mapping[str, Any], format: Format) -> str:
    if format is Format.json:
        return json_text(content)
    return ('<meta charset="utf-8">\n' if format is Format.html else "") + document.render(format.value)
